"""A stand-in in a closed loop with the pipeline: what a person can expect of a mode."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.labels import MAIN_MENU, NO_COMMAND, SLEEP, STOP, UNDO, WAKE
from nirs_bci_core.recording import Event
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.pipeline.pipeline import Pipeline
from nirs_bci_decoder.selection.select import SelectMode
from nirs_bci_driver.simulator import Person, StandIn, StandInSettings

_CHUNK = 0.5  # Seconds.
_LONGEST_THOUGHT = 10.0  # Seconds from a pick until the next command is wanted.
_DIRECT_REST = 12.0  # Seconds between two tries at a command of its own task.
_BUSY_PASSES = 2


class ClosedLoop:
    """Passes a stand-in's samples to a pipeline, and shows the stand-in what that offers.

    Attributes
    ----------
    pipeline : Pipeline
    stand_in : StandIn
    wanted : str
        The command that the stand-in tries for, or "". The caller sets it, at any time.
    """

    def __init__(
        self,
        model: Model,
        settings: DecoderSettings,
        person: Person,
        behaviour: StandInSettings | None = None,
    ) -> None:
        behaviour = dataclasses.replace(behaviour or StandInSettings(), behaviour="menu")
        self.pipeline = Pipeline(model, settings, "the stand-in")
        self.stand_in = StandIn(person, behaviour)
        self.wanted = NO_COMMAND
        self._settings, self._person = settings, person
        self._command = NO_COMMAND
        self._rested_at = 0.0
        # The tasks that are a command by themselves; in a menu or a selection, only stop is.
        self._own_tasks = {
            command: task
            for task, command in self.pipeline.commands.items()
            if task in person.responses
            and (command == STOP or (command and settings.mode == "direct"))
        }

    @property
    def now(self) -> float:
        return self.stand_in.next_sample / self.stand_in.rate

    @property
    def choices(self) -> tuple[str, ...]:
        if self._settings.mode == "direct":
            return tuple(self._own_tasks)
        items = (item for menu in self._settings.all_menus.values() for item in menu)
        return tuple(item for item in items if item not in (SLEEP, UNDO, *self._settings.menus))

    def step(self) -> list[str]:
        """Go on by half a second; the commands that began. `pipeline.request` is the newest."""
        chunk = self.stand_in.read(max(1, round(_CHUNK * self.stand_in.rate)))
        outcome = self.pipeline.push(chunk)
        begun = []
        for command in outcome.commands:
            if command not in (NO_COMMAND, self._command):
                begun.append(command)
            self._command = command
        self._react()
        return begun

    def _react(self) -> None:
        behaviour, task = self.stand_in.behaviour, self._own_tasks.get(self.wanted)
        if task and self.now >= self._rested_at and not self.pipeline.request.warming_up:
            effort = Event(self.now, self._person.durations[task], task)
            behaviour.perform(effort, is_answer=True)
            self._rested_at = effort.end + _DIRECT_REST
        if isinstance(mode := self.pipeline.selection, SelectMode):
            view = mode.view
            behaviour.menu_user.want(_next_item(mode, view.items, "" if task else self.wanted))
            behaviour.see_selection(view)
        behaviour.take_events()


def _next_item(mode: SelectMode, items: Sequence[str], wanted: str) -> str:
    """The item on the way to what is wanted, or "" if none is on offer."""
    menus = mode.dialogue.menus
    ways = [item for item in items if wanted in menus.leaves(item)]
    return next(
        iter([*ways, *(item for item in (WAKE, MAIN_MENU) if wanted and item in items)]), ""
    )


def score_picks(
    model: Model,
    settings: DecoderSettings,
    person: Person,
    behaviour: StandInSettings | None = None,
) -> PickScore:
    """Play the person's background twice wanting one command after another, and once idle."""
    behaviour = behaviour or StandInSettings()
    idle, *busy = (
        ClosedLoop(model, settings, person, dataclasses.replace(behaviour, seed=behaviour.seed + n))
        for n in range(1 + _BUSY_PASSES)
    )
    random = np.random.default_rng(behaviour.seed)
    picks = [pick for loop in busy for pick in _play(loop, loop.choices, person.duration, random)]
    return PickScore(
        choices=len(idle.choices),
        right=sum(picks),
        wrong=len(picks) - sum(picks),
        minutes=len(busy) * person.duration / 60,
        idle_picks=len(_play(idle, (), person.duration, random)),
        idle_minutes=person.duration / 60,
    )


def _play(
    loop: ClosedLoop, wishes: Sequence[str], seconds: float, random: np.random.Generator
) -> list[bool]:
    """For each pick, whether it was wanted."""
    picks: list[bool] = []
    decided_at = 0.0 if wishes else math.inf
    while loop.now < seconds:
        if not loop.wanted and loop.now >= decided_at:
            loop.wanted = wishes[random.integers(len(wishes))]
        for command in loop.step():
            picks.append(command == loop.wanted)
            loop.wanted = NO_COMMAND
            if wishes:
                decided_at = loop.now + random.uniform(0, _LONGEST_THOUGHT)
    return picks
