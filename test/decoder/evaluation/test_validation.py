import dataclasses
import json
import math
import warnings

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_decoder.evaluation import (
    cross_validate,
    evaluate_model,
    train_and_judge,
    update_and_judge,
)
from nirs_bci_decoder.evaluation.splits import GUARD, guard_for, make_folds
from nirs_bci_decoder.methods.lda import Lda
from nirs_bci_decoder.methods.lvq.method import Lvq
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.status import WARMING_UP
from nirs_bci_decoder.training import train

pytestmark = pytest.mark.filterwarnings("error::nirs_bci_core.errors.NirsBciWarning")


def run(seed, tasks=("a",), trials=6):
    return synthetic_run(seed, tasks, trials, channels=3, rate=2.0)


def whole_file(seed, label, seconds=100):
    """A file of one label, in which a task is a steady wobble of the first channel."""
    noise = run(seed, trials=12).between(0, seconds)
    values = np.random.default_rng(seed).normal(0, 0.1, noise.values.shape)
    values[:, 0, 0] += (label != "rest") * noise.times / 10
    return dataclasses.replace(noise, values=values, events=(Event(0, noise.duration, label),))


def numbered(recording, number):
    """Each value says which run and which moment it is."""
    stamps = 10_000 * number + recording.times[:, None, None]
    return dataclasses.replace(recording, values=np.broadcast_to(stamps, recording.values.shape))


@pytest.fixture(scope="module")
def model():
    return train([run(1), run(2)], "lda")


@pytest.mark.parametrize(
    ("runs", "split", "basis"),
    [
        ([run(1), run(2), run(3)], "auto", "each of 3 runs"),
        ([run(seed, trials=2) for seed in range(7)], "auto", "each of 5 groups of 7 runs"),
        ([run(1), run(2)], "time", "each of 5 stretches"),
        ([run(1, ("a", "b"))], "auto", "each of 5 stretches"),
        ([run(1, trials=3)], "auto", "each of 3 stretches"),
        ([run(1, ("a",)), run(2, ("b",))], "auto", "each of 5 stretches"),
        ([whole_file(1, "rest"), whole_file(2, "a", 60)], "auto", "each of 5 stretches"),
        ([whole_file(k, name) for k, name in enumerate(["a", "rest"] * 2)], "auto", "of 4 runs"),
    ],
)
def test_folds_hold_out_every_sample_once_and_never_train_on_it_or_its_lead_in(runs, split, basis):
    runs = [numbered(each, number) for number, each in enumerate(runs)]

    folds, words = make_folds(runs, split)

    assert basis in words
    held_out = []
    for fold in folds:
        trained_on = np.concatenate([piece.values[:, 0, 0] for piece in fold.training])
        for stretch in fold.held_out:
            held_out += list(runs[stretch.run].between(stretch.start, stretch.stop).values[:, 0, 0])
            seen = runs[stretch.run].between(stretch.start - GUARD, stretch.stop)
            assert not np.isin(seen.values[:, 0, 0], trained_on).any()
        for piece in fold.training:
            number, start = divmod(piece.values[0, 0, 0], 10_000)
            source = runs[int(number)].between(start, start + piece.duration)
            assert list(piece.cues()) == list(source.cues())
    assert sorted(held_out) == sorted(np.concatenate([each.values[:, 0, 0] for each in runs]))


def test_a_split_by_time_cuts_no_trial_from_its_response():
    recording = run(1, trials=10)

    cuts = [stretch.start for fold in make_folds([recording])[0] for stretch in fold.held_out]

    assert not any(t.onset < cut < t.end + 6 for cut in cuts for t in recording.trials)


def test_a_long_window_widens_the_guard():
    assert (guard_for(Lda()), guard_for(Lvq(window=40))) == (GUARD, 40)


def test_a_split_that_cannot_be_made_says_why():
    with pytest.raises(NirsBciError, match=r"cannot split by run: no 'a'.*split by time"):
        cross_validate([run(1, ("a",)), run(2, ("b",))], "lda", split="run")
    with pytest.raises(NirsBciError, match="no split 'window'"):
        cross_validate([run(1)], "lda", split="window")


