"""How a surface looks: glTF's metallic-roughness model and its extensions."""

import math
import re
from collections.abc import Iterator, Mapping, MutableMapping
from functools import partial
from typing import Any, ClassVar

from frusta.scene.assets.texture import Image, Texture
from frusta.scene.base.colors import as_color, as_rgb
from frusta.scene.base.values import (
    Vec3,
    Vec4,
    as_choice,
    as_flag,
    as_floats,
    as_number,
    as_positive,
    as_text,
    numeric,
)
from frusta.scene.base.watched import Check, Checked

ALPHA_MODES = ("opaque", "mask", "blend")
TEXTURE_SLOTS = (
    "base_color_texture",
    "metallic_roughness_texture",
    "normal_texture",
    "occlusion_texture",
    "emissive_texture",
    "specular_texture",
    "specular_color_texture",
    "clearcoat_texture",
    "clearcoat_roughness_texture",
    "clearcoat_normal_texture",
    "sheen_color_texture",
    "sheen_roughness_texture",
    "transmission_texture",
    "thickness_texture",
)
Param = float | tuple[float, ...]
_WHITE = (1.0, 1.0, 1.0, 1.0)


def _texture(value: Any, name: str) -> Texture | None:
    if value is not None and not isinstance(value, Texture):
        raise TypeError(f"{name} must be a Texture or None, not {type(value).__name__}; wrap it in frusta.Texture")
    return value


def _distance(value: Any, name: str) -> float:
    return math.inf if isinstance(value, float) and value == math.inf else as_positive(value, name)


def _ior(value: Any, name: str) -> float:
    ior = as_number(value, name, 0)
    return ior and as_number(ior, name, 1)  # glTF gives 0 a meaning of its own: a Fresnel term of one


def _param(value: Any, name: str) -> Param:
    name = f"params[{name!r}]"
    if isinstance(value, str):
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


_fraction = partial(as_number, low=0.0, high=1.0)
_amount = partial(as_number, low=0.0)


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
    alpha_mode : {"opaque", "mask", "blend"}
        "mask" cuts away what is below `alpha_cutoff`.
    base_color_texture : Texture, optional
    **more
        Any other attribute. They are named after glTF's and mean the same, apart from `billboard` (face the
        camera), `point_size` (pixels), `surface` (WGSL source of a surface function) and its `params`.
    """

    base_color: Vec4 = _WHITE
    metallic: float = 0.0
    roughness: float = 0.5
    unlit: bool = False
    double_sided: bool = False
    alpha_mode: str = "opaque"
    base_color_texture: Texture | None = None
    alpha_cutoff: float = 0.5
    metallic_roughness_texture: Texture | None = None
    normal_texture: Texture | None = None
    normal_scale: float = 1.0
    occlusion_texture: Texture | None = None
    occlusion_strength: float = 1.0
    emissive: Vec3 = (0.0, 0.0, 0.0)
    emissive_strength: float = 1.0
    emissive_texture: Texture | None = None
    ior: float = 1.5
    specular: float = 1.0
    specular_texture: Texture | None = None
    specular_color: Vec3 = (1.0, 1.0, 1.0)
    specular_color_texture: Texture | None = None
    clearcoat: float = 0.0
    clearcoat_texture: Texture | None = None
    clearcoat_roughness: float = 0.0
    clearcoat_roughness_texture: Texture | None = None
    clearcoat_normal_texture: Texture | None = None
    clearcoat_normal_scale: float = 1.0
    sheen_color: Vec3 = (0.0, 0.0, 0.0)
    sheen_color_texture: Texture | None = None
    sheen_roughness: float = 0.0
    sheen_roughness_texture: Texture | None = None
    transmission: float = 0.0
    transmission_texture: Texture | None = None
    thickness: float = 0.0
    thickness_texture: Texture | None = None
    attenuation_distance: float = math.inf
    attenuation_color: Vec3 = (1.0, 1.0, 1.0)
    billboard: bool = False
    point_size: float = 1.0
    surface: str | None = None
    name: str = ""

    _CHECKS: ClassVar[Mapping[str, Check]] = {
        **dict.fromkeys(TEXTURE_SLOTS, _texture),
        **dict.fromkeys(("metallic", "roughness", "occlusion_strength", "specular", "transmission"), _fraction),
        **dict.fromkeys(("clearcoat", "clearcoat_roughness", "sheen_roughness"), _fraction),
        **dict.fromkeys(("alpha_cutoff", "emissive_strength", "thickness"), _amount),
        **dict.fromkeys(("normal_scale", "clearcoat_normal_scale"), as_number),
        **dict.fromkeys(("unlit", "double_sided", "billboard"), as_flag),
        **dict.fromkeys(("emissive", "specular_color"), as_rgb),
        **dict.fromkeys(("sheen_color", "attenuation_color"), partial(as_rgb, high=1.0)),
        "base_color": as_color,
        "alpha_mode": partial(as_choice, choices=ALPHA_MODES),
        "ior": _ior,
        "attenuation_distance": _distance,
        "point_size": as_positive,
        "surface": lambda value, name: None if value is None else as_text(value, name),
        "params": _params,
        "name": as_text,
    }

    def __init__(
        self,
        base_color: Any = _WHITE,
        metallic: float = 0.0,
        roughness: float = 0.5,
        unlit: bool = False,
        double_sided: bool = False,
        alpha_mode: str = "opaque",
        base_color_texture: Texture | None = None,
        **more: Any,
    ) -> None:
        more.update(base_color=base_color, metallic=metallic, roughness=roughness, unlit=unlit)
        more.update(double_sided=double_sided, alpha_mode=alpha_mode, base_color_texture=base_color_texture)
        self._assign(self._checked({k: v for k, v in more.items() if v is not getattr(Material, k, self)}))

    @property
    def params(self) -> Params:
        """The numbers that the `surface` function reads, by name: floats, or tuples of two to four."""
        return Params(self)

    @params.setter
    def params(self, values: Mapping[str, Any] | None) -> None:
        self.update(params=values)

    @property
    def textures(self) -> dict[str, Texture]:
        """The textures in use, by the name of their slot."""
        return {slot: texture for slot in TEXTURE_SLOTS if (texture := self.__dict__.get(slot)) is not None}

    def _assign(self, values: dict[str, Any]) -> None:
        self.__dict__.update(values)
        for value in values.values():
            if isinstance(value, Texture):
                value.image._watch(self)

    def _edited(self, image: Image) -> None:
        if any(texture.image is image for texture in self.textures.values()):
            self._notify()
