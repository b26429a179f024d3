import math

import pytest
from commander_bench import Bench, make_robot
from commander_servers import ABORTED, CANCELED

from nirs_bci_core.goal_failures import Failure, failure_of

NAVIGATOR = "navigate_to_pose"
ABORT = "navigate_to_pose aborted the goal"
COMMANDS = {
    "kitchen": {"title": "The kitchen", "go_to": "kitchen"},
    "quick": {"go_to": "sofa", "duration": 2},
    "fetch": {"sequence": ["kitchen", {"pose": "up"}, "turn_right", {"go_to": "sofa"}]},
}


@pytest.fixture
def bench():
    return Bench(make_robot(**COMMANDS)).activate()


def report(bench):
    return bench.values("report")[-1]


def test_a_goal_is_sent_once_outlives_rest_and_tells_its_progress_and_result(bench):
    navigator = bench.say("kitchen").run(1).say().run(60).servers[NAVIGATOR]
    [(_, goal)] = bench.values("goal")
    assert goal["pose"]["header"] == {"frame_id": "map"}
    assert goal["pose"]["pose"]["position"] == {"x": 3, "y": 1}
    assert goal["pose"]["pose"]["orientation"] == {"z": math.sin(0.75), "w": math.cos(0.75)}
    navigator.give_feedback(distance_remaining=2.34)
    assert report(bench.run(0.6))[1:] == ("kitchen", "The kitchen", "running", 1, 1, "2.3 m to go")
    navigator.end()
    assert report(bench.run(0.1)).state == "succeeded"
    assert not bench.guarded_goals


def test_a_command_that_is_still_held_does_not_start_its_goal_again(bench):
    bench.say("kitchen").run(1).servers[NAVIGATOR].end()
    assert len(bench.run(5).values("goal")) == 1


def test_only_stop_is_taken_while_a_goal_runs_and_its_cancel_is_confirmed(bench):
    bench.say("kitchen").run(1).say("forward").run(1).say("quick").run(1)
    assert (len(bench.values("goal")), bench.values("velocity")) == (1, [])
    assert report(bench.say("stop")).state == "cancelling"
    assert report(bench.run(0.2)).state == "cancelled"
    assert (bench.state, bench.servers[NAVIGATOR].running) == ("active", [])


def test_a_goal_waits_until_the_repeats_of_a_stop_are_over(bench):
    bench.say("raise_arm").run(0.5).say("kitchen").run(2)
    [sent_at] = [each.at for each in bench.sent if each.kind == "goal"]
    assert not bench.values("positions", sent_at)
    assert bench.servers[NAVIGATOR].running


def test_a_sequence_runs_its_steps_in_turn_whatever_their_kind(bench):
    navigator = bench.say("fetch").run(1).say().run(5).servers[NAVIGATOR]
    assert bench.arm.positions["lift"] == 0
    navigator.end()
    assert (report(bench.run(1)).step, bench.values("call")) == (2, [])
    assert bench.run(3).arm.positions["lift"] == pytest.approx(1)
    assert (bench.values("call"), len(bench.values("goal"))) == ([("grip", True)], 2)
    navigator.end()
    assert report(bench.run(0.1))[3:6] == ("succeeded", 4, 4)


@pytest.mark.parametrize(
    ("status", "result", "words"),
    [
        (ABORTED, {"error_msg": "flat"}, f"it did not work ({ABORT}: flat)"),
        (ABORTED, {"error_code": 208}, f"there is no way to get there ({ABORT}: error code 208)"),
        (ABORTED, {"error_code": 105}, f"the way is blocked ({ABORT}: error code 105)"),
        (CANCELED, {}, "someone else took over (the goal of navigate_to_pose was cancelled)"),
    ],
)
def test_a_step_that_fails_is_told_of_and_ends_the_sequence(bench, status, result, words):
    bench.say("fetch").run(1).servers[NAVIGATOR].end(status, **result)
    assert report(bench.run(10))[3:] == ("failed", 1, 4, words)
    assert (bench.state, bench.arm.positions["lift"]) == ("active", 0)


def test_a_rejected_goal_fails(bench):
    bench.servers[NAVIGATOR].rejects = True
    assert report(bench.say("fetch").run(1)).detail.endswith("rejected the goal)")


