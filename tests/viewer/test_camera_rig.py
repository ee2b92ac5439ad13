import math

import numpy as np
import pytest

import frusta as fr
from frusta.viewer.panels.frustum import frustum_edges
from frusta.viewer.state.camera_rig import CameraRig

SIZE = 400, 300


def rig_over(size=1.0, centre=(0, 0, 0), orthographic=False):
    rig = CameraRig()
    rig.bounds = np.array([[-1, -0.5, -2], [1, 0.5, 2]]) * size + centre
    rig.set_camera(fr.Camera.framing(rig.bounds, size=SIZE))
    rig.set_orthographic(orthographic)
    return rig


@pytest.mark.parametrize("lens", [{"lens": "equirectangular"}, {"lens": "fisheye", "fov_y": 200}, {"distortion": [1]}])
def test_a_lens_is_shown_as_a_pinhole_at_its_pose(lens):
    rig, camera = CameraRig(), fr.Camera.look_at((1, 2, 3), (0, 0, 0), **lens)
    rig.set_camera(camera)
    assert rig.camera.rectilinear and np.array_equal(rig.camera.world_from_view, camera.world_from_view)


@pytest.mark.parametrize("scale", [1 + 1e-7, 0.01, 5000])
def test_a_files_camera_orbits_the_model_whatever_its_nodes_scale(scale):
    rig = rig_over(size=300)
    placed = np.diag([scale, scale, scale, 1.0])
    placed[2, 3] = 1500
    rig.set_camera(fr.Camera(np.eye(4), near=1, far=1e4).transformed(placed))
    rig.look_from(1, 1)
    np.testing.assert_allclose(rig.destination.eye, (0, 1500, 0), atol=1e-6)


def corners(bounds):
    return np.array([[x, y, z] for x in bounds[:, 0] for y in bounds[:, 1] for z in bounds[:, 2]])


@pytest.mark.parametrize("orthographic", [False, True])
def test_the_same_gestures_give_the_same_picture_at_any_scale(orthographic):
    pictures = []
    for size, centre in ((1, 0), (1e-3, 0), (1e4, 0), (1, (5e5, 0, 5e6))):
        rig = rig_over(size, centre, orthographic)
        rig.orbit(40, -25)
        rig.zoom(0.6, rig.bounds[1])
        rig.fly(1, 1, 1, 0.1)
        rig.orbit(-10, 5, about_eye=True)
        rig.pivot_at(rig.bounds[0])
        rig.advance(math.inf)
        pictures.append(rig.camera.project(corners(rig.bounds), SIZE)[:, :2])
    for picture in pictures[1:]:
        np.testing.assert_allclose(picture, pictures[0], atol=1e-3)


def test_orbiting_keeps_pivot_and_horizon_and_stops_at_the_poles():
    rig = rig_over()
    target, distance = rig.camera.target, rig.camera.focus
    for yaw, pitch in np.random.default_rng(0).uniform(-120, 120, (200, 2)):
        rig.orbit(yaw, pitch)
        np.testing.assert_allclose(rig.camera.target, target, atol=1e-9)
        assert rig.camera.focus == pytest.approx(distance)
        assert abs(rig.camera.world_from_view[1, 0]) < 1e-9
        assert rig.camera.up[1] > -1e-9


@pytest.mark.parametrize("orthographic", [False, True])
def test_zoom_holds_its_anchor_and_has_limits(orthographic):
    rig = rig_over(orthographic=orthographic)
    anchor = rig.bounds[1]
    before, distance = rig.camera.project(anchor, SIZE), rig.orbit_distance
    rig.zoom(0.5, anchor)
    np.testing.assert_allclose(rig.camera.project(anchor, SIZE)[:2], before[:2], atol=1e-6)
    assert rig.orbit_distance == pytest.approx(distance / 2)
    for factor in (1e-3, 1e3):
        for _ in range(120):
            rig.zoom(factor)
        assert 1e-7 < rig.orbit_distance < 1e5


def test_an_orthographic_view_keeps_its_scale_and_never_cuts_the_scene():
    rig = rig_over()
    rig.zoom(0.05)
    beside = rig.camera.target + 0.01 * rig.camera.up
    before = rig.camera.project(beside, SIZE)[:2]
    rig.set_orthographic(True)
    np.testing.assert_allclose(rig.camera.project(beside, SIZE)[:2], before, atol=1e-6)
    rig.pan((5, 0, 0))
    rig.orbit(170, 0)
    assert (rig.camera.project(corners(rig.bounds), SIZE)[:, 2] > 0).all()


def test_axis_views_move_to_either_end():
    rig = rig_over()
    for axis in range(3):
        for sign in (1, -1):
            rig.look_from(axis, 1)
            rig.advance(0.1)
            assert rig.in_transition
            rig.advance(1)
            np.testing.assert_allclose(rig.camera.forward, -sign * np.eye(3)[axis], atol=1e-12)


def test_a_camera_with_z_up_orbits_about_z():
    rig = rig_over()
    rig.set_camera(fr.Camera.look_at((3, -4, 2), (0, 0, 0), up=(0, 0, 1)))
    rig.orbit(70, 0)
    assert rig.camera.eye[2] == pytest.approx(2)


def test_a_files_camera_gives_up_its_clip_planes_and_finds_a_pivot_once_moved():
    rig = rig_over(100)
    rig.set_camera(fr.Camera.from_pose(fr.Camera.look_at((0, 0, 900), (0, 0, 0)).world_from_view, near=800, far=950))
    rig.orbit(90, 0)
    np.testing.assert_allclose(rig.camera.eye, (900, 0, 0), atol=1e-9)
    assert (rig.camera.near, rig.camera.far) == (None, None)


def test_frustum_edges_run_through_the_corners_of_the_image():
    camera = fr.Camera.look_at((0, 0, 0), (0, 0, -1), fov_y=90)
    ends = frustum_edges(camera, SIZE, 3.0)[:4]
    np.testing.assert_allclose(ends[:, 0], 0)
    np.testing.assert_allclose(ends[:, 1], [(-4, 3, -3), (4, 3, -3), (4, -3, -3), (-4, -3, -3)])
