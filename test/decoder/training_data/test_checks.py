import dataclasses

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.recording import Event
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.training_data.checks import check_training_data

pytestmark = pytest.mark.filterwarnings("error::nirs_bci_core.errors.NirsBciWarning")

RUN = synthetic_run(0, ("a", "b"), trials=3, channels=12, rate=2.0)


def cued(*events, run=RUN):
    return dataclasses.replace(run, events=events)


def whole(label, run=RUN):
    return cued(Event(0, run.duration, label), run=run)


def with_dead(channels, value, run=RUN):
    values = run.values.copy()
    values[:, channels] = value
    return dataclasses.replace(run, values=values, usable=np.isfinite(values).all(axis=2))


def check(runs, method="lda", updating=False, **settings):
    chosen = METHODS.create(method, settings)
    chosen.labels_ = ("rest", "a", "b")
    check_training_data(runs, chosen, updating=updating)


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([cued()], "synthetic-0 has no events.*--label TASK"),
        ([RUN, cued()], "has no events"),
        ([cued(Event(30, 0, "a"), Event(60, 0, "a"))], "how long 'a' lasts; pass --task-duration"),
        ([cued(*RUN.events[:3])], "too few trials: 'b' has 1.*record"),
        ([whole("rest")], "one class only, rest.*--label TASK"),
        ([whole("a")], "one class only, a,.*--label rest"),
        ([whole("a"), whole("b")], "no rest beside a, b.*--label rest"),
        ([whole("rest"), whole("a", RUN.between(0, 12))], "too few trials: 'a' has 1"),
        (
            [cued(Event(30e3, 9, "a"), Event(60e3, 9, "a"))],
            "2 of its 2 trials lie outside.*seconds",
        ),
        ([with_dead(slice(0, 5), 1.0)], r"5 of 12 channels are flat.*\(ch1, .*record again"),
        ([RUN, with_dead(slice(None), np.nan)], "12 of 12 channels"),
        ([with_dead(1, 0.0, synthetic_run(channels=2))], r"1 of 2 channels is flat.*\(ch2\)"),
    ],
)
def test_data_that_cannot_train_is_refused_with_what_to_do(runs, message):
    with pytest.raises(NirsBciError, match=message):
        check(runs)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (with_dead([3], 2.0), r"1 of 12 channels is flat.*\(ch4\)"),
        (with_dead([3, 7], np.nan), r"\(ch4, ch8\)"),
        (cued(*RUN.events, Event(5000, 12, "a")), r"1 of its 7 trials lie outside.*cut short"),
    ],
)
def test_a_small_fault_only_warns(run, message):
    with pytest.warns(NirsBciWarning, match=message):
        check([run])


def test_a_whole_file_counts_as_enough_trials_and_a_file_of_rest_needs_none():
    check([whole("rest"), whole("a")])
    check([RUN, whole("rest")])
    with pytest.raises(NirsBciError, match="too few"):
        check([whole("rest"), cued(Event(30, 100, "a"))])


def test_an_update_takes_one_trial_of_each_class_but_no_unknown_task():
    check([cued(*RUN.events[:2])], updating=True)
    with pytest.raises(NirsBciError, match=r"knows a, b, but not c.*without --update"):
        check([cued(Event(30, 12, "c"))], updating=True)


def test_a_detector_of_one_task_ignores_how_few_trials_another_has():
    check([cued(*RUN.events[:3])], "threshold", task="a")
    with pytest.raises(NirsBciError, match="too few trials: 'b'"):
        check([cued(*RUN.events[:3])], "threshold", task="b")
