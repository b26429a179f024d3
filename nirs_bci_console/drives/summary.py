"""What a record's entries mean: each drive from enabling to end, and each event's cause."""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from nirs_bci_console.drives.causes import ENABLED_STATES, UNDER_WAY, with_causes
from nirs_bci_console.drives.record_file import Entry, Record
from nirs_bci_control.safety import causes
from nirs_bci_core.labels import STOP

_WORD_OF_STATE = {"estop": "emergency stop"}
_SILENCE = "the commander fell silent: it was killed, frozen or cut off, and its permit expired"


@dataclass
class DriveEvent:
    time: float
    event: str  # From a fixed set of words, by which a table can be filtered.
    subject: str = ""
    cause: str = ""
    source: str = ""
    drive: int = 0  # Counted from 1; 0 while the outputs are off.
    repeats: list[float] = field(default_factory=list)  # When a warning came again.

    @property
    def why(self) -> str:
        by = f"(from {self.source})" if self.source and self.source not in self.cause else ""
        return f"{self.cause} {by}".strip()


@dataclass
class Drive:
    start: float
    end: float = 0.0
    ending: str = ""
    active_from: float | None = None
    commands: Counter[str] = field(default_factory=Counter)
    refused: Counter[str] = field(default_factory=Counter)
    goals: Counter[str] = field(default_factory=Counter)


