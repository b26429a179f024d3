import dataclasses

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_decoder.classifiers.boosting import PdiBoosting, TreeAdaBoost
from nirs_bci_decoder.classifiers.pruned_tree import ReducedErrorTree
from nirs_bci_decoder.classifiers.tree import LEAF, Tree
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.evaluation import evaluate_model
from nirs_bci_decoder.methods.pdi_boost import PdiBoost
from nirs_bci_decoder.status import POOR_SIGNAL
from nirs_bci_decoder.training import method_input, train

# Splits at 0, and then its right side at 1. Its leaves say 0, 1 and 0.
SMALL_TREE = Tree(
    feature=np.array([0, LEAF, 0, LEAF, LEAF]),
    threshold=np.array([0.0, 0, 1, 0, 0]),
    left=np.array([1, LEAF, 3, LEAF, LEAF]),
    right=np.array([2, LEAF, 4, LEAF, LEAF]),
    counts=np.array([[12.0, 6], [10, 0], [2, 6], [0, 6], [2, 0]]),
)


def overlapping_classes(seed, size=400):
    labels = np.arange(size) % 2
    return np.random.default_rng(seed).normal(1.5 * labels[:, None], 1, (size, 2)), labels


class AlwaysZero(BaseEstimator):
    def fit(self, points, labels):
        self.points_, self.labels_ = points, labels
        return self

    def predict(self, points):
        return np.zeros(len(points), int)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [ReducedErrorTree(), PdiBoosting(), PdiBoosting(density="normal"), TreeAdaBoost()],
    ids=repr,
)
def test_the_estimators_pass_scikit_learns_checks(estimator):
    check_estimator(estimator)


@pytest.mark.parametrize(
    ("labels", "nodes", "answers"),
    [
        ([0, 1, 1, 0], 5, [0, 1, 1, 0]),  # Both splits lower the held-out error.
        ([0, 1, 1, 1], 3, [0, 1, 1, 1]),  # The lower one raises it.
        ([0, 0, 1, 1], 3, [0, 1, 1, 1]),  # The upper one helps only once the lower is gone.
        ([0, 0, 0, 1], 1, [0, 0, 0, 0]),  # Neither helps.
    ],
)
def test_a_split_stays_only_if_it_lowers_the_held_out_error(labels, nodes, answers):
    points = np.array([[-1.0], [0.5], [0.6], [2.0]])

    pruned = SMALL_TREE.pruned(SMALL_TREE.tally(points, np.array(labels), np.ones(4)))

    assert len(pruned.left) == nodes
    assert list(pruned.predict(points)) == answers
    assert pruned.counts[0].sum() == 18 + 4


def test_a_tree_with_a_loop_fails_and_does_not_hang():
    with pytest.raises(ValueError, match="loop"):
        SMALL_TREE._replace(left=np.array([0, LEAF, 3, LEAF, LEAF])).predict(np.array([[-1.0]]))


def test_pruning_gives_a_smaller_tree_that_does_better_on_fresh_points():
    training, fresh = overlapping_classes(0), overlapping_classes(1, 4000)

    pruned = ReducedErrorTree(random_state=0).fit(*training)
    full = DecisionTreeClassifier(criterion="entropy", random_state=0).fit(*training)

    assert len(pruned.tree_.left) < full.tree_.node_count / 3
    assert pruned.score(*fresh) > full.score(*fresh) + 0.02


def test_the_counts_of_table_ii_are_met_exactly(benchmark_module):
    rounds = benchmark_module("pdi_boost_tables").table_ii_rounds()

    assert [each[:3] for each in rounds] == [(490, 447, 404), (894, 452, 414), (904, 459, 428)]
    assert [round(100 * each.checking_accuracy, 2) for each in rounds] == [91.22, 92.24, 93.67]


@pytest.mark.parametrize(
    ("deviation", "paper", "limit"),
    [(0.2, 99.82, 99.98), (0.4, 97.33, 97.08), (0.6, 92.65, 91.36), (0.8, 88.78, 86.98)],
)
def test_table_i_is_met_on_training_data_and_fresh_data_stays_under_the_bayes_limit(
    benchmark_module, deviation, paper, limit
):
    tables = benchmark_module("pdi_boost_tables")

    own, fresh = tables.pattern_scores("pdi-Boosting", deviation, draws=10).mean(axis=1)

    assert own == pytest.approx(paper, abs=1.5)
    assert tables.bayes_limit(deviation) == pytest.approx(limit, abs=0.01)
    assert limit - 4 < fresh < limit


