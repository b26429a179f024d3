import signal
import sys
import time

import numpy as np
import pytest
from file_samples import cues, read
from ros_harness import wait_until

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import write_recording
from nirs_bci_driver.formats.bag import storage
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate

highlevel = pytest.importorskip("rosbags.highlevel")
pytest.importorskip("mcap")

RECORDER = """
import sys
from nirs_bci_core.node import NodeGroup
from nirs_bci_core.process import StopSignal
from nirs_bci_driver.bag_recorder_node import BagRecorderNode

with StopSignal() as stop, NodeGroup() as group:
    group.add(BagRecorderNode(parameters={"folder": sys.argv[1]}, namespace="lab"))
    group.spin_until(lambda: stop.received)
"""


def simulated(seed, trials):
    return simulate(SimulatorSettings(instrument="yn-502", seed=seed, trials=trials))


def recorded(folder, type_name):
    found = []
    with pytest.raises(storage.CutShortError):  # It is still being written.
        found.extend(storage.read_messages(next(folder.glob("*.mcap")), [type_name]))
    return found


def test_a_live_run_and_the_replay_of_its_bag_give_the_same_labels(ros, tmp_path):
    from nirs_bci_msgs.msg import Decision

    model, folder = tmp_path / "me.nbci", tmp_path / "bag"
    save_model(train([to_hemoglobin(simulated(1, 8))], METHODS.create("lda")), model)
    run = simulated(2, 2)
    write_recording(run, tmp_path / "run.snirf")
    decisions = ros.watch(Decision, "/lab/bci/decision")
    ros.start("nirs_bci_decoder", "decoder", {"model": str(model)}, namespace="/lab")
    decisions.wait_for_publisher()

    def play(file, subscribers):
        start = len(decisions.messages)
        parameters = {"file": str(file), "speed": 50.0, "wait_for_subscribers": subscribers}
        assert ros.start("nirs_bci_driver", "driver", parameters, namespace="/lab").wait(60) == 0
        wait_until(lambda: any(m.sample > len(run) - 12 for m in decisions.messages[start:]))
        return [(m.sample, m.label) for m in decisions.messages[start:] if m.sample < len(run) - 12]

    recorder = ros.run(sys.executable, "-c", RECORDER, folder)
    live = play(tmp_path / "run.snirf", 2)
    wait_until(lambda: len(read(folder)[0]) == len(run), "the last samples")
    assert recorder.stop() == 0
    recording, warnings = read(folder)
    assert np.array_equal(recording.values, to_hemoglobin(run).values)
    assert (cues(recording), recording.origin, warnings) == (cues(run), Origin.SIMULATED, "")
    with highlevel.AnyReader([folder]) as reader:  # It knows our types from the bag alone.
        topics = {
            connection.topic: reader.deserialize(data, connection.msgtype)
            for connection, _, data in reader.messages()
        }
    assert topics["/lab/recorded/bci/command"].NONE == ""
    assert {topic for topic in topics if not topic.startswith("/lab/recorded/")} == {
        *("/lab/bci/decision", "/lab/bci/marker"),
        *("/lab/nirs/main/hemoglobin", "/lab/nirs/main/light", "/lab/nirs/main/quality"),
    }
    assert play(folder, 1) == live
    assert {label for _, label in live} == {"rest", run.trials[0].label}


def test_a_killed_recorder_keeps_all_but_its_last_second(ros, tmp_path):
    from geometry_msgs.msg import Twist
    from rclpy.qos import qos_profile_sensor_data

    from nirs_bci_core.messages import fill_message
    from nirs_bci_msgs.msg import Hemoglobin

    folder, run = tmp_path / "bag", to_hemoglobin(simulated(2, 1))
    recorder = ros.run(sys.executable, "-c", RECORDER, folder)
    samples = ros.publisher(Hemoglobin, "/lab/nirs/main/hemoglobin", subscribers=1)
    elsewhere = ros.publisher(Twist, "/other/cmd_vel")
    robot = ros.publisher(Twist, "/lab/cmd_vel", subscribers=1, qos=qos_profile_sensor_data)
    wait_until(lambda: robot.publish(Twist()) or recorded(folder, "geometry_msgs/msg/Twist"))
    sent = []
    for chunk in run.chunks(1):
        samples.publish(fill_message(Hemoglobin(), chunk, "main"))
        sent.append(time.monotonic())
        time.sleep(0.02)
        if sent[-1] - sent[0] > 2:
            break
    recorder.stop(signal.SIGKILL)
    recording, warnings = read(folder)
    assert len(recording) >= np.searchsorted(sent, sent[-1] - 1)
    assert np.array_equal(recording.values, run.values[: len(recording)])
    assert "cut short" in warnings
    assert elsewhere.get_subscription_count() == 0


def test_the_relay_renames_all_that_could_act_and_waits_for_the_last_word(ros):
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.qos import qos_profile_sensor_data
    from std_msgs.msg import Bool, String

    from nirs_bci_msgs.msg import Cause

    cases = [("bci/cause", Cause()), ("bci/switch", Bool(data=True)), ("door", String(data="open"))]
    relay = ros.start("nirs_bci_driver", "bag_relay", {"topics": "door"}, namespace="/lab")
    reports, publishers = ros.watch(DiagnosticArray, "/diagnostics"), {}
    assert "no bag is being recorded" in reports.wait_for().status[0].message
    for topic, message in cases:
        copies = ros.watch(type(message), f"/lab/recorded/{topic}")
        qos = qos_profile_sensor_data if topic == "door" else 100
        publishers[topic] = source = ros.publisher(type(message), f"/lab/{topic}", 1, qos)
        wait_until(lambda s=source, m=message, c=copies: s.publish(m) or c.last == m, topic)
    causes = ros.watch(Cause, "/lab/recorded/bci/cause")
    wait_until(lambda: publishers["bci/cause"].publish(Cause()) or causes.last, "the relay")
    reports.wait_for(lambda report: report.status[0].message == "recording")
    relay.send_signal(signal.SIGINT)
    time.sleep(0.5)
    publishers["bci/cause"].publish(Cause(cause="shut down"))
    causes.wait_for(lambda message: message.cause == "shut down")
    ros.ask(ros.node.destroy_publisher, publishers["bci/cause"])
    assert relay.wait(60) == 0


def test_the_recorder_refuses_a_folder_that_holds_anything(ros, tmp_path):
    from nirs_bci_driver.bag_recorder_node import BagRecorderNode

    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(NirsBciError, match="never overwritten"):
        BagRecorderNode(parameters={"folder": str(tmp_path)}, context=ros.node.context)
