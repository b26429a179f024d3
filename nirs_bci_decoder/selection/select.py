"""Cue-locked selection: the dialogue's offers go to the selector, and its picks come back."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nirs_bci_core.arrays import Bools, Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import user_path
from nirs_bci_core.labels import NO, NO_COMMAND, SILENCED, STOP, YES
from nirs_bci_core.montage import Kind
from nirs_bci_decoder.choosing.selector import Choice, Selector
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.light_table import read_lights
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.selection.dialogue import Dialogue, Offer, Pick
from nirs_bci_decoder.selection.mode import SelectionMode
from nirs_bci_decoder.selection.outputs import OutputState
from nirs_bci_decoder.selection.questions import NO_ANSWER, Answer
from nirs_bci_decoder.selection.switches import DECISIVE, EegSwitch, Switch, best_eeg_task

WAITING, OFFERING, PICKED, STOPPED, ASLEEP = "waiting", "offering", "picked", "stopped", "asleep"
# Seconds without an offer after a fault or a mental stop, whose cause has yet to fade.
_SETTLING = 6.0
_PAUSE = 3.0  # Seconds for which a pick is shown or spoken, however short its move.
_READING = 5.0  # Seconds for taking in a question.
_CARE_IN_ANSWERS = 3.0  # A wrong answer cannot be undone, so its budget is this much smaller.
_LIGHTS_A_ROUND = 4
_PRESS = 1.0  # Seconds of the effort that works a switch.
_LEAST_EEG_EFFORT = 4.0  # It must also outlast the usual detection.
_NO_PROFILE = (
    "nothing is offered, since the model lacks the person's response to an effort: it is from an "
    "earlier release, or its trials were too few or too long. Train it anew from its recordings, "
    "update it with a new run, or use mode:=direct"
)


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


class SelectMode(SelectionMode):
    """Weighs the signals themselves, so the method only guards it: by faults and mental stops.

    Attributes
    ----------
    dialogue : Dialogue
    selector : Selector
    switch : Switch or None
    learning : bool
        Whether picks may teach the model. Set it at any time.
    clock : float
        Seconds of sample time so far. Add the time for which a live stream was away.
    events : deque of Pick and Answer
        For the caller to take.
    """

    uses_method = False

    def __init__(
        self, model: Model | None, settings: DecoderSettings, commands: Mapping[str, str]
    ) -> None:
        super().__init__(model, settings, commands)
        self.dialogue, self.learning, self.clock = Dialogue(settings), settings.learning, 0.0
        self.events: deque[Pick | Answer] = deque(maxlen=1000)
        self._profile = model.responses if model else None
        self.dialogue.menus.counts = model.pick_counts if model else {}
        is_eeg = model is not None and model.signature.kind is Kind.EEG
        self._tasks = _choosing_tasks(commands, settings) if model else []
        self.selector = selector = self._new_selector(is_eeg=is_eeg)
        rest = settings.select_rest if self._profile or is_eeg else _rest_between_presses(settings)
        self._window = (selector.effort + rest) / _LIGHTS_A_ROUND
        self.switch = Switch(self._window) if settings.has_switch else None
        self._switches = [self.switch] if self.switch else []
        self._eeg = self.add_eeg(model) if model and is_eeg else None
        if not (self._profile or self._switches):
            self.warning = _NO_PROFILE
            warn(self.warning)
        self._given = deque(read_lights(user_path(settings.lights)) if settings.lights else ())
        self._given_question: int | None = None
        self._outputs, self._is_trusted = OutputState(), True
        self._now: float | None = None
        self._offer: Offer | None = None
        self._pick: Pick | None = None
        self._shown: tuple[tuple[str, ...], tuple[str, ...], tuple[float, ...]] = ((), (), ())
        self._picked_at = self._quiet_until = self._lit_until = 0.0
        self._lost_display = self._is_answered = False
        self.interrupt()

    def uses(self) -> dict[str, str]:
        if self._eeg:
            return {self._eeg.task: "select"}
        return dict.fromkeys(self._tasks if self._profile else (), "select")

    @property
    def is_learning(self) -> bool:
        return self.learning and self._profile is not None

    def advice(self) -> list[str]:
        """For the operator: why choosing goes badly, and what to try."""
        trouble, advice = self.selector.trouble, [self.warning]
        if trouble.no_pick:
            advice.append(
                "efforts seem to be made, but no pick comes: check the cap, remind the person to "
                "begin at the light and to rest in between, or record a short copy task"
            )
        if trouble.discounted and self.model:
            names = ", ".join(self.model.signature.channels[each] for each in trouble.discounted)
            advice.append(f"these channels are out or noisy, so reseat their optodes: {names}")
        if trouble.rollbacks:
            advice.append("learning went astray and was taken back; a short copy task would help")
        if self.switch and self.switch.is_erratic(self.clock):
            advice.append("the switch gives stray presses, so it counts less: check its position")
        return advice

    def add_eeg(self, model: Model) -> EegSwitch:
        """Count what the caller lets the returned switch hear."""
        tasks = self._tasks if model is self.model else model.labels[1:]
        self._switches.append(switch := EegSwitch(model, tasks, self._window))
        self.warning = ""
        return switch

    def restart(self) -> None:
        self.selector.restart()
        self.interrupt()

    def interrupt(self) -> None:
        self._now = None  # So that the settling begins when the interruption ends.
        self._settle()

    def set_output_state(self, outputs: OutputState) -> None:
        """Neither a pick nor the evidence for one outlasts a change in what it would do."""
        self._outputs, before = outputs, self.dialogue.outputs
        if not self._is_trusted:
            outputs = outputs._replace(practice=True)
        if outputs == before:
            return
        self.dialogue.outputs = outputs
        self._end_offer()
        if (outputs.stopped, outputs.practice) != (before.stopped, before.practice):
            self._pick = None
        if self._pick and outputs.goal_running and not self.dialogue.questions.text:
            self._quiet_until = self._picked_at + _PAUSE  # A goal runs on, and needs its stop.
        # Whoever sees no lights cannot stop their trip.
        self._lost_display |= outputs.goal_running and not outputs.is_shown

    def ask(self, question: str, known_answer: str = "") -> None:
        """Its `Answer` will be among the `events`."""
        if self.warning or not self._outputs.is_watched or self.settings.lights:
            raise NirsBciError(self.warning or "no display is showing the lights to the person")
        self.dialogue.questions.open(self.clock, question, known_answer)
        self._end_offer()
        self._quiet_until = max(self._quiet_until, self.clock + _READING)

    def end_question(self, why: str = "") -> None:
        """With no answer."""
        if self.dialogue.questions.text:
            view = self.view
            odds = dict(zip(view.items, view.probabilities, strict=True)) if self._offer else {}
            likelier = max(odds.get(YES, 0.0), odds.get(NO, 0.0))
            self.events.append(self.dialogue.questions.close(self.clock, NO_ANSWER, likelier, why))
            self._end_offer()

    def observe(self, first_sample: int, values: Floats, usable: Bools) -> None:
        if self._profile:
            self.selector.observe(first_sample, values, usable)

    def advance(self, now: float, step: Step | None = None) -> str:
        self._keep_time(now, is_trusted=True)
        if self._eeg and step:
            self._eeg.hear(self.clock, step)
        return self._choose(now)

    def advance_untrusted(self, now: float) -> str:
        """Whoever has a switch keeps their voice without the cap."""
        self._keep_time(now, is_trusted=False)
        if not self.switch:
            self._settle()
            return NO_COMMAND
        command = self._choose(now)
        return command if self.dialogue.speaks(command) else NO_COMMAND

    def is_at_rest(self) -> bool:
        return self._offer is not None and self.selector.probabilities.max() < 0.5

    @property
    def view(self) -> SelectionView:
        """What the person should be shown now."""
        dialogue, selector, offer, pick = self.dialogue, self.selector, self._offer, self._pick
        remaining = self._quiet_until - self.clock
        if offer:
            self._remember_view()
            remaining = selector.until - (self._now or 0.0)
        items, tasks, probabilities = self._shown
        if not (offer or pick):
            items = dialogue.offer().items
            tasks, probabilities = (next(iter(self.uses()), ""),) * len(items), (0.0,) * len(items)
        state = OFFERING if offer else PICKED if pick else WAITING if items else STOPPED
        return SelectionView(
            ASLEEP if dialogue.is_asleep else state,
            items,
            lit=tuple(items[item] for item in selector.lit),
            upcoming=tuple(items[item] for item in selector.upcoming),
            tasks=tasks,
            effort_duration=selector.effort,
            remaining=max(0.0, remaining),
            probabilities=probabilities,
            choice=pick.item if pick else "",
            practice=pick.practice if pick else dialogue.outputs.practice,
        )

    def _new_selector(self, *, is_eeg: bool) -> Selector:
        model, profile, settings = self.model, self._profile, self.settings
        if model and profile:
            return Selector(
                profile,
                model.signature.rate,
                len(model.signature.channels),
                tasks=[task for task in self._tasks if task in profile.tasks],
                # An effort to stop may come at any time, and must not pass for an answer.
                stop_tasks=[task for task in profile.tasks if self.commands[task] == STOP],
                rest=settings.select_rest,
            )
        if model and is_eeg:
            effort = max(_LEAST_EEG_EFFORT, best_eeg_task(model, self._tasks)[1] + 2.0)
            return Selector(None, 1.0, 0, rest=settings.select_rest, effort=effort)
        return Selector(None, 1.0, 0, rest=_rest_between_presses(settings), effort=_PRESS)

    def _settle(self) -> None:
        self._end_offer()
        self._pick = None
        self._quiet_until = self.clock + (_SETTLING if self._profile else 0.0)

    def _keep_time(self, now: float, *, is_trusted: bool) -> None:
        self.clock += 0.0 if self._now is None else now - self._now
        self._now = now
        if is_trusted != self._is_trusted:
            self._is_trusted = is_trusted
            self.set_output_state(self._outputs)
        questions = self.dialogue.questions
        if questions.text and self.clock - questions.asked_at > self.settings.question_time:
            self.end_question()

    def _choose(self, now: float) -> str:
        if self._pick and self.clock >= self._quiet_until:
            self._pick = None
        is_choosing = self._offer is not None and not self.is_at_rest()
        if self.dialogue.pass_time(self.clock, is_choosing=is_choosing):
            self._end_offer()
        if self.settings.lights:
            self._give_lights(now)
        elif self._offer is None and self.clock >= self._quiet_until:
            self._begin(now, self.dialogue.offer())
        is_pressed = self._weigh_switches()
        # Sleep, a guess at who is looking, and a pick that took no mental effort teach nothing.
        self.selector.learning = (
            self.learning
            and self._is_trusted
            and self._outputs.is_shown
            and not (self.dialogue.is_asleep or is_pressed)
        )
        if (picked := self.selector.advance(now)) is not None:
            self._on_pick(picked)
        elif self.selector.lit and self.selector.until != self._lit_until:
            self._lit_until = self.selector.until
            for switch in self._switches:
                switch.light(self.clock + self.selector.display_delay, self.selector.lit)
        if self._lost_display:
            self._lost_display = False
            return STOP
        if self._pick and self.clock < self._picked_at + self.settings.menu_move_time:
            return self._pick.command
        return NO_COMMAND

    def _begin(self, now: float, offer: Offer, last_light: float = np.inf) -> None:
        if self.warning or not (offer.items and self._outputs.is_watched):
            return
        # One press can only pick where one item is lit.
        is_scanned = not self._profile or any(s.is_decisive(self.clock) for s in self._switches)
        choice = Choice(
            offer.weights,
            self.settings.select_wrong / (_CARE_IN_ANSWERS if self.dialogue.questions.text else 1),
            offer.idle_per_hour,
            asked=offer.asked,
            by_ear=self._outputs.by_ear or is_scanned,
            lights_given=bool(self.settings.lights),
            last_light=last_light,
        )
        self._end_offer()
        self._offer, self._lit_until = offer, -np.inf
        self.selector.begin(now, choice)

    def _give_lights(self, now: float) -> None:
        given = self._given
        while given and given[0].onset <= now:
            onset, question, item = given[0]
            # A question that a change of the outputs cut short begins anew.
            if question != self._given_question or not (self._offer or self._is_answered):
                self._given_question, self._is_answered = question, False
                own = [each for each in given if each.question == question]
                items = tuple(sorted({each.item for each in own}))
                self._begin(onset, Offer(items, (1.0,) * len(items), 0.0, True), own[-1].onset)
            if self._offer:
                self.selector.light(onset, [self._offer.items.index(item)])
            given.popleft()

    def _weigh_switches(self) -> bool:
        """Whether a press is deciding the choice."""
        is_pressed = False
        for switch in self._switches:
            if not (self._offer or self._pick):
                switch.end()  # Trying the switch out before the lights begin is no slip.
            elif (evidence := switch.weigh(self.clock)) and self._offer:
                count = len(self._offer.items)
                self.selector.add_evidence([evidence.get(item, 0.0) for item in range(count)])
                is_pressed |= max(evidence.values()) >= DECISIVE
        return is_pressed

    def _on_pick(self, number: int) -> None:
        dialogue = self.dialogue
        self._remember_view()
        item, probability = self._shown[0][number], self._shown[2][number]
        self._end_offer(number)
        self._is_answered = True
        self._picked_at, self._quiet_until = self.clock, self.clock + _PAUSE
        if (pick := dialogue.pick(self.clock, item)) is None:
            return
        self._pick = pick = pick._replace(probability=probability)
        self.events.append(pick)
        if pick.command and not dialogue.speaks(pick.command):
            self._quiet_until = self.clock + max(_PAUSE, self.settings.menu_move_time)
        if pick.undoes:
            self._take_back(dialogue.picks_since_undoable)
        elif dialogue.questions.text and item in (YES, NO):
            if dialogue.questions.known_answer not in ("", item):
                self._take_back(1)
            self.events.append(dialogue.questions.close(self.clock, item, probability))

    def _take_back(self, picks_ago: int) -> None:
        self.selector.undo(picks_ago)
        for switch in self._switches:
            switch.undo(picks_ago)

    def _remember_view(self) -> None:
        """The last offer's items, tasks and probabilities stay on show with its pick."""
        if self._offer:
            items, selector = self._offer.items, self.selector
            tasks = (self._eeg.task,) * len(items) if self._eeg else selector.tasks
            self._shown = (items, tasks, tuple(selector.probabilities.tolist()))

    def _end_offer(self, picked: int | None = None) -> None:
        if picked is None:
            self.selector.cancel()
        self._offer = None
        for switch in self._switches:
            switch.end(picked)


def _rest_between_presses(settings: DecoderSettings) -> float:
    return _LIGHTS_A_ROUND * settings.switch_item_time - _PRESS


def _choosing_tasks(commands: Mapping[str, str], settings: DecoderSettings) -> list[str]:
    """The tasks that may pick items. One that means stop, or is silenced, keeps that role."""
    tasks = [
        task
        for task, command in list(commands.items())[1:]
        if command != STOP and settings.commands.get(task) != SILENCED
    ]
    if not tasks or settings.menu_task not in ("", *tasks):
        raise NirsBciError(
            f"'menu_task' must be a task of the model that is neither stop nor silenced: "
            f"{', '.join(tasks) or 'it has none'}"
        )
    return [settings.menu_task] if settings.menu_task else tasks
