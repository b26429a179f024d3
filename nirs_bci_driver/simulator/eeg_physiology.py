"""A simulated person's EEG during mental tasks, at the seven sites of Keirn and Aunon.

Each of six cortical regions has a 1/f background and four rhythms, whose strengths wander by
themselves and change with the task. The scalp blurs the regions together, and the electrodes add
blinks, muscle, a shared reference, mains hum and noise. It is a model for trying software on, and
no evidence of what a person can do.
"""

import dataclasses
import zlib
from collections.abc import Sequence

import numpy as np

from nirs_bci_core.arrays import Floats, Texts
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import MICROVOLT, Channel, Kind, Montage
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording
from nirs_bci_driver.instrument import Instrument
from nirs_bci_driver.simulator.physiology import Effort
from nirs_bci_driver.simulator.settings import SimulatorSettings

TASKS = ("multiplication", "letter", "rotation", "counting")  # The fifth, baseline, is rest.
RATE = 250.0
LOWEST_RATE = 100.0

# In metres: right, forward and up from the centre of the head.
_SITES = {
    "C3": (-0.065, -0.010, 0.065),
    "C4": (0.065, -0.010, 0.065),
    "P3": (-0.053, -0.078, 0.056),
    "P4": (0.053, -0.078, 0.056),
    "O1": (-0.029, -0.112, 0.009),
    "O2": (0.029, -0.112, 0.009),
    "EOG": (-0.032, 0.080, -0.020),
}
_REGIONS = len(_SITES) - 1
_BLUR = 0.06  # The distance at which an electrode hears a region at 1/e.
# Theta, alpha, beta and gamma: centre and width in Hz, and microvolts in each region.
_CENTRES = np.array([6.0, 10.0, 20.0, 38.0])
_WIDTHS = (3.0, 2.0, 8.0, 14.0)
_AMPLITUDES = np.array([[3] * 6, [5, 5, 7, 7, 9, 9], [3, 3, 2.5, 2.5, 2, 2], [1.2] * 6])
# The natural logarithm of a task's gain on each rhythm (rows) in each region (columns).
_PATTERNS = {
    # Arithmetic: alpha falls, most over the left parietal lobe; theta and the fast rhythms rise.
    "multiplication": [
        [0.3, 0.3, 0.1, 0.1, 0.0, 0.0],
        [-0.3, -0.2, -0.6, -0.3, -0.3, -0.3],
        [0.1, 0.0, 0.3, 0.1, 0.1, 0.0],
        [0.2, 0.1, 0.4, 0.2, 0.1, 0.1],
    ],
    # Language: the left hemisphere.
    "letter": [
        [0.2, 0.0, 0.1, 0.0, 0.0, 0.0],
        [-0.4, 0.0, -0.3, 0.0, -0.1, 0.0],
        [-0.3, 0.0, -0.2, 0.0, 0.0, 0.0],
        [0.3, 0.0, 0.2, 0.0, 0.0, 0.0],
    ],
    # Spatial imagery: the right parietal and both occipital regions.
    "rotation": [
        [0.1, 0.1, 0.1, 0.2, 0.0, 0.0],
        [-0.1, -0.3, -0.3, -0.6, -0.5, -0.6],
        [0.0, -0.2, -0.1, -0.3, -0.2, -0.3],
        [0.0, 0.1, 0.2, 0.4, 0.3, 0.4],
    ],
    # Seeing numbers being written: the occipital regions.
    "counting": [
        [0.1, 0.1, 0.0, 0.0, 0.1, 0.1],
        [-0.1, -0.1, -0.2, -0.1, -0.5, -0.4],
        [0.0, 0.0, 0.0, 0.0, 0.2, 0.2],
        [0.0, 0.0, 0.1, 0.0, 0.3, 0.3],
    ],
}
_PERSONAL_SPREAD = 0.15  # How far a person's pattern lies from these.
_OTHER_TASK_SPREAD = 0.3
_BLINKS_PER_SECOND = 0.2
_MAINS = 60.0
_SEEDS_A_DAY = 2**32


class _Recursion:
    """A recursive filter along the first axis that goes on from where it stopped."""

    def __init__(self, gain: float, denominator: Sequence[float], state: Floats) -> None:
        self._gain, self._denominator, self._state = gain, denominator, state

    def push(self, values: Floats) -> Floats:
        from scipy.signal import lfilter

        out, self._state = lfilter([self._gain], self._denominator, values, axis=0, zi=self._state)
        return np.asarray(out)


