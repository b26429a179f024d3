"""Each method's own picture of its workings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from nirs_bci_console.report import drawing
from nirs_bci_console.report.drawing import COLOURS, DASHES, INK
from nirs_bci_console.report.markup import Markup
from nirs_bci_core.recording import Event
from nirs_bci_decoder.evaluation import Evaluation
from nirs_bci_decoder.methods.pictures import Curve, Illustrated, Panel, Picture
from nirs_bci_decoder.training import method_input

_FEW_POINTS = 30
_MANY_PANELS = 4


def method_pictures(evaluation: Evaluation) -> list[Markup]:
    """Of the first run. A method that has no picture of its own shows its evidence."""
    model, run = evaluation.model, evaluation.runs[0].recording
    method = model.method
    own = method.pictures(method_input(model, run)) if isinstance(method, Illustrated) else []
    if not own:
        return _evidence(evaluation)
    return [
        _bars(each) if _is_one_moment(each) else _lines(each, [each.trials] * len(each.panels))
        for each in own
        if each.panels
    ]


def _evidence(evaluation: Evaluation) -> list[Markup]:
    run, model = evaluation.runs[0], evaluation.model
    thresholds = dict(zip(model.labels, model.method.thresholds(), strict=True))
    ends = np.array([0, run.recording.duration])
    panels, cues = [], []
    for column, task in list(enumerate(evaluation.labels))[1:]:
        threshold = thresholds.get(task, np.nan)
        limits = (
            (Curve("threshold", ends, np.full(2, threshold)),) if np.isfinite(threshold) else ()
        )
        if np.isfinite(run.evidence[:, column]).any():
            curve = Curve("evidence", run.times, run.evidence[:, column])
            panels.append(Panel(drawing.shortened(task, 14), (curve,), limits))
            cues.append([trial for trial in run.recording.trials if trial.label == task])
    caption = (
        "The first run, on the method's own scale, with each task's own cues shaded. "
        "In a cross-validation each fold has its own threshold, which may differ from this."
    )
    return [_lines(Picture("Evidence", caption, "Time (s)", tuple(panels)), cues)] if panels else []


def _is_one_moment(picture: Picture) -> bool:
    """Such as a codebook that has yet to grow. As points, equal values would hide each other."""
    return len(picture.panels) == 1 and {len(curve.x) for curve in picture.panels[0].curves} == {1}


def _bars(picture: Picture) -> Markup:
    (panel,) = picture.panels
    figure = drawing.new_figure(0.7 + 0.28 * len(panel.curves), 6)
    axes = figure.subplots()
    places = range(len(panel.curves))
    bars = axes.barh(places, [curve.y[0] for curve in panel.curves], color=drawing.ACCENT)
    axes.bar_label(bars, padding=3)
    axes.set_yticks(places, [drawing.shortened(curve.label) for curve in panel.curves])
    axes.invert_yaxis()
    axes.set_xlabel(panel.y_label)
    return _embedded(figure, picture)


def _lines(picture: Picture, cues: Sequence[Sequence[Event]]) -> Markup:
    """`cues` has the trials to shade in each panel."""
    count = len(picture.panels)
    is_crowded = count > _MANY_PANELS
    figure = drawing.new_figure(1 + count * (0.62 if is_crowded else 2.4 if count == 1 else 1.4))
    panels = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    weight = 0.7 if is_crowded else 1.1
    named: list[str] = []
    for axes, panel, trials in zip(panels, picture.panels, cues, strict=True):
        for number, curve in enumerate(panel.curves):
            marker = drawing.MARKERS[number % len(drawing.MARKERS)]
            look = {"color": COLOURS[number % len(COLOURS)], "markersize": 5, "lw": weight}
            dash = DASHES[number % len(DASHES)]
            axes.plot(
                curve.x, curve.y, ls=dash, marker=marker * (len(curve.x) < _FEW_POINTS), **look
            )
        for number, limit in enumerate(panel.limits):
            axes.plot(limit.x, limit.y, color=INK, lw=1, dashes=(7 - 2 * (number % 3), 3))
        labels = [curve.label for curve in (*panel.curves, *panel.limits)]
        if len(labels) > 1 and labels != named:
            drawing.legend_above(axes, list(axes.lines), labels)
            named = labels
        if trials:
            drawing.shade(axes, trials)
            axes.margins(x=0)
        level = {"rotation": 0, "ha": "right", "va": "center"} if is_crowded else {}
        axes.set_ylabel(drawing.with_symbols(panel.y_label), **level)
    places = np.concatenate([curve.x for curve in picture.panels[0].curves])
    if len(places) > 0 and (places == np.round(places)).all():  # Counts, such as of updates.
        panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
        panels[-1].set_xlim(places.min() - 0.5, max(places.max(), places.min() + 3) + 0.5)
    panels[-1].set_xlabel(drawing.with_symbols(picture.x_label))
    figure.align_ylabels()
    return _embedded(figure, picture)


def _embedded(figure: Any, picture: Picture) -> Markup:
    return drawing.embedded(figure, drawing.with_symbols(f"{picture.title}. {picture.caption}"))
