"""The stimulators as their maker's documents describe them, each on a pseudo-terminal.

    with EMULATORS["rehastim2"]() as device:
        ros.start("nirs_bci_control", "stimulator", {"backend": "rehastim2", "port": device.port})

They share no code with the product. With `threaded=False` the test calls `step(now)` itself.
"""

import os
import pty
import select
import struct
import tempfile
import termios
import threading
import time
import tty
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Pulses:
    channel: int  # From 1.
    period_ms: float
    points: tuple  # (µs, mA)

    @property
    def current_ma(self):
        return max(abs(current) for _, current in self.points)


def crc(data, width, polynomial):
    """The remainder of a long division."""
    rest = int.from_bytes(data, "big") << width
    while rest.bit_length() > width:
        rest ^= (1 << width | polynomial) << rest.bit_length() - width - 1
    return rest


def escape(data, every=False):
    pairs = ([0x81, byte ^ 0x55] if every or byte in b"\xf0\x0f\x81" else [byte] for byte in data)
    return bytes(byte for pair in pairs for byte in pair)


def unescape(data):
    stream = iter(data)
    return bytes(next(stream) ^ 0x55 if byte == 0x81 else byte for byte in stream)


class Emulator:
    watchdog: float
    header_size: int

    def __init__(self, threaded=True):
        self.pulses = None
        self.history = []  # (time, mA), at each change.
        self.delivered = []  # Every `Pulses` that was started.
        self.received = []  # (time, command)
        self.watchdog_stops = 0
        self.line_settings = None  # (speed, two stop bits, RTS/CTS)
        # Ways to misbehave.
        self.deaf = False
        self.ignored_commands = set()
        self.results = {}  # A command's result code, in place of carrying it out.
        self.mangle = lambda frame: frame
        self.bytes_per_step = 4096
        self.obeys_stop = True

        self._folder = tempfile.TemporaryDirectory()
        self.port = str(Path(self._folder.name, "stimulator"))
        self._input, self._output = b"", b""
        self._now = self._fed_at = 0.0
        self._initialized = False
        self._lock = threading.RLock()
        self._thread = threading.Thread(target=self._run) if threaded else None
        self._running = True
        self.plug_in()

    def __enter__(self):
        if self._thread:
            self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        if self._thread:
            self._thread.join()
        self.unplug()
        self._folder.cleanup()

    @property
    def stimulating(self):
        return self.pulses is not None

    def plug_in(self):
        with self._lock:
            self._master, self._slave = pty.openpty()
            tty.setraw(self._slave)
            os.set_blocking(self._master, False)
            os.symlink(os.ttyname(self._slave), self.port)

    def unplug(self):
        """The stimulator has a battery, so it runs on."""
        with self._lock:
            if self._master is not None:
                os.unlink(self.port)
                os.close(self._master)
                os.close(self._slave)
                self._master = None

    def _run(self):
        while self._running:
            self.step(time.monotonic())
            time.sleep(0.003)

    def step(self, now):
        with self._lock:
            self._now = now
            if self._master is not None and select.select([self._master], [], [], 0)[0]:
                data = os.read(self._master, 4096)
                self._note_line_settings()
                self._input += b"" if self.deaf else data
            while (end := self._input.find(b"\x0f", self.header_size)) > 0:
                frame, self._input = self._input[: end + 1], self._input[end + 1 :]
                self._take_frame(frame)
            if now - self._fed_at > self.watchdog:
                self.watchdog_stops += self.stimulating
                self._time_out()
            part = self._output[: self.bytes_per_step]
            self._output = self._output[len(part) :]
            if part and self._master is not None and select.select([], [self._master], [], 0)[1]:
                os.write(self._master, part)

    def _note_line_settings(self):
        settings = termios.tcgetattr(self._slave)
        if settings[4] != termios.B9600:
            flags = settings[2]
            self.line_settings = (
                settings[4],
                bool(flags & termios.CSTOPB),
                bool(flags & termios.CRTSCTS),
            )
            # A pseudo-terminal has no parity, and refuses a set-up that would change only that.
            settings[4] = settings[5] = termios.B9600
            termios.tcsetattr(self._slave, termios.TCSANOW, settings)

    def _take_frame(self, frame):
        stuffed = frame[self.header_size : -1]
        assert frame == self._wrap(stuffed), f"a bad frame: {frame.hex(' ')}"
        number, command, data = self._split(unescape(stuffed))
        self.received.append((self._now, command))
        if command in self.results:
            self.send(number, command + 1, [self.results[command] % 256])
        elif command not in self.ignored_commands:
            self._obey(number, command, data)

    def send(self, number, command, data):
        with self._lock:
            body = self._join(number, command) + bytes(data)
            self._output += self.mangle(self._wrap(escape(body)))

    def _set_pulses(self, pulses):
        if pulses != self.pulses:
            self.history.append((self._now, pulses.current_ma if pulses else 0))
            self.delivered += [pulses] if pulses else []
        self.pulses = pulses

    def _stop(self):
        self._set_pulses(None)
        self._initialized = False


