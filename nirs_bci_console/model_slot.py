"""The decoder's model, as far as this console knows it: loading one, and unloading it."""

from collections.abc import Callable
from pathlib import Path

from nirs_bci_console.ros_graph import RosGraph


class ModelSlot:
    def __init__(self, graph: RosGraph, tell: Callable[[bool, str], None]) -> None:
        self.path: Path | None = None
        self.refusal = ""  # Of the last model that was offered.
        self._graph, self._tell = graph, tell
        self._unanswered = 0
        self._decoder_had_model = False

    @property
    def name(self) -> str:
        return self.path.name if self.path else ""

    @property
    def is_changing(self) -> bool:
        return self._unanswered > 0

    def load(self, path: Path) -> None:
        def answered(success: bool, message: str) -> None:
            self._unanswered -= 1
            self.refusal = "" if success else message.replace(str(path), "the file")
            if success:
                self.path = path
                self._tell(True, f"The decoder now uses {path.name}.")
            else:
                kept = f" The decoder keeps {self.name}." if self.path else ""
                refusal = f"{path.name} is saved, but was not loaded: {self.refusal}."
                self._tell(False, refusal + kept)

        self._unanswered += 1
        try:
            str(path).encode()
        except UnicodeError:  # No ROS message can carry it.
            answered(False, "its path has letters that this locale lacks; rename it")
        else:
            self._graph.load_model(path, answered)

    def unload(self, reason: str) -> None:
        """It is asked for even if no model is known, since news of one may be on its way."""
        had_model = bool(self.path or self._decoder_had_model or self.is_changing)

        def answered(success: bool, message: str) -> None:
            self._unanswered -= 1
            if success:
                self.path = None
            if had_model and success:
                self._tell(True, f"The model was unloaded, since {reason}.")
            elif had_model:
                self._tell(False, f"The model is still loaded, although {reason}: {message}.")

        self._unanswered += 1
        self._graph.load_model(None, answered)

    def check(self, decoder_has_model: bool) -> None:
        """A decoder that has restarted has lost the model."""
        if self._decoder_had_model and not decoder_has_model:
            self.path = None
        self._decoder_had_model = decoder_has_model
