"""NIRx NIRStar and Aurora folders. Any file of a run stands for it.

They are read here and not by MNE, which takes three versions of NIRStar and one set of files.
"""

import dataclasses
import json
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from nirs_bci_core.arrays import Floats
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import Channel, Kind, listed
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.layout import Column, lay_out, pair_channel, pair_channels
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.header import date_and_time, spelled_label
from nirs_bci_driver.formats.text.lines import (
    DELIMITERS,
    Line,
    is_blank,
    is_comment,
    lines_of,
    split,
)

_PARTS = (".hdr", ".wl1", ".wl2", ".evt", ".tri", ".inf", ".set", ".tpl", ".avg", ".dat")
_AURORA_WAVELENGTHS = (760.0, 850.0)
# A value in "# and #" may fill many lines, and Aurora puts its channels on the line below the key.
_ENTRY = re.compile(r'^([^=\n\[]+)=(?:"#([^#]*)#"|\n([\d ,-]+)$|(.*))', re.MULTILINE)

_Pair = tuple[int, int]


def recognises(path: Path, head: bytes) -> bool:
    if path.is_dir():
        return any(path.glob("*.wl[12]"))
    return path.suffix.lower() in _PARTS and any(path.parent.glob("*.wl[12]"))


def read(path: Path, options: ReadOptions) -> Recording:
    run = _Run(path, options)
    header = _header(run.text(run.one(".hdr")))
    stated = [float(each) for each in re.findall(r"\d+", header.get("wavelengths", ""))]
    wavelengths = options.wavelengths_or(stated or _AURORA_WAVELENGTHS)
    lights = [_light(run, run.one(f".wl{number + 1}")) for number in range(len(wavelengths))]
    if len({light.shape for light in lights}) > 1:
        counts = ", ".join(f".wl{n} {len(light)}" for n, light in enumerate(lights, 1))
        raise NirsBciError(f"it is cut short: its files differ in samples or columns ({counts})")
    width = lights[0].shape[1]
    pairs = _pairs(header, width)
    channels = _channels(run, header, pairs, path)
    columns = [
        Column(number * width + pairs.index(pair), channel, Kind.LIGHT, wavelength, "V")
        for pair, channel in channels.items()
        for number, wavelength in enumerate(wavelengths)
    ]
    layout = lay_out(columns, path, options)
    rate = header.get("samplingrate", "").replace(",", ".") or options.rate
    if not rate:
        raise NirsBciError("its .hdr file names no sampling rate; give --rate")
    axis = TimeAxis.even(len(lights[0]), float(rate))
    triggers = [] if options.events else _triggers(run, header, path, options)
    events = [Event(frame / axis.rate, 0.0, label) for frame, label in triggers]
    metadata = {"manufacturer": "NIRx"} | _date(header, run)
    values = layout.values(np.hstack(lights))
    return axis.recording(layout, values, path, events, metadata, _identity(run))


class _Run:
    """The files of one run, in a folder that may hold several."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._options = options
        folder = path if path.is_dir() else path.parent
        self._files = sorted(f for f in folder.iterdir() if f.is_file() and f.name[0] != ".")
        stems = sorted({file.stem for file in self._files if file.suffix in (".wl1", ".wl2")})
        own = [stem for stem in stems if path.is_file() and path.name.startswith(stem)]
        if len(stems) != 1 and not own:
            raise NirsBciError(f"it holds the runs {listed(stems)}; name the .wl1 file of one")
        self.stem = max(own or stems, key=len)
        for other in (stem for stem in stems if not self.stem.startswith(stem)):
            self._files = [file for file in self._files if not file.name.startswith(other)]

    def all(self, ending: str) -> list[Path]:
        """Those that have the run's name, or else any."""
        files = [file for file in self._files if file.name.lower().endswith(ending)]
        files.sort(key=lambda file: len(file.name))
        return [file for file in files if file.name.startswith(self.stem)] or files

    def one(self, ending: str) -> Path:
        if not (files := self.all(ending)):
            raise NirsBciError(f"a NIRx folder needs one {ending} file, and it has 0")
        return files[0]

    def lines(self, file: Path) -> list[Line]:
        return lines_of(file, self._options)

    def text(self, file: Path) -> str:
        return "\n".join(line for _, line in self.lines(file))


def _header(text: str) -> dict[str, str]:
    """By key in lower case and without spaces."""
    return {
        "".join(key.lower().split()): "".join(values).strip('" \t\n')
        for key, *values in _ENTRY.findall(text)
    }


def _light(run: _Run, file: Path) -> Floats:
    """NaN marks saturation, and the conversion to hemoglobin flags it."""
    rows: list[Floats] = []
    for _, line in run.lines(file):
        if cells := line.replace(",", ".").split():
            rows.append(np.array(cells, dtype=np.float64))
            limits.check_size(len(rows), len(cells))
    if len({len(row) for row in rows}) != 1:
        raise NirsBciError(f"{file.name} is cut short or damaged")
    return np.array(rows)


def _masked(header: dict[str, str]) -> dict[_Pair, bool]:
    """Whether each source is measured at each detector."""
    lines = (header.get("s-d-mask") or header.get("channelmask", "")).splitlines()
    return {
        (source, detector): cell != "0"
        for source, line in enumerate(filter(str.strip, lines), 1)
        for detector, cell in enumerate(line.split(), 1)
    }


