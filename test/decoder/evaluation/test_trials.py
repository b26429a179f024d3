"""Each trial's result, and the confusion matrix of trials."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.decoded import Decoded
from nirs_bci_decoder.evaluation.trials import trial_confusion, trial_results
from nirs_bci_decoder.held_out import HeldOut
from nirs_bci_decoder.scoring.activations import score_activations

LABELS = ("rest", "a", "b")
TRIALS = tuple(Event(10.0 + 20 * number, 4.0, task) for number, task in enumerate("aaaab"))


def decoded(outputs, events=TRIALS):
    """100 s at 10 Hz, in which each output is (start, stop, label)."""
    montage = Montage((Channel("ch1"),))
    run = Recording(Kind.HEMOGLOBIN, np.zeros((1000, 1, 2)), 10.0, montage, "uM", events)
    labels = np.full(1000, "rest", object)
    for start, stop, label in outputs:
        labels[round(10 * start) : round(10 * stop)] = label
    run = dataclasses.replace(run, name="sub-1_ses-pre_nirs.snirf")
    return Decoded(run, np.arange(1000), labels, np.zeros((1000, 3)), np.full(1000, "", object))


def held_out(*runs):
    return HeldOut(LABELS, runs, "by hand")


def test_a_response_that_lags_behind_a_short_task_is_no_confusion():
    late = [(trial.end + 0.5, trial.end + 9, trial.label) for trial in TRIALS]
    counts = trial_confusion(held_out(decoded(late))).counts
    assert counts[:, :-1].tolist() == [[5, 0, 0], [0, 4, 0], [0, 0, 1]]


def test_each_trial_counts_once_under_its_first_activation():
    right_then_wrong, wrong_then_right = (
        [(13, 15, "a"), (17, 18, "b")],
        [(31, 32, "b"), (33, 36, "a")],
    )
    too_brief, twice_in_one_rest = [(52, 52.2, "a")], [(2, 3, "b"), (5, 6, "a")]
    scored = held_out(decoded(right_then_wrong + wrong_then_right + too_brief + twice_in_one_rest))

    trials = trial_results(scored)

    assert [(t.answer, t.detected, t.wrong, t.activations) for t in trials[:4]] == [
        ("a", True, True, 2),
        ("b", False, True, 2),
        ("rest", False, False, 1),
        ("rest", False, False, 0),
    ]
    assert (trials[0].session, trials[0].onset, trials[0].delay) == ("pre", 10, pytest.approx(3))
    assert trial_confusion(scored).counts[:, :-1].tolist() == [[4, 0, 1], [2, 1, 1], [1, 0, 0]]


def test_a_file_that_is_labelled_as_a_whole_has_no_onset_and_no_delay():
    whole = decoded([(20, 60, "b")], (Event(0.0, 100.0, "b"),))
    first, *_, last = trial_results(held_out(whole, decoded([])))
    assert (first.onset, first.task, last.run, last.answer) == (10, "a", "", "b")
    assert np.isnan([last.onset, last.delay]).all()


@given(st.lists(st.tuples(st.floats(0, 99), st.floats(0.1, 9), st.sampled_from("ab")), max_size=12))
def test_the_matrix_agrees_with_the_figures_beside_it(bursts):
    scored = held_out(decoded([(start, start + length, label) for start, length, label in bursts]))
    counts, score = trial_confusion(scored).counts, score_activations(scored.timelines)
    assert counts.sum(axis=1).tolist() == [5, 4, 1]
    assert 100 * np.trace(counts[1:, 1:]) / 5 == pytest.approx(score.detected)
    assert bool(score.false_activations) <= counts[0, 1:].sum() <= score.false_activations
