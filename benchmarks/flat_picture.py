"""Draws the flat from above, with the way that the robot took."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from nirs_bci_sim.flat.model import RADIUS
from nirs_bci_sim.flat.physics import RAY_ANGLES, Physics
from nirs_bci_sim.flat.world import Pose, World

_WALL, _FURNITURE, _TRACK, _SCAN = "#30343b", "#d9d4c7", "#0072b2", "#d55e00"


def draw(world: World, track: Sequence[Pose], title: str, path: Path) -> None:
    """The robot is shown, with its scan, a quarter of the way along the `track`."""
    figure = Figure(figsize=(6.0, 4.7), dpi=100)
    axes = figure.add_axes((0.01, 0.01, 0.98, 0.89), aspect="equal")
    axes.set_axis_off()
    axes.set_title(title, fontsize=10)
    for piece in world.furniture.values():
        x0, y0, x1, y1 = piece.corners
        axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, color=_FURNITURE))
    for x0, y0, x1, y1 in world.walls:
        axes.plot([x0, x1], [y0, y1], color=_WALL, linewidth=4)
    east, north, _ = np.transpose(track)
    axes.plot(east, north, color=_TRACK, linewidth=1.2, label="path")
    for number, (name, (x, y, _)) in enumerate(world.places.items(), 1):
        badge = {"boxstyle": "round", "facecolor": "white", "edgecolor": _TRACK}
        axes.text(x, y, f"{number} {name}", ha="center", va="center", fontsize=9, bbox=badge)
    physics, robot = Physics(world), track[len(track) // 4]
    physics.put_at(robot)
    hits = complex(robot.x, robot.y) + physics.scan() * np.exp(1j * (robot.heading + RAY_ANGLES))
    axes.plot(hits.real, hits.imag, ".", color=_SCAN, markersize=3, label="lidar")
    axes.add_patch(Circle(robot[:2], RADIUS, color=_SCAN, zorder=3))
    axes.legend(loc=(0.3, 0.04), fontsize=9, frameon=False)
    axes.margins(0.01)
    figure.savefig(path)
