"""Camera files: NeRF and Nerfstudio transforms.json, COLMAP text models and glTF.

Both JSON and COLMAP put the top left pixel's centre at (0.5, 0.5), half a pixel from OpenCV's.
"""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.scene import camera_poses as poses
from frusta.scene.base.transforms import compose
from frusta.scene.base.values import as_flag, as_number, as_positive
from frusta.scene.camera import ALL_LAYERS, Camera, Size

TRANSFORMS_VERSION = 1
_NERF_SIZE = (800, 800)
_DISTORTION_KEYS = ("k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2")
# Lens models that are a pinhole when undistorted: their numbers of focal lengths and of distortion terms.
_PINHOLES = {
    "SIMPLE_PINHOLE": (1, 0),
    "PINHOLE": (2, 0),
    "SIMPLE_RADIAL": (1, 1),
    "RADIAL": (1, 2),
    "OPENCV": (2, 4),
    "FULL_OPENCV": (2, 8),
}


def load_cameras(
    path: str | os.PathLike[str], *, size: Size | None = None, ignore_distortion: bool = False
) -> list[Camera]:
    """Read the cameras of a file. Each has the file's `name` for it, and its `size` where the file gives one.

    Parameters
    ----------
    path
        A NeRF or Nerfstudio ``transforms.json``, a COLMAP text model (its folder or a file in it), or a glTF file.
    size
        The image size for a JSON file that states none. By default that of its first image, else NeRF's 800×800.
    ignore_distortion
        Read a distorted lens as the pinhole beneath it. Fisheye and panoramic lenses are refused regardless.

    Raises
    ------
    LoadError
        If the file is broken, holds no camera, or has a lens that cannot be reproduced, which is named.
    """
    path, ignore_distortion = Path(path), as_flag(ignore_distortion, "ignore_distortion")
    size = None if size is None else poses.image_size(size)
    if path.suffix.lower() in (".gltf", ".glb"):
        cameras = _read_gltf(path)
    else:
        with _blaming(str(path)):
            if not path.exists():
                raise LoadError("no such file")
            if path.is_dir() and (path / "transforms.json").is_file():
                cameras = _read_transforms(path / "transforms.json", size, ignore_distortion)
            elif path.is_dir() or path.suffix.lower() in (".txt", ".bin"):
                cameras = _read_colmap(path if path.is_dir() else path.parent, ignore_distortion)
            elif path.suffix.lower() == ".json":
                cameras = _read_transforms(path, size, ignore_distortion)
            else:
                raise LoadError("cameras are read from .json, COLMAP's .txt, .gltf and .glb files")
    if not cameras:
        raise LoadError(f"{path}: it holds no camera")
    return cameras


def describe_camera(camera: Camera, size: Size) -> dict[str, Any]:
    """A camera as one entry of the ``frames`` in transforms.json."""
    (fx, skew, cx), (_, fy, cy), _ = camera.intrinsics(size).tolist()
    entry = {
        "camera_model": "ORTHOPHOTO" if camera.orthographic else "OPENCV",
        "w": size[0],
        "h": size[1],
        "fl_x": fx,
        "fl_y": fy,
        "cx": cx + 0.5,
        "cy": cy + 0.5,
        "transform_matrix": camera.world_from_view.tolist(),
        "focus": camera.focus,
    }
    if camera.orthographic:
        entry["ortho_height"] = size[1] / fy
    else:
        entry["camera_angle_x"] = 2 * math.atan(size[0] / 2 / fx)
    optional = {
        "skew": skew or None,
        "name": camera.name or None,
        "clip_near": camera.near,
        "clip_far": camera.far,
        "layers": None if camera.layers == ALL_LAYERS else camera.layers,
    }
    return entry | {key: value for key, value in optional.items() if value is not None}


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise LoadError(f"{place}: {error} is missing") from error
    except (LoadError, ValueError, TypeError, ArithmeticError, RecursionError, OSError) as error:
        raise LoadError(f"{place}: {error}") from error


def _text(path: Path) -> str:
    if not path.is_file():
        raise LoadError(f"there is no file {path.name}")
    return path.read_text("utf-8-sig", errors="replace")


def _check_lens(model: str, distortion: list[float], ignore_distortion: bool) -> None:
    if model not in _PINHOLES:
        raise LoadError(f"the lens model {model} cannot be reproduced; only pinhole cameras can")
    if any(distortion) and not ignore_distortion:
        raise LoadError(
            f"the lens model {model} has distortion, which cannot be reproduced; undistort the images first, "
            "or draw the pinhole beneath it with ignore_distortion=True (--ignore-distortion)"
        )


def _read_transforms(path: Path, size: Size | None, ignore_distortion: bool) -> list[Camera]:
    document = json.loads(_text(path))
    if not isinstance(document, dict) or not isinstance(document.get("frames"), list):
        raise LoadError("it has no list of frames, so it is no transforms.json")
    if document.get("frusta_format", 1) != TRANSFORMS_VERSION:
        raise LoadError(f"its format {document['frusta_format']!r} is from another version of frusta")
    shared = {key: value for key, value in document.items() if key not in ("frames", "name")}
    cameras = []
    for index, frame in enumerate(document["frames"]):
        with _blaming(f"frame {index}"):
            entry = {key: value for key, value in {**shared, **frame}.items() if value is not None}
            if "w" not in entry and "h" not in entry:
                size = size or _image_size(path.parent / str(entry.get("file_path", "")))
                entry["w"], entry["h"] = size
            cameras.append(_json_camera(entry, ignore_distortion))
    return cameras


