"""What the participant is shown, on the page and in a terminal alike."""

import math
from collections.abc import Callable
from typing import Any

from nirs_bci_console.calibration.cued_run import CuedRun
from nirs_bci_console.calibration.protocol import Sums, Task
from nirs_bci_console.calibration.run import RUNNING
from nirs_bci_console.server.monitor import Monitor
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event

# No new sum appears in a task's last seconds.
_LAST_SECONDS = 0.5


def participant_view(
    calibration: CuedRun | None, monitor: Monitor, task_named: Callable[[str], Task]
) -> dict[str, Any]:
    """During a run `mode` is task, rest or paused. Else: stopped, free, or task at others' cues."""
    if calibration is None or not calibration.is_open:
        if monitor.is_stop_asked:
            return {"mode": "stopped"}
        cue = None if monitor.fresh("menu") or monitor.fresh("selection") else monitor.open_cue()
        return _task(cue, task_named(cue.label), monitor.now) if cue else _free(monitor, task_named)
    cue = calibration.cueing.cue
    if calibration.state != RUNNING or cue is None:
        return {"mode": "paused"}
    # The display runs on between bursts of samples, so a cue is seen for as long as it is marked.
    now = calibration.now + calibration.lag + monitor.silence
    if calibration.cueing.in_trial and now < cue.end:
        return _task(cue, calibration.protocol.tasks[cue.label], now)
    # A rest has no countdown: its jitter is there so that the task cannot be foreseen.
    return {"mode": REST}


def _task(cue: Event, task: Task, now: float) -> dict[str, Any]:
    elapsed = min(now - cue.onset, (cue.duration or math.inf) - _LAST_SECONDS)
    return {
        "mode": "task",
        "instruction": _instruction(cue.label, task),
        "duration": cue.duration,
        "remaining": max(0.0, cue.end - now),
        "sum": task.sums.text(cue.onset, elapsed) if task.sums else "",
    }


def _free(monitor: Monitor, task_named: Callable[[str], Task]) -> dict[str, Any]:
    decision, selection = monitor.fresh("decision"), monitor.fresh("selection")
    labels = selection.tasks if selection else decision.labels if decision else ()
    tasks = {label: task_named(label) for label in labels}
    sums = next((task.sums for task in tasks.values() if task.sums), None)
    return {
        "mode": "free",
        "needs_sums": bool(sums),
        "sum": (sums or Sums()).text(0, monitor.now),
        "instructions": {label: _instruction(label, task) for label, task in tasks.items()},
    }


def _instruction(label: str, task: Task) -> str:
    return task.instruction or label.replace("_", " ")
