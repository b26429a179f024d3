"""The report of a study: each person, the group, and the methods."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nirs_bci_console.report import drawing, study_words
from nirs_bci_console.report.drawing import ACCENT, MUTED
from nirs_bci_console.report.markup import Markup, table, tag
from nirs_bci_console.report.output_figures import confusion_matrix
from nirs_bci_console.report.page import SIMULATED, write_page
from nirs_bci_decoder.evaluation import FIGURES
from nirs_bci_decoder.evaluation.group import Group
from nirs_bci_decoder.evaluation.statistics import Estimate


def write_study_report(
    path: Path, groups: Sequence[Group], title: str, notes: Sequence[str] = ()
) -> None:
    """`notes` are the warnings that a reader should see."""
    badge = SIMULATED if any(group.simulated for group in groups) else ""
    links = [tag("a", each.method, href=f"#method-{n}") for n, each in enumerate(groups, 1)]
    header = [tag("h1", title, badge), tag("nav", *links, tag("a", "Methods", href="#methods"))]
    pointer = tag("a", "! Read the warnings at the end.", href="#warnings")
    summary = tag(
        "section",
        tag("h2", "Summary", badge),
        tag("p", study_words.scope(groups)),
        *(tag("p", line) for line in study_words.comparisons(groups)),
        tag("p", pointer, class_="callout warn") if notes else "",
    )
    with drawing.styled():
        sections = [_method(group, number) for number, group in enumerate(groups, 1)]
    words = tag("p", study_words.methods_paragraph(groups))
    methods = tag("section", tag("h2", "Methods"), words, id="methods")
    lines = (tag("p", note) for note in notes)
    ending = [tag("section", tag("h2", "Warnings"), *lines, id="warnings")] if notes else []
    write_page(path, title, header, [summary, *sections, methods, *ending])


def _method(group: Group, number: int) -> Markup:
    parts = [
        tag("h2", group.method, SIMULATED if group.simulated else ""),
        *(tag("p", line) for line in study_words.findings(group)),
    ]
    if group.people:
        rows = []
        for kind in dict.fromkeys(figure.group for figure in FIGURES):
            rows += [[kind], *study_words.means_rows(group, kind)]
        parts += [
            table(study_words.PEOPLE_HEADINGS, study_words.people_rows(group)),
            _forest(group),
            confusion_matrix(group.confusion),
            table(study_words.MEANS_HEADINGS, rows),
        ]
    return tag("section", *parts, id=f"method-{number}")


def _forest(group: Group) -> Markup:
    means = group.means()
    rows = [(each.participant, each.detected, each.chance["detected"]) for each in group.people] + [
        ("Mean", means["detected"], group.means("chance")["detected"].value)
    ]
    figure = drawing.new_figure(1.1 + 0.26 * len(rows))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])

    def draw(axes: Any, row: int, estimate: Estimate) -> None:
        axes.plot([estimate.low, estimate.high], [row, row], color=ACCENT, clip_on=False)
        marker = "D" if row == len(rows) - 1 else "o"
        axes.plot(estimate.value, row, marker, color=ACCENT, clip_on=False)

    for row, (_, detected, chance) in enumerate(rows):
        left.plot(chance, row, "o", color=MUTED, markerfacecolor="white", clip_on=False)
        draw(left, row, detected)
    rates = [person.figures["false_per_minute"] for person in group.people]
    right.plot(rates, range(len(rates)), "o", color=ACCENT, clip_on=False)
    draw(right, len(rates), means["false_per_minute"])
    left.set_yticks(range(len(rows)), [drawing.shortened(name) for name, *_ in rows])
    left.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5), xlabel="Trials detected (%)")
    right.set(xlim=(0, None), xlabel="False positives (per minute of rest)")
    for axes in (left, right):
        axes.grid(axis="x")
    return drawing.embedded(
        figure,
        "Each person, and the mean of the people. Lines are 95% confidence intervals, and a hollow "
        "mark is chance.",
    )
