"""The default method on a running stream: what it detects, how long it holds, what it forgets."""

import dataclasses

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_core.labels import REST
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.methods.matched_filter.features import MEMORY, Grid
from nirs_bci_decoder.methods.matched_filter.switch import Switch
from nirs_bci_decoder.scoring.activations import score_activations
from nirs_bci_decoder.status import POOR_SIGNAL, WARMING_UP
from nirs_bci_decoder.training import train

TASKS = ("forward", "stop")
SPOILERS = {"nan": np.nan, "flat": 3.0, "huge": 1e30}


@pytest.fixture(scope="module")
def model():
    return train([synthetic_run(0, TASKS)])


@pytest.fixture(scope="module")
def run():
    return synthetic_run(1, TASKS, trials=5)


def with_values(run, values):
    return dataclasses.replace(run, values=values, usable=np.isfinite(values).all(axis=2))


def spoiled(run, channels, start, stop, value=np.nan):
    values = run.values.copy()
    values[round(start * run.rate) : round(stop * run.rate), channels] = value
    return with_values(run, values)


def test_each_task_of_a_new_run_is_detected_once_and_soon(model, run):
    score = score_activations([decode(model, run).timeline()])
    assert (score.detected, score.wrong, score.repeats) == (100, 0, 1)
    assert score.delay < 5
    assert score.stuck < 5


@pytest.mark.parametrize("rate", [0.7, 1.5, 10.0, 50.0])
def test_any_rate_decodes_alike(rate):
    model = train([synthetic_run(0, rate=rate, trials=6)])
    score = score_activations([decode(model, synthetic_run(1, rate=rate, trials=4)).timeline()])
    assert score.detected == 100


def test_a_montage_too_large_to_use_whole_keeps_the_channels_that_respond():
    runs = [synthetic_run(seed, trials=6, channels=60, rate=2.0) for seed in (0, 1)]
    first, second = (with_values(run, run.values[:, ::-1]) for run in runs)
    model = train([first])
    assert len(model.method.moments().channels) == 48
    assert score_activations([decode(model, second).timeline()]).detected == 100


@pytest.mark.parametrize("size", [1, 7])
def test_chunk_size_changes_no_bit_even_while_channels_come_and_go(model, run, size):
    run = spoiled(run.between(0, 130), [2, 3], 40.3, 70.1)
    whole, split = decode(model, run), decode(model, run, size)
    np.testing.assert_array_equal(split.evidence, whole.evidence)
    assert list(split.labels) == list(whole.labels)


def test_unit_and_offset_change_no_label(model, run):
    rescaled = with_values(run, run.values * 2.0**-20 + 1e-4)
    assert list(decode(model, rescaled).labels) == list(decode(model, run).labels)


def test_nothing_fires_until_a_whole_memory_is_seen(model, run):
    decoded = decode(model, run.between(run.trials[0].onset - 2, 100))
    assert set(decoded.reasons[decoded.times < MEMORY - 0.5]) == {WARMING_UP}
    assert WARMING_UP not in decoded.reasons[decoded.times > MEMORY]


@pytest.mark.parametrize("rate", [0.5, 1.54, 5.0, 7.8125, 10.0, 100.0])
def test_features_span_at_most_twelve_seconds(rate):
    grid = Grid(rate)
    assert (len(grid.slope_kernel) + grid.cosines.shape[1]) * grid.step <= 12


def test_the_course_of_older_signal_leaves_no_trace_in_the_evidence(model, run):
    """Mirrored, the first 100 s keep their noise level, but every response becomes its opposite."""
    values, cut = run.values.copy(), round(100 * run.rate)
    values[:cut] = 2 * values[cut] - values[:cut]
    plain, mirrored = decode(model, run), decode(model, with_values(run, values))
    difference = np.abs(plain.evidence - mirrored.evidence)[:, 1:].max(axis=1)
    assert np.nanmax(difference[plain.times < 100]) > 5
    # What remains comes from the noise level, which differs where slopes span the seam.
    assert difference[plain.times > 100 + MEMORY].max() < 0.25


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_failed_channel_is_dropped_and_taken_back(model, run, fault):
    back = run.trials[4].onset - 15
    decoded = decode(model, spoiled(run, [0], 15, back, SPOILERS[fault]))
    hits = [trial.delay is not None for trial in score_activations([decoded.timeline()]).trials]
    assert hits == [False, True, False, True] + [True] * 6
    assert np.isfinite(decoded.evidence[decoded.times > MEMORY, 1:]).all()


@pytest.mark.parametrize("fault", SPOILERS)
def test_losing_most_channels_gives_rest_with_the_reason_until_they_return(model, run, fault):
    start = run.trials[0].onset + 6
    decoded = decode(model, spoiled(run, [2, 3, 4, 5], start, 100, SPOILERS[fault]))
    during = (decoded.times > start + 4) & (decoded.times < 100)
    assert decoded.labels[decoded.times < start][-1] == "forward"
    assert set(decoded.labels[during]) == {REST}
    assert set(decoded.reasons[during]) == {POOR_SIGNAL}
    assert set(decoded.reasons[(decoded.times > 101) & (decoded.times < 111)]) == {WARMING_UP}
    assert set(decoded.labels[decoded.times > 115]) == {REST, *TASKS}


def test_a_jolt_of_the_whole_cap_fires_nothing(model, run):
    values = run.values.copy()
    values[round(16 * run.rate) :] += [5.0, -1.5]
    decoded = decode(model, with_values(run, values))
    assert set(decoded.labels[decoded.times < 30]) == {REST}


def switched(evidence, duration=20.0):
    """The task that is on after each second."""
    switch = Switch([3.0, 3.0], [duration] * 2, hold=1.5, step=1.0)
    return [switch.push(list(row) if isinstance(row, tuple) else [row, 0.0]) for row in evidence]


ONSET = [4.0, 6.0, 6.0, 4.0, 2.0]


def test_a_brief_task_ends_as_its_evidence_fades():
    assert switched([4.0, 2.5, 1.0], duration=4.0) == [0, 0, None]


def test_an_onset_that_fades_at_once_is_let_go():
    assert switched([4.0, 2.0, 0.0]) == [0, 0, None]


def test_a_long_task_outlasts_early_noise_but_not_a_clear_end():
    assert switched([*ONSET, 0.0, -2.0, 0.0, -4.0]) == [0] * 8 + [None]


def test_a_shallow_dip_ends_a_task_near_its_usual_end():
    assert switched([*ONSET, *[0.0] * 14, -2.0])[-2:] == [0, None]


def test_a_task_whose_end_is_missed_times_out():
    assert switched([*ONSET, *[0.0] * 40]).index(None) == 31


def test_a_stronger_task_takes_over_but_a_weaker_one_does_not():
    assert switched([*ONSET, (0.0, 4.0), (0.0, 7.0)])[-2:] == [0, 1]


def test_the_echo_of_an_ending_task_starts_no_other():
    assert switched([*ONSET, (-6.0, 3.5)])[-1] is None


def test_a_task_can_start_again_at_once():
    assert switched([*ONSET, -4.0, 4.0])[-2:] == [None, 0]
