"""Cue-locked selection: evidence adds up over as many efforts as the person needs."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import NO_COMMAND, STOP
from nirs_bci_core.montage import Kind
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.responses.profile import ResponseProfile, ResponseStream, Tick
from nirs_bci_decoder.selection.belief import Belief
from nirs_bci_decoder.selection.lighting import likenesses
from nirs_bci_decoder.selection.mode import SelectionMode
from nirs_bci_decoder.selection.offer import Budgets, Offer
from nirs_bci_decoder.selection.outputs import OutputState

WAITING, OFFERING, PICKED, STOPPED = "waiting", "offering", "picked", "stopped"
FEWEST_ITEMS, MOST_ITEMS = 2, 12
# Seconds without an offer after a fault or a mental stop, whose cause has yet to fade.
_SETTLING = 6.0
_LEAST_PAUSE = 2.0  # Seconds for which a pick is shown, however short its move.
# A second task is asked for only among more items than this, and if it is nearly as good.
_FEW_ITEMS, _LEAST_SEPARATION_SHARE, _LEAST_TOLD_APART = 4, 0.75, 0.8


@dataclass(frozen=True)
class SelectionView:
    """The fields of a `Selection` message that the mode decides."""

    state: str
    items: tuple[str, ...] = ()
    lit: tuple[str, ...] = ()
    upcoming: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    effort_duration: float = 0.0
    remaining: float = 0.0
    probabilities: tuple[float, ...] = ()
    choice: str = ""
    practice: bool = False


@dataclass
class _Pick:
    item: str
    time: float
    probabilities: Floats
    is_practice: bool


class SelectMode(SelectionMode):
    """Weighs the signals themselves, so the method only guards it: by faults and mental stops."""

    uses_method = False

    def __init__(
        self, model: Model, settings: DecoderSettings, commands: Mapping[str, str]
    ) -> None:
        super().__init__(model, settings, commands)
        self._profile = profile = _profile_of(model)
        items = settings.menu_items
        if not FEWEST_ITEMS <= len(items) <= MOST_ITEMS or len(set(items)) < len(items):
            raise NirsBciError(
                f"mode:=select needs {FEWEST_ITEMS} to {MOST_ITEMS} different 'menu_items', "
                f"not {', '.join(items) or 'none'}"
            )
        self._tasks = self._choose_tasks()
        self._asked = [profile.tasks.index(task) for task in self._tasks]
        self._effort = max(profile.durations[task] for task in self._asked)
        self._likeness = likenesses(profile.courses[self._asked])
        self.warning = (
            ""
            if profile.separations[self._asked[0]]
            else f"nothing is offered, since training found no response to '{self._tasks[0]}'"
        )
        self._items = items
        self.restart()

    def uses(self) -> dict[str, str]:
        return dict.fromkeys(self._tasks, "select")

    def restart(self) -> None:
        profile, signature = self._profile, self.model.signature
        self._stream = ResponseStream(profile, signature.rate, len(signature.channels))
        self._ticks: deque[Tick] = deque()
        # An effort to stop may come at any time, and must not pass for the answer to a light.
        stops = [number for number, task in enumerate(profile.tasks) if self.commands[task] == STOP]
        confusions = profile.confusions[np.ix_(self._asked, self._asked)]
        self._belief = Belief(profile.courses[self._asked], confusions, profile.courses[stops])
        self.interrupt()

    def interrupt(self) -> None:
        self._offer: Offer | None = None
        self._pick: _Pick | None = None
        self._settled_at: float | None = None
        self._show(0.0)

    def set_output_state(self, output_state: OutputState) -> None:
        """Neither a pick nor the evidence for one outlasts a change in what it would do."""
        before, self.output_state = self.output_state, output_state
        if output_state != before:
            self._offer = None
        if (output_state.stopped, output_state.practice) != (before.stopped, before.practice):
            self._pick = None

    def observe(self, first_sample: int, values: Floats, usable: Bools) -> None:
        self._weigh(np.inf)
        self._ticks.extend(self._stream.push(first_sample, values, usable))

    def advance(self, now: float, step: Step) -> str:
        self._weigh(now)
        if self._settled_at is None:
            self._settled_at = now + _SETTLING
        if self._pick and now >= self._pick.time + self._pause():
            self._pick = None
        if not (self._pick or self.output_state.stopped or self.warning or now < self._settled_at):
            self._offer = self._offer or self._new_offer(now)
            if (picked := self._offer.advance(now)) is not None:
                probabilities = self._belief.probabilities()
                is_practice = self.output_state.practice
                self._pick = _Pick(self._items[picked], now, probabilities, is_practice)
                self._offer = None
        self._show(now)
        pick = self._pick
        if pick is None or now >= pick.time + self.settings.menu_move_time:
            return NO_COMMAND
        return NO_COMMAND if pick.is_practice and pick.item != STOP else pick.item

    def is_at_rest(self) -> bool:
        return self._offer is not None and self._belief.probabilities().max() < 0.5

    def _choose_tasks(self) -> list[str]:
        profile = self._profile
        merits = {
            task: separation**2 / (duration + self.settings.select_rest)
            for task, separation, duration in zip(
                profile.tasks, profile.separations, profile.durations, strict=True
            )
        }
        best, *others = sorted(self.switch_tasks(), key=lambda task: -merits[task])
        if len(self.settings.menu_items) <= _FEW_ITEMS or not merits[best]:
            return [best]
        for other in others:
            pair = [profile.tasks.index(best), profile.tasks.index(other)]
            confusions = profile.confusions[np.ix_(pair, pair)]
            if (
                merits[other] >= _LEAST_SEPARATION_SHARE**2 * merits[best]
                and (confusions.diagonal() >= _LEAST_TOLD_APART * confusions.sum(axis=1)).all()
                and abs(profile.durations[pair[0]] - profile.durations[pair[1]]) < 1
            ):
                return [best, other]
        return [best]

    def _new_offer(self, now: float) -> Offer:
        settings = self.settings
        self._items, idle = settings.menu_items, settings.select_idle_per_hour
        if self.output_state.goal_running:
            self._items, idle = (STOP,), settings.select_false_stops_per_hour
        tasks = [number % len(self._tasks) for number in range(len(self._items))]
        gap, budgets = self._effort + settings.select_rest, Budgets(settings.select_wrong, idle)
        prior = budgets.wishes(len(tasks), self._profile.separations[self._asked[0]])
        return Offer(self._belief, tasks, self._likeness, gap, budgets.odds, prior, now)

    def _weigh(self, until: float) -> None:
        while self._ticks and self._ticks[0].time <= until:
            self._belief.observe(self._ticks.popleft())

    def _pause(self) -> float:
        return max(self.settings.menu_move_time, _LEAST_PAUSE)

    def _show(self, now: float) -> None:
        offer, pick, output_state = self._offer, self._pick, self.output_state
        if output_state.stopped:
            self.view = SelectionView(STOPPED, practice=output_state.practice)
            return
        items, state, remaining = self._items, WAITING, 0.0
        if pick:
            state, remaining = PICKED, pick.time + self._pause() - now
            probabilities = pick.probabilities
        elif offer:
            state, remaining = OFFERING, offer.until - now
            probabilities = self._belief.probabilities()
        else:
            items = (STOP,) if output_state.goal_running else self.settings.menu_items
            probabilities = np.zeros(len(items))
            if self._settled_at is not None:
                remaining = self._settled_at - now
        self.view = SelectionView(
            state,
            items,
            lit=tuple(items[item] for item in offer.lit) if offer else (),
            upcoming=tuple(items[item] for item in offer.upcoming) if offer else (),
            tasks=(tuple(self._tasks) * len(items))[: len(items)],
            effort_duration=self._effort,
            remaining=max(0.0, remaining),
            probabilities=tuple(probabilities.tolist()),
            choice=pick.item if pick else "",
            practice=output_state.practice,
        )


def _profile_of(model: Model) -> ResponseProfile:
    if model.signature.kind is not Kind.HEMOGLOBIN:
        raise NirsBciError("mode:=select follows hemodynamic responses, so it cannot use EEG")
    if model.responses is None:
        raise NirsBciError(
            "mode:=select needs the person's response to an effort, which this model lacks: it is "
            "from an earlier release, or had fewer than 4 trials, or trials of over a minute. "
            "Train it anew from its recordings, update it with a new run, or use mode:=direct"
        )
    return model.responses
