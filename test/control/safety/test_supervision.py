import math

import pytest
from commander_bench import Bench, make_robot, only

from nirs_bci_control.safety.watchdogs.decoder import Heard
from nirs_bci_control.safety.watchdogs.peers import Heartbeat, Listeners
from nirs_bci_core.diagnosis import Level
from nirs_bci_core.labels import UNDECIDED
from nirs_bci_core.origin import Origin

STILL = (0.0, 0.0)
ROBOT = {b"1": "/robot"}


@pytest.fixture
def driving():
    bench = Bench()
    bench.commander.note_listeners("/cmd_vel", Listeners(nodes=ROBOT), bench.now)
    bench.sim_time = 50.0
    bench.run(0.2).activate().say("forward").run(1)
    assert bench.values("velocity")[-1] == (0.3, 0.1)
    return bench


def test_nothing_but_permits_is_sent_until_enabled():
    bench = Bench().say("forward").run(1).say("raise_arm").run(1).say("stop")
    assert {each.kind for each in bench.sent} == {"permit"}
    assert set(bench.values("permit")) == {("disabled", "not enabled yet", 0)}


@pytest.mark.parametrize(
    "heard",
    [
        Heard(command="forward", label="sums"),
        Heard(label="an unmapped task"),
        Heard(label=UNDECIDED),
        Heard(command="forward", label="rest"),  # A menu's move.
        Heard(warming_up=True),
        Heard(fault="poor signal"),
        Heard(origin=Origin.REPLAYED),
        Heard(origin=Origin.UNKNOWN),
        Heard(lag=0.6),
    ],
    ids=str,
)
def test_enabling_waits_for_a_true_rest(heard):
    bench = Bench()
    bench.heard = heard
    bench.supervisor.enable(bench.now)
    assert bench.run(10).state == "waiting"
    assert not bench.values("velocity")
    bench.heard = Heard()
    assert bench.run(0.1).state == "active"


def test_an_effort_that_spans_the_end_of_the_warm_up_moves_nothing_until_a_rest():
    bench = Bench().say(label=UNDECIDED, warming_up=True)
    bench.supervisor.enable(bench.now)
    bench.run(1).say(label=UNDECIDED, warming_up=False).run(0.8).say("forward").run(2)
    assert (bench.state, bench.values("velocity")) == ("waiting", [])
    assert bench.say().say("forward").run(1).values("velocity")[-1] == (0.3, 0.1)


def test_undecided_ends_a_held_command_in_good_order_and_is_no_fault(driving):
    driving.say(label=UNDECIDED).run(0.1)
    assert 0 < driving.values("velocity")[-1][0] < 0.3
    assert (driving.run(1).values("velocity")[-1], driving.state) == (STILL, "active")
    assert driving.say("forward").run(1).values("velocity")[-1] == (0.3, 0.1)


def test_a_rest_that_was_sent_before_the_enabling_does_not_count():
    bench = Bench()
    bench.supervisor.enable(bench.now)
    assert bench.say(lag=0.2).state == "waiting"


@pytest.mark.parametrize(("seconds", "state"), [(110, "active"), (130, "disabled")])
def test_enabling_before_any_data_waits_for_two_minutes(seconds, state):
    bench = Bench()
    bench.alive.remove("decoder")
    bench.run(5).supervisor.enable(bench.now)
    assert bench.run(seconds).say().state == state


def test_a_request_that_lay_in_a_frozen_commanders_queue_does_not_enable_it():
    bench = Bench()
    bench.now += 600
    assert "frozen" in bench.run(0.05).supervisor.enable(bench.now)
    assert bench.run(1).state == "disabled"


def test_a_robot_that_joins_a_recorder_does_not_meet_a_held_command():
    bench = Bench()
    listen()(bench)
    listen(nodes=ROBOT)(bench.activate().say("forward"))
    assert "began to listen" in bench.supervisor.reason
    assert bench.values("velocity")[-1] == STILL


def test_silence_is_a_fault_while_waiting_once_data_has_flowed():
    bench = Bench().say(warming_up=True)
    bench.supervisor.enable(bench.now)
    bench.alive.remove("decoder")
    assert bench.run(1).state == "fault"


def test_each_enabling_stops_the_robot_and_makes_a_new_grant(driving):
    before = driving.supervisor.grant_id
    driving.supervisor.enable(driving.now)
    assert driving.supervisor.grant_id not in (0, before)
    assert driving.values("velocity")[-1] == STILL


