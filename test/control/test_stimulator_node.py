"""The real node, as a process, on an emulated stimulator."""

import json
import math
import signal

import pytest
from stimulator_emulators import EMULATORS

from nirs_bci_core.origin import Origin

wait_until = pytest.importorskip("ros_harness").wait_until


def request(current_ma=10.0, origin=Origin.LIVE):
    from nirs_bci_msgs.msg import Stimulation

    shape = {"pulse_width_us": 250.0, "frequency_hz": 40.0}
    return Stimulation(origin=origin, channel=1, current_ma=current_ma, valid_for=1.0, **shape)


def start(ros, backend="dry_run", **parameters):
    limits = {"max_current_ma": 12.0, "max_burst_duration": 60.0, "min_pause": 0.1}
    given = {"backend": backend, "log_file": ros.folder / "bursts.jsonl"} | limits | parameters
    return ros.start("nirs_bci_control", "stimulator", given)


def events(ros):
    return [json.loads(line) for line in (ros.folder / "bursts.jsonl").read_text().splitlines()]


def test_dry_run_takes_any_origin_and_stops_for_an_emergency_a_bad_value_and_silence(
    ros, commander
):
    from rclpy.qos import qos_profile_sensor_data
    from std_msgs.msg import Bool

    start(ros)
    commander.permit.origin = Origin.SIMULATED
    commander.repeated["bci/stimulation"] = request(origin=Origin.SIMULATED)
    commander.enable()
    status = commander.wait_for(lambda status: status.current_ma == 10)
    assert (status.kind, status.dry_run, status.needs_hold_to_run) == ("stimulator", True, False)

    commander.repeated["bci/estop"] = Bool(data=True)
    assert not commander.wait_for(lambda status: "emergency" in status.fault).active
    commander.repeated["bci/estop"] = Bool(data=False)
    assert commander.see_idle_heartbeats().fault

    button = ros.publisher(Bool, "bci/estop", subscribers=1, qos=qos_profile_sensor_data)
    commander.enable()
    commander.wait_for(lambda status: status.active)
    wait_until(lambda: button.publish(Bool(data=True)) or commander.status.last.fault)
    assert "emergency" in commander.see_idle_heartbeats().fault

    commander.enable()
    commander.wait_for(lambda status: status.active)
    commander.repeated["bci/stimulation"] = request(math.nan)
    assert not commander.wait_for(lambda status: "nan" in status.fault).active

    commander.repeated["bci/stimulation"] = request(0.0)
    commander.see_idle_heartbeats(2)
    commander.enable()
    commander.repeated["bci/stimulation"] = request()
    commander.wait_for(lambda status: status.active)
    del commander.repeated["bci/permit"]
    assert not commander.wait_for(lambda status: "expired" in status.fault).active


def test_real_stimulator_needs_live_data_and_hold_to_run_or_a_live_cue(ros, commander):
    from std_msgs.msg import Bool

    from nirs_bci_msgs.msg import Marker, MentalCommand

    markers = ros.publisher(Marker, "bci/marker")

    def cue(label, origin=Origin.LIVE, age=0):
        marker = Marker(origin=origin, label=label, duration=30.0)
        marker.header.stamp = ros.node.get_clock().now().to_msg()
        marker.header.stamp.sec -= age
        markers.publish(marker)

    with EMULATORS["p24"]() as device:
        node = start(ros, "p24", port=device.port, allowed_origins=["live", "replayed"])
        commander.repeated["bci/stimulation"] = request()
        commander.enable()
        assert commander.wait_for(lambda status: "hold-to-run" in status.detail).needs_hold_to_run
        wait_until(markers.get_subscription_count)
        command = MentalCommand(origin=Origin.LIVE, command="raise_arm", label="arithmetic")
        commander.repeated["bci/command"] = command
        cue("baseline")
        commander.see_idle_heartbeats()
        cue("arithmetic", Origin.SIMULATED)
        cue("arithmetic", age=10)  # As a bag would play it.
        commander.see_idle_heartbeats()
        assert not device.history

        cue("arithmetic")
        wait_until(lambda: device.stimulating)
        cue("rest")
        wait_until(lambda: not device.stimulating)

        commander.repeated["bci/hold_to_run"] = Bool(data=True)
        wait_until(lambda: device.stimulating)
        commander.stamp_age = 100
        commander.wait_for(lambda status: "old stamp" in status.fault and not status.active)
        commander.stamp_age = 0
        commander.enable()
        wait_until(lambda: device.stimulating)
        commander.repeated["bci/stimulation"] = request(origin=Origin.SIMULATED)
        commander.wait_for(lambda status: "simulated" in status.fault and not status.active)

        commander.repeated["bci/stimulation"] = request()
        commander.see_idle_heartbeats(2)
        commander.enable()
        wait_until(lambda: device.stimulating)
        assert node.stop(signal.SIGTERM) == 0
        assert not device.stimulating
        assert device.watchdog_stops == 0
    assert events(ros)[-1]["reason"] == "the node has shut down"


def test_devices_watchdog_ends_a_burst_after_a_freeze_or_a_kill_and_it_stays_ended(ros, commander):
    with EMULATORS["rehastim2"]() as device:
        node = start(ros, "rehastim2", port=device.port, interlock="none")
        commander.repeated["bci/stimulation"] = request()
        commander.enable()
        commander.wait_for(lambda status: status.current_ma == 10 and device.stimulating)

        node.send_signal(signal.SIGSTOP)
        wait_until(lambda: device.watchdog_stops == 1)
        changes = len(device.history)
        node.send_signal(signal.SIGCONT)
        commander.wait_for(lambda status: status.fault and not status.active)
        assert len(device.history) == changes

        commander.enable()
        wait_until(lambda: device.stimulating)
        first = commander.status.last
        node.stop(signal.SIGKILL)
        wait_until(lambda: device.watchdog_stops == 2)
        changes = len(device.history)
        assert [event["event"] for event in events(ros)] == ["start", "end", "start"]

        start(ros, "rehastim2", port=device.port, interlock="none")
        second = commander.wait_for(lambda status: "enable them again" in status.fault)
        commander.see_idle_heartbeats()
        assert len(device.history) == changes
        assert second.instance_id != first.instance_id
        assert second.budget_used > first.budget_used


def test_bad_parameter_ends_the_node_with_one_line(ros):
    node = start(ros, "p24")
    assert node.wait(60) == 1
    assert node.output == "stimulator: the backend 'p24' needs 'port'\n"


def test_the_consoles_participant_is_logged_and_a_change_must_be_confirmed(ros, commander):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

    def name(code, console="/console"):
        values = [KeyValue(key="participant", value=code)]
        status = DiagnosticStatus(name=console, hardware_id="nirs_bci", values=values)
        health = DiagnosticArray(status=[status])
        health.header.stamp = ros.node.get_clock().now().to_msg()
        commander.repeated["/diagnostics"] = health

    start(ros, participant="P01")
    name("P09", "/elsewhere/console")
    commander.repeated["bci/stimulation"] = request()
    commander.enable()
    commander.wait_for(lambda status: status.current_ma == 10)
    name("P02")
    commander.wait_for(lambda status: "was changed" in status.fault and not status.active)
    commander.enable()
    assert not commander.wait_for(lambda status: "P01 has had" in status.fault).active
    commander.enable()
    commander.wait_for(lambda status: status.active)
    assert [each["participant"] for each in events(ros)] == ["P01", "P01", "P02"]
