"""Which of an EEG device's signals are EEG. Devices give them all one type, and even one unit."""

import re

_SITE = re.compile(r"(?:eeg[-_ ]?)?(fp|af|f[ct]?|c|cp|tp?|po?|o|[ami](?=[12z]$))(z|\d|10)")
_WHOLE_NAME = re.compile(r"[agm]?[xyz]|q[0-3wxyz]|spo2|headband\w*", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_COUNTS = r"\w*count\w*|cnt|packet\w*|package|sample\w*|pkt|seq|sequence|frame"
_OTHER_SIGNALS = re.compile(
    "|".join(
        (
            _COUNTS,
            r"index|time\w*|\w*stamp|clock|sync|fw|interpolated?|dt|crc|flags?",
            r"other|unused|used|reserved|diagnostics?|saw|sawtooth|bursts|suppr",
            r"acc[xyz]?|accel\w*|gyro?[xyz]?|gyroscope|mag[xyz]?|magnetometer|quat\w*|imu|mot|motion|dir",
            r"pitch|roll|yaw|compass|orientation",
            r"resistances?|strength|good",
            r"cq\w*|eq|hsi|quality|contact|imp|impedances?|valid\w*|batt\w*|rssi|drl",
            r"mark\w*|trig\w*|trg|sti|stim\w*|status|events?|ttl|digital|analog|ana|aux|misc|annotations",
            r"ecg|ekg|emg|erg|meg|mcg|resp\w*|temp\w*|ppg|plet\w*|pulse|s[ap]o|ibi|gsr|eda|hr|heart",
            r"light|phot\w*|sound|audio|pow|delta|theta|alpha|beta|gamma|attention|meditation",
        )
    )
)


def site(name: str) -> str:
    """A site of the 10-10 system in its usual letter case; empty for any other name."""
    match = _SITE.fullmatch(name.lower())
    return match[1].upper().replace("FP", "Fp") + match[2] if match else ""


def is_other_signal(name: str) -> bool:
    """Whether it names a counter, a clock, motion, quality, triggers or another organ."""
    words = (word.lower() for word in _WORD.findall(name))
    return bool(_WHOLE_NAME.fullmatch(name)) or any(map(_OTHER_SIGNALS.fullmatch, words))


def is_counter(name: str) -> bool:
    return any(re.fullmatch(_COUNTS, word.lower()) for word in _WORD.findall(name))
