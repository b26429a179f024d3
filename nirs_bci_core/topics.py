"""The public names of topics and services. All are relative, except the diagnostics."""

import re
from typing import NamedTuple

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind

DEFAULT_DEVICE = "main"
DEMO_NAMESPACE = "/nirs_bci_demo"

MARKER = "bci/marker"
DECISION = "bci/decision"
COMMAND = "bci/command"
SELECTION = "bci/selection"
DIALOGUE = "bci/dialogue"
PICK = "bci/pick"
SHOWN = "bci/shown"
SWITCH = "bci/switch"
SAID = "bci/said"
ANSWER = "bci/answer"
ALERT = "bci/alert"
ACKNOWLEDGE = "bci/acknowledge"
CAUSE = "bci/cause"
ROBOT_ACTIONS = "bci/robot_actions"
ROBOT_COMMANDS = "bci/robot_commands"
GOAL = "bci/goal"
PLACES = "bci/places"
DOSE = "bci/dose"
LOCK = "bci/lock"
VISUALIZATION = "bci/visualization"
STIMULATION = "bci/stimulation"
PERMIT = "bci/permit"
ESTOP = "bci/estop"
HOLD_TO_RUN = "bci/hold_to_run"
OUTPUT_STATUS = "bci/output_status"
DIAGNOSTICS = "/diagnostics"

ENABLE_SERVICE = "bci/enable"
STOP_SERVICE = "bci/stop"
CLEAR_STOP_SERVICE = "bci/clear_stop"
HALT_SERVICE = "bci/halt"
ASK_SERVICE = "bci/ask"
LOAD_MODEL_SERVICE = "bci/load_model"
LEARN_SERVICE = "bci/learn"

RECORDED = "recorded"
_MEASUREMENTS = re.compile(
    rf".*/(nirs/\w+/(hemoglobin|light|quality)|eeg/\w+/signal|{MARKER}|{DECISION})"
)


class Interface(NamedTuple):
    type: str
    sent_by: str  # Or served by.


def interfaces(device: str) -> dict[str, Interface]:
    """Every topic and service of ours. The recorders and the reference manual go by this."""
    ours, standard = "nirs_bci_msgs/msg", "std_msgs/msg"
    markers = "visualization_msgs/msg/MarkerArray"
    return {
        hemoglobin(device): Interface(f"{ours}/Hemoglobin", "driver"),
        light(device): Interface(f"{ours}/Light", "driver"),
        quality(device): Interface(f"{ours}/SignalQuality", "driver"),
        eeg(device): Interface(f"{ours}/Eeg", "driver"),
        MARKER: Interface(f"{ours}/Marker", "driver, console"),
        DECISION: Interface(f"{ours}/Decision", "decoder"),
        COMMAND: Interface(f"{ours}/MentalCommand", "decoder"),
        SELECTION: Interface(f"{ours}/Selection", "decoder"),
        DIALOGUE: Interface(f"{ours}/Dialogue", "decoder"),
        PICK: Interface(f"{ours}/Pick", "decoder"),
        ANSWER: Interface(f"{ours}/Answer", "decoder"),
        SHOWN: Interface(f"{ours}/Shown", "console, or your own display"),
        SWITCH: Interface(f"{standard}/Bool", "console, or your own switch"),
        SAID: Interface(f"{standard}/String", "commander, decoder"),
        ALERT: Interface(f"{ours}/Alert", "decoder, console"),
        ACKNOWLEDGE: Interface(f"{standard}/Empty", "console, or your own button"),
        PERMIT: Interface(f"{ours}/Permit", "commander"),
        CAUSE: Interface(f"{ours}/Cause", "commander, console"),
        STIMULATION: Interface(f"{ours}/Stimulation", "commander"),
        ROBOT_COMMANDS: Interface(f"{ours}/RobotCommands", "commander"),
        ROBOT_ACTIONS: Interface(f"{ours}/RobotActions", "commander"),
        GOAL: Interface(f"{ours}/GoalReport", "commander"),
        LOCK: Interface(f"{standard}/Bool", "commander"),
        PLACES: Interface(markers, "commander"),
        DOSE: Interface(f"{ours}/Dose", "stimulator"),
        OUTPUT_STATUS: Interface(f"{ours}/OutputStatus", "stimulator, usb_arm, console"),
        ESTOP: Interface(f"{standard}/Bool", "console, or your own button"),
        HOLD_TO_RUN: Interface(f"{standard}/Bool", "console, or your own switch"),
        VISUALIZATION: Interface(markers, "console"),
        DIAGNOSTICS: Interface("diagnostic_msgs/msg/DiagnosticArray", "every node"),
        LOAD_MODEL_SERVICE: Interface("nirs_bci_msgs/srv/LoadModel", "decoder"),
        LEARN_SERVICE: Interface("std_srvs/srv/SetBool", "decoder"),
        ASK_SERVICE: Interface("nirs_bci_msgs/srv/Ask", "decoder"),
        ENABLE_SERVICE: Interface("std_srvs/srv/SetBool", "commander"),
        STOP_SERVICE: Interface("std_srvs/srv/Trigger", "commander"),
        HALT_SERVICE: Interface("nirs_bci_msgs/srv/Halt", "commander"),
        CLEAR_STOP_SERVICE: Interface("std_srvs/srv/Trigger", "commander"),
    }


def hemoglobin(device: str) -> str:
    return f"nirs/{_checked(device)}/hemoglobin"


def light(device: str) -> str:
    return f"nirs/{_checked(device)}/light"


def quality(device: str) -> str:
    return f"nirs/{_checked(device)}/quality"


def eeg(device: str) -> str:
    return f"eeg/{_checked(device)}/signal"


def samples(device: str, kind: Kind) -> str:
    return eeg(device) if kind is Kind.EEG else hemoglobin(device)


def replayed(device: str) -> list[str]:
    """What a decoder needs of a bag."""
    return [hemoglobin(device), quality(device), eeg(device), MARKER]


def name_in_bag(topic: str, namespace: str) -> str:
    """The name under which the recorder of `namespace` stores a topic, given by its whole name.

    A player publishes under these names, so only measurements keep theirs. Every other topic
    could move a robot, mislead it or call the carer, and goes where nobody listens.
    """
    if _MEASUREMENTS.fullmatch(topic):
        return topic
    home = namespace.rstrip("/")
    inner = topic.removeprefix(home) if topic.startswith(f"{home}/") else f"/root{topic}"
    return f"{home}/{RECORDED}{inner}"


def _checked(device: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", device):
        raise NirsBciError(
            f"the device name '{device}' must be a letter followed by letters, digits or '_'"
        )
    return device
