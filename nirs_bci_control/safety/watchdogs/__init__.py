"""One watchdog for each thing that must be well before anything moves.

A lasting trouble is a watchdog's `problem`. A passing one is returned by the `note` that shows it.
Times are seconds on the steady clock. `timeout` is always the commander's parameter `grace`:
the time by which a message may be overdue.
"""

from typing import Protocol

# Heartbeats, joint states and /clock must come at least this often, in seconds.
SLOWEST_PERIOD = 0.1


class Watchdog(Protocol):
    def problem(self, now: float) -> str:
        """Why nothing may move; empty if all is well."""
