"""EDF and eegdata.mat, on files of their layouts that are written here."""

import json

import numpy as np
import pytest
from file_samples import RAMP, TWO_CHANNELS, write_edf
from scipy.io import savemat

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats import ReadOptions, read_recording
from nirs_bci_driver.simulator.eeg_physiology import EegSimulator


@pytest.mark.parametrize("width", [2, 3], ids=["EDF", "BDF"])
def test_samples_come_in_microvolts_whatever_the_files_name(tmp_path, width):
    run = read_recording(write_edf(tmp_path / "run.rec", kind="", width=width))

    assert (run.kind, run.rate, run.unit, run.montage.names) == (
        Kind.EEG,
        100,
        "uV",
        ("C3", "EOG left"),
    )
    np.testing.assert_allclose(run.values[:, :, 0].T, [5 + RAMP / 10, 5000 - 100 * RAMP], atol=1e-9)
    assert "Ada" in run.identity["patient"]
    assert "Ada" not in str(run.metadata)


def test_annotations_become_events_counted_from_the_first_sample(tmp_path):
    notes = [
        "+0.5\x14\x14\0+1\x151.5\x14Kopfrechnen ü\x14\0",
        "+1.5\x14\x14Rest\x14\0",
        "+2.5\x14\x14\0+3\x14a\x14b\x14\0",
    ]

    run = read_recording(write_edf(tmp_path / "run.edf", notes=notes))

    expected = [(0.5, 1.5, "Kopfrechnen ü"), (1, 0, "rest"), (2.5, 0, "a"), (2.5, 0, "b")]
    assert run.events == tuple(Event(*each) for each in expected)


def test_an_interrupted_recording_keeps_its_gap(tmp_path):
    notes = ["+0\x14\x14\0", "+1\x14\x14\0", "+60\x14\x14\0+60.5\x14go\x14\0"]

    with pytest.warns(NirsBciWarning, match="1 gap"):
        run = read_recording(write_edf(tmp_path / "run.edf", notes=notes, kind="EDF+D"))

    assert run.segments() == [slice(0, 200), slice(200, 300)]
    assert run.times[250] == run.events[0].onset == 60.5


def test_other_signals_are_left_out_with_a_warning(tmp_path):
    others = [("ECG II", "mV", RAMP), ("Pulse", "bpm", RAMP), ("EEG slow", "µV", RAMP[::10])]

    with pytest.warns(
        NirsBciWarning, match="left out (ECG II, Pulse, as no EEG|EEG slow, at another)"
    ):
        run = read_recording(write_edf(tmp_path / "run.edf", [*TWO_CHANNELS, *others]))

    assert len(run.montage) == 2


def test_signals_without_a_unit_need_one_from_the_user(tmp_path):
    path = write_edf(tmp_path / "run.edf", [("C3", "", RAMP)])

    with pytest.raises(NirsBciError, match="pass --unit uV"):
        read_recording(path)
    assert read_recording(path, ReadOptions(unit="uV")).values[150, 0, 0] == pytest.approx(5)


def test_the_whole_records_of_an_unfinished_file_are_read(tmp_path):
    assert len(read_recording(write_edf(tmp_path / "open.edf", declared=-1))) == 300
    path = write_edf(tmp_path / "cut.edf")
    path.write_bytes(path.read_bytes()[:-7])

    with pytest.warns(NirsBciWarning, match="2 of its 3 records"):
        assert len(read_recording(path)) == 200


@pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")
def test_a_damaged_edf_is_read_or_refused_in_one_line(tmp_path):
    path = write_edf(
        tmp_path / "run.edf", notes=[f"+{k}\x14\x14\0" for k in range(3)], kind="EDF+D"
    )
    content, refused = path.read_bytes(), 0
    cut = [content[:size] for size in range(260, 1400, 97)]
    spoiled = [
        content[:at] + text + content[at + 4 :]
        for at in range(232, 1024, 4)
        for text in (b"0   ", b"-9  ", b"1e99", b"9999")
    ]
    for damaged in cut + spoiled:
        path.write_bytes(damaged)
        try:
            read_recording(path)
        except NirsBciError as error:
            refused += "run.edf" in str(error) and "\n" not in str(error)
    assert refused > len(cut)


@pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")
def test_a_real_edf_reads_as_mne_reads_it(shared_data):
    mne = pytest.importorskip("mne")
    path = shared_data / "eeg" / "sub-00_arithmetic.edf"

    run, theirs = read_recording(path), mne.io.read_raw_edf(path, verbose="error")

    assert (run.rate, run.montage.names[:2], len(run.montage)) == (500, ("Fp1", "Fp2"), 20)
    np.testing.assert_allclose(run.values[:, :, 0].T, 1e6 * theirs.get_data()[:20], atol=1e-6)


