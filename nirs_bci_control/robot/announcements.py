"""What the commander tells of its robot: in the log at the start, and on topics each second."""

from collections.abc import Callable
from typing import Any

from nirs_bci_control.actions.wiring import Fields, Topic
from nirs_bci_control.commander_settings import CommanderSettings
from nirs_bci_control.robot.file import Robot
from nirs_bci_control.robot.interfaces import load_type, sender
from nirs_bci_core import topics

_COMMANDS = Topic(topics.ROBOT_COMMANDS, "nirs_bci_msgs/msg/RobotCommands", is_stamped=True)
_ACTIONS = Topic(topics.ROBOT_ACTIONS, "nirs_bci_msgs/msg/RobotActions", is_stamped=True)
_PLACES = Topic(topics.PLACES, "visualization_msgs/msg/MarkerArray")
_TEXT_MARKER = 9


def introduction(robot: Robot, settings: CommanderSettings, resolve: Callable[[str], str]) -> str:
    """`resolve` gives a name as it is after the namespace and any remapping."""
    name = f"'{settings.robot}'" + (f" ({robot.description})" if robot.description else "")
    if not robot.outputs:
        return f"the robot file {name} only speaks; nothing moves"
    if settings.mock:
        return f"the robot is a mock of {name}, under mock/; nothing real moves"
    names = dict.fromkeys(resolve(each.name) for each in robot.outputs if each.type)
    if all(each.startswith(f"{topics.DEMO_NAMESPACE}/") for each in names):
        return f"the robot is the demo's stand-in for {name}, under {topics.DEMO_NAMESPACE}"
    outputs = ", ".join(names)
    origins = " or ".join(settings.allowed_origins) or "no"
    return f"the robot is {name}, and is taken to be REAL: {origins} data may move it on {outputs}"


class Announcements:
    def __init__(self, node: Any, robot: Robot, *, is_mock: bool) -> None:
        commands = {
            "robot": robot.description,
            "mock": is_mock,
            "names": list(robot.commands),
            "titles": [robot.title(name) for name in robot.commands],
            "is_goal": [e.is_goal and not robot.text(name) for name, e in robot.commands.items()],
        }
        actions = {
            "names": list(robot.commands),
            "texts": [robot.text(name) for name in robot.commands],
            "is_help": [robot.is_help(name) for name in robot.commands],
            "undone_by": [entry.undone_by for entry in robot.commands.values()],
        }
        contents: dict[Topic, Fields] = {_ACTIONS: actions, _COMMANDS: commands}
        if robot.places:
            contents[_PLACES] = {"markers": [_marker(robot, name) for name in robot.places]}
        self._messages: list[tuple[Callable[[Fields], None], Fields]] = []
        for topic, fields in contents.items():
            publisher = node.create_publisher(load_type(topic.type), topic.name, topic.depth)
            self._messages.append((sender(publisher, topic, node.get_clock()), fields))

    def publish(self) -> None:
        for send, fields in self._messages:
            send(fields)
        # A sender keeps its message, and making markers anew would hold up the commander.
        self._messages = [(send, {}) for send, _ in self._messages]


def _marker(robot: Robot, place: str) -> Fields:
    command = next((name for name, entry in robot.commands.items() if entry.go_to == place), "")
    return {
        "header": {"frame_id": robot.navigation.frame_id},
        "ns": command or place,
        "type": _TEXT_MARKER,
        "text": robot.title(command) if command else place,
        "pose": robot.places[place].pose,
        "scale": {"z": 0.3},
        "color": dict.fromkeys("rgba", 1.0),
    }
