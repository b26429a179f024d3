"""What a decision means for safety. Its reason only explains that to a person."""

from enum import Enum


class Status(Enum):
    TASK = "task"
    REST = "rest"  # The only status that arms enabled outputs.
    UNDECIDED = "undecided"  # No task fires, but the person may be in mid-effort.
    WARMING_UP = "warming up"
    FAULT = "fault"  # Outputs freeze until they are enabled again.


class Reason(str):
    """Why no task fired: text for people, which carries the status that the pipeline acts on."""

    status: Status

    def __new__(cls, text: str, status: Status = Status.UNDECIDED) -> "Reason":
        reason = super().__new__(cls, text)
        reason.status = status
        return reason


WARMING_UP = Reason("warming up", Status.WARMING_UP)
POOR_SIGNAL = Reason("poor signal", Status.FAULT)
BELOW_THRESHOLD = Reason("below threshold", Status.REST)
TASK_LEADS = Reason("a task leads, but is below threshold", Status.UNDECIDED)
# Declining to answer is not answering rest: Pc and Pe count it as neither right nor wrong.
REJECTED = Reason("rejected", Status.UNDECIDED)

_OF_PLAIN_TEXT = {"": Status.REST} | {
    str(reason): reason.status for reason in (WARMING_UP, POOR_SIGNAL, BELOW_THRESHOLD)
}


def status_of(reason: str) -> Status:
    """Plain text that we do not know cannot vouch for rest."""
    if isinstance(reason, Reason):
        return reason.status
    return _OF_PLAIN_TEXT.get(reason, Status.UNDECIDED)
