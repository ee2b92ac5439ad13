"""What a pointer of KHR_animation_pointer means in a model, where that is a material, a light or a camera."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import FIELDS
from frusta.scene.base.values import FLOAT32_MAX
from frusta.scene.camera import Camera
from frusta.scene.lights import Light

_DEGREES = math.degrees(1)


class Property(NamedTuple):
    """An attribute, the factor from the file's unit to its own, and its range; see `PropertyChannel`."""

    attribute: str
    unit: float = 1.0
    low: float = 0.0
    high: float = FLOAT32_MAX
    optional: bool = False


class PointerTarget(NamedTuple):
    """A property of one object, and its value at rest."""

    node: int
    owner: Material | str
    property: Property
    rest: tuple[float, ...]


def _material_properties() -> dict[str, Property]:
    found = {}
    for row in FIELDS:
        if gltf := row.gltf:
            place = f"extensions/{gltf.owner}/" if gltf.owner.startswith("KHR_") else f"{gltf.owner}/".lstrip("/")
            low = {"ior": 1.0, "attenuation_distance": 1e-30}.get(row.name, row.low)
            found[place + gltf.key.replace(".", "/")] = Property(row.name, _DEGREES if gltf.angle else 1, low, row.high)
            if row.texture and gltf.texture_key:
                for key, unit in (("offset", 1), ("rotation", _DEGREES), ("scale", 1)):
                    pointer = f"{place}{gltf.texture_key}/extensions/KHR_texture_transform/{key}"
                    found[pointer] = Property(f"{row.texture.attribute}.{key}", unit, -FLOAT32_MAX)
    return found


_PROPERTIES = {
    "material": _material_properties(),
    "light": {
        "color": Property("color"),
        "intensity": Property("intensity"),
        "range": Property("range", optional=True),
        "spot/innerConeAngle": Property("inner_angle", _DEGREES, high=90),
        "spot/outerConeAngle": Property("outer_angle", _DEGREES, 1e-2, 90),
    },
    "camera": {
        "perspective/yfov": Property("fov_y", _DEGREES, 1e-2, 179),
        "orthographic/ymag": Property("ortho_height", 2, 1e-30),
        **{
            f"{lens}/z{plane}": Property(plane, optional=True)
            for lens in ("perspective", "orthographic")
            for plane in ("near", "far")
        },
    },
}
_POINTER = re.compile(
    r"/(?:extensions/KHR_lights_punctual/(?=lights))?(material|camera|(?<=punctual/)light)s/([^/]+)/(.+)"
)


class PointerOwners(NamedTuple):
    """What the model holds of the file's objects. A light or camera comes with its index there, and its node's row."""

    materials: Mapping[int | None, Material]
    lights: Sequence[tuple[int, int, Light]]
    cameras: Sequence[tuple[int, int, Camera]]

    def targets(self, pointer: str) -> list[PointerTarget] | None:
        """What a pointer moves: nothing if the scene does not use its object, and None if it is not supported."""
        match = _POINTER.fullmatch(pointer)
        if not match or not re.fullmatch("[0-9]{1,9}", match[2]) or match[3] not in _PROPERTIES[match[1]]:
            return None
        kind, index, found = match[1], int(match[2]), _PROPERTIES[match[1]][match[3]]
        objects: list[tuple[int, Material | str, Any]]
        if kind == "material":
            objects = [(0, self.materials[index], self.materials[index])] if index in self.materials else []
        else:
            placed = self.lights if kind == "light" else self.cameras
            objects = [(row, kind, value) for number, row, value in placed if number == index]
        targets = []
        for row, owner, value in objects:
            if isinstance(value, Camera) and value.orthographic != match[3].startswith("orthographic"):
                return None
            for name in found.attribute.split("."):
                if not hasattr(value, name):  # such as a sun's range, or the transform of a texture that is not there
                    return None
                value = getattr(value, name)
            rest = value if isinstance(value, tuple) else (min(value or 0.0, FLOAT32_MAX),)
            targets.append(PointerTarget(row, owner, found, rest))
        return targets
