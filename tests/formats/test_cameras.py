import json
import struct

import numpy as np
import pytest
from PIL import Image

import frusta as fr
from frusta.formats.cameras import describe_camera
from support.lenses import LENSES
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


def colmap_binary(folder, model, parameters):
    (folder / "cameras.bin").write_bytes(struct.pack(f"<QiiQQ{len(parameters)}d", 1, 1, model, 64, 48, *parameters))
    image = struct.pack("<Qi7di", 1, 7, 1, 0, 0, 0, 0, 0, 4, 1) + b"a.png\0"
    (folder / "images.bin").write_bytes(image + struct.pack("<Qddq", 1, 1.5, 2.5, -1))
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
        *LENSES.values(),
    ],
)
@pytest.mark.filterwarnings("ignore:Nerfstudio has no model")
def test_written_cameras_read_back(tmp_path, camera):
    size = camera.size or (30, 50)
    (twin,) = fr.load_cameras(transforms(tmp_path, [describe_camera(camera, size)]))
    assert np.allclose(twin.project(POINTS), camera.project(POINTS, size), equal_nan=True)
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


def test_distortion_can_be_left_out(tmp_path):
    colmap(tmp_path, "SIMPLE_RADIAL 64 48 50 30 20 0.1")
    assert fr.load_cameras(tmp_path)[0].distortion == (0.1, 0, 0, 0, 0)
    (camera,) = fr.load_cameras(tmp_path, ignore_distortion=True)
    assert camera.rectilinear and camera.calibration == (50, 50, 29.5, 19.5, 0)
    with pytest.raises(fr.LoadError, match="lens model FOV"):
        fr.load_cameras(colmap(tmp_path, "FOV 64 48 50 50 30 20 0.9"), ignore_distortion=True)


# The pixels are those that COLMAP 4.2 gives for the point (0.5, -0.3, 1).
@pytest.mark.parametrize(
    ("number", "lens", "pixel"),
    [
        (0, "SIMPLE_PINHOLE 50 30 20", (55.0, 5.0)),
        (1, "PINHOLE 50 60 30 20", (55.0, 2.0)),
        (2, "SIMPLE_RADIAL 50 30 20 -0.2", (53.3, 6.02)),
        (3, "RADIAL 50 30 20 -0.2 0.05", (53.4445, 5.9333)),
        (4, "OPENCV 50 60 30 20 -0.2 0.05 0.01 -0.02", (52.4545, 3.792)),
        (5, "OPENCV_FISHEYE 50 60 30 20 -0.2 0.05 0.01 -0.02", (51.462, 4.5474)),
        (6, "FULL_OPENCV 50 60 30 20 -0.2 0.05 0.01 -0.02 0.03 0.04 0.02 0.01", (52.1074, 4.0419)),
        (8, "SIMPLE_RADIAL_FISHEYE 50 30 20 -0.2", (51.3719, 7.1769)),
        (9, "RADIAL_FISHEYE 50 30 20 -0.2 0.05", (51.4598, 7.1241)),
        (10, "THIN_PRISM_FISHEYE 50 60 30 20 -0.2 0.05 0.01 -0.02 0.03 0.04 0.02 0.01", (50.9472, 5.2524)),
        (14, "SIMPLE_FISHEYE 50 30 20", (52.6334, 6.42)),
        (15, "FISHEYE 50 60 30 20", (52.6334, 3.704)),
        (17, "EQUIRECTANGULAR 64 48", (36.7227, 19.9946)),
    ],
)
def test_colmap_models_project_as_in_colmap(tmp_path, number, lens, pixel):
    name, *values = lens.split()
    (text,) = fr.load_cameras(colmap(tmp_path, f"{name} 64 48 {' '.join(values)}"))
    assert np.allclose(text.project((0.5, -0.3, -3))[:2] + 0.5, pixel, atol=1e-4, rtol=0)
    assert fr.load_cameras(colmap_binary(tmp_path, number, list(map(float, values))) / "images.bin") == [text]


