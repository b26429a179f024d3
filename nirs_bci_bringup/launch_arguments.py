"""The arguments of the launch files, and the node parameters that they set."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

from nirs_bci_bringup.nodes import settings_class
from nirs_bci_bringup.setups import Parameters
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import settings_of

_TRUTHS = ("true", "false")


@dataclass(frozen=True)
class Argument:
    default: str | None  # None if it must be given.
    description: str
    choices: tuple[str, ...] = ()


# These each set a parameter of one or more nodes. Left empty, they leave it to the set-up.
PARAMETER_ARGUMENTS = {
    "device": ["driver.device"],
    "source": ["driver.source"],
    "instrument": ["driver.instrument"],
    "file": ["driver.file"],
    "speed": ["driver.speed"],
    "serial_port": ["driver.port"],
    "stream_name": ["driver.stream_name"],
    "model": ["decoder.model"],
    "commands": ["decoder.commands"],
    "mode": ["decoder.mode"],
    "robot": ["commander.robot"],
    "mock": ["commander.mock"],
    "use_stamped": ["commander.use_stamped"],
    "allowed_origins": [
        f"{node}.allowed_origins" for node in ("commander", "stimulator", "usb_arm")
    ],
    "stimulator": ["stimulator.backend"],
    "stimulator_port": ["stimulator.port"],
    "max_current_ma": ["stimulator.max_current_ma"],
    "protocol": ["console.protocol"],
    "data_folder": ["console.data_folder"],
    "participant": ["console.participant"],
    "session": ["console.session"],
    "console_port": ["console.port"],
    "open_browser": ["console.open_browser"],
}

_SWITCHES = {"drive_record": "drive_recorder", "lsl_out": "lsl_outlet"}

_OTHER_ARGUMENTS = {
    "setup": Argument("", "The nodes' parameters: a shipped set-up's name or a YAML file."),
    "namespace": Argument("", "The namespace of every node and topic."),
    "use_sim_time": Argument("false", "Follow /clock. The data then counts as replayed.", _TRUTHS),
    "half": Argument(
        "both",
        "On two machines: `instrument` starts driver, decoder and console, and `robot` the rest.",
        ("both", "instrument", "robot"),
    ),
    "console": Argument("true", "Serve the console's web page.", _TRUTHS),
    "record": Argument("false", "Record the session with `ros2 bag record`.", _TRUTHS),
    "record_to": Argument("", "The new bag's folder. If empty, it is named after the time."),
    "record_topics": Argument("", "Further topics to record, separated by commas."),
    "drive_record": Argument(
        "",
        "Keep a record of the drive in the data folder, for `nirs-bci report`.",
        ("", *_TRUTHS),
    ),
    "lsl_out": Argument(
        "",
        "Send decisions, selections and commands as LSL streams. If empty, the set-up decides.",
        ("", *_TRUTHS),
    ),
    "bag": Argument(None, "The bag to play."),
    "rate": Argument("1.0", "Times real time at which the bag plays."),
    "start_offset": Argument("0.0", "Seconds into the bag at which it starts."),
    "loop": Argument("false", "Play the bag again and again.", _TRUTHS),
}

_DRIVER = ("device", "source", "instrument", "file", "speed", "serial_port", "stream_name")
_DECODER = ("model", "commands", "mode", "lsl_out")
_ROBOT = ("robot", "mock", "use_stamped", "allowed_origins", "drive_record")
_CONSOLE = ("console_port", "open_browser", "data_folder", "participant", "session")
_RECORD = ("record", "record_to", "record_topics")
_GRAPH = ("setup", "namespace", "use_sim_time")
_SYSTEM = (*_DRIVER, *_DECODER, *_ROBOT, *_GRAPH, "half", "console", *_CONSOLE, *_RECORD)
_PLAYER = ("bag", "rate", "start_offset", "loop")

# Each launch file's arguments, and the defaults in which it differs.
LAUNCH_FILES: dict[str, tuple[tuple[str, ...], dict[str, str]]] = {
    "demo": (
        ("setup", "speed", "mode", "lsl_out", "drive_record", "console", *_CONSOLE, *_RECORD),
        {"drive_record": "false"},
    ),
    "driver": ((*_DRIVER, *_GRAPH, *_RECORD), {}),
    "calibrate": ((*_DRIVER, "protocol", *_DECODER, *_GRAPH, *_CONSOLE, *_RECORD), {}),
    "mobile": (_SYSTEM, {}),
    "arm": (_SYSTEM, {"setup": "arm"}),
    "humanoid": (_SYSTEM, {"setup": "humanoid"}),
    "stimulator": (
        (*_SYSTEM, "stimulator", "stimulator_port", "max_current_ma"),
        {"setup": "stimulator"},
    ),
    "replay": (
        (
            *_PLAYER,
            "device",
            *_DECODER,
            *_ROBOT,
            "setup",
            "namespace",
            "console",
            *_CONSOLE,
            *_RECORD,
        ),
        {"mock": "true"},
    ),
}


def arguments_of(launch_file: str) -> dict[str, Argument]:
    return {name: _argument(name) for name in LAUNCH_FILES[launch_file][0]}


def refuse_near_misses(launch_file: str, given: Collection[str]) -> None:
    """`launch` ignores an unknown argument, so `mocks:=true` would start the real robot.

    A launch file that includes ours has arguments of its own, so only near misses are refused.
    """
    missing = [name for name in LAUNCH_FILES[launch_file][0] if name not in given]
    for name in set(given) - {*PARAMETER_ARGUMENTS, *_OTHER_ARGUMENTS}:
        for meant in missing:
            if _is_slip(name.lower().replace("-", "_").strip(), meant):
                raise NirsBciError(
                    f"there is no argument '{name}'; did you mean '{meant}'? "
                    f"If '{name}' is for another launch file, give '{meant}' too"
                )


def _is_slip(name: str, meant: str) -> bool:
    if name in (f"{meant}ed", f"{meant}ing") or (name, meant) == ("use_mock", "mock"):
        return True
    changes = SequenceMatcher(None, name, meant).get_opcodes()
    edits = sum(max(b - a, d - c) for kind, a, b, c, d in changes if kind != "equal")
    is_near = edits <= 1 + (len(meant) > 7) or sorted(name) == sorted(meant)
    return is_near and name != "node"  # A common name, one letter from "mode".


def own_defaults(launch_file: str) -> dict[str, str]:
    """What stands for an empty argument. Declared, it would leak into the next included file."""
    return {"setup": "mobile", "drive_record": "true"} | LAUNCH_FILES[launch_file][1]


def _argument(name: str) -> Argument:
    if name in _OTHER_ARGUMENTS:
        return _OTHER_ARGUMENTS[name]
    node, parameter = PARAMETER_ARGUMENTS[name][0].split(".")
    [rule] = [each.rule for each in settings_of(settings_class(node)) if each.name == parameter]
    choices = f" Takes {rule.allowed()}." if rule.choices else ""
    return Argument("", rule.description + choices)


def switches_from(given: Mapping[str, str]) -> dict[str, bool | None]:
    """Whether each listener is wanted; None if the arguments do not say."""
    truths = {"true": True, "false": False}
    return {node: truths.get(given.get(name, "")) for name, node in _SWITCHES.items()}


def parameters_from(given: Mapping[str, str]) -> Parameters:
    parameters: Parameters = {}
    for name, value in given.items():
        for target in PARAMETER_ARGUMENTS.get(name, []) if value else []:
            node, parameter = target.split(".")
            parameters.setdefault(node, {})[parameter] = value
    return parameters
