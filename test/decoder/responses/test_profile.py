import dataclasses

import numpy as np
import pytest
from short_efforts import effort_model, effort_run

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Montage
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.responses.fitting import fit_profile
from nirs_bci_decoder.responses.profile import ResponseStream
from nirs_bci_decoder.responses.updating import updated_profile
from nirs_bci_decoder.training import update


def ticks_of(profile, run, size=4096):
    stream = ResponseStream(profile, run.rate, len(run.montage))
    chunks = run.chunks(size)
    return [t for c in chunks for t in stream.push(c.first_sample, c.values, c.usable)]


def components(ticks):
    return np.array([tick.components * tick.weight for tick in ticks])


def test_separation_grows_with_the_response_and_is_nil_without_one():
    none, weak, strong = (
        effort_model(response=r).responses.separations[0] for r in (0.0, 0.4, 2.0)
    )
    assert 0 == none < weak < strong


def test_chunk_size_and_a_trip_through_a_file_change_no_tick(tmp_path):
    model, run = effort_model(), effort_run(3)
    save_model(model, tmp_path / "me.nbci")
    loaded = load_model(tmp_path / "me.nbci")
    assert loaded.verdict.seconds_per_pick == model.verdict.seconds_per_pick
    expected = components(ticks_of(model.responses, run))
    assert np.allclose(components(ticks_of(loaded.responses, run, 1)), expected, atol=1e-9)


def test_a_damaged_profile_is_refused_when_the_model_is_opened(tmp_path):
    model = effort_model()
    damaged = dataclasses.replace(model.responses, courses=model.responses.courses * np.nan)
    save_model(dataclasses.replace(model, responses=damaged), tmp_path / "me.nbci")
    with pytest.raises(NirsBciError, match="damaged model"):
        load_model(tmp_path / "me.nbci")


def test_channels_that_are_out_are_filled_in_and_too_few_give_no_evidence():
    profile, run = effort_model().responses, effort_run(3)
    values, usable = run.values.copy(), run.usable.copy()
    values[:, :2], usable[:, :2] = 1e6, False
    usable[-50:] = False
    whole = components(ticks_of(profile, run))
    partial = components(ticks_of(profile, dataclasses.replace(run, values=values, usable=usable)))
    assert np.corrcoef(whole[:-30, 0], partial[:-30, 0])[0, 1] > 0.6
    assert not partial[-20:].any()


def test_louder_noise_gives_no_more_evidence():
    profile, run = effort_model().responses, effort_run(3, response=0.0)
    loud = dataclasses.replace(run, values=3 * run.values)
    assert components(ticks_of(profile, loud)).std() < components(ticks_of(profile, run)).std()


def test_a_short_separation_channel_weakens_the_evidence_of_a_flush_of_the_scalp():
    run = effort_run(1, response=0.0)
    random, (first, *others) = np.random.default_rng(0), run.montage.channels
    ages = run.times[:, None] - [trial.onset for trial in run.trials]
    scalp = np.interp(ages, [0, 6, 14], [0, 2, 0]).sum(axis=1)
    scalp += 0.2 * random.standard_normal(len(run)).cumsum()
    values = 0.05 * random.standard_normal(run.values.shape).cumsum(axis=0) + scalp[:, None, None]
    flushed = dataclasses.replace(run, values=values)
    [whole] = fit_profile([flushed]).separations
    montage = Montage((dataclasses.replace(first, separation=0.008), *others))
    [left] = fit_profile([dataclasses.replace(flushed, montage=montage)]).separations
    assert whole > 2
    assert left < 0.6 * whole


def test_too_few_trials_give_no_profile():
    assert fit_profile([effort_run(1, trials=3)]) is None


def test_an_update_keeps_a_profile_that_still_fits_and_shrinks_one_that_has_faded():
    old = effort_model().responses
    same, faded = (updated_profile(old, [effort_run(3, response=r, trials=3)]) for r in (2.0, 0.8))
    assert same.whitening is faded.whitening is old.whitening
    assert same.separations[0] > 0.7 * old.separations[0] > faded.separations[0] > 0
    assert not updated_profile(old, [effort_run(3, response=0.0)]).separations[0]


def test_an_update_learns_anew_when_the_cap_sits_otherwise_or_the_model_had_no_profile():
    model, run = effort_model(), effort_run(3)
    moved = updated_profile(model.responses, [dataclasses.replace(run, values=-run.values)])
    assert moved.separations[0] > 2
    updated = update(model.with_responses(None), [run])
    assert updated.responses.separations[0] > 2
