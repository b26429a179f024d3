"""Nakayama, Horita and Hirano's network on the spectra of orthogonal components of EEG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nirs_bci_core.arrays import Bools, Floats, Ints
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.labels import REST
from nirs_bci_core.montage import Kind, listed
from nirs_bci_core.recording import Recording, task_names
from nirs_bci_core.settings import setting
from nirs_bci_decoder.classifiers.network import Network
from nirs_bci_decoder.method import Method, Step
from nirs_bci_decoder.methods.input_channels import selected_channels
from nirs_bci_decoder.methods.pictures import Curve, Panel, Picture
from nirs_bci_decoder.preprocessing.gram_schmidt import circular_order, gram_schmidt_weights
from nirs_bci_decoder.status import POOR_SIGNAL, REJECTED, WARMING_UP, Reason, Status

# The logarithm makes the FFT's scale matter, so every rate gets the scale of the paper's.
_PAPER_RATE = 250.0
NOT_ORTHOGONALISED = -1
# How many channel orders each variant takes.
_ORDERS = {"plain": 0, "one-order": 1, "single-network": 2, "double-network": 2}
_SEARCH_FOLDS = 3
_FRAMES_PER_WINDOW = 4  # How densely the training frames overlap.
# A frame may have this share outside its cue, or with a channel unusable.
_TOLERANCE = 0.02
_REST_LEADS = Reason("rest leads", Status.REST)


def band_edges(samples: int, rate: float, bands: int, highest: float) -> Ints:
    """The FFT bins at which bands of equal width begin, from 0 Hz, and at which the last ends."""
    bins = min(round(highest * samples / rate), samples // 2)
    if bins < 2 * bands:
        raise NirsBciError(
            f"{bands} bands are too many for a frame with {bins} frequencies; "
            "--set fewer bands, a longer window or a larger highest_frequency"
        )
    edges: Ints = np.linspace(0, bins, bands + 1).round().astype(int)
    return edges


def band_amplitudes(frame: Floats, rate: float, edges: Ints, firsts: Sequence[int]) -> Floats:
    """Orders by channels by bands, from samples by channels.

    Each order begins at a channel in `firsts`. Both transforms are linear, so one FFT serves all.
    """
    signals = frame - frame.mean(axis=0)
    spectra = np.fft.rfft(signals, axis=0)[: edges[-1]] * (_PAPER_RATE / rate)
    products = signals.T @ signals
    sums = []
    for first in firsts:
        components = spectra
        if first != NOT_ORTHOGONALISED:
            components = spectra @ gram_schmidt_weights(
                products, circular_order(len(products), first)
            )
        sums.append(np.add.reduceat(np.abs(components), edges[:-1]).T)
    means: Floats = np.array(sums) / np.diff(edges)
    return means


def normalised(amplitudes: Floats, kind: str) -> Floats:
    """Each order's channels and bands as one row from 0 to 1, on a "log" or a "linear" scale."""
    rows = amplitudes.reshape(len(amplitudes), -1)
    above = rows - rows.min(axis=1, keepdims=True)
    if kind == "log":
        above = np.log1p(above)  # The paper's log(x - min) is singular at the minimum.
    largest = above.max(axis=1, keepdims=True)
    scaled: Floats = above / np.where(largest > 0, largest, 1)
    return scaled


