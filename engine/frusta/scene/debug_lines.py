"""Debug lines and boxes, drawn as instances of one unit line."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.base.colors import as_color
from frusta.scene.base.transform_values import as_matrix
from frusta.scene.base.values import UINT32_MAX, as_number, as_rows, as_vector
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.instancing.values import as_positions, as_values
from frusta.scene.storage import edits
from frusta.scene.storage.rows import ALIVE, INTERNAL, NONE, VISIBLE

_CORNERS = (np.arange(8)[:, None] >> np.arange(3)) & 1
_EDGES = np.array([(corner, corner | bit) for bit in (1, 2, 4) for corner in range(8) if not corner & bit])


class DebugLines:
    """`scene.debug`: unlit lines in world space that stay until `clear`.

    They show on every layer, have no id, cast no shadow, and are not part of the tree or of `scene.bounds()`.
    """

    def __init__(self, store: SceneGraph) -> None:
        self._store = store
        self._row = NONE

    @property
    def width(self) -> float | None:
        """Of all the lines in pixels, as a material's `line_width`."""
        return None if self._row == NONE else self._material().line_width

    @width.setter
    def width(self, value: float | None) -> None:
        checked = Material(line_width=value).line_width
        if checked != self.width:
            self._material().line_width = checked

    def line(self, start: ArrayLike, end: ArrayLike, color: Any = (1.0, 1.0, 1.0)) -> None:
        """Add one line."""
        a, b, color = as_vector(start, "start"), as_vector(end, "end"), as_color(color)
        x, y, z = b[0] - a[0], b[1] - a[1], b[2] - a[2]
        length = as_number(math.hypot(x, y, z), "the line's length")
        if x < 0:  # drawn from the other end, so that the turn away from +X is never a half turn
            a, x, y, z = b, -x, -y, -z
        if length > 0:
            norm = math.hypot(y, z, length + x)
            shape = (0.0, -z / norm, y / norm, (length + x) / norm, length, length, length)
            self._group().append_one(self._store, color, a, shape)

    def lines(self, starts: ArrayLike, ends: ArrayLike, color: Any = (1.0, 1.0, 1.0)) -> None:
        """Add lines between (N, 3) arrays of points, in one colour or one each."""
        a = as_rows(as_positions(starts, allow_single=True), "starts", (3,)).astype(np.float64)
        b = as_rows(as_positions(ends, allow_single=True), "ends", (3,), len(a))
        backwards = b[:, :1] < a[:, :1]
        x, y, z = np.where(backwards, a - b, b - a).T
        lengths = np.sqrt(x * x + y * y + z * z)
        turns = np.stack([0 * x, -z, y, lengths + x], axis=1) / np.maximum(lengths, 1e-300)[:, None]
        turns[lengths == 0] = 0, 0, 0, 1
        values = as_values(len(a), np.where(backwards, b, a), turns, lengths, color, None)
        self._group().append(self._store, len(a), values, with_ids=False)

    def box(self, low: ArrayLike, high: ArrayLike, color: Any = (1.0, 1.0, 1.0), matrix: Any = None) -> None:
        """Add the twelve edges of a box, moved by `matrix` if there is one."""
        corners = np.where(_CORNERS, as_vector(high, "high"), as_vector(low, "low"))
        if matrix is not None:
            matrix = as_matrix(matrix)
            corners = corners @ matrix[:3, :3].T + matrix[:3, 3]
        self.lines(corners[_EDGES[:, 0]], corners[_EDGES[:, 1]], as_color(color))

    def clear(self) -> None:
        """Remove all lines."""
        if len(self):
            self._group().remove(self._store, np.arange(len(self)))

    def __len__(self) -> int:
        return 0 if self._row == NONE else self._group().count

    def _material(self) -> Material:
        row = self._group().part_rows[0]
        material = self._store.materials[int(self._store.material_of[row])]
        assert material is not None
        return material

    def _group(self) -> RigidGroup:
        store = self._store
        if self._row == NONE:
            self._row = edits.add_node(store, NONE, edits.IDENTITY, ALIVE | VISIBLE, UINT32_MAX, "", 0)
            store.cpu_flags[self._row], store.ids[self._row] = INTERNAL, 0
            mesh = Mesh([(0, 0, 0), (1, 0, 0)], topology="lines", name="debug line")
            store.add_group(RigidGroup(store, self._row, [Part(mesh, Material(unlit=True, name="debug line"))], None))
        group = store.groups[self._row]
        assert isinstance(group, RigidGroup)
        return group
