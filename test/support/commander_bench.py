"""The commander without ROS, on a clock that the test turns, with a robot that has every part."""

import math
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import yaml
from commander_servers import GoalServer, SwitchServer

from nirs_bci_control.actions.wiring import RosAction, Topic
from nirs_bci_control.commander import Commander
from nirs_bci_control.commander_settings import CommanderSettings
from nirs_bci_control.robot.file import Robot
from nirs_bci_control.safety.watchdogs.decoder import Heard
from nirs_bci_control.safety.watchdogs.peers import Heartbeat
from nirs_bci_core.messages import set_stamp
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build
from nirs_bci_sim.mock.arm import MockArm, Point, start_positions

PARTS = """
base: {max_linear_speed: 0.3, max_angular_speed: 0.6, max_linear_acceleration: 0.5,
       may_drive_without_scan: true}
arm:
  joints: {lift: {min: 0, max: 1, max_speed: 0.5}, turn: {min: -0.4, max: 0.4, max_speed: 0.4}}
  poses: {down: {lift: 0}, up: {lift: 1, turn: 0.2}}
places: {kitchen: {x: 3, y: 1, yaw: 1.5}, sofa: {x: 0, y: 2}}
bursts: {biceps: {current_ma: 8}, triceps: {channel: 2, dry_run_current_ma: 5}}
commands:
  forward: {velocity: {linear: 0.3, angular: 0.1}}
  raise_arm: {pose: up, release_pose: down}
  turn_left: {jog: {turn: 0.2}}
  back: {stimulate: biceps, duration: 2}
  turn_right: {set_bool: {service: grip}}
"""
STOPS = {
    "emergency": lambda bench: bench.supervisor.latch_estop(bench.now),
    "mental": lambda bench: bench.say("stop"),
    "disabling": lambda bench: bench.supervisor.disable("on request", bench.now),
    "fault": lambda bench: bench.say(fault="poor signal"),
}


def make_robot(arm_type="joint_trajectory", base=None, **commands):
    parts = yaml.safe_load(PARTS)
    parts["base"] |= base or {}
    parts["arm"]["type"] = arm_type
    parts["commands"] |= commands
    return build(Robot, parts)


class Sent(NamedTuple):
    at: float
    kind: str
    value: Any


