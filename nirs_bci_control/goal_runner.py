"""Running the steps of a goal in turn, and telling how it goes. Times are on the steady clock."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from nirs_bci_control.actions.action import Action
from nirs_bci_control.actions.mover import Mover
from nirs_bci_core.chunk import new_id
from nirs_bci_core.goal_failures import Failure

RUNNING, CANCELLING = "running", "cancelling"
SUCCEEDED, CANCELLED, FAILED = "succeeded", "cancelled", "failed"
_REPORT_PERIOD = 0.5


class Report(NamedTuple):
    """The fields of a `GoalReport`."""

    goal_id: int = 0
    command: str = ""
    title: str = ""
    state: str = ""
    step: int = 0
    steps: int = 0
    detail: str = ""

    @property
    def summary(self) -> str:
        """A line for the log, which does not change with the progress."""
        step = f", step {self.step} of {self.steps}" if self.steps > 1 else ""
        detail = f": {self.detail}" if self.detail and self.state != RUNNING else ""
        return f"the goal '{self.command}'{step}: {self.state}{detail}"


SendReport = Callable[[Report], None]


class GoalRunner:
    """A step begins only when all is quiet, since the repeats of a stop would undo it."""

    def __init__(
        self,
        start_step: Callable[[Action, float], Mover[Any]],
        is_quiet: Callable[[float], bool],
        is_stopping: Callable[[], bool],
        send_report: SendReport,
    ) -> None:
        self._start_step, self._is_quiet, self._is_stopping = start_step, is_quiet, is_stopping
        self._send_report = send_report
        self._report = Report()
        self._waiting: list[Action] = []
        self._mover: Mover[Any] | None = None
        self._outcome = ""
        self._reported_at = -math.inf

    @property
    def is_under_way(self) -> bool:
        return self._report.state in (RUNNING, CANCELLING)

    def start(self, command: str, title: str, steps: Sequence[Action], now: float) -> None:
        self._waiting, self._mover = list(steps), None
        self._report = Report(new_id(), command, title, RUNNING, 1, len(steps))
        self._tell(now)
        self.advance(now)

    def stop(self, reason: str, now: float) -> None:
        """Call this once the movers have been told to stop."""
        if self._report.state == RUNNING:
            failure = self._mover.failure if self._mover else ""
            self._outcome = FAILED if failure else CANCELLED
            state = CANCELLING if self._is_stopping() else self._outcome
            self._tell(now, state=state, detail=failure or reason)

    def pause(self, now: float) -> None:
        """Call this when the data drops out, before the movers pause."""
        mover = self._mover
        if self._report.state == RUNNING and mover and mover.action and mover.action.is_timed:
            mover.failure = Failure.INTERRUPTED.because("the pause cut the step short")
            self._run(now)

    def advance(self, now: float) -> None:
        if self._report.state == RUNNING:
            self._run(now)
        elif self._report.state == CANCELLING and not self._is_stopping():
            self._tell(now, state=self._outcome)
        if self.is_under_way and now - self._reported_at >= _REPORT_PERIOD:
            self._tell(now)

    def _run(self, now: float) -> None:
        mover = self._mover
        if mover and mover.failure:
            if mover.action:
                mover.freeze(now)
            self.stop(mover.failure, now)
        elif not self._is_quiet(now):
            self._report = self._report._replace(detail=mover.progress if mover else "")
        elif self._waiting:
            step = self._waiting.pop(0)
            if mover:
                self._tell(now, step=self._report.step + 1, detail="")
            self._mover = self._start_step(step, now)
        else:
            self._tell(now, state=SUCCEEDED, detail="")

    def _tell(self, now: float, **news: Any) -> None:
        self._report, self._reported_at = self._report._replace(**news), now
        self._send_report(self._report)
