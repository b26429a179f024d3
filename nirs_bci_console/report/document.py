"""The report's sections, in the order in which a reader needs them."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path

from nirs_bci_console.report.markup import Markup, joined, table, tag
from nirs_bci_console.report.page import SIMULATED, write_page
from nirs_bci_console.verdict_grade import grade
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Recording
from nirs_bci_core.study import Visit, distinct_people, visit_of
from nirs_bci_decoder.evaluation import Evaluation
from nirs_bci_decoder.evaluation.figures import FIGURES
from nirs_bci_decoder.evaluation.trials import trial_confusion
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.scoring.verdict import Verdict
from nirs_bci_decoder.training_data.provenance import people_of

_MOST_RUNS_DRAWN = 8
SUMMARY_HEADINGS = (
    *("method", "usable tasks", "trials detected", "by chance", "wrong command"),
    *("false positives to expect a minute", "delay"),
)


def write_report(
    path: str | Path,
    evaluations: Sequence[Evaluation],
    title: str = "Decoding report",
    *,
    model: Model | None = None,
) -> None:
    """Write one HTML file that needs no other, for evaluations of the same recordings.

    If the report belongs to a saved `model`, it opens with that model's own verdict.
    """
    from nirs_bci_console.report.drawing import styled

    if not evaluations:
        raise NirsBciError("a report needs at least one evaluation")
    with styled():
        sections = [
            *([_model(model)] if model else []),
            _summary(evaluations),
            _data([run.recording for run in evaluations[0].runs]),
            *(_method(each, number) for number, each in enumerate(evaluations, 1)),
        ]
    write_page(Path(path), title, _header(title, evaluations), sections)


def _header(title: str, evaluations: Sequence[Evaluation]) -> list[Markup]:
    links = [
        tag("a", "Summary", href="#summary"),
        tag("a", "Data", href="#data"),
        *(tag("a", each.name, href=f"#method-{n}") for n, each in enumerate(evaluations, 1)),
    ]
    recordings = [run.recording for run in evaluations[0].runs]
    visits = _visits([visit_of(run.metadata, run.name) for run in recordings])
    heading = tag("h1", f"{title}: {visits}" if visits else title, _badge(*evaluations))
    return [heading, tag("nav", *links)]


def _visits(visits: Sequence[Visit]) -> str:
    """Such as "P01, session 1 and 2"; empty if no participant is known."""
    people = distinct_people(visit.participant for visit in visits)
    sessions = list(dict.fromkeys(visit.session for visit in visits if visit.session))
    if len(people) == 1 and sessions:
        return f"{people[0]}, session {' and '.join(sessions)}"
    return listed(people)


def _model(model: Model) -> Markup:
    rows = sorted([run.name, *(text or "-" for text in run.visit)] for run in model.trained_on)
    people = people_of(model.trained_on)
    mixture = f"! It mixes the data of {listed(people)}."
    return tag(
        "section",
        tag("h2", f"The saved model: {model.method.name}", SIMULATED if model.simulated else ""),
        tag("p", mixture, class_="callout warn") if len(people) > 1 else "",
        _callout(model.verdict) if model.verdict else "",
        table(["trained on", "participant", "session"], rows),
        id="model",
    )


def _badge(*evaluations: Evaluation) -> str:
    """On each section of results too, since one may be printed or copied alone."""
    return SIMULATED if any(each.simulated for each in evaluations) else ""


def summary_row(evaluation: Evaluation) -> list[str]:
    """Under `SUMMARY_HEADINGS`, with the verdict's own rate of false positives and rounding."""
    verdict, figures = evaluation.verdict, evaluation.figures
    is_judged = verdict.is_known and not evaluation.scored_on_training_data
    shares = (figures["detected"], evaluation.chance["detected"], figures["wrong"])
    return [
        evaluation.name,
        f"{len(verdict.usable_tasks)} of {len(verdict.tasks)}" if is_judged else "not judged",
        *("-" if math.isnan(share) else f"{share:.0f}%" for share in shares),
        f"{verdict.false_per_minute:.2f}" if verdict.is_known else "-",
        "-" if math.isnan(figures["delay"]) else f"{figures['delay']:.1f} s",
    ]


