"""The driver node: one device's samples, markers and signal quality."""

import dataclasses
import time
import warnings
from typing import Any

from nirs_bci_core import topics
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.labels import plain_label
from nirs_bci_core.light_messages import fill_light
from nirs_bci_core.messages import fill_message, set_stamp, stamp_seconds
from nirs_bci_core.montage import Kind
from nirs_bci_core.node import EVENTS_QOS, SAMPLES_QOS, BciNode
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.driver_settings import DriverSettings
from nirs_bci_driver.health import with_quality
from nirs_bci_driver.hemoglobin import HemoglobinConverter
from nirs_bci_driver.sources.base import Mark, create_source
from nirs_bci_driver.sources.simulated import Simulated
from nirs_bci_msgs.msg import Eeg, Hemoglobin, Light, Marker, Selection, Shown, SignalQuality

_LOOK_PERIOD = 0.05
_SHOWN_PERIOD = 0.1
# Seconds for a subscriber to find our other topics, and to take our last messages.
_DISCOVERY_TIME = 0.3


class DriverNode(BciNode):
    settings_class = DriverSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("driver", **options)
        self._settings = settings = self.read_settings(DriverSettings)
        with warnings.catch_warnings(record=True) as caught:
            self._source = source = create_source(settings)
        for warning in caught:
            self.get_logger().warning(str(warning.message))
        self._converter = HemoglobinConverter(settings)
        self._newest: Chunk | None = None
        self._judged: Chunk | None = None
        kind = Kind.EEG if source.is_eeg else Kind.HEMOGLOBIN
        self._samples = self.create_publisher(
            Eeg if source.is_eeg else Hemoglobin, topics.samples(settings.device, kind), SAMPLES_QOS
        )
        self._markers = self.create_publisher(Marker, topics.MARKER, EVENTS_QOS)
        if not source.is_eeg:
            self._light = self.create_publisher(Light, topics.light(settings.device), SAMPLES_QOS)
            topic = topics.quality(settings.device)
            self._quality = self.create_publisher(SignalQuality, topic, EVENTS_QOS)
            self.create_steady_timer(settings.quality_period, self._publish_quality)
        if isinstance(source, Simulated):
            self._participant = source
            self.create_subscription(Marker, topics.MARKER, self._on_marker, EVENTS_QOS)
            self.create_subscription(Selection, topics.SELECTION, self._on_selection, EVENTS_QOS)
            self._shown = self.create_publisher(Shown, topics.SHOWN, EVENTS_QOS)
            self._shown_at = 0.0
        wanted = settings.wait_for_subscribers
        self._subscribers_needed = source.subscribers_needed if wanted is None else wanted
        self._start_at: float | None = None if self._subscribers_needed else 0.0
        self._has_started = False
        self._arrival = self.create_guard_condition(self._pass_on)
        self._timer = self.create_steady_timer(_LOOK_PERIOD, self._on_timer)

    def _on_timer(self) -> None:
        if self._source.has_ended:
            self.finished = not self._settings.stay
            self._timer.cancel()
        elif self._has_started or self._start_if_heard():
            self._pass_on()

    def _start_if_heard(self) -> bool:
        if self._samples.get_subscription_count() < self._subscribers_needed:
            self._start_at = None
        elif self._start_at is None:
            self._start_at = time.monotonic() + _DISCOVERY_TIME
        elif time.monotonic() >= self._start_at:
            self._source.start(self._arrival.trigger)
            self._has_started = True
        return self._has_started

    def _pass_on(self) -> None:
        for item in self._source.read(time.time()):
            if isinstance(item, Mark):
                self._publish_marker(item)
            else:
                self._newest = chunk = self._converter.push(item)
                message = fill_message(self._samples.msg_type(), chunk, self._settings.device)
                self._samples.publish(message)
                self._publish_light(item)
        wait = _DISCOVERY_TIME if self._source.has_ended else self._source.next_read()
        if wait is None:
            self._timer.cancel()
        else:
            self._timer.timer_period_ns = round(wait * 1e9)
            self._timer.reset()

    def _publish_light(self, chunk: Chunk) -> None:
        if chunk.kind not in (Kind.LIGHT, Kind.OPTICAL_DENSITY):
            return
        if self._light.get_subscription_count():
            settings = self._settings
            montage = chunk.montage.with_separation(settings.separation)
            chunk = dataclasses.replace(chunk, montage=montage)
            self._light.publish(
                fill_light(Light(), chunk, settings.device, settings.pathlength_factor)
            )

    def _publish_marker(self, mark: Mark) -> None:
        marker = Marker(
            origin=int(mark.origin),
            stream_id=mark.stream_id,
            onset=float(mark.event.onset),
            duration=float(mark.event.duration),
            label=plain_label(mark.event.label),
        )
        self._markers.publish(self._stamped(marker, mark.stamp))

    def _publish_quality(self) -> None:
        chunk = self._newest
        if chunk is None or chunk is self._judged or not (quality := self._converter.quality()):
            return
        self._judged = chunk
        message = SignalQuality(
            origin=int(chunk.origin),
            channel_names=list(chunk.montage.names),
            **{name: values.tolist() for name, values in vars(quality).items()},
        )
        self._quality.publish(self._stamped(message, chunk.stamp_of(chunk.next_sample - 1)))

    def _stamped(self, message: Any, stamp: float) -> Any:
        set_stamp(message.header.stamp, stamp)
        message.header.frame_id = self._settings.device
        return message

    def _on_marker(self, marker: Any) -> None:
        event = Event(marker.onset, marker.duration, marker.label)
        stamp = stamp_seconds(marker.header.stamp)
        self._participant.hear_marker(Mark(event, marker.stream_id, stamp, Origin(marker.origin)))

    def _on_selection(self, selection: Any) -> None:
        if selection.header.frame_id not in ("", self._settings.device):
            return
        is_choosing = self._participant.see_selection(selection)
        if is_choosing and time.monotonic() - self._shown_at >= _SHOWN_PERIOD:
            self._shown_at = time.monotonic()
            shown = Shown(origin=int(Origin.SIMULATED), display="the simulated participant")
            self._shown.publish(self._stamped(shown, time.time()))

    def diagnose(self) -> Diagnosis:
        if self._start_at is None:
            needed, topic = self._subscribers_needed, self._samples.topic_name
            return Diagnosis(Level.WARN, f"waiting for {needed} subscriber(s) on {topic}")
        return with_quality(self._source.diagnose(), self._newest, self._converter.quality())

    def close(self) -> None:
        self._source.close()
