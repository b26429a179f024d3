"""Evaluations and studies as tables for a terminal."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from nirs_bci_console.study import words
from nirs_bci_console.study.result import Study
from nirs_bci_core.errors import printable
from nirs_bci_core.origin import Origin
from nirs_bci_decoder.evaluation import FIGURES, Evaluation
from nirs_bci_decoder.evaluation.commands import CommandScore
from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.evaluation.picks import PickScore
from nirs_bci_decoder.evaluation.trials import CONFUSION_RULE, trial_confusion

_WIDTH = 100


def evaluation_lines(
    evaluations: Sequence[Evaluation], failures: Mapping[str, str]
) -> Iterator[str]:
    """`failures` says why each method that has no evaluation could not be trained."""
    first = evaluations[0]
    minutes = sum(run.recording.duration for run in first.runs) / 60
    is_real = all(run.recording.origin is not Origin.SIMULATED for run in first.runs)
    data = "Real" if is_real else "Simulated"
    bases = "; ".join(dict.fromkeys(each.basis for each in evaluations))
    yield f"{data} data: {minutes:.1f} min, {len(first.activations.trials)} trials; {bases}."
    if is_real and first.simulated:
        yield "The model was trained on simulated data."
    if first.scored_on_training_data:
        yield "Scored on training data: expect less on a new run."
    yield from _aligned(list(_figure_rows(evaluations)))
    yield ""
    yield "Chance is the output of the method to its left, shifted in time."
    yield from textwrap.wrap(f"Confusion matrices: {CONFUSION_RULE}", _WIDTH)
    for evaluation in evaluations:
        mark = " (simulated data)" if evaluation.simulated else ""
        yield ""
        yield from _confusion_lines(evaluation.name + mark, trial_confusion(evaluation.held_out))
        headline, *details = evaluation.verdict.lines()
        yield from [headline + mark, *details]
        if evaluation.commands:
            yield from _command_lines(evaluation.commands, mark)
        if evaluation.closed_loop:
            yield from _closed_loop_lines(evaluation.closed_loop, data.lower())
    for name, error in failures.items():
        yield ""
        yield f"{name} could not be trained: {error}"


def study_lines(study: Study) -> Iterator[str]:
    yield words.scope(study.groups)
    yield from session_lines(study)
    for group in study.groups:
        name = group.method + " (simulated data)" * group.simulated
        yield from ["", name]
        if group.people:
            people = [words.PEOPLE_HEADINGS, *words.people_rows(group)]
            means = [words.MEANS_HEADINGS, *words.means_rows(group, "By activation")]
            for rows in (people, means):
                yield from [*(f"  {line}" for line in _aligned(rows)), ""]
        yield from (f"  {line}" for line in words.findings(group))
        if group.people:
            yield from ["", *_confusion_lines(name, group.confusion)]
    if comparisons := list(words.comparisons(study.groups)):
        yield from ["", *comparisons]
    yield ""
    yield from textwrap.wrap(words.methods_paragraph(study.groups), _WIDTH)
    yield from textwrap.wrap(f"Confusion matrices: {CONFUSION_RULE}", _WIDTH)


def session_lines(study: Study) -> Iterator[str]:
    if rows := list(words.session_rows(study.sessions)):
        is_simulated = any(group.simulated for group in study.groups)
        yield from ["", "Choosing" + " (simulated data)" * is_simulated]
        yield from (f"  {line}" for line in _aligned([words.SESSION_HEADINGS, *rows]))
        yield from textwrap.wrap(words.sessions_paragraph(study.sessions), _WIDTH)


def _command_lines(commands: CommandScore, mark: str) -> Iterator[str]:
    given = ", ".join(f"{command} {count}" for command, count in commands.given.items())
    rate = commands.outside_trials_per_minute
    yield ""
    yield f"Commands in {commands.mode} mode{mark}"
    yield f"  Given: {given or 'none'}."
    if not math.isnan(rate):
        yield f"  Outside every trial's window: {rate:.2f} a minute."
    if commands.figures is None or commands.chance is None:
        yield "  A recording cannot react to what is offered, so no command counts as right."
        return
    rows = [
        [
            f"  {figure.heading}",
            *(figure.text(of[figure.key]) for of in (commands.figures, commands.chance)),
        ]
        for figure in FIGURES
        if figure.key in commands.figures
    ]
    yield from _aligned([["", "commands", "chance"], *rows])


def _closed_loop_lines(picks: PickScore, signals: str) -> Iterator[str]:
    yield ""
    yield f"Closed loop with a stand-in: {signals} signals, simulated behaviour"
    if not picks.choices:
        yield "  None of the recorded tasks gives a command; map one with --commands."
        return
    wrong = "-" if picks.wrong_percent is None else f"{picks.wrong_percent:.0f}"
    rows = [
        ["  Right picks a minute", f"{picks.right_per_minute:.2f}"],
        ["  Wrong picks, %", wrong],
        ["  Picks in an idle hour", f"{picks.idle_per_hour:.1f}"],
        ["  Information transfer rate (ITR), bits a minute", f"{picks.bits_per_minute:.2f}"],
    ]
    yield from _aligned(rows)
    yield (
        f"  From {picks.picks} picks among {picks.choices} "
        f"in {picks.minutes:.0f} min, and {picks.idle_picks} in {picks.idle_minutes:.0f} idle min. "
        f"Picking at random would err in {100 - 100 / picks.choices:.0f}%."
    )


def _figure_rows(evaluations: Sequence[Evaluation]) -> Iterator[list[str]]:
    names = [*(name for each in evaluations for name in (each.name, "chance")), "always rest"]
    columns = [figures for each in evaluations for figures in (each.figures, each.chance)]
    columns.append(evaluations[0].always_rest)
    for group, figures in groupby(FIGURES, lambda figure: figure.group):
        yield [""] * (len(names) + 1)
        yield [group, *names]
        for figure in figures:
            yield [f"  {figure.heading}", *(figure.text(each[figure.key]) for each in columns)]


def _confusion_lines(name: str, confusion: Confusion) -> Iterator[str]:
    yield f"Confusion matrix of {name}, in trials"
    rows = [
        [f"  {label}", *(f"{n} ({100 * n / row.sum():.0f}%)" if row.any() else "-" for n in row)]
        for label, row in zip(confusion.labels, confusion.counts[:, :-1], strict=True)
    ]
    yield from _aligned([["  cue \\ output", *confusion.labels], *rows])


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for title, *cells in rows:
        numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield "  ".join([title.ljust(widths[0]), *numbers]).rstrip()
