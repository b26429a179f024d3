"""The last stage before the electrodes: requests become bursts, within every limit."""

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field

from nirs_bci_control.output import OutputState
from nirs_bci_control.safety.permit_gate import PermitGate
from nirs_bci_control.stimulation.backends import Device
from nirs_bci_control.stimulation.burst_log import BurstLog
from nirs_bci_control.stimulation.dose import recalled_dose
from nirs_bci_control.stimulation.interlock import Interlock
from nirs_bci_control.stimulation.pulses import PulseTrain, Ratings
from nirs_bci_control.stimulator_settings import StimulatorSettings
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin

# Seconds before a limit at which a burst is ended, since the loop looks only now and then.
_MARGIN = 0.05
# Seconds of the ramp that one step may make up for, after a slow reply or a slow loop.
_LONGEST_RAMP_STEP = 0.05


@dataclass(frozen=True)
class _Request:
    train: PulseTrain
    origin: Origin
    expiry: float
    grant_id: int


@dataclass
class _Burst:
    train: PulseTrain  # As delivered now; 0 mA until the ramp reaches the device's first step.
    started: float
    ramped_at: float
    ramp_ma: float = 0.0
    peak_ma: float = 0.0
    charge_mc: float = 0.0
    end_reason: str = ""  # Set when the stop is sent. The burst lasts until that is confirmed.
    id: str = field(default_factory=lambda: secrets.token_hex(6))


