"""From markers to trials: one step for files, bags and live markers alike.

Markers also stand for the ends of tasks, control conditions, key presses and bad spans. Learned as
tasks, these would move a robot at rest.
"""

import dataclasses
import json
from collections.abc import Iterable, Sequence

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import build
from nirs_bci_core.study import PROTOCOL, TRIAL_RULES
from nirs_bci_core.trials import end_codes, names, non_tasks, oddities
from nirs_bci_core.trials.bad_spans import without_bad_spans
from nirs_bci_core.trials.markers import Markers
from nirs_bci_core.trials.rules import TrialRules, matching

__all__ = ["TrialRules", "apply_rules", "make_trials", "without_bad_spans"]


def make_trials(
    runs: Sequence[Recording], rules: TrialRules | None = None, known_tasks: Iterable[str] = ()
) -> list[Recording]:
    """The runs with only trials, rest, lights and bad spans for events. No sample changes.

    `rules` come first, then any that the runs were stored with. What is left open is inferred from
    the markers' names and timing, over all runs together, and each inference or oddity is a
    `NirsBciWarning` that names the flag to pass. `known_tasks`, such as a model's, and the tasks
    that the console cued itself are never taken for anything else.
    `without_bad_spans` then cuts out what is not to be trained on or scored.
    """
    rules = _with_stored_rules(rules or TrialRules(), runs)
    cued = [run for run in runs if PROTOCOL in run.metadata and TRIAL_RULES not in run.metadata]
    markers = Markers(runs, rules, [*known_tasks, *task_names(cued)])
    names.find_bad_spans(markers)
    names.join_numbered(markers)
    names.pair_starts_and_ends(markers)
    markers.check_rules()
    names.find_rest(markers)
    non_tasks.forget_pulse_widths(markers)
    if not rules.tasks:
        names.ignore_bookkeeping(markers)
        non_tasks.ignore_session_codes(markers)
    non_tasks.ignore_bursts(markers)
    non_tasks.join_bursts(markers)
    non_tasks.ignore_lead_ins(markers)
    end_codes.pair_by_timing(markers)
    end_codes.pair_toggles(markers)
    end_codes.end_at_rest(markers)
    if not rules.tasks:
        non_tasks.ignore_responses(markers)
        non_tasks.ignore_wrappers(markers)
    markers.finish()
    oddities.warn_of_oddities(markers)
    return _with_markers(runs, markers, rules)


def apply_rules(runs: Sequence[Recording], rules: TrialRules) -> list[Recording]:
    """Only what `rules` say, with nothing inferred: for copying and showing a file."""
    markers = Markers(runs, rules, ())
    markers.check_rules()
    markers.finish()
    return _with_markers(runs, markers, rules)


def _with_stored_rules(rules: TrialRules, runs: Sequence[Recording]) -> TrialRules:
    """The console stores its protocol's rules with a stimulus program's markers."""
    run = next((run for run in runs if TRIAL_RULES in run.metadata), None)
    if run is None:
        return rules
    try:
        stored = json.loads(run.metadata[TRIAL_RULES])
    except (ValueError, RecursionError):
        raise NirsBciError(f"{run.name}: its stored rules for markers are damaged") from None
    given = {name: value for name, value in vars(rules).items() if value}
    return dataclasses.replace(build(TrialRules, stored, f"{run.name}: {TRIAL_RULES}"), **given)


def _with_markers(
    runs: Sequence[Recording], markers: Markers, rules: TrialRules
) -> list[Recording]:
    made = []
    for run, events in zip(runs, markers.runs, strict=True):
        channels = run.montage.names
        if unknown := [each for each in rules.bad_channels if not matching([each], channels)]:
            raise NirsBciError(
                f"{run.name} has no channel {listed(unknown)}, only {listed(channels)}"
            )
        marked = run.with_bad_channels(matching(rules.bad_channels, channels))
        lights = [event for event in run.events if event.is_light]
        made.append(dataclasses.replace(marked, events=(*events, *lights)))
    return made
