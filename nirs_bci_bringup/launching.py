"""The launch files' common body. Only they import this, since it needs `launch`."""

import atexit
import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch_ros.actions import Node

from nirs_bci_bringup import demo
from nirs_bci_bringup.bag_commands import play_command, record_command
from nirs_bci_bringup.launch_arguments import (
    arguments_of,
    own_defaults,
    parameters_from,
    refuse_near_misses,
    switches_from,
)
from nirs_bci_bringup.nodes import PACKAGES, NodePlan
from nirs_bci_bringup.plan import (
    INSTRUMENT_HALF,
    ROBOT_HALF,
    device_of,
    input_topics,
    plan_nodes,
    recorded_topics,
    robot_of,
    with_listeners,
)
from nirs_bci_bringup.setups import Parameters, Setup, load_setup, merged
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.middleware import refuse_old_distro
from nirs_bci_core.settings import as_parameter
from nirs_bci_driver.bag_recorder_settings import REPLAY_WARNING

_NODES = {"driver": ("driver",), "calibrate": INSTRUMENT_HALF}
_HALVES = {"instrument": INSTRUMENT_HALF, "robot": ROBOT_HALF}
_USER_MISTAKE = 1


def describe_launch(launch_file: str) -> Any:
    arguments, defaults = arguments_of(launch_file), own_defaults(launch_file)

    def check(context: Any) -> None:
        refuse_old_distro(os.environ)
        refuse_near_misses(launch_file, context.launch_configurations)

    def start(context: Any) -> list[Any]:
        if launch_file == "demo" and context.launch_configurations.get("ros_remaps"):
            raise NirsBciError("the demo enables itself, so its topics cannot be remapped")
        given = {
            name: context.launch_configurations[name] or defaults.get(name, "")
            for name in arguments
        }
        return _actions(launch_file, given)

    declarations = [
        DeclareLaunchArgument(
            name,
            default_value=each.default,
            description=each.description
            + (f" If empty, {defaults[name]}." if name in defaults else ""),
            choices=list(each.choices) or None,
        )
        for name, each in arguments.items()
    ]
    return LaunchDescription(
        [OpaqueFunction(function=check), *declarations, OpaqueFunction(function=start)]
    )


def _actions(launch_file: str, given: Mapping[str, str]) -> list[Any]:
    setup, chosen = load_setup(given["setup"]), parameters_from(given)
    parameters, namespace = merged(setup.nodes, chosen), given.get("namespace", "")
    wanted = set(_NODES.get(launch_file) or _HALVES.get(given.get("half", "")) or PACKAGES)
    if given.get("console") == "false":
        wanted.discard("console")
    actions = []
    if launch_file == "demo":
        parameters, namespace = demo.demo_parameters(setup, chosen), demo.NAMESPACE
        actions += _demo_actions(setup, parameters)
    if launch_file == "replay":
        wanted.discard("driver")
        actions.append(_player(given, namespace, device_of(parameters)))
    if given["record"] == "true":
        topics = [*recorded_topics(parameters), *given["record_topics"].replace(",", " ").split()]
        command = record_command(given["record_to"], namespace, list(dict.fromkeys(topics)))
        if "commander" in wanted:
            actions.append(LogInfo(msg=REPLAY_WARNING))
        actions.append(ExecuteProcess(cmd=command, output="screen", on_exit=_on_recorder_exit))
    if given.get("half") == "instrument" and robot_of(parameters)[1]:
        raise NirsBciError("mock:=true belongs to half:=robot; here it would mock nothing")
    parameters = _waiting_for_listeners(parameters, wanted, is_recorded=given["record"] == "true")
    parameters = with_listeners(parameters, switches_from(given))
    sim_time = launch_file == "replay" or given.get("use_sim_time") == "true" or setup.use_sim_time
    return [
        *(_node(plan, namespace, sim_time) for plan in plan_nodes(parameters, wanted)),
        *actions,
    ]


def _waiting_for_listeners(
    parameters: Parameters, wanted: set[str], *, is_recorded: bool
) -> Parameters:
    """A replay or a simulation starts only when all who will hear it can have its first sample."""
    source = NodePlan("driver", parameters.get("driver", {})).settings().source_name
    decodes = "decoder" in wanted and bool(parameters.get("decoder", {}).get("model"))
    listeners = decodes + ("console" in wanted) + is_recorded
    if source not in ("file", "simulator") or not listeners:
        return parameters
    return merged({"driver": {"wait_for_subscribers": listeners}}, parameters)


def _node(plan: NodePlan, namespace: str, sim_time: bool) -> Any:
    settings = plan.settings()
    values = {name: as_parameter(getattr(settings, name)) for name in plan.parameters}
    content = {"/**": {"ros__parameters": values | {"use_sim_time": sim_time}}}
    # JSON quotes all text. In the file that launch would write, ROS reads "1e3" as a number.
    file = _scratch_folder() / "parameters.yaml"
    file.write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
    return Node(
        package=plan.package,
        executable=plan.executable,
        namespace=namespace or None,
        parameters=[str(file)],
        remappings=list(plan.remappings.items()),
        output="screen",
        on_exit=_on_node_exit,
        # If it is killed, a new record begins. No node that moves anything is ever restarted.
        respawn=plan.executable == "drive_recorder",
    )


def _scratch_folder() -> Path:
    """A new folder that lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix="nirs_bci_launch_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


# An error raised by one of these handlers ends the launch as `Shutdown` does, but with status 1.
def _on_node_exit(event: Any, context: Any) -> None:
    """A node that refuses its settings must not leave half a system running."""
    if event.returncode == _USER_MISTAKE and not context.is_shutdown:
        raise NirsBciError(f"{event.process_name} failed; its reason is above")


def _on_recorder_exit(event: Any, context: Any) -> None:
    """Nobody should go on with a session in the belief that it is being recorded."""
    if not context.is_shutdown:
        raise NirsBciError(f"`ros2 bag record` ended early, with status {event.returncode}")


def _on_player_exit(event: Any, context: Any) -> Any:
    if event.returncode and not context.is_shutdown:
        raise NirsBciError(f"`ros2 bag play` failed, with status {event.returncode}")
    return Shutdown(reason="the bag ended")


def _demo_actions(setup: Setup, parameters: Parameters) -> list[Any]:
    path = _scratch_folder() / "simulated.nbci"
    model = demo.train_demo_model(setup, parameters, path)
    parameters.setdefault("decoder", {})["model"] = str(path)
    operator = Node(package="nirs_bci", executable="demo_operator", output="screen")
    return [LogInfo(msg=f"Trained {model.method.name} on a simulated participant"), operator]


def _player(given: Mapping[str, str], namespace: str, device: str) -> Any:
    timing = {"rate": given["rate"], "offset": given["start_offset"]}
    command = play_command(
        given["bag"], namespace, input_topics(device), loop=given["loop"] == "true", **timing
    )
    return ExecuteProcess(cmd=command, output="screen", on_exit=_on_player_exit)
