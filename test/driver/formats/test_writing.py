import csv
import dataclasses
import os

import h5py
import numpy as np
import pytest
from file_samples import cues, read
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.formats.common.layout import pair_channel

EVENTS = (Event(0.55, 1.25, "left hand"), Event(0.55, 2.0, "=1+1"), Event(3.0, 0.0, "1.0"))
PAIRS = (
    pair_channel(2, 1, (0, 0, 0.09), (0.03, 0, 0.09)),
    pair_channel(2, 11, (0, 0, 0.09), (0, 0.008, 0.09)),
)
NAMED = (Channel("F7", 0.04, (0.07, 0.05, 0.03)), Channel("left motor", 0.03))
UNPLACED = (Channel("ch1"), Channel("ch2"))


def run(kind=Kind.HEMOGLOBIN, unit="uM", channels=PAIRS, events=EVENTS, even=False):
    """Simulated, with a gap, a missing value and a stretch of poor quality."""
    values = np.random.default_rng(0).uniform(1, 2, (60, 2, 1 if kind is Kind.EEG else 2))
    values[5, 0, 0] = np.nan
    usable = np.isfinite(values).all(axis=2)
    usable[10:14, 1] = False
    numbers = np.arange(60) if even else 700 + np.delete(np.arange(61), 3)
    wavelengths = (760.0, 850.0) if kind in (Kind.LIGHT, Kind.OPTICAL_DENSITY) else ()
    return Recording(
        kind,
        values,
        7.8125,
        Montage(channels, wavelengths),
        unit,
        events,
        sample_numbers=numbers,
        usable=usable,
        origin=Origin.SIMULATED,
        metadata={"date": "2024-05-27", "time": "09:09:17"},
        identity={"SubjectName": "Ada Example", "sex": "F"},
    )


RUNS = {
    "light": {"kind": Kind.LIGHT, "unit": "V"},
    "density": {"kind": Kind.OPTICAL_DENSITY, "unit": "OD", "channels": UNPLACED},
    "hemoglobin": {},
    "named channels": {"channels": NAMED},
    "path-scaled": {"unit": "mM*cm", "channels": UNPLACED},
}


def written(recording, path):
    write_recording(recording, path)
    return read(path)[0]


def assert_same(copy, recording):
    assert (copy.kind, copy.unit, copy.rate) == (recording.kind, recording.unit, recording.rate)
    assert copy.montage.names == recording.montage.names
    np.testing.assert_array_equal(copy.montage.separations, recording.montage.separations)
    np.testing.assert_array_equal(copy.montage.positions, recording.montage.positions)
    np.testing.assert_allclose(copy.values, recording.values, rtol=1e-15)
    assert np.array_equal(copy.usable, recording.usable)
    assert np.array_equal(copy.sample_numbers, recording.sample_numbers)
    assert copy.times == pytest.approx(recording.times)
    assert sorted(cues(copy)) == sorted(cues(recording))
    assert copy.origin is recording.origin


@pytest.mark.parametrize("ending", [".snirf", ".csv", ".tsv"])
@pytest.mark.parametrize("changes", RUNS.values(), ids=RUNS)
def test_all_of_a_recording_survives_a_round_trip(tmp_path, ending, changes):
    """https://github.com/mne-tools/mne-python/issues/9571
    https://github.com/mne-tools/mne-python/pull/11397
    """
    assert_same(written(run(**changes), tmp_path / f"run{ending}"), run(**changes))


@pytest.mark.parametrize("name", ["bag", "run.mcap"])
@pytest.mark.parametrize("changes", [{}, RUNS["named channels"], {"kind": Kind.EEG, "unit": "uV"}])
def test_hemoglobin_and_eeg_survive_a_bag(tmp_path, name, changes):
    recording = dataclasses.replace(run(**changes), origin=Origin.REPLAYED)
    if recording.kind is Kind.EEG:
        recording = dataclasses.replace(recording, montage=Montage(UNPLACED))
    assert_same(written(recording, tmp_path / name), recording)
    assert os.listdir(tmp_path) == [name]


def test_eeg_survives_csv_and_is_refused_by_snirf(tmp_path):
    recording = run(Kind.EEG, "uV", (Channel("C3"), Channel("EOG")))
    assert_same(written(recording, tmp_path / "eeg.csv"), recording)
    with pytest.raises(NirsBciError, match="SNIRF cannot hold EEG"):
        write_recording(recording, tmp_path / "eeg.snirf")


NAMES = st.text("ab 1=+-@'\",;\t\n#µ右", min_size=1, max_size=6).filter(lambda t: t == t.strip())
TRICKY = st.sampled_from(["HbO", "760", "time", "event", "CH2", "0", "n/a", "x [y]", "rest"])


