"""The console's emergency stop, which outlasts a commander's restart."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from nirs_bci_console.ros_graph import CONSOLE, Answer

_REPEAT_TIME = 0.2
# Our last repeat may reach the commander after our call, so a refusal is tried again for this long.
_CLEARING_TIME = 1.2


@dataclass(frozen=True)
class StopWires:
    """A true on `bci/estop`; `bci/halt`, with cause and source; and `bci/clear_stop`."""

    publish: Callable[[], None]
    latch: Callable[[str, str, Answer], None]
    clear: Callable[[Answer], None]


class StopSwitch:
    """A page's stop is repeated until a page clears it. Anyone else's is handed to a new commander.

    `press` and `clear` are called on the server's thread, and all else on the node's.
    """

    def __init__(
        self, wires: StopWires, tell: Answer, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._wires = wires
        self._tell = tell
        self._clock = clock
        self._lock = threading.RLock()  # No repeat may overtake a clear.
        self._is_held = self._owes_a_stop = self._is_calling = False
        self._stopped_commander: int | None = None
        self._clear_until: float | None = None
        self._acted_at = -math.inf
        self._refusal = ""

    @property
    def is_asked(self) -> bool:
        return self._is_held or self._owes_a_stop or self._stopped_commander is not None

    def press(self, source: str) -> None:
        """The service names the source. The topic reaches the nodes behind a hung commander."""
        with self._lock:
            self._wires.publish()
            if not self._is_held:
                self._wires.latch("Stop was pressed", source, lambda _success, _message: None)
            self._is_held, self._clear_until = True, None

    def clear(self) -> None:
        with self._lock:
            self._is_held = False
            self._clear_until, self._acted_at = self._clock() + _CLEARING_TIME, -math.inf
            self._refusal = "the console was too busy to ask in time"
            self._owes_a_stop, self._stopped_commander = False, None

    def saw_permit(self, is_stopped: bool, commander: int) -> None:
        with self._lock:
            self._owes_a_stop |= self._stopped_commander not in (None, commander)
            self._stopped_commander = commander if is_stopped else None

    def check(self) -> None:
        """Call this ten times a second."""
        with self._lock:
            now = self._clock()
            if now - self._acted_at < _REPEAT_TIME:
                return
            self._acted_at = now
            if self._is_held:
                self._wires.publish()
            if self._is_calling:
                return
            if self._owes_a_stop:
                self._is_calling, self._clear_until = True, None
                self._wires.latch("the last commander was stopped", CONSOLE, self._on_latched)
            elif self._clear_until is not None and now > self._clear_until:
                self._clear_until = None
                if self._stopped_commander is not None:
                    self._tell(False, f"The stop was not cleared: {self._refusal}.")
            elif self._clear_until is not None:
                self._is_calling = True
                self._wires.clear(self._on_cleared)

    def _on_latched(self, success: bool, _message: str) -> None:
        with self._lock:
            self._is_calling = False
            # A commander that is stopped may still answer that its robot has not confirmed.
            if success or self._stopped_commander is not None:
                self._owes_a_stop = False

    def _on_cleared(self, success: bool, message: str) -> None:
        with self._lock:
            self._is_calling, self._refusal = False, message
            if success:
                self._clear_until = None
