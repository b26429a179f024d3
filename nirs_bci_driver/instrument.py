"""An instrument's profile: what it measures, and how its numbers reach us."""

import math
from dataclasses import dataclass
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Channel, Kind, Montage, Position
from nirs_bci_core.resources import find_config
from nirs_bci_core.settings import setting
from nirs_bci_core.yaml_file import load_settings
from nirs_bci_driver.transports import Commands, Frames, Lines, Lsl, Serial, Usb

ABSORBANCE = "absorbance"  # Optical density to base 10.
_MOST_CHANNELS = 2000
_WIDEST_SEPARATION = 0.1


@dataclass(frozen=True)
class ChannelEntry:
    name: str = setting("", "The channel's name; `S<source>_D<detector>` if empty.")
    source: int | None = setting(None, "The light source, counted from 1.", minimum=1)
    detector: int | None = setting(None, "The detector, counted from 1.", minimum=1)
    separation: float | None = setting(
        None, "Metres from source to detector.", above=0, maximum=_WIDEST_SEPARATION
    )
    position: Position | None = setting(None, "x (right), y (front) and z (up), in metres.")
    columns: tuple[int, ...] = setting(
        (), "The column of each wavelength, or of HbO and HbR, counted from 1.", minimum=1
    )


@dataclass(frozen=True)
class Instrument:
    description: str = setting("", "One line for `nirs-bci devices`.")
    kind: str = setting(
        Kind.LIGHT.value,
        "What the numbers are. `absorbance` is to base 10, `optical_density` to base e.",
        choices=(*(kind.value for kind in Kind), ABSORBANCE),
    )
    unit: str = setting("", "The unit after `scale`. Needed for hemoglobin; EEG must be in `uV`.")
    rate: float | None = setting(
        None, "Samples per second. If empty, it is measured.", above=0, maximum=100_000
    )
    wavelengths: tuple[float, ...] = setting((), "In nanometres.", minimum=600, maximum=1000)
    channels: tuple[ChannelEntry, ...] = setting((), "The channels, in order.")
    channel_count: int = setting(
        0, "In place of `channels`: so many, named CH1 onward.", minimum=0, maximum=_MOST_CHANNELS
    )
    separation: float | None = setting(
        None, "Metres, for channels that have no other.", above=0, maximum=_WIDEST_SEPARATION
    )
    sources: tuple[Position, ...] = setting((), "Each source's position, in metres.")
    detectors: tuple[Position, ...] = setting((), "Each detector's position, in metres.")
    first_column: int = setting(
        1, "Channels without `columns` follow each other from this column on.", minimum=1
    )
    offset: float = setting(0.0, "Subtracted from every reading, before `scale`.")
    scale: float = setting(1.0, "Every reading is multiplied by this.")
    saturation: float | None = setting(
        None, "Readings of this size or more, as sent, are missing.", above=0
    )
    counter_column: int | None = setting(
        None, "A column that counts the samples, and so shows lost ones.", minimum=1
    )
    counter_modulus: int | None = setting(None, "The counter wraps to 0 here.", minimum=2)
    time_column: int | None = setting(None, "A column with the instrument's clock.", minimum=1)
    time_unit: float = setting(1.0, "Seconds for each unit of that clock.", above=0)
    time_modulus: int | None = setting(None, "That clock wraps to 0 here.", minimum=2)
    marker_column: int | None = setting(
        None, "A column whose changes to anything but 0 are markers.", minimum=1
    )
    marker_labels: dict[str, str] = setting({}, "A task's name for each marker code or text.")
    lsl: Lsl | None = setting(None, "For `source: lsl`.")
    serial: Serial | None = setting(None, "For `source: serial`.")
    usb: Usb | None = setting(None, "For `source: usb`.")
    commands: Commands = setting(Commands(), "What starts and stops a serial or USB instrument.")
    lines: Lines | None = setting(None, "The instrument sends a line of text for each sample.")
    frames: Frames | None = setting(None, "The instrument sends a binary frame for each sample.")

    def __post_init__(self) -> None:
        if self.channels and self.channel_count:
            raise NirsBciError("give 'channels' or 'channel_count', not both")
        if self.lines and self.frames:
            raise NirsBciError("give 'lines' or 'frames', not both")
        if self.scale == 0:
            raise NirsBciError("'scale' must not be 0")
        if self.has_channels:
            self.montage()

    @property
    def has_channels(self) -> bool:
        return bool(self.channels or self.channel_count)

    def entries(self) -> tuple[ChannelEntry, ...]:
        return self.channels or (ChannelEntry(),) * self.channel_count

    def montage(self) -> Montage:
        entries = enumerate(self.entries(), start=1)
        channels = tuple(self.channel(entry, number) for number, entry in entries)
        return Montage(channels, self.wavelengths)

    def channel(self, entry: ChannelEntry, number: int) -> Channel:
        """Fill in what follows from the optodes' positions, and nothing else."""
        paired = f"S{entry.source}_D{entry.detector}" if entry.source and entry.detector else ""
        name = entry.name or paired or f"CH{number}"
        source = _optode(self.sources, entry.source, "source", name)
        detector = _optode(self.detectors, entry.detector, "detector", name)
        separation, position = entry.separation, entry.position
        if source and detector:
            x, y, z = ((a + b) / 2 for a, b in zip(source, detector, strict=True))
            position = position or (x, y, z)
            separation = separation or math.dist(source, detector)
            if separation > _WIDEST_SEPARATION:
                raise NirsBciError(
                    f"the optodes of '{name}' are {separation:g} m apart; give positions in metres"
                )
        separation = separation or self.separation
        return Channel(name, separation, position, entry.source, entry.detector, source, detector)


def _optode(
    positions: tuple[Position, ...], number: int | None, role: str, channel: str
) -> Position | None:
    if not positions or number is None:
        return None
    if number > len(positions):
        raise NirsBciError(f"'{channel}' uses {role} {number}, but '{role}s' has {len(positions)}")
    return positions[number - 1]


def load_instrument(name_or_path: str | Path, encoding: str | None = None) -> Instrument:
    """A shipped profile by its name, or the user's own by its path."""
    return load_settings(Instrument, find_config("instruments", name_or_path), encoding)
