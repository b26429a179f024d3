"""What a user can say about a file that the file does not say itself."""

from collections.abc import Sequence
from dataclasses import dataclass

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.files import codec_name
from nirs_bci_core.montage import Kind
from nirs_bci_core.settings import check, setting
from nirs_bci_driver.formats.common.limits import HIGHEST_RATE, LOWEST_RATE


@dataclass(frozen=True)
class ReadOptions:
    """Each is also a flag of every command that reads recordings."""

    format: str | None = setting(None, "The format, instead of detecting it.")
    rate: float | None = setting(
        None,
        "Samples per second, for a file without times.",
        minimum=LOWEST_RATE,
        maximum=HIGHEST_RATE,
    )
    time_unit: str | None = setting(
        None, "The unit of the file's times.", choices=("s", "ms", "us", "ns", "min")
    )
    unit: str | None = setting(None, "The unit of the file's values, such as uM, mM*mm or uV.")
    quantity: str | None = setting(
        None,
        "What to read from a file that holds several quantities or names none.",
        choices=[kind.value for kind in Kind],
    )
    separation: float | None = setting(
        None,
        "The source-detector distance in millimetres, where the file gives none.",
        minimum=1,
        maximum=100,
    )
    events: str | None = setting(None, "A BIDS events.tsv that replaces the file's own markers.")
    part: str | None = setting(
        None, "The part to read: nirs2 in SNIRF, task-NAME in BIDS, a sheet or a trigger file."
    )
    device: str | None = setting(
        None, "The device to read from a bag or an XDF file that holds several."
    )
    subject: str | None = setting(None, "The participant to read from a file or a BIDS folder.")
    events_column: str | None = setting(
        None, "The column, SNIRF aux channel or XDF stream that holds the events."
    )
    wavelengths: tuple[float, ...] = setting(
        (), "In nanometres and in the file's order, where it names none.", minimum=600, maximum=1000
    )
    instrument: str | None = setting(None, "A profile that says what an XDF stream's values are.")
    encoding: str | None = setting(
        None, "The encoding of text files, such as cp932, if it is not Unicode or Windows-1252."
    )

    def __post_init__(self) -> None:
        check(self)
        codec_name(self.encoding or "utf-8")

    def wavelengths_or(self, usual: Sequence[float]) -> tuple[float, ...]:
        if len(self.wavelengths) not in (0, len(usual)):
            raise NirsBciError(f"--wavelengths needs {len(usual)} values here")
        return self.wavelengths or tuple(usual)

    @property
    def separation_in_metres(self) -> float | None:
        return self.separation and self.separation / 1000
