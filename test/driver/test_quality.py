import dataclasses
from functools import partial

import numpy as np
import pytest
from scipy import signal

from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.recording import Recording
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.health import with_quality
from nirs_bci_driver.hemoglobin import HemoglobinConverter, to_hemoglobin
from nirs_bci_driver.physiology_check import PhysiologyCheck
from nirs_bci_driver.simulator import SimulatorSettings, simulate


@pytest.fixture
def run():
    return simulate(SimulatorSettings(duration=30))


def judged(run, size=300):
    converter = HemoglobinConverter()
    *_, newest = map(converter.push, run.chunks(size))
    return converter.quality(), newest


def which(flags):
    return np.flatnonzero(flags).tolist()


def test_each_kind_of_trouble_is_told_for_its_own_channel(run):
    random = np.random.default_rng(0)
    run.values[250:, 1, 0] = np.nan
    run.values[250:, 2, 1] = run.values[250, 2, 1]
    run.values[290:, 3] *= 0.7
    run.values[:, 4] = random.lognormal(0, 0.005, (300, 2))
    run.values[200:, 5] *= random.lognormal(0, 0.3, (100, 2))
    run.values[295:, 6] *= 0.2
    quality, newest = judged(run)
    assert (which(quality.saturated), which(quality.flat)) == ([1], [2])
    assert {3, 6} <= set(which(quality.motion)) <= {2, 3, 6}
    assert quality.coupling[4] < 0.5 < 0.8 < np.median(quality.coupling)
    assert which(~quality.usable) == which(~newest.usable[-1]) == [1, 2, 5, 6]
    diagnosis = with_quality(Diagnosis(Level.OK, "reading"), newest, quality)
    assert diagnosis.level is Level.WARN
    assert "saturated or dark: S1_D2; flat: S2_D1; unusable: S3_D2, S3_D3" in diagnosis.message


def test_the_report_does_not_depend_on_chunk_size(run):
    whole, single = judged(run)[0], judged(run, 1)[0]
    for name, values in vars(whole).items():
        assert np.array_equal(values, getattr(single, name)), name


def test_a_flat_channel_is_dropped_after_two_seconds_and_taken_back(run):
    run.values[100:200, 0] = run.values[100, 0]
    assert which(~to_hemoglobin(run).usable[:, 0]) == list(range(120, 210))


def test_ordinary_motion_is_reported_but_does_not_stop_the_robot():
    run = simulate(SimulatorSettings(duration=120, motion_spikes=6, breath_holds=1))
    converter, moved = HemoglobinConverter(), 0
    for chunk in map(converter.push, run.chunks(10)):
        assert chunk.usable.all()
        moved += converter.quality().motion.any()
    assert moved >= 10


def test_coupling_is_unknown_for_hemoglobin_and_at_a_rate_too_low_for_the_pulse(run):
    slow = simulate(SimulatorSettings(instrument="oeg-16", duration=60))
    assert np.isnan(judged(slow)[0].coupling).all()
    assert np.isnan(judged(to_hemoglobin(run))[0].coupling).all()


def test_a_sources_own_judgement_stands(run):
    usable = run.usable.copy()
    usable[7, 3] = False
    assert np.array_equal(to_hemoglobin(dataclasses.replace(run, usable=usable)).usable, usable)


@pytest.mark.filterwarnings("ignore")
def test_coupling_agrees_with_mnes_index_and_little_is_lost_on_a_real_run(shared_data):
    mne = pytest.importorskip("mne")
    path = shared_data / "imagery" / "sub-12" / "run-1.snirf"
    run = read_recording(path).between(0, 300)
    names = [f"{name} {nm:g}" for name in run.montage.names for nm in run.montage.wavelengths]
    info = mne.create_info(names, run.rate, "fnirs_od")
    for entry in info["chs"]:
        entry["loc"][9] = float(entry["ch_name"].split()[1])
    raw = mne.io.RawArray(-np.log(run.values).reshape(len(run), -1).T, info, verbose="error")
    theirs = mne.preprocessing.nirs.scalp_coupling_index(raw, verbose="error")[::2]
    converter, reports = HemoglobinConverter(), []
    for chunk in map(converter.push, run.chunks(40)):
        assert chunk.usable.mean() > 0.9
        reports.append(converter.quality().coupling)
    ours = np.nanmedian(reports, axis=0)
    assert np.abs(ours - theirs).mean() < 0.1
    assert np.corrcoef(ours, theirs)[0, 1] > 0.9


def on_the_table(run, rate, change=lambda noise, seconds: noise):
    seconds = np.arange(round(240 * rate))[:, None, None] / rate
    noise = np.random.default_rng(0).normal(0, 0.002, (len(seconds), *run.values.shape[1:]))
    return Recording(run.kind, 1 + change(noise, seconds), rate, run.montage, run.unit)


@pytest.mark.parametrize("rate", [0.5, 1, 2, 4, 7.8125, 50])
@pytest.mark.parametrize("warming", [0, 0.05])
def test_a_cap_on_the_table_is_unusable_before_a_decoder_is_warm(run, rate, warming):
    table = on_the_table(run, rate, lambda noise, seconds: noise + warming * np.exp(-seconds / 300))
    for given in (table, dataclasses.replace(to_hemoglobin(table), usable=table.usable)):
        assert not to_hemoglobin(given).usable[table.times > 11].any()
    quality, newest = judged(table)
    assert "on a head?" in with_quality(Diagnosis(Level.OK, "reading"), newest, quality).message


def test_an_instruments_own_filter_does_not_make_a_head(run):
    smooth = partial(signal.lfilter, *signal.butter(2, 0.7, fs=10), axis=0)
    table = on_the_table(run, 10, lambda noise, _: smooth(noise))
    assert not to_hemoglobin(table).usable[table.times > 31].any()


def test_a_cap_is_lost_when_it_is_taken_off_and_found_when_it_is_put_on():
    run = simulate(SimulatorSettings(duration=240))
    off = (run.times > 60) & (run.times < 150)
    run.values[off] = run.values[600] * on_the_table(run, run.rate).values[off]
    usable = to_hemoglobin(run).usable.any(axis=1)
    assert usable[(run.times < 60) | (run.times > 170)].all()
    assert not usable[(run.times > 95) & (run.times < 150)].any()
    converter = HemoglobinConverter()
    assert [converter.push(each).usable.any() for each in run.chunks(1)] == usable.tolist()


@pytest.mark.filterwarnings("ignore")
def test_no_real_run_is_taken_for_a_cap_on_the_table(shared_data):
    paths = [*shared_data.glob("labs/*/run-[13].snirf"), *shared_data.glob("imagery/*/run-1.snirf")]
    assert paths
    for run in map(read_recording, paths):
        check, density = PhysiologyCheck(run.rate), np.log(np.fmax(run.values, 1e-9))
        assert check.push(density, run.usable).all(), run.name
