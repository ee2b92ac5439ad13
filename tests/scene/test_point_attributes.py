import pickle

import numpy as np
import pytest

import frusta as fr

POSITIONS = np.arange(9.0).reshape(3, 3)


def test_points_keep_bytes_and_read_back_the_colours_that_triangles_do():
    colors = np.random.default_rng(0).integers(0, 256, (3000, 3), np.uint8)
    positions = np.zeros((3000, 3), np.float32)
    points = fr.Mesh(positions, colors=colors, topology="points")
    assert np.array_equal(points.colors, fr.Mesh(positions, colors=colors).colors)
    assert len(stored := pickle.dumps(points)) < 16 * 3000
    assert np.array_equal(pickle.loads(stored).colors, points.colors)


def test_intensities_and_classes_are_kept_lean_and_can_be_updated():
    mesh = fr.Mesh(POSITIONS, topology="points", intensities=np.uint16([1, 2, 60000]), classes=[2, 6, 255])
    assert (mesh.intensities.dtype, mesh.classes.dtype) == (np.uint16, np.uint8)
    mesh.update(intensities=[-0.5, 0, 2])
    assert mesh.intensities.dtype == np.float32
    assert (mesh.intensities.tolist(), mesh.classes.tolist()) == ([-0.5, 0, 2], [2, 6, 255])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"intensities": [1, 2]}, r"shape \(3,\)"),
        ({"intensities": [1, 2, np.nan]}, "finite"),
        ({"classes": [1, 2, 256]}, "between 0 and 255"),
        ({"classes": [1, 2, 3], "topology": "triangles"}, "need the topology 'points'"),
    ],
)
def test_wrong_attributes_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fr.Mesh(POSITIONS, **{"topology": "points", **arguments})
