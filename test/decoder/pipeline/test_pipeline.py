from itertools import groupby

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.pipeline.channel_bridge import Bridge
from nirs_bci_decoder.pipeline.pipeline import Commanding
from nirs_bci_decoder.training import train

TASKS = ("forward", "stop")


@pytest.fixture(scope="module")
def model():
    return train([synthetic_run(seed, TASKS) for seed in (1, 2)], "lda")


def intents(model, run, size, **settings):
    commanding = Commanding(model, DecoderSettings(**settings))
    return [intent for chunk in run.chunks(size) for _, intent in commanding.push(chunk).intents]


def test_a_stop_inside_a_long_chunk_is_not_hidden_by_the_rest_after_it(model):
    run = synthetic_run(3, TASKS, trials=1)
    commands = [intent.command for intent in intents(model, run, len(run))]
    assert [command for command in commands if command] == ["forward", "stop"]


def test_a_lost_signal_is_a_fault_with_no_command_and_decoding_recovers(model):
    run = synthetic_run(3, TASKS, trials=2)
    lost = slice(round(38 * run.rate), round(45 * run.rate))
    run.values[lost] = np.nan
    told = intents(model, run, 1)
    assert told[lost.start - 1].command == "forward"
    assert {(intent.command, intent.fault) for intent in told[lost]} == {("", "poor signal")}
    assert {"forward", "stop"} <= {intent.command for intent in told[lost.stop :]}


def test_in_menu_mode_only_the_menu_moves_and_a_mental_stop_ends_its_move(model):
    settings = {"mode": "menu", "menu_items": ("back",), "menu_rounds": 0, "menu_move_time": 300}
    told = intents(model, synthetic_run(3, TASKS, trials=1), 1, **settings)
    assert [key for key, _ in groupby(each.command for each in told)] == ["", "back", "stop", ""]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"mode": "menu", "menu_task": "sums"}, "neither stop nor silenced: forward"),
        ({"mode": "menu", "menu_task": "stop"}, "neither stop nor silenced: forward"),
        ({"mode": "menu", "commands": {"forward": "none"}}, "it has none"),
        ({"commands": {"foward": "none"}}, "'foward' is mapped .* tasks are forward, stop"),
    ],
)
def test_a_task_that_cannot_serve_is_refused(model, settings, cause):
    with pytest.raises(NirsBciError, match=cause):
        Commanding(model, DecoderSettings(**settings))


def test_a_channel_that_comes_back_at_another_level_goes_on_without_a_step():
    values = np.array([5.0, 6.0, np.nan, 1e300, 40.0, 42.0]).reshape(-1, 1, 1)
    bridged, usable = Bridge(1, 1).push(values, np.ones((6, 1), bool))
    assert bridged.ravel().tolist() == [0, 1, 1, 1, 1, 3]
    assert usable.ravel().tolist() == [True, True, False, False, True, True]
