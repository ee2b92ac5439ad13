"""The table of material fields.

`Material`'s defaults and checks, the glTF reader, the rows on the GPU and the WGSL that fills `Surface` derive from it.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

from frusta.scene.base.colors import as_color, as_rgb
from frusta.scene.base.values import (
    FLOAT32_MAX,
    Vec3,
    as_choice,
    as_flag,
    as_floats,
    as_integer,
    as_number,
    as_positive,
    as_text,
)
from frusta.scene.base.watched import Check

BLENDED_MODES = ("blend", "additive")
ALPHA_MODES = ("opaque", "mask", *BLENDED_MODES)
POINT_COLORINGS = ("height", "intensity", "class")
Numbers = float | tuple[float, ...]
_LARGEST = 1e30
_WHITE, _BLACK = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0)


class FieldTexture(NamedTuple):
    """The texture that varies a field. Fields can share a slot, each with its own channels."""

    #: `Material` holds the texture as ``SLOT_texture``, and a surface function reads it with ``sample_SLOT``.
    slot: str
    channels: str
    srgb: bool = False
    #: Whether blur would show enough to pay for filtering it anisotropically on a software rasteriser.
    sharp: bool = False

    @property
    def attribute(self) -> str:
        return f"{self.slot}_texture"


class GltfProperty(NamedTuple):
    """Where a glTF material keeps a number or a colour, and its texture."""

    #: An extension's name, "pbrMetallicRoughness", or "" for the material itself.
    owner: str
    #: "a.b" is the property b of the object a.
    key: str
    texture_key: str | None = None
    #: If it is not the field's.
    default: float | None = None
    #: The file holds radians, and the field degrees.
    angle: bool = False


@dataclass(frozen=True)
class MaterialField:
    """One attribute of `Material`, with the texture that goes with it.

    Attributes
    ----------
    default
        Its type is the field's: a flag, a number, an RGB or RGBA colour, or text.
    low, high
        The range of a number or of a colour's channels. `Material` refuses what is outside, and glTF is clamped.
    check
        Replaces the check that follows from the type and the range.
    place
        Where the GPU keeps it. "details": in the material's detail rows, read for each pixel; each variant lays out
        only the fields that it uses. "factors": a number of its own in the struct Factors, read for each vertex.
        "packed": 16-bit fractions in ``Factors.packed``, which is full. None: it has no value of its own there.
    gpu_value, inputs, gpu_size
        A function that gives the value for the GPU, from the field's own and those of the fields `inputs`, and how
        many numbers it gives if that differs from the field's.
    feature
        The shaders' boolean constant for the part of the shading that uses the field. While that is off, shaders see
        the default. A surface function that names the field's `member` turns it on.
    enables, requires
        Whether the field turns its feature on by leaving its default, and an earlier row's feature that must be on too.
    member, member_type
        Its name and WGSL type in the struct Surface, which holds all that is "details" or "packed". By default they
        follow from the field's.
    textured, untextured
        The WGSL for that member, with and without the texture. It may use {value}, {texel}, {uv} and the Fragment f.
    needs
        The optional members of Fragment that are read where the value is.
    """

    name: str
    default: Numbers | bool | str | None
    _: KW_ONLY
    low: float = 0.0
    high: float = FLOAT32_MAX
    check: Check | None = None
    place: Literal["details", "factors", "packed"] | None = "details"
    gpu_value: Callable[..., Numbers] | None = None
    inputs: tuple[str, ...] = ()
    gpu_size: int | None = None
    feature: str | None = None
    enables: bool = False
    requires: str | None = None
    texture: FieldTexture | None = None
    member: str | None = None
    member_type: str | None = None
    textured: str = "{value} * {texel}"
    untextured: str = "{value}"
    needs: tuple[str, ...] = ()
    gltf: GltfProperty | None = None

    @property
    def size(self) -> int:
        """How many numbers it takes on the GPU."""
        return self.gpu_size or (len(self.default) if isinstance(self.default, tuple) else 1)


def _check_of(field: MaterialField) -> Check:
    if field.check:
        return field.check
    if isinstance(field.default, bool):
        return as_flag
    if isinstance(field.default, tuple):
        return partial(as_color if len(field.default) == 4 else as_rgb, high=field.high)
    return as_text if isinstance(field.default, str) else partial(as_number, low=field.low, high=field.high)


def _as_ior(value: object, name: str) -> float:
    ior = as_number(value, name, 0)
    return ior and as_number(ior, name, 1)  # glTF gives 0 a meaning of its own: a Fresnel term of one


def _as_distance(value: object, name: str) -> float:
    return math.inf if isinstance(value, float) and value == math.inf else as_positive(value, name)


def _as_billboard(value: object, name: str) -> bool | str:
    if isinstance(value, str) and value != "upright":
        raise TypeError(f'{name} must be True, False or "upright", not {value!r}')
    return value if isinstance(value, str) else as_flag(value, name)


def _as_grid(value: Any, name: str) -> tuple[int, ...]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise TypeError(f"{name} must be (columns, rows) or None, not {value!r}")
    return tuple(as_integer(count, f"a count in {name}", 1, 4096) for count in value)


def _as_range(value: Any, name: str) -> tuple[float, ...]:
    low, high = as_floats(value, name, (2,))
    if low == high:
        raise ValueError(f"{name} must have two different ends, got {value}")
    return low, high


def _optional(check: Check) -> Check:
    return lambda value, name: None if value is None else check(value, name)


def _emission(color: Vec3, strength: float) -> Numbers:
    return tuple(min(channel * strength, _LARGEST) for channel in color)


def _absorption(color: Vec3, distance: float) -> Numbers:
    """The share of each channel that is absorbed per unit of length."""
    return tuple(min(-math.log(max(channel, 1e-30)) / distance, _LARGEST) for channel in color)


def _cos_sin(degrees: float) -> Numbers:
    return math.cos(math.radians(degrees)), math.sin(math.radians(degrees))


_normal_map = partial(
    MaterialField,
    low=-FLOAT32_MAX,
    member_type="vec3f",
    textured="mapped_normal(f, {uv}, {texel}, {value})",
    untextured="f.normal",
    needs=("position", "tangent"),
)

# Where a device cannot bind all of a material's textures, those of the last rows are left out.
# fmt: off
FIELDS = (
    MaterialField(
        "base_color", (*_WHITE, 1.0), high=1.0, place="packed", textured="f.color * {texel}", untextured="f.color",
        texture=FieldTexture("base_color", "rgba", srgb=True, sharp=True),
        gltf=GltfProperty("pbrMetallicRoughness", "baseColorFactor", "baseColorTexture"),
    ),
    MaterialField(
        "metallic", 0.0, high=1.0, place="packed", texture=FieldTexture("metallic_roughness", "b"),
        gltf=GltfProperty("pbrMetallicRoughness", "metallicFactor", "metallicRoughnessTexture", default=1.0),
    ),
    MaterialField(
        "roughness", 0.5, high=1.0, place="packed", texture=FieldTexture("metallic_roughness", "g"),
        gltf=GltfProperty("pbrMetallicRoughness", "roughnessFactor", "metallicRoughnessTexture", default=1.0),
    ),
    _normal_map(
        "normal_scale", 1.0, member="normal", texture=FieldTexture("normal", "rgb"),
        gltf=GltfProperty("", "normalTexture.scale", "normalTexture"),
    ),
    MaterialField(
        "occlusion_strength", 1.0, high=1.0, member="occlusion", texture=FieldTexture("occlusion", "r"),
        textured="mix(1.0, {texel}, {value})", untextured="1.0",
        gltf=GltfProperty("", "occlusionTexture.strength", "occlusionTexture"),
    ),
    MaterialField(
        "emissive", _BLACK, feature="EMISSIVE", enables=True, gpu_value=_emission, inputs=("emissive_strength",),
        texture=FieldTexture("emissive", "rgb", srgb=True, sharp=True),
        gltf=GltfProperty("", "emissiveFactor", "emissiveTexture"),
    ),
    MaterialField(
        "emissive_strength", 1.0, place=None,
        gltf=GltfProperty("KHR_materials_emissive_strength", "emissiveStrength"),
    ),
    MaterialField(
        "ior", 1.5, check=_as_ior, feature="SPECULAR", enables=True,
        gltf=GltfProperty("KHR_materials_ior", "ior"),
    ),
    MaterialField(
        "specular", 1.0, high=1.0, feature="SPECULAR", enables=True, texture=FieldTexture("specular", "a"),
        gltf=GltfProperty("KHR_materials_specular", "specularFactor", "specularTexture"),
    ),
    MaterialField(
        "specular_color", _WHITE, feature="SPECULAR", enables=True,
        texture=FieldTexture("specular_color", "rgb", srgb=True),
        gltf=GltfProperty("KHR_materials_specular", "specularColorFactor", "specularColorTexture"),
    ),
    MaterialField(
        "clearcoat", 0.0, high=1.0, feature="CLEARCOAT", enables=True, texture=FieldTexture("clearcoat", "r"),
        gltf=GltfProperty("KHR_materials_clearcoat", "clearcoatFactor", "clearcoatTexture"),
    ),
    MaterialField(
        "clearcoat_roughness", 0.0, high=1.0, feature="CLEARCOAT", texture=FieldTexture("clearcoat_roughness", "g"),
        gltf=GltfProperty("KHR_materials_clearcoat", "clearcoatRoughnessFactor", "clearcoatRoughnessTexture"),
    ),
    _normal_map(
        "clearcoat_normal_scale", 1.0, feature="CLEARCOAT", member="clearcoat_normal",
        texture=FieldTexture("clearcoat_normal", "rgb"),
        gltf=GltfProperty("KHR_materials_clearcoat", "clearcoatNormalTexture.scale", "clearcoatNormalTexture"),
    ),
    MaterialField(
        "sheen_color", _BLACK, high=1.0, feature="SHEEN", enables=True,
        texture=FieldTexture("sheen_color", "rgb", srgb=True),
        gltf=GltfProperty("KHR_materials_sheen", "sheenColorFactor", "sheenColorTexture"),
    ),
    MaterialField(
        "sheen_roughness", 0.0, high=1.0, feature="SHEEN", texture=FieldTexture("sheen_roughness", "a"),
        gltf=GltfProperty("KHR_materials_sheen", "sheenRoughnessFactor", "sheenRoughnessTexture"),
    ),
    MaterialField(
        "transmission", 0.0, high=1.0, feature="TRANSMISSION", enables=True, needs=("position",),
        texture=FieldTexture("transmission", "r"),
        gltf=GltfProperty("KHR_materials_transmission", "transmissionFactor", "transmissionTexture"),
    ),
    MaterialField(
        "thickness", 0.0, feature="VOLUME", enables=True, requires="TRANSMISSION", needs=("scale",),
        texture=FieldTexture("thickness", "g"),
        gltf=GltfProperty("KHR_materials_volume", "thicknessFactor", "thicknessTexture"),
    ),
    MaterialField(
        "attenuation_color", _WHITE, high=1.0, feature="VOLUME", member="absorption",
        gpu_value=_absorption, inputs=("attenuation_distance",),
        gltf=GltfProperty("KHR_materials_volume", "attenuationColor"),
    ),
    MaterialField(
        "attenuation_distance", math.inf, check=_as_distance, place=None,
        gltf=GltfProperty("KHR_materials_volume", "attenuationDistance"),
    ),
    MaterialField(
        "anisotropy", 0.0, high=1.0, feature="ANISOTROPY", enables=True, texture=FieldTexture("anisotropy", "b"),
        gltf=GltfProperty("KHR_materials_anisotropy", "anisotropyStrength", "anisotropyTexture"),
    ),
    MaterialField(
        "anisotropy_rotation", 0.0, low=-FLOAT32_MAX, feature="ANISOTROPY", gpu_value=_cos_sin, gpu_size=2,
        member="anisotropy_direction", member_type="vec3f", texture=FieldTexture("anisotropy", "rg"),
        textured="turned_tangent(f, {uv}, {texel} * 2.0 - 1.0, {value})",
        untextured="turned_tangent(f, f.uv, vec2f(1.0, 0.0), {value})", needs=("position", "tangent", "uv"),
        gltf=GltfProperty("KHR_materials_anisotropy", "anisotropyRotation", angle=True),
    ),
    MaterialField(
        "iridescence", 0.0, high=1.0, feature="IRIDESCENCE", enables=True, texture=FieldTexture("iridescence", "r"),
        gltf=GltfProperty("KHR_materials_iridescence", "iridescenceFactor", "iridescenceTexture"),
    ),
    MaterialField(
        "iridescence_ior", 1.3, low=1.0, feature="IRIDESCENCE",
        gltf=GltfProperty("KHR_materials_iridescence", "iridescenceIor"),
    ),
    MaterialField(
        "iridescence_thickness", 400.0, feature="IRIDESCENCE", member_type="f32",
        gpu_value=lambda most, least: (least, most), inputs=("iridescence_thickness_min",), gpu_size=2,
        texture=FieldTexture("iridescence_thickness", "g"),
        textured="mix({value}.x, {value}.y, {texel})", untextured="{value}.y",
        gltf=GltfProperty("KHR_materials_iridescence", "iridescenceThicknessMaximum", "iridescenceThicknessTexture"),
    ),
    MaterialField(
        "iridescence_thickness_min", 100.0, place=None,
        gltf=GltfProperty("KHR_materials_iridescence", "iridescenceThicknessMinimum"),
    ),
    MaterialField("soft_distance", 0.0, feature="SOFT", enables=True),
    MaterialField(
        "alpha_cutoff", 0.5, place="factors", gltf=GltfProperty("", "alphaCutoff"),
        gpu_value=lambda cutoff: cutoff - 1 / 0xFFFF,  # so that an alpha equal to it passes after rounding
    ),
    MaterialField("point_size", 1.0, check=as_positive, place="factors"),
    MaterialField(
        "point_units", "pixels", check=partial(as_choice, choices=("pixels", "scene")), place=None,
        feature="SCENE_POINTS", enables=True,
    ),
    MaterialField(
        "point_shape", "square", check=partial(as_choice, choices=("square", "round")), place="factors",
        feature="ROUND_POINTS", enables=True, gpu_value=lambda shape: float(shape == "round"),
    ),
    MaterialField(
        "point_color", None, check=_optional(partial(as_choice, choices=POINT_COLORINGS)), place="factors",
        feature="POINT_COLORS", enables=True, gpu_value=(None, *POINT_COLORINGS).index,
    ),
    MaterialField(
        "point_range", None, check=_optional(_as_range), place="factors", gpu_size=2,
        gpu_value=lambda ends: ends or (0.0, 0.0),
    ),
    MaterialField(
        "line_width", None, check=_optional(partial(as_number, low=0.01, high=1024.0)), place="factors",
        gpu_value=lambda width: width or 0.0,
    ),
    # The vertex stage reads these from a detail row of their own.
    MaterialField("reach", None, check=_optional(partial(as_number, low=0.0, high=1e12)), place=None),
    MaterialField("sprite_sheet", None, check=_optional(_as_grid), place=None),
    # These choose a pipeline.
    MaterialField("unlit", False, place=None),
    MaterialField("shadow_catcher", False, place=None),
    MaterialField("double_sided", False, place=None),
    MaterialField("billboard", False, check=_as_billboard, place=None),
    MaterialField("alpha_mode", "opaque", check=partial(as_choice, choices=ALPHA_MODES), place=None),
    MaterialField("surface", None, check=_optional(as_text), place=None),
    MaterialField("vertex", None, check=_optional(as_text), place=None),
    # Only for people.
    MaterialField("name", "", place=None),
)
# fmt: on

DEFAULTS: dict[str, Any] = {field.name: field.default for field in FIELDS}
CHECKS = {field.name: _check_of(field) for field in FIELDS}
TEXTURE_SLOTS = tuple(dict.fromkeys(field.texture.attribute for field in FIELDS if field.texture))
FEATURES = tuple(dict.fromkeys(field.feature for field in FIELDS if field.feature))
#: The fields that surface functions see, by their member of Surface.
SURFACE_FIELDS = {field.member or field.name: field for field in FIELDS if field.place in ("details", "packed")}
