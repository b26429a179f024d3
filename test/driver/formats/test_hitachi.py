import re

import numpy as np
import pytest
from file_samples import cues, light, read
from vendor_samples import hitachi

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_driver.formats import read_recordings


@pytest.mark.parametrize(
    ("stim_type", "onsets", "events"),
    [
        ("STIM", [20, 35, 60, 75], [("1", 20, 15), ("1", 60, 15)]),
        ("STIM", [20, 42, 60, 90], [("1", 20, 22), ("1", 60, 30)]),
        ("STIM", [20, 35, 190], [("1", 20, 15), ("1", 190, 15)]),
        ("STIM", [20, 35, 60, 100, 115], [("1", 20, 15), ("BAD_trial", 60, 15), ("1", 100, 15)]),
        ("STIM", [20, 62, 100, 145], [("1", onset, 0) for onset in (20, 62, 100, 145)]),
        ("EVENT", [20, 35], [("1", 20, 0), ("1", 35, 0)]),
    ],
    ids=["timed", "by hand", "cut off", "a lost end", "onsets only", "events"],
)
def test_one_mark_opens_and_closes_a_block(tmp_path, stim_type, onsets, events):
    path = hitachi(tmp_path, marks=[(onset, 1) for onset in onsets], stim_type=stim_type)
    assert cues(read(path)[0]) == events


@pytest.mark.parametrize("forms", [("Oxy", "Deoxy"), ("Deoxy", "Oxy"), ("Total", "Oxy")])
def test_the_forms_of_hemoglobin_are_one_recording(tmp_path, forms):
    offsets = {"Oxy": 10, "Deoxy": 20, "Total": 40}
    paths = [hitachi(tmp_path, f, marks=[(20, 2), (30, 2)], offset=offsets[f]) for f in forms]
    [run] = read_recordings(paths)
    assert (run.unit, cues(run)) == ("mM*mm", [("2", 20, 10)])
    assert run.values[:, :, 0] == pytest.approx(10 + light(400, 2))
    assert run.values[:, :, 1] == pytest.approx(30 if "Total" in forms else 20 + light(400, 2))
    assert np.array_equal(read(paths[0])[0].values, run.values)


@pytest.mark.parametrize("forms", [[()], [("Oxy",), ("Deoxy",)]], ids=["light", "hemoglobin"])
def test_full_width_brackets_change_nothing(tmp_path, forms):
    paths = [hitachi(tmp_path, *form) for form in forms]
    expected, _ = read(paths[0])
    for path in paths:
        path.write_text(path.read_text().replace("(", "\uff08").replace(")", "\uff09"), "cp932")
    run, _ = read(paths[0])
    assert run.montage == expected.montage
    assert np.array_equal(run.values, expected.values)


def test_light_without_its_wavelengths_is_not_called_hemoglobin(tmp_path):
    path = hitachi(tmp_path)
    path.write_text(re.sub(r"(CH\d+)\(.*?\)", r"\1", path.read_text()))
    with pytest.raises(NirsBciError, match="name no wavelength"):
        read(path)


def test_a_missing_or_shorter_form_is_named(tmp_path):
    path = hitachi(tmp_path, "Oxy")
    with pytest.raises(NirsBciError, match=r"put a_HBA_Probe1_Deoxy\.csv beside it"):
        read(path)
    other = hitachi(tmp_path, "Deoxy")
    other.write_text(other.read_text()[:2000])
    with pytest.raises(NirsBciError, match="is one cut short"):
        read(path)


def test_the_probes_of_one_run_are_joined_and_other_runs_are_not(tmp_path):
    (tmp_path / "later").mkdir()
    paths = [hitachi(tmp_path, probe=2, offset=5), hitachi(tmp_path / "later"), hitachi(tmp_path)]
    with pytest.warns(NirsBciWarning, match="joined as 4 channels"):
        joined, other = read_recordings(paths)
    assert joined.montage.names == ("S1_D1", "S2_D1", "S3_D2", "S4_D2")
    assert np.array_equal(joined.values, np.hstack([other.values, other.values + 5]))