def test_real_rest_and_arithmetic_files_are_cross_validated_by_time(cli, shared_data):
    files = [shared_data / "eeg" / f"sub-00_{name}.edf" for name in ("rest", "arithmetic")]
    settings = ["channels=P3,P4,O1,O2", "first_channels=P3", "epochs=200", "step=1"]
    words = ["--label=rest", "--label=sums", "--method=eeg-mlp", "--folds=3", "--json"]

    result = cli("evaluate", *files, *words, *(f"--set={each}" for each in settings))

    [found] = json.loads(result.out)["evaluations"]
    assert (found["simulated"], found["basis"]) == (
        False,
        "leaving out each of 3 stretches of time",
    )
    assert found["figures"]["rc"] > found["chance"]["rc"]
    assert "drift" in result.err


def write_eegdata(path, cells):
    data = np.empty((1, len(cells)), object)
    for number, parts in enumerate(cells):
        data[0, number] = np.empty((1, len(parts)), object)
        for place, part in enumerate(parts):
            data[0, number][0, place] = part
    savemat(path, {"data": data, "readme": "Simulated, in the layout of the original."})
    return path


@pytest.fixture(scope="module")
def eegdata(tmp_path_factory):
    cells = []
    for subject, trials in [(1, [1, 2, 10]), (2, [1])]:
        simulator = EegSimulator(subject)
        for task in ("baseline", "multiplication", "letter-composing", "rotation", "counting"):
            label = {"baseline": "rest", "letter-composing": "letter"}.get(task, task)
            for trial in trials:
                values = simulator.read([label] * (2501 - subject))[:, :, 0].T.astype(np.float32)
                cells.append([f"subject {subject}", task, f"trial {trial}", values])
    return write_eegdata(tmp_path_factory.mktemp("mat") / "eegdata.mat", cells), cells


@pytest.mark.filterwarnings("ignore:.*gaps in the samples")
def test_a_subjects_trials_become_one_run_with_gaps_in_the_order_of_their_numbers(eegdata):
    path, cells = eegdata

    run = read_recording(path, ReadOptions(subject="1"))

    assert (run.kind, run.rate, run.montage.names[-1]) == (Kind.EEG, 250, "EOG")
    labels = ["rest", "multiplication", "letter", "rotation", "counting"]
    assert [event.label for event in run.events] == labels * 3
    assert [set(run.cues()[rows]) for rows in run.segments()] == [{each} for each in labels * 3]
    np.testing.assert_array_equal(run.values[run.segments()[-1], :, 0].T, cells[14][3])
    assert len(read_recording(path, ReadOptions(subject="Subject 2"))) == 5 * 2499


@pytest.mark.parametrize(
    ("subject", "fault"), [(None, "several subjects"), ("9", "no subject '9'")]
)
def test_a_missing_or_unknown_subject_is_answered_with_the_choices(eegdata, subject, fault):
    with pytest.raises(NirsBciError, match=f"{fault}; pass --subject with one of 1, 2"):
        read_recording(eegdata[0], ReadOptions(subject=subject))


def test_another_layout_or_a_cut_file_is_refused(eegdata, tmp_path):
    other = write_eegdata(tmp_path / "other.mat", [["subject 1", "baseline", "trial 1", np.eye(3)]])
    (tmp_path / "cut.mat").write_bytes(eegdata[0].read_bytes()[:100_000])

    with pytest.raises(NirsBciError, match="cell 1 of 'data' is not"):
        read_recording(other)
    with pytest.raises(NirsBciError, match=r"cut\.mat"):
        read_recording(tmp_path / "cut.mat")


def test_one_command_prints_the_papers_table_from_eegdata(eegdata, benchmark_module, capsys):
    tables = benchmark_module("eeg_mlp_tables")

    tables.main([str(eegdata[0]), "--subject=1", "--seeds=1", "--epochs=100"])

    lines = capsys.readouterr().out.splitlines()
    rows = {cells[0][2:]: cells[1:] for cells in (line.split(" | ") for line in lines)}
    assert set(tables.VARIANTS) < set(rows)
    assert rows["Best order"][-1] == "78 / 8 / 0.907 |"
    assert "Always rest scores a Pc of 20.0%" in lines[2]
    assert all(float(rows[name][0]) + float(rows[name][1]) <= 100.1 for name in tables.VARIANTS)


@pytest.mark.parametrize("idle", [0, 0x1C0000, 0x10FF00], ids=["low", "status bits", "high lines"])
def test_a_bdfs_status_channel_gives_its_triggers(tmp_path, idle):
    status = np.full(300, idle)
    status[50:70] |= 3
    status[200] |= 128
    status[100:] ^= 1 << 16  # A new epoch, which is no trigger.
    signals = [TWO_CHANNELS[0], ("Status", "Boolean", status)]
    run = read_recording(write_edf(tmp_path / "run.bdf", signals, kind="24BIT", width=3))
    assert run.montage.names == ("C3",)
    assert run.events == (Event(0.5, pytest.approx(0.2), "3"), Event(2, 0, "128"))
