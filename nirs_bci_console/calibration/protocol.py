"""A calibration protocol: which tasks are cued, for how long, and in what order."""

import dataclasses
import math
import random
from collections.abc import Iterator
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
_NAMING = 5.0  # Seconds without a light, in which the next item to choose is named.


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
    """A rest, a trial, or in a copy task the time from one light to the next."""

    label: str
    duration: float
    is_trial: bool = False
    item: str = ""  # That lights up.
    wanted: str = ""
    question: int = 0  # From 1. The last rest belongs to none.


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
    items: tuple[str, ...] = setting(
        (), "Makes it a copy task: these light up in turn, and the task is done for the wanted one."
    )
    rounds: int = setting(
        3, "How often the items light up in each question of a copy task.", minimum=1, maximum=20
    )
    checks_model: bool = setting(
        False, "The run cues the task of the participant's last model, and then updates that model."
    )
    cued_by: str = setting(
        "console", "`markers`: your own program cues the run.", choices=("console", "markers")
    )
    markers: TrialRules = setting(
        TrialRules(), "How that program's markers become trials, as the flags of `train` say it."
    )
    start_marker: str = setting("run_start", "Its first marker, which shows that none was lost.")
    end_marker: str = setting("run_end", "Its marker that ends the run, `last_rest` later.")

    def __post_init__(self) -> None:
        if not self.is_cued_by_markers and self.markers != TrialRules():
            raise NirsBciError("'markers' needs 'cued_by: markers'")
        if not self.is_cued_by_markers and not self.tasks:
            raise NirsBciError("'tasks' is missing")
        if self.tasks and not self.tasks.keys() - {REST}:
            raise NirsBciError("'tasks' needs at least one task other than rest")
        for label in (*self.tasks, *self.items):
            if not label or label != label.strip() or not label.isprintable():
                raise NirsBciError(f"{label!r} needs a printable name with no outer space")
            if label.lower() == REST != label:
                raise NirsBciError(f"'{label}' would be a task; for a rest, write it as 'rest'")
        if self.items and (self.is_cued_by_markers or REST in self.tasks):
            raise NirsBciError(
                "a copy task ('items') has no task 'rest', and no 'cued_by: markers'"
            )
        if self.items and not 2 <= len(set(self.items)) == len(self.items) <= 12:
            raise NirsBciError("'items' needs 2 to 12 different names")
        if len(self.rest) not in (1, 2) or self.rest[0] > self.rest[-1]:
            raise NirsBciError(
                f"'rest' must be a number or [shortest, longest], not {list(self.rest)}"
            )

    @property
    def is_cued_by_markers(self) -> bool:
        return self.cued_by == "markers"

    @property
    def duration(self) -> float:
        """Seconds that a run takes on average."""
        even = dataclasses.replace(self, rest=(sum(self.rest) / len(self.rest),))
        return sum(block.duration for block in even.plan(random.Random()))

    @property
    def minutes(self) -> int:
        return math.ceil(self.duration / 60)

    def plan(self, draw: random.Random) -> list[Block]:
        """The blocks of one run. A rest comes before each trial, or each question, and last."""
        blocks = list(self._questions(draw) if self.items else self._trials(draw))
        first = [block._replace(duration=self.first_rest) for block in blocks[:1]]
        return [*first, *blocks[1:], Block(REST, self.last_rest)]

    def duration_of(self, label: str) -> float:
        return self.tasks[label].duration or self.task_duration

    def _trials(self, draw: random.Random) -> Iterator[Block]:
        for label in self._labels(draw, self.trials):
            yield Block(REST, draw.uniform(self.rest[0], self.rest[-1]))
            yield Block(label, self.duration_of(label), is_trial=True)

    def _questions(self, draw: random.Random) -> Iterator[Block]:
        """The items keep their order within a question, so that each effort has its full rest."""
        first, count, place = draw.randrange(len(self.items)), len(self.items), 0
        for number, label in enumerate(self._labels(draw, math.ceil(self.trials / self.rounds)), 1):
            wanted = self.items[(first + number) % count]
            order = draw.sample(self.items, count)
            # Or the first effort could follow the last question's too soon.
            while order.index(wanted) < place - 1:
                draw.shuffle(order)
            place = order.index(wanted)
            yield Block(REST, _NAMING, wanted=wanted, question=number)
            for item in order * self.rounds:
                slot = (self.duration_of(label) + draw.uniform(self.rest[0], self.rest[-1])) / count
                is_wanted = item == wanted
                yield Block(label if is_wanted else REST, slot, is_wanted, item, wanted, number)

    def _labels(self, draw: random.Random, times: int) -> Iterator[str]:
        for _ in range(times):
            labels = list(self.tasks)
            yield from draw.sample(labels, len(labels)) if self.order == "balanced" else labels


def load_protocol(path: Path, encoding: str | None = None) -> Protocol:
    protocol = load_settings(Protocol, path, encoding)
    if protocol.method and protocol.method not in METHODS:
        raise NirsBciError(
            f"{path}: there is no method '{protocol.method}'; choose from {', '.join(METHODS)}"
        )
    return protocol
