import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatedParticipant, SimulatorSettings, simulate

UNKIND = SimulatorSettings(duration=150, first_rest=2, motion_spikes=6, breath_holds=2, day=1)


def hemoglobin(events=None, **changes):
    return to_hemoglobin(simulate(SimulatorSettings(**changes), events))


def response(task, **changes):
    """Each channel's HbO and HbR at the end of a task, averaged over trials without noise."""
    events = [Event(10 + 60 * trial, 10, task) for trial in range(8)]
    run = hemoglobin(events, noise=0, drift=0, **changes)
    return np.mean([run.values[round(event.end * run.rate)] for event in events], axis=0)


@settings(max_examples=10)
@given(sizes=st.lists(st.integers(1, 400), min_size=1, max_size=12))
def test_the_live_participant_gives_a_files_samples_however_they_are_read(sizes):
    participant = SimulatedParticipant(UNKIND)
    streamed = np.concatenate([participant.read(size).values for size in sizes])
    whole = simulate(dataclasses.replace(UNKIND, duration=len(streamed) / 10 + 1))
    assert np.array_equal(streamed, whole.values[: len(streamed)])


def test_the_seed_changes_the_run_and_the_participant_and_the_day_change_the_pattern():
    assert simulate(UNKIND).events != simulate(dataclasses.replace(UNKIND, seed=1)).events
    base = response("sums")[:, 0]

    def likeness(task="sums", **changes):
        return np.corrcoef(base, response(task, **changes)[:, 0])[0, 1]

    assert likeness(seed=1, tasks=("other", "sums")) > 0.98
    assert 0.5 < likeness(day=1) < 0.96
    assert likeness(participant=1) < 0.7
    assert likeness("singing") < 0.7


def test_a_response_has_a_realistic_size_and_shape_and_spares_the_short_channels():
    run = hemoglobin([Event(10, 10, "sums")], noise=0, drift=0, duration=80)
    focus = run.values[:, :, 0].max(axis=0).argmax()
    hbo, hbr = run.values[:, focus].T
    assert (hbo[:100] == 0).all()
    assert 18 < run.times[hbo.argmax()] < 24
    assert 0.6 < hbo.max() < 2.5
    assert -0.5 < hbr.min() / hbo.max() < -0.15
    assert hbo[300:].min() < 0
    usual = response("sums")[:, 0]
    assert 0 < usual[run.montage.is_short].mean() < 0.25 * usual.max()


def test_rest_has_pulse_breathing_and_mayer_waves_that_short_channels_share():
    run = hemoglobin(trials=0, duration=600)
    hbo, short = run.values[:, :, 0], run.montage.is_short
    assert ((~short).sum(), short.sum()) == (24, 4)
    assert 0.3 < np.median(hbo[:, ~short].std(axis=0)) < 1.0
    assert np.corrcoef(hbo[:, short].mean(axis=1), hbo[:, ~short].mean(axis=1))[0, 1] > 0.8
    power = np.abs(np.fft.rfft(np.hanning(len(run)) * hbo.mean(axis=1))) ** 2
    frequencies = np.fft.rfftfreq(len(run), 1 / run.rate)

    def band(low, high):
        return power[(frequencies > low) & (frequencies < high)].mean()

    assert band(0.9, 1.4) > 20 * band(0.5, 0.8)
    assert band(0.2, 0.3) > 20 * band(0.5, 0.8)
    assert band(0.08, 0.12) > 5 * band(0.14, 0.18)


def test_breath_holds_lower_every_channel_and_leave_the_rest_of_the_run_alone():
    events = [Event(20, 20, "rest")]
    change = hemoglobin(events, breath_held_in_tasks=True).values - hemoglobin(events).values
    assert (change[:200] == 0).all()
    assert (change[380, :, 0] < -0.3).all()
    at_random = hemoglobin([], duration=120, breath_holds=1).values
    assert (at_random - hemoglobin([], duration=120).values)[:, :, 0].mean(axis=1).min() < -0.5


def test_a_task_can_be_put_under_a_named_channel():
    for index, site in enumerate(("F7", "F4")):
        hbo = response("sums", instrument="niro-300", task_sites={"sums": site})[:, 0]
        assert hbo[index] > 1.3 * hbo[1 - index] > 0


@pytest.mark.parametrize(
    ("instrument", "channels", "period", "wavelengths"),
    [
        ("oeg-16", 16, 0.65, (770, 840)),
        ("omm-3000", 48, 0.1, (780, 805, 830)),
        ("omm-2001", 48, 0.1, (780, 805, 830)),
        ("omm-3000-frontal", 34, 0.1, (780, 805, 830)),
        ("niro-300", 2, 0.1, (760, 850)),
        ("yn-502", 2, 0.098, (770, 840)),
    ],
)
def test_the_papers_instruments_are_simulated(instrument, channels, period, wavelengths):
    run = simulate(SimulatorSettings(instrument=instrument, duration=30))
    assert (run.kind, len(run.montage), run.montage.wavelengths) == (
        Kind.LIGHT,
        channels,
        wavelengths,
    )
    assert 1 / run.rate == pytest.approx(period)
    assert to_hemoglobin(run).unit == "uM"


def test_the_eeg_profile_gives_eeg_that_changes_with_the_task():
    eeg = SimulatorSettings(instrument="eeg", duration=4)
    rest, task = simulate(eeg, []), simulate(eeg, [Event(2, 2, "rotation")])
    assert (task.kind, task.unit, task.rate, len(task.montage)) == (Kind.EEG, "uV", 250, 7)
    assert np.array_equal(task.values[:500], rest.values[:500])
    assert not np.allclose(task.values[500:], rest.values[500:])
    assert to_hemoglobin(task) is task


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tasks": ("rest",)}, "not 'rest'"),
        ({"seed": -1}, "'seed' must be at least 0"),
        ({"instrument": "nirx-aurora"}, "'nirx-aurora': it has no 'channels'"),
        ({"task_sites": {"forward": "F7"}}, "no channel 'F7'"),
        ({"trials": 10_000}, "too long"),
    ],
)
def test_what_cannot_be_simulated_is_refused(changes, cause):
    with pytest.raises(NirsBciError, match=cause):
        simulate(SimulatorSettings(**changes))


def test_the_command_writes_a_file_that_says_simulated_and_fits_the_live_node(cli, tmp_path):
    path = tmp_path / "run.snirf"
    words = ["--instrument", "yn-502", "--tasks", "sums,song", "--trials", 2, "--seed", 3]
    assert "simulated" in cli("simulate", "--out", path, *words).out
    run = read_recording(path)
    assert (run.origin, run.montage.names) == (Origin.SIMULATED, ("Fp1", "Fp2"))
    assert sorted(event.label for event in run.events) == ["song", "song", "sums", "sums"]
    assert to_hemoglobin(run).unit == "uM"
    refusal = cli("simulate", "--out", path, "--trials", "many", check=False)
    assert (refusal.status, refusal.err.count("\n")) == (1, 1)
