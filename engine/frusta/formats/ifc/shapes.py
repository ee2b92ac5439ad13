"""Parts from IfcOpenShell's triangles, shared between all elements that have the same."""

import hashlib
import math
from typing import Any

import numpy as np

from frusta.formats.building.colors import Palette
from frusta.formats.building.materials import MaterialCache, color_factor, fraction
from frusta.formats.building.parts import Indexed, distinct_rows, group_rows, make_part
from frusta.formats.context import LoadContext
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.base.values import Array

_LEAST_OPACITY = 0.1


class ShapeReader:
    """Makes one model's parts.

    IfcOpenShell tells which elements share a type's shape. Exporters also write a shape out again for each of many like
    walls or columns, which only its content shows.
    """

    def __init__(self, context: LoadContext) -> None:
        self._context, self._palette, self._cache = context, Palette(), MaterialCache(context)
        self._parts: dict[str, tuple[Part, ...]] = {}
        self._meshes: dict[bytes, list[Mesh]] = {}

    def parts(self, geometry: Any) -> tuple[Part, ...]:
        """A part for each style of a triangulation."""
        if geometry.id not in self._parts:
            positions, normals = (
                np.frombuffer(data, np.float64).reshape(-1, 3)
                for data in (geometry.verts_buffer, geometry.normals_buffer)
            )
            triangles = np.frombuffer(geometry.faces_buffer, np.int32).reshape(-1, 3)
            styles = np.frombuffer(geometry.material_ids_buffer, np.int32)[: len(triangles)]
            materials = [*map(self._material, geometry.materials), self._palette.material(None)]  # -1 is no style
            self._parts[geometry.id] = tuple(
                Part(mesh, materials[style])
                for style, rows in group_rows(styles)
                for mesh in self._mesh(positions, normals, triangles[rows])
            )
        return self._parts[geometry.id]

    def _mesh(self, positions: Array, normals: Array, triangles: Array) -> list[Mesh]:
        """The one mesh of these triangles, or none if they cannot be drawn."""
        # Rounding to a tenth of a micrometre makes the copies equal, and so whichever comes first the same.
        corners = positions[triangles].reshape(-1, 3).round(7) + 0.0
        facing = normals[triangles].reshape(-1, 3).round(4) + 0.0 if len(normals) == len(positions) else None
        key = hashlib.sha256(corners.tobytes() + (b"" if facing is None else facing.tobytes())).digest()
        if key not in self._meshes:
            self._context.reserve(corners.nbytes, "its triangles")
            values = corners if facing is None else np.hstack([corners, facing])
            first, rows = distinct_rows(list(values.view(np.int64).T))
            parts = make_part(
                self._cache,
                Indexed(corners[first], rows),
                normals=None if facing is None else Indexed(facing[first], rows),
            )
            self._meshes[key] = [part.mesh for part in parts]
        return self._meshes[key]

    def _material(self, style: Any) -> Material:
        color = style.get_color()
        opacity = 1.0 if math.isnan(style.transparency) else 1 - fraction(style.transparency)
        # Exporters give clear glass a transparency of 1.
        rgba = *color_factor(np.array([color.r(), color.g(), color.b()])), max(round(opacity, 6), _LEAST_OPACITY)
        return self._palette.material(rgba, style.name)
