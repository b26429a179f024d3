"""Simulated runs of short efforts, as a selection needs them, with their model and stand-in."""

import functools

from nirs_bci_decoder.evaluation import train_and_judge
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.training import train
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import Person, SimulatorSettings, simulate


@functools.cache
def effort_run(seed, tasks=("sums",), response=2.0, trials=16):
    settings = SimulatorSettings(
        instrument="oeg-16",
        seed=seed,
        tasks=tasks,
        trials=trials,
        task_duration=4,
        response=response,
    )
    return to_hemoglobin(simulate(settings))


@functools.cache
def effort_model(tasks=("sums",), response=2.0):
    return train([effort_run(seed, tasks, response) for seed in (1, 2)])


@functools.cache
def effort_person(tasks=("sums",), response=2.0):
    return Person.of([effort_run(3, tasks, response)])


def eeg_settings(**settings):
    return SimulatorSettings(instrument="eeg", tasks=("sums",), **settings)


@functools.cache
def eeg_effort_model():
    run = simulate(eeg_settings(seed=1, trials=8, task_duration=10, rest_duration=12))
    return train_and_judge([run], METHODS.create("eeg-mlp", {"window": 2.0, "epochs": 100}))
