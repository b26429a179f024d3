"""When the carer is alerted that the person cannot be heard."""

from types import SimpleNamespace

import pytest

from nirs_bci_console.server.care import Care
from nirs_bci_console.server.reports import Reports


class Bedside:
    def __init__(self):
        self.now = 0.0
        self.reports = Reports(lambda: self.now)
        self.care = Care(self.reports, lambda: self.now)

    def run(self, seconds, state="offering", fault="", is_shown=True, **others):
        """The alerts of that time. With no `state`, the decoder is silent."""
        usual = {"participant": "P01", "has_samples": True, "is_attended": False}
        alerts = []
        for _ in range(2 * seconds):
            self.now += 0.5
            if state:
                self.reports.note("selection", SimpleNamespace(state=state, lit=[], upcoming=[]))
                self.reports.note("dialogue", SimpleNamespace(is_shown=is_shown))
                self.reports.note("command", SimpleNamespace(fault=fault))
            alerts.append(self.care.check(**usual | others))
        return [(alert.text, alert.active) for alert in alerts if alert]


@pytest.fixture
def bedside():
    return Bedside()


TROUBLES = {
    "poor signal": {"state": "waiting", "fault": "poor signal"},
    "asleep": {"state": "asleep", "fault": "asleep with poor signal"},
    "decoder": {"state": None},
    "driver": {"state": None, "has_samples": False},
    "no display": {"state": "waiting", "is_shown": False},
}


@pytest.mark.parametrize(("words", "trouble"), TROUBLES.items())
def test_an_alert_needs_a_beginning_and_repeats_until_its_cause_goes(bedside, words, trouble):
    assert bedside.run(60, **trouble) == []
    bedside.run(5)
    assert bedside.run(9, **trouble) == []
    alerts = bedside.run(20, **trouble)
    assert len(alerts) >= 7
    assert all(words in text and active for text, active in alerts)
    assert bedside.run(10)[-1][1] is False
    assert bedside.run(60) == []


def test_an_acknowledged_alert_stays_on_show_and_sounds_again_for_new_trouble(bedside):
    bedside.run(5)
    bedside.run(15, **TROUBLES["poor signal"])
    bedside.care.acknowledge()
    assert bedside.run(60, **TROUBLES["poor signal"]) == [("poor signal", False)]
    assert bedside.care.view()["unheard"] == "poor signal"
    bedside.run(5)
    assert bedside.run(15, **TROUBLES["poor signal"])[0] == ("poor signal", True)


def test_a_signal_that_flickers_is_an_alert_but_not_for_one_who_has_a_switch(bedside):
    bedside.run(5)
    assert bedside.run(60, fault="poor signal") == []
    assert any(bedside.run(3, **TROUBLES["poor signal"]) + bedside.run(1) for _ in range(4))


@pytest.mark.parametrize("change", [{"is_attended": True}, {"participant": "P02"}])
def test_calibrating_or_a_new_participant_ends_the_watch(bedside, change):
    bedside.run(5)
    assert bedside.run(60, state=None, **change) == []


def test_the_watch_returns_some_minutes_after_a_calibration_that_left_no_voice(bedside):
    bedside.run(5)
    bedside.run(5, is_attended=True)
    assert bedside.run(290, state="waiting") == []
    assert bedside.run(30, state="waiting")[0] == ("the decoder offers nothing", True)
    assert bedside.run(600, state="waiting", participant="P02")[-1][1] is False


def test_a_call_for_help_outlives_its_decoder(bedside):
    bedside.care.add_alert(SimpleNamespace(kind="help", text="Come", active=True))
    bedside.run(600, state=None)
    assert bedside.care.view()["call"] == "Come"
    bedside.care.acknowledge()
    assert bedside.care.view()["call"] is None
