"""`nirs-bci calibrate`"""

import argparse
import random
from typing import Any

from nirs_bci_bringup.nodes import PACKAGES, NodePlan
from nirs_bci_bringup.plan import plan_nodes
from nirs_bci_cli.environment.installed import enter_ros
from nirs_bci_console.calibration.protocol_library import ProtocolLibrary
from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.data_folder import DataFolder
from nirs_bci_console.language import load_language
from nirs_bci_core.errors import NirsBciError, printable, warn
from nirs_bci_core.process import StopSignal
from nirs_bci_core.settings import parse_pairs
from nirs_bci_core.terminal import positive_number
from nirs_bci_decoder.methods import METHODS

EXAMPLES = [
    "nirs-bci calibrate --simulate --speed 10",
    "nirs-bci calibrate --driver source=lsl --participant P01",
    "nirs-bci calibrate --terminal --protocol differential --participant P01",
    "nirs-bci calibrate --driver source=lsl --driver marker_stream=cues --protocol markers",
    "nirs-bci calibrate --list",
]
# Simulated data stays where no real decoder or robot listens.
_REHEARSAL_NAMESPACE = "/nirs_bci_rehearsal"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, usual = parser.add_argument, ConsoleSettings()
    add("--protocol", default=usual.protocol, metavar="NAME|FILE", help="see --list")
    add("--list", action="store_true", help="list the protocols, and end")
    add("--participant", default="", metavar="CODE", help="stored in every run and model")
    add("--session", default="", metavar="LABEL", help="default: numbered by day")
    add("--data-folder", default=usual.data_folder, metavar="DIR", help="default: %(default)s")
    add("--language", default=usual.language, metavar="NAME|FILE", help="the participant's")
    add("--encoding", default="", metavar="NAME", help="of the protocol and the language file")

    add = parser.add_argument_group("the data (default: a running driver's topics)").add_argument
    add("--device", metavar="NAME", help=f"the device's name (default: {usual.device})")
    add("--simulate", action="store_true", help="rehearse: simulated participant, mock robot")
    add("--speed", type=positive_number, metavar="X", help="times real time, for --simulate")
    add(
        "--driver",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="start a driver with this parameter; may be repeated",
    )

    add = parser.add_argument_group("on the page").add_argument
    add("--headless", action="store_true", help="serve the page without opening a browser")
    add("--port", type=int, default=usual.port, metavar="N", help="0 picks a free one")

    add = parser.add_argument_group("in the terminal").add_argument
    add("--terminal", action="store_true", help="cue one run here, train on it, and end")
    add("--method", metavar="NAME", help="the method to train (default: the protocol's)")
    add("--no-train", action="store_true", help="only record")


def run(arguments: argparse.Namespace) -> int:
    shelf = ProtocolLibrary(
        DataFolder(arguments.data_folder), arguments.protocol, arguments.encoding or None
    )
    if arguments.list:
        _list_protocols(shelf)
        return 0
    _check_flags(arguments)
    plans = _plan(arguments)
    enter_ros()
    from nirs_bci_core.node import NodeGroup

    namespace = _REHEARSAL_NAMESPACE if arguments.simulate else ""
    with StopSignal() as stop, NodeGroup() as group:
        console = {plan.executable: group.add(plan.create(namespace)) for plan in plans}["console"]
        if arguments.terminal:
            return _in_terminal(console, group, stop, arguments)
        print(f"Console: {console.url}\nCtrl-C ends, and keeps what was recorded.", flush=True)
        group.spin_until(lambda: stop.received)
    return 0


def _list_protocols(shelf: ProtocolLibrary) -> None:
    for each in shelf.listing:
        tasks = f"{each['trials']} x {', '.join(each['tasks'])}"
        length = f"{each['minutes']:3} min"
        if each["cued_by"] == "markers":
            tasks, length = (
                ", ".join(each["tasks"]) or "the tasks that its markers name",
                " " * len(length),
            )
        print(printable(f"{each['name']:14} {length}  {each['title']}; {tasks}"))
    for problem in shelf.problems:
        warn(problem)


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.speed and not arguments.simulate:
        raise NirsBciError("--speed needs --simulate; a person cannot be sped up")
    if (arguments.method or arguments.no_train) and not arguments.terminal:
        raise NirsBciError("--method and --no-train need --terminal; the page has its own choices")
    if arguments.method:
        METHODS.create(arguments.method)


def _plan(arguments: argparse.Namespace) -> list[NodePlan]:
    driver: dict[str, Any] = parse_pairs(arguments.driver, "--driver")
    wanted = {"console", "driver"} if driver or arguments.simulate else {"console"}
    if arguments.device:
        driver["device"] = arguments.device
    if arguments.speed:
        driver["speed"] = arguments.speed
    source = NodePlan("driver", driver).settings().source_name
    if arguments.simulate and source != "simulator":
        raise NirsBciError(f"--simulate cannot go with a driver whose source is {source}")
    if source == "simulator" and "driver" in wanted:  # The same person, and data that is new.
        driver.setdefault("seed", random.randrange(1, 2**31))
    if arguments.simulate and not arguments.terminal:
        wanted = set(PACKAGES)
    console = {
        "protocol": arguments.protocol,
        "participant": arguments.participant,
        "session": arguments.session,
        "language": arguments.language,
        "encoding": arguments.encoding,
        "data_folder": arguments.data_folder,
        "serve_page": not arguments.terminal,
        "port": arguments.port,
        "open_browser": not arguments.headless,
    }
    commander = {"mock": arguments.simulate}
    return plan_nodes({"driver": driver, "console": console, "commander": commander}, wanted)


def _in_terminal(console: Any, group: Any, stop: StopSignal, arguments: argparse.Namespace) -> int:
    from nirs_bci_cli.terminal_calibration import TerminalCalibration

    language, _ = load_language(arguments.language, arguments.encoding or None)
    session = TerminalCalibration(console.session, group.spin_until, stop, language)
    recording = session.record(console.sample_topic)
    if not arguments.no_train:
        session.train(recording, arguments.method)
    return 0
