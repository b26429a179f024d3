"""What a person can expect of their model, in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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
    seconds_per_pick : float or None
        Predicted for `mode:=select` among four items. It does not depend on the method, so
        verdicts are compared without it.
    """

    tasks: tuple[TaskVerdict, ...]
    false_per_minute: float
    basis: str
    notes: tuple[str, ...] = ()
    seconds_per_pick: float | None = field(default=None, compare=False)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Verdict":
        """The inverse of `dataclasses.asdict`."""
        return build(cls, stored)

    @property
    def is_known(self) -> bool:
        """Whether any trial could be held out and scored."""
        return any(each.trials for each in self.tasks)

    @property
    def usable_tasks(self) -> tuple[str, ...]:
        return tuple(each.task for each in self.tasks if each.usable)

    def delay_of(self, task: str) -> float | None:
        return next((each.delay for each in self.tasks if each.task == task), None)

    def lines(self) -> list[str]:
        if not self.is_known:
            return [f"Verdict: unknown: {self.basis}."]
        confused = [each.task for each in self.tasks if each.usable and each.is_often_wrong]
        if confused:
            others = [task for task in self.usable_tasks if task not in confused]
            headline = (
                f"Verdict: often the wrong command: {', '.join(confused)}. "
                + (f"Usable tasks: {', '.join(others)}. " if others else "")
                + "Use fewer tasks, or one task with mode:=select."
            )
        elif self.usable_tasks:
            headline = f"Verdict: usable tasks: {', '.join(self.usable_tasks)}."
        else:
            headline = (
                "Verdict: no better than chance. Check the cap, record more, or try another task."
            )
        return [
            headline,
            *(_task_line(each) for each in self.tasks),
            f"  Expect {self.false_per_minute:.2f} false positives a minute. "
            f"Estimated by {self.basis}.",
            *self._pick_lines(),
            *(f"  {note}" for note in self.notes),
        ]

    def _pick_lines(self) -> list[str]:
        if self.seconds_per_pick is None:
            return []
        seconds = 5 * round(self.seconds_per_pick / 5)
        return [f"  With mode:=select, expect about {seconds} s for each pick among four commands."]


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
