"""Between the pages and the session: requests are carried out, and snapshots are made."""

import dataclasses
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from nirs_bci_console.calibration.cued_run import CuedRun
from nirs_bci_console.calibration.run import RUNNING
from nirs_bci_console.console_settings import ConsoleSettings
from nirs_bci_console.language import load_language
from nirs_bci_console.recording_session import RecordingSession
from nirs_bci_console.ros_graph import OPERATOR, Answer
from nirs_bci_console.server.displays import EAR, SCREEN
from nirs_bci_console.server.file_listing import file_listing
from nirs_bci_console.server.page_connections import PageConnections, Snapshot
from nirs_bci_console.server.reports import Json
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build
from nirs_bci_decoder.methods import DEFAULT_METHOD, METHODS

_LISTING_PERIOD = 2.0
_TOO_LATE = "Nothing was done, since the request came too late. Ask again if you still want it."
# A notice may say what went wrong, so it outlasts the stop that the operator answers with.
_KEEP_THE_NOTICE = ("stop", "clear_stop", "acknowledge", "light_presented", "cue_presented")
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
    question: str = ""
    known_answer: str = ""
    learning: bool = False
    # What a page has just presented, and when, on the steady clock. A light's `cue` is its arrival.
    cue: float = 0.0
    at: float = 0.0


class PageRequests:
    """Runs on the node's thread."""

    def __init__(
        self, session: RecordingSession, pages: PageConnections, settings: ConsoleSettings
    ) -> None:
        self._session = session
        self._pages = pages
        language, untranslated = load_language(settings.language, settings.encoding or None)
        self._setup = {
            "language": dataclasses.asdict(language) | {"untranslated": untranslated},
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
        self._presented_cue: float | None = None
        self._withholds_learning = False
        self.shows_lights = False  # To the participant, on a screen or by ear.

    def carry_out(self, page: int, given: Json, deadline: float = math.inf) -> None:
        if time.monotonic() >= deadline:
            self._session.tell(False, _TOO_LATE)
            return
        if given["action"] not in _KEEP_THE_NOTICE:
            self._session.notice = None
        try:
            self._act(page, build(Request, given))
        except NirsBciError as error:
            self._session.tell(False, str(error))

    def _act(self, page: int, request: Request) -> None:
        session, runs, mix = self._session, request.recordings, request.mix
        pages, visit = self._pages, (request.participant, request.session)
        actions: dict[str, Callable[[], object]] = {
            "stop": self._stop,
            "enable": lambda: self._enable(page),
            "disable": lambda: session.enable_switch.disable(
                "Disable was pressed", OPERATOR, self._tell_if("Not disabled")
            ),
            "acknowledge": self._acknowledge,
            "ask": lambda: pages.controls.ask(
                request.question, request.known_answer, self._tell_if("Not asked")
            ),
            "set_learning": lambda: pages.controls.set_learning(
                request.learning, self._tell_if("Learning was not switched")
            ),
            "light_presented": lambda: self._light_presented(request.cue, request.at),
            "cue_presented": lambda: self._cue_presented(request.cue, request.at),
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
        """The emergency stop has gone out already; this ends any cue."""
        if self._session.calibration:
            self._session.calibration.pause("Stop was pressed")

    def _enable(self, page: int) -> None:
        if self._session.monitor.decoder_lacks_model:
            raise NirsBciError("Not enabled: no model is loaded. Calibrate, or use a saved model.")
        self._session.enable_switch.enable(page)

    def _acknowledge(self) -> None:
        self._session.monitor.care.acknowledge()
        self._pages.controls.acknowledge()

    def _tell_if(self, failure: str) -> Answer:
        return lambda ok, why: None if ok else self._session.tell(False, f"{failure}: {why}")

    def _light_presented(self, arrived_at: float, presented_at: float) -> None:
        self._pages.displays.delay = max(0.0, presented_at - arrived_at)

    def _cue_presented(self, cue: float, presented_at: float) -> None:
        if cue != self._presented_cue:
            self._presented_cue = cue
            self._session.cue_presented(cue, presented_at)

    def check(self) -> None:
        """Call this ten times a second."""
        session, pages = self._session, self._pages
        session.enable_switch.check(pages.is_alive)
        display = pages.displays.kind
        session.monitor.by_ear = display == EAR
        # A person who sees no cue does no task. The simulated participant reads the markers.
        run, needs_screen = session.calibration, session.monitor.origin is not Origin.SIMULATED
        is_cueing = isinstance(run, CuedRun) and run.state == RUNNING
        if run and is_cueing and needs_screen and not display:
            run.pause("no screen was showing the cues")
            session.tell(False, "The run is paused, since no screen was showing the cues.")
        if not pages.any_open:
            pages.snapshot, self.shows_lights = Snapshot(), False
            return
        state: Json = session.view() | {"loudspeaker": pages.displays.loudspeaker}
        self._keep_learning_to_the_owner(state)
        is_free = state["participant"]["mode"] in ("free", "stopped")  # No cue hides the choices.
        self.shows_lights = is_free and not session.is_recording and display in (SCREEN, EAR)
        lasting = {
            "setup": self._setup,
            "stream": session.monitor.stream,
            "files": self._list(state),
        }
        pages.snapshot = Snapshot(state, lasting, dict(session.monitor.feeds))

    def _keep_learning_to_the_owner(self, state: Json) -> None:
        """What a borrowed model learned would pass for its owner's last visit."""
        is_borrowed, dialogue = bool(state["strangers"]), state["dialogue"]
        if is_borrowed == self._withholds_learning or not dialogue:
            return
        if dialogue["learning"] or not is_borrowed:
            self._withholds_learning = is_borrowed
            self._pages.controls.set_learning(
                not is_borrowed, self._tell_if("Learning was not switched")
            )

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
