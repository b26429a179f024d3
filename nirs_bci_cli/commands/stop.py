"""`nirs-bci stop`"""

import argparse
import math
import re

from nirs_bci_cli.environment.installed import enter_ros
from nirs_bci_core.errors import NirsBciError, printable

EXAMPLES = ["nirs-bci stop", "nirs-bci stop --namespace /nirs_bci_demo --clear"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Latch the emergency stop, or clear it. The status is 0 only once a commander confirms."
    )
    add = parser.add_argument
    add("--namespace", default="", metavar="NS", help="the commander's; default: none")
    add("--clear", action="store_true", help="clear the stop; the outputs stay disabled")
    add("--timeout", type=float, default=10.0, metavar="SECONDS", help="how long to keep trying")


def run(arguments: argparse.Namespace) -> int:
    namespace = "/" + arguments.namespace.strip("/")
    if not re.fullmatch(r"/|(/[A-Za-z_][A-Za-z0-9_]*){1,20}", namespace) or len(namespace) > 200:
        raise NirsBciError(f"--namespace must be like /lab/robot, not {arguments.namespace!r}")
    if not 0 < arguments.timeout < math.inf:
        raise NirsBciError(f"--timeout must be a number above 0, not {arguments.timeout:g}")
    enter_ros()
    from nirs_bci_cli.stop_node import StopNode
    from nirs_bci_core.node import NodeGroup

    with NodeGroup() as group:
        node = group.add(StopNode(namespace, arguments.timeout, clears=arguments.clear))
        group.spin_until(lambda: node.finished)
        confirmation = node.confirmation()
    print(printable(f"The commander in {namespace} confirms: {confirmation}"))
    return 0
