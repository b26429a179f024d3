"""What the simulated participant chooses to do. All times are seconds of sample time."""

import math
from collections.abc import Iterator, Sequence

from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event
from nirs_bci_driver.simulator.menu_user import MenuUser, Offered
from nirs_bci_driver.simulator.physiology import AFTERMATH, Effort
from nirs_bci_driver.simulator.randomness import generator
from nirs_bci_driver.simulator.settings import SimulatorSettings

# How long the participant waits for another cue: briefly after a timed rest, which would have
# been followed at once, and otherwise for longer than any protocol rests.
_PATIENCE_AFTER_REST, _PATIENCE = 15.0, 75.0
_LONGEST_OPEN_CUE = 60.0
# A response has hardly begun after this long, so a cue this late can still start on time.
_LATEST_CUE = 2.0
_MENU_PATIENCE = 30.0


def own_trials(settings: SimulatorSettings, tasks: Sequence[str]) -> Iterator[tuple[str, float]]:
    """Endless tasks in balanced random order, each with the length of the rest after it."""
    random = generator("schedule", settings.participant, settings.day, settings.seed)
    while True:
        for index in random.permutation(len(tasks)):
            yield tasks[index], settings.rest_duration + random.uniform(0, settings.rest_jitter)


class Behaviour:
    """Obeys cues while they come, else works a menu if one shows, else keeps its own schedule."""

    def __init__(self, settings: SimulatorSettings) -> None:
        self.now = 0.0
        self.efforts: list[Effort] = []
        self.menu_user = MenuUser(settings)
        self._settings = settings
        self._count = 0
        self._started: list[Event] = []
        self._trials = own_trials(settings, settings.tasks)
        self._next_trial = settings.first_rest
        self._cued_tasks: list[str] = []
        self._cued_until = self._menu_until = -math.inf

    @property
    def obeying(self) -> str:
        """`cues`, `menu` or `schedule`."""
        if self._settings.behaviour != "auto":
            return self._settings.behaviour
        if self.now < self._cued_until:
            return "cues"
        return "menu" if self.now < self._menu_until else "schedule"

    def perform(self, event: Event, *, is_answer: bool = False) -> None:
        """Do this, whatever else goes on."""
        self.efforts.append(Effort(event.label, event.onset, event.end, self._count, is_answer))
        self._count += 1

    def cue(self, event: Event) -> None:
        """Someone else's marker. It ends any effort that is under way at its onset."""
        if self._settings.behaviour not in ("auto", "cues") or event.is_light:
            return
        if self.now >= self._cued_until:
            self._cued_tasks = []
        onset = max(event.onset, self.now - _LATEST_CUE)
        for effort in self.efforts:
            effort.end = min(effort.end, onset)
        is_rest = event.label == REST
        end = event.end if event.duration or is_rest else onset + _LONGEST_OPEN_CUE
        if not is_rest:
            self.perform(Event(onset, max(0.0, end - onset), event.label))
            if event.label not in self._cued_tasks:
                # What was calibrated is what the participant goes on to use.
                self._cued_tasks.append(event.label)
                self._trials = own_trials(self._settings, sorted(self._cued_tasks))
        patience = _PATIENCE_AFTER_REST if is_rest and event.duration else _PATIENCE
        self._next_trial = self._cued_until = max(end, self.now) + patience

    def see_selection(self, offered: Offered) -> None:
        """A `Selection` message, as it shows now."""
        if self._attends() and self.menu_user.should_answer(self.now, offered):
            tasks = dict(zip(offered.items, offered.tasks, strict=False))
            if task := tasks.get(self.menu_user.wanted):
                self._begin(Event(self.now, offered.effort_duration, task), is_answer=True)

    def advance(self, until: float) -> None:
        """Plan the efforts that start before `until`, and forget those that have died away."""
        self.efforts = [each for each in self.efforts if each.end + AFTERMATH >= self.now]
        while self._settings.behaviour in ("auto", "schedule") and self._next_trial < until:
            task, rest = next(self._trials)
            self._begin(Event(self._next_trial, self._settings.task_duration, task))
            self._next_trial += self._settings.task_duration + rest
        self.now = until

    def take_events(self) -> list[Event]:
        """The efforts begun of its own accord since the last call."""
        started, self._started = self._started, []
        return started

    def _attends(self) -> bool:
        """Something is on show, and holds off the schedule; whether no cue comes before it."""
        self._menu_until = self.now + _MENU_PATIENCE
        if self.obeying != "menu":
            return False
        self._next_trial = max(self._next_trial, self._menu_until)
        return True

    def _begin(self, event: Event, *, is_answer: bool = False) -> None:
        self.perform(event, is_answer=is_answer)
        self._started.append(event)