def _pairs(header: dict[str, str], width: int) -> list[_Pair]:
    """The source and detector of each column. NIRStar writes every pair, and Aurora those used."""
    mask = _masked(header)
    keyed = re.findall(r"(\d+)-(\d+):\d+", header.get("s-d-key", ""))
    indexed = re.findall(r"(\d+)-(\d+)", header.get("channelindices", ""))
    for pairs in (
        [(int(source), int(detector)) for source, detector in keyed],
        [(int(source) + 1, int(detector) + 1) for source, detector in indexed],
        list(mask),
        [pair for pair, is_used in mask.items() if is_used],
    ):
        if len(pairs) == width:
            return pairs
    raise NirsBciError(
        f"its .hdr file does not name the {width} columns of light; this version of NIRx's "
        "format is not supported, so export SNIRF"
    )


def _channels(
    run: _Run, header: dict[str, str], pairs: list[_Pair], path: Path
) -> dict[_Pair, Channel]:
    probe, unit = _probe(run)
    if probe:
        rows = np.reshape(probe["index_c"], (-1, 2)).astype(int).tolist()
        sources, detectors = (
            np.reshape(probe[f"coords_{optode}3"], (-1, 3)).astype(float) for optode in "sd"
        )
        used = [(source, detector) for source, detector in rows if (source, detector) in pairs]
        return pair_channels(used, sources, detectors, unit, path)
    mask = _masked(header)
    channels = {pair: pair_channel(*pair) for pair in pairs if mask.get(pair, True)}
    millimetres = [float(each) for each in header.get("chandis", "").replace(",", ".").split()]
    if len(millimetres) != len(channels) or not all(0 < each <= 100 for each in millimetres):
        warn(f"{path}: it has no probeInfo file, so the distances are unknown; give --separation")
        return channels
    return {
        pair: dataclasses.replace(channel, separation=distance / 1000)
        for (pair, channel), distance in zip(channels.items(), millimetres, strict=True)
    }


def _probe(run: _Run) -> tuple[dict[str, Any], str]:
    """The montage and its unit of length. Aurora writes JSON since 2025."""
    from nirs_bci_driver.formats.common.matlab import load_variables  # Slow to import.

    for file in run.all("probeinfo.mat") + run.all("probeinfo.json"):
        is_json = file.suffix == ".json"
        content = json.loads(run.text(file)) if is_json else load_variables(file, ["probeInfo"])
        info = content.get("probeInfo", {})
        if {"index_c", "coords_s3", "coords_d3"} <= set(info.get("probes", {})):
            return info["probes"], str(info.get("length_unit", "mm" if is_json else "cm"))
    return {}, ""


def _triggers(
    run: _Run, header: dict[str, str], path: Path, options: ReadOptions
) -> list[tuple[int, str]]:
    """Frames and codes. Aurora has a file for triggers over LSL, and one for those by cable."""
    files = [file for file in run.all(".tri") if file.stat().st_size] or run.all(".evt")
    if not (files or options.part):
        rows = (line.split() for line in header.get("events", "").splitlines())
        return [(int(row[2]), row[1]) for row in rows if len(row) == 3]
    names = listed([file.name for file in files]) or "its header"
    if wanted := options.part or (path.name if path in files else ""):
        chosen = [file for file in files if file.name == wanted]
        if not chosen:
            raise NirsBciError(f"it has no trigger file '{wanted}', only {names}")
    else:
        chosen = [f for f in files if f.stem in (run.stem, f"{run.stem}_lsl")] or files[:1]
        if len(chosen) < len(files):
            read = " and ".join(file.name for file in chosen)
            warn(f"{path}: of the trigger files {names}, {read} is read; --part chooses another")
    triggers = {trigger for file in chosen for trigger in _trigger_rows(run, file)}
    limits.check_events(len(triggers))
    return sorted(triggers)


def _trigger_rows(run: _Run, file: Path) -> Sequence[tuple[int, str]]:
    triggers = []
    for number, line in run.lines(file):
        if is_blank(line) or is_comment(line):
            continue
        delimiter = next(each for each in DELIMITERS if each in line or each == " ")
        cells = [spelled_label(cell) for cell in split(line.rstrip(), delimiter)]
        try:
            if file.suffix.lower() == ".evt":  # A frame, and the bits from the lowest on.
                frame, code = cells[0], str(int("".join(reversed(cells[1:])), 2))
            else:  # A date, a frame and a code; since Aurora 2021.9.6 the code is the fifth.
                frame, code = cells[1], cells[4 if len(cells) > 4 else 2]
            triggers.append((int(frame), code))
        except (ValueError, IndexError):
            raise NirsBciError(f"line {number} of {file.name} is no trigger") from None
    return triggers


def _date(header: dict[str, str], run: _Run) -> dict[str, str]:
    """NIRStar writes the date in the computer's language, and again in the run's name."""
    date = header.get("date", "")
    for style in ("%a, %b %d, %Y", "%a, %d %b %Y", "%a %d %b %Y"):
        try:
            date = f"{datetime.strptime(date, style):%Y-%m-%d}"
        except ValueError:
            continue
    named = re.findall(r"\d{4}-\d\d-\d\d", f"{header.get('filename', '')} {run.stem}")
    texts = (f"{each} {header.get('time', '')}" for each in (date, *named))
    return next(filter(None, map(date_and_time, texts)), {})


def _identity(run: _Run) -> dict[str, str]:
    names = [
        _header(run.text(file)).get("name", "").replace("\\0", " ") for file in run.all(".inf")[:1]
    ]
    for file in run.all("description.json")[:1]:
        names += re.findall(r'"subject":\s*("(?:[^"\\]|\\.)*")', run.text(file))
    name = " ".join(json.loads(n) if n.startswith('"') else n for n in names).strip()
    return {"SubjectName": name} if name else {}
