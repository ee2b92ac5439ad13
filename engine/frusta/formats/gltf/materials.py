"""glTF materials. The table of material fields says where each number and texture is found."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import MATERIAL_EXTENSIONS, GltfDocument
from frusta.formats.gltf.json_object import JsonObject
from frusta.formats.gltf.textures import Textures, uv_set_of
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import DEFAULTS, FIELDS, GltfProperty, MaterialField, Numbers
from frusta.scene.assets.texture import Texture

#: A texture transform's rotation in degrees, and its scale.
Turn = tuple[float, tuple[float, float]]

_ALPHA_MODES = {"OPAQUE": "opaque", "MASK": "mask", "BLEND": "blend"}
_WHITE, _BLACK = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0)
# Large enough that the reflectance at normal incidence is the specular colour itself, to 0.4%.
_MIRROR_IOR = 1000.0
# What a specular-glossiness material may have besides; the other extensions exclude it.
_BESIDE_GLOSSINESS = ("", "KHR_materials_emissive_strength")
_TANGENT_SLOTS = [row.texture.attribute for row in FIELDS if row.texture and "tangent" in row.needs]
# These factors are usually 1 under a texture, which would leave a glowing or metal surface without it.
_PLAIN_WITHOUT: dict[str, dict[str, Any]] = {
    "emissive_texture": {"emissive": _BLACK},
    "metallic_roughness_texture": {"metallic": 0.0},
}


@dataclass(frozen=True)
class GltfMaterial:
    """A material, and the vertex attributes that it needs.

    Attributes
    ----------
    uv_sets
        The file's TEXCOORD sets that must become the mesh's `uvs` and `uvs1`.
    tangent_uvs
        "uvs" or "uvs1" if a normal or anisotropy map needs tangents along them.
    tangent_turns
        The distinct rotations and scales by which texture transforms turn or mirror those maps; None for no turn.
    """

    material: Material
    uv_sets: tuple[int, ...]
    tangent_uvs: str | None
    tangent_turns: frozenset[Turn | None]


@dataclass
class _MaterialArguments:
    """A material as read from the JSON, before its textures are decoded."""

    place: str
    #: A material with the name and the settings that are not numbers.
    modes: Material
    values: dict[str, Any] = field(default_factory=dict)
    references: dict[str, JsonObject] = field(default_factory=dict)
    glossiness: float | None = None

    def textures(self, owner: JsonObject, **keys: str) -> None:
        for slot, key in keys.items():
            if key in owner:
                self.references[slot] = _child(owner, key)


def read_materials(document: GltfDocument, buffers: Buffers, used: set[int | None]) -> dict[int | None, GltfMaterial]:
    """The materials `used`, by index. None stands for the specification's default material."""
    unbuilt = {
        index: _arguments(JsonObject({}, "") if index is None else document.entry("materials", index))
        for index in sorted(used, key=lambda index: -1 if index is None else index)
    }
    for arguments in unbuilt.values():
        _drop_invalid_references(arguments, document)
    textures = Textures(
        document, buffers, [item for arguments in unbuilt.values() for item in arguments.references.values()]
    )
    roughness_maps: dict[tuple[int, float], Texture] = {}
    return {index: _material(arguments, textures, roughness_maps, document) for index, arguments in unbuilt.items()}


def _drop_invalid_references(arguments: _MaterialArguments, document: GltfDocument) -> None:
    given, arguments.references = arguments.references, {}
    for slot, reference in given.items():
        if reference.values.get("index") in (None, -1):
            document.warn(f"{reference.place} names no texture, and was read as absent")
            continue
        with document.optional("a texture"):
            document.index(reference, "index", "textures")
            uv_set_of(reference)
            arguments.references[slot] = reference
        if slot not in arguments.references:
            arguments.values.update(_PLAIN_WITHOUT.get(slot, {}))


def _arguments(material: JsonObject) -> _MaterialArguments:
    unlit = material.extension("KHR_materials_unlit") is not None
    modes = Material(
        name=material.name,
        double_sided=material.flag("doubleSided"),
        alpha_mode=material.choice("alphaMode", _ALPHA_MODES, "OPAQUE", lax=True),
        unlit=unlit,
    )
    arguments = _MaterialArguments(material.place, modes)
    glossy = None if unlit else material.extension("KHR_materials_pbrSpecularGlossiness")
    if glossy:
        _specular_glossiness(glossy, arguments)
    for row in FIELDS:
        if not (gltf := row.gltf) or (unlit and row.place not in ("packed", "factors")):
            continue
        if glossy and gltf.owner not in _BESIDE_GLOSSINESS:
            continue
        if (owner := _owner(material, gltf.owner)) is None:
            continue
        if (value := _value(owner, row, gltf)) != math.inf:
            arguments.values[row.name] = value
        if row.texture and gltf.texture_key and (not unlit or row.name == "base_color"):
            arguments.textures(owner, **{row.texture.attribute: gltf.texture_key})
    return arguments


