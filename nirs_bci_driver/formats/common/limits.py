"""The largest recordings that are read. Readers check these before they allocate."""

import functools
import os
from pathlib import Path

from nirs_bci_core.errors import NirsBciError

MOST_CHANNELS = 10_000
MOST_COLUMNS = 6 * MOST_CHANNELS  # Three wavelengths and three forms of hemoglobin.
MOST_SAMPLES = 100_000_000  # 55 hours at 500 Hz.
MOST_VALUES = 2_000_000_000  # 12 hours of 2,000 channels at 11 Hz and two wavelengths: 16 GB.
MOST_EVENTS = 1_000_000
LARGEST_FILE = 32 << 30
MOST_SWELLING = 200  # Numbers pack about 5 to 1.
LOWEST_RATE = 0.01
HIGHEST_RATE = 50_000.0


def check_file(path: Path) -> None:
    size = path.stat().st_size
    if size > LARGEST_FILE:
        raise NirsBciError(f"{path} has {size >> 30} GiB; the limit is {LARGEST_FILE >> 30} GiB")


def check_unpacked(size: int, path: Path) -> None:
    if size > MOST_SWELLING * path.stat().st_size + (1 << 20):
        raise NirsBciError(f"it would unpack to over {size >> 20} MiB, which no recording does")
    check_memory(3 * size)


def check_channels(channels: int) -> None:
    _check(channels, MOST_CHANNELS, "channels")


def check_events(events: int) -> None:
    _check(events, MOST_EVENTS, "events")


def check_size(samples: int, columns: int) -> None:
    _check(columns, MOST_COLUMNS, "columns")
    _check(samples, MOST_SAMPLES, "samples")
    _check(samples * columns, MOST_VALUES, "values")
    check_memory(8 * samples * columns)


def check_memory(needed: int) -> None:
    if needed > _memory():
        raise NirsBciError(
            f"its values need {needed / 1e9:.1f} GB of memory, of the {_memory() / 1e9:.1f} GB here"
        )


def check_rate(rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise NirsBciError(
            f"its rate of {rate:.4g} Hz is outside {LOWEST_RATE:g} to {HIGHEST_RATE:g} Hz; "
            "if the unit of its times is wrong, give --time-unit"
        )


def _check(count: int, most: int, noun: str) -> None:
    if count > most:
        raise NirsBciError(f"it has {count:,} {noun}; the limit is {most:,}")


@functools.cache
def _memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
