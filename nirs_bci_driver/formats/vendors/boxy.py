"""ISS Imagent and Oxiplex text from BOXY, with a row for each sample or for each source.

MNE's reader takes two versions only, and passes over the wavelengths and the distances.
"""

import dataclasses
import re
from pathlib import Path

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Kind
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common.layout import Column, lay_out, pair_channel
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.common.triggers import code_events, place_of
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.lines import is_comment, opening
from nirs_bci_driver.formats.text.numbers import Row, is_number, numbers_in, rows_of

_USUAL_WAVELENGTHS = (830.0, 690.0)
_RATE = re.compile(r"([\d.,]+)\s+updat[ae] rate")

_Signal = tuple[str, int]  # A detector's letter and a source's number.


def recognises(path: Path, head: bytes) -> bool:
    return "boxy.exe:" in opening(head)


def read(path: Path, options: ReadOptions) -> Recording:
    rows = [(line, [cell.lower() for cell in cells]) for line, cells in rows_of(path, options)]
    firsts = [cells[0] for _, cells in rows]
    if "#data begins" not in firsts[:-1]:
        raise NirsBciError("it is cut short before its data")
    start = firsts.index("#data begins")
    if "#data ends" not in firsts:
        warn(f"{path}: it lacks the line #DATA ENDS, so it may be cut short")
    end = firsts.index("#data ends") if "#data ends" in firsts[start + 2 :] else len(rows)
    above, headings = rows[:start], rows[start + 1][1]
    # A row that was passed over would shift all later times.
    data = [
        row for row in rows[start + 2 : end] if row[1] != headings and not is_comment(row[1][0])
    ]
    signals, table, leading = (_by_source if "exmux" in headings else _by_sample)(headings, data)
    match = _RATE.search("\n".join(" ".join(cells) for _, cells in above))
    rate = float(match[1].replace(",", ".")) if match else options.rate
    if not rate:
        raise NirsBciError("it names no update rate; give --rate")
    axis = TimeAxis.even(len(table), rate)
    layout = lay_out(_columns(signals, above, path, options), path, options)
    wanted = options.events_column
    names = [headings[place_of(wanted, headings)]] if wanted else ["digaux", "mark"]
    codes = (numbers_in(leading, [headings.index(n)])[:, 0] for n in names if n in headings)
    found = (code_events(np.nan_to_num(each), axis.edges) for each in codes)
    events: list[Event] = next(filter(None, found), [])
    return axis.recording(layout, layout.values(table), path, events, {"manufacturer": "ISS"})


def _intensities(headings: list[str]) -> dict[int, re.Match[str]]:
    """The mean (DC) intensities, or the modulated (AC) ones if the file excludes those."""
    for kind in ("dc", "ac"):
        matches = (re.fullmatch(rf"([a-z])-{kind}(\d{{0,3}})", heading) for heading in headings)
        if found := {index: match for index, match in enumerate(matches) if match}:
            return found
    raise NirsBciError("it has no columns of light, such as A-DC1")


def _by_sample(headings: list[str], data: list[Row]) -> tuple[list[_Signal], Floats, list[Row]]:
    found = _intensities(headings)
    signals = [(match[1], int(match[2] or 1)) for match in found.values()]
    return signals, numbers_in(data, list(found)), data


def _by_source(headings: list[str], data: list[Row]) -> tuple[list[_Signal], Floats, list[Row]]:
    """Only the row of a sample's first source has the triggers."""
    found = _intensities(headings)
    table = numbers_in(data, [headings.index("exmux"), *found])
    count = max(1, int(min(np.nanmax(table[:, 0]), len(table))))
    samples = len(table) // count
    table = table[: samples * count]
    if (misplaced := table[:, 0] != np.tile(np.arange(1, count + 1), samples)).any():
        raise NirsBciError(f"line {data[int(np.argmax(misplaced))][0]} has a source out of turn")
    signals = [(match[1], source + 1) for source in range(count) for match in found.values()]
    return signals, table[:, 1:].reshape(samples, -1), data[: samples * count : count]


def _columns(
    signals: list[_Signal], above: list[Row], path: Path, options: ReadOptions
) -> list[Column]:
    """At each detector, the nth source of one wavelength pairs with the nth of every other."""
    colours = {} if options.wavelengths else _stated_wavelengths(above)
    if not all(colours.get(signal) for signal in signals):
        turns = options.wavelengths or _USUAL_WAVELENGTHS
        colours = {signal: turns[(signal[1] - 1) % len(turns)] for signal in signals}
        if not options.wavelengths:
            warn(
                f"{path}: it names no wavelengths, so its sources are taken to be 830 and 690 nm "
                "in turn; --wavelengths gives others"
            )
    centimetres = _by_signal(above, "")
    columns: list[Column] = []
    counts: dict[tuple[str, float], int] = {}
    for signal, index in sorted((signal, index) for index, signal in enumerate(signals)):
        key = (signal[0], colours[signal])
        counts[key] = counts.get(key, 0) + 1
        channel = pair_channel(counts[key], ord(signal[0]) - ord("a") + 1)
        if 0 < centimetres.get(signal, 0) <= 10:
            channel = dataclasses.replace(channel, separation=centimetres[signal] / 100)
        columns.append(Column(index, channel, Kind.LIGHT, colours[signal]))
    return columns


def _stated_wavelengths(above: list[Row]) -> dict[_Signal, float]:
    """The table of wavelengths counts from 1, and the signals' indices into it from 0."""
    firsts = [cells[0] for _, cells in above]
    if "wavelength index" not in firsts:
        return {}
    rows = above[firsts.index("wavelength index") + 1 :]
    count = next((n for n, (_, cells) in enumerate(rows) if not is_number(cells[0])), len(rows))
    listed = dict(numbers_in(rows[:count], (0, 1)).tolist())
    indices = _by_signal(above, "wavelength ind.")
    return {signal: listed.get(index + 1, 0.0) for signal, index in indices.items()}


def _by_signal(above: list[Row], title: str) -> dict[_Signal, float]:
    """The rows with this title below headings such as A-1. The distances have no title."""
    found: dict[_Signal, float] = {}
    names: dict[int, _Signal] = {}
    for line, cells in above:
        matches = (re.fullmatch(r"([a-z])-(\d{1,3})", cell) for cell in cells)
        if own := {i: (match[1], int(match[2])) for i, match in enumerate(matches) if match}:
            names = own
        elif cells[0].startswith("#"):
            names = {}
        elif names and (cells[0] == title if title else 0 in names and is_number(cells[0])):
            values = numbers_in([(line, cells)], list(names))[0].tolist()
            found |= dict(zip(names.values(), values, strict=True))
    return found