class Bench:
    """Everything around the commander works, until the test takes it out of `alive`."""

    def __init__(self, robot=None, **settings):
        self.robot = robot = robot or make_robot()
        self.now = 100.0
        self.sent = []
        self.arm = MockArm(start_positions(robot.arm)) if robot.arm else None
        self.heard = Heard()
        self.beats = [Heartbeat(kind, 1 + index) for index, kind in enumerate(robot.output_nodes)]
        self.sim_time = None
        self.alive = {"decoder", "joints", "odometry", "nodes", "clock"}
        self.alive |= {"scan", "guard", "listeners"}
        # What the lidar sees, from straight behind and anticlockwise.
        self.ranges = [math.inf] * 360
        self.servers = {
            each.name: GoalServer(self, each) if isinstance(each, RosAction) else SwitchServer(self)
            for each in robot.outputs
            if not isinstance(each, Topic)
        }
        self.scan_age = self.odometry_age = 0.0
        # The base's speed by our messages, and by anything else that drives it.
        self.speed = self.other_speed = 0.0
        self.last_calls, self.causes = [], []
        senders = self.send_permit, self.send_report, self, self.causes.append
        self.commander = Commander(robot, CommanderSettings(**settings), self, *senders)
        self.supervisor = self.commander.supervisor
        self.run(1)

    @property
    def state(self):
        return self.supervisor.state.value

    @property
    def guarded_goals(self):
        """The goals that the guard would cancel by their ids."""
        goals = (fields["goal_info"] for _, fields in self.last_calls if "goal_info" in fields)
        return {bytes(goal["goal_id"]["uuid"]) for goal in goals} - {bytes(16)}

    def run(self, seconds):
        period = 1 / self.robot.rate
        for _ in range(round(seconds / period)):
            self.now += period
            self.step()
        return self

    def step(self):
        commander, now = self.commander, self.now
        if self.arm:
            self.arm.advance(now)
            if "joints" in self.alive:
                self.report_joints(*zip(*self.arm.positions.items(), strict=True), now, now)
        if "odometry" in self.alive:
            self.report_odometry(now)
        if "scan" in self.alive:
            self.report_scan(now)
        for server in self.servers.values():
            server.step()
        for beat in self.beats if "nodes" in self.alive else ():
            commander.note_heartbeat(beat, now)
        if self.sim_time is not None and "clock" in self.alive:
            self.sim_time += 1 / self.robot.rate
        commander.tick(now, self.sim_time)
        if "decoder" in self.alive:
            commander.hear(self.heard, now)

    def report(self, key, message, now):
        for topic in self.robot.inputs:
            if topic.key == key:
                self.commander.note_input(topic, message, now)

    def report_odometry(self, now):
        linear = SimpleNamespace(x=self.other_speed or self.speed, y=0.0)
        twist = SimpleNamespace(linear=linear, angular=SimpleNamespace(z=0.0))
        header = SimpleNamespace(stamp=SimpleNamespace())
        message = SimpleNamespace(header=header, twist=SimpleNamespace(twist=twist))
        set_stamp(message.header.stamp, now - self.odometry_age)
        for key in ("base.odometry", "navigation.odometry"):
            self.report(key, message, now)

    def add_server(self, name):
        """One that the robot file does not name, and that discovery finds."""
        [action] = [each for each in self.commander.robot_stop.driving_actions if each.name == name]
        self.servers[name] = GoalServer(self, action)
        self.commander.robot_stop.note_server(action)
        return self.servers[name]

    def report_joints(self, names, positions, stamp, now):
        header = SimpleNamespace(stamp=SimpleNamespace())
        set_stamp(header.stamp, stamp)
        self.report(
            "arm.joint_states", SimpleNamespace(header=header, name=names, position=positions), now
        )

    def report_scan(self, now):
        header = SimpleNamespace(stamp=SimpleNamespace(), frame_id="base_link")
        set_stamp(header.stamp, now - self.scan_age)
        fan = {"angle_min": -math.pi, "angle_increment": math.tau / len(self.ranges)}
        scan = SimpleNamespace(header=header, ranges=self.ranges, range_min=0.1, range_max=8, **fan)
        self.report("base.scan.topic", scan, now)

    def say(self, command="", **fields):
        self.heard = self.heard._replace(
            **{"command": command, "label": command or "rest"} | fields
        )
        self.commander.hear(self.heard, self.now)
        return self

    def activate(self):
        assert not self.supervisor.enable(self.now)
        assert self.say().state == "active", self.supervisor.reason
        return self

    def change_beat(self, **fields):
        self.beats[0] = self.beats[0]._replace(**fields)

    def values(self, kind, since=0.0):
        return [each.value for each in self.sent if each.kind == kind and each.at >= since]

    def record(self, kind, value):
        self.sent.append(Sent(self.now, kind, value))

    def publish(self, topic, fields):
        if topic.key == "base.topic":
            twist = fields.get("twist", fields)
            self.speed = twist["linear"]["x"]
            self.record("velocity", (twist["linear"]["x"], twist["angular"]["z"]))
        elif topic.key == "arm.topic":
            self.move_arm(fields)
        elif topic.type != "nirs_bci_msgs/msg/Stimulation":
            self.record("message", (topic.name, fields))
        else:
            origin = Origin(fields["origin"])
            self.record("stimulation", (fields["channel"], fields["current_ma"], origin))

    def move_arm(self, fields):
        if self.robot.arm.type == "forward_position":
            self.record("positions", fields["data"])
            assert not self.arm.jump_to(fields["data"])
        else:
            (sent,) = fields["points"]
            self.record("positions", sent["positions"])
            point = Point(sent["time_from_start"]["nanosec"] / 1e9, sent["positions"])
            assert not self.arm.follow(fields["joint_names"], [point], 0.0, self.now)

    def call(self, service, fields, on_answer):
        name, _, part = service.name.partition("/_action/")
        if not part:
            self.record("call", (name, fields.get("data")))
        self.servers[name].queue.append((part, fields, on_answer))

    def send_goal(self, action, goal_id, fields, listener):
        self.record("goal", (action.name, fields))
        self.servers[action.name].queue.append(("send_goal", goal_id, listener))

    def speak(self, text):
        self.record("said", text)

    def is_heard(self, _topic):
        return "listeners" in self.alive

    def is_served(self, service):
        return self.servers[service.name.partition("/_action/")[0]].is_there

    def brief(self, calls):
        self.last_calls = calls

    def problem(self, _now):
        return "" if "guard" in self.alive else "the guard is not running"

    def send_report(self, report):
        self.record("report", report)

    def send_permit(self, state, reason, grant_id, _origin):
        self.record("permit", (state.value, reason, grant_id))


def only(robot, command, **parts):
    """The robot with one command, and without the parts that are given as empty."""
    return replace(robot, commands={command: robot.commands[command]}, **parts)
