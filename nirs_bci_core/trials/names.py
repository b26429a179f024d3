"""What the name of a marker says about it."""

import re
from collections import Counter

from nirs_bci_core.labels import COMMANDS, REST
from nirs_bci_core.trials.bad_spans import REJECTED
from nirs_bci_core.trials.markers import Markers, flag, quoted

_STARTS = {"start", "starts", "started", "begin", "begins", "on", "onset"}
_ENDS = {"end", "ends", "ended", "stop", "stopped", "off", "offset", "finish", "finished", "done"}
# What follows a task, and what stands in for one.
_PAUSES = {"rest", "resting", "baseline", "relax", "idle", "fixation", "fix", "cross", "break"}
_PAUSES |= {"pause", "wait", "iti", "isi", "ibi", "recovery", "blank", "ruhe", "rust", "repos"}
_PAUSES |= {"reposo", "repouso", "descanso", "riposo"}
_PAUSES |= {"休憩", "安静", "レスト", "休息", "静息", "휴식"}
_CONTROLS = {"control", "ctrl", "nothing", "none", "null", "notask", "sham", "silence", "catch"}
_FILLERS = {"state", "period", "block", "trial", "condition", "cond", "phase", "pre", "post"}
_FILLERS |= {"eyes", "open", "closed", "initial", "final"}
_AFTER_NO = {"task", "movement", "move", "motion", "action", "stimulus", "stim"}
_SPOILED = {"artifact", "artifacts", "artefact", "artefacts", "bad"}
_REJECTED = {"rejected", "excluded", "invalid", "aborted"}
_SHOWN = {"instruction", "instructions", "ready", "prepare", "prep", "countdown", "feedback"}
_BOOKKEEPING = {"press", "keypress", "key", "button", "response", "resp", "click", "sync", *_SHOWN}
_BOOKKEEPING |= {"experiment", "session", "recording", "run", "calibration", "boundary", "segment"}
_BOOKKEEPING |= {"comment", "correct", "incorrect", "beep"}
_NUMBERED = re.compile(r"(.*[^\d\s_.#-])[\s_#-]*(\d{1,6})")
_FEWEST_NUMBERED = 3


def words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())


def is_bookkeeping(label: str) -> bool:
    """By its name. BrainVision calls a response R 1."""
    return bool(_BOOKKEEPING.intersection(words(label)) or re.fullmatch(r"R +\d+", label))


def names_no_task(label: str) -> bool:
    """As 'trial_start' and 'block' do."""
    return not set(words(label)) - _STARTS - _FILLERS - _BOOKKEEPING - {"task", "exp", "of"}


def find_bad_spans(markers: Markers) -> None:
    """Those that are not named as MNE names them. Posner's task has an 'invalid' and a 'valid'."""
    labels = {label: set(words(label)) for label in markers.counts().keys() - markers.settled()}
    rejected = _REJECTED - {"invalid" for own in labels.values() if "valid" in own}
    spoiled = _SPOILED - {"bad" for own in labels.values() if "good" in own}
    names = {label: f"BAD_{label}" for label, own in labels.items() if own & spoiled}
    names |= {label: REJECTED for label, own in labels.items() if own & rejected}
    if names and markers.counts().keys() - names.keys():
        markers.rename(names)
        markers.tell(f"left out {quoted(names)} by name; --tasks names the tasks, if that is wrong")


def join_numbered(markers: Markers) -> None:
    """OxySoft numbers each press of a key, A1, A2, A3, as many scripts number their trials."""
    repeated = {
        label
        for run in markers.trials()
        for label, count in Counter(event.label for event in run).items()
        if count > 1
    }
    families: dict[str, dict[str, int]] = {}
    for label in dict.fromkeys(event.label for run in markers.trials() for event in run):
        if match := _NUMBERED.fullmatch(label):
            families.setdefault(match[1], {})[label] = int(match[2])
    settled = markers.settled()
    for stem, members in families.items():
        numbers = list(members.values())
        is_count = len(numbers) >= _FEWEST_NUMBERED and numbers == sorted(numbers)
        if is_count and not members.keys() & (repeated | settled):
            markers.rename(dict.fromkeys(members, stem))
            first, *_, last = members
            markers.tell(f"'{first}' to '{last}' count as '{stem}'; --rename gives other names")


