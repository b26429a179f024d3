"""What is done to recordings before they train or score a model."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Bools
from nirs_bci_core.errors import warn
from nirs_bci_core.montage import listed
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.dropouts import with_lost_samples_marked
from nirs_bci_decoder.training_data.checks import MOST_DEAD_SHARE, dead_channels
from nirs_bci_decoder.training_data.cut_trials import without_cut_trials
from nirs_bci_decoder.training_data.provenance import TrainingRun
from nirs_bci_decoder.training_data.signature import Signature

# With fewer channels lit than this, the cap is off or the file is broken.
_FEWEST_LIT = 4
_LEAST_LIT_SHARE = 0.1


def prepared(runs: Sequence[Recording]) -> list[Recording]:
    """With no gap at a dropout, without the trials that were cut short, and in one order."""
    return sorted(without_cut_trials([with_lost_samples_marked(run) for run in runs]), key=_content)


def _content(run: Recording) -> tuple[object, ...]:
    """Folds follow the runs' order, so that may depend on no name, format or order of typing."""
    trials = [(round(trial.onset * run.rate), trial.label) for trial in run.trials]
    return trials, round(run.duration * run.rate), TrainingRun.of(run).marks


def on_common_channels(runs: Sequence[Recording]) -> list[Recording]:
    """The runs on the channels that a new model should have, in the first run's order."""
    # Dark pairs may be most of one run's channels, and absent from the others.
    has_dark_pairs = _dark_channels(runs[0]).mean() > MOST_DEAD_SHARE
    base = min(runs, key=lambda run: len(run.montage)) if has_dark_pairs else runs[0]
    for run in runs:
        match = Signature.of(base).match(Signature.of(run), run.name, base.name)
        if match and match.warning:
            warn(match.warning)
    first = runs[0].montage.names
    shared = set(first).intersection(*(run.montage.names for run in runs))
    runs = [_on(run, [name for name in first if name in shared]) for run in runs]
    # Some instruments send every detector with every source, and most of those pairs see no light.
    is_dark = np.all([_dark_channels(run) for run in runs], axis=0)
    names = np.array(runs[0].montage.names)
    if is_dark.mean() <= MOST_DEAD_SHARE or np.count_nonzero(~is_dark) < _FEWEST_LIT:
        return runs
    warn(
        f"{is_dark.sum()} of {len(names)} channels are dark or flat in every run, and are left out "
        f"of the model: {listed(names[is_dark].tolist())}. If they should see light, refit the cap"
    )
    return [_on(run, names[~is_dark].tolist()) for run in runs]


def _dark_channels(run: Recording) -> Bools:
    """Noise takes a few seconds to be told from light, so a dark pair is usable now and then."""
    is_dark: Bools = dead_channels(run) | (run.usable.mean(axis=0) < _LEAST_LIT_SHARE)
    return is_dark


def _on(run: Recording, names: list[str]) -> Recording:
    if tuple(names) == run.montage.names:
        return run
    position = {name: index for index, name in enumerate(run.montage.names)}
    columns = [position[name] for name in names]
    channels = tuple(run.montage.channels[index] for index in columns)
    return dataclasses.replace(
        run,
        values=run.values[:, columns],
        usable=run.usable[:, columns],
        montage=dataclasses.replace(run.montage, channels=channels),
    )
