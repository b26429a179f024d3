"""Quick simulated runs with plain responses, for tests that are not about realism."""

import dataclasses
import functools

import numpy as np

from nirs_bci_core.montage import MICROMOLAR, MICROVOLT, Channel, Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording

TASKS = ("back", "forward")


def synthetic_run(
    seed: int = 0,
    tasks: tuple[str, ...] = ("forward",),
    trials: int = 8,
    channels: int = 6,
    rate: float = 5.0,
    noise: float = 0.1,
    dead: tuple[str, ...] = (),
) -> Recording:
    """Each task but the `dead` raises HbO and lowers HbR in a channel of its own, for 12 s."""
    random = np.random.default_rng(seed)
    events, onset = [], 30.0
    for task in tasks * trials:
        events.append(Event(onset, 12.0, task))
        onset += 12.0 + random.uniform(20, 30)
    times = np.arange(round(onset * rate)) / rate
    values = noise * random.standard_normal((len(times), channels, 2))
    values += noise * 0.1 * random.standard_normal(values.shape).cumsum(axis=0)
    lags = np.arange(0, 15, 1 / rate)
    response = lags**4 * np.exp(-lags)
    for event in (each for each in events if each.label not in dead):
        effort = (times >= event.onset) & (times < event.end)
        shape = np.convolve(effort, response / response.sum())[: len(times)]
        values[:, tasks.index(event.label)] += np.outer(shape, [1.0, -0.3])
    montage = Montage(tuple(Channel(f"ch{number + 1}", 0.03) for number in range(channels)))
    return Recording(
        Kind.HEMOGLOBIN,
        values,
        rate,
        montage,
        MICROMOLAR,
        tuple(events),
        origin=Origin.SIMULATED,
        name=f"synthetic-{seed}",
    )


def hemoglobin_run(seed: int, trials: int) -> Recording:
    """Eight long and two short-separation channels, all of which share a slow wave and a drift."""
    run = synthetic_run(seed, TASKS, trials, channels=10, rate=4.0, noise=0.05)
    random = np.random.default_rng(seed)
    shared = 0.05 * np.sin(0.6 * run.times) + 0.005 * random.standard_normal(len(run)).cumsum()
    channels = tuple(
        Channel(f"ch{k + 1}", 0.03 if k < 8 else 0.008, (0.03 * (k % 4), 0.02 * (k // 4), 0.0))
        for k in range(10)
    )
    # The tasks lie far apart, so that no group of neighbours holds both.
    values = run.values[:, [0, 2, 3, 1, 4, 5, 6, 7, 8, 9]] + shared[:, None, None]
    return dataclasses.replace(run, values=values, montage=Montage(channels))


def eeg_run(seed: int, trials: int) -> Recording:
    """Noise, with a rhythm of its own in one channel for each task."""
    random, rate = np.random.default_rng(seed), 64.0
    events = tuple(Event(25.0 + 50 * k, 25.0, task) for k, task in enumerate(TASKS * trials))
    times = np.arange(round((events[-1].end + 10) * rate)) / rate
    values = 5 * random.standard_normal((len(times), 4, 1))
    for event in events:
        number, during = TASKS.index(event.label), (times >= event.onset) & (times < event.end)
        values[during, number, 0] += 30 * np.sin(2 * np.pi * (8 + 10 * number) * times[during])
    montage = Montage(tuple(Channel(name) for name in ("C3", "C4", "O1", "O2")))
    return Recording(Kind.EEG, values, rate, montage, MICROVOLT, events, name=f"eeg-{seed}")


@functools.cache
def run_of(kind: Kind, seed: int, trials: int) -> Recording:
    run = (eeg_run if kind is Kind.EEG else hemoglobin_run)(seed, trials)
    run.values.flags.writeable = False  # Nothing may change the samples that it is given.
    return run
