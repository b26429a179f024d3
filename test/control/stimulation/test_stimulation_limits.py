import itertools
import math
import random

import pytest

from nirs_bci_control.stimulation.interlock import Interlock
from nirs_bci_control.stimulator_settings import StimulatorSettings
from nirs_bci_core.origin import Origin

TICK = 0.02


def spans(bench):
    """The seconds of each burst, and of each pause between two."""
    runs = [(on, len(list(ticks)) * TICK) for on, ticks in itertools.groupby(bench.currents, bool)]
    return [time for on, time in runs if on], [time for on, time in runs[1:-1] if not on]


def test_nothing_is_delivered_until_the_current_limit_is_set(stimulator):
    bench = stimulator(max_current_ma=None).enable()
    bench.want(0.5).run(1)
    assert not any(bench.currents)
    assert "above 'max_current_ma', which is 0" in bench.faults[0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"current_ma": 20.1}, "max_current_ma"),
        ({"pulse_width_us": 300.5}, "max_pulse_width_us"),
        ({"frequency_hz": 50.5}, "max_frequency_hz"),
        ({"channel": 2}, "channel 2"),
        ({"channel": 0}, "channel 0"),
        ({"current_ma": -5.0}, "below"),
        ({"pulse_width_us": 0.0}, "below"),
        ({"frequency_hz": 0.0}, "below"),
        *(
            ({name: value}, name)
            for name in ("current_ma", "pulse_width_us", "frequency_hz")
            for value in (math.nan, math.inf, -math.inf)
        ),
    ],
)
def test_request_outside_a_limit_ends_the_burst_is_logged_and_needs_enabling(
    stimulator, fields, words
):
    bench = stimulator(min_pause=0.1).enable()
    bench.want(20, 300, 50).reach(20)
    bench.want(**fields).run(TICK)
    assert bench.current_ma == 0
    assert words in bench.faults[0]
    assert [record["event"] for record in bench.records] == ["start", "end", "refused"]
    bench.want().run(2)
    assert bench.current_ma == 0


def test_current_rises_no_faster_than_the_ramp_and_falls_at_once(stimulator):
    bench = stimulator(max_ramp_ma_per_s=10).enable()
    assert bench.want(10).reach(10) == pytest.approx(1.0, abs=0.05)
    assert bench.want(4).reach(4) < 0.021
    assert bench.want(9).reach(9) == pytest.approx(0.5, abs=0.05)


def test_held_command_gets_one_burst_and_must_end_before_the_next(stimulator):
    bench = stimulator(max_burst_duration=2, min_pause=1).enable()
    bench.want().run(20)
    assert spans(bench)[0] == [pytest.approx(1.95, abs=0.05)]
    assert "the command must end" in bench.output.state().detail
    bench.want(0).run(TICK)
    assert bench.want().reach(10) < 0.5


@pytest.mark.parametrize("change", [{"channel": 2}, {"pulse_width_us": 300}, {"frequency_hz": 50}])
def test_change_other_than_of_the_current_ends_the_burst_and_waits_out_the_pause(
    stimulator, change
):
    bench = stimulator(channels="1,2", min_pause=3).enable()
    bench.want().reach(10)
    assert bench.want(**change).reach(0) < 0.021
    assert bench.reach(10) > 3


def test_request_that_is_not_renewed_expires(stimulator):
    bench = stimulator().enable()
    bench.want().reach(10)
    bench.wanted = None
    assert bench.reach(0) == pytest.approx(0.4, abs=0.021)
    assert bench.records[-1]["reason"] == "the request expired"


def test_request_from_before_the_enable_or_from_a_backlog_delivers_nothing(stimulator):
    bench = stimulator()
    bench.want().run(0.1)
    train, bench.wanted = bench.wanted, None
    bench.enable().run(0.2)
    bench.output.request(train, Origin.LIVE, 0.0, bench.now)
    bench.run(0.5)
    assert not any(bench.currents)


def test_request_does_not_outlive_the_grant_under_which_it_came(stimulator):
    bench = stimulator().enable()
    bench.want().reach(10)
    bench.wanted = None
    bench.press_enable()
    assert bench.reach(0) < 0.021


@pytest.mark.parametrize("origin", [Origin.UNKNOWN, Origin.REPLAYED, Origin.SIMULATED])
def test_request_that_is_not_live_is_a_fault_even_under_a_live_permit(stimulator, origin):
    bench = stimulator(backend="p24").enable()
    bench.origin = origin
    bench.want().run(1)
    assert not bench.emulator.history
    assert f"{origin.word} data may not" in bench.faults[0]


def test_dose_ends_the_session_before_it_is_passed_and_a_long_gap_begins_another(stimulator):
    bench = stimulator(max_session_charge_mc=0.25, min_pause=1, session_gap=60).enable()
    bench.want().run(10)
    assert 0.23 < sum(bench.currents) * TICK * 250e-6 * 40 <= 0.25
    assert "dose of 0.25 mC is spent" in bench.gate.fault
    assert bench.output.state().budget_used == 1
    bench.run(55)
    assert (bench.current_ma, bench.gate.fault) == (0, "")
    bench.enable().reach(10)


