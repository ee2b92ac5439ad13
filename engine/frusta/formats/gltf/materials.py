"""Materials and their extensions."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import JsonObject
from frusta.formats.gltf.textures import Textures, uv_set_of
from frusta.scene.assets.material import Material
from frusta.scene.assets.texture import Texture

_ALPHA_MODES = {"OPAQUE": "opaque", "MASK": "mask", "BLEND": "blend"}
_WHITE, _BLACK = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0)
# Large enough that the reflectance at normal incidence is the specular colour itself, to 0.4%.
_MIRROR_IOR = 1000.0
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
        "uvs" or "uvs1" if a normal map needs tangents along them.
    """

    material: Material
    uv_sets: tuple[int, ...]
    tangent_uvs: str | None


@dataclass
class _MaterialArguments:
    """Material's keywords, with the textures still to be decoded."""

    place: str
    values: dict[str, Any] = field(default_factory=dict)
    references: dict[str, JsonObject] = field(default_factory=dict)
    glossiness: float | None = None

    def textures(self, owner: JsonObject, **keys: str) -> None:
        self.references.update({slot: owner.child(key) for slot, key in keys.items() if key in owner})


def read_materials(document: GltfDocument, buffers: Buffers, used: set[int | None]) -> dict[int | None, GltfMaterial]:
    """The materials `used`, by index. None stands for the specification's default material."""
    unbuilt = {
        index: _arguments(JsonObject({}, "") if index is None else document.entry("materials", index))
        for index in sorted(used, key=lambda index: -1 if index is None else index)
    }
    textures = Textures(
        document, buffers, [item for arguments in unbuilt.values() for item in arguments.references.values()]
    )
    roughness_maps: dict[tuple[int, float], Texture] = {}
    return {index: _material(arguments, textures, roughness_maps, document) for index, arguments in unbuilt.items()}


def _arguments(material: JsonObject) -> _MaterialArguments:
    arguments = _MaterialArguments(material.place)
    arguments.values.update(
        name=material.name,
        double_sided=material.flag("doubleSided"),
        alpha_mode=material.choice("alphaMode", _ALPHA_MODES, "OPAQUE"),
        alpha_cutoff=material.number("alphaCutoff", 0.5, 0),
        unlit=material.extension("KHR_materials_unlit") is not None,
    )
    glossy = material.extension("KHR_materials_pbrSpecularGlossiness")
    if glossy and not arguments.values["unlit"]:
        _specular_glossiness(glossy, arguments)
    else:
        _metallic_roughness(material.child("pbrMetallicRoughness"), arguments)
    if not arguments.values["unlit"]:
        _common(material, arguments)
        if not glossy:
            _layers(material, arguments)
            _glass(material, arguments)
    return arguments


def _metallic_roughness(pbr: JsonObject, arguments: _MaterialArguments) -> None:
    arguments.values.update(
        base_color=pbr.numbers("baseColorFactor", (*_WHITE, 1.0), 0, 1),
        metallic=pbr.number("metallicFactor", 1, 0, 1),
        roughness=pbr.number("roughnessFactor", 1, 0, 1),
    )
    arguments.textures(pbr, base_color_texture="baseColorTexture")
    if not arguments.values["unlit"]:
        arguments.textures(pbr, metallic_roughness_texture="metallicRoughnessTexture")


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


def _common(material: JsonObject, arguments: _MaterialArguments) -> None:
    arguments.values.update(
        normal_scale=material.child("normalTexture").number("scale", 1),
        occlusion_strength=material.child("occlusionTexture").number("strength", 1, 0, 1),
        emissive=material.numbers("emissiveFactor", _BLACK, 0),
    )
    arguments.textures(
        material,
        normal_texture="normalTexture",
        occlusion_texture="occlusionTexture",
        emissive_texture="emissiveTexture",
    )
    if glow := material.extension("KHR_materials_emissive_strength"):
        arguments.values["emissive_strength"] = glow.number("emissiveStrength", 1, 0)


def _layers(material: JsonObject, arguments: _MaterialArguments) -> None:
    if specular := material.extension("KHR_materials_specular"):
        arguments.values.update(
            specular=specular.number("specularFactor", 1, 0, 1),
            specular_color=specular.numbers("specularColorFactor", _WHITE, 0),
        )
        arguments.textures(specular, specular_texture="specularTexture", specular_color_texture="specularColorTexture")
    if coat := material.extension("KHR_materials_clearcoat"):
        arguments.values.update(
            clearcoat=coat.number("clearcoatFactor", 0, 0, 1),
            clearcoat_roughness=coat.number("clearcoatRoughnessFactor", 0, 0, 1),
            clearcoat_normal_scale=coat.child("clearcoatNormalTexture").number("scale", 1),
        )
        arguments.textures(
            coat,
            clearcoat_texture="clearcoatTexture",
            clearcoat_roughness_texture="clearcoatRoughnessTexture",
            clearcoat_normal_texture="clearcoatNormalTexture",
        )
    if sheen := material.extension("KHR_materials_sheen"):
        arguments.values.update(
            sheen_color=sheen.numbers("sheenColorFactor", _BLACK, 0, 1),
            sheen_roughness=sheen.number("sheenRoughnessFactor", 0, 0, 1),
        )
        arguments.textures(
            sheen, sheen_color_texture="sheenColorTexture", sheen_roughness_texture="sheenRoughnessTexture"
        )


def _glass(material: JsonObject, arguments: _MaterialArguments) -> None:
    if refraction := material.extension("KHR_materials_ior"):
        ior = refraction.number("ior", 1.5, 0, _MIRROR_IOR)
        arguments.values["ior"] = _MIRROR_IOR if ior == 0 else max(ior, 1.0)  # Zero is the extension's infinity.
    if transmission := material.extension("KHR_materials_transmission"):
        arguments.values["transmission"] = transmission.number("transmissionFactor", 0, 0, 1)
        arguments.textures(transmission, transmission_texture="transmissionTexture")
    if volume := material.extension("KHR_materials_volume"):
        arguments.values.update(
            thickness=volume.number("thicknessFactor", 0, 0),
            attenuation_color=volume.numbers("attenuationColor", _WHITE, 0, 1),
        )
        # Exporters spell "no attenuation" as the largest float or as zero.
        distance = volume.get("attenuationDistance")
        if not (isinstance(distance, float) and distance > 1e30):
            arguments.values["attenuation_distance"] = volume.number("attenuationDistance", 0, 0) or math.inf
        arguments.textures(volume, thickness_texture="thicknessTexture")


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

    bumps = values.get("normal_texture") or values.get("clearcoat_normal_texture")
    return GltfMaterial(Material(**values), uv_sets, ("uvs", "uvs1")[bumps.uv_set] if bumps else None)


def _roughness_map(packed: Texture, glossiness: float) -> Texture:
    """Roughness in green, from glossiness in alpha."""
    assert packed.image.pixels is not None
    pixels = np.full_like(packed.image.pixels, 255)
    pixels[..., 1] = np.rint(255 - glossiness * np.arange(256)).astype(np.uint8)[packed.image.pixels[..., 3]]
    kept = ("wrap", "filter", "min_filter", "mipmaps", "mip_filter", "uv_set", "offset", "rotation", "scale", "name")
    return Texture(pixels, **{name: getattr(packed, name) for name in kept})
