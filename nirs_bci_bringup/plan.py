"""From parameters to the nodes that must run, and the robot's topics."""

from collections.abc import Collection, Sequence

from nirs_bci_bringup.nodes import NodePlan
from nirs_bci_bringup.setups import Parameters, merged
from nirs_bci_control.actions.wiring import Topic, mock_name
from nirs_bci_control.robot.file import Robot, load_robot
from nirs_bci_core import topics
from nirs_bci_core.errors import warn
from nirs_bci_core.labels import MAIN_MENU, SLEEP, UNDO, WAKE
from nirs_bci_decoder.selection.menus import check_menus

INSTRUMENT_HALF = ("driver", "decoder", "lsl_outlet", "console")
ROBOT_HALF = ("commander", "drive_recorder", "stimulator", "usb_arm", "mock_robot", "flat")
_OPTIONAL = {"drive_recorder", "lsl_outlet"}  # These run if the parameters have a section for them.
# Whatever a set-up says, these keep every output node away from hardware.
DRY_RUN: Parameters = {
    "stimulator": {"backend": "dry_run", "port": "", "log_file": ""},
    "usb_arm": {"backend": "dry_run"},
}
_REHEARSAL = DRY_RUN | {"mock_robot": {"mock": True}}


def robot_of(parameters: Parameters) -> tuple[Robot, bool]:
    """The commander's robot, and whether it is the mock one."""
    commander = NodePlan("commander", parameters.get("commander", {})).settings()
    return load_robot(commander.robot), commander.mock


def plan_nodes(parameters: Parameters, wanted: Collection[str]) -> list[NodePlan]:
    """Those of the `wanted` nodes that the robot needs, with their parameters checked."""
    robot, is_mock = robot_of(parameters)
    needed = {"driver", "decoder", "console", "commander", *robot.output_nodes}
    if _uses_only_a_switch(parameters):
        needed.remove("driver")
    needed |= _OPTIONAL & parameters.keys()
    if is_mock:
        needed = needed - {"usb_arm"} | {"mock_robot"}
    elif parameters.get("flat"):
        needed.add("flat")  # A set-up that names a world gets its robot, in place of the mock one.
    elif parameters.get("mock_robot", {}).get("mock") is False and not robot.has_only_output_nodes:
        needed.add("mock_robot")  # It stands in for the robot on the robot's own topics.
    parameters = merged(
        _shared(parameters, robot, is_mock), parameters, _REHEARSAL if is_mock else {}
    )
    remappings = {"stimulator": {topics.STIMULATION: mock_name(topics.STIMULATION)}}
    plans = [
        NodePlan(name, parameters.get(name, {}), remappings.get(name, {}) if is_mock else {})
        for name in (*INSTRUMENT_HALF, *ROBOT_HALF)
        if name in needed and name in wanted
    ]
    settings = {plan.executable: plan.settings() for plan in plans}
    if {"decoder", "commander"} <= settings.keys():
        check_menus(settings["decoder"], robot.commands)
    return plans


def _uses_only_a_switch(parameters: Parameters) -> bool:
    """With no model and no instrument named, the driver would only run the simulator."""
    decoder, driver = (NodePlan(n, parameters.get(n, {})).settings() for n in ("decoder", "driver"))
    has_instrument = driver.source != "auto" or driver.source_name != "simulator"
    return decoder.has_switch and not (decoder.model or has_instrument)


def _choosing(parameters: Parameters, robot: Robot) -> dict[str, object]:
    """A menu offers all of the robot's commands, unless tasks are mapped to them or stimulate."""
    given = parameters.get("decoder", {})
    decoder = NodePlan("decoder", given).settings()
    is_mapped = not robot.commands.keys().isdisjoint(decoder.commands.values())
    is_direct = is_mapped or "stimulator" in robot.output_nodes
    if is_direct and "mode" not in given and not decoder.has_switch:
        return {"mode": "direct"}
    if decoder.mode != "select":
        return {}
    taken = robot.commands.keys() & {SLEEP, WAKE, UNDO, MAIN_MENU}
    for command in sorted(taken):
        warn(f"no menu can offer the robot's '{command}', which is our own item; rename it")
    items = [each for each in robot.commands if not (robot.is_help(each) or each in taken)]
    return {"menu_items": items} if items else {}


def _shared(parameters: Parameters, robot: Robot, is_mock: bool) -> Parameters:
    """What one node's parameters imply for the others."""
    device = {"device": device_of(parameters)}
    commander = parameters.get("commander", {})
    console = parameters.get("console", {})
    odometry, joint_states = _state_topics(robot, is_mock)
    shown = {"odom_topic": odometry, "joint_states_topic": joint_states}
    if scan := robot.base and robot.base.scan:
        shown["scan_topic"] = mock_name(scan.topic) if is_mock else scan.topic
    return {
        "decoder": device | _choosing(parameters, robot),
        "console": device | shown,
        "drive_recorder": {
            key: console[key] for key in ("data_folder", "participant", "session") if key in console
        },
        "stimulator": {key: console[key] for key in ("participant",) if key in console},
        "flat": {key: commander[key] for key in ("robot", "use_stamped") if key in commander},
        "mock_robot": {key: commander[key] for key in ("robot", "use_stamped") if key in commander},
    }


def device_of(parameters: Parameters) -> str:
    return str(parameters.get("driver", {}).get("device", topics.DEFAULT_DEVICE))


def _state_topics(robot: Robot, is_mock: bool) -> Sequence[str]:
    odometry = next((each.name for each in robot.inputs if each.key.endswith("odometry")), "odom")
    names = [odometry, robot.arm.joint_states if robot.arm else "joint_states"]
    return [mock_name(name) for name in names] if is_mock else names


def robot_topics(parameters: Parameters) -> list[str]:
    """What is sent to the robot, and what it reports of its motion."""
    robot, is_mock = robot_of(parameters)
    sent = [*(each.name for each in robot.outputs if isinstance(each, Topic)), topics.STIMULATION]
    return [
        *(mock_name(name) if is_mock else name for name in sent),
        *_state_topics(robot, is_mock),
    ]
