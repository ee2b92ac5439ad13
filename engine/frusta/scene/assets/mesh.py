"""Geometry: vertex arrays and how they are joined."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.assets import shapes
from frusta.scene.assets.edges import edges_of
from frusta.scene.assets.normals import with_smooth_normals
from frusta.scene.assets.vertices import RESTART, TOPOLOGIES, MorphTarget, Vertices, triangles_of
from frusta.scene.base.colors import as_colors
from frusta.scene.base.transforms import box_of
from frusta.scene.base.undo import State
from frusta.scene.base.values import (
    Array,
    as_choice,
    as_floats,
    as_integer,
    as_integers,
    as_iterator,
    as_number,
    as_positive,
    as_rows,
    as_scale,
    as_text,
    check_finite,
    frozen,
    numeric,
)
from frusta.scene.base.watched import Watched

# A mesh this many of its own sizes away from zero is stored relative to its centre.
_FAR = 16


class Mesh(Watched):
    """Geometry that any number of nodes, instances and scenes can share.

    The arrays are copied in and read back as read-only attributes of the same names; `update` changes them.

    Parameters
    ----------
    positions : (V, 3) array
    indices : flat, (N, 3) or (N, 2) array, optional
        Without them the vertices are drawn in order. In strips, 0xFFFF or 0xFFFFFFFF starts a new strip.
    normals : (V, 3) array, None or "flat"
        None makes smooth normals that keep sharp creases; "flat" shades each face evenly.
    uvs, uvs1 : (V, 2) array, optional
        Two sets of texture coordinates; (0, 0) is the top left.
    colors : (V, 3) or (V, 4) array, optional
        Linear floats, or sRGB bytes if uint8. They multiply the material's colour. Points keep bytes as bytes, which
        takes a fifth of the memory.
    topology : {"triangles", "triangle-strip", "lines", "line-strip", "points"}
    tangents : (V, 4) array, optional
    joints, weights : (V, 4) or (V, 8) array, optional
        Which joints of a skin move each vertex, and how much.
    morphs : sequence of MorphTarget
    levels : sequence of (Mesh, float)
        Your own levels of detail, each with how far it strays from this mesh, in the mesh's units.
    intensities : (V,) array, optional
        Of points: the strength of each return, on any scale. uint8 and uint16 are kept, and the rest become float32.
    classes : (V,) array, optional
        Of points: the class of each, from 0 to 255, as LAS files number them.
    """

    positions: Array
    indices: Array | None
    normals: Array | None
    uvs: Array | None
    intensities: Array | None = None
    classes: Array | None = None
    # As (V, 4) linear floats, or as the sRGB bytes that points were given.
    _colors: Array | None = None
    #: The (2, 3) float64 box round `positions`.
    bounds: Array
    #: What `vertices().positions` are relative to: zero, unless float32 could not hold the mesh where it lies.
    origin: Array
    # How often `update` has changed it. Unlike `version`, it falls again when an update is undone.
    _updates = 0

    def __init__(
        self,
        positions: ArrayLike,
        indices: ArrayLike | None = None,
        normals: ArrayLike | str | None = None,
        uvs: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        topology: str = "triangles",
        *,
        uvs1: ArrayLike | None = None,
        tangents: ArrayLike | None = None,
        joints: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        morphs: Sequence[MorphTarget] = (),
        name: str = "",
        levels: Sequence[tuple["Mesh", float]] = (),
        intensities: ArrayLike | None = None,
        classes: ArrayLike | None = None,
    ) -> None:
        self.topology = as_choice(as_text(topology, "topology").replace("_", "-"), "topology", TOPOLOGIES)
        self.name = as_text(name, "name")
        placed = _positions(positions, None, skinned=joints is not None)
        count = len(placed["positions"])
        self.indices = _indices(indices, count, self.topology)
        self.flat = False
        self.normals = self.uvs = None
        self.__dict__.update(placed, **_attributes(count, self.topology, normals, colors, uvs))
        self.__dict__.update(_point_attributes(count, self.topology, intensities, classes))
        self.uvs1 = _column(uvs1, "uvs1", 2, count)
        self.tangents = _column(tangents, "tangents", 4, count)
        self.joints, self.weights = _skinning(joints, weights, count)
        self.morphs = tuple(_morph(target, count) for target in as_iterator(morphs, "morphs"))
        self.levels = _levels(levels, self.topology)
        if self.topology == "triangles":
            self.triangle_count = (count if self.indices is None else len(self.indices)) // 3
        else:
            self.triangle_count = len(triangles_of(self.indices, count, self.topology))
        self._watch_levels()
        self._vertices: Vertices | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        if "_vertices" in self.__dict__ and name not in ("_vertices", "name"):
            raise AttributeError(f"a mesh's {name} cannot be assigned; use mesh.update(...) or make a new Mesh")
        if name == "name" and name in self.__dict__:
            self._before_edit()
        self.__dict__[name] = value

    @property
    def colors(self) -> Array | None:
        """(V, 4) linear float32. If points were given bytes, these are worked out each time."""
        if self._colors is None or self._colors.dtype != np.uint8:
            return self._colors
        colors = as_colors(self._colors, "colors", len(self._colors))
        colors.flags.writeable = False
        return colors

    def _watch_levels(self) -> None:
        for level, _ in self.levels:
            level._watch(self)

    def _edited(self, level: "Mesh") -> None:
        self._notify()

    def _values(self) -> State:
        return {key: item for key, item in super()._values().items() if key != "_vertices"}

    def _notify(self) -> None:
        self._vertices = None
        super()._notify()

    def update(
        self,
        positions: ArrayLike | None = None,
        normals: ArrayLike | str | None = None,
        colors: ArrayLike | None = None,
        uvs: ArrayLike | None = None,
        *,
        intensities: ArrayLike | None = None,
        classes: ArrayLike | None = None,
    ) -> None:
        """Replace vertex data, for the same number of vertices, wherever the mesh is drawn.

        Bounds and generated normals follow the new positions. Normals that you gave stay until you give others.
        """
        count = len(self.positions)
        changes = _attributes(count, self.topology, normals, colors, uvs)
        changes.update(_point_attributes(count, self.topology, intensities, classes))
        if positions is not None:
            changes.update(_positions(positions, count, skinned=self.joints is not None))
        if changes:
            self._before_edit()
            self.__dict__.update(changes, _updates=self._updates + 1)
            self._notify()

    def vertices(self) -> Vertices:
        """The data as it is drawn, worked out on first use."""
        if self._vertices is None:
            surface = self.topology.startswith("triangle")
            normals = _unit_normals(self.normals) if surface and self.normals is not None else None
            vertices = replace(self._as_stored(), normals=normals, colors=self.colors)
            generate = surface and vertices.normals is None and not self.flat
            self._vertices = with_smooth_normals(vertices) if generate else vertices
        return self._vertices

    def _as_stored(self) -> Vertices:
        """`vertices` without normals, and with points' colours as bytes if they were given so."""
        positions = self.positions
        if self.origin.any():
            positions = np.subtract(positions, self.origin, out=np.empty(positions.shape, np.float32))
        return Vertices(
            positions.astype(np.float32, copy=False),
            self.indices,
            self.topology,
            None,
            self.uvs,
            self.uvs1,
            self._colors,
            self.tangents,
            self.joints,
            self.weights,
            self.morphs,
            self.intensities,
            self.classes,
        )

    def _bounded_positions(self) -> Array:
        """Those that `bounds` is round."""
        return self.positions

    def edges(self, crease_angle: float = 30.0) -> "Mesh | None":
        """A mesh of lines along this one's borders and creases, with its skin and morphs. None if there are none.

        A crease is where faces meet at `crease_angle` degrees or more, so 0 gives every edge of every triangle.
        """
        triangles = triangles_of(self.indices, len(self.positions), self.topology)
        pairs = edges_of(self.positions, triangles, as_number(crease_angle, "crease_angle", 0, 180))
        if not len(pairs):
            return None
        used, indices = np.unique(pairs.ravel(), return_inverse=True)
        return Mesh(
            self.positions[used],
            indices,
            topology="lines",
            joints=None if self.joints is None else self.joints[used],
            weights=None if self.weights is None else self.weights[used],
            morphs=[MorphTarget(target.positions[used], name=target.name) for target in self.morphs],
            name=f"{self.name} edges".lstrip(),
        )

    @classmethod
    def box(cls, size: ArrayLike = 1.0) -> "Mesh":
        """A box centred on the origin; `size` is one edge length or three."""
        edges = [as_positive(edge, "size") for edge in as_scale(size, "size")]
        return cls(*shapes.box(np.array(edges)), name="box")

    @classmethod
    def sphere(cls, radius: float = 0.5, segments: int = 32, rings: int | None = None) -> "Mesh":
        """A sphere centred on the origin, with `segments` round the equator and by default half as many rings."""
        segments = as_integer(segments, "segments", 3, 8192)
        rings = max(segments // 2, 2) if rings is None else as_integer(rings, "rings", 2, 4096)
        return cls(*shapes.sphere(as_positive(radius, "radius"), segments, rings), name="sphere")

    @classmethod
    def plane(cls, size: ArrayLike = 1.0, segments: int = 1) -> "Mesh":
        """A floor centred on the origin, facing +Y; `size` is one edge length or (x, z)."""
        edges = as_floats(size, "size", (2,)) if numeric(size, "size").ndim else (size, size)
        width, depth = (as_positive(edge, "size") for edge in edges)
        return cls(*shapes.plane(width, depth, as_integer(segments, "segments", 1, 4096)), name="plane")

    @classmethod
    def from_trimesh(cls, source: Any) -> "Mesh":
        """The geometry, colours and UVs of a `trimesh.Trimesh` or `PointCloud`. `load` also keeps materials."""
        if not hasattr(source, "vertices") or not hasattr(source, "visual"):
            raise TypeError(f"expected a trimesh.Trimesh or PointCloud, not {type(source).__name__}; try frusta.load")
        visual, positions = source.visual, np.asarray(source.vertices)
        kind = getattr(visual, "kind", None)
        colors = visual.vertex_colors if kind == "vertex" and len(visual.vertex_colors) else None
        if not hasattr(source, "faces"):
            return cls(positions, colors=colors, topology="points")
        if kind == "face":
            return cls(positions[source.faces.ravel()], colors=np.repeat(visual.face_colors, 3, axis=0))
        uvs = getattr(visual, "uv", None)
        if uvs is not None:
            uvs = np.asarray(uvs)[:, :2] * (1, -1) + (0, 1) if len(uvs) == len(positions) else None
        return cls(positions, source.faces, uvs=uvs, colors=colors)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_vertices": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_colors" if key == "colors" else key: value for key, value in state.items()})
        self._watch_levels()
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Mesh {self.name!r}: {len(self.positions)} vertices, {self.triangle_count} triangles, {self.topology}>"


