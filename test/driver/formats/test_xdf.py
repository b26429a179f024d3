import gzip
import os
import struct

import numpy as np
import pytest
from file_samples import SAMPLES, cues, light, read
from vendor_samples import aurora_stream, xdf, xdf_stream

from nirs_bci_core.errors import NirsBciError

pytest.importorskip("pyxdf")

LIGHT = light().reshape(SAMPLES, 2, 2)
MARKERS = xdf_stream("PsychoPy", "Markers", ["左", "end"], [51.0, 52.5], rate=0, offset=50)
CUES = [("左", 1, 0), ("end", 2.5, 0)]


def test_a_described_stream_is_read_with_markers_from_another_clock(tmp_path):
    empty = xdf_stream("Unused", "Markers", [], rate=0)
    eeg = xdf_stream("Amp", "EEG", light())
    run, told = read(xdf(tmp_path, empty, eeg, MARKERS, aurora_stream()))
    assert (run.montage.names, run.montage.wavelengths) == (("S1_D1", "S1_D2"), (760, 850))
    assert (run.rate, cues(run), told) == (pytest.approx(10), CUES, "")
    assert np.array_equal(run.values, LIGHT)


def test_a_bare_stream_needs_wavelengths_or_a_profile(tmp_path, profile):
    path = xdf(tmp_path, xdf_stream("Own", "NIRS", light(), rate=8.5))
    with pytest.raises(NirsBciError, match="4 values are; give --wavelengths"):
        read(path)
    run, told = read(path, wavelengths=(760, 850))
    assert np.array_equal(run.values, LIGHT)
    assert (run.rate, "declares 8.5 Hz" in told) == (pytest.approx(10), True)
    own = profile(wavelengths=[760, 850], channels=[{"name": "F7", "columns": [4, 1]}])
    assert np.array_equal(read(path, instrument=own)[0].values[:, 0], light()[:, [3, 0]])


def test_cortivisions_motion_axes_statistics_and_mirrored_markers_are_passed_over(tmp_path):
    raw = xdf_stream("Photon_Cap_7_RAW", "NIRS", np.c_[light(), -light(columns=6)])
    statistics = xdf_stream("Photon_Cap_7_STATS", "NIRS", light())
    mirror = xdf_stream("mirror", "Markers", np.array([[1], [2]]), [101.01, 102.51], rate=0)
    run, told = read(xdf(tmp_path, statistics, raw, mirror, MARKERS))
    assert (cues(run), "760 and 850 nm in turn" in told) == (CUES, True)
    assert np.array_equal(run.values, LIGHT)
    assert cues(read(tmp_path / "run.xdf", events_column="mirror")[0])[0] == ("1", 1.01, 0)


def test_openmuses_stream_is_read_by_its_profile(tmp_path):
    names = [f"OPTICS_{s}{p}_{colour}" for p in "OI" for colour in ("NIR", "IR") for s in "LR"]
    values = light(columns=16)
    run, _ = read(xdf(tmp_path, xdf_stream("Muse-OPTICS (00:55)", "PPG", values)))
    assert (run.montage.names, run.montage.wavelengths) == (("LO", "RO", "LI", "RI"), (730, 850))
    for index, channel in enumerate(run.montage.names):
        own = [names.index(f"OPTICS_{channel}_{colour}") for colour in ("NIR", "IR")]
        assert np.array_equal(run.values[:, index], values[:, own])


@pytest.mark.parametrize(
    ("channels", "names", "factor"),
    [
        ((), ("CH1", "CH2"), 1),
        ([{"label": "C3"}, {"label": "C4"}], ("C3", "C4"), 1),
        ([{"label": name, "unit": "millivolts"} for name in ("C3", "C4")], ("C3", "C4"), 1000),
    ],
)
def test_eeg_comes_in_microvolts(tmp_path, channels, names, factor):
    run, told = read(xdf(tmp_path, xdf_stream("Amp", "EEG", light(columns=2), channels=channels)))
    assert (run.montage.names, "uV is assumed" in told) == (names, factor == 1)
    assert run.values[:, :, 0] == pytest.approx(factor * light(columns=2))


def test_of_several_devices_one_is_chosen_and_a_restart_is_a_gap(tmp_path):
    later = xdf_stream("A", "NIRS", light(), 110 + np.arange(SAMPLES) / 10)
    path = xdf(tmp_path, later, xdf_stream("A", "NIRS", light()), xdf_stream("B", "NIRS", light()))
    with pytest.raises(NirsBciError, match="choose with --device"):
        read(path)
    run, _ = read(path, device="a", wavelengths=(760, 850))
    assert run.segments() == [slice(0, SAMPLES), slice(SAMPLES, 2 * SAMPLES)]


def test_what_a_killed_recorder_left_is_read(tmp_path):
    path = xdf(tmp_path, MARKERS, aurora_stream())
    os.truncate(path, path.stat().st_size - 600)
    (tmp_path / "run.xdfz").write_bytes(gzip.compress(path.read_bytes()))
    for run, told in map(read, (path, tmp_path / "run.xdfz")):
        assert np.array_equal(run.values, LIGHT[:31])
        assert "cut short" in told


def test_a_chunk_that_claims_more_samples_than_it_holds_is_passed_over(tmp_path):
    chunks = aurora_stream()
    boundary = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
    chunks[21:31] = [(3, b"\4\xff\xff\xff\x7f"), (5, boundary)]
    run, told = read(xdf(tmp_path, chunks))
    assert np.array_equal(run.values, np.delete(LIGHT, range(20, 30), axis=0))
    assert "damaged" in told


def test_a_clock_that_drifts_or_is_reset_keeps_the_markers_in_place(tmp_path):
    def measured(*pairs):
        return [(4, struct.pack("<dd", *pair)) for pair in pairs]

    drifting = measured((0, 50), (10, 50.1), (20, 50.2), (30, 52), (40, 50.4), (50, 50.5))
    markers = xdf_stream("PsychoPy", "Markers", ["a", "b"], [50.0, 2.0], rate=0)[:-3]
    run, _ = read(xdf(tmp_path, aurora_stream(), markers + drifting + measured((1, 101))))
    assert cues(run) == [("a", 0.5, 0), ("b", 3, 0)]
