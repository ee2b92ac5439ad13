import itertools
import pickle

import numpy as np
import pyrr
import pytest

import frusta as fr
from support.pinhole import SIZE, K, opencv_pose, opencv_project

BOX = np.array([[-3.0, 0.0, -1.0], [5.0, 1.0, 0.5]])
CORNERS = np.array(list(itertools.product(*BOX.T)))
CAMERAS = {
    "perspective": fr.Camera.look_at((1, 2, 6), (0, 0.5, 0), fov_y=50, size=SIZE),
    "orthographic": fr.Camera.look_at((1, 2, 6), (0, 0.5, 0), ortho_height=4, size=SIZE),
    "calibrated": fr.Camera.from_opencv(K, opencv_pose(), SIZE),
}
POINTS = np.random.default_rng(0).uniform(-1, 1, (200, 3))


def inside(camera, size):
    """How far out the box reaches, as a share of the half image."""
    pixels = camera.project(CORNERS, size)
    assert (pixels[:, 2] > 0).all()
    return abs((pixels[:, :2] + 0.5) / size * 2 - 1).max()


def test_projection_is_opencvs_formula_and_reads_back():
    camera = CAMERAS["calibrated"]
    assert np.allclose(camera.project(POINTS), opencv_project(POINTS, K, opencv_pose()), rtol=0, atol=1e-9)
    assert np.array_equal(camera.intrinsics(), K)
    assert np.allclose(camera.world_to_camera, opencv_pose())
    assert fr.Camera.from_opencv(K, opencv_pose()[:3], SIZE) == camera


def test_a_rounded_rotation_far_from_the_origin_projects_as_given():
    pose = opencv_pose().round(5)
    shift = np.array([500_000.0, 5_000_000.0, 0.0])
    pose[:3, 3] -= pose[:3, :3] @ shift
    camera = fr.Camera.from_opencv(K, pose, SIZE)
    assert np.allclose(camera.project(POINTS + shift), opencv_project(POINTS + shift, K, pose), rtol=0, atol=1e-5)


def test_any_perspective_camera_survives_a_trip_through_opencv():
    camera = CAMERAS["perspective"]
    twin = fr.Camera.from_opencv(camera.intrinsics(), camera.world_to_camera, SIZE)
    assert np.allclose(twin.project(POINTS), camera.project(POINTS))
    assert twin.fov_y == pytest.approx(50)


@pytest.mark.parametrize("kind", CAMERAS)
def test_clip_matrix_rays_and_unproject_agree_with_project(kind):
    camera = CAMERAS[kind]
    pixels = camera.project(POINTS)
    assert np.allclose(camera.unproject(pixels), POINTS)

    clip = np.c_[POINTS, np.ones(len(POINTS))] @ (camera.clip_from_view(None, 0.5, 20) @ camera.view_from_world).T
    assert np.allclose((clip[:, :2] / clip[:, 3:] * (1, -1) + 1) / 2 * SIZE - 0.5, pixels[:, :2])
    planes = camera.clip_from_view(None, 0.5, 20) @ [[0, 0], [0, 0], [-0.5, -20], [1, 1]]
    assert np.allclose(planes[2] / planes[3], (1, 0))

    origins, directions = camera.ray(pixels[:, 0], pixels[:, 1])
    assert np.allclose(origins + directions * np.linalg.norm(POINTS - origins, axis=1)[:, None], POINTS)


def test_a_calibration_scales_with_the_image():
    camera = CAMERAS["calibrated"]
    double = (2 * SIZE[0], 2 * SIZE[1])
    assert np.allclose(camera.project(POINTS, double)[:, :2] + 0.5, 2 * (camera.project(POINTS)[:, :2] + 0.5))
    assert np.allclose(camera.replace(size=double).intrinsics(), camera.intrinsics(double))
    assert camera.replace(fov_y=30).calibration is None


def test_points_behind_have_no_pixel():
    x, y, depth = fr.Camera.look_at((0, 0, 0), (0, 0, -1)).project((0, 0, 2), SIZE)
    assert np.isnan([x, y]).all() and depth == -2


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize("size", [(640, 480), (100, 900), (900, 100)])
def test_framing_fits_and_fills(size, orthographic):
    assert inside(fr.Camera.framing(BOX, orthographic=orthographic), size) < 1
    assert 0.85 < inside(fr.Camera.framing(BOX, orthographic=orthographic, size=size), size) < 1


def test_automatic_orthographic_planes_enclose_what_is_ahead():
    camera = fr.Camera.look_at((0, 0, 10), (0, 0, 0), ortho_height=2)
    near, far = camera.clip_range(BOX)
    assert 9 < near < 9.5 and 11 < far < 11.5
    assert fr.Camera.look_at((0, 0, 0), (0, 0, -1), ortho_height=2).clip_range(BOX)[0] == 0
    near, far = camera.clip_range(BOX + np.array([0, 0, 50]))
    assert near < far


def test_looking_straight_down_needs_no_up():
    camera = fr.Camera.look_at((0, 5, 0), (0, 0, 0))
    assert np.allclose(camera.up, (0, 0, -1)) and np.allclose(camera.forward, (0, -1, 0))


