"""Visiting the flat's five places in order, beside the time with no BCI."""

import argparse
import statistics
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from flat_rig import Rig
from markdown_table import section

from nirs_bci_core.labels import NO_COMMAND, STOP
from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.pipeline.pipeline import RequestedCommand
from nirs_bci_decoder.selection.select import SelectMode
from nirs_bci_decoder.training import train
from nirs_bci_driver.formats import read_recording
from nirs_bci_driver.hemoglobin import to_hemoglobin
from nirs_bci_driver.simulator import Person, StandInSettings
from nirs_bci_sim.closed_loop import ClosedLoop
from nirs_bci_sim.flat.world import Pose, World, load_world

TIME_LIMIT = 300.0  # Seconds for each place.
NEAR = 0.5  # Metres from a place within which the robot must come to rest.
_LONGEST_WARM_UP = 60.0
_MOVE_TIME = DecoderSettings().menu_move_time
_TRAINING_RUNS = 2

# Takes what the person wants, lets some time pass, and gives the commands that began.
Chooser = Callable[[Rig, str], list[str]]


class Buttons:
    """No BCI: what is wanted is sent at once, for as long as a pick would be."""

    def __init__(self) -> None:
        self._command, self._until = NO_COMMAND, 0.0

    def __call__(self, rig: Rig, wanted: str) -> list[str]:
        now, begun = rig.physics.time, []
        if self._command and now >= self._until - 1e-6:
            self._command = NO_COMMAND
        elif wanted and not self._command:
            self._command, self._until, begun = wanted, now + _MOVE_TIME, [wanted]
        rig.hear(RequestedCommand(self._command))
        rig.run_until(now + 0.25)
        return begun


def by_thought(loop: ClosedLoop, rig: Rig, wanted: str) -> list[str]:
    loop.wanted = wanted
    assert isinstance(loop.pipeline.selection, SelectMode)
    loop.pipeline.selection.set_output_state(rig.output_state)
    begun = loop.step()
    rig.run_until(loop.now)
    rig.hear(loop.pipeline.request, loop.pipeline.decoding_id)
    return begun


@dataclass
class Visit:
    seconds: float
    is_reached: bool = False
    picks: int = 0
    wrong: int = 0  # Trips to another place.
    false_stops: int = 0
    collisions: int = 0
    faults: int = 0


class Tour:
    """One person's way round. Where a place is missed, the robot is carried there."""

    def __init__(self, world: World, choose: Chooser) -> None:
        self.rig, self._choose = Rig(world), choose
        self.visits = [self._visit(name, world.place(name)) for name in world.places]

    def _visit(self, name: str, place: Pose) -> Visit:
        rig, physics, visit = self.rig, self.rig.physics, Visit(TIME_LIMIT)
        self._wait_until_ready()
        began = physics.time
        collisions, faults = len(physics.collisions), rig.faults
        picked, picked_at, wanted = NO_COMMAND, began - TIME_LIMIT, NO_COMMAND
        while physics.time - began < TIME_LIMIT:
            if rig.output_state.goal_running:
                wanted = NO_COMMAND if picked == name else STOP
            elif self._is_still(picked_at):
                if physics.pose.distance_to(place) <= NEAR:
                    visit.seconds, visit.is_reached = physics.time - began, True
                    break
                wanted = name
            for picked in self._choose(rig, wanted):
                visit.picks += 1
                visit.wrong += picked not in (wanted, STOP)
                visit.false_stops += picked == STOP and wanted != STOP
                picked_at, wanted = physics.time, NO_COMMAND
        visit.collisions, visit.faults = len(physics.collisions) - collisions, rig.faults - faults
        if not visit.is_reached:
            rig.carry_to(place)
        return visit

    def _wait_until_ready(self) -> None:
        deadline = self.rig.physics.time + _LONGEST_WARM_UP
        while not self.rig.is_active and self.rig.physics.time < deadline:
            self._choose(self.rig, NO_COMMAND)

    def _is_still(self, picked_at: float) -> bool:
        physics = self.rig.physics
        return physics.time > picked_at + _MOVE_TIME and max(map(abs, physics.velocity)) < 0.01