class Stimulator:
    """Times are on the steady clock."""

    def __init__(
        self,
        settings: StimulatorSettings,
        device: Device,
        gate: PermitGate,
        log: BurstLog,
        now: float,
    ) -> None:
        _check_limits_fit(settings, device.ratings)
        self.interlock = Interlock(settings.chosen_interlock)
        self._settings, self._device, self._gate, self._log = settings, device, gate, log
        self.dose, self._notice = recalled_dose(log, settings.session_gap, now)
        self._dose_is_spent = False
        self._request: _Request | None = None
        self._burst: _Burst | None = None
        self._needs_release = False
        self._counted_at = now
        self._detail = ""
        # Why each request that has ended gave no current. The caller empties it.
        self.refusals: list[str] = []
        self._withheld: str | None = ""  # Why the request has given no current; None once it has.

    def request(self, train: PulseTrain, origin: Origin, life: float, now: float) -> None:
        """Take a request that holds for `life` seconds more. It acts at the next `update`."""
        self._count_dose(now)
        self._drop_old_request(now)
        self._request = None
        if train.current_ma == 0:
            self._needs_release = False
        elif life > 0 and not self._gate.refusal(now) and self._gate.admits(origin, now):
            if problem := _objection(train, self._settings, self._device.ratings):
                self._gate.trip(f"refused a request: {problem}", now)
                self.update(now)  # The stop must not wait for the disk.
                self._write(now, "refused", reason=problem)
            else:
                train = self._device.ratings.round_down(train)
                self._request = _Request(train, origin, now + life, self._gate.grant_id)

    def update(self, now: float) -> None:
        self._count_dose(now)
        self._device.listen(now)
        # Now a real commander is sure to show it. A rehearsal has a grant's id too, and would not.
        if self._notice and not self._gate.refusal(now):
            self._gate.trip(self._notice, now)
            self._notice = ""
        self._gate.set_obstacle(self._device.problem or self._dose_problem(now), now)
        self._drop_old_request(now)
        self._detail = self._gate.refusal(now) or self._hindrance(now)
        if self._detail:
            self._end_burst(self._detail)
        elif self._request and self._burst:
            self._follow_ramp(self._burst, self._request.train, now)
        elif self._request:
            self._begin_burst(self._request, now)
        self._note_refusal()
        burst = self._burst
        flows = burst and not burst.end_reason and burst.train.current_ma
        self._device.deliver(burst.train if burst and flows else None, now)
        if burst and burst.end_reason and (self._device.is_idle or self._device.problem):
            self._finish_burst(burst, now)

    def change_participant(self, open_log: Callable[[], BurstLog], now: float) -> bool:
        """Whether it is done. It ends the grant, and waits for the end of a burst."""
        if self._gate.grant_id:
            self._gate.trip("the participant was changed", now)
        if self._burst:
            return False
        self._log.close()  # The new one may be the same file.
        self._log, last_end = open_log(), self.dose.last_end
        self.dose, self._notice = recalled_dose(self._log, self._settings.session_gap, now)
        self.dose.last_end, self._dose_is_spent = max(last_end, self.dose.last_end), False
        return True

    def state(self) -> OutputState:
        train = self._burst.train if self._burst else None
        used = self.dose.charge_mc / self._settings.max_session_charge_mc
        return OutputState(
            active=bool(train and train.current_ma),
            detail=f"stimulating on channel {train.channel}" if train else self._detail,
            budget_used=1.0 if self._dose_is_spent else min(used, 1.0),
            current_ma=train.current_ma if train else 0.0,
            needs_hold_to_run=self.interlock.kind != "none",
        )

    def close(self, now: float) -> None:
        try:
            self._device.close()
            self._count_dose(now)
            self._end_burst("the node has shut down")
            if self._burst:
                self._finish_burst(self._burst, now)
        finally:
            self._log.close()

    def _note_refusal(self) -> None:
        if self._request is None:
            self.refusals += filter(None, [self._withheld])
            self._withheld = ""
        elif self._withheld is not None:
            self._withheld = self._detail or None

    def _drop_old_request(self, now: float) -> None:
        request = self._request
        if request and (now >= request.expiry or request.grant_id != self._gate.grant_id):
            self._request, self._needs_release = None, False
            # Here, so that the next request cannot hide the gap.
            self._end_burst(self._gate.refusal(now) or "the request expired")

    def _hindrance(self, now: float) -> str:
        """Why no current may flow although the permit is good; empty if it may."""
        request, burst, settings = self._request, self._burst, self._settings
        if request is None:
            return "no stimulation is requested"
        if burst and burst.end_reason:
            return burst.end_reason
        if burst and now - burst.started >= settings.max_burst_duration - _MARGIN:
            self._needs_release = True
        if self._needs_release:
            return "the longest burst is over; the command must end before the next"
        if missing := self.interlock.refusal(now):
            return missing
        if burst and request.train.at_current(0) != burst.train.at_current(0):
            return "the channel, pulse width or frequency changed"
        if not burst and now - self.dose.last_end < settings.min_pause:
            return "pausing between bursts"
        return ""

    def _dose_problem(self, now: float) -> str:
        if not self._burst:
            self.dose.end_session_if_over(now)
        left = self._settings.max_session_charge_mc - self.dose.charge_mc
        train = self._request.train if self._request else None
        needed = train.charge_mc_per_s * _MARGIN + 2 * train.pulse_charge_mc if train else 0.0
        self._dose_is_spent = left <= needed or (self._dose_is_spent and self.dose.charge_mc > 0)
        if not self._dose_is_spent:
            return ""
        return f"the session's dose of {self._settings.max_session_charge_mc:g} mC is spent"

    def _count_dose(self, now: float) -> None:
        elapsed, self._counted_at = now - self._counted_at, now
        burst, watchdog = self._burst, self._device.ratings.watchdog
        if burst and elapsed <= watchdog:
            self._add_charge(burst, elapsed, now)
        elif burst:
            self._add_charge(burst, watchdog, now - elapsed + watchdog)
            self._end_burst("the node froze, and the device's watchdog ended the burst")
            self._finish_burst(burst, now)

    def _add_charge(self, burst: _Burst, seconds: float, until: float) -> None:
        charge = burst.train.charge_mc_per_s * seconds
        burst.charge_mc += charge
        self.dose.add(charge, until)

    def _follow_ramp(self, burst: _Burst, wanted: PulseTrain, now: float) -> None:
        elapsed, burst.ramped_at = now - burst.ramped_at, now
        slope = self._settings.max_ramp_ma_per_s
        largest_step = self._device.ratings.current_step_ma + slope * _LONGEST_RAMP_STEP
        burst.ramp_ma = min(
            wanted.current_ma,
            burst.ramp_ma + slope * elapsed,
            self._device.current_ma + largest_step,
        )
        train = self._device.ratings.round_down(wanted.at_current(burst.ramp_ma))
        is_first_pulse = not burst.train.current_ma
        burst.train, burst.peak_ma = train, max(burst.peak_ma, train.current_ma)
        if is_first_pulse:  # It comes at the start of its period.
            self._add_charge(burst, 1 / train.frequency_hz, now)

    def _begin_burst(self, request: _Request, now: float) -> None:
        burst = _Burst(request.train.at_current(0.0), started=now, ramped_at=now)
        longest = self._settings.max_burst_duration + self._device.ratings.watchdog
        strongest = request.train.at_current(self._settings.max_current_ma)
        is_logged = self._write(
            now,
            "start",
            burst=burst.id,
            origin=request.origin.word,
            **vars(request.train),
            most_duration=longest,
            most_charge_mc=strongest.charge_mc_per_s * longest + strongest.pulse_charge_mc,
        )
        self._burst = burst if is_logged else None
        self.dose.bursts += is_logged

    def _end_burst(self, reason: str) -> None:
        if self._burst and not self._burst.end_reason:
            self._burst.end_reason = reason

    def _finish_burst(self, burst: _Burst, now: float) -> None:
        self._burst = None
        if self._device.problem:  # The stop may not have arrived.
            watchdog = self._device.ratings.watchdog
            self._add_charge(burst, watchdog, now + watchdog)
        self._write(
            now,
            "end",
            burst=burst.id,
            duration=round(max(0.0, self.dose.last_end - burst.started), 3),
            peak_current_ma=burst.peak_ma,
            charge_mc=round(burst.charge_mc, 6),
            session_charge_mc=round(self.dose.charge_mc, 6),
            reason=burst.end_reason,
        )

    def _write(self, now: float, event: str, **fields: object) -> bool:
        try:
            self._log.write(event, **fields)
        except NirsBciError as error:
            self._gate.trip(str(error), now)
            return False
        return True


def _check_limits_fit(settings: StimulatorSettings, ratings: Ratings) -> None:
    if max(settings.channels) > ratings.channels:
        raise NirsBciError(
            f"'channels' names {max(settings.channels)}, but a {ratings.model} "
            f"has {ratings.channels} channels"
        )
    if settings.max_frequency_hz > ratings.max_frequency_hz:
        raise NirsBciError(
            f"'max_frequency_hz' must be at most {ratings.max_frequency_hz:g} for a {ratings.model}"
        )


def _objection(train: PulseTrain, settings: StimulatorSettings, ratings: Ratings) -> str:
    """Why this train must not be delivered; empty if it may be."""
    if train.channel not in settings.channels:
        return f"channel {train.channel} is not in 'channels'"
    for name, unit, least in (
        ("current_ma", "mA", ratings.current_step_ma),
        ("pulse_width_us", "µs", ratings.min_pulse_width_us),
        ("frequency_hz", "Hz", ratings.min_frequency_hz),
    ):
        value, most = getattr(train, name), getattr(settings, f"max_{name}")
        if not math.isfinite(value):
            return f"'{name}' is {value}"
        if value > most:
            return f"{value:g} {unit} is above 'max_{name}', which is {most:g}"
        if value < least:
            return f"{value:g} {unit} is below the {least:g} {unit} that the device can deliver"
    return ""
