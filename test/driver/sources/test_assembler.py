"""Numbering, rate and stamps of live streams, on a clock that the tests turn."""

import numpy as np
import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.instrument import load_instrument
from nirs_bci_driver.sources.assembler import Assembler, Tally
from nirs_bci_driver.sources.columns import profile_layout
from nirs_bci_driver.sources.connection import Reading

LAYOUT = profile_layout(load_instrument("hegduino"))


def reading(rate, samples=1, **told):
    told = {key: np.array(value) for key, value in told.items()}
    return Reading(LAYOUT, np.ones((samples, 1, 2)), rate, **told)


def stream(assembler, nominal, arrivals, burst=1, stamped=True):
    """Bursts of samples that all bear the time of their arrival."""
    return [
        chunk
        for at in arrivals
        for chunk in assembler.push(
            reading(nominal, burst, **{"times": [at] * burst} if stamped else {}), at
        )
    ]


@pytest.fixture
def tally():
    return Tally()


@pytest.fixture
def assembler(tally):
    return Assembler(3.5, tally)


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize(("rate", "burst"), [(300, 9), (10, 12)])
def test_bursts_are_no_gaps_and_their_stamps_come_out_even(assembler, tally, rate, burst, stamped):
    """https://github.com/labstreaminglayer/App-WearableSensing/issues/4 and
    https://github.com/labstreaminglayer/pylsl/issues/103
    """
    due = np.arange(1, 200) * burst / rate
    delays = np.random.default_rng(0).uniform(0, 0.1 * burst / rate, len(due))
    chunks = stream(assembler, rate, due + delays, burst, stamped)
    assert (tally.gaps, tally.streams, {chunk.rate for chunk in chunks}) == (0, 1, {rate})
    newest = np.array([chunk.stamp_of(chunk.next_sample - 1) for chunk in chunks])
    assert (newest - due)[5:].std() < delays.std()
    assert (newest <= due + delays + 1e-9).all()


@pytest.mark.parametrize("stamped", [True, False])
def test_half_the_nominal_rate_is_measured_and_starts_a_new_stream(assembler, tally, stamped):
    """https://github.com/openbci-archive/OpenBCI_LSL/issues/13"""
    chunks = stream(assembler, 250, np.arange(500) / 125, stamped=stamped)
    assert (chunks[0].rate, chunks[-1].rate) == (250, pytest.approx(125))
    assert chunks[0].stream_id != chunks[-1].stream_id
    [first] = stream(Assembler(3.5, tally, assembler), 250, [10.0])
    assert first.rate == chunks[-1].rate


def test_a_jittery_stream_is_given_its_true_rate_once(assembler, tally):
    arrivals = np.arange(1500) / 9.13 + np.random.default_rng(1).uniform(0, 0.11, 1500)
    chunks = stream(assembler, 7.88, np.sort(arrivals))
    assert chunks[-1].rate == pytest.approx(9.13, rel=0.005)
    assert (tally.streams, tally.gaps) == (2, 0)


def test_a_clock_that_is_slightly_slow_keeps_its_nominal_rate_and_fresh_stamps(assembler):
    arrivals = np.arange(1000) / 9.9
    chunks = stream(assembler, 10, arrivals)
    assert {chunk.rate for chunk in chunks} == {10}
    assert chunks[-1].stamp == pytest.approx(arrivals[-1], abs=0.01)


def test_nothing_goes_out_while_an_unknown_rate_is_measured(assembler):
    chunks = stream(assembler, None, np.arange(100) / 20)
    assert (chunks[0].first_sample, chunks[0].rate) == (0, 20)
    assert 2 <= chunks[0].stamp <= 3.1


def test_a_counter_shows_lost_samples_and_its_restart_begins_a_new_stream(assembler, tally):
    before, after = assembler.push(reading(10, 4, counts=[7, 8, 12, 13]), 0.0)
    assert (before.next_sample, after.first_sample, tally.lost, tally.gaps) == (2, 5, 3, 1)
    [restarted] = assembler.push(reading(10, 3, counts=[14, 1, 2]), 0.3)
    assert (restarted.first_sample, len(restarted), tally.lost) == (0, 2, 3)
    assert restarted.stream_id != after.stream_id


def test_a_clock_shows_lost_samples_and_a_backward_jump_begins_a_new_stream(assembler, tally):
    times = np.delete(np.arange(100) / 10, range(80, 85))
    before, after = assembler.push(reading(10, 95, times=times), 10.0)
    assert (before.next_sample, after.first_sample, tally.lost) == (80, 85, 5)
    [restarted] = assembler.push(reading(10, times=[0.0]), 10.1)
    assert restarted.stream_id != after.stream_id


def test_without_counter_or_clock_a_corrupt_frame_is_a_lost_sample(assembler, tally):
    chunks = assembler.push(reading(10, 3, losses=[4, 0, 2]), 0.0)
    assert ([chunk.first_sample for chunk in chunks], tally.lost) == ([0, 4], 2)


def test_a_backlog_shows_in_the_stamps_and_is_refused_once_it_is_too_old(assembler):
    """https://github.com/sccn/lsl_archived/issues/367"""
    stream(assembler, 10, np.arange(100) / 10)
    [late] = assembler.push(reading(10, times=[10.0]), 12.0)
    assert late.stamp == pytest.approx(10.0, abs=0.1)
    with pytest.raises(NirsBciError, match=r"come 4\.\d s late"):
        assembler.push(reading(10, times=[10.1]), 14.5)


def test_a_marker_from_another_stream_is_placed_on_sample_time(assembler):
    assert assembler.mark(99.0, "early").stream_id == 0
    [*_, chunk] = stream(assembler, 10, 100 + np.arange(20) / 10)
    mark = assembler.mark(101.25, "sums")
    assert (mark.stream_id, mark.event.onset) == (chunk.stream_id, pytest.approx(1.25))


@pytest.mark.parametrize("nominal", [7.9, 9.2, None])
@pytest.mark.parametrize("rates", [(9.22, 8.96), (8.9, 9.3)])
def test_a_wandering_rate_stays_one_stream_with_fresh_stamps(assembler, nominal, rates):
    """As a Cortivision Photon Cap's does."""
    periods = np.concatenate([np.full(round(40 * rate), 1 / rate) for rate in rates * 4])
    arrivals = periods.cumsum() + np.random.default_rng(0).uniform(0, 0.04, len(periods))
    chunks = stream(assembler, nominal, arrivals)[-len(arrivals) + 150 :]
    assert len({(chunk.stream_id, chunk.rate) for chunk in chunks}) == 1
    assert np.abs([chunk.stamp for chunk in chunks] - arrivals[150:]).max() < 0.1


def test_a_rate_that_changes_for_good_starts_a_new_stream(assembler):
    chunks = stream(assembler, 10, np.cumsum([0.1] * 400 + [0.08] * 1000))
    assert chunks[-1].rate == pytest.approx(12.5, rel=0.05)
    assert chunks[-1].stream_id != chunks[0].stream_id
