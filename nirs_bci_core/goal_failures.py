"""Why a goal failed, in a few words for the participant. A `GoalReport`'s detail begins so."""

from enum import Enum


class Failure(Enum):
    NO_WAY = "there is no way to get there"
    PLACE_TAKEN = "something is in that place"
    BLOCKED = "the way is blocked"
    POSITION_UNKNOWN = "the robot does not know where it is"
    TOO_SLOW = "it took too long"
    TAKEN_OVER = "someone else took over"
    NOT_READY = "the robot is not ready"
    NO_PLAN = "the arm found no safe way"
    ARM_STUCK = "the arm could not finish its move"
    INTERRUPTED = "the signal dropped out"
    OTHER = "it did not work"

    def because(self, cause: str) -> str:
        """The words for the participant, followed by the `cause` for the operator."""
        return f"{self.value} ({cause})"


def failure_of(detail: str) -> Failure:
    return next((each for each in Failure if detail.startswith(each.value)), Failure.OTHER)