def stand_in_tour(world: World, model: Model, person: Person, seed: int) -> Tour:
    settings = DecoderSettings(menu_items=tuple(world.places))
    loop = ClosedLoop(model, settings, person, StandInSettings(seed=seed))
    return Tour(world, partial(by_thought, loop))


def tour_seconds(visits: Sequence[Visit], places: int) -> float:
    return places * statistics.mean(visit.seconds for visit in visits)


def row(name: str, people: Sequence[Sequence[Visit]], places: int, no_bci: float) -> list[str]:
    """Shares and times are the median person's; counts are sums over everyone."""
    reached = [100 * statistics.mean(visit.is_reached for visit in each) for each in people]
    seconds = statistics.median(tour_seconds(each, places) for each in people)
    visits = [visit for each in people for visit in each]
    spread = f" ({min(reached):.0f}-{max(reached):.0f})" if len(people) > 1 else ""
    over = "over " if statistics.median(reached) < 100 else ""
    return [
        name,
        f"{statistics.median(reached):.0f}{spread}",
        f"{over}{seconds / 60:.1f}",
        f"{over}{seconds / no_bci:.1f}",
        f"{sum(visit.wrong for visit in visits)} of {sum(visit.picks for visit in visits)}",
        str(sum(visit.false_stops for visit in visits)),
        str(sum(visit.collisions for visit in visits)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds imagery")
    parser.add_argument("--tours", type=int, default=2, help="for each person")
    parser.add_argument("--picture", type=Path, help="draw a tour of the median person here")
    arguments = parser.parse_args()
    folders = sorted(arguments.data.glob("imagery/sub-*"))
    if not folders:
        parser.error(f"there is no imagery/sub-* in {arguments.data}")
    if arguments.tours < 1:
        parser.error("there must be at least one tour")
    world = load_world("flat")
    tours = {}
    for folder in folders:
        print(f"{folder.name} ...", file=sys.stderr)
        runs = [to_hemoglobin(read_recording(path)) for path in sorted(folder.glob("*.snirf"))]
        model, person = train(runs[:_TRAINING_RUNS]), Person.of(runs[_TRAINING_RUNS:])
        seeds = range(1, arguments.tours + 1)
        tours[folder.name] = [stand_in_tour(world, model, person, seed) for seed in seeds]
    report(world, tours, arguments.picture)


def report(world: World, tours: dict[str, list[Tour]], picture: Path | None) -> None:
    places, by_hand = len(world.places), Tour(world, Buttons()).visits
    people = {name: [visit for tour in own for visit in tour.visits] for name, own in tours.items()}
    no_bci = tour_seconds(by_hand, places)
    headings = ["Who", "Places reached, %", "Minutes", "Times no BCI"]
    headings += ["Wrong trips", "False stops", "Collisions"]
    faults = sum(visit.faults for own in people.values() for visit in own)
    note = (
        f"{len(people)} people: real signals, simulated behaviour and robot. Shares and times are "
        f"medians over people, with the range; counts are sums. A missed place counts as "
        f"{TIME_LIMIT / 60:g} min. Faults, after which the outputs were enabled again: {faults}."
    )
    groups = {"No BCI": [by_hand], "Everyone": list(people.values())}
    groups |= {name: [own] for name, own in people.items()}
    rows = [row(name, group, places, no_bci) for name, group in groups.items()]
    print(section("Five places in the flat", note, headings, rows))
    if picture:
        from flat_picture import draw

        everyone = [tour for own in tours.values() for tour in own]
        everyone.sort(key=lambda tour: tour_seconds(tour.visits, places))
        median = everyone[len(everyone) // 2]
        title = (
            f"The median tour: {tour_seconds(median.visits, places) / 60:.1f} min, against "
            f"{no_bci / 60:.1f} min with no BCI\nReal signals, simulated behaviour and robot"
        )
        draw(world, median.rig.track, title, picture)


if __name__ == "__main__":
    main()
