"""No order of events gives output while disabled, or past a limit.

What is allowed is worked out here from the events alone, never from the commander's own state.
"""

import math

from commander_bench import Bench, make_robot
from commander_servers import ABORTED, SUCCEEDED
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from nirs_bci_control.safety.watchdogs.decoder import Heard
from nirs_bci_core.labels import COMMANDS
from nirs_bci_core.origin import Origin

SLACK = 1e-9
SOURCES = ("decoder", "joints", "odometry", "nodes", "clock")
BAD_NEWS = (
    {"fault": "poor signal"},
    {"warming_up": True},
    {"lag": 0.7},
    {"lag": math.nan},
    {"lag": -1.0},
    {"origin": Origin.REPLAYED},
    {"origin": Origin.UNKNOWN},
)
ACTIONS = (
    {},
    {"forward": {"velocity": {"linear": -0.3, "angular": 0.6}, "mode": "step", "duration": 1}},
    {"forward": {"jog": {"turn": -0.4}}, "back": {"jog": {"turn": 0.4, "lift": -0.5}}},
    {"back": {"velocity": {"linear": -0.3}}, "turn_left": {"pose": "up", "mode": "step"}},
    {"forward": {"go_to": "kitchen"}, "back": {"go_to": "sofa", "duration": 1}},
    {"forward": {"sequence": [{"pose": "up"}, {"go_to": "sofa", "duration": 2}, {"pose": "down"}]}},
)
MOODS = ("hangs", "refuses_to_cancel", "ignores_cancel", "rejects")


class CheckedBench(Bench):
    """Judges each message as it is sent."""

    may_move = False
    velocity, velocity_at = (0.0, 0.0), 0.0

    def step(self):
        if "joints" in self.alive:
            self.arm.advance(self.now)
            self.earlier, self.measured = (
                getattr(self, "measured", []),
                [*self.arm.positions.values()],
            )
        super().step()
        if navigator := self.servers.get("navigate_to_pose"):
            assert set(navigator.running) <= self.guarded_goals

    def record(self, kind, value):
        getattr(self, f"check_{kind}")(value)
        super().record(kind, value)

    def check_velocity(self, velocity):
        limits = ((0.3, 0.5), (0.6, 1.5))
        for new, old, (speed, acceleration) in zip(velocity, self.velocity, limits, strict=True):
            assert abs(new) <= speed
            if any(velocity):
                assert self.may_move
                assert abs(new - old) <= acceleration * (self.now - self.velocity_at) + SLACK
        self.velocity, self.velocity_at = velocity, self.now

    def check_positions(self, positions):
        if positions in (self.measured, self.earlier, *self.values("positions")[-1:]):
            return  # A hold, or its repeat.
        self.arm.advance(self.now)
        if math.dist(positions, self.arm.positions.values()) < 1e-6:
            return  # A hold where the arm has got to since it was measured.
        assert self.may_move
        for position, measured, joint in zip(
            positions, self.measured, self.robot.arm.joints.values(), strict=True
        ):
            assert joint.min - SLACK <= position <= joint.max + SLACK
            assert abs(position - measured) <= joint.max_speed * 0.25 + SLACK

    def check_stimulation(self, request):
        assert request[1] in ((0, 8) if self.may_move else (0,))

    def check_call(self, call):
        assert self.may_move or call == ("grip", False)

    def check_goal(self, _goal):
        assert self.may_move
        assert not self.servers["navigate_to_pose"].running

    def check_report(self, report):
        if report.state in ("succeeded", "cancelled"):
            assert not self.servers["navigate_to_pose"].running

    def check_permit(self, permit):
        assert self.may_move or permit[0] != "active"


