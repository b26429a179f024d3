"""What a session needs of the ROS graph. The node provides it, and none of it blocks."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.recording import Event

# Takes whether it worked, and the words that say so.
Answer = Callable[[bool, str], None]

# The sources that the console names in a `Cause`.
CONSOLE, OPERATOR, PARTICIPANT = "the console", "the operator's page", "the participant's page"


class RosGraph(Protocol):
    def publish_marker(self, cue: Event, chunk: Chunk) -> None: ...

    def publish_watching(self, watching: bool, fault: str) -> None:
        """Tell the commander whether the outputs depend on this console's being alive."""

    def enable(self, answered: Answer) -> None: ...

    def disable(self, cause: str, source: str, answered: Answer) -> None: ...

    def load_model(self, path: Path | None, answered: Answer) -> None:
        """None unloads the decoder's model."""
