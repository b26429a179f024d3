"""With real outlets and inlets, on loopback."""

import json
import secrets
import time
from types import SimpleNamespace as Message

import numpy as np
import pytest
from ros_harness import wait_until

from nirs_bci_core.messages import set_stamp
from nirs_bci_driver.lsl_outlets import LslOutlets, sample_age
from nirs_bci_driver.sources.lsl import matches
from nirs_bci_driver.transports import Lsl

pylsl = pytest.importorskip("pylsl")


def listen(name):
    [stream] = pylsl.resolve_byprop("name", name, timeout=60)
    inlet = pylsl.StreamInlet(stream)
    inlet.open_stream(60)
    return inlet


def take(inlet, count):
    return [inlet.pull_sample(60)[0] for _ in range(count)]


def decision(labels):
    evidence = [float(number) for number in range(len(labels))]
    return Message(label=labels[-1], reason="", origin=1, labels=labels, evidence=evidence)


def test_commands_and_selections_go_out_at_each_change_and_evidence_follows_the_model():
    prefix = secrets.token_hex(4)
    outlets = LslOutlets(prefix)
    commands, selections = listen(f"{prefix}-Commands"), listen(f"{prefix}-Selections")
    for command, label in [("", "rest"), ("", "rest"), ("forward", "暗算"), ("", "rest")]:
        outlets.hear_permit(Message(state="active"), 0.0)
        outlets.hear_command(Message(command=command, label=label, fault=""), 0.0)
    rest = ["none", "rest", "active", ""]
    assert take(commands, 3) == [rest, ["forward", "暗算", "active", ""], rest]
    outlets.hear_permit(Message(state="active"), 5.0)
    outlets.hear_command(Message(command="", label="rest", fault=""), 0.0)
    assert take(commands, 1) == [["none", "rest", "", ""]]

    for lit, choice, share in [(["a", "b"], "", 0.4), (["a", "b"], "", 0.5), ([], "a", 0.9)]:
        state = "picked" if choice else "offering"
        offer = {"items": ["a", "b"], "probabilities": [share, np.nan]}
        outlets.hear_selection(Message(state=state, lit=lit, choice=choice, **offer), 0.0)
    assert [[*each[:3], json.loads(each[3])] for each in take(selections, 2)] == [
        ["offering", "a,b", "", {"a": 0.4}],
        ["picked", "", "a", {"a": 0.9}],
    ]

    for labels in (["rest", "sums"], ["rest", "sums", "song"]):
        outlets.hear_decision(decision(labels), 0.0)
        evidence = listen(f"{prefix}-Evidence")
        outlets.hear_decision(decision(labels), 0.0)
        assert evidence.info(60).get_channel_labels() == labels
        assert take(evidence, 1) == [decision(labels).evidence]
    usual = Lsl()
    for inlet in (commands, selections, evidence):
        assert not matches(inlet.info(60), usual.marker_name, usual.marker_type or "Markers")


@pytest.mark.parametrize(("clock_offset", "stamp_age", "age"), [(3600, 0.3, 0.5), (0, 900, 0.2)])
def test_a_samples_age_needs_no_agreement_between_clocks(clock_offset, stamp_age, age, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 10_000.2)
    message = Message(header=Message(stamp=Message()))
    set_stamp(message.header.stamp, 10_000 + clock_offset - stamp_age)
    info = {"source_timestamp": (10_000 + clock_offset) * 10**9, "received_timestamp": 10**13}
    assert sample_age(message, info) == pytest.approx(age)


def test_the_node_stamps_a_decision_with_the_time_of_its_sample(ros):
    from nirs_bci_msgs.msg import Decision

    namespace = f"lab{secrets.token_hex(4)}"
    ros.start("nirs_bci_driver", "lsl_outlet", namespace=f"/{namespace}")
    decisions = ros.publisher(Decision, f"/{namespace}/bci/decision", subscribers=1)
    inlet = listen(f"nirs_bci-{namespace}-Decisions")
    taken, message = pylsl.local_clock() - 3, Decision(label="sums", origin=1)
    set_stamp(message.header.stamp, time.time() - 3)
    decisions.publish(message)
    sample, stamp = wait_until(lambda: (pulled := inlet.pull_sample(1.0))[0] and pulled)
    assert sample == ["sums", "", "live"]
    assert stamp == pytest.approx(taken, abs=0.5)
