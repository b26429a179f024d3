"""Hitachi ETG-series CSV exports of light (MES) or hemoglobin. Channels are named as in MNE."""

import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Channel, Kind
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.trials.bad_spans import REJECTED
from nirs_bci_driver.formats.common.joining import PROBE, RUN
from nirs_bci_driver.formats.common.layout import HBO, HBR, HBT, Column, pair_channel
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text import stream
from nirs_bci_driver.formats.text.header import (
    Header,
    Top,
    date_and_time,
    numbered_channel,
    spelled_label,
)
from nirs_bci_driver.formats.text.lines import JAPANESE, lines_of, split
from nirs_bci_driver.formats.text.numbers import is_number, number_or_nan

ENCODINGS = JAPANESE
_FORMS = {"oxy": HBO, "deoxy": HBR, "total": HBT}
_FORM_IN_NAME = re.compile(r"(?i)(?:deoxy|oxy|total)(?!.*(?:oxy|total))")
_HEADING = re.compile(r"ch(\d+)\((\d+(?:[.,]\d*)?|oxy|deoxy|total)\)")
_UNIT = "mM*mm"
_SLACK = 0.75  # Seconds by which a block may differ from its stated length.
_IDENTITY = {"ID": "SubjectID", "Name": "SubjectName", "Birth Date": "DateOfBirth"}
_IDENTITY |= {"Age": "Age", "Sex": "Sex", "Comment": "Comment"}


def claims(top: Top) -> bool:
    return len(top.keys) > 1 and top.keys[0].startswith("probe") and top.keys[1].startswith("ch")


def read(path: Path, options: ReadOptions) -> Recording:
    """Each form of hemoglobin has a file of its own. Two of them are read as one table."""
    form, above, table = _table(path, options)
    if not form:
        return stream.read(path, options)
    siblings = {file.name.lower(): file for file in path.parent.iterdir() if file.is_file()}
    for other in (each for each in _FORMS if each != form):
        partner = siblings.get(_FORM_IN_NAME.sub(other, path.name).lower())
        if partner and (found := _table(partner, options))[0] == other:
            theirs = found[2]
            break
    else:
        wanted = _FORM_IN_NAME.sub("Deoxy" if form == "oxy" else "Oxy", path.name)
        wanted = "another" if wanted == path.name else wanted
        raise NirsBciError(
            f"it holds one form of hemoglobin only; put {wanted} "
            "beside it, or use the MES export of the light"
        )
    counts = [[spelled_label(row[0]) for row in each[1:]] for each in (table, theirs)]
    is_cut = any(len(row) < len(each[0]) for each in (table, theirs) for row in each)
    if is_cut or counts[0] != counts[1]:
        raise NirsBciError(f"its rows differ from those of {partner.name}; is one cut short?")
    places = [place for place, key in enumerate(theirs[0]) if _HEADING.fullmatch(key)]
    joined = (
        own + [row[place] for place in places] for own, row in zip(table, theirs, strict=True)
    )
    return stream.read_rows([*above, *joined], path, options)


def _table(path: Path, options: ReadOptions) -> tuple[str, list[list[str]], list[list[str]]]:
    """The file's form of hemoglobin, its rows above the headings, and those from them on."""
    lines = lines_of(path, options, ENCODINGS)
    top = stream.find_top(lines, path, options)[1]
    form = "".join(_FORM_IN_NAME.findall(top.keys[0]))
    keys = [f"{key}({form})" if re.fullmatch(r"ch\d+", key) else key for key in top.keys if key]
    rows = (split(line, top.delimiter)[: len(keys)] for _, line in lines if form and line)
    return (
        form,
        top.rows_above,
        [keys, *[row for row in rows if "".join(row).strip()][len(top.above) + 1 :]],
    )


def header(top: Top) -> Header:
    matches = {i: match for i, key in enumerate(top.keys) if (match := _HEADING.fullmatch(key))}
    if not matches and _FORM_IN_NAME.search(top.keys[0]):
        raise NirsBciError("it holds one form of hemoglobin only; use the MES export of the light")
    if not matches:
        raise NirsBciError("its headings name no wavelength, as 'CH1(698.1)' does")
    nominal = top.numbers("Wave[nm]")
    period = top.numbers("Sampling Period[s]")
    grid = _grid("".join(top.entry("Mode")[:1]), len({match[1] for match in matches.values()}))
    columns = []
    for index, match in matches.items():
        channel = grid.get(int(match[1])) or numbered_channel(int(match[1]))
        if match[2] in _FORMS:
            columns.append(Column(index, channel, Kind.HEMOGLOBIN, _FORMS[match[2]], _UNIT))
            continue
        measured = float(match[2].replace(",", "."))
        wavelength = min(nominal, key=lambda each: abs(each - measured), default=measured)
        columns.append(Column(index, channel, Kind.LIGHT, wavelength))
    mark, date = top.index("mark"), " ".join(top.entry("Date")).strip()
    return Header(
        columns,
        time=0 if period else None,  # The count of samples, which shows any that are missing.
        tick=period[0] if period else 1.0,
        label=top.labels_from(mark),
        trials=functools.partial(_blocks, _stated_lengths(top)) if _is_in_blocks(top) else list,
        width=(mark or 0) + 1,
        metadata={"manufacturer": "Hitachi"} | date_and_time(date) | _probe(top, date),
        identity=top.entries(_IDENTITY),
    )