def test_the_colmap_file_that_is_named_is_the_one_read(tmp_path):
    colmap_binary(colmap(tmp_path, "SIMPLE_PINHOLE 64 48 50 32 24"), 0, (80, 32, 24))
    for name, focal in {"cameras.bin": 80, "cameras.txt": 50, "": 80}.items():
        assert fr.load_cameras(tmp_path / name)[0].intrinsics()[0, 0] == focal
    (tmp_path / "images.bin").unlink()
    with pytest.raises(fr.LoadError, match=r"no file images\.bin"):
        fr.load_cameras(tmp_path / "cameras.bin")


@pytest.mark.parametrize("name", ["cameras.bin", "images.bin"])
def test_a_binary_model_that_is_cut_short_is_refused(tmp_path, name):
    data = (colmap_binary(tmp_path, 0, (80, 32, 24)) / name).read_bytes()
    for length in range(len(data)):
        (tmp_path / name).write_bytes(data[:length])
        with pytest.raises(fr.LoadError, match=f"{name}: it is cut short"):
            fr.load_cameras(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_paths_are_tolerated_as_in_models(tmp_path, encoding):
    (model := tmp_path / "Sparse" / "0").mkdir(parents=True)
    (model / "Cameras.TXT").write_bytes("# list\r1 PINHOLE 64 48 50 60 30 20 # mine\r".encode(encoding))
    (model / "IMAGES.txt").write_bytes("7 1 0 0 0 0 0 4 1 café 1.png\r\n\r\n".encode(encoding))
    assert [(camera.name, camera.size) for camera in fr.load_cameras(tmp_path)] == [("café 1.png", (64, 48))]

    (tmp_path / "train").mkdir()
    Image.new("RGB", (40, 20)).save(tmp_path / "train" / "café 1.JPG")
    for reference in (".\\Train\\CAFÉ 1", "C:\\data\\train\\café 1.jpg", "train/caf%C3%A9%201.jpg"):
        document = {"camera_angle_x": 1, "frames": [{"file_path": reference, "transform_matrix": POSE}]}
        (tmp_path / "Transforms.json").write_bytes(json.dumps(document, ensure_ascii=False).encode(encoding))
        assert [(camera.name, camera.size) for camera in fr.load_cameras(tmp_path)] == [(reference, (40, 20))]


@pytest.mark.parametrize(
    ("content", "lens", "distortion"),
    [
        ({"k1": 0.1, "k3": 0.3, "p2": 0.02, "k4": 0}, "pinhole", (0.1, 0, 0, 0.02, 0.3)),
        ({"distortion_params": [1, 2, 3, 0, 5, 6]}, "pinhole", (1, 2, 5, 6, 3)),
        ({"camera_model": "FULL_OPENCV", "k4": 0.2}, "pinhole", (0, 0, 0, 0, 0, 0.2, 0, 0)),
        ({"camera_model": "OPENCV_FISHEYE", "k1": 0.1, "k4": 0.4}, "fisheye", (0.1, 0, 0, 0.4)),
        ({"is_fisheye": True}, "fisheye", None),
        ({"latlong": True}, "equirectangular", None),
    ],
)
def test_lenses_in_json(tmp_path, content, lens, distortion):
    (camera,) = fr.load_cameras(transforms(tmp_path, fl_x=50, w=64, h=48, **content))
    assert (camera.lens, camera.distortion) == (lens, distortion)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"fl_x": 9, "camera_model": "FISHEYE624"}, "FISHEYE624"),
        ({"fl_x": 9, "k4": 0.01}, "OPENCV has a k4"),
        ({"fl_x": 9, "k1": "much"}, "k1"),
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
    with pytest.raises(fr.LoadError, match=r"no transforms\.json, cameras\.bin or cameras\.txt"):
        fr.load_cameras(tmp_path)
    with pytest.raises(fr.LoadError, match=r"line 2.*camera 5"):
        fr.load_cameras(colmap(tmp_path, "PINHOLE 64 48 50 60 30 20", "1 1 0 0 0 0 0 0 5 a.png"))
    with pytest.raises(fr.LoadError, match="takes 4 parameters"):
        fr.load_cameras(colmap(tmp_path, "PINHOLE 64 48 50"))