def listen(**listeners):
    return lambda b: b.commander.note_listeners("/cmd_vel", Listeners(**listeners), b.now)


FAULTS = {
    "poor signal": lambda b: b.say(fault="poor signal"),
    "afresh": lambda b: b.say("forward", decoding_id=2),
    "warming up": lambda b: b.say(warming_up=True),
    "late": lambda b: b.say("forward", lag=0.51),
    "s late": lambda b: b.say("forward", lag=math.nan),
    "simulated data": lambda b: b.say("forward", origin=Origin.SIMULATED),
    "no data": lambda b: b.alive.remove("decoder"),
    "stale": lambda b: b.alive.remove("joints"),
    "not finite": lambda b: b.report_joints(["lift"], [math.inf], 0.0, b.now),
    "odometry": lambda b: b.alive.remove("odometry"),
    "paused": lambda b: b.alive.remove("clock"),
    "fell silent": lambda b: b.alive.remove("nodes"),
    "stimulator: electrode": lambda b: b.change_beat(fault="electrode"),
    "node restarted": lambda b: b.change_beat(instance_id=9),
    "stopped listening": listen(nodes={b"2": "/other"}),
    "/cmd_vel, restarted": listen(nodes=ROBOT | {b"2": "/robot"}),
    "console that enabled": lambda b: b.commander.note_heartbeat(
        Heartbeat("console", 7, active=True), b.now - 1
    ),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_stops_within_half_a_second_of_its_due_time_and_latches(driving, reason):
    healthy = set(driving.alive), list(driving.beats)
    FAULTS[reason](driving)
    assert driving.run(0.55).values("velocity")[-1] == STILL
    assert driving.run(0.25 if reason == "no data" else 0).state == "fault"
    assert reason in driving.supervisor.reason
    assert driving.commander.diagnose(driving.now).level is Level.ERROR

    repaired = driving.now
    driving.alive, driving.beats = healthy
    driving.heard = Heard(decoding_id=driving.heard.decoding_id)
    listen(nodes=ROBOT)(driving)
    driving.run(2).say("forward").run(2)
    assert set(driving.values("velocity", repaired)) <= {STILL}
    assert driving.activate().say("forward").values("velocity")[-1] != STILL


def test_after_a_backward_clock_jump_the_commander_faults_and_then_works_on(driving):
    """https://github.com/ros/ros_comm/issues/1396: a throttle went silent once a bag looped."""
    driving.sim_time = 1.0
    assert driving.run(0.05).values("permit")[-1] == ("fault", "/clock jumped backwards", 0)
    jumped = driving.run(0.5).now
    driving.activate().say("forward").run(1)
    assert len([each for each in driving.values("velocity", jumped) if each != STILL]) == 21
    assert len(driving.values("permit", jumped)) > 20


def test_joint_states_that_repeat_their_stamp_are_stale(driving):
    driving.alive.remove("joints")
    for _ in range(14):
        driving.report_joints(["lift", "turn"], [0.0, 0.0], 5.0, driving.now)
        driving.run(0.05)
    assert "stale" in driving.supervisor.reason


def test_two_decoders_are_named_and_keep_the_outputs_waiting(driving):
    for turn in range(100):
        driving.say(decoding_id=2 - turn % 2).run(0.05)
        if turn == 5:
            driving.supervisor.enable(driving.now)
        assert driving.state != "active"
    assert "two decoders" in driving.supervisor.reason
    assert driving.run(4).state == "active"


def test_a_commander_that_was_frozen_acts_on_nothing_in_its_queue(driving):
    driving.now += 0.45
    woke = driving.now
    assert driving.say("forward").state == "fault"
    assert "frozen" in driving.supervisor.enable(driving.now)
    driving.say().say("forward").run(1)
    assert set(driving.values("velocity", woke)) == {STILL}
    driving.activate()


def test_a_commander_that_was_frozen_does_not_send_the_arm_back_to_queued_joint_states():
    bench = Bench().activate().say("raise_arm").run(0.5)
    bench.now += 2
    woke = bench.now
    bench.report_joints(["lift", "turn"], [0.26, 0.05], woke - 1.9, woke)
    assert not bench.run(1).values("positions", woke)


def test_an_emergency_stop_holds_until_it_is_cleared_and_the_outputs_are_enabled(driving):
    supervisor = driving.supervisor
    supervisor.latch_estop(driving.now)
    assert driving.values("velocity")[-1] == STILL
    supervisor.disable("on request", driving.now)
    assert "emergency stop" in supervisor.enable(driving.now)
    supervisor.clear_estop(driving.now)
    assert driving.say().run(1).state == "disabled"
    driving.activate()
    supervisor.clear_estop(driving.now)
    assert driving.state == "active"


def test_a_passive_subscriber_that_joins_and_leaves_is_no_fault(driving):
    listen(nodes=ROBOT | {b"2": "/plot"})(driving)
    listen(nodes={b"1": "/the robot's name, which discovery has only now learned"})(driving)
    assert driving.run(1).state == "active"


def test_a_console_that_gave_up_charge_may_fall_silent(driving):
    for active in (True, False):
        driving.commander.note_heartbeat(Heartbeat("console", 7, active=active), driving.now)
    assert driving.run(3).state == "active"


def test_the_grant_is_withheld_while_an_output_node_starts():
    bench = Bench()
    bench.change_beat(fault="waiting to hear from the commander")
    bench.run(0.1).supervisor.enable(bench.now)
    assert (bench.run(1).state, bench.supervisor.grant_id) == ("waiting", 0)
    bench.change_beat(fault="")
    assert bench.run(0.1).state == "active"
    assert bench.supervisor.grant_id


def test_an_enabling_does_not_lie_in_wait_for_a_failed_output_node():
    bench = Bench()
    bench.change_beat(fault="unplugged")
    bench.run(0.1).supervisor.enable(bench.now)
    assert bench.run(6).values("permit")[-1] == ("fault", "stimulator: unplugged", 0)


@pytest.mark.parametrize(
    ("settings", "only_stimulates", "dry_run", "state"),
    [
        ({}, True, True, "active"),
        ({}, True, False, "waiting"),
        ({}, False, True, "waiting"),
        ({"mock": True}, False, False, "active"),
        ({"allowed_origins": ("simulated",)}, False, False, "active"),
        ({"allowed_origins": ("live", "replayed")}, False, False, "waiting"),
    ],
)
def test_simulated_data_drives_only_mocks_dry_runs_and_what_allows_it(
    settings, only_stimulates, dry_run, state
):
    robot = only(make_robot(), "back", base=None, arm=None) if only_stimulates else make_robot()
    bench = Bench(robot, **settings)
    bench.change_beat(dry_run=dry_run)
    bench.say(origin=Origin.SIMULATED).run(0.1).supervisor.enable(bench.now)
    assert bench.run(0.2).state == state


def play(bench, gaps):
    for gap in gaps:
        bench.run(gap).say(bench.heard.command)


@pytest.mark.parametrize(
    "rhythm", [[0.1], [0.65], [0] * 8 + [0.9], [0] * 30 + [3.0], [0.1, 0.3, 0.2]], ids=str
)
def test_any_rhythm_is_no_fault_and_its_end_stops_half_a_second_past_due(rhythm):
    bench = Bench()
    bench.alive.remove("decoder")
    bench.say(decoding_id=2).activate().say("forward")
    play(bench, rhythm * round(20 / sum(rhythm)))
    assert bench.run(max(rhythm)).state == "active"
    assert STILL not in bench.values("velocity")
    assert bench.run(0.45).values("velocity")[-1] == STILL
    assert bench.run(0.25).state == "fault"


@pytest.mark.parametrize(("source", "outage"), [("decoder", 4), ("odometry", 2)])
def test_repeated_outages_never_become_a_rhythm(source, outage):
    bench = Bench()
    for _ in range(3):
        bench.alive.remove(source)
        bench.run(outage).alive.add(source)
        bench.run(1)
    bench.activate().say("forward").alive.remove(source)
    assert bench.run(0.55).values("velocity")[-1] == STILL
    assert bench.run(0.25).state == "fault"


@pytest.mark.parametrize(
    "hiccups", [[(2.0, 0.0)], [(2.0, 2.0), (2.0, 2.0)]], ids=["source", "relay"]
)
def test_earlier_hiccups_do_not_lengthen_the_time_to_stop(hiccups):
    bench = Bench().run(10)
    for pause, lag in hiccups:
        bench.alive.remove("decoder")
        bench.run(pause)
        for step in range(41 if lag else 1):
            bench.say(lag=max(0.0, lag - step * 0.05))
        bench.alive.add("decoder")
        bench.run(1)
    bench.activate().say("forward").alive.remove("decoder")
    assert bench.run(0.55).values("velocity")[-1] == STILL
    assert bench.run(0.25).state == "fault"
