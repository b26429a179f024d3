"""The RehaStim 2, in ScienceMode2's continuous channel list mode.

The device shapes the pulses itself: biphasic, with balanced charge.
"""

import struct
from types import MappingProxyType

from nirs_bci_control.stimulation.dialect import Command, Dialect
from nirs_bci_control.stimulation.frames import Packet, ScienceMode2
from nirs_bci_control.stimulation.pulses import PulseTrain, Ratings

_INIT, _INIT_ACK, _UNKNOWN_COMMAND, _WATCHDOG, _GET_MODE = 1, 2, 3, 4, 10
_INIT_LIST, _START_LIST, _STOP_LIST, _STIMULATION_ERROR = 30, 32, 34, 38
_WRONG_MODE, _BUSY = -3, -8
_ANSWERED = (_GET_MODE, _INIT_LIST, _START_LIST, _STOP_LIST)
_MODE_RUNNING = 2
_SHORTEST_SPACING = 13  # 8 ms, between the pulses of a doublet; we send single pulses.

_RESULTS = {-1: "a transfer error", -2: "a bad parameter", -3: "the wrong mode"}
_STIMULATION_ERRORS = {
    -1: "that its emergency switch is pressed or not connected",
    -2: "an electrode error",
    -3: "an error in its stimulation module",
}


class RehaStim2(Dialect):
    ratings = Ratings(
        "RehaStim 2", channels=8, current_step_ma=2, max_frequency_hz=50, watchdog=1.2
    )
    framing = ScienceMode2()
    port_settings = MappingProxyType({"baudrate": 460_800, "parity": "E", "stopbits": 1})
    stop = Command(_STOP_LIST)
    keep_alive = Command(_WATCHDOG)
    greets = True

    def answer_greeting(self, packet: Packet) -> Packet | None:
        return Packet(packet.number, _INIT_ACK, b"\0") if packet.command == _INIT else None

    def is_busy(self, packet: Packet) -> bool:
        return packet.command - 1 in _ANSWERED and _result(packet) == _BUSY

    def prepare(self, train: PulseTrain) -> Command:
        mask, period = 1 << train.channel - 1, round((train.period_ms - 1) * 2)
        return Command(_INIT_LIST, struct.pack(">BBBBHB", 0, mask, 0, _SHORTEST_SPACING, period, 0))

    def run(self, train: PulseTrain) -> Command:
        width, current = int(train.pulse_width_us), int(train.current_ma)
        return Command(_START_LIST, struct.pack(">BHB", 0, width, current))

    def status(self, *, running: bool) -> Command:
        return Command(_GET_MODE)

    def complaint(self, packet: Packet) -> str:
        result = _result(packet)
        if packet.command == _UNKNOWN_COMMAND:
            return "an unknown command"
        if packet.command == _STIMULATION_ERROR:
            return _STIMULATION_ERRORS.get(result, f"stimulation error {result}")
        if packet.command - 1 not in _ANSWERED:
            return ""  # A MOTOmed trainer, if one is attached, sends packets too.
        if result and (packet.command - 1, result) != (_STOP_LIST, _WRONG_MODE):
            return _RESULTS.get(result, f"error {result}")
        size = 2 if packet.command == _GET_MODE + 1 else 1
        return "" if len(packet.data) >= size else "a reply that is too short"

    def says_running(self, packet: Packet) -> bool | None:
        return packet.data[1] == _MODE_RUNNING if packet.command == _GET_MODE + 1 else None


def _result(packet: Packet) -> int:
    return int.from_bytes(packet.data[:1], "big", signed=True)
