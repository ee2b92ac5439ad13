"""Writing cameras as transforms.json has them, in the forms that Nerfstudio's parser reads."""

import math
import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from frusta.errors import FrustaWarning
from frusta.scene.camera import ALL_LAYERS, Camera, Size
from frusta.scene.lens import TERMS, lens_model

TRANSFORMS_VERSION = 1
#: Nerfstudio's coefficients, in the order of its ``distortion_params``. Its k4 multiplies r**8 in every lens.
NERFSTUDIO_TERMS = ("k1", "k2", "k3", "k4", "p1", "p2")
_MODELS = {"pinhole": "OPENCV", "fisheye": "OPENCV_FISHEYE", "equirectangular": "EQUIRECTANGULAR"}
_INTRINSICS = ("w", "h", "fl_x", "fl_y", "cx", "cy", "camera_angle_x")
_NERFSTUDIO_DEPTH_UNIT = 1e-3
_FIT_PROBES = 33


def describe_camera(camera: Camera, size: Size) -> dict[str, Any]:
    """Return a camera as one entry of the ``frames``."""
    (fx, skew, cx), (_, fy, cy), _ = camera.intrinsics(size).tolist()
    # A panorama's focal lengths are pixels per half turn there.
    unit = math.pi if camera.lens == "equirectangular" else 1
    entry = {
        "camera_model": "ORTHOPHOTO" if camera.orthographic else _MODELS[camera.lens],
        "w": size[0],
        "h": size[1],
        "fl_x": fx * unit,
        "fl_y": fy * unit,
        "cx": cx + 0.5,
        "cy": cy + 0.5,
        "transform_matrix": camera.world_from_view.tolist(),
        "focus": camera.focus,
    }
    if camera.orthographic:
        entry["ortho_height"] = size[1] / fy
    elif camera.lens == "pinhole":
        entry["camera_angle_x"] = 2 * math.atan(size[0] / 2 / fx)
    if camera.distortion:
        entry |= _distortion(camera.lens, camera.distortion, (fx, fy, cx, cy), size)
    optional = {
        "skew": skew or None,
        "name": camera.name or None,
        "clip_near": camera.near,
        "clip_far": camera.far,
        "layers": None if camera.layers == ALL_LAYERS else camera.layers,
    }
    return entry | {key: value for key, value in optional.items() if value is not None}


def transforms_header(entries: Iterable[Mapping[str, Any]], depth_unit: float | None) -> dict[str, Any]:
    """Return the keys beside ``frames``, given all cameras' entries and the scene units in a step of stored depth."""
    groups = [("camera_model",), _INTRINSICS, NERFSTUDIO_TERMS]
    found: list[set[tuple[Any, ...]]] = [set() for _ in groups]
    for entry in entries:
        for keys, values in zip(groups, found, strict=True):
            values.add(tuple(entry.get(key) for key in keys))
    # Nerfstudio reads the model only here, and would take frames of several for pinholes. It stops at an unknown name.
    header: dict[str, Any] = {"frusta_format": TRANSFORMS_VERSION, "camera_model": "MIXED"}
    for keys, values in zip(groups, found, strict=True):
        if len(values) == 1:  # It prefers these to a frame's own.
            header |= {key: value for key, value in zip(keys, values.pop(), strict=True) if value is not None}
    if depth_unit is not None:
        header["depth_unit_scale_factor"] = depth_unit
        if depth_unit != _NERFSTUDIO_DEPTH_UNIT:
            # It ignores that key and assumes millimetres, but multiplies depth, and not the poses, by this one.
            header["applied_scale"] = depth_unit / _NERFSTUDIO_DEPTH_UNIT
    return header


@lru_cache(16)
def _distortion(
    lens: str, distortion: tuple[float, ...], intrinsics: tuple[float, float, float, float], size: Size
) -> dict[str, Any]:
    """Return Nerfstudio's coefficients. If it lacks some, they are the nearest, and the exact ones are added."""
    terms = dict(zip(TERMS[lens], distortion, strict=False))
    shared = [name for name in NERFSTUDIO_TERMS if (lens, name) != ("pinhole", "k4")]
    if not any(value for name, value in terms.items() if name not in shared):
        return {name: terms.get(name, 0.0) for name in NERFSTUDIO_TERMS}

    fx, fy, cx, cy = intrinsics
    pixels = np.meshgrid(*(np.linspace(0, side - 1, _FIT_PROBES) for side in size))
    goal = np.array([(pixels[0] - cx) / fx, (pixels[1] - cy) / fy]).reshape(2, -1)
    plain = np.array(lens_model(lens, None).project(lens_model(lens, distortion).rays(*goal)))
    seen = np.isfinite(plain[0])
    (x, y), shifts = plain[:, seen], (goal - plain)[:, seen].ravel()
    square = x * x + y * y
    radial = [(x * square**power, y * square**power) for power in range(1, 5)]
    basis = np.array([*radial, (2 * x * y, square + 2 * y * y), (square + 2 * x * x, 2 * x * y)]).reshape(6, -1).T
    fitted = np.linalg.lstsq(basis, shifts, rcond=None)[0]
    if (error_px := max(fx, fy) * abs(basis @ fitted - shifts).max(initial=0)) > 0.5:
        warnings.warn(
            "Nerfstudio has no model for this lens, and the nearest that transforms.json can give it is up to "
            f"{error_px:.1f} pixels off; load_cameras reads the exact one",
            FrustaWarning,
            stacklevel=2,
        )
    return {**dict(zip(NERFSTUDIO_TERMS, fitted.tolist(), strict=True)), "opencv_distortion": distortion}
