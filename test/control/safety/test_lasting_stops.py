"""A stop holds the whole robot, is confirmed, and is not cleared too soon."""

import pytest
from commander_bench import STOPS, Bench, make_robot

from nirs_bci_control.safety.stop_requests import Buttons, Timeliness
from nirs_bci_sim.mock.arm import Point

CONTROLLER = "follow_joint_trajectory"


def test_the_lock_is_open_only_while_active_and_a_mental_stop_lasts_until_the_next_command():
    bench = Bench()
    assert bench.commander.is_locked
    assert not bench.activate().commander.is_locked
    assert bench.say("stop").run(1).say().run(60).commander.is_locked
    assert not bench.say("forward").say().commander.is_locked
    for change in (bench.supervisor.latch_estop, bench.supervisor.clear_estop):
        change(bench.now)
        assert bench.run(1).commander.is_locked
    assert not bench.activate().commander.is_locked


@pytest.mark.parametrize("stop", STOPS)
def test_every_stop_cancels_other_clients_goals(stop):
    bench = Bench(make_robot(base={"cancels": ["navigate"]})).activate()
    for name in (CONTROLLER, "navigate"):
        bench.servers[name].begin()
    STOPS[stop](bench)
    assert bench.commander.robot_stop.is_stopping
    bench.run(0.15)
    assert not bench.servers[CONTROLLER].running + bench.servers["navigate"].running
    assert not bench.commander.robot_stop.is_stopping


def test_moving_the_arm_cancels_the_goal_that_it_replaces_and_driving_cancels_none():
    bench = Bench(make_robot(base={"cancels": ["navigate"]})).activate()
    for name in (CONTROLLER, "navigate"):
        bench.servers[name].begin()
    assert bench.say("forward").run(1).servers[CONTROLLER].running
    assert not bench.say("turn_left").run(0.15).servers[CONTROLLER].running
    assert bench.servers["navigate"].running


@pytest.mark.parametrize("stop", STOPS)
@pytest.mark.parametrize("mood", ["refuses_to_cancel", "ignores_cancel"])
def test_a_goal_that_is_not_cancelled_shows_and_keeps_the_outputs_off(stop, mood):
    bench = Bench().activate()
    controller = bench.servers[CONTROLLER]
    setattr(controller, mood, True)
    controller.begin()
    STOPS[stop](bench)
    assert f"{CONTROLLER} has not cancelled its goal" in bench.run(1.2).supervisor.reason
    assert bench.state in ("fault", "estop")
    setattr(controller, mood, False)
    assert not bench.run(0.5).servers[CONTROLLER].running


def test_a_trajectory_or_goal_that_is_sent_during_a_latched_stop_does_not_run():
    bench = Bench()
    bench.supervisor.latch_estop(bench.now)
    bench.run(5).arm.follow(["lift", "turn"], [Point(2.0, [1.0, 0.0])], 0.0, bench.now)
    bench.servers[CONTROLLER].begin()
    assert max(bench.run(0.05).arm.positions["lift"] for _ in range(60)) <= 0.03
    assert not bench.servers[CONTROLLER].running
    bench.supervisor.clear_estop(bench.now)
    assert not bench.run(2).values("positions", bench.now - 1.9)


def test_a_held_arm_settles_and_does_not_move_when_the_stop_is_cleared():
    bench = Bench().activate().say("raise_arm").run(1)
    bench.supervisor.latch_estop(bench.now)
    bench.arm.positions["lift"] += 0.02  # It had moved on since its last report.
    held = dict(bench.run(2).arm.positions)
    bench.supervisor.clear_estop(bench.now)
    assert bench.run(2).arm.positions == held


def test_an_arm_that_is_moved_by_hand_during_a_latched_stop_is_not_pulled_back():
    bench = Bench()
    bench.supervisor.latch_estop(bench.now)
    bench.run(1).arm.is_active = False
    for step in range(80):
        bench.run(0.05).arm.positions["lift"] = step / 100
    bench.arm.is_active = True
    assert bench.run(3).arm.positions["lift"] >= 0.79 - 0.125


