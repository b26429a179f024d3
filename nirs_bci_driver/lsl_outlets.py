"""Decisions, selections and commands as streams on the Lab Streaming Layer.

No stream has the type Markers, which a driver would take for a stimulus program's cues.
Messages are read by their fields' names, so this needs no ROS.
"""

import json
import socket
import time
import zlib
from collections.abc import Sequence
from typing import Any

from nirs_bci_core import __version__
from nirs_bci_core.freshness import LARGEST_LIVE_AGE, MessageInfo
from nirs_bci_core.labels import SILENCED
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.optional import require
from nirs_bci_core.origin import Origin

# The text channels of the streams that exist from the start, so that LabRecorder lists them.
TEXT_STREAMS = {
    "Decisions": ("label", "reason", "origin"),
    "Selections": ("state", "lit", "choice", "probabilities"),
    "Commands": ("command", "label", "outputs", "fault"),
}
_PERMIT_SILENCE = 1.0


def sample_age(message: Any, info: MessageInfo) -> float:
    """Seconds since the sample behind a message was taken. Old stamps count from the arrival."""
    now = time.time()
    sent, received = (info[key] * 1e-9 or now for key in ("source_timestamp", "received_timestamp"))
    at_sending = sent - stamp_seconds(message.header.stamp)
    return max(0.0, now - received) + (at_sending if abs(at_sending) < LARGEST_LIVE_AGE else 0.0)


class LslOutlets:
    """Each `age` is in seconds, and dates a sample back on LSL's own clock."""

    def __init__(self, prefix: str) -> None:
        self._pylsl = require("pylsl")
        self._prefix = prefix
        self._outlets = {name: self._open(name, each) for name, each in TEXT_STREAMS.items()}
        self._labels: list[str] = []
        self._sent: dict[str, object] = {}
        self._outputs, self._permit_heard_at = "", 0.0

    @property
    def names(self) -> list[str]:
        return [f"{self._prefix}-{name}" for name in self._outlets]

    def hear_decision(self, decision: Any, age: float) -> None:
        self._push(
            "Decisions", [decision.label, decision.reason, Origin(decision.origin).word], age
        )
        labels = list(decision.labels)
        if labels and len(labels) == len(decision.evidence):
            if labels != self._labels:
                self._labels, self._outlets["Evidence"] = labels, self._open("Evidence", labels)
            self._push("Evidence", list(decision.evidence), age)

    def hear_selection(self, selection: Any, age: float) -> None:
        shares = zip(selection.items, selection.probabilities, strict=False)
        known = json.dumps({item: round(share, 4) for item, share in shares if 0 <= share <= 1})
        news = [selection.state, ",".join(selection.lit), selection.choice]
        self._push_change("Selections", news, [known], age)

    def hear_permit(self, permit: Any, age: float) -> None:
        self._outputs, self._permit_heard_at = permit.state, time.monotonic() - age

    def hear_command(self, message: Any, age: float) -> None:
        is_fresh = time.monotonic() - self._permit_heard_at < _PERMIT_SILENCE
        outputs = self._outputs if is_fresh else ""
        news = [message.command or SILENCED, message.label, outputs, message.fault]
        self._push_change("Commands", news, [], age)

    def _push_change(self, name: str, news: list[str], more: list[str], age: float) -> None:
        if news != self._sent.get(name):
            self._sent[name] = news
            self._push(name, news + more, age)

    def _push(self, name: str, sample: Sequence[object], age: float) -> None:
        self._outlets[name].push_sample(sample, self._pylsl.local_clock() - age)

    def _open(self, name: str, channels: Sequence[str]) -> Any:
        # By this id, LabRecorder takes a stream up again after a restart.
        layout = zlib.crc32("\n".join(channels).encode())
        source_id = f"nirs_bci:{socket.gethostname()}:{self._prefix}:{name}:{layout:08x}"
        form = "string" if name in TEXT_STREAMS else "double64"
        info = self._pylsl.StreamInfo(
            f"{self._prefix}-{name}", f"Bci{name}", len(channels), 0.0, form, source_id
        )
        described = info.desc().append_child("channels")
        for channel in channels:
            described.append_child("channel").append_child_value("label", channel)
        info.desc().append_child("acquisition").append_child_value("nirs_bci", __version__)
        return self._pylsl.StreamOutlet(info)
