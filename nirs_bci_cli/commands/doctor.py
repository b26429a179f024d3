"""`nirs-bci doctor`. Its checks look, and change nothing."""

import argparse
import os
import platform
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from nirs_bci_cli.environment.installed import NO_ROS_REMEDY, find_package
from nirs_bci_cli.environment.interfaces import require_compiler
from nirs_bci_core import __version__
from nirs_bci_core.errors import NirsBciError, printable
from nirs_bci_core.middleware import TOO_OLD, displacing_variable, installed_version, ros_distro
from nirs_bci_core.optional import OPTIONAL_LIBRARIES, require
from nirs_bci_core.resources import config_folder

EXAMPLES = ["nirs-bci doctor"]
OK, NOTE, PROBLEM = "ok", "note", "problem"
_HIGHEST_DOMAIN = 232


@dataclass(frozen=True)
class Finding:
    level: str  # A note limits what can be done; a problem is something set up wrongly.
    text: str
    remedy: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Check this installation. The status is 1 if something is set up wrongly."


def run(_arguments: argparse.Namespace) -> int:
    sections = {
        "ROS": check_ros(os.environ),
        "Optional libraries": check_libraries(),
        "Devices": check_devices(),
        "Discovery": check_discovery(os.environ),
    }
    problems = 0
    for title, findings in sections.items():
        print(title)
        for finding in findings:
            problems += finding.level == PROBLEM
            print(f"  {finding.level:8}{printable(finding.text)}")
            if finding.remedy:
                print(f"  {'':8}remedy: {finding.remedy}")
    return 1 if problems else 0


def check_ros(variables: Mapping[str, str]) -> Iterator[Finding]:
    yield Finding(OK, f"nirs_bci {__version__} on Python {platform.python_version()}")
    if find_package("rclpy") is None:
        yield Finding(NOTE, "no ROS 2: only the commands on files work", NO_ROS_REMEDY)
        return
    wheel = installed_version("ros-rclpy")
    version = wheel or installed_version("rclpy") or "of unknown version"
    distro = ros_distro(variables)
    text = f"ROS 2 {distro} (rclpy {version}, {'community wheels' if wheel else 'sourced'})"
    if distro in TOO_OLD:
        yield Finding(PROBLEM, f"{text} is too old", "source ROS 2 Jazzy or later")
    else:
        yield Finding(OK, text)
    if find_package("launch_ros") is None:
        yield Finding(NOTE, "no `ros2 launch`", "for launch files, install and source ROS 2")
    if find_package("nirs_bci_msgs"):
        yield Finding(OK, "the messages are built")
        return
    try:
        require_compiler()
        yield Finding(OK, "the messages are built into the user's cache when first needed")
    except NirsBciError as error:
        yield Finding(PROBLEM, *str(error).split(": ", 1))


def check_libraries() -> Iterator[Finding]:
    for module, (package, purpose) in OPTIONAL_LIBRARIES.items():
        try:
            require(module)
            yield Finding(OK, f"{package} {installed_version(package)}, for {purpose}")
        except NirsBciError:
            yield Finding(NOTE, f"no {package}, for {purpose}", f"python3 -m pip install {package}")


def check_devices(devices: Path = Path("/dev"), system: Path = Path("/sys")) -> Iterator[Finding]:
    import usb.backend.libusb1

    from nirs_bci_control.usb_arm.bus import PRODUCT_IDS, VENDOR_ID

    ports = sorted([*devices.glob("ttyUSB*"), *devices.glob("ttyACM*")])
    for port in ports:
        yield _access(port, "serial port", "sudo usermod -aG dialout $USER, then log in again")
    if not ports:
        yield Finding(OK, "no USB serial port is attached")
    if usb.backend.libusb1.get_backend() is None:
        yield Finding(NOTE, "no libusb, for USB devices", "sudo apt install libusb-1.0-0")
    for folder in sorted(system.glob("bus/usb/devices/*/idVendor")):
        vendor, product, bus, number = (
            folder.with_name(name).read_text().strip()
            for name in ("idVendor", "idProduct", "busnum", "devnum")
        )
        if int(vendor, 16) == VENDOR_ID and int(product, 16) in PRODUCT_IDS:
            rules = config_folder() / "udev"
            remedy = f"sudo cp {rules}/*.rules /etc/udev/rules.d/, then plug the arm in again"
            yield _access(devices / f"bus/usb/{int(bus):03}/{int(number):03}", "USB arm", remedy)


def check_discovery(variables: Mapping[str, str]) -> Iterator[Finding]:
    domain = variables.get("ROS_DOMAIN_ID") or "0"
    if domain.isdecimal() and int(domain) <= _HIGHEST_DOMAIN:
        yield Finding(OK, f"ROS domain {domain}")
    else:
        yield Finding(PROBLEM, f"ROS_DOMAIN_ID is '{domain}'", "set it to a number from 0 to 101")
    if variable := displacing_variable(variables):
        text = f"{variable} displaces our Fast DDS profile, so a frozen peer can delay a stop"
        yield Finding(NOTE, text, f"unset it, or take over the settings in {config_folder()}/dds")
    reach = variables.get("ROS_AUTOMATIC_DISCOVERY_RANGE") or "SUBNET"
    peers = variables.get("ROS_STATIC_PEERS") or variables.get("ROS_DISCOVERY_SERVER")
    local = "export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
    is_secured = (variables.get("ROS_SECURITY_ENABLE"), variables.get("ROS_SECURITY_STRATEGY"))
    if reach not in ("LOCALHOST", "SUBNET", "SYSTEM_DEFAULT"):
        yield Finding(PROBLEM, f"with the discovery range '{reach}', nodes may not meet", local)
    elif reach == "LOCALHOST" and not peers:
        yield Finding(OK, "discovery stays on this host; for two machines set the range to SUBNET")
    elif is_secured == ("true", "Enforce"):
        yield Finding(OK, "discovery reaches other hosts, and SROS2 is enforced")
    else:
        text = "discovery reaches other hosts, so anyone on the network can publish commands"
        yield Finding(NOTE, text, f"{local}, or enforce SROS2")


def _access(path: Path, what: str, remedy: str) -> Finding:
    if os.access(path, os.R_OK | os.W_OK):
        return Finding(OK, f"the {what} {path} can be opened")
    return Finding(PROBLEM, f"no permission to open the {what} {path}", remedy)
