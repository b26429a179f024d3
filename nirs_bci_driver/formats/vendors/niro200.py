"""Hamamatsu NIRO-200 exports, from their description alone. Their unit is not documented."""

import re
from collections import Counter

from nirs_bci_core.montage import Kind
from nirs_bci_driver.formats.common.layout import HBO, HBR, Column
from nirs_bci_driver.formats.text.header import Header, Top, numbered_channel
from nirs_bci_driver.formats.text.lines import JAPANESE
from nirs_bci_driver.formats.text.numbers import is_number

ENCODINGS = JAPANESE
_FORMS = {"o2hb": HBO, "hhb": HBR}
_HEADING = re.compile(r"(?:ch)?[^a-z\d]*(\d*)[^a-z\d]*(o2hb|hhb)[^a-z\d]*(?:ch)?(\d*)[^a-z\d]*")
_METADATA = {"manufacturer": "Hamamatsu"}
# Where a .NI2 file without headings has its seconds, and the HbO and HbR of its two channels.
_TIME, _PLACES = 1, ((2, 3), (6, 7))


def claims(top: Top) -> bool:
    if top.index("elpsec") is not None and _named_columns(top):
        return True
    is_meant = top.path.suffix.lower() == ".ni2" or top.options.format == "niro200"
    if "elpsec" in "".join(top.above[-1:]).lower():  # The true headings are one line up.
        return False
    row = top.first_row
    needed = [_TIME, *_PLACES[0], *_PLACES[1]]
    return is_meant and len(row) > max(needed) and all(is_number(row[index]) for index in needed)


def header(top: Top) -> Header:
    time, columns = top.index("elpsec"), _named_columns(top)
    if time is None or not columns:
        time = _TIME
        columns = [
            Column(index, numbered_channel(number), Kind.HEMOGLOBIN, form)
            for number, places in enumerate(_PLACES, 1)
            for index, form in zip(places, (HBO, HBR), strict=True)
        ]
    invalid, label = top.index("statcode"), top.labels_from(None)
    return Header(columns, time=time, label=label, invalid=invalid, metadata=_METADATA)


def _named_columns(top: Top) -> list[Column]:
    columns = []
    seen: Counter[str] = Counter()
    for index, key in enumerate(top.keys):
        if match := _HEADING.fullmatch(key[:40]):
            seen[match[2]] += 1
            channel = numbered_channel(int(match[1] or match[3] or seen[match[2]]))
            columns.append(Column(index, channel, Kind.HEMOGLOBIN, _FORMS[match[2]]))
    return columns
