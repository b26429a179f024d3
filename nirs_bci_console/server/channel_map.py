"""A flat map of the channels, in which none hides another."""

import math

import numpy as np
from scipy.spatial import KDTree

from nirs_bci_core.arrays import Floats
from nirs_bci_core.montage import Montage

# A point on a head is this far, in metres, from the origin of the usual head coordinates.
_HEAD_RADII = (0.05, 0.15)
_SPREADING_STEPS = 60
_WIDEST_GAP = 1.5
_NEIGHBOURS = 8  # Only so many push a channel, so that a dense cap costs little.


def channel_map(montage: Montage) -> Floats:
    """Each channel's x (to the right) and y (upwards), in units of the room that one needs."""
    if not has_layout(montage):
        columns = math.ceil(math.sqrt(1.5 * len(montage)))
        row, column = np.divmod(np.arange(len(montage)), columns)
        return np.column_stack([column, -row]).astype(float)
    points = _flattened(montage.positions)
    points = points / _spacing(points)
    return _spread(np.column_stack([_without_wide_gaps(axis) for axis in points.T]))


def has_layout(montage: Montage) -> bool:
    positions = montage.positions
    return bool(np.isfinite(positions).all() and np.ptp(positions, axis=0).max() > 0)


def _flattened(positions: Floats) -> Floats:
    extents, radii = np.ptp(positions, axis=0), np.linalg.norm(positions, axis=1)
    is_on_head = _HEAD_RADII[0] < radii.min() and radii.max() < _HEAD_RADII[1]
    if is_on_head and extents.min() > 0:  # From above, keeping distances from the crown.
        from_crown = np.arccos(np.clip(positions[:, 2] / radii, -1, 1))
        around = np.arctan2(positions[:, 1], positions[:, 0])
        return np.column_stack([from_crown * np.cos(around), from_crown * np.sin(around)])
    return np.delete(positions, 2 - extents[::-1].argmin(), axis=1)


def _without_wide_gaps(places: Floats) -> Floats:
    """Patches that lie far apart would leave each channel tiny."""
    order = np.argsort(places)
    steps = np.minimum(np.diff(places[order], prepend=places.min()), _WIDEST_GAP)
    closed: Floats = steps.cumsum()[np.argsort(order)]
    return closed


def _spacing(points: Floats) -> float:
    """The usual distance to the nearest channel that is not in the same place."""
    extent = np.ptp(points, axis=0).max()
    if not extent:
        return 1.0
    places = np.unique(np.round(points / extent, 3), axis=0) * extent
    distances, _ = KDTree(places).query(places, k=2)
    return float(np.median(distances[:, 1]))


def _spread(points: Floats) -> Floats:
    turns = np.arange(len(points)) * 2.4  # Parts channels that share a place.
    nudges: Floats = 0.01 * np.column_stack([np.cos(turns), np.sin(turns)])
    points = points + nudges
    for _ in range(_SPREADING_STEPS):
        distances, others = KDTree(points).query(points, k=min(_NEIGHBOURS, len(points)))
        distances, others = np.maximum(distances[:, 1:], 1e-9), others[:, 1:]
        if distances.min() > 0.97:
            break
        push = np.maximum(0, 1 - distances) / distances
        points = points + 0.5 * ((points[:, None] - points[others]) * push[:, :, None]).sum(axis=1)
    return points
