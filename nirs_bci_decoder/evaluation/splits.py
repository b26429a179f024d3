"""Folds for cross-validation: sessions, runs or long stretches of time, never single windows."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.study import by_session
from nirs_bci_decoder.held_out import Stretch, clipped
from nirs_bci_decoder.method import Method
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG
from nirs_bci_decoder.training_data.checks import cued_labels, has_one_cue, is_inside

SPLITS = ("auto", "run", "time", "session")
FOLDS = 5
# A held-out stretch is decoded with the run before it as a lead-in, so that it starts warm. This
# much of the lead-in, or the method's window if that is longer, is kept out of the training too.
GUARD = 16.0
_SHORTEST_PIECE = 10.0


@dataclass(frozen=True, eq=False)
class Fold:
    training: tuple[Recording, ...]
    held_out: tuple[Stretch, ...]


def guard_for(method: Method) -> float:
    return max(GUARD, float(method.get_params().get("window", 0)))


def make_folds(
    runs: Sequence[Recording], split: str = "auto", most: int = FOLDS, guard: float = GUARD
) -> tuple[list[Fold], str]:
    """Folds that hold out no moment twice, and how they were made, in words."""
    if split not in SPLITS:
        raise NirsBciError(f"there is no split '{split}'; choose from {', '.join(SPLITS)}")
    if most < 2:
        raise NirsBciError(f"cross-validation needs at least 2 folds, not {most}")
    if split == "session":
        return _by_session(runs)
    if split != "time":
        folds = _by_run(runs, most)
        obstacle = _obstacle(runs, folds)
        if not obstacle:
            groups = "" if len(folds) == len(runs) else f"{len(folds)} groups of "
            return folds, f"leaving out each of {groups}{len(runs)} runs"
        if split == "run":
            raise NirsBciError(f"cannot split by run: {obstacle}; record another or split by time")
    folds = _by_time(runs, most, guard)
    if obstacle := _obstacle(runs, folds):
        raise NirsBciError(f"too little data to hold any out: {obstacle}; record more trials")
    return folds, f"leaving out each of {len(folds)} stretches of time"


def _obstacle(runs: Sequence[Recording], folds: Sequence[Fold]) -> str:
    for fold in folds:
        if not fold.training:
            return "nothing would be left to train on"
        if missing := sorted(cued_labels(runs) - cued_labels(fold.training)):
            return f"no '{missing[0]}' would be left to train on"
    return ""


def _by_run(runs: Sequence[Recording], most: int) -> list[Fold]:
    # Runs with the same labels are dealt to different folds.
    order = sorted(range(len(runs)), key=lambda number: sorted(cued_labels([runs[number]])))
    count = min(most, len(runs))
    return [
        Fold(
            tuple(run for number, run in enumerate(runs) if number not in group),
            tuple(Stretch(number, 0.0, runs[number].duration) for number in group),
        )
        for group in (order[first::count] for first in range(count))
    ]


def _by_session(runs: Sequence[Recording]) -> tuple[list[Fold], str]:
    """As in use, a day is decoded from the days before it, and never from those after it."""
    sessions = by_session(runs)
    if "" in sessions:
        unknown = sessions[""][0].name
        raise NirsBciError(f"cannot split by session: {unknown} names none; split by run")
    if len(sessions) == 1:
        raise NirsBciError("cannot split by session: all the runs are of one; split by run")
    days = list(sessions.values())
    folds = [
        Fold(
            tuple(run for earlier in days[:number] for run in earlier),
            tuple(Stretch(runs.index(run), 0.0, run.duration) for run in days[number]),
        )
        for number in range(1, len(days))
    ]
    if obstacle := _obstacle(runs, folds):
        raise NirsBciError(f"cannot split by session: {obstacle}; split by run")
    return folds, "scoring each later recording session with a model of the earlier ones"


def _by_time(runs: Sequence[Recording], most: int, guard: float) -> list[Fold]:
    groups: list[list[Stretch]] = [[] for _ in range(most)]
    turn = 0
    for number, run in enumerate(runs):
        for start, stop in pairwise([0.0, *_cuts(run, most), run.duration]):
            groups[turn % most].append(Stretch(number, start, stop))
            turn += 1
    return [Fold(_remainder(runs, group, guard), tuple(group)) for group in groups if group]


def _cuts(run: Recording, most: int) -> list[float]:
    """Evenly through a run of one cue; otherwise between trials, once a response has had time."""
    if has_one_cue(run):
        count = min(most, int(run.duration // _SHORTEST_PIECE))
        return [run.duration * part / count for part in range(1, count)]
    trials = [trial for trial in run.trials if is_inside(trial, run)]
    count = min(most, len(trials))
    cuts = set()
    for first in (round(len(trials) * part / count) for part in range(1, count)):
        end, onset = trials[first - 1].end, trials[first].onset
        cuts.add(min(onset, max(end + RESPONSE_LAG, (end + onset) / 2)))
    return sorted(cut for cut in cuts if cut > 0)


def _remainder(
    runs: Sequence[Recording], held_out: Sequence[Stretch], guard: float
) -> tuple[Recording, ...]:
    pieces: list[Recording] = []
    for number, run in enumerate(runs):
        stretch = next((each for each in held_out if each.run == number), None)
        if stretch is None:
            pieces.append(run)
            continue
        spans = [(0.0, _before_a_stump(run, stretch.start - guard)), (stretch.stop, run.duration)]
        pieces += [
            _piece(run, start, stop)
            for start, stop in spans
            if np.diff(np.searchsorted(run.times, [start, stop]))[0] >= _SHORTEST_PIECE * run.rate
        ]
    return tuple(pieces)


def _before_a_stump(run: Recording, stop: float) -> float:
    """Move a piece's end back if it would leave only the first moments of a trial."""
    cut = (
        trial.onset
        for trial in run.trials
        if 0 < stop - trial.onset < min(trial.duration / 2, _SHORTEST_PIECE)
    )
    return min(cut, default=stop)


def _piece(run: Recording, start: float, stop: float) -> Recording:
    piece = run.between(start, stop)
    events = clipped(piece.events, 0.0, piece.duration, shortest=1.5 / run.rate)
    return dataclasses.replace(piece, events=events or (Event(0.0, piece.duration, REST),))