def new_points(points, wrong, groups=None, **settings):
    labels = (np.arange(len(points)) == wrong).astype(int)
    boosting = PdiBoosting(AlwaysZero(), n_rounds=2, random_state=0, **settings)
    second = boosting.fit(points, labels, groups).estimators_[1]
    np.testing.assert_array_equal(second.points_[: len(points)], points)
    assert list(second.labels_[len(points) :]) == [1] * (len(points) - 2)
    return second.points_[len(points) :]


def test_uniform_points_reach_a_quarter_of_the_way_to_the_neighbours_in_time():
    points = np.zeros((2000, 2))
    points[9:12] = [[0, 10], [4, 2], [12, 6]]

    drawn = new_points(points, wrong=10)
    at_a_border = new_points(points, wrong=10, groups=np.arange(2000) > 10)

    np.testing.assert_allclose([drawn.min(0), drawn.max(0)], [[3, 3], [6, 4]], atol=0.01)
    np.testing.assert_allclose(
        [at_a_border.min(0), at_a_border.max(0)], [[3, 2], [4, 4]], atol=0.01
    )


def test_normal_points_spread_by_sigma_of_each_range():
    points = np.zeros((4000, 2))
    points[10] = [1, 100]

    drawn = new_points(points, wrong=10, density="normal", sigma=0.1)

    np.testing.assert_allclose([drawn.mean(0), drawn.std(0)], [[1, 100], [0.1, 10]], rtol=0.05)


def test_boosting_stops_after_its_rounds_or_at_the_target_accuracy():
    def rounds(**settings):
        return PdiBoosting(random_state=0, **settings).fit(*overlapping_classes(0)).rounds_

    assert len(rounds(n_rounds=5)) == 5
    [only] = rounds(n_rounds=5, target_accuracy=0.8)
    assert only.checking_accuracy >= 0.8


def test_checking_data_is_the_end_and_trains_nothing():
    labels = np.repeat([0, 1, 0, 1], [70, 10, 5, 15])

    boosting = PdiBoosting(AlwaysZero(), checking_share=0.2, target_accuracy=0.5)
    boosting.fit(np.arange(100.0)[:, None], labels)

    assert boosting.rounds_[0] == (80, 70, 60, 0.25)
    assert len(boosting.rounds_) == 3
    assert max(learner.points_.max() for learner in boosting.estimators_) < 80


def test_adaboost_weighs_its_first_vote_by_the_odds_of_being_right():
    points, labels = overlapping_classes(0)

    boosting = TreeAdaBoost(n_rounds=5, random_state=0).fit(points, labels)

    is_wrong = boosting.trees_[0].predict(points) != labels
    assert boosting.votes_[0] == pytest.approx(np.log((1 - is_wrong.mean()) / is_wrong.mean()))
    # The second tree was grown for the first one's mistakes.
    assert (boosting.trees_[1].predict(points) == labels)[is_wrong].mean() > 0.3


@pytest.fixture(scope="module")
def runs():
    return [synthetic_run(seed, ("a", "b"), trials=4, channels=3, rate=2.0) for seed in (1, 2)]


@pytest.mark.parametrize(
    ("settings", "trees"),
    [
        ({}, 3),
        ({"density": "normal", "rounds": 5}, 5),
        ({"target_accuracy": 0.7, "checking_share": 0.2}, 1),
        ({"ensemble": "adaboost"}, 3),
        ({"ensemble": "single-tree"}, 1),
    ],
)
def test_every_form_of_the_method_detects_a_plain_response(runs, settings, trees):
    model = train(runs[:1], PdiBoost(**settings))

    assert len(model.method.trees_) == trees
    assert evaluate_model(model, runs[1:]).figures["detected"] >= 75


def test_the_stream_votes_as_the_estimator_does(runs):
    model = train(runs[:1], PdiBoost())
    training, fresh = (model.method.training_points([method_input(model, run)]) for run in runs)

    expected = PdiBoosting(random_state=0).fit(*training).predict_proba(fresh[0])

    np.testing.assert_allclose(decode(model, runs[1]).evidence[-len(expected) :], expected)


def test_losing_the_only_chosen_channel_is_poor_signal(runs):
    model = train(runs[:1], PdiBoost(channels=("ch1",)))
    usable = runs[1].usable.copy()
    usable[100:, 0] = False

    decoded = decode(model, dataclasses.replace(runs[1], usable=usable))

    assert set(decoded.reasons[100:]) == {POOR_SIGNAL}


def test_a_delay_that_pushes_every_trial_out_of_the_run_is_refused(runs):
    with pytest.raises(NirsBciError, match="no 'a' is left"):
        train(runs[:1], PdiBoost(response_delay=1000))
