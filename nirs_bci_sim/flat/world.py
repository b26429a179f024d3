"""A world file: walls, furniture and named places. Metres and radians, in the frame `map`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.resources import find_config
from nirs_bci_core.settings import REQUIRED, setting
from nirs_bci_core.yaml_file import load_settings

FRAME = "map"
_WALL_THICKNESS, _WALL_HEIGHT = 0.1, 2.4
# The map is one grid in memory, and this keeps it small.
_FARTHEST = 30.0


class Pose(NamedTuple):
    x: float
    y: float
    heading: float = 0.0

    def distance_to(self, other: "Pose") -> float:
        return math.hypot(other.x - self.x, other.y - self.y)

    def turn_to(self, heading: float) -> float:
        """The shorter way round; anticlockwise is positive."""
        return math.remainder(heading - self.heading, math.tau)


class Box(NamedTuple):
    """An obstacle that stands on the floor. Its length lies along its centre's heading."""

    name: str
    centre: Pose
    length: float
    width: float
    height: float


@dataclass(frozen=True)
class Furniture:
    corners: tuple[float, float, float, float] = setting(
        REQUIRED, "x and y of two opposite corners.", minimum=-_FARTHEST, maximum=_FARTHEST
    )
    height: float = setting(REQUIRED, "The lidar misses what is under 0.2 m.", above=0, maximum=10)

    def __post_init__(self) -> None:
        x0, y0, x1, y1 = self.corners
        if x0 == x1 or y0 == y1:
            raise NirsBciError("'corners' must differ in both x and y")


@dataclass(frozen=True)
class World:
    walls: tuple[tuple[float, float, float, float], ...] = setting(
        REQUIRED, "x and y of each wall's two ends.", minimum=-_FARTHEST, maximum=_FARTHEST
    )
    places: dict[str, tuple[float, float, float]] = setting(
        REQUIRED, "x, y and heading of each named place.", minimum=-_FARTHEST, maximum=_FARTHEST
    )
    start: str = setting(REQUIRED, "The place where the robot starts.")
    furniture: dict[str, Furniture] = setting({}, "Solid boxes, by name.")
    description: str = setting("", "The world, in a line.")

    def __post_init__(self) -> None:
        if not self.walls:
            raise NirsBciError("'walls' is empty")
        for index, wall in enumerate(self.walls):
            if wall[:2] == wall[2:]:
                raise NirsBciError(f"the two ends of 'walls[{index}]' are the same")
        if self.start not in self.places:
            raise NirsBciError(
                f"'start' must be one of the places ({', '.join(self.places)}), not {self.start!r}"
            )

    def place(self, name: str) -> Pose:
        return Pose(*self.places[name])

    @property
    def boxes(self) -> list[Box]:
        boxes = []
        for x0, y0, x1, y1 in self.walls:
            centre = Pose((x0 + x1) / 2, (y0 + y1) / 2, math.atan2(y1 - y0, x1 - x0))
            length = math.hypot(x1 - x0, y1 - y0)
            boxes.append(Box("wall", centre, length, _WALL_THICKNESS, _WALL_HEIGHT))
        for name, piece in self.furniture.items():
            x0, y0, x1, y1 = piece.corners
            centre = Pose((x0 + x1) / 2, (y0 + y1) / 2)
            boxes.append(Box(name, centre, abs(x1 - x0), abs(y1 - y0), piece.height))
        return boxes


def load_world(name_or_path: str) -> World:
    """A shipped world by its name, or the user's file."""
    return load_settings(World, find_config("worlds", name_or_path))
