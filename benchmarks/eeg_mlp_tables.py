"""The tables of Nakayama, Horita and Hirano's EEG paper, beside ours.

Run by itself, it prints the paper's table from the paper's own data, eegdata.mat.
"""

import argparse
import dataclasses
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import claim, section, spread

from nirs_bci_core.errors import NirsBciError, NirsBciWarning
from nirs_bci_core.labels import REST
from nirs_bci_core.process import use_one_thread
from nirs_bci_core.recording import Event, Recording
from nirs_bci_decoder.evaluation import cross_validate, evaluate_model
from nirs_bci_decoder.evaluation.confusion import Confusion
from nirs_bci_decoder.methods.eeg_mlp import EegMlp
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import ReadOptions, read_recording

# The settings of each variant, and the paper's Pc and Pe.
VARIANTS: dict[str, tuple[dict[str, Any], tuple[int, int]]] = {
    "Plain": ({"variant": "plain", "noise": 0.0}, (70, 10)),
    "Best order": ({"noise": 0.0}, (78, 8)),
    "Best order, noise 0.1": ({"noise": 0.1}, (88, 4)),
    "Best order, noise 0.05": ({"noise": 0.05}, (84, 2)),
    "Best order, linear": ({"noise": 0.0, "normalisation": "linear"}, (62, 14)),
    "Single network": ({"variant": "single-network", "noise": 0.0}, (66, 8)),
    "Single network, noise 0.1": ({"variant": "single-network", "noise": 0.1}, (76, 6)),
    "Single network, noise 0.05": ({"variant": "single-network", "noise": 0.05}, (78, 8)),
    "Double network": ({"variant": "double-network", "noise": 0.0}, (72, 2)),
    "Double network, noise 0.1": ({"variant": "double-network", "noise": 0.1}, (82, 2)),
    "Double network, noise 0.05": ({"variant": "double-network", "noise": 0.05}, (72, 4)),
}
# The paper's claims: the variant that does better, the one it beats, and the figure.
CLAIMS = {
    "Gram-Schmidt raises Pc": ("Best order", "Plain", "pc"),
    "Input noise raises Pc": ("Best order, noise 0.1", "Best order", "pc"),
    "Logarithmic normalisation beats linear in Pc": ("Best order", "Best order, linear", "pc"),
    "A double network lowers Pe": ("Double network", "Best order", "pe"),
}
TESTED_SETS = 5
_PAPER_SITES = ("C3", "C4", "P3", "P4", "O1", "O2")

TrialSet = Sequence[Recording]  # One trial of each task.
Scores = Mapping[str, Confusion]  # By variant.


def tables(seeds: int, data: Path | None) -> Iterator[str]:
    pairs = sorted(data.glob("eeg/*_rest.edf")) if data else []
    if pairs:
        yield _table(
            "eeg-mlp: rest and subtraction (real)",
            f"{len(pairs)} people, at the paper's six scalp sites, split by time into five folds, "
            "with a decision each second. Each class is one file, so drift between the files "
            "counts as skill. The paper's figures are for five tasks.",
            [_split_by_time(path) for path in pairs],
        )


def eegdata_table(path: Path, subject: str | None, seeds: int, **settings: Any) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*gaps? in the samples", NirsBciWarning)
        recording = read_recording(path, ReadOptions(subject=subject))
    trials: dict[str, list[Recording]] = {}
    for event in recording.events:
        trials.setdefault(event.label, []).append(recording.between(event.onset, event.end))
    sets = list(zip(*trials.values(), strict=False))
    if len(sets) < 3:
        raise NirsBciError(f"{path}: at least 3 trials of each task are needed, not {len(sets)}")
    return _table(
        f"eeg-mlp: subject {recording.metadata.get('subject', '?')} of {path.name}",
        f"{len(sets) - 1} trials of each task train and another tests, "
        f"{min(TESTED_SETS, len(sets))} times over, from {seeds} seeds. The orders are chosen on "
        "the training trials alone; the paper's are the best on its test trials.",
        [paper_scores(sets, seed, **settings) for seed in range(seeds)],
    )


