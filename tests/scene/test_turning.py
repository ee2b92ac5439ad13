import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import frusta as fr
from support.figures import matrix, turn

AXES = dict(zip("xyz", np.eye(3), strict=True))


def axes_of(quaternion):
    return matrix(rotation=quaternion)[:3, :3]


def unit(vector):
    return vector / np.linalg.norm(vector)


def nested(rng, scale):
    scene, node = fr.Scene(), None
    for level_scale in (scale, 2, 1):
        node = scene.add(position=rng.normal(size=3), rotation=rng.normal(size=4), scale=level_scale, parent=node)
    return node


@pytest.mark.parametrize("order", ["".join(letters) for letters in itertools.permutations("xyz")])
def test_euler_angles_turn_about_the_objects_own_axes_in_order(order):
    angles = np.random.default_rng(0).uniform(-400, 400, (5, 3))
    for row, quaternion in zip(angles, fr.euler(*angles.T, order=order), strict=True):
        a, b, c = (axes_of(turn(AXES[name], row["xyz".index(name)])) for name in order)
        assert_allclose(axes_of(quaternion), a @ b @ c, atol=1e-12)


def test_arrays_of_angles_and_axes_broadcast():
    wanted = [turn((0, 1, 0), 10), turn((0, 1, 0), 200)]
    assert_allclose(fr.euler(y=[10, 200]), wanted, atol=1e-15)
    assert_allclose(fr.axis_angle((0, 5, 0), [10, 200]), wanted)
    assert_allclose(fr.axis_angle([(1, 2, 3), (0, 0, 1)], 30), [turn((1, 2, 3), 30), turn((0, 0, 1), 30)])


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ((10, 170, -120), (10, 170, -120)),
        ((-89.99, -179, 179), (-89.99, -179, 179)),
        ((0, 270, 0), (0, -90, 0)),
        ((90, 50, 20), (90, 30, 0)),
        ((-90, 50, 20), (-90, 70, 0)),
    ],
)
def test_euler_angles_read_back(given, read):
    node = fr.Scene().add()
    node.euler = given
    assert_allclose(node.euler, read, atol=1e-7)
    node.rotation = -node.rotation
    assert_allclose(node.euler, read, atol=1e-7)


def test_rotate_about_its_own_axis_or_the_worlds():
    node = nested(np.random.default_rng(0), 3)
    before, step = axes_of(node.world_rotation), axes_of(turn((1, 2, 3), 40))
    node.rotate((1, 2, 3), 40)
    node.rotate((1, 2, 3), 40, space="world")
    assert_allclose(node.world_matrix[:3, :3], 6 * step @ before @ step, atol=1e-12)
    assert_allclose([node.right, node.up, -node.forward], node.world_matrix[:3, :3].T / 6, atol=1e-12)


@pytest.mark.parametrize("scale", [1, (1, 3, 0.2), (-1, 2, 1)])
def test_the_world_transform_is_set_under_any_parents(scale):
    rng = np.random.default_rng(1)
    node, rotation = nested(rng, scale), rng.normal(size=4)
    node.world_position, node.world_rotation = (4, 5, 6), rotation
    assert_allclose([node.world_matrix[:3, 3], node.world_position], [(4, 5, 6)] * 2)
    assert_allclose(axes_of(node.world_rotation), axes_of(rotation), atol=1e-12)
    assert_allclose(unit(node.world_matrix[:3, 2]), axes_of(rotation)[:, 2], atol=1e-12)

    for front in ((0, 0, -1), (0, 0, 1), (1, 0, 0)):
        node.look_at((7, 5, 2), front=front)
        world = node.world_matrix[:3, :3]
        assert_allclose(unit(world @ front), (0.6, 0, -0.8), atol=1e-12)
        assert world[1, 1] > 0
        assert world[:, 1] @ (0.8, 0, 0.6) == pytest.approx(0)  # no roll


def test_look_at_agrees_with_a_camera_and_bears_any_target():
    scene = fr.Scene()
    node = scene.add(position=(1, 2, 3))
    for target in ((0, 0, 0), (1, -5, 3), (1, 9, 3)):
        node.look_at(scene.add(position=target))
        node.look_at(node.position)
        assert_allclose(node.world_matrix, fr.Camera.look_at((1, 2, 3), target).world_from_view, atol=1e-12)


def test_a_parent_shrunk_to_nothing_still_has_directions():
    scene = fr.Scene()
    node = scene.add(parent=scene.add(rotation=turn((0, 1, 0), 90), scale=0))
    assert_allclose(node.forward, (-1, 0, 0), atol=1e-12)
    with pytest.raises(ValueError, match="scale of zero"):
        node.world_position = (1, 0, 0)


def test_wrong_turns_are_refused():
    node = fr.Scene().add()
    for call, words in (
        (lambda: fr.euler(order="xxy"), "each once"),
        (lambda: fr.euler([1, 2], [1, 2, 3]), "equally many"),
        (lambda: fr.axis_angle((0, 0, 0), 1), "zero"),
        (lambda: node.rotate((0, 1, 0), np.nan), "finite"),
        (lambda: node.look_at((1, 0, 0), up=(0, 0, 0)), "up"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
