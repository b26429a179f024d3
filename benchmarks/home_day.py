"""A day at home with each person's stand-in: needs met, time to call for help, unwanted actions.

The pipeline, its menus and the robot file are the real ones. The robot is only a trip's length.
"""

import argparse
import math
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from markdown_table import section

from nirs_bci_bringup.setups import load_setup
from nirs_bci_control.robot.file import load_robot
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import NO, SLEEP, STOP, UNDO, YES
from nirs_bci_core.settings import build
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.selection.dialogue import Pick
from nirs_bci_decoder.selection.outputs import OutputState, RobotAction
from nirs_bci_decoder.selection.questions import NO_ANSWER
from nirs_bci_decoder.selection.select import SelectMode
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import Person, StandInSettings
from nirs_bci_sim.closed_loop import ClosedLoop

PATIENCE = 600.0  # Seconds after which a need is given up.
TRIP = 35.0  # Seconds, as between two of the flat's places.
BREAK = (600.0, 1500.0)  # Seconds of television between two needs.
HELP, QUESTION = "help", "question"
# One round of needs, which is shuffled anew each time.
NEEDS = ("kitchen", "sofa", "bed", "lights_on", "lights_off", "thirsty", HELP, HELP, QUESTION)
_MOST_CHECKS = 4
_TRAINING_RUNS = 2


@dataclass
class Tally:
    """Times are seconds, and infinite for what did not come within `PATIENCE`."""

    needs: list[float] = field(default_factory=list)
    calls: list[float] = field(default_factory=list)
    wakings: list[float] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)  # "right", "wrong" or "no answer".
    unwanted: int = 0
    false_calls: int = 0
    false_wakings: int = 0
    idle_asleep: float = 0.0


class Day:
    """The person starts asleep, and chooses sleep again after each need."""

    def __init__(self, model: Model, person: Person, seed: int) -> None:
        robot = load_robot("home")
        given = load_setup("home").nodes["decoder"] | {"start_asleep": True, "use_switch": False}
        settings = build(DecoderSettings, given)
        self.tally = Tally()
        self._loop = ClosedLoop(model, settings, person, StandInSettings(seed=seed))
        assert isinstance(self._loop.pipeline.selection, SelectMode)
        self._mode = self._loop.pipeline.selection
        self._random = np.random.default_rng(seed)
        self._places = set(robot.places)
        self._actions = {
            name: RobotAction(robot.text(name), robot.is_help(name), action.undone_by)
            for name, action in robot.commands.items()
        }
        self._trip_until = 0.0
        self._regrets = False
        self._answer = ""

    def play(self, seconds: float) -> Tally:
        needs: list[str] = []
        while self._loop.now < seconds:
            self._pursue("", lambda: False, self._random.uniform(*BREAK))
            needs = needs or self._random.permutation(NEEDS).tolist()
            if (need := needs.pop()) == QUESTION:
                self._question()
            else:
                self._meet(need)
            self._pursue(SLEEP, lambda: self._mode.dialogue.is_asleep)
        return self.tally

    def _meet(self, need: str) -> None:
        dialogue, began = self._mode.dialogue, self._loop.now
        if need != HELP and dialogue.is_asleep:
            self.tally.wakings.append(self._pursue(need, lambda: not dialogue.is_asleep))
        left = PATIENCE - (self._loop.now - began)
        time = self._pursue(need, lambda: self._loop.pipeline.request.command == need, left)
        time += PATIENCE - left
        (self.tally.calls if need == HELP else self.tally.needs).append(time)

    def _question(self) -> None:
        truth = (YES, NO)[self._random.integers(2)]
        for check in range(_MOST_CHECKS + 1):
            try:
                answer = self._ask(truth, "")
                break
            except NirsBciError:
                answer, known = NO_ANSWER, (YES, NO)[check % 2]
                if check < _MOST_CHECKS:
                    self._ask(known, known)
        self.tally.answers.append({truth: "right", NO_ANSWER: NO_ANSWER}.get(answer, "wrong"))

    def _ask(self, truth: str, known: str) -> str:
        self._mode.ask("A question", known)
        self._pursue(truth, lambda: not self._mode.dialogue.questions.text, math.inf)
        return self._answer

    def _pursue(self, wanted: str, is_done: Callable[[], bool], limit: float = PATIENCE) -> float:
        loop, dialogue, began = self._loop, self._mode.dialogue, self._loop.now
        while not is_done():
            if loop.now - began >= limit:
                return math.inf
            was_asleep, before = dialogue.is_asleep, loop.now
            self._regrets &= dialogue.undoable is not None and not dialogue.questions.text
            # Whoever is woken by accident goes back to sleep.
            loop.wanted = UNDO if self._regrets else wanted or ("" if was_asleep else SLEEP)
            is_under_way = loop.now < self._trip_until
            self._mode.set_output_state(
                OutputState(goal_running=is_under_way, actions=self._actions)
            )
            loop.step()
            self._take_events(loop.wanted)
            if was_asleep and not wanted:
                self.tally.idle_asleep += loop.now - before
                self.tally.false_wakings += not dialogue.is_asleep
        return loop.now - began

    def _take_events(self, wanted: str) -> None:
        while self._mode.events:
            event = self._mode.events.popleft()
            if not isinstance(event, Pick):
                self._answer = event.answer
            elif event.command:
                if event.command in (*self._places, STOP):
                    self._trip_until = self._loop.now + TRIP * (event.command != STOP)
                if event.item != wanted:
                    self.tally.false_calls += event.command == HELP
                    self.tally.unwanted += event.command != HELP
                    self._regrets = self._mode.dialogue.undoable == event._replace(probability=1.0)