def _positions(value: ArrayLike, count: int | None, skinned: bool) -> dict[str, Array]:
    array = as_rows(value, "positions", (3,), count)
    if not len(array):
        raise ValueError("positions is empty; a mesh needs at least one vertex")
    positions = frozen(array, np.float32 if np.can_cast(array.dtype, np.float32) else np.float64)
    bounds = box_of(positions)
    low, high = bounds.tolist()
    centre = [(a + b) / 2 for a, b in zip(low, high, strict=True)]
    far = not skinned and max(map(abs, centre)) > _FAR * max(b - a for a, b in zip(low, high, strict=True))
    origin = np.array(centre) if far else np.zeros(3)
    bounds.flags.writeable = origin.flags.writeable = False
    return {"positions": positions, "bounds": bounds, "origin": origin}


def _attributes(count: int, topology: str, normals: Any, colors: Any, uvs: Any) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if isinstance(normals, str):
        changes.update(flat=as_choice(normals, "normals", ("flat", "smooth")) == "flat", normals=None)
    elif normals is not None:
        changes.update(flat=False, normals=_column(normals, "normals", 3, count))
    if topology == "points" and isinstance(colors, np.ndarray) and colors.dtype == np.uint8 and colors.ndim == 2:
        changes["_colors"] = frozen(as_rows(colors, "colors", (3, 4), count))
    elif colors is not None:
        changes["_colors"] = frozen(as_colors(colors, "colors", count))
    if uvs is not None:
        changes["uvs"] = _column(uvs, "uvs", 2, count)
    return changes


