"""`nirs-bci simulate`"""

import argparse
from pathlib import Path

from nirs_bci_cli.destinations import check_destination
from nirs_bci_core.errors import NirsBciError, printable
from nirs_bci_core.origin import Origin
from nirs_bci_core.settings import build, settings_of
from nirs_bci_driver.formats import read_recording, write_recording
from nirs_bci_driver.simulator import SimulatorSettings, simulate

EXAMPLES = [
    "nirs-bci simulate --out run-1.snirf --seed 1",
    "nirs-bci simulate --out next-day.snirf --day 1 --motion-spikes 2",
    "nirs-bci simulate --out sums.snirf --instrument yn-502 --tasks arithmetic --trials 10",
]

_ONLY_LIVE = ("behaviour", "wanted_commands", "menu_effort", "menu_recovery")
_SETTINGS = [each for each in settings_of(SimulatorSettings) if each.name not in _ONLY_LIVE]
_METAVARS = {"instrument": "NAME", "tasks": "TASK,...", "task_sites": "TASK=CHANNEL,..."}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the file to write")
    for each in _SETTINGS:
        flag, text = f"--{each.name.replace('_', '-')}", each.rule.description
        if each.type is bool:
            parser.add_argument(flag, action="store_true", help=text)
            continue
        default = ",".join(each.default) if isinstance(each.default, tuple) else each.default
        text += "" if default in ("", None, {}) else f" Default: {default}"
        metavar = _METAVARS.get(each.name, "N" if each.type is int else "X")
        parser.add_argument(flag, metavar=metavar, help=text)


def _is_simulated(path: Path) -> bool:
    try:
        return read_recording(path).origin is Origin.SIMULATED
    except NirsBciError:
        return False


def run(arguments: argparse.Namespace) -> None:
    given = {each.name: getattr(arguments, each.name) for each in _SETTINGS}
    settings = build(SimulatorSettings, {k: v for k, v in given.items() if v is not None})
    if not arguments.out.is_dir():  # A bag's writer refuses an existing folder itself.
        check_destination(arguments.out, [], "a simulated run", _is_simulated)
    recording = simulate(settings)
    write_recording(recording, arguments.out)
    print(
        printable(
            f"Wrote {arguments.out}: {recording.duration:.0f} s of simulated data, "
            f"{len(recording.montage)} channels, {len(recording.trials)} trials of "
            + ", ".join(settings.tasks)
        )
    )
