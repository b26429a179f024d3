"""What we write, before the real BIDS and SNIRF validators and MNE."""

import csv
import dataclasses
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from caps import cap, hemoglobin_only, run_on
from file_samples import cues, read

from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.recording import Event
from nirs_bci_core.trials import make_trials
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.formats.common.layout import pair_channel

mne = pytest.importorskip("mne")
mne_bids = pytest.importorskip("mne_bids")
pytestmark = pytest.mark.filterwarnings("ignore")

LABELS = ('"open', 'a"b"', "1.0", "1", "007", "n/a", "None", "=sums", "'x", "a  b", "#1", "暗算")
TRIALS = tuple(Event(1.0 + 4 * n, 3.0, label) for n, label in enumerate(LABELS))
LIGHTS = tuple(Event(1.0 + 2 * n, 0.0, f"light/1/{item}") for n, item in enumerate(("up", "a/b")))
SMALL = Montage(
    (*cap().channels[:2], pair_channel(9, 9, (0, 0, 0.09), (0, 0.008, 0.09))), (760, 850)
)
GAPPED = np.arange(600) + 250 * (np.arange(600) >= 300) + 2 * (np.arange(600) >= 500)


@pytest.fixture
def export(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data/recordings").mkdir(parents=True)

    def exported(*runs):
        for number, run in enumerate(runs):
            ending = "csv" if run.kind is Kind.EEG else "snirf"
            write_recording(run, f"data/recordings/P{number}_2026-03-02-141500_default.{ending}")
        cli("export", "data", "bids")
        return sorted(
            path for path in Path("bids").rglob("*") if path.suffix in (".snirf", ".vhdr")
        )

    return exported


def test_every_kind_of_export_passes_the_bids_and_the_snirf_validator(export, monkeypatch):
    deno, validator = pytest.importorskip("deno"), pytest.importorskip("bids_validator_deno")
    nameless = Montage((Channel("left"), Channel("right", 0.008)), (760.0, 850.0))
    dated = {"date": "2026-03-02", "time": "14:15:00", "pathlength_factor": "6.0,5.2"}
    paths = export(
        run_on(SMALL, Kind.LIGHT, events=TRIALS[:-1] + LIGHTS, metadata=dated),
        run_on(SMALL, Kind.LIGHT, sample_numbers=GAPPED).with_bad_channels(SMALL.names[:1]),
        run_on(nameless, Kind.LIGHT, events=()),
        run_on(hemoglobin_only(SMALL), Kind.HEMOGLOBIN),
        run_on(SMALL, Kind.OPTICAL_DENSITY),
        run_on(Montage((Channel("C3"), Channel("C4"))), Kind.EEG, rate=250.0, events=TRIALS),
    )
    script = Path(validator.__file__).with_name("bids-validator.js")
    # It gets no leave to use the network, so the result cannot depend on one.
    words = ["run", "--allow-read", "--allow-env", "--deny-net", script, "bids", "--json"]
    quiet = {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(Path("deno").resolve())}
    done = subprocess.run(
        [deno.find_deno_bin(), *words], capture_output=True, text=True, env=quiet, check=False
    )
    assert done.stdout, done.stderr
    report = json.loads(done.stdout)
    errors = [each for each in report["issues"]["issues"] if each["severity"] == "error"]
    assert (errors, done.returncode, len(report["summary"]["subjects"])) == ([], 0, 6)

    write_recording(run_on(SMALL, Kind.LIGHT, sample_numbers=GAPPED), "converted.snirf")
    monkeypatch.setitem(vars(np), "string_", np.bytes_)  # The validator predates numpy 2.
    for path in (*paths[:-1], "converted.snirf"):
        result = pytest.importorskip("snirf").validateSnirf(str(path))
        assert [(each.location, each.name) for each in result.errors] == []


def test_labels_and_lights_come_back_from_bids_as_they_went_in(export):
    run = run_on(SMALL, Kind.LIGHT, events=TRIALS + LIGHTS)
    [path] = export(run)
    again, told = read(path)
    assert (again.events, make_trials([again])[0].trials, told) == (run.events, TRIALS, "")
    theirs = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path)).annotations
    with next(Path("bids").rglob("*events.tsv")).open(encoding="utf-8") as file:
        cells = [row["trial_type"] for row in csv.DictReader(file, delimiter="\t")]
    assert len(set(theirs.description)) == len(theirs) == len(set(cells)) == len(run.events)
    assert {"1.0", "1", "007", "暗算", "light/1/up"} <= set(theirs.description)


@pytest.mark.parametrize("name", ["run.snirf", "run.csv", "run.tsv", "run.mcap"])
def test_they_come_back_from_every_other_format_and_info_sums_up_the_lights(cli, tmp_path, name):
    run = run_on(hemoglobin_only(SMALL), Kind.HEMOGLOBIN, events=TRIALS + LIGHTS)
    write_recording(run, tmp_path / name)
    assert cues(read(tmp_path / name)[0]) == cues(run)
    shown, facts = cli("info", tmp_path / name).out, cli("info", tmp_path / name, "--json").out
    assert "2 in 1 question(s), of up, a/b" in shown
    assert "light/" not in shown + facts


def test_a_trial_that_a_pause_cut_short_is_exported_as_a_bad_span(export):
    events = (Event(5, 8, "sums"), Event(26, 8, "sums"), Event(60, 8, "sums"))
    [path] = export(run_on(SMALL, Kind.LIGHT, sample_numbers=GAPPED, events=events))
    theirs = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path)).annotations
    assert list(theirs.description) == ["sums", "BAD_trial", "BAD_dropout", "sums"]


@pytest.mark.parametrize(("rate", "jitter"), [(10.0, 0), (7.8125, 0.02), (75.0, 0)])
def test_mne_gets_the_rate_and_the_times_of_a_converted_run_with_gaps(tmp_path, rate, jitter):
    times = GAPPED / rate + np.append(0, np.random.default_rng(0).uniform(0, jitter, 599))
    events = (Event(float(times[100]), 1.0, "sums"), Event(float(times[550]), 0.0, "song"))
    run = dataclasses.replace(
        run_on(SMALL, Kind.LIGHT), rate=rate, times=times, sample_numbers=GAPPED, events=events
    )
    write_recording(run, tmp_path / "run.snirf")
    raw = mne.io.read_raw_snirf(tmp_path / "run.snirf", preload=True)
    assert raw.info["sfreq"] == pytest.approx(rate, rel=3e-3)
    assert np.array_equal(raw.get_data().T[GAPPED], run.values.reshape(600, -1))
    assert list(raw.annotations.description) == ["sums", "BAD_dropout", "song"]
    assert raw.annotations.onset[::2] == pytest.approx(GAPPED[[100, 550]] / rate, abs=1e-4)
    again, _ = read(tmp_path / "run.snirf")
    assert (cues(again), again.rate) == (cues(run), rate)
    for name in ("values", "times", "sample_numbers", "usable"):
        assert np.array_equal(getattr(again, name), getattr(run, name))
