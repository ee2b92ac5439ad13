import numpy as np
import pytest

from frusta.scene.base.transforms import box_of, compose, decompose, depths_of
from support.figures import matrix


def test_compose_is_translation_rotation_scale():
    rng = np.random.default_rng(0)
    position, rotation, scale = rng.normal(size=(20, 3)), rng.normal(size=(20, 4)), rng.normal(size=(20, 3))
    rotation /= np.linalg.norm(rotation, axis=1, keepdims=True)
    expected = [matrix(*each) for each in zip(position, rotation, scale, strict=True)]
    np.testing.assert_allclose(compose(position, rotation, scale), expected, atol=1e-12)


def test_any_affine_matrix_survives_decomposing():
    matrices = np.random.default_rng(0).normal(size=(200, 4, 4))
    matrices[:, 3] = 0, 0, 0, 1
    matrices[0, :3, :3], matrices[1, :3, 0], matrices[2, :3, 1] = 0, 0, matrices[2, :3, 2]
    matrices[3] = np.diag([-1, -1, 1, 1])
    np.testing.assert_allclose(compose(*decompose(matrices)), matrices, atol=1e-6)


def test_a_plain_mirror_comes_back_as_written():
    _, rotation, scale, shear = decompose(np.diag([2.0, -3, 4, 1]))
    assert (rotation.tolist(), scale.tolist(), shear.tolist()) == ([0, 0, 0, 1], [2, -3, 4], [0, 0, 0])


@pytest.mark.parametrize("count", [1, 511, 512, 1500])
def test_box_of(count):
    points = np.random.default_rng(count).normal(size=(count, 3))
    np.testing.assert_array_equal(box_of(points), [points.min(axis=0), points.max(axis=0)])
    points[0, 1] = np.nan
    assert np.isnan(box_of(points)[:, 1]).all()


def test_depths_in_any_order_and_cycles():
    assert depths_of(np.array([2, -1, 1, 0])).tolist() == [2, 0, 1, 3]
    with pytest.raises(ValueError, match="cycle"):
        depths_of(np.array([-1, 2, 3, 1]))
