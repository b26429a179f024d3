"""The work of a session: recording runs, training on them, and handing the model to the decoder."""

import dataclasses
import json
import shutil
import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from nirs_bci_console.calibration.copy_run import CopyRun
from nirs_bci_console.calibration.cued_run import CuedRun
from nirs_bci_console.calibration.light_watch import LightWatch
from nirs_bci_console.calibration.marker_run import MarkerRun
from nirs_bci_console.calibration.participant_view import participant_view
from nirs_bci_console.calibration.protocol import Protocol
from nirs_bci_console.calibration.protocol_library import ProtocolLibrary
from nirs_bci_console.calibration.run import ENDED, STALL_TIME, Run
from nirs_bci_console.calibration.run_recorder import Recovery, RunRecorder
from nirs_bci_console.catalogue import Catalogue, ModelEntry
from nirs_bci_console.data_folder import MODELS, RECORDINGS, DataFolder
from nirs_bci_console.model_slot import ModelSlot
from nirs_bci_console.ros_graph import RosGraph
from nirs_bci_console.server.enable_switch import EnableSwitch
from nirs_bci_console.server.monitor import Monitor
from nirs_bci_console.server.reports import Json
from nirs_bci_console.training.job import TrainingJob
from nirs_bci_console.training.ordering import order_training
from nirs_bci_core import study
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import user_path
from nirs_bci_core.montage import listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.study import Visit, is_among, plain_code
from nirs_bci_driver.formats import journal

# The journal, the file that is made of it, and what each holds besides the samples.
_DISK_FACTOR, _DISK_MARGIN = 3, 1e6


