"""Our nodes, by the names of their executables."""

import atexit
import importlib
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import build

PACKAGES = {
    "driver": "nirs_bci_driver",
    "decoder": "nirs_bci_decoder",
    "commander": "nirs_bci_control",
    "stimulator": "nirs_bci_control",
    "usb_arm": "nirs_bci_control",
    "mock_robot": "nirs_bci_control",
    "flat": "nirs_bci_control",
    "console": "nirs_bci_console",
    "drive_recorder": "nirs_bci_console",
    "lsl_outlet": "nirs_bci_driver",
}


def _load(executable: str, role: str) -> Any:
    """The class `UsbArmNode` is in the module `usb_arm_node`, and so on."""
    package = "nirs_bci_sim" if executable in ("mock_robot", "flat") else PACKAGES[executable]
    module = importlib.import_module(f"{package}.{executable}_{role}")
    return getattr(module, f"{executable}_{role}".title().replace("_", ""))


def settings_class(executable: str) -> Any:
    if executable not in PACKAGES:
        raise NirsBciError(f"there is no node '{executable}'; there are {', '.join(PACKAGES)}")
    return _load(executable, "settings")


def scratch_folder() -> Path:
    """A new, private folder for the nodes' files, which lasts as long as this process."""
    folder = tempfile.mkdtemp(prefix="nirs_bci_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@dataclass(frozen=True)
class NodePlan:
    executable: str
    parameters: dict[str, Any]
    remappings: dict[str, str] = field(default_factory=dict)

    def settings(self) -> Any:
        """The parameters as the node will read them. Refuses what the node would refuse."""
        return build(settings_class(self.executable), self.parameters, self.executable)

    def create(self, namespace: str) -> Any:
        """The node itself, in this process."""
        rules = [word for rule in self.remappings.items() for word in ("-r", ":=".join(rule))]
        return _load(self.executable, "node")(
            parameters=self.parameters, namespace=namespace, cli_args=["--ros-args", *rules]
        )
