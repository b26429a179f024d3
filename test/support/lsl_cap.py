"""An 8 by 8 cap on LSL, as Aurora describes one, on a head that answers the cues."""

import secrets
import threading
import time

import numpy as np
import pylsl
from caps import cap

RATE = 10
MONTAGE = cap()
PAIRS = [(each.source, each.detector) for each in MONTAGE.channels]
SOURCES = {each.source: each.source_position for each in MONTAGE.channels}
DETECTORS = {each.detector: each.detector_position for each in MONTAGE.channels}
_PERIOD = 0.02
_SAMPLES_UNDER_WAY = 2


class LslCap:
    """`cues` watches `bci/marker`, and `head` picks the channel that answers `forward`.

    Its clock runs `speed` times as fast as ours, so that a run takes seconds. Where a cue is due
    it slows down, or a busy machine would make the head answer late.
    """

    def __init__(self, cues, speed):
        self.name, self.head = f"cap-{secrets.token_hex(4)}", 0
        self.dark, self.saturated, self.pulseless = [], [], []
        self.drops_out_in_a_trial = False
        self._cues, self._speed = cues, speed
        self._cue, self._cue_ends = None, 0
        self._random = np.random.default_rng(0)
        self._frame, self._stages = 0, np.zeros(2)
        self._unplugged = threading.Event()

    def plug_in(self):
        self._unplugged.clear()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def unplug(self):
        self._unplugged.set()
        self._thread.join()

    def _send(self):
        outlet = pylsl.StreamOutlet(self._info())
        while not self._unplugged.is_set():
            if (cue := self._cues.last) is not self._cue:
                self._cue, self._cue_ends = cue, self._frame + round(RATE * cue.duration)
            if self.drops_out_in_a_trial and self._stages[0] > 0.5:
                self.drops_out_in_a_trial = False
                return
            most = round(_PERIOD * RATE * self._speed)
            for _ in range(max(1, min(most, self._cue_ends - self._frame - _SAMPLES_UNDER_WAY))):
                outlet.push_sample(self._sample(), 1000 + self._frame / RATE)
            time.sleep(max(_PERIOD, 1 / (RATE * self._speed)))

    def _sample(self):
        self._frame += 1
        is_working = self._cue is not None and self._cue.label == "forward"
        self._stages += ([is_working, self._stages[0]] - self._stages) / (2 * RATE)
        density = 0.001 * self._random.standard_normal((2, len(PAIRS)))
        # Without the slow wave of a head's blood pressure, the driver suspects a cap on the table.
        pulse, wave = 0.003 * np.sin(2 * np.pi * np.array([1.1, 0.1]) * self._frame / RATE)
        density += wave / 2 + pulse * ~np.isin(np.arange(len(PAIRS)), self.pulseless)
        density[:, self.head] += self._stages[1] * np.array([0.002, 0.02])
        light = np.exp(-density)
        light[:, self.dark], light[:, self.saturated] = 0.0, 4.0
        return [self._frame, *light.ravel()]

    def _info(self):
        info = pylsl.StreamInfo(self.name, "NIRS", 1 + 2 * len(PAIRS), RATE, "double64", self.name)
        channels = info.desc().append_child("channels")
        _add(channels, "channel", label="frame", type="nirs_frame")
        for wavelength in (760, 850):
            for index, (source, detector) in enumerate(PAIRS):
                label = f"{source}-{detector}:{index}"
                _add(channels, "channel", label=label, type="nirs_raw", wavelength=wavelength)
        optodes = info.desc().append_child("montage").append_child("optodes")
        for kind, places in (("source", SOURCES), ("detector", DETECTORS)):
            group = optodes.append_child(f"{kind}s")
            for number in sorted(places):
                x, y, z = 1000 * np.array(places[number])
                _add(group.append_child(kind), "location", x=x, y=y, z=z)
        return info


def _add(parent, name, **values):
    child = parent.append_child(name)
    for key, value in values.items():
        child.append_child_value(key, str(value))
