import dataclasses

import numpy as np
import pytest

from nirs_bci_core.light_messages import LightReader
from nirs_bci_core.messages import ChunkReader, stamp_seconds
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats import read_recording, write_recording
from nirs_bci_driver.hemoglobin import ConversionSettings, to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate


def start(ros, name="", **parameters):
    return ros.start("nirs_bci_driver", "driver", parameters, name=name)


def problems(ros):
    from diagnostic_msgs.msg import DiagnosticArray

    watcher = ros.watch(DiagnosticArray, "/diagnostics")
    return lambda text: watcher.wait_for(lambda array: text in array.status[0].message).status[0]


def test_a_replay_waits_for_a_subscriber_equals_the_file_path_and_ends_by_itself(ros):
    from nirs_bci_msgs.msg import Hemoglobin, Marker, SignalQuality

    path = ros.folder / "run.snirf"
    run = simulate(SimulatorSettings(trials=1))
    write_recording(dataclasses.replace(run, events=(Event(1, 2, "Rest"), *run.events)), path)
    expected = to_hemoglobin(read_recording(path))
    markers = ros.watch(Marker, "bci/marker")
    quality = ros.watch(SignalQuality, "nirs/main/quality")
    said = problems(ros)
    process = start(ros, file=path, speed=150.0, quality_period=0.05)
    said("waiting for 1 subscriber")
    samples = ros.watch(Hemoglobin, "nirs/main/hemoglobin")
    assert process.wait(60) == 0
    samples.wait_for(lambda m: m.first_sample + len(m.hbo) // 28 == len(expected))
    chunks = [ChunkReader().read(message) for message in samples.messages]
    assert np.array_equal(np.concatenate([chunk.values for chunk in chunks]), expected.values)
    assert len(chunks) < len(expected) / 10
    assert {chunk.origin for chunk in chunks} == {Origin.SIMULATED}
    zero = chunks[0].stamp
    assert chunks[-1].stamp - zero == pytest.approx(chunks[-1].first_sample / 10, abs=1e-5)
    for marker, event in zip(markers.messages, (Event(1, 2, "rest"), *run.events), strict=True):
        assert (marker.label, marker.stream_id) == (event.label, chunks[0].stream_id)
        assert (marker.onset, marker.duration) == pytest.approx((event.onset, event.duration))
        assert stamp_seconds(marker.header.stamp) - zero == pytest.approx(event.onset, abs=1e-5)
    assert tuple(quality.last.channel_names) == expected.montage.names
    assert np.median(quality.last.coupling) > 0.7


def test_a_simulated_participant_works_the_menu_that_it_sees(ros):
    from nirs_bci_msgs.msg import Marker, Selection

    markers = ros.watch(Marker, "bci/marker")
    process = start(ros, behaviour="menu", wanted_commands="back", speed=20.0)
    menus = ros.publisher(Selection, "bci/selection", subscribers=1)
    markers.wait_for_publisher()
    menus.publish(
        Selection(state="offering", items=["forward", "back"], lit=["back"], tasks=["sums"] * 2)
    )
    assert markers.wait_for().label == "sums"
    assert process.stop() == 0


def test_a_bad_parameter_ends_the_node_with_one_line(ros):
    process = start(ros, file=ros.folder / "absent.snirf")
    assert process.wait(60) == 1
    [line] = process.output.splitlines()
    assert "absent.snirf: no such file" in line


def test_the_light_has_the_true_optodes_and_gives_the_published_hemoglobin(ros):
    from nirs_bci_msgs.msg import Hemoglobin, Light

    path, run = ros.folder / "run.snirf", simulate(SimulatorSettings(trials=1))
    write_recording(run, path)
    light = ros.watch(Light, "nirs/main/light")
    start(ros, file=path, speed=150.0, pathlength_factor="6,5", stay=True)
    light.wait_for_publisher()
    samples = ros.watch(Hemoglobin, "nirs/main/hemoglobin")
    for watcher, field, width in ((light, "intensities", 56), (samples, "hbo", 28)):
        watcher.wait_for(
            lambda m, f=field, w=width: m.first_sample + len(getattr(m, f)) // w == len(run)
        )
    chunks = [LightReader().read(message) for message in light.messages]
    assert chunks[0].montage == read_recording(path).montage
    heard = dataclasses.replace(run, values=np.concatenate([chunk.values for chunk in chunks]))
    settings = ConversionSettings(tuple(light.last.pathlength_factors))
    published = np.concatenate([ChunkReader().read(each).values for each in samples.messages])
    np.testing.assert_allclose(to_hemoglobin(heard, settings).values, published, atol=1e-9)
