"""How long each kind of output takes to stop after each fault, with the default limits.

    ./run python benchmarks/time_to_stop.py [--repeats 3] [--chunk-period 0.65] [--fault NAME]

It runs the fault matrix's processes (test/support/fault_rig.py): a driver, decoder, commanders
and output nodes, on simulated data, mock robots and emulated devices. Use a quiet machine.
"""

import argparse
import contextlib
import gc
import importlib
import io
import os
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from markdown_table import section

# Seconds within which every output must have stopped.
TARGETS = {
    "emergency stop": 0.05,
    "commander killed": 1.0,
    "commander frozen": 1.0,
    "driver killed": 0.5,
    "decoder killed": 0.5,
    "decoder frozen": 0.5,
}
GOAL_TARGET = 1.0

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
fault_rig = importlib.import_module("fault_rig")
ros_harness = importlib.import_module("ros_harness")


def target_of(fault: str, output: str) -> float:
    """A goal counts until odometry shows that the base stands, two servers later."""
    return GOAL_TARGET if output == "goal" else TARGETS[fault]


def measure(arguments: argparse.Namespace) -> dict[str, dict[str, list[float]]]:
    """Seconds, by fault and by output."""
    times: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),  # The nodes' logs.
        ros_harness.Graph(folder) as ros,
        fault_rig.Rig(ros, arguments.output, chunk_period=arguments.chunk_period) as rig,
    ):
        for name in (each for each in fault_rig.FAULTS if each in arguments.fault):
            for _ in range(arguments.repeats):
                outcome = rig.suffer(fault_rig.FAULTS[name])
                print(name, *outcome.surprises.values(), sep="; ", file=sys.stderr)
                for output in outcome.seconds.keys() - outcome.surprises.keys():
                    times[name][output].append(outcome.seconds[output])
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--chunk-period", type=float, default=0.1, metavar="SECONDS")
    parser.add_argument("--fault", action="append", choices=fault_rig.FAULTS, help="default: all")
    parser.add_argument("--output", action="append", choices=fault_rig.LANES, help="default: all")
    arguments = parser.parse_args()
    arguments.fault = arguments.fault or list(fault_rig.FAULTS)
    arguments.output = arguments.output or list(fault_rig.LANES)

    gc.disable()  # This process times the arrivals, and a collection would hold it for 0.2 s.
    load = os.getloadavg()[0]
    rows, missed = [], False
    for name, times in measure(arguments).items():
        longest = [max(times[output], default=float("nan")) for output in arguments.output]
        target = ""
        if name in TARGETS:
            by_output = zip(arguments.output, longest, strict=True)
            is_met = all(seconds <= target_of(name, output) for output, seconds in by_output)
            missed |= not is_met
            target = f"{1000 * TARGETS[name]:.0f}, {'met' if is_met else 'missed'}"
        rows.append([name, *(f"{1000 * seconds:.0f}" for seconds in longest), target])
    note = (
        f"Milliseconds, the longest of {arguments.repeats}. Simulated data, a chunk every "
        f"{arguments.chunk_period:g} s; {os.cpu_count()} cores, load {load:.1f} at the start. "
        f"A goal's target is always {1000 * GOAL_TARGET:.0f}."
    )
    print(section("Time to stop", note, ["Fault", *arguments.output, "Target"], rows))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
