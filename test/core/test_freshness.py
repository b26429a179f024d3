import pytest

from nirs_bci_core.freshness import LagMeter, effective_origin
from nirs_bci_core.origin import Origin


@pytest.mark.parametrize(
    ("claimed", "age", "expected"),
    [
        (Origin.LIVE, 0.1, Origin.LIVE),
        (Origin.LIVE, 3.0, Origin.LIVE),
        (Origin.LIVE, 60.0, Origin.REPLAYED),
        (Origin.LIVE, -60.0, Origin.REPLAYED),
        (Origin.SIMULATED, 60.0, Origin.SIMULATED),
        (99, 0.1, Origin.UNKNOWN),
    ],
)
def test_only_data_sent_soon_after_its_stamp_is_live(claimed, age, expected):
    sent = 1000.0  # The sender's clock is decades from ours, which must not matter.
    info = {"source_timestamp": int(sent * 1e9)}
    assert effective_origin(claimed, sent - age, info) is expected


@pytest.mark.parametrize("clock_offset", [-3600.0, 0.0, 3600.0])
def test_a_backlog_shows_as_lag_whatever_the_senders_clock_says(clock_offset):
    meter = LagMeter()
    on_time = [meter.excess_delay(clock_offset + sent, sent + 0.01) for sent in (1.0, 2.0, 3.0)]
    late = [meter.excess_delay(clock_offset + sent, 6.01) for sent in (4.0, 5.0, 6.0)]
    assert on_time + late == pytest.approx([0, 0, 0, 2, 1, 0], abs=0.01)


def test_clocks_that_drift_apart_all_day_show_no_lag():
    meter = LagMeter()
    assert max(meter.excess_delay(now * (1 - 1e-4), now) for now in range(0, 86400, 10)) < 0.01


def test_another_sender_is_not_measured_against_the_last_one():
    meter = LagMeter()
    meter.excess_delay(100.0, 1.0, sender=1)
    assert meter.excess_delay(101.0, 50.0, sender=2) == 0
