"""Training in a child process, so that no node and no stop ever waits for it."""

import contextlib
import dataclasses
import json
import os
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

RUNNING, DONE, FAILED, CANCELLED = "running", "done", "failed", "cancelled"


@dataclass(frozen=True)
class TrainingOrder:
    recordings: tuple[str, ...]
    # Where they go. Without a model, all that is asked is whether the verdict is sure yet.
    model: str = ""
    report: str = ""
    method: str = ""
    compare: tuple[str, ...] = ()  # Further methods, which are only scored.
    update: str = ""  # A model to add the trials to, instead of training `method` anew.
    task_duration: float | None = None  # For trials whose markers give them no length.


class TrainingJob:
    """`status` is replaced whole at each step, so any thread may read it."""

    def __init__(self, order: TrainingOrder) -> None:
        self.order = order
        self.status: dict[str, Any] = {"state": RUNNING, "step": "Starting", "progress": 0.0}
        self._cancelled = False
        # The child finds the same nirs_bci as we did, however that got on our path.
        path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
        words = ["-m", "nirs_bci_console.training.worker", json.dumps(dataclasses.asdict(order))]
        self._process = subprocess.Popen(
            [sys.executable, *words],
            stdin=subprocess.PIPE,  # It closes when we die, and the child then ends too.
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": path},
            start_new_session=True,
        )
        self._thread = threading.Thread(target=self._follow, name="training", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return bool(self.status["state"] == RUNNING)

    def cancel(self) -> None:
        self._cancelled = True
        self._process.terminate()

    def close(self) -> None:
        self.cancel()
        self._thread.join(2.0)
        self._process.kill()
        self._thread.join()

    def _follow(self) -> None:
        with self._process as process:
            for line in process.stdout or ():
                with contextlib.suppress(ValueError):  # A killed child may leave half a line.
                    self.status = self.status | json.loads(line)
            code = process.wait()
        if code == 0:
            ending = {"state": DONE}
        elif self._cancelled:
            ending = {"state": CANCELLED}
        else:
            crash = f"training ended with status {code}; the console's terminal may say why"
            ending = {"state": FAILED, "error": self.status.get("error", crash)}
        self.status = self.status | ending
