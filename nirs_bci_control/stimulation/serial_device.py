"""The conversation with a serial stimulator. It has no thread, so it ends when its caller does."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from nirs_bci_control.stimulation.dialect import Command, Dialect
from nirs_bci_control.stimulation.frames import Packet
from nirs_bci_control.stimulation.port import Port
from nirs_bci_control.stimulation.pulses import PulseTrain
from nirs_bci_core.errors import NirsBciError

_STATUS_PERIOD = 0.2
_REPLY_TIMEOUT = 0.5  # The RehaStim 2 promises 0.1 s.
_STOP_REPEAT = 0.1
_GREETING_TIMEOUT = 3.0
_REOPEN_PERIOD = 0.5


@dataclass
class _Question:
    packet: Packet
    asked_at: float
    sent_at: float
    is_deferred: bool = False  # The device has said that it is busy.


@dataclass
class _Connection:
    port: Port
    opened_at: float
    is_greeted: bool
    is_checked: bool = False  # The device has confirmed that it is idle.
    number: int = 0
    question: _Question | None = None
    status_due: float = -math.inf
    train: PulseTrain | None = None  # As last commanded; 0 mA if only prepared.
    is_stopping: bool = True
    contradictions: int = 0


class SerialDevice:
    """Asks one thing at a time, except that a stop never waits its turn.

    After any error it sends a stop and then nothing until the device's watchdog has run out, so
    that a burst ends even if the stop is lost. Then it connects afresh.
    """

    def __init__(self, dialect: Dialect, path: str) -> None:
        self.ratings = dialect.ratings
        self.problem = f"connecting to the {self.ratings.model} on {path}"
        self._dialect, self._path = dialect, path
        self._connection: _Connection | None = None
        self._silent_until = -math.inf
        self._has_failed = False

    @property
    def is_idle(self) -> bool:
        link = self._connection
        return not self.problem and link is not None and not (link.train or link.is_stopping)

    @property
    def current_ma(self) -> float:
        link = self._connection
        return link.train.current_ma if link and link.train else 0.0

    def listen(self, now: float) -> None:
        if now < self._silent_until:
            return
        with self._stopping_on_error(now):
            if self._has_failed:
                self._disconnect()
            link = self._connection or self._connect(now)
            for packet in link.port.receive():
                self._take(link, packet, now)
            self._check_time(link, now)

    def deliver(self, train: PulseTrain | None, now: float) -> None:
        link = self._connection
        if link is None or self._has_failed or not link.is_greeted:
            return
        with self._stopping_on_error(now):
            if train is None and link.train:
                self._stop(link, now)
            elif link.question is None:
                self._ask_next(link, train, now)

    def close(self) -> None:
        link = self._connection
        if link and not self._has_failed and link.is_greeted:
            with self._stopping_on_error(time.monotonic()):
                self._stop(link, time.monotonic())
            while link.is_stopping and not self._has_failed:
                time.sleep(0.005)
                self.listen(time.monotonic())
                self.deliver(None, time.monotonic())
        if link and self._has_failed:
            time.sleep(_STOP_REPEAT)  # For the last stop to leave.
        self._disconnect()

    def _connect(self, now: float) -> _Connection:
        port = Port(self._path, self._dialect.port_settings, self._dialect.framing)
        link = self._connection = _Connection(port, now, is_greeted=not self._dialect.greets)
        # A node that was killed may have left a burst running.
        self._stop(link, now)
        return link

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.port.close()
        self._connection, self._has_failed = None, False

    def _ask_next(self, link: _Connection, train: PulseTrain | None, now: float) -> None:
        if now >= link.status_due:
            if self._dialect.keep_alive:
                self._send(link, self._dialect.keep_alive)
            self._ask(link, self._dialect.status(running=_is_running(link)), now)
        elif train is None or link.is_stopping:
            return
        elif link.train is None:
            link.train = train.at_current(0)
            self._ask(link, self._dialect.prepare(train), now)
        elif train != link.train:
            link.train = train
            self._ask(link, self._dialect.run(train), now)

    def _stop(self, link: _Connection, now: float) -> None:
        link.train, link.is_stopping, link.status_due = None, True, now
        self._ask(link, self._dialect.stop, now)

    def _ask(self, link: _Connection, command: Command, now: float) -> None:
        link.question = _Question(self._send(link, command), now, now)

    def _send(self, link: _Connection, command: Command) -> Packet:
        packet = Packet(link.number, *command)
        link.number = (link.number + 1) % self._dialect.framing.packet_numbers
        link.port.send(packet)
        return packet

    def _take(self, link: _Connection, packet: Packet, now: float) -> None:
        if answer := self._dialect.answer_greeting(packet):
            if link.is_checked:
                raise self._error("has reset its connection")
            link.port.send(answer)
            link.is_greeted = True
            self._stop(link, now)
        elif not link.is_greeted:
            return
        elif self._dialect.is_busy(packet):
            if link.question:
                link.question.is_deferred = True
        elif complaint := self._dialect.complaint(packet):
            raise self._error(f"reports {complaint}")
        elif link.question and _answers(packet, link.question.packet):
            link.question = None
            if (running := self._dialect.says_running(packet)) is not None:
                link.status_due = now + _STATUS_PERIOD
                self._take_status(link, running)

    def _take_status(self, link: _Connection, running: bool) -> None:
        if running == _is_running(link):
            link.is_checked, link.is_stopping, link.contradictions = True, False, 0
            self.problem = ""
        elif link.contradictions:
            raise self._error("did not stop" if running else "has stopped by itself")
        else:  # A device may acknowledge a command a moment before it acts on it.
            link.contradictions += 1

    def _check_time(self, link: _Connection, now: float) -> None:
        question = link.question
        if not link.is_greeted:
            if now - link.opened_at > _GREETING_TIMEOUT:
                self.problem = str(self._error("does not answer; is ScienceMode started on it?"))
        elif question and now - question.asked_at > _REPLY_TIMEOUT:
            raise self._error("stays busy" if question.is_deferred else "does not answer")
        elif question and question.packet.command == self._dialect.stop.code:
            self._repeat_if_due(link, question, now)

    def _repeat_if_due(self, link: _Connection, question: _Question, now: float) -> None:
        if now - question.sent_at >= _STOP_REPEAT:
            question.sent_at = now
            link.port.send(question.packet)

    def _error(self, what: str) -> NirsBciError:
        return NirsBciError(f"the {self.ratings.model} on {self._path} {what}")

    @contextlib.contextmanager
    def _stopping_on_error(self, now: float) -> Iterator[None]:
        try:
            yield
        except NirsBciError as error:
            self.problem, self._has_failed = str(error), True
            self._silent_until = now + _REOPEN_PERIOD
            if link := self._connection:
                self._silent_until += self.ratings.watchdog
                with contextlib.suppress(NirsBciError):
                    link.port.discard_unsent()  # A start that was held back must never arrive.
                    self._send(link, self._dialect.stop)


def _is_running(link: _Connection) -> bool:
    return bool(link.train and link.train.current_ma)


def _answers(reply: Packet, question: Packet) -> bool:
    return (reply.number, reply.command) == (question.number, question.command + 1)
