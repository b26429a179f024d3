"""`nirs-bci ask`"""

import argparse

from nirs_bci_cli.environment.installed import enter_ros
from nirs_bci_core.errors import NirsBciError, printable
from nirs_bci_core.labels import NO, YES

EXAMPLES = ['nirs-bci ask "Is snow white?" --known yes', 'nirs-bci ask "Are you cold?"']


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Put a yes-or-no question to the person, and wait for the answer. Questions with known "
        "answers come first. The status is 2 if there is no answer. Ctrl-C withdraws the question."
    )
    add = parser.add_argument
    add("question")
    add("--known", choices=(YES, NO), default="", help="the right answer, which makes it a check")
    add("--namespace", default="", metavar="NS", help="the decoder's; default: none")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.question.strip():
        raise NirsBciError("the question is empty")
    enter_ros()
    from nirs_bci_cli.ask_node import ask

    answer = ask(arguments.question, arguments.known, arguments.namespace)
    is_answered = answer.answer in (YES, NO)
    sureness = "sure" if is_answered else "for the likelier of yes and no"
    words = f"{answer.answer} ({min(answer.probability, 0.99):.0%} {sureness})"
    print(printable("; ".join(filter(None, [words, answer.detail]))))
    return 0 if is_answered else 2
