"""Materials and their extensions."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import Document
from frusta.formats.gltf.entry import Entry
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
class Surface:
    """A material, and what it asks of a mesh.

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
class _Recipe:
    """Material's keywords, with the textures still to be decoded."""

    place: str
    values: dict[str, Any] = field(default_factory=dict)
    references: dict[str, Entry] = field(default_factory=dict)
    glossiness: float | None = None

    def textures(self, owner: Entry, **keys: str) -> None:
        self.references.update({slot: owner.child(key) for slot, key in keys.items() if key in owner})


def read_materials(document: Document, buffers: Buffers, used: set[int | None]) -> dict[int | None, Surface]:
    """The materials `used`, by index. None stands for the specification's default material."""
    recipes = {
        index: _recipe(Entry({}, "") if index is None else document.entry("materials", index))
        for index in sorted(used, key=lambda index: -1 if index is None else index)
    }
    textures = Textures(document, buffers, [item for recipe in recipes.values() for item in recipe.references.values()])
    roughness_maps: dict[tuple[int, float], Texture] = {}
    return {index: _surface(recipe, textures, roughness_maps, document) for index, recipe in recipes.items()}


def _recipe(material: Entry) -> _Recipe:
    recipe = _Recipe(material.place)
    recipe.values.update(
        name=material.name,
        double_sided=material.flag("doubleSided"),
        alpha_mode=material.choice("alphaMode", _ALPHA_MODES, "OPAQUE"),
        alpha_cutoff=material.number("alphaCutoff", 0.5, 0),
        unlit=material.extension("KHR_materials_unlit") is not None,
    )
    glossy = material.extension("KHR_materials_pbrSpecularGlossiness")
    if glossy and not recipe.values["unlit"]:
        _specular_glossiness(glossy, recipe)
    else:
        _metallic_roughness(material.child("pbrMetallicRoughness"), recipe)
    if not recipe.values["unlit"]:
        _common(material, recipe)
        if not glossy:
            _layers(material, recipe)
            _glass(material, recipe)
    return recipe


def _metallic_roughness(pbr: Entry, recipe: _Recipe) -> None:
    recipe.values.update(
        base_color=pbr.numbers("baseColorFactor", (*_WHITE, 1.0), 0, 1),
        metallic=pbr.number("metallicFactor", 1, 0, 1),
        roughness=pbr.number("roughnessFactor", 1, 0, 1),
    )
    recipe.textures(pbr, base_color_texture="baseColorTexture")
    if not recipe.values["unlit"]:
        recipe.textures(pbr, metallic_roughness_texture="metallicRoughnessTexture")


def _specular_glossiness(pbr: Entry, recipe: _Recipe) -> None:
    """The same surface as a dielectric with a specular colour; guessing a metalness would lose colours."""
    recipe.glossiness = pbr.number("glossinessFactor", 1, 0, 1)
    recipe.values.update(
        base_color=pbr.numbers("diffuseFactor", (*_WHITE, 1.0), 0, 1),
        metallic=0.0,
        roughness=1 - recipe.glossiness,
        ior=_MIRROR_IOR,
        specular_color=pbr.numbers("specularFactor", _WHITE, 0, 1),
    )
    recipe.textures(pbr, base_color_texture="diffuseTexture", specular_color_texture="specularGlossinessTexture")


def _common(material: Entry, recipe: _Recipe) -> None:
    recipe.values.update(
        normal_scale=material.child("normalTexture").number("scale", 1),
        occlusion_strength=material.child("occlusionTexture").number("strength", 1, 0, 1),
        emissive=material.numbers("emissiveFactor", _BLACK, 0),
    )
    recipe.textures(
        material,
        normal_texture="normalTexture",
        occlusion_texture="occlusionTexture",
        emissive_texture="emissiveTexture",
    )
    if glow := material.extension("KHR_materials_emissive_strength"):
        recipe.values["emissive_strength"] = glow.number("emissiveStrength", 1, 0)


