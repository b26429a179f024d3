"""Chunks and markers in, decisions and commands out."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.labels import NO_COMMAND, REST, STOP, UNDECIDED, commands_for
from nirs_bci_core.recording import Event
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.pipeline.decoder import Decoder
from nirs_bci_decoder.selection import MODES
from nirs_bci_decoder.status import Status

_MOST_WAITING = 10_000  # Markers may go on coming while no samples do.


class RequestedCommand(NamedTuple):
    """The fields of a `MentalCommand` that the pipeline decides."""

    command: str = NO_COMMAND
    label: str = REST
    warming_up: bool = False
    fault: str = ""


class Outcome(NamedTuple):
    steps: list[Step]
    commands: list[str]  # One for each step, as are `cues`.
    cues: list[str]
    # Each change within the chunk with its newest sample, so that a burst hides no stop.
    requests: list[tuple[int, RequestedCommand]]


class Cues:
    """Which task the markers are cueing. A later marker ends an earlier one."""

    def __init__(self) -> None:
        self._waiting: deque[Event] = deque(maxlen=_MOST_WAITING)
        self._label, self._end = REST, math.inf

    def add(self, marker: Event) -> None:
        if not marker.is_light:
            self._waiting.append(marker)

    def at(self, now: float) -> str:
        while self._waiting and self._waiting[0].onset <= now:
            marker = self._waiting.popleft()
            self._label, self._end = marker.label, marker.end if marker.duration else math.inf
        return self._label if now < self._end else REST


class Pipeline:
    """The one object that the decoder node, `decode` and `evaluate` run.

    Parameters
    ----------
    model : Model
    settings : DecoderSettings
        The selection mode and the tasks' commands.
    data_name : str, optional
        What error messages call the data.

    Attributes
    ----------
    commands : dict
        Each label's command, or "".
    selection : SelectionMode
    request : RequestedCommand
        The newest.
    cue : str
        The task that was being cued at the newest decision, or "rest".
    decoding_id : int
        New whenever decoding starts afresh.
    warning : str
        Which of the tasks in use cannot be relied on; empty if all can.
    """

    def __init__(self, model: Model, settings: DecoderSettings, data_name: str = "") -> None:
        self.model = model
        self.commands = commands_for(model.labels, settings.commands)
        self.selection = MODES[settings.mode](model, settings, self.commands)
        self.decoder = Decoder(model, data_name or f"the device '{settings.device}'")
        self.decoding_id = new_id()
        self.request = RequestedCommand(warming_up=True)
        self.cue = REST
        stops = {task: STOP for task, command in self.commands.items() if command == STOP}
        self._uses = self.selection.uses() | stops
        self._method_uses = self._uses if self.selection.uses_method else stops
        warnings = (_dead_task_warning(model, self._method_uses), self.selection.warning)
        self.warning = "; ".join(filter(None, warnings))
        self._cues = Cues()
        self._stream_id: int | None = None
        self._sample_used = 0

    @property
    def gives_commands(self) -> bool:
        return bool(self._uses)

    def describe(self) -> str:
        heard_anyway = self._uses.keys() - self._method_uses.keys()
        silenced = set(self.model.method.silenced_tasks()) - heard_anyway
        tasks = (
            f"{task} is silenced" if task in silenced else f"{task}={self._uses.get(task, 'none')}"
            for task in self.model.labels[1:]
        )
        source = ", trained on simulated data" if self.model.simulated else ""
        return f"{self.model.method.name}{source}; {', '.join(tasks)}"

    def mark(self, marker: Event) -> None:
        """Take a cue, whose onset is in seconds from the stream's sample 0."""
        self._cues.add(marker)

    def push(self, chunk: Chunk) -> Outcome:
        """There is always a request, since the commander takes silence for a fault."""
        starts = self.decoder.starts
        steps = self.decoder.push(chunk)
        if self.decoder.starts != starts:
            self._restart(chunk)
        self.selection.observe(*self.decoder.samples)
        commands, cues = [], []
        requests: list[tuple[int, RequestedCommand]] = []
        for step in steps:
            self.request, self._sample_used = self._request_after(step), step.sample
            self.cue = self._cues.at(step.sample / chunk.rate)
            commands.append(self.request.command)
            cues.append(self.cue)
            if requests and requests[-1][1] == self.request:
                requests.pop()
            requests.append((step.sample, self.request))
        if not steps:
            requests.append((self._sample_used, self.request))
        return Outcome(steps, commands, cues, requests)

    def _restart(self, chunk: Chunk) -> None:
        if self._stream_id not in (None, chunk.stream_id):
            self._cues = Cues()
        self.decoding_id, self._stream_id = new_id(), chunk.stream_id
        self.request, self._sample_used = RequestedCommand(warming_up=True), chunk.first_sample
        self.selection.restart()

    def _request_after(self, step: Step) -> RequestedCommand:
        status, now = step.status, step.sample / self.model.signature.rate
        if status is Status.WARMING_UP:
            return RequestedCommand(self.selection.advance_untrusted(now), warming_up=True)
        if status is Status.FAULT:
            return RequestedCommand(self.selection.advance_untrusted(now), fault=str(step.reason))
        if self.commands[step.label] == STOP:
            self.selection.interrupt()
            return RequestedCommand(STOP, step.label)
        command = self.selection.advance(now, step)
        is_undecided = status is Status.UNDECIDED and not self.selection.is_at_rest()
        return RequestedCommand(command, UNDECIDED if is_undecided else step.label)


def _dead_task_warning(model: Model, uses: Mapping[str, str]) -> str:
    """`uses` says what each task in use does. A dead mental stop comes first."""
    verdicts = model.verdict.tasks if model.verdict else ()
    causes = {
        each.task: "is detected no better than by chance"
        for each in verdicts
        if each.trials and not each.usable
    } | dict.fromkeys(
        model.method.silenced_tasks(), "never fires, since training found no response to it"
    )
    dead = sorted((task for task in uses if task in causes), key=lambda task: uses[task] != STOP)
    return "; ".join(
        f"{'the mental stop does not work: ' if uses[task] == STOP else ''}"
        f"the task '{task}' {causes[task]}"
        for task in dead
    )
