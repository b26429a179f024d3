import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_driver.timing import Dejitter


def losses(numbers):
    """How many samples each gap lacks."""
    return [step - 1 for step in np.diff(numbers).tolist() if step != 1]


def bursts(size, rate, samples=3000):
    """Each burst is stamped when its last sample arrives."""
    index = np.arange(samples)
    noise = np.random.default_rng(size).uniform(0, 0.004, samples)[index // size]
    return (index // size + 1) * size / rate + noise + 2e-5 * (index % size)


def jittered(seed, samples=3000):
    return np.cumsum(np.random.default_rng(seed).uniform(0.006, 0.214, samples))


@pytest.mark.parametrize(("size", "rate"), [(9, 300), (12, 256), (9, 7.8125), (12, 10), (64, 500)])
def test_bursts_are_no_gaps_and_give_the_true_rate(size, rate):
    """https://github.com/labstreaminglayer/App-WearableSensing/issues/4
    https://github.com/labstreaminglayer/pylsl/issues/103
    """
    dejitter = Dejitter()
    assert np.array_equal(dejitter.push(bursts(size, rate)), np.arange(3000))
    assert dejitter.rate == pytest.approx(rate, rel=1e-3)


def test_a_lost_burst_is_a_gap_of_its_size():
    assert losses(Dejitter().push(np.delete(bursts(12, 10), np.s_[1200:1224]))) == [24]


@pytest.mark.parametrize("seed", range(5))
def test_steps_from_6_to_214_ms_are_jitter(seed):
    dejitter = Dejitter()
    assert losses(dejitter.push(jittered(seed))) == []
    assert dejitter.rate == pytest.approx(1 / 0.11, rel=0.03)


@pytest.mark.parametrize(("rate", "decimals"), [(11, 2), (11, 3), (7.8125, 1), (47.619, 2)])
def test_rounded_stamps_give_the_true_rate(rate, decimals):
    dejitter = Dejitter()
    assert losses(dejitter.push(np.round(np.arange(5000) / rate, decimals))) == []
    assert dejitter.rate == pytest.approx(rate, rel=1e-5)


@pytest.mark.parametrize("rate", [0.2, 1.5, 10, 500])
def test_lost_samples_of_an_even_clock_keep_their_numbers(rate):
    kept = np.delete(np.arange(2000), [100, *range(300, 350), 1500])
    dejitter = Dejitter()
    assert np.array_equal(dejitter.push(1.7e9 + kept / rate), kept)
    assert dejitter.rate == pytest.approx(rate, rel=1e-6)


def test_long_pauses_never_become_the_habit():
    kept = np.array([n for n in range(2000) if n % 100 < 20])
    assert np.array_equal(Dejitter().push(kept / 10), kept)


def test_a_backward_jump_is_a_gap_that_leaves_the_rate_alone():
    dejitter = Dejitter()
    numbers = dejitter.push(np.tile(np.arange(100) / 10, 2))
    assert np.flatnonzero(np.diff(numbers) != 1).tolist() == [99]
    assert (dejitter.backward_jumps, dejitter.rate) == (1, 10)


def test_a_step_below_the_shortest_gap_is_no_gap():
    stamps = np.delete(np.arange(200), [100, 101]) / 10
    assert np.array_equal(Dejitter(shortest_gap=0.5).push(stamps), np.arange(198))


def test_an_even_clock_gives_one_rate_at_any_length():
    rates = set()
    for samples in (50, 777, 6404):
        dejitter = Dejitter()
        dejitter.push(np.arange(samples) * 0.098304)
        rates.add(dejitter.rate)
    assert len(rates) == 1


@given(st.integers(0, 999), st.lists(st.integers(0, 900), max_size=8))
def test_neither_pieces_nor_a_cut_end_change_a_number(seed, cuts):
    random = np.random.default_rng(seed)
    stamps = (bursts(9, 10, 900), jittered(seed, 900), np.arange(900) / 5)[seed % 3]
    stamps = stamps + np.cumsum(random.choice([0, 0.3, 7, -9], 900, p=[0.985, 0.005, 0.005, 0.005]))
    whole, live = Dejitter(), Dejitter()
    expected = whole.push(stamps)
    pieces = [live.push(piece) for piece in np.split(stamps, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), expected)
    assert live.rate == pytest.approx(whole.rate, rel=1e-8)
