"""What a material asks of the shader: its features, the code that reads its textures, and its rows of constants."""

import math
import re
import warnings
from typing import NamedTuple

from frusta.errors import FrustaWarning
from frusta.render.shading.textures import Sampling
from frusta.scene.assets.material import TEXTURE_SLOTS, Material
from frusta.scene.assets.texture import Texture

SLOTS = tuple(slot.removesuffix("_texture") for slot in TEXTURE_SLOTS)
FIRST_TEXTURE_BINDING = 2
_COLOR_SLOTS = ("base_color", "emissive", "specular_color", "sheen_color")
_FIXED_ROWS = 6
_LARGEST = 1e30

# The feature that a slot belongs to: without it, the texture would not show.
_FEATURE_OF_SLOT = {
    "emissive": "EMISSIVE",
    "transmission": "TRANSMISSION",
    "thickness": "VOLUME",
    **dict.fromkeys(("specular", "specular_color"), "SPECULAR"),
    **dict.fromkeys(("clearcoat", "clearcoat_roughness", "clearcoat_normal"), "CLEARCOAT"),
    **dict.fromkeys(("sheen_color", "sheen_roughness"), "SHEEN"),
}
_MAP_FEATURES = {"normal": "NORMAL_MAP", "occlusion": "OCCLUSION_MAP", "clearcoat_normal": "CLEARCOAT_NORMAL_MAP"}
# A surface function gets the features whose fields it names.
_FEATURE_OF_FIELD = {**_FEATURE_OF_SLOT, "ior": "SPECULAR", "absorption": "VOLUME"}
_FIELD = re.compile(rf"\.\s*({'|'.join(_FEATURE_OF_FIELD)})\b")


class Slot(NamedTuple):
    """A filled texture slot. Slots that read one image in one way share the number `image`."""

    name: str
    image: int
    uv_set: int
    transformed: bool
    decode_srgb: bool
    own_filter: bool


class MaterialVariant(NamedTuple):
    """Everything about a material that its pipelines depend on."""

    alpha_mode: str
    double_sided: bool
    billboard: bool
    features: tuple[str, ...]
    slots: tuple[Slot, ...]
    surface: str | None
    params: tuple[tuple[str, int], ...]

    @property
    def first_param_row(self) -> int:
        return _FIXED_ROWS + 2 * sum(slot.transformed for slot in self.slots)

    @property
    def has_details(self) -> bool:
        return any(name != "UNLIT" for name in self.features) or any(slot.transformed for slot in self.slots)


def classify(material: Material, most_textures: int, software: bool) -> tuple[MaterialVariant, tuple[Sampling, ...]]:
    """Return a material's variant and the images that it binds."""
    features = _features(material)
    slots: list[Slot] = []
    images: dict[Sampling, int] = {}
    for attribute, texture in material.textures.items():
        name = attribute.removesuffix("_texture")
        if material.surface is None and not _shows(name, features):
            continue
        srgb = name in _COLOR_SLOTS
        sampling = Sampling.of(texture, srgb, name == "base_color" and material.alpha_mode != "opaque")
        if sampling not in images and len(images) == most_textures:
            warnings.warn(
                f"the {attribute} of material {material.name!r} is left out: "
                f"this device has room for {most_textures} different textures in a material",
                FrustaWarning,
                stacklevel=2,
            )
            continue
        # The engine draws encoded colours into an 8-bit target whether or not its format says so.
        decode = srgb and texture.image.pixels is None and texture.image.external.format.endswith("unorm")
        transformed = (texture.offset, texture.rotation, texture.scale) != ((0, 0), 0, (1, 1))
        own_filter = software and sampling.trilinear and name in ("base_color", "emissive")
        image = images.setdefault(sampling, len(images))
        slots.append(Slot(name, image, texture.uv_set, transformed, decode, own_filter))
        if name in _MAP_FEATURES:
            features.append(_MAP_FEATURES[name])
    params: tuple[tuple[str, int], ...] = ()
    if material.surface is not None:
        params = tuple((k, len(v) if isinstance(v, tuple) else 1) for k, v in sorted(material.params.items()))
    fixed = material.alpha_mode, material.double_sided, material.billboard
    return MaterialVariant(*fixed, tuple(features), tuple(slots), material.surface, params), tuple(images)


