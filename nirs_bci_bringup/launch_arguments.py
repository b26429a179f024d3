"""The arguments of the launch files, and the node parameters that they set."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

from nirs_bci_bringup.nodes import PACKAGES, settings_class
from nirs_bci_bringup.setups import Parameters
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import Rule, setting, settings_of

# These each set a parameter of one or more nodes. Left empty, they leave it to the files.
PARAMETER_ARGUMENTS = {
    "device": [f"{node}.device" for node in ("driver", "decoder", "console")],
    "source": ["driver.source"],
    "instrument": ["driver.instrument"],
    "file": ["driver.file"],
    "speed": ["driver.speed"],
    "serial_port": ["driver.port"],
    "stream_name": ["driver.stream_name"],
    "model": ["decoder.model"],
    "commands": ["decoder.commands"],
    "mode": ["decoder.mode"],
    "menu_items": ["decoder.menu_items"],
    "start_asleep": ["decoder.start_asleep"],
    "use_switch": ["decoder.use_switch"],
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
    "participant": ["console.participant", "stimulator.participant"],
    "session": ["console.session"],
    "language": ["console.language"],
    "console_port": ["console.port"],
    "open_browser": ["console.open_browser"],
}


@dataclass(frozen=True)
class LaunchOptions:
    """The other arguments."""

    setup: str = setting("mobile", "A shipped set-up's name, or the path of a set-up.")
    params_file: str = setting("", "A ROS parameter file, which the nodes get as it is.")
    namespace: str = setting("", "The namespace of every node and topic.")
    use_sim_time: bool | None = setting(None, "Follow /clock. If empty, the files decide.")
    half: str = setting(
        "both",
        "On two machines: `instrument` starts driver, decoder and console, and `robot` the rest.",
        choices=("both", "instrument", "robot"),
    )
    console: bool = setting(True, "Serve the console's web page.")
    record: bool = setting(False, "Record the session with `ros2 bag record`.")
    record_to: str = setting("", "The new bag's folder. If empty, it is named after the time.")
    record_topics: str = setting("", "Further topics to record, separated by commas.")
    drive_record: bool = setting(
        True, "Keep a record of the drive in the data folder, for `nirs-bci report`."
    )
    lsl_out: bool | None = setting(
        None, "Send decisions, selections and commands as LSL streams. If empty, the files decide."
    )
    bag: str = setting("", "The bag to play.")
    rate: float = setting(1.0, "Times real time at which the bag plays.", above=0)
    start_offset: float = setting(0.0, "Seconds into the bag at which it starts.", minimum=0)
    loop: bool = setting(False, "Play the bag again and again.")


OPTIONS = {each.name: each for each in settings_of(LaunchOptions)}
ALL_ARGUMENTS = (*PARAMETER_ARGUMENTS, *OPTIONS)

_FILES = ("setup", "params_file")
_GRAPH = (*_FILES, "namespace", "use_sim_time")
_DRIVER = ("device", "source", "instrument", "file", "speed", "serial_port", "stream_name")
_CHOOSING = ("mode", "menu_items", "start_asleep", "use_switch", "lsl_out")
_DECODER = ("model", "commands", *_CHOOSING)
_ROBOT = ("robot", "mock", "use_stamped", "allowed_origins", "drive_record")
_PAGE = ("console_port", "open_browser", "data_folder", "participant", "session", "language")
_CONSOLE = ("console", *_PAGE)
_RECORD = ("record", "record_to", "record_topics")
_SYSTEM = (*_DRIVER, *_DECODER, *_ROBOT, *_GRAPH, "half", *_CONSOLE, *_RECORD)
_PLAYER = ("bag", "rate", "start_offset", "loop", "device")

LAUNCH_FILES = {
    "demo": (*_FILES, "speed", *_CHOOSING, "drive_record", *_CONSOLE, *_RECORD),
    "driver": (*_DRIVER, *_GRAPH, *_RECORD),
    "calibrate": (*_DRIVER, "protocol", *_DECODER, *_GRAPH, *_PAGE, *_RECORD),
    "mobile": _SYSTEM,
    "arm": _SYSTEM,
    "humanoid": _SYSTEM,
    "stimulator": (*_SYSTEM, "stimulator", "stimulator_port", "max_current_ma"),
    "replay": (*_PLAYER, *_DECODER, *_ROBOT, *_FILES, "namespace", *_CONSOLE, *_RECORD),
}


def arguments_of(launch_file: str) -> dict[str, Rule]:
    rules = {name: each.rule for name, each in OPTIONS.items()}
    for name, (target, *_) in PARAMETER_ARGUMENTS.items():
        node, parameter = target.split(".")
        if name in LAUNCH_FILES[launch_file]:
            rules[name] = {s.name: s.rule for s in settings_of(settings_class(node))}[parameter]
    return {name: rules[name] for name in LAUNCH_FILES[launch_file]}


def parameters_from(given: Mapping[str, str]) -> Parameters:
    parameters: Parameters = {}
    for name, value in given.items():
        for target in PARAMETER_ARGUMENTS.get(name, []):
            node, parameter = target.split(".")
            parameters.setdefault(node, {})[parameter] = value
    return parameters


def refuse_near_misses(launch_file: str, given: Collection[str]) -> None:
    """`launch` ignores an unknown argument, so `mocks:=true` would start the real robot.

    A launch file that includes ours has arguments of its own, so only near misses are refused.
    """
    missing = [name for name in LAUNCH_FILES[launch_file] if name not in given]
    for name in set(given) - set(ALL_ARGUMENTS):
        for meant in missing:
            if _is_slip(name.lower().replace("-", "_").strip(), meant):
                raise NirsBciError(
                    f"there is no argument '{name}'; did you mean '{meant}'? "
                    f"If '{name}' is for another launch file, give '{meant}' too"
                )


def misplaced_parameters(given: Collection[str]) -> list[str]:
    """Those that only a file can set. They may still be an including file's own arguments."""
    known = {each.name for node in PACKAGES for each in settings_of(settings_class(node))}
    return sorted(known & set(given) - set(ALL_ARGUMENTS))


def _is_slip(name: str, meant: str) -> bool:
    if name in (f"{meant}ed", f"{meant}ing") or (name, meant) == ("use_mock", "mock"):
        return True
    changes = SequenceMatcher(None, name, meant).get_opcodes()
    edits = sum(max(b - a, d - c) for kind, a, b, c, d in changes if kind != "equal")
    is_near = edits <= 1 + (len(meant) > 7) or sorted(name) == sorted(meant)
    return is_near and name != "node"  # A common name, one letter from "mode".
