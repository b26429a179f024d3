"""What was found in a study, as four tidy tables for pandas, CSV files or JSON."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nirs_bci_console.study import words
from nirs_bci_console.study.group import Group, PersonResult, compare
from nirs_bci_console.study.statistics import Estimate
from nirs_bci_core.files import atomic_path, spreadsheet_text
from nirs_bci_decoder.evaluation import FIGURES
from nirs_bci_decoder.evaluation.copy_task import SessionScore
from nirs_bci_decoder.evaluation.result import without_nan

Row = dict[str, Any]
_TRIAL_COLUMNS = (
    "onset",
    "duration",
    "task",
    "answer",
    "detected",
    "delay",
    "wrong",
    "activations",
)
_SESSION_COLUMNS = (
    *("participant", "session", "simulated", "real_lights", "questions", "choices", "right"),
    *("wrong", "minutes", "accuracy", "chance_accuracy", "picks_per_minute", "efforts_per_pick"),
    *("bits_per_minute", "basis"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The figures of a study. `pandas.DataFrame` takes each of its `tables`.

    Attributes
    ----------
    name : str
    groups : tuple of Group
        The people's results with each method.
    sessions : dict of str to list of SessionScore
        Each person's copy tasks, which do not depend on the method.
    warnings : tuple of str
    """

    name: str
    groups: tuple[Group, ...]
    sessions: Mapping[str, Sequence[SessionScore]]
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        findings = [f"  {group.method}: {next(words.findings(group))}" for group in self.groups]
        sizes = ", ".join(f"{name} ({len(rows)})" for name, rows in self.tables().items())
        return "\n".join(
            [f"Study {self.name}. {words.scope(self.groups)}", *findings, f"  Tables: {sizes}."]
        )

    def tables(self) -> dict[str, list[Row]]:
        """`people`, `sessions`, `trials` and `group`, as lists of rows. What is unknown is None."""
        groups = self.groups
        parts = {
            "people": [row for group in groups for row in _people(group)],
            "sessions": list(self._sessions()),
            "trials": [row for group in groups for row in _trials(group)],
            "group": [*(row for group in groups for row in _means(group)), *_comparisons(groups)],
        }
        return {name: _filled(rows) for name, rows in parts.items()}

    def write_csv(self, path: str | Path) -> None:
        """The people go to `path`, and each other table beside it, as in NAME_trials.csv."""
        paths = table_paths(Path(path))
        for name, rows in self.tables().items():
            with (
                atomic_path(paths[name]) as partial,
                # Excel needs the byte order mark.
                partial.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
            ):
                writer = csv.writer(file)
                writer.writerow(rows[0] if rows else _SESSION_COLUMNS)
                writer.writerows(map(_cell, row.values()) for row in rows)

    def _sessions(self) -> Iterator[Row]:
        simulated = {each.participant: each.simulated for g in self.groups for each in g.people}
        for code, scores in self.sessions.items():
            for score in scores:
                row = {"participant": code, "simulated": simulated.get(code), **score._asdict()}
                row |= score.picks.as_dict() | {"chance_accuracy": 100 / score.picks.choices}
                yield {key: row[key] for key in _SESSION_COLUMNS}


def table_paths(path: Path) -> dict[str, Path]:
    others = ("sessions", "trials", "group")
    return {"people": path, **{name: path.with_stem(f"{path.stem}_{name}") for name in others}}


def is_table(path: Path) -> bool:
    ours = ("method,participant,", "method,figure,", ",".join(_SESSION_COLUMNS[:4]))
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(64).startswith(ours)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    if isinstance(value, float):
        return f"{value:.7g}"
    return int(value) if isinstance(value, bool) else value


def _filled(rows: Sequence[Row]) -> list[Row]:
    keys = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    return [without_nan({key: row.get(key) for key in keys}) for row in rows]


def _people(group: Group) -> Iterator[Row]:
    for person, adjusted in zip(group.people, group.adjusted_p_values, strict=True):
        detected = person.detected
        yield {
            **_whose(group, person),
            "sessions": person.sessions,
            "runs": person.runs,
            "trials": len(person.trials),
            "hits": person.hits,
            "rest_minutes": person.rest_minutes,
            "detected": detected.value,
            "detected_low": detected.low,
            "detected_high": detected.high,
            "chance_detected": person.chance["detected"],
            "p": person.p_value,
            "p_holm": adjusted,
            **person.figures,
            **{f"chance_{key}": value for key, value in person.chance.items()},
            **_choosing(person),
            "usable_tasks": ", ".join(person.verdict.usable_tasks),
            "basis": person.basis,
            "warnings": "; ".join(person.warnings),
            "error": "",
        }
    for code, cause in group.failures.items():
        yield {"method": group.method, "participant": code, "error": cause}


def _choosing(person: PersonResult) -> Row:
    loop = person.closed_loop.as_dict() if person.closed_loop else {}
    row: Row = {f"closed_loop_{key}": value for key, value in loop.items()}
    if verdict := person.verdict.choosing:
        low, high = verdict.seconds or (None, None)
        row |= {"can_choose": verdict.usable, "separation": verdict.separation}
        row |= {"seconds_per_pick_low": low, "seconds_per_pick_high": high}
    return row


def _whose(group: Group, person: PersonResult) -> Row:
    return {
        "method": group.method,
        "participant": person.participant,
        "simulated": person.simulated,
        "scored_on_training_data": person.scored_on_training_data,
    }


def _trials(group: Group) -> Iterator[Row]:
    for person in group.people:
        for number, trial in enumerate(person.trials, 1):
            yield {
                **_whose(group, person),
                "session": trial.session,
                "run": Path(trial.run).name,
                "trial": number,
                **{key: getattr(trial, key) for key in _TRIAL_COLUMNS},
            }


def _means(group: Group) -> Iterator[Row]:
    if not group.people:
        return
    means, chance, at_rest = map(group.means, ("figures", "chance", "always_rest"))
    for figure in FIGURES:
        yield _estimate(group, figure.key, figure.unit, means[figure.key]) | {
            "chance": chance[figure.key].value,
            "always_rest": at_rest[figure.key].value,
            **dict.fromkeys(("reference", "p", "p_holm")),
        }
    yield _estimate(group, "above_chance", "points", group.above_chance) | {"p": group.p_value}


def _comparisons(groups: Sequence[Group]) -> Iterator[Row]:
    by_method = {group.method: group for group in groups}
    for each in compare(groups):
        row = _estimate(by_method[each.method], "difference", "points", each.difference)
        yield row | {
            "reference": each.reference,
            "p": each.p_value,
            "p_holm": each.adjusted_p_value,
        }


def _estimate(group: Group, figure: str, unit: str, estimate: Estimate) -> Row:
    return {
        "method": group.method,
        "figure": figure,
        "unit": unit,
        "simulated": group.simulated,
        "people": estimate.n,
        "mean": estimate.value,
        "low": estimate.low,
        "high": estimate.high,
    }
