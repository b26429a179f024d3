import struct
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.resources import shipped_names
from nirs_bci_driver.instrument import load_instrument
from nirs_bci_driver.sources.framing import ByteDecoder, FrameSplitter, LineSplitter
from nirs_bci_driver.transports import CHECKSUMS, Frames, Lines

EXAMPLE = load_instrument("example-serial")
HEGDUINO = load_instrument("hegduino")
cuts = st.lists(st.integers(0, 400), max_size=30)


def pushed(splitter, data, places=()):
    edges = [0, *sorted(places), None]
    return [row for a, b in pairwise(edges) for row in splitter.push(data[a:b])]


def test_checksums_give_their_catalogued_check_values():
    assert {name: checksum.of(b"123456789") for name, checksum in CHECKSUMS.items()} == {
        "none": 0,
        "sum8": 0xDD,
        "sum16": 0x01DD,
        "xor8": 0x31,
        "crc8": 0xF4,
        "crc16_xmodem": 0x31C3,
        "crc16_ccitt_false": 0x29B1,
        "crc16_modbus": 0x4B37,
        "crc32": 0xCBF43926,
    }


@given(places=cuts, victim=st.integers(1, 18), offset=st.integers(0, 13), drop=st.booleans())
def test_a_spoiled_frame_costs_only_itself_however_the_bytes_are_split(
    frame, places, victim, offset, drop
):
    data = bytearray(b"".join(frame(count, second=0x5AA5) for count in range(20)))
    place = 14 * victim + offset
    data[place : place + 1] = b"" if drop else bytes([data[place] ^ 0x10])
    rows = pushed(FrameSplitter(EXAMPLE.frames, 6), b"\x5a\xa5\x5aboot" + bytes(data), places)
    assert [row and row[0] for row in rows] == [None if n == victim else n for n in range(20)]


def test_without_a_checksum_a_frame_that_lost_a_byte_is_not_believed():
    frames = [b"\xff\xfe" + struct.pack(">2h", n, -n - 9) for n in range(5)]
    frames[2] = frames[2][:-1]
    rows = pushed(FrameSplitter(Frames("FFFE", ">2h"), 2), b"".join(frames))
    assert rows == [(0, -9), (1, -10), None, (3, -12)]


def test_a_comma_within_quotes_shifts_no_column():
    rows = LineSplitter(Lines(), [0, 1]).push(b'\n"1,5",2\n"1,200.5",2\n')
    assert rows == [[1.5, 2], None]


def test_a_checksum_may_cover_the_sync_word():
    splitter = FrameSplitter(Frames("10", ">B", "sum8", checksum_covers_sync=True), 1)
    assert splitter.push(b"\x10\x05\x05\x10\x05\x15") == [(5,)]


@given(places=cuts, ending=st.sampled_from(["\n", "\r", "\r\n"]))
def test_lines_are_read_and_messages_and_spoiled_ones_told_apart(places, ending):
    lines = [
        "7|8",
        "1|2.5|x",
        "going to sleep",
        "",
        "3|4?|x",
        "5|6",
        " 7 | 8,5 |1u",
        "9|nan|0",
        "1|2",
    ]
    rows = pushed(LineSplitter(Lines(fields=3), [0, 1]), ending.join(lines).encode(), places)
    assert (
        repr([row and row[:2] for row in rows])
        == "[[1.0, 2.5], None, None, [7.0, 8.5], [9.0, nan]]"
    )


@pytest.mark.parametrize("line", ["D:1f,2", "D:1F;2", "D:1f\t2", "D: 1f   2"])
def test_a_prefix_selects_lines_and_numbers_may_be_hexadecimal(line):
    splitter = LineSplitter(Lines(prefix="D:", base=16), [0, 1])
    assert splitter.push(f"\nE:1,2\n{line}\n".encode()) == [[31, 2]]


@given(
    data=st.binary(max_size=300) | st.text("0123456789|.-+einfa\n", max_size=300).map(str.encode)
)
def test_arbitrary_bytes_never_crash_a_decoder(data):
    for instrument in (EXAMPLE, HEGDUINO):
        reading = ByteDecoder(instrument).push(b"\n" + data)
        assert reading is None or len(reading.values) == len(reading.losses) > 0


def test_columns_are_scaled_saturation_is_missing_and_counters_unwrap(frame):
    data = frame(254) + frame(255, 1) + frame(256, 1, second=65535) + frame(258, 2)
    reading = ByteDecoder(EXAMPLE).push(data)
    assert reading.values[0] == pytest.approx(5e-5 * np.array([[1254, 2000], [3000, 4000]]))
    assert np.argwhere(np.isnan(reading.values)).tolist() == [[2, 0, 1]]
    assert reading.counts.tolist() == [254, 255, 256, 258]
    assert reading.markers == [(1, "1", 0), (3, "2", 0)]


def test_the_hegduinos_clock_wraps_without_a_jump():
    lines = b"\n4294917296|1|2|0.5|9|-7u|0u\r\n50000|1|2|0.5|9|60|98\r\n"
    assert np.diff(ByteDecoder(HEGDUINO).push(lines).times) == pytest.approx(0.1)


def test_the_hegduinos_default_lines_are_taken_and_joined_or_cut_ones_are_not():
    whole, cut = b"1000|11|12|0.9167|9|31.2500\r\n", b"2000|11|1"
    decoder = ByteDecoder(HEGDUINO)
    reading = decoder.push(b"\n" + whole + cut + b"\n" + cut + whole + whole[:-2] + b"|0.5\r\n")
    assert (reading.values.tolist(), decoder.corrupt) == ([[[11, 12]]] * 2, 2)


@pytest.mark.parametrize("name", shipped_names("instruments"))
def test_every_shipped_profile_loads_and_describes_itself(name):
    assert load_instrument(name).description


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lines": None}, "neither 'lines' nor 'frames'"),
        ({"wavelengths": [760]}, "two or more 'wavelengths'"),
        ({"kind": "hemoglobin"}, "needs the 'unit'"),
        ({"counter_column": 1}, "column 1 twice"),
        ({"channels": [{"columns": [1, 2, 3]}]}, "'CH1' needs 2 'columns'"),
        ({"separation": 30}, "'separation' must be above 0 and at most 0.1"),
        ({"sources": [[0, 0, 0]], "detectors": [[30, 0, 0]]}, "give positions in metres"),
        ({"commands": {"start": ["GO"], "hex": True}}, "not bytes in hexadecimal"),
        ({"lines": None, "frames": {"sync": "AA", "format": "2H"}}, "byte order"),
        ({"lines": None, "frames": {"sync": "AA", "format": "<H"}}, "its frames hold 1"),
        ({"baud": 9600}, "unknown key 'baud'"),
    ],
)
def test_a_faulty_profile_is_refused_at_once_with_its_name(tap, profile, changes, cause):
    keys = {"lines": {}, "wavelengths": [760, 850], "channels": [{"source": 1, "detector": 1}]}
    if "channels" in changes:
        keys.pop("channels")
    with pytest.raises(NirsBciError, match=f"profile.yaml: .*{cause}"):
        tap(source="serial", instrument=profile(**keys | changes))
