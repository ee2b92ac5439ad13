"""USD's cameras and lights. A node's scale leaves their lengths alone, so the prim's `scale` is applied to those."""

import math
from typing import Any

import numpy as np
from pxr import UsdLux

from frusta.formats.usd.shapes import Getter
from frusta.scene.camera import Camera
from frusta.scene.lights import DirectionalLight, Light, PointLight, SpotLight

LIGHTS = ("DistantLight", "SphereLight", "CylinderLight", "RectLight", "DiskLight")
_FORWARD = (0.0, 0.0, -1.0)


def read_camera(name: str, get: Getter, scale: float) -> Camera:
    near, far = (value * scale for value in get("clippingRange"))
    if get("projection") == "orthographic":  # apertures are in tenths of a unit
        return Camera.from_pose(np.eye(4), 45, get("verticalAperture") / 10 * scale, near, far, name=name)
    fov_y = 2 * math.degrees(math.atan2(get("verticalAperture") / 2, get("focalLength")))
    return Camera.from_pose(np.eye(4), fov_y, near=near or None, far=far, name=name)


def read_light(prim: Any, get: Getter, scale: float) -> Light:
    """A punctual light that is as bright from afar. UsdLux gives the luminance of a light's surface."""

    def value(name: str) -> Any:  # Before 2021 the names had no prefix.
        new = prim.GetAttribute(f"inputs:{name}")
        return get(name if prim.HasAttribute(name) and not (new and new.HasAuthoredValue()) else f"inputs:{name}")

    kind, color = prim.GetTypeName(), np.array(value("color"))
    if value("enableColorTemperature"):
        color = color * np.array(UsdLux.BlackbodyTemperatureAsRgb(value("colorTemperature")))
    luminance, normalized = max(value("intensity") * 2 ** value("exposure"), 0), value("normalize")
    common: dict[str, Any] = {"color": tuple(color.clip(0).tolist()), "name": prim.GetName()}
    if kind == "DistantLight":
        size = math.pi * math.sin(math.radians(min(value("angle"), 180) / 2)) ** 2
        return DirectionalLight(_FORWARD, luminance * (1 if normalized else size or 1), **common)

    # The area that is seen, and its share of the whole surface.
    if kind == "RectLight":
        area, share = value("width") * value("height"), 1.0
    elif kind == "CylinderLight":
        area, share = 2 * value("radius") * value("length"), 1 / math.pi
    else:
        area, share = math.pi * value("radius") ** 2, 1 / 4 if kind == "SphereLight" else 1.0
    common["intensity"] = luminance * (share if normalized or not area else abs(area)) * scale**2
    cone = value("shaping:cone:angle")
    if (cone is None or cone >= 90) and share < 1:
        return PointLight(**common)
    outer = min(max(90 if cone is None else cone, 0.01), 90)
    inner = 0 if outer == 90 else outer * min(max(1 - (value("shaping:cone:softness") or 0), 0), 0.999)
    return SpotLight(direction=_FORWARD, inner_angle=inner, outer_angle=outer, **common)
