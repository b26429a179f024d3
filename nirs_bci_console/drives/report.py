"""The report of a drive record: as plain text, as one HTML file, or as a table of its events."""

import csv
import io
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from nirs_bci_console.drives.event_log import ALIVE_PERIOD
from nirs_bci_console.drives.record_file import Entry, sha256
from nirs_bci_console.drives.summary import Drive, DriveEvent, DriveSummary, who
from nirs_bci_console.report.markup import table, tag
from nirs_bci_console.report.page import whole_page
from nirs_bci_core.errors import printable
from nirs_bci_core.files import spreadsheet_text
from nirs_bci_core.montage import listed
from nirs_bci_core.study import is_among

_STYLE = "th, td { text-align: left; vertical-align: top; } tbody th { white-space: nowrap; }"
_WIDEST_COLUMN = 24
_COLUMNS = (
    "time",
    "seconds",
    "drive",
    "participant",
    "event",
    "subject",
    "cause",
    "source",
    "count",
)


class Section(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def title(summary: DriveSummary) -> str:
    return f"Drive record of {summary.record.started:%Y-%m-%d %H:%M:%S %z}".strip()


def notices(summary: DriveSummary) -> list[str]:
    """All that a reader must know before trusting the rest."""
    return _gaps(summary) + _conditions(summary)


def _gaps(summary: DriveSummary) -> list[str]:
    record, found = summary.record, []
    if record.write_failed:
        found.append(
            "The disk was full, or failed, so this record is incomplete: anything after "
            f"{_clock(summary, summary.end)} is missing."
        )
    elif not summary.entries("end"):
        found.append(
            f"This record has no end: its recorder still runs, or was killed within "
            f"{ALIVE_PERIOD + 1:g} s of {_clock(summary, summary.end)}."
        )
    if record.missing:
        found.append(f"Entries that are damaged or were taken out: {record.missing}.")
    for unread in summary.entries("unread")[:1]:
        found.append(
            "The machine was too busy for the recorder, so this record is incomplete after "
            f"{_clock(summary, unread.time)}."
        )
    if summary.entries("lost"):
        found.append("The recorder missed messages; the events say when.")
    if not summary.entries("outputs"):
        found.append("No commander was heard.")
    elif summary.entries("outputs")[0].text("state") == "active":
        found.append("The outputs were enabled before this record began, so it may lack commands.")
    return found


def _conditions(summary: DriveSummary) -> list[str]:
    origins = {entry.text("origin") for entry in summary.entries("origin")} - {"live"}
    found = [f"The data was {origin}." for origin in sorted(origins)]
    if any(entry.fields.get("mock") for entry in summary.entries("robot")):
        found.append("The robot was a mock, so nothing real moved.")
    for name in _dry_runs(summary):
        found.append(f"The {name} made a dry run, and drove no hardware.")
    drives_by_problem: dict[str, list[str]] = {}
    for number, drive in enumerate(summary.drives, 1):
        for problem in _problems(summary, drive):
            drives_by_problem.setdefault(problem, []).append(str(number))
    for problem, numbers in drives_by_problem.items():
        found.append(f"Drive{'s' * (len(numbers) > 1)} {listed(numbers)}: {problem}.")
    return found


def _dry_runs(summary: DriveSummary) -> list[str]:
    outputs = [each for each in summary.entries("output") if each.text("output") != "console"]
    return sorted({each.text("name") for each in outputs if each.fields.get("dry_run")})


def _problems(summary: DriveSummary, drive: Drive) -> list[str]:
    codes = [each.text("participant") for each in summary.in_force("visit", drive)]
    if not any(codes):
        return ["nobody was named; give the code in the console, or as participant:=CODE"]
    return [
        f"{code} drove with a model of {model.text('people')}"
        for model in summary.in_force("model", drive)
        for code in filter(None, codes)
        if model.text("people") and not is_among(code, model.text("people").split(","))
    ]


def sections(summary: DriveSummary) -> list[Section]:
    events = [
        (_clock(summary, each.time, 2), each.event, each.subject, _why(summary, each))
        for each in summary.events
    ]
    parameters = [
        (entry.text("node"), f"{name}: {json.dumps(value, ensure_ascii=False)}")
        for entry in summary.entries("parameters")
        if isinstance(values := entry.fields.get("values"), dict)
        for name, value in {"(as read at)": _clock(summary, entry.time), **values}.items()
    ]
    return [
        Section("Summary", (), _overview(summary)),
        *(
            Section(f"Drive {number}", (), _drive(summary, drive))
            for number, drive in enumerate(summary.drives, 1)
        ),
        Section("Events", ("Time", "Event", "Of", "Cause"), events),
        Section("Parameters", ("Node", "Parameter"), parameters),
    ]


def _why(summary: DriveSummary, event: DriveEvent) -> str:
    if not event.repeats:
        return event.why
    return (
        f"{event.why} ({1 + len(event.repeats)} times, until {_clock(summary, event.repeats[-1])})"
    )


def _overview(summary: DriveSummary) -> list[tuple[str, str]]:
    header = summary.record.header
    models = [each for each in summary.entries("model") if each.text("file")]
    robots = [
        each.text("robot") + " (mock)" * bool(each.fields.get("mock"))
        for each in summary.entries("robot")
    ]
    doses = {
        each.text("name"): f"{each.text('charge_mc'):.8} mC in {each.text('bursts')} burst(s)"
        for each in summary.entries("charge")
    }
    doses |= {name: f"{doses[name]} (dry run)" for name in _dry_runs(summary) if name in doses}
    rows = [
        ("Participant", summary.participants),
        *(("Model", f"{_model(each)}; {_kept(summary, each)}") for each in models),
        *([] if models else [("Model", "none was heard of")]),
        *(("Robot", robot) for robot in robots),
        *(
            ("Robot file", f"{each.text('file')}; {_kept(summary, each)}")
            for each in summary.entries("robot file")
        ),
        *(("Dose", f"{name}: {dose}") for name, dose in doses.items()),
        ("Drives", f"{len(summary.drives)}, in {summary.end:.0f} s of record"),
        ("Record", str(summary.record.folder)),
        ("Kept by", f"nirs_bci {header.text('nirs_bci')}, in namespace {header.text('namespace')}"),
    ]
    return list(dict.fromkeys(rows))


def _drive(summary: DriveSummary, drive: Drive) -> list[tuple[str, str]]:
    span = f"{_clock(summary, drive.start)} to {_clock(summary, drive.end)}"
    models = (
        f"{each.text('file')} ({each.text('sha256')[:12] or 'no hash'})"
        for each in summary.in_force("model", drive)
        if each.text("file")
    )
    return [
        ("Enabled", f"{span}, {drive.end - drive.start:.1f} s"),
        ("Participant", _distinct(map(who, summary.in_force("visit", drive))) or "not named"),
        ("Model", _distinct(models) or "unknown"),
        (
            "Learning",
            _distinct(e.text("learning") for e in summary.in_force("learning", drive)) or "off",
        ),
        ("Commands", _counted(+drive.commands)),
        ("Ignored", _counted(drive.refused)),
        ("Goals", _counted(drive.goals)),
        ("Ended by", drive.ending),
    ]


def _model(entry: Entry) -> str:
    people = f", trained on {entry.text('people')}" if entry.text("people") else ""
    return f"{entry.text('file')}{people}"


def _kept(summary: DriveSummary, entry: Entry) -> str:
    """The copy is checked against the hash that was noted at the time."""
    digest, name = entry.text("sha256"), Path(entry.text("copy")).name
    hashed = f"SHA-256 {digest}" if digest else "no hash"
    if not name:
        return f"{hashed}; no copy, since {entry.text('problem')}"
    copy = summary.record.folder / name
    try:
        is_same = copy.is_file() and sha256(copy.read_bytes()) == digest
    except (OSError, ValueError):
        is_same = False
    return f"{hashed}; " + (f"copy {name}" if is_same else f"THE COPY {name} IS MISSING OR CHANGED")


def _clock(summary: DriveSummary, time: float, decimals: int = 0) -> str:
    moment = summary.record.started + timedelta(seconds=time)
    return f"{moment:%H:%M:%S.%f}"[: 9 + decimals].rstrip(".")


def _distinct(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common()) or "none"


def as_text(summary: DriveSummary) -> str:
    lines = [title(summary), *(f"Notice: {notice}" for notice in notices(summary))]
    for section in sections(summary):
        rows = [list(map(printable, row)) for row in (section.headings, *section.rows) if row]
        widths = [min(_WIDEST_COLUMN, max(map(len, column))) for column in zip(*rows, strict=True)]
        lines += ["", section.title]
        lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "".join(f"{printable(line)}\n" for line in lines)


def as_html(summary: DriveSummary) -> str:
    callouts = [tag("div", tag("p", text), class_="callout warn") for text in notices(summary)]
    parts = [
        tag("section", tag("h2", each.title), table(each.headings, each.rows))
        for each in sections(summary)
    ]
    opening = [tag("section", *callouts)] if callouts else []
    header = [tag("h1", title(summary)), summary.participants]
    return whole_page(title(summary), header, [*opening, *parts], _STYLE)


def as_csv(summary: DriveSummary) -> str:
    text = io.StringIO()
    rows = csv.DictWriter(text, _COLUMNS)
    rows.writeheader()
    for row in summary.table():
        words = {key: spreadsheet_text(each) for key, each in row.items() if isinstance(each, str)}
        rows.writerow(row | words | {"time": row["time"].isoformat(timespec="milliseconds")})
    return text.getvalue()
