"""An `OccupancyGrid` as a picture that is small enough to send."""

import base64
import math
from typing import Any

import numpy as np

from nirs_bci_console.server.frames import Placement
from nirs_bci_console.server.reports import Json

UNKNOWN, FREE, WALL = range(3)
_LEAST_WALL_PERCENT = 65
_LONGEST_SIDE = 600


def grid_picture(grid: Any) -> Json | None:
    """The known part, a byte for each cell, row by row. None if the grid is empty or malformed."""
    info = grid.info
    if len(grid.data) != info.width * info.height or not 0 < info.resolution < math.inf:
        return None
    percent = np.asarray(grid.data, np.int8).reshape(info.height, info.width)
    cells = (percent >= 0).astype(np.uint8) + (percent >= _LEAST_WALL_PERCENT)
    rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
    if not len(rows):
        return None
    cells = cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    step = math.ceil(max(cells.shape) / _LONGEST_SIDE)
    for axis, size in enumerate(cells.shape):  # By the maximum, so that no thin wall is lost.
        cells = np.maximum.reduceat(cells, np.arange(0, size, step), axis)
    origin = Placement.of(info.origin.position, info.origin.orientation)
    corner = origin.place(complex(columns[0], rows[0]) * info.resolution)
    return {
        "x": corner.real,
        "y": corner.imag,
        "heading": origin.heading,
        "resolution": info.resolution * step,
        "height": cells.shape[0],
        "width": cells.shape[1],
        "cells": base64.b64encode(cells.tobytes()).decode(),
    }