def _child(owner: JsonObject, key: str) -> JsonObject:
    """A reference to a texture, which some exporters write as a bare index."""
    if type(value := owner.get(key)) is int:
        owner.values[key] = owner.mended(key, {"index": value})
    return owner.child(key)


def _owner(material: JsonObject, name: str) -> JsonObject | None:
    if name in MATERIAL_EXTENSIONS:
        return material.extension(name)
    return material.child(name) if name else material


def _value(owner: JsonObject, row: MaterialField, gltf: GltfProperty) -> Numbers:
    parent, _, key = gltf.key.rpartition(".")
    owner = _child(owner, parent) if parent else owner
    if row.name == "ior":  # Zero is the extension's infinity.
        return max(owner.number(key, DEFAULTS["ior"], 0, _MIRROR_IOR) or _MIRROR_IOR, 1.0)
    if row.name == "attenuation_distance":  # Exporters spell "no attenuation" as the largest float or as zero.
        endless = isinstance(distance := owner.get(key), float) and distance > 1e30
        return math.inf if endless else owner.number(key, 0, 0) or math.inf
    if gltf.angle:
        return math.degrees(math.fmod(owner.number(key, 0), math.tau))
    if isinstance(row.default, tuple):
        return owner.numbers(key, row.default, row.low, row.high)
    return owner.number(key, DEFAULTS[row.name] if gltf.default is None else gltf.default, row.low, row.high)


def _specular_glossiness(pbr: JsonObject, arguments: _MaterialArguments) -> None:
    """The same surface as a dielectric with a specular colour; guessing a metalness would lose colours."""
    arguments.glossiness = pbr.number("glossinessFactor", 1, 0, 1)
    arguments.values.update(
        base_color=pbr.numbers("diffuseFactor", (*_WHITE, 1.0), 0, 1),
        metallic=0.0,
        roughness=1 - arguments.glossiness,
        ior=_MIRROR_IOR,
        specular_color=pbr.numbers("specularFactor", _WHITE, 0, 1),
    )
    arguments.textures(pbr, base_color_texture="diffuseTexture", specular_color_texture="specularGlossinessTexture")


def _material(
    arguments: _MaterialArguments,
    textures: Textures,
    roughness_maps: dict[tuple[int, float], Texture],
    document: GltfDocument,
) -> GltfMaterial:
    wanted = list(dict.fromkeys(map(uv_set_of, arguments.references.values())))
    uv_sets = (0, 1) if max(wanted, default=0) < 2 else tuple(sorted(wanted[:2]))
    values = arguments.values
    for slot, reference in arguments.references.items():
        if (uv_set := uv_set_of(reference)) not in uv_sets:
            document.context.skip(f"{reference.place} was left out: a material can use two UV sets")
        elif texture := textures.get(reference, uv_sets.index(uv_set)):
            values[slot] = texture
        if slot not in values:
            values.update(_PLAIN_WITHOUT.get(slot, {}))
            if arguments.glossiness is not None and slot == "specular_color_texture":
                values.update(specular_color=(0.04, 0.04, 0.04), roughness=0.5)

    if arguments.glossiness is not None and (packed := values.get("specular_color_texture")):
        key = (id(packed), arguments.glossiness)
        if key not in roughness_maps:
            document.context.reserve(packed.image.pixels.nbytes, f"the roughness of {arguments.place}", "image_bytes")
            roughness_maps[key] = _roughness_map(packed, arguments.glossiness)
        values.update(roughness=1.0, metallic_roughness_texture=roughness_maps[key])

    bumps = [values[slot] for slot in _TANGENT_SLOTS if slot in values]
    turns = frozenset((item.rotation, item.scale) if item.rotation or min(item.scale) < 0 else None for item in bumps)
    # Unlike the constructor, `copy` records a number even at its default, as the first job fingerprints expect.
    return GltfMaterial(
        arguments.modes.copy(**values), uv_sets, ("uvs", "uvs1")[bumps[0].uv_set] if bumps else None, turns
    )


def _roughness_map(packed: Texture, glossiness: float) -> Texture:
    """Roughness in green, from glossiness in alpha."""
    assert packed.image.pixels is not None
    pixels = np.full_like(packed.image.pixels, 255)
    pixels[..., 1] = np.rint(255 - glossiness * np.arange(256)).astype(np.uint8)[packed.image.pixels[..., 3]]
    kept = ("wrap", "filter", "min_filter", "mipmaps", "mip_filter", "uv_set", "offset", "rotation", "scale", "name")
    return Texture(pixels, **{name: getattr(packed, name) for name in kept})
