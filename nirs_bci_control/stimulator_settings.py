"""The stimulator node's parameters."""

from dataclasses import dataclass

from nirs_bci_control.output import DRY_RUN, OutputSettings
from nirs_bci_control.stimulation.backends import BACKENDS
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import setting
from nirs_bci_core.study import plain_code


@dataclass(frozen=True)
class StimulatorSettings(OutputSettings):
    backend: str = setting(DRY_RUN, "The stimulator; `dry_run` drives none.", choices=BACKENDS)
    port: str = setting("", "The stimulator's serial port, best a path in `/dev/serial/by-id`.")
    channels: tuple[int, ...] = setting(
        (1,), "The channels that may be used, counted from 1.", minimum=1, maximum=8
    )
    max_current_ma: float = setting(
        0.0, "The largest current, in mA. Nothing is delivered until set.", minimum=0, maximum=126
    )
    max_pulse_width_us: float = setting(
        300.0, "The longest phase of a pulse, in µs.", minimum=20, maximum=500
    )
    max_frequency_hz: float = setting(50.0, "The most pulses per second.", minimum=1, maximum=100)
    max_ramp_ma_per_s: float = setting(
        40.0, "How fast the current may rise, in mA/s. It falls at once.", above=0, maximum=500
    )
    max_burst_duration: float = setting(
        5.0, "Seconds after which a burst ends, even if its command is held.", above=0, maximum=60
    )
    min_pause: float = setting(5.0, "Seconds from one burst's end to the next.", minimum=0.1)
    max_session_charge_mc: float = setting(
        50.0, "A session's dose, in mC: current × pulse width, summed over all pulses.", above=0
    )
    session_gap: float = setting(
        7200.0, "Seconds without a burst after which a new session begins.", minimum=60
    )
    interlock: str = setting(
        "auto",
        "What else a burst needs: `hold` (the dead-man switch, `bci/hold_to_run`), "
        "`hold_or_cue` (that, or the task's own live cue) or `none`. "
        "`auto` is `none` in a dry run and `hold_or_cue` otherwise.",
        choices=("auto", "hold", "hold_or_cue", "none"),
    )
    participant: str = setting("", "The participant's code, unless a console names one.")
    log_file: str = setting(
        "",
        "The log of bursts, which also carries the dose over a restart. If empty, "
        "`nirs_bci/stimulation_CODE.jsonl` in ROS's home folder, or for a dry run a new file in "
        "ROS's log folder.",
    )

    def __post_init__(self) -> None:
        plain_code(self.participant)
        if not self.dry_run and not self.port:
            raise NirsBciError(f"the backend '{self.backend}' needs 'port'")
        if self.dry_run and self.port:
            raise NirsBciError("'port' is set, but 'backend' is 'dry_run'; name the stimulator")
        if not self.channels:
            raise NirsBciError("'channels' must name at least one channel")
        if self.min_pause > self.session_gap:
            raise NirsBciError("'min_pause' must not be longer than 'session_gap'")

    @property
    def chosen_interlock(self) -> str:
        if self.interlock == "auto":
            return "none" if self.dry_run else "hold_or_cue"
        return self.interlock
