import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_driver.extinction import extinction
from nirs_bci_driver.hemoglobin import ConversionSettings, HemoglobinConverter, to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

pytestmark = pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")


def one_channel(rows, wavelengths=(760, 850), separation=0.03, kind=Kind.LIGHT, unit="V"):
    montage = Montage((Channel("S1_D1", separation),), wavelengths)
    return Recording(kind, np.array(rows, float)[:, None], 10.0, montage, unit)


@pytest.fixture(scope="module")
def clean():
    return simulate(SimulatorSettings(duration=40))


@pytest.fixture(scope="module")
def spoiled(clean):
    light = clean.values.copy()
    light[:7, 0, 1] = np.nan
    light[50:90, 1] = 0
    light[100:200, 2, 0] = light[100, 2, 0]
    light[150:250, 3] *= np.random.default_rng(0).lognormal(0, 0.5, (100, 2))
    light[300, 4] = np.inf
    return dataclasses.replace(clean, values=light, usable=np.isfinite(light).all(axis=2))


@pytest.mark.parametrize(
    ("wavelengths", "expected"),
    [((760, 850), (0.47058475, -0.02229963)), ((770, 840), (0.52308317, -0.07529104))],
)
def test_light_and_density_give_the_reference_values_of_mne(wavelengths, expected):
    density = np.array([[0, 0], [0.01, 0.02]])
    for recording in (
        one_channel(7 * np.exp(-density), wavelengths),
        one_channel(density, wavelengths, kind=Kind.OPTICAL_DENSITY),
        one_channel(density[:, ::-1], wavelengths[::-1], kind=Kind.OPTICAL_DENSITY),
    ):
        converted = to_hemoglobin(recording)
        assert converted.unit == "uM"
        assert converted.values[1, 0] == pytest.approx(expected, abs=1e-8)


def test_extinction_is_interpolated_between_the_rows_of_the_table():
    expected = [(276, 2051.96), (280.6, 1923.3), (413.2, 1101.98), (840, 733.68), (1204, 602.24)]
    assert extinction([690, 695, 735, 805, 950]) == pytest.approx(np.array(expected))


def test_three_wavelengths_give_the_least_squares_fit():
    """https://github.com/mne-tools/mne-python/pull/13408"""
    matrix = 2.303e-6 * 3 * 6 * np.array([(710, 1075.44), (840, 733.68), (974, 693.04)])
    unexplained = 1e-3 * np.cross(*matrix.T) / np.linalg.norm(np.cross(*matrix.T))
    density = np.array([[0, 0, 0], matrix @ (1.0, -0.3) + unexplained])
    converted = to_hemoglobin(one_channel(np.exp(-density), (780, 805, 830)))
    assert converted.values[1, 0] == pytest.approx((1.0, -0.3))


def test_unknown_geometry_gives_a_path_scaled_unit_unless_a_separation_is_given():
    """https://github.com/alexandrebarachant/muse-lsl/issues/237"""
    recording = one_channel(np.exp([[0, 0], [-0.01, -0.02]]), separation=None)
    scaled = to_hemoglobin(recording)
    assert (scaled.unit, scaled.montage.channels[0].separation) == ("mM*mm", None)
    assert scaled.values[1, 0, 0] == pytest.approx(0.47058475 * 30 * 6 / 1000)
    given = ConversionSettings(separation=0.03)
    for converted in (to_hemoglobin(recording, given), to_hemoglobin(scaled, given)):
        assert (converted.unit, converted.values[1, 0, 0]) == ("uM", pytest.approx(0.47058475))


def test_an_instruments_hemoglobin_keeps_its_unit_unless_the_path_is_known():
    exported = {"rows": [[0.1, 0]], "kind": Kind.HEMOGLOBIN, "unit": "mM*cm"}
    assert to_hemoglobin(one_channel(**exported, separation=None)).unit == "mM*cm"
    assert to_hemoglobin(one_channel(**exported)).values[0, 0, 0] == pytest.approx(5.5556, abs=1e-4)


