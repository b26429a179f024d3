"""What the guard is told, and what it does when the commander falls silent."""

from types import SimpleNamespace

import pytest
from commander_bench import Bench

from nirs_bci_control.actions.wiring import Call, RosAction, Service, Topic
from nirs_bci_control.safety.canceller import EVERY_GOAL, cancel_call
from nirs_bci_control.safety.guard import GuardDuties

OFF = Call(Service("grip", "std_srvs/srv/SetBool"), {"data": False})
CANCEL_ALL = cancel_call(RosAction("follow_waypoints"), EVERY_GOAL)
ZERO = (Topic("cmd_vel", "geometry_msgs/msg/Twist"), {})


class Wires:
    def __init__(self, **answer):
        self.sent, self.answer, self.is_there = [], SimpleNamespace(**answer), True

    def publish(self, *message):
        self.sent.append(message)

    def call(self, service, fields, on_answer):
        self.sent.append((service, fields))
        on_answer(self.answer)

    def reaches(self, _end):
        return self.is_there


def run(duties, start, seconds):
    for turn in range(round(seconds / 0.05)):
        duties.advance(start + 0.05 * turn)
    return duties.is_over(start + seconds)


@pytest.mark.parametrize(
    ("order", "refusal", "confirmation"),
    [
        (OFF, {"success": False}, {"success": True}),
        (CANCEL_ALL, {"return_code": 0, "goals_canceling": [1]}, {"goals_canceling": []}),
    ],
)
def test_the_guard_acts_on_silence_and_repeats_until_confirmed(order, refusal, confirmation):
    wires = Wires(**refusal)
    duties = GuardDuties(0.4, wires)
    duties.hear([order], 10.0)
    assert (run(duties, 10.0, 0.35), wires.sent) == (False, [])
    assert (run(duties, 10.45, 0.05), wires.sent) == (False, [order])
    duties.hear_end(10.5)
    assert (run(duties, 10.5, 5), len(wires.sent) > 15) == (False, True)
    wires.is_there = False
    assert duties.is_over(15.5)
    wires.is_there = True
    vars(wires.answer).update(confirmation)
    assert (run(duties, 15.5, 0.5), duties.unconfirmed) == (True, [])


def test_zeros_and_cancels_go_on_for_a_while_since_a_goal_may_start_another():
    wires = Wires(return_code=0, goals_canceling=[])
    duties = GuardDuties(0.4, wires)
    duties.hear([CANCEL_ALL, ZERO], 10.0)
    duties.hear_end(10.0)
    assert (run(duties, 10.0, 1.5), run(duties, 11.5, 1)) == (False, True)
    assert wires.sent.count(ZERO) > 30
    assert wires.sent.count(CANCEL_ALL) > 6


def test_the_guard_has_a_zero_before_the_base_moves_and_no_orders_while_the_outputs_are_off():
    bench, known = Bench(), []
    bench.add_server("follow_waypoints")
    assert not bench.run(1).last_calls
    assert CANCEL_ALL in bench.activate().run(0.05).last_calls
    bench.publish = lambda *_: known.extend(bench.last_calls)
    bench.say("forward")
    assert (bench.robot.base.output, bench.robot.base.message(0, 0)) in known
    bench.supervisor.disable("on request", bench.now)
    assert not bench.run(1).last_calls
