import dataclasses
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import model_with_a_dead_stop, synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST, UNDECIDED
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.dropouts import Bridge
from nirs_bci_decoder.pipeline.pipeline import Pipeline
from nirs_bci_decoder.status import Status
from nirs_bci_decoder.training import train

TASKS = ("forward", "stop")


@pytest.fixture(scope="module")
def model():
    return train([synthetic_run(seed, TASKS) for seed in (1, 2)], "lda")


def requests(model, run, size, **settings):
    pipeline = Pipeline(model, DecoderSettings(**{"mode": "direct"} | settings))
    return [request for chunk in run.chunks(size) for _, request in pipeline.push(chunk).requests]


def test_a_stop_inside_a_long_chunk_is_not_hidden_by_the_rest_after_it(model):
    run = synthetic_run(3, TASKS, trials=1)
    commands = [request.command for request in requests(model, run, len(run))]
    assert [command for command in commands if command] == ["forward", "stop"]


def test_a_lost_signal_is_a_fault_with_no_command_and_decoding_recovers(model):
    run = synthetic_run(3, TASKS, trials=2)
    lost = slice(round(38 * run.rate), round(45 * run.rate))
    run.values[lost] = np.nan
    told = requests(model, run, 1)
    assert told[lost.start - 1].command == "forward"
    assert {(request.command, request.fault) for request in told[lost][2:]} == {("", "poor signal")}
    assert {"forward", "stop"} <= {request.command for request in told[lost.stop :]}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"menu_task": "sums"}, "neither stop nor silenced: forward"),
        ({"menu_task": "stop"}, "neither stop nor silenced: forward"),
        ({"commands": {"forward": "none"}}, "it has none"),
        ({"commands": {"foward": "none"}}, "'foward' is mapped .* tasks are forward, stop"),
    ],
)
def test_a_task_that_cannot_serve_is_refused(model, settings, cause):
    with pytest.raises(NirsBciError, match=cause):
        Pipeline(model, DecoderSettings(**settings))


def test_a_channel_that_comes_back_at_another_level_goes_on_without_a_step():
    values = np.array([5.0, 6.0, np.nan, 1e300, 40.0, 42.0]).reshape(-1, 1, 1)
    bridged, usable = Bridge(1, 1).push(values, np.ones((6, 1), bool))
    assert bridged.ravel().tolist() == [0, 1, 1, 1, 1, 3]
    assert usable.ravel().tolist() == [True, True, False, False, True, True]


def test_an_effort_under_way_when_the_warm_up_ends_is_undecided_and_not_rest(model):
    run = synthetic_run(3, TASKS, trials=1)
    warm_up = next(i for i, each in enumerate(requests(model, run, 1)) if not each.warming_up)
    told = requests(model, run.between(37 - warm_up / run.rate, 50), 1)
    labels = [label for label, _ in groupby(each.label for each in told if not each.warming_up)]
    assert labels[:2] == [UNDECIDED, "forward"]


@pytest.mark.parametrize("mode", ["direct", "select"])
@settings(max_examples=12)
@given(
    size=st.integers(2, 60),
    losses=st.lists(st.tuples(st.integers(0, 400), st.integers(1, 8)), min_size=1, max_size=4),
)
def test_the_chunk_size_changes_no_fault_and_no_command(model, mode, size, losses):
    run = synthetic_run(3, TASKS, trials=1)
    for start, length in [*losses, (300, 3)]:  # The last is too long to be bridged.
        run.values[start : start + length] = np.nan

    def changes(size):
        return [each for each, _ in groupby(requests(model, run, size, mode=mode))]

    def table(size):
        decoded = decode(model, run, size, settings=DecoderSettings(mode=mode))
        return list(zip(decoded.rows, decoded.statuses, decoded.commands, strict=True))

    warm = [each for each in changes(1) if not each.warming_up]
    assert [each for each in changes(size) if not each.warming_up] == warm
    assert any(each.fault for each in warm)
    assert table(size) == table(1)


def test_a_silenced_stop_is_not_announced_as_working():
    model = model_with_a_dead_stop()
    pipeline = Pipeline(model, DecoderSettings(mode="direct"))
    assert pipeline.describe().endswith("forward=forward, stop is silenced")
    assert pipeline.warning.startswith("the mental stop does not work: the task 'stop' never fires")
    assert Pipeline(model, DecoderSettings(mode="direct", commands={"stop": "none"})).warning == ""


def test_markers_are_shown_beside_the_decisions_and_change_none(model):
    run = synthetic_run(3, TASKS, trials=1)
    marked, unmarked = decode(model, run, 7), decode(model, dataclasses.replace(run, events=()))
    assert np.mean(marked.cues == run.cues()[marked.rows]) > 0.99
    assert set(marked.cues) == {REST, *TASKS}
    assert list(marked.commands) == list(unmarked.commands)
    assert set(marked.statuses) == {each.value for each in Status} - {"fault"}
