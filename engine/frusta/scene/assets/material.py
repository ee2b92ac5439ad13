"""How a surface looks: glTF's metallic-roughness model and its extensions."""

import re
from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any, ClassVar

from frusta.scene.assets.material_fields import CHECKS, DEFAULTS, TEXTURE_SLOTS
from frusta.scene.assets.texture import Image, Texture
from frusta.scene.base.colors import as_color, is_srgb
from frusta.scene.base.values import (
    Vec3,
    Vec4,
    as_floats,
    as_number,
    as_text,
    numeric,
)
from frusta.scene.base.watched import Check, Checked

Param = float | tuple[float, ...]


def _texture(value: Any, name: str) -> Texture | None:
    if value is not None and not isinstance(value, Texture):
        raise TypeError(f"{name} must be a Texture or None, not {type(value).__name__}; wrap it in frusta.Texture")
    return value


def _param(value: Any, name: str) -> Param:
    name = f"params[{name!r}]"
    if is_srgb(value):
        return as_color(value, name)
    return as_floats(value, name, (2, 3, 4)) if numeric(value, name).ndim else as_number(value, name)


def _params(value: Any, name: str) -> dict[str, Param]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a dict of names to numbers, not {type(value).__name__}")
    for key in value:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", as_text(key, "a parameter's name")):
            raise ValueError(f"the parameter name {key!r} is not a WGSL identifier")
    return {key: _param(item, key) for key, item in value.items()}


class Params(MutableMapping[str, Param]):
    """A material's parameters: a dict whose edits are checked and reach the picture."""

    def __init__(self, material: "Material") -> None:
        self._material = material

    @property
    def _items(self) -> dict[str, Param]:
        items: dict[str, Param] = self._material.__dict__.get("params", {})
        return items

    def __getitem__(self, name: str) -> Param:
        return self._items[name]

    def __setitem__(self, name: str, value: Any) -> None:
        self._material.update(params={**self._items, name: value})

    def __delitem__(self, name: str) -> None:
        rest = dict(self._items)
        del rest[name]
        self._material.update(params=rest)

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class Material(Checked):
    """The look of a surface. Every attribute can be set at any time, and is also a keyword here.

    Parameters
    ----------
    base_color : colour
        Linear RGB or RGBA from 0 to 1, or an sRGB string such as "#ff8800" or "teal".
    metallic, roughness : float
        From 0 to 1.
    unlit : bool
        Show the colour exactly, without light or tone mapping.
    double_sided : bool
    alpha_mode : {"opaque", "mask", "blend", "additive"}
        "mask" cuts away what is below `alpha_cutoff`, and "additive" adds its light to what is behind.
    base_color_texture : Texture, optional
    **more
        Any other attribute. They are named after glTF's and mean the same, apart from `billboard` (True to face the
        camera, or "upright"), `sprite_sheet` (columns and rows), `soft_distance` (over which a blended surface fades
        as it nears another), `shadow_catcher` (show only the background, darkened by shadows), `point_size` and
        `line_width` (pixels), `surface` and `vertex` (WGSL source of a function), their `params`, and `reach` (how far
        `vertex` may move a vertex, in world units). Angles are in degrees. Points also have `point_units` ("pixels" or
        "scene", for `point_size`), `point_shape` ("square" or "round"), `point_color` ("height", "intensity" or
        "class" in place of their own colours) and `point_range` (the heights or intensities at the scale's ends).
    """

    # For type checkers. The defaults and checks are in material_fields.py.
    base_color: Vec4
    metallic: float
    roughness: float
    unlit: bool
    double_sided: bool
    alpha_mode: str
    base_color_texture: Texture | None
    alpha_cutoff: float
    metallic_roughness_texture: Texture | None
    normal_texture: Texture | None
    normal_scale: float
    occlusion_texture: Texture | None
    occlusion_strength: float
    emissive: Vec3
    emissive_strength: float
    emissive_texture: Texture | None
    ior: float
    specular: float
    specular_texture: Texture | None
    specular_color: Vec3
    specular_color_texture: Texture | None
    clearcoat: float
    clearcoat_texture: Texture | None
    clearcoat_roughness: float
    clearcoat_roughness_texture: Texture | None
    clearcoat_normal_texture: Texture | None
    clearcoat_normal_scale: float
    sheen_color: Vec3
    sheen_color_texture: Texture | None
    sheen_roughness: float
    sheen_roughness_texture: Texture | None
    transmission: float
    transmission_texture: Texture | None
    thickness: float
    thickness_texture: Texture | None
    attenuation_distance: float
    attenuation_color: Vec3
    anisotropy: float
    anisotropy_rotation: float
    anisotropy_texture: Texture | None
    iridescence: float
    iridescence_texture: Texture | None
    iridescence_ior: float
    iridescence_thickness: float
    iridescence_thickness_min: float
    iridescence_thickness_texture: Texture | None
    soft_distance: float
    billboard: bool | str
    sprite_sheet: tuple[int, int] | None
    shadow_catcher: bool
    point_size: float
    point_units: str
    point_shape: str
    point_color: str | None
    point_range: tuple[float, float] | None
    line_width: float | None
    surface: str | None
    vertex: str | None
    reach: float | None
    name: str

    _CHECKS: ClassVar[Mapping[str, Check]] = {**CHECKS, **dict.fromkeys(TEXTURE_SLOTS, _texture), "params": _params}

    def __init__(
        self,
        base_color: Any = DEFAULTS["base_color"],
        metallic: float = DEFAULTS["metallic"],
        roughness: float = DEFAULTS["roughness"],
        unlit: bool = DEFAULTS["unlit"],
        double_sided: bool = DEFAULTS["double_sided"],
        alpha_mode: str = DEFAULTS["alpha_mode"],
        base_color_texture: Texture | None = None,
        **more: Any,
    ) -> None:
        more.update(base_color=base_color, metallic=metallic, roughness=roughness, unlit=unlit)
        more.update(double_sided=double_sided, alpha_mode=alpha_mode, base_color_texture=base_color_texture)
        self._assign(self._checked({k: v for k, v in more.items() if v is not getattr(Material, k, self)}))

    @property
    def params(self) -> Params:
        """The numbers that the `surface` and `vertex` functions read, by name: floats, or tuples of two to four."""
        return Params(self)

    @params.setter
    def params(self, values: Mapping[str, Any] | None) -> None:
        self.update(params=values)

    @property
    def textures(self) -> dict[str, Texture]:
        """The textures in use, by the name of their slot."""
        return {slot: texture for slot in TEXTURE_SLOTS if (texture := self.__dict__.get(slot)) is not None}

    def _assign(self, values: dict[str, Any]) -> None:
        if values.get("vertex", self.vertex) is not None and values.get("reach", self.reach) is None:
            raise ValueError(
                "a material with a vertex function needs a reach: the farthest that it moves a vertex, in world units. "
                "Set reach first, or both at once"
            )
        self.__dict__.update(values)
        for value in values.values():
            if isinstance(value, Texture):
                value.image._watch(self)

    def _edited(self, image: Image) -> None:
        if any(texture.image is image for texture in self.textures.values()):
            self._notify()


for _name, _default in (DEFAULTS | dict.fromkeys(TEXTURE_SLOTS)).items():
    setattr(Material, _name, _default)
