"""`pose` and `jog`: an arm that is moved by position.

No controller times a position out, so no target is ever far ahead of the measured position:
an arm whose commander dies, or whose joint states stop, comes to rest within `lookahead`.
Each target also answers a new measurement, so none pile up behind a link that is cut.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from nirs_bci_control.actions.action import LONGEST_DURATION, STEP, Action, check_speed
from nirs_bci_control.actions.kind import ActionKind, Context
from nirs_bci_control.actions.mover import Mover, approach, clamp
from nirs_bci_control.actions.wiring import Fields, Output, RosAction, Topic, beside, check_ros_name
from nirs_bci_control.safety.watchdogs import SLOWEST_PERIOD
from nirs_bci_control.safety.watchdogs.joints import JointWatchdog, ProgressWatchdog
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.goal_failures import Failure
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.settings import REQUIRED, setting

JOINT_TRAJECTORY, FORWARD_POSITION = "joint_trajectory", "forward_position"
_MESSAGES = {
    JOINT_TRAJECTORY: "trajectory_msgs/msg/JointTrajectory",
    FORWARD_POSITION: "std_msgs/msg/Float64MultiArray",
}

Positions = Mapping[str, float]

# Time that is lost beyond this, in seconds, is not made up for by a jump.
_LONGEST_STEP = 1.5 * SLOWEST_PERIOD


@dataclass(frozen=True)
class Joint:
    min: float = setting(REQUIRED, "The lowest position, in rad or m.")
    max: float = setting(REQUIRED, "The highest position.")
    max_speed: float = setting(REQUIRED, "In rad/s or m/s. Poses are reached at it.", above=0)

    def __post_init__(self) -> None:
        if self.min > self.max:
            raise NirsBciError(f"'min' is {self.min:g}, which is above 'max', {self.max:g}")


@dataclass(frozen=True)
class Arm:
    joints: dict[str, Joint] = setting(REQUIRED, "Every joint of the controller, in its order.")
    poses: dict[str, dict[str, float]] = setting(
        {}, "Named positions. A joint that a pose leaves out stays where it is."
    )
    topic: str = setting("joint_trajectory", "Where positions go.")
    type: str = setting(
        JOINT_TRAJECTORY,
        "`JointTrajectory`, or `Float64MultiArray` for a forward controller.",
        choices=(JOINT_TRAJECTORY, FORWARD_POSITION),
    )
    joint_states: str = setting("joint_states", "The measured positions, at 10 Hz or more.")
    lookahead: float = setting(
        0.25,
        "Seconds of motion by which a target may lead the measured position.",
        minimum=0.1,
        maximum=0.5,
    )
    output_node: str = setting(
        "",
        "The node of ours that drives the arm, and whose heartbeat is needed.",
        choices=("", "usb_arm"),
    )
    cancels: tuple[str, ...] | None = setting(
        None,
        "Actions whose goals every stop and move cancels, whoever sent them. If left out, "
        "`follow_joint_trajectory` beside a trajectory controller's topic.",
    )

    def __post_init__(self) -> None:
        check_ros_name("topic", self.topic)
        check_ros_name("joint_states", self.joint_states)
        for name in self.cancels or ():
            check_ros_name("cancels", name)
        if not self.joints:
            raise NirsBciError("'joints' is empty")
        for name, pose in self.poses.items():
            if not pose:
                raise NirsBciError(f"'poses.{name}' is empty")
            for joint_name, position in pose.items():
                key = f"poses.{name}.{joint_name}"
                joint = self.joint(joint_name, key)
                if not joint.min <= position <= joint.max:
                    raise NirsBciError(
                        f"'{key}' is {position:g}, outside {joint.min:g} to {joint.max:g}"
                    )

    def joint(self, name: str, key: str) -> Joint:
        if name not in self.joints:
            raise NirsBciError(f"'{key}' is not one of the joints: {', '.join(self.joints)}")
        return self.joints[name]

    @property
    def output(self) -> Topic:
        # A trajectory's stamp stays zero, which means "now" whatever the controller's clock says.
        return Topic(self.topic, _MESSAGES[self.type], "arm.topic")

    @property
    def cancelled_actions(self) -> Sequence[RosAction]:
        if self.cancels is not None or self.type != JOINT_TRAJECTORY or self.output_node:
            return [RosAction(name) for name in self.cancels or ()]
        return [RosAction(beside(self.topic, "follow_joint_trajectory"))]

    @property
    def input(self) -> Topic:
        message = "sensor_msgs/msg/JointState"
        return Topic(self.joint_states, message, "arm.joint_states", is_stamped=True)


@dataclass(frozen=True, kw_only=True)
class ArmAction(Action):
    verbs = ("pose", "jog")

    pose: str = setting("", "Move the arm to one of its `poses`.")
    jog: dict[str, float] = setting({}, "Move joints, each at its speed in rad/s or m/s.")
    release_pose: str = setting("", "The pose to which the arm returns when a hold ends.")

    def __post_init__(self) -> None:
        if self.jog:
            self.require_an_end()
        if self.release_pose and not self.holds:
            raise NirsBciError("'release_pose' goes only with a held 'pose' or 'jog'")

    @property
    def is_timed(self) -> bool:
        return not self.pose

    def as_picked(self) -> Action:
        if self.pose and self.mode is None:
            return replace(self, mode=STEP, release_pose="", duration=LONGEST_DURATION)
        return self


class ArmMover(Mover[ArmAction]):
    def __init__(self, arm: Arm, context: Context) -> None:
        # How far a target may lead each joint.
        self._reach = {name: joint.max_speed * arm.lookahead for name, joint in arm.joints.items()}
        self._joints = JointWatchdog(self._reach, arm.lookahead, context.timeout)
        self._progress = ProgressWatchdog(context.patience)
        self._fail, self._age_of, self._period = context.fail, context.age, context.period
        super().__init__([self._joints])
        self._arm, self._topic, self._wires = arm, arm.output, context.wires
        # Where the arm should be by now. Joints that are not moved keep theirs, and so cannot sag.
        self._setpoint: Positions = {}
        self._last_target: Positions = {}
        self._stepped_at = 0.0
        self._measured_at: float | None = None

    @property
    def positions(self) -> Positions:
        return self._joints.positions

    def start(self, action: ArmAction, now: float) -> None:
        self.resume(action, now)
        super().start(action, now)

    def pause(self, now: float) -> ArmAction | None:
        action = self.action
        super().pause(now)
        return action

    def resume(self, action: ArmAction, now: float) -> None:
        if self.action is None:
            self._setpoint = dict(self._joints.positions)
        self._stepped_at, self._measured_at = now, None
        self._progress.forget()
        super().resume(action, now)

    def hear(self, topic: Topic, message: Any, now: float) -> None:
        stamp = stamp_seconds(message.header.stamp)
        self._joints.note(message.name, message.position, stamp, self._age_of(stamp), now)

    def freeze(self, now: float) -> None:
        # To hold an old measurement would send the arm back, so its last target then stands.
        self._setpoint = self._present_positions(now) if self._joints.are_fresh(now) else {}
        self._come_to_rest(now)

    def _present_positions(self, now: float) -> Positions:
        return {name: self._present_position(name, now) for name in self._arm.joints}

    def _present_position(self, name: str, now: float) -> float:
        """The joint has moved on since it was measured, but not past a target of ours."""
        joints = self._joints
        measured, velocity = joints.positions[name], joints.velocities[name]
        age = joints.age(name, now)
        if self.is_quiet(now) or not self._last_target:
            return approach(measured, measured + velocity * age, self._reach[name])
        if self._arm.type == FORWARD_POSITION:  # It is sent a whole period's way at once.
            age += self._period
        speed = max(abs(velocity), joints.speeds[name])
        return approach(measured, self._last_target[name], min(speed * age, self._reach[name]))

    def hold(self, now: float) -> None:
        """Replace whatever else is sent to the controller. Our own output node needs no telling."""
        joints = self._joints
        if self._arm.output_node or joints.measured_at == self._measured_at:
            return
        self._measured_at = joints.measured_at
        if not joints.are_fresh(now):
            self._setpoint = {}
            return
        # An arm that was moved all the same, as by hand, is held where it is, and not pulled back.
        if not self._setpoint or self._ways_behind(self._setpoint, share=1.0):
            self._setpoint = self._present_positions(now)
        if now >= self._quiet_at:
            self._send(now)

    def _end(self, now: float) -> None:
        if self.action and self.action.pose and not self.action.holds:
            self.failure = Failure.TOO_SLOW.because(f"the arm did not reach '{self.action.pose}'")
        if self.action and self.action.release_pose:
            self.start(ArmAction(pose=self.action.release_pose, mode=STEP), now)
        else:
            self.freeze(now)

    def _send(self, now: float) -> None:
        target, action = self._setpoint, self.action
        if action:
            if self._joints.measured_at == self._measured_at or not self._joints.are_fresh(now):
                return
            elapsed = min(now - self._stepped_at, _LONGEST_STEP)
            self._stepped_at, self._measured_at = now, self._joints.measured_at
            target = self._setpoint = self._setpoint_after(elapsed, action, now)
            if self._arm.type == JOINT_TRAJECTORY:
                target = self._setpoint_after(self._arm.lookahead, action, now)
            moved = action.jog or self._arm.poses[action.pose]
            behind = self._ways_behind({name: target[name] for name in moved}, share=0.5)
            if stuck := self._progress.note(behind, self._joints.positions, now):
                fault = f"'{stuck}' is blocked, or its controller is off"
                self.failure = Failure.ARM_STUCK.because(fault)
                self._fail(fault, now)
                return
            if not (action.holds or action.jog or behind) and self._is_at(moved):
                self._come_to_rest(now)
                return
        if target:
            self._last_target = target
            self._wires.publish(self._topic, self._message(list(target.values())))

    def _message(self, positions: list[float]) -> Fields:
        if self._arm.type == FORWARD_POSITION:
            return {"data": positions}
        span = {"nanosec": round(self._arm.lookahead * 1e9)}  # It is always under a second.
        point = {"positions": positions, "time_from_start": span}
        return {"joint_names": list(self._arm.joints), "points": [point]}

    def _is_at(self, pose: Positions) -> bool:
        return all(self._setpoint[name] == position for name, position in pose.items())

    def _lead(self, name: str) -> float:
        """A controller that scales its speed covers a share of the lead, so a jog's is its own."""
        if self.action and name in self.action.jog and self._arm.type == JOINT_TRAJECTORY:
            return abs(self.action.jog[name]) * self._arm.lookahead
        return self._reach[name]

    def _ways_behind(self, target: Positions, share: float) -> Positions:
        """The way to go of each joint that lags by more than this share of its lead."""
        ways = {name: position - self._joints.positions[name] for name, position in target.items()}
        return {name: way for name, way in ways.items() if abs(way) > share * self._lead(name)}

    def _setpoint_after(self, seconds: float, action: ArmAction, now: float) -> Positions:
        wanted = self._posed(seconds, action) if action.pose else self._jogged(seconds, action)
        return {
            name: self._limited(name, wanted.get(name, position), now)
            for name, position in self._setpoint.items()
        }

    def _jogged(self, seconds: float, action: ArmAction) -> Positions:
        return {name: self._setpoint[name] + speed * seconds for name, speed in action.jog.items()}

    def _posed(self, seconds: float, action: ArmAction) -> Positions:
        """A straight line in joint space, on which all joints arrive together."""
        pose = self._arm.poses[action.pose]
        ways = {name: position - self._setpoint[name] for name, position in pose.items()}
        needed = max(abs(way) / self._arm.joints[name].max_speed for name, way in ways.items())
        if needed <= seconds:
            return pose
        return {name: self._setpoint[name] + way * seconds / needed for name, way in ways.items()}

    def _limited(self, name: str, position: float, now: float) -> float:
        """A joint that is found outside its range may come back, but goes no further out."""
        joint, measured = self._arm.joints[name], self._joints.positions[name]
        allowed = clamp(position, min(joint.min, measured), max(joint.max, measured))
        lead = self._lead(name)
        speed = min(self._joints.speeds[name], lead / self._arm.lookahead)
        since_measured = speed * (now - self._joints.measured_at)
        return approach(measured, allowed, min(lead + since_measured, self._reach[name]))


