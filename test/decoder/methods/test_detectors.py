"""`threshold`, `phase-plane` and `differential`."""

import dataclasses
import functools

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import Channel, Montage
from nirs_bci_core.recording import Event
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.methods.dwell import NOT_HELD
from nirs_bci_decoder.scoring.activations import score_activations
from nirs_bci_decoder.status import POOR_SIGNAL, WARMING_UP
from nirs_bci_decoder.training import method_input, train

RATE = 4.0
every_detector = pytest.mark.parametrize("name", ["threshold", "phase-plane", "differential"])


def run_of(seed=0, trials=4, tasks=("grasp",)):
    """The first task's response is in ch1."""
    return synthetic_run(seed, tasks, trials, rate=RATE, noise=0.05)


def trained(name, run=None, **settings):
    return train([run or run_of()], METHODS.create(name, settings))


@functools.cache
def model_of(name):
    return trained(name)


def changed(run, channel, values):
    all_values = run.values.copy()
    all_values[:, channel] = values
    return dataclasses.replace(run, values=all_values)


def with_hbo(signal, duration):
    """A run whose only change is `signal(times)` in the HbO of ch1."""
    run = run_of(1, 12).between(0, duration)
    values = np.zeros_like(run.values)
    values[:, 0, 0] = signal(run.times)
    return dataclasses.replace(run, values=values, events=())


@every_detector
def test_the_responding_channel_is_chosen_and_the_task_is_the_on_label(name):
    model = model_of(name)

    score = score_activations([decode(model, run_of(1)).timeline()])

    assert (model.labels, model.method.channels_[0]) == ((REST, "grasp"), "ch1")
    assert (score.detected, score.false_activations) == (100, 0)


@every_detector
def test_a_larger_but_noisier_response_a_short_channel_and_a_falling_one_are_passed_over(name):
    run = run_of()
    response = run.values[:, 0]
    noise = np.random.default_rng(0).standard_normal(response.shape)
    run = changed(run, 0, response + 0.3 * noise[::-1])
    for channel, values in ((1, 3 * response + 6 * noise), (2, -response), (3, response)):
        run = changed(run, channel, values)
    channels = list(run.montage.channels)
    channels[3] = Channel("short", 0.008)

    model = trained(name, dataclasses.replace(run, montage=Montage(tuple(channels))))

    assert model.method.channels_[0] == "ch1"
    assert "short" not in model.method.channels_


@every_detector
def test_a_channel_that_drops_out_in_calibration_is_passed_over(name):
    run = run_of()
    run = changed(run, 1, 0.5 * run.values[:, 0] + run.values[:, 1])
    run.usable[:60, 0] = False

    assert trained(name, run).method.channels_[0] == "ch2"


@every_detector
def test_of_several_tasks_one_must_be_named(name):
    run = run_of(tasks=("left", "right"))

    model = trained(name, run, task="right")

    assert (model.labels, model.method.channels_[0]) == ((REST, "right"), "ch2")
    with pytest.raises(NirsBciError, match="has left, right; choose one with --set task=NAME"):
        trained(name, run)
    with pytest.raises(NirsBciError, match="no task 'up'; it has left, right"):
        trained(name, run, task="up")


@every_detector
@pytest.mark.filterwarnings("ignore:.*flat or unusable")
def test_a_named_channel_is_used_unless_it_is_missing_or_flat(name):
    assert trained(name, channel="ch4").method.channels_[0] == "ch4"
    with pytest.raises(NirsBciError, match="no channel 'F7'; there are ch1"):
        trained(name, channel="F7")
    with pytest.raises(NirsBciError, match="'ch4' is flat; refit its optodes"):
        trained(name, changed(run_of(), 3, 2.0), channel="ch4")


@every_detector
def test_trials_that_all_fall_in_the_warm_up_are_refused(name):
    run = dataclasses.replace(run_of(), events=(Event(1, 2, "tap"), Event(5, 2, "tap")))

    with pytest.raises(NirsBciError, match="record some rest before the first trial"):
        trained(name, run)


@every_detector
def test_files_labelled_as_a_whole_are_refused_since_each_has_its_own_baseline(name):
    runs = [
        dataclasses.replace(run, events=(Event(0, run.duration, label),))
        for run, label in ((run_of(0), REST), (run_of(1), "grasp"))
    ]

    with pytest.raises(NirsBciError, match="record rest and trials of 'grasp' in one run"):
        train(runs, name)


@every_detector
def test_only_its_own_channels_being_unusable_is_poor_signal(name):
    model = model_of(name)
    for channel in range(6):
        run = run_of(1, 1)
        run.usable[150:154, channel] = False

        decoded = decode(model, run)

        is_own = channel in model.method.indices_
        assert (decoded.reasons == POOR_SIGNAL).sum() == 4 * is_own
        assert WARMING_UP not in decoded.reasons[50:]


@every_detector
def test_a_channel_that_is_lost_while_on_and_returns_at_rest_is_not_stuck_on(name):
    run = run_of(1, 1)
    run.usable[round(41 * RATE) : round(50 * RATE), 0] = False

    decoded = decode(model_of(name), run)

    assert "grasp" in decoded.labels[decoded.times < 41]
    assert set(decoded.reasons[(decoded.times >= 50) & (decoded.times < 59)]) == {WARMING_UP}
    assert set(decoded.labels[decoded.times >= 41]) == {REST}


