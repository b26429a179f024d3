"""A lane is a commander and one kind of output, in a namespace, and a way to see that move."""

import contextlib
import copy
import time
from itertools import pairwise

import yaml
from commander_actions import send_goal
from commander_rig import Operator, start_nav2
from fake_usb_arm import STOP, FakeArm
from ros_harness import wait_until
from stimulator_emulators import EMULATORS

from nirs_bci_control.robot.file import load_robot
from nirs_bci_control.robot.interfaces import load_type
from nirs_bci_core.messages import set_stamp, stamp_seconds
from nirs_bci_core.resources import find_config

ORIGINS = {"allowed_origins": ["simulated"]}
# Longer than any test, so that only a fault can end a move.
HELD = {"duration": 300}


def timeline(watcher, value_of):
    return list(zip(watcher.arrivals, map(value_of, watcher.messages), strict=False))


def last_change(values):
    return max(at for (_, before), (at, value) in pairwise(values) if value != before)


class Lane:
    """`trace` changes whenever the output moves. Times are on the steady clock."""

    name = preset = ""
    executable = "mock_robot"
    is_down = False

    def __init__(self, ros, grace):
        self.ros, self.namespace = ros, f"/{self.name}"
        self.cleanup = contextlib.ExitStack()
        robot = yaml.safe_load(find_config("robots", self.preset).read_text())
        robot["commands"] = {"forward": self.adapt(robot) | HELD | {"undone_by": ""}}
        self.file = ros.folder / f"{self.name}.yaml"
        self.file.write_text(yaml.safe_dump(robot, sort_keys=False))
        self.commander_parameters = {"robot": self.file, "grace": grace, **ORIGINS}
        self.commander_parameters["max_lag"] = max(grace, 0.5)
        self.output_parameters = self.connect(grace)
        self.subscribe()
        self.operator = Operator(ros, self.namespace)
        self.start_output()
        self.start_commander()

    def start_commander(self):
        self.commander = self.ros.start(
            "nirs_bci_control",
            "commander",
            self.commander_parameters,
            namespace=self.namespace,
            remap={"bci/command": "/bci/command"},
        )

    def set_sim_time(self, value):
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        parameter = Parameter("use_sim_time", value=value).to_parameter_msg()
        service = f"{self.namespace}/commander/set_parameters"
        assert self.ros.call(SetParameters, service, parameters=[parameter]).results[0].successful

    def start_output(self):
        self.output = self.ros.start(
            "nirs_bci_control", self.executable, self.output_parameters, namespace=self.namespace
        )

    def watch(self, message_type, topic):
        return self.ros.watch(message_type, f"{self.namespace}/{topic}")

    def prepare_mishap(self):
        """Return what strikes with a fault that only this kind of robot can have."""
        return self.operator.ask_to_disable

    def prepare_false_report(self, watcher, falsify):
        publisher = self.ros.publisher(type(watcher.wait_for()), watcher.topic, subscribers=2)

        def strike():
            report = copy.deepcopy(watcher.last)
            falsify(report)
            publisher.publish(report)

        return strike

    def wait_until_still(self):
        wait_until(lambda: not self.is_moving, f"{self.name} to stop")

    def wait_for_output(self):
        self.states.wait_for(since=time.monotonic())

    def subscribe(self):
        from nirs_bci_msgs.msg import OutputStatus

        self.states = self.watch(OutputStatus, "bci/output_status")


class MockLane(Lane):
    """The mock robot stands in for the real one. While it is down, nothing can be seen of it."""

    def connect(self, grace):
        """Its base has no time-out, as a TurtleBot3's has none."""
        relaxed = {"rate": 10.0} if grace >= 1 else {}
        return {"robot": self.file, "mock": False, "cmd_vel_timeout": 0.0} | relaxed

    @property
    def is_moving(self):
        return len({self.position(state) for state in self.states.messages[-2:]}) > 1

    def trace(self):
        return self.position(self.states.last)

    def wait_for_output(self):
        now = time.time()
        wait_until(lambda: self.states.last and stamp_seconds(self.states.last.header.stamp) > now)

    def wait_until_still(self):
        now = time.time()

        def is_still():
            last = self.states.messages[-4:]
            is_new = len(last) == 4 and stamp_seconds(last[0].header.stamp) > now
            return is_new and len({self.position(state) for state in last}) == 1

        wait_until(is_still, f"{self.name} to stop")

    def stopped_at(self, since):
        """When a stop reached the controller, or else when the robot was seen to stand still."""
        positions = timeline(self.states, self.position)
        times = [max(since, last_change(positions))]
        for at, target in timeline(self.commands, self.target):
            if at >= since and self.is_stop(target, [p for seen, p in positions if seen < at]):
                times.append(at)
        return min(times)


