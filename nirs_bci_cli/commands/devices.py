"""`nirs-bci devices`"""

import argparse
import json
from collections.abc import Callable
from typing import Any

from nirs_bci_core.errors import NirsBciError, printable
from nirs_bci_core.terminal import positive_number
from nirs_bci_driver import attached

EXAMPLES = ["nirs-bci devices", "nirs-bci devices --only lsl --wait 5 --json"]

_HEADINGS = {
    "serial": "Serial ports",
    "usb": "USB devices",
    "lsl": "LSL streams",
    "profiles": "Instrument profiles",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", nargs="+", choices=_HEADINGS, help="what to list; default: all")
    parser.add_argument(
        "--wait",
        type=positive_number,
        default=1.0,
        metavar="SECONDS",
        help="how long to look for LSL streams; default: 1",
    )
    parser.add_argument("--usb-backend", default="", metavar="MODULE", help="a pyusb backend")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> None:
    finders: dict[str, Callable[[], list[attached.Found]]] = {
        "serial": attached.serial_ports,
        "usb": lambda: attached.usb_devices(arguments.usb_backend),
        "lsl": lambda: attached.lsl_streams(arguments.wait),
        "profiles": attached.profiles,
    }
    sections = {name: _section(finders[name]) for name in arguments.only or finders}
    if arguments.json:
        print(json.dumps(sections, indent=2))
        return
    for name, section in sections.items():
        print(_HEADINGS[name])
        for line in _lines(section):
            print(f"  {printable(line)}")


def _section(find: Callable[[], list[attached.Found]]) -> dict[str, Any]:
    """One missing library must not hide the other kinds of device."""
    try:
        return {"found": [each._asdict() for each in find()], "problem": ""}
    except (NirsBciError, OSError) as error:
        return {"found": [], "problem": str(error)}


def _lines(section: dict[str, Any]) -> list[str]:
    width = max((len(each["name"]) for each in section["found"]), default=0)
    lines = []
    for each in section["found"]:
        lines.append(f"{each['name']:{width}}  {each['description']}")
        use = " ".join(f"{key}:={value}" for key, value in each["parameters"].items())
        lines += [f"{'':{width}}  {note}" for note in (each["problem"], use) if note]
    return lines or [section["problem"] or "none"]
