"""What a node can carry besides a mesh: a camera, a light, a skin or instances."""

import math

import numpy as np

from frusta.errors import LoadError
from frusta.formats.gltf.accessors import Accessors
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import InvalidValueError, JsonObject, checked_index
from frusta.formats.gltf.nodes import unit_quaternions
from frusta.scene.assets.parts import InstanceArrays, Skin
from frusta.scene.camera import Camera
from frusta.scene.lights import DirectionalLight, PointLight, SpotLight

_ORIGIN, _FORWARD = (0.0, 0.0, 0.0), (0.0, 0.0, -1.0)


def read_camera(document: GltfDocument, node: JsonObject) -> Camera | None:
    camera = document.follow(node, "camera", "cameras")
    kinds = {name: name for name in ("perspective", "orthographic")}
    given = [name for name in kinds if name in camera]
    kind = camera.mended("type", given[0]) if len(given) == 1 and "type" not in camera else camera.choice("type", kinds)
    lens = camera.child(kind)
    near = lens.number("znear") if "znear" in lens else lens.mended("znear", None)
    far = (lens.number("zfar", 0, 0) or lens.mended("zfar", None)) if "zfar" in lens else None
    try:
        if kind == "perspective":
            result = Camera.from_pose(np.eye(4), fov_y=math.degrees(lens.number("yfov")), near=near or None, far=far)
        else:
            result = Camera.from_pose(np.eye(4), ortho_height=2 * abs(lens.number("ymag")), near=near, far=far)
    except ValueError as error:
        document.context.skip(f"{camera.place} was left out: {error}")
        return None
    return result.replace(name=camera.name or node.name or f"camera {node.integer('camera')}")


def read_light(document: GltfDocument, reference: JsonObject) -> DirectionalLight | PointLight | SpotLight:
    """The light that a node's KHR_lights_punctual names, in the node's space."""
    library = document.root.child("extensions").child("KHR_lights_punctual")
    lights = library.array("lights")
    index = checked_index(reference.numeric("light"), len(lights), reference.at("light"), "lights")
    light = JsonObject(lights[index], f"{library.at('lights')}[{index}]", document.warn)

    kind = light.choice("type", {name: name for name in ("directional", "point", "spot")})
    color, intensity = light.numbers("color", (1.0, 1.0, 1.0), 0), light.number("intensity", 1, 0)
    if kind == "directional":
        return DirectionalLight(direction=_FORWARD, intensity=intensity, color=color, shadows=False)
    reach = light.number("range", 0, 0) or None
    if kind == "point":
        return PointLight(position=_ORIGIN, intensity=intensity, range=reach, color=color, shadows=False)
    cone = light.child("spot")
    outer = cone.number("outerConeAngle", math.pi / 4, 1e-4, math.pi / 2)
    return SpotLight(
        position=_ORIGIN,
        direction=_FORWARD,
        intensity=intensity,
        range=reach,
        inner_angle=math.degrees(cone.number("innerConeAngle", 0, 0, outer * 0.999)),
        outer_angle=math.degrees(outer),
        color=color,
        shadows=False,
    )


def read_skin(document: GltfDocument, accessors: Accessors, index: int) -> Skin:
    """A skin whose joints are still the file's node indices."""
    skin, node_count = document.entry("skins", index), document.count("nodes")
    joints = [checked_index(value, node_count, skin.at("joints"), "nodes") for value in skin.array("joints")]
    if not joints:
        raise skin.wrong("joints", "at least one node")
    if "inverseBindMatrices" not in skin:
        return Skin(np.array(joints), np.tile(np.eye(4), (len(joints), 1, 1)))
    stored = accessors.floats(skin, "inverseBindMatrices", "MAT4")
    if len(stored) < len(joints):
        raise InvalidValueError(f"{skin.place} has {len(joints)} joints but {len(stored)} inverse bind matrices")
    matrices = stored[: len(joints)].reshape(-1, 4, 4).transpose(0, 2, 1).astype(np.float64)
    matrices[:, 3] = (0, 0, 0, 1)
    return Skin(np.array(joints), matrices)


def read_instances(document: GltfDocument, accessors: Accessors, extension: JsonObject) -> InstanceArrays | None:
    attributes = extension.child("attributes")
    keys = [key for key in ("TRANSLATION", "ROTATION", "SCALE") if key in attributes] or attributes.values
    counts = {document.follow(attributes, key, "accessors").integer("count") for key in keys if key in attributes}
    if not counts:
        return None
    if len(counts) > 1:
        raise LoadError(f"the accessors of {attributes.place} differ in count")
    count = counts.pop()
    document.context.check("instances", count, f"the count of {attributes.place}")
    document.context.reserve(80 * count, attributes.place)

    def column(key: str, default: tuple[float, ...]) -> np.ndarray:
        if key not in attributes:
            return np.tile(default, (count, 1))
        return accessors.floats(attributes, key, f"VEC{len(default)}").astype(np.float64)

    rotations = unit_quaternions(column("ROTATION", (0.0, 0.0, 0.0, 1.0)))
    return InstanceArrays(column("TRANSLATION", _ORIGIN), rotations, column("SCALE", (1.0, 1.0, 1.0)))
