import shutil

import numpy as np
import pytest
from file_samples import read

from nirs_bci_core.errors import NirsBciError

NIRX = "formats/nirx/nirx_15_2_recording_w_short"


def test_every_sample_opens(shared_data):
    """Each at the rate that its source states, and without a gap."""
    rates = {"imagery": 7.8125, "hybrid": 7.8125, "tapping": 5, "eeg": 500}
    endings = (".snirf", ".nirs", ".edf", ".csv", ".txt", ".hdr")
    paths = [
        path
        for path in shared_data.rglob("*")
        if path.suffix.lower() in endings and not path.stem.endswith(("LICENSE", "_config"))
    ]
    assert len(paths) >= 87
    for path in paths:
        recording, _ = read(path)
        rate = rates.get(path.relative_to(shared_data).parts[0], recording.rate)
        assert recording.rate == pytest.approx(rate, rel=1e-3), path
        assert len(recording.segments()) == 1, path


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("formats/snirf/2021-05-05_001.snirf", "snirf"),
        ("formats/snirf/20220217_nirx_15_3_recording.snirf", "snirf"),
        ("formats/snirf/Simple_Probe.snirf", "snirf"),
        ("formats/snirf/neuro_run01.snirf", "snirf"),
        ("hybrid/sub-02/run-1.snirf", "snirf"),
        ("formats/hitachi/sample_MES_Probe1.csv", "hitachi"),
        (NIRX, "nirx"),
    ],
)
def test_values_names_distances_and_events_agree_with_mne(shared_data, name, reader):
    mne = pytest.importorskip("mne")
    raw = getattr(mne.io, f"read_raw_{reader}")(shared_data / name, verbose="error")
    recording, _ = read(shared_data / name)
    montage = recording.montage
    picks = [f"{pair} {nm:g}" for pair in montage.names for nm in montage.wavelengths]
    assert sorted(picks) == sorted(name for name in raw.ch_names if "_D" in name)
    assert np.array_equal(recording.values.reshape(len(recording), -1), raw.get_data(picks).T)
    assert recording.rate == pytest.approx(raw.info["sfreq"], rel=1e-3)  # MNE rounds the period.
    places = np.array([raw.info["chs"][raw.ch_names.index(pick)]["loc"] for pick in picks[::2]])
    np.testing.assert_allclose(
        montage.separations, np.linalg.norm(places[:, 3:6] - places[:, 6:9], axis=1), rtol=1e-6
    )
    onsets = raw.annotations.onset
    if reader == "hitachi":
        onsets = raw.times[raw.get_data("Mark")[0] != 0]
    # MNE counts events from the file's time 0, which may be one step before the first sample.
    ours = [event.onset for event in recording.events]
    assert ours == pytest.approx(onsets, abs=1.01 / recording.rate)


def test_a_homer_run_has_its_short_channels_and_onsets(shared_data):
    recording, warnings = read(shared_data / "tapping/sub-1/day-1.nirs")
    assert (len(recording.montage), recording.montage.is_short.sum(), warnings) == (51, 15, "")
    assert np.diff([event.onset for event in recording.events]) == pytest.approx([30] * 11, abs=0.3)


def test_shimadzu_absorbance_gives_hemoglobin_near_the_instruments_own(shared_data):
    from nirs_bci_driver.hemoglobin import to_hemoglobin

    path = shared_data / "formats/shimadzu/small_labnirs.txt"
    ours = to_hemoglobin(read(path, quantity="optical_density")[0])
    theirs, _ = read(path)
    assert (ours.unit, theirs.unit) == ("mM*mm", "mM*cm")
    changes = (ours.values - ours.values[0]) / 10
    assert changes == pytest.approx(theirs.values, abs=0.25 * np.abs(theirs.values).max())


def test_nirx_saturation_is_marked_and_a_cut_folder_is_refused(shared_data, tmp_path):
    """https://github.com/mne-tools/mne-python/issues/7926"""
    folder = shutil.copytree(shared_data / NIRX, tmp_path / "run", copy_function=shutil.copyfile)
    light = next(folder.glob("*.wl1"))
    lines = light.read_text().splitlines()
    lines[9] = f"NaN {lines[9].partition(' ')[2]}"
    light.write_text("\n".join(lines) + "\n")
    assert np.argwhere(~read(folder)[0].usable).tolist() == [[9, 0]]
    light.write_text("\n".join(lines[:50]) + "\n")
    with pytest.raises(NirsBciError, match=r"cut short: .*\.wl1 50, \.wl2 145"):
        read(folder)
