"""Runs on the robot's host: scenario.py FOLDER LAPTOP DECODER_HOST LAPTOP_CLOCK"""

import json
import subprocess
import sys
import time

from commander_rig import Operator
from geometry_msgs.msg import TwistStamped
from ros_harness import Graph, wait_until
from synthetic import from_a_head, synthetic_run

from nirs_bci_core.messages import stamp_seconds
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording, write_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_msgs.msg import Decision

# Under Fast DDS's own 3 s between repairs of lost packets, and above a loaded machine's pauses.
PATIENCE = {"grace": 1.5, "max_lag": 1.5}


def lose(percent):
    """Drop that share of the packets on the cable, each way."""
    chance = f"numgen random mod 100 < {percent}" if percent < 100 else ""
    drop = f"{chance} counter drop"
    rules = f"""
        flush ruleset
        table inet cable {{
            chain incoming {{ type filter hook input priority 0; iifname cable {drop}; }}
            chain outgoing {{ type filter hook output priority 0; oifname cable {drop}; }}
        }}"""
    subprocess.run(["nft", "-f", "-"], input=rules, text=True, check=True)


def packets_lost():
    listing = json.loads(subprocess.check_output(["nft", "-j", "list", "ruleset"]))["nftables"]
    steps = [step for entry in listing for step in entry.get("rule", {}).get("expr", [])]
    return sum(step["counter"]["packets"] for step in steps if "counter" in step)


def is_moving(velocity):
    return velocity.twist.linear.x != 0


def play(ros, laptop, decoder_host, laptop_clock):
    file, model_file = ros.folder / "run.snirf", ros.folder / "model.nbci"
    model = train([from_a_head(synthetic_run(seed)) for seed in (1, 2)], "lda")
    save_model(model, model_file)
    write_recording(from_a_head(synthetic_run(3, trials=60)), file)
    expected = decode(model, to_hemoglobin(read_recording(file)))
    labels = dict(zip(expected.rows.tolist(), expected.labels, strict=True))

    # The faketime program would stand between us and the node, so its library is loaded directly.
    library = subprocess.check_output(["faketime", "now", "printenv", "LD_PRELOAD"], text=True)
    clock = [f"LD_PRELOAD={library.strip()}", f"FAKETIME={laptop_clock}", "DONT_FAKE_MONOTONIC=1"]
    hosts = {"laptop": ["ip", "netns", "exec", laptop, "env", *clock], "robot": []}
    velocities = ros.watch(TwistStamped, "mock/cmd_vel")
    decisions = ros.watch(Decision, "bci/decision")
    ros.start("nirs_bci_control", "commander", {"mock": True} | PATIENCE)
    direct = {"model": model_file, "mode": "direct"}
    ros.start("nirs_bci_decoder", "decoder", direct, prefix=hosts[decoder_host])
    ros.start("nirs_bci_driver", "driver", {"file": file, "speed": 8}, prefix=hosts["laptop"])
    operator = Operator(ros)
    skew = stamp_seconds(decisions.wait_for().header.stamp) - time.time()
    assert abs(skew) > 3000, "the laptop's clock should differ"

    lose(5)
    operator.activate()
    start = time.monotonic()
    wait_until(lambda: time.monotonic() > start + 8 and is_moving(velocities.last), "motion")
    assert packets_lost() > 10
    assert {permit.state for permit in operator.permits.since(start)} == {"active"}
    heard = [(decision.sample, decision.label) for decision in decisions.messages]
    assert heard == [(row, labels[row]) for row in range(heard[0][0], heard[-1][0] + 1)]

    lose(100)
    operator.wait_for("fault")
    wait_until(lambda: not is_moving(velocities.last), "the stop")
    stopped = time.monotonic()
    time.sleep(2)

    lose(0)
    back = time.monotonic()
    decisions.wait_for(lambda decision: decision.label == "forward", since=back + 1)
    assert not any(map(is_moving, velocities.since(stopped)))
    assert operator.permits.last.state == "fault"
    operator.activate()
    velocities.wait_for(is_moving, since=stopped)


if __name__ == "__main__":
    with Graph(sys.argv[1]) as graph:
        play(graph, *sys.argv[2:])
