"""Turning the outputs on and off for a page, and off when that page falls silent."""

import math
import time
from collections.abc import Callable

from nirs_bci_console.ros_graph import Answer, RosGraph
from nirs_bci_console.server.enable_owner import EnableOwner

# Seconds for which the commander is told that we no longer watch, and between tries to disable.
_REPEAT_TIME = 0.5


class EnableSwitch:
    def __init__(
        self, graph: RosGraph, tell: Answer, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.owner = EnableOwner()
        self._graph = graph
        self._tell = tell
        self._clock = clock
        self._fault = ""
        self._is_enabled = False
        self._watched_at = self._disabled_at = -math.inf

    def enable(self, page: int) -> None:
        def answered(success: bool, message: str) -> None:
            self.owner.answered(self._clock())
            if not success:
                self._tell(False, f"Not enabled: {message}")

        self._fault = ""
        self.owner.asked(page)
        self._graph.set_enabled(True, answered)

    def disable(self, answered: Answer = lambda _success, _message: None) -> None:
        self._disabled_at = self._clock()
        self._graph.set_enabled(False, answered)

    def disable_because(self, reason: str) -> None:
        """The operator did not ask for it, so is told if the outputs were on."""
        if self._is_enabled:
            self._tell(False, f"Outputs were disabled: {reason}.")
        self.disable()

    def saw_permit(self, is_enabled: bool, grant_id: int) -> None:
        self._is_enabled = is_enabled
        self.owner.saw_permit(is_enabled, grant_id, self._clock())

    def check(self, is_alive: Callable[[int], bool]) -> None:
        """Call this ten times a second. The commander also stops if these calls do."""
        page, now = self.owner.page, self._clock()
        if page is None:
            if now - self._watched_at < _REPEAT_TIME:
                self._graph.publish_watching(False, "")
            return
        self._watched_at = now
        if not self._fault and not is_alive(page):
            self._fault = "the page that enabled the outputs was closed or stopped answering"
            self._tell(False, f"Outputs were disabled: {self._fault}.")
        if self._fault and now - self._disabled_at > _REPEAT_TIME:
            self.disable()
        self._graph.publish_watching(True, self._fault)

    def close(self) -> None:
        if self.owner.page is not None:
            self.disable()
            self._graph.publish_watching(True, "the console shut down")
