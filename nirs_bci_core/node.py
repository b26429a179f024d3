"""What all our nodes share: logging, diagnostics, QoS, and an orderly start and stop."""

import contextlib
import os
import time
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.time_source import CLOCK_TOPIC

from nirs_bci_core import topics
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.errors import NirsBciError, printable
from nirs_bci_core.middleware import tune_fast_dds
from nirs_bci_core.process import exit_within
from nirs_bci_core.settings_node import SettingsNode

# All are reliable and volatile: nothing is latched.
# Samples must all arrive, or decoding starts afresh; a backlog shows as lag and stops the robot.
SAMPLES_QOS = QoSProfile(depth=1000)
# Markers, commands and stops: each one matters.
EVENTS_QOS = QoSProfile(depth=100)
# Velocities, permits and states: only the newest matters.
NEWEST_QOS = QoSProfile(depth=1)

_DIAGNOSTICS_PERIOD = 1.0
_SIM_CLOCK_PERIOD = 0.04
_LAST_MESSAGE_WAIT = 0.5
# Seconds for which a recorder waits for nodes in other processes to close; `launch` allows 5.
_LONGEST_LISTENING = 3.0
_DRAINING = 0.2
# Seconds for leaving the graph. Fast DDS can deadlock while it deletes a reader or a writer.
_LONGEST_LEAVING = 8

AnyNode = TypeVar("AnyNode", bound="BciNode")


class PlainLogger:
    """A logger through which no user's text can forge a line or steer the terminal.

    Each severity has a method of its own, since rclpy ties a severity to its call site.
    """

    def __init__(self, logger: Any) -> None:
        self._logger = logger

    def __getattr__(self, name: str) -> Any:
        return getattr(self._logger, name)

    def info(self, text: str) -> None:
        self._logger.info(printable(text))

    def warning(self, text: str) -> None:
        self._logger.warning(printable(text))

    def error(self, text: str) -> None:
        self._logger.error(printable(text))


class _SimClockGroup(MutuallyExclusiveCallbackGroup):  # type: ignore[misc]
    """Takes the newest `/clock` only now and then. Waking for each of Gazebo's costs too much."""

    _due_at = 0.0

    def can_execute(self, entity: Any) -> bool:
        return time.monotonic() >= self._due_at and bool(super().can_execute(entity))

    def ending_execution(self, entity: Any) -> None:
        self._due_at = time.monotonic() + _SIM_CLOCK_PERIOD
        super().ending_execution(entity)


class BciNode(SettingsNode):
    """A subclass reads its settings, wires its topics, and overrides `diagnose` and `close`."""

    # A recorder: it closes only when it has heard the last messages of the other nodes.
    closes_last: ClassVar[bool] = False

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.finished = False  # A node sets this to end its process with status 0.
        self.ended_by = ""  # The signal that ends its process, in words, once one has come.
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._logged_problem = ""
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, EVENTS_QOS)
        self.create_steady_timer(_DIAGNOSTICS_PERIOD, self.publish_diagnostics)

    @property
    def uses_sim_time(self) -> bool:
        return bool(self.get_clock().ros_time_is_active)

    def get_logger(self) -> PlainLogger:
        return PlainLogger(super().get_logger())

    def create_publisher(self, *arguments: Any, **options: Any) -> Any:
        """Without rclpy's QoS warnings, which slow each message. Subscribers give them too."""
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **options)

    def create_subscription(self, msg_type: type, topic: str, *more: Any, **options: Any) -> Any:
        if topic == CLOCK_TOPIC:
            options.setdefault("callback_group", _SimClockGroup())
        return super().create_subscription(msg_type, topic, *more, **options)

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

    def spin_until(self, is_done: Callable[[], object]) -> None:
        with contextlib.suppress(ExternalShutdownException):
            while not is_done():
                self._executor.spin_once(timeout_sec=0.1)

    def __enter__(self) -> "NodeGroup":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        recorders = [node for node in self._nodes if node.closes_last]
        others = [node for node in self._nodes if not node.closes_last]
        # The stack runs every step, in reverse, even if one node fails to close.
        with contextlib.ExitStack() as steps:
            steps.callback(rclpy.try_shutdown)
            for node in self._nodes:
                steps.callback(node.destroy_node)
            steps.callback(self._deliver_last_messages)
            if self._ends_process:
                steps.callback(exit_within, _LONGEST_LEAVING, 1 if failure else 0)
            for node in recorders:
                steps.callback(node.close)
            if recorders:
                steps.callback(self._hear_last_messages, recorders[0], others)
            for node in reversed(others):
                steps.callback(node.close)

    def _hear_last_messages(self, recorder: BciNode, closed: Sequence[BciNode]) -> None:
        """Ctrl-C reaches every process at once, and the commander tells why it ends only then."""
        # The old executor may still hold callbacks of the closed nodes that were ready to run.
        self._executor = SingleThreadedExecutor()
        for node in self._nodes:
            if node.closes_last:
                self._executor.add_node(node)
        topic = recorder.resolve_topic_name(topics.CAUSE)
        here = sum(each.topic_name == topic for node in closed for each in node.publishers)
        end = time.monotonic() + _LONGEST_LISTENING
        self.spin_until(lambda: recorder.count_publishers(topic) <= here or time.monotonic() > end)
        end = time.monotonic() + _DRAINING
        self.spin_until(lambda: time.monotonic() > end)

    def _deliver_last_messages(self) -> None:
        deadline = time.monotonic() + _LAST_MESSAGE_WAIT
        for publisher in (each for node in self._nodes for each in node.publishers):
            publisher.wait_for_all_acked(Duration(seconds=max(0.0, deadline - time.monotonic())))
