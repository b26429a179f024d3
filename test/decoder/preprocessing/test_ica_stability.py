"""ICA's result must rest on the data, and not on how a CPU rounds."""

import dataclasses

import numpy as np
import pytest
from scipy.linalg import expm

from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.methods.lvq.method import Lvq
from nirs_bci_decoder.preprocessing.ica import Ica
from nirs_bci_decoder.preprocessing.jade import jade_rotation
from nirs_bci_decoder.preprocessing.negentropy import least_gaussian_rotation, negentropy
from nirs_bci_decoder.training import train
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate


def simulated(seed, instrument="oeg-16", duration=900.0):
    settings = SimulatorSettings(
        instrument=instrument, seed=seed, duration=duration, breath_holds=0.5
    )
    return to_hemoglobin(simulate(settings))


def rounded_otherwise(run):
    errors = 1e-14 * np.random.default_rng(0).standard_normal(run.values.shape)
    return dataclasses.replace(run, values=run.values * (1 + errors))


def whitened(signals):
    centred = signals - signals.mean(axis=0)
    return np.linalg.svd(centred, full_matrices=False)[0] * np.sqrt(len(signals))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_rounding_in_the_training_data_changes_no_label_of_lvq_with_ica(seed):
    run, later = simulated(seed), simulated(seed + 10)

    first, second = (
        decode(train([each], Lvq(ica=True)), later).timeline().labels
        for each in (run, rounded_otherwise(run))
    )

    assert len(set(first)) > 1
    assert np.mean(first == second) >= 0.995


@pytest.mark.parametrize("instrument", ["oeg-16", "omm-3000"])
def test_rounding_in_the_training_data_does_not_change_what_the_step_removes(instrument):
    run = simulated(0, instrument, duration=300.0)

    first, second = (Ica().fit([each]).apply(run).values for each in (run, rounded_otherwise(run)))

    assert np.abs(first - second).max() < 1e-4 * first.std()


@pytest.mark.parametrize("search", [jade_rotation, least_gaussian_rotation])
def test_each_search_separates_flat_and_peaked_sources(search):
    random = np.random.default_rng(0)
    sources = np.hstack([random.laplace(size=(5000, 3)), random.uniform(size=(5000, 2))])
    white = whitened(sources @ random.normal(size=(5, 5)))

    found = white @ search(white)

    assert np.abs(np.corrcoef(sources.T, found.T)[:5, 5:]).max(axis=1).min() > 0.99


def test_the_search_ends_on_a_summit_even_among_gaussian_sources():
    random = np.random.default_rng(0)
    white = whitened(random.normal(size=(1000, 8)))

    found = white @ least_gaussian_rotation(white)

    for angles in 1e-4 * random.normal(size=(20, 8, 8)):
        assert negentropy(found @ expm(angles - angles.T)) < negentropy(found)


def test_the_shared_source_is_removed_from_more_channels_than_are_searched():
    run = simulated(0, "omm-3000", duration=300.0)
    random = np.random.default_rng(0)
    local = random.laplace(size=run.values.shape)
    shared = random.uniform(-10, 10, (len(run), 1, 1)) * random.uniform(0.8, 1.2, local.shape[1:])
    local[0] = shared[0] = 0
    run = dataclasses.replace(run, values=local + shared, usable=np.ones_like(run.usable))

    after = Ica(dropped=1).fit([run]).apply(run)

    assert (after.values - local).std() < 0.1 * shared.std()