def test_a_single_run_is_decoded_once_throughout_and_warms_up_only_at_its_start():
    recording, steps = run(1, trials=10), []

    evaluation = cross_validate([recording], "lda", progress=steps.append)

    [decoded] = evaluation.runs
    assert list(decoded.rows) == list(range(len(recording)))
    assert decoded.times[decoded.reasons == WARMING_UP].max() <= 10
    assert evaluation.figures["detected"] >= 90 > 50 > evaluation.chance["detected"]
    assert evaluation.always_rest["no_reaction_trials"] == 10
    assert 0 < evaluation.chance["no_reaction_trials"] < 10
    assert evaluation.always_rest["correct_output"] == pytest.approx(
        100 * np.mean(recording.cues() == "rest")
    )
    assert "fold 5 of 5" in steps[-1]


def test_a_learner_that_memorises_noise_is_perfect_on_its_own_data_but_not_cross_validated():
    from nirs_bci_decoder.methods.pdi_boost import PdiBoost

    cued = synthetic_run(1, trials=10, channels=8, rate=2.0)
    drift = np.random.default_rng(0).standard_normal(cued.values.shape).cumsum(axis=0)
    noise = dataclasses.replace(cued, values=drift)
    with pytest.warns(NirsBciWarning, match="was trained on"):
        own = evaluate_model(train([noise], PdiBoost()), [noise])

    held_out = cross_validate([noise], PdiBoost())

    assert own.verdict.usable_tasks == ("forward",)
    assert held_out.verdict.usable_tasks == ()


def test_one_file_for_each_class_is_split_by_time_with_a_chance_level_and_no_delay():
    with pytest.warns(NirsBciWarning, match="labelled as a whole"):
        evaluation = cross_validate(
            [whole_file(1, "rest"), whole_file(2, "a")], Lda(band=(0.001, 0.2))
        )

    assert evaluation.figures["correct_output"] > 75
    assert sum(each.end for each in evaluation.timelines) == pytest.approx(2 * (100 - 10), abs=2)
    assert 35 < evaluation.chance["correct_output"] < 65
    assert 35 < evaluation.chance["pc"] < 65
    assert math.isnan(evaluation.figures["delay"])
    assert [(task.trials, task.delay) for task in evaluation.verdict.tasks] == [(5, None)]


def test_new_data_is_scored_without_a_warning_as_strict_json(model):
    evaluation = evaluate_model(model, [run(3)])

    stored = json.loads(json.dumps(evaluation.as_dict(), allow_nan=False))
    assert (stored["scored_on_training_data"], stored["warnings"], stored["trials"]) == (
        False,
        [],
        6,
    )
    assert stored["always_rest"]["delay"] is None
    [decoded] = evaluation.runs
    assert np.sum(stored["confusion"]["counts"]) == np.sum(decoded.reasons != WARMING_UP)


def test_training_data_is_recognised_though_renamed_cut_and_rescaled(model):
    part = run(2).between(20, 200)
    disguised = dataclasses.replace(part, values=1.5 * part.values + 3, name="other.snirf")

    with pytest.warns(NirsBciWarning, match="trained on other.snirf"):
        evaluation = evaluate_model(model, [run(3), disguised])

    assert evaluation.scored_on_training_data
    assert "other.snirf" in evaluation.warnings[0]


@pytest.mark.parametrize("copy", [run(1), dataclasses.replace(run(1).between(0, 150), name="cut")])
def test_a_run_that_is_given_twice_does_not_test_itself(copy):
    with pytest.warns(NirsBciWarning, match="given twice|cut repeats data of synthetic-1"):
        evaluation = cross_validate([copy, run(1)], "lda")

    assert "stretches of time" in evaluation.basis
    assert [len(decoded.recording) for decoded in evaluation.runs] == [len(run(1))]
    assert len(evaluation.warnings) == 1


def test_tasks_that_the_model_does_not_know_count_as_missed(model):
    with pytest.warns(NirsBciWarning, match="does not know b"):
        evaluation = evaluate_model(model, [run(3, ("a", "b"), 3)])

    assert evaluation.figures["detected"] == 50
    assert evaluation.confusion.labels == ("rest", "a", "b")
    assert [task.task for task in evaluation.verdict.tasks] == ["a"]


