"""Following a shader's inputs to values, primvars and textures."""

import math
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
from pxr import Sdf, UsdShade

from frusta.formats.building.materials import MaterialCache, pixels_of, resized
from frusta.formats.building.shading import ShaderInput, placed
from frusta.formats.sidecars import UnavailableFileError
from frusta.formats.usd.layers import Layers, UsdAsset
from frusta.scene.assets.texture import Texture
from frusta.scene.base.colors import linear_from_srgb, srgb_from_linear
from frusta.scene.base.values import Array

_COLORS = ("base_color", "emissive", "specular_color")
_WRAPS = {"clamp": "clamp", "black": "clamp", "constant": "clamp", "mirror": "mirror"}
_RAMP = np.tile(np.linspace(0, 1, 256)[:, None], 4)


class UsdTextures:
    """Decodes each image once. The tiles of a UDIM set become one image."""

    def __init__(self, layers: Layers, cache: MaterialCache) -> None:
        self.cache, self._layers = cache, layers
        self._images: dict[str, tuple[Texture | None, tuple[int, int]]] = {}
        self._textures: dict[Hashable, Texture] = {}

    def texture(self, stand_in: str, image_from_uv: Array, wrap: tuple[str, ...], uv_set: int) -> Texture | None:
        if not stand_in:
            return None
        if stand_in not in self._images:
            self._images[stand_in] = self._decode(self._layers.asset(stand_in))
        image, tiles = self._images[stand_in]
        if image is None:
            return None
        if (key := (image, image_from_uv.tobytes(), wrap, uv_set)) not in self._textures:
            self._textures[key] = placed(image, image_from_uv[:2] / np.reshape(tiles, (2, 1)), wrap=wrap, uv_set=uv_set)
        return self._textures[key]

    def remapped(self, texture: Texture, table: Array) -> Texture:
        if (key := (texture, table.tobytes())) not in self._textures:
            self._textures[key] = self.cache.remapped(texture, table)
        return self._textures[key]

    def _decode(self, asset: UsdAsset) -> tuple[Texture | None, tuple[int, int]]:
        """An image, and how many units of U and V it covers."""
        tiles = {}
        for index in range(100 if "<UDIM>" in asset.path else 0):
            tile = asset._replace(path=asset.path.replace("<UDIM>", str(1001 + index)))
            with suppress(UnavailableFileError):
                if texture := self.cache.texture(tile.path, self._layers.read(tile)):
                    tiles[divmod(index, 10)] = texture
        if tiles:
            return self._stitched(tiles, asset.path)
        try:
            return self.cache.texture(asset.path, self._layers.read(asset)), (1, 1)
        except UnavailableFileError as error:
            self.cache.context.skip(f"a texture was left out: {error}")
            return None, (1, 1)

    def _stitched(self, tiles: dict[tuple[int, int], Texture], path: str) -> tuple[Texture, tuple[int, int]]:
        rows, columns = (max(place[axis] for place in tiles) + 1 for axis in (0, 1))
        side = min(max(max(tile.size) for tile in tiles.values()), 8192 // max(rows, columns))
        self.cache.context.reserve(4 * side * side * rows * columns, f"the tiles of {path!r}", "image_bytes")
        pixels = np.full((rows, side, columns, side, 4), 255, np.uint8)
        for (row, column), tile in tiles.items():
            for channel in range(4):
                pixels[rows - 1 - row, :, column, :, channel] = resized(pixels_of(tile)[..., channel], side, side)
        return Texture(pixels.reshape(rows * side, -1, 4), name=path.rpartition("/")[2]), (columns, rows)


class ShaderNetwork:
    """The shaders of one material.

    Attributes
    ----------
    uv_names : list of str
        The primvars of the two UV sets. An empty name stands for the mesh's usual one.
    primvars : dict
        The primvars that feed inputs directly, by frusta's name for the input.
    """

    def __init__(self, textures: UsdTextures, rest: Any, name: str) -> None:
        self._textures, self._rest, self._name = textures, rest, name
        self.uv_names: list[str] = []
        self.primvars: dict[str, str] = {}

    def value(self, shader: Any, name: str, default: Any) -> Any:
        """An input's constant value, wherever in the material's interface it is set."""
        attribute = _source(shader, name)
        value = attribute.Get(self._rest) if attribute else None
        return default if value is None else value

    def input(self, shader: Any, name: str, target: str, default: Any) -> ShaderInput:
        """The input `name` of `shader`, as frusta's input `target`."""
        node, kind, output = _upstream(shader, name)
        if node is None:
            value = self.value(shader, name, default)
            if not isinstance(value, Sdf.AssetPath):
                return ShaderInput(value)
            image_from_uv = _transform(self.value(shader, "texture_scale", 1), 0, 0)
            return ShaderInput(1, self._textures.texture(value.path, image_from_uv, ("repeat",) * 2, self._uv_set("")))
        if "PrimvarReader" in kind or "geompropvalue" in kind or "geomcolor" in kind:
            self.primvars[target] = self._primvar_name(node) or "displayColor"
            return ShaderInput(self.value(node, "fallback", default))
        if _source(node, "file") or "UsdUVTexture" in kind:
            return self._sampled(node, output, target, default)
        if kind.startswith(("ND_normalmap", "ND_convert", "ND_dot", "ND_constant", "ND_extract", "ND_separate")):
            item = self.input(node, "value" if "constant" in kind else "in", target, default)
            channel = self.value(node, "index", _channel(output.removeprefix("out"), item.channel))
            return item._replace(channel=min(max(channel, 0), 3))
        if kind.startswith("ND_multiply"):
            first, second = (self.input(node, f"in{k}", target, 1) for k in (1, 2))
            return (first if first.texture else second)._replace(value=first.rgb * second.rgb)
        self._textures.cache.context.skip(f"the {name} of the material {self._name!r} was left out: it is a {kind!r}")
        return ShaderInput(default)

    def _sampled(self, node: Any, output: str, target: str, default: Any) -> ShaderInput:
        channel, texture = _channel(output, 0), None
        if path := getattr(self.value(node, "file", None), "path", ""):
            primvar, image_from_uv = self._coordinates(node)
            modes = (self.value(node, f"wrap{s}", self.value(node, f"{u}addressmode", "")) for s, u in ("Su", "Tv"))
            wrap = tuple(_WRAPS.get(mode, "repeat") for mode in modes)
            texture = self._textures.texture(path, image_from_uv, wrap, self._uv_set(primvar))
        if texture is None:
            fallback = self.value(node, "fallback", None)
            return ShaderInput(default if fallback is None else fallback if target in _COLORS else fallback[channel])

        scale, bias = (
            np.resize(np.array(self.value(node, key, d), float), 4) for key, d in (("scale", 1), ("bias", 0))
        )
        space, is_color = self.value(node, "sourceColorSpace", "auto"), target in _COLORS
        table = _RAMP.copy()
        # Exporters leave the colour space of data to "auto", and mean raw.
        if space == "sRGB" or (is_color and space != "raw"):
            table[:, :3] = linear_from_srgb(table[:, :3])
        factor: Any = 1.0
        if target == "normal":
            table = (table * scale + bias + 1) / 2 if bias[:3].any() else _RAMP.copy()
        elif bias[:3].any() if is_color else bias[channel]:
            table = table * scale + bias
        else:
            factor = scale[:3] if is_color else scale[channel]
        if is_color:
            table[:, :3] = srgb_from_linear(table[:, :3].clip(0, 1))
        if is_color or channel != 3:
            table[:, 3] = _RAMP[:, 3]
        return ShaderInput(factor, self._textures.remapped(texture, table), channel)

    def _coordinates(self, node: Any) -> tuple[str, Array]:
        """The primvar that a texture is sampled at, and the (3, 3) transform on the way."""
        matrix = _transform(self.value(node, "uvtiling", 1), 0, -np.array(self.value(node, "uvoffset", 0)))
        source, kind, _ = _upstream(node, "st" if node.GetInput("st") else "texcoord")
        if source is not None and "Transform2d" in kind:
            values = (self.value(source, *item) for item in (("scale", 1), ("rotation", 0), ("translation", 0)))
            matrix = matrix @ _transform(*values)
            source = _upstream(source, "in")[0]
        return "" if source is None else self._primvar_name(source), matrix

    def _primvar_name(self, reader: Any) -> str:
        return str(self.value(reader, "varname", self.value(reader, "geomprop", "")))

    def _uv_set(self, primvar: str) -> int:
        if primvar not in self.uv_names:
            if len(self.uv_names) == 2:
                self._textures.cache.context.skip(f"the material {self._name!r} uses its first UV set for {primvar!r}")
                return 0
            self.uv_names.append(primvar)
        return self.uv_names.index(primvar)


def _source(shader: Any, name: str) -> Any:
    """The attribute that gives an input its value: an input, a shader's output, or None."""
    return next(iter(item.GetValueProducingAttributes()), None) if (item := shader.GetInput(name)) else None


def _upstream(shader: Any, name: str) -> tuple[Any, str, str]:
    """The shader that an input is connected to, if any, with its id and the name of its output."""
    if not (attribute := _source(shader, name)) or not attribute.GetName().startswith("outputs:"):
        return None, "", ""
    node = UsdShade.Shader(attribute.GetPrim())
    return node, node.GetIdAttr().Get() or "", attribute.GetBaseName()


def _channel(output: str, default: int) -> int:
    return {"r": 0, "g": 1, "b": 2, "a": 3, "x": 0, "y": 1, "z": 2, "w": 3}.get(output, default)


def _transform(scale: Any, degrees: float, translation: Any) -> Array:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    matrix = np.eye(3)
    matrix[:2, :2], matrix[:2, 2] = np.array([[cos, -sin], [sin, cos]]) * np.array(scale), translation
    return matrix