def test_an_overdue_goal_is_cancelled_and_fails(bench):
    told = report(bench.say("quick").run(2.5))
    assert (told.state, told.detail) == ("failed", "it took too long (overdue after 2 s)")
    assert not bench.servers[NAVIGATOR].running


@pytest.mark.parametrize("seconds", [0.5, 20])
def test_a_goal_that_a_hung_server_takes_after_the_stop_is_cancelled(bench, seconds):
    navigator = bench.servers[NAVIGATOR]
    navigator.hangs = True
    bench.say("kitchen").say("stop").run(seconds)
    assert report(bench).state == "cancelling"
    navigator.queue.reverse()  # Its cancels come first, and find no such goal.
    navigator.hangs = False
    assert list(bench.run(0.3).servers[NAVIGATOR].goals.values()) == [CANCELED]
    assert report(bench).state == "cancelled"


def test_an_overdue_goal_is_not_called_over_while_its_server_is_still_cancelling_it(bench):
    bench.servers[NAVIGATOR].ignores_cancel = True
    assert report(bench.say("quick").run(4)).state == "cancelling"
    assert (bench.state, len(bench.guarded_goals)) == ("fault", 1)


def test_a_goal_that_went_with_a_restarted_server_counts_as_cancelled(bench):
    bench.say("kitchen").run(1).servers[NAVIGATOR].goals.clear()
    assert report(bench.say("stop").run(0.5)).state == "cancelled"
    assert bench.run(2).state == "active"


def test_a_goal_that_another_clients_replaces_is_told_of_as_that(bench):
    navigator = bench.say("kitchen").run(1).servers[NAVIGATOR]
    [ours] = navigator.running
    navigator.begin()
    navigator.end(ABORTED, goals=[ours])
    assert failure_of(report(bench.run(0.5)).detail) is Failure.TAKEN_OVER


def forget_and_take_another(navigator):
    navigator.goals.clear()
    navigator.begin()
    navigator.end()


def start_anew(navigator):
    navigator.news.pop(navigator.goals.popitem()[0]).status = 0


@pytest.mark.parametrize("lose", [forget_and_take_another, start_anew])
def test_a_lost_goal_is_a_fault_and_the_next_one_runs(bench, lose):
    lose(bench.say("fetch").run(1).say().servers[NAVIGATOR])
    assert "has lost our goal" in bench.run(1.5).supervisor.reason
    assert (bench.state, report(bench).state) == ("fault", "failed")
    assert bench.activate().say("kitchen").run(1).servers[NAVIGATOR].running


def test_a_goal_that_is_not_answered_is_a_fault(bench):
    bench.servers[NAVIGATOR].hangs = True
    assert "navigate_to_pose did not answer" in bench.say("kitchen").run(1.2).supervisor.reason


def test_a_result_that_is_lost_is_taken_from_the_status(bench):
    navigator = bench.say("kitchen").run(1).servers[NAVIGATOR]
    navigator.news.clear()
    navigator.end()
    assert (report(bench.run(1.2)).state, bench.state) == ("succeeded", "active")


@pytest.mark.parametrize(
    ("step", "state"),
    [
        ({"velocity": {"linear": 0.1}, "duration": 1.5}, "failed"),
        ({"jog": {"turn": 0.1}, "duration": 1.5}, "failed"),
        ({"pose": "up"}, "succeeded"),
    ],
)
def test_a_step_that_a_dropout_cuts_short_does_not_succeed(step, state):
    bench = Bench(make_robot(move={"sequence": [step]})).run(5).activate().say("move").run(1)
    bench.alive.remove("decoder")
    bench.run(0.6).alive.add("decoder")
    assert (bench.run(4).state, report(bench).state) == ("active", state)
    assert (failure_of(report(bench).detail) is Failure.INTERRUPTED) == (state == "failed")
    assert (bench.arm.positions["lift"] == 1) == (state == "succeeded")


def test_the_guard_knows_of_a_goal_before_it_is_sent_and_its_loss_cancels_the_goal(bench):
    send, known = bench.send_goal, []
    bench.send_goal = lambda *call: (known.append(bench.guarded_goals), send(*call))
    assert len(bench.say("kitchen").values("goal")) == len(known[0]) == 1
    bench.run(1).alive.remove("guard")
    assert (bench.run(0.2).state, bench.servers[NAVIGATOR].running) == ("fault", [])
