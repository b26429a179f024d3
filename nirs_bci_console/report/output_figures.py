"""Figures of what a decoder said."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from nirs_bci_console.report import drawing
from nirs_bci_console.report.drawing import ACCENT, COLOURS, CUE, INK, MARKERS, MUTED, WRONG
from nirs_bci_console.report.markup import Markup
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import task_names
from nirs_bci_decoder.evaluation import Evaluation
from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.evaluation.trials import CONFUSION_RULE
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG, Timeline


def cue_against_output(evaluation: Evaluation, most_runs: int) -> Markup:
    runs = evaluation.runs[:most_runs]
    cued = task_names([run.recording for run in runs])
    tasks = list(dict.fromkeys([*evaluation.labels[1:], *cued]))
    figure = drawing.new_figure(0.4 + len(runs) * (0.75 + 0.32 * len(tasks)))
    panels = figure.subplots(len(runs), squeeze=False)[:, 0]
    for axes, run in zip(panels, runs, strict=True):
        timeline = run.timeline()
        for row, task in enumerate(tasks):
            _draw_task(axes, row, task, timeline)
        axes.set_yticks(range(len(tasks)), [drawing.shortened(task) for task in tasks])
        axes.set(xlim=(0, timeline.end), ylim=(len(tasks) - 0.5, -0.5))
        axes.set_title(drawing.shortened(run.recording.name.rpartition("/")[2], 55), size=9)
    panels[-1].set_xlabel("Time (s)")
    (cross,) = panels[0].plot([], [], "x", color=WRONG)
    keys = [Patch(color=CUE), Patch(color=ACCENT), cross]
    drawing.legend_above(panels[0], keys, ["cue", "output", "false or wrong"])
    left_out = len(evaluation.runs) - len(runs)
    lagging = "the decoder" if runs[0].recording.kind is Kind.EEG else "the blood"
    return drawing.embedded(
        figure,
        f"Cue against output. An activation counts for a trial until {RESPONSE_LAG:g} s after "
        f"its end, since {lagging} lags behind the thought."
        + (f" {left_out} more runs are scored, but not drawn." if left_out else ""),
    )


def _draw_task(axes: Any, row: int, task: str, timeline: Timeline) -> None:
    trials = [trial for trial in timeline.trials if trial.label == task]
    axes.broken_barh([(t.onset, t.duration) for t in trials], (row - 0.44, 0.88), color=CUE, lw=0)
    edges = np.flatnonzero(np.diff(timeline.labels == task, prepend=False, append=False))
    spans = np.append(timeline.times, timeline.end)[edges].reshape(-1, 2)
    bars = [(start, end - start) for start, end in spans]
    axes.broken_barh(bars, (row - 0.1, 0.3), color=ACCENT, lw=0.3)
    false = [at for at, _ in spans if not any(t.onset <= at < t.end + RESPONSE_LAG for t in trials)]
    axes.plot(false, [row - 0.28] * len(false), "x", color=WRONG, markersize=5)


def confusion_matrix(confusion: Confusion) -> Markup:
    """Of trials."""
    labels = [drawing.shortened(label) for label in confusion.labels]
    shares = confusion.percent[:, :-1]
    figure = drawing.new_figure(
        1.2 + 0.5 * len(labels), min(drawing.WIDTH, 2.4 + 0.85 * len(labels))
    )
    axes = figure.subplots()
    shades = LinearSegmentedColormap.from_list("share", ["#f4f8f9", ACCENT])
    axes.imshow(np.nan_to_num(shares), cmap=shades, vmin=0, vmax=100, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        text = "–" if np.isnan(share) else f"{confusion.counts[row, column]}\n{share:.0f}%"
        axes.text(column, row, text, ha="center", va="center", color="white" if share > 65 else INK)
    is_crowded = max(map(len, labels)) > 10
    axes.set_xticks(range(len(labels)), labels, rotation=30 * is_crowded)
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel="Output", ylabel="Cue")
    axes.spines[:].set_visible(False)
    return drawing.embedded(figure, f"Confusion matrix, in trials. {CONFUSION_RULE}")


def detection_against_false(evaluations: Sequence[Evaluation]) -> Markup:
    figure = drawing.new_figure(3.4)
    axes = figure.subplots()
    handles, names = [], []
    for number, each in enumerate(evaluations):
        rate, detected = each.figures["false_per_minute"], each.figures["detected"]
        look = {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}
        axes.plot([rate, rate], [each.chance["detected"], detected], ":", color=look["color"])
        axes.plot(
            rate, each.chance["detected"], ls="", markerfacecolor="white", markersize=6, **look
        )
        handles += axes.plot(rate, detected, ls="", markersize=9, **look)
        names.append(f" {drawing.shortened(each.name, 36)}")
    handles += axes.plot([], [], "o", color=MUTED, markerfacecolor="white")
    handles += axes.plot(0, 0, "*", color=INK, markersize=10)
    names += [" the same output, by chance", " always rest"]
    axes.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=0.9)
    right = max(1.0, axes.get_xlim()[1])
    axes.set(xlabel="False positives (per minute of rest)", ylabel="Trials detected (%)")
    axes.set(xlim=(-0.025 * right, right), ylim=(-5, 106))
    axes.grid()
    return drawing.embedded(
        figure,
        "Detection against false positives. The upper left corner is best. A hollow mark is what "
        "the same output detects when it is shifted in time against the cues.",
    )