@pytest.mark.parametrize("stop", STOPS)
def test_a_switch_that_refuses_to_go_off_is_asked_again_and_is_a_fault(stop):
    bench = Bench().activate().say("turn_right").run(1)
    grip = bench.servers["grip"]
    assert grip.is_on
    grip.refusals = 1
    STOPS[stop](bench)
    assert "grip has not been switched back: jammed" in bench.run(0.1).supervisor.reason
    assert not bench.run(0.5).servers["grip"].is_on
    assert bench.state in ("fault", "estop")
    assert not bench.commander.robot_stop.is_stopping


def test_a_hung_server_is_sent_one_call_and_its_undoing_and_blocks_the_enabling():
    bench = Bench().activate()
    grip = bench.servers["grip"]
    grip.hangs = True
    for _ in range(3):
        bench.say("turn_right").run(0.15).say().run(0.15)
    assert "grip has not been switched back" in bench.run(1).supervisor.reason
    bench.supervisor.enable(bench.now)
    assert bench.run(0.1).say("turn_right").run(3).state == "fault"
    sent = [value for _, value in bench.values("call")]
    assert sent == [True] + [False] * (len(sent) - 1)
    grip.hangs = False
    assert bench.run(0.1).servers["grip"].is_on is False
    bench.activate()


def test_an_on_that_overtakes_its_off_is_undone_again():
    bench = Bench().activate()
    grip = bench.servers["grip"]
    bench.say("turn_right").say()
    grip.queue.reverse()
    assert bench.run(0.2).servers["grip"].is_on is False


def test_triggers_do_not_queue_at_a_hung_server_and_its_silence_is_a_fault():
    bench = Bench(make_robot(forward={"trigger": "beep"})).activate()
    bench.servers["beep"].hangs = True
    for _ in range(3):
        bench.say("forward").run(1).say().run(1)
    assert (bench.state, len(bench.values("call"))) == ("active", 1)
    assert "beep did not answer" in bench.run(25).supervisor.reason


def test_a_call_waits_for_the_switch_that_it_follows():
    opening = {"set_bool": {"service": "grip"}, "mode": "step"}
    bench = Bench(make_robot(forward=opening)).activate().say("turn_right").run(1).say("forward")
    assert [value for _, value in bench.run(1).values("call")] == [True, False, True]


@pytest.mark.parametrize("period", [0.05, 1.0, 1.9])
def test_a_button_that_repeats_counts_as_down_until_it_has_missed_a_repeat(period):
    buttons = Buttons()
    for turn in range(3):
        for copy in (0.0, 0.001):  # Two subscriptions hear each true.
            buttons.press(10 + turn * period + copy)
    assert 1.1 * period < buttons.held_until - buttons.pressed_at <= 3


def stamp(seconds):
    return round(seconds * 1e9)


def test_requests_that_a_stalled_link_delivers_together_are_all_refused():
    timeliness = Timeliness(0.5)
    assert not timeliness.refusal(stamp(999.9), 1000.0)
    for sent in (1001, 1001.1, 1005, 1020):
        timeliness.note_peer("console", stamp(1000), 1000.0)
        timeliness.note_peer("console", stamp(sent), 1026.0)
        assert "s old" in timeliness.refusal(stamp(sent), 1026.0)


@pytest.mark.parametrize("skew", [-3600, 3600])
def test_a_clock_that_differs_is_learnt_from_a_peer_or_from_a_second_request(skew):
    timeliness = Timeliness(0.5)
    assert "ask again" in timeliness.refusal(stamp(9000 + skew), 9000.0)
    assert not timeliness.refusal(stamp(9003 + skew), 9003.05)
    timeliness.note_peer("console", stamp(9100 + skew), 9100.0)
    assert not timeliness.refusal(stamp(9200 + skew), 9200.1)
    assert timeliness.refusal(stamp(9300 + skew), 9325.0)
