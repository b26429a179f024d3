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
from nirs_bci_console.drives.summary import Drive, Story, who
from nirs_bci_console.report.markup import table, tag
from nirs_bci_console.report.page import whole_page
from nirs_bci_core.errors import printable
from nirs_bci_core.files import spreadsheet_text
from nirs_bci_core.study import is_among

_STYLE = "th, td { text-align: left; vertical-align: top; } tbody th { white-space: nowrap; }"
_WIDEST_COLUMN = 24


class Section(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def title(story: Story) -> str:
    return f"Drive record of {story.record.started:%Y-%m-%d %H:%M:%S %z}".strip()


def participants(story: Story) -> str:
    """Those who drove, or else those who were named."""
    visits = [each for drive in story.drives for each in story.in_force("visit", drive)]
    return _distinct(map(who, visits or story.entries("visit"))) or "not named"


def notices(story: Story) -> list[str]:
    """All that a reader must know before trusting the rest."""
    record, found = story.record, []
    if record.write_failed:
        found.append(
            "The disk was full, or failed, so this record is incomplete: anything after "
            f"{_clock(story, story.end)} is missing."
        )
    elif not story.entries("end"):
        found.append(
            f"This record has no end: its recorder still runs, or was killed within "
            f"{ALIVE_PERIOD + 1:g} s of {_clock(story, story.end)}."
        )
    if record.missing:
        found.append(f"Entries that are damaged or were taken out: {record.missing}.")
    for unread in story.entries("unread"):
        found.append(
            "The machine was too busy for the recorder, so this record is incomplete after "
            f"{_clock(story, unread.time)}."
        )
    if story.entries("lost"):
        found.append("The recorder missed messages; the events say when.")
    if not story.entries("outputs"):
        found.append("No commander was heard.")
    elif story.entries("outputs")[0].text("state") == "active":
        found.append("The outputs were enabled before this record began, so it may lack commands.")
    for origin in {entry.text("origin") for entry in story.entries("origin")} - {"live"}:
        found.append(f"The data was {origin}.")
    for number, drive in enumerate(story.drives, 1):
        found += [f"Drive {number}: {doubt}." for doubt in _doubts(story, drive)]
    return found


def _doubts(story: Story, drive: Drive) -> list[str]:
    codes = [each.text("participant") for each in story.in_force("visit", drive)]
    if not any(codes):
        return ["nobody was named; give the code in the console, or as participant:=CODE"]
    return [
        f"{code} drove with a model of {model.text('people')}"
        for model in story.in_force("model", drive)
        for code in filter(None, codes)
        if model.text("people") and not is_among(code, model.text("people").split(","))
    ]


def sections(story: Story) -> list[Section]:
    events = [
        (_clock(story, each.time, 2), each.event, each.subject, each.cause)
        for each in story.happenings
    ]
    parameters = [
        (entry.text("node"), f"{name}: {json.dumps(value, ensure_ascii=False)}")
        for entry in story.entries("parameters")
        if isinstance(values := entry.fields.get("values"), dict)
        for name, value in {"(as read at)": _clock(story, entry.time), **values}.items()
    ]
    return [
        Section("Summary", (), _summary(story)),
        *(
            Section(f"Drive {number}", (), _drive(story, drive))
            for number, drive in enumerate(story.drives, 1)
        ),
        Section("Events", ("Time", "Event", "Of", "Cause"), events),
        Section("Parameters", ("Node", "Parameter"), parameters),
    ]


def _summary(story: Story) -> list[tuple[str, str]]:
    header = story.record.header
    models = [each for each in story.entries("model") if each.text("file")]
    robots = [
        each.text("robot") + " (mock)" * bool(each.fields.get("mock"))
        for each in story.entries("robot")
    ]
    doses = {each.text("name"): each for each in story.entries("charge")}
    rows = [
        ("Participant", participants(story)),
        *(("Model", f"{_model(each)}; {_kept(story, each)}") for each in models),
        *([] if models else [("Model", "none was heard of")]),
        *(("Robot", robot) for robot in robots),
        *(
            ("Robot file", f"{each.text('file')}; {_kept(story, each)}")
            for each in story.entries("robot file")
        ),
        *(
            ("Dose", f"{name}: {each.text('charge_mc'):.8} mC in {each.text('bursts')} burst(s)")
            for name, each in doses.items()
        ),
        ("Drives", f"{len(story.drives)}, in {story.end:.0f} s of record"),
        ("Record", str(story.record.folder)),
        ("Kept by", f"nirs_bci {header.text('nirs_bci')}, in namespace {header.text('namespace')}"),
    ]
    return list(dict.fromkeys(rows))


def _drive(story: Story, drive: Drive) -> list[tuple[str, str]]:
    span = f"{_clock(story, drive.start)} to {_clock(story, drive.end)}"
    models = (
        f"{each.text('file')} ({each.text('sha256')[:12] or 'no hash'})"
        for each in story.in_force("model", drive)
        if each.text("file")
    )
    return [
        ("Enabled", f"{span}, {drive.end - drive.start:.1f} s"),
        ("Participant", _distinct(map(who, story.in_force("visit", drive))) or "not named"),
        ("Model", _distinct(models) or "unknown"),
        ("Commands", _counted(drive.commands)),
        ("Goals", _counted(drive.goals)),
        ("Ended by", drive.ending),
    ]


def _model(entry: Entry) -> str:
    people = f", trained on {entry.text('people')}" if entry.text("people") else ""
    return f"{entry.text('file')}{people}"


def _kept(story: Story, entry: Entry) -> str:
    """The copy is checked against the hash that was noted at the time."""
    digest, name = entry.text("sha256"), Path(entry.text("copy")).name
    hashed = f"SHA-256 {digest}" if digest else "no hash"
    if not name:
        return f"{hashed}; no copy, since {entry.text('problem')}"
    copy = story.record.folder / name
    try:
        is_same = copy.is_file() and sha256(copy.read_bytes()) == digest
    except (OSError, ValueError):
        is_same = False
    return f"{hashed}; " + (f"copy {name}" if is_same else f"THE COPY {name} IS MISSING OR CHANGED")


def _clock(story: Story, time: float, decimals: int = 0) -> str:
    moment = story.record.started + timedelta(seconds=time)
    return f"{moment:%H:%M:%S.%f}"[: 9 + decimals].rstrip(".")


def _distinct(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common()) or "none"


def as_text(story: Story) -> str:
    lines = [title(story), *(f"Notice: {notice}" for notice in notices(story))]
    for section in sections(story):
        rows = [list(map(printable, row)) for row in (section.headings, *section.rows) if row]
        widths = [min(_WIDEST_COLUMN, max(map(len, column))) for column in zip(*rows, strict=True)]
        lines += ["", section.title]
        lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "".join(f"{printable(line)}\n" for line in lines)


def as_html(story: Story) -> str:
    callouts = [tag("div", tag("p", text), class_="callout warn") for text in notices(story)]
    parts = [
        tag("section", tag("h2", each.title), table(each.headings, each.rows))
        for each in sections(story)
    ]
    opening = [tag("section", *callouts)] if callouts else []
    header = [tag("h1", title(story)), participants(story)]
    return whole_page(title(story), header, [*opening, *parts], _STYLE)


def as_csv(story: Story) -> str:
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(["time", "seconds", "drive", "participant", "event", "subject", "cause"])
    drivers = [
        _distinct(each.text("participant") for each in story.in_force("visit", drive))
        for drive in story.drives
    ]
    for each in story.happenings:
        moment = story.record.started + timedelta(seconds=each.time)
        words = (["", *drivers][each.drive], each.event, each.subject, each.cause)
        figures = (moment.isoformat(timespec="milliseconds"), f"{each.time:.3f}", each.drive or "")
        rows.writerow([*figures, *map(spreadsheet_text, words)])
    return text.getvalue()
