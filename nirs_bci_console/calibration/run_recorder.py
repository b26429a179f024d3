"""Writing a run to disk on a thread of its own, so that a slow disk delays no node."""

import functools
import queue
import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.files import os_reason
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats.journal import Cue, Journal, recover


class RunRecorder:
    def __init__(self, path: Path, metadata: Mapping[str, str] | None = None) -> None:
        self.saved: Path | None = None
        self.problem = ""
        self._journal = Journal(path, metadata=metadata)
        self.journal_path = self._journal.path
        self._queue: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="run recorder", daemon=True)
        self._thread.start()

    @property
    def is_closed(self) -> bool:
        return not self._thread.is_alive()

    def add_chunk(self, chunk: Chunk) -> None:
        self._queue.put(functools.partial(self._journal.add_chunk, chunk))

    def add_cue(self, cue: Event, stream_id: int) -> None:
        self._queue.put(functools.partial(self._journal.add_cue, _placed(cue, stream_id)))

    def add_marker(self, marker: Event, stream_id: int) -> None:
        self._queue.put(functools.partial(self._journal.add_marker, _placed(marker, stream_id)))

    def finish(self) -> None:
        self._queue.put(None)

    def wait(self) -> None:
        self._thread.join()

    def _write(self) -> None:
        try:
            while (write := self._queue.get()) is not None:
                write()
            self.saved = self._journal.finish()
        except Exception as error:  # Whatever it is, the operator must hear of it.
            kept = f"what was recorded is kept in {self._journal.path.name}"
            self.problem = f"{_reason(error)}; {kept}, and is recovered at the next start"
        finally:
            self._journal.close()


class Recovery:
    """Turns the journals that a crash left behind into recordings."""

    def __init__(self, journals: list[Path]) -> None:
        self._recovered: list[str] = []
        self._problems: list[str] = []
        self._thread = threading.Thread(target=self._recover, args=(journals,), name="recovery")
        self._thread.start()

    def outcome(self) -> tuple[bool, str] | None:
        """None while under way; then whether all went well, and what there is to tell."""
        if self._thread.is_alive():
            return None
        recovered = [f"Recovered the interrupted run {name}." for name in self._recovered]
        return not self._problems, " ".join(recovered + self._problems)

    def wait(self) -> None:
        self._thread.join()

    def _recover(self, journals: list[Path]) -> None:
        for journal in journals:
            try:
                if path := recover(journal):
                    self._recovered.append(path.name)
            except Exception as error:  # One journal must not keep the others from being saved.
                self._problems.append(f"Could not recover {journal.name}: {_reason(error)}.")


def _placed(event: Event, stream_id: int) -> Cue:
    return Cue(event.label, event.onset, event.duration, stream_id)


def _reason(error: Exception) -> str:
    return os_reason(error) if isinstance(error, OSError) else str(error) or repr(error)
