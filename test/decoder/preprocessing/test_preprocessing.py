import dataclasses

import numpy as np
import pytest
import pywt

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import MICROMOLAR, Channel, Kind, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.preprocessing.channel_groups import ChannelGroups
from nirs_bci_decoder.preprocessing.ica import Ica, spatial_uniformity
from nirs_bci_decoder.preprocessing.smoothing import BandPass, MovingAverage
from nirs_bci_decoder.preprocessing.wavelet_band import (
    CausalBand,
    WaveletBand,
    causal_design,
    detail_levels,
)


def run_of(hbo, rate=2.0, channels=None):
    """`hbo` is samples by channels; HbR is half of it."""
    hbo = np.asarray(hbo, float)
    channels = channels or [Channel(f"ch{k + 1}", 0.03) for k in range(hbo.shape[1])]
    values = np.stack([hbo, hbo / 2], axis=2)
    return Recording(Kind.HEMOGLOBIN, values, rate, Montage(tuple(channels)), MICROMOLAR)


def applied(step, run):
    return step.fit([run]).apply(run)


def gains(step, frequencies, rate=2.0):
    times = np.arange(round(2000 * rate)) / rate
    waves = np.sin(2 * np.pi * np.outer(times, frequencies))
    return np.abs(applied(step, run_of(waves, rate)).values[len(times) // 2 :, :, 0]).max(axis=0)


def test_band_pass_keeps_the_papers_band_and_is_3_db_down_at_its_edges():
    drift, low, middle, high, breath = gains(BandPass(), [0.001, 0.005, 0.016, 0.05, 0.25])

    assert [low, middle, high] == pytest.approx([0.5**0.5, 1, 0.5**0.5], abs=0.02)
    assert max(drift, breath) < 0.05


def test_a_moving_average_spans_what_there_is_until_its_window_is_full():
    run = run_of([[3], [6], [0], [12], [0], [0], [0]], rate=1.0)

    assert applied(MovingAverage(3), run).values[:, 0, 0].tolist() == [3, 4.5, 3, 6, 4, 4, 0]


@pytest.mark.parametrize(
    ("rate", "levels"), [(1 / 0.13, (7, 10)), (1 / 0.65, (5, 8)), (50, (10, 13))]
)
def test_wavelet_levels_follow_the_band_and_are_the_papers_at_its_rate(rate, levels):
    assert detail_levels(0.004, 0.06, rate) == levels


def test_the_causal_band_is_the_newest_value_of_pywavelets_on_the_mirrored_past():
    signal = np.random.default_rng(0).standard_normal(1024).cumsum()
    block, taps = causal_design("db4", (3, 5), rate=1.0)
    band = CausalBand(taps)

    causal = [band.step(value) for value in signal]

    assert block == 1
    for length in (256, 512, 1024):
        mirrored = np.concatenate([signal[:length], signal[:length][::-1]])
        _, d5, d4, d3, *_ = pywt.mra(mirrored, "db4", 5, transform="swt")
        assert causal[length - 1] == pytest.approx((d3 + d4 + d5)[length - 1])


def test_the_causal_band_of_a_constant_is_nil_from_the_first_sample():
    after = applied(WaveletBand(), run_of(np.full((400, 1), 50.0), rate=10.0))

    assert np.abs(after.values).max() < 1e-9


def test_the_wavelet_band_keeps_the_task_cycle_and_damps_drift_and_pulse():
    drift, cycle, pulse = gains(WaveletBand(), [0.0002, 0.02, 1.1], rate=5.0)

    assert cycle == pytest.approx(1, abs=0.1)
    assert max(drift, pulse) < 0.1


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (WaveletBand(wavelet="bior2.2"), "not an orthogonal wavelet"),
        (WaveletBand(wavelet="morl"), "not an orthogonal wavelet"),
        (WaveletBand(low=1e-6), "band is too wide"),
        (WaveletBand(low=0.1), "must lie below its upper edge"),
        (BandPass(low=1.5, high=3), "half the rate"),
        (ChannelGroups(("ch1+ch7",)), "no channel 'ch7'"),
        (ChannelGroups(("ch1+ch2", "ch2+ch1")), "same group twice"),
        (Ica(4), "cannot drop 4 components of 4 usable channels"),
        (Ica(1), "needs 20 samples"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_refused(step, message):
    with pytest.raises(NirsBciError, match=message):
        step.fit([run_of(np.random.default_rng(0).standard_normal((10, 4)))])


def test_named_groups_are_means_and_a_short_channel_stays():
    channels = [Channel(name, 0.03) for name in "abcd"] + [Channel("s", 0.008)]

    after = applied(ChannelGroups(("a+c", "d")), run_of([[1, 2, 5, 7, 9]], channels=channels))

    assert after.montage.names == ("a+c", "d", "s")
    assert after.montage.is_short.tolist() == [False, False, True]
    assert after.values.tolist() == [[[3, 1.5], [7, 3.5], [9, 4.5]]]


def test_without_names_the_nearest_channels_form_a_group():
    channels = [Channel(n, 0.03, (x, 0, 0)) for n, x in zip("abcde", (0, 8, 1, 9, 20), strict=True)]

    after = applied(ChannelGroups(), run_of(np.ones((1, 5)), channels=channels))

    assert after.montage.names == ("a+c", "b+d", "e")
    assert after.montage.positions[:, 0].tolist() == [0.5, 8.5, 20]


def test_a_group_goes_on_without_a_step_when_a_member_is_lost_and_is_unusable_with_none():
    run = run_of([[0, 0], [2, 10], [3, 10], [3, 10]])
    run.usable[2:, 1] = run.usable[3, 0] = False

    after = applied(ChannelGroups(), run)

    assert after.values[:, 0, 0].tolist() == [0, 6, 7, 7]
    assert after.usable[:, 0].tolist() == [True, True, True, False]


def test_spatial_uniformity_is_the_size_of_a_columns_mean_over_its_deviation():
    assert spatial_uniformity(np.array([[-1.0, 1.0], [-3.0, -1.0]])).tolist() == [2, 0]


@pytest.fixture(scope="module")
def local_and_shared():
    """Five sources of one channel each, and a large one in all six channels."""
    random = np.random.default_rng(0)
    local = np.pad(random.laplace(size=(3000, 5)), ((0, 0), (0, 1)))
    shared = np.outer(random.uniform(-10, 10, 3000), random.uniform(0.8, 1.2, 6))
    local[0] = shared[0] = 0
    return local, run_of(local + shared)


def test_ica_removes_the_source_that_all_channels_share_and_keeps_the_local_ones(local_and_shared):
    local, run = local_and_shared

    after = applied(Ica(dropped=1), run)

    assert (after.values[..., 0] - local).std() < 0.2
    assert (after.values[..., 1] - local / 2).std() < 0.1


def test_with_a_channel_lost_ica_still_removes_the_shared_source(local_and_shared):
    local, run = local_and_shared
    values = run.values.copy()
    values[:, 2] = np.nan
    lost = dataclasses.replace(run, values=np.nan_to_num(values), usable=~np.isnan(values[..., 0]))

    after = Ica(dropped=1).fit([run]).apply(lost)

    assert np.delete(after.values[..., 0] - local, 2, axis=1).std() < 0.2
    assert not after.usable[:, 2].any()


def test_ica_refuses_channels_that_are_copies_of_each_other(local_and_shared):
    with pytest.raises(NirsBciError, match="the channels hold only 2"):
        Ica().fit([run_of(np.tile(local_and_shared[0][:, :2], 3))])
