"""Quick hemoglobin runs with plain responses, for tests that are not about realism."""

import numpy as np

from nirs_bci_core.montage import MICROMOLAR, Channel, Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.training import train


def synthetic_run(seed=0, tasks=("forward",), trials=8, channels=6, rate=5.0, noise=0.1, dead=()):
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


def model_with_a_dead_stop():
    return train([synthetic_run(seed, ("forward", "stop"), dead=("stop",)) for seed in (1, 2)])