def _features(m: Material) -> list[str]:
    found = [] if m.surface is None else ["CUSTOM_SURFACE"]
    if m.unlit:
        return [*found, "UNLIT"]
    if any(m.emissive):
        found.append("EMISSIVE")
    if (m.ior, m.specular, m.specular_color) != (1.5, 1, (1, 1, 1)) or m.specular_texture or m.specular_color_texture:
        found.append("SPECULAR")
    if m.clearcoat:
        found.append("CLEARCOAT")
    if any(m.sheen_color):
        found.append("SHEEN")
    if m.transmission:
        found += ["TRANSMISSION", "VOLUME"] if m.thickness else ["TRANSMISSION"]
    if m.surface is not None:
        found = sorted({*found, *(_FEATURE_OF_FIELD[field] for field in _FIELD.findall(m.surface))})
    return found


def _shows(slot: str, features: list[str]) -> bool:
    if "UNLIT" in features:
        return slot == "base_color"
    return slot not in _FEATURE_OF_SLOT or _FEATURE_OF_SLOT[slot] in features


def details(m: Material, variant: MaterialVariant) -> list[tuple[float, ...]]:
    """Return the rows that ``material_detail`` reads: the fixed ones, UV transforms, then parameters."""
    absorption = (min(-math.log(max(c, 1e-30)) / m.attenuation_distance, _LARGEST) for c in m.attenuation_color)
    rows: list[tuple[float, ...]] = [
        (*(min(c * m.emissive_strength, _LARGEST) for c in m.emissive), 0),
        (m.normal_scale, m.occlusion_strength, m.clearcoat_normal_scale, m.ior),
        (*m.specular_color, m.specular),
        (*m.sheen_color, m.sheen_roughness),
        (m.clearcoat, m.clearcoat_roughness, m.transmission, 0),
        (*absorption, m.thickness),
    ]
    for slot in variant.slots:
        if slot.transformed:
            rows += _uv_transform(getattr(m, f"{slot.name}_texture"))
    for name, _ in variant.params:
        value = m.params[name]
        rows.append((*(value if isinstance(value, tuple) else (value,)), 0, 0, 0)[:4])
    return rows


def _uv_transform(texture: Texture) -> list[tuple[float, ...]]:
    cos, sin = math.cos(math.radians(texture.rotation)), math.sin(math.radians(texture.rotation))
    x, y = texture.scale
    return [(cos * x, sin * y, texture.offset[0], 0), (-sin * x, cos * y, texture.offset[1], 0)]


def texture_code(variant: MaterialVariant) -> str:
    """Return the include "material_textures"."""
    lines = ['#include "shading/anisotropic.wgsl"'] if any(slot.own_filter for slot in variant.slots) else []
    for index in sorted({slot.image for slot in variant.slots}):
        binding = FIRST_TEXTURE_BINDING + 2 * index
        lines.append(f"@group(3) @binding({binding}) var material_image_{index}: texture_2d<f32>;")
        lines.append(f"@group(3) @binding({binding + 1}) var material_sampler_{index}: sampler;")
    row = _FIXED_ROWS
    for name, index, uv_set, transformed, decode, own_filter in variant.slots:
        uv = "f.uv1" if uv_set else "f.uv"
        if transformed:
            terms = (f"dot(material_detail(f, {r}u).xyz, vec3f({uv}, 1.0))" for r in (row, row + 1))
            uv, row = f"vec2f({', '.join(terms)})", row + 2
        function = "sample_along_footprint" if own_filter else "textureSample"
        texel = f"{function}(material_image_{index}, material_sampler_{index}, uv)"
        lines += [
            f"fn sample_{name}(uv: vec2f) -> vec4f {{ return {f'decoded_texel({texel})' if decode else texel}; }}",
            f"fn {name}_uv(f: Fragment) -> vec2f {{ return {uv}; }}",
            f"fn {name}_texel(f: Fragment) -> vec4f {{ return sample_{name}({name}_uv(f)); }}",
        ]
    filled = {slot.name for slot in variant.slots}
    for name in SLOTS:
        if name not in filled:
            lines.append(f"fn {name}_texel(f: Fragment) -> vec4f {{ return vec4f(1.0); }}")
            if name.endswith("normal"):
                lines.append(f"fn {name}_uv(f: Fragment) -> vec2f {{ return vec2f(); }}")
    return "\n".join(lines) + "\n"


def needs(variant: MaterialVariant) -> frozenset[str]:
    """Return the optional fields of Fragment that the variant reads."""
    found = {"uv1" if slot.uv_set else "uv" for slot in variant.slots}
    found.update(re.findall(r"\.\s*(uv1?)\b", variant.surface or ""))
    if "NORMAL_MAP" in variant.features or "CLEARCOAT_NORMAL_MAP" in variant.features:
        found.add("tangent")
    if "VOLUME" in variant.features:
        found.add("scale")
    return frozenset(found)
