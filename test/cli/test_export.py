"""The export, as mne-bids reads it."""

import csv
import dataclasses
import errno
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from caps import CUES, cap, hemoglobin_only, run_on

from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats import read_recording, write_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin

mne = pytest.importorskip("mne")
mne_bids = pytest.importorskip("mne_bids")
pytestmark = pytest.mark.filterwarnings("ignore")

DAY = "2026-03-02"


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data/recordings").mkdir(parents=True)


def save(name, run=None, **metadata):
    run = run or run_on(Montage(cap().channels[:2], cap().wavelengths), Kind.LIGHT)
    suffix = ".csv" if run.kind is Kind.EEG else ".snirf"
    run = dataclasses.replace(run, metadata={**run.metadata, **metadata})
    write_recording(run, f"data/recordings/{name}{suffix}")
    return run


def exported(datatype="nirs"):
    endings = {"suffixes": datatype, "extensions": [".snirf", ".vhdr"]}
    return {path.basename: path for path in mne_bids.find_matching_paths("bids", **endings)}


def only_run(datatype="nirs"):
    [path] = exported(datatype).values()
    return mne_bids.read_raw_bids(path).load_data()


def cues(raw):
    return tuple(Event(a["onset"], a["duration"], a["description"]) for a in raw.annotations)


def table(pattern):
    with next(Path("bids").rglob(pattern)).open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_raw_light_has_the_caps_own_names_optodes_and_bad_channels(cli):
    run = run_on(cap(), Kind.LIGHT).with_bad_channels([cap().names[3]])
    save(
        f"P01_{DAY}-141500_default", run, session="2", participant="P01", date=DAY, time="14:15:00"
    )
    assert cli("export", "data", "bids").err == ""
    assert list(exported()) == ["sub-P01_ses-2_task-default_run-01_nirs.snirf"]
    raw = only_run()
    assert raw.ch_names == [f"{name} {nm}" for name in cap().names for nm in (760, 850)]
    assert raw.info["bads"] == raw.ch_names[6:8]
    assert np.array_equal(raw.get_data().T, run.values.reshape(len(run), -1))
    assert (cues(raw), raw.info["meas_date"].date().isoformat()) == (CUES, DAY)
    true = [(*each.source_position, *each.detector_position) for each in cap().channels]
    assert np.allclose([each["loc"][3:9] for each in raw.info["chs"][::2]], true)
    optodes = table("*_optodes.tsv")
    assert len(optodes) == 16
    assert tuple(float(optodes[0][axis]) for axis in "xyz") == cap().channels[0].source_position
    nirs = mne.preprocessing.nirs
    theirs = nirs.beer_lambert_law(nirs.optical_density(raw), ppf=6.0).get_data()[0] * 1e6
    assert np.corrcoef(theirs, to_hemoglobin(run).values[:, 0, 0])[0, 1] > 0.999


def test_a_released_folder_stays_hemoglobin_and_its_made_up_places_are_marked(cli):
    run = save(f"ann_b_{DAY}-141500_top-up", run_on(hemoglobin_only(cap()), Kind.HEMOGLOBIN))
    said = cli("export", "data", "bids").err
    assert "positions are made up" in said
    assert "ann_b is sub-annb" in said
    assert list(exported()) == ["sub-annb_ses-20260302_task-topup_run-01_nirs.snirf"]
    raw = only_run()
    assert raw.ch_names == [f"{name} {form}" for name in cap().names for form in ("hbo", "hbr")]
    assert raw.get_channel_types() == ["hbo", "hbr"] * 24
    assert np.allclose(raw.get_data().T * 1e6, run.values.reshape(len(run), -1))
    assert {(row["x"], row["template_x"] == "n/a") for row in table("*_optodes.tsv")} == {
        ("n/a", False)
    }
    assert "made up" in next(Path("bids").rglob("*_coordsystem.json")).read_text()


@pytest.mark.parametrize(("lost", "filled"), [(3, 3), (50, 50), (5000, 5000), (10**7, 49_999)])
def test_a_cue_after_a_gap_stays_on_its_sample(cli, lost, filled):
    numbers = np.arange(600) + lost * (np.arange(600) >= 300)
    events = (CUES[0], Event(numbers[400] / 10, 5.0, "song"))
    run = run_on(cap(), Kind.LIGHT, sample_numbers=numbers, events=events)
    run.values[7, 0, 0] = np.nan
    save(f"P01_{DAY}-141500_default", run)
    assert "straight lines fill 1 gap(s)" in cli("export", "data", "bids").err
    raw = only_run()
    assert (len(raw), raw.info["sfreq"]) == (600 + filled, 10.0)
    assert np.isfinite(raw.get_data()).all()
    assert raw.get_data()[0, round(cues(raw)[-1].onset * 10)] == run.values[400, 0, 0]
    skips = [Event(30.0, filled / 10, "BAD_dropout")] if lost > 5 else []
    assert list(cues(raw)[1:-1]) == skips


