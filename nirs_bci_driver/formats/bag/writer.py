"""MCAP bags as Jazzy's rosbag2 writes them, with version 9 of its metadata."""

import secrets
import shutil
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from nirs_bci_core import __version__, topics
from nirs_bci_core.chunk import new_id
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import atomic_path, os_reason
from nirs_bci_core.messages import chunk_fields
from nirs_bci_core.montage import Kind
from nirs_bci_core.optional import require
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.bag import typestore
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.timing import stream_time

_MESSAGE_SPAN = 0.1  # Seconds of samples in a message, so that a played bag flows like a device.
_FOREVER = {"sec": 9223372036, "nsec": 854775807}


class BagWriter:
    """Writes a new bag message by message. All that was flushed survives a kill."""

    def __init__(self, folder: Path, name: str = "") -> None:
        """`name` is that of the bag, if the folder is yet to be renamed."""
        refuse_existing(folder)
        mcap = require("mcap.writer")
        typestore.typestore()
        self.folder = folder
        self.path = folder / f"{name or folder.resolve().name}_0.mcap"
        self.counts: Counter[str] = Counter()
        self._topics: dict[str, dict[str, Any]] = {}
        self._channels: dict[str, int] = {}
        self._schemas: dict[str, int] = {}
        self._first = self._last = 0
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb")
        except OSError as error:
            raise NirsBciError(f"cannot write {folder}: {os_reason(error)}") from error
        # An older mcap cannot end a chunk on request, and would hold messages back.
        self._mcap = mcap.Writer(self._file, use_chunking=hasattr(mcap.Writer, "flush"))
        self._mcap.start("ros2", f"nirs_bci {__version__}")
        self.flush()

    def add_topic(self, topic: str, type_name: str, reliable: bool = True) -> None:
        if type_name not in self._schemas:
            text = typestore.definition(type_name).encode()
            self._schemas[type_name] = self._mcap.register_schema(type_name, "ros2msg", text)
        profiles, digest = [_qos(reliable)], typestore.type_hash(type_name)
        about = {"offered_qos_profiles": _yaml(profiles), "topic_type_hash": digest}
        schema = self._schemas[type_name]
        self._channels[topic] = self._mcap.register_channel(topic, "cdr", schema, about)
        self._topics[topic] = {
            "name": topic,
            "type": type_name,
            "serialization_format": "cdr",
            "offered_qos_profiles": profiles,
            "type_description_hash": digest,
        }

    def write(self, topic: str, nanoseconds: int, data: bytes) -> None:
        """The time of arrival never falls, so that a player keeps the order."""
        self._last = max(self._last, nanoseconds)
        if not self.counts:
            self._first = self._last
        self._mcap.add_message(self._channels[topic], self._last, data, self._last)
        self.counts[topic] += 1

    def flush(self) -> None:
        getattr(self._mcap, "flush", self._file.flush)()

    def close(self) -> None:
        metadata = self._metadata()
        with self._file:
            self._mcap.add_metadata("rosbag2", {"serialized_metadata": _yaml(metadata)})
            self._mcap.finish()
        with atomic_path(self.folder / "metadata.yaml") as partial:
            partial.write_text(_yaml({"rosbag2_bagfile_information": metadata}), encoding="utf-8")

    def _metadata(self) -> dict[str, Any]:
        span = {
            "duration": {"nanoseconds": self._last - self._first},
            "starting_time": {"nanoseconds_since_epoch": self._first},
            "message_count": self.counts.total(),
        }
        return {
            "version": 9,
            "storage_identifier": "mcap",
            **span,
            "topics_with_message_count": [
                {"topic_metadata": about, "message_count": self.counts[topic]}
                for topic, about in self._topics.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self.path.name],
            "files": [{"path": self.path.name, **span}],
            "custom_data": None,
            "ros_distro": "jazzy",
        }


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _yaml(value: Any) -> str:
    return yaml.dump(value, Dumper=_Dumper, sort_keys=False)


def _qos(reliable: bool) -> dict[str, Any]:
    """Always volatile: a replayed command must never be latched."""
    return {
        "history": "keep_last",
        "depth": 1000,
        "reliability": "reliable" if reliable else "best_effort",
        "durability": "volatile",
        "deadline": _FOREVER,
        "lifespan": _FOREVER,
        "liveliness": "automatic",
        "liveliness_lease_duration": _FOREVER,
        "avoid_ros_namespace_conventions": False,
    }


def refuse_existing(path: Path) -> None:
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise NirsBciError(f"{path} exists, and a bag is never overwritten; choose another name")


def write(recording: Recording, path: Path) -> None:
    """Write the topics that the driver would publish: light becomes hemoglobin.

    A name that ends in .mcap gets that one file, and any other a folder with metadata.yaml.
    """
    refuse_existing(path)
    if not path.parent.is_dir():
        raise NirsBciError(f"cannot write {path}: there is no folder {path.parent}")
    if recording.kind in (Kind.LIGHT, Kind.OPTICAL_DENSITY):
        recording = to_hemoglobin(recording)
    target = path.resolve()
    partial = target.with_name(f".partial-{secrets.token_hex(4)}")
    try:
        writer = BagWriter(partial, target.name)
        try:
            _write_messages(recording, writer)
        finally:
            writer.close()
        (writer.path if path.suffix.lower() == ".mcap" else partial).rename(target)
    except OSError as error:
        raise NirsBciError(f"cannot write {path}: {os_reason(error)}") from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _write_messages(recording: Recording, writer: BagWriter) -> None:
    device, rate = topics.DEFAULT_DEVICE, recording.rate
    samples, markers = f"/{topics.samples(device, recording.kind)}", f"/{topics.MARKER}"
    sample_type = typestore.EEG if recording.kind is Kind.EEG else typestore.HEMOGLOBIN
    writer.add_topic(samples, sample_type)
    writer.add_topic(markers, typestore.MARKER)
    common = {"origin": int(recording.origin.replayed()), "stream_id": new_id()}
    # The stamps end in the past, where no node mistakes them for live ones.
    start = max(0, int(time.time() - 60 - recording.sample_numbers[-1] / rate))
    pending = [(stream_time(recording, each.onset), each) for each in reversed(recording.events)]

    def write_markers(until: float, arrival: float) -> None:
        while pending and pending[-1][0] < until:
            onset, event = pending.pop()
            fields = {"onset": onset, "label": event.label, "duration": float(event.duration)}
            data = typestore.serialize(typestore.MARKER, start + onset, device, common | fields)
            writer.write(markers, round((start + arrival) * 1e9), data)

    for chunk in recording.chunks(max(1, round(_MESSAGE_SPAN * rate))):
        newest = (chunk.next_sample - 1) / rate
        write_markers(chunk.next_sample / rate, newest)
        stamp = start + chunk.first_sample / rate
        data = typestore.serialize(sample_type, stamp, device, chunk_fields(chunk) | common)
        writer.write(samples, round((start + newest) * 1e9), data)
    write_markers(np.inf, newest)
