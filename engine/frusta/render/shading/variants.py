"""Sorting materials into variants. Materials of one variant differ only in numbers and images, and share shaders."""

import re
import warnings
from collections.abc import Hashable
from typing import NamedTuple

from frusta.errors import FrustaWarning
from frusta.render.shading.coverage import cutoff_of
from frusta.render.shading.textures import Sampling
from frusta.render.shading.wgsl_tokens import accessed_members, blank_comments
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import BLENDED_MODES, FIELDS, SURFACE_FIELDS, MaterialField

_TEXTURES = {field.texture.attribute: (field.texture, field.feature) for field in FIELDS if field.texture}
# For each field that can turn a feature on, also the texture that can do so alone. One that scales zero cannot.
_SWITCHES = [
    (field, field.feature, field.texture.attribute if field.texture and field.default not in (0, (0, 0, 0)) else None)
    for field in FIELDS
    if field.feature and field.enables
]
_WITHOUT_LIGHT = {"CUSTOM_SURFACE", "SOFT", "SCENE_POINTS", "ROUND_POINTS", "POINT_COLORS"}
_VERTEX_MEMBERS = frozenset({"offset", "normal", "uv", "color"})


class BoundTexture(NamedTuple):
    """How a shader reads one of a material's texture slots. Slots that read an image alike share the number `image`."""

    slot: str
    image: int
    uv_set: int
    transformed: bool
    #: The image holds sRGB values in a format that the sampler does not decode.
    decode_srgb: bool
    #: The shader does the anisotropic filtering, not the sampler.
    own_filter: bool
    #: Its alpha is read without anisotropic filtering, to keep a cut-out's coverage.
    cut_out: bool


class MaterialVariant(NamedTuple):
    """Everything about a material that its pipelines depend on. `params` has each parameter's name and size."""

    alpha_mode: str
    double_sided: bool
    billboard: bool | str
    features: frozenset[str]
    textures: tuple[BoundTexture, ...]
    surface: str | None
    params: tuple[tuple[str, int], ...]
    vertex: str | None
    sprite_sheet: bool

    def is_on(self, field: MaterialField) -> bool:
        """Return whether shaders see the material's value of a field, rather than the default."""
        # A field that is nothing without its texture, such as a normal map, goes with the texture.
        return field.feature in (None, *self.features) or "{value}" not in field.untextured

    def is_textured(self, field: MaterialField) -> bool:
        """Return whether shaders apply a texture to a field."""
        slot = field.texture and field.texture.slot
        return self.is_on(field) and any(texture.slot == slot for texture in self.textures)

    @property
    def detail_fields(self) -> list[MaterialField]:
        """The fields that shaders read from the material's detail rows."""
        return [
            field
            for field in FIELDS
            if field.place == "details"
            and self.is_on(field)
            and "{value}" in (field.textured if self.is_textured(field) else field.untextured)
        ]

    @property
    def needs(self) -> frozenset[str]:
        """The optional members of Fragment that shaders read."""
        found = {"uv1" if texture.uv_set else "uv" for texture in self.textures}
        if self.surface is not None:
            found |= {"position", *accessed_members(self.surface) & {"uv", "uv1", "custom"}}
        return frozenset(found.union(self.vertex_members & {"uv"}, *(field.needs for field in self.detail_fields)))

    @property
    def vertex_members(self) -> frozenset[str]:
        """The members of its Vertex that the vertex function may read or set."""
        if self.vertex is None:
            return frozenset()
        positional = re.search(r"\bVertex\s*\(\s*[^\s)]|=\s*Vertex\s*;", blank_comments(self.vertex)[0])
        return _VERTEX_MEMBERS if positional else _VERTEX_MEMBERS & accessed_members(self.vertex)

    @property
    def reads_extras(self) -> bool:
        """Whether the vertex stage reads the instances' extras, and the material's details."""
        return bool(self.billboard or self.sprite_sheet or self.vertex is not None or "custom" in self.needs)


def classify(material: Material, most_textures: int, software: bool) -> tuple[MaterialVariant, tuple[Sampling, ...]]:
    """Return a material's variant and the images that it binds."""
    features = _features(material)
    textures: list[BoundTexture] = []
    images: dict[Sampling, int] = {}
    for attribute, texture in material.textures.items():
        (slot, _, srgb, sharp), feature = _TEXTURES[attribute]
        shows = slot == "base_color" if material.unlit else feature is None or feature in features
        if not shows and material.surface is None:  # a surface function may sample any slot
            continue
        translucent = slot == "base_color" and material.alpha_mode != "opaque"
        sampling = Sampling.of(texture, srgb, translucent, cutoff_of(material, texture) if translucent else None)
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
        image, own_filter = images.setdefault(sampling, len(images)), software and sharp and sampling.trilinear
        cut_out = sampling.cutoff is not None and sampling.trilinear
        textures.append(BoundTexture(slot, image, texture.uv_set, transformed, decode, own_filter, cut_out))
    params: tuple[tuple[str, int], ...] = ()
    if material.surface is not None or material.vertex is not None:
        params = tuple((k, len(v) if isinstance(v, tuple) else 1) for k, v in sorted(material.params.items()))
    unblended = material.shadow_catcher and material.alpha_mode in BLENDED_MODES
    fixed = "opaque" if unblended else material.alpha_mode, material.double_sided, material.billboard
    rest = (
        frozenset(features),
        tuple(textures),
        material.surface,
        params,
        material.vertex,
        material.sprite_sheet is not None,
    )
    return MaterialVariant(*(fixed + rest)), tuple(images)


def vertex_inputs(material: Material) -> Hashable:
    """Return all of a material that decides what its vertex function does, or None if it has none."""
    if material.vertex is None:
        return None
    named = accessed_members(material.vertex)
    return material.vertex, material.reach, tuple(item for item in sorted(material.params.items()) if item[0] in named)


def _features(material: Material) -> set[str]:
    """Return the shader constants that are true for a material."""
    found = set() if material.surface is None else {"CUSTOM_SURFACE"}
    if material.shadow_catcher:
        return found | {"SHADOW_CATCHER"}
    for field, feature, texture in _SWITCHES:
        changed = getattr(material, field.name) != field.default or (texture and getattr(material, texture))
        if changed and (field.requires is None or field.requires in found):
            found.add(feature)
    if material.surface is not None:
        named = accessed_members(material.surface)
        found |= {field.feature for member, field in SURFACE_FIELDS.items() if field.feature and member in named}
    if material.alpha_mode == "additive":  # all light passes it anyway
        found -= {"TRANSMISSION", "VOLUME"}
    return found & _WITHOUT_LIGHT | {"UNLIT"} if material.unlit else found
