"""Coordinate frames seen from above, as tf links them. Messages are taken by field."""

import cmath
import math
from typing import Any, NamedTuple

_DEEPEST_TREE = 64


class Placement(NamedTuple):
    """Where a frame lies in another. Points and unit vectors are complex: x + y j."""

    origin: complex = 0j
    x_axis: complex = 1 + 0j
    is_flipped: bool = False  # Upside down, as lidars often are.

    @classmethod
    def of(cls, position: Any, q: Any) -> "Placement":
        heading = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
        is_flipped = q.x * q.x + q.y * q.y > 0.5
        return cls(complex(position.x, position.y), cmath.rect(1, heading), is_flipped)

    @property
    def heading(self) -> float:
        return cmath.phase(self.x_axis)

    def place(self, points: Any) -> Any:
        """From this frame into the one that it lies in."""
        return self.origin + self.x_axis * (points.conjugate() if self.is_flipped else points)

    def then(self, inner: "Placement") -> "Placement":
        axis = inner.x_axis.conjugate() if self.is_flipped else inner.x_axis
        is_flipped = self.is_flipped != inner.is_flipped
        return Placement(self.place(inner.origin), self.x_axis * axis, is_flipped)

    def inverse(self) -> "Placement":
        turn = Placement(0j, self.x_axis if self.is_flipped else 1 / self.x_axis, self.is_flipped)
        return turn._replace(origin=-turn.place(self.origin))


class Frames:
    """The newest link from each frame to its parent."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Placement]] = {}

    def link(self, parent: str, child: str, placement: Placement) -> None:
        self._links[child.lstrip("/")] = (parent.lstrip("/"), placement)

    def add_transforms(self, message: Any) -> None:
        for each in message.transforms:
            placement = Placement.of(each.transform.translation, each.transform.rotation)
            self.link(each.header.frame_id, each.child_frame_id, placement)

    def find(self, frame: str, within: str) -> Placement | None:
        """None if nothing links the two."""
        (root, inner), (other_root, outer) = self._in_root(frame), self._in_root(within)
        return outer.inverse().then(inner) if root == other_root else None

    def _in_root(self, frame: str) -> tuple[str, Placement]:
        frame, placement = frame.lstrip("/"), Placement()
        for _ in range(_DEEPEST_TREE):  # Two publishers can make a loop.
            if frame not in self._links:
                break
            frame, link = self._links[frame]
            placement = link.then(placement)
        return frame, placement
