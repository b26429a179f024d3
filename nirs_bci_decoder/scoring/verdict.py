"""What a person can expect of their model, in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nirs_bci_core.settings import build

# Percent of a task's trials with a wrong command, from which it does not read as good.
OFTEN_WRONG = 20.0


@dataclass(frozen=True)
class TaskVerdict:
    """How one task did on held-out trials.

    Attributes
    ----------
    task : str
    trials : int
        How many were scored.
    detected, chance : float
        Percent of them that were detected, and that the same output detects when it is shifted.
    delay : float or None
        Median seconds from the onset; None if no trial was detected.
    usable : bool
        By the rule of `judging.judge`.
    wrong : float or None
        Percent of the trials in which another task fired; None in a model that did not count them.
    """

    task: str
    trials: int
    detected: float
    chance: float
    delay: float | None
    usable: bool
    wrong: float | None = None

    @property
    def is_often_wrong(self) -> bool:
        return self.wrong is not None and self.wrong >= OFTEN_WRONG

    @property
    def hits(self) -> int:
        return round(self.detected * self.trials / 100)


@dataclass(frozen=True)
class ChoosingVerdict:
    """Whether the person can choose with `mode:=select`. It does not depend on the method.

    Attributes
    ----------
    task : str
        The best one.
    effort : float
        Its seconds.
    trials : int
    separation, error : float
        How far a held-out effort stands from none (d'), and the standard error of that.
    usable, sure : bool
        Whether a pick should take six minutes at most, and whether two.
    seconds : tuple of float
        The least and the most that a pick among four items should take. Empty unless `usable`.
    """

    task: str
    effort: float
    trials: int
    separation: float
    error: float
    usable: bool
    sure: bool
    seconds: tuple[float, ...]

    @property
    def shows_a_response(self) -> bool:
        return self.separation > self.error

    @property
    def summary(self) -> str:
        if self.usable:
            return "usable for choosing, at {:.0f} to {:.0f} s a pick".format(*self.seconds)
        return "not yet usable for choosing" if self.shows_a_response else "no response was found"

    def lines(self) -> list[str]:
        ending = ". Check the cap, or try another task."
        if self.shows_a_response:
            ending = " among four items." if self.usable else ". Record another run."
        return [
            f"Verdict: {self.summary}{ending}",
            f"  {self.task}: {self.trials} held-out efforts stood {self.separation:.1f} standard "
            f"deviations from none (standard error {self.error:.1f}).",
        ]


@dataclass(frozen=True)
class Verdict:
    """Every figure comes from data that was held out of the training it scores.

    Attributes
    ----------
    tasks : tuple of TaskVerdict
    false_per_minute : float
        The false positives to expect in a minute of rest.
    basis : str
        How the data was split, such as "leaving out each of 2 runs".
    notes : tuple of str
        Sentences on what else the user should know.
    choosing : ChoosingVerdict or None
        All else is about `mode:=direct`. None for EEG, very long tasks and earlier releases.
    """

    tasks: tuple[TaskVerdict, ...]
    false_per_minute: float
    basis: str
    notes: tuple[str, ...] = ()
    choosing: ChoosingVerdict | None = None

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Verdict":
        """The inverse of `dataclasses.asdict`. The second release's time a pick no longer holds."""
        return build(cls, {key: item for key, item in stored.items() if key != "seconds_per_pick"})

    @property
    def is_known(self) -> bool:
        """Whether any trial could be held out and scored."""
        return any(each.trials for each in self.tasks)

    @property
    def usable_tasks(self) -> tuple[str, ...]:
        return tuple(each.task for each in self.tasks if each.usable)

    def lines(self) -> list[str]:
        """The first is the headline, and details are indented."""
        headline, *details = self._direct_lines()
        if self.choosing is None:
            return [f"Verdict: {headline}", *details]
        return [*self.choosing.lines(), f"With mode:=direct: {headline}", *details]

    def _direct_lines(self) -> list[str]:
        if not self.is_known:
            return [f"unknown: {self.basis}."]
        confused = [each.task for each in self.tasks if each.usable and each.is_often_wrong]
        if confused:
            others = [task for task in self.usable_tasks if task not in confused]
            headline = (
                f"often the wrong command: {', '.join(confused)}. "
                + (f"Usable tasks: {', '.join(others)}. " if others else "")
                + "Use fewer tasks, or one task with mode:=select."
            )
        elif self.usable_tasks:
            headline = f"usable tasks: {', '.join(self.usable_tasks)}."
        else:
            advice = " Check the cap, record more, or try another task." * (self.choosing is None)
            headline = f"no better than chance.{advice}"
        return [
            headline,
            *(_task_line(each) for each in self.tasks),
            f"  Expect {self.false_per_minute:.2f} false positives in a minute of rest. "
            f"Estimated by {self.basis}.",
            *(f"  {note}" for note in self.notes),
        ]


def unknown_verdict(labels: Sequence[str], reason: str) -> Verdict:
    """A verdict on no trials at all, whose basis says why."""
    tasks = tuple(TaskVerdict(task, 0, 0.0, 0.0, None, False) for task in labels[1:])
    return Verdict(tasks, 0.0, reason)


def _task_line(task: TaskVerdict) -> str:
    delay = "" if task.delay is None else f" after {task.delay:.1f} s"
    judgement = "usable" if task.usable else "no better than chance"
    if task.usable and task.is_often_wrong:
        judgement = "detected, but often taken for another task"
    wrong = f"; a wrong command in {task.wrong:.0f}%" if task.wrong else ""
    return (
        f"  {task.task}: {judgement}; {task.detected:.0f}% of {task.trials} trials detected{delay} "
        f"(chance {task.chance:.0f}%, always rest 0%){wrong}"
    )