@every_detector
@pytest.mark.parametrize("into_trial", [-15, 0, 4, 8, 12, 16, 22])
def test_a_stream_that_starts_at_any_point_finds_the_next_trials_and_nothing_else(name, into_trial):
    run = run_of(1)
    late = run.between(run.trials[0].onset + into_trial, run.duration)

    score = score_activations([decode(model_of(name), late).timeline()])

    assert all(trial.delay for trial in score.trials[-3:])
    assert score.false_activations == 0


@every_detector
def test_a_lasting_step_in_the_signal_does_not_hold_it_on_for_ever(name):
    decoded = decode(model_of(name), with_hbo(lambda times: 3.0 * (times > 130), 400))

    on = decoded.times[decoded.labels != REST]
    assert 130 < on.min() < on.max() < 130 + 100


@every_detector
@pytest.mark.parametrize("seconds", [15, 1000])
def test_the_recovery_from_a_deep_fall_is_not_taken_for_a_task(name, seconds):
    def fall(times):
        return -3.0 * ((times > 130) & (times < 130 + seconds))

    decoded = decode(model_of(name), with_hbo(fall, 400))

    assert set(decoded.labels) == {REST}


@every_detector
def test_pictures_are_plain_data_even_of_a_run_too_short_to_warm_up(name):
    for run in (run_of(1), run_of(1).between(0, 0.2)):
        pictures = model_of(name).method.pictures(method_input(model_of(name), run))

        assert pictures[0].panels[0].limits
        for panel in (panel for picture in pictures for panel in picture.panels):
            assert all(curve.x.shape == curve.y.shape for curve in (*panel.curves, *panel.limits))


def test_threshold_is_a_fifth_of_the_largest_z_score_in_calibration():
    model = model_of("threshold")

    scores = decode(model, run_of()).evidence[:, 1]

    assert (np.nanmean(scores), np.nanstd(scores)) == pytest.approx((0, 1))
    assert model.method.thresholds()[1] == pytest.approx(0.2 * np.nanmax(scores))


@pytest.mark.parametrize(
    ("level", "slope", "is_inside"),
    [(1.1, -5, True), (0.1, 1.1, True), (0.9, 0.9, False), (-0.1, 5, False)],
)
def test_phase_plane_is_on_when_high_or_when_positive_and_rising(level, slope, is_inside):
    method = model_of("phase-plane").method
    point = (level * method.level_threshold_, slope * method.slope_threshold_)

    assert (method.evidence(point) > method.threshold()) == is_inside


def test_phase_plane_waits_two_seconds_in_the_region():
    decoded = decode(model_of("phase-plane"), run_of(1, 1))

    entered = decoded.times[decoded.evidence[:, 1] > 1][0]

    assert decoded.times[decoded.labels == "grasp"][0] == entered + 2.0
    assert set(decoded.reasons[(decoded.times >= entered) & (decoded.times < entered + 2)]) == {
        NOT_HELD
    }


def test_the_pictured_wavelet_levels_add_up_to_the_signal():
    model, run = model_of("phase-plane"), run_of(1)

    signal, *levels, _ = model.method.pictures(method_input(model, run))[1].panels

    assert [panel.y_label for panel in levels[-2:]] == ["d9", "a9"]
    np.testing.assert_allclose(signal.curves[0].y, method_input(model, run).values[:, 0, 0])
    np.testing.assert_allclose(sum(p.curves[0].y for p in levels), signal.curves[0].y, atol=1e-9)


def test_differential_is_the_five_second_mean_of_a_named_pairs_difference():
    model = trained("differential", channel="ch3", reference="ch1", baseline=0)

    decoded = decode(model, with_hbo(lambda times: -2.0 * (times >= 20), 40))

    np.testing.assert_allclose(decoded.evidence[79:101, 1], [*np.arange(21) / 10, 2], atol=1e-12)


def test_the_differential_threshold_is_the_highest_rest_plus_the_margin():
    run = run_of()
    decoded = decode(model_of("differential"), run)
    at_rest = decoded.evidence[run.cues(extend=15)[decoded.rows] == REST, 1]

    thresholds = [trained("differential", margin=m).method.threshold() for m in (0, 2)]

    highest = np.nanmax(at_rest)
    assert thresholds == pytest.approx([highest, highest + 2 * np.nanstd(at_rest)])


def test_the_chosen_reference_is_the_channel_that_shares_the_noise():
    run = run_of()
    shared = np.sin(0.6 * run.times)[:, None]
    run = changed(changed(run, 0, run.values[:, 0] + shared), 4, run.values[:, 4] + shared)

    assert trained("differential", run).method.channels_ == ("ch1", "ch5")


def test_differential_refuses_one_channel_and_too_little_rest():
    with pytest.raises(NirsBciError, match="needs two usable channels that differ"):
        trained("differential", synthetic_run(channels=1))
    with pytest.raises(NirsBciError, match="needs two usable channels that differ"):
        trained("differential", channel="ch1", reference="ch1")
    with pytest.raises(NirsBciError, match="record longer rests"):
        trained("differential", run_of().between(20, 500), recovery=40)
