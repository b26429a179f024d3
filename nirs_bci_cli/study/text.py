"""A study's figures as tables for a terminal."""

import textwrap
from collections.abc import Iterator, Sequence

from nirs_bci_cli.evaluation_text import WIDTH, aligned, confusion_lines
from nirs_bci_console.report import study_words
from nirs_bci_decoder.evaluation.group import Group
from nirs_bci_decoder.evaluation.trials import CONFUSION_RULE


def study_lines(groups: Sequence[Group]) -> Iterator[str]:
    yield study_words.scope(groups)
    for group in groups:
        name = group.method + " (simulated data)" * group.simulated
        yield from ["", name]
        if group.people:
            people = [study_words.PEOPLE_HEADINGS, *study_words.people_rows(group)]
            means = [study_words.MEANS_HEADINGS, *study_words.means_rows(group, "By activation")]
            for rows in (people, means):
                yield from [*(f"  {line}" for line in aligned(rows)), ""]
        yield from (f"  {line}" for line in study_words.findings(group))
        if group.people:
            yield from ["", *confusion_lines(name, group.confusion)]
    if comparisons := list(study_words.comparisons(groups)):
        yield from ["", *comparisons]
    yield ""
    yield from textwrap.wrap(study_words.methods_paragraph(groups), WIDTH)
    yield from textwrap.wrap(f"Confusion matrices: {CONFUSION_RULE}", WIDTH)
