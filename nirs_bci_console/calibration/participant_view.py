"""What the participant is shown, on the page and in a terminal alike."""

import math
from collections.abc import Callable
from typing import Any

from nirs_bci_console.calibration.cued_run import RUNNING, CuedRun
from nirs_bci_console.calibration.protocol import Sums, Task
from nirs_bci_console.server.monitor import Monitor
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Event

# No new sum appears in a task's last seconds.
_LAST_SECONDS = 0.5


def participant_view(
    calibration: CuedRun | None, monitor: Monitor, task_named: Callable[[str], Task]
) -> dict[str, Any]:
    """`mode` is task, rest or paused during a run. Else it is free, or task at others' cues."""
    if calibration is None or not calibration.is_open:
        cue = None if monitor.fresh("menu") else monitor.open_cue()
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
        "instruction": task.instruction or cue.label.replace("_", " "),
        "duration": cue.duration,
        "remaining": max(0.0, cue.end - now),
        "sum": task.sums.text(cue.onset, elapsed) if task.sums else "",
    }


def _free(monitor: Monitor, task_named: Callable[[str], Task]) -> dict[str, Any]:
    decision = monitor.fresh("decision")
    tasks = map(task_named, decision.labels if decision else ())
    sums = next((task.sums for task in tasks if task.sums), None)
    return {"mode": "free", "needs_sums": bool(sums), "sum": (sums or Sums()).text(0, monitor.now)}
