"""The fingerprint in a manifest of format 1, kept so that such a folder can resume.

That fingerprint hashed the private state of frusta's objects. The names in the strings here are the ones that it saw,
and must never be changed, whatever today's classes and attributes are called. A setting that it did not know is added
when it is not at its default, so that the digest no longer matches.
"""

import copyreg
from collections.abc import Mapping

import numpy as np

import frusta as fr
from frusta.formats.building.parts import linear_colors
from frusta.offline.animation import Timeline
from frusta.offline.digest import Described, digest
from frusta.offline.fingerprint import image_pixels, other_node_settings
from frusta.offline.scene_tables import EXTRA_COLUMNS, AnimationTable, node_list_columns, node_row, scene_tables
from frusta.offline.settings import changed_settings, settings_class
from frusta.scene.assets.material import Params
from frusta.scene.assets.texture import Image
from frusta.scene.assets.vertices import Vertices
from frusta.scene.lights import Light
from frusta.scene.listing import NodeList

_LIGHT = "color intensity name shadows"
_ATTRIBUTES: dict[type | None, str] = {
    fr.Camera: "world_from_view fov_y ortho_height near far focus layers name size calibration fit",
    fr.Channel: "node path times values interpolation",
    fr.Clip: "name channels",
    fr.DirectionalLight: f"{_LIGHT} direction",
    fr.Fog: "color density start",
    fr.InstanceArrays: "positions rotations scales",
    fr.Mesh: """positions indices normals uvs colors bounds origin topology name flat uvs1 tangents morphs levels joints
        weights triangle_count""",
    fr.Model: """names parents parts positions rotations scales shears skins morph_weights instancing clips cameras
        lights variants skipped scenes name source_format""",
    fr.MorphTarget: "positions normals tangents name",
    fr.Part: "mesh material variants",
    fr.PointLight: f"{_LIGHT} position range",
    fr.Skin: "joints inverse_bind",
    fr.SpotLight: f"{_LIGHT} position range direction inner_angle outer_angle",
    fr.Texture: "wrap filter min_filter mipmaps mip_filter uv_set offset rotation scale name image",
}
_EMPTY_CACHES: dict[type | None, dict[str, object]] = {fr.Mesh: {"_vertices": None}, fr.Model: {"_templates": {}}}
_MATERIAL = """base_color metallic roughness unlit double_sided alpha_mode base_color_texture alpha_cutoff
    metallic_roughness_texture normal_texture normal_scale occlusion_texture occlusion_strength emissive
    emissive_strength emissive_texture ior specular specular_texture specular_color specular_color_texture clearcoat
    clearcoat_texture clearcoat_roughness clearcoat_roughness_texture clearcoat_normal_texture clearcoat_normal_scale
    sheen_color sheen_color_texture sheen_roughness sheen_roughness_texture transmission transmission_texture thickness
    thickness_texture attenuation_distance attenuation_color billboard point_size surface params name"""
_VERTICES = "positions indices topology normals uvs uvs1 colors tangents joints weights morphs"
# These were hashed as pickle reduces them: the class's name, and the attributes in this order.
_PICKLED: dict[type, tuple[str, str]] = {
    Timeline: ("Timeline", "cameras start fps clip loop"),
    fr.LoadLimits: ("LoadLimits", "file_bytes unpacked_bytes image_bytes expansion image_pixels nodes instances"),
}
_SCENE_SETTINGS = """environment environment_image background backdrop environment_intensity environment_rotation
    exposure tone_mapping fog"""
_SCENE_STATE = "time on_advance cameras camera"
_NODE_FIELDS = "position rotation scale shear parent depth flags layers mesh material joints morphs spare"


def fingerprint_v1(value: object) -> str:
    """Return the digest that a manifest of format 1 holds for a scene, cameras or a function."""
    return digest(value, _describe)


def holds_corrected_model(value: object) -> bool:
    """Return whether a value has a mesh of a file that is now read more rightly, so that its digest is out of reach."""
    found = []

    def describe(item: object) -> Described | None:
        found.append(isinstance(item, fr.Mesh) and "_corrected" in vars(item))
        return _describe(item)

    digest(value, describe)
    return any(found)


