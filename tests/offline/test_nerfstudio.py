"""Datasets, read by the rules of Nerfstudio 1.1's parser and cameras."""

import json

import numpy as np
import pytest
from PIL import Image

import frusta as fr
from frusta.formats.cameras import describe_camera, transforms_header
from support.lenses import LENSES, calibrated, room


def nerfstudio_pixels(document, frame, points):
    """Where Nerfstudio's camera sees world points, with the top left pixel's centre at (0, 0)."""
    fx, fy, cx, cy = (document[key] if key in document else frame[key] for key in ("fl_x", "fl_y", "cx", "cy"))
    terms = document if {"k1", "k2", "k3", "p1", "p2"} & document.keys() else frame
    k1, k2, k3, k4, p1, p2 = (terms.get(key, 0) for key in ("k1", "k2", "k3", "k4", "p1", "p2"))
    pose = np.array(frame["transform_matrix"])
    x, y, z = ((points - pose[:3, 3]) @ pose[:3, :3] * (1, -1, -1)).T
    x, y = {
        "OPENCV": np.array([x, y]) / z,
        "OPENCV_FISHEYE": np.array([x, y]) * np.arctan2(np.hypot(x, y), z) / np.hypot(x, y),
        "EQUIRECTANGULAR": np.array([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))]) / np.pi,
    }[document.get("camera_model", "OPENCV")]
    r = x * x + y * y
    gain = 1 + k1 * r + k2 * r**2 + k3 * r**3 + k4 * r**4
    x, y = x * gain + 2 * p1 * x * y + p2 * (r + 2 * x * x), y * gain + 2 * p2 * x * y + p1 * (r + 2 * y * y)
    return np.column_stack([fx * x + cx, fy * y + cy]) - 0.5


@pytest.mark.parametrize(
    "cameras",
    [
        [LENSES["barrel"]] * 2,
        [LENSES["barrel"], LENSES["pincushion"], calibrated(70)],
        [LENSES["fisheye"], calibrated(40, lens="fisheye")],
        [LENSES["panorama"], LENSES["panorama"].replace(size=(50, 30))],
        [calibrated(70, distortion=(0.4, -0.1, 0.004, -0.006, 0.02, 0.5, -0.05, 0.03))],
    ],
)
def test_it_sees_what_we_do(cameras):
    frames = [describe_camera(camera, camera.size) for camera in cameras]
    header = transforms_header(frames, None)
    for camera, frame in zip(cameras, frames, strict=True):
        pixels = np.random.default_rng(0).uniform((0, 0, 1), (camera.size[0] - 1, camera.size[1] - 1, 5), (200, 3))
        assert abs(nerfstudio_pixels(header, frame, camera.unproject(pixels)) - pixels[:, :2]).max() < 0.05


def test_what_it_cannot_read_is_not_passed_off_as_a_pinhole():
    frames = [describe_camera(camera, camera.size) for camera in (LENSES["fisheye"], LENSES["barrel"])]
    assert transforms_header(frames, None)["camera_model"] == "MIXED"
    with pytest.warns(fr.FrustaWarning, match="Nerfstudio has no model for this lens"):
        describe_camera(calibrated(70, distortion=(*[0] * 8, 0, 0.2, 0, 0)), (96, 72))


@pytest.mark.parametrize(
    "options", [{}, {"formats": {"depth": "png"}}, {"formats": {"depth": "png"}, "depth_scale": 500}]
)
def test_its_depth_is_in_the_units_of_the_poses(tmp_path, device, options):
    job = fr.Job(room()[0], [LENSES["fisheye"]], outputs=("depth",), **options)
    job.run(tmp_path, device=device)
    document = json.loads((tmp_path / "transforms.json").read_text("utf-8"))
    path = tmp_path / document["frames"][0]["depth_file_path"]
    stored = np.load(path) if path.suffix == ".npy" else np.asarray(Image.open(path))
    (frame,) = job.frames([0], device=device)
    assert np.allclose(stored * 1e-3 * document.get("applied_scale", 1), frame.depth, atol=2e-3)
    assert np.allclose(stored * document["depth_unit_scale_factor"], frame.depth, atol=2e-3)


def test_a_job_knows_its_lens(tmp_path, device):
    def run(camera):
        return fr.Job(room()[0], [camera], outputs=("depth",)).run(tmp_path, device=device)

    camera = LENSES["barrel"]
    assert (run(camera).drawn, run(camera).drawn) == (1, 0)
    for other in (LENSES["pincushion"], camera.replace(distortion=None), camera.replace(lens="fisheye")):
        with pytest.raises(fr.FrustaError, match="other settings"):
            run(other)
