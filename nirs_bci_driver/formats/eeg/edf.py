"""EEG in the European Data Format: EDF, EDF+ and its 24-bit form, BDF.

It is read here and not by MNE, which joins the records of an interrupted recording (EDF+D) as if
there were no gap.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nirs_bci_core.arrays import Floats, Ints
from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import decode
from nirs_bci_core.labels import plain_label
from nirs_bci_core.montage import MICROVOLT, Channel, Kind, listed
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.formats.common import limits
from nirs_bci_driver.formats.common.electrodes import is_other_signal
from nirs_bci_driver.formats.common.layout import Column, distinct, lay_out
from nirs_bci_driver.formats.common.time_axis import TimeAxis
from nirs_bci_driver.formats.common.triggers import TRIGGER_NAME, Signal, with_triggers
from nirs_bci_driver.formats.common.units import standard_unit
from nirs_bci_driver.formats.options import ReadOptions
from nirs_bci_driver.formats.text.lines import WESTERN
from nirs_bci_driver.formats.text.numbers import number_or_nan

_BLOCK = 256  # The header has one for the file, and one for each signal.
_LONGEST_SPAN = 1e9  # Seconds.
_ANNOTATIONS = re.compile(r"[EB]DF Annotations?", re.IGNORECASE)


class _Signal(NamedTuple):
    label: str
    unit: str
    gain: float  # The physical value is digital * gain + offset.
    offset: float
    columns: slice  # Its bytes in a record.
    samples: int  # In a record.

    def digital(self, records: Ints) -> Floats:
        # As the high bytes of a 32-bit number, a sample keeps its sign.
        width = (self.columns.stop - self.columns.start) // self.samples
        padded = np.zeros((len(records) * self.samples, 4), np.uint8)
        padded[:, 4 - width :] = records[:, self.columns].reshape(-1, width)
        return np.asarray(padded.view("<i4")[:, 0] >> 8 * (4 - width), np.float64)

    def physical(self, records: Ints) -> Floats:
        return self.digital(records) * self.gain + self.offset


def recognises(path: Path, head: bytes) -> bool:
    """By the header's own size, since recorders write what they like for its version."""
    size, count = (
        number_or_nan(field.decode("latin-1")) for field in (head[184:192], head[252:256])
    )
    is_usual = head[:8] in (b"0       ", b"\xffBIOSEMI")
    return count > 0 and (is_usual or size == _BLOCK * (count + 1))


def read(path: Path, options: ReadOptions) -> Recording:
    def text(field: bytes) -> str:
        return decode(field, options.encoding, WESTERN).text.replace("\0", " ").strip()

    with path.open("rb") as file:
        head = file.read(_BLOCK)
        is_24_bit = head.startswith((b"\xff", b"BIOSEMI"))
        limits.check_channels(count := int(number_or_nan(text(head[252:256]))))
        signals = _signals(lambda size: text(file.read(size)), count, 2 + is_24_bit)
        size = signals[-1].columns.stop
        stated = number_or_nan(text(head[184:192]))
        if (
            file.tell() < stated < path.stat().st_size
            and (path.stat().st_size - stated) % size == 0
        ):
            file.seek(int(stated))  # The header is padded.
        present = (path.stat().st_size - file.tell()) // size
        count = _record_count(number_or_nan(text(head[236:244])), present, path)
        limits.check_size(count * max(each.samples for each in signals), len(signals))
        records = np.fromfile(file, np.uint8, count * size).reshape(count, size)
    notes = [each for each in signals if _ANNOTATIONS.fullmatch(each.label)]
    signals = [each for each in signals if each not in notes]
    columns = _columns(signals, path, options)
    layout = lay_out(columns, path, options)
    if layout.unit != MICROVOLT:
        raise NirsBciError("it has no EEG in volts; if its signals name no unit, pass --unit uV")
    eeg = [signals[index] for index in layout.indices[:, 0]]
    length = number_or_nan(text(head[244:252]))
    limits.check_rate(rate := eeg[0].samples / length)
    starts, events = _annotations(records, notes, text)
    is_interrupted = head[192:197] in (b"EDF+D", b"BDF+D")
    if is_interrupted and not notes:
        warn(f"{path}: it calls itself interrupted, but gives no times, so no gap is known")
    numbers = _sample_numbers(
        starts if is_interrupted and notes else None, count, eeg[0].samples, rate
    )
    lines = []
    for name, each in zip(distinct([each.label for each in signals]), signals, strict=True):
        if each not in eeg:
            step = length / each.samples
            times = np.add.outer(numbers[:: eeg[0].samples] / rate, step * np.arange(each.samples))
            values = each.physical(records)
            if TRIGGER_NAME.search(name):  # BioSemi's holds bits, whatever its gain.
                values = each.digital(records) if is_24_bit else values.round()
            lines.append(Signal(name, values, np.append(times, times[-1, -1] + step)))
    events += with_triggers([], lines, path, options)
    values = np.stack([each.physical(records) for each in eeg], axis=1)[..., None] * layout.factors
    identity = {"patient": text(head[8:88]), "recording": text(head[88:168])}
    axis = TimeAxis(0.0, numbers / rate, numbers, rate)
    return axis.recording(layout, values, path, events, identity=identity)


