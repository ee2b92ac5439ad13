"""Building the cluster tree of a mesh."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from frusta.scene.detail.chunks import primitives
from frusta.scene.detail.partition import partition
from frusta.scene.detail.tree import LEVEL, PIECE, Detail

if TYPE_CHECKING:
    from frusta.scene.vertices import Vertices


def build_detail(vertices: Vertices, *, simplify: bool = True, locked: NDArray[np.bool_] | None = None) -> Detail:
    """Split a triangle mesh into clusters."""
    rows = primitives(vertices)
    order, root = partition(vertices.positions[rows].mean(axis=1).T, 4096 if len(rows) > 16384 else 16384)
    rows = rows[order]
    regions, parents = [root], [-1]
    for number, region in enumerate(regions):
        regions += region.children
        parents += [number] * len(region.children)
    pieces, levels = np.zeros(len(regions), PIECE), np.zeros(len(regions), LEVEL)
    for number, region in enumerate(regions):
        at = vertices.positions[rows[region.start : region.stop].ravel()]
        pieces[number] = (at.min(axis=0), at.max(axis=0), parents[number], number, 1)
        levels[number] = (0, 0, np.inf) if region.children else (3 * region.start, len(at), 0)
    return Detail(vertices, rows.ravel().astype(np.uint32), order.astype(np.int32), pieces, levels)
