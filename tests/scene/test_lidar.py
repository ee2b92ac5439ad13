import numpy as np
import pytest

import frusta as fr
from support.lenses import room
from support.raycast import cast


def test_ranges_are_exact_for_any_beam():
    scene, corners, ids = room()
    camera = fr.Camera.look_at((1, 2, 3), (0, 0, 0))
    directions = np.random.default_rng(0).normal(size=(20, 50, 3))
    scan = fr.Lidar(directions).scan(scene, camera.world_from_view)
    beams = (directions / np.linalg.norm(directions, axis=-1, keepdims=True)) @ camera.world_from_view[:3, :3].T
    hit, distance = cast(corners, np.tile(camera.eye, (1000, 1)), beams.reshape(-1, 3))
    assert len(set(ids[hit])) > 5 and np.array_equal(scan.id, ids[hit].reshape(20, 50))
    assert np.allclose(scan.range.ravel(), distance, rtol=0, atol=1e-5)
    assert np.allclose(scan.position, camera.eye + beams * scan.range[..., None])


def test_a_spinning_lidar_over_a_floor():
    scene = fr.Scene()
    floor = scene.add(fr.Mesh.plane(100))
    car = scene.add(fr.Mesh.box(1), position=(0, 2, 0))
    pose = fr.Camera.look_at((0, 2, 0), (0, 2, -1))
    scan = fr.Lidar.spinning([10, -5, -30], columns=4, max_range=20).scan(scene, pose, ignore=car)
    assert np.allclose(scan.range, [[0], [0], [4]]) and scan.id.tolist() == [[0] * 4, [0] * 4, [floor.id] * 4]
    assert np.allclose(scan.points() / 12**0.5, [(0, 0, 1), (-1, 0, 0), (0, 0, -1), (1, 0, 0)])
    assert np.allclose(scan.normal[2], (0, 1, 0))
    assert fr.Lidar((0, -1, 0)).scan(scene, pose).range == pytest.approx(0.5)
    assert fr.Lidar((0, -1, 0), min_range=1).scan(scene, pose).range == pytest.approx(2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fr.Lidar([(0, 0, 0)]), "no length"),
        (lambda: fr.Lidar([(0, 1)]), "directions"),
        (lambda: fr.Lidar([(0, 0, 1)], 2, 1), "beyond min_range"),
        (lambda: fr.Lidar.spinning([100]), "elevations"),
        (lambda: fr.Lidar([(0, 0, 1)]).scan(fr.Scene(), np.zeros((4, 4))), "pose"),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
