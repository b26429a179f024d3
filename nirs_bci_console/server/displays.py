"""Which pages really show or speak the lights to the participant, and which is the loudspeaker."""

import time
from typing import NamedTuple

from nirs_bci_console.server.reports import Json

# A page is the participant's screen, their earphone, or the operator's preview of a run's cues.
SCREEN, EAR, PREVIEW = "screen", "ear", "preview"


class _Display(NamedTuple):
    kind: object
    voice: int  # How well the page suits as the loudspeaker; 0 if it cannot speak.
    current_at: float


class Displays:
    """The server's thread writes, and the node's reads. A page counts only while it keeps up."""

    def __init__(self, timeout: float) -> None:
        self.delay = 0.0  # Seconds from the newest light's arrival until it was shown or heard.
        self._timeout = timeout
        self._pages: dict[int, _Display] = {}

    def note(self, page: int, report: Json, frame_sent_at: float) -> None:
        voice = report.get("voice")
        rank = voice if isinstance(voice, int) else 0
        self._pages[page] = _Display(report.get("display"), rank, frame_sent_at)

    def forget(self, page: int) -> None:
        self._pages.pop(page, None)

    @property
    def kind(self) -> str:
        """The kind that the participant follows; empty if no page shows them anything."""
        kinds = [display.kind for display in self._current().values()]
        return next((kind for kind in (EAR, SCREEN, PREVIEW) if kind in kinds), "")

    def is_followed(self, page: int) -> bool:
        display = self._current().get(page)
        return display is not None and bool(display.kind) and display.kind == self.kind

    @property
    def loudspeaker(self) -> int | None:
        """One page speaks for the person, since several would talk over each other."""
        voices = {page: each.voice for page, each in self._current().items() if each.voice > 0}
        return max(voices, key=voices.__getitem__, default=None)

    def _current(self) -> dict[int, _Display]:
        oldest = time.monotonic() - self._timeout
        return {page: each for page, each in self._pages.copy().items() if each.current_at > oldest}
