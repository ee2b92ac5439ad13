import pickle

import numpy as np
import pytest

import frusta as fr
from support.lenses import LENSES, calibrated

# What cv2.projectPoints and cv2.fisheye.projectPoints of OpenCV 5.1 give for two points.
POINTS = [(1, 0.5, 0.8), (-1.2, 0.9, 0.3)]
OPENCV = {
    "barrel": [(81.26314, 18.41271), (29.80459, 12.74629)],
    "pincushion": [(92.7317, 11.94774), (27.5615, 8.98475)],
    "rational": [(81.79388, 18.10613), (29.76525, 12.55507)],
    "fisheye": [(60.46331, 29.68655), (39.74428, 27.57346)],
}


@pytest.mark.parametrize("name", OPENCV)
def test_points_project_as_in_opencv(name):
    assert np.allclose(LENSES[name].project(POINTS)[:, :2], OPENCV[name], rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", LENSES)
def test_unproject_and_ray_invert_project(name):
    camera, size = LENSES[name], (LENSES[name].size[0] * 3, LENSES[name].size[1] * 3)
    pixels = np.random.default_rng(0).uniform((9, 9, 0.1), (size[0] - 10, size[1] - 10, 50), (4, 100, 3))
    points = camera.unproject(pixels, size)
    assert np.allclose(camera.project(points, size), pixels, rtol=0, atol=1e-7)
    origins, directions = camera.ray(pixels[..., 0], pixels[..., 1], size)
    assert np.allclose(origins + directions * np.linalg.norm(points - camera.eye, axis=-1, keepdims=True), points)
    assert np.allclose(camera.project(points[0, 0], size), pixels[0, 0])
    assert np.allclose(camera.unproject(pixels[0, 0], size), points[0, 0])


def test_a_fisheye_and_a_panorama_see_behind_themselves():
    fisheye = fr.Camera(np.eye(4), 270, lens="fisheye", size=(270, 270))  # a pixel a degree
    assert np.allclose(fisheye.project([(0, 0, -2), (3, 0, 3)]), [(134.5, 134.5, 2), (269.5, 134.5, 18**0.5)])
    panorama = fr.Camera(np.eye(4), lens="equirectangular", size=(360, 90))
    assert np.allclose(panorama.project([(-1, 0, 1), (0, 1, -1)]), [(44.5, 44.5, 2**0.5), (179.5, 22, 2**0.5)])


def test_nothing_is_seen_where_the_distortion_folds_back():
    # r - r³/3 turns at r = 1, where it is 2/3.
    camera = fr.Camera.from_opencv(np.diag([100, 100, 1]), np.eye(4), (99, 99), distortion=(-1 / 3, 0, 0, 0))
    assert np.array_equal(np.isnan(camera.project([(0.99, 0, 1), (1.01, 0, 1), (0, 0, -1)])[:, 0]), [0, 1, 1])
    assert np.array_equal(np.isnan(camera.ray([66.6, 66.7], 0)[1][:, 0]), [0, 1])


def test_a_lens_is_part_of_the_camera_s_value():
    camera = LENSES["barrel"]
    assert pickle.loads(pickle.dumps(camera)) == camera != camera.replace(distortion=None)
    assert calibrated(70, distortion=np.array([[0.3, 0.05, *[0] * 12]])) == LENSES["pincushion"]
    assert calibrated(70, distortion=np.zeros(7)).rectilinear and camera.replace(fov_y=30).rectilinear
    assert LENSES["fisheye"].replace(fov_y=220).lens == "fisheye"
    assert camera.replace(lens="fisheye").distortion is None


def test_a_path_keeps_the_lens():
    keys = [fr.Camera.look_at((x, 0, 3), (0, 0, 0), fov_y=fov, lens="fisheye") for x, fov in ((0, 160), (1, 250))]
    assert [(round(each.fov_y), each.lens) for each in fr.camera_path(keys, 3)] == [
        (fov, "fisheye") for fov in (160, 200, 250)
    ]
    with pytest.raises(ValueError, match="fisheye and pinhole"):
        fr.camera_path([keys[0], LENSES["barrel"]], 3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: calibrated(70, distortion=[0.1] * 14), "tilted sensor"),
        (lambda: calibrated(70, distortion=[0.1] * 5, lens="fisheye"), "k1, k2, k3, k4"),
        (lambda: calibrated(70, distortion=[0.1], lens="equirectangular"), "no distortion"),
        (lambda: calibrated(70, lens="zoom"), "lens"),
        (lambda: fr.Camera(np.eye(4), 361, lens="fisheye"), "360"),
        (lambda: fr.Camera(np.eye(4), ortho_height=1, distortion=[0.1]), "orthographic"),
        (lambda: LENSES["barrel"].clip_from_view(None, 1, 2), "no projection matrix"),
    ],
)
def test_bad_lenses_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
