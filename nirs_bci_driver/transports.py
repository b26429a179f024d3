"""The sections of an instrument's profile that say how to reach it and how to read its bytes."""

import binascii
import functools
import operator
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.settings import REQUIRED, setting

_LONGEST_FRAME = 65536


class Checksum(NamedTuple):
    size: int  # In bytes.
    of: Callable[[bytes], int]


def _crc8(data: bytes) -> int:
    """Polynomial 0x07 from 0, as in SMBus."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = ((crc << 1) ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return crc


def _crc16_modbus(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return crc


CHECKSUMS = {
    "none": Checksum(0, lambda _: 0),
    "sum8": Checksum(1, lambda data: sum(data) & 0xFF),
    "sum16": Checksum(2, lambda data: sum(data) & 0xFFFF),
    "xor8": Checksum(1, lambda data: functools.reduce(operator.xor, data, 0)),
    "crc8": Checksum(1, _crc8),
    "crc16_xmodem": Checksum(2, lambda data: binascii.crc_hqx(data, 0)),
    "crc16_ccitt_false": Checksum(2, lambda data: binascii.crc_hqx(data, 0xFFFF)),
    "crc16_modbus": Checksum(2, _crc16_modbus),
    "crc32": Checksum(4, binascii.crc32),
}


@dataclass(frozen=True)
class Lsl:
    name: str = setting("", "The stream's name, in any letter case; `*` matches anything.")
    type: str = setting("", "The stream's type. If empty, `EEG` for EEG and otherwise `NIRS`.")
    source_id: str = setting("", "The stream's source id, to tell like instruments apart.")
    marker_name: str = setting("", "The name of a stream of markers to pass on.")
    marker_type: str = setting("", "The type of that stream.")


@dataclass(frozen=True)
class Serial:
    port: str = setting("", "The device, such as `/dev/ttyUSB0`.")
    baud: int = setting(115200, "Bits per second.", minimum=50, maximum=20_000_000)
    data_bits: int = setting(8, "Bits in a character.", choices=(5, 6, 7, 8))
    parity: str = setting("none", "The parity bit.", choices=("none", "even", "odd"))
    stop_bits: float = setting(1.0, "Stop bits.", choices=(1, 1.5, 2))
    flow_control: str = setting("none", "The handshake.", choices=("none", "rts_cts", "xon_xoff"))


@dataclass(frozen=True)
class Usb:
    vendor_id: int = setting(REQUIRED, "As `lsusb` shows it.", minimum=0, maximum=0xFFFF)
    product_id: int = setting(REQUIRED, "As `lsusb` shows it.", minimum=0, maximum=0xFFFF)
    serial_number: str = setting("", "To tell like instruments apart.")
    interface: int = setting(0, "The interface to claim.", minimum=0, maximum=255)
    endpoint_in: int = setting(0x81, "The bulk endpoint to read.", minimum=0x81, maximum=0x8F)
    endpoint_out: int = setting(0x01, "The bulk endpoint for commands.", minimum=1, maximum=0x0F)


@dataclass(frozen=True)
class Commands:
    start: tuple[str, ...] = setting((), "Sent in turn, once connected.")
    stop: tuple[str, ...] = setting((), "Sent in turn, before disconnecting.")
    hex: bool = setting(False, "The commands are bytes in hexadecimal, not text.")
    pause: float = setting(0.0, "Seconds to wait before each start command.", minimum=0, maximum=30)

    def __post_init__(self) -> None:
        self.encoded((*self.start, *self.stop))

    def encoded(self, commands: tuple[str, ...]) -> list[bytes]:
        return [_from_hex(command) if self.hex else command.encode() for command in commands]


@dataclass(frozen=True)
class Lines:
    separator: str = setting(
        "", "Between the fields. If empty, the first of tab, `;`, `|`, `,` and space that is there."
    )
    prefix: str = setting("", "Lines of samples start with this; all others are skipped.")
    fields: int | tuple[int, ...] | None = setting(
        None, "The number of fields, or a list of them. A line with another is corrupt.", minimum=1
    )
    base: int = setting(10, "The base of the numbers.", choices=(10, 16))

    def __post_init__(self) -> None:
        if set(self.separator) & set('"\r\n'):
            raise NirsBciError("'separator' must be neither a quote nor a line end")

    def admits(self, count: int) -> bool:
        counts = (self.fields,) if isinstance(self.fields, int) else self.fields
        return not counts or count in counts


@dataclass(frozen=True)
class Frames:
    sync: str = setting(REQUIRED, "The bytes that open a frame, in hexadecimal.")
    format: str = setting(
        REQUIRED, "The columns after them, as for Python's `struct`: `<H4f`. `<` or `>` is needed."
    )
    checksum: str = setting(
        "none", "What follows the columns, in their byte order.", choices=CHECKSUMS
    )
    checksum_covers_sync: bool = setting(False, "The checksum starts at the sync word.")

    def __post_init__(self) -> None:
        if not self.sync_bytes:
            raise NirsBciError("'sync' is empty")
        try:
            size = struct.calcsize(self.format)
        except struct.error as error:
            raise NirsBciError(f"'format' is not a struct format: {error}") from error
        if not self.format.startswith(("<", ">")):
            raise NirsBciError("'format' must start with the byte order, < or >")
        if not 0 < size <= _LONGEST_FRAME or set(self.format) & set("csp"):
            raise NirsBciError(f"'format' must hold only numbers, in 1 to {_LONGEST_FRAME} bytes")

    @property
    def sync_bytes(self) -> bytes:
        return _from_hex(self.sync)


def _from_hex(text: str) -> bytes:
    try:
        return bytes.fromhex(text)
    except ValueError as error:
        raise NirsBciError(f"'{text}' is not bytes in hexadecimal, such as \"A5 5A\"") from error
