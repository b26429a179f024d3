"""Message types for bags, from our .msg files, so that bags need no ROS."""

import functools
from typing import Any

import numpy as np

from nirs_bci_core.messages import set_stamp
from nirs_bci_core.optional import require
from nirs_bci_core.resources import share_folder

PACKAGE = "nirs_bci_msgs"
HEMOGLOBIN, EEG, MARKER = (f"{PACKAGE}/msg/{name}" for name in ("Hemoglobin", "Eeg", "Marker"))
_NEXT_TYPE = "=" * 80


@functools.cache
def _own_definitions() -> dict[str, str]:
    files = (share_folder() / PACKAGE / "msg").glob("*.msg")
    return {f"{PACKAGE}/msg/{path.stem}": path.read_text(encoding="utf-8") for path in files}


@functools.cache
def typestore() -> Any:
    """The standard types of ROS 2 Jazzy, and ours."""
    typesys = require("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    for type_name, text in _own_definitions().items():
        store.register(typesys.get_types_from_msg(text, type_name))
    return store


def type_hash(type_name: str) -> str:
    return str(typestore().hash_rihs01(type_name))


def definition(type_name: str) -> str:
    """The .msg text of the type and of all that it uses, as rosbag2 stores it."""
    text, _ = typestore().generate_msgdef(type_name, ros_version=2)
    generated, separator, used = str(text).partition(_NEXT_TYPE)
    # The generated text has no comments, and leaves an empty string constant unreadable.
    return _own_definitions().get(type_name, generated) + separator + used


def serialize(type_name: str, stamp: float, frame_id: str, fields: dict[str, Any]) -> bytes:
    """A message from its header and all its other fields."""
    types = typestore().types
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), frame_id)
    set_stamp(header.stamp, stamp)
    plain = (str, int, float, list)
    arrays = {name: np.asarray(v) for name, v in fields.items() if not isinstance(v, plain)}
    message = types[type_name](header=header, **fields | arrays)
    return bytes(typestore().serialize_cdr(message, type_name))


def deserialize(type_name: str, data: bytes) -> Any:
    """Raises ValueError if the data is not of this type."""
    try:
        return typestore().deserialize_cdr(data, type_name)
    except require("rosbags.serde").SerdeError as error:
        raise ValueError(error) from error