def test_a_trial_after_the_end_of_the_data_is_not_counted_as_missed(model):
    cut_short = dataclasses.replace(run(3), events=(*run(3).events, Event(5000, 12, "a")))

    with pytest.warns(NirsBciWarning, match="lie outside"):
        evaluation = evaluate_model(model, [cut_short])

    assert (evaluation.figures["detected"], evaluation.figures["no_reaction_trials"]) == (100, 0)


def test_data_that_is_mostly_warm_up_gets_a_warning_and_no_verdict(model):
    rows = np.arange(len(run(3)))
    broken = dataclasses.replace(run(3), sample_numbers=rows + 2 * (rows // 25))

    with pytest.warns(NirsBciWarning, match="warming up for 8.% of its decisions"):
        evaluation = evaluate_model(model, [broken])

    assert evaluation.verdict.lines()[0].startswith("Verdict: unknown")


def test_poor_signal_counts_as_rejected(model):
    recording = run(3)
    usable = np.broadcast_to((recording.times < 200)[:, None], recording.usable.shape)

    evaluation = evaluate_model(model, [dataclasses.replace(recording, usable=usable)])

    # The first half second is bridged.
    assert evaluation.confusion.counts[:, -1].sum() == np.sum(recording.times >= 200.5)


def test_simulated_training_or_test_data_marks_the_result(model):
    real = [dataclasses.replace(run(seed), origin=Origin.REPLAYED) for seed in (3, 4)]

    assert evaluate_model(model, real).simulated
    assert evaluate_model(train(real, "lda"), [run(5)]).simulated
    assert not cross_validate(real, "lda").simulated


def test_training_ends_with_a_held_out_verdict_and_a_model_of_all_runs(model):
    judged = train_and_judge([run(1), run(2)], "lda")

    assert (judged.verdict.usable_tasks, judged.verdict.tasks[0].trials) == (("a",), 12)
    np.testing.assert_array_equal(judged.method.weights_, model.method.weights_)


def test_a_method_with_a_verdict_of_its_own_is_trained_only_once():
    class SelfJudging(Lda):
        def verdict(self):
            return Verdict((), 0.0, "its own")

    steps = []

    assert (
        train_and_judge([run(1)], SelfJudging(), progress=steps.append).verdict.basis == "its own"
    )
    assert steps == ["Training lda"]


def test_two_trials_still_give_a_verdict():
    verdict = train_and_judge([run(1, trials=2)], "lda").verdict

    assert verdict.tasks[0].trials == 2


def test_when_nothing_can_be_held_out_the_verdict_says_so():
    files = [whole_file(1, "rest", 20), whole_file(2, "a", 20)]

    [line] = train_and_judge(files, "lda").verdict.lines()

    assert line.startswith("Verdict: unknown: too little data")


def test_an_update_works_from_one_trial_and_is_never_judged_on_what_it_learned():
    old = train([run(1, ("a", "b"))], Lvq(epochs=1))

    from_one = update_and_judge(old, [run(2, ("a", "b"), trials=1)])
    from_uneven = update_and_judge(old, [run(4, ("a", "b", "a"), trials=1)])
    from_many = update_and_judge(old, [run(3, ("a", "b"), trials=3)])
    with pytest.warns(NirsBciWarning, match="already trained on"):
        from_old = update_and_judge(old, [run(1, ("a", "b"))])

    assert len(from_one.trained_on) == 2
    assert "unknown: telling a task from chance" in from_one.verdict.lines()[0]
    assert "before this update" in from_uneven.verdict.basis
    assert "stretches of time" in from_many.verdict.basis
    assert "unknown" in from_old.verdict.lines()[0]


def test_a_dead_channel_is_told_once_and_not_for_each_fold():
    recording = synthetic_run(1, channels=6, rate=2.0)
    recording.values[:, 4] = 0

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NirsBciWarning)
        train_and_judge([recording], "lda")

    assert len([each for each in caught if "ch5" in str(each.message)]) == 1
