"""What still looks wrong once the markers are trials, and the flags that would settle it."""

from itertools import pairwise

from nirs_bci_core.trials.markers import Markers, flag, is_code, quoted

# What NIRx Aurora, Homer3 and MNE-NIRS write for a marker that has no length, in seconds.
_PLACEHOLDERS = (5.0, 10.0)
_RARE = 4  # Times fewer markers than the commonest label has.


def warn_of_doubts(markers: Markers) -> None:
    _overlaps(markers)
    _placeholders(markers)
    _rare_labels(markers)


def _overlaps(markers: Markers) -> None:
    slack = 2 * markers.period
    pairs = [
        (trial, following)
        for run in markers.trials()
        for trial, following in pairwise(run)
        if following.onset < trial.end - slack
    ]
    if pairs:
        trial, following = pairs[0]
        markers.tell(
            f"{len(pairs)} of {markers.counts().total()} trials overlap the next, such as "
            f"'{trial.label}' at {trial.onset:g} s and '{following.label}' at "
            f"{following.onset:g} s; choose with --tasks or --ignore, or pass --task-duration"
        )


def _placeholders(markers: Markers) -> None:
    durations = markers.durations()
    lengths = {each for own in durations.values() for each in own}
    is_stated = markers.rules.task_duration or markers.paired
    if len(lengths) == 1 and all(map(is_code, durations)) and not is_stated:
        [length] = lengths
        if length in _PLACEHOLDERS:
            markers.tell(
                f"every marker lasts {length:g} s, which may be the recorder's placeholder; "
                "--task-duration gives the true length"
            )


def _rare_labels(markers: Markers) -> None:
    counts = markers.counts()
    most = max(counts.values(), default=0)
    rare = {label for label in counts if _RARE * counts[label] <= most} - markers.settled()
    if rare:
        markers.tell(
            f"there are few trials of {quoted(rare)} beside the others; if that is no task, "
            f"pass {flag('ignore', rare)}"
        )
