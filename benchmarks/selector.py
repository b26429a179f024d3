"""The selector beyond its usual day: other users, a worsening cap, long idling, and its load."""

import argparse
import dataclasses
import resource
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markdown_table import section

from nirs_bci_core.recording import Recording
from nirs_bci_decoder.choosing.replay import lights_around, replay
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.decoding import decode
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.selection.select import SelectMode
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import Person, StandInSettings
from nirs_bci_sim.closed_loop import ClosedLoop

_TRAINING_RUNS = 2
_BAD_CHANNELS, _OPTICAL_DENSITY = [3, 11, 17], 0.03
_IDLE_HOURS, _LOAD_HOURS, _LOAD_CHANNELS = 3, 8, 100
_AWAKE = DecoderSettings(sleep_after=0)


def _clean(light: Recording) -> Recording:
    return to_hemoglobin(light)


def _noisy(light: Recording) -> Recording:
    values = light.values.copy()
    noise = np.random.default_rng(0).normal(0, _OPTICAL_DENSITY, values[:, _BAD_CHANNELS].shape)
    values[:, _BAD_CHANNELS] *= 10**noise
    return to_hemoglobin(dataclasses.replace(light, values=values))


def _dead(light: Recording) -> Recording:
    return to_hemoglobin(light).with_bad_channels(light.montage.names[n] for n in _BAD_CHANNELS)


def _waves(light: Recording) -> Recording:
    """1 µM of HbO for 5 s on all channels, about once a minute."""
    run, random = to_hemoglobin(light), np.random.default_rng(0)
    starts = [minute + random.uniform(0, 30) for minute in range(0, int(run.duration), 60)]
    waves = np.sin(np.pi * np.clip((run.times[:, None] - starts) / 5, 0, 1)).sum(axis=1)
    return dataclasses.replace(run, values=run.values + waves[:, None, None] * [1, 0])


class _Case(NamedTuple):
    cap: Callable[[Recording], Recording] = _clean
    settings: DecoderSettings = _AWAKE
    behaviour: StandInSettings = StandInSettings()


_CASES = {
    "A good cap": _Case(),
    "0.03 OD of noise on 3 channels": _Case(_noisy),
    "3 dead channels": _Case(_dead),
    "A wave on all channels each minute": _Case(_waves),
    "Efforts 1 s later": _Case(behaviour=StandInSettings(reaction_time=1.8)),
    "12 items": _Case(settings=dataclasses.replace(_AWAKE, menu_items=tuple("abcdefghijkl"))),
}


def _people(folder: Path) -> Iterator[tuple[Model, list[Recording]]]:
    """Each person's model, and the light of the runs that it has not seen."""
    for person in sorted(folder.glob("sub-*")):
        runs = [read_recording(path) for path in sorted(person.glob("*.snirf"))]
        yield train([to_hemoglobin(run) for run in runs[:_TRAINING_RUNS]]), runs[_TRAINING_RUNS:]


def _play(loop: ClosedLoop, seconds: float, wishes: int | None = None) -> list[bool]:
    """Whether each pick was wanted. The stand-in has so many wishes, or ever more."""
    random, picks = np.random.default_rng(round(loop.now)), list[bool]()
    end, next_wish = loop.now + seconds, loop.now
    while loop.now < end and (not wishes or len(picks) < wishes):
        if wishes != 0 and not loop.wanted and loop.now >= next_wish:
            loop.wanted = loop.choices[random.integers(len(loop.choices))]
        for command in loop.step():
            picks.append(command == loop.wanted)
            loop.wanted, next_wish = "", loop.now + random.uniform(0, 10)
    loop.wanted = ""
    return picks


def _mode(loop: ClosedLoop) -> SelectMode:
    assert isinstance(loop.pipeline.selection, SelectMode)
    return loop.pipeline.selection


def cap(data: Path) -> str:
    counts = {name: np.zeros(6) for name in _CASES}
    for model, lights in _people(data):
        responses = Person.of([_clean(light) for light in lights]).responses
        for name, (damage, settings, behaviour) in _CASES.items():
            person = Person.of([damage(light) for light in lights])
            person = dataclasses.replace(person, responses=responses)
            busy, idle = (ClosedLoop(model, settings, person, behaviour) for _ in range(2))
            picks, unwanted = _play(busy, person.duration), _play(idle, person.duration, 0)
            named = np.isin(_BAD_CHANNELS, _mode(busy).selector.trouble.discounted).sum()
            counts[name] += [person.duration, sum(picks), len(picks), len(unwanted), named, 3]
    rows = [
        [
            name,
            f"{60 * right / seconds:.2f}",
            f"{100 - 100 * right / picks:.1f}",
            f"{3600 * idle / seconds:.1f}",
            f"{named:.0f} of {of:.0f}",
        ]
        for name, (seconds, right, picks, idle, named, of) in counts.items()
    ]
    headings = ["", "Right picks a minute", "Wrong, %", "Picks an idle hour", "The 3 are named"]
    return section("A day's cap", "Real signals, simulated behaviour.", headings, rows)


