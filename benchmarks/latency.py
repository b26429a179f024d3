"""From the driver's publish to `cmd_vel` across processes, beside a bare relay with the same hops.

This process plays the driver. It sends the samples before each change of command in one chunk,
then the deciding sample alone, and times that. The same message then goes through the relay.
"""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from live_rig import PATIENT, Operator, graph, simulated_run, wait_until
from markdown_table import section

from nirs_bci_core import topics
from nirs_bci_core.labels import REST
from nirs_bci_core.messages import fill_message
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_msgs.msg import Hemoglobin

# Accelerations so high that a changed command shows whole in the first message.
ROBOT = """
base: {max_linear_speed: 1, max_angular_speed: 1, may_drive_without_scan: true,
       max_linear_acceleration: 1e6, max_angular_acceleration: 1e6}
commands: {forward: {velocity: {linear: 0.1}}}
"""
SETTLING = 0.04


def message_of(run: Recording, start: int, stop: int) -> Any:
    return fill_message(Hemoglobin(), run.chunk(start, stop), topics.DEFAULT_DEVICE)


def time_hop(publisher: Any, message: Any, watcher: Any, is_answer: Callable[[Any], bool]) -> float:
    """Milliseconds from publishing to the answer's arrival. This thread sleeps meanwhile."""
    time.sleep(SETTLING + np.random.default_rng().uniform(0, 0.05))  # Out of step with any timer.
    seen, sent = len(watcher.messages), time.monotonic()
    publisher.publish(message)
    time.sleep(SETTLING)
    answer = watcher.wait_for(is_answer, since=sent)
    index = next(n for n in range(seen, len(watcher.messages)) if watcher.messages[n] is answer)
    return float(1000 * (watcher.arrivals[index] - sent))


def measure(trials: int) -> dict[str, list[float]]:
    model = train([simulated_run(seed, tasks=("forward",), trials=16) for seed in (1, 2)])
    run = simulated_run(3, tasks=("forward",), trials=trials)
    decoded = decode(model, run)
    changes = np.flatnonzero(decoded.labels[1:] != decoded.labels[:-1]) + 1
    with graph() as ros:
        save_model(model, ros.folder / "model.nbci")
        (ros.folder / "robot.yaml").write_text(ROBOT)
        decoder = {"model": ros.folder / "model.nbci", "mode": "direct"}
        ros.start("nirs_bci_decoder", "decoder", decoder)
        commander = {"robot": ros.folder / "robot.yaml", "allowed_origins": "simulated"}
        ros.start("nirs_bci_control", "commander", commander | PATIENT)
        for hop in ("first", "second"):
            ros.run(sys.executable, Path(__file__).with_name("relay_node.py"), hop)
        ours, bare = (ros.watch(TwistStamped, name) for name in ("cmd_vel", "bare/cmd_vel"))
        driver = ros.publisher(Hemoglobin, topics.hemoglobin(topics.DEFAULT_DEVICE), subscribers=1)
        bare_driver = ros.publisher(Hemoglobin, "bare/hemoglobin", subscribers=1)
        operator = Operator(ros)
        operator.set_enabled(True)
        time.sleep(2)  # For every pair of nodes to find each other.
        sent = int(decoded.rows[changes[0] - 1])
        driver.publish(message_of(run, 0, sent))
        wait_until(lambda: operator.permits.last and operator.permits.last.granted, "the permit")
        ros.ask(ros.node.destroy_subscription, operator.permits.subscription)
        times: dict[str, list[float]] = {"nirs_bci": [], "bare relay": []}
        for row, label in zip(decoded.rows[changes].tolist(), decoded.labels[changes], strict=True):
            driver.publish(message_of(run, sent, row))
            message, sent = message_of(run, row, row + 1), row + 1

            def shows_change(velocity: Any, is_moving: bool = label != REST) -> bool:
                return bool(velocity.twist.linear.x > 0) == is_moving

            times["nirs_bci"].append(time_hop(driver, message, ours, shows_change))
            times["bare relay"].append(time_hop(bare_driver, message, bare, lambda _: True))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200, help="each gives up to two changes")
    times = measure(parser.parse_args().trials)
    yardstick = np.median(times["bare relay"])
    rows = [
        [name, *(f"{x:.2f}" for x in (*np.percentile(each, [50, 99]), np.median(each) / yardstick))]
        for name, each in times.items()
    ]
    note = f"Real processes, simulated data, {len(times['nirs_bci'])} changes of command."
    print(section("Latency", note, ["Path", "Median, ms", "p99, ms", "Median / relay's"], rows))


if __name__ == "__main__":
    main()