def pair_starts_and_ends(markers: Markers) -> None:
    """tap_start with tap_end, tap with tap_off, and 'start left' with 'end'."""
    labels, settled = markers.counts(), markers.settled()
    stems: dict[str, tuple[str, ...]] = {}
    closers: dict[tuple[str, ...], str] = {}
    for label in labels:
        own = words(label)
        if _ENDS.intersection(own) and label not in (*COMMANDS, *settled):
            closers[tuple(word for word in own if word not in _ENDS)] = label
        elif label not in markers.paired:
            stems[label] = tuple(word for word in own if word not in _STARTS)
    ends = {label: closers[stem] for label, stem in stems.items() if stem in closers}
    # A lone end is that of the recording, and light_on and light_off with lengths are two tasks.
    untimed, durations = markers.untimed(), markers.durations()
    ends = {
        start: end
        for start, end in ends.items()
        if 2 * labels[end] >= labels[start] and (end in untimed or max(durations[end]) <= 1.0)
    }
    wrappers = {start for start in ends if _encloses_others(markers, start, ends[start])}
    wrappers -= settled
    if wrappers:
        dropped = wrappers | {ends[start] for start in wrappers}
        markers.drop(dropped)
        markers.tell(f"ignored {quoted(dropped)}, which enclose other markers; --pair keeps them")
    ends = {start: end for start, end in ends.items() if start not in wrappers}
    if ends:
        markers.pair(ends)
        names = {start: _without_start(start) for start in ends.keys() - settled}
        markers.rename(names)
        markers.paired |= set(names.values())
        pairs = (f"{start}={end}" for start, end in ends.items())
        markers.tell(f"paired starts with ends by name, as {flag('pair', pairs)} does")


def _without_start(label: str) -> str:
    start = "|".join(_STARTS)
    pattern = rf"(?i:^({start})[\W_]+|[\W_]+({start})$)|(?<=[a-z])(Start|Begin|Onset|On)$"
    return re.sub(pattern, "", label) or label


def _encloses_others(markers: Markers, start: str, end: str) -> bool:
    """Whether it names no task, as trial_start does, and there is a marker within that does."""
    if not names_no_task(start):
        return False
    inside, is_open = 0, False
    for run in markers.trials():
        for event in sorted(run, key=lambda each: (each.onset, each.label not in (start, end))):
            if event.label in (start, end):
                is_open = event.label == start
            elif is_open and not is_bookkeeping(event.label):
                inside += not (_ENDS | _PAUSES).intersection(words(event.label))
    return inside >= markers.counts()[start]


def find_rest(markers: Markers) -> None:
    labels = markers.counts().keys()
    found = {
        label: own
        for label in labels - markers.settled()
        if (own := {w for w in words(label) if not w.isdecimal()} - _FILLERS - _STARTS)
        and (own <= _PAUSES | _CONTROLS or ("no" in own and own & _AFTER_NO and len(own) == 2))
    }
    if not found or not labels - found.keys():
        return
    # A control condition says nothing of when the task before it ended.
    controls = {label for label, own in found.items() if not own <= _PAUSES}
    markers.controls |= {e.onset for run in markers.runs for e in run if e.label in controls}
    markers.rename(dict.fromkeys(found, REST))
    markers.tell_guess(f"counted {quoted(found)} as rest")


def ignore_bookkeeping(markers: Markers) -> None:
    """Key presses, instructions and the like. With a task's length, 'press' may well be a task."""
    labels, untimed = markers.counts().keys(), markers.untimed()
    found = {
        label
        for label in labels - markers.settled()
        if (is_bookkeeping(label) and label in untimed)
        or _SHOWN.intersection(words(label))
        or label == "n/a"
    }
    if found and labels - found:
        markers.drop(found)
        markers.tell_guess(f"ignored {quoted(found)} by name")
