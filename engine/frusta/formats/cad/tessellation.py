"""Meshes for one part of an Open CASCADE document."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.RWMesh import RWMesh_EdgeIterator, RWMesh_FaceIterator
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ShapeTool

from frusta.formats.building.colors import Rgba
from frusta.formats.building.polygons import segments
from frusta.formats.cad.documents import METRES_PER_UNIT
from frusta.formats.context import LoadContext
from frusta.scene.assets.mesh import Mesh
from frusta.scene.base.values import Array

#: How far a triangle may stray from its surface, as a share of the part's diagonal, and turn against the next.
_DEFLECTION, _ANGLE_RADIANS = 1e-3, 0.35


def surface_meshes(label: Any, name: str, context: LoadContext) -> dict[Rgba | None, Mesh]:
    """A mesh for each colour of a part's faces, in metres, with the exact surfaces' normals."""
    shape = XCAFDoc_ShapeTool.GetShape_s(label)
    _tessellate(shape)
    groups: dict[Rgba | None, list[tuple[Array, Array | None, Array]]] = {}
    face, missing = RWMesh_FaceIterator(label, TopLoc_Location(), True), _count_faces(shape)
    while face.More():
        missing -= 1
        if face.FaceStyle().IsVisible():
            context.reserve(36 * face.NbNodes() + 12 * face.NbTriangles(), f"the triangles of {name!r}")
            nodes, elements = range(face.NodeLower(), face.NodeUpper() + 1), range(1, face.NbTriangles() + 1)
            positions = np.array([face.NodeTransformed(node).Coord() for node in nodes]) * METRES_PER_UNIT
            normals = np.array([face.NormalTransformed(node).Coord() for node in nodes], np.float32)
            triangles = np.array([face.TriangleOriented(element).Get() for element in elements]) - nodes.start
            color = as_rgba(face.FaceColor()) if face.HasFaceColor() else None
            groups.setdefault(color, []).append((positions, normals if face.HasNormals() else None, triangles))
        face.Next()
    if missing > 0:
        context.skip(f"{missing:,} faces of {name!r} could not be cut into triangles")
    return {color: joined(faces, name) for color, faces in groups.items()}


def has_curves(label: Any) -> bool:
    """Whether a part has edges that bound no face."""
    return bool(TopExp_Explorer(XCAFDoc_ShapeTool.GetShape_s(label), TopAbs_EDGE, TopAbs_FACE).More())


def curve_meshes(label: Any, name: str, context: LoadContext) -> dict[Rgba | None, Mesh]:
    """A mesh of lines for each colour of a part's curves, in metres. `surface_meshes` has tessellated them."""
    groups: dict[Rgba | None, list[Array]] = {}
    edge = RWMesh_EdgeIterator(label, TopLoc_Location(), True)
    while edge.More():
        context.reserve(32 * edge.NbNodes(), f"the curves of {name!r}")
        points = [edge.NodeTransformed(node).Coord() for node in range(edge.NodeLower(), edge.NodeUpper() + 1)]
        groups.setdefault(as_rgba(edge.Color()) if edge.HasColor() else None, []).append(np.array(points))
        edge.Next()
    return {
        color: Mesh(
            np.concatenate(curves) * METRES_PER_UNIT,
            segments(np.array([len(curve) for curve in curves]))[0],
            topology="lines",
            name=name,
        )
        for color, curves in groups.items()
    }


def as_rgba(color: Any) -> Rgba:
    """A `Quantity_ColorRGBA`, which is linear already."""
    rgb = color.GetRGB()
    return rgb.Red(), rgb.Green(), rgb.Blue(), color.Alpha()


def _tessellate(shape: Any) -> None:
    box = Bnd_Box()
    BRepBndLib.Add_s(shape, box)
    if not box.IsVoid():
        diagonal = box.FinitePart().SquareExtent() ** 0.5
        BRepMesh_IncrementalMesh(shape, max(diagonal * _DEFLECTION, 1e-6), False, _ANGLE_RADIANS, True)


def _count_faces(shape: Any) -> int:
    explorer, count = TopExp_Explorer(shape, TopAbs_FACE), 0
    while explorer.More():
        count += 1
        explorer.Next()
    return count


def joined(faces: Sequence[tuple[Any, ...]], name: str) -> Mesh:
    """One mesh from each face's positions, normals or None, and indices."""
    positions, normals, triangles = zip(*faces, strict=True)
    starts = np.cumsum([0, *map(len, positions[:-1])])
    return Mesh(
        np.concatenate(positions),
        np.concatenate([corners.ravel() + start for corners, start in zip(triangles, starts, strict=True)]),
        None if any(part is None for part in normals) else np.concatenate(normals),
        name=name,
    )
