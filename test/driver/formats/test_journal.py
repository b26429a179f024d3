import dataclasses
import signal
import subprocess
import sys

import numpy as np
import pytest
from file_samples import cues, read
from hypothesis import given
from hypothesis import strategies as st
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_driver.formats.journal import Cue, Journal, recover

RUN = synthetic_run(trials=1, channels=2)
CHUNKS = [dataclasses.replace(c, stream_id=7, stamp=1000 + c.stamp) for c in RUN.chunks(10)][:20]


def journal_of(path, chunks=CHUNKS, marks=()):
    journal = Journal(path, {"SubjectID": "p01"})
    for chunk in chunks:
        journal.add_chunk(chunk)
    for cue in marks:
        journal.add_cue(cue)
    return journal


def test_a_finished_journal_is_snirf_with_its_gap_and_cues(tmp_path):
    marks = [Cue("a", 10, 8, 7), Cue("b", 15, 0, 7), Cue("rest", 18, 0, 7), Cue("c", 0, 2, 0, 1030)]
    path = journal_of(tmp_path / "run.snirf", CHUNKS[1:3] + CHUNKS[4:], marks).finish()
    recording, _ = read(path)
    assert list(tmp_path.iterdir()) == [path]
    assert recording.sample_numbers.tolist() == [*range(10, 30), *range(40, 200)]
    assert recording.values == pytest.approx(RUN.values[recording.sample_numbers])
    assert cues(recording) == [("a", 8, 5), ("b", 13, 3), ("c", 28, 2)]
    assert (recording.origin, recording.identity) == (Origin.SIMULATED, {"SubjectID": "p01"})


def test_a_cue_that_a_crash_left_open_ends_with_the_samples(tmp_path):
    journal = journal_of(tmp_path / "run.snirf", marks=[Cue("a", 10, 12, 7), Cue("a", 38, 12, 7)])
    journal.close()
    assert cues(read(recover(journal.path))[0]) == [("a", 10, 12), ("a", 38, 2)]


def test_another_programs_markers_and_the_participant_are_kept_as_they_came(tmp_path):
    journal = Journal(tmp_path / "run.snirf", metadata={"participant": "P01", "session": "2"})
    for chunk in CHUNKS:
        journal.add_chunk(chunk)
    markers = [("left", 5, 12), ("key", 8, 0), ("rest", 15, 0)]
    for marker in markers:
        journal.add_marker(Cue(*marker, 7))
    recording, _ = read(journal.finish())
    assert cues(recording) == markers
    assert (recording.metadata["participant"], recording.metadata["session"]) == ("P01", "2")


def test_no_file_is_overwritten_and_no_empty_one_is_left(tmp_path):
    path = tmp_path / "run.snirf"
    journals = [journal_of(path), journal_of(path), journal_of(path, [])]
    path.write_text("mine")
    outputs = [journal.finish() for journal in journals]
    assert path.read_text() == "mine"
    assert outputs[2] is None
    assert sorted(tmp_path.iterdir()) == sorted({path, *outputs[:2]})
    assert len(set(outputs)) == 3


def test_eeg_is_finished_as_csv(tmp_path):
    chunk = dataclasses.replace(CHUNKS[0], kind=Kind.EEG, unit="uV", values=RUN.values[:10, :, :1])
    path = journal_of(tmp_path / "run.snirf", [chunk]).finish()
    assert (path.name, read(path)[0].kind) == ("run.csv", Kind.EEG)


def test_a_change_of_rate_is_refused_and_the_rest_is_kept(tmp_path):
    journal = journal_of(tmp_path / "run.snirf", CHUNKS[:2])
    with pytest.raises(NirsBciError, match="the rate changed from 5 to 10 Hz"):
        journal.add_chunk(dataclasses.replace(CHUNKS[2], rate=10))
    assert len(read(journal.finish())[0]) == 20


WRITER = """
import sys
from pathlib import Path
import numpy as np
from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats.journal import Journal

journal = Journal(Path(sys.argv[1]))
run = Recording(Kind.HEMOGLOBIN, np.ones((77, 1, 2)), 10, Montage((Channel("a"),)), "uM")
for chunk in run.chunks(1):
    journal.add_chunk(chunk)
print("written", flush=True)
sys.stdin.read()
"""


def test_a_killed_writer_loses_nothing_and_a_living_one_is_left_alone(tmp_path):
    command = [sys.executable, "-c", WRITER, tmp_path / "run.snirf"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline() == b"written\n"
        [journal] = tmp_path.iterdir()
        assert recover(journal) is None
        writer.send_signal(signal.SIGKILL)
    path = recover(journal)
    assert (path.name, len(read(path)[0])) == ("run.snirf", 77)


@given(st.floats(0.2, 1), st.sampled_from([0, 4096]))
def test_a_journal_cut_anywhere_keeps_its_whole_chunks(tmp_path_factory, share, zeros):
    journal = journal_of(tmp_path_factory.mktemp("f") / "run.snirf")
    journal.close()
    data = journal.path.read_bytes()
    journal.path.write_bytes(data[: round(share * len(data))] + bytes(zeros))
    recording, _ = read(journal.path)
    assert len(recording) >= 200 * share - 20
    assert np.array_equal(recording.values, RUN.values[: len(recording)])


def test_a_journal_damaged_in_its_middle_is_reported_and_kept(tmp_path):
    journal = journal_of(tmp_path / "run.snirf")
    journal.close()
    journal.path.write_bytes(journal.path.read_bytes().replace(b'sample": 50', b'sample": 51'))
    with pytest.raises(NirsBciError, match="damaged in its middle"):
        recover(journal.path)
    assert journal.path.exists()


def test_a_marker_just_after_the_last_sample_is_kept_and_one_far_outside_is_named(tmp_path):
    journal = journal_of(tmp_path / "run.snirf")
    for marker in [("tap_start", 30), ("tap_end", 40.05), ("later", 90)]:
        journal.add_marker(Cue(*marker, 0, 7))
    recording, told = read(journal.path)
    assert cues(recording) == [("tap_start", 30, 0), ("tap_end", 40.05, 0)]
    assert told.endswith("left out markers that lie outside its samples: later")
    journal.close()


def test_a_light_ends_no_cue_and_rest_gives_it_no_length(tmp_path):
    marks = [Cue("a", 10, 8, 7), Cue("light/1/up", 10, 0, 7), Cue("light/1/down", 14, 0, 7)]
    path = journal_of(tmp_path / "run.snirf", marks=[*marks, Cue("rest", 18, 0, 7)]).finish()
    assert cues(read(path)[0]) == [("light/1/up", 10, 0), ("a", 10, 8), ("light/1/down", 14, 0)]
