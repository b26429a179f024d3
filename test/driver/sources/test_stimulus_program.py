"""The manual's recipe for PsychoPy, with real LSL, from the driver through to the export."""

import csv
import dataclasses
import re
import secrets
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from nirs_bci_console.calibration.marker_run import MarkerRun
from nirs_bci_console.calibration.protocol import Protocol
from nirs_bci_console.calibration.run_recorder import RunRecorder
from nirs_bci_core.chunk import Chunk
from nirs_bci_core.resources import find_config
from nirs_bci_core.yaml_file import load_settings

pylsl = pytest.importorskip("pylsl")
pytestmark = pytest.mark.filterwarnings("ignore::nirs_bci_core.errors.NirsBciWarning")

MANUAL = (Path(__file__).parents[3] / "docs/instruments.md").read_text(encoding="utf-8")
[RECIPE] = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
# Stands in for PsychoPy, whose seconds pass 40 times as fast here.
PSYCHOPY = """
import time, types
class Window(list):
    def callOnFlip(self, *call): self.append(call)
    def flip(self):
        while self: (lambda function, *given: function(*given))(*self.pop(0))
win, core = Window(), types.SimpleNamespace(wait=lambda seconds: time.sleep(seconds / 40))
"""
RATE = 100


@pytest.fixture
def cap():
    """It is named before `tap`, and so ends after it."""
    name = f"cap-{secrets.token_hex(4)}"
    info = pylsl.StreamInfo(name, "EEG", 1, RATE, "float32", name)
    info.set_channel_labels(["Cz"])
    info.set_channel_units(["microvolts"])
    outlet, start, sent = pylsl.StreamOutlet(info), pylsl.local_clock(), [0]

    def measure():
        while start + sent[0] / RATE < pylsl.local_clock():
            outlet.push_sample([sent[0] % 7], start + sent[0] / RATE)
            sent[0] += 1

    return SimpleNamespace(name=name, measure=measure)


def test_a_program_that_starts_late_and_exits_at_once_loses_no_marker(cap, tap, cli, tmp_path):
    live = tap(instrument="eeg", stream_name=cap.name, marker_stream=f"{cap.name}-cues")
    live.until(lambda: live.chunks, cap.measure)
    (tmp_path / "recordings").mkdir()
    protocol = load_settings(Protocol, find_config("protocols", "markers"))
    metadata = {"participant": "P01", "protocol": "markers", "trial_rules": "{}"}
    script = PSYCHOPY + RECIPE.replace('"cues"', f'"{cap.name}-cues"')
    for number in (1, 2):  # The second life of the program has the same source id.
        recorder = RunRecorder(tmp_path / f"recordings/run-{number}.snirf", metadata)
        run = MarkerRun(dataclasses.replace(protocol, last_rest=0.5), recorder)
        run.push(live.chunks[-1])
        deadline = time.monotonic() + 60
        with subprocess.Popen([sys.executable, "-c", script]) as program:
            while run.is_open and time.monotonic() < deadline:
                cap.measure()
                time.sleep(0.005)
                for item in live.source.read(time.time()):
                    if isinstance(item, Chunk):
                        run.push(item)
                        live.chunks.append(item)
                    else:
                        run.hear(SimpleNamespace(stream_id=item.stream_id, **vars(item.event)))
            live.until(lambda: program.poll() is not None, cap.measure)
        assert (program.returncode, run.is_open, run.view()["missed"]) == (0, False, "")
        assert run.view()["markers"] == 6
        recorder.wait()

    cli("export", tmp_path, tmp_path / "bids")
    tables = sorted((tmp_path / "bids").rglob("*_events.tsv"))
    assert len(tables) == 2
    for table in tables:
        rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
        trials = [row for row in rows if row["trial_type"] != "rest"]
        assert [row["trial_type"] for row in trials] == ["forward", "turn_left", "forward"]
        assert all(float(row["duration"]) > 0.29 for row in trials)
