"""Hours of simulated light through the live nodes, faster than real time, against `decode`."""

import argparse
import sys
import time

import psutil
from live_rig import PATIENT, Operator, graph, simulated_run
from markdown_table import section

from nirs_bci_core import topics
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model_file import save_model
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording, write_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import SimulatorSettings, simulate
from nirs_bci_msgs.msg import Decision, Hemoglobin

WARM_UP_SHARE = 0.1
LARGEST_GROWTH = 10.0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--speed", type=float, default=100)
    arguments = parser.parse_args()
    seconds = 3600 * arguments.hours
    model = train([simulated_run(seed) for seed in (1, 2)])
    with graph() as ros:
        file, model_file = ros.folder / "day.snirf", ros.folder / "model.nbci"
        day = SimulatorSettings(
            seed=3, duration=seconds, trials=round(seconds / 100), motion_spikes=0.2
        )
        write_recording(simulate(day), file)
        save_model(model, model_file)
        expected = decode(model, to_hemoglobin(read_recording(file)))
        sizes: list[int] = []
        live: list[tuple[int, str]] = []
        ros.node.create_subscription(
            Hemoglobin,
            topics.hemoglobin(topics.DEFAULT_DEVICE),
            lambda chunk: sizes.append(len(chunk.hbo) // len(chunk.channel_names)),
            1000,
        )
        ros.node.create_subscription(
            Decision, topics.DECISION, lambda step: live.append((step.sample, step.label)), 10_000
        )
        replay = {"file": file, "speed": arguments.speed, "wait_for_subscribers": 3, "stay": True}
        processes = {
            "mock_robot": ros.start("nirs_bci_control", "mock_robot"),
            "commander": ros.start("nirs_bci_control", "commander", {"mock": True} | PATIENT),
            "decoder": ros.start(
                "nirs_bci_decoder", "decoder", {"model": model_file, "mode": "direct"}
            ),
            "console": ros.start("nirs_bci_console", "console", {"port": 0}),
        }
        operator = Operator(ros)
        operator.set_enabled(True)
        processes["driver"] = ros.start("nirs_bci_driver", "driver", replay)
        operator.wait_for("active")
        memory: dict[str, list[float]] = {name: [] for name in processes}
        deadline = time.monotonic() + 3 * seconds / arguments.speed + 30
        while len(live) < len(expected.rows) and time.monotonic() < deadline:
            time.sleep(0.5)
            if sum(sizes) > WARM_UP_SHARE * len(expected.recording):
                for name, process in processes.items():
                    memory[name].append(psutil.Process(process.pid).memory_info().rss / 1e6)
        faults = {permit.reason for permit in operator.permits.messages if permit.state == "fault"}

    lost = len(expected.recording) - sum(sizes)
    different = len(set(zip(expected.rows.tolist(), expected.labels, strict=True)) - set(live))
    growth = {name: max(values) - values[0] for name, values in memory.items()}
    note = (
        f"Real processes, {arguments.hours:g} h of simulated light at {arguments.speed:g} times "
        f"real time. Samples lost: {lost} of {len(expected.recording):,}. Labels missing or "
        f"different from `decode`: {different} of {len(expected.rows):,}. "
        f"Faults: {', '.join(faults) or 'none'}."
    )
    rows = [[name, f"{memory[name][0]:.0f}", f"{growth[name]:.1f}"] for name in memory]
    print(section("All day", note, ["Node", "MB after the first tenth", "Growth, MB"], rows))
    return int(bool(lost or different or max(growth.values()) > LARGEST_GROWTH))


if __name__ == "__main__":
    sys.exit(main())
