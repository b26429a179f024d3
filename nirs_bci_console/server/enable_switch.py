"""Turning the outputs on and off for a page, and off when that page falls silent."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from nirs_bci_console.ros_graph import CONSOLE, Answer, RosGraph

# Seconds for which the commander is told that we no longer watch, and between tries to disable.
_REPEAT_TIME = 0.5
# A permit that comes this soon after the commander's answer may be older than the answer.
_PERMIT_DELAY = 1.0


@dataclass
class _Claim:
    page: int
    earlier_grant: int
    answered_at: float | None = None
    grant: int = 0


class EnableOwner:
    """Which page, if any, enabled the outputs, and so must stay alive while they are on.

    In doubt the outputs count as the page's: disabling too often is the safe mistake.
    """

    def __init__(self) -> None:
        self._claim: _Claim | None = None
        self._grant = 0

    @property
    def page(self) -> int | None:
        return self._claim.page if self._claim else None

    def asked(self, page: int) -> None:
        self._claim = _Claim(page, self._grant)

    def answered(self, now: float) -> None:
        """A refusal counts too: the permits that follow it end the claim."""
        if self._claim:
            self._claim.answered_at = now

    def saw_permit(self, is_enabled: bool, grant_id: int, now: float) -> None:
        """Outputs may be enabled for some seconds before they get their `grant_id`."""
        self._grant, claim = grant_id, self._claim
        if claim is None or claim.answered_at is None:
            return
        if not is_enabled:
            if claim.grant or now - claim.answered_at > _PERMIT_DELAY:
                self._claim = None
        elif claim.grant and grant_id not in (0, claim.grant):
            self._claim = None  # Someone else has enabled them since.
        elif grant_id not in (0, claim.earlier_grant):
            claim.grant = grant_id


class EnableSwitch:
    def __init__(
        self, graph: RosGraph, tell: Answer, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.owner = EnableOwner()
        self._graph = graph
        self._tell = tell
        self._clock = clock
        self._fault = ""
        self._is_enabled = False
        self._watched_at = self._disabled_at = self._lost_at = -math.inf

    def enable(self, page: int) -> None:
        def answered(success: bool, message: str) -> None:
            self.owner.answered(self._clock())
            if not success:
                self._tell(False, f"Not enabled: {message}")

        self._fault = ""
        self.owner.asked(page)
        self._graph.enable(answered)

    def disable(
        self, cause: str, source: str = CONSOLE, answered: Answer = lambda _success, _message: None
    ) -> None:
        self._disabled_at = self._clock()
        self._graph.disable(cause, source, answered)

    def disable_because(self, reason: str) -> None:
        """The operator did not ask for it, so is told if the outputs were on."""
        if self._is_enabled:
            self._tell(False, f"Outputs were disabled: {reason}.")
        self.disable(reason)

    def saw_permit(self, is_enabled: bool, grant_id: int) -> None:
        self._is_enabled = is_enabled
        self.owner.saw_permit(is_enabled, grant_id, self._clock())

    def check(self, is_alive: Callable[[int], bool]) -> None:
        """Call this ten times a second. The commander also stops if these calls do."""
        page, now = self.owner.page, self._clock()
        if page is None:
            if now - self._watched_at < _REPEAT_TIME:
                self._graph.publish_watching(False, "")
            return
        self._watched_at = now
        if not self._fault and not is_alive(page):
            self._fault = "the page that enabled the outputs was closed or stopped answering"
            self._lost_at = now
            self._tell(False, f"Outputs were disabled: {self._fault}.")
        if self._fault and (now == self._lost_at or now - self._disabled_at > _REPEAT_TIME):
            self.disable(self._fault)
        # If disabling has not worked by now, a fault in our heartbeat is the second way.
        self._graph.publish_watching(
            True, self._fault if now - self._lost_at > _REPEAT_TIME else ""
        )

    def close(self) -> None:
        if self.owner.page is not None:
            self.disable("the console shut down")
            self._graph.publish_watching(True, "the console shut down")
