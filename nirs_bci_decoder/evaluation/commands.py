"""Scoring what the pipeline commands, in any selection mode."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

from nirs_bci_core.labels import REST, commands_for
from nirs_bci_decoder.decoded import Decoded
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.evaluation.figures import activation_figures
from nirs_bci_decoder.held_out import HeldOut, scored_timelines
from nirs_bci_decoder.scoring.activations import Timeline, score_activations
from nirs_bci_decoder.scoring.judging import chance_timelines


@dataclass(frozen=True)
class CommandScore:
    """The commands that a model would have sent on some recordings.

    Attributes
    ----------
    mode : str
        The selection mode.
    given : dict of str to int
        How often each command began.
    outside_trials_per_minute : float
        Commands that began outside every trial's window, a minute of that time; NaN if there is
        no such time.
    figures, chance : dict of str to float, or None
        The figures by activation, where a trial asks for its task's command, and counts as rest
        if it has none. Only direct mode has them: a recording cannot react to a menu.
    """

    mode: str
    given: dict[str, int]
    outside_trials_per_minute: float
    figures: dict[str, float] | None = None
    chance: dict[str, float] | None = None


def score_commands(held_out: HeldOut, settings: DecoderSettings) -> CommandScore:
    """`settings` are those that the runs were decoded with."""
    timelines = scored_timelines(held_out.runs, held_out.stretches, Decoded.command_timeline)
    given = Counter(command for run in held_out.runs for command in _commands_begun(run))
    score = CommandScore(
        settings.mode, dict(sorted(given.items())), score_activations(timelines).false_per_minute
    )
    if settings.mode != "direct":
        return score
    commands = commands_for(held_out.labels, settings.commands)
    asked = [_asking_for_commands(timeline, commands) for timeline in timelines]
    figures, chance = activation_figures(asked), activation_figures(chance_timelines(asked))
    if not held_out.has_onsets:
        figures["delay"] = chance["delay"] = float("nan")
    return dataclasses.replace(score, figures=figures, chance=chance)


def _commands_begun(run: Decoded) -> list[str]:
    return [command for command, _ in groupby(run.command_timeline().labels) if command != REST]


def _asking_for_commands(timeline: Timeline, commands: Mapping[str, str]) -> Timeline:
    trials = tuple(
        dataclasses.replace(trial, label=command)
        for trial in timeline.trials
        if (command := commands.get(trial.label))
    )
    return dataclasses.replace(timeline, trials=trials)