def test_people_sessions_caps_and_rehearsals_stay_apart(cli):
    for name in ("P-01", "P01", "患者", "被験者"):
        save(f"{name}_{DAY}-141500_default")
    save(f"p01_{DAY}-142500_default")
    save(f"P01_{DAY}-143500_default", run_on(cap(), Kind.LIGHT))
    save(f"P01_{DAY}-144500_default_replayed")
    save("P01_2026-03-03-141500_default", run_on(cap(), Kind.LIGHT, origin=Origin.SIMULATED))
    save("renamed")
    result = cli("export", "data", "bids")
    assert "8 run(s) (1 replayed, 1 simulated) of 4 participant(s)" in result.out
    assert "left out renamed.snirf, with no participant" in result.err
    assert {row["code"]: row["participant_id"] for row in table("participants.tsv")} == {
        "P01": "sub-P01",
        "P-01": "sub-P01x2",
        "患者": "sub-x",
        "被験者": "sub-xx2",
    }
    own = [path for path in exported().values() if path.subject == "P01"]
    assert {(path.session, path.acquisition, int(path.run)) for path in own} == {
        ("20260302", None, 1),
        ("20260302", None, 2),
        ("20260302", "cap2", 1),
        ("20260302", "replayed", 1),
        ("20260303", "simulated", 1),
    }
    assert [len(mne_bids.read_raw_bids(path)) for path in exported().values()] == [600] * 8
    chosen = ("--participants", "p01", "P09", "--unknown-as", "P09", "--live-only")
    assert "4 run(s) of 2 participant(s)" in cli("export", "data", "part", *chosen).out


def test_a_stimulus_programs_markers_become_trials_and_labels_stay_text(cli):
    markers = tuple(Event(onset, 0.0, code) for onset, code in [(10.0, "40"), (18.0, "41")])
    rules = json.dumps({"pair": {"40": "41"}, "rename": {"40": "=sums"}})
    save(f"P01_{DAY}-141500_markers", run_on(cap(), Kind.LIGHT, events=markers), trial_rules=rules)
    cli("export", "data", "bids")
    assert table("*_events.tsv") == [{"onset": "10.0", "duration": "8.0", "trial_type": "'=sums"}]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        again = read_recording(next(Path("bids").rglob("*.snirf")))
    assert again.events == (Event(10.0, 8.0, "=sums"),)


def test_eeg_is_exported_as_brainvision(cli):
    montage = Montage((Channel("C3"), Channel("C4")))
    run = save(f"P01_{DAY}-141500_eeg-mlp", run_on(montage, Kind.EEG, rate=250.0))
    cli("export", "data", "bids")
    raw = only_run("eeg")
    assert (raw.ch_names, raw.info["sfreq"], cues(raw)) == (["C3", "C4"], 250.0, CUES)
    assert np.allclose(raw.get_data().T * 1e6, run.values[:, :, 0])


def test_a_damaged_run_is_left_out_and_fails_the_export_of_the_others(cli):
    save(f"P01_{DAY}-141500_default")
    Path(f"data/recordings/P01_{DAY}-151500_default.snirf").write_bytes(b"\x89HDF\r\n\x1a\n")
    result = cli("export", "data", "bids", check=False)
    assert (result.status, len(exported())) == (1, 1)
    assert "151500_default.snirf" in result.err


def test_a_full_disk_leaves_nothing_behind(cli, monkeypatch):
    save(f"P01_{DAY}-141500_default")

    def refuse(*_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    said = cli("export", "data", "bids", check=False).err
    assert "cannot write bids/sub-P01" in said
    assert "no space left" in said
    assert [path.name for path in Path().iterdir()] == ["data"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["data", "data"], "never overwritten"),
        (["absent", "bids"], "is no data folder"),
        (["data", "bids", "--participants", "P02"], "has no run of 'P02'"),
        (["data", "absent/bids"], "cannot write absent/bids"),
    ],
)
def test_a_mistake_is_named(cli, words, cause):
    save(f"P01_{DAY}-141500_default")
    assert cause in cli("export", *words, check=False).err
