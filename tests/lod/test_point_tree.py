"""Clusters of points, and the promise of their levels."""

import numpy as np
import pytest

from frusta.lod.point_tree import MOST_POINTS, map_clusters

RNG = np.random.default_rng(0)
SHEET = RNG.random((80_000, 3), np.float32) * np.float32([10, 0.01, 10])
CLOUDS = {
    "sheet": SHEET,
    "a far stray point": np.vstack([SHEET, np.float32([[1e9, 0, 0]])]),
    "all in one place": np.ones((80_000, 3), np.float32),
    "a cable": SHEET * np.float32([1, 0, 0]),
}


@pytest.mark.parametrize("name", CLOUDS)
def test_every_point_is_in_one_cluster_and_near_a_point_of_each_level(name):
    positions = CLOUDS[name]
    clusters = map_clusters(lambda cluster: cluster, positions, 8)
    assert np.array_equal(np.sort(np.concatenate([each.rows for each in clusters])), np.arange(len(positions)))
    for rows, own, box, counts, voxels in clusters:
        assert counts[0] == len(rows) <= MOST_POINTS
        assert np.array_equal(own, positions[rows])
        assert np.array_equal(box, [own.min(axis=0), own.max(axis=0)])
        assert len(rows) == 1 or (counts[-1] <= 256 and (box[1] - box[0]).max() <= 10)
        for count, voxel in zip(counts[1:], voxels[1:], strict=True):
            gaps = np.abs(own[-50:, None] - own[:count]).max(axis=2).min(axis=1)
            assert gaps.max() <= 1.01 * voxel
