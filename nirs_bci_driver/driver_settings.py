"""The driver node's parameters."""

from dataclasses import dataclass

from nirs_bci_core import topics
from nirs_bci_core.settings import setting
from nirs_bci_driver.hemoglobin import ConversionSettings
from nirs_bci_driver.simulator.settings import StandInSettings
from nirs_bci_driver.sources import SOURCES


@dataclass(frozen=True)
class SourceSettings:
    device: str = setting(topics.DEFAULT_DEVICE, "The device's name in its topics.")
    source: str = setting(
        "auto",
        "Where samples come from. `auto` goes by which of `file`, `port` and `stream_name` is set, "
        "and is otherwise the simulator.",
        choices=("auto", *SOURCES),
    )
    file: str = setting(
        "", "The recording to replay, or the export to follow (`*` for the newest)."
    )
    read_options: dict[str, str] = setting(
        {}, "What a replayed file does not say, as the flags of `nirs-bci info`: `rate=10,unit=uM`."
    )
    speed: float = setting(
        1.0, "Times real time, for a replay or the simulator.", above=0, maximum=100_000
    )
    loop: bool = setting(False, "Replay again and again, each time as a new stream.")
    start_offset: float = setting(0.0, "Seconds into the file at which a replay starts.", minimum=0)
    stay: bool = setting(False, "Keep the node running when a replay or a simulation has ended.")
    wait_for_subscribers: int | None = setting(
        None,
        "Subscribers that a replay or a simulation waits for. If empty, a replay waits for one.",
        minimum=0,
    )
    port: str = setting("", "The serial port, in place of the profile's.")
    stream_name: str = setting("", "The LSL stream's name, in place of the profile's.")
    stream_type: str = setting("", "The LSL stream's type, such as `NIRS` or `EEG`, likewise.")
    marker_stream: str = setting("", "The name of an LSL stream of markers, likewise.")
    usb_backend: str = setting("", "The module of a pyusb backend. If empty, pyusb chooses.")
    stall_timeout: float = setting(
        3.5, "Seconds by which samples may be overdue before a live source reconnects.", above=0
    )
    quality_period: float = setting(0.5, "Seconds between reports of signal quality.", minimum=0.05)


@dataclass(frozen=True)
class DriverSettings(StandInSettings, ConversionSettings, SourceSettings):
    seed: int | None = setting(  # type: ignore[assignment]
        None,
        "Fixes the simulated noise and schedule. If empty, each start gives new ones.",
        minimum=0,
    )

    @property
    def source_name(self) -> str:
        if self.source != "auto":
            return self.source
        hints = {"file": self.file, "serial": self.port, "lsl": self.stream_name}
        return next((name for name, hint in hints.items() if hint), "simulator")