class RecordingSession:
    """Everything here runs on the node's thread, and returns at once."""

    def __init__(
        self,
        graph: RosGraph,
        folder: DataFolder,
        protocol: str,
        participant: str = "",
        session: str = "",
        encoding: str | None = None,
    ) -> None:
        self.folder = folder
        self.catalogue = Catalogue(folder)
        self.protocols = ProtocolLibrary(folder, protocol, encoding)
        self.monitor = Monitor()
        self.enable_switch = EnableSwitch(graph, self.tell)
        self.model = ModelSlot(graph, self.tell)
        self.visit = self._visit_for(participant, session)
        self.calibration: Run | None = None
        self.job: TrainingJob | None = None
        self.notice: Json | None = None
        self._graph = graph
        self._day = date.today()
        self._light = LightWatch()
        self._model_awaited = self._run_was_going = self._run_takes_light = False
        # The runs of the latest visit and protocol, which belong in one model.
        self._series: list[Run] = []
        self._series_name = (self.visit, "")
        self._recovery: Recovery | None = None
        self._checked_model = ""  # The one that the present run will update.
        self.recover()

    @property
    def is_recording(self) -> bool:
        return self.calibration is not None and self.calibration.state != ENDED

    @property
    def is_recovering(self) -> bool:
        return self._recovery is not None

    @property
    def has_light(self) -> bool:
        """Whether a run would record the raw light, in place of hemoglobin."""
        return self._light.accompanies(self.monitor.newest)

    @property
    def awaits_decoder(self) -> bool:
        """A model has been trained, and the decoder has yet to take or refuse it."""
        return self.model.is_changing or bool(
            self._model_awaited and self.job and "model" in self.job.status
        )

    def tell(self, success: bool, text: str) -> None:
        self.notice = {"success": success, "text": text}

    def push(self, chunk: Chunk, origin: Origin, lag: float) -> None:
        self.monitor.add_chunk(chunk, origin)
        if self.calibration and not self._run_takes_light:
            self.calibration.push(chunk, lag)

    def push_light(self, light: Chunk, lag: float, pathlength_factors: tuple[float, ...]) -> None:
        self._light.push(light, pathlength_factors)
        if self.calibration and self._run_takes_light:
            self.calibration.push(light, lag)

    def hear_marker(self, message: Any) -> None:
        self.monitor.add_marker(message)
        if isinstance(self.calibration, MarkerRun):
            self.calibration.hear(message)

    def cue_presented(self, cue: float, at: float) -> None:
        """A display has shown or begun to speak this cue, at this time on the steady clock."""
        if isinstance(self.calibration, CopyRun):
            self.calibration.cue_presented(cue, at)

    def check(self) -> None:
        """Call this ten times a second."""
        if self.calibration and self.is_recording:
            self._check_run(self.calibration)
        elif self._day != date.today():
            self._begin_a_new_day()
        self.model.check(self.monitor.decoder_has_model)
        if self._recovery and (outcome := self._recovery.outcome()):
            self._recovery = None
            if outcome[1]:
                self.tell(*outcome)
        if self.job and self._model_awaited and "model" in self.job.status:
            self._model_awaited = False
            if self.job.status["usable"]:
                self._load_unasked(Path(self.job.order.model))

    def _check_run(self, run: Run) -> None:
        run.check(self._light.silence if self._run_takes_light else self.monitor.silence)
        # Cued tasks are not meant as commands, nor is the talking and moving around them.
        if run.is_going != self._run_was_going:
            self._run_was_going = run.is_going
            turn = "is under way" if run.is_going else "is paused" if run.is_open else "has ended"
            self.enable_switch.disable_because(f"the run {turn}")
        if run.state == ENDED and run.recorder.problem:
            self.tell(False, f"The run is not saved: {run.recorder.problem}.")
        if self._checked_model and run.is_complete and run.recorder.saved:
            try:
                self.train([run.recorder.saved.name], "", update=self._checked_model)
            except NirsBciError as error:
                self.tell(False, f"{self._checked_model} was not updated: {error}.")

    def _begin_a_new_day(self) -> None:
        self._day, visit = date.today(), self._visit_for(self.visit.participant, "")
        if visit != self.visit:
            self.visit = visit
            self.tell(
                True, f"It is a new day, so {visit.participant} is in session {visit.session}."
            )

    def choose(self, participant: str, session: str = "") -> None:
        """Say who is wearing the cap. Without `session`, sessions are numbered by day."""
        if not plain_code(participant):
            raise NirsBciError("enter the participant's code")
        is_same_person = is_among(plain_code(participant), [self.visit.participant])
        code = self.visit.participant if is_same_person else participant
        visit = self._visit_for(code, session, by_day=is_same_person)
        if visit == self.visit:
            return
        if self.is_recording:
            raise NirsBciError("a run is being recorded; end it before you change the participant")
        earlier, self.visit, self.calibration = self.visit, visit, None
        if not is_same_person:
            self._leave_behind(earlier.participant)

    def _visit_for(self, participant: str, session: str, *, by_day: bool = False) -> Visit:
        code = plain_code(participant)
        visit = self.catalogue.visit_today(code, by_day=by_day) if code else Visit()
        return Visit(visit.participant, plain_code(session) or visit.session)

    def _leave_behind(self, earlier: str) -> None:
        """A model of nobody known, as a launch file may load, stays for the first to be named."""
        if self.job and not self.job.is_running:
            self.job = None
        paths, now = self._loaded_models(self.monitor.view()), self.visit.participant
        owners = self._owners_of(paths)
        is_own = is_among(now, owners) and not self.model.is_changing
        if earlier or (owners and not is_own):
            self.enable_switch.disable_because("the participant has changed")
            if not is_own:
                self.model.unload(f"the participant is now {now}")
            else:  # Anew, without the last person's lessons, checks and last pick.
                self.model.load(paths[0])

    def _loaded_models(self, shown: Json) -> list[Path]:
        """The decoder may have been given its model by a launch file, or an earlier console."""
        files = (node["values"].get("file") for node in shown["nodes"] if "model" in node["values"])
        return list(filter(None, [self.model.path, *(user_path(file) for file in files if file)]))

    def _owners_of(self, paths: Sequence[Path]) -> tuple[str, ...]:
        return study.distinct_people(
            code for path in paths for code in self.catalogue.model(path).people
        )

    def _are_others(self, people: Sequence[str]) -> bool:
        code = self.visit.participant
        return bool(code and people) and not is_among(code, people)

    def start_run(
        self, protocol_name: str, participant: str = "", session: str = "", model: str = ""
    ) -> Run:
        """A protocol that checks a model takes `model`, or else the participant's last."""
        protocol, newest = self.protocols[protocol_name], self.monitor.newest
        if self.is_recording:
            raise NirsBciError("a run is already being recorded")
        if newest is None or self.monitor.silence > STALL_TIME:
            raise NirsBciError("no samples are arriving; start the driver first")
        if participant.strip():
            self.choose(participant, session)
        checked = self._model_to_check(protocol, model) if protocol.checks_model else None
        self._checked_model = checked.path.name if checked else ""
        if checked:
            task = checked.task_with(protocol.task_duration)
            protocol = dataclasses.replace(protocol, tasks={task: self.protocols.task_named(task)})
        self._run_takes_light = self.has_light
        recorder = self._recorder(protocol_name)
        self.protocols.current = protocol_name
        self.calibration = (
            MarkerRun(protocol, recorder)
            if protocol.is_cued_by_markers
            else (CopyRun if protocol.items else CuedRun)(
                protocol, recorder, self._graph.publish_marker
            )
        )
        self._run_was_going = True
        self.enable_switch.disable_because("the run is under way")
        if cautions := self._cautions(protocol, newest):
            self.tell(False, " ".join(cautions))
        if self._series_name != (self.visit, protocol_name):
            self._series, self._series_name = [], (self.visit, protocol_name)
        self._series.append(self.calibration)
        return self.calibration

    def _model_to_check(self, protocol: Protocol, name: str) -> ModelEntry:
        code, effort = self.visit.participant, protocol.task_duration
        model = (
            self.catalogue.model(self.folder.find(MODELS, name))
            if name
            else self.catalogue.last_model(code, effort)
        )
        if model is None or not model.task_with(effort) or self._are_others(model.people):
            raise NirsBciError(
                f"a check needs a model of {code or 'a named participant'} that chooses with "
                f"efforts of {effort:g} s; record the copy task first"
            )
        return model

    def _recorder(self, protocol_name: str) -> RunRecorder:
        origin = self.monitor.origin
        mark = origin.word if origin in (Origin.SIMULATED, Origin.REPLAYED) else ""
        words = (self.visit.participant, time.strftime("%Y-%m-%d-%H%M%S"), protocol_name, mark)
        (path,) = self.folder.new_paths([RECORDINGS], *words)
        factors = self._light.pathlength_factors if self._run_takes_light else ()
        metadata = {
            study.PARTICIPANT: self.visit.participant,
            study.SESSION: self.visit.session,
            study.PROTOCOL: protocol_name,
            study.PATHLENGTH_FACTOR: ",".join(str(float(factor)) for factor in factors),
        }
        if (protocol := self.protocols[protocol_name]).is_cued_by_markers:
            rules = dataclasses.asdict(protocol.markers)
            metadata[study.TRIAL_RULES] = json.dumps({k: v for k, v in rules.items() if v})
        return RunRecorder(path, {key: text for key, text in metadata.items() if text})

    def _cautions(self, protocol: Protocol, newest: Chunk) -> list[str]:
        cautions = []
        if not self.visit.participant:
            cautions.append("This run has no participant code, so nothing tells whose it is.")
        if self.monitor.origin is Origin.REPLAYED and not protocol.is_cued_by_markers:
            cautions.append("A replay cannot follow cues, so this run's labels mean nothing.")
        size = newest.values[0].nbytes * newest.rate * protocol.duration
        needed, free = _DISK_FACTOR * size + _DISK_MARGIN, shutil.disk_usage(self.folder.root).free
        if free < needed:
            room = f"{free / 1e6:.1f} MB free, and this run needs about {needed / 1e6:.0f} MB"
            cautions.append(f"The disk has {room}. Make room now.")
        return cautions

    def recover(self) -> None:
        """Make recordings of the runs that a crash or a full disk left unsaved."""
        if self._recovery is None:
            if self.calibration and not self.is_recording and self.calibration.recorder.problem:
                self.calibration = None
            self._recovery = Recovery(self.folder.paths(RECORDINGS, journal.SUFFIX))

    def train(
        self,
        recordings: Sequence[str],
        method: str,
        compare: Sequence[str] = (),
        update: str = "",
        mix: bool = False,
    ) -> TrainingJob:
        """`update` names a model to add the trials to. Several people's data needs `mix`."""
        if self.job and self.job.is_running:
            raise NirsBciError("training is already under way")
        runs = [self.catalogue.run(self.folder.find(RECORDINGS, name)) for name in recordings]
        earlier = self.catalogue.model(self.folder.find(MODELS, update)) if update else None
        order = order_training(self.folder, runs, earlier, method, compare, mix)
        protocols = [self.protocols[run.protocol] for run in runs if run.protocol in self.protocols]
        protocol = next(iter(protocols), self.protocols[self.protocols.current])
        length = protocol.task_duration if protocol.is_cued_by_markers else None
        self.job = TrainingJob(dataclasses.replace(order, task_duration=length))
        self._model_awaited = True
        return self.job

    def use_model(self, name: str, mix: bool = False) -> None:
        """Another person's model needs `mix`."""
        path = self.folder.find(MODELS, name)
        owners = self.catalogue.model(path).people
        if self._are_others(owners) and not mix:
            raise NirsBciError(
                f"{name} is a model of {listed(owners)}, but the participant is "
                f"{self.visit.participant}; change the participant, or allow mixing people"
            )
        self._load(path)

    def _load_unasked(self, path: Path) -> None:
        owners = self.catalogue.model(path).people
        if self._are_others(owners):
            self.tell(False, f"{path.name} is saved, but not loaded: it is of {listed(owners)}.")
        else:
            self._load(path)

    def _load(self, path: Path) -> None:
        self.enable_switch.disable_because("a model was loaded")  # Nobody knows yet what it does.
        self.model.load(path)

    def participant_view(self) -> Json:
        run = self.calibration if isinstance(self.calibration, CuedRun) else None
        return participant_view(run, self.monitor, self.protocols.task_named)

    def view(self) -> Json:
        shown = self.monitor.view()
        owners = self._owners_of(self._loaded_models(shown))
        series = self._series if self._series_name[0] == self.visit else []
        return {
            **shown,
            "visit": self.visit._asdict(),
            "strangers": owners if self._are_others(owners) and not self.model.is_changing else (),
            "light": self._light.levels() if self.has_light else None,
            "knows_optodes": self.has_light and self._light.knows_optodes,
            "participant": self.participant_view(),
            "run": self.calibration.view() if self.calibration else None,
            "protocol": self.protocols.current,
            "suggested_runs": [run.view()["file"] for run in series if run.is_complete],
            "training": self.job.status if self.job else None,
            "model_in_use": self.model.name,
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
