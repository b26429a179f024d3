"""What the driver says of itself on `/diagnostics`."""

from itertools import compress

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.diagnosis import Diagnosis, Level
from nirs_bci_core.montage import listed
from nirs_bci_driver.quality import Quality

_NO_HEAD = "no channel shows a pulse or slow waves above its noise; is the cap on a head?"


def with_quality(source: Diagnosis, newest: Chunk | None, quality: Quality | None) -> Diagnosis:
    """A source's own trouble comes first, and then the names of the channels that are lost."""
    if newest is None:
        return source
    names, usable = newest.montage.names, newest.usable[-1]
    values = {
        **source.values,
        "origin": newest.origin.word,
        "rate": f"{newest.rate:g}",
        "unit": newest.unit,
        "usable channels": f"{usable.sum()} of {len(names)}",
    }
    if source.level is not Level.OK or usable.all():
        return Diagnosis(source.level, source.message, values)
    if quality is not None and not usable.any() and not (quality.saturated | quality.flat).all():
        return Diagnosis(Level.WARN, f"{source.message}; {_NO_HEAD}", values)
    causes = {"unusable": ~usable}
    if quality is not None:
        causes = {
            "saturated or dark": quality.saturated,
            "flat": quality.flat,
            "unusable": ~(usable | quality.saturated | quality.flat),
        }
    lost = [
        f"{cause}: {listed(list(compress(names, which)))}"
        for cause, which in causes.items()
        if which.any()
    ]
    return Diagnosis(Level.WARN, "; ".join([source.message, *lost]), values)
