"""The keys that every entry of the robot file's `commands` has."""

from dataclasses import dataclass
from typing import ClassVar

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import setting

HOLD, STEP = "hold", "step"
# Seconds after which a move ends, unless its `duration` says otherwise.
USUAL_DURATION = 30.0
LONGEST_DURATION = 300.0


@dataclass(frozen=True, kw_only=True)
class Action:
    """A subclass adds the keys of its kind. Each is empty or None unless it is given."""

    # The keys that choose this kind. A command has exactly one, of all kinds together.
    verbs: ClassVar[tuple[str, ...]] = ()

    # It runs until it ends or is stopped, and is reported on `bci/goal`.
    is_goal: ClassVar[bool] = False
    # It may be a step of a sequence, which runs without the person.
    suits_sequences: ClassVar[bool] = True

    mode: str | None = setting(
        None,
        "`hold`: act while the command lasts. `step`: make one move, which rest does not end. "
        "If empty, `hold`; but a pose or a switch that is picked from a menu stays as it is put.",
        choices=(HOLD, STEP),
    )
    duration: float | None = setting(
        None,
        f"Seconds that a step lasts, or that a hold lasts at most. If empty, {USUAL_DURATION:g}. "
        f"A goal is overdue after it, or after {LONGEST_DURATION:g}.",
        above=0,
        maximum=LONGEST_DURATION,
    )

    @property
    def holds(self) -> bool:
        return self.mode in (None, HOLD)

    @property
    def seconds(self) -> float:
        return self.duration or USUAL_DURATION

    @property
    def is_timed(self) -> bool:
        """It ends by the clock, so a pause leaves part of it undone."""
        return True

    def as_picked(self) -> "Action":
        """What a pick from a menu does. Its command lasts seconds, whatever the person wants."""
        return self

    def require_an_end(self) -> None:
        """For a move that does not end by itself."""
        if not (self.holds or self.duration):
            raise NirsBciError("a step needs its 'duration'")


def check_speed(key: str, speed: float, limit_key: str, limit: float) -> None:
    if abs(speed) > limit:
        raise NirsBciError(f"'{key}' is {speed:g}, but '{limit_key}' is {limit:g}")
