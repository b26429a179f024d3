"""EEG in the European Data Format: EDF, EDF+ and its 24-bit form, BDF.

It is read here and not by MNE, which joins the records of an interrupted recording (EDF+D) as if
there were no gap.
"""

import re
from collections import Counter
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.montage import MICROVOLT, Channel, Kind, Montage, listed
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.triggers import code_events, status_codes
from nirs_bci_driver.formats.common.units import standard_unit
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.rest import plain_label

_BYTES_PER_SAMPLE = {b"0       ": 2, b"\xffBIOSEMI": 3}
_BLOCK = 256  # The header has one for the file, and one for each signal.
_LONGEST_SPAN = 1e9  # Seconds.
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# EDF+ begins a label with the signal's type. These are measured in volts too.
_NOT_EEG = re.compile(r"(ECG|EKG|EMG|ERG|MEG|MCG|Resp|Temp|SaO2|Light|Sound|Event|Status)", re.I)
_TRIGGERS = re.compile(r"status|trigger|trig|markers?|sti ?\d+", re.IGNORECASE)


class _Signal(NamedTuple):
    label: str
    unit: str
    gain: float  # The physical value is digital * gain + offset.
    offset: float
    columns: slice  # Its bytes in a record.
    samples: int  # In a record.


def recognises(path: Path, head: bytes) -> bool:
    return head[:8] in _BYTES_PER_SAMPLE and head[252:256].strip(b" \0").isdigit()


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        width = _BYTES_PER_SAMPLE[head[:8]]
        signals = _read_signals(file, int(_text(head[252:256])), width)
        eeg = _eeg_signals(signals, options, path)
        size = signals[-1].columns.stop
        count = _record_count(
            int(_text(head[236:244])), (path.stat().st_size - file.tell()) // size, path
        )
        limits.check_size(count * eeg[0].samples, len(eeg))
        records = np.fromfile(file, np.uint8, count * size).reshape(count, size)
    rate = eeg[0].samples / _number(_text(head[244:252]))
    limits.check_rate(rate)
    starts, events = _annotations(records, [s for s in signals if s.label in _ANNOTATIONS])
    is_interrupted = head[192:197] in (b"EDF+D", b"BDF+D")
    numbers = _sample_numbers(starts if is_interrupted else None, count, eeg[0].samples, rate)
    for signal in [each for each in signals if _TRIGGERS.fullmatch(each.label)][:1]:
        record_starts = numbers[:: eeg[0].samples] / rate
        events += _triggers(records, signal, width, record_starts, eeg[0].samples / rate)
    return Recording(
        Kind.EEG,
        np.stack([_microvolts(records, signal, width, options) for signal in eeg], axis=1)[
            ..., None
        ],
        rate,
        Montage(tuple(Channel(signal.label.removeprefix("EEG ").strip()) for signal in eeg)),
        MICROVOLT,
        events,
        sample_numbers=numbers,
        identity={"patient": _text(head[8:88]), "recording": _text(head[88:168])},
    )


def _read_signals(file: BinaryIO, count: int, width: int) -> list[_Signal]:
    limits.check_channels(count)
    # Each field is given for all signals before the next begins.
    labels, _, units, *ranges, _, lengths, _ = (
        [_text(file.read(size)) for _ in range(count)]
        for size in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    )
    signals, start = [], 0
    for label, unit, length, *ends in zip(labels, units, lengths, *ranges, strict=True):
        samples = int(length)
        if samples < 1:
            raise NirsBciError(f"the signal '{label}' has {samples} samples in a record")
        low, high, digital_low, digital_high = map(_number, ends)
        gain = (
            (high - low) / (digital_high - digital_low) if digital_high != digital_low else np.nan
        )
        columns = slice(start, start + width * samples)
        signals.append(_Signal(label, unit, gain, low - gain * digital_low, columns, samples))
        start = columns.stop
    return signals


