"""The papers' claims that hold on the simulator, on a few of the benchmark's own cases."""

import importlib
from pathlib import Path

import numpy as np
import pytest

from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.evaluation import evaluate_model
from nirs_bci_decoder.scoring.activations import score_activations


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return importlib.import_module


def mean(scores, key):
    return np.mean([score[key] for score in scores])


@pytest.mark.parametrize("task_set", ["motions", "robot commands", "emotions"])
def test_lvq_is_right_more_often_than_always_rest(benchmark_module, task_set):
    tables = benchmark_module("lvq_tables")

    score = tables.same_day(1, tables.LVQ_TASK_SETS[task_set])

    assert score["correct_output"] > score["always_rest"] + 3 > score["chance"]


def test_with_breath_holds_at_random_ica_raises_correct_output(benchmark_module):
    tables = benchmark_module("lvq_tables")

    # All ten of the table's participants: the gain is no larger than its spread between them.
    cases = [tables.with_breath_holds(each, "motions, held at random") for each in range(1, 11)]

    plain, ica = zip(*cases, strict=True)
    assert mean(ica, "correct_output") > mean(plain, "correct_output") + 1


def test_on_another_day_one_trial_adds_neurons_and_raises_correct_output(benchmark_module):
    tables = benchmark_module("lvq_tables")

    cases = [tables.after_a_shift(each, tables.LVQ_TASK_SETS["robot commands"]) for each in (1, 2)]

    old, updated = zip(*cases, strict=True)
    assert mean(updated, "neurons") > mean(old, "neurons") == 35
    assert mean(updated, "incorrect_firing") < mean(old, "incorrect_firing")
    assert mean(updated, "correct_output") > mean(old, "correct_output")


def test_phase_plane_fires_sooner_and_chatters_less_than_threshold(benchmark_module):
    tables = benchmark_module("phase_plane_tables")

    people = [tables.grasping(each, sessions=2) for each in range(1, 7)]

    proposed, conventional = ([each[m] for each in people] for m in ("phase-plane", "threshold"))
    assert mean(proposed, "delay") < mean(conventional, "delay")
    assert mean(proposed, "repeats") < mean(conventional, "repeats")
    assert mean(proposed, "detected") >= mean(conventional, "detected")


@pytest.mark.parametrize("baseline", [120.0, 0.0])
def test_an_hour_of_common_drift_fires_one_channel_but_not_the_pair(benchmark_module, baseline):
    tables = benchmark_module("differential_tables")
    hour = tables.hour_of_rest(1, tables.NIRO, drifts=True, noise=0.0)

    def activations(channels):
        model = tables.calibrated(1, tables.NIRO, {**channels, "baseline": baseline})
        return score_activations([decode(model, hour).timeline()]).false_activations

    assert activations(tables.PAIR) == 0
    assert activations(tables.ALONE) > 0


def test_differential_finds_f7_and_responds_in_a_few_seconds_to_over_ten(benchmark_module):
    tables = benchmark_module("differential_tables")
    model = tables.calibrated(1, tables.FRONTAL, {})

    result = evaluate_model(model, [tables.addition_run(1, 1, 6, instrument=tables.FRONTAL)])

    assert model.method.channels_[0] == "F7"
    assert result.figures["detected"] > result.chance["detected"] + 25
    assert 4 < result.figures["delay"] < 15


def test_the_stray_marker_in_the_real_tapping_is_left_out(benchmark_module, shared_data):
    path = shared_data / "tapping" / "sub-2" / "day-1.nirs"

    trials = benchmark_module("phase_plane_tables").tapping_run(path).trials

    assert np.diff([trial.onset for trial in trials]) == pytest.approx([30] * 11, abs=1)


@pytest.mark.parametrize(
    ("gains", "finding"),
    [
        ([1, 2, 3], "holds (3 of 3 cases)"),
        ([-1, 3, np.nan], "**not shown**; the gain is within the noise (1 of 2 cases)"),
        ([1, -2], "**does not hold** (1 of 2 cases)"),
    ],
)
def test_a_claim_is_printed_as_its_cases_bear_it_out(benchmark_module, gains, finding):
    assert benchmark_module("markdown_table").claim("Better", gains) == f"- Better: {finding}.\n"
