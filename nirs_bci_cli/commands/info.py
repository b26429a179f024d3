"""`nirs-bci info`"""

import argparse
import dataclasses
import json
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nirs_bci_cli.inputs import add_input_arguments, read_files, trial_rules
from nirs_bci_core.errors import NirsBciWarning, printable
from nirs_bci_core.lights import lights_of
from nirs_bci_core.montage import Kind, listed
from nirs_bci_core.origin import Origin
from nirs_bci_core.recording import Event, Recording
from nirs_bci_core.study import visit_of
from nirs_bci_core.trials import apply_rules, make_trials
from nirs_bci_core.trials.bad_spans import spoiled_trials
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.model_file import is_model_file, load_model
from nirs_bci_decoder.training_data.provenance import people_of
from nirs_bci_driver.formats import FORMATS

EXAMPLES = ["nirs-bci info run-1.snirf", "nirs-bci info me.nbci --json"]

_MOST_LABELS = 20

Lines = Iterator[tuple[str, str]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a model, or recordings, bags or BIDS folders",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if len(arguments.files) == 1 and is_model_file(arguments.files[0]):
        model = load_model(arguments.files[0])
        facts, lines = _model_facts(model), _model_lines(model)
    else:
        facts, lines = _recordings(arguments)
    if arguments.json:
        print(json.dumps(facts, indent=1))
    else:
        for key, text in lines:
            print(f"{key:<12}{printable(text)}")


def _recordings(arguments: argparse.Namespace) -> tuple[dict[str, Any], Lines]:
    """The facts are those of the first run; if there are several, all stand under `runs`."""
    runs, rules = read_files(arguments.files, arguments), trial_rules(arguments)
    made = make_trials(runs, rules, arguments.label)
    with warnings.catch_warnings():  # It has all been said.
        warnings.simplefilter("ignore", NirsBciWarning)
        # Which labels are tasks is for the trials to show.
        shown = apply_rules(runs, dataclasses.replace(rules, tasks=(), leave_out=()))
    facts, lines = [], []
    for run, trained in zip(shown, made, strict=True):
        spoiled = spoiled_trials(trained)
        trials = [trial for trial in trained.trials if trial not in spoiled]
        tasks = sorted({trial.label for trial in trials})
        facts.append(_recording_facts(run) | {"tasks": tasks, "trials": _as_json(trials)})
        lines += [("Run", run.name)] * (len(runs) > 1)
        lines += [*_recording_lines(run), *_event_lines("Trials", trials)]
        if not all(trial.duration for trial in trials):
            lines.append(("", "training needs --task-duration SECONDS, or --pair START=END"))
    if len(runs) == 1:
        return facts[0], iter(lines)
    named = [{"file": run.name} | own for run, own in zip(runs, facts, strict=True)]
    return facts[0] | {"runs": named}, iter(lines)


def _as_json(events: Iterable[Event]) -> list[dict[str, Any]]:
    return [{"label": e.label, "onset": e.onset, "duration": e.duration} for e in events]


def _markers(recording: Recording) -> list[Event]:
    return [event for event in recording.events if not (event.is_bad_span or event.is_light)]


def _lights(recording: Recording) -> dict[str, Any]:
    lights = lights_of(recording)
    items = list(dict.fromkeys(light.item for light in lights))
    return {
        "count": len(lights),
        "questions": len({each.question for each in lights}),
        "items": items,
    }


def _recording_facts(recording: Recording) -> dict[str, Any]:
    montage = recording.montage
    return {
        "kind": recording.kind.value,
        "format": recording.metadata["format"],
        "simulated": recording.origin is Origin.SIMULATED,
        **visit_of(recording.metadata, recording.name)._asdict(),
        "channels": len(montage),
        "samples": len(recording),
        "rate": recording.rate,
        "duration": recording.duration,
        "unit": recording.unit,
        "wavelengths": montage.wavelengths,
        "channel_names": montage.names,
        "separations": [channel.separation for channel in montage.channels],
        "gaps": _gaps(recording),
        "events": _as_json(_markers(recording)),
        "lights": _lights(recording),
        "bad_spans": _as_json(recording.bad_spans),
        "unusable": [montage.names[i] for i in np.flatnonzero(~recording.usable.any(axis=0))],
    }


def _gaps(recording: Recording) -> list[dict[str, float]]:
    """From the last sample before each gap to the first after it."""
    return [
        {"start": float(recording.times[each.start - 1]), "end": float(recording.times[each.start])}
        for each in recording.segments()[1:]
    ]


def _recording_lines(recording: Recording) -> Lines:
    montage = recording.montage
    simulated = ", simulated" * (recording.origin is Origin.SIMULATED)
    yield "Format", FORMATS[recording.metadata["format"]] + simulated
    participant, session = visit_of(recording.metadata, recording.name)
    if participant:
        yield "Participant", participant + f", session {session}" * bool(session)
    yield "Kind", f"{recording.kind.value} [{recording.unit}]"
    if montage.wavelengths:
        yield "Wavelengths", ", ".join(f"{each:g}" for each in montage.wavelengths) + " nm"
    yield "Channels", f"{len(montage)}: {listed(montage.names)}"
    known = 1000 * montage.separations[np.isfinite(montage.separations)]
    if len(known):
        yield (
            "Distances",
            f"{_span(known, '.0f')} mm; {montage.is_short.sum()} short-separation channels",
        )
    elif recording.kind is not Kind.EEG:
        yield "Distances", "unknown"
    yield "Samples", f"{len(recording)} at {recording.rate:.6g} Hz, {recording.duration:.1f} s"
    if gaps := _gaps(recording):
        yield "Gaps", listed([f"{gap['start']:.1f} to {gap['end']:.1f} s" for gap in gaps], 4)
    if not recording.usable.all():
        spoilt = [montage.names[i] for i in np.flatnonzero(~recording.usable.all(axis=0))]
        yield "Unusable", f"{100 * np.mean(~recording.usable):.2g}% of values, in {listed(spoilt)}"
    if recording.bad_channels:
        yield "Marked bad", listed(recording.bad_channels)
    if spans := recording.bad_spans:
        yield "Bad spans", listed([f"{span.onset:.1f} to {span.end:.1f} s" for span in spans], 4)
    if (lights := _lights(recording))["count"]:
        items = listed(lights["items"])
        yield "Lights", f"{lights['count']} in {lights['questions']} question(s), of {items}"
    yield from _event_lines("Events", _markers(recording))


def _event_lines(title: str, events: Sequence[Event]) -> Lines:
    yield title, str(len(events) or "none")
    counts = Counter(event.label for event in events)
    for label, count in counts.most_common(_MOST_LABELS):
        durations = [event.duration for event in events if event.label == label]
        length = f"{_span(durations, '.4g')} s" if any(durations) else "unknown duration"
        yield "", f"{label}: {count} of {length}"
    if len(counts) > _MOST_LABELS:
        yield "", f"and {len(counts) - _MOST_LABELS} more labels"


def _span(values: Any, style: str) -> str:
    return " to ".join(dict.fromkeys(format(each, style) for each in (min(values), max(values))))


def _model_facts(model: Model) -> dict[str, Any]:
    signature = model.signature
    return {
        "kind": "model",
        "method": model.method.name,
        "settings": model.method.get_params(),
        "preprocessing": [step.name for step in model.preprocessors],
        "labels": model.labels,
        "input": signature.kind.value,
        "channels": len(signature.channels),
        "channel_names": signature.channels,
        "rate": signature.rate,
        "unit": signature.unit,
        "simulated": model.simulated,
        "participants": people_of(model.trained_on),
        "trained_on": [run.name for run in model.trained_on],
        "verdict": model.verdict and dataclasses.asdict(model.verdict),
    }


def _model_lines(model: Model) -> Lines:
    signature = model.signature
    yield "Model", ", then ".join(each.name for each in (*model.preprocessors, model.method))
    yield "Labels", ", ".join(model.labels)
    yield "Input", f"{signature.kind.value} [{signature.unit}] at {signature.rate:.6g} Hz"
    yield "Channels", f"{len(signature.channels)}: {listed(signature.channels)}"
    if people := people_of(model.trained_on):
        yield "Participant", listed(people)
    runs = [run.name + " (simulated)" * run.simulated for run in model.trained_on]
    yield "Trained on", listed(runs)
    for number, line in enumerate(model.verdict.lines() if model.verdict else []):
        yield "" if number else "Verdict", line.removeprefix("Verdict:").strip()
