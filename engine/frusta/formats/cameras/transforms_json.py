"""Reading the transforms.json of NeRF, Instant NGP and Nerfstudio."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from frusta.errors import LoadError
from frusta.formats.cameras.colmap import lens_of
from frusta.formats.cameras.describe import NERFSTUDIO_TERMS, TRANSFORMS_VERSION
from frusta.formats.cameras.files import blaming, find, read_text
from frusta.scene.base.values import as_number, as_positive
from frusta.scene.camera import ALL_LAYERS, Camera, Size
from frusta.scene.lens import TERMS

_NERF_SIZE = (800, 800)
_NGP_MODELS = {
    "is_fisheye": "OPENCV_FISHEYE",
    "latlong": "EQUIRECTANGULAR",
    "equirectangular": "equirectangular (Instant NGP's equal-area one)",
    "ftheta_p0": "ftheta",
    "orthographic": "orthographic",
}


def read_transforms(path: Path, size: Size | None, ignore_distortion: bool) -> list[Camera]:
    """Read a camera for each frame. `size` serves those that state none."""
    document = json.loads(read_text(path))
    if not isinstance(document, dict) or not isinstance(document.get("frames"), list):
        raise LoadError("it has no list of frames, so it is no transforms.json")
    if document.get("frusta_format", 1) != TRANSFORMS_VERSION:
        raise LoadError(f"its format {document['frusta_format']!r} is from another version of frusta")
    shared = {key: value for key, value in document.items() if key not in ("frames", "name")}
    cameras = []
    for index, frame in enumerate(document["frames"]):
        with blaming(f"frame {index}"):
            entry = {key: value for key, value in {**shared, **frame}.items() if value is not None}
            if "w" not in entry and "h" not in entry:
                size = size or _image_size(path.parent, str(entry.get("file_path", "")))
                entry["w"], entry["h"] = size
            cameras.append(_json_camera(entry, ignore_distortion))
    return cameras


def _image_size(folder: Path, reference: str) -> Size:
    from PIL import Image

    if path := find(folder, *(reference + suffix for suffix in ("", ".png", ".jpg", ".jpeg"))):
        with (
            suppress(OSError, Image.DecompressionBombError),
            Image.open(path, formats=("PNG", "JPEG", "WEBP", "TIFF", "BMP")) as image,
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
    model = next((name for flag, name in _NGP_MODELS.items() if entry.get(flag)), model)
    lens = common["lens"] = lens_of(model)
    fx: float | None
    fy: float | None
    if lens == "equirectangular":
        if entry.get("latlong") or "fl_x" not in entry:
            return Camera.from_pose(**common)
        fx, fy = (as_positive(entry.get(key, entry["fl_x"]), key) / math.pi for key in ("fl_x", "fl_y"))
    else:
        common["distortion"] = None if ignore_distortion else _distortion(entry, model, lens)
        fx, fy = _focal_length(entry, "x", width), _focal_length(entry, "y", height)
    if fx is None and fy is None:
        raise LoadError("it has neither fl_x nor camera_angle_x")
    cx, cy = as_number(entry.get("cx", width / 2), "cx"), as_number(entry.get("cy", height / 2), "cy")
    return Camera.from_pose(calibration=(fx or fy, fy or fx, cx - 0.5, cy - 0.5, entry.get("skew", 0)), **common)


def _distortion(entry: Mapping[str, Any], model: str, lens: str) -> Any:
    if "opencv_distortion" in entry:
        return entry["opencv_distortion"]
    listed = list(entry.get("distortion_params", ()))
    if any(listed[len(NERFSTUDIO_TERMS) :]):
        raise LoadError(f"distortion_params must be {', '.join(NERFSTUDIO_TERMS)}, but has {len(listed)} values")
    terms = {"s1": entry.get("sx1", 0), "s3": entry.get("sy1", 0), **entry}
    terms |= dict(zip(NERFSTUDIO_TERMS, listed, strict=False))
    if lens == "pinhole" and terms.get("k4") and model != "FULL_OPENCV" and not {"k5", "k6"} & terms.keys():
        raise LoadError(
            f"the lens model {model} has a k4, which Nerfstudio multiplies by r^8 and OpenCV divides by; for OpenCV's, "
            "set camera_model to FULL_OPENCV, or leave all distortion out with ignore_distortion (--ignore-distortion)"
        )
    return [as_number(terms.get(name, 0), name) for name in TERMS[lens]]


def _focal_length(entry: Mapping[str, Any], axis: str, extent_px: float) -> float | None:
    if (key := f"fl_{axis}") in entry:
        return as_positive(entry[key], key)
    if (key := f"camera_angle_{axis}") in entry:
        if as_positive(entry[key], key) >= math.pi:
            raise LoadError(f"{key} is in radians and must be below pi, got {entry[key]}")
        return extent_px / 2 / math.tan(entry[key] / 2)
    return None
