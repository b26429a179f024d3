"""What still looks wrong once the markers are trials, and the flags that would settle it."""

from nirs_bci_core.trials.markers import MOST, Markers, flag, is_code, quoted

_RARE = 4  # Times fewer markers than the commonest label has.


def warn_of_oddities(markers: Markers) -> None:
    _overlaps(markers)
    _no_rest(markers)
    _placeholders(markers)
    _rare_labels(markers)


def _overlaps(markers: Markers) -> None:
    slack = 2 * markers.period
    pairs = [(a, b) for a, b in markers.neighbours() if b.onset < a.end - slack]
    if pairs:
        trial, following = pairs[0]
        markers.tell(
            f"{len(pairs)} of {markers.counts().total()} trials overlap the next, such as "
            f"'{trial.label}' at {trial.onset:g} s and '{following.label}' at "
            f"{following.onset:g} s; choose with --tasks or --ignore, or pass --task-duration"
        )


def _no_rest(markers: Markers) -> None:
    """Rest that has a code of its own would be learned as a command."""
    slack, durations = 0.25 + markers.period, markers.durations()
    gaps = [b.onset - a.end for a, b in markers.neighbours() if a.duration]
    labels = durations.keys() - markers.settled()
    touching = sum(abs(gap) <= slack for gap in gaps)
    if len(durations) > 1 and labels and gaps and touching >= MOST * len(gaps):
        longest = max(sorted(labels), key=lambda label: sum(durations[label]))
        markers.tell(
            f"the trials of {quoted(durations)} have no rest between them; if one label is rest, "
            f"say which, as in {flag('rest', [longest])}"
        )


def _placeholders(markers: Markers) -> None:
    is_stated = markers.rules.task_duration or markers.paired
    if (length := markers.placeholder()) and all(map(is_code, markers.counts())) and not is_stated:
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
