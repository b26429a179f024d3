"""The `ros2 bag` commands that the launch files run."""

import time
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_bringup.launch_arguments import LaunchOptions
from nirs_bci_core import topics
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import user_path
from nirs_bci_core.yaml_file import read_yaml

# Without chunks and a cache, a recorder that is killed has already written what it heard.
_WRITE_THROUGH = ("--storage-preset-profile", "fastwrite", "--max-cache-size", "0")
# Seconds for the nodes to start and to find the player, before it plays.
_PLAYER_DELAY = "5"


def record_command(folder: str, namespace: str, device: str, further: Sequence[str]) -> list[str]:
    """Record the topics that keep their names in a bag, and all that the relay has renamed."""
    bag = user_path(folder or time.strftime("nirs_bci_%Y-%m-%d_%H-%M-%S")).absolute()
    if bag.exists():
        raise NirsBciError(f"{bag} exists already; choose another 'record_to'")
    names = [_absolute(topic, namespace) for topic in (*topics.interfaces(device), *further)]
    return [
        *("ros2", "bag", "record", "--output", str(bag), "--storage", "mcap", *_WRITE_THROUGH),
        *("--disable-keyboard-controls", "--regex", f"^{_absolute(topics.RECORDED, namespace)}/"),
        *("--topics", *(name for name in names if topics.name_in_bag(name, namespace) == name)),
    ]


def play_command(options: LaunchOptions, namespace: str, device: str) -> list[str]:
    """Play what a decoder needs, moved from the namespace in which it was recorded into ours."""
    if not options.bag:
        raise NirsBciError("name the bag to play, as bag:=FOLDER")
    bag, wanted = user_path(options.bag).absolute(), topics.replayed(device)
    recorded = _recorded_topics(bag)
    endings = [f"/{topic}" for topic in wanted if topic != topics.MARKER]
    sources = {name.removesuffix(end) for name in recorded for end in endings if name.endswith(end)}
    if not sources:
        raise NirsBciError(f"{bag} has no {wanted[0]}; name the recorded 'device'")
    own = _absolute("", namespace).removesuffix("/")
    if own not in sources and len(sources) > 1:
        raise NirsBciError(f"{bag} holds {' and '.join(sorted(sources))}; name one as 'namespace'")
    source = own if own in sources else sources.pop()
    played = [topic for topic in wanted if _absolute(topic, source) in recorded]
    moves = [f"{_absolute(topic, source)}:={_absolute(topic, own)}" for topic in played]
    return [
        *("ros2", "bag", "play", str(bag), "--clock", "100", "--delay", _PLAYER_DELAY),
        *("--rate", str(options.rate), "--start-offset", str(options.start_offset)),
        *("--disable-keyboard-controls", *(["--loop"] if options.loop else [])),
        *(["--remap", *moves] if source != own else []),
        *("--topics", *(_absolute(topic, source) for topic in played)),
    ]


def _recorded_topics(bag: Path) -> set[str]:
    if not bag.is_dir():
        raise NirsBciError(f"there is no bag {bag}; name its folder")
    metadata = bag / "metadata.yaml"
    try:
        entries = read_yaml(metadata)["rosbag2_bagfile_information"]["topics_with_message_count"]
        return {entry["topic_metadata"]["name"] for entry in entries}
    except (NirsBciError, LookupError, TypeError) as error:
        raise NirsBciError(f"{metadata} is missing or damaged: ros2 bag reindex {bag}") from error


def _absolute(name: str, namespace: str) -> str:
    prefix = f"/{namespace.strip('/')}".rstrip("/")
    return name if name.startswith("/") else f"{prefix}/{name}"
