"""Lost samples and a dead driver begin alike, so the outputs pause until the difference shows."""

import dataclasses

import numpy as np
import pytest
from commander_bench import Bench, make_robot

from nirs_bci_core.montage import MICROMOLAR, Channel, Kind, Montage
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.methods.lda import Lda
from nirs_bci_decoder.pipeline.pipeline import Pipeline
from nirs_bci_decoder.training import train

STILL = (0.0, 0.0)
COMMANDS = {
    "kitchen": {"go_to": "kitchen"},
    "nudge": {"velocity": {"angular": 0.05}, "mode": "step", "duration": 2},
    "wave": {"sequence": [{"pose": "up"}, {"pose": "down"}]},
}


def in_a_dropout(command, seconds=0.55, **settings):
    """The next command was due after 0.05 s."""
    bench = Bench(make_robot(**COMMANDS), **settings).run(1).activate().say(command).run(0.5)
    bench.alive.remove("decoder")
    bench.run(seconds).alive.add("decoder")
    return bench


def test_the_base_stands_still_and_then_drives_on_with_no_fault():
    bench = in_a_dropout("forward")
    assert bench.values("velocity")[-1] == STILL
    assert (bench.run(1).values("velocity")[-1], bench.state) == ((0.3, 0.1), "active")
    assert "dropped out" in bench.commander.diagnose(bench.now).message


@pytest.fixture(scope="module")
def run_and_model():
    """At 10 Hz, with an effort in the second half of every 20 s."""
    values = 0.01 * np.random.default_rng(0).standard_normal((2000, 1, 2))
    values[np.arange(2000) % 200 >= 100, 0, 0] += 1
    events = tuple(Event(onset, 10, "forward") for onset in range(10, 200, 20))
    montage = Montage((Channel("left", 0.03),))
    run = Recording(Kind.HEMOGLOBIN, values, 10.0, montage, MICROMOLAR, events)
    return run, train([run], Lda(band=(1e-6, 0.9), window=1.0, response_delay=0.0, dwell=0.0))


@pytest.mark.parametrize("are_lost", [True, False], ids=["lost", "NaN"])
@pytest.mark.parametrize(("samples", "state"), [(1, "active"), (5, "active"), (6, "fault")])
def test_the_commander_bridges_what_the_decoder_does(run_and_model, are_lost, samples, state):
    run, model = run_and_model
    pipeline, bench = Pipeline(model, DecoderSettings(mode="direct")), Bench()
    bench.alive.remove("decoder")
    for row in range(380):
        chunk, is_out = run.chunk(row, row + 1), 340 <= row < 340 + samples
        bench.run(0.1)
        if is_out and are_lost:
            continue
        if is_out:
            chunk = dataclasses.replace(chunk, values=chunk.values * np.nan)
        for _, request in pipeline.push(chunk).requests:
            bench.say(**request._asdict(), decoding_id=pipeline.decoding_id)
        if row == 250:
            bench.supervisor.enable(bench.now)
    assert (bench.state, any(bench.values("velocity")[-1])) == (state, state == "active")


def test_a_step_ends_when_it_would_have():
    bench = in_a_dropout("nudge")
    assert bench.run(0.8).values("velocity")[-1] == (0, 0.05)
    assert bench.run(0.3).values("velocity")[-1] == STILL


@pytest.mark.parametrize("news", [{"command": "stop"}, {}, {"decoding_id": 2}], ids=str)
def test_nothing_resumes_if_the_data_returns_with_a_stop_a_rest_or_a_restart(news):
    bench = in_a_dropout("forward")
    returned = bench.now
    assert set(bench.say(**news).run(2).values("velocity", returned)) == {STILL}


def test_a_longer_gap_is_a_fault_and_cancels_the_goal():
    assert in_a_dropout("kitchen").run(1).servers["navigate_to_pose"].running
    bench = in_a_dropout("kitchen", 0.9)
    assert (bench.state, bench.servers["navigate_to_pose"].running) == ("fault", [])


def test_a_sequence_resumes_its_step_and_skips_none():
    bench = in_a_dropout("wave", grace=0.1)
    assert bench.arm.positions["lift"] < 0.4
    assert max(bench.run(0.05).arm.positions["lift"] for _ in range(120)) > 0.98
    assert bench.values("report")[-1].state == "succeeded"


def test_a_burst_and_a_switch_end_and_do_not_begin_again():
    bench = in_a_dropout("back")
    returned = bench.now
    assert {current for _, current, _ in bench.run(1).values("stimulation", returned)} == {0}
    bench = in_a_dropout("turn_right").run(1)
    assert (bench.values("call"), bench.state) == ([("grip", True), ("grip", False)], "active")
