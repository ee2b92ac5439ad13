"""Materials from shading models in which each input is a value or any channel of a texture, as in USD and FBX."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from frusta.formats.building.materials import MaterialCache, fraction, pixels_of
from frusta.scene.assets.material import Material
from frusta.scene.assets.texture import Texture
from frusta.scene.base.values import Array


class ShaderInput(NamedTuple):
    """A number or a linear colour, times a texture if it has one. A number takes the texture's `channel`."""

    value: Any = 1.0
    texture: Texture | None = None
    channel: int = 0

    @property
    def rgb(self) -> Array:
        return np.resize(np.nan_to_num(np.array(self.value, np.float64)).ravel()[:3], 3).clip(0, 1e9)

    @property
    def amount(self) -> float:
        return fraction(float(self.rgb.mean()))


def make_material(cache: MaterialCache, inputs: Mapping[str, ShaderInput], **settings: Any) -> Material:
    """A Material from inputs named like its attributes, and "opacity", "normal" and "occlusion"."""
    color, opacity = inputs.get("base_color", ShaderInput()), inputs.get("opacity", ShaderInput())
    values: dict[str, Any] = {"base_color": (*color.rgb.clip(0, 1), opacity.amount), "double_sided": True}
    texture = color.texture
    if opacity.texture and not (texture and opacity.channel == 3 and opacity.texture.image is texture.image):
        channels = (texture, 0), (texture, 1), (texture, 2), (opacity.texture, opacity.channel)
        texture = cache.packed(texture or opacity.texture, channels)
    values["base_color_texture"] = texture
    values["alpha_mode"] = cache.alpha_mode(opacity.amount, texture if opacity.texture else None)
    if opacity.texture and texture and not pixels_of(texture)[..., 3].any():
        values["alpha_mode"] = "mask"

    roughness, metallic = inputs.get("roughness", ShaderInput(0.5)), inputs.get("metallic", ShaderInput(0.0))
    values.update(roughness=roughness.amount, metallic=metallic.amount)
    values["metallic_roughness_texture"] = _in_channels(cache, {1: roughness, 2: metallic})
    for name, channel in (("clearcoat", 0), ("clearcoat_roughness", 1), ("transmission", 0)):
        if name in inputs and inputs.get(name.removesuffix("_roughness"), ShaderInput(0.0)).amount:
            values.update({name: inputs[name].amount, f"{name}_texture": _in_channels(cache, {channel: inputs[name]})})
    if "occlusion" in inputs:
        values["occlusion_texture"] = _in_channels(cache, {0: inputs["occlusion"]})
    if "normal" in inputs:
        values["normal_texture"] = inputs["normal"].texture
    if (emissive := inputs.get("emissive")) and emissive.rgb.any():
        strength = max(emissive.rgb.max(), 1.0)
        values.update(emissive=emissive.rgb / strength, emissive_strength=strength, emissive_texture=emissive.texture)
    if "ior" in inputs and inputs["ior"].rgb[0] >= 1:
        values["ior"] = inputs["ior"].rgb[0]
    return Material(**values | settings)


def placed(texture: Texture, image_from_uv: Array, **settings: Any) -> Texture:
    """`texture` under a (2, 3) transform of coordinates that start at the bottom left. Shear is dropped."""
    (a, b, x), (c, d, y) = np.nan_to_num(image_from_uv).tolist()
    angle = math.atan2(c, a) if c or b else 0.0
    cos, sin = math.cos(angle), math.sin(angle)
    scale = a * cos + c * sin, d * cos - b * sin
    return texture.variant(offset=(x + b, 1 - y - d), rotation=math.degrees(angle), scale=scale, **settings)


def _in_channels(cache: MaterialCache, wanted: Mapping[int, ShaderInput]) -> Texture | None:
    """One texture that has each input in the channel where a Material looks for it."""
    given = {target: (item.texture, item.channel) for target, item in wanted.items() if item.texture}
    if not given:
        return None
    first = next(iter(given.values()))[0]
    if len(given) == len(wanted) and all(t.image is first.image and c == target for target, (t, c) in given.items()):
        return first
    return cache.packed(first, tuple(given.get(target, (None, 0)) for target in range(4)))
