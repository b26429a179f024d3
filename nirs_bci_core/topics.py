"""The public names of topics and services. All are relative, except the diagnostics."""

import re

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Kind

DEFAULT_DEVICE = "main"
DEMO_NAMESPACE = "/nirs_bci_demo"

MARKER = "bci/marker"
DECISION = "bci/decision"
COMMAND = "bci/command"
MENU = "bci/menu"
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


def _checked(device: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", device):
        raise NirsBciError(
            f"the device name '{device}' must be a letter followed by letters, digits or '_'"
        )
    return device
