"""Which messages become entries of a drive record: those that tell of a change.

Messages are read by their fields' names, so this needs no ROS. Times are the record's own.
"""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nirs_bci_console.drives.record_file import Entry, RecordWriter, sha256
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import os_reason, user_path
from nirs_bci_core.origin import Origin
from nirs_bci_core.resources import find_config
from nirs_bci_core.study import PARTICIPANT, SESSION, Visit

# Seconds between signs of life, by which a killed recorder's end is known.
ALIVE_PERIOD = 5.0
_SILENCE = 2.0  # Seconds beyond a permit's expiry.
_LARGEST_COPY = 1 << 28
_STALL = 0.25  # Seconds without any message. Permits alone come several times as often.
_CATCHING_UP = 2.0  # Seconds after a stall in which its messages may still arrive.


class EventClock:
    """A message counts as having happened when it arrived, since two clocks may differ.

    What a frozen recorder missed arrives all at once, in no order across topics. Only there the
    sender's time is taken, as far as it lies within the stall.
    """

    def __init__(self) -> None:
        self._newest = 0.0
        self._stalled_at = self._caught_up_at = -math.inf

    def time_of(self, sent: float, received: float) -> float:
        if received - self._newest > _STALL and received > self._caught_up_at:
            self._stalled_at, self._caught_up_at = self._newest, received + _CATCHING_UP
        self._newest = max(self._newest, received)
        if received > self._caught_up_at:
            return received
        return min(received, max(sent, self._stalled_at))


