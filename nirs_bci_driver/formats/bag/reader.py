"""rosbag2: one device's samples and the markers, from a bag's folder or from one of its files."""

import re
import struct
import warnings
from pathlib import Path

from nirs_bci_core import topics
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciError, NirsBciWarning, warn
from nirs_bci_core.messages import ChunkReader
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.bag import storage, typestore
from nirs_bci_driver.formats.bag.storage import MCAP_MAGIC, SQLITE_MAGIC, ZSTD_MAGIC, Message, Topic
from nirs_bci_driver.formats.bag.typestore import EEG, HEMOGLOBIN, MARKER
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.collector import Collector, Cue, difference
from nirs_bci_driver.formats.options import ReadOptions

_STORAGE_FILE = re.compile(r"(.*?)(\d*)\.(mcap|db3)(\.zstd)?")
_SAMPLES_TOPIC = re.compile(r"(.*?)/?(?:nirs|eeg)/(\w+)/(?:hemoglobin|signal)")


def recognises(path: Path, head: bytes) -> bool:
    if path.is_dir():
        return bool(_files(path))
    if head.startswith(ZSTD_MAGIC):
        return _STORAGE_FILE.fullmatch(path.name) is not None
    return head.startswith((MCAP_MAGIC, SQLITE_MAGIC)) or b"rosbag2_bagfile_information:" in head


def read(path: Path, options: ReadOptions) -> Recording:
    messages, is_cut = _messages(path)
    sources = list(dict.fromkeys(each.topic for each in messages if each.topic.type != MARKER))
    if not sources:
        raise NirsBciError(
            "it is cut short before its first samples"
            if is_cut
            else "this bag has no Hemoglobin or Eeg messages"
        )
    source = _chosen(sources, path, options.device)
    if source.type_hash.startswith("RIHS01") and source.type_hash != typestore.type_hash(
        source.type
    ):
        warn(f"{path}: its {source.type} is defined otherwise than in this version of nirs_bci")
    namespace = _parts(source)[0]
    markers = {each.topic.name for each in messages if each.topic.type == MARKER}
    own = {name for name in markers if name.strip("/") == f"{namespace}/{topics.MARKER}".strip("/")}
    foreign = {f"{_parts(each)[0]}/{topics.MARKER}" for each in sources}
    wanted = {source.name} | (own or markers - foreign)
    recording = _in_order([each for each in messages if each.topic.name in wanted], path)
    if is_cut:
        warn(f"{path}: it is cut short or damaged; its first {recording.duration:.1f} s are read")
    return recording


def _files(folder: Path) -> list[Path]:
    """In the order of their numbers: bag_2 comes before bag_10."""
    matches = filter(None, (_STORAGE_FILE.fullmatch(path.name) for path in folder.iterdir()))
    by_part = {(match[1], int(match[2] or 0), match[3]): match[0] for match in matches}
    return [folder / name for _, name in sorted(by_part.items()) if not name.startswith(".")]


def _messages(path: Path) -> tuple[list[Message], bool]:
    """The samples and markers, and whether the bag is cut short."""
    folder = path.parent if path.suffix == ".yaml" else path
    messages, is_cut, size = [], False, 0
    for file in _files(folder) if folder.is_dir() else [path]:
        try:
            for message in storage.read_messages(file, (HEMOGLOBIN, EEG, MARKER)):
                messages.append(message)
                size += len(message.data)
                limits.check_memory(size)
        except storage.CutShortError:
            is_cut = True
    return messages, is_cut


def _parts(topic: Topic) -> tuple[str, str]:
    """The namespace and the device."""
    match = _SAMPLES_TOPIC.fullmatch(topic.name)
    return (match[1], match[2]) if match else ("", topic.name)


def _chosen(sources: list[Topic], path: Path, device: str | None) -> Topic:
    """A device is chosen by its name or by its topic."""
    names = ", ".join(sorted(topic.name for topic in sources))
    wanted = device or topics.DEFAULT_DEVICE
    fitting = [t for t in sources if wanted.strip("/") in (_parts(t)[1], t.name.strip("/"))]
    if device is None and len(sources) == 1:
        return sources[0]
    if len(fitting) != 1:
        problem = f"no device '{device}'" if device and not fitting else "several devices"
        raise NirsBciError(f"it holds {problem}; choose with --device from {names}")
    if device is None:
        warn(f"{path}: reading {fitting[0].name} of {names}; --device chooses another")
    return fitting[0]


def _in_order(messages: list[Message], path: Path) -> Recording:
    """By time, as rosbag2 plays them, unless that adds gaps, as after a clock's jump back."""
    by_time = sorted(messages, key=lambda message: message.time)
    if by_time != messages:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NirsBciWarning)
            by_time = min(by_time, messages, key=lambda m: len(_collected(m, path).segments()))
    return _collected(by_time, path)


def _collected(messages: list[Message], path: Path) -> Recording:
    collector, reader = Collector(), ChunkReader()
    first: Chunk | None = None
    unreadable, change = 0, ""
    for topic, data, _ in messages:
        try:
            message = typestore.deserialize(topic.type, data)
            item = Cue.of(message) if topic.type == MARKER else reader.read(message)
        except (NirsBciError, ValueError, IndexError, AssertionError, struct.error):
            unreadable += 1
            continue
        if isinstance(item, Cue):
            collector.add_cue(item)
            continue
        first = first or item
        if problem := difference(item, first):
            change = change or problem
        else:
            collector.add_chunk(item)
    if first is None:
        raise NirsBciError("none of its samples can be read: damaged, or from another version")
    if unreadable:
        warn(f"{path}: left out {unreadable} damaged messages")
    if change:
        warn(f"{path}: {change} on the way, and only the samples of the first kind are read")
    return collector.recording(str(path))