class DriveSummary:
    """`drives` and `events` are both in the order of time."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.drives: list[Drive] = []
        self.events: list[DriveEvent] = []
        self.end = record.entries[-1].time if record.entries else 0.0
        self._last: dict[object, Entry] = {}
        self._drive: Drive | None = None
        self._drive_of_goal: dict[str, Drive | None] = {}
        self._begun: dict[str, DriveEvent] = {}
        self._warnings: dict[tuple[str, str], DriveEvent] = {}
        self._by_kind: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in with_causes(record.entries):
            if tell := _TELLERS.get(entry.kind):
                tell(self, entry)
            self._by_kind[entry.kind].append(entry)
            self._last[entry.kind] = self._last[entry.kind, entry.text("name")] = entry
        self._end_drive(self.end, "unknown: the record ends with the outputs enabled")

    def __repr__(self) -> str:
        commands = sum(drive.commands.total() for drive in self.drives)
        counts = f"{len(self.drives)} drive(s), {commands} command(s)"
        return f"{self.record.folder}  {self.participants}: {counts}"

    @property
    def participants(self) -> str:
        """Those who drove, or else those who were named."""
        visits = [each for drive in self.drives for each in self.in_force("visit", drive)]
        return "; ".join(dict.fromkeys(map(who, visits or self.entries("visit")))) or "not named"

    def table(self) -> list[dict[str, Any]]:
        """A row for each event, as `pandas.DataFrame` takes them."""
        codes = [[e.text("participant") for e in self.in_force("visit", d)] for d in self.drives]
        drivers = ["", *("; ".join(dict.fromkeys(each)) for each in codes)]
        return [
            {
                "time": self.record.started + timedelta(seconds=each.time),
                "seconds": round(each.time, 3),
                "drive": each.drive or None,
                "participant": drivers[each.drive],
                **{key: getattr(each, key) for key in ("event", "subject", "cause", "source")},
                "count": 1 + len(each.repeats),
            }
            for each in self.events
        ]

    def entries(self, kind: str) -> list[Entry]:
        return self._by_kind[kind]

    def in_force(self, kind: str, drive: Drive) -> list[Entry]:
        """The entries that held while the robot could move. The first is heard up to 1 s late."""
        start = drive.start if drive.active_from is None else drive.active_from
        entries = self.entries(kind)
        first, last = (bisect_right(entries, t, key=lambda e: e.time) for t in (start, drive.end))
        late = [entry for entry in entries[:1] if entry.time <= drive.end + 2]
        return entries[max(0, first - 1) : last] or late

    def _add(self, entry: Entry, event: str, subject: str = "", cause: str = "") -> DriveEvent:
        number = len(self.drives) if self._drive else 0
        self.events.append(
            DriveEvent(entry.time, event, subject, cause, entry.text("source"), number)
        )
        return self.events[-1]

    def _warn(self, entry: Entry, subject: str, text: str) -> None:
        """One that differs only in its figures is the same warning."""
        key = subject, re.sub(r"[\d.]+", "", text)
        if key in self._warnings:
            self._warnings[key].repeats.append(entry.time)
        else:
            self._warnings[key] = self._add(entry, "warning", subject, text)

    def _end_drive(self, time: float, ending: str) -> None:
        if self._drive:
            self._drive.end, self._drive.ending, self._drive = time, ending, None

    def _turn_off(self, entry: Entry, event: str, cause: str) -> None:
        why = self._add(entry, event, "outputs", cause).why
        self._end_drive(entry.time, why if event in why else f"{event}: {why}")

    def _outputs(self, entry: Entry) -> None:
        state, earlier = entry.text("state"), self._last.get("outputs")
        if earlier and earlier.text("commander") != entry.text("commander"):
            self._warn(entry, "commander", "another commander, or a restarted one, spoke")
            self._end_drive(entry.time, "the commander was replaced")
        if state not in ENABLED_STATES:
            event = causes.CLEARED if entry.text("event") == causes.CLEARED else state
            cause = entry.text("cause") or entry.text("reason")
            self._turn_off(entry, _WORD_OF_STATE.get(event, event), cause)
            return
        if earlier and earlier.text("grant") not in ("", entry.text("grant")):
            self._end_drive(entry.time, "enabled anew")
        if self._drive is None:
            self._drive = Drive(entry.time)
            self.drives.append(self._drive)
            cause = entry.text("cause") if earlier else "before this record could hear of it"
            self._add(entry, "enabled", "outputs", cause)
        if state == "active":
            self._drive.active_from = entry.time
        cause = "the decoder said rest" if state == "active" else entry.text("reason")
        self._add(entry, state, "outputs", cause).source = ""

    def _silence(self, entry: Entry) -> None:
        self._add(entry, "fault", "outputs", _SILENCE)
        self._end_drive(entry.time, _SILENCE)

    def _cause(self, entry: Entry) -> None:
        """A command's, or that of a stop which changed nothing or whose permit was not heard."""
        event, command, cause = map(entry.text, ("event", "command", "cause"))
        if event == causes.BEGAN and self.drives:
            begun = self._add(entry, "stop" if command == STOP else "command", command, cause)
            self._begun[command], begun.drive = begun, len(self.drives)
            self.drives[-1].commands[command] += 1
        elif event == causes.ENDED and command in self._begun:
            self._add(entry, "released", command, cause).drive = self._begun[command].drive
        elif event == causes.REFUSED:
            self._refused(entry, command, cause)
        elif event in (causes.STOPPED, causes.DISABLED, causes.FAULT):
            self._turn_off(entry, "emergency stop" if event == causes.STOPPED else event, cause)

    def _refused(self, entry: Entry, command: str, cause: str) -> None:
        """The stimulator refuses what the commander has already begun."""
        if entry.text("source") == causes.STIMULATOR and command in self._begun:
            event = self._begun.pop(command)
            event.event, event.cause, event.source = "ignored", cause, causes.STIMULATOR
            self.drives[event.drive - 1].commands[command] -= 1
        else:
            event = self._add(entry, "ignored", command, cause)
        if event.drive:
            self.drives[event.drive - 1].refused[command] += 1

    def _pick(self, entry: Entry) -> None:
        choice, shares = entry.text("choice"), entry.fields.get("probabilities")
        share = shares.get(choice) if isinstance(shares, dict) else None
        notes = [f"probability {share}"] if share is not None else []
        notes += ["practice"] if entry.fields.get("practice") else []
        notes += [f"undoes {entry.text('undoes')}"] if entry.text("undoes") else []
        self._add(entry, "pick", choice, "; ".join(notes))

    def _goal(self, entry: Entry) -> None:
        state, detail = entry.text("state"), entry.text("detail")
        drive = self._drive_of_goal.setdefault(entry.text("goal"), self._drive)
        if state == "running" and entry.text("steps") not in ("0", "1"):
            detail = f"step {entry.text('step')} of {entry.text('steps')}: {detail}"
        if drive and state not in UNDER_WAY:
            drive.goals[state] += 1
        self._add(entry, f"goal {state}", entry.text("title") or entry.text("command"), detail)

    def _output(self, entry: Entry) -> None:
        name, fault = entry.text("name"), entry.text("fault")
        earlier = self._last.get(("output", name), Entry(0, "", {}))
        if fault and fault != earlier.text("fault"):
            self._add(entry, "fault", name, fault)
        is_on, was_on = (bool(each.fields.get("active")) for each in (entry, earlier))
        if is_on != was_on and entry.text("output") != "console":
            subject = name + " (dry run)" * bool(entry.fields.get("dry_run"))
            self._add(entry, "output on" if is_on else "output off", subject, entry.text("detail"))

    def _decoder_fault(self, entry: Entry) -> None:
        fault = entry.text("fault")
        self._add(entry, "fault" if fault else "recovered", "decoder", fault)

    def _health(self, entry: Entry) -> None:
        """The commander's faults are told by its permit already."""
        problem = entry.text("problem")
        if problem and not problem.startswith(("fault: ", "estop: ")):
            self._warn(entry, entry.text("node"), problem)

    def _visit(self, entry: Entry) -> None:
        self._add(entry, "participant", who(entry))

    def _model(self, entry: Entry) -> None:
        self._add(entry, "model", entry.text("file") or "none", entry.text("description"))

    def _origin(self, entry: Entry) -> None:
        self._add(entry, "data", entry.text("origin"))

    def _learning(self, entry: Entry) -> None:
        self._add(entry, "learning", entry.text("learning"), entry.text("file"))

    def _speech(self, entry: Entry) -> None:
        self._add(entry, entry.kind, entry.text("text"), entry.text("detail"))

    def _lost(self, entry: Entry) -> None:
        cause = f"the recorder missed {entry.text('messages')} message(s)"
        self._warn(entry, entry.text("topic"), cause)


def who(visit: Entry) -> str:
    session = f", session {visit.text('session')}" if visit.text("session") else ""
    return (visit.text("participant") or "not named") + session


_TELLERS: dict[str, Callable[[DriveSummary, Entry], None]] = {
    "outputs": DriveSummary._outputs,
    "silence": DriveSummary._silence,
    "cause": DriveSummary._cause,
    "pick": DriveSummary._pick,
    "goal": DriveSummary._goal,
    "output": DriveSummary._output,
    "decoder fault": DriveSummary._decoder_fault,
    "health": DriveSummary._health,
    "visit": DriveSummary._visit,
    "model": DriveSummary._model,
    "origin": DriveSummary._origin,
    "learning": DriveSummary._learning,
    **dict.fromkeys(("said", "answer", "alert"), DriveSummary._speech),
    "lost": DriveSummary._lost,
}
