"""A person's consent to each burst, on top of the decoder's command, which is sometimes false."""

import math

from nirs_bci_control.safety.permit_gate import time_left
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import LIGHT_LABEL

# Seconds for which one `true` from the dead-man switch holds.
HOLD_TIME = 0.5
# Seconds for which a cue stays open at most, whatever its duration.
LONGEST_CUE = 30.0
_NOT_HELD = "the dead-man switch (hold-to-run) is not held"


class Interlock:
    """`kind` is "hold", "hold_or_cue" or "none". Times are on the steady clock."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.task = ""  # Whose command asks for stimulation. Only its own cue counts.
        self._held_until: float | None = None
        self._cues: list[tuple[str, float, float]] = []

    def refusal(self, now: float) -> str:
        """What is missing; empty if nothing is."""
        self._check_hold(now)
        if self.kind == "none" or self._held_until is not None:
            return ""
        if self.kind == "hold":
            return _NOT_HELD
        is_cued = any(task == self.task and onset <= now < end for task, onset, end in self._cues)
        return "" if is_cued else f"{_NOT_HELD}, and the task is not being cued"

    def hear_hold(self, held: bool, lag: float, now: float) -> None:
        self._check_hold(now)
        life = time_left(HOLD_TIME, lag) if held else 0.0
        if life > 0 or self._held_until is not None:
            self._held_until = now + life
        self._check_hold(now)

    def hear_marker(self, label: str, onset: float, duration: float, now: float) -> None:
        """Take a live marker. It ends all earlier cues at its onset, which may be yet to come."""
        if LIGHT_LABEL.fullmatch(label):
            return
        self._cues = [
            (task, start, min(end, onset)) for task, start, end in self._cues if end > now
        ]
        if label and label != REST and math.isfinite(duration):
            self._cues.append((label, onset, onset + min(duration, LONGEST_CUE)))

    def close_cues(self, now: float) -> None:
        self.hear_marker(REST, now, 0.0, now)

    def _check_hold(self, now: float) -> None:
        if self._held_until is not None and now >= self._held_until:
            self._held_until = None
            # An operator who lets go expects the pulses to end, cue or no cue.
            self.close_cues(now)
