"""Every figure of an evaluation, named once for the terminal, JSON and reports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.evaluation.indices import time_indices
from nirs_bci_decoder.scoring.activations import Timeline, score_activations


@dataclass(frozen=True)
class Figure:
    key: str
    title: str
    unit: str
    group: str
    digits: int = 1

    @property
    def heading(self) -> str:
        return f"{self.title}, {self.unit}" if self.unit else self.title

    def text(self, value: float) -> str:
        return "-" if math.isnan(value) else f"{value:.{self.digits}f}"


FIGURES = (
    Figure("detected", "detected", "% of trials", "By activation"),
    Figure("wrong", "wrong command", "% of trials", "By activation"),
    Figure("false_per_minute", "false positives between trials", "per minute", "By activation", 2),
    Figure("delay", "median delay", "s", "By activation"),
    Figure("stuck", "stuck on", "% of rest", "By activation"),
    Figure("repeats", "activations", "per trial", "By activation", 2),
    Figure("correct_output", "correct output", "%", "By time"),
    Figure("incorrect_firing", "incorrect firing", "%", "By time"),
    Figure("delay_time", "delay", "%", "By time"),
    Figure("persistence_time", "persistence", "%", "By time"),
    Figure("no_reaction_time", "no reaction", "%", "By time"),
    Figure("missed_time", "missed", "%", "By time"),
    Figure("mean_delay", "mean delay", "s", "By time"),
    Figure("mean_persistence", "mean persistence", "s", "By time"),
    Figure("stability", "stability", "0 to 1", "By time", 2),
    Figure("no_reaction_trials", "no-reaction trials", "", "By time"),
    Figure("pc", "Pc (correct)", "%", "By decision"),
    Figure("pe", "Pe (wrong)", "%", "By decision"),
    Figure("rc", "Rc", "0 to 1", "By decision", 2),
)


def activation_figures(timelines: Sequence[Timeline]) -> dict[str, float]:
    activations = score_activations(timelines)
    return {
        "detected": activations.detected,
        "wrong": activations.wrong,
        "false_per_minute": activations.false_per_minute,
        "delay": activations.delay,
        "stuck": activations.stuck,
        "repeats": activations.repeats,
    }


def figures_of(
    timelines: Sequence[Timeline], confusion: Confusion, copies: int = 1
) -> dict[str, float]:
    """The value of each of `FIGURES`, from timelines that hold each trial `copies` times."""
    indices = time_indices(timelines)
    return {
        **activation_figures(timelines),
        **indices._asdict(),
        "no_reaction_trials": indices.no_reaction_trials / copies,
        "pc": confusion.pc,
        "pe": confusion.pe,
        "rc": confusion.rc,
    }
