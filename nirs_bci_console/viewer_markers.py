"""The state, the selection and the goal as lines of text above the robot, for RViz and Foxglove."""

from typing import Any, NamedTuple

from builtin_interfaces.msg import Duration
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from nirs_bci_console.server.reports import Json

_GREY, _WHITE, _GREEN = (0.6, 0.65, 0.7), (1.0, 1.0, 1.0), (0.3, 0.85, 0.5)
_AMBER, _RED, _TEAL = (0.96, 0.76, 0.26), (1.0, 0.3, 0.3), (0.3, 0.85, 0.9)
_PERMITS = {
    "disabled": ("Outputs off", _GREY),
    "waiting": ("Enabled, waiting", _AMBER),
    "active": ("Outputs on", _GREEN),
    "fault": ("Outputs off: fault", _RED),
    "estop": ("Stopped", _RED),
}
_GOAL_COLOURS = {"succeeded": _GREEN, "failed": _RED, "unknown": _RED}
# In metres.
_LOWEST_LINE, _LINE_SPACING, _TEXT_HEIGHT = 1.0, 0.2, 0.15
# A viewer drops them after this, so a dead console claims nothing.
_LIFETIME = Duration(sec=1)


class _Line(NamedTuple):
    namespace: str
    text: str
    colour: tuple[float, float, float]


def viewer_markers(view: Json, frame: str) -> Any:
    """`view` is the monitor's `control_view`. A stamp of 0 asks for the newest transform."""
    markers = [Marker(action=Marker.DELETEALL)]
    lines = [_state(view), *_goal(view["goal"]), *_selection(view)]
    for index, (namespace, text, (red, green, blue)) in enumerate(lines):
        marker = Marker(ns=namespace, id=index, type=Marker.TEXT_VIEW_FACING, text=text)
        marker.lifetime, marker.frame_locked = _LIFETIME, True
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
        marker.pose.position.z = _LOWEST_LINE + _LINE_SPACING * (len(lines) - 1 - index)
        marker.scale.z = _TEXT_HEIGHT
        markers.append(marker)
    for marker in markers:
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)


def _state(view: Json) -> _Line:
    state = view["permit"]["state"] if view["permit"] else ""
    words, colour = _PERMITS.get(state, ("No commander", _GREY))
    if view["estop"] and state != "estop":
        words, colour = "Stop not confirmed", _RED
    origin = "" if view["origin"] in ("", "live") else f" ({view['origin']} data)"
    return _Line("state", words + origin, colour)


def _goal(goal: Json | None) -> list[_Line]:
    if goal is None:
        return []
    text = f"{goal['title'] or goal['command']}: {goal['state']}"
    return [_Line("goal", text, _GOAL_COLOURS.get(goal["state"], _WHITE))]


def _selection(view: Json) -> list[_Line]:
    selection, robot = view["selection"], view["robot"]
    if selection is None or view["estop"] or selection["state"] == "stopped":
        return []
    titles = dict(zip(robot["names"], robot["titles"], strict=False)) if robot else {}
    if choice := selection["choice"]:
        words = "Practice pick" if selection["practice"] else "Picked"
        return [_Line("selection", f"{words}: {titles.get(choice) or choice}", _GREEN)]
    lines = []
    for item in selection["items"]:
        text = f"{titles.get(item['command']) or item['command']} {item['probability']:.0%}"
        look = (f"> {text} <", _TEAL) if item["lit"] else (text, _GREY)
        lines.append(_Line("selection", *look))
    return lines
