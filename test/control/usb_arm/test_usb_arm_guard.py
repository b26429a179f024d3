"""The guard, as a process, through pyusb on a fake backend."""

import errno
import os
import signal
import time

import fake_usb_arm
import pytest
from fake_usb_arm import STOP, FakeArm

from nirs_bci_control.usb_arm.bus import PRODUCT_IDS, VENDOR_ID, Arm, load_backend
from nirs_bci_control.usb_arm.drives import GuardedDrive
from nirs_bci_control.usb_arm.protocol import STANDSTILL, Run
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.resources import config_folder


@pytest.fixture
def fake(tmp_path, monkeypatch):
    fake = FakeArm(tmp_path)
    for name, value in fake.variables.items():
        monkeypatch.setenv(name, value)
    return fake


@pytest.fixture
def drive(fake):
    drive = GuardedDrive(fake_usb_arm.__name__, timeout=30.0)
    keep_ordering(drive, STANDSTILL, until=lambda problem: not problem)
    yield drive
    drive.close()


def turn_base(seconds):
    return (Run(1, time.monotonic() + seconds), *STANDSTILL[1:])


def keep_ordering(drive, runs, until):
    """Act as the node's loop does, and return the problem for which `until` held."""
    deadline = time.monotonic() + 60
    while not until(problem := drive.problem(time.monotonic())):
        assert time.monotonic() < deadline, f"in vain; the problem is '{problem}'"
        drive.run(runs, time.monotonic())
        time.sleep(0.005)
    return problem


def test_guard_stops_the_arm_first_and_each_motor_at_its_deadline(fake, drive):
    assert fake.writes[0][1] == STOP
    runs = turn_base(1.0)
    keep_ordering(drive, runs, until=lambda _: fake.moving)
    keep_ordering(drive, runs, until=lambda _: not fake.moving)
    writes = fake.writes
    last_move = max(index for index, (_, data) in enumerate(writes) if data != STOP)
    assert writes[last_move + 1][0] >= runs[0].until


def test_failed_write_is_a_warning_and_the_stop_is_tried_until_it_arrives(fake, drive):
    runs = turn_base(60)
    keep_ordering(drive, runs, until=lambda _: fake.moving)
    fake.fail_with(errno.ETIMEDOUT)
    assert "switch the arm off" in keep_ordering(drive, runs, until=bool)
    fake.fail_with(0)
    keep_ordering(drive, runs, until=lambda problem: not problem)
    count = len(fake.writes)
    keep_ordering(drive, runs, until=lambda _: len(fake.writes) > count)
    assert not fake.moving


def test_idle_arm_that_is_unplugged_is_noticed_and_found_again(fake, drive):
    fake.unplug()
    keep_ordering(drive, STANDSTILL, until=lambda problem: "no arm" in problem)
    fake.plug_in(1)
    keep_ordering(drive, STANDSTILL, until=lambda problem: not problem)
    keep_ordering(drive, turn_base(60), until=lambda _: fake.moving)
    drive.close()
    assert not fake.moving


def test_guard_that_is_told_to_end_stops_the_motors_first(fake, drive):
    runs = turn_base(60)
    keep_ordering(drive, runs, until=lambda _: fake.moving)
    guard = fake.last_writer
    os.kill(guard, signal.SIGTERM)
    assert keep_ordering(drive, runs, until=bool) == "the guard process died"
    assert (fake.moving, fake.last_writer) == (False, guard)


def test_dead_guard_and_an_arm_that_cannot_be_stopped_is_a_warning(fake, drive):
    runs = turn_base(60)
    keep_ordering(drive, runs, until=lambda _: fake.moving)
    os.kill(fake.last_writer, signal.SIGKILL)
    fake.unplug()
    assert "switch the arm off" in keep_ordering(drive, runs, until=bool)


@pytest.mark.parametrize(
    ("prepare", "words"),
    [
        (lambda fake: fake.plug_in(2), "no arm"),
        (lambda fake: fake.plug_in(0, 1), "2 arms"),
        (lambda fake: fake.fail_with(errno.EACCES), "udev rule"),
    ],
)
def test_arm_that_cannot_be_used_is_explained(fake, prepare, words):
    prepare(fake)
    with pytest.raises(NirsBciError, match=words):
        Arm(fake_usb_arm.get_backend())


def test_second_node_does_not_get_the_arm(fake):
    first = Arm(fake_usb_arm.get_backend())
    with pytest.raises(NirsBciError, match="another usb_arm node"):
        Arm(fake_usb_arm.get_backend())
    first.close()


@pytest.mark.parametrize("module", ["no_such_module", "json", "", ".relative"])
def test_module_that_is_no_backend_is_refused(module):
    with pytest.raises(NirsBciError, match="must name a pyusb backend"):
        load_backend(module)


def test_udev_rule_names_the_ids_that_the_node_looks_for():
    rule = (config_folder() / "udev" / "60-nirs-bci-usb-arm.rules").read_text()
    products = "|".join(f"{each:04x}" for each in PRODUCT_IDS)
    assert f'ATTR{{idVendor}}=="{VENDOR_ID:04x}", ATTR{{idProduct}}=="{products}"' in rule
