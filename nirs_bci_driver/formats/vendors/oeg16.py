"""The hemoglobin CSV of the Spectratech OEG-16 family, from its description alone."""

import re
import unicodedata
from collections import Counter

from nirs_bci_core.errors import warn
from nirs_bci_core.montage import Kind
from nirs_bci_driver.formats.common.layout import HBO, HBR, HBT, Column
from nirs_bci_driver.formats.text.header import Header, Top, numbered_channel
from nirs_bci_driver.formats.text.lines import JAPANESE

ENCODINGS = JAPANESE
PERIOD = 0.65

_FORMS = {"o": HBO, "d": HBR, "o+d": HBT}
_HEADING = re.compile(r"\D*(\d*)\D*[(\[](o|d|o\+d)[)\]]")


def claims(top: Top) -> bool:
    return "evt" in top.keys and any(_tagged(key) for key in top.keys)


def header(top: Top) -> Header:
    if top.options.rate is None:
        warn(
            f"{top.path}: it holds no times, so the OEG-16's usual {1 / PERIOD:.4g} Hz is assumed; "
            "--rate gives another, such as 12.2 for the fast mode"
        )
    unit = top.assumed_unit("mM*mm")
    columns = []
    seen: Counter[str] = Counter()
    for index, key in enumerate(top.keys):
        if match := _tagged(key):
            seen[match[2]] += 1
            channel = numbered_channel(int(match[1] or seen[match[2]]))
            columns.append(Column(index, channel, Kind.HEMOGLOBIN, _FORMS[match[2]], unit))
    return Header(
        columns,
        rate=1 / PERIOD,
        label=top.labels_from(top.index("evt")),
        width=columns[-1].index + 1,
        metadata={"manufacturer": "Spectratech"},
    )


def _tagged(key: str) -> re.Match[str] | None:
    return _HEADING.fullmatch(unicodedata.normalize("NFKC", key[:80]))
