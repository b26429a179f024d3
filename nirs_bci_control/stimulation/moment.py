"""When a burst began, in a form that setting the computer's clock cannot make seem long ago."""

import time
from dataclasses import dataclass
from pathlib import Path

# Across a reboot only the wall clock is left, and it may have moved by a time zone or so.
_LARGEST_CLOCK_CHANGE = 12 * 3600.0


@dataclass(frozen=True)
class Moment:
    wall: float  # Seconds since the epoch.
    boot: str = ""  # The kernel's id of this boot; empty if unknown.
    uptime: float = 0.0  # Seconds since that boot, also while suspended.

    @classmethod
    def now(cls) -> "Moment":
        try:
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
            return cls(time.time(), boot, float(Path("/proc/uptime").read_text().split()[0]))
        except OSError:
            return cls(time.time())

    def seconds_since(self, earlier: "Moment") -> float:
        """The least that can have passed."""
        by_wall = self.wall - earlier.wall
        if not (self.boot and earlier.boot):
            return max(0.0, by_wall)
        if self.boot == earlier.boot:
            return max(0.0, self.uptime - earlier.uptime)
        return max(self.uptime, by_wall - _LARGEST_CLOCK_CHANGE)
