import re

import numpy as np
import pytest

from nirs_bci_console.data_folder import DataFolder
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.montage import MICROMOLAR, Channel, Kind, Montage
from nirs_bci_core.origin import Origin

MONTAGE = Montage((Channel("left", 0.03), Channel("right", 0.03)))


class Stream:
    """Chunks at 10 Hz, whose values are their own sample numbers."""

    def __init__(self):
        self.sample, self.stream_id, self.origin = 500, 7, Origin.LIVE

    def chunk(self, size=5):
        numbers = np.arange(self.sample, self.sample + size, dtype=float)
        values = np.tile(numbers[:, None, None], (1, 2, 2))
        usable = np.ones((size, 2), bool)
        place = {"first_sample": self.sample, "stream_id": self.stream_id, "origin": self.origin}
        self.sample += size
        return Chunk(Kind.HEMOGLOBIN, values, usable, 10.0, MONTAGE, MICROMOLAR, **place)


class NotedGraph:
    """Notes what a session asks of the graph, and answers at once."""

    def __init__(self):
        self.markers, self.watching, self.enabled, self.models = [], [], [], []
        self.causes = []
        self.answer = (True, "")

    def publish_marker(self, cue, _chunk):
        self.markers.append(cue)

    def publish_watching(self, watching, fault):
        self.watching.append((watching, fault))

    def enable(self, answered):
        self.enabled.append(True)
        answered(*self.answer)

    def disable(self, cause, source, answered):
        self.enabled.append(False)
        self.causes.append((cause, source))
        answered(*self.answer)

    def load_model(self, path, answered):
        self.models.append(path)
        answered(*self.answer)


@pytest.fixture
def stream():
    return Stream()


@pytest.fixture
def graph():
    return NotedGraph()


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


@pytest.fixture
def endless_protocol(tmp_path):
    """For a test that ends the run itself, however slow the machine is."""
    path = tmp_path / "endless.yaml"
    path.write_text("trials: 1000\ntasks:\n  forward: {instruction: <i>Add</i> them}\n")
    return path


@pytest.fixture
def short_protocol(tmp_path):
    path = tmp_path / "short.yaml"
    path.write_text(
        "title: <b>Short</b>\ntrials: 8\ntask_duration: 12\nrest: [20, 24]\nfirst_rest: 20\n"
        "tasks:\n  forward: {instruction: <i>Add</i> them, sums: {every: 6}}\n"
    )
    return path


@pytest.fixture
def start_console(ros, folder, short_protocol):
    """Starts the executable. Its process gets the page's `url`."""
    from ros_harness import wait_until

    def start(**parameters):
        usual = {"port": 0, "data_folder": folder.root, "protocol": short_protocol}
        process = ros.start("nirs_bci_console", "console", usual | parameters)
        process.url = wait_until(lambda: re.search(r"http://\S+/", process.output), "the page")[0]
        return process

    return start
