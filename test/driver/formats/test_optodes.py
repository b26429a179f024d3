import dataclasses

import numpy as np
import pytest
from caps import cap, hemoglobin_only, run_on

from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_core.montage import Channel, Kind, Montage
from nirs_bci_driver.formats import read_recording, write_recording
from nirs_bci_driver.formats.snirf.optodes import optode_pairs


def ends(channels):
    return np.array([(each.source_position, each.detector_position) for each in channels])


def names(pairs):
    return [pair.name for pair in pairs]


def test_true_optodes_are_kept_and_nothing_is_said():
    assert optode_pairs(cap()) == (list(cap().channels), "")


@pytest.mark.parametrize("seed", range(4))
def test_names_midpoints_and_separations_give_back_an_8_by_8_cap(seed):
    true = cap(seed)
    pairs, made_up = optode_pairs(hemoglobin_only(true))
    assert names(pairs) == list(true.names)
    assert np.linalg.norm(ends(pairs) - ends(true.channels), axis=2).max() < 0.001
    assert "positions are made up" in made_up


def test_without_midpoints_each_channel_still_has_its_length():
    true = cap()
    pairs, made_up = optode_pairs(
        Montage(tuple(Channel(c.name, c.separation) for c in true.channels))
    )
    assert [pair.separation for pair in pairs] == pytest.approx(true.separations, abs=0.0005)
    assert "positions are made up" in made_up


def test_lengths_that_no_cap_can_have_give_no_positions():
    lengths = {"S1_D1": 0.01, "S1_D2": 0.01, "S2_D1": 0.01, "S2_D2": 0.09}
    pairs, made_up = optode_pairs(Montage(tuple(Channel(*each) for each in lengths.items())))
    assert names(pairs) == list(lengths)
    assert {pair.source_position for pair in pairs} == {None}
    assert "will need their positions" in made_up


@pytest.mark.parametrize("name", ["S3_D12", "S03-D12", "s3d12", "Rx12 - Tx3"])
def test_a_name_tells_its_optodes_in_any_spelling(name):
    assert optode_pairs(Montage((Channel(name),)))[0][0].name == "S3_D12"


def test_a_channel_without_optodes_renames_no_other_and_takes_no_others_name():
    channels = tuple(Channel(name, 0.03) for name in ("S2_D2", "aux", "S1_D3", "S01-D03"))
    pairs, made_up = optode_pairs(Montage(channels))
    assert names(pairs) == ["S2_D2", "S4_D4", "S1_D3", "S5_D5"]
    assert [pair.separation for pair in pairs] == pytest.approx([0.03] * 4, abs=0.0005)
    assert "which optodes 2 of the channels join" in made_up


def test_an_optode_in_two_places_is_not_put_in_one_in_silence():
    first, *others = cap().channels
    moved = dataclasses.replace(first, source_position=(0.5, 0.5, 0.5))
    assert "made up" in optode_pairs(Montage((moved, *others)))[1]


def test_mne_reads_a_hemoglobin_cap_under_its_own_names(tmp_path):
    mne, true = pytest.importorskip("mne"), cap()
    with pytest.warns(NirsBciWarning, match="made up"):
        write_recording(run_on(hemoglobin_only(true), Kind.HEMOGLOBIN), tmp_path / "run.snirf")
    raw = mne.io.read_raw_snirf(tmp_path / "run.snirf")
    assert raw.ch_names == [f"{name} {form}" for name in true.names for form in ("hbo", "hbr")]
    assert read_recording(tmp_path / "run.snirf").montage.channels == hemoglobin_only(true).channels


def test_mne_reads_the_true_rate_of_a_fast_instrument(tmp_path):
    mne, run = pytest.importorskip("mne"), run_on(cap(), Kind.LIGHT, rate=75.0)
    write_recording(run, tmp_path / "run.snirf")
    assert mne.io.read_raw_snirf(tmp_path / "run.snirf").info["sfreq"] == pytest.approx(75.0)
    assert read_recording(tmp_path / "run.snirf").times == pytest.approx(run.times)
