"""The decoder node: samples in, decisions and commands out."""

import hashlib
import time
import warnings
from typing import Any

from nirs_bci_core import topics
from nirs_bci_core.chunk import Chunk, new_id
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.files import user_path
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin
from nirs_bci_core.messages import ChunkReader, read_marker, set_stamp
from nirs_bci_core.montage import Kind
from nirs_bci_core.node import EVENTS_QOS, SAMPLES_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.dialogue_interface import REHEARSALS, DialogueInterface
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model_file import load_model
from nirs_bci_decoder.pipeline.decoder import Decoder
from nirs_bci_decoder.pipeline.pipeline import Pipeline, RequestedCommand
from nirs_bci_decoder.selection.select import SelectMode
from nirs_bci_decoder.selection.switches import EegSwitch
from nirs_bci_decoder.training_data.provenance import people_of
from nirs_bci_msgs.msg import Decision, Eeg, Hemoglobin, Marker, MentalCommand
from nirs_bci_msgs.srv import LoadModel

_SILENCE = 3.0
_TICK = 0.05  # Seconds between two commands while a switch is used without samples.


class DecoderNode(BciNode):
    settings_class = DecoderSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("decoder", **options)
        self._settings = settings = self.read_settings(
            DecoderSettings, on_change=lambda new: self._dialogue.set_learning(new.learning)
        )
        self._reader = ChunkReader()
        self._lag_meter = LagMeter()
        self._pipeline: Pipeline | None = None
        self._model_file = self._model_digest = ""
        self._subscription: Any = None
        self._subscribed_kind: Kind | None = None
        self._newest: Chunk | None = None
        self._heard_at = self._accepted_at = time.monotonic()
        self._rehearsal_id: int | None = None  # The last stream's, if it was not live.
        self._refusal = ""
        self._lag = 0.0
        self._command = MentalCommand()
        self._commands = self.create_publisher(MentalCommand, topics.COMMAND, EVENTS_QOS)
        self._decisions = self.create_publisher(Decision, topics.DECISION, SAMPLES_QOS)
        self._dialogue: DialogueInterface = DialogueInterface(self, settings)
        self._switch_id: int | None = None  # The `decoding_id` while a switch works alone.
        self._eeg = self._listen_to_eeg() if settings.eeg_model else None
        self._eeg_reader, self._eeg_refusal = ChunkReader(), ""
        self._eeg_switch: EegSwitch | None = None
        self._origin = Origin.UNKNOWN
        # The only one is the decoder's `channel_warning`, which is logged.
        warnings.simplefilter("ignore", NirsBciWarning)
        self._channel_warning = ""
        self.create_subscription(Marker, topics.MARKER, self._on_marker, EVENTS_QOS)
        self.create_service(LoadModel, topics.LOAD_MODEL_SERVICE, self._on_load_model)
        self.create_steady_timer(_TICK if settings.has_switch else _SILENCE, self._on_tick)
        if settings.model:
            self._load(settings.model)
        else:
            self._listen_to(Kind.HEMOGLOBIN)
            self._use(None, "")

    def close(self) -> None:
        self._dialogue.use(None)

    def _use(self, pipeline: Pipeline | None, path: str) -> None:
        self._pipeline, self._model_file, self._refusal = pipeline, path, ""
        self._switch_id = self._rehearsal_id = None
        self._accepted_at = self._heard_at
        mode = pipeline.selection if pipeline else None
        if mode is None and self._settings.has_switch:
            mode = SelectMode(None, self._settings, {})
        mode = mode if isinstance(mode, SelectMode) else None
        self._eeg_switch = mode.add_eeg(self._eeg.model) if mode and self._eeg else None
        self._dialogue.use(mode, user_path(path) if path else None)

    def _load(self, path: str) -> str:
        pipeline = Pipeline(load_model(user_path(path)), self._settings)
        digest = hashlib.sha256(user_path(path).read_bytes()).hexdigest()
        model = pipeline.model
        if self._newest is not None and time.monotonic() - self._heard_at < _SILENCE:
            pipeline.decoder.check_fits(self._newest)
        self._use(pipeline, path)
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
            self._commands.publish(self._stamped(fault, time.time()))
            self.get_logger().info(f"unloaded {self._model_file}")
        self._use(None, "")  # A switch alone also begins anew, since the person may be another.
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

    def _listen_to_eeg(self) -> Decoder:
        device, model = self._settings.eeg_device, load_model(user_path(self._settings.eeg_model))
        if model.signature.kind is not Kind.EEG:
            raise NirsBciError(f"'eeg_model' must be trained on EEG: {self._settings.eeg_model}")
        self.create_subscription(Eeg, topics.eeg(device), self._on_eeg, SAMPLES_QOS)
        return Decoder(model, f"the device '{device}'")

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

    def _on_samples(self, message: Any, info: MessageInfo) -> None:
        self._heard_at = time.monotonic()
        self._lag = self._lag_meter.measure(info, message.stream_id)
        pipeline, dialogue = self._pipeline, self._dialogue
        try:
            self._newest = chunk = self._reader.read(message)
            if pipeline is None:
                return
            self._origin = origin = self._origin_of(chunk, info)
            if self._settings.lights and origin is Origin.LIVE:
                raise NirsBciError("'lights' is for replayed data, and this data is live")
            if origin is Origin.LIVE and self._rehearsal_id not in (None, chunk.stream_id):
                # A rehearsal's lessons, checks and last pick are not the person's.
                pipeline = Pipeline(pipeline.model, self._settings)
                self._use(pipeline, self._model_file)
            self._rehearsal_id = chunk.stream_id if origin in REHEARSALS else None
            if self._switch_id is not None:
                pipeline.decoder.check_fits(chunk)
                self._switch_id = None
                pipeline.selection.restart()
            dialogue.prepare(origin)
            outcome = pipeline.push(chunk)
        except NirsBciError as error:
            self._refusal = str(error)
            self._commands.publish(MentalCommand(header=message.header, fault=self._refusal))
            return
        self._refusal, self._accepted_at = "", self._heard_at
        dialogue.publish_events(chunk.stamp_of(chunk.next_sample - 1))
        for sample, request in outcome.requests:
            self._publish_command(request, pipeline.decoding_id, chunk.stamp_of(sample), origin)
        for step in outcome.steps:
            self._publish_decision(pipeline, step, chunk, origin)
        if outcome.steps:
            sample = outcome.steps[-1].sample
            dialogue.publish_view(chunk.stamp_of(sample), chunk.stream_id, sample)
        if pipeline.decoder.channel_warning != self._channel_warning:
            self._channel_warning = pipeline.decoder.channel_warning
            if self._channel_warning:
                self.get_logger().warning(self._channel_warning)

    def _on_eeg(self, message: Any, info: MessageInfo) -> None:
        try:
            chunk = self._eeg_reader.read(message)
            steps, self._eeg_refusal = self._eeg.push(chunk) if self._eeg else [], ""
        except NirsBciError as error:
            self._eeg_refusal = str(error)
            return
        # A command carries one origin, so a replay must not help to make a live one.
        if self._eeg_switch and self._origin_of(chunk, info) in (Origin.LIVE, self._origin):
            for step in steps:
                self._eeg_switch.hear(self._dialogue.now(), step)

    def _on_tick(self) -> None:
        """Without samples a switch goes on alone. A model that lacks them leaves it only speech."""
        now, dialogue, mode = time.monotonic(), self._dialogue, self._dialogue.mode
        if mode is None or (self._pipeline and now - self._accepted_at < _SILENCE):
            return
        if mode.switch is None:
            dialogue.end_question("the signal was lost")
            return
        if self._switch_id is None:
            self._switch_id, self._lag = new_id(), 0.0
            self._origin = Origin.UNKNOWN if self._pipeline else Origin.LIVE
            mode.restart()
        dialogue.prepare(self._origin)
        if self._pipeline:
            fault = self._refusal or self._no_data()
            request = RequestedCommand(mode.advance_untrusted(now), fault=fault)
        else:
            request = RequestedCommand(mode.advance(now))
        stamp = time.time()
        dialogue.publish_events(stamp)
        self._publish_command(request, self._switch_id, stamp, self._origin)
        dialogue.publish_view(stamp)

    def _origin_of(self, chunk: Chunk, info: MessageInfo) -> Origin:
        newest = chunk.stamp_of(chunk.next_sample - 1)
        return effective_origin(chunk.origin, newest, info)

    def _no_data(self) -> str:
        return f"no data on {self._subscription.topic_name}"

    def _publish_command(
        self, request: RequestedCommand, decoding_id: int, stamp: float, origin: Origin
    ) -> None:
        message = self._command  # Making one anew would delay every command.
        message.command, message.label, message.warming_up, message.fault = request
        message.origin, message.lag, message.decoding_id = int(origin), self._lag, decoding_id
        self._commands.publish(self._stamped(message, stamp))
        self._dialogue.note_command(request.command)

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

    def _stamped(self, message: Any, stamp: float) -> Any:
        set_stamp(message.header.stamp, stamp)
        message.header.frame_id = self._settings.device
        return message

    def diagnose(self) -> Diagnosis:
        pipeline = self._pipeline
        if self._dialogue.menu_error and pipeline is None:
            return Diagnosis(Level.WARN, self._dialogue.menu_error)
        if pipeline is None and self._settings.has_switch:
            return Diagnosis(Level.OK, "choosing by the switch alone")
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
        if warning := pipeline.warning or self._dialogue.menu_error or self._eeg_refusal:
            return Diagnosis(Level.WARN, warning, values)
        if time.monotonic() - self._heard_at > _SILENCE:
            return Diagnosis(Level.WARN, self._no_data(), values)
        if not pipeline.gives_commands:
            return Diagnosis(Level.WARN, "no task is mapped to a command; set 'commands'", values)
        state = "warming up" if pipeline.request.warming_up else "decoding"
        return Diagnosis(Level.OK, state, values)
