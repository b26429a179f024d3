"""Whether the decoder's commands can be trusted."""

from collections.abc import Callable
from typing import NamedTuple

from nirs_bci_control.safety.cadence import CEILING, Cadence
from nirs_bci_core.chunk import LONGEST_DROPOUT
from nirs_bci_core.labels import NO_COMMAND, REST
from nirs_bci_core.origin import Origin

# Seconds by which the command that ends a dropout may be overdue, with time to catch up.
_BRIDGED_SILENCE = LONGEST_DROPOUT + 0.15


class Heard(NamedTuple):
    """A `MentalCommand`, with its effective origin and its whole lag."""

    command: str = NO_COMMAND
    label: str = REST
    origin: Origin = Origin.LIVE
    decoding_id: int = 1
    warming_up: bool = False
    fault: str = ""
    lag: float = 0.0

    @property
    def is_rest(self) -> bool:
        """No command is not enough: an undecided decoder, or a silenced task, sends none too."""
        return self.command == NO_COMMAND and self.label == REST


class DecoderWatchdog:
    def __init__(self, timeout: float, max_lag: float, allows: Callable[[Origin], bool]) -> None:
        self.newest: Heard | None = None
        self.cadence = Cadence()
        self._timeout = timeout
        self._max_lag = max_lag
        self._allows = allows
        self._decoding_id = 0
        self._replaced_at: dict[int, float] = {}
        self._rival_heard_at = -CEILING - timeout

    def note(self, heard: Heard, now: float) -> str:
        """Return why this message breaks with the earlier ones, if it does."""
        self.newest = heard
        # A decoder that refuses its data says why, and gives no id.
        is_new = heard.decoding_id != self._decoding_id and (heard.decoding_id or not heard.fault)
        if is_new:
            self._note_new_decoding(heard.decoding_id, now)
        self.cadence.note(now, heard.lag if heard.lag >= 0 else 0.0)
        if is_new:
            return "decoding started afresh, after a gap, a loop, a restart or a second decoder"
        return ""

    def _note_new_decoding(self, decoding_id: int, now: float) -> None:
        # Discovery would tell of two decoders too, but it lists a killed one for many seconds.
        self._replaced_at = {
            each: at
            for each, at in self._replaced_at.items()
            if now - at <= CEILING + self._timeout
        }
        if decoding_id in self._replaced_at:
            self._rival_heard_at = now
        self._replaced_at[self._decoding_id] = now
        self._decoding_id = decoding_id
        self.cadence = Cadence()

    def is_overdue(self, now: float) -> bool:
        """It may be a dropout, which the decoder will bridge, or the start of a `silence`."""
        return self.cadence.is_overdue(now, self._timeout)

    def silence(self, now: float) -> str:
        if self.newest is None:
            return "no data from the decoder yet"
        if self.cadence.is_overdue(now, max(self._timeout, _BRIDGED_SILENCE)):
            return "no data from the decoder: it, the driver or the link has stopped"
        return ""

    def problem(self, now: float) -> str:
        heard = self.newest
        if (silence := self.silence(now)) or heard is None:
            return silence
        if now - self._rival_heard_at < CEILING + self._timeout:
            return "two decoders are publishing commands"
        if heard.fault:
            return heard.fault
        if not 0 <= heard.lag <= self._max_lag:
            return f"the data is more than {self._max_lag:g} s late"
        if not self._allows(heard.origin):
            return f"{heard.origin.word} data may not move this robot; see 'allowed_origins'"
        return "the decoder is warming up" if heard.warming_up else ""
