"""The copy task: the person is told which item to choose, and the items light up as in use."""

import time
from typing import Any, NamedTuple

from nirs_bci_console.calibration.cued_run import CuedRun
from nirs_bci_console.calibration.protocol import Block
from nirs_bci_console.calibration.run import PAUSED
from nirs_bci_console.training.job import TrainingJob, TrainingOrder
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.labels import REST
from nirs_bci_core.lights import Light
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_decoder.evaluation.choosing import FEWEST_FOR_SURE


class _Unseen(NamedTuple):
    """A light that has been set, and that no display has shown yet."""

    cue: Event
    block: Block
    set_at: float  # On the steady clock.


class CopyRun(CuedRun):
    """A light is marked at the moment when a display reports that it showed or spoke it.

    Attributes
    ----------
    is_sure : bool
        Once the verdict is, the run ends with the present question.
    judging : TrainingJob or None
        The newest child process that was asked whether it is.
    effort : Event or None
        The newest one that was asked for.
    """

    is_sure = False
    judging: TrainingJob | None = None
    effort: Event | None = None
    _judged_question = 0
    _unseen: _Unseen | None = None
    _question = 0  # As it is recorded: a question that is asked again after a pause is a new one.

    def cue_presented(self, cue: float, at: float) -> None:
        """`cue` is the onset that the display was given, and `at` is on the steady clock."""
        if (unseen := self._unseen) and unseen.cue.onset == cue:
            self._mark_light(unseen.block, cue + max(0.0, at - unseen.set_at))

    def check(self, silence: float) -> None:
        """The verdict is asked for in each last round, to be there before the next question."""
        super().check(silence)
        if not self.is_open or (self.judging and self.judging.is_running):
            return
        self.is_sure = bool(self.judging and self.judging.status.get("is_sure"))
        cueing, question = self.cueing, self.cueing.block.question
        lights_left = sum(block.question == question for block in cueing.ahead)
        is_due = question > self._judged_question and lights_left < len(self.protocol.items)
        has_more = any(block.question > question for block in cueing.ahead)
        if is_due and has_more and not self.is_sure and cueing.trials_done >= FEWEST_FOR_SURE:
            self._judged_question = question
            self.judging = TrainingJob(TrainingOrder((str(self.recorder.journal_path),)))

    def end(self, reason: str = "") -> None:
        if self.judging:
            self.judging.cancel()
        super().end(reason)

    def _advance(self, chunk: Chunk) -> None:
        if self.is_sure:
            self.cueing.end_with_this_question()
        super()._advance(chunk)

    def _begin(self, cue: Event, chunk: Chunk) -> None:
        block = self.cueing.block
        if self._unseen:
            self.cueing.step_back()
            self._interrupt(PAUSED, "no display showed or spoke the last light")
        elif not block.item:
            self._question += 1
            # An effort outlasts its light, and a rest that began sooner would end it.
            onset = max(cue.onset, self.effort.end if self.effort else 0.0)
            self._mark(Event(onset, max(0.0, cue.end - onset), REST), chunk)
        elif chunk.origin in (Origin.SIMULATED, Origin.REPLAYED):  # They need no display.
            self._mark_light(block, cue.onset)
        else:
            self._unseen = _Unseen(cue, block, time.monotonic() - self.lag)

    def _mark_light(self, block: Block, onset: float) -> None:
        assert self._newest is not None
        self._unseen = None
        light = Light(onset, self._question, block.item).marker
        self._publish(light, self._newest)
        self.recorder.add_marker(light, self._newest.stream_id)
        if block.label != REST:
            self.effort = Event(onset, self.protocol.duration_of(block.label), block.label)
            self._mark(self.effort, self._newest)

    def _close_cue(self) -> None:
        self._unseen = self.effort = None
        super()._close_cue()

    def _progress(self) -> dict[str, Any]:
        return super()._progress() | {"ended_early": self.cueing.trials < self.protocol.trials}
