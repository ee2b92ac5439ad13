"""A mesh as the simplifier sees it: welded points, with the attributes kept on the triangles' corners."""

from dataclasses import dataclass

import numpy as np

from frusta.lod.poses import TrialPoses
from frusta.lod.vectors import NEXT, PREVIOUS, TINY, Floats, Ints, Mask, area_normals, corners_of, dot, unit
from frusta.lod.weld import weld_values
from frusta.scene.assets.connectivity import components, weld_points
from frusta.scene.assets.vertices import Vertices
from frusta.scene.spatial.morton import morton_codes

#: Working coordinates are scaled so that the mesh is this wide, whatever its units.
WIDTH = 1024.0
#: The layers of `WeldedSurface.rows`.
POINT, PAINT, SHADE = range(3)
#: The mean of the face normals round a smooth point is at least this long.
SMOOTH = 0.9
CARD_TRIANGLES = 32
POSED_WELD = WIDTH / 2**17


@dataclass(frozen=True, eq=False)
class WeldedSurface:
    """Triangles whose corners each name up to three rows of the mesh's vertices.

    A corner takes its position from its POINT row, its UVs and colour (its "paint") from its PAINT row, and its normal
    and tangent from its SHADE row. So a corner can move without taking on the attributes from across a seam or a hard
    edge.
    """

    rows: Ints  # (layer, corner, T); only the POINT layer if no point has two sets of attributes
    source: Ints  # (T,) triangle numbers in the mesh

    def __len__(self) -> int:
        return len(self.source)

    def take(self, triangles: Ints) -> "WeldedSurface":
        """A selection of the triangles."""
        return WeldedSurface(self.rows.take(triangles, axis=2), self.source[triangles])


