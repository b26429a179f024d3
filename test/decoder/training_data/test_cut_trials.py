import dataclasses
import json

import pytest
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_core.recording import Event
from nirs_bci_decoder.evaluation import cross_validate, evaluate_model, train_and_judge
from nirs_bci_decoder.model_file import load_model
from nirs_bci_decoder.training import train, update
from nirs_bci_decoder.training_data.cut_trials import without_cut_trials
from nirs_bci_driver.formats import write_recording

pytestmark = pytest.mark.filterwarnings("error::nirs_bci_core.errors.NirsBciWarning")

RUN, OTHER = (synthetic_run(seed, rate=2.0) for seed in (0, 1))
LAST = RUN.trials[-1]
TRUNCATED = RUN.between(0, LAST.onset + 2)
# The console stores a cut trial with the length that it reached.
ABORTED = dataclasses.replace(TRUNCATED, events=(*RUN.events[:-1], Event(LAST.onset, 2, "forward")))


@pytest.mark.parametrize("run", [TRUNCATED, ABORTED], ids=["truncated", "aborted"])
@pytest.mark.parametrize(
    "judge",
    [
        train,
        lambda runs: train_and_judge(runs, "lda"),
        lambda runs: cross_validate(runs, split="time"),
        lambda runs: evaluate_model(train([OTHER]), runs),
    ],
    ids=["train", "train_and_judge", "cross_validate", "evaluate_model"],
)
def test_a_cut_trial_is_no_miss_and_is_told_of_once(run, judge):
    with pytest.warns(NirsBciWarning, match="left out 1 of 8 trials") as told:
        [task] = judge([run]).verdict.tasks
    assert (task.trials, task.detected, len(told)) == (7, 100, 1)


def test_an_update_leaves_it_out_too():
    with pytest.warns(NirsBciWarning, match="left out 1 of 8 trials"):
        update(train([OTHER]), [ABORTED])


@pytest.mark.filterwarnings("default::nirs_bci_core.errors.NirsBciWarning")
def test_the_commands_leave_it_out(cli, tmp_path):
    run, model = tmp_path / "run.snirf", tmp_path / "me.nbci"
    with pytest.warns(NirsBciWarning, match="made-up"):
        write_recording(ABORTED, run)
    assert "left out 1 of 8 trials" in cli("train", run, "--out", model).err
    scored = json.loads(cli("evaluate", run, "--method", "lda", "--json").out)
    assert load_model(model).verdict.tasks[0].trials == scored["evaluations"][0]["trials"] == 7


@pytest.mark.parametrize(
    "runs",
    [
        [RUN.between(0, LAST.end)],
        [RUN.between(trial.onset - 15, trial.end) for trial in RUN.trials],
        [RUN, dataclasses.replace(OTHER.between(0, 8), events=(Event(0, 8, "forward"),))],
    ],
    ids=["ends with its last trial", "a file for each trial", "labelled as a whole"],
)
def test_a_whole_trial_stays_though_its_file_ends_with_it(runs):
    assert without_cut_trials(runs) == runs


def test_the_only_trial_of_a_task_is_measured_against_the_others():
    run = dataclasses.replace(ABORTED, events=(*RUN.events[:-1], Event(LAST.onset, 2, "stop")))
    with pytest.warns(NirsBciWarning, match="left out 1 of 8 trials"):
        [whole] = without_cut_trials([run])
    assert whole.trials == RUN.trials[:-1]
    assert whole.duration == pytest.approx(LAST.onset, abs=0.5)


def test_a_fold_keeps_the_part_of_a_trial_that_it_ends_in():
    fold = RUN.between(0, LAST.onset + 8)
    assert train([fold], checked=False).verdict.tasks[0].trials == 8
