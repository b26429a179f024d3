"""Asynchronous control: each task is a command, for as long as it is detected."""

from nirs_bci_decoder.method import Step
from nirs_bci_decoder.selection.mode import SelectionMode


class DirectMode(SelectionMode):
    def uses(self) -> dict[str, str]:
        return {task: command for task, command in self.commands.items() if command}

    def advance(self, now: float, step: Step) -> str:
        return self.commands[step.label]