def _point_attributes(count: int, topology: str, intensities: Any, classes: Any) -> dict[str, Array]:
    changes = {}
    for name, value in (("intensities", intensities), ("classes", classes)):
        if value is None:
            continue
        if topology != "points":
            raise ValueError(f"{name} need the topology 'points', not {topology!r}")
        array = numeric(value, name)
        if array.shape != (count,):
            raise ValueError(f"{name} must have shape ({count},), got {array.shape}")
        check_finite(array, name)
        if name == "classes":
            changes[name] = frozen(as_integers(array, name, 0, 255), np.uint8)
        else:
            changes[name] = frozen(array, array.dtype if array.dtype in (np.uint8, np.uint16) else np.float32)
    return changes


def _column(value: Any, name: str, width: int, count: int) -> Array | None:
    return None if value is None else frozen(as_rows(value, name, (width,), count), np.float32)


def _indices(value: ArrayLike | None, count: int, topology: str) -> Array | None:
    group = {"triangles": 3, "lines": 2}.get(topology, 1)
    least = {"triangle-strip": 3, "line-strip": 2}.get(topology, group)
    if value is None:
        if count % group or count < least:
            raise ValueError(f"{count} vertices without indices do not make whole {topology}")
        return None
    array = as_integers(value, "indices")
    if array.ndim != 1 and (array.ndim != 2 or array.shape[1] != group):
        raise ValueError(f"indices of {topology} must be flat or (N, {group}), got shape {array.shape}")
    if array.size % group or array.size < least:
        raise ValueError(f"{array.size} indices do not make whole {topology}")
    indices = np.array(array, np.uint32, order="C").ravel()
    used = indices
    if topology.endswith("strip"):
        if array.dtype == np.uint16 or count <= 0xFFFF:
            indices[indices == 0xFFFF] = RESTART
        used = indices[indices != RESTART]
    if used.max(initial=0) >= count:
        raise ValueError(f"index {used.max()} is out of range for {count} vertices")
    indices.flags.writeable = False
    return indices