def row(name: str, tallies: list[Tally]) -> list[str]:
    def pooled(field_name: str) -> list:  # type: ignore[type-arg]
        return [value for tally in tallies for value in getattr(tally, field_name)]

    def met(times: list[float]) -> str:
        count = f"{sum(map(math.isfinite, times))} of {len(times)}"
        median = statistics.median(times or [math.inf])
        return f"{count}, in {median / 60:.1f} min" if math.isfinite(median) else count

    answers = pooled("answers")
    hours_asleep = sum(tally.idle_asleep for tally in tallies) / 3600
    return [
        name,
        *(met(pooled(each)) for each in ("needs", "calls", "wakings")),
        " / ".join(str(answers.count(each)) for each in ("right", "wrong", NO_ANSWER)),
        str(sum(tally.unwanted for tally in tallies)),
        str(sum(tally.false_calls for tally in tallies)),
        f"{sum(tally.false_wakings for tally in tallies)} in {hours_asleep:.1f} h",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds imagery")
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    tallies = {}
    for folder in sorted(arguments.data.glob("imagery/sub-*")):
        runs = [to_hemoglobin(read_recording(path)) for path in sorted(folder.glob("*.snirf"))]
        day = Day(train(runs[:_TRAINING_RUNS]), Person.of(runs[_TRAINING_RUNS:]), arguments.seed)
        tallies[folder.name] = day.play(3600 * arguments.hours)
        print(*row(folder.name, [tallies[folder.name]]), sep=" | ", file=sys.stderr, flush=True)
    if not tallies:
        parser.error(f"there is no imagery/sub-* in {arguments.data}")
    headings = ["Person", "Needs met", "Calls for help", "Wakings", "Answers right / wrong / none"]
    headings += ["Unwanted actions", "False calls", "False wakings"]
    note = (
        f"Real signals; simulated behaviour and robot; {arguments.hours:g} h each. Times are "
        f"medians, waking included. A need is given up after {PATIENCE / 60:g} min."
    )
    rows = [row(name, [tally]) for name, tally in tallies.items()]
    print(section("A day at home", note, headings, [*rows, row("All", list(tallies.values()))]))


if __name__ == "__main__":
    main()