def test_each_wavelength_may_have_its_own_pathlength_factor():
    recording = one_channel([[0.005, 0.04]], kind=Kind.OPTICAL_DENSITY)
    converted = to_hemoglobin(recording, ConversionSettings(pathlength_factor=(3, 12)))
    assert converted.values[0, 0, 0] == pytest.approx(0.47058475)


@pytest.mark.parametrize(
    ("wavelengths", "cause"),
    [((760,), "two or more"), ((760, 1300), "1300 nm is outside"), ((850, 851), "too alike")],
)
def test_wavelengths_that_cannot_give_hemoglobin_are_refused(wavelengths, cause):
    with pytest.raises(NirsBciError, match=cause):
        to_hemoglobin(one_channel([[1] * len(wavelengths)], wavelengths))


@pytest.mark.parametrize("scale", [1e-12, 1, 1e9])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 0, -0.5, 1e-9])
def test_bad_light_is_named_and_flagged_and_the_channel_recovers(clean, bad, scale):
    """NaN: https://github.com/mne-tools/mne-python/issues/7926

    Zero and below: https://github.com/mne-tools/mne-python/pull/9522 and
    https://github.com/mne-tools/mne-python/pull/14326
    """
    light = clean.values.copy()
    light[100:130, 5, 1] = bad
    with pytest.warns(NirsBciWarning, match=rf"in {clean.montage.names[5]} \(30\)$"):
        converted = to_hemoglobin(dataclasses.replace(clean, values=scale * light))
    assert np.isfinite(converted.values).all()
    assert np.argwhere(~converted.usable).tolist() == [[row, 5] for row in range(100, 140)]
    assert converted.values[130:] == pytest.approx(to_hemoglobin(clean).values[130:], abs=1e-9)


@given(sizes=st.lists(st.integers(1, 60), min_size=1, max_size=25))
def test_chunk_size_and_a_cut_off_end_change_no_bit(spoiled, sizes):
    whole, converter, start = to_hemoglobin(spoiled), HemoglobinConverter(), 0
    for stop in np.unique(np.minimum(np.cumsum(sizes), len(spoiled))):
        chunk = converter.push(spoiled.chunk(start, stop))
        assert np.array_equal(chunk.values, whole.values[start:stop])
        assert np.array_equal(chunk.usable, whole.usable[start:stop])
        start = stop


def test_converting_what_was_converted_changes_nothing_so_a_bag_replays_alike(spoiled):
    once = to_hemoglobin(spoiled)
    twice = to_hemoglobin(once)
    assert np.array_equal(twice.values, once.values)
    assert np.array_equal(twice.usable, once.usable)


def test_a_gap_starts_the_conversion_afresh(clean):
    numbers = np.arange(len(clean)) + 6 * (np.arange(len(clean)) >= 200)
    converted = to_hemoglobin(dataclasses.replace(clean, sample_numbers=numbers))
    assert np.array_equal(converted.values[200:], to_hemoglobin(clean.between(20, 99)).values)


def test_the_conversion_imports_no_scipy():
    code = "import sys, nirs_bci_driver.hemoglobin; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_dropout_keeps_the_baseline_and_needs_no_recovery(clean):
    whole = to_hemoglobin(clean)
    numbers = np.arange(len(clean)) + 5 * (np.arange(len(clean)) >= 200)
    after_loss = to_hemoglobin(dataclasses.replace(clean, sample_numbers=numbers))
    assert np.array_equal(after_loss.values, whole.values)
    values = clean.values.copy()
    values[200:205] = values[300:306] = np.nan
    with pytest.warns(NirsBciWarning):
        usable = to_hemoglobin(dataclasses.replace(clean, values=values)).usable
    assert np.flatnonzero(~usable.any(axis=1)).tolist() == [*range(200, 205), *range(300, 316)]
