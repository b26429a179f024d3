import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from nirs_bci_decoder.classifiers.lvq import SelfProliferatingLVQ


def two_clouds():
    random = np.random.default_rng(0)
    labels = np.repeat(["a", "b"], [150, 50])
    return random.standard_normal((200, 2)) + np.outer(labels == "b", [8, 0]), labels


def two_neurons(rate):
    """Neuron "a" at 0 and "b" at 10, which grow beyond a distance of 3 and under a rate of 0.1."""
    lvq = SelfProliferatingLVQ(2, n_epochs=1).fit([[0.0], [10.0]], ["a", "b"])
    lvq.rates_[:] = rate
    lvq.distance_threshold_, lvq.rate_threshold_ = 3.0, 0.1
    return lvq


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_passes_scikit_learns_checks():
    check_estimator(SelfProliferatingLVQ())


def test_the_first_codebook_has_35_neurons_shared_by_the_classes_sizes():
    X, y = two_clouds()

    lvq = SelfProliferatingLVQ(random_state=0).fit(X, y)

    assert np.bincount(lvq.neuron_classes_).tolist() == [26, 9]
    assert lvq.score(X, y) == 1
    assert lvq.rates_.min() < lvq.rate_threshold_ < lvq.learning_rate


@pytest.mark.parametrize(
    ("label", "position", "rate"), [("a", 0.4, 0.2 / 1.2), ("b", -0.4, 0.2 / 0.8)]
)
def test_the_winner_moves_towards_its_own_label_and_away_from_another(label, position, rate):
    lvq = two_neurons(rate=0.2).partial_fit([[2.0]], [label])

    assert lvq.codebook_.ravel() == pytest.approx([position, 10])
    assert lvq.rates_ == pytest.approx([rate, 0.2])


def test_a_rate_never_passes_the_first_one():
    assert two_neurons(rate=0.29).partial_fit([[2.0]], ["b"]).rates_[0] == 0.3


def test_a_far_and_settled_winner_gets_a_new_neuron_midway_with_the_samples_label():
    lvq = two_neurons(rate=0.05).partial_fit([[-4.0]], ["b"])

    assert lvq.codebook_.ravel().tolist() == [0, 10, -2]
    assert lvq.rates_.tolist() == [0.05, 0.05, 0.3]
    assert lvq.predict([[-4.0], [0.0]]).tolist() == ["b", "a"]


@pytest.mark.parametrize(
    ("sample", "rate", "most"), [(-2.0, 0.05, 9), (-4.0, 0.2, 9), (-4.0, 0.05, 2)]
)
def test_a_near_winner_a_young_one_or_a_full_codebook_adds_no_neuron(sample, rate, most):
    lvq = two_neurons(rate).set_params(max_neurons=most).partial_fit([[sample]], ["b"])

    assert len(lvq.codebook_) == 2


def test_a_class_that_was_announced_gets_a_neuron_when_it_comes_and_another_is_refused():
    lvq = SelfProliferatingLVQ(random_state=0).partial_fit(*two_clouds(), classes=["a", "b", "c"])

    lvq.partial_fit([[4.0, 20.0]], ["c"])

    assert lvq.predict([[4.0, 19.0], [0.0, 0.0]]).tolist() == ["c", "a"]
    with pytest.raises(ValueError, match="not among the classes"):
        lvq.partial_fit([[0.0, 0.0]], ["d"])
