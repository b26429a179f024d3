"""Plain CSV or TSV: a row for each sample, and headings that say what each column is."""

import dataclasses
import itertools
import re

from nirs_bci_core.errors import NirsBciError, warn
from nirs_bci_core.files import from_spreadsheet_text
from nirs_bci_core.labels import plain_label
from nirs_bci_core.montage import MICROMOLAR, Kind, listed
from nirs_bci_core.recording import Event
from nirs_bci_driver.formats.common import units
from nirs_bci_driver.formats.common.electrodes import is_counter
from nirs_bci_driver.formats.common.extras import NOTE_NAME
from nirs_bci_driver.formats.common.layout import Column
from nirs_bci_driver.formats.common.triggers import SPARE_INPUT, TRIGGER_NAME
from nirs_bci_driver.formats.text.header import Header, Top, code_label, spelled_label
from nirs_bci_driver.formats.text.numbers import Numbers, is_missing, is_number, number_or_nan
from nirs_bci_driver.formats.text.table_headings import (
    data_column,
    headset_eeg,
    headset_light,
    name_and_unit,
    warn_of_assumed,
)

# Each role's headings, the likeliest first, in lower case and with letters only.
_ROLES = {
    "time": "time times t seconds sec timestamp elapsed elapsedtime datetime 時間 時刻 "
    "timestamps lsltimestamp unixtime ms millis us micros",
    "label": "event events label labels trialtype marker markers mark trigger stim stimulus "
    "condition task cue class eventname eventlabel eventtype eventcode eventid annotation "
    "annotations elements marker0 markerchannel markervalueint markervalue triggers trig",
    "onset": "eventonset",
    "duration": "eventduration duration",
    "note": NOTE_NAME.replace("_", ""),
    "counter": "counter eegcounter samplecounter packetcounter sampleindex samplenumber sampleid "
    "packagenum packetnumber packetid packet sequence seq framenumber frame sample samples",
    "row": "index count no unnamed",
}
_UNITS_AS_NAMES = {"ms": "ms", "millis": "ms", "us": "us", "micros": "us"}
_UNIX_UNITS = {10: "s", 13: "ms", 16: "us", 19: "ns"}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}


def claims(top: Top) -> bool:
    if any(map(is_number, top.headings)):
        return False
    row, has_time = top.first_row, _place(top, "time") is not None
    places = [each.index for each in _columns(top)]
    cells = [cell for place in places for cell in top.first_values[place : place + 1]]
    if has_time:
        return bool(cells) and (any(map(is_number, cells)) or all(map(is_missing, cells)))
    # Lists of channels and of their gains, above a vendor's table, have a name in front.
    is_sample = is_number(row[0]) or is_missing(row[0]) or _place(top, "label") == 0
    return is_sample and len(cells) >= 2 and any(map(is_number, cells))


def header(top: Top) -> Header:
    columns = _columns(top)
    if columns != _named_columns(top, top.options.quantity):
        warn_of_assumed(top)
    time, label, duration, note = (_place(top, r) for r in ("time", "label", "duration", "note"))
    events = _listed_events(top, time)
    if top.options.events_column:
        label = None if events else top.events_column()
    used = {each.index for each in columns} | {time, label}
    free = {index: name for index, name in enumerate(top.headings) if name and index not in used}
    signals = {
        name: index
        for index, name in free.items()
        if (TRIGGER_NAME.search(name) or SPARE_INPUT.search(name))
        and role_of(name) in (None, "label")
        and not top.options.events_column
    }
    if label is not None and _is_analogue(top, label):
        signals[top.headings[label]], label = label, None
    counter = _place(top, "counter")
    if counter is None:
        counter = next((index for index, name in free.items() if is_counter(name)), None)
    milliseconds = top.index("time_stamp_ms") if time == top.index("time_stamp_s") else None
    numeric = {index for index, cell in enumerate(top.first_values) if is_number(cell)}
    lines = {index for name, index in signals.items() if TRIGGER_NAME.search(name)} & numeric
    unused = [
        name
        for index, name in free.items()
        if role_of(name) in (None, "time", "label") and index not in (counter, milliseconds, *lines)
    ]
    if unused:
        warn(f"{top.path}: left out the columns {listed(unused)}")
    has_events = label is not None and duration is not None
    return Header(
        columns,
        time=time,
        tick=1.0 if time is None or note is not None else _tick(top, time),
        label=lambda cells: "" if label is None else _label(cells[label]),
        event_columns=(label or 0, duration or 0, _place(top, "onset")) if has_events else None,
        milliseconds=milliseconds,
        counter=counter,
        signals=signals,
        listed=events,
        has_unread_events=_seems_to_list_events(top),
        note=note,
        own_rows=top.index("elements"),
    )


def _is_analogue(top: Top, index: int) -> bool:
    """Whether it holds a trigger line's voltage, which differs from row to row, and no codes."""
    cells = [cell for row in top.some_rows for cell in row[index : index + 1]]
    fractions = {cell for cell in cells if number_or_nan(cell) % 1 > 0}
    return len(fractions) > 4 and sum(cell in fractions for cell in cells) > 0.7 * len(cells)


