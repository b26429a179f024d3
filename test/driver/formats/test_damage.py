"""Whatever is wrong with a file, the outcome is a recording or one line that names the file."""

import os
import signal

import numpy as np
import pytest
from file_samples import TABLE, TEXTS, read, snirf, text_file
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from synthetic import synthetic_run
from vendor_samples import VENDOR_TEXTS, aurora_stream, nirx, xdf

from nirs_bci_core.errors import NirsBciError
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.formats.common import isolation, limits
from nirs_bci_driver.formats.snirf import reader

EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 8),
        st.binary(max_size=4)
        | st.sampled_from([b",", b'"', b"\n", b"\t", b"e999", b"-", b"\xff" * 8]),
    ),
    min_size=1,
    max_size=3,
)


def refusal(path):
    """The message; empty if the file was read."""
    try:
        read(path)
    except NirsBciError as error:
        message = str(error)
    else:
        return ""
    assert str(path) in message
    assert "\n" not in message
    return message


def edf():
    """Two records of Cz, each with its time."""
    fields = [(0, 168), ("01.01.24", 8), ("09.00.00", 8), (768, 8), ("EDF+D", 44), (2, 8), (1, 8)]
    fields += [(2, 4), ("Cz", 16), ("EDF Annotations", 176), ("uV", 16)]
    fields += [(end, 8) for end in (-99, -1, 99, 1, -99, -1, 99, 1)] + [("", 160), (4, 8), (4, 72)]
    head = "".join(f"{value:<{width}}" for value, width in fields).encode()
    return head + b"".join(bytes(8) + b"+%d\x14\x14\0\0\0\0" % second for second in (0, 1))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    files = {name: text.encode() for name, text in (TEXTS | VENDOR_TEXTS).items()}
    files |= {"run.edf": edf(), "run.xdf": xdf(folder, aurora_stream()).read_bytes()}
    for name in ("run.csv", "run.mcap"):
        write_recording(synthetic_run(channels=1).between(29, 31), folder / name)
        files[name] = (folder / name).read_bytes()
    return files | {"events.tsv": b"onset\tduration\ttrial_type\n0.25\t0.5\tleft\n0.5\t1\tright\n"}


def test_the_edf_that_is_to_be_damaged_is_usable(tmp_path):
    (tmp_path / "run.edf").write_bytes(edf())
    assert read(tmp_path / "run.edf")[0].values.shape == (8, 1, 1)


def edited(data, edits):
    data = bytearray(data)
    for place, length, new in edits:
        start = int(place * len(data))
        data[start : start + length] = new
    return data


@pytest.mark.parametrize(
    "name", [*TEXTS, *VENDOR_TEXTS, "run.csv", "run.mcap", "run.edf", "run.xdf", "events.tsv"]
)
@given(edits=EDITS, share=st.just(1) | st.floats(0, 1))
def test_edited_or_cut_bytes_give_a_recording_or_one_line(
    tmp_path_factory, samples, name, edits, share
):
    data = edited(samples[name], edits)
    path = tmp_path_factory.mktemp("f") / f"x_{name}"
    path.write_bytes(data[: int(share * len(data))])
    refusal(text_file(path.parent, TABLE, "x.csv") if name == "events.tsv" else path)


@given(edits=EDITS, is_aurora=st.booleans(), choice=st.integers(0, 19))
def test_so_does_any_edited_file_of_a_nirx_folder(tmp_path_factory, edits, is_aurora, choice):
    folder = nirx(tmp_path_factory.mktemp("f"), {".tri": "2024;10;3\n"}, is_aurora)
    files = sorted(folder.iterdir())
    path = files[choice % len(files)]
    path.write_bytes(edited(path.read_bytes(), edits))
    refusal(folder)


def test_no_element_of_a_matlab_file_crashes_the_process(tmp_path):
    path = tmp_path / "run.nirs"
    savemat(path, {"d": np.ones((2, 1)), "SD": {"SpatialUnit": "mm"}, "t": [0.0, 1.0]})
    data = path.read_bytes()
    for place in range(128, len(data), 40):
        for kind in (0, 14, 200):
            path.write_bytes(data[:place] + bytes([kind]) + data[place + 1 :])
            assert refusal(path)


@pytest.mark.parametrize(
    "fault", [os.abort, lambda: os.kill(os.getpid(), signal.SIGSEGV), lambda: sum(iter(int, 1))]
)
def test_a_library_that_crashes_or_never_ends_is_a_damaged_file(tmp_path, monkeypatch, fault):
    path = snirf(tmp_path)
    monkeypatch.setattr(isolation, "PATIENCE", 0.2)
    monkeypatch.setattr(reader.h5py, "File", lambda *_, **__: fault())
    assert "damaged, if it is SNIRF (it makes the library" in refusal(path)
    assert reader.read_note(path) == ""


def test_no_byte_of_a_snirf_files_heap_of_strings_takes_the_process_down(tmp_path, monkeypatch):
    """HDF5 trusts the sizes in it, and those in the types of the strings."""
    monkeypatch.setattr(isolation, "PATIENCE", 0.5)
    path = snirf(tmp_path)
    data = path.read_bytes()
    starts = (data.index(b"GCOL") + 8, data.index(b"\x19\x01\x01\x00"))
    outcomes = []
    for place in (start + offset for start in starts for offset in (0, 1, 8, 16, 17, 19)):
        path.write_bytes(data[:place] + b"\xfe" + data[place + 1 :])
        outcomes.append(refusal(path))
    assert any(outcomes)


@pytest.mark.parametrize("share", [0.001, 0.1, 0.5, 0.99])
def test_a_cut_snirf_file_is_called_so(tmp_path, share):
    path = snirf(tmp_path)
    os.truncate(path, int(share * path.stat().st_size))
    assert "cut short or damaged, if it is SNIRF" in refusal(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a recording"),
        (b"PK\x03\x04" + bytes(200), "a workbook"),
        (b"Dear colleague,\nhere are the 3 runs.\n", "not a recording"),
        (b"MATLAB 5.0 MAT-file" + bytes(30), "cut short"),
        (b"x" * (9 << 20), "a line of more than"),
    ],
    ids=range(6),
)
def test_a_foreign_file_is_refused_whatever_its_name(tmp_path, content, cause):
    (tmp_path / "run.snirf").write_bytes(content)
    assert cause in refusal(tmp_path / "run.snirf")


def test_a_missing_file_a_folder_and_a_pipe_are_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "no such file" in refusal(tmp_path / "none.snirf")
    assert "neither a bag nor a NIRx recording" in refusal(tmp_path)
    assert "a pipe" in refusal(tmp_path / "pipe")


def test_a_file_above_the_size_limit_is_refused_unread(tmp_path):
    path = text_file(tmp_path, TABLE)
    os.truncate(path, limits.LARGEST_FILE + 1)  # Sparse, so it takes no room.
    assert "the limit is 32 GiB" in refusal(path)


def test_twelve_hours_of_2000_channels_are_within_the_limits(monkeypatch):
    monkeypatch.setattr(limits, "_memory", lambda: 64 << 30)
    limits.check_size(12 * 3600 * 10, 2000 * 2)
    monkeypatch.setattr(limits, "_memory", lambda: 8 << 30)
    with pytest.raises(NirsBciError, match=r"need 13\.8 GB of memory"):
        limits.check_size(12 * 3600 * 10, 2000 * 2)
