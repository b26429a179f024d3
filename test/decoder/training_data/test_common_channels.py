"""Runs of one person need not list the same channels."""

import dataclasses

import pytest
from synthetic import synthetic_run

from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_decoder.training_data.preparation import on_common_channels


@pytest.mark.parametrize("order", [1, -1])
def test_a_run_of_mostly_dark_pairs_joins_one_without_them(order):
    lit, full = synthetic_run(0, trials=2), synthetic_run(1, trials=2, channels=20)
    usable = full.usable.copy()
    usable[:, 6:] = False
    with pytest.warns(NirsBciWarning, match="the 6 in common are used"):
        runs = on_common_channels([dataclasses.replace(full, usable=usable), lit][::order])
    assert [run.montage.names for run in runs] == [lit.montage.names] * 2
