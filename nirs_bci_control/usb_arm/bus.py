"""Finding the arm and writing to it, through pyusb."""

import contextlib
import errno
import importlib
import socket
from collections.abc import Iterator
from typing import Any

import usb.core
import usb.util

from nirs_bci_control.usb_arm.protocol import ALL_STOP
from nirs_bci_core.errors import NirsBciError

VENDOR_ID = 0x1267
PRODUCT_IDS = (0x0000, 0x0001)
# A vendor's request to the device as a whole, for which no interface has to be claimed.
_REQUEST = (0x40, 6, 0x0100, 0)
_TIMEOUT_MS = 100


def load_backend(module: str) -> Any:
    try:
        backend = importlib.import_module(module).get_backend()
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise NirsBciError(f"'usb_backend' must name a pyusb backend, not '{module}'") from error
    if backend is None:
        raise NirsBciError(f"{module} found no USB library; install libusb-1.0-0")
    return backend


class Arm:
    """The one attached arm, stopped, and ours alone until closed."""

    def __init__(self, backend: Any) -> None:
        self._device = _the_arm(backend)
        # The kernel frees an abstract socket's name however its process ends.
        self._lock = socket.socket(socket.AF_UNIX)
        with contextlib.ExitStack() as undo:
            undo.callback(self.close)
            try:
                self._lock.bind(f"\0{_name(self._device)}")
            except OSError as error:
                raise NirsBciError("another usb_arm node is driving the arm") from error
            self.write(ALL_STOP)
            undo.pop_all()

    def write(self, message: bytes) -> None:
        _write(self._device, message)

    def close(self) -> None:
        _release(self._device)
        self._lock.close()


def stop_all_arms(backend: Any) -> None:
    devices = _find(backend)
    if not devices:
        raise NirsBciError("the arm is gone")
    with contextlib.ExitStack() as steps:  # It runs every step, even if one fails.
        for device in devices:
            steps.callback(_release, device)
            steps.callback(_write, device, ALL_STOP)


def connection_name(backend: Any) -> str:
    """It is new each time that the arm is plugged in."""
    return _name(_the_arm(backend))


def _the_arm(backend: Any) -> Any:
    devices = _find(backend)
    if not devices:
        raise NirsBciError("no arm (USB id 1267:0000) is plugged in and switched on")
    if len(devices) > 1:
        raise NirsBciError(f"{len(devices)} arms are plugged in; unplug all but one")
    return devices[0]


def _name(device: Any) -> str:
    return f"nirs_bci_usb_arm_{device.bus}_{device.address}"


def _find(backend: Any) -> list[Any]:
    with _usb_errors():
        devices = usb.core.find(find_all=True, backend=backend, idVendor=VENDOR_ID)
        return [device for device in devices if device.idProduct in PRODUCT_IDS]


def _write(device: Any, message: bytes) -> None:
    with _usb_errors():
        if device.ctrl_transfer(*_REQUEST, message, _TIMEOUT_MS) != len(message):
            raise NirsBciError("the arm took only part of a command")


def _release(device: Any) -> None:
    with contextlib.suppress(OSError):
        usb.util.dispose_resources(device)


@contextlib.contextmanager
def _usb_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:  # As pyusb's errors are.
        if error.errno == errno.EACCES:
            raise NirsBciError("no permission to use the arm; install its udev rule") from error
        raise NirsBciError(f"the arm does not answer: {error.strerror or error}") from error
