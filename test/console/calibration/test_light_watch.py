"""Recording the raw light in place of hemoglobin."""

import dataclasses

import numpy as np
import pytest

from nirs_bci_console.calibration.light_watch import LightWatch
from nirs_bci_console.data_folder import RECORDINGS
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.formats.journal import SUFFIX
from nirs_bci_driver.hemoglobin import ConversionSettings, HemoglobinConverter, to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

LIGHT = simulate(SimulatorSettings(duration=20))


@pytest.mark.parametrize("crashes", [False, True])
def test_the_file_holds_the_light_and_gives_the_hemoglobin_that_was_live(graph, folder, crashes):
    session, factors = RecordingSession(graph, folder, "default", "P01"), (5.1, 4.3)
    driver, live = HemoglobinConverter(ConversionSettings(factors)), []
    for number, light in enumerate(LIGHT.chunks(10)):
        live.append(driver.push(light))
        session.push(live[-1], Origin.LIVE, 0.0)
        session.push_light(light, 0.0, factors)
        if number == 0:
            run = session.start_run("default")
    if crashes:
        run.recorder._queue.put(run.recorder._journal.close)
    session.close()
    assert bool(folder.paths(RECORDINGS, SUFFIX)) is crashes
    RecordingSession(graph, folder, "default").close()

    recording = read_recording(*folder.paths(RECORDINGS))
    assert (recording.kind, recording.montage) == (Kind.LIGHT, LIGHT.montage)
    assert np.array_equal(recording.values, LIGHT.values[20:])
    seen = np.concatenate([chunk.values for chunk in live[2:]])
    assert to_hemoglobin(recording).values == pytest.approx(seen - seen[0], abs=1e-9)


def test_the_light_of_an_earlier_stream_is_not_waited_for(graph, folder, stream):
    session = RecordingSession(graph, folder, "default", "P01")
    session.push_light(LIGHT.chunk(0, 5), 0.0, (6.0, 6.0))
    session.push(stream.chunk(), Origin.LIVE, 0.0)
    session.start_run("default")
    for _ in range(2):
        session.push(stream.chunk(), Origin.LIVE, 0.0)
    session.close()
    recording = read_recording(*folder.paths(RECORDINGS))
    assert (recording.kind, "pathlength_factor" in recording.metadata) == (Kind.HEMOGLOBIN, False)


def test_dark_and_saturated_channels_read_differently():
    values = np.ones((1, len(LIGHT.montage), 2))
    values[0, :4, 1] = [0.0, 0.001, 4.0, np.nan]
    watch = LightWatch()
    watch.push(dataclasses.replace(LIGHT.chunk(0, 1), values=values), ())
    assert watch.levels()[:5] == ["dark", "dark", "saturated", "missing", ""]