def estimated_by(evaluations: Sequence[Evaluation]) -> str:
    """It tells how little a 100% or a rate of 0 may mean."""
    bases = " and by ".join(dict.fromkeys(each.basis for each in evaluations))
    scored = evaluations[0].activations
    trials = f"{len(scored.trials)} trial{'s' * (len(scored.trials) != 1)}"
    return f"Estimated by {bases}, on {trials} and {scored.rest_seconds / 60:.1f} min of rest."


def _summary(evaluations: Sequence[Evaluation]) -> Markup:
    from nirs_bci_console.report.output_figures import detection_against_false

    rows = [*map(summary_row, evaluations), ["always rest", "-", "0%", "0%", "0%", "0.00", "-"]]
    notes = dict.fromkeys(note for each in evaluations for note in each.warnings)
    return tag(
        "section",
        tag("h2", "Summary", _badge(*evaluations)),
        *(tag("p", f"! {note}", class_="callout warn") for note in notes),
        table(SUMMARY_HEADINGS, rows),
        tag("p", estimated_by(evaluations), class_="hint"),
        detection_against_false(evaluations),
        id="summary",
    )


def _data(recordings: Sequence[Recording]) -> Markup:
    from nirs_bci_console.report.data_figures import channel_quality, mean_responses

    rows = [
        [
            Path(run.name).name,
            *(text or "-" for text in visit_of(run.metadata, run.name)),
            "simulated" if run.origin is Origin.SIMULATED else "recorded",
            f"{run.duration:.0f}",
            str(len(run.trials)),
            str(len(run.montage)),
            f"{run.rate:.4g}",
            str(len(run.segments()) - 1),
        ]
        for run in recordings
    ]
    headings = ["run", "participant", "session", "origin"]
    return tag(
        "section",
        tag("h2", "Data"),
        table([*headings, "length, s", "trials", "channels", "rate, Hz", "gaps"], rows),
        mean_responses(recordings),
        channel_quality(recordings),
        id="data",
    )


def _method(evaluation: Evaluation, number: int) -> Markup:
    from nirs_bci_console.report.method_figures import method_pictures
    from nirs_bci_console.report.output_figures import confusion_matrix, cue_against_output

    confusion = confusion_matrix(trial_confusion(evaluation.held_out))
    return tag(
        "section",
        tag("h2", evaluation.name, _badge(evaluation)),
        _verdict(evaluation),
        cue_against_output(evaluation, _MOST_RUNS_DRAWN),
        joined(method_pictures(evaluation)),
        tag("div", confusion, _all_figures(evaluation), class_="pair"),
        id=f"method-{number}",
    )


def _verdict(evaluation: Evaluation) -> Markup:
    if evaluation.scored_on_training_data:
        words = "! No verdict: the model is scored on data that trained it."
        return tag("p", words, class_="callout warn")
    return _callout(evaluation.verdict)


def _callout(verdict: Verdict) -> Markup:
    headline, *details = verdict.lines()
    is_good = grade(verdict).is_good
    return tag(
        "div",
        tag("strong", f"{'✓' if is_good else '!'} {headline}"),
        *(tag("p", line.strip()) for line in details),
        class_="callout" if is_good else "callout warn",
    )


def _all_figures(evaluation: Evaluation) -> Markup:
    columns = (evaluation.figures, evaluation.chance, evaluation.always_rest)
    rows = []
    for group, figures in itertools.groupby(FIGURES, lambda figure: figure.group):
        rows.append([group])
        rows += [[each.heading, *(each.text(of[each.key]) for of in columns)] for each in figures]
    return table(["figure", "score", "chance", "always rest"], rows)
