import errno
import os
import select
import threading
import tty

import pytest
import serial

from nirs_bci_core.diagnosis import Level
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin


class Terminal:
    """An instrument's end of a pseudo-terminal, behind a name that outlasts unplugging."""

    def __init__(self, folder):
        self.port = str(folder / "ttyTest")
        self._heard = b""
        self._ends = ()

    def plug_in(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self._heard = b""
        os.symlink(os.ttyname(self._ends[1]), self.port)

    def unplug(self):
        if self._ends:
            os.unlink(self.port)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def send(self, data):
        os.write(self._ends[0], data)

    @property
    def heard(self):
        while select.select(self._ends[:1], [], [], 0)[0]:
            self._heard += os.read(self._ends[0], 1000)
        return self._heard


@pytest.fixture
def terminal(tmp_path):
    terminal = Terminal(tmp_path)
    terminal.plug_in()
    yield terminal
    terminal.unplug()


def on_serial(tap, terminal, instrument="example-serial", **parameters):
    return tap(port=terminal.port, instrument=instrument, **parameters)


def on_usb(tap, instrument="example-serial"):
    return tap(source="usb", instrument=instrument, usb_backend="bulk_backend")


@pytest.mark.parametrize("transport", ["serial", "usb"])
def test_split_corrupt_and_missing_frames_are_counted_and_leave_gaps(
    tap, terminal, bulk, frame, transport
):
    threads = threading.active_count()
    if transport == "serial":
        live, send, heard = on_serial(tap, terminal), terminal.send, lambda: terminal.heard
    else:
        live, send, heard = on_usb(tap), bulk.send, lambda: b"".join(bulk.written)
    live.until(lambda: heard() == b"START\r\n")
    send(frame(253) + frame(254)[:5])
    assert live.until_samples(1).wakes == 1
    send(frame(254)[5:] + frame(255)[:-1] + b"?" + frame(256, marker=1) + frame(259) + frame(260))
    assert live.until_samples(5).numbers == [0, 1, 3, 6, 7]
    assert live.values[:, 0, 0] / 5e-5 == pytest.approx([1253, 1254, 1256, 1259, 1260])
    assert {(chunk.origin, chunk.rate) for chunk in live.chunks} == {(Origin.LIVE, 10)}
    assert [(mark.event.label, mark.event.onset) for mark in live.marks] == [("arithmetic", 0.3)]
    assert (live.details["lost samples"], live.details["corrupt frames"]) == (3, 1)
    assert live.until_it_says("losing samples").level is Level.WARN
    live.source.close()
    live.until(lambda: heard() == b"START\r\nSTOP\r\n")
    assert (threading.active_count(), bulk.handles, bulk.kernel_has_it) == (threads, 0, True)


def test_a_hegduino_is_started_measured_read_and_stopped(tap, terminal):
    live = on_serial(tap, terminal, "hegduino")
    live.until(lambda: terminal.heard == b"t")
    lines = [f"{50_000 * n}|{9000 + n}|12000|0.7500|35|61|97\r\n".encode() for n in range(70)]
    terminal.send(b"".join(lines[:10]))
    live.until_it_says("measuring the rate")
    assert live.chunks == []
    terminal.send(b"".join(lines[10:]))
    live.until(lambda: live.chunks and live.values[-1].tolist() == [[9069, 12000]])
    assert (live.chunks[0].rate, live.details["lost samples"]) == (20, 0)
    live.source.close()
    live.until(lambda: terminal.heard == b"tf")


def test_an_unplugged_port_is_named_and_comes_back_as_a_new_stream(tap, terminal, frame):
    live = on_serial(tap, terminal)
    for count in (1, 2):
        live.until(lambda: terminal.heard == b"START\r\n")
        terminal.send(frame(count))
        live.until_samples(count).until_it_says("reading the serial port")
        terminal.unplug()
        assert live.until_it_says(f"{terminal.port}: no such port").level is Level.ERROR
        terminal.plug_in()
    assert (live.numbers, len(live.streams)) == ([0, 0], 2)


def test_bytes_that_never_make_a_frame_are_told_from_silence(tap, terminal):
    live = on_serial(tap, terminal, stall_timeout=0.1)
    live.until_it_says("is the instrument measuring?")
    live.until(
        lambda: "do not fit the profile" in live.source.diagnose().message,
        meanwhile=lambda: terminal.send(bytes(20)),
    )
    assert terminal.heard.startswith(b"START\r\nSTOP\r\nSTART\r\n")


def test_a_port_that_another_program_holds_is_told(tap, terminal):
    with serial.Serial(terminal.port, exclusive=True):
        assert on_serial(tap, terminal).until_it_says("another program").level is Level.ERROR


def test_a_port_without_permission_is_told(tap, terminal, monkeypatch):
    def refuse_the_port(path, *others, real_open=os.open, **options):
        if path == terminal.port:  # Not chmod, which does not stop root.
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *others, **options)

    monkeypatch.setattr(os, "open", refuse_the_port)
    assert "dialout" in on_serial(tap, terminal).until_it_says("no permission").message


def test_an_instrument_without_a_public_protocol_is_refused(tap, terminal):
    with pytest.raises(NirsBciError, match=r"oeg-16: .*protocol is unknown"):
        on_serial(tap, terminal, "oeg-16")


def test_usb_trouble_is_named_and_the_device_comes_back_as_a_new_stream(tap, bulk, frame):
    live = on_usb(tap)
    bulk.send(frame(0))
    live.until_samples(1)
    bulk.devices = []
    assert live.until_it_says("1209:0001: it is not attached").level is Level.ERROR
    bulk.devices = [0]
    bulk.send(frame(1))
    assert len(live.until_samples(2).streams) == 2
    assert live.details["connections"] == 2


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [({"open_error": errno.EACCES}, "a udev rule"), ({"devices": [0, 1]}, "2 are attached")],
)
def test_a_usb_device_that_cannot_be_used_is_told(tap, bulk, trouble, cause):
    vars(bulk).update(trouble)
    assert on_usb(tap).until_it_says(cause).level is Level.ERROR


def test_a_wrong_endpoint_is_told_beside_the_right_ones(tap, bulk, profile):
    usb = {"vendor_id": 0x1209, "product_id": 1, "endpoint_in": 0x82}
    path = profile(usb=usb, lines={}, kind="eeg", unit="uV", channel_count=1)
    assert "it has 0x81, 0x01" in on_usb(tap, path).until_it_says("no endpoint 0x82").message