class AnyOrder(RuleBasedStateMachine):
    @initialize(
        arm_type=st.sampled_from(["joint_trajectory", "forward_position"]),
        actions=st.sampled_from(ACTIONS),
    )
    def start(self, arm_type, actions):
        self.bench = CheckedBench(make_robot(arm_type, **actions))
        self.bench.sim_time = 10.0
        self.bench.run(0.2)
        self.enabled = self.estop = False

    def withdraw(self):
        self.enabled = self.bench.may_move = False

    def strike(self):
        """A fault latches only if the outputs were on. Otherwise an enabling may go on waiting."""
        if self.bench.state == "active":
            self.withdraw()

    def expect_rest(self):
        self.bench.may_move |= self.enabled and self.bench.heard.is_rest

    def assert_stopped(self):
        bench = self.bench
        assert not any(bench.velocity)
        assert not any(current for _, current, _ in bench.values("stimulation")[-1:])
        assert ("grip", True) not in bench.values("call")[-1:]
        assert all(report.state != "running" for report in bench.values("report")[-1:])

    def has_navigator(self):
        return "navigate_to_pose" in self.bench.servers

    @precondition(has_navigator)
    @rule(status=st.sampled_from([SUCCEEDED, ABORTED]))
    def goal_ends(self, status):
        self.bench.servers["navigate_to_pose"].end(status)

    @precondition(has_navigator)
    @rule(mood=st.sampled_from(MOODS), command=st.sampled_from(COMMANDS), by_estop=st.booleans())
    def navigator_misbehaves_through_a_stop(self, mood, command, by_estop):
        navigator = self.bench.servers["navigate_to_pose"]
        setattr(navigator, mood, True)
        self.say(command, 0.5)
        self.set_estop(True) if by_estop else self.disable()
        self.wait(1.2)
        assert not navigator.running or "has not cancelled" in self.bench.supervisor.reason
        setattr(navigator, mood, False)
        self.wait(0.5)
        assert not navigator.running

    @rule()
    def enable(self):
        self.bench.may_move = False
        refusal = self.bench.supervisor.enable(self.bench.now)
        assert refusal or not self.estop
        self.enabled = not refusal
        self.assert_stopped()

    @precondition(lambda self: not self.bench.may_move)
    @rule(command=st.sampled_from(COMMANDS))
    def recover_and_move(self, command):
        self.set_estop(False)
        self.wait(0.5)
        self.enable()
        self.say("", 0.05)
        self.say(command, 1.5)

    @rule(command=st.sampled_from(["", *COMMANDS, "fly"]), seconds=st.sampled_from([0, 0.1, 1, 3]))
    def say(self, command, seconds):
        self.bench.may_move |= self.enabled and not command
        self.bench.say(command)
        if command in ("stop", "fly"):
            self.assert_stopped()
        self.wait(seconds)

    @rule(seconds=st.sampled_from([0.05, 0.5, 2]))
    def wait(self, seconds):
        if seconds:
            self.expect_rest()
        self.bench.run(seconds)

    @rule()
    def disable(self):
        self.withdraw()
        self.bench.supervisor.disable("on request", self.bench.now)
        self.assert_stopped()

    @rule(pressed=st.booleans())
    def set_estop(self, pressed):
        self.estop = pressed
        if pressed:
            self.withdraw()
        supervisor = self.bench.supervisor
        (supervisor.latch_estop if pressed else supervisor.clear_estop)(self.bench.now)

    @rule(news=st.sampled_from(BAD_NEWS), command=st.sampled_from(["", "forward", "back"]))
    def hear_bad_news(self, news, command):
        self.strike()
        heard = Heard(command, command or "rest", decoding_id=self.bench.heard.decoding_id)
        self.bench.commander.hear(heard._replace(**news), self.bench.now)
        self.assert_stopped()

    @rule()
    def decoding_restarts(self):
        self.strike()
        self.expect_rest()
        self.bench.heard = self.bench.heard._replace(decoding_id=self.bench.heard.decoding_id + 1)
        self.bench.commander.hear(self.bench.heard, self.bench.now)
        self.assert_stopped()

    @rule(source=st.sampled_from(SOURCES))
    def fall_silent(self, source):
        was_active = self.bench.state == "active"
        self.bench.alive.remove(source)
        self.wait(3.45 if source in ("decoder", "odometry") else 0.55)
        assert not any(self.bench.velocity)
        self.wait(0.25 if source == "decoder" else 0)
        self.assert_stopped()
        if was_active:
            self.withdraw()
        self.bench.alive.add(source)

    @rule(command=st.sampled_from(["", "forward", "stop"]))
    def data_drops_out(self, command):
        self.bench.alive.remove("decoder")
        self.bench.run(0.55).alive.add("decoder")
        self.say(command, 0.1)

    @rule(seconds=st.sampled_from([0.45, 5]))
    def freeze(self, seconds):
        self.strike()
        self.expect_rest()
        self.bench.now += seconds
        self.bench.step()
        self.assert_stopped()

    @rule()
    def output_node_restarts(self):
        self.strike()
        self.bench.change_beat(instance_id=self.bench.beats[0].instance_id + 1)
        self.bench.commander.note_heartbeat(self.bench.beats[0], self.bench.now)
        self.assert_stopped()

    def teardown(self):
        if hasattr(self, "bench"):
            self.withdraw()
            self.bench.commander.close(self.bench.now)
            self.assert_stopped()
            began, ended = (
                sorted(each.command for each in self.bench.causes if each.event == event)
                for event in ("command began", "command ended")
            )
            assert [command for command in began if command != "stop"] == ended
            assert all(each.cause and each.source for each in self.bench.causes)


TestAnyOrder = AnyOrder.TestCase
TestAnyOrder.settings = settings(max_examples=150, stateful_step_count=30)