def _probe(top: Top, date: str) -> dict[str, str]:
    """The files of one run share their date, and differ in name only by probe and form."""
    name = re.sub(r"(?i)probe\d*|deoxy|oxy|total", "", top.path.name)
    number = "".join(re.findall(r"^probe(\d{1,3})", top.keys[0])) or "1"
    named = re.findall(r"(?i)probe(\d{1,3})", top.path.name)
    return {
        PROBE: named[-1] if named else number,
        RUN: f"{top.path.resolve().parent / name} {date}",
    }


def _is_in_blocks(top: Top) -> bool:
    return "".join(top.entry("StimType")[:1]).upper() == "STIM"


def _stated_lengths(top: Top) -> dict[str, float]:
    """The row below 'Stim Time[s]' has a letter and its seconds for each mark, from 1 on."""
    for row, below in itertools.pairwise(top.rows_above):
        if row and row[0].lower().startswith("stim time"):
            cells = enumerate(below[1::2], 1)
            return {str(n): number_or_nan(cell) for n, cell in cells if is_number(cell)}
    return {}


def _blocks(stated: dict[str, float], marks: list[Event]) -> list[Event]:
    """With StimType STIM, the same mark opens and closes a block."""
    blocks: list[Event] = []
    for label in {mark.label for mark in marks}:
        onsets = [mark.onset for mark in marks if mark.label == label]
        steps = np.diff(onsets)
        usual = float(np.median(steps[::2])) if len(steps) > 2 else 0.0
        if length := next((s for s in (stated.get(label), usual) if s and _keeps_to(steps, s)), 0):
            blocks += _timed_blocks(label, onsets, length)
        elif len(onsets) % 2 or (usual and np.ptp(steps) < usual / 4):
            blocks += [Event(onset, 0.0, label) for onset in onsets]  # Onsets, after all.
        else:  # An operator ended each by hand.
            pairs = zip(onsets[::2], onsets[1::2], strict=True)
            blocks += [Event(start, end - start, label) for start, end in pairs]
    return blocks


def _keeps_to(steps: Floats, length: float) -> bool:
    return bool(np.sum(np.abs(steps - length) <= _SLACK) > len(steps) / 3)


def _timed_blocks(label: str, onsets: list[float], length: float) -> Iterator[Event]:
    """The length tells a start from an end, so one lost mark turns no later rest into a task."""
    index = 0
    while index < len(onsets):
        if index + 1 == len(onsets):  # The file ends first.
            yield Event(onsets[index], length, label)
            return
        step = onsets[index + 1] - onsets[index]
        is_closed = abs(step - length) <= _SLACK
        yield Event(onsets[index], step if is_closed else length, label if is_closed else REJECTED)
        index += 1 + is_closed


def _grid(mode: str, channels: int) -> dict[int, Channel]:
    """Sources and detectors alternate on a grid; its channels count along and between the rows.

    Mode 3x3 has two such grids. Empty if the mode does not account for the channels.
    """
    match = re.fullmatch(r"(\d\d?)x(\d\d?)", mode.lower())
    if match is None:
        return {}
    rows, width = int(match[1]), int(match[2])
    links = []
    for row in range(rows):
        places = [(row, column) for column in range(width)]
        links += [(place, (row, place[1] + 1)) for place in places[:-1]]
        links += [(place, (row + 1, place[1])) for place in places if row + 1 < rows]
    pairs = [
        [(r * width + c) // 2 + 1 for r, c in sorted(link, key=lambda place: sum(place) % 2)]
        for link in links
    ]
    if pairs and channels == 2 * len(pairs):
        sources, detectors = map(max, zip(*pairs, strict=True))
        pairs += [[source + sources, detector + detectors] for source, detector in pairs]
    if channels != len(pairs):
        return {}
    return {number: pair_channel(pair[0], pair[1]) for number, pair in enumerate(pairs, 1)}