@dataclass(eq=False)
class EegMlp(Method):
    """For EEG: a network on the spectra of orthogonalised channels, which may decline to answer.

    The evidence is the networks' mean output.

    Attributes
    ----------
    rate_, length_ : float, int
        Samples a second, and in a frame.
    edges_ : int array
        Where the bands begin and end in the spectrum.
    channels_ : int array
        The input channels, as indices of the montage.
    firsts_, first_channels_ : sequence
        The channel that begins each Gram-Schmidt order, by number and by name.
    networks_ : list of tuple
        Each network's weights.
    """

    name = "eeg-mlp"
    kind = Kind.EEG

    variant: str = setting(
        "one-order",
        "No Gram-Schmidt, one channel order, or two orders in one network or in two.",
        choices=_ORDERS,
    )
    first_channels: tuple[str, ...] = setting(
        (), "The channel that begins each circular order; searched for if none is named."
    )
    channels: tuple[str, ...] = setting((), "The channels to use, in order; all if none is named.")
    window: float = setting(10.0, "Seconds in a frame.", minimum=0.5, maximum=30)
    step: float = setting(0.5, "Seconds between decisions.", minimum=0.05, maximum=1)
    bands: int = setting(10, "FFT bands of equal width for each channel.", minimum=1, maximum=200)
    highest_frequency: float = setting(125.0, "Where the last band ends, in Hz.", above=0)
    normalisation: str = setting("log", "The scale of the inputs.", choices=("log", "linear"))
    hidden_units: int = setting(20, "The size of the tanh layer.", minimum=1, maximum=1000)
    learning_rate: float = setting(0.02, "Of back-propagation.", above=0, maximum=1)
    epochs: int = setting(1000, "Passes over the training frames.", minimum=1)
    noise: float = setting(0.0, "The bound of the noise on training inputs.", minimum=0, maximum=1)
    threshold: float = setting(0.7, "Reject unless an output reaches this.", minimum=0, maximum=1)
    seed: int = setting(0, "Seeds the weights and the noise.", minimum=0, maximum=2**32 - 1)

    @property
    def order_count(self) -> int:
        return _ORDERS[self.variant]

    def fit(self, recordings: Sequence[Recording]) -> "EegMlp":
        self.labels_ = (REST, *task_names(recordings))
        self.rate_ = recordings[0].rate
        self.length_ = round(self.window * self.rate_)
        self.edges_ = band_edges(self.length_, self.rate_, self.bands, self.highest_frequency)
        self.channels_ = selected_channels(recordings, self.channels)
        names = [recordings[0].montage.names[index] for index in self.channels_]
        self.firsts_ = self._chosen_orders(recordings, names)
        self.first_channels_ = tuple(names[first] for first in self.firsts_[: self.order_count])
        hop = max(1, self.length_ // _FRAMES_PER_WINDOW)
        inputs, classes = self._training_set(recordings, self.firsts_, hop)
        if self.variant == "single-network":
            networks = [self._trained(np.concatenate(inputs), np.tile(classes, 2), self.noise)] * 2
        else:
            networks = [self._trained(rows, classes, self.noise) for rows in inputs]
        self.networks_ = [tuple(network) for network in networks]
        return self

    def start(self) -> "_EegMlpStream":
        return _EegMlpStream(self)

    def thresholds(self) -> Floats:
        return np.full(len(self.labels_), self.threshold)

    def pictures(self, run: Recording) -> list[Picture]:
        by_cue: dict[str, list[Floats]] = {}
        for frame, cue in self._sound_frames(run, hop=self.length_):
            by_cue.setdefault(cue, []).append(self.inputs(frame, self.firsts_)[0])
        numbers = 1 + np.arange(len(self.channels_) * self.bands)
        curves = tuple(Curve(cue, numbers, np.mean(rows, axis=0)) for cue, rows in by_cue.items())
        names = listed([run.montage.names[index] for index in self.channels_])
        caption = f"The mean under each cue. {self.bands} bands for each of {names} in turn."
        panel = Panel("Normalised amplitude", curves)
        return [Picture("The network's inputs", caption, "Input", (panel,))] if curves else []

    def _sound_frames(self, run: Recording, hop: int) -> Iterator[tuple[Floats, str]]:
        for rows, cue in _frames_of_one_cue(run, self.length_, hop):
            frame = run.values[rows, :, 0][:, self.channels_]
            if _is_usable(frame, run.usable[rows][:, self.channels_]):
                yield frame, cue

    def inputs(self, frame: Floats, firsts: Sequence[int]) -> Floats:
        """A row for each order, from samples by the selected channels."""
        amplitudes = band_amplitudes(frame, self.rate_, self.edges_, firsts)
        return normalised(amplitudes, self.normalisation)

    def _chosen_orders(self, recordings: Sequence[Recording], names: list[str]) -> list[int]:
        count = self.order_count
        if self.first_channels and len(self.first_channels) != count:
            raise NirsBciError(
                f"the variant {self.variant} takes {count} first_channels, "
                f"not {len(self.first_channels)}"
            )
        if unknown := [name for name in self.first_channels if name not in names]:
            raise NirsBciError(f"first_channels: '{unknown[0]}' is not one of {', '.join(names)}")
        if count > len(names):
            raise NirsBciError("two orders need two channels; --set variant=one-order")
        if count == 0:
            return [NOT_ORTHOGONALISED]
        named = [names.index(name) for name in self.first_channels]
        return named or self._ranked_orders(recordings)[:count]

    def _ranked_orders(self, recordings: Sequence[Recording]) -> list[int]:
        """Every circular shift, best first, by its squared error on held-out training frames.

        These do not overlap, and each fold is a stretch of each label's time. As in the paper, the
        orders are compared without noise.
        """
        firsts = range(len(self.channels_))
        inputs, classes = self._training_set(recordings, firsts, hop=self.length_)
        folds = np.full(len(classes), -1)  # A label's only frame is never held out.
        for number in np.flatnonzero(np.bincount(classes) > 1):
            members = np.flatnonzero(classes == number)
            folds[members] = np.arange(len(members)) * _SEARCH_FOLDS // len(members)
        targets, errors = np.eye(len(self.labels_))[classes], np.zeros(len(firsts))
        for held in (folds == fold for fold in np.unique(folds[folds >= 0])):
            for first, rows in enumerate(inputs):
                network = self._trained(rows[~held], classes[~held], 0.0, share_of_epochs=0.25)
                errors[first] += np.square(network.outputs(rows[held]) - targets[held]).sum()
        return [int(first) for first in errors.argsort(kind="stable")]

    def _trained(
        self, inputs: Floats, classes: Ints, noise: float, share_of_epochs: float = 1.0
    ) -> Network:
        from nirs_bci_decoder.classifiers.rejecting_mlp import RejectingMLP

        learner = RejectingMLP(
            self.hidden_units,
            learning_rate=self.learning_rate,
            n_epochs=max(1, round(share_of_epochs * self.epochs)),
            noise=noise,
            random_state=self.seed,
        )
        return learner.fit(inputs, classes).network_

    def _training_set(
        self, recordings: Sequence[Recording], firsts: Sequence[int], hop: int
    ) -> tuple[Floats, Ints]:
        """Orders by frames by inputs, and the number of each frame's label."""
        inputs, classes = [], []
        for run in recordings:
            for frame, cue in self._sound_frames(run, hop):
                inputs.append(self.inputs(frame, firsts))
                classes.append(self.labels_.index(cue))
        if missing := [name for number, name in enumerate(self.labels_) if number not in classes]:
            raise NirsBciError(
                f"no stretch of '{missing[0]}' with a good signal fills a frame of {self.window:g} "
                "s; record longer trials and rests, or shorten it with --set window=SECONDS"
            )
        return np.stack(inputs, axis=1), np.array(classes)


def _frames_of_one_cue(run: Recording, length: int, hop: int) -> Iterator[tuple[slice, str]]:
    all_cues = run.cues()
    for segment in run.segments():
        cues = all_cues[segment]
        changes = np.flatnonzero(cues[1:] != cues[:-1]) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(cues)]):
            earliest = max(length, start + round((1 - _TOLERANCE) * length))
            for end in reversed(range(stop, earliest - 1, -hop)):
                yield slice(segment.start + end - length, segment.start + end), cues[start]


