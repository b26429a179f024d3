"""What all our nodes share: parameters, diagnostics, QoS, and an orderly start and stop."""

import contextlib
import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from nirs_bci_core import topics
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.exit_timer import exit_within
from nirs_bci_core.middleware import tune_fast_dds
from nirs_bci_core.plain_logger import PlainLogger
from nirs_bci_core.settings import as_parameter, build, settings_of

# All are reliable and volatile: nothing is latched.
# Samples must all arrive, or decoding starts afresh; a backlog shows as lag and stops the robot.
SAMPLES_QOS = QoSProfile(depth=1000)
# Markers, commands and stops: each one matters.
EVENTS_QOS = QoSProfile(depth=100)
# Velocities, permits and states: only the newest matters.
NEWEST_QOS = QoSProfile(depth=1)

_DIAGNOSTICS_PERIOD = 1.0
_LAST_MESSAGE_WAIT = 0.5
# Seconds for leaving the graph. Fast DDS can deadlock while it deletes a reader or a writer.
_LONGEST_LEAVING = 8

Settings = TypeVar("Settings")
AnyNode = TypeVar("AnyNode", bound="BciNode")


class BciNode(Node):  # type: ignore[misc]
    """A subclass reads its settings, wires its topics, and overrides `diagnose` and `close`."""

    # The dataclass of the node's parameters; the reference manual is made from it.
    settings_class: ClassVar[type]

    def __init__(
        self, name: str, *, parameters: Mapping[str, Any] | None = None, **options: Any
    ) -> None:
        """`parameters` are for nodes made in Python; `options` go to rclpy's Node."""
        self._given = dict(parameters or {})
        sim_time = self._given.pop("use_sim_time", None)
        overrides = [] if sim_time is None else [Parameter("use_sim_time", value=sim_time)]
        super().__init__(options.pop("node_name", name), parameter_overrides=overrides, **options)
        self.finished = False  # A node sets this to end its process with status 0.
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._logged_problem = ""
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, EVENTS_QOS)
        self.create_steady_timer(_DIAGNOSTICS_PERIOD, self.publish_diagnostics)

    def read_settings(self, cls: type[Settings]) -> Settings:
        """Check the parameters against the dataclass `cls`, and declare them read-only.

        A dict is given as `name.key: value`, or as the text "key=value,key=value".
        """
        given = {name: each.value for name, each in self._parameter_overrides.items()} | self._given
        values = {}
        for each in settings_of(cls):
            prefix = f"{each.name}."
            entries = {
                name.removeprefix(prefix): given.pop(name)
                for name in list(given)
                if name.startswith(prefix)
            }
            if each.name in given:
                values[each.name] = given.pop(each.name)
            if entries:
                values[each.name] = entries
        for name in given.keys() - {"use_sim_time"}:
            if not name.startswith("qos_overrides."):
                # Only a warning, since a `/**` section gives its parameters to every node.
                self.get_logger().warning(f"ignoring the unknown parameter '{name}'")
        settings = build(cls, values)
        for each in settings_of(cls):
            descriptor = ParameterDescriptor(
                description=each.rule.description,
                additional_constraints=each.rule.allowed(),
                read_only=True,
                dynamic_typing=True,
            )
            value = as_parameter(getattr(settings, each.name))
            self.declare_parameter(each.name, value, descriptor, ignore_override=True)
        return settings

    @property
    def uses_sim_time(self) -> bool:
        return bool(self.get_clock().ros_time_is_active)

    def get_logger(self) -> PlainLogger:
        return PlainLogger(super().get_logger())

    def create_publisher(self, *arguments: Any, **options: Any) -> Any:
        """Without rclpy's QoS warnings, which slow each message. Subscribers give them too."""
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **options)

    def create_steady_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer that a paused or jumping `/clock` does not affect."""
        return self.create_timer(period, callback, clock=self._steady_clock)

    def diagnose(self) -> Diagnosis:
        return Diagnosis(Level.OK, "running")

    def close(self) -> None:
        """Stop the outputs and release the devices. Publishing still works here."""

    def publish_diagnostics(self) -> None:
        """Publish the node's health, and log a problem once, when it appears."""
        diagnosis = self.diagnose()
        problem = "" if diagnosis.level is Level.OK else diagnosis.message
        if problem and problem != self._logged_problem:
            self.get_logger().warning(problem)
        self._logged_problem = problem
        status = DiagnosticStatus(
            level=bytes([diagnosis.level]),
            name=self.get_fully_qualified_name(),
            message=diagnosis.message,
            hardware_id="nirs_bci",
            values=[KeyValue(key=key, value=str(value)) for key, value in diagnosis.values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)


class NodeGroup:
    """Runs nodes on one thread. Leaving the block closes each while it can still publish."""

    def __init__(self, arguments: Sequence[str] = (), *, ends_process: bool = False) -> None:
        """If the process ends with the block, it does so even if the middleware then hangs."""
        self._ends_process = ends_process
        tune_fast_dds(os.environ)
        try:
            rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise NirsBciError(f"ROS did not start: {str(error).splitlines()[0]}") from error
        self._executor = SingleThreadedExecutor()
        self._nodes: list[BciNode] = []

    def add(self, node: AnyNode) -> AnyNode:
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def spin_until(self, is_done: Callable[[], bool]) -> None:
        with contextlib.suppress(ExternalShutdownException):
            while not is_done():
                self._executor.spin_once(timeout_sec=0.1)

    def __enter__(self) -> "NodeGroup":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        # The stack runs every step, in reverse, even if one node fails to close.
        with contextlib.ExitStack() as steps:
            steps.callback(rclpy.try_shutdown)
            for node in self._nodes:
                steps.callback(node.destroy_node)
            steps.callback(self._deliver_last_messages)
            if self._ends_process:
                steps.callback(exit_within, _LONGEST_LEAVING, 1 if failure else 0)
            for node in reversed(self._nodes):
                steps.callback(node.close)

    def _deliver_last_messages(self) -> None:
        deadline = time.monotonic() + _LAST_MESSAGE_WAIT
        for publisher in (each for node in self._nodes for each in node.publishers):
            publisher.wait_for_all_acked(Duration(seconds=max(0.0, deadline - time.monotonic())))
