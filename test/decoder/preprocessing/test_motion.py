"""Motion correction takes out jolts, and leaves the rest of a signal as it is."""

import dataclasses

import numpy as np
import pytest
from synthetic import synthetic_run

from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.preprocessing.motion import MotionCorrection
from nirs_bci_decoder.training import train


def corrected(run, added=0.0):
    run = dataclasses.replace(run, values=run.values + added)
    return MotionCorrection().fit([run]).apply(run).values


def test_a_response_under_a_pulse_passes_unchanged():
    run = synthetic_run(0, trials=2, noise=0.01)
    pulse = 0.1 * np.sin(2 * np.pi * 1.1 * run.times)[:, None, None]
    np.testing.assert_array_equal(corrected(run, pulse), run.values + pulse)


@pytest.mark.parametrize("rate", [2.0, 10.0])
@pytest.mark.parametrize("shift", [0.0, 5.0])
def test_a_spike_and_its_baseline_shift_are_taken_out_of_their_channel_alone(rate, shift):
    run = synthetic_run(0, trials=2, rate=rate)
    age = np.maximum(run.times - 20, 0) / 0.3
    artifact = np.zeros(run.values.shape)
    artifact[:, 3] = (20 * age * np.exp(1 - age) + shift * (age > 0))[:, None]

    clean, repaired = corrected(run), corrected(run, artifact)

    assert np.abs(repaired - clean)[:, 3].max() < 0.6
    np.testing.assert_array_equal(np.delete(repaired, 3, 1), np.delete(clean, 3, 1))


def test_a_channel_that_grows_noisier_for_good_is_not_held_for_ever():
    run = synthetic_run(0, trials=4)
    noise = 3 * np.random.default_rng(0).standard_normal(run.values.shape)
    noise[run.times < 40] = 0
    assert np.diff(corrected(run, noise)[run.times > 120], axis=0).std() > 4


def test_a_movement_of_the_whole_cap_causes_no_fault_and_no_command():
    model = train([synthetic_run(0)], preprocessors=[MotionCorrection()])
    run = synthetic_run(1, trials=2, dead=("forward",))
    shaking = 5 * np.sin(9 * run.times) * (np.abs(run.times - 60) < 2) + 3 * (run.times > 60)
    decoded = decode(model, dataclasses.replace(run, values=run.values + shaking[:, None, None]))
    assert set(decoded.statuses[decoded.times > 20]) == {"rest"}
