from collections import Counter

import numpy as np
import pytest

from frusta.lod import build_lod_tree, split_vertices
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.vertices import RESTART, Vertices
from support.lod import hills, level_rows, open_edges, rock

POINTS = np.random.default_rng(0).random((300, 3)).astype(np.float32)
STRIPS = np.r_[np.arange(101), RESTART, np.arange(101, 300)].astype(np.uint32)
RUNS = ((0, 101), (101, 300))
PRIMITIVES = {
    "points": (None, [[i] for i in range(300)]),
    "lines": (None, [[i, i + 1] for i in range(0, 300, 2)]),
    "triangles": (None, [[i, i + 1, i + 2] for i in range(0, 300, 3)]),
    "line-strip": (STRIPS, [[i, i + 1] for a, b in RUNS for i in range(a, b - 1)]),
    "triangle-strip": (
        STRIPS,
        [[i, i + 1 + (i - a) % 2, i + 2 - (i - a) % 2] for a, b in RUNS for i in range(a, b - 2)],
    ),
}


@pytest.mark.parametrize("topology", PRIMITIVES)
@pytest.mark.parametrize("limits", [(40, 1000), (1000, 40), (3, 3)])
def test_chunks_fit_and_hold_every_primitive_once(topology, limits):
    indices, expected = PRIMITIVES[topology]
    chunks = split_vertices(Vertices(POINTS, indices, topology, uvs=POINTS[:, :2]), *limits)
    assert sorted(np.concatenate([chunk.source_triangle for chunk in chunks])) == list(range(len(expected)))
    for chunk in chunks:
        part = chunk.vertices
        assert len(part.positions) <= limits[0]
        assert len(part.indices) <= limits[1]
        assert np.array_equal(part.positions[part.indices], POINTS[np.array(expected)[chunk.source_triangle].ravel()])
        assert np.array_equal(part.uvs, part.positions[:, :2])


def test_chunks_simplified_apart_still_close_up():
    positions, faces, _ = rock(14)
    chunks = split_vertices(Mesh(positions[faces].reshape(-1, 3), normals="flat").vertices(), 1000, 1000)
    trees = [build_lod_tree(chunk.vertices, locked=chunk.locked) for chunk in chunks]
    coarsest = np.concatenate([d.vertices.positions[level_rows(d, d.levels[-1])] for d in trees])
    assert len(chunks) > 2
    assert len(coarsest) < len(faces) / 3
    assert open_edges(coarsest) == Counter()


def test_limits_too_small_for_a_triangle_are_refused():
    with pytest.raises(ValueError, match="room for 3"):
        split_vertices(hills(3).vertices(), 2, 100)