def stop(data: Path) -> str:
    """Each real effort is taken for a try to stop, with and without the screen for noise."""
    counts = {name: np.zeros(3, int) for name in list(_CASES)[:4]}
    for model, (light, *_) in _people(data):
        settings = DecoderSettings(mode="direct", commands={model.labels[1]: "stop"})
        for name, count in counts.items():
            run = _CASES[name].cap(light)
            count[2] += len(run.trials)
            for column, each in enumerate((model, dataclasses.replace(model, responses=None))):
                decoded = decode(each, run, settings=settings)
                times = decoded.times[decoded.commands == "stop"]
                count[column] += sum(
                    any((times > t.onset) & (times < t.end + 6)) for t in run.trials
                )
    rows = [[name, *map(str, count)] for name, count in counts.items()]
    headings = ["", "Stops", "Stops without the screen", "Tries"]
    return section("The mental stop", "Real efforts.", headings, rows)


def idling(data: Path) -> str:
    right, after_last = np.zeros(3, int), []
    for model, lights in _people(data):
        third, fourth = map(to_hemoglobin, lights)
        loop = ClosedLoop(model, _AWAKE, Person.of([third]))
        _play(loop, 3600 * _IDLE_HOURS, 0)
        questions, wanted = lights_around(fourth)
        right[2] += len(wanted)
        for column, profile in enumerate((model.responses, _mode(loop).selector.learned())):
            assert profile
            picks = replay(profile, fourth, questions).picks
            right[column] += sum(pick.item == wanted[pick.question] for pick in picks)
        loop = ClosedLoop(model, _AWAKE, Person.of([third, fourth]))
        for _ in range(10):
            if len(_play(loop, 300, 2)) == 2:
                after_last.append(bool(_play(loop, 60, 0)))
    rows = [
        ["Right answers before idling", f"{right[0]} of {right[2]}"],
        [f"The same after {_IDLE_HOURS} idle hours", f"{right[1]} of {right[2]}"],
        ["A pick in the minute after the last wish", f"{sum(after_last)} of {len(after_last)}"],
    ]
    return section("Idling", "Real signals, simulated behaviour.", ["", ""], rows)


def load(data: Path) -> str:
    """One person's channels, repeated with noise of their own until there are enough."""
    random, runs = np.random.default_rng(0), []
    for path in sorted(min(data.glob("sub-*")).glob("*.snirf")):
        run = to_hemoglobin(read_recording(path))
        columns = np.arange(_LOAD_CHANNELS) % len(run.montage)
        channels = tuple(
            dataclasses.replace(run.montage.channels[column], name=f"S{number}_D{number}")
            for number, column in enumerate(columns, 1)
        )
        values = run.values[:, columns] + random.normal(0, 0.05, (len(run), _LOAD_CHANNELS, 2))
        montage, usable = (
            dataclasses.replace(run.montage, channels=channels),
            run.usable[:, columns],
        )
        runs.append(dataclasses.replace(run, values=values, usable=usable, montage=montage))
    loop = ClosedLoop(train(runs[:_TRAINING_RUNS]), _AWAKE, Person.of(runs[_TRAINING_RUNS:]))
    rows = []
    for hour in range(1, _LOAD_HOURS + 1):
        began = time.process_time()
        picks = _play(loop, 3600)
        speed = 3600 / (time.process_time() - began)
        memory = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
        rows.append([f"{hour}", f"{speed:.0f}", f"{memory / 2**20:.0f}", f"{len(picks)}"])
    note = f"{_LOAD_CHANNELS} channels, with learning; the whole pipeline and the stand-in."
    return section("Load", note, ["Hour", "Times real time", "Memory, MB", "Picks"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (cap, stop, idling, load)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds imagery")
    parser.add_argument("--only", choices=list(parts))
    arguments = parser.parse_args()
    if not any((data := arguments.data / "imagery").glob("sub-*")):
        parser.error("there is no imagery/sub-* in that folder")
    for name in [arguments.only] if arguments.only else parts:
        print(parts[name](data), flush=True)


if __name__ == "__main__":
    main()
