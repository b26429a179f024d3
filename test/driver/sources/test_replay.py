import dataclasses

import numpy as np
import pytest

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.simulator import SimulatorSettings, simulate

EVENTS = [Event(2, 3, "over"), Event(8, 4, "open"), Event(25, 2, "later")]


@pytest.fixture(scope="module")
def run():
    run = simulate(SimulatorSettings(instrument="niro-300", duration=30), EVENTS)
    return dataclasses.replace(run, origin=Origin.REPLAYED)


@pytest.fixture
def file(run, tmp_path):
    write_recording(run, tmp_path / "run.snirf")
    return tmp_path.joinpath("run.snirf").as_posix()


def test_an_offset_keeps_the_sample_numbers_and_the_cue_that_is_open(tap, run, file):
    replay = tap(file=file, speed=500, start_offset=10)
    replay.until(lambda: replay.source.has_ended)
    assert replay.numbers == list(range(100, 300))
    assert np.array_equal(replay.values, run.values[100:])
    assert [(mark.event.label, round(mark.event.onset, 6)) for mark in replay.marks] == [
        ("open", 8),
        ("later", 25),
    ]
    assert {chunk.origin for chunk in replay.chunks} == {Origin.REPLAYED}


def test_each_loop_is_a_new_stream_whose_stamps_go_on(tap, file):
    """https://github.com/ros/ros_comm/issues/1396"""
    replay = tap(file=file, speed=1000, loop=True).until_samples(601)
    assert replay.numbers[:601] == [*range(300), *range(300), 0]
    assert len(replay.streams) == 3
    assert (np.diff([chunk.stamp for chunk in replay.chunks]) > 0).all()
    assert [mark.stream_id for mark in replay.marks[:6]] == np.repeat(
        replay.streams[:2], 3
    ).tolist()
    assert not replay.source.has_ended


def test_a_gap_in_the_file_stays_a_gap_but_is_not_waited_out(tap, run, tmp_path):
    numbers = np.arange(300) + 1_000_000 * (np.arange(300) >= 200)
    paused = dataclasses.replace(run, sample_numbers=numbers, times=numbers / 10, events=())
    write_recording(paused, tmp_path / "paused.snirf")
    with pytest.warns(match="1 gap"):
        replay = tap(file=str(tmp_path / "paused.snirf"), speed=500)
    assert replay.until_samples(300).numbers == numbers.tolist()


def test_nothing_is_sent_before_it_is_due(tap, file):
    replay = tap(file=file, speed=0.001).until_samples(1)
    assert (replay.numbers, replay.source.read(0.0)) == ([0], [])
    assert 30 < replay.source.next_read() <= 100


def test_an_offset_beyond_the_end_is_refused(tap, file):
    with pytest.raises(NirsBciError, match=r"'start_offset' is 31 s, but .* lasts 30\.0 s"):
        tap(file=file, start_offset=31)
