"""A pyusb backend with an OWI-535 arm on it. Its state is in a folder, so processes share it.

    arm = FakeArm(tmp_path)
    ros.variables.update(arm.variables)
    ros.start("nirs_bci_control", "usb_arm", arm.parameters)

As on the real arm, a motor runs until the next write. As on the strictest hosts, only one process
at a time can open it.
"""

import errno
import fcntl
import os
import time
import zlib
from pathlib import Path
from types import SimpleNamespace

import usb.backend
import usb.core

_FOLDER_VARIABLE = "FAKE_USB_ARM_FOLDER"
STOP = bytes(3)


class FakeArm:
    def __init__(self, folder):
        self.folder = Path(folder, "fake_usb_arm")
        self.folder.mkdir(exist_ok=True)
        (self.folder / "writes").touch()
        self.parameters = {"backend": "usb", "usb_backend": __name__}
        paths = filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
        self.variables = {_FOLDER_VARIABLE: str(self.folder), "PYTHONPATH": os.pathsep.join(paths)}
        self.variables["TMPDIR"] = str(self.folder)
        self.plug_in()

    def plug_in(self, *product_ids):
        self._set("products", " ".join(map(str, product_ids or [0])))

    def unplug(self):
        self._set("products", "")

    def fail_with(self, number):
        """Make every write fail with this errno; 0 ends that."""
        self._set("errno", str(number))

    def _set(self, name, text):
        (self.folder / "new").write_text(text)
        (self.folder / "new").replace(self.folder / name)

    def _rows(self):
        return [line.split() for line in (self.folder / "writes").read_text().split("\n")[:-1]]

    @property
    def writes(self):
        """When, on the steady clock, and what."""
        return [(float(at), bytes.fromhex(data)) for at, data, _ in self._rows()]

    @property
    def last_writer(self):
        """A process id: the guard's, unless the node had to step in."""
        return int(self._rows()[-1][2])

    @property
    def moving(self):
        writes = self.writes
        return bool(writes) and writes[-1][1] != STOP


class _Backend(usb.backend.IBackend):
    def __init__(self, folder):
        self._folder = folder

    def enumerate_devices(self):
        return list(enumerate(map(int, (self._folder / "products").read_text().split())))

    def get_device_descriptor(self, dev):
        fields = (
            "bLength bDescriptorType bcdUSB bDeviceClass bDeviceSubClass bDeviceProtocol "
            "bMaxPacketSize0 bcdDevice iManufacturer iProduct iSerialNumber bNumConfigurations "
            "port_number port_numbers speed"
        )
        return SimpleNamespace(
            **dict.fromkeys(fields.split(), 0),
            idVendor=0x1267,
            idProduct=dev[1],
            bus=zlib.crc32(bytes(self._folder)),
            address=dev[0],
        )

    def open_device(self, dev):
        handle = os.open(self._folder / "writes", os.O_WRONLY | os.O_APPEND)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(handle)
            raise _error(errno.EBUSY) from None
        return handle

    def close_device(self, dev_handle):
        os.close(dev_handle)

    def ctrl_transfer(self, dev_handle, request_type, request, value, index, data, timeout):
        failure = self._folder / "errno"
        if failure.exists() and (number := int(failure.read_text())):
            raise _error(number)
        if not self.enumerate_devices():
            raise _error(errno.ENODEV)
        if (request_type, request, value, index, len(data)) != (0x40, 6, 0x100, 0, 3):
            raise _error(errno.EPIPE)
        os.write(dev_handle, f"{time.monotonic()} {bytes(data).hex()} {os.getpid()}\n".encode())
        return len(data)


def _error(number):
    return usb.core.USBError(os.strerror(number), errno=number)


def get_backend():
    return _Backend(Path(os.environ[_FOLDER_VARIABLE]))
