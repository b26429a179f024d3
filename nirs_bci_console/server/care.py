"""What the carer must know: what the person said, a call for help, and that they are unheard."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from nirs_bci_console.server.reports import Json, Reports

HELP, UNHEARD = "help", "unheard"
# Seconds for which the person must be unheard before the alert, and heard again before it ends.
_ALERT_AFTER, _RECOVERY_TIME = 10.0, 3.0
_REPEAT_TIME = 2.0
_ATTENDED_TIME = 300.0  # Seconds for which an operator is taken to stay after calibrating.
_LONGEST_WAIT = 60.0  # Seconds for an offer, which outlast a warm-up and a pause.
_LISTENING_STATES = ("offering", "asleep")


class Alert(NamedTuple):
    kind: str
    text: str
    active: bool


class Care:
    def __init__(self, reports: Reports, clock: Callable[[], float]) -> None:
        self._reports, self._clock = reports, clock
        self._participant = ""
        self._conversation: deque[Json] = deque(maxlen=8)
        self._call: str | None = None  # It outlives the decoder that made it.
        self._acknowledged_at = -math.inf
        self._is_watching = self._was_watching = self._is_alerting = False
        self._cause = ""  # Of the alert, for as long as it lasts, acknowledged or not.
        self._unheard_since: float | None = None
        self._unheard_at = self._sent_at = self._attended_at = self._offered_at = -math.inf

    def add_said(self, said: Any) -> None:
        self._conversation.append({"at": self._clock(), "said": said.data})

    def add_answer(self, answer: Any) -> None:
        names = ("question", "answer", "probability", "known_answer", "detail")
        self._conversation.append({"at": self._clock()} | {n: getattr(answer, n) for n in names})

    def add_alert(self, alert: Any) -> None:
        if alert.kind == HELP:
            self._call = alert.text if alert.active else None

    def acknowledge(self) -> None:
        if self._call is not None:
            self._acknowledged_at = self._clock()
        self._call, self._is_alerting = None, False

    def check(self, participant: str, has_samples: bool, is_attended: bool) -> Alert | None:
        """The alert to publish now, if any. While an operator calibrates, the watch rests."""
        if participant != self._participant:
            self._participant, self._was_watching, is_attended = participant, False, True
            self._conversation.clear()
        now, cause = self._clock(), self._why_unheard(has_samples)
        if is_attended:
            self._is_watching, self._attended_at = False, now
        elif self._was_watching and now - self._attended_at > _ATTENDED_TIME:
            self._is_watching = True
        elif not cause and self._reports.age("selection") < now - self._attended_at:
            self._is_watching |= self._reports.last("selection").state in _LISTENING_STATES
        self._was_watching |= self._is_watching
        if cause and self._is_watching:
            self._unheard_at = now
            if self._unheard_since is None:
                self._unheard_since = now
            if now - self._unheard_since >= _ALERT_AFTER:
                self._is_alerting |= not self._cause
                self._cause = cause
        elif now - self._unheard_at > _RECOVERY_TIME:
            self._unheard_since, self._cause, self._is_alerting = None, "", False
        if self._is_alerting and now - self._sent_at >= _REPEAT_TIME:
            self._sent_at = now
            return Alert(UNHEARD, self._cause, True)
        if not self._is_alerting and self._sent_at > -math.inf:
            self._sent_at = -math.inf
            return Alert(UNHEARD, self._cause, False)
        return None

    def _why_unheard(self, has_samples: bool) -> str:
        selection, dialogue, command = map(
            self._reports.fresh, ("selection", "dialogue", "command")
        )
        if selection is None or dialogue is None:
            return "the decoder has fallen silent" if has_samples else "the driver sends no samples"
        # Whoever has a switch can still choose while the signal is poor.
        can_choose = selection.state == "offering" or selection.lit or selection.upcoming
        if can_choose or selection.state in ("picked", "stopped"):
            self._offered_at = self._clock()
        if command and command.fault and not can_choose:
            return str(command.fault)
        if not dialogue.is_shown:
            return "no display shows or speaks the choices"
        is_mute = self._clock() - self._offered_at > _LONGEST_WAIT
        return "the decoder offers nothing" if is_mute else ""

    def view(self) -> Json:
        now = self._clock()
        return {
            "conversation": [each | {"age": now - each["at"]} for each in self._conversation],
            "call": self._call,
            "acknowledged_age": now - self._acknowledged_at,
            "unheard": self._cause,
            "is_alerting": self._is_alerting,
            "is_watching": self._is_watching,
        }
