"""The work of a session: recording runs, training on them, and handing the model to the decoder."""

import time
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_console.calibration.cued_run import ENDED, STALL_TIME, CuedRun
from nirs_bci_console.calibration.participant_view import participant_view
from nirs_bci_console.calibration.protocol_library import ProtocolLibrary
from nirs_bci_console.calibration.run_recorder import Recovery, RunRecorder
from nirs_bci_console.data_folder import MODELS, RECORDINGS, REPORTS, DataFolder
from nirs_bci_console.ros_graph import RosGraph
from nirs_bci_console.server.enable_switch import EnableSwitch
from nirs_bci_console.server.monitor import Json, Monitor
from nirs_bci_console.training.job import TrainingJob, TrainingOrder
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.methods import METHODS
from nirs_bci_driver.formats import journal


class RecordingSession:
    """Everything here runs on the node's thread, and returns at once."""

    def __init__(self, graph: RosGraph, folder: DataFolder, protocol: str) -> None:
        self.folder = folder
        self.protocols = ProtocolLibrary(folder, protocol)
        self.monitor = Monitor()
        self.enable_switch = EnableSwitch(graph, self.tell)
        self.calibration: CuedRun | None = None
        self.job: TrainingJob | None = None
        self.notice: Json | None = None
        self.model_in_use = ""  # As far as this console knows.
        self.decoder_refusal = ""
        self._graph = graph
        self._model_awaited = self._is_loading = False
        self._run_was_going = self._decoder_had_model = False
        # The runs of the latest participant and protocol, which belong in one model.
        self._series: list[CuedRun] = []
        self._series_name = ("", "")
        self._recovery: Recovery | None = Recovery(folder.paths(RECORDINGS, journal.SUFFIX))

    @property
    def is_recording(self) -> bool:
        return self.calibration is not None and self.calibration.state != ENDED

    @property
    def is_recovering(self) -> bool:
        return self._recovery is not None

    @property
    def awaits_decoder(self) -> bool:
        """A model has been trained, and the decoder has yet to take or refuse it."""
        return self._is_loading or bool(
            self._model_awaited and self.job and "model" in self.job.status
        )

    def tell(self, success: bool, text: str) -> None:
        self.notice = {"success": success, "text": text}

    def push(self, chunk: Chunk, origin: Origin, lag: float) -> None:
        self.monitor.add_chunk(chunk, origin)
        if self.calibration:
            self.calibration.push(chunk, lag)

    def check(self) -> None:
        """Call this ten times a second."""
        if self.calibration:
            self.calibration.check(self.monitor.silence)
            self._disable_if_the_run_turned(self.calibration)
        self._forget_a_model_that_is_gone()
        if self._recovery and (outcome := self._recovery.outcome()):
            self._recovery = None
            if outcome[1]:
                self.tell(*outcome)
        if self.job and self._model_awaited and "model" in self.job.status:
            self._model_awaited = False
            if self.job.status["usable"]:
                self._load(Path(self.job.order.model))

    def _disable_if_the_run_turned(self, run: CuedRun) -> None:
        """Cued tasks are not meant as commands, nor is the talking and moving around them."""
        if run.is_going != self._run_was_going:
            self._run_was_going = run.is_going
            turn = "is under way" if run.is_going else "is paused" if run.is_open else "has ended"
            self.enable_switch.disable_because(f"the run {turn}")

    def _forget_a_model_that_is_gone(self) -> None:
        has_model = self.monitor.decoder_has_model
        if self._decoder_had_model and not has_model:
            self.model_in_use = ""
        self._decoder_had_model = has_model

    def start_run(self, protocol_name: str, participant: str = "") -> CuedRun:
        protocol = self.protocols[protocol_name]
        if self.is_recording:
            raise NirsBciError("a run is already being recorded")
        if self.monitor.silence > STALL_TIME:
            raise NirsBciError("no samples are arriving; start the driver first")
        origin = self.monitor.origin
        mark = origin.word if origin in (Origin.SIMULATED, Origin.REPLAYED) else ""
        words = (participant, time.strftime("%Y-%m-%d-%H%M%S"), protocol_name, mark)
        (path,) = self.folder.new_paths([RECORDINGS], *words)
        self.protocols.current = protocol_name
        self.calibration = CuedRun(protocol, RunRecorder(path), self._graph.publish_marker)
        self._run_was_going = True
        self.enable_switch.disable_because("the run is under way")
        if origin is Origin.REPLAYED:
            self.tell(False, "A replay cannot follow cues, so this run's labels mean nothing.")
        if self._series_name != (participant, protocol_name):
            self._series, self._series_name = [], (participant, protocol_name)
        self._series.append(self.calibration)
        return self.calibration

    def train(
        self, recordings: Sequence[str], method: str, compare: Sequence[str] = (), update: str = ""
    ) -> TrainingJob:
        """`update` names a model to add the trials to. That model's file is left as it is."""
        if self.job and self.job.is_running:
            raise NirsBciError("training is already under way")
        if not recordings:
            raise NirsBciError("choose at least one run to train on")
        paths = [self.folder.find(RECORDINGS, name) for name in recordings]
        earlier = str(self.folder.find(MODELS, update)) if update else ""
        for name in () if update else (method, *compare):
            METHODS.create(name)
        words = (paths[0].stem, "updated" if update else method)
        model, report = self.folder.new_paths([MODELS, REPORTS], *words)
        order = TrainingOrder(
            recordings=tuple(map(str, paths)),
            model=str(model),
            report=str(report),
            method=method,
            compare=tuple(compare),
            update=earlier,
        )
        self.job, self._model_awaited = TrainingJob(order), True
        return self.job

    def use_model(self, name: str) -> None:
        self._load(self.folder.find(MODELS, name))

    def _load(self, path: Path) -> None:
        def answered(success: bool, message: str) -> None:
            self._is_loading = False
            self.decoder_refusal = "" if success else message.replace(str(path), "the file")
            if success:
                self.model_in_use = path.name
                self.tell(True, f"The decoder now uses {path.name}.")
            else:
                kept = f" The decoder keeps {self.model_in_use}." if self.model_in_use else ""
                refusal = f"{path.name} is saved, but was not loaded: {self.decoder_refusal}."
                self.tell(False, refusal + kept)

        self.enable_switch.disable()  # Nobody has yet seen what this model does.
        self._is_loading = True
        self._graph.load_model(path, answered)

    def participant_view(self) -> Json:
        return participant_view(self.calibration, self.monitor, self.protocols.task_named)

    def view(self) -> Json:
        return {
            **self.monitor.view(),
            "participant": self.participant_view(),
            "run": self.calibration.view() if self.calibration else None,
            "protocol": self.protocols.current,
            "suggested_runs": [run.view()["file"] for run in self._series if run.is_complete],
            "training": self.job.status if self.job else None,
            "model_in_use": self.model_in_use,
            "enabled_by": self.enable_switch.owner.page,
            "notice": self.notice,
        }

    def close(self) -> None:
        if self.calibration:
            self.calibration.end("the console shut down")
            self.calibration.recorder.wait()
        if self.job:
            self.job.close()
        if self._recovery:
            self._recovery.wait()
