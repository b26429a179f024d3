"""MNE's Raw, FIF files, and BrainVision, which is read through MNE."""

import numpy as np
import pytest
from file_samples import SAMPLES, cues, light, read, snirf

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind
from nirs_bci_driver.hemoglobin import to_hemoglobin

mne = pytest.importorskip("mne")


@pytest.fixture
def raw(tmp_path):
    path = snirf(tmp_path, {"metaDataTags/MeasurementTime": "09:09:17Z"})
    with mne.use_log_level("error"):
        yield mne.io.read_raw_snirf(path, preload=True)


@pytest.mark.parametrize("name", ["", "run_raw.fif", "run_raw.fif.gz", "any.name"])
def test_a_raw_and_its_file_give_what_the_snirf_gives(raw, tmp_path, name):
    if name:
        saved = tmp_path / (name if "fif" in name else "run_raw.fif")
        raw.save(saved)
        saved.rename(tmp_path / name)
    run, told = read(tmp_path / name if name else raw)
    assert (run.kind, run.montage.names, run.rate, told) == (Kind.LIGHT, ("S1_D1", "S1_D2"), 10, "")
    assert run.montage.separations == pytest.approx([0.03, 0.008], rel=1e-5)
    assert run.values.reshape(SAMPLES, 4) == pytest.approx(light(), rel=1e-6)
    assert cues(run) == [("tap", 1, 0.5), ("tap", 2.5, 0.75)]


def test_mnes_density_and_hemoglobin_agree_with_our_conversion(raw):
    density = mne.preprocessing.nirs.optical_density(raw)
    hemoglobin = mne.preprocessing.nirs.beer_lambert_law(density, ppf=6)
    ours = to_hemoglobin(read(raw)[0])
    for stage in (density, hemoglobin):
        theirs = to_hemoglobin(read(stage)[0])
        assert theirs.unit == "uM"
        assert theirs.values - theirs.values[0] == pytest.approx(ours.values, rel=1e-3, abs=1e-6)


def test_cropping_bad_channels_and_bad_spans_are_kept(raw):
    raw.info["bads"] = ["S1_D2 850"]
    raw.annotations.append([3.3, 1.5], 0.3, ["BAD_motion", "BAD_saturated"], [(), ["S1_D1 760"]])
    run, _ = read(raw.crop(0.5))
    assert cues(run) == [("tap", 0.5, 0.5), ("tap", 2, 0.75), ("BAD_motion", 2.8, 0.3)]
    assert (run.bad_channels, run.usable[:, 1].any()) == (("S1_D2",), False)
    assert np.flatnonzero(~run.usable[:, 0]).tolist() == [10, 11, 12]


def test_a_filter_that_sees_the_future_is_named(raw):
    assert "it was filtered" in read(raw.filter(None, 1.0, method="iir"))[1]


def test_epochs_are_named_and_not_called_damaged(raw, tmp_path):
    mne.Epochs(raw, np.array([[10, 0, 1]]), preload=True).save(tmp_path / "run-epo.fif")
    with pytest.raises(NirsBciError, match=r"such as epochs.*not supported"):
        read(tmp_path / "run-epo.fif")


def test_eeg_takes_its_events_from_a_stim_channel():
    data = np.zeros((2, 100))
    data[0], data[1, 20:50] = 2e-6, 5
    info = mne.create_info(["Cz", "STI 014"], 100, ["eeg", "stim"])
    run, _ = read(mne.io.RawArray(data, info, verbose="error"))
    assert (run.montage.names, cues(run)) == (("Cz",), [("5", 0.2, 0.3)])
    assert run.values == pytest.approx(2)


def test_brainvision_has_its_markers_without_their_types(tmp_path):
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=run.eeg\n"
    (tmp_path / "run.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=run.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=Cz,,0.5,uV\n"
    )
    (tmp_path / "run.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,21,1,0\nMk3=Bad Interval,Userdefined,51,10,0\n"
    )
    np.arange(100, dtype="<i2").tofile(tmp_path / "run.eeg")
    run, _ = read(tmp_path / "run.vhdr")
    assert run.values.ravel() == pytest.approx(np.arange(100) / 2)
    assert cues(run) == [("S 1", 0.2, 0), ("BAD_interval", 0.5, 0.1)]
    with pytest.raises(NirsBciError, match=r"give the \.vhdr file"):
        read(tmp_path / "run.eeg")


@pytest.mark.parametrize(("place", "number"), [(48, 36), (44, -16), (40, 522)])
def test_a_tag_that_loops_or_has_no_known_type_is_damage(raw, tmp_path, monkeypatch, place, number):
    """The second tag begins at byte 36 with its kind, type and size, and the next one's place."""
    monkeypatch.setattr("nirs_bci_driver.formats.common.isolation.PATIENCE", 1)
    raw.save(tmp_path / "run_raw.fif")
    data = bytearray((tmp_path / "run_raw.fif").read_bytes())
    data[place : place + 4] = number.to_bytes(4, "big", signed=True)
    (tmp_path / "run_raw.fif").write_bytes(data)
    with pytest.raises(NirsBciError, match="cut short or damaged"):
        read(tmp_path / "run_raw.fif")