def _describe(value: object) -> Described | None:
    kind, name = settings_class(type(value)), type(value).__name__
    if isinstance(value, fr.Scene):
        return Described(name, _scene(value))
    if isinstance(value, fr.Node):
        return Described(name, [node_row(value)])
    if isinstance(value, fr.Material):  # only what had been assigned counted, even if that was the default
        assigned = {key: vars(value)[key] for key in _MATERIAL.split() if key in vars(value)}
        return _object(name, assigned | _newer(value, _MATERIAL))
    if isinstance(value, fr.Mesh) and "_from_file" in vars(value):
        return _object(name, _loaded_cloud(value) | _EMPTY_CACHES[fr.Mesh])
    if kind in _ATTRIBUTES and (
        type(value) is kind or isinstance(value, fr.Mesh | Light)
    ):  # other subclasses were pickled
        return _object(name, _read(value, _ATTRIBUTES[kind]) | _EMPTY_CACHES.get(kind, {}))
    if isinstance(value, Image):
        return _object("Image", {"external": None, "pixels": image_pixels(value)})
    if isinstance(value, Vertices):
        return _object("Vertices", _read(value, _VERTICES))
    if isinstance(value, Params):
        return _object("Params", {"_material": value._material})
    if isinstance(value, NodeList):
        return _object("NodeList", dict(zip(("_rows", "_scene", "_serials"), node_list_columns(value), strict=True)))
    if type(value) in _PICKLED:
        name, attributes = _PICKLED[type(value)]
        return Described(
            name, [vars(copyreg)["__newobj__"], (Described("type", [name]),), _read(value, attributes), [], []]
        )
    return None


def _loaded_cloud(mesh: fr.Mesh) -> dict[str, object]:
    """Files gave no intensities or classes then, and their colours were decoded with another rounding."""
    state = {
        key: item for key, item in _read(mesh, _ATTRIBUTES[fr.Mesh]).items() if key not in ("intensities", "classes")
    }
    colors = mesh._colors
    return state | ({"colors": linear_colors(colors)} if colors is not None and colors.dtype == np.uint8 else {})


def _scene(scene: fr.Scene) -> list[object]:
    tables = scene_tables(scene)
    nodes, instances = tables.nodes, tables.instances
    flags = (1 + 2 * nodes["visible"] + 4 * nodes["casts_shadow"]).astype(np.uint32)
    node_fields = nodes | {"flags": flags, "spare": np.zeros_like(flags)}
    settings = {name: getattr(scene, name) for name in _SCENE_SETTINGS.split()}
    if scene.environment_image is not None:
        del settings["environment"]
    newer = [part for part in (_newer(scene, f"{_SCENE_SETTINGS} {_SCENE_STATE}"), other_node_settings(scene)) if part]
    return [
        [_records(node_fields, _NODE_FIELDS), nodes["id"], nodes["name"]],
        [instances["position"], _records(instances, "rotation scale node"), _records(instances, "color id label")],
        [_records(tables.joints, "node owner inverse_bind"), np.trim_zeros(tables.morph_weights, "b")],
        [tables.meshes, tables.materials],
        [_animation(table) for table in tables.animations],
        list(tables.variants.items()),
        [tables.lights, settings, *(getattr(scene, name) for name in _SCENE_STATE.split())],
        *newer,
        *tables.text,  # it had none, so any must tell
        *((name, instances[name]) for name in EXTRA_COLUMNS if instances[name].any()),
    ]


def _animation(table: AnimationTable) -> tuple[Described, Described]:
    state = {"_channels": table.channels, "_node_count": table.nodes.shape[1], "durations": table.durations}
    state |= {"names": table.names, "rest": table.rest, "targets": table.targets}
    now, before = (_records(clock, "clip time speed loop playing") for clock in (table.now, table.before))
    players = _records({"now": now, "before": before, **table.fade}, "now before fade faded swept")
    return _object("Animation", state), players


def _read(value: object, names: str) -> dict[str, object]:
    return {name: getattr(value, name) for name in names.split()} | _newer(value, names)


def _newer(value: object, known: str) -> dict[str, object]:
    known += " unit" if isinstance(value, fr.Model) else ""  # its file declared that then too
    return {name: item for name, item in changed_settings(value).items() if name not in known.split()}


def _object(name: str, state: Mapping[str, object]) -> Described:
    return Described(name, [dict(sorted(state.items()))])


def _records(columns: Mapping[str, object], fields: str) -> Described:
    """Stand in for a structured array, which was hashed field by field."""
    return Described("ndarray", [columns[name] for name in fields.split()])
