"""Bytes on the wire, against the maker's examples and an independent library."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nirs_bci_control.stimulation.backends import DIALECTS
from nirs_bci_control.stimulation.frames import Packet
from nirs_bci_control.stimulation.mid_level import balanced_pulse, update_command
from nirs_bci_control.stimulation.pulses import PulseTrain

REHASTIM2, REHAMOVE3, P24 = DIALECTS["rehastim2"], DIALECTS["rehamove3"], DIALECTS["p24"]
TRAIN = PulseTrain(1, 12, 250, 40)

# Worked out from the maker's rules, which come without examples.
REHASTIM2_FRAMES = [
    (0, (1, b"\1"), "F0 81 47 81 56 00 01 01 0F"),
    (0, REHASTIM2.answer_greeting(Packet(0, 1, b"\1"))[1:], "F0 81 7F 81 56 00 02 00 0F"),
    (1, REHASTIM2.keep_alive, "F0 81 5C 81 57 01 04 0F"),
    (2, REHASTIM2.prepare(TRAIN), "F0 81 4C 81 5C 02 1E 00 01 00 0D 00 30 00 0F"),
    (3, REHASTIM2.run(TRAIN), "F0 81 F8 81 53 03 20 00 00 FA 0C 0F"),
    (4, REHASTIM2.run(PulseTrain(1, 15, 240, 40)), "F0 81 35 81 5D 04 20 00 00 81 A5 81 5A 0F"),
    (5, REHASTIM2.stop, "F0 81 FA 81 57 05 22 0F"),
    (6, (36, bytes([0, 1, 44, 20])), "F0 81 1D 81 53 06 24 00 01 2C 14 0F"),
]
# The seven examples in Hasomed's description of ScienceMode for the RehaMove3, version 3.2.4.
REHAMOVE3_FRAMES = [
    (0, (0, b"\0"), "F0 81 55 81 58 81 55 81 55 00 00 00 0F"),
    (
        1,
        (2, b"\x82" + balanced_pulse(PulseTrain(1, 20, 250, 1))),
        "F0 81 55 81 4E 81 D3 81 AF 04 02 82 81 5A A5 50 00 06 44 B0 00 81 5A A4 10 00 0F",
    ),
    (2, (4, b""), "F0 81 55 81 59 81 9C 81 78 08 04 0F"),
    (0, REHAMOVE3.prepare(TRAIN), "F0 81 55 81 58 81 75 81 29 00 1E 00 0F"),
    (
        1,
        update_command([PulseTrain(1, 20, 200, 50), PulseTrain(2, 10, 100, 100)], ramp_pulses=3),
        "F0 81 55 81 7E 81 5D 81 42 04 20 03 23 00 50 0C 85 50 00 06 44 B0 00 0C 84 10 00"
        "23 00 28 06 45 00 00 06 44 B0 00 06 44 60 00 0F",
    ),
    (2, REHAMOVE3.status(running=True), "F0 81 55 81 58 81 16 81 94 08 24 02 0F"),
    (3, REHAMOVE3.stop, "F0 81 55 81 59 81 14 81 18 0C 22 0F"),
]
EXAMPLES = [(REHASTIM2.framing, *each) for each in REHASTIM2_FRAMES] + [
    (REHAMOVE3.framing, *each) for each in REHAMOVE3_FRAMES
]
framings = pytest.mark.parametrize("framing", [REHASTIM2.framing, P24.framing], ids=["2", "3"])
packets = st.builds(
    Packet,
    st.integers(0, 63),
    st.integers(0, 255),
    st.lists(st.sampled_from(b"\xf0\x0f\x81\x55\xa5\x0a\0"), max_size=20).map(bytes),
)


@pytest.mark.parametrize(("framing", "number", "command", "text"), EXAMPLES)
def test_frame_matches_the_example_both_ways(framing, number, command, text):
    packet, frame = Packet(number, *command), bytes.fromhex(text)
    assert framing.encode(packet) == frame
    assert framing.take_packets(bytearray(frame)) == [packet]


def test_rehastim2_frames_match_pysciencemode():
    from pysciencemode.utils import packet_construction

    # It escapes 0x0A and 0x55 in data needlessly, and garbles these packet numbers and command 10.
    for number in sorted(set(range(256)) - {10, 15, 85, 129, 240}):
        channel, current, width = number % 8 + 1, number % 64 * 2, 20 + number
        period_code = 38 + 7 * number
        train = PulseTrain(channel, current, width, 1000 / (period_code / 2 + 1))
        for command, name, data in [
            (REHASTIM2.keep_alive, "Watchdog", None),
            (REHASTIM2.stop, "StopChannelListMode", None),
            (
                REHASTIM2.prepare(train),
                "InitChannelListMode",
                [0, 2 ** (channel - 1), 0, 13, *divmod(period_code, 256), 0],
            ),
            (REHASTIM2.run(train), "StartChannelListMode", [0, *divmod(width, 256), current]),
        ]:
            ours = Packet(number, *command)
            is_alike = not {0x0A, 0x55} & set(ours.data)
            theirs = packet_construction(number, name, data)
            if is_alike:
                assert REHASTIM2.framing.encode(ours) == theirs
            else:
                assert REHASTIM2.framing.take_packets(bytearray(theirs)) == [ours]


@pytest.mark.parametrize(("number", "checksum"), [(196, 0xF0), (220, 0x0F), (134, 0x81)])
def test_checksum_that_looks_like_a_frames_edge_is_read_by_position(number, checksum):
    frame = REHASTIM2.framing.encode(Packet(number, 4))
    assert frame[2] == checksum
    assert REHASTIM2.framing.take_packets(bytearray(frame * 2)) == [Packet(number, 4)] * 2


@framings
@given(sent=st.lists(st.tuples(st.binary(max_size=6), packets), max_size=4), size=st.integers(1, 9))
def test_packets_survive_any_splitting_and_noise_between_them(framing, sent, size):
    stream = b"".join(noise + framing.encode(packet) for noise, packet in sent)
    buffer, found = bytearray(), []
    for start in range(0, len(stream), size):
        buffer += stream[start : start + size]
        found += framing.take_packets(buffer)
    assert found == [packet for _, packet in sent]


@framings
def test_frame_with_any_bit_flipped_or_cut_short_is_dropped_and_the_next_is_read(framing):
    frame, following = framing.encode(Packet(3, 33, b"\0\xf0\2")), Packet(4, 35, b"\0")
    damaged = [frame[:length] for length in range(len(frame))]
    for bit in range(8 * len(frame)):
        damaged.append((int.from_bytes(frame, "big") ^ 1 << bit).to_bytes(len(frame), "big"))
    for each in damaged:
        assert framing.take_packets(bytearray(each + framing.encode(following))) == [following]


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=DIALECTS)
def test_reply_of_any_length_is_understood_or_complained_of(dialect):
    for command in range(80):
        for size in range(9):
            packet = Packet(0, command, bytes(size))
            assert dialect.complaint(packet) or not dialect.says_running(packet)


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=DIALECTS)
@given(current=st.floats(2, 126), width=st.floats(20, 500), frequency=st.floats(1, 100))
def test_rounding_for_a_device_never_strengthens_a_train(dialect, current, width, frequency):
    train = dialect.ratings.round_down(PulseTrain(1, current, width, frequency))
    assert current - 2 < train.current_ma <= current + 1e-6
    assert width - 1 < train.pulse_width_us <= width
    assert 0.95 * frequency < train.frequency_hz <= frequency + 1e-6
    assert dialect.ratings.round_down(train) == train
