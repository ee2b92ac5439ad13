import json

import numpy as np
import pytest
from PIL import Image

import frusta as fr
from frusta.formats.cameras import describe_camera
from support.pinhole import SIZE, K, opencv_pose, opencv_project

POINTS = np.random.default_rng(0).uniform(-1, 1, (50, 3))
POSE = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 4], [0, 0, 0, 1]]


def transforms(folder, frames=None, **shared):
    frames = [{"file_path": "./train/r_0", "transform_matrix": POSE}] if frames is None else frames
    (folder / "transforms.json").write_text(json.dumps({**shared, "frames": frames}), "utf-8")
    return folder / "transforms.json"


def colmap(folder, lens, images="7 1 0 0 0 0 0 4 1 a.png\n\n"):
    (folder / "cameras.txt").write_text(f"# Camera list\n1 {lens}\n", "utf-8")
    (folder / "images.txt").write_text(f"# Image list\n{images}", "utf-8")
    return folder


def test_nerf_takes_its_size_from_the_caller_then_the_image(tmp_path):
    path = transforms(tmp_path, camera_angle_x=2 * np.arctan(0.5))
    assert fr.load_cameras(path)[0].size == (800, 800)
    (tmp_path / "train").mkdir()
    Image.new("RGB", (40, 20)).save(tmp_path / "train" / "r_0.png")
    (camera,) = fr.load_cameras(tmp_path)
    assert camera.name == "./train/r_0"
    assert np.allclose(camera.project([(0, 0, 0), (2, 1, 0)]), [(19.5, 9.5, 4), (39.5, -0.5, 4)])
    assert fr.load_cameras(path, size=(10, 30))[0].intrinsics()[0, 0] == pytest.approx(10)


def test_nerfstudio_frames_override_the_shared_lens(tmp_path):
    frames = [{"transform_matrix": POSE}, {"transform_matrix": POSE[:3], "fl_x": 70, "w": 50}]
    first, second = fr.load_cameras(transforms(tmp_path, frames, fl_x=50, fl_y=60, cx=30, cy=20, w=64.0, h=48, k1=0))
    assert np.array_equal(first.intrinsics(), [[50, 0, 29.5], [0, 60, 19.5], [0, 0, 1]])
    assert second.size == (50, 48) and second.intrinsics()[0, 0] == 70


@pytest.mark.parametrize(
    "camera",
    [
        fr.Camera.from_opencv(K, opencv_pose(), SIZE, near=0.2, far=9, name='a "b"'),
        fr.Camera.look_at((1, 2, 5), (0, 0, 0), ortho_height=3, layers=2),
        fr.Camera.framing([[-1, -1, -1], [1, 1, 1]]),
    ],
)
def test_written_cameras_read_back(tmp_path, camera):
    size = camera.size or (30, 50)
    (twin,) = fr.load_cameras(transforms(tmp_path, [describe_camera(camera, size)]))
    assert np.allclose(twin.project(POINTS), camera.project(POINTS, size))
    assert (twin.clip_range(), twin.name, twin.layers) == (camera.clip_range(), camera.name, camera.layers)


@pytest.mark.parametrize(
    ("lens", "fx", "fy"),
    [("PINHOLE 64 48 50 60 30 20", 50, 60), ("SIMPLE_RADIAL 64 48 50 30 20 0", 50, 50)],
)
def test_colmap_projects_by_its_own_formula(tmp_path, lens, fx, fy):
    rvec, tvec = np.array([0.3, -0.5, 0.2]), (0.1, 0.2, 5.0)
    half = np.linalg.norm(rvec) / 2
    pose = " ".join(map(str, [np.cos(half), *(rvec / (2 * half) * np.sin(half)), *tvec]))
    points = "1.5 2.5 -1 3.5 4.5 12 1 2 3 4 5 6"
    images = f"9 {pose} 1 left/my photo.jpg\n{points}\n2 {pose} 1 b.jpg\n\n3 {pose} 1 c.jpg\n4 {pose} 1 d.jpg"
    cameras = fr.load_cameras(colmap(tmp_path, lens, images) / "images.txt")
    assert [camera.name for camera in cameras] == ["b.jpg", "c.jpg", "d.jpg", "left/my photo.jpg"]
    theirs = opencv_project(POINTS, np.array([[fx, 0, 30], [0, fy, 20]]), opencv_pose(rvec, tvec))
    assert np.allclose(cameras[0].project(POINTS), theirs - (0.5, 0.5, 0))


def test_gltf_cameras_are_placed_by_their_nodes(tmp_path):
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"translation": [1, 0, 0], "children": [1]}, {"translation": [0, 2, 3], "camera": 0}],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 0.5, "znear": 0.1}}],
    }
    (tmp_path / "a.gltf").write_text(json.dumps(document), "utf-8")
    (camera,) = fr.load_cameras(tmp_path / "a.gltf")
    assert np.allclose(camera.eye, (1, 2, 3)) and camera.fov_y == pytest.approx(np.degrees(0.5))


def test_distortion_is_refused_unless_waived_and_fisheyes_always(tmp_path):
    with pytest.raises(fr.LoadError, match="SIMPLE_RADIAL has distortion"):
        fr.load_cameras(colmap(tmp_path, "SIMPLE_RADIAL 64 48 50 30 20 0.1"))
    assert fr.load_cameras(tmp_path, ignore_distortion=True)[0].calibration == (50, 50, 29.5, 19.5, 0)
    with pytest.raises(fr.LoadError, match="OPENCV_FISHEYE"):
        fr.load_cameras(colmap(tmp_path, "OPENCV_FISHEYE 64 48 50 50 30 20 0 0 0 0"), ignore_distortion=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"fl_x": 9, "camera_model": "EQUIRECTANGULAR"}, "EQUIRECTANGULAR"),
        ({"fl_x": 9, "p2": 0.01}, "OPENCV has distortion"),
        ({"fl_x": 9, "is_fisheye": True}, "FISHEYE"),
        ({"fl_x": 9, "frusta_format": 2}, "another version"),
        ({"fl_x": 9, "w": 5}, "'h' is missing"),
        ({"fl_x": "wide"}, "fl_x"),
        ({"camera_angle_x": 45}, "radians"),
        ({}, "neither fl_x"),
        ({"fl_x": 9, "frames": []}, "no camera"),
        ({"fl_x": 9, "frames": [3]}, "frame 0"),
        ({"fl_x": 9, "frames": [{"transform_matrix": [[1, 2], [3]]}]}, "frame 0"),
    ],
)
def test_broken_json_names_file_and_cause(tmp_path, content, cause):
    with pytest.raises(fr.LoadError, match=f"transforms.json.*{cause}"):
        fr.load_cameras(transforms(tmp_path, **content))


def test_other_broken_inputs(tmp_path):
    with pytest.raises(fr.LoadError, match="no such file"):
        fr.load_cameras(tmp_path / "none.json")
    (tmp_path / "cameras.bin").touch()
    with pytest.raises(fr.LoadError, match="model_converter"):
        fr.load_cameras(tmp_path)
    with pytest.raises(fr.LoadError, match=r"line 2.*camera 5"):
        fr.load_cameras(colmap(tmp_path, "PINHOLE 64 48 50 60 30 20", "1 1 0 0 0 0 0 0 5 a.png"))
    with pytest.raises(fr.LoadError, match="takes 4 parameters"):
        fr.load_cameras(colmap(tmp_path, "PINHOLE 64 48 50"))
