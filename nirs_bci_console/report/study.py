"""The report of a study: each person, the group, and the methods."""

from pathlib import Path
from typing import Any

import numpy as np

from nirs_bci_console.report import drawing
from nirs_bci_console.report.drawing import ACCENT, COLOURS, MARKERS, MUTED
from nirs_bci_console.report.markup import Markup, table, tag
from nirs_bci_console.report.output_figures import confusion_matrix
from nirs_bci_console.report.page import SIMULATED, write_page
from nirs_bci_console.study import words
from nirs_bci_console.study.group import Group
from nirs_bci_console.study.result import Study
from nirs_bci_console.study.statistics import Estimate
from nirs_bci_decoder.evaluation import FIGURES

_COURSES = {
    "accuracy": "Accuracy (%)",
    "picks_per_minute": "Picks a minute",
    "efforts_per_pick": "Efforts a pick",
    "bits_per_minute": "ITR (bits a minute)",
}


def write_study_report(path: str | Path, study: Study) -> None:
    """Write one HTML file that needs no other."""
    groups, notes, title = study.groups, study.warnings, f"Study report: {study.name}"
    badge = SIMULATED if any(group.simulated for group in groups) else ""
    links = [tag("a", each.method, href=f"#method-{n}") for n, each in enumerate(groups, 1)]
    header = [tag("h1", title, badge), tag("nav", *links, tag("a", "Methods", href="#methods"))]
    pointer = tag("a", "! Read the warnings at the end.", href="#warnings")
    summary = tag(
        "section",
        tag("h2", "Summary", badge),
        tag("p", words.scope(groups)),
        *(tag("p", line) for line in words.comparisons(groups)),
        tag("p", pointer, class_="callout warn") if notes else "",
    )
    with drawing.styled():
        sections = [_method(group, number) for number, group in enumerate(groups, 1)]
        if any(study.sessions.values()):
            sections.insert(0, _choosing(study, badge))
    paragraph = tag("p", words.methods_paragraph(groups))
    methods = tag("section", tag("h2", "Methods"), paragraph, id="methods")
    lines = (tag("p", note) for note in notes)
    ending = [tag("section", tag("h2", "Warnings"), *lines, id="warnings")] if notes else []
    write_page(Path(path), title, header, [summary, *sections, methods, *ending])


def _choosing(study: Study, badge: str) -> Markup:
    people = {code: scores for code, scores in study.sessions.items() if scores}
    figure = drawing.new_figure(5.2)
    panels = figure.subplots(2, 2, sharex=True).ravel()
    for axes, (key, title) in zip(panels, _COURSES.items(), strict=True):
        for number, scores in enumerate(people.values()):
            values = np.array([getattr(each.picks, key) for each in scores], float)
            style = {"color": COLOURS[number % len(COLOURS)], "clip_on": False}
            marker = MARKERS[(number + number // len(MARKERS)) % len(MARKERS)]
            axes.plot(range(1, len(values) + 1), values, marker=marker, **style)
        axes.set(title=title, xticks=range(1, max(map(len, people.values())) + 1))
        axes.set_ylim(0, 100 if key == "accuracy" else None)
        axes.grid(axis="y")
    figure.supxlabel("Session", color=MUTED, size=9)
    names = [f" {drawing.shortened(code)}" for code in people]  # A leading _ would hide one.
    legend = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "ncols": 1 + len(names) // 13}
    panels[1].legend(panels[1].lines, names, **legend)
    return tag(
        "section",
        tag("h2", "Choosing", badge),
        table(words.SESSION_HEADINGS, words.session_rows(people)),
        drawing.embedded(figure, "Each person's course over their scored sessions, oldest first."),
        tag("p", words.sessions_paragraph(people), class_="hint"),
        id="choosing",
    )


def _method(group: Group, number: int) -> Markup:
    parts = [
        tag("h2", group.method, SIMULATED if group.simulated else ""),
        *(tag("p", line) for line in words.findings(group)),
    ]
    if group.people:
        rows = []
        for kind in dict.fromkeys(figure.group for figure in FIGURES):
            rows += [[kind], *words.means_rows(group, kind)]
        parts += [
            table(words.PEOPLE_HEADINGS, words.people_rows(group)),
            _forest(group),
            confusion_matrix(group.confusion),
            table(words.MEANS_HEADINGS, rows),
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
