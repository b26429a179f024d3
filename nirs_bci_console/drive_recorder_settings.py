"""The drive recorder's parameters."""

from dataclasses import dataclass

from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_core.settings import setting
from nirs_bci_core.study import plain_code


@dataclass(frozen=True)
class DriveRecorderSettings:
    data_folder: str = setting(
        ConsoleSettings.data_folder, "The record goes into a new folder in its `drives`."
    )
    participant: str = setting("", "The participant's code, unless a console names one.")
    session: str = setting("", "The label of the recording session, likewise.")

    def __post_init__(self) -> None:
        plain_code(self.participant)