class _Noise:
    """Filtered noise with a deviation of 1, and a random generator of its own."""

    def __init__(
        self, random: np.random.Generator, shape: tuple[int, ...], gain: float, poles: list[float]
    ) -> None:
        self._random, self._shape = np.random.default_rng(random.integers(1 << 62)), shape
        state = np.zeros((len(poles) - 1, *shape))
        if len(state) == 1:  # A slow process would take minutes to reach its spread from 0.
            state = -poles[1] * random.standard_normal(state.shape)
        self._filter = _Recursion(gain, poles, state)

    @classmethod
    def wandering(
        cls, random: np.random.Generator, shape: tuple[int, ...], samples: float
    ) -> "_Noise":
        """With a memory of about `samples`."""
        pole = np.exp(-1 / samples)
        return cls(random, shape, np.sqrt(1 - pole**2), [1, -pole])

    @classmethod
    def rhythm(cls, random: np.random.Generator, centre: float, width: float) -> "_Noise":
        """`centre` and `width` are in cycles a sample."""
        radius = np.exp(-np.pi * width)
        a1, a2 = -2 * radius * np.cos(2 * np.pi * centre), radius**2
        gain = np.sqrt((1 - a2) * ((1 + a2) ** 2 - a1**2) / (1 + a2))
        return cls(random, (_REGIONS,), gain, [1, a1, a2])

    def read(self, count: int) -> Floats:
        return self._filter.push(self._random.standard_normal((count, *self._shape)))