def _seems_to_list_events(top: Top) -> bool:
    return any(
        any(re.fullmatch(r"(event|marker|trigger|label)s?", _letters(cell)) for cell in row)
        and any(map(is_number, row + below))
        for row, below in itertools.pairwise([*top.rows_above, []])
    )


def _listed_events(top: Top, time: int | None) -> list[Event]:
    """A table of events above that of the samples, as Artinis' app writes it."""
    rows = [[cell.lstrip("#% ") for cell in row] for row in top.rows_above]
    wanted = top.options.events_column
    clocks = [*([] if time is None else [_letters(top.headings[time])]), "onset", "seconds", "time"]
    for start, row in enumerate(rows, 1):
        keys = [_letters(cell) for cell in row]
        names = [_letters(wanted)] if wanted else _ROLES["label"].split()
        names += ["name", "description", "type", "value"] * ("onset" in keys and not wanted)
        clock, label = (
            next((keys.index(n) for n in own if n in keys), -1) for own in (clocks, names)
        )
        if min(clock, label) < 0:
            continue
        tick = units.seconds_per(name_and_unit(row[clock])[1]) or 1.0
        events, numbers = [], Numbers()
        for cells in (each + [""] * len(row) for each in rows[start:]):
            if not cells[clock][:1].isdigit():
                break
            length = cells[keys.index("duration")] if "duration" in keys else ""
            numbers.learn([cells[clock], length])
            onset = numbers.clock(cells[clock]) or numbers.number(cells[clock]) * tick
            duration = max(0.0, numbers.number(length) * tick)
            events.append(Event(onset, duration, spelled_label(cells[label].strip("'")) or "task"))
        return events
    return []


def _headings(top: Top) -> list[str]:
    """With the units from the row below, and with the sensors' names from above if they repeat."""
    below = [cell.strip("()[]-") for cell in top.between] + [""] * len(top.headings)
    headings = [
        f"{heading} [{unit}]" if unit and not name_and_unit(heading)[1] else heading
        for heading, unit in zip(top.headings, below, strict=False)
    ]
    sensors = [re.sub(r"\(.*|'", "", cell).strip() for row in top.rows_above[-1:] for cell in row]
    if len({*headings}) == len(headings) or sensors[:1] != [""]:
        return headings
    owner = ""
    for index, (sensor, heading) in enumerate(itertools.zip_longest(sensors, headings)):
        owner = sensor or owner  # Its name stands above its first column.
        if heading and not role_of(heading):
            headings[index] = f"{owner} {heading}".strip()
    return headings


def _columns(top: Top) -> list[Column]:
    named = _named_columns(top, quantity := top.options.quantity)
    is_artinis = any(each.factor != 1 and "rx" in each.channel.name.lower() for each in named)
    if is_artinis:
        return [dataclasses.replace(each, unit=each.unit or MICROMOLAR) for each in named]
    if any(each.kind is not Kind.EEG for each in named):
        return _named_columns(top, None) if quantity == Kind.EEG.value else named
    eeg = headset_eeg(top)
    if quantity == Kind.EEG.value:  # Then any heading names an electrode.
        return eeg if 0 < len(eeg) < len(named) else named
    return headset_light(top) + (eeg or named)


def _named_columns(top: Top, quantity: str | None) -> list[Column]:
    columns = (
        data_column(index, from_spreadsheet_text(heading), quantity)
        for index, heading in enumerate(_headings(top))
        if heading and role_of(heading) is None and heading != top.options.events_column
    )
    return [column for column in columns if column]


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]|(?<=unnamed: )\d+", "", name_and_unit(heading)[0].lower())


def role_of(heading: str) -> str | None:
    return _ROLE_OF.get(_letters(heading))


def _place(top: Top, role: str) -> int | None:
    names = [_letters(heading) for heading in top.headings]
    name = next((name for name in _ROLES[role].split() if name in names), None)
    return None if name is None else names.index(name)


def _tick(top: Top, index: int) -> float:
    name, unit = name_and_unit(_headings(top)[index])
    is_clock = ":" in "".join(top.first_row[index : index + 1])
    if is_clock and top.options.time_unit:
        warn(f"{top.path}: --time-unit is ignored, since '{name}' holds times of day")
    if top.options.time_unit or is_clock or (not unit and name.lower().startswith("sec")):
        return 1.0
    unit = unit or _UNITS_AS_NAMES.get(name.lower()) or _unix_unit(top.first_row[index : index + 1])
    if not unit:
        warn(f"{top.path}: '{name}' has no unit, so seconds are assumed; --time-unit gives another")
    seconds = units.seconds_per(unit or "s")
    if seconds is None:
        raise NirsBciError(f"its times are in the unknown unit '{unit}'; give --time-unit")
    return seconds


def _unix_unit(cells: list[str]) -> str:
    """The number of digits tells the unit of a Unix time from 2001 to 2033."""
    match = re.fullmatch(r"(1\d+)([.,]\d*)?", "".join(cells))
    return _UNIX_UNITS.get(len(match[1]), "") if match else ""


def _label(cell: str) -> str:
    if cell.lstrip().startswith("/muse/"):  # Mind Monitor's notes of blinks and connections.
        return ""
    return plain_label(code_label(from_spreadsheet_text(cell.strip())))
