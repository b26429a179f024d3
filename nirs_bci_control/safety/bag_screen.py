"""Keeps a bag's false from clearing an emergency stop. Times are on the steady clock.

A publisher's first messages can come before its node's name, so a false waits for the names.
"""

from collections.abc import Sequence
from typing import Any

from nirs_bci_control.safety.endpoint_names import EndpointNames

_BAG_PLAYERS = ("rosbag", "player")
# Seconds. Nothing that clears a stop may be later.
_LONGEST_WAIT = 1.0


class BagScreen:
    def __init__(self) -> None:
        self.is_holding = False
        self._names = EndpointNames("publisher")
        self._possible_senders: Sequence[Any] = ()
        self._held_at = 0.0

    def note(self, publishers: Sequence[Any], now: float) -> list[str]:
        """Learn, and return, the names of the topic's publishers."""
        return [self._names.of(each, now).rpartition("/")[2] for each in publishers]

    def hold(self, publishers: Sequence[Any], now: float) -> None:
        """Take in a false, which one of `publishers` sent."""
        self.is_holding, self._possible_senders, self._held_at = True, publishers, now

    def drop(self) -> None:
        self.is_holding = False

    def refusal(self, publishers: Sequence[Any], now: float) -> str | None:
        """Why the false may not clear; empty if it may, and None if there is nothing to say yet."""
        if not self.is_holding:
            return None
        self.note(publishers, now)
        names = self.note(self._possible_senders, now)
        if any(word in name for name in names for word in _BAG_PLAYERS):
            refusal = "a bag is playing that topic; use `nirs-bci stop --clear`"
        elif now - self._held_at > _LONGEST_WAIT:
            refusal = "its sender has no name yet, and may be a bag; use `nirs-bci stop --clear`"
        elif all(names):
            refusal = ""
        else:
            return None
        self.drop()
        return refusal
