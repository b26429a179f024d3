"""`nirs-bci doctor`"""

import argparse
import os

from nirs_bci_cli import checkup
from nirs_bci_core.terminal import printable

EXAMPLES = ["nirs-bci doctor"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Check this installation. The status is 1 if something is set up wrongly."


def run(_arguments: argparse.Namespace) -> int:
    sections = {
        "ROS": checkup.check_ros(os.environ),
        "Optional libraries": checkup.check_libraries(),
        "Devices": checkup.check_devices(),
        "Discovery": checkup.check_discovery(os.environ),
    }
    problems = 0
    for title, findings in sections.items():
        print(title)
        for finding in findings:
            problems += finding.level == checkup.PROBLEM
            print(f"  {finding.level:8}{printable(finding.text)}")
            if finding.remedy:
                print(f"  {'':8}remedy: {finding.remedy}")
    return 1 if problems else 0
