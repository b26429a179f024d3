"""The stimulators and arms that have reported, with the dose and the recent bursts of each."""

from typing import Any, NamedTuple

from nirs_bci_console.server.reports import Json, Reports, fields

_HISTORY = 120.0
_MOST_BURSTS = 200
# These stay true of a node that has fallen silent. What it was doing does not.
_LASTING_FIELDS = ("name", "kind", "dry_run", "fault", "needs_hold_to_run", "budget_used")
_PASSING_FIELDS = ("active", "detail", "current_ma")


class Burst(NamedTuple):
    """Times are the stream's sample time."""

    start: float
    end: float
    current_ma: float


class OutputDevices:
    def __init__(self, reports: Reports) -> None:
        self._reports = reports
        self._bursts: dict[str, list[Burst]] = {}

    def add_status(self, status: Any, now: float, lag: float) -> None:
        before = self._reports.fresh(f"output {status.name}")
        self._reports.note(f"output {status.name}", status, lag)
        bursts = self._bursts.setdefault(status.name, [])
        was_at = before.current_ma if before and bursts else 0.0
        if was_at > 0:
            bursts[-1] = bursts[-1]._replace(end=now)
        if status.current_ma > 0 and status.current_ma != was_at:
            bursts.append(Burst(now, now, status.current_ma))
        bursts[:] = [each for each in bursts[-_MOST_BURSTS:] if each.end > now - _HISTORY]

    def add_dose(self, dose: Any) -> None:
        self._reports.note(f"dose {dose.name}", dose)

    def forget_bursts(self) -> None:
        """Their times mean nothing in a new stream."""
        self._bursts = {name: [] for name in self._bursts}

    def view(self) -> list[Json]:
        return [self._device(name) for name in sorted(self._bursts)]

    def _device(self, name: str) -> Json:
        status, dose = self._reports.last(f"output {name}"), self._reports.last(f"dose {name}")
        is_silent = self._reports.fresh(f"output {name}") is None
        shown = _LASTING_FIELDS if is_silent else _LASTING_FIELDS + _PASSING_FIELDS
        return {
            **{field: getattr(status, field) for field in shown},
            "silent": is_silent,
            "dose": fields(dose, "charge_mc", "charge_limit_mc", "bursts"),
            "recent_bursts": list(self._bursts[name]),
        }
