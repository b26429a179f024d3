"""The rules of time, and what else the pipeline relies on, as test methods."""

import dataclasses
import functools
import warnings
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from nirs_bci_core.chunk import Chunk
from nirs_bci_core.errors import NirsBciWarning
from nirs_bci_core.labels import REST
from nirs_bci_core.recording import Recording
from nirs_bci_decoder.contract.runs import TASKS, run_of
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.method import Step
from nirs_bci_decoder.methods import METHODS
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.model_file import load_model, save_model
from nirs_bci_decoder.pipeline.decoder import Decoder
from nirs_bci_decoder.preprocessing import PREPROCESSORS
from nirs_bci_decoder.scoring.activations import score_activations
from nirs_bci_decoder.status import Reason, Status
from nirs_bci_decoder.training import train

LONGEST_WARM_UP = 20.0


class MethodContract:
    """Subclass this under a name that pytest collects, and set what is to be tested.

    Attributes
    ----------
    method : str
        The method's name, as for `--method`.
    settings : mapping
        Its settings.
    steps : tuple of str
        The names of the preprocessing steps before it.
    """

    method: ClassVar[str] = "lda"
    settings: ClassVar[Mapping[str, Any]] = {}
    steps: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def trained_on(cls, run: Recording) -> Model:
        chosen = dict(cls.settings)
        if "task" in METHODS.create(cls.method).get_params():  # It detects only one.
            chosen.setdefault("task", TASKS[1])
        steps = [PREPROCESSORS.create(name) for name in cls.steps]
        return train([run], METHODS.create(cls.method, chosen), steps)

    @classmethod
    @functools.cache
    def model(cls) -> Model:
        return cls.trained_on(run_of(METHODS[cls.method].kind, 0, 5))

    @classmethod
    def fresh_run(cls) -> Recording:
        return run_of(METHODS[cls.method].kind, 1, 1)

    @classmethod
    @functools.cache
    def reference(cls) -> list[Step]:
        return _steps(Decoder(cls.model()), cls.fresh_run().chunks(10**6))

    def test_a_plain_response_is_detected_and_rest_is_not(self) -> None:
        run = self.fresh_run()
        timeline, cues = decode(self.model(), run).timeline(), run.cues(extend=6)
        assert ((timeline.labels == cues) & (cues != REST)).sum() > 2 * run.rate
        assert score_activations([timeline]).stuck < 50

    def test_every_step_has_a_known_label_and_evidence_for_each(self) -> None:
        labels = self.model().labels
        assert labels[0] == REST
        assert self.model().method.thresholds().shape == (len(labels),)
        for step in self.reference():
            assert step.label in labels
            assert step.evidence.shape == (len(labels),)
            assert not np.isinf(step.evidence).any()

    def test_just_rest_has_a_reason_and_a_resting_person_is_said_to_rest(self) -> None:
        for step in self.reference():
            assert isinstance(step.reason, Reason) if step.label == REST else not step.reason
        assert Status.REST in {step.status for step in self.reference()}

    def test_there_is_a_step_in_every_second_from_the_start(self) -> None:
        run, steps = self.fresh_run(), self.reference()
        gaps = np.diff([-1, *(step.sample for step in steps)])
        assert gaps.min() >= 1
        assert max(gaps.max(), len(run) - steps[-1].sample - 1) <= run.rate

    def test_warm_up_comes_first_and_ends_soon(self) -> None:
        steps = self.reference()
        warming = [step for step in steps if step.status is Status.WARMING_UP]
        assert warming
        assert warming[-1] is steps[len(warming) - 1]
        assert warming[-1].sample / self.fresh_run().rate <= LONGEST_WARM_UP

    def test_chunk_sizes_change_no_step(self) -> None:
        run, random = self.fresh_run(), np.random.default_rng(0)
        for largest in (1, 4, 15, 60):
            cuts = np.cumsum(random.integers(1, largest + 1, len(run)))
            edges = [0, *cuts[cuts < len(run)].tolist(), len(run)]
            chunks = (run.chunk(*each) for each in pairwise(edges))
            _assert_same(_steps(Decoder(self.model()), chunks), self.reference())

    def test_cutting_off_the_end_changes_no_earlier_step(self) -> None:
        run = self.fresh_run()
        for stop in np.random.default_rng(0).integers(len(run) // 5, len(run), 4).tolist():
            earlier = [step for step in self.reference() if step.sample < stop]
            _assert_same(Decoder(self.model()).push(run.chunk(0, stop)), earlier)

    def test_a_gap_a_backward_jump_or_a_new_stream_is_a_cold_start(self) -> None:
        run = self.fresh_run()
        while_on = next(step.sample for step in self.reference() if step.label != REST) + 1
        for jump, stream_id in ((round(run.rate), 0), (-5, 0), (0, 1)):
            start = while_on + jump
            after = run.chunk(start, min(len(run), start + round(25 * run.rate)))
            after = dataclasses.replace(after, stream_id=stream_id)
            decoder = Decoder(self.model())
            decoder.push(run.chunk(0, while_on))
            steps = decoder.push(after)
            assert steps[0].status is Status.WARMING_UP
            _assert_same(steps, Decoder(self.model()).push(after))

    def test_the_channels_offsets_change_no_step(self) -> None:
        run = self.fresh_run()
        offsets = np.random.default_rng(0).uniform(-500, 500, run.values.shape[1:])
        shifted = dataclasses.replace(run, values=run.values + offsets)
        _assert_same(_steps(Decoder(self.model()), shifted.chunks()), self.reference())

    def test_a_model_from_its_file_decodes_alike(self, tmp_path: Path) -> None:
        save_model(self.model(), tmp_path / "model.nbci")
        loaded = load_model(tmp_path / "model.nbci")
        assert loaded.method.get_params() == self.model().method.get_params()
        _assert_same(_steps(Decoder(loaded), self.fresh_run().chunks()), self.reference())

    def test_losing_every_channel_is_a_fault_and_decoding_recovers(self) -> None:
        run = self.fresh_run()
        lost = range(round(2 * run.rate), round(5 * run.rate))
        for value in (np.nan, np.inf):
            steps = _steps(Decoder(self.model()), _spoiled(run, np.s_[lost], value).chunks())
            assert {step.status for step in steps if step.sample in lost} == {Status.FAULT}
            assert np.isfinite(steps[-1].evidence).any()
            assert {step.label for step in steps} - {REST}

    def test_a_dead_channel_alone_does_not_hold_a_task_on(self) -> None:
        run = self.fresh_run()
        first = round(run.rate)
        for value in (np.nan, run.values[first, 2]):
            dead = _spoiled(run, np.s_[first:, 2], value)
            dead.usable[3 * first :, 2] = False  # The driver needs 2 s to call a channel flat.
            decoded = decode(self.model(), dead)
            assert len(decoded.rows) == len(self.reference())
            assert score_activations([decoded.timeline()]).stuck < 50

    def test_a_signal_that_stands_still_fires_nothing(self) -> None:
        still = _spoiled(self.fresh_run(), np.s_[:], 7.0)
        assert set(decode(self.model(), still).labels) == {REST}

    def test_training_on_a_flat_channel_nans_and_gaps_gives_a_working_model(self) -> None:
        run = _spoiled(run_of(METHODS[self.method].kind, 0, 5), np.s_[:, 2], 1.0)
        run = _spoiled(run, np.s_[300:310, 1], np.nan)
        rows = np.arange(len(run))
        # The second gap leaves a single sample on its own.
        run = dataclasses.replace(run, sample_numbers=rows + 99 * (rows >= 20) + 99 * (rows >= 21))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NirsBciWarning)
            decoded = decode(self.trained_on(run), self.fresh_run())
        assert np.isfinite(decoded.evidence[-1]).any()
        assert set(decoded.labels) - {REST}

    def test_fitting_leaves_the_settings_alone_and_a_clone_is_unfitted(self) -> None:
        from sklearn.base import clone

        for learner in (*self.model().preprocessors, self.model().method):
            copy = clone(learner)
            assert copy.get_params() == learner.get_params()
            assert learner.learned_state()
            assert not copy.learned_state()
            assert vars(learner).keys() == {*learner.get_params(), *learner.learned_state()}


def _steps(decoder: Decoder, chunks: Iterable[Chunk]) -> list[Step]:
    return [step for chunk in chunks for step in decoder.push(chunk)]


def _assert_same(steps: list[Step], expected: list[Step]) -> None:
    both = (steps, expected)
    made, wanted = ([(s.sample, s.label, s.status, s.reason) for s in each] for each in both)
    np.testing.assert_equal(made, wanted)
    evidence, expected_evidence = ([step.evidence for step in each] for each in both)
    np.testing.assert_allclose(evidence, expected_evidence, rtol=1e-6, atol=1e-7)


def _spoiled(run: Recording, where: Any, value: Any) -> Recording:
    """Some samples replaced, as a source that flags only non-finite values would give them."""
    values = run.values.copy()
    values[where] = value
    return dataclasses.replace(run, values=values, usable=np.isfinite(values).all(axis=2))