@given(st.lists(NAMES | TRICKY, min_size=2, max_size=2, unique=True), NAMES | TRICKY, st.booleans())
def test_any_name_and_label_survives_csv(tmp_path_factory, names, label, is_eeg):
    recording = run(
        *((Kind.EEG, "uV") if is_eeg else (Kind.HEMOGLOBIN, "uM")),
        channels=tuple(map(Channel, names)),
        events=(Event(1.0, 2.0, label),),
    )
    assert_same(written(recording, tmp_path_factory.mktemp("f") / "run.csv"), recording)


def test_no_cell_of_a_csv_passes_for_a_formula(tmp_path):
    labels = ["=1+1", "+A1", "-2+3", "@SUM(A1)"]
    events = tuple(Event(float(n), 1.0, label) for n, label in enumerate(labels))
    write_recording(run(channels=(Channel("=A1"), Channel("b")), events=events), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    assert {f"'{label}" for label in labels} <= set(cells)


def test_a_note_too_long_for_one_cell_goes_on_in_the_next_rows(tmp_path):
    channels = tuple(pair_channel(n, n, (n / 7, 0, 0), (n / 7, 0.03, 0)) for n in range(1, 301))
    recording = Recording(Kind.HEMOGLOBIN, np.ones((5, 300, 2)), 10.0, Montage(channels), "uM")
    assert_same(written(recording, tmp_path / "wide.csv"), recording)
    with (tmp_path / "wide.csv").open(newline="") as file:
        assert max(len(row[-1]) for row in csv.reader(file)) <= 32_767


def test_our_snirf_still_reads_after_another_program_cut_and_retimed_it(tmp_path):
    write_recording(run(even=True), tmp_path / "run.snirf")
    with h5py.File(tmp_path / "run.snirf", "a") as file:
        block = file["nirs/data1"]
        for name, factor in (("time", 2), ("dataTimeSeries", 1)):
            block[name] = block.pop(name)[:12] * factor
    copy, _ = read(tmp_path / "run.snirf")
    assert (copy.rate, copy.origin) == (7.8125 / 2, Origin.SIMULATED)
    assert np.array_equal(copy.usable, run().usable[:12])


def test_a_label_beyond_ascii_is_kept_with_a_word_on_who_can_read_it(tmp_path):
    with pytest.warns(UserWarning, match="pysnirf2 cannot"):
        write_recording(run(events=(Event(1, 2, "右手"),)), tmp_path / "run.snirf")
    assert cues(read(tmp_path / "run.snirf")[0]) == [("右手", 1, 2)]


def test_scalars_are_written_as_true_scalars(tmp_path):
    """https://github.com/fNIRS/snirf/issues/98
    https://github.com/mne-tools/mne-nirs/issues/557
    """
    write_recording(run(), tmp_path / "run.snirf")
    with h5py.File(tmp_path / "run.snirf") as file:
        groups = [file["nirs/metaDataTags"], file["nirs/data1/measurementList1"]]
        scalars = [file["formatVersion"], file["nirs/stim1/name"]]
        assert {each.shape for each in scalars + [d for g in groups for d in g.values()]} == {()}


@pytest.fixture
def validate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Importing the validator starts a log file in this folder.
    monkeypatch.setitem(vars(np), "string_", np.bytes_)  # It predates numpy 2.
    return pytest.importorskip("snirf").validateSnirf


@pytest.mark.parametrize("changes", RUNS.values(), ids=RUNS)
def test_the_validator_and_mne_accept_what_is_written(tmp_path, validate, changes):
    mne = pytest.importorskip("mne")
    recording, path = run(**changes, even=True), tmp_path / "run.snirf"
    write_recording(recording, path, keep_identity=True)
    result = validate(str(path))
    assert result.is_valid(), [(issue.location, issue.name) for issue in result.errors]
    raw = mne.io.read_raw_snirf(path, verbose="error")
    factor = 1e6 if recording.unit == "uM" else 1
    np.testing.assert_allclose(factor * raw.get_data().T, recording.values.reshape(60, 4))
    assert raw.info["sfreq"] == pytest.approx(recording.rate)
    notes = raw.annotations
    found = zip(notes.description, notes.onset.round(6), notes.duration.round(6), strict=True)
    assert sorted(found) == sorted(cues(recording))
    if not np.isnan(recording.montage.separations).any():
        distances = mne.preprocessing.nirs.source_detector_distances(raw.info)
        assert distances[::2] == pytest.approx(recording.montage.separations)
