"""What the launch files share. Only they import this, since it needs `launch`."""

import inspect
import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from nirs_bci_bringup.bag_commands import play_command, record_command
from nirs_bci_bringup.launch_arguments import (
    ALL_ARGUMENTS,
    OPTIONS,
    arguments_of,
    misplaced_parameters,
    refuse_near_misses,
)
from nirs_bci_bringup.launch_plan import LaunchPlan
from nirs_bci_bringup.plan import device_of, robot_topics
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.middleware import refuse_old_distro

_USER_MISTAKE = 1
# Seconds in which every node has read its settings, even on a slow machine.
_START_UP = 60.0


class Bringup(LaunchPlan):
    def node(self, executable: str) -> dict[str, Any]:
        """The keywords of one of our nodes, which starts only if it is needed."""
        plan = self.nodes.get(executable)
        return {
            "condition": IfCondition(str(plan is not None)),
            "namespace": self.namespace,
            "parameters": [*self.user_files, self.overrides_file],
            "remappings": list(plan.remappings.items()) if plan else [],
            "output": "screen",
            "on_exit": partial(_on_node_exit, time.monotonic() + _START_UP),
        }

    def recorder(self) -> list[Any]:
        """With `record:=true`: `ros2 bag record`, and the relay that renames topics for it."""
        if not self.options.record:
            return []
        further = self.options.record_topics.replace(",", " ").split()
        device, topics = device_of(self.parameters), [*robot_topics(self.parameters), *further]
        command = record_command(self.options.record_to, self.namespace, device, further)
        on_exit = partial(_on_recorder_exit, time.monotonic() + _START_UP)
        watched = {"output": "screen", "on_exit": on_exit}
        return [
            Node(
                package="nirs_bci_driver",
                executable="bag_relay",
                namespace=self.namespace,
                parameters=[{"device": device, "topics": topics}],
                **watched,
            ),
            ExecuteProcess(cmd=command, name="ros2_bag_record", **watched),
        ]

    def player(self) -> Any:
        """`ros2 bag play`, of only what a decoder needs. The launch ends with it."""
        command = play_command(self.options, self.namespace, device_of(self.parameters))
        return ExecuteProcess(cmd=command, output="screen", on_exit=_on_player_exit)


def describe(launch_file: str, actions: Callable[[Bringup], list[Any]], **defaults: str) -> Any:
    """Declare the file's arguments, and start its `actions` once their values are known."""
    arguments, before = arguments_of(launch_file), _configurations_before_include()

    def check(context: Any) -> None:
        refuse_old_distro(os.environ)
        refuse_near_misses(launch_file, context.launch_configurations)
        for name in misplaced_parameters(context.launch_configurations):
            get_logger("nirs_bci").warning(
                f"'{name}' is no launch argument, so our nodes ignore it; "
                "put it in a set-up or in params_file"
            )

    def start(context: Any) -> list[Any]:
        now = context.launch_configurations
        if launch_file == "demo" and now.get("ros_remaps"):
            raise NirsBciError("the demo enables itself, so its topics cannot be remapped")
        given = defaults | {name: now[name] for name in arguments if now[name]}
        if before is not None:
            for name in ALL_ARGUMENTS:
                now.pop(name, None)
            now.update({name: before[name] for name in ALL_ARGUMENTS if name in before})
        namespace = prefix_namespace(now.get("ros_namespace"), given.get("namespace"))
        namespace = make_namespace_absolute(namespace) or "/"
        return actions(Bringup(launch_file, given, namespace, now.get("global_params", ())))

    declarations = []
    for name, rule in arguments.items():
        default = defaults.get(name, OPTIONS[name].default if name in OPTIONS else None)
        declarations.append(
            DeclareLaunchArgument(
                name,
                default_value="" if default is None else str(default).lower(),
                description=rule.description
                + (f" Takes {rule.allowed()}." if rule.choices else ""),
            )
        )
    return LaunchDescription(
        [OpaqueFunction(function=check), *declarations, OpaqueFunction(function=start)]
    )


def _configurations_before_include() -> dict[str, Any] | None:
    """The including file's own values, which we put back so that no argument of ours leaks.

    An include sets its arguments in its parent's scope, right after it has loaded the included
    file. `launch` gives that file no context while it loads, so we take it from the caller.
    """
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("self"), IncludeLaunchDescription):
        frame = frame.f_back
    context = frame.f_locals.get("context") if frame else None
    return dict(context.launch_configurations) if context else None


# An error raised by one of these handlers ends the launch as `Shutdown` does, but with status 1.
def _on_node_exit(started_by: float, event: Any, context: Any) -> None:
    """A node that refuses its settings must not leave half a system running.

    One that fails later leaves the others, since they are the person's voice and the carer's alert.
    """
    is_starting = time.monotonic() < started_by
    if event.returncode == _USER_MISTAKE and is_starting and not context.is_shutdown:
        raise NirsBciError(f"{event.process_name} failed; its reason is above")


def _on_recorder_exit(started_by: float, event: Any, context: Any) -> None:
    """No session begins unrecorded. Later the person keeps their voice, and the console warns."""
    if context.is_shutdown:
        return
    reason = f"the recording ended early: {event.process_name} has status {event.returncode}"
    if time.monotonic() < started_by:
        raise NirsBciError(reason)
    get_logger("nirs_bci").error(reason)


def _on_player_exit(event: Any, context: Any) -> Any:
    if event.returncode and not context.is_shutdown:
        raise NirsBciError(f"`ros2 bag play` failed, with status {event.returncode}")
    return Shutdown(reason="the bag ended")
