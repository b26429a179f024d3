import dataclasses
import json

import pytest
from synthetic import synthetic_run

from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.evaluation import evaluate_model
from nirs_bci_decoder.training import train

TRAINING, NEW = (synthetic_run(seed, ("a", "b"), 6, channels=3, rate=2.0) for seed in (1, 2))


@pytest.fixture(scope="module")
def model():
    return train([TRAINING])


def scored(model, run=NEW, **settings):
    return evaluate_model(model, [run], settings=DecoderSettings(**{"mode": "direct"} | settings))


def test_without_settings_no_commands_are_scored(model):
    assert evaluate_model(model, [NEW]).as_dict()["commands"] is None


def test_with_a_command_for_each_task_the_figures_are_those_of_the_labels(model):
    evaluation = scored(model, commands={"a": "forward", "b": "stop"})
    commands = evaluation.commands
    assert commands.given == {"forward": 6, "stop": 6}
    assert commands.figures.items() <= evaluation.figures.items()
    assert commands.chance.items() <= evaluation.chance.items()


def test_a_task_without_a_command_is_not_missed(model):
    commands = scored(model, commands={"a": "forward"}).commands
    assert (commands.given, commands.figures["detected"]) == ({"forward": 6}, 100)


def test_commands_that_no_cue_asked_for_are_counted_by_the_minute(model):
    half_cued = dataclasses.replace(NEW, events=NEW.events[:6])
    commands = scored(model, half_cued, commands={"a": "forward", "b": "back"}).commands
    minutes = (NEW.duration - 6 * (12 + 6)) / 60
    assert commands.outside_trials_per_minute == pytest.approx(6 / minutes, rel=0.02)


def test_picks_are_counted_but_none_is_judged(model):
    evaluation = scored(model, mode="select", menu_items=("back", "forward"))
    commands = json.loads(json.dumps(evaluation.as_dict(), allow_nan=False))["commands"]
    assert (commands["mode"], commands["figures"], commands["chance"]) == ("select", None, None)