def _signals(field: Callable[[int], str], count: int, width: int) -> list[_Signal]:
    """Each field is given for all signals before the next begins."""
    labels, _, units, *ranges, _, lengths, _ = (
        [field(size) for _ in range(count)] for size in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    )
    signals, start = [], 0
    for label, unit, length, *ends in zip(labels, units, lengths, *ranges, strict=True):
        if not (samples := number_or_nan(length)) >= 1:
            raise NirsBciError(f"the signal '{label}' has '{length}' samples in a record")
        low, high, digital_low, digital_high = map(number_or_nan, ends)
        gain = (high - low) / ((digital_high - digital_low) or math.nan)
        columns = slice(start, start := start + width * int(samples))
        signals.append(_Signal(label, unit, gain, low - gain * digital_low, columns, int(samples)))
    return signals


def _columns(signals: list[_Signal], path: Path, options: ReadOptions) -> list[Column]:
    """The signals at the rate that most voltages of the scalp have, but for the triggers."""
    kept = {n: each for n, each in enumerate(signals) if not TRIGGER_NAME.search(each.label)}
    rates = Counter(
        each.samples
        for each in kept.values()
        if standard_unit(Kind.EEG, options.unit or each.unit)[0] == MICROVOLT
        and not is_other_signal(each.label)
    )
    usual = max(rates, key=rates.__getitem__, default=0)
    if others := [each.label for each in kept.values() if usual and each.samples != usual]:
        warn(f"{path}: left out {listed(others)}, at another rate than the EEG")
    return [
        Column(index, Channel(each.label.removeprefix("EEG ").strip()), Kind.EEG, unit=each.unit)
        for index, each in kept.items()
        if usual in (0, each.samples)
    ]


def _record_count(declared: float, present: int, path: Path) -> int:
    """A recorder that was not stopped properly declares -1, 0 or nothing."""
    if present < 1:
        raise NirsBciError("it has a header but no samples")
    if declared > present:
        warn(f"{path}: cut short; {present} of its {declared:g} records are read")
    return min(int(declared), present) if declared >= 1 else present


def _annotations(
    records: Ints, signals: list[_Signal], text: Callable[[bytes], str]
) -> tuple[Floats, list[Event]]:
    """When each record begins, and the events, in seconds from the first sample."""
    starts, found = [], []
    for record in records if signals else []:
        entries = b"\0".join(record[each.columns].tobytes() for each in signals).split(b"\0")
        for place, entry in enumerate(filter(None, entries)):
            timing, *texts = entry.split(b"\x14")
            onset, duration, *_ = map(number_or_nan, f"{text(timing)}\x150".split("\x15"))
            if not math.isfinite(onset):
                raise ValueError(f"an annotation has the time {timing[:20]!r}")
            if place == 0 and texts[:1] == [b""]:  # An empty first text marks the record's time.
                starts.append(onset)
            found += [(onset, max(0.0, duration), text(each)) for each in texts if each.strip()]
    limits.check_events(len(found))
    zero = starts[0] if starts else 0.0
    return np.array(starts) - zero, [Event(at - zero, n, plain_label(t)) for at, n, t in found]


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