def _layers(material: Entry, recipe: _Recipe) -> None:
    if specular := material.extension("KHR_materials_specular"):
        recipe.values.update(
            specular=specular.number("specularFactor", 1, 0, 1),
            specular_color=specular.numbers("specularColorFactor", _WHITE, 0),
        )
        recipe.textures(specular, specular_texture="specularTexture", specular_color_texture="specularColorTexture")
    if coat := material.extension("KHR_materials_clearcoat"):
        recipe.values.update(
            clearcoat=coat.number("clearcoatFactor", 0, 0, 1),
            clearcoat_roughness=coat.number("clearcoatRoughnessFactor", 0, 0, 1),
            clearcoat_normal_scale=coat.child("clearcoatNormalTexture").number("scale", 1),
        )
        recipe.textures(
            coat,
            clearcoat_texture="clearcoatTexture",
            clearcoat_roughness_texture="clearcoatRoughnessTexture",
            clearcoat_normal_texture="clearcoatNormalTexture",
        )
    if sheen := material.extension("KHR_materials_sheen"):
        recipe.values.update(
            sheen_color=sheen.numbers("sheenColorFactor", _BLACK, 0, 1),
            sheen_roughness=sheen.number("sheenRoughnessFactor", 0, 0, 1),
        )
        recipe.textures(sheen, sheen_color_texture="sheenColorTexture", sheen_roughness_texture="sheenRoughnessTexture")


def _glass(material: Entry, recipe: _Recipe) -> None:
    if refraction := material.extension("KHR_materials_ior"):
        ior = refraction.number("ior", 1.5, 0, _MIRROR_IOR)
        recipe.values["ior"] = _MIRROR_IOR if ior == 0 else max(ior, 1.0)  # Zero is the extension's infinity.
    if transmission := material.extension("KHR_materials_transmission"):
        recipe.values["transmission"] = transmission.number("transmissionFactor", 0, 0, 1)
        recipe.textures(transmission, transmission_texture="transmissionTexture")
    if volume := material.extension("KHR_materials_volume"):
        recipe.values.update(
            thickness=volume.number("thicknessFactor", 0, 0),
            attenuation_color=volume.numbers("attenuationColor", _WHITE, 0, 1),
        )
        # Exporters spell "no attenuation" as the largest float or as zero.
        distance = volume.get("attenuationDistance")
        if not (isinstance(distance, float) and distance > 1e30):
            recipe.values["attenuation_distance"] = volume.number("attenuationDistance", 0, 0) or math.inf
        recipe.textures(volume, thickness_texture="thicknessTexture")


def _surface(
    recipe: _Recipe, textures: Textures, roughness_maps: dict[tuple[int, float], Texture], document: Document
) -> Surface:
    wanted = list(dict.fromkeys(map(uv_set_of, recipe.references.values())))
    uv_sets = (0, 1) if max(wanted, default=0) < 2 else tuple(sorted(wanted[:2]))
    values = recipe.values
    for slot, reference in recipe.references.items():
        if (uv_set := uv_set_of(reference)) not in uv_sets:
            document.context.skip(f"{reference.place} was left out: a material can use two UV sets")
        elif texture := textures.get(reference, uv_sets.index(uv_set)):
            values[slot] = texture
        if slot not in values:
            values.update(_PLAIN_WITHOUT.get(slot, {}))
            if recipe.glossiness is not None and slot == "specular_color_texture":
                values.update(specular_color=(0.04, 0.04, 0.04), roughness=0.5)

    if recipe.glossiness is not None and (packed := values.get("specular_color_texture")):
        key = (id(packed), recipe.glossiness)
        if key not in roughness_maps:
            document.context.reserve(packed.image.pixels.nbytes, f"the roughness of {recipe.place}", "image_bytes")
            roughness_maps[key] = _roughness_map(packed, recipe.glossiness)
        values.update(roughness=1.0, metallic_roughness_texture=roughness_maps[key])

    bumps = values.get("normal_texture") or values.get("clearcoat_normal_texture")
    return Surface(Material(**values), uv_sets, ("uvs", "uvs1")[bumps.uv_set] if bumps else None)


def _roughness_map(packed: Texture, glossiness: float) -> Texture:
    """Roughness in green, from glossiness in alpha."""
    assert packed.image.pixels is not None
    pixels = np.full_like(packed.image.pixels, 255)
    pixels[..., 1] = np.rint(255 - glossiness * np.arange(256)).astype(np.uint8)[packed.image.pixels[..., 3]]
    kept = ("wrap", "filter", "min_filter", "mipmaps", "mip_filter", "uv_set", "offset", "rotation", "scale", "name")
    return Texture(pixels, **{name: getattr(packed, name) for name in kept})
