"""Telling the user that a task which they rely on does not work."""

from collections.abc import Mapping

from nirs_bci_core.labels import STOP
from nirs_bci_decoder.model import Model


def dead_task_warning(model: Model, uses: Mapping[str, str]) -> str:
    """`uses` says what each task in use does. A dead mental stop comes first."""
    verdicts = model.verdict.tasks if model.verdict else ()
    causes = {
        each.task: "is detected no better than by chance"
        for each in verdicts
        if each.trials and not each.usable
    } | dict.fromkeys(
        model.method.silenced_tasks(), "never fires, since training found no response to it"
    )
    dead = sorted((task for task in uses if task in causes), key=lambda task: uses[task] != STOP)
    return "; ".join(
        f"{'the mental stop does not work: ' if uses[task] == STOP else ''}"
        f"the task '{task}' {causes[task]}"
        for task in dead
    )
