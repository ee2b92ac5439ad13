import numpy as np
import pytest

import frusta as fr
from frusta.formats.building.polygons import triangulate
from frusta.formats.context import LoadContext
from frusta.scene.base.transforms import rotation_matrices


def test_random_simple_polygons_are_covered_exactly_and_keep_their_winding():
    random = np.random.default_rng(0)
    sizes = random.integers(4, 14, 300)
    rings = []
    for size in sizes:
        angles = (np.arange(size) + random.uniform(0, 0.9, size)) * 2 * np.pi / size
        ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) * random.uniform(0.05, 1, (size, 1))
        turn = random.normal(size=4)
        rings.append(ring @ rotation_matrices(turn / np.linalg.norm(turn)).T)
    points = np.concatenate(rings) + 5e6
    triangles, polygon = triangulate(points, np.arange(len(points)), sizes, LoadContext())

    assert (np.diff(polygon) >= 0).all()
    a, b, c = points[triangles].swapaxes(0, 1)
    for index, ring in enumerate(rings):
        shoelace = np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0)
        areas = np.cross(b - a, c - a)[polygon == index] @ shoelace / np.linalg.norm(shoelace)
        assert areas.min() > -1e-7
        assert areas.sum() == pytest.approx(np.linalg.norm(shoelace), abs=1e-6)


def test_faces_of_two_corners_are_left_out_with_a_warning():
    context = LoadContext()
    triangles, polygon = triangulate(np.eye(3), np.array([0, 1, 0, 1, 2]), np.array([2, 3]), context)
    assert (triangles.tolist(), polygon.tolist()) == ([[2, 3, 4]], [1])
    assert "fewer than three corners" in context.skipped[0]


def test_a_vast_tangled_polygon_is_refused():
    points = np.random.default_rng(0).random((100_000, 3))
    with pytest.raises(fr.LoadError, match="concave polygon of 100,000 corners"):
        triangulate(points, np.arange(len(points)), np.array([len(points)]), LoadContext())
