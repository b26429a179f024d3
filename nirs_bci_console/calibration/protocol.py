"""A calibration protocol: which tasks are cued, for how long, and in what order."""

import math
import random
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.settings import setting
from nirs_bci_core.trials import TrialRules
from nirs_bci_core.yaml_file import load_settings
from nirs_bci_decoder.methods import METHODS

_LONGEST_BLOCK = 3600


@dataclass(frozen=True)
class Sums:
    """Arithmetic that is shown for the participant to do."""

    terms: int = setting(2, "How many numbers each sum has.", minimum=2, maximum=6)
    digits: int = setting(2, "How many digits each number has.", minimum=1, maximum=6)
    operator: str = setting("add", "What is done with them.", choices=("add", "multiply"))
    every: float = setting(4.0, "Seconds after which a new sum is shown.", minimum=1)

    def text(self, seed: float, elapsed: float) -> str:
        """The sum that is on show `elapsed` seconds into the series `seed`."""
        draw = random.Random(f"{seed}/{int(elapsed // self.every)}")
        lowest, highest = max(2, 10 ** (self.digits - 1)), 10**self.digits - 1
        numbers = (str(draw.randint(lowest, highest)) for _ in range(self.terms))
        return (" + " if self.operator == "add" else " × ").join(numbers)


@dataclass(frozen=True)
class Task:
    instruction: str = setting("", "What the participant is told. If empty, the task's name.")
    duration: float | None = setting(
        None, "Seconds, if not `task_duration`.", minimum=1, maximum=_LONGEST_BLOCK
    )
    sums: Sums | None = setting(None, "Show generated sums during the task.")


class Block(NamedTuple):
    label: str
    duration: float


@dataclass(frozen=True)
class Protocol:
    tasks: dict[str, Task] = setting(
        {}, "Each task by its label. `rest` is a cued rest. Required, unless markers cue the run."
    )
    title: str = setting("", "The name on the page. If empty, the file's.")
    description: str = setting("", "A sentence or two for the operator.")
    method: str = setting("", "The method offered for training. If empty, the default one.")
    trials: int = setting(10, "How often each task is cued.", minimum=1, maximum=1000)
    task_duration: float = setting(12.0, "Seconds of each task.", minimum=1, maximum=_LONGEST_BLOCK)
    rest: tuple[float, ...] = setting(
        (22.0, 30.0),
        "Seconds between tasks: a number, or [shortest, longest] to jitter them.",
        minimum=1,
        maximum=_LONGEST_BLOCK,
    )
    first_rest: float = setting(
        30.0, "Seconds before the first task, and after a pause.", minimum=1, maximum=_LONGEST_BLOCK
    )
    last_rest: float = setting(
        20.0, "Seconds after the last task.", minimum=1, maximum=_LONGEST_BLOCK
    )
    order: str = setting(
        "balanced",
        "`balanced`: each round has every task once, shuffled. `fixed`: as listed.",
        choices=("balanced", "fixed"),
    )
    cued_by: str = setting(
        "console", "`markers`: your own program cues the run.", choices=("console", "markers")
    )
    markers: TrialRules = setting(
        TrialRules(), "How that program's markers become trials, as the flags of `train` say it."
    )
    end_marker: str = setting("run_end", "Its marker that ends the run, `last_rest` later.")

    def __post_init__(self) -> None:
        if not self.is_cued_by_markers and self.markers != TrialRules():
            raise NirsBciError("'markers' needs 'cued_by: markers'")
        if not self.is_cued_by_markers and not self.tasks:
            raise NirsBciError("'tasks' is missing")
        if self.tasks and not self.tasks.keys() - {REST}:
            raise NirsBciError("'tasks' needs at least one task other than rest")
        for label in self.tasks:
            if not label or label != label.strip() or not label.isprintable():
                raise NirsBciError(f"the task {label!r} needs a printable name with no outer space")
            if label.lower() == REST != label:
                raise NirsBciError(f"'{label}' would be a task; for a rest, write it as 'rest'")
        if len(self.rest) not in (1, 2) or self.rest[0] > self.rest[-1]:
            raise NirsBciError(
                f"'rest' must be a number or [shortest, longest], not {list(self.rest)}"
            )

    @property
    def is_cued_by_markers(self) -> bool:
        return self.cued_by == "markers"

    @property
    def rest_range(self) -> tuple[float, float]:
        return self.rest[0], self.rest[-1]

    @property
    def duration(self) -> float:
        """Seconds that a run takes on average."""
        tasks = self.trials * sum(map(self._duration_of, self.tasks))
        rests = max(0, self.trials * len(self.tasks) - 1) * sum(self.rest_range) / 2
        return self.first_rest + tasks + rests + self.last_rest

    @property
    def minutes(self) -> int:
        return math.ceil(self.duration / 60)

    def plan(self, draw: random.Random) -> list[Block]:
        """The blocks of one run. Rests have the even places, and trials the odd ones."""
        blocks = [Block(REST, self.first_rest)]
        for _ in range(self.trials):
            labels = list(self.tasks)
            if self.order == "balanced":
                draw.shuffle(labels)
            for label in labels:
                blocks.append(Block(label, self._duration_of(label)))
                blocks.append(Block(REST, draw.uniform(*self.rest_range)))
        return [*blocks[:-1], Block(REST, self.last_rest)]

    def _duration_of(self, label: str) -> float:
        return self.tasks[label].duration or self.task_duration


def load_protocol(path: Path) -> Protocol:
    protocol = load_settings(Protocol, path)
    if protocol.method and protocol.method not in METHODS:
        raise NirsBciError(
            f"{path}: there is no method '{protocol.method}'; choose from {', '.join(METHODS)}"
        )
    return protocol