def test_real_stimulator_has_an_interlock_by_default_and_a_dry_run_none():
    assert StimulatorSettings("p24", port="x").chosen_interlock == "hold_or_cue"
    assert StimulatorSettings().chosen_interlock == "none"


def open_times(interlock, until=40):
    return [time for time in range(until) if not interlock.refusal(time)]


@pytest.mark.parametrize(
    ("markers", "expected"),
    [
        ([("task", 2, 3)], [2, 3, 4]),
        ([("task", 0, 3600)], list(range(30))),
        ([("task", 0, 10), ("rest", 2, 10)], [0, 1]),
        ([("task", 3, 10), ("rest", 1, 0)], []),
        ([("task", 0, 10), ("other", 2, 1)], [0, 1]),
        ([("task", 0, 3), ("light/1/back", 1, 0)], [0, 1, 2]),
        *(([(label, 0, 10)], []) for label in ("Rest", "baseline", "stop", "BAD_motion", "Task")),
        *(([("task", 0, duration)], []) for duration in (0, -1, math.nan, math.inf)),
        ([("", 0, 10)], []),
    ],
)
def test_cue_is_open_from_its_onset_until_its_end_or_the_next_marker(markers, expected):
    interlock = Interlock("hold_or_cue")
    interlock.task = "task"
    for marker in markers:
        interlock.hear_marker(*marker, now=0)
    assert open_times(interlock) == expected


def test_cue_does_not_stand_in_for_a_hold_that_is_required():
    interlock = Interlock("hold")
    interlock.task = "task"
    interlock.hear_marker("task", 0, 10, now=0)
    assert open_times(interlock) == []


@pytest.mark.parametrize(("lag", "last"), [(0.0, 0.49), (0.3, 0.19)])
def test_hold_expires_unless_repeated(lag, last):
    interlock = Interlock("hold")
    interlock.hear_hold(True, lag, 0.0)
    assert not interlock.refusal(last)
    assert interlock.refusal(last + 0.02)


def test_letting_go_also_closes_the_open_cue_but_an_idle_button_does_not():
    interlock = Interlock("hold_or_cue")
    interlock.task = "task"
    interlock.hear_marker("task", 0, 10, now=0)
    interlock.hear_hold(False, 0.0, 1.0)
    assert not interlock.refusal(1.0)
    interlock.hear_hold(True, 0.0, 2.0)
    interlock.hear_hold(False, 0.0, 2.1)
    assert interlock.refusal(2.1)


@pytest.mark.parametrize(("seed", "backend"), list(enumerate(["rehastim2", "rehamove3", "p24"])))
def test_no_order_of_events_gives_pulses_without_leave_or_past_a_limit(stimulator, backend, seed):
    """The judge is the emulator, and a model of the rules that shares nothing with the gate."""
    limits = {"max_burst_duration": 1, "min_pause": 0.5, "max_session_charge_mc": 1.2}
    bench, choose = stimulator(backend=backend, interlock="hold", **limits), random.Random(seed)
    held = estop = armed = False
    grant_age = 0.0  # Of the last permit, if that held a grant.
    for _ in range(4000):
        event = choose.randrange(400)
        if event < 12:
            bench.want(choose.choice([0, 0, 6, 13, 20, 20, 20, 22, math.nan]), 300, 50)
        elif event < 20:
            held = event > 12
        elif event < 28:
            estop = event == 20
            bench.gate.hear_estop(estop, bench.now)
        elif event < 36:
            bench.sends_permits = event > 28
        elif event < 50 and not bench.grant_id:
            bench.press_enable()
            armed = True
        elif event == 50:
            bench.grant_id = 0
        bench.output.interlock.hear_hold(held, 0.0, bench.now)
        if bench.sends_permits:
            grant_age = 0.0 if bench.grant_id else -math.inf
        else:
            grant_age += TICK
        is_disabled = bench.sends_permits and not bench.grant_id
        armed &= not (estop or is_disabled or grant_age > 0.41)
        bench.run(TICK)
        if bench.current_ma:
            assert armed
            assert held
    bursts, pauses = spans(bench)
    assert len(bursts) >= 3
    assert max(bench.currents) <= 20
    assert max(bursts) <= 1
    assert min(pauses) >= 0.5
    assert sum(bench.currents) * TICK * 300e-6 * 50 <= 1.2


def test_only_a_request_that_never_gave_current_is_a_refusal(stimulator):
    bench = stimulator(interlock="hold").enable()
    for is_held in (False, True):
        bench.want().run(0.2)
        bench.output.interlock.hear_hold(is_held, 0.0, bench.now)
        bench.run(1)
        bench.want(0).run(0.1)
        assert bench.output.refusals == ["the dead-man switch (hold-to-run) is not held"]
