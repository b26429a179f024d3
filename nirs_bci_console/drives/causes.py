"""Putting a record's causes beside their effects. They come on separate topics, in any order."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from nirs_bci_console.drives.record_file import Entry
from nirs_bci_control.safety import causes
from nirs_bci_core import topics
from nirs_bci_core.labels import REST, STOP

ENABLED_STATES = ("waiting", "active")
UNDER_WAY = ("running", "cancelling")
_EVENT_OF_STATE = {"fault": causes.FAULT, "estop": causes.STOPPED, "disabled": causes.DISABLED}
# The commander knows only which service was called. A client of ours then names itself.
_UNNAMED = ("", topics.ENABLE_SERVICE, topics.CLEAR_STOP_SERVICE)
_DECODED = "the decoder gave it"
_NEAR = 2.0  # Seconds within which two topics tell of the same thing.


def with_causes(entries: Sequence[Entry]) -> list[Entry]:
    """Each change of `outputs` gets its `event`, `cause` and `source`, and each pick goes first."""
    if not any(each.kind == "cause" for each in entries):
        entries = [*entries, *_inferred_causes(entries)]
    ordered = sorted(_with_tasks(entries), key=lambda each: each.time)
    return sorted(_picks_first(_joined(ordered)), key=lambda each: each.time)


def _with_tasks(entries: Sequence[Entry]) -> Iterator[Entry]:
    """The commander does not tell which task gave a command."""
    tasks = _by_second(entries, "command", "command")
    for entry in entries:
        said = tasks.get((entry.text("command"), round(entry.time)))
        if entry.text("cause") == _DECODED and said and said.text("label"):
            words = {"cause": f"the decoder said '{said.text('label')}'", "source": ""}
            yield replace(entry, fields={**entry.fields, **words})
        else:
            yield entry


def _by_second(entries: Sequence[Entry], kind: str, key: str) -> dict[tuple[str, int], Entry]:
    """Those of one kind, by their `key` and by each whole second near their time."""
    own = [each for each in entries if each.kind == kind]
    return {(each.text(key), round(each.time) + late): each for late in (-1, 1, 0) for each in own}


def _joined(entries: Sequence[Entry]) -> list[Entry]:
    changes: defaultdict[str, list[tuple[float, int]]] = defaultdict(list)
    joined, state = dict(enumerate(entries)), ""
    for index, entry in enumerate(entries):
        if entry.kind == "outputs":
            before, state = state, entry.text("state")
            event = _event_between(before, state)
            joined[index] = replace(entry, fields={**entry.fields, "event": event})
            changes[event].append((entry.time, index))
    for index, cause in enumerate(entries):
        if cause.kind != "cause" or not (alike := changes.get(cause.text("event"))):
            continue
        place = bisect_left(alike, (cause.time, 0))
        neighbours = alike[max(0, place - 1) : place + 1]
        time, nearest = min(neighbours, key=lambda each: abs(each[0] - cause.time))
        change = joined[nearest]
        is_unnamed = change.text("source") in _UNNAMED
        if abs(time - cause.time) < _NEAR and (is_unnamed or cause.text("source") in _UNNAMED):
            del joined[index]
            if is_unnamed:
                joined[nearest] = replace(change, fields={**change.fields, **cause.fields})
    return list(joined.values())


def _event_between(before: str, state: str) -> str:
    if state in ENABLED_STATES:
        return "" if before in ENABLED_STATES else causes.ENABLED
    if before == state:
        return ""
    return causes.CLEARED if before == "estop" else _EVENT_OF_STATE.get(state, "")


def _picks_first(entries: Sequence[Entry]) -> Iterator[Entry]:
    """What a pick began may be heard before the pick."""
    first_heard: dict[str, float] = {}
    for entry in entries:
        name = entry.text("command") or entry.text("choice")
        earlier = first_heard.get(name, -_NEAR)
        is_near = entry.time - earlier < _NEAR
        yield replace(entry, time=earlier - 1e-6) if entry.kind == "pick" and is_near else entry
        if entry.kind == "command" or entry.text("event") in (causes.BEGAN, causes.REFUSED):
            first_heard[name] = earlier if is_near else entry.time


def _inferred_causes(entries: Sequence[Entry]) -> Iterator[Entry]:
    """For a record from before the commander told them: what it must have done with a command."""
    picks = _by_second(entries, "pick", "choice")
    state, held, was_picked = "", "", False
    known: object = None
    goal: Entry | None = None  # The first report of one that is under way.

    def told(event: str, command: str, cause: str, source: str = "") -> Entry:
        fields = {"event": event, "command": command, "cause": cause, "source": source}
        return Entry(entry.time, "cause", fields)

    for entry in entries:
        command = entry.text("command")
        if entry.kind == "outputs":
            state, held, goal = entry.text("state"), "", None
        elif entry.kind == "robot":
            known = entry.fields.get("commands")
        elif entry.kind == "goal":
            goal = (goal or entry) if entry.text("state") in UNDER_WAY else None
        elif entry.text("output") == "console" and entry.fields.get("active"):
            yield told(causes.ENABLED, "", "", "the console's page")
        elif entry.kind == "command" and not command:
            if held and not goal:
                said = "said rest" if entry.text("label") == REST else "no longer gave it"
                yield told(
                    causes.ENDED, held, "its time was up" if was_picked else f"the decoder {said}"
                )
            held = ""
        elif entry.kind == "command":
            was_picked = (command, round(entry.time)) in picks
            refusal = _refusal(entry, state, known, goal)
            held = "" if refusal or command == STOP else command
            cause = refusal or ("it was picked" if was_picked else _DECODED)
            yield told(causes.REFUSED if refusal else causes.BEGAN, command, cause)


def _refusal(entry: Entry, state: str, known: object, goal: Entry | None) -> str:
    command = entry.text("command")
    if state != "active":
        return f"the outputs were off ({state or 'unknown'})"
    if command == STOP:
        return ""
    if isinstance(known, list) and command not in known:
        return "the robot file lacks this command"
    # A goal's first report may overtake the command that began it.
    if goal and (goal.text("command") != command or entry.time - goal.time > _NEAR):
        return "only stop is taken while a goal runs"
    return ""
