"""Benches that run an output on a made-up clock, and a stand-in for the commander on ROS."""

import contextlib
import json
import threading
import time

import pytest
from stimulator_emulators import EMULATORS

from nirs_bci_control.safety.permit_gate import HeardPermit, PermitGate
from nirs_bci_control.stimulation.backends import make_device
from nirs_bci_control.stimulation.burst_log import BurstLog
from nirs_bci_control.stimulation.pulses import PulseTrain
from nirs_bci_control.stimulation.stimulator import Stimulator
from nirs_bci_control.stimulator_settings import StimulatorSettings
from nirs_bci_control.usb_arm.arm import Trajectory, UsbArm
from nirs_bci_control.usb_arm.drives import MotorDrive
from nirs_bci_control.usb_arm.protocol import ALL_STOP, JOINTS, STANDSTILL, encode
from nirs_bci_control.usb_arm_settings import UsbArmSettings
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build

TICK = 0.02


class Bench:
    """Like the commander, it repeats its permit, and withdraws the grant when it sees a fault."""

    def __init__(self, settings):
        self.now = 1000.0
        self.gate = PermitGate(settings.origins, self.now)
        self.grant_id = 0
        self.sends_permits = True
        self.faults = []
        self._grants = 0

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            if self.sends_permits:
                permit = HeardPermit(bool(self.grant_id), self.grant_id, 0.4, Origin.LIVE)
                self.gate.hear(permit, self.now)
            self.turn()
            if self.gate.fault and self.grant_id:
                self.faults.append(self.gate.fault)
                self.grant_id = 0

    def run_until(self, condition, seconds=10):
        """Return the seconds that it took."""
        began = self.now
        while not condition():
            assert self.now - began < seconds, f"in vain; the fault is '{self.gate.fault}'"
            self.run(TICK)
        return self.now - began

    def press_enable(self):
        self.grant_id = self._grants = self._grants + 1

    def enable(self):
        self.grant_id = 0
        self.run_until(lambda: not self.gate.fault)
        self.press_enable()
        self.run(TICK)
        return self


class StimulatorBench(Bench):
    def __init__(self, log_file, emulator=None, **parameters):
        self.emulator = emulator
        defaults = {"max_current_ma": 20, "interlock": "none", "port": emulator and emulator.port}
        given = {key: value for key, value in (defaults | parameters).items() if value is not None}
        self.settings = build(StimulatorSettings, given)
        super().__init__(self.settings)
        self.device = make_device(self.settings.backend, self.settings.port)
        self.log = BurstLog(log_file, self.settings.backend)
        try:
            self.output = Stimulator(self.settings, self.device, self.gate, self.log, self.now)
        except BaseException:
            self.log.close()
            raise
        self.wanted, self.origin = None, Origin.LIVE
        self.currents = []

    def want(self, current_ma=10.0, pulse_width_us=250.0, frequency_hz=40.0, channel=1):
        self.wanted = PulseTrain(channel, current_ma, pulse_width_us, frequency_hz)
        return self

    def turn(self):
        if self.wanted:
            self.output.request(self.wanted, self.origin, 0.4, self.now)
        self.output.update(self.now)
        if self.emulator:
            self.emulator.step(self.now)
        self.currents.append(self.current_ma)

    def freeze(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            if self.emulator:
                self.emulator.step(self.now)

    def reach(self, current_ma):
        return self.run_until(lambda: self.current_ma == current_ma)

    @property
    def current_ma(self):
        pulses = self.emulator.pulses if self.emulator else self.device.train
        return pulses.current_ma if pulses else 0

    @property
    def records(self):
        return [json.loads(line) for line in self.log.path.read_text().splitlines()]

    def kill(self):
        """End as `kill -9` would: the kernel closes the files, and nothing more is said."""
        self.log.close()
        if self.emulator:
            self.device._disconnect()


@pytest.fixture
def stimulator(tmp_path):
    """Make a bench: a dry run, or with `backend` an emulated device."""
    with contextlib.ExitStack() as cleanup:

        def make(emulator=None, **parameters):
            if emulator is None and "backend" in parameters:
                emulator = cleanup.enter_context(EMULATORS[parameters["backend"]](threaded=False))
            bench = StimulatorBench(tmp_path / "bursts.jsonl", emulator, **parameters)
            cleanup.callback(bench.kill)
            return bench

        yield make


class RecordingDrive(MotorDrive):
    """Adds up how long each motor would have run, signed by its direction."""

    def __init__(self):
        self.trouble = ""
        self.runs = STANDSTILL
        self.seconds = dict.fromkeys(JOINTS, 0.0)
        self.directions = {joint: [] for joint in JOINTS}
        self._since = 0.0

    def problem(self, now):
        return self.trouble

    def run(self, runs, now):
        for joint, old, new in zip(JOINTS, self.runs, runs, strict=True):
            self.seconds[joint] += old.direction * (min(old.until, now) - self._since)
            self.directions[joint].append(new.direction)
        self.runs, self._since = runs, now


class ArmBench(Bench):
    def __init__(self, **parameters):
        settings = build(UsbArmSettings, parameters)
        super().__init__(settings)
        self.drive = RecordingDrive()
        self.output = UsbArm(settings, self.drive, self.gate, self.now)

    def move(self, seconds, delay=0.0, lag=0.0, **targets):
        trajectory = Trajectory(list(targets), [seconds], [list(targets.values())])
        self.output.follow(trajectory, delay, lag, self.now)

    def turn(self):
        self.output.update(self.now)

    @property
    def moving(self):
        return encode(self.drive.runs, self.now) != ALL_STOP

    def position(self, joint):
        return self.output.motors[joint].position


@pytest.fixture
def arm():
    return ArmBench


class Commander:
    """Repeats a permit, and whatever is in `repeated`. It never withdraws a grant by itself."""

    def __init__(self, ros):
        from nirs_bci_msgs.msg import OutputStatus, Permit

        self._ros = ros
        self._publishers = {}
        self.status = ros.watch(OutputStatus, "bci/output_status")
        self.permit = Permit(origin=Origin.LIVE, valid_for=1.0)
        self.repeated = {"bci/permit": self.permit}
        self.stamp_age = 0
        self._grants = 0
        self._lock = threading.Lock()

    def send(self, topic, message):
        with self._lock:
            if topic not in self._publishers:
                self._publishers[topic] = self._ros.publisher(type(message), topic)
            if hasattr(message, "origin") and topic != "bci/marker":
                message.header.stamp = self._ros.node.get_clock().now().to_msg()
                message.header.stamp.sec -= self.stamp_age
            self._publishers[topic].publish(message)

    def repeat(self, ending):
        while not ending.wait(0.05):
            for topic, message in list(self.repeated.items()):
                self.send(topic, message)

    def wait_for(self, matches):
        return self.status.wait_for(matches, since=time.monotonic())

    def enable(self):
        with self._lock:
            self.permit.granted, self.permit.grant_id = False, 0
        self.wait_for(lambda status: status.detail and not status.fault and not status.active)
        with self._lock:
            self._grants += 1
            self.permit.granted, self.permit.grant_id = True, self._grants

    def see_idle_heartbeats(self, count=4):
        """Fail if the output is active in any of the next heartbeats; return the last."""
        beats = [self.wait_for(lambda _: True) for _ in range(count)]
        assert not any(status.active for status in beats)
        return beats[-1]


@pytest.fixture
def commander(ros):
    commander, ending = Commander(ros), threading.Event()
    thread = threading.Thread(target=commander.repeat, args=[ending])
    thread.start()
    yield commander
    ending.set()
    thread.join()
