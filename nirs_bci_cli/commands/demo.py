"""`nirs-bci demo`"""

import argparse
import math
import socket
import time
from pathlib import Path

from nirs_bci_bringup import demo
from nirs_bci_bringup.nodes import PACKAGES, NodePlan
from nirs_bci_bringup.plan import plan_nodes, robot_topics
from nirs_bci_bringup.setups import Parameters, RosParameters, merged, open_setup
from nirs_bci_cli.environment.installed import enter_ros
from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import COMMANDS
from nirs_bci_core.process import StopSignal
from nirs_bci_core.resources import shipped_names
from nirs_bci_core.settings import parse_pairs
from nirs_bci_core.terminal import positive_number
from nirs_bci_decoder.model_file import load_model
from nirs_bci_decoder.pipeline.decoder import Decoder
from nirs_bci_decoder.pipeline.pipeline import Pipeline
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin

EXAMPLES = [
    "nirs-bci demo",
    "nirs-bci demo --robot humanoid --headless --duration 30",
    "nirs-bci demo --setup select",
    "nirs-bci demo --setup home",
    "nirs-bci demo --recording run-3.snirf --model me.nbci --map imagery=forward --speed 20",
]
_ROBOTS = ("mobile", "arm", "humanoid", "stimulator")
_MAP_HELP = f"{', '.join(COMMANDS)}, or another command of the robot file"
_DATA_FOLDER = ConsoleSettings.data_folder
_DRIVE_RECORD_HELP = f"keep a record of the drive in this data folder (default: {_DATA_FOLDER})"
_LONGEST_WIND_DOWN = 3.0  # Seconds.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, choice = parser.add_argument, parser.add_mutually_exclusive_group()
    choice.add_argument("--robot", choices=_ROBOTS, help="the kind of mock robot (default: mobile)")
    choice.add_argument(
        "--setup", help=f"a YAML file, or one of {', '.join(shipped_names('setups'))}"
    )
    add("--encoding", metavar="NAME", help="the set-up's text encoding, if it is an unusual one")
    add("--recording", type=Path, metavar="FILE", help="replay this, in place of the simulator")
    add("--model", type=Path, help="use this model, in place of training on the simulator")
    add("--map", action="append", default=[], metavar="TASK=COMMAND", help=_MAP_HELP)
    add("--speed", type=positive_number, metavar="X", help="times real time, for the data")
    add("--duration", type=positive_number, metavar="WALL_SECONDS", help="end after this long")
    add("--headless", action="store_true", help="serve the console without opening a browser")
    add("--language", help="the participant's language: a shipped name or a YAML file")
    add("--port", type=int, metavar="N", help="the console's port; 0 picks a free one")
    add("--record", type=Path, metavar="DIR", help="write a bag of the run to this new folder")
    add("--drive-record", nargs="?", const=_DATA_FOLDER, metavar="DIR", help=_DRIVE_RECORD_HELP)
    add("--lsl-out", action="store_true", help="send the decisions and commands out over LSL")


def run(arguments: argparse.Namespace) -> None:
    if arguments.recording and not arguments.model:
        raise NirsBciError("--recording needs --model; make one with `nirs-bci train`")
    enter_ros()
    name = arguments.setup or arguments.robot or _ROBOTS[0]
    setup, files = open_setup(name, demo.NAMESPACE, arguments.encoding)
    given = RosParameters.read(files, demo.NAMESPACE)
    parameters = demo.demo_parameters(setup, _chosen_parameters(arguments), given)
    plan_nodes(parameters, PACKAGES)  # Refuses bad settings before the slow steps.
    if arguments.model:
        parameters = merged(parameters, {"decoder": {"model": str(arguments.model)}})
    else:
        parameters = demo.with_model(setup, parameters)
    _check_model(plan_nodes(parameters, ["decoder"])[0], arguments)
    _run_nodes(parameters, arguments)


def _chosen_parameters(arguments: argparse.Namespace) -> Parameters:
    # A replay waits for the decoder and the console, so that both have its first sample.
    driver: dict[str, object] = {"wait_for_subscribers": 2 + bool(arguments.record)}
    if arguments.recording:
        driver |= {"file": str(arguments.recording), "speed": 1.0}
    if arguments.speed:
        driver["speed"] = arguments.speed
    port = _usual_port_if_free() if arguments.port is None else arguments.port
    chosen: Parameters = {
        "driver": driver,
        "decoder": {"commands": parse_pairs(arguments.map, "--map")} if arguments.map else {},
        "console": {"port": port, "open_browser": not arguments.headless},
    }
    if arguments.language:
        chosen["console"]["language"] = arguments.language
    if arguments.drive_record:
        chosen["drive_recorder"] = {"data_folder": arguments.drive_record}
    if arguments.lsl_out:
        chosen["lsl_outlet"] = {}
    return chosen


def _usual_port_if_free() -> int:
    usual = ConsoleSettings()
    try:
        with socket.create_server((usual.host, usual.port)):
            return usual.port
    except OSError:
        return 0


def _check_model(decoder: NodePlan, arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise give a demo in which nothing ever moves."""
    settings = decoder.settings()
    pipeline = Pipeline(load_model(settings.model), settings)
    tasks = pipeline.model.labels[1:]
    if not pipeline.gives_commands:
        raise NirsBciError(f"no task of the model is a command; pass --map {tasks[0]}=forward")
    if arguments.recording:
        start = to_hemoglobin(read_recording(arguments.recording).between(0, 1))
        Decoder(pipeline.model, str(arguments.recording)).check_fits(start.chunk(0, 1))


def _run_nodes(parameters: Parameters, arguments: argparse.Namespace) -> None:
    from nirs_bci_bringup.demo_operator_node import DemoOperatorNode
    from nirs_bci_core.node import NodeGroup

    plans = plan_nodes(parameters, PACKAGES)
    with StopSignal() as stop, NodeGroup() as group:
        nodes = {plan.executable: group.add(plan.create(demo.NAMESPACE)) for plan in plans}
        if arguments.record:
            from nirs_bci_driver.bag_recorder_node import BagRecorderNode

            bag = {"folder": str(arguments.record), "topics": robot_topics(parameters)}
            group.add(BagRecorderNode(parameters=bag, namespace=demo.NAMESPACE))
        operator = group.add(DemoOperatorNode())
        speed = plans[0].settings().speed
        print(f"Console: {nodes['console'].url}")
        print(f"Topics are in {demo.NAMESPACE}; data runs at {speed:g}x. Ctrl-C ends.", flush=True)
        end = time.monotonic() + (arguments.duration or math.inf)
        group.spin_until(
            lambda: stop.received or nodes["driver"].finished or time.monotonic() > end
        )
        for node in nodes.values():
            node.ended_by = stop.received or "the end of the demo"
        # The robot is in this process, and could no longer confirm a stop while the nodes close.
        operator.cancel_goal()
        end = time.monotonic() + _LONGEST_WIND_DOWN
        group.spin_until(lambda: not operator.status.is_goal_under_way or time.monotonic() > end)
