import math

import pytest

from nirs_bci_control.output import OutputSettings
from nirs_bci_control.safety.permit_gate import HeardPermit, PermitGate
from nirs_bci_core.origin import Origin


def permit(grant_id, granted=None, valid_for=0.4, origin=Origin.LIVE, lag=0.0):
    granted = bool(grant_id) if granted is None else granted
    return HeardPermit(granted, grant_id, valid_for, origin, lag)


@pytest.fixture
def gate():
    """Open from time 1.0 until 1.4, with grant 7."""
    gate = PermitGate([Origin.LIVE], now=0.0)
    gate.hear(permit(0), 0.9)
    gate.hear(permit(7), 1.0)
    assert not gate.refusal(1.0)
    return gate


def test_grant_that_stood_when_the_node_started_never_opens_it():
    gate = PermitGate([Origin.LIVE], now=0.0)
    assert gate.refusal(0.0)
    gate.hear(permit(7, granted=False), 0.1)
    gate.hear(permit(7), 0.2)
    assert "enable them again" in gate.refusal(0.2)
    gate.hear(permit(0), 0.3)
    assert not gate.fault
    gate.hear(permit(7), 0.4)
    assert gate.refusal(0.4)


def test_grant_that_is_only_waiting_opens_nothing_until_it_is_granted(gate):
    gate.hear(permit(8, granted=False), 1.1)
    assert gate.refusal(1.1)
    gate.hear(permit(8), 1.2)
    assert not gate.refusal(1.2)


def test_permit_that_is_granted_without_an_id_opens_nothing(gate):
    gate.hear(permit(0, granted=True), 1.1)
    assert gate.refusal(1.1)


@pytest.mark.parametrize(
    ("valid_for", "lag", "life"), [(0.4, 0.0, 0.4), (0.4, 0.3, 0.1), (3600, 0.0, 1.0)]
)
def test_permit_lasts_its_capped_validity_less_its_lag(gate, valid_for, lag, life):
    gate.hear(permit(7, valid_for=valid_for, lag=lag), 1.0)
    assert not gate.refusal(1.0 + life - 0.01)
    assert gate.refusal(1.0 + life + 0.01) == "the permit expired"


@pytest.mark.parametrize(
    "fields",
    [{"valid_for": value} for value in (0.0, -1.0, math.nan, math.inf)]
    + [{"lag": 0.5}, {"lag": math.nan}]
    + [{"origin": origin} for origin in Origin if origin is not Origin.LIVE],
)
def test_bad_permit_is_a_fault_that_outlasts_it(gate, fields):
    gate.hear(permit(7, **fields), 1.1)
    gate.hear(permit(7), 1.15)
    assert gate.fault


def test_fresh_permit_after_a_freeze_does_not_hide_the_gap(gate):
    gate.hear(permit(7), 5.0)
    assert gate.refusal(5.0) == "the permit expired"


def test_backlog_with_a_disable_and_an_enable_from_before_the_fault_opens_nothing(gate):
    gate.hear(permit(0, lag=0.3), 5.0)
    gate.hear(permit(8, lag=0.2), 5.0)
    gate.hear(permit(8), 5.05)
    assert gate.refusal(5.05)


def test_fault_ends_when_the_grant_is_withdrawn_and_a_new_one_opens(gate):
    gate.trip("broken", 1.1)
    gate.hear(permit(0), 1.2)
    assert not gate.fault
    assert gate.refusal(1.2)
    gate.hear(permit(8), 1.3)
    assert not gate.refusal(1.3)


def test_second_commander_that_is_disabled_keeps_the_gate_shut(gate):
    for step in range(10):
        gate.hear(permit(7 if step % 2 else 0), 1.1 + step / 100)
        assert gate.refusal(1.1 + step / 100)
    assert "second commander" in gate.fault


@pytest.mark.parametrize(
    "block",
    [
        lambda gate, on, now: gate.hear_estop(on, now),
        lambda gate, on, now: gate.set_obstacle("unplugged" if on else "", now),
    ],
    ids=["emergency stop", "obstacle"],
)
def test_grant_given_while_blocked_does_not_open_once_the_block_ends(gate, block):
    block(gate, True, 1.1)
    gate.hear(permit(0), 1.2)
    assert gate.fault
    block(gate, False, 1.3)
    gate.hear(permit(8, lag=0.05), 1.31)
    assert gate.refusal(1.31)
    gate.hear(permit(0), 1.4)
    gate.hear(permit(9), 1.5)
    assert not gate.refusal(1.5)


def test_repeated_all_clear_on_the_emergency_stop_changes_nothing(gate):
    gate.hear_estop(False, 1.1)
    assert not gate.refusal(1.1)


def test_hardware_takes_only_the_allowed_origins_and_a_dry_run_any():
    assert OutputSettings("usb").origins == [Origin.LIVE]
    assert OutputSettings("usb", ("simulated",)).origins == [Origin.SIMULATED]
    assert OutputSettings().origins == list(Origin)
