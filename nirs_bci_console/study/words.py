"""What the terminal and the report both say of a study."""

import math
from collections.abc import Iterator, Mapping, Sequence

from nirs_bci_console.study.group import LEAST_CHANCE, Group, compare
from nirs_bci_console.study.statistics import MOST_ENUMERATED, RANDOM_FLIPS, Estimate
from nirs_bci_decoder.evaluation import FIGURES
from nirs_bci_decoder.evaluation.copy_task import COPY_TASK_RULE, SessionScore
from nirs_bci_decoder.scoring.activations import RESPONSE_LAG, SHORTEST_DETECTION
from nirs_bci_decoder.scoring.judging import SIGNIFICANCE

PEOPLE_HEADINGS = (
    *("participant", "runs", "trials", "detected, %", "95% CI", "chance, %", "p", "p (Holm)"),
    *("wrong, %", "false/min", "delay, s"),
)
MEANS_HEADINGS = ("figure", "mean", "95% CI", "chance", "always rest", "people")
SESSION_HEADINGS = (
    *("participant", "session", "questions", "picks", "accuracy, %", "chance, %", "picks/min"),
    *("efforts/pick", "ITR, bits/min"),
)
_BESIDE = [figure for figure in FIGURES if figure.key in ("wrong", "false_per_minute", "delay")]


def scope(groups: Sequence[Group]) -> str:
    people = {each.participant: each for group in groups for each in group.people}.values()
    simulated = sum(person.simulated for person in people)
    data = "Real" if not simulated else "Simulated"
    if 0 < simulated < len(people):
        data = "Partly simulated"
    runs, trials = sum(each.runs for each in people), sum(len(each.trials) for each in people)
    return f"{data} data: {_people(len(people))}, {runs} run{'s' * (runs != 1)}, {trials} trials."


def people_rows(group: Group) -> Iterator[list[str]]:
    """Under `PEOPLE_HEADINGS`."""
    is_mixed = not all(person.simulated for person in group.people)
    for person, adjusted in zip(group.people, group.adjusted_p_values, strict=True):
        yield [
            person.participant + " (simulated)" * (person.simulated and is_mixed),
            *(str(person.runs), str(len(person.trials))),
            *(f"{person.detected.value:.1f}", interval(person.detected) or "-"),
            *(f"{person.chance['detected']:.1f}", _p(person.p_value), _p(adjusted)),
            *(figure.text(person.figures[figure.key]) for figure in _BESIDE),
        ]


def session_rows(sessions: Mapping[str, Sequence[SessionScore]]) -> Iterator[list[str]]:
    """Under `SESSION_HEADINGS`."""
    for code, scores in sessions.items():
        for session, questions, picks, real_lights, _ in scores:
            yield [
                *(code or "-", (session or "-") + " (made-up lights)" * (not real_lights)),
                *(str(questions), str(picks.picks)),
                "-" if picks.accuracy is None else f"{picks.accuracy:.0f}",
                *(f"{100 / picks.choices:.0f}", f"{picks.picks_per_minute:.2f}"),
                "-" if picks.efforts_per_pick is None else f"{picks.efforts_per_pick:.1f}",
                f"{picks.bits_per_minute:.2f}",
            ]


def sessions_paragraph(sessions: Mapping[str, Sequence[SessionScore]]) -> str:
    bases = dict.fromkeys(score.basis for scores in sessions.values() for score in scores)
    return f"{COPY_TASK_RULE} The answers come from {'; or from '.join(bases)}."


def means_rows(group: Group, *kinds: str) -> Iterator[list[str]]:
    """Under `MEANS_HEADINGS`, for the figures of these kinds, such as "By activation"."""
    means, chance, at_rest = map(group.means, ("figures", "chance", "always_rest"))
    for figure in (figure for figure in FIGURES if figure.group in kinds):
        mean = means[figure.key]
        yield [
            *(figure.heading, figure.text(mean.value), interval(mean, figure.digits) or "-"),
            *(figure.text(each[figure.key].value) for each in (chance, at_rest)),
            str(mean.n),
        ]


def findings(group: Group) -> Iterator[str]:
    count = len(group.people)
    if count:
        yield (
            f"Detected minus chance: {_points(group.above_chance)}, "
            f"{_p_is(group.p_value)} (one-sided, {_people(count)})."
        )
        yield (
            f"People above chance on their own: {group.people_above_chance} of {count} "
            f"(p < {SIGNIFICANCE:g} after Holm's correction)."
        )
    if count and 0.5**count >= SIGNIFICANCE:
        yield f"With {_people(count)}, the group's p cannot fall below {0.5**count:.3g}."
    for code, cause in group.failures.items():
        yield f"{code} is in no figure: {cause}"


def comparisons(groups: Sequence[Group]) -> Iterator[str]:
    for each in compare(groups):
        yield (
            f"{each.method} against {each.reference}, in detected minus chance: "
            f"{_points(each.difference)}, {_p_is(each.adjusted_p_value)} "
            f"(two-sided, Holm, {_people(each.difference.n)})."
        )


def methods_paragraph(groups: Sequence[Group]) -> str:
    bases = "; ".join(
        f"{group.method} by {' or '.join(sorted({person.basis for person in group.people}))}"
        for group in groups
        if group.people
    )
    is_exact = max(len(group.people) for group in groups) <= MOST_ENUMERATED
    flips = "exact" if is_exact else f"{RANDOM_FLIPS:,} random flips above {MOST_ENUMERATED} people"
    compared = " Methods are compared by the same test, two-sided." * (len(groups) > 1)
    return (
        f"Each person's decoder was cross-validated on their own runs: {bases}. A trial is "
        f"detected if the first activation from its onset to {RESPONSE_LAG:g} s after its end is "
        f"right and lasts {SHORTEST_DETECTION:g} s. Chance is the same output, shifted in time "
        "against the cues. A person has a Clopper-Pearson interval and a one-sided exact binomial "
        f"test against their chance (at least {LEAST_CHANCE:g}%); both take the trials to be "
        "independent, and Holm's method corrects for the number of people. In the group each "
        "person counts once. A mean has Student's t interval, cut to the possible range, or none "
        "if all values are equal. Detected minus chance is tested by a paired sign-flip "
        f"permutation test ({flips}).{compared}"
    )


def interval(estimate: Estimate, digits: int = 1) -> str:
    if math.isnan(estimate.low):
        return ""
    return f"{estimate.low:.{digits}f} to {estimate.high:.{digits}f}"


def _points(estimate: Estimate) -> str:
    known = interval(estimate)
    return f"{estimate.value:+.1f} points" + (f" (95% CI {known})" if known else "")


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _p_is(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _people(count: int) -> str:
    return "1 person" if count == 1 else f"{count} people"