class EegSimulator:
    """`participant` fixes the head and its task patterns, and `seed` the noise of one run."""

    def __init__(self, participant: int = 0, seed: int = 0, rate: float = RATE) -> None:
        if not LOWEST_RATE <= rate < np.inf:
            raise NirsBciError(f"simulated EEG needs at least {LOWEST_RATE:g} Hz, not {rate:g} Hz")
        if min(participant, seed) < 0:
            raise NirsBciError("the participant and the seed of simulated EEG must not be negative")
        self.rate = rate
        self.montage = Montage(tuple(Channel(name, position=at) for name, at in _SITES.items()))
        self._participant, self._sample = participant, 0
        self._patterns: dict[str, Floats] = {REST: np.zeros(_AMPLITUDES.shape)}
        head, run = (
            np.random.default_rng(participant),
            np.random.default_rng([participant, seed, 1]),
        )
        sites = self.montage.positions
        distances = np.linalg.norm(sites[:_REGIONS, None] - sites, axis=2)
        self._blur = np.exp(-distances / _BLUR + 0.1 * head.standard_normal(distances.shape))
        self._from_eyes = np.exp(-np.linalg.norm(sites - sites[-1], axis=1) / _BLUR)
        self._amplitudes = _AMPLITUDES * np.exp(0.2 * head.standard_normal(_AMPLITUDES.shape))
        centres = _CENTRES * head.uniform(0.9, 1.1)
        self._rhythms = [
            _Noise.rhythm(run, centre / rate, width / rate)
            for centre, width in zip(centres, _WIDTHS, strict=True)
        ]
        # Equal power at corners a factor of 4 apart makes 1/f. The last column is the reference.
        self._background = [
            _Noise.wandering(run, (_REGIONS + 1,), rate / (2 * np.pi * corner))
            for corner in (0.5, 2, 8)
        ]
        self._moods = [_Noise.wandering(run, _AMPLITUDES.shape, s * rate) for s in (5, 120)]
        self._engagement = _Noise.wandering(run, (1, 1), 15 * rate)
        self._tension = _Noise.wandering(run, (len(sites),), 20 * rate)
        self._hum = run.uniform(0.2, 1.0, len(sites))
        self._hiss = np.random.default_rng(run.integers(1 << 62))
        self._eyes = np.random.default_rng(run.integers(1 << 62))
        lag = np.exp(-1 / (0.5 * rate))
        self._response = _Recursion(1 - lag, [1, -lag], np.zeros((1, *_AMPLITUDES.shape)))
        lid = np.exp(-1 / (0.06 * rate))  # A double pole: a bump that peaks at 1 after 60 ms.
        self._blink = _Recursion(np.e * (1 - lid), [1, -2 * lid, lid**2], np.zeros((2, 1)))

    def read(self, labels: Sequence[str] | Texts) -> Floats:
        """The next samples by channels by 1, in microvolts, given the task or rest at each.

        How they are split between calls changes no sample.
        """
        count = len(labels)
        if count == 0:
            return np.empty((0, len(_SITES), 1))
        background = 4 * sum(noise.read(count) for noise in self._background)
        regions = np.asarray(background)[:, :_REGIONS] + self._oscillations(labels)
        # Summed in a fixed order, since that of a matrix product depends on the number of rows.
        scalp = sum(regions[:, [region]] * self._blur[region] for region in range(_REGIONS))
        reference = 0.5 * np.asarray(background)[:, _REGIONS:]
        values: Floats = scalp - reference + self._artefacts(count)
        self._sample += count
        return values[:, :, None]

    def _oscillations(self, labels: Sequence[str] | Texts) -> Floats:
        count = len(labels)
        names, numbers = np.unique(np.asarray(labels, dtype=str), return_inverse=True)
        effort = self._response.push(np.array([self._pattern(name) for name in names])[numbers])
        quick, slow = (mood.read(count) for mood in self._moods)
        gains = np.exp(
            effort * (1 + 0.25 * self._engagement.read(count)) + 0.12 * quick + 0.06 * slow
        )
        strengths = self._amplitudes * gains
        return np.asarray(
            sum(strengths[:, band] * each.read(count) for band, each in enumerate(self._rhythms))
        )

    def _artefacts(self, count: int) -> Floats:
        blinks = self._eyes.random((count, 1)) < _BLINKS_PER_SECOND / self.rate
        muscle_and_noise = np.hypot(1.0, np.exp(0.4 * self._tension.read(count)))
        phase = 2 * np.pi * _MAINS * (self._sample + np.arange(count)) / self.rate
        return np.asarray(
            150 * self._blink.push(blinks.astype(float)) * self._from_eyes
            + muscle_and_noise * self._hiss.standard_normal((count, len(_SITES)))
            + np.outer(np.sin(phase), self._hum) * (self.rate > 2 * _MAINS)
        )

    def _pattern(self, task: str) -> Floats:
        if task not in self._patterns:
            random = np.random.default_rng([self._participant, zlib.crc32(task.encode()), 2])
            spread = _PERSONAL_SPREAD if task in _PATTERNS else _OTHER_TASK_SPREAD
            personal = spread * random.standard_normal(_AMPLITUDES.shape)
            self._patterns[task] = np.asarray(_PATTERNS.get(task, 0.0)) + personal
        return self._patterns[task]


class EegSignal:
    """The profile's electrodes, which must be among those that are simulated, or else all."""

    def __init__(self, instrument: Instrument, settings: SimulatorSettings) -> None:
        self.rate = instrument.rate or RATE
        seed = settings.seed + settings.day * _SEEDS_A_DAY
        self._simulator = EegSimulator(settings.participant, seed, self.rate)
        simulated = self._simulator.montage
        names = instrument.montage().names if instrument.has_channels else simulated.names
        self._electrodes = [simulated.index(name) for name in names]
        self.montage = Montage(tuple(simulated.channels[index] for index in self._electrodes))

    def read(self, times: Floats, efforts: Sequence[Effort]) -> Floats:
        labels = np.full(len(times), REST, dtype=object)
        for effort in efforts:
            labels[slice(*np.searchsorted(times, [effort.onset, effort.end]))] = effort.label
        return self._simulator.read(labels)[:, self._electrodes]


def simulate_eeg(
    events: Sequence[Event],
    duration: float,
    participant: int = 0,
    seed: int = 0,
    rate: float = RATE,
) -> Recording:
    """A run of `duration` seconds in which the participant follows the events."""
    simulator = EegSimulator(participant, seed, rate)
    silence = np.zeros((round(duration * rate), len(simulator.montage), 1))
    run = Recording(
        Kind.EEG,
        silence,
        rate,
        simulator.montage,
        MICROVOLT,
        tuple(events),
        origin=Origin.SIMULATED,
        name=f"simulated EEG {participant}-{seed}",
    )
    return dataclasses.replace(run, values=simulator.read(run.cues()))
