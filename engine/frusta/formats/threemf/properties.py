"""3MF's property groups: base materials, colours, mixtures, textures, and layers of them."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from frusta.formats.building.materials import PLAIN_ROUGHNESS, MaterialCache, pixels_of, resized
from frusta.formats.building.parts import Indexed, check_indices, group_rows, make_part
from frusta.formats.parsing.numbers import floats, integers, quoted
from frusta.scene.assets.material import Material
from frusta.scene.assets.parts import Part
from frusta.scene.assets.texture import Texture
from frusta.scene.base.colors import linear_from_srgb, srgb_from_linear
from frusta.scene.base.values import Array

_WRAPS = {"mirror": "mirror", "clamp": "clamp", "none": "clamp"}


@dataclass
class _Layer:
    """A group's rows: linear RGBA, or the coordinates in `texture`."""

    values: Array
    texture: Texture | None = None
    multiplies: bool = False


class PropertyGroups:
    """The property groups of one model part, by id."""

    def __init__(self, cache: MaterialCache) -> None:
        self.groups: dict[int, Element] = {}
        self._cache = cache
        self._appearances: dict[int, tuple[Material | None, Array | None, Array | None]] = {}
        self._bases: dict[Element, Material] = {}

    def parts(self, positions: Array, triangles: Array, paint: Array, name: str) -> tuple[Part, ...]:
        """A mesh's parts. Each row of `paint` is a triangle's group, or -1, and its corners' indices in that."""
        parts: tuple[Part, ...] = ()
        for number, chosen in group_rows(paint[:, 0]):
            corners, rows, group = triangles[chosen], paint[chosen, 1:], self.groups.get(number)
            if group is None:
                if number != -1:
                    self._cache.context.skip(f"the property group {number} is not defined")
                parts += make_part(self._cache, Indexed(positions, corners), name=name)
                continue
            check_indices(rows, len(group), "property")
            if group.tag == "basematerials":
                for index, same in group_rows(rows[:, 0]):
                    material = self._base(group[index])
                    parts += make_part(self._cache, Indexed(positions, corners[same]), material=material, name=name)
                continue
            if number not in self._appearances:
                self._appearances[number] = self._appearance(group)
            shared, colors, uvs = self._appearances[number]
            parts += make_part(
                self._cache,
                Indexed(positions, corners),
                material=shared,
                colors=None if colors is None else Indexed(colors, rows),
                uvs=None if uvs is None else Indexed(uvs, rows),
                name=name,
            )
        return parts

    def _base(self, base: Element) -> Material:
        if base not in self._bases:
            red, green, blue, alpha = self._color(base).tolist()
            self._bases[base] = Material(
                (red, green, blue, alpha or 1.0),
                roughness=PLAIN_ROUGHNESS,
                alpha_mode="blend" if 0 < alpha < 1 else "opaque",
                name=base.get("name", ""),
            )
        return self._bases[base]

    def _color(self, entry: Element) -> Array:
        text = (entry.get("color") or entry.get("displaycolor") or "").strip()
        if not re.fullmatch(r"#?(?:[0-9A-Fa-f]{2}){3,4}", text):
            self._cache.context.skip(f"the colour {quoted(text)} is not understood")
            text = "cbcbcb"
        rgba = np.frombuffer(bytes.fromhex(text.lstrip("#") + "ff"), np.uint8)[:4] / 255
        return np.append(linear_from_srgb(rgba[:3]).round(7), rgba[3])

    def _appearance(self, group: Element) -> tuple[Material | None, Array | None, Array | None]:
        """A material, and the vertex colours or texture coordinates of the group's rows."""
        layers = self._layers(group)
        first = next((index for index, layer in enumerate(layers) if layer.texture is not None), len(layers))
        colors = np.ones((len(group), 4))
        for index, layer in enumerate(layers[:first]):
            # The lowest layer is opaque, whatever its alpha.
            colors[:, :3] = _blend(colors[:, :3], layer.values, layer.multiplies) if index else layer.values[:, :3]
        if first == len(layers):
            return None, colors if layers else None, None
        uvs = layers[first].values
        texture = self._bake(colors, layers[first:])
        return Material(roughness=PLAIN_ROUGHNESS, base_color_texture=texture, name=texture.name), None, uvs

    def _layers(self, group: Element) -> list[_Layer]:
        if group.tag != "multiproperties":
            return [layer] if (layer := self._layer(group)) is not None else []
        numbers, methods = integers(group.get("pids"), "pids").tolist(), ["mix", *group.get("blendmethods", "").split()]
        self._cache.context.reserve(40 * len(group) * len(numbers), "its layered properties")
        rows = np.zeros((len(group), len(numbers)), np.int64)
        for row, multi in zip(rows, group, strict=True):
            given = integers(multi.get("pindices"), "pindices")[: len(numbers)]
            row[: len(given)] = given
        layers = []
        for index, number in enumerate(numbers):
            if (layer := self._layer(self.groups.get(number))) is not None:
                check_indices(rows[:, index], len(layer.values), "property")
                multiplies = methods[index : index + 1] == ["multiply"]
                layers.append(_Layer(layer.values[rows[:, index]], layer.texture, multiplies))
        return layers

    def _layer(self, group: Element | None) -> _Layer | None:
        if group is not None:
            self._cache.context.reserve(32 * len(group), "its properties")
            if group.tag in ("basematerials", "colorgroup"):
                return _Layer(np.array([self._color(entry) for entry in group]).reshape(-1, 4))
            target = self.groups.get(int(group.get("matid") or group.get("texid") or -1), Element(""))
            if (group.tag, target.tag) == ("compositematerials", "basematerials"):
                return self._mixtures(group, target)
            if (group.tag, target.tag) == ("texture2dgroup", "texture2d"):
                if (texture := self._cache.texture(target.get("path", ""))) is None:
                    return None
                wrap = tuple(_WRAPS.get(target.get(f"tilestyle{axis}", ""), "repeat") for axis in "uv")
                texture = texture.variant(
                    wrap=wrap, filter="nearest" if target.get("filter") == "nearest" else "linear"
                )
                text = " ".join(f"{entry.get('u') or 0} {entry.get('v') or 0}" for entry in group)
                return _Layer(floats(text, "a texture coordinate").reshape(len(group), 2), texture)
        self._cache.context.skip("a property group refers to one that is not defined")
        return None

    def _mixtures(self, group: Element, bases: Element) -> _Layer:
        indices = integers(group.get("matindices"), "matindices")
        check_indices(indices, len(bases), "material")
        self._cache.context.reserve(8 * len(group) * len(indices), "its mixtures")
        shares = np.zeros((len(group), len(indices)))
        for row, mixture in zip(shares, group, strict=True):
            given = np.nan_to_num(floats(mixture.get("values"), "a mixture"))[: len(indices)].clip(0, 1)
            row[: len(given)] = given
        shares[~shares.any(axis=1)] = 1
        colors = np.array([self._color(bases[index]) for index in indices]).reshape(-1, 4)
        return _Layer(shares / shares.sum(axis=1, keepdims=True) @ colors)

    def _bake(self, below: Array, layers: list[_Layer]) -> Texture:
        """One opaque image of `layers` over the colour `below`. The first of them is a texture, and sets the layout."""
        context, layout = self._cache.context, layers[0].texture
        assert layout is not None
        if len(layers) == 1 and not layers[0].multiplies and pixels_of(layout)[..., 3].min() == 255:
            return layout
        if (below != below[0]).any():
            context.skip("a colour gradient under a texture is drawn as its mean")
        width, height = layout.size
        image = below[:, :3].mean(axis=0, dtype=np.float32)
        for layer in layers:
            context.reserve(48 * width * height, f"laying {layout.name!r} over other layers", "image_bytes")
            if layer.texture is None:
                image = _blend(image, layer.values.mean(axis=0, dtype=np.float32), layer.multiplies)
            elif np.allclose(layer.values, layers[0].values):
                channels = [resized(pixels_of(layer.texture)[..., index], width, height) for index in range(4)]
                top = np.stack(channels, axis=-1) / np.float32(255)
                top[..., :3] = linear_from_srgb(top[..., :3])
                image = _blend(image, top, layer.multiplies)
            else:
                context.skip(f"the layer {layer.texture.name!r}, mapped unlike the one below it, was left out")
        return Texture(srgb_from_linear(image), wrap=layout.wrap, filter=layout.filter, name=layout.name)


def _blend(below: Array, top: Array, multiplies: bool) -> Array:
    result: Array = below * top[..., :3] if multiplies else below + (top[..., :3] - below) * top[..., 3:]
    return result
