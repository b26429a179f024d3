"""A calibration run with the cues in the terminal, and the training after it."""

import os
import select
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nirs_bci_console.calibration.run import ENDED, PAUSED, STALL_TIME, Run
from nirs_bci_console.data_folder import MODELS, REPORTS
from nirs_bci_console.language import Language
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_core.errors import NirsBciError, printable, warn
from nirs_bci_core.montage import listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.process import StopSignal
from nirs_bci_core.terminal import progress
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS

# Seconds to wait for a driver, which may itself be starting.
_PATIENCE = 30.0
# And then for its raw light, which is found as a topic of its own, if there is any.
_LIGHT_PATIENCE = 2.0
_REDRAW_PERIOD = 0.05
_CLEAR_LINE, _LINE_UP = "\r\x1b[K", "\x1b[A"

SpinUntil = Callable[[Callable[[], bool]], None]


class TerminalCalibration:
    """At a terminal the cue is one line that changes. Elsewhere each cue is a line of its own."""

    def __init__(
        self,
        session: RecordingSession,
        spin_until: SpinUntil,
        stop: StopSignal,
        language: Language,
    ) -> None:
        self._session = session
        self._spin_until = spin_until
        self._stop = stop
        self._keys, self._screen = sys.stdin, sys.stdout
        self._words, self._phrases = language.words, language.phrases
        self._shown = ""
        self._drawn_at = 0.0

    def record(self, topic: str) -> Path:
        session = self._session
        self._await_samples(topic)
        self._introduce()
        if self._keys.isatty():
            self._say("Enter starts, pauses and resumes. Ctrl-C aborts, and keeps the run so far.")
            self._wait(self._enter_was_pressed)
        session.notice = None
        run = session.start_run(session.protocols.current)
        if notice := session.view()["notice"]:
            warn(notice["text"])
        self._spin_until(lambda: self._follow(run))
        self._show("")
        if missed := run.view().get("missed"):
            warn(missed)
        if run.recorder.saved:
            self._say(f"Saved {_amount(run.view())} in {run.recorder.saved}")
        elif run.recorder.problem:
            raise NirsBciError(f"the run is not saved: {run.recorder.problem}")
        if self._stop.received:
            raise KeyboardInterrupt
        if run.recorder.saved is None or not run.is_complete:
            raise NirsBciError(f"the run ended early: {run.reason or 'no marker came'}")
        return run.recorder.saved

    def train(self, recording: Path, method: str | None) -> None:
        session = self._session
        # A check has begun to update its model by itself.
        job = session.job or session.train([recording.name], method or self._usual_method())
        steps: set[str] = set()

        def has_ended() -> bool:
            if (step := job.status["step"]) not in steps:
                steps.add(step)
                progress(step)
            return not job.is_running and not session.awaits_decoder

        self._wait(has_ended)
        status = job.status
        for warning in status.get("warnings", ()):
            warn(warning)
        for line in status.get("verdict_lines", ()):
            self._say(line.replace("Verdict", "Verdict" + " (simulated)" * status["simulated"]))
        for key, category in (("model", MODELS), ("report", REPORTS)):
            if key in status:
                self._say(f"Saved the {key} in {session.folder.root / category / status[key]}")
        if session.model.name:
            self._say("The running decoder now uses it.")
        elif session.model.refusal:
            self._say(f"It was not loaded: {session.model.refusal}.")
        if "error" in status:
            raise NirsBciError(status["error"])

    def _usual_method(self) -> str:
        protocols, newest = self._session.protocols, self._session.monitor.newest
        names = filter(None, [protocols[protocols.current].method, DEFAULT_METHOD, *METHODS])
        return next(name for name in names if newest is None or METHODS[name].kind is newest.kind)

    def _await_samples(self, topic: str) -> None:
        monitor, deadline = self._session.monitor, time.monotonic() + _PATIENCE
        progress(f"Waiting for samples on {topic}")
        self._wait(lambda: monitor.silence < STALL_TIME or time.monotonic() > deadline)
        if monitor.silence > STALL_TIME:
            raise NirsBciError(
                f"no samples came on {topic}; start a driver, or pass --driver or --simulate"
            )
        deadline = time.monotonic() + _LIGHT_PATIENCE
        self._wait(lambda: self._session.has_light or time.monotonic() > deadline)
        self._wait(lambda: not self._session.is_recovering)
        if self._session.notice:
            self._say(self._session.notice["text"])

    def _introduce(self) -> None:
        monitor, protocols = self._session.monitor, self._session.protocols
        if chunk := monitor.newest:
            names = chunk.montage.names
            bad = [name for name, good in zip(names, chunk.usable[-1], strict=True) if not good]
            usable = f"{len(names) - len(bad)} of {len(names)} channels are usable"
            origin = monitor.origin.word if monitor.origin is Origin.LIVE else monitor.origin.name
            self._say(
                f"The data is {origin}; {usable}" + (f"; check {listed(bad)}." if bad else ".")
            )
        protocol = protocols[protocols.current]
        if self._session.visit.participant:
            self._say("Participant {}, session {}.".format(*self._session.visit))
        if protocol.is_cued_by_markers:
            self._say(f"Your own program cues the run. Its marker '{protocol.end_marker}' ends it.")
            return
        self._say(f"{protocol.title or protocols.current}: about {protocol.minutes} min.")
        if protocol.items:
            self._say(self._words["when_lit"].replace("{seconds}", f"{protocol.task_duration:g}"))
        for label, task in protocol.tasks.items():
            self._say(
                f"  {protocol.trials} x {label}: {self._instruction(label, task.instruction)}"
            )

    def _follow(self, run: Run) -> bool:
        if self._stop.received:
            run.end("aborted")
        if self._keys.isatty() and self._enter_was_pressed():
            if self._screen.isatty():  # Enter's echo would leave the old cue standing above.
                print(_LINE_UP, end="", file=self._screen, flush=True)
            if run.state == PAUSED:
                run.resume()
            else:
                run.pause("Enter resumes")
        if time.monotonic() - self._drawn_at > _REDRAW_PERIOD or not self._screen.isatty():
            self._drawn_at = time.monotonic()
            view = self._session.participant_view()
            self._show(self._cue_line(run, view) if run.is_open else "")
            if view.get("cue") is not None:
                self._session.cue_presented(view["cue"], time.monotonic())
        return run.state == ENDED

    def _cue_line(self, run: Run, view: dict[str, Any]) -> str:
        progress = run.view()
        place = ("[{markers}]" if "markers" in progress else "[{trials_done}/{trials}]").format(
            **progress
        )
        if run.reason or view["mode"] == "paused":
            return f"{place}  Paused: {run.reason}" if run.reason else ""
        if run.protocol.is_cued_by_markers:
            return f"{place}  {progress['last_marker'] or 'Waiting for markers'}"
        if view["mode"] == "copy":
            return f"{place}  {self._copy_line(view)}"
        if view["mode"] != "task":
            return f"{place}  +" if self._screen.isatty() or not progress["in_trial"] else ""
        instruction = self._instruction(view["task"], view["instruction"])
        if not self._screen.isatty():
            return f"{place}  {instruction}  {view['sum']}".rstrip()
        # The sum comes first, since a narrow terminal cuts the line's end.
        parts = (place, f"{view['remaining']:2.0f} s", view["sum"], instruction)
        return "   ".join(filter(None, parts))

    def _copy_line(self, view: dict[str, Any]) -> str:
        if not view["wanted"]:
            return self._words["rest"]
        titles = {item: self._phrase(item.replace("_", " ").capitalize()) for item in view["items"]}
        tiles = (
            f"[{title}]" if item in view["lit"] else f" {title} " for item, title in titles.items()
        )
        parts = ["".join(tiles), self._words["choose"].replace("{item}", titles[view["wanted"]])]
        if view["effort_left"]:
            parts += [
                self._words["now"],
                view["sum"],
                self._instruction(view["task"], view["instruction"]),
            ]
        return "  ".join(filter(None, parts))

    def _instruction(self, task: str, given: str) -> str:
        usual = self._words.get(f"task_{task}") or self._phrase(task.replace("_", " "))
        return self._phrase(given) or usual

    def _phrase(self, text: str) -> str:
        return self._phrases.get(text) or text

    def _show(self, line: str) -> None:
        if line == self._shown:
            return
        self._shown = line
        if self._screen.isatty():
            fitted = printable(line)[: shutil.get_terminal_size().columns - 1]
            print(f"{_CLEAR_LINE}{fitted}", end="", file=self._screen, flush=True)
        elif line:
            self._say(line)

    def _say(self, line: str) -> None:
        print(printable(line), file=self._screen, flush=True)

    def _enter_was_pressed(self) -> bool:
        is_waiting = select.select([self._keys], [], [], 0)[0]
        return bool(is_waiting) and b"\n" in os.read(self._keys.fileno(), 1024)

    def _wait(self, is_done: Callable[[], bool]) -> None:
        self._spin_until(lambda: bool(self._stop.received) or is_done())
        if self._stop.received:
            raise KeyboardInterrupt


def _amount(progress: dict[str, Any]) -> str:
    words = "{markers} markers" if "markers" in progress else "{trials_done} of {trials} trials"
    return words.format(**progress)
