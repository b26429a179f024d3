"""fNIR Devices' (BIOPAC) COBI Studio: a .nir file of light, and the .mrk files beside it."""

import re
from datetime import datetime
from pathlib import Path

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.montage import Channel, Kind
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.layout import Column, lay_out
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import spelled_label
from nirs_bci_driver.formats.text.lines import opening
from nirs_bci_driver.formats.text.numbers import Row, is_number, numbers_in, rows_of

_TITLE = re.compile(r"fnir\w*\.dll log file|cobi studio.* light data")
_WAVELENGTHS = (730.0, 850.0)  # An optode's columns are the first, ambient light, and the second.
# Metres, by the number of optodes. The forehead band may have two short-separation channels.
_SEPARATIONS = {16: [0.025] * 16, 18: [0.025] * 16 + [0.01] * 2}


def recognises(path: Path, head: bytes) -> bool:
    return path.suffix.lower() != ".oxy" and _TITLE.search(opening(head)) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    rows = rows_of(path, options)
    about = _entries(rows)
    samples = _samples(rows)
    width = len(samples[0][1]) if samples else 0
    stated = re.search(r"(\d+) optodes", " ".join(about.get("data source", [])).lower())
    optodes = min((width - 1) // 3, int(stated[1]) if stated else width)
    if optodes < 1:
        raise NirsBciError("it has no samples")
    table = numbers_in(samples, range(1 + 3 * optodes))
    while optodes > 1 and (table[:, 3 * optodes - 2 : 3 * optodes + 1] == 1).all():
        optodes -= 1  # An imager fills the places of absent optodes with ones.
    separations = _SEPARATIONS.get(optodes, [None] * optodes)
    wavelengths = options.wavelengths_or(_WAVELENGTHS)
    columns = [
        Column(3 * n + place, Channel(f"CH{n + 1}", separations[n]), Kind.LIGHT, wavelength)
        for n in range(optodes)
        for place, wavelength in zip((1, 3), wavelengths, strict=True)
    ]
    layout, axis = lay_out(columns, path, options), TimeAxis.of(table[:, 0], path, options)
    events = [
        Event(time - axis.start, 0.0, label)
        for file in _marker_files(path)
        for time, label in _markers(file, rows_of(file, options), about)
    ]
    metadata = {"manufacturer": "fNIR Devices"} | _date("".join(about.get("start time", [])[:1]))
    identity = dict(zip(["SubjectID"], about.get("subjectid", []), strict=False))
    return axis.recording(layout, layout.values(table), path, events, metadata, identity)


def _entries(rows: list[Row]) -> dict[str, list[str]]:
    """The cells after each 'Key:' in the header."""
    return {
        cell[:-1].lower(): cells[place + 1 :]
        for _, cells in rows[:20]
        for place, cell in enumerate(cells)
        if cell.endswith(":")
    }


def _samples(rows: list[Row]) -> list[Row]:
    """A negative time is a status line, and the row after -3 is the baseline's mean."""
    samples, is_mean = [], False
    for line, cells in rows:
        if is_number(cells[0]) and not cells[0].startswith("-") and not is_mean:
            samples.append((line, cells))
        is_mean = re.fullmatch(r"-3([.,]0*)?", cells[0]) is not None
    return samples


def _marker_files(path: Path) -> list[Path]:
    """NAME.mrk and NAME_C.mrk; newer versions write NAME_Dev1.nir and NAME_Mark1.mrk."""
    stem = re.escape(re.sub(r"(?i)_dev\d*$", "", path.stem))
    pattern = re.compile(rf"{stem}(_dev\d*|_c|_mark\d+)?\.mrk", re.IGNORECASE)
    return sorted(file for file in path.parent.iterdir() if pattern.fullmatch(file.name))


def _markers(file: Path, rows: list[Row], about: dict[str, list[str]]) -> list[tuple[float, str]]:
    marks = [row for row in rows if is_number(row[1][0]) and not row[1][0].startswith("-")]
    if not marks:
        return []
    limits.check_events(len(marks))
    try:
        times = numbers_in(marks, (0, 1))[:, 0]
    except NirsBciError as error:
        raise NirsBciError(f"{file.name}: {error}") from error
    # Markers that were typed by hand have no header, and are on the computer's clock.
    if marks[0] is rows[0] and (codes := about.get("start code")):
        start = numbers_in([(0, codes)], range(len(codes)))[0]
        zero = start[1] / 1000 if len(start) > 1 else start[0]
        times -= zero if times.min() >= zero else 0.0
    labels = (spelled_label(cells[1]) for _, cells in marks)
    return list(zip(times.tolist(), labels, strict=True))


def _date(text: str) -> dict[str, str]:
    try:
        start = datetime.strptime(re.sub(r"\.\d+", "", text), "%a %b %d %H:%M:%S %Y")
    except ValueError:
        return {}
    return {"date": f"{start:%Y-%m-%d}", "time": f"{start:%H:%M:%S}"}