class EventLog:
    def __init__(self, writer: RecordWriter, visit: Visit) -> None:
        """`visit` holds until a console names a participant."""
        self.permit_heard_at = -math.inf
        self._writer = writer
        self._given = visit
        self._known: dict[tuple[str, object], object] = {}
        self._numbers: dict[tuple[str, object], int] = {}
        self._noted_at = self._ticked_at = 0.0
        self._silent_at = math.inf
        self._has_new_permit = False
        self._note_visit(visit, 0.0)

    def hear_permit(self, permit: Any, now: float) -> None:
        self.permit_heard_at, self._silent_at = now, now + permit.valid_for + _SILENCE
        self._has_new_permit = True
        fields = _fields(permit, "state", "reason") | {
            "grant": _id(permit.grant_id),
            "commander": _id(permit.instance_id),
        }
        self._note_change("outputs", now, fields, permit.instance_id)
        if permit.origin:
            self._note_change("origin", now, {"origin": Origin(permit.origin).word})

    def hear_command(self, message: Any, now: float) -> None:
        if self._changed("command", message.command):
            self._note("command", now, _fields(message, "command", "label"))
        self._note_change("decoder fault", now, {"fault": message.fault})

    def hear_cause(self, cause: Any, now: float) -> None:
        self._note("cause", now, _fields(cause, "event", "command", "cause", "source"))

    def hear_pick(self, pick: Any, now: float) -> None:
        known = {pick.item: round(pick.probability, 4)} if 0 <= pick.probability <= 1 else {}
        fields = _fields(pick, "command", "practice", "undoes")
        self._note("pick", now, {"choice": pick.item, "probabilities": known} | fields)

    def hear_dialogue(self, dialogue: Any, now: float) -> None:
        learning = "on" if dialogue.learning else "off"
        self._note_change("learning", now, {"learning": learning, "file": dialogue.learned_file})

    def hear_said(self, text: Any, now: float) -> None:
        self._note("said", now, {"text": text.data})

    def hear_answer(self, answer: Any, now: float) -> None:
        detail = f"to '{answer.question}', with probability {answer.probability:.3f}"
        self._note("answer", now, {"text": answer.answer, "detail": detail})

    def hear_alert(self, alert: Any, now: float) -> None:
        fields = {"text": alert.text, "detail": alert.kind if alert.active else "over"}
        self._note_change("alert", now, fields, alert.kind)

    def hear_goal(self, goal: Any, now: float) -> None:
        if self._changed("goal", (goal.goal_id, goal.state, goal.step)):
            fields = _fields(goal, "command", "title", "state", "step", "steps", "detail")
            self._note("goal", now, fields | {"goal": _id(goal.goal_id)})

    def hear_robot(self, robot: Any, now: float) -> None:
        fields = _fields(robot, "robot", "mock") | {"commands": list(robot.names)}
        self._note_change("robot", now, fields)

    def hear_output(self, status: Any, now: float) -> None:
        fields = _fields(status, "name", "dry_run", "active", "fault")
        if self._changed("output", (status.instance_id, fields), status.name):
            self._note("output", now, fields | {"output": status.kind, "detail": status.detail})

    def hear_dose(self, dose: Any, now: float) -> None:
        self._known["dose", dose.name] = _fields(dose, "name", "charge_mc", "bursts")

    def hear_health(self, node: str, health: Diagnosis, now: float) -> None:
        """A message that differs only in its figures is the same trouble."""
        problem = "" if health.level is Level.OK else health.message
        if self._changed("health", re.sub(r"[\d.]+", "", problem), node):
            self._note("health", now, {"node": node, "problem": problem})
        values = {key: str(value) for key, value in health.values.items()}
        if PARTICIPANT in values:
            self._note_visit(Visit(values[PARTICIPANT], values.get(SESSION, "")), now)
        is_decoder = "model" in values and "file" in values
        if is_decoder or self._known.get(("model", node)):
            self._note_model(node, values if is_decoder else {}, now)

    def hear_parameters(self, node: str, values: Mapping[str, Any], now: float) -> None:
        self._note_change("parameters", now, {"node": node, "values": dict(values)}, node)
        if "robot" in values and "allowed_origins" in values:  # The commander, by any name.
            name = str(values["robot"])
            try:
                kept = self._copy("robot", ".yaml", find_config("robots", name))
            except NirsBciError as error:
                kept = {"problem": str(error)}
            self._note_change("robot file", now, {"file": name} | kept)

    def count(self, topic: str, sender: int, number: int | None, now: float) -> None:
        """Note a gap in the numbers that the middleware gives to a sender's messages."""
        last = self._numbers.get((topic, sender))
        if number and last and number > last + 1:
            self._note("lost", now, {"topic": topic, "messages": number - last - 1})
        self._numbers[topic, sender] = number or 0

    def tick(self, now: float) -> None:
        """Call this about once a second."""
        was_awake, self._ticked_at = now - self._ticked_at < _SILENCE, now
        # On a busy machine permits wait in a queue, and one that is read late is no silence.
        is_reading, self._has_new_permit = self._has_new_permit, False
        if was_awake and not is_reading and now > self._silent_at:
            self._silent_at = math.inf
            self._known = {key: old for key, old in self._known.items() if key[0] != "outputs"}
            self._note("silence", self.permit_heard_at + 0.001, {})
        self._note_doses(now)
        if now - self._noted_at >= ALIVE_PERIOD:
            self._note("alive", now, {})
        self._writer.flush()

    def note_unread(self) -> None:
        """The recorder must end while messages wait to be read."""
        self._note("unread", max(0.0, self.permit_heard_at), {})

    def end(self, now: float) -> None:
        self._note_doses(now)
        self._note("end", now, {})

    def _note_doses(self, now: float) -> None:
        for (kind, name), fields in list(self._known.items()):
            if kind == "dose" and isinstance(fields, dict) and fields["bursts"]:
                self._note_change("charge", now, fields, name)

    def _note_visit(self, visit: Visit, now: float) -> None:
        self._note_change("visit", now, (visit if visit.participant else self._given)._asdict())

    def _note_model(self, node: str, values: Mapping[str, str], now: float) -> None:
        fields = {key: values[key] for key in ("file", "sha256", "people") if key in values}
        if not self._changed("model", fields, node):
            return
        if fields:
            kept = self._copy("model", ".nbci", user_path(fields["file"]), fields.get("sha256", ""))
            fields = fields | {"description": values["model"]} | kept
        self._note("model", now, fields)

    def _copy(self, stem: str, suffix: str, path: Path, digest: str = "") -> dict[str, str]:
        try:
            if not path.is_file():
                return {"problem": "it is not on the machine that kept this record"}
            if path.stat().st_size > _LARGEST_COPY:
                return {"problem": "it is too large"}
            content = path.read_bytes()
        except OSError as error:
            return {"problem": os_reason(error)}
        if digest not in ("", sha256(content)):
            return {"problem": "the file had changed since it was loaded"}
        return {"sha256": sha256(content), "copy": self._writer.keep_copy(stem, suffix, content)}

    def _changed(self, kind: str, value: object, sender: object = None) -> bool:
        """At first, an empty text is no news."""
        earlier, self._known[kind, sender] = self._known.get((kind, sender), ""), value
        return earlier != value

    def _note_change(
        self, kind: str, now: float, fields: Mapping[str, Any], sender: object = None
    ) -> None:
        if self._changed(kind, fields if any(fields.values()) else "", sender):
            self._note(kind, now, fields)

    def _note(self, kind: str, now: float, fields: Mapping[str, Any]) -> None:
        self._noted_at = max(self._noted_at, now)
        self._writer.add(Entry(now, kind, fields))


def _fields(message: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(message, name) for name in names}


def _id(number: int) -> str:
    """As text, since many readers of JSON round a 64-bit number."""
    return f"{number:016x}" if number else ""
