"""The decoder node: samples in, decisions and commands out."""

import hashlib
import time
import warnings
from typing import Any

from nirs_bci_core import topics
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.files import user_path
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin
from nirs_bci_core.messages import ChunkReader, read_marker, set_stamp
from nirs_bci_core.montage import Kind
from nirs_bci_core.node import EVENTS_QOS, SAMPLES_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model_file import load_model
from nirs_bci_decoder.pipeline.pipeline import Pipeline, RequestedCommand
from nirs_bci_decoder.selection.outputs import CommanderWatch
from nirs_bci_decoder.selection.select import SelectionView
from nirs_bci_decoder.training_data.provenance import people_of
from nirs_bci_msgs.msg import (
    Decision,
    Eeg,
    GoalReport,
    Hemoglobin,
    Marker,
    MentalCommand,
    Permit,
    Selection,
)
from nirs_bci_msgs.srv import LoadModel

_SILENCE = 3.0


class DecoderNode(BciNode):
    settings_class = DecoderSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("decoder", **options)
        self._settings = self.read_settings(DecoderSettings)
        self._reader = ChunkReader()
        self._lag_meter = LagMeter()
        self._pipeline: Pipeline | None = None
        self._model_file = self._model_digest = ""
        self._subscription: Any = None
        self._subscribed_kind: Kind | None = None
        self._newest: Chunk | None = None
        self._heard_at = time.monotonic()
        self._refusal = ""
        self._lag = 0.0
        self._command = MentalCommand()
        self._commands = self.create_publisher(MentalCommand, topics.COMMAND, EVENTS_QOS)
        self._decisions = self.create_publisher(Decision, topics.DECISION, SAMPLES_QOS)
        self._selection = self.create_publisher(Selection, topics.SELECTION, EVENTS_QOS)
        self._commander = CommanderWatch()
        if self._settings.mode == "select":
            self.create_subscription(Permit, topics.PERMIT, self._on_permit, EVENTS_QOS)
            self.create_subscription(GoalReport, topics.GOAL, self._on_goal, EVENTS_QOS)
        # The only one is the decoder's `channel_warning`, which is logged.
        warnings.simplefilter("ignore", NirsBciWarning)
        self._channel_warning = ""
        self.create_subscription(Marker, topics.MARKER, self._on_marker, EVENTS_QOS)
        self.create_service(LoadModel, topics.LOAD_MODEL_SERVICE, self._on_load_model)
        if self._settings.model:
            self._load(self._settings.model)
        else:
            self._listen_to(Kind.HEMOGLOBIN)

    def _load(self, path: str) -> str:
        pipeline = Pipeline(load_model(user_path(path)), self._settings)
        digest = hashlib.sha256(user_path(path).read_bytes()).hexdigest()
        model = pipeline.model
        if self._newest is not None and time.monotonic() - self._heard_at < _SILENCE:
            pipeline.decoder.check_fits(self._newest)
        self._pipeline, self._model_file, self._refusal = pipeline, path, ""
        self._model_digest = digest
        self._thresholds = model.method.thresholds().tolist()
        self._listen_to(model.signature.kind)
        summary = f"loaded {path}: {pipeline.describe()}"
        self.get_logger().info(summary)
        if not pipeline.warning:
            return summary
        self.get_logger().warning(pipeline.warning)
        return f"{summary}. Warning: {pipeline.warning}"

    def _unload(self) -> str:
        """One fault freezes the outputs at once, and the silence after it keeps them so."""
        if self._pipeline is not None:
            fault = MentalCommand(fault="the model was unloaded")
            self._commands.publish(self._stamped(fault, self.get_clock().now().nanoseconds / 1e9))
            self.get_logger().info(f"unloaded {self._model_file}")
        self._pipeline, self._model_file, self._refusal = None, "", ""
        return "no model is loaded"

    def _listen_to(self, kind: Kind) -> None:
        if kind is self._subscribed_kind:
            return
        if self._subscription is not None:
            self.destroy_subscription(self._subscription)
        self._subscribed_kind = kind
        self._subscription = self.create_subscription(
            Eeg if kind is Kind.EEG else Hemoglobin,
            topics.samples(self._settings.device, kind),
            self._on_samples,
            SAMPLES_QOS,
        )

    def _on_load_model(self, request: Any, response: Any) -> Any:
        try:
            response.message = self._load(request.path) if request.path else self._unload()
            response.success = True
            self.publish_diagnostics()
        except NirsBciError as error:
            response.message = str(error)
        return response

    def _on_marker(self, message: Any) -> None:
        if self._pipeline and self._newest and (cue := read_marker(message, self._newest)):
            self._pipeline.mark(cue)

    def _on_permit(self, permit: Any) -> None:
        self._commander.hear_permit(permit.state, permit.valid_for, time.monotonic())
        self._pass_on_output_state()

    def _on_goal(self, report: Any) -> None:
        self._commander.hear_goal(report.state, time.monotonic())
        self._pass_on_output_state()

    def _pass_on_output_state(self) -> None:
        if self._pipeline:
            self._pipeline.set_output_state(self._commander.output_state(time.monotonic()))

    def _on_samples(self, message: Any, info: MessageInfo) -> None:
        self._heard_at = time.monotonic()
        self._lag = self._lag_meter.measure(info, message.stream_id)
        pipeline = self._pipeline
        self._pass_on_output_state()
        try:
            self._newest = chunk = self._reader.read(message)
            if pipeline is None:
                return
            outcome = pipeline.push(chunk)
        except NirsBciError as error:
            self._refusal = str(error)
            self._commands.publish(MentalCommand(header=message.header, fault=self._refusal))
            return
        self._refusal = ""
        newest = chunk.stamp_of(chunk.next_sample - 1)
        origin = effective_origin(chunk.origin, newest, info, sim_time=self.uses_sim_time)
        for sample, request in outcome.requests:
            self._publish_command(pipeline, request, chunk.stamp_of(sample), origin)
        for step in outcome.steps:
            self._publish_decision(pipeline, step, chunk, origin)
        if isinstance(outcome.view, SelectionView) and outcome.steps:
            self._publish_selection(outcome.view, outcome.steps[-1].sample, chunk, origin)
        if pipeline.decoder.channel_warning != self._channel_warning:
            self._channel_warning = pipeline.decoder.channel_warning
            if self._channel_warning:
                self.get_logger().warning(self._channel_warning)

    def _publish_command(
        self, pipeline: Pipeline, request: RequestedCommand, stamp: float, origin: Origin
    ) -> None:
        message = self._command  # Making one anew would delay every command.
        message.command, message.label, message.warming_up, message.fault = request
        message.origin, message.lag = int(origin), self._lag
        message.decoding_id = pipeline.decoding_id
        self._commands.publish(self._stamped(message, stamp))

    def _publish_decision(
        self, pipeline: Pipeline, step: Step, chunk: Chunk, origin: Origin
    ) -> None:
        decision = Decision(
            origin=int(origin),
            stream_id=chunk.stream_id,
            sample=step.sample,
            label=step.label,
            labels=list(pipeline.model.labels),
            evidence=step.evidence.astype(float).tolist(),
            thresholds=self._thresholds,
            reason=str(step.reason),
        )
        self._decisions.publish(self._stamped(decision, chunk.stamp_of(step.sample)))

    def _publish_selection(
        self, view: SelectionView, sample: int, chunk: Chunk, origin: Origin
    ) -> None:
        selection = Selection(
            origin=int(origin), stream_id=chunk.stream_id, sample=sample, **vars(view)
        )
        self._selection.publish(self._stamped(selection, chunk.stamp_of(sample)))

    def _stamped(self, message: Any, stamp: float) -> Any:
        set_stamp(message.header.stamp, stamp)
        message.header.frame_id = self._settings.device
        return message

    def diagnose(self) -> Diagnosis:
        pipeline = self._pipeline
        if pipeline is None:
            return Diagnosis(Level.WARN, "no model is loaded; calibrate, or set 'model'")
        values = {
            "model": pipeline.describe(),
            "file": self._model_file,
            "sha256": self._model_digest,
            "people": ",".join(people_of(pipeline.model.trained_on)),
            "warning": pipeline.warning,
            "channels": pipeline.decoder.channel_warning,
            "cue": pipeline.cue,
            "restarts": max(0, pipeline.decoder.starts - 1),
            "lag": f"{self._lag:.3f}",
        }
        if self._refusal or pipeline.request.fault:
            return Diagnosis(Level.ERROR, self._refusal or pipeline.request.fault, values)
        if pipeline.warning:
            return Diagnosis(Level.WARN, pipeline.warning, values)
        if time.monotonic() - self._heard_at > _SILENCE:
            return Diagnosis(Level.WARN, f"no data on {self._subscription.topic_name}", values)
        if not pipeline.gives_commands:
            return Diagnosis(Level.WARN, "no task is mapped to a command; set 'commands'", values)
        state = "warming up" if pipeline.request.warming_up else "decoding"
        return Diagnosis(Level.OK, state, values)
