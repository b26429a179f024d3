"""The USB arm node: trajectories in, timed moves and reckoned joint states out."""

import time
from typing import Any

from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from nirs_bci_control.output_node import OutputNode
from nirs_bci_control.safety.permit_gate import PermitGate
from nirs_bci_control.usb_arm.arm import Trajectory, UsbArm
from nirs_bci_control.usb_arm.drives import GuardedDrive, MotorDrive
from nirs_bci_control.usb_arm_settings import UsbArmSettings
from nirs_bci_core.freshness import LagMeter, MessageInfo
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.node import NEWEST_QOS


class UsbArmNode(OutputNode):
    settings_class = UsbArmSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("usb_arm", **options)
        settings = self.read_settings(UsbArmSettings)
        drive = MotorDrive()
        if not settings.dry_run:
            drive = GuardedDrive(settings.usb_backend, settings.guard_timeout)
            if not drive.recall():
                self.get_logger().warning("taking the arm's pose as 0; it must be mid-range")
        gate = PermitGate(settings.origins, time.monotonic())
        self._arm = UsbArm(settings, drive, gate, time.monotonic())
        self._trajectory_lag = LagMeter()
        self._joint_states = self.create_publisher(JointState, "joint_states", NEWEST_QOS)
        self.drive("usb_arm", self._arm, gate, settings)
        self.create_subscription(
            JointTrajectory, "joint_trajectory", self._on_trajectory, NEWEST_QOS
        )

    def _on_trajectory(self, message: Any, info: MessageInfo) -> None:
        trajectory = Trajectory(
            list(message.joint_names),
            [stamp_seconds(point.time_from_start) for point in message.points],
            [list(point.positions) for point in message.points],
        )
        lag, stamp = self._trajectory_lag.measure(info), stamp_seconds(message.header.stamp)
        delay = stamp - self.get_clock().now().nanoseconds * 1e-9 if stamp else -lag
        self._arm.follow(trajectory, delay, lag, time.monotonic())
        self.update()

    def on_loop(self) -> None:
        self.update()
        motors = self._arm.motors
        states = JointState(
            name=list(motors),
            position=[motor.position for motor in motors.values()],
            velocity=[motor.run.direction * motor.speed for motor in motors.values()],
        )
        states.header.stamp = self.get_clock().now().to_msg()
        self._joint_states.publish(states)
