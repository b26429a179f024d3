"""The protocols on offer: the shipped ones, those in the data folder, and the one given."""

from pathlib import Path
from typing import Any

from nirs_bci_console.calibration.protocol import Protocol, Task, load_protocol
from nirs_bci_console.data_folder import PROTOCOLS, DataFolder
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.resources import find_config, shipped_names


class ProtocolLibrary:
    def __init__(self, folder: DataFolder, first: str, encoding: str | None = None) -> None:
        """`encoding` is that of `first`, a fault in which is an error. Other faults are listed."""
        paths = {name: find_config(PROTOCOLS, name) for name in shipped_names(PROTOCOLS)}
        own = (folder.find(PROTOCOLS, name) for name in sorted(folder.names(PROTOCOLS)))
        paths |= {path.stem: path for path in own}
        given = paths.get(first) or find_config(PROTOCOLS, first)
        self._protocols = {given.stem: load_protocol(given, encoding)}
        self.problems: list[str] = []
        self.current = given.stem
        for name, path in paths.items():
            if name not in self._protocols:
                self._add(name, path)
        self.listing = [_describe(name, each) for name, each in self._protocols.items()]

    def _add(self, name: str, path: Path) -> None:
        try:
            self._protocols[name] = load_protocol(path)
        except NirsBciError as error:
            self.problems.append(str(error))

    def task_named(self, label: str) -> Task:
        """As the current protocol has it, or else the first that has it."""
        protocols = (self[self.current], *self._protocols.values())
        return next((each.tasks[label] for each in protocols if label in each.tasks), Task())

    def __contains__(self, name: str) -> bool:
        return name in self._protocols

    def __getitem__(self, name: str) -> Protocol:
        if name not in self._protocols:
            raise NirsBciError(f"there is no protocol '{name}'")
        return self._protocols[name]


def _describe(name: str, protocol: Protocol) -> dict[str, Any]:
    return {
        "name": name,
        "title": protocol.title or name,
        "description": protocol.description,
        "method": protocol.method,
        "cued_by": protocol.cued_by,
        "is_copy_task": bool(protocol.items),
        "checks_model": protocol.checks_model,
        "trials": protocol.trials,
        "minutes": protocol.minutes,
        "tasks": {label: task.instruction for label, task in protocol.tasks.items()},
    }