def _skinning(joints: Any, weights: Any, count: int) -> tuple[Array | None, Array | None]:
    if joints is None and weights is None:
        return None, None
    if joints is None or weights is None:
        raise ValueError("joints and weights must be given together")
    joints = as_integers(as_rows(joints, "joints", (4, 8), count), "joints", 0, 0xFFFF)
    weights = as_rows(weights, "weights", (joints.shape[1],), count).astype(np.float64)
    if weights.min() < 0:
        raise ValueError("weights must not be negative")
    weights[~weights.any(axis=1), 0] = 1
    weights /= weights.sum(axis=1, keepdims=True)
    return frozen(np.where(weights > 0, joints, 0), np.uint16), frozen(weights, np.float32)


def _morph(target: MorphTarget, count: int) -> MorphTarget:
    if not isinstance(target, MorphTarget):
        raise TypeError(f"morphs must be MorphTarget objects, not {type(target).__name__}")
    return MorphTarget(
        frozen(as_rows(target.positions, "a morph target's positions", (3,), count), np.float32),
        _column(target.normals, "a morph target's normals", 3, count),
        _column(target.tangents, "a morph target's tangents", 3, count),
        as_text(target.name, "a morph target's name"),
    )


def _levels(levels: Sequence[tuple[Mesh, float]], topology: str) -> tuple[tuple[Mesh, float], ...]:
    checked = []
    for level in as_iterator(levels, "levels"):
        if not isinstance(level, (tuple, list)) or len(level) != 2 or not isinstance(level[0], Mesh):
            raise TypeError("levels must be (Mesh, error) pairs")
        if topology != "triangles" or level[0].topology != "triangles":
            raise ValueError("levels of detail need the topology 'triangles'")
        checked.append((level[0], as_number(level[1], "a level's error", 1e-30)))
    return tuple(sorted(checked, key=lambda level: level[1]))


def _unit_normals(normals: Array) -> Array | None:
    """Unit length throughout; None if they are all zero, as some exporters write for "no normals"."""
    lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals, dtype=np.float64))
    if np.abs(lengths - 1).max() < 1e-4:
        return normals
    if not lengths.any():
        return None
    unit: Array = (normals / np.where(lengths > 0, lengths, 1)[:, None]).astype(np.float32)
    unit[lengths == 0] = 0, 1, 0
    return unit