class WeldedMesh:
    """A mesh with its coincident vertices welded into points: the tables that all its clusters share.

    Attributes
    ----------
    points
        (3, V) working coordinates: ``(position - centre) / unit``.
    layers
        (layer, V): the first vertex with the same position, with the same paint too, and with the same normal too.
    uvs, colors, normals
        (K, V) or None. UVs are scaled to working units, so that a difference is how far the texture has slid.
    poses
        The trial poses, or None if the mesh is neither skinned nor morphed.
    cards
        For foliage, the number of each point's card, or -1. None unless most of the mesh is small loose sheets.
    smooth
        Per point, whether it is on no crease. Only these are moved by fitting: moving a corner would tilt whole walls
        through the details that lie on them.
    slack
        How far welding and rounding may have moved a point, in working units.
    """

    def __init__(self, vertices: Vertices, triangles: Ints) -> None:
        columns = np.ascontiguousarray(vertices.positions.T, np.float64)
        used = np.zeros(columns.shape[1], bool)
        used[triangles] = True
        columns[:, ~used] = columns[:, triangles[0, :1]]  # a stray vertex must not set the scale
        lo, hi = columns.min(axis=1), columns.max(axis=1)
        self.centre, self.unit = (lo + hi) / 2, (float((hi - lo).max()) or 1.0) / WIDTH
        self.points = ((columns - self.centre[:, None]) / self.unit).astype(np.float32)

        kept = np.flatnonzero(used)
        point, spread = weld_points(columns[:, kept].T)
        self.slack = 2 * spread / self.unit + 2e-7 * (WIDTH + float(np.abs(self.centre).max()) / self.unit)
        self.poses = None
        if vertices.joints is not None or vertices.morphs:
            self.poses = TrialPoses(vertices, triangles, self.points, self.unit)
            for posed in self.poses.all(self.points.take(kept[point], axis=1), kept):
                point = weld_values(point, posed.T, POSED_WELD)  # vertices that part in a pose are not one point
            self.slack += 2 * POSED_WELD
        paint = shade = point
        if (point != np.arange(len(point))).any():
            painted = [column[kept] for column in (vertices.uvs, vertices.uvs1, vertices.colors) if column is not None]
            paint = shade = weld_values(point, np.hstack(painted), 2.0**-16) if painted else point
            if vertices.normals is not None:
                shade = weld_values(paint, vertices.normals[kept], 2.0**-8)
        layers = [point] if np.array_equal(shade, point) else [point, paint, shade]
        self.layers = np.full((len(layers), len(used)), kept[0], np.int32)
        self.layers[:, kept] = kept[np.array(layers)]

        self.smooth, self.cards = self._smooth(triangles), self._cards(triangles)
        sample = triangles[:: len(triangles) // 50_000 + 1].T
        uvs = [self._scaled_uvs(column, sample) for column in (vertices.uvs, vertices.uvs1) if column is not None]
        self.uvs = np.concatenate(uvs) if uvs else None
        self.colors = None if vertices.colors is None else np.sqrt(np.clip(vertices.colors.T, 0, 1), order="C")
        self.normals = None if vertices.normals is None else np.ascontiguousarray(vertices.normals.T)

    def _smooth(self, triangles: Ints) -> Mask:
        total, count = np.zeros((3, self.points.shape[1]), np.float32), np.zeros(self.points.shape[1], np.float32)
        for start in range(0, len(triangles), 1 << 15):
            rows = self.layers[POINT].take(triangles[start : start + (1 << 15)].T).astype(np.intp)
            normals = unit(area_normals(corners_of(self.points, rows)))
            for sums, values in zip((*total, count), (*normals, dot(normals, normals)), strict=True):
                for corner in rows:
                    np.add.at(sums, corner, values)
        return dot(total, total) > (SMOOTH * count) ** 2

    def _cards(self, triangles: Ints) -> Ints | None:
        point = self.layers[POINT]
        # A sheet of few triangles has at least as many points, and a solid about half as many.
        if np.count_nonzero(point == np.arange(len(point))) < 0.7 * len(triangles):
            return None
        part = components(rows := point.take(triangles.T), len(point))
        sizes = np.bincount(part[rows[0]], minlength=len(point))
        is_card = (sizes <= CARD_TRIANGLES) & (np.bincount(part, minlength=len(point)) >= sizes)
        return np.where(is_card[part], part, -1) if 2 * sizes[is_card].sum() > len(triangles) else None

    def _scaled_uvs(self, uvs: Floats, triangles: Ints) -> Floats:
        """Scale UVs by the mesh's typical ratio of length to UV length."""
        flat = np.ascontiguousarray(uvs.T, np.float64)
        at, mapped = corners_of(self.points, triangles), corners_of(flat, triangles)
        normals = area_normals(at)
        area = np.sqrt(dot(normals, normals), dtype=np.float64)
        lengths, spans = (dot(c - c[NEXT], c - c[NEXT]).sum(axis=0, dtype=np.float64) for c in (at, mapped))
        scale = np.sqrt(area.sum() / ((area * spans / (lengths + TINY)).sum() + TINY))
        # A model coloured from a palette has next to no UV length, and no texture that could be seen to slide.
        scaled: Floats = np.clip((flat - flat[:, triangles[0, :1]]) * min(scale, 16 * WIDTH), -1e9, 1e9)
        return scaled.astype(np.float32)

    def surface(self, triangles: Ints, source: Ints) -> WeldedSurface:
        """The surface of (T, 3) vertex rows, less the triangles that have two corners in one point."""
        whole = WeldedSurface(self.layers.take(triangles.T, axis=1), source)
        return whole.take(np.flatnonzero((whole.rows[POINT] != whole.rows[POINT][NEXT]).all(axis=0)))


def twins(triangles: Ints) -> tuple[Ints, Mask]:
    """Pair up the edges, each numbered like the corner that it faces in ``triangles.ravel()``.

    Returns each edge's twin, which runs the other way in the neighbouring triangle, or -1 if there is no one clear
    neighbour; and whether the edge is an open border.
    """
    start, end = triangles[NEXT].ravel().astype(np.int64), triangles[PREVIOUS].ravel().astype(np.int64)
    count, points = len(start), int(triangles.max()) + 1
    keys = np.minimum(start, end) * points + np.maximum(start, end)
    if points * points << (bits := count.bit_length()) < 2**63:
        packed = np.sort(keys << bits | np.arange(count))
        ranked, order = packed >> bits, packed & (1 << bits) - 1
    else:
        order = np.argsort(keys, kind="stable")
        ranked = keys[order]
    first = np.flatnonzero(np.concatenate([[True], ranked[1:] != ranked[:-1], [True]]))
    sizes, first = np.diff(first), first[:-1]
    alone = np.zeros(count, bool)
    alone[order[first[sizes == 1]]] = True
    twin, pairs = np.full(count, -1, np.intp), first[sizes == 2]
    a, b = order[pairs], order[pairs + 1]
    opposed = np.flatnonzero(start[a] == end[b])
    a, b = a[opposed], b[opposed]
    twin[a], twin[b] = b, a

    # A sheet made two-sided by repeating its triangles backwards has four on an edge. Each side pairs with itself.
    if (fours := first[sizes == 4]).size:
        edges = order[fours[:, None] + np.arange(4)]
        facing = triangles.ravel()[edges]
        fits = (start[edges][:, :, None] == end[edges][:, None]) & (facing[:, :, None] != facing[:, None])
        clear = (fits.sum(axis=2) == 1).all(axis=1)
        twin[edges[clear]] = np.take_along_axis(edges[clear], fits[clear].argmax(axis=2), axis=1)
    return twin, alone


def isolation(points: Floats, triangles: Ints) -> Floats:
    """For each point, roughly the distance to a point with more area round it: the error if its part vanished."""
    normals = area_normals(corners_of(points, triangles))
    area = np.bincount(triangles.ravel(), np.tile(np.sqrt(dot(normals, normals)), 3), points.shape[1])
    standing = np.argsort(-area, kind="stable")
    codes, gaps = morton_codes(points), np.zeros(len(area), np.float32)
    # In ever larger cubes of space, the point with the most area stands for the others.
    for shift in range(0, 31, 3):
        _, first, cube = np.unique(codes[standing] >> shift, return_index=True, return_inverse=True)
        apart = points[:, standing] - points[:, standing[first[cube]]]
        gaps[standing] = np.sqrt(dot(apart, apart))
        standing = standing[np.sort(first)]
    gaps[standing] = gaps.max()
    return gaps
