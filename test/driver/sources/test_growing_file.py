import numpy as np
import pytest

from nirs_bci_core.diagnosis import Level
from nirs_bci_core.origin import Origin
from nirs_bci_driver.formats import read_recording

OEG_HEADER = "OEG-16\r\nevt,ch1(O),ch1(D),ch1(O+D)\r\n"


def append(path, content):
    with path.open("ab") as file:
        file.write(content if isinstance(content, bytes) else content.encode())


def follow(tap, path, **parameters):
    live = tap(source="growing_file", file=str(path), **parameters)
    return live.until(lambda: live.details["connections"])


def test_only_rows_that_are_added_and_whole_are_live(tap, tmp_path):
    path = tmp_path / "export.csv"
    append(path, OEG_HEADER + "0,9,9,18\r\n" * 50)
    live = follow(tap, path, instrument="oeg-16")
    append(path, "0,1,2,3\r\n4,3,4")
    assert live.until_samples(1).values.tolist() == [[[1, 2]]]
    append(path, "4,47\r\n")
    assert live.until_samples(2).values[-1].tolist() == [[3, 44]]
    chunk = live.chunks[-1]
    assert (chunk.origin, chunk.unit, chunk.rate) == (Origin.LIVE, "mM*mm", pytest.approx(1 / 0.65))
    assert [(mark.event.label, mark.event.onset) for mark in live.marks] == [
        ("4", pytest.approx(0.65))
    ]


@pytest.mark.parametrize("bad", ["0,1,?,3", "0,1", "paused"])
def test_a_bad_row_costs_only_itself_among_old_rows_and_new(tap, tmp_path, bad):
    path = tmp_path / "export.csv"
    append(path, f"{OEG_HEADER}0,9,9,18\n{bad}\n0,9,9,18\n")
    live = follow(tap, path, instrument="oeg-16")
    append(path, f"0,1,0,1\n0,2,0,2\n{bad}\n7,4,0,4\n0,5,0,5\n")
    assert live.until_samples(4).values[:, 0, 0].tolist() == [1, 2, 4, 5]
    assert (live.numbers, live.details["lost samples"]) == ([0, 1, 3, 4], 1)
    [mark] = live.marks
    assert (mark.event.label, mark.event.onset) == ("7", pytest.approx(3 * 0.65))


@pytest.mark.parametrize("how", ["rewritten", "replaced"])
def test_a_file_that_comes_late_and_is_begun_again_gives_new_streams(tap, tmp_path, how):
    live = tap(source="growing_file", file=str(tmp_path / "*.csv"), instrument="oeg-16")
    assert live.until_it_says("no such file yet").level is Level.ERROR
    path = tmp_path / "export.csv"
    for count in (1, 2):
        if how == "replaced":
            path.unlink(missing_ok=True)
        path.write_text(OEG_HEADER)
        live.until(lambda count=count: live.details["connections"] >= count)
        live.until(
            lambda count=count: len(live.streams) == count,
            meanwhile=lambda count=count: append(path, f"0,{count},0,{count}\n"),
        )
    assert live.values[-1, 0, 0] == 2


def test_a_profiles_columns_read_a_file_without_headings(tap, tmp_path, profile):
    path = tmp_path / "log.txt"
    path.write_text("started\n")
    keys = {"kind": "hemoglobin", "unit": "mM", "rate": 2, "channel_count": 1, "first_column": 2}
    live = follow(tap, path, instrument=profile(lines={}, **keys))
    append(path, "12:00:01;0,002;-0,001\n")
    assert live.until_samples(1).values.tolist() == [[[2, -1]]]


@pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")
def test_a_real_shimadzu_export_reads_live_as_it_does_whole(tap, tmp_path, shared_data):
    export = shared_data / "formats" / "shimadzu" / "lightnirs_22ch_hb.TXT"
    whole, path = read_recording(export), tmp_path / "export.txt"
    path.touch()
    live = follow(tap, path, instrument="omm-3000")
    content = export.read_bytes()
    for start in range(0, len(content), 50_001):
        append(path, content[start : start + 50_001])
    live.until(lambda: live.chunks and np.array_equal(live.values[-5:], whole.values[-5:]))
    assert len(live.values) > len(whole) - 60
    assert np.array_equal(live.values, whole.values[-len(live.values) :])
    chunk = live.chunks[-1]
    assert (chunk.montage, chunk.unit) == (whole.montage, whole.unit)
    assert chunk.rate == pytest.approx(whole.rate, rel=1e-3)
