"""What the participant is shown, on the page and in a terminal alike."""

import math
from collections.abc import Callable
from typing import Any

from nirs_bci_console.calibration.copy_run import CopyRun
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
    """During a run `mode` is copy, task, rest or paused. Else: stopped, free, or others' task.

    An instruction is empty if the protocol has none; the language file may then have one.
    """
    if calibration is None or not calibration.is_open:
        if monitor.fresh("selection"):  # The person can still speak during a stop.
            return _free(monitor, task_named)
        if monitor.is_stop_asked:
            return {"mode": "stopped"}
        cue = monitor.open_cue()
        return _task(cue, task_named(cue.label), monitor.now) if cue else _free(monitor, task_named)
    cue = calibration.cueing.cue
    if calibration.state != RUNNING or cue is None:
        return {"mode": "paused"}
    # The display runs on between bursts of samples, so a cue is seen for as long as it is marked.
    now = calibration.now + calibration.lag + monitor.silence
    if isinstance(calibration, CopyRun):
        return _copy(calibration, cue, now)
    if calibration.cueing.in_trial and now < cue.end:
        return _task(cue, calibration.protocol.tasks[cue.label], now)
    # A rest has no countdown: its jitter is there so that the task cannot be foreseen.
    return {"mode": REST}


def _copy(run: CopyRun, cue: Event, now: float) -> dict[str, Any]:
    block, ahead, protocol = run.cueing.block, run.cueing.ahead, run.protocol
    own = (each for each in run.cueing.blocks if each.question == block.question)
    label = next((each.label for each in own if each.is_trial), next(iter(protocol.tasks)))
    task, effort = protocol.tasks[label], run.effort
    return {
        "mode": "copy",
        "items": protocol.items,
        "question": block.question,
        "wanted": block.wanted,
        "lit": [block.item] if block.item else [],
        "upcoming": [each.item for each in ahead[:1] if each.item],
        "cue": cue.onset if block.item else None,
        "choice": "",
        "task": label,
        "instruction": task.instruction,
        "effort_duration": protocol.duration_of(label),
        "effort_left": max(0.0, effort.end - now) if effort else 0.0,
        "sum": task.sums.text(0, now) if task.sums else "",
    }


def _task(cue: Event, task: Task, now: float) -> dict[str, Any]:
    elapsed = min(now - cue.onset, (cue.duration or math.inf) - _LAST_SECONDS)
    return {
        "mode": "task",
        "task": cue.label,
        "instruction": task.instruction,
        "cue": cue.onset,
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
        "instructions": {label: task.instruction for label, task in tasks.items()},
    }