@dataclass(frozen=True, kw_only=True)
class ArmKind(ActionKind[ArmAction]):
    action_class = ArmAction
    displaces_goals = True

    arm: Arm | None = setting(None, "An arm that is moved by position.")

    def check(self, key: str, action: ArmAction) -> None:
        if self.arm is None:
            raise NirsBciError(f"'{key}.{'pose' if action.pose else 'jog'}' needs an 'arm'")
        for field, pose in (("pose", action.pose), ("release_pose", action.release_pose)):
            if pose and pose not in self.arm.poses:
                raise NirsBciError(f"'{key}.{field}': 'arm.poses' has no '{pose}'")
        for name, speed in action.jog.items():
            largest = self.arm.joint(name, f"{key}.jog.{name}").max_speed
            check_speed(f"{key}.jog.{name}", speed, f"arm.joints.{name}.max_speed", largest)

    @property
    def outputs(self) -> Sequence[Output]:
        return [self.arm.output, *self.arm.cancelled_actions] if self.arm else []

    @property
    def inputs(self) -> Sequence[Topic]:
        return [self.arm.input] if self.arm else []

    @property
    def output_node(self) -> str:
        return self.arm.output_node if self.arm else ""

    def make_mover(self, context: Context) -> ArmMover:
        assert self.arm
        return ArmMover(self.arm, context)