def _image_size(path: Path) -> Size:
    from PIL import Image

    for candidate in (path, Path(f"{path}.png")):
        if os.path.isfile(candidate):
            with (
                suppress(OSError, Image.DecompressionBombError),
                Image.open(candidate, formats=("PNG", "JPEG")) as image,
            ):
                return image.size
    return _NERF_SIZE


def _json_camera(entry: Mapping[str, Any], ignore_distortion: bool) -> Camera:
    width, height = (as_positive(entry[key], key) for key in "wh")
    if not (width.is_integer() and height.is_integer()):
        raise LoadError(f"w and h must be whole numbers, got {width:g} and {height:g}")
    common = {
        "world_from_view": entry["transform_matrix"],
        "size": (int(width), int(height)),
        "name": str(entry.get("name", entry.get("file_path", ""))),
        "near": entry.get("clip_near"),
        "far": entry.get("clip_far"),
        "focus": entry.get("focus", 1.0),
        "layers": entry.get("layers", ALL_LAYERS),
    }
    model = str(entry.get("camera_model", "OPENCV")).upper()
    if model == "ORTHOPHOTO" and "ortho_height" in entry:
        return Camera.from_pose(ortho_height=entry["ortho_height"], **common)
    for flag in ("is_fisheye", "ftheta_p0", "latlong", "equirectangular", "orthographic"):  # instant-ngp's lenses
        if entry.get(flag):
            model = "OPENCV_FISHEYE" if flag == "is_fisheye" else flag
    distortion = [*(entry.get(key, 0) for key in _DISTORTION_KEYS), *entry.get("distortion_params", ())]
    _check_lens(model, distortion, ignore_distortion)

    fx, fy = _focal_length(entry, "x", width), _focal_length(entry, "y", height)
    if fx is None and fy is None:
        raise LoadError("it has neither fl_x nor camera_angle_x")
    cx, cy = as_number(entry.get("cx", width / 2), "cx"), as_number(entry.get("cy", height / 2), "cy")
    return Camera.from_pose(calibration=(fx or fy, fy or fx, cx - 0.5, cy - 0.5, entry.get("skew", 0)), **common)


def _focal_length(entry: Mapping[str, Any], axis: str, extent_px: float) -> float | None:
    if (key := f"fl_{axis}") in entry:
        return as_positive(entry[key], key)
    if (key := f"camera_angle_{axis}") in entry:
        if as_positive(entry[key], key) >= math.pi:
            raise LoadError(f"{key} is in radians and must be below pi, got {entry[key]}")
        return extent_px / 2 / math.tan(entry[key] / 2)
    return None


def _read_colmap(folder: Path, ignore_distortion: bool) -> list[Camera]:
    places = [folder, folder / "0", folder / "sparse", folder / "sparse" / "0"]
    model = next((place for place in places if (place / "cameras.txt").is_file()), None)
    if model is None:
        if any((place / "cameras.bin").is_file() for place in places):
            raise LoadError("binary COLMAP models are not read; run colmap model_converter --output_type TXT")
        raise LoadError("found neither transforms.json nor COLMAP's cameras.txt")
    lenses = {words[0]: words[1:] for line in _text(model / "cameras.txt").splitlines() if (words := line.split())}

    found = []
    expect_points = False
    for number, line in enumerate(_text(model / "images.txt").split("\n"), 1):
        words = line.strip().split(maxsplit=9)
        if words and words[0].startswith("#"):
            continue
        # Each pose is followed by a line of 2D points, which may be blank and which hand-made files leave out.
        if not words or (expect_points and _is_points(line)):
            expect_points = False
            continue
        with _blaming(f"images.txt, line {number}"):
            if len(words) < 10:
                raise LoadError("expected IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME")
            if words[8] not in lenses:
                raise LoadError(f"camera {words[8]} is not in cameras.txt")
            found.append((int(words[0]), _colmap_camera(words, lenses[words[8]], ignore_distortion)))
        expect_points = True
    return [camera for _, camera in sorted(found, key=lambda pair: pair[0])]


def _is_points(line: str) -> bool:
    words = line.split()
    return len(words) % 3 == 0 and words[-1].lstrip("-").isdigit()


def _colmap_camera(image: list[str], lens: list[str], ignore_distortion: bool) -> Camera:
    model, width, height, *words = lens
    values = [float(word) for word in words]
    focals, terms = _PINHOLES.get(model, (0, 0))
    _check_lens(model, values[focals + 2 :], ignore_distortion)
    if len(values) != focals + 2 + terms:
        raise LoadError(f"{model} takes {focals + 2 + terms} parameters, but camera {image[8]} has {len(values)}")
    k = np.array([[values[0], 0, values[focals] - 0.5], [0, values[focals - 1], values[focals + 1] - 0.5], [0, 0, 1]])
    pose = poses.finite([float(word) for word in image[1:8]], "the pose")
    length = as_positive(math.hypot(*pose[:4]), "the quaternion's length")
    world_to_camera = compose(pose[4:], np.roll(pose[:4], -1) / length, np.ones(3))
    return Camera.from_opencv(k, world_to_camera, (int(width), int(height)), name=image[9])


def _read_gltf(path: Path) -> list[Camera]:
    from frusta.formats.load import load
    from frusta.scene.scene import Scene

    scene = Scene(environment=None)
    scene.add_model(load(path))
    return list(scene.cameras)