def test_pyrr_values_and_scaled_poses():
    moved = fr.Camera.from_pose(pyrr.Matrix44.from_translation([1.0, 2.0, 3.0]))
    assert moved == fr.Camera.look_at(pyrr.Vector3([1.0, 2.0, 3.0]), (1, 2, 2))
    assert fr.Camera.from_pose(moved.world_from_view @ np.diag([2, 2, 2, 1])) == moved
    mirrored = moved.transformed(np.diag([-1, 2, 3, 1]))
    assert np.allclose(mirrored.eye, (-1, 4, 9)) and np.allclose(mirrored.world_from_view[:3, :3], np.eye(3))


def test_cameras_are_immutable_values():
    camera = pickle.loads(pickle.dumps(CAMERAS["calibrated"]))
    assert {camera} == {CAMERAS["calibrated"]}
    with pytest.raises(ValueError, match="read-only"):
        camera.eye[0] = 1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fr.Camera.look_at((0, 0, 0), (0, 0, 0)), "same point"),
        (lambda: fr.Camera.look_at((0, np.nan, 1), (0, 0, 0)), "eye"),
        (lambda: fr.Camera.look_at((0, 1), (0, 0, 0)), "eye"),
        (lambda: fr.Camera.look_at((0, 0, 1), (0, 0, 0), up=(0, 0, 0)), "up"),
        (lambda: fr.Camera.look_at((0, 0, 1), (0, 0, 0), fov_y=180), "fov_y"),
        (lambda: fr.Camera.look_at((0, 0, 1), (0, 0, 0), near=0), "near"),
        (lambda: fr.Camera.look_at((0, 0, 1), (0, 0, 0), near=2, far=1), "far"),
        (lambda: fr.Camera.from_opencv(K.T, np.eye(4), SIZE), "K must be"),
        (lambda: fr.Camera.from_opencv(K, opencv_pose().T, SIZE), "last row"),
        (lambda: fr.Camera.from_opencv(K, np.diag([1, -1, 1, 1]), SIZE), "mirrors"),
        (lambda: fr.Camera.from_opencv(K, np.diag([2, 2, 2, 1]), SIZE), "scales"),
        (lambda: fr.Camera.from_opencv(K, np.eye(4), (0, 4)), "size"),
        (lambda: fr.Camera.from_opencv(K, np.eye(4), SIZE, distortion=[0.1, 0, 0]), "distortion"),
        (lambda: fr.Camera.look_at((0, 0, 1), (0, 0, 0)).ray(0, 0), "size"),
        (lambda: fr.turntable(BOX, 0), "frames"),
        (lambda: fr.camera_path([CAMERAS["perspective"], CAMERAS["orthographic"]], 5), "mix"),
    ],
)
def test_wrong_values_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("up", [(0, 1, 0), (0, 0, 1)])
def test_turntable_circles_evenly_and_always_fits(up):
    cameras = fr.turntable(BOX, 12, elevation=30, up=up)
    offsets = np.array([camera.eye for camera in cameras]) - BOX.mean(axis=0)
    assert np.allclose(offsets @ up / np.linalg.norm(offsets, axis=1), 0.5)
    assert np.ptp(np.linalg.norm(offsets - np.roll(offsets, 1, axis=0), axis=1)) < 1e-9
    assert 0.85 < max(inside(camera, (64, 64)) for camera in cameras) < 1


def test_turntable_from_a_camera_starts_there():
    first, quarter, *_ = fr.turntable(fr.Camera.look_at((1, 2, 3), (1, 0, 0), fov_y=20), 4)
    assert np.allclose([first.eye, quarter.eye, quarter.target], [(1, 2, 3), (4, 2, 0), (1, 0, 0)])
    assert quarter.fov_y == 20


def test_sphere_views_cover_their_band_evenly():
    outwards = -np.array([camera.forward for camera in fr.sphere_views(BOX, 100, elevation=(0, 90))])
    assert outwards[:, 1].min() > 0
    gaps = np.sort(np.arccos(np.clip(outwards @ outwards.T, -1, 1)), axis=1)[:, 1]
    assert gaps.min() > 0.6 * np.sqrt(2 * np.pi / 100)


@pytest.mark.parametrize("loop", [False, True])
def test_a_path_meets_its_keys_smoothly_and_stays_level(loop):
    eyes = [(5, 1, 0), (0, 4, 5), (-5, 1, 0), (0, 2, -5)]
    keys = [fr.Camera.look_at(eye, (0, 0, 0), fov_y=30 + 10 * i) for i, eye in enumerate(eyes)]
    path = fr.camera_path(keys, 200 if loop else 151, loop=loop)
    for key, camera in zip(keys, path[::50], strict=True):
        assert np.allclose(camera.world_from_view, key.world_from_view) and camera.fov_y == pytest.approx(key.fov_y)
    poses = np.array([camera.world_from_view for camera in path + path[:2] * loop])
    assert abs(poses[:, 1, 0]).max() < 1e-9
    assert abs(np.diff(poses, 2, axis=0)).max() < 0.1 * abs(np.diff(poses, axis=0)).max()
