"""The distance bound alone, on surfaces whose distance is known or that no simplifier would make."""

import numpy as np
import pytest

from frusta.lod.correspondence import correspond
from frusta.lod.distance import distance_bound
from frusta.lod.nearest import TriangleSearch
from frusta.lod.surface import twins
from support.lod import distances, grid_faces, hills, rock, sampled_distance


def corners(triangles):
    return np.ascontiguousarray(triangles.transpose(1, 2, 0), np.float32)


def bound(fine, points, faces):
    width = float(np.ptp(fine.reshape(-1, 3), axis=0).max())
    mapping = correspond(
        corners(fine), corners(points[faces]), twins(faces.T)[0], np.zeros(len(fine), int), 1e-6 * width
    )
    return distance_bound(corners(fine), corners(points[faces]), mapping, width)


SQUARE = np.array([(0, 0, 0), (20, 0, 0), (0, 0, 20), (20, 0, 20)], float), grid_faces(2, 2)


def test_crossing_ridges_are_apart_though_they_share_every_vertex():
    points = np.array([(-1, 0.1, 0), (0, -0.1, 1), (1, 0.1, 0), (0, -0.1, -1)])
    found = bound(points[[[0, 1, 2], [0, 2, 3]]], points, np.array([[0, 1, 3], [1, 2, 3]]))
    assert 1 <= found / (0.2 / np.hypot(1, 0.2)) < 1.1


def test_a_hole_that_is_covered_over_counts():
    sheet = hills(21, height=0).vertices().positions[grid_faces(21, 21)]
    hole = (np.abs(sheet.mean(1) - (6, 0, 11)) < 3).all(1)
    assert bound(sheet, *SQUARE) < 1e-3
    assert 3 <= bound(sheet[~hole], *SQUARE) < 3.3


def test_one_spike_counts():
    positions = hills(21, height=0).vertices().positions.copy()
    positions[21 * 7 + 5, 1] = 0.5
    assert 0.5 <= bound(positions[grid_faces(21, 21)], *SQUARE) < 0.55


@pytest.mark.parametrize("seed", range(4))
def test_unrelated_surfaces(seed):
    rng = np.random.default_rng(seed)
    points, faces, _ = rock(8, seed)
    other, other_faces = rng.normal(0, 0.6, (12, 3)), np.argsort(rng.random((20, 12)))[:, :3]
    assert (
        1 <= bound(points[faces], other, other_faces) / sampled_distance(points[faces], other[other_faces], 4000) < 1.2
    )


def test_the_search_finds_the_nearest_triangle():
    points, faces, _ = rock(15)
    queries = np.random.default_rng(0).normal(0, 1, (1500, 3))
    found, _ = TriangleSearch(corners(points[faces])).nearest(queries.T.astype(np.float32))
    assert np.allclose(found, distances(queries, points[faces]), atol=1e-5)


def test_the_search_finds_the_centres_of_triangles_that_lie_along_an_axis():
    flat = corners(hills(30, height=0).vertices().positions[grid_faces(30, 30)] * 17.3 + 411.1)
    found, which = TriangleSearch(flat).nearest(flat.mean(axis=0))
    assert found.max() < 1e-3
    assert np.array_equal(which, np.arange(flat.shape[2]))