def _eeg_signals(signals: list[_Signal], options: ReadOptions, path: Path) -> list[_Signal]:
    """The voltages of the scalp and the eyes, at the rate that most of them have."""
    voltages = [
        signal
        for signal in signals
        if signal.label not in _ANNOTATIONS
        and not _NOT_EEG.match(signal.label)
        and not _TRIGGERS.fullmatch(signal.label)
        and _unit(signal, options)[0] == MICROVOLT
    ]
    if not voltages:
        raise NirsBciError("it has no EEG in volts; if its signals name no unit, pass --unit uV")
    [(samples, _)] = Counter(signal.samples for signal in voltages).most_common(1)
    eeg = [signal for signal in voltages if signal.samples == samples]
    unread = (s.label for s in signals if s not in eeg and s.label not in _ANNOTATIONS)
    if others := [label for label in unread if not _TRIGGERS.fullmatch(label)]:
        warn(f"{path}: left out, as not EEG or at another rate: {listed(others)}")
    return eeg


def _record_count(declared: int, present: int, path: Path) -> int:
    """A recorder that was not stopped properly declares -1."""
    if present < 1 or declared == 0:
        raise NirsBciError("it has a header but no samples")
    if declared > present:
        warn(f"{path}: cut short; {present} of its {declared} records are read")
    return present if declared < 0 else min(declared, present)


def _triggers(
    records: Ints, signal: _Signal, width: int, starts: Floats, record_length: float
) -> tuple[Event, ...]:
    """BioSemi's Status holds bits, whatever its gain. EDF writers scale the codes."""
    digital, step = _digital(records, signal, width), record_length / signal.samples
    codes = digital if width == 3 else np.round(digital * signal.gain + signal.offset)
    times = np.add.outer(starts, step * np.arange(signal.samples)).ravel()
    return tuple(code_events(status_codes(codes), np.append(times, times[-1] + step)))


def _microvolts(records: Ints, signal: _Signal, width: int, options: ReadOptions) -> Floats:
    digital = _digital(records, signal, width)
    return (digital * signal.gain + signal.offset) * _unit(signal, options)[1]


def _digital(records: Ints, signal: _Signal, width: int) -> Floats:
    # As the high bytes of a 32-bit number, a sample keeps its sign.
    padded = np.zeros((len(records) * signal.samples, 4), np.uint8)
    padded[:, 4 - width :] = records[:, signal.columns].reshape(-1, width)
    return np.asarray(padded.view("<i4")[:, 0] >> 8 * (4 - width), np.float64)


def _annotations(records: Ints, signals: list[_Signal]) -> tuple[Floats, tuple[Event, ...]]:
    """When each record begins, and the events, in seconds from the first sample."""
    starts, found = [], []
    for record in records if signals else []:
        entries = [
            entry.decode(errors="replace").split("\x14")
            for signal in signals
            for entry in record[signal.columns].tobytes().split(b"\0")
            if entry
        ]
        for place, (timing, *texts) in enumerate(entries):
            onset, _, duration = timing.partition("\x15")
            if place == 0 and texts[:1] == [""]:  # An empty first text marks the record's time.
                starts.append(_number(onset))
            found += [
                (_number(onset), _number(duration or "0"), t.strip()) for t in texts if t.strip()
            ]
    limits.check_events(len(found))
    zero = starts[0] if starts else 0.0
    events = (Event(at - zero, length, plain_label(t)) for at, length, t in found)
    return np.array(starts) - zero, tuple(events)


def _sample_numbers(starts: Floats | None, records: int, samples: int, rate: float) -> Ints:
    firsts = np.arange(records) * samples
    if starts is not None:
        if len(starts) != records or (np.diff(starts) * rate < samples - 1).any():
            raise NirsBciError("it has gaps, but the times of its records are missing or overlap")
        if starts[-1] > _LONGEST_SPAN:
            raise NirsBciError(f"its last record begins after {starts[-1]:.3g} s, which cannot be")
        steps = np.round(np.diff(starts) * rate)
        # A step that is off by one sample comes from a rounded time, and is no gap.
        firsts = np.cumsum([0, *np.where(steps > samples + 1, steps, samples)]).astype(int)
    return np.add.outer(firsts, np.arange(samples)).ravel()


def _unit(signal: _Signal, options: ReadOptions) -> tuple[str, float]:
    return standard_unit(Kind.EEG, options.unit or signal.unit)


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(text: str) -> float:
    """Some recorders write a decimal comma."""
    number = float(text.replace(",", "."))
    if not np.isfinite(number):
        raise ValueError(f"'{text}' is no finite number")
    return number
