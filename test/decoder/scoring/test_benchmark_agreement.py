"""Our activation figures against those of the outside benchmark that lies beside the recordings."""

import runpy

import numpy as np
import pytest

from nirs_bci_core.recording import Event
from nirs_bci_decoder.evaluation.indices import time_indices
from nirs_bci_decoder.scoring.activations import Timeline, score_activations

RATE = 7.8125


@pytest.fixture(scope="module")
def benchmark_script(shared_data):
    path = shared_data.parent / "bench" / "decoding.py"
    if not path.is_file():
        pytest.skip(f"there is no {path}")
    return runpy.run_path(str(path))


@pytest.mark.parametrize("seed", range(5))
def test_random_output_gets_the_same_figures_from_both(benchmark_script, seed):
    random = np.random.default_rng(seed)
    times = np.arange(6000) / RATE
    onsets = 10 + np.cumsum(random.uniform(12, 40, 20))
    trials = tuple(Event(onset, 5.0, random.choice(["a", "b"])) for onset in onsets)
    names = random.choice(["rest", "rest", "a", "b"], 400).astype(object)
    labels = np.repeat(names, random.integers(1, 50, 400))[: len(times)]
    run = object.__new__(benchmark_script["Run"])
    run.time, run.rate, run.trials = times, RATE, [(t.onset, t.end, t.label) for t in trials]
    timeline = Timeline(times, labels, trials, len(times) / RATE)

    theirs, ours = benchmark_script["score"]([run], [labels]), score_activations([timeline])

    for name in ("detected", "wrong", "delay", "stuck", "repeats"):
        assert getattr(ours, name) == pytest.approx(theirs[name]), name
    assert ours.false_per_minute == pytest.approx(theirs["false"])
    assert time_indices([timeline]).correct_output == pytest.approx(theirs["correct"])