class RehaStim2Emulator(Emulator):
    watchdog = 1.2
    header_size = 5
    _connected = False
    _greeted_at = -1.0
    _counter = 0
    is_busy = False  # It then says so before each answer.

    def _wrap(self, stuffed):
        header = bytes([crc(stuffed, 8, 0x07), len(stuffed)])
        return b"\xf0" + escape(header, every=True) + stuffed + b"\x0f"

    def _split(self, body):
        return body[0], body[1], body[2:]

    def _join(self, number, command):
        return bytes([number, command])

    def _announce(self, command, data):
        self._counter = (self._counter + 1) % 256
        self.send(self._counter, command, data)

    def _time_out(self):
        self._stop()
        self._connected = False
        if self._now - self._greeted_at >= 0.5:
            self._greeted_at = self._now
            self._announce(1, [1])

    def fail(self, error=-2):
        """-1 is the emergency switch, -2 an electrode, -3 the stimulation module."""
        with self._lock:
            self._stop()
            self._announce(38, [error % 256])

    def _obey(self, number, command, data):
        self._connected |= (number, command, data) == (self._counter, 2, b"\0")
        if not self._connected:
            return
        self._fed_at = self._now
        if self.is_busy and command in (10, 30, 32, 34):
            self.send(number, command + 1, [-8 % 256])
        if command == 10:
            self.send(number, 11, [0, self._initialized + self.stimulating])
        elif command in (30, 32, 34):
            action = {30: self._initialize, 32: self._start, 34: self._stop_list}[command]
            self.send(number, command + 1, [action(data) % 256])
        elif command not in (2, 4):
            self.send(number, 3, [command])

    def _initialize(self, data):
        skip, mask, slow, spacing, period, execution = struct.unpack(">BBBBHB", data)
        if self._initialized:
            return -3
        if skip or slow or execution or mask.bit_count() != 1:
            return -2
        if not 8 <= spacing / 2 + 1.5 <= period / 2 + 1 <= 1025:
            return -2
        self._initialized, self._list = True, (mask.bit_length(), period / 2 + 1)
        return 0

    def _start(self, data):
        mode, width, current = struct.unpack(">BHB", data)
        if not self._initialized:
            return -3
        if mode or width > 500 or current > 130:
            return -2
        width = max(width, 20)
        self._set_pulses(Pulses(*self._list, ((width, current), (100, 0), (width, -current))))
        return 0

    def _stop_list(self, _data):
        if self.obeys_stop:
            self._stop()
        return 0


class RehaMove3Emulator(Emulator):
    watchdog = 2.0
    header_size = 9
    channels = 4
    selector = b"\2"
    _electrode_error = False

    def _wrap(self, stuffed):
        header = struct.pack(">HH", len(stuffed) + 10, crc(stuffed, 16, 0x1021))
        return b"\xf0" + escape(header, every=True) + stuffed + b"\x0f"

    def _split(self, body):
        return body[0] >> 2, (body[0] & 3) << 8 | body[1], body[2:]

    def _join(self, number, command):
        return struct.pack(">H", number * 1024 + command)

    def _time_out(self):
        self._set_pulses(None)  # It stays initialized, and an update would start it again.

    def fail(self):
        """An electrode comes off. The host learns of it only by asking."""
        self._electrode_error = True

    def _obey(self, number, command, data):
        if command == 30:
            self._initialized, self._electrode_error, reply = True, False, [0]
        elif command == 34:
            reply = [0 if self._initialized else 7]
            if self.obeys_stop:
                self._stop()
        elif command == 62:
            reply = [0, 3 if self.stimulating else 2 * self._initialized, 1]
        elif command not in (32, 36):
            command, reply = 66, [11]
        elif not self._initialized:
            reply = [7]
        else:
            self._fed_at = self._now
            if command == 32:
                reply = self._update(data)
            else:
                reply = [0, *data, *self._current_data()] if data == self.selector else [2]
        self.send(number, command + 1, reply)

    def _update(self, data):
        mask, shape, period = struct.unpack(">BBH", data[:4])
        words = struct.unpack(f">{(shape >> 4) + 1}I", data[4:])
        if mask.bit_count() != 1 or mask.bit_length() > self.channels or period & 1:
            return [2]
        points = tuple((word >> 20, ((word >> 10 & 0x3FF) - 300) / 2) for word in words)
        self._set_pulses(Pulses(mask.bit_length(), period / 4, points))
        return [0]

    def _current_data(self):
        errors = self._electrode_error << self.pulses.channel - 1 if self.pulses else 0
        return [self.stimulating << 4 | errors]


class P24Emulator(RehaMove3Emulator):
    channels = 8
    selector = b"\4"

    def _current_data(self):
        index = self.pulses.channel - 1 if self.pulses else 0
        errors = self._electrode_error << 4 * index
        return [self.stimulating << index, *errors.to_bytes(4, "little")]


EMULATORS = {"rehastim2": RehaStim2Emulator, "rehamove3": RehaMove3Emulator, "p24": P24Emulator}
