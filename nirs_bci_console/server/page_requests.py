"""Between the pages and the session: requests are carried out, and snapshots are made."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from nirs_bci_console.calibration.cued_run import CuedRun
from nirs_bci_console.calibration.run import RUNNING
from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.server.file_listing import file_listing
from nirs_bci_console.server.monitor import Json
from nirs_bci_console.server.page_connections import PageConnections, Snapshot
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS

_LISTING_PERIOD = 2.0
# A notice may say what went wrong, so it outlasts the stop that the operator answers with.
_KEEP_THE_NOTICE = ("stop", "clear_stop")
# Any other request ends the notice, and the server has published a clear already.
_NOTHING_TO_DO = ("dismiss", "clear_stop")


@dataclass(frozen=True)
class Request:
    action: str
    protocol: str = ""
    participant: str = ""
    session: str = ""
    recordings: tuple[str, ...] = ()
    method: str = DEFAULT_METHOD
    compare: tuple[str, ...] = ()
    model: str = ""
    mix: bool = False  # The operator means to mix people.


class PageRequests:
    """Runs on the node's thread."""

    def __init__(
        self, session: RecordingSession, pages: PageConnections, settings: ConsoleSettings
    ) -> None:
        self._session = session
        self._pages = pages
        self._setup = {
            "start_view": settings.start_view,
            "participant": settings.participant,
            "device": settings.device,
            "heartbeat_timeout": settings.heartbeat_timeout,
            "data_folder": str(session.folder.root),
            "protocols": session.protocols.listing,
            "protocol_problems": session.protocols.problems,
            "default_method": DEFAULT_METHOD,
            "methods": [_describe_method(name) for name in METHODS],
        }
        self._files: Json = {}
        self._listed_for: object = None

    def carry_out(self, page: int, given: Json) -> None:
        if given["action"] not in _KEEP_THE_NOTICE:
            self._session.notice = None
        try:
            self._act(page, build(Request, given))
        except NirsBciError as error:
            self._session.tell(False, str(error))

    def _act(self, page: int, request: Request) -> None:
        session, runs, mix = self._session, request.recordings, request.mix
        visit = (request.participant, request.session)
        actions: dict[str, Callable[[], object]] = {
            "stop": self._stop,
            "enable": lambda: session.enable_switch.enable(page),
            "disable": lambda: session.enable_switch.disable(self._disabled),
            "choose_participant": lambda: session.choose(*visit),
            "start_run": lambda: session.start_run(request.protocol, *visit, request.model),
            "recover": session.recover,
            "train": lambda: session.train(runs, request.method, request.compare, mix=mix),
            "add_trials": lambda: session.train(runs, "", update=request.model, mix=mix),
            "use_model": lambda: session.use_model(request.model, mix),
        }
        if run := session.calibration:
            actions["pause_run"] = lambda: run.pause("paused by the operator")
            actions["resume_run"] = run.resume
            # A program that sends no last marker leaves the ending to the operator.
            reason = "" if run.protocol.is_cued_by_markers else "aborted by the operator"
            actions["abort_run"] = lambda: run.end(reason)
        if session.job:
            actions["cancel_training"] = session.job.cancel
        if request.action in actions:
            actions[request.action]()
        elif request.action not in _NOTHING_TO_DO:
            raise NirsBciError(f"'{request.action}' cannot be done now")

    def _stop(self) -> None:
        """The emergency stop has gone out already; this is a second way, and ends any cue."""
        self._session.enable_switch.disable()
        if self._session.calibration:
            self._session.calibration.pause("Stop was pressed")

    def _disabled(self, success: bool, message: str) -> None:
        if not success:
            self._session.tell(False, f"Not disabled: {message}")

    def check(self) -> None:
        """Call this ten times a second."""
        session, pages = self._session, self._pages
        session.enable_switch.check(pages.is_alive)
        # A person who sees no cue does no task. The simulated participant reads the markers.
        run, needs_screen = session.calibration, session.monitor.origin is not Origin.SIMULATED
        is_cueing = isinstance(run, CuedRun) and run.state == RUNNING
        if run and is_cueing and needs_screen and not pages.show_cues:
            run.pause("no screen was showing the cues")
            session.tell(False, "The run is paused, since no screen was showing the cues.")
        if not len(pages):
            pages.snapshot = Snapshot()
            return
        state = session.view()
        lasting = {
            "setup": self._setup,
            "stream": session.monitor.stream,
            "files": self._list(state),
        }
        pages.snapshot = Snapshot(state, lasting, dict(session.monitor.feeds))

    def _list(self, state: Json) -> Json:
        """The files, listed now and then, and whenever we have written one."""
        run, training = state["run"] or {}, state["training"] or {}
        written = (run.get("state"), training.get("model"), training.get("report"), state["notice"])
        occasion = (time.monotonic() // _LISTING_PERIOD, written)
        if occasion != self._listed_for:
            self._listed_for = occasion
            files = file_listing(self._session.folder, self._session.catalogue)
            self._files = self._files if files == self._files else files
        return self._files


def _describe_method(name: str) -> Json:
    method = METHODS[name]
    summary = (method.__doc__ or "").strip().partition("\n")[0]
    return {"name": name, "kind": method.kind.value, "summary": summary}
