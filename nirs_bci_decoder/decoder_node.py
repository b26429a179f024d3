"""The decoder node: samples in, decisions and commands out."""

import time
from typing import Any

from nirs_bci_core import topics
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import user_path
from nirs_bci_core.freshness import LagMeter, MessageInfo, effective_origin
from nirs_bci_core.messages import ChunkReader, set_stamp
from nirs_bci_core.montage import Kind
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, SAMPLES_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.model_file import load_model
from nirs_bci_decoder.pipeline.pipeline import Commanding, Intent
from nirs_bci_decoder.selection.menu import MenuView
from nirs_bci_msgs.msg import Decision, Eeg, Hemoglobin, MentalCommand, Menu
from nirs_bci_msgs.srv import LoadModel

_SILENCE = 3.0


class DecoderNode(BciNode):
    settings_class = DecoderSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("decoder", **options)
        self._settings = self.read_settings(DecoderSettings)
        self._reader = ChunkReader()
        self._lag_meter = LagMeter()
        self._commanding: Commanding | None = None
        self._model_file = ""
        self._subscription: Any = None
        self._subscribed_kind: Kind | None = None
        self._newest: Chunk | None = None
        self._heard_at = time.monotonic()
        self._refusal = ""
        self._lag = 0.0
        self._commands = self.create_publisher(MentalCommand, topics.COMMAND, EVENTS_QOS)
        self._decisions = self.create_publisher(Decision, topics.DECISION, SAMPLES_QOS)
        self._menu = self.create_publisher(Menu, topics.MENU, NEWEST_QOS)
        self.create_service(LoadModel, topics.LOAD_MODEL_SERVICE, self._on_load_model)
        if self._settings.model:
            self._load(self._settings.model)
        else:
            self._listen_to(Kind.HEMOGLOBIN)

    def _load(self, path: str) -> str:
        commanding = Commanding(load_model(user_path(path)), self._settings)
        model = commanding.model
        if self._newest is not None and time.monotonic() - self._heard_at < _SILENCE:
            commanding.decoder.check_fits(self._newest)
        self._commanding, self._model_file, self._refusal = commanding, path, ""
        self._thresholds = model.method.thresholds().tolist()
        self._listen_to(model.signature.kind)
        summary = f"loaded {path}: {commanding.describe()}"
        self.get_logger().info(summary)
        return summary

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
            response.message, response.success = self._load(request.path), True
        except NirsBciError as error:
            response.message = str(error)
        return response

    def _on_samples(self, message: Any, info: MessageInfo) -> None:
        self._heard_at = time.monotonic()
        self._lag = self._lag_meter.measure(info, message.stream_id)
        commanding = self._commanding
        try:
            self._newest = chunk = self._reader.read(message)
            if commanding is None:
                return
            outcome = commanding.push(chunk)
        except NirsBciError as error:
            self._refusal = str(error)
            self._commands.publish(MentalCommand(header=message.header, fault=self._refusal))
            return
        self._refusal = ""
        newest = chunk.stamp_of(chunk.next_sample - 1)
        origin = effective_origin(chunk.origin, newest, info, sim_time=self.uses_sim_time)
        for sample, intent in outcome.intents:
            self._publish_command(commanding, intent, chunk.stamp_of(sample), origin)
        for step in outcome.steps:
            self._publish_decision(commanding, step, chunk, origin)
        if outcome.menu and outcome.steps:
            self._publish_menu(commanding, outcome.menu, chunk.stamp_of(outcome.steps[-1].sample))

    def _publish_command(
        self, commanding: Commanding, intent: Intent, stamp: float, origin: Origin
    ) -> None:
        fields = {"origin": int(origin), "decoding_id": commanding.decoding_id, "lag": self._lag}
        self._commands.publish(self._stamped(MentalCommand(**intent._asdict(), **fields), stamp))

    def _publish_decision(
        self, commanding: Commanding, step: Step, chunk: Chunk, origin: Origin
    ) -> None:
        decision = Decision(
            origin=int(origin),
            stream_id=chunk.stream_id,
            sample=step.sample,
            label=step.label,
            labels=list(commanding.model.labels),
            evidence=step.evidence.astype(float).tolist(),
            thresholds=self._thresholds,
            reason=step.reason,
        )
        self._decisions.publish(self._stamped(decision, chunk.stamp_of(step.sample)))

    def _publish_menu(self, commanding: Commanding, view: MenuView, stamp: float) -> None:
        menu = Menu(items=list(self._settings.menu_items), task=commanding.menu_task, **vars(view))
        self._menu.publish(self._stamped(menu, stamp))

    def _stamped(self, message: Any, stamp: float) -> Any:
        set_stamp(message.header.stamp, stamp)
        message.header.frame_id = self._settings.device
        return message

    def diagnose(self) -> Diagnosis:
        commanding = self._commanding
        if commanding is None:
            return Diagnosis(Level.WARN, "no model is loaded; calibrate, or set 'model'")
        values = {
            "model": commanding.describe(),
            "file": self._model_file,
            "restarts": max(0, commanding.decoder.starts - 1),
            "lag": f"{self._lag:.3f}",
        }
        if self._refusal or commanding.intent.fault:
            return Diagnosis(Level.ERROR, self._refusal or commanding.intent.fault, values)
        if time.monotonic() - self._heard_at > _SILENCE:
            return Diagnosis(Level.WARN, f"no data on {self._subscription.topic_name}", values)
        if not commanding.gives_commands:
            return Diagnosis(Level.WARN, "no task is mapped to a command; set 'commands'", values)
        state = "warming up" if commanding.intent.warming_up else "decoding"
        return Diagnosis(Level.OK, state, values)
