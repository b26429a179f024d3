"""Every figure, on timelines of one sample a second that can be counted by hand."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_core.recording import Event
from nirs_bci_decoder.evaluation import FIGURES
from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.evaluation.figures import figures_of
from nirs_bci_decoder.evaluation.indices import time_indices
from nirs_bci_decoder.scoring.activations import Timeline, score_activations
from nirs_bci_decoder.scoring.judging import chance_timelines, judge


def timeline(cues, output, rate=1.0):
    """A character for each sample: '.' is rest, and a letter is a task."""
    assert len(cues) == len(output)
    edges = [0, *(k for k in range(1, len(cues)) if cues[k] != cues[k - 1]), len(cues)]
    trials = tuple(
        Event(start / rate, (stop - start) / rate, cues[start])
        for start, stop in pairwise(edges)
        if cues[start] != "."
    )
    labels = np.array(["rest" if each == "." else each for each in output], dtype=object)
    return Timeline(np.arange(len(cues)) / rate, labels, trials, len(cues) / rate)


# 100 s. The first trial is found 3 s late, drops out for 2 s and is held 2 s too long. The second
# gets the wrong task for 2 s and then the right one. The third gets nothing.
CUES = "..........aaaaaaaaaa....................bbbbbbbbbb....................aaaaaaaaaa"
SAID = "..bbb........aaa..aaaa....................aa.bbbbb.............a................"
WORKED = timeline(CUES + 20 * ".", SAID + 20 * ".")


def test_the_time_indices_of_the_worked_timeline_are_as_counted():
    indices = time_indices([WORKED])

    assert indices.incorrect_firing == pytest.approx(3 + 2 + 1)
    assert indices.delay_time == pytest.approx(3 + 3)
    assert indices.persistence_time == pytest.approx(2)
    assert indices.no_reaction_time == pytest.approx(2)
    assert indices.missed_time == pytest.approx(10)
    assert indices.correct_output == pytest.approx((70 - 3 - 2 - 1) + 5 + 5)
    assert indices.mean_delay == pytest.approx((3 + 5) / 2)
    assert indices.mean_persistence == pytest.approx((2 + 0) / 2)
    assert indices.stability == pytest.approx((5 / 7 + 1) / 2)
    assert indices.no_reaction_trials == 1


def test_the_activation_figures_of_the_worked_timeline_are_as_counted():
    score = score_activations([WORKED])

    assert [trial.delay for trial in score.trials] == [3, None, None]
    assert score.detected == pytest.approx(100 / 3)
    assert score.wrong == pytest.approx(100 / 3)
    assert score.delay == 3
    assert score.repeats == 2
    assert score.rest_seconds == 100 - 3 * 16
    assert score.false_per_minute == pytest.approx(2 / (52 / 60))
    assert score.stuck == pytest.approx(100 * 4 / 52)
    assert score.of_task("a").detected == 50


def test_pc_pe_and_rc_count_a_rejection_as_neither_right_nor_wrong():
    # The paper's best order: of 50 frames, 39 are right, 4 wrong and 7 rejected.
    cues = np.repeat([0, 1, 1, 0, 1], [20, 19, 4, 5, 2])
    answers = np.repeat([0, 1, 0, 2, 2], [20, 19, 4, 5, 2])

    confusion = Confusion.of(["rest", "a"], cues, answers)

    assert confusion.counts.tolist() == [[20, 0, 5], [4, 19, 2]]
    assert confusion.percent[1].tolist() == [16, 76, 8]
    assert (confusion.pc, confusion.pe) == pytest.approx((78, 8))
    assert confusion.rc == pytest.approx(0.907, abs=5e-4)
    assert confusion.always_rest().pc == 50
    shifted = [np.mean(np.roll(answers, shift) == cues) for shift in range(50)]
    assert confusion.by_chance().pc == pytest.approx(100 * np.mean(shifted))


def test_each_named_figure_holds_its_own_value():
    confusion = Confusion(("rest", "a"), np.array([[5, 1, 1], [1, 2, 0]]))

    figures = figures_of([WORKED], confusion)

    assert list(figures) == [figure.key for figure in FIGURES]
    by_activation = [100 / 3, 100 / 3, 120 / 52, 3, 400 / 52, 2]
    by_time = [74, 6, 6, 2, 2, 10, 4, 1, 6 / 7, 1]
    assert list(figures.values()) == pytest.approx([*by_activation, *by_time, 70, 20, 7 / 9])


@pytest.mark.parametrize(
    ("cues", "output", "persistence", "incorrect"),
    [
        ("..aaa.....", "...aaaa...", 20, 0),
        ("..aaa.....", ".....aa...", 0, 20),  # It only began after the end.
        ("..aaa.....", "..aa.aa...", 0, 20),  # It was off at the end.
        ("..aaa.....", "..aaaa.aa.", 10, 20),  # It came back.
        ("..aaa.bb..", "..aaaaaab.", 10, 30),  # Into another task, it is the wrong one.
        ("......aaaa", "......aaaa", 0, 0),
    ],
)
def test_only_a_label_held_on_without_a_break_is_persistence(cues, output, persistence, incorrect):
    indices = time_indices([timeline(cues, output)])

    assert (indices.persistence_time, indices.incorrect_firing) == pytest.approx(
        (persistence, incorrect)
    )


def test_a_trial_with_only_a_wrong_label_is_no_no_reaction_trial():
    indices = time_indices([timeline(".aaaa", "..bb.")])

    assert (indices.no_reaction_trials, indices.missed_time) == (0, 40)
    assert math.isnan(indices.stability)


def test_always_rest_scores_two_thirds_on_the_lvq_protocol():
    indices = time_indices([timeline("." * 20 + "a" * 20 + "." * 20, "." * 60)])

    assert indices.correct_output == pytest.approx(66.7, abs=0.05)
    assert indices.no_reaction_trials == 1


def test_runs_count_by_their_seconds_and_not_their_samples():
    right, wrong = timeline("aaaa", "aaaa", rate=4), timeline("...", "aaa", rate=1)

    assert time_indices([right, wrong]).correct_output == 25


@given(st.lists(st.tuples(st.sampled_from(".ab"), st.sampled_from(".ab")), min_size=1, max_size=60))
def test_the_six_shares_always_sum_to_the_whole(pairs):
    cues, output = ("".join(each) for each in zip(*pairs, strict=True))

    found = time_indices([timeline(cues, output, rate=2)])

    assert found.correct_output == pytest.approx(100 * np.mean([a == b for a, b in pairs]))
    errors = (
        found.incorrect_firing,
        found.delay_time,
        found.persistence_time,
        found.no_reaction_time,
        found.missed_time,
    )
    assert found.correct_output + sum(errors) == pytest.approx(100)


@pytest.mark.parametrize(
    ("output", "delay", "false"),
    [
        ("....aa..................", 0.0, 0),
        ("....a...................", None, 0),  # Shorter than half a second.
        ("...aaaaaaa..............", None, 1),  # On before the onset.
        (".......................a", None, 0),
        ("......................aa", 4.5, 0),  # Within the 6 s after the end.
    ],
)
def test_a_detection_begins_in_the_window_and_lasts(output, delay, false):
    score = score_activations([timeline("....aaaa" + "." * 16, output, rate=4)])

    assert (score.trials[0].delay, score.false_activations) == (delay, false)


def irregular_trials(count, seed=0):
    random = np.random.default_rng(seed)
    return "".join("." * random.integers(25, 45) + "a" * 5 for _ in range(count)) + "." * 20


def test_a_decoder_that_follows_the_cues_is_usable_and_its_shifted_output_is_not():
    cues = irregular_trials(12)
    following = timeline(cues, ".." + cues[:-2])

    [task] = judge([following], ["a"], "a test").tasks

    assert (task.usable, task.trials, task.detected, task.delay) == (True, 12, 100, 2)
    assert 15 < task.chance < 45  # A window is 11 s of every 40.
    assert not judge([following.shifted(0.37)], ["a"], "a test").usable_tasks


def test_a_decoder_that_fires_all_the_time_detects_everything_and_is_not_usable():
    cues = irregular_trials(12)

    verdict = judge([timeline(cues, ("aa.." * len(cues))[: len(cues)])], ["a"], "a test")

    assert (verdict.tasks[0].detected, verdict.usable_tasks) == (100, ())
    assert verdict.false_per_minute == pytest.approx(15, abs=1)
    assert "no better than chance" in verdict.lines()[0]


def test_random_output_is_seldom_judged_usable():
    cues = irregular_trials(12)
    outputs = (irregular_trials(16, seed)[: len(cues)] for seed in range(1, 21))

    usable = [judge([timeline(cues, each)], ["a"], "").usable_tasks != () for each in outputs]

    assert sum(usable) <= 2


def test_chance_keeps_the_output_and_the_cues_and_only_moves_one_against_the_other():
    for shifted in chance_timelines([WORKED]):
        assert shifted.trials == WORKED.trials
        assert sorted(shifted.labels) == sorted(WORKED.labels)
        assert list(shifted.labels) != list(WORKED.labels)