def _is_usable(frame: Floats, usable: Bools) -> bool:
    """The inputs are scaled together, so one dead channel would change them all."""
    is_live = usable[1:] & (frame[1:] != frame[:-1])
    # A coarse converter repeats values, but not most of them.
    return bool(usable.mean(axis=0).min() >= 1 - _TOLERANCE and is_live.mean(axis=0).min() > 0.25)


class _EegMlpStream:
    def __init__(self, method: EegMlp) -> None:
        self._method = method
        self._networks = [Network(*arrays) for arrays in method.networks_]
        self._hop = max(1, int(method.step * method.rate_))
        # The newest frame, as a ring.
        self._values = np.zeros((method.length_, len(method.channels_)))
        self._usable = np.zeros(self._values.shape, bool)
        self._seen = 0

    def push(self, values: Floats, usable: Bools) -> list[Step]:
        length, channels = self._method.length_, self._method.channels_
        steps, start = [], 0
        while start < len(values):
            # Counted so that a decision falls on the sample that fills the first frame.
            until_due = (length - self._seen - 1) % self._hop + 1
            count = min(until_due, len(values) - start, length)
            ring = (self._seen + np.arange(count)) % length
            self._values[ring] = values[start : start + count, channels, 0]
            self._usable[ring] = usable[start : start + count, channels]
            self._seen += count
            start += count
            if count == until_due:
                steps.append(self._decide())
        return steps

    def _decide(self) -> Step:
        method, sample = self._method, self._seen - 1
        unknown = np.full(len(method.labels_), np.nan)
        if self._seen < method.length_:
            return Step(sample, REST, unknown, WARMING_UP)
        frame, usable = (
            np.roll(ring, -self._seen, axis=0) for ring in (self._values, self._usable)
        )
        if not _is_usable(frame, usable):
            return Step(sample, REST, unknown, POOR_SIGNAL)
        pairs = zip(self._networks, method.inputs(frame, method.firsts_), strict=True)
        outputs = np.mean([network.outputs(inputs) for network, inputs in pairs], axis=0)
        winner = int(outputs.argmax())
        if not outputs[winner] >= method.threshold:
            return Step(sample, REST, outputs, REJECTED)
        return Step(sample, method.labels_[winner], outputs, "" if winner else _REST_LEADS)
