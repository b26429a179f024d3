"""What a record's entries mean: each drive from enabling to end, and each event's cause."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from nirs_bci_console.drives.record_file import Entry, Record
from nirs_bci_core.labels import REST, STOP

_ENABLED = ("waiting", "active")
_UNDER_WAY = ("running", "cancelling")
_ENDINGS = {"fault": "fault", "estop": "emergency stop", "disabled": "disabled"}
_SILENCE = "the commander fell silent: it was killed, frozen or cut off, and its permit expired"
_LONGEST_PICK = 2.0  # Seconds from a pick to its command.


@dataclass(frozen=True)
class Happening:
    time: float
    event: str  # From a fixed set of words, by which a table can be filtered.
    subject: str = ""
    cause: str = ""
    drive: int = 0  # Counted from 1; 0 while the outputs are off.


@dataclass
class Drive:
    start: float
    end: float = 0.0
    ending: str = ""
    active_from: float | None = None
    commands: Counter[str] = field(default_factory=Counter)
    goals: Counter[str] = field(default_factory=Counter)


class Story:
    """`drives` and `happenings` are both in the order of time."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.drives: list[Drive] = []
        self.happenings: list[Happening] = []
        self.end = record.entries[-1].time if record.entries else 0.0
        self._last: dict[object, Entry] = {}
        self._drive: Drive | None = None
        self._state = self._held = ""
        self._goals: dict[str, tuple[Entry, Drive | None]] = {}
        self._by_kind: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in record.entries:
            self._by_kind[entry.kind].append(entry)
        for entry in record.entries:
            if tell := _TELLERS.get(entry.kind):
                tell(self, entry)
            self._last[entry.kind] = self._last[entry.kind, entry.text("name")] = entry
        self._end_drive(self.end, "unknown: the record ends with the outputs enabled")

    def entries(self, kind: str) -> list[Entry]:
        return self._by_kind[kind]

    def in_force(self, kind: str, drive: Drive) -> list[Entry]:
        """The entries that held while the robot could move. The first is heard up to 1 s late."""
        start = drive.start if drive.active_from is None else drive.active_from
        entries = self.entries(kind)
        earlier = [entry for entry in entries if entry.time <= start][-1:]
        held = earlier + [entry for entry in entries if start < entry.time <= drive.end]
        return held or [entry for entry in entries if entry.time <= drive.end + 2][:1]

    def _add(self, entry: Entry, event: str, subject: str = "", cause: str = "") -> None:
        number = len(self.drives) if self._drive else 0
        self.happenings.append(Happening(entry.time, event, subject, cause, number))

    def _end_drive(self, time: float, ending: str) -> None:
        if self._drive:
            self._drive.end, self._drive.ending, self._drive = time, ending, None
        self._held = ""

    def _outputs(self, entry: Entry) -> None:
        state, reason = entry.text("state"), entry.text("reason")
        earlier = self._last.get("outputs")
        if earlier and earlier.text("commander") != entry.text("commander"):
            self._add(entry, "warning", "commander", "another commander, or a restarted one, spoke")
            self._end_drive(entry.time, "the commander was replaced")
        if state in _ENABLED:
            self._enabled(entry, earlier)
        else:
            event = _ENDINGS.get(state, state)
            self._add(entry, event, "outputs", reason)
            self._end_drive(entry.time, reason if event in reason else f"{event}: {reason}")
        self._state = state

    def _enabled(self, entry: Entry, earlier: Entry | None) -> None:
        if earlier and earlier.text("grant") not in ("", entry.text("grant")):
            self._end_drive(entry.time, "enabled anew")
        if self._drive is None:
            self._drive = Drive(entry.time)
            self.drives.append(self._drive)
            cause = self._enabler(entry) if self._state else "before this record could hear of it"
            self._add(entry, "enabled", "outputs", cause)
        if entry.text("state") == "active":
            self._drive.active_from = entry.time
            self._add(entry, "active", "outputs", "the decoder said rest")
        else:
            self._add(entry, "waiting", "outputs", entry.text("reason"))

    def _enabler(self, entry: Entry) -> str:
        """The console tells of the outputs that its page has enabled, just before or after."""
        claims = [
            each
            for each in self.entries("output")
            if each.text("output") == "console" and each.fields.get("active")
        ]
        is_page = any(abs(each.time - entry.time) < 1 for each in claims)
        return "from the console's page" if is_page else "by a call of bci/enable"

    def _silence(self, entry: Entry) -> None:
        self._add(entry, "fault", "outputs", _SILENCE)
        self._end_drive(entry.time, _SILENCE)
        self._state = ""

    def _command(self, entry: Entry) -> None:
        command, label = entry.text("command"), entry.text("label")
        is_heeded = self._state == "active"
        held, self._held = self._held, ""
        if not command:
            if is_heeded and held and not self._running_goal():  # A goal outlasts its command.
                cause = "the decoder said rest" if label == REST else "the decoder let go"
                self._add(entry, "released", held, cause)
            return
        cause = self._origin_of(entry)
        known = self._last["robot"].fields.get("commands") if "robot" in self._last else None
        if not is_heeded or self._drive is None:
            self._add(entry, "ignored", command, f"{cause}; outputs: {self._state or 'unknown'}")
        elif command != STOP and isinstance(known, list) and command not in known:
            self._add(entry, "ignored", command, f"{cause}; the robot file lacks this command")
        elif command != STOP and (goal := self._running_goal()) and not _began(goal, entry):
            self._add(entry, "ignored", command, f"{cause}; only stop is taken while a goal runs")
        else:
            self._held = "" if command == STOP else command
            self._drive.commands[command] += 1
            self._add(entry, "stop" if command == STOP else "command", command, cause)

    def _running_goal(self) -> Entry | None:
        """Its first report. A goal of an earlier drive is over, even if its end was not heard."""
        last = self._last.get("goal")
        if last is None or last.text("state") not in _UNDER_WAY:
            return None
        first, drive = self._goals[last.text("goal")]
        return first if drive is self._drive else None

    def _origin_of(self, command: Entry) -> str:
        for pick in self.entries("pick"):
            is_near = abs(pick.time - command.time) < _LONGEST_PICK
            if is_near and pick.text("choice") == command.text("command"):
                return "picked by the participant"
        label = command.text("label")
        return f"the decoder said '{label}'" if label else "sent on bci/command"

    def _pick(self, entry: Entry) -> None:
        choice, shares = entry.text("choice"), entry.fields.get("probabilities")
        share = shares.get(choice) if isinstance(shares, dict) else None
        notes = [f"probability {share}"] if share is not None else []
        notes += ["practice"] if entry.fields.get("practice") else []
        self._add(entry, "pick", choice, "; ".join(notes))

    def _goal(self, entry: Entry) -> None:
        state, detail = entry.text("state"), entry.text("detail")
        _, drive = self._goals.setdefault(entry.text("goal"), (entry, self._drive))
        if state == "running" and entry.text("steps") not in ("0", "1"):
            detail = f"step {entry.text('step')} of {entry.text('steps')}: {detail}"
        if drive and state not in _UNDER_WAY:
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
            self._add(entry, "warning", entry.text("node"), problem)

    def _visit(self, entry: Entry) -> None:
        self._add(entry, "participant", who(entry))

    def _model(self, entry: Entry) -> None:
        self._add(entry, "model", entry.text("file") or "none", entry.text("description"))

    def _origin(self, entry: Entry) -> None:
        self._add(entry, "data", entry.text("origin"))

    def _lost(self, entry: Entry) -> None:
        cause = f"the recorder missed {entry.text('messages')} message(s)"
        self._add(entry, "warning", entry.text("topic"), cause)


def _began(goal: Entry, command: Entry) -> bool:
    """A goal's first report may overtake the command that began it."""
    is_near = command.time - goal.time < _LONGEST_PICK
    return is_near and goal.text("command") == command.text("command")


def who(visit: Entry) -> str:
    session = f", session {visit.text('session')}" if visit.text("session") else ""
    return (visit.text("participant") or "not named") + session


_TELLERS: dict[str, Callable[[Story, Entry], None]] = {
    "outputs": Story._outputs,
    "silence": Story._silence,
    "command": Story._command,
    "pick": Story._pick,
    "goal": Story._goal,
    "output": Story._output,
    "decoder fault": Story._decoder_fault,
    "health": Story._health,
    "visit": Story._visit,
    "model": Story._model,
    "origin": Story._origin,
    "lost": Story._lost,
}
