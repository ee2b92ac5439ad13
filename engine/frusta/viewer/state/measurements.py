"""The distances and angles that have been measured in a scene."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from frusta.scene.scene import Scene
from frusta.viewer.state.edit_history import EditHistory
from frusta.viewer.state.selection import Selection
from frusta.viewer.state.snapping import Snap

POINTS_NEEDED = {"distance": 2, "angle": 3}


class Anchor(NamedTuple):
    """A point in an object's own space, so that it moves with the object."""

    owner: Selection
    local: np.ndarray

    @property
    def position(self) -> np.ndarray:
        matrix = self.owner.world_matrix()
        return np.asarray(matrix[:3, :3] @ self.local + matrix[:3, 3])


#: The two ends of a distance, or the three points of an angle with its corner in the middle.
Measurement = tuple[Anchor, ...]


class Measurements:
    """One scene's measurements, and the one being taken.

    Attributes
    ----------
    tool : {"distance", "angle", None}
        What clicks in the picture measure.
    """

    def __init__(self, scene: Scene, history: EditHistory) -> None:
        self._scene, self._history = scene, history
        self._finished: list[Measurement] = []
        self._begun: Measurement = ()
        self.tool: str | None = None

    @property
    def finished(self) -> list[Measurement]:
        """Those whose objects are all still there."""
        return [each for each in self._finished if all(anchor.owner.alive for anchor in each)]

    @property
    def begun(self) -> Measurement:
        """The points so far of the next one."""
        return tuple(anchor for anchor in self._begun if anchor.owner.alive)

    def toggle(self, tool: str | None) -> None:
        self.tool, self._begun = None if tool == self.tool else tool, ()

    def drop_point(self) -> None:
        self._begun = self.begun[:-1]

    def add_point(self, snap: Snap) -> None:
        owner, begun = Selection.of_id(self._scene, snap.id), self.begun
        if not (self.tool and owner) or (begun and np.allclose(begun[-1].position, snap.position, 1e-14, 1e-12)):
            return
        matrix = owner.world_matrix()
        self._begun = *begun, Anchor(owner, np.linalg.pinv(matrix[:3, :3]) @ (snap.position - matrix[:3, 3]))
        if len(self._begun) == POINTS_NEEDED[self.tool]:
            self._set([*self._finished, self._begun])
            self._begun = ()

    def remove(self, measurement: Measurement | None = None) -> None:
        """Remove one, or all."""
        self._set([each for each in self._finished if measurement and each is not measurement])

    def _set(self, finished: list[Measurement]) -> None:
        self._history.apply("measurement", self, partial(setattr, self, "_finished"), self._finished, finished)


def positions_of(measurement: Measurement) -> np.ndarray:
    return np.array([anchor.position for anchor in measurement]).reshape(-1, 3)


def value_of(points: np.ndarray) -> float:
    """Return the distance between two points, or the degrees at the second of three."""
    first, last = points[0] - points[1], points[-1] - points[1]
    if len(points) == 2:
        return float(np.linalg.norm(first))
    return math.degrees(math.atan2(np.linalg.norm(np.cross(first, last)), first @ last))