class MobileLane(MockLane):
    name = preset = "mobile"

    def adapt(self, robot):
        robot["base"]["scan"] = {"radius": 0.2, "timeout": 3}
        return robot["commands"]["forward"]

    def prepare_mishap(self):
        from sensor_msgs.msg import LaserScan

        def make_late(scan):
            scan.header.stamp.sec -= 9

        return self.prepare_false_report(self.watch(LaserScan, "scan"), make_late)

    def subscribe(self):
        from geometry_msgs.msg import TwistStamped
        from nav_msgs.msg import Odometry

        self.states = self.watch(Odometry, "odom")
        self.commands = self.watch(TwistStamped, "cmd_vel")

    def position(self, odometry):
        return odometry.pose.pose.position.x

    def target(self, command):
        return command.twist.linear.x

    def is_stop(self, target, _positions):
        return target == 0


class HumanoidLane(MockLane):
    """A trajectory controller raises the arm, and would lower it at rest."""

    name = preset = "humanoid"

    def adapt(self, robot):
        robot["arm"]["joints"]["right_shoulder"]["max"] = 1000
        robot["arm"]["poses"]["raised"]["right_shoulder"] = 1000
        self.max_speed = robot["arm"]["joints"]["right_shoulder"]["max_speed"]
        return robot["commands"]["raise_arm"]

    def subscribe(self):
        from sensor_msgs.msg import JointState

        arm = load_robot(str(self.file)).arm
        self.states = self.watch(JointState, "joint_states")
        self.commands = self.watch(load_type(arm.output.type), arm.topic)

    def prepare_mishap(self):
        def make_jump(states):
            set_stamp(states.header.stamp, time.time())
            states.position[0] += 100

        return self.prepare_false_report(self.states, make_jump)

    def position(self, states):
        return states.position[0]

    def target(self, command):
        return command.points[0].positions[0]

    def is_stop(self, target, positions):
        """A hold is for where the arm has got to since its last report. A move leads by 0.25 s."""
        return abs(target - positions[-1]) <= 0.1 * self.max_speed


class ArmLane(HumanoidLane):
    """A forward controller turns a joint."""

    name = preset = "arm"

    def adapt(self, robot):
        robot["arm"] |= {"type": "forward_position", "topic": "commands"}
        robot["arm"]["joints"]["base"]["max"] = 1000
        return robot["commands"]["turn_left"]

    def target(self, command):
        return command.data[0]

    def stopped_at(self, since):
        """Such an arm moves only when its target does."""
        return max(since, last_change(timeline(self.commands, self.target)))


class GoalLane(MobileLane):
    """A stand-in for Nav2 drives to a place, and its controller outlives the navigator's goal."""

    name = "goal"

    def adapt(self, robot):
        del robot["base"]
        robot["places"] = {"far": {"x": 100, "y": 0}}
        robot["navigation"] = {"type": "nirs_bci_msgs/action/GoTo"}
        return {"go_to": "far"}

    def start_output(self):
        self.output = start_nav2(self.ros, self.namespace)

    def prepare_mishap(self):
        """A goal from RViz pre-empts ours."""
        from nirs_bci_msgs.action import GoTo

        return lambda: send_goal(self.ros, GoTo, f"{self.namespace}/navigate_to_pose", GoTo.Goal())


class StimulatorLane(Lane):
    name = preset = executable = "stimulator"

    def adapt(self, robot):
        robot["bursts"]["biceps"]["current_ma"] = 10
        return robot["commands"]["forward"]

    def connect(self, grace):
        self.device = self.cleanup.enter_context(EMULATORS["rehastim2"]())
        return ORIGINS | {
            "backend": "rehastim2",
            "port": self.device.port,
            "log_file": self.ros.folder / "bursts.jsonl",
            "interlock": "none",
            "max_current_ma": 10,
            "max_ramp_ma_per_s": 500,
            "max_burst_duration": 60,
            "min_pause": 0.1,
            "max_session_charge_mc": 1000,
        }

    @property
    def is_moving(self):
        return self.device.stimulating

    def trace(self):
        return len(self.device.delivered)

    def stopped_at(self, since):
        return next(at for at, current in self.device.history if at >= since and not current)


class UsbArmLane(Lane):
    name = preset = executable = "usb_arm"

    def adapt(self, robot):
        return {"jog": {"base": 0.3}}

    def connect(self, grace):
        self.device = FakeArm(self.ros.folder)
        self.ros.variables.update(self.device.variables)
        patience = {"guard_timeout": 1.0} if grace >= 1 else {}
        # So slow that the joint does not reach its end.
        return self.device.parameters | ORIGINS | patience | {"speeds.base": 0.005}

    @property
    def is_moving(self):
        return self.device.moving

    def trace(self):
        return sum(data != STOP for _, data in self.device.writes)

    def stopped_at(self, since):
        return next(at for at, data in self.device.writes if at >= since and data == STOP)


LANES = {
    each.name: each
    for each in (MobileLane, ArmLane, HumanoidLane, GoalLane, StimulatorLane, UsbArmLane)
}