def paper_scores(sets: Sequence[TrialSet], seed: int, **settings: Any) -> Scores:
    """Each of five sets, spread over the sessions, is tested by networks trained on all others."""
    folds: dict[str, list[Confusion]] = {name: [] for name in VARIANTS}
    for tested in np.unique(np.linspace(0, len(sets) - 1, TESTED_SETS).round().astype(int)):
        training = [trial for number, each in enumerate(sets) if number != tested for trial in each]
        best: dict[str, tuple[str, ...]] = {}  # The search is the same for all variants.
        for name, (changes, _) in VARIANTS.items():
            method = EegMlp(seed=seed, **settings, **changes)
            if method.normalisation not in best:
                search = dataclasses.replace(method, variant="double-network")
                best[method.normalisation] = train(training, search).method.learned_state()[
                    "first_channels_"
                ]
            method.first_channels = best[method.normalisation][: method.order_count]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NirsBciWarning)  # Of trials as short as a frame.
                folds[name].append(evaluate_model(train(training, method), sets[tested]).confusion)
    return {name: _pooled(confusions) for name, confusions in folds.items()}


def _pooled(confusions: Sequence[Confusion]) -> Confusion:
    return Confusion(confusions[0].labels, np.sum([each.counts for each in confusions], axis=0))


def _split_by_time(rest: Path) -> Scores:
    files = {REST: rest, "subtraction": rest.with_name(rest.name.replace("rest", "arithmetic"))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NirsBciWarning)  # The table's note says it.
        runs = [_labelled(read_recording(path), label) for label, path in files.items()]
        return {
            name: cross_validate(
                runs, EegMlp(channels=_PAPER_SITES, step=1.0, **changes), split="time"
            ).confusion
            for name, (changes, _) in VARIANTS.items()
        }


def _labelled(run: Recording, label: str) -> Recording:
    return dataclasses.replace(run, events=(Event(0.0, run.duration, label),))


def _table(title: str, note: str, scores: Sequence[Scores]) -> str:
    rows = []
    for name, (_, (pc, pe)) in VARIANTS.items():
        confusions = [each[name] for each in scores]
        rows.append(
            [
                name,
                spread(each.pc for each in confusions),
                spread(each.pe for each in confusions),
                spread((each.rc for each in confusions), 3),
                f"{np.mean([each.by_chance().pc for each in confusions]):.1f}",
                f"{pc} / {pe} / {pc / (pc + pe):.3f}",
            ]
        )
    always_rest = np.mean([each["Plain"].always_rest().pc for each in scores])
    return (
        section(
            title,
            f"{note} Always rest scores a Pc of {always_rest:.1f}%.",
            ["Variant", "Pc %", "Pe %", "Rc", "Chance Pc %", "Paper (real): Pc / Pe / Rc"],
            rows,
        )
        + "\n"
        + "".join(_claims(scores))
    )


def _claims(scores: Sequence[Scores]) -> Iterator[str]:
    for words, (better, worse, figure) in CLAIMS.items():
        changes = np.array([getattr(s[better], figure) - getattr(s[worse], figure) for s in scores])
        changes = changes.round(6)  # Or a rounding error would make a tie a gain.
        yield claim(words, changes if figure == "pc" else -changes)


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("eegdata", type=Path, help="Keirn and Aunon's eegdata.mat")
    parser.add_argument("--subject", help="the subject to take from it")
    parser.add_argument("--seeds", type=int, default=3, help="repetitions with other weights (3)")
    parser.add_argument("--epochs", type=int, default=EegMlp.epochs, help="of each network")
    arguments = parser.parse_args(words)
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    use_one_thread()
    try:
        chosen = arguments.eegdata, arguments.subject, arguments.seeds
        print(eegdata_table(*chosen, epochs=arguments.epochs))
    except NirsBciError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
