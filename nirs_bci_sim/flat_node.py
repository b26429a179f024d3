"""The flat node: a simulated robot in a simulated flat, behind a real robot's topics."""

import contextlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectory

from nirs_bci_control.actions.wiring import Fields, Topic
from nirs_bci_control.robot.file import load_robot
from nirs_bci_control.robot.interfaces import fill, load_type, sender
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.messages import stamp_seconds
from nirs_bci_core.node import EVENTS_QOS, NEWEST_QOS, BciNode
from nirs_bci_msgs.action import GoTo
from nirs_bci_sim.flat import messages
from nirs_bci_sim.flat.navigator import Trip, TripState
from nirs_bci_sim.flat.simulation import PERIOD, Simulation
from nirs_bci_sim.flat.world import load_world
from nirs_bci_sim.flat_settings import FlatSettings
from nirs_bci_sim.mock.arm import points_of

_LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Seconds that the simulation makes up for after a stall. The rest is dropped.
_LONGEST_CATCH_UP = 0.25
_PROGRESS_PERIOD = 0.5


class FlatNode(BciNode):
    settings_class = FlatSettings

    def __init__(self, **options: Any) -> None:
        super().__init__("flat", **options)
        settings = self.read_settings(FlatSettings)
        world = load_world(settings.world)
        self._simulation = Simulation(world, settings.cmd_vel_timeout)
        self._stepped_to = time.monotonic()
        self._refusal = ""
        # Each goal under way, with its trip and a future that is done once that has ended.
        self._goals: list[tuple[Any, Trip, Any]] = []
        self._send_odometry = self._sender("odom", "nav_msgs/msg/Odometry")
        self._send_joints = self._sender("joint_states", "sensor_msgs/msg/JointState")
        self._send_scan = self._sender("scan", "sensor_msgs/msg/LaserScan")
        self._send_plan = self._sender("plan", "nav_msgs/msg/Path")
        send_map = self._sender("map", "nav_msgs/msg/OccupancyGrid", _LATCHED_QOS)
        send_map(messages.occupancy_grid(self._simulation.floor_plan))
        markers = load_type("visualization_msgs/msg/MarkerArray")
        places = self.create_publisher(markers, "places", _LATCHED_QOS)
        places.publish(fill(markers(), messages.place_markers(world)))
        self._transforms: Any = None
        with contextlib.suppress(NirsBciError):  # Only RViz needs them, and it brings tf2.
            self._transforms = self.create_publisher(load_type("tf2_msgs/msg/TFMessage"), "tf", 100)
        velocity = TwistStamped if settings.use_stamped else Twist
        self.create_subscription(velocity, "cmd_vel", self._on_velocity, NEWEST_QOS)
        self.create_subscription(JointTrajectory, "joint_trajectory", self._on_arm, NEWEST_QOS)
        for each in load_robot(settings.robot).outputs:
            if isinstance(each, Topic) and each.is_users:
                on_message = partial(self._log_message, each.name)
                self.create_subscription(load_type(each.type), each.name, on_message, EVENTS_QOS)
        self._server = ActionServer(
            self,
            GoTo,
            "go_to",
            self._go_to,
            goal_callback=self._on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        self.create_steady_timer(PERIOD, self._step)
        self.create_steady_timer(messages.SCAN_PERIOD, self._report_scan)
        self.create_steady_timer(_PROGRESS_PERIOD, self._report_progress)

    def _sender(self, name: str, type_name: str, qos: Any = EVENTS_QOS) -> Callable[[Fields], None]:
        publisher = self.create_publisher(load_type(type_name), name, qos)
        return sender(publisher, Topic(name, type_name, is_stamped=True), self.get_clock())

    def _age(self, message: Any) -> float:
        """Seconds since its stamp. No stamp, or one of zero, means now."""
        stamp = stamp_seconds(message.header.stamp) if hasattr(message, "header") else 0.0
        return self.get_clock().now().nanoseconds * 1e-9 - stamp if stamp else 0.0

    def _log_message(self, topic: str, message: Any) -> None:
        self.get_logger().info(f"{topic}: {getattr(message, 'data', message)}")

    def _on_velocity(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self._refusal = self._simulation.drive(twist.linear.x, twist.angular.z, self._age(message))

    def _on_arm(self, message: Any) -> None:
        points = points_of(message)
        self._refusal = self._simulation.move_arm(message.joint_names, points, self._age(message))

    def _on_goal(self, goal: Any) -> Any:
        try:
            messages.read_goal(goal.pose)
        except NirsBciError as error:
            self._refusal = str(error)
            return GoalResponse.REJECT
        self._refusal = ""
        return GoalResponse.ACCEPT

    async def _go_to(self, handle: Any) -> Any:
        trip = self._simulation.go_to(messages.read_goal(handle.request.pose))
        ended = Future(executor=self.executor)
        self._goals.append((handle, trip, ended))
        self._report_progress()
        await ended
        return GoTo.Result(error_msg=trip.error)

    def _step(self) -> None:
        for handle, trip, _ in self._goals:
            if handle.is_cancel_requested:
                trip.cancel()
        now = time.monotonic()
        self._stepped_to = max(self._stepped_to, now - _LONGEST_CATCH_UP)
        while self._stepped_to + PERIOD / 2 <= now:
            self._simulation.step()
            self._stepped_to += PERIOD
        self._end_goals()
        physics = self._simulation.physics
        self._send_odometry(messages.odometry(physics))
        self._send_joints(messages.joint_states(physics))
        if self._transforms:
            transform = fill(TransformStamped(), messages.transform(physics))
            transform.header.stamp = self.get_clock().now().to_msg()
            self._transforms.publish(self._transforms.msg_type(transforms=[transform]))

    def _end_goals(self) -> None:
        for goal in [goal for goal in self._goals if not goal[1].is_running]:
            self._goals.remove(goal)
            handle, trip, ended = goal
            endings = {TripState.SUCCEEDED: handle.succeed, TripState.CANCELLED: handle.canceled}
            endings.get(trip.state, handle.abort)()
            ended.set_result(None)
            if trip is self._simulation.trip:
                self._send_plan(messages.path(trip.route, trip.goal))

    def _report_scan(self) -> None:
        self._send_scan(messages.scan(self._simulation.physics))

    def _report_progress(self) -> None:
        for handle, trip, _ in self._goals:
            if trip.is_running:
                handle.publish_feedback(GoTo.Feedback(distance_remaining=trip.distance_remaining))
                self._send_plan(messages.path(trip.route, trip.goal))

    def diagnose(self) -> Diagnosis:
        physics, trip = self._simulation.physics, self._simulation.trip
        values = {
            "x": f"{physics.pose.x:.3f}",
            "y": f"{physics.pose.y:.3f}",
            "goal": trip.state.value if trip else "none",
            "collisions": len(physics.collisions),
        }
        if self._refusal:
            return Diagnosis(Level.WARN, f"refused: {self._refusal}", values)
        if hits := physics.collisions:
            return Diagnosis(Level.WARN, f"collision {len(hits)}, with the {hits[-1]}", values)
        return Diagnosis(Level.OK, "running", values)

    def close(self) -> None:
        for _, trip, _ in self._goals:
            trip.abort("the simulator has shut down")
        self._end_goals()

    def destroy_node(self) -> None:
        self._server.destroy()
        super().destroy_node()
