"""The viewer's edits to a scene's section planes."""

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.scene import Scene
from frusta.scene.section_planes import SectionPlane
from frusta.viewer.state.edit_history import EditHistory


class SectionEdits:
    """Adds, changes and removes planes. Each edit is one assignment to `Scene.section_planes`.

    Attributes
    ----------
    handled
        Whether the current plane shows its outline and gizmo.
    """

    def __init__(self, scene: Scene, history: EditHistory) -> None:
        self._scene, self._history = scene, history
        self._index = 0
        self.handled = False

    @property
    def index(self) -> int:
        """The place of the plane that the keys and the gizmo act on, or -1. A script may have removed some."""
        return min(self._index, len(self._scene.section_planes) - 1)

    @property
    def current(self) -> SectionPlane | None:
        """That plane."""
        return self._scene.section_planes[self.index] if self.index >= 0 else None

    def choose(self, index: int) -> None:
        self._index, self.handled = index, True

    def add(self, point: ArrayLike, normal: ArrayLike) -> None:
        self.put(len(self._scene.section_planes), SectionPlane(point, normal))
        self.choose(len(self._scene.section_planes) - 1)

    def put(self, index: int, plane: SectionPlane | None) -> None:
        """Replace a plane, or with None remove it."""
        planes = self._scene.section_planes
        edited = [*planes[:index], *filter(None, [plane]), *planes[index + 1 :]]
        self._history.set("section plane", self._scene, section_planes=edited)

    def flip(self) -> None:
        self.put(self.index, self.current and self.current.flipped())

    def remove(self) -> None:
        self.put(self.index, None)


def handle_point(plane: SectionPlane, bounds: np.ndarray) -> np.ndarray:
    """Return where a plane's gizmo sits: at its own point, or if that is far from a box, as near that as can be."""
    point, normal, centre = np.array(plane.point), np.array(plane.normal), bounds.mean(axis=0)
    nearest: np.ndarray = centre + normal * ((point - centre) @ normal)
    return point if np.linalg.norm(point - nearest) <= np.linalg.norm(bounds[1] - centre) else nearest


def axes_of(plane: SectionPlane) -> np.ndarray:
    """Return right-handed axes as rows. The first is level, and the last is the normal."""
    normal = np.array(plane.normal)
    level = np.cross((0, 1, 0), normal) if abs(normal[1]) < 0.9999 else np.cross(normal, (0, 0, 1))
    level /= np.linalg.norm(level)
    return np.array([level, np.cross(normal, level), normal])
