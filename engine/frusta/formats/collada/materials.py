"""COLLADA's common profile (constant, Lambert, Phong and Blinn effects) as materials."""

import re
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from frusta.formats.building.materials import PLAIN_COLOR, color_factor, fraction, phong_roughness
from frusta.formats.collada.document import ColladaDocument, number_in
from frusta.formats.parsing.numbers import floats, quoted
from frusta.scene.assets.material import Material
from frusta.scene.assets.texture import Texture
from frusta.scene.base.values import Array

_WRAPS = {"MIRROR": "mirror", "CLAMP": "clamp", "BORDER": "clamp"}
_INVERTING_TOOLS = re.compile(r"fbx|colladamax|3dsmax|feeling|illusoft|sketchup [1-6]\.")
_SHADERS = ("constant", "lambert", "phong", "blinn")


class ColladaMaterials:
    """Builds each of a document's materials once."""

    def __init__(self, document: ColladaDocument) -> None:
        self._document, self._cache = document, document.cache
        self._built: dict[Element, Material | None] = {}
        self._encoded = "blender" not in document.tool  # Blender writes linear colours, the others the screen's

    def material(self, source: Element) -> Material | None:
        """None if it has no effect in the common profile."""
        if source not in self._built:
            name, effect = source.get("name") or source.get("id") or "", self._effect(source)
            shader = next((item for item in effect.findall("profile_COMMON/technique/*") if item.tag in _SHADERS), None)
            if shader is None:
                self._document.context.skip(f"the material {name!r} has no effect in the common profile")
            self._built[source] = None if shader is None else self._build(name, effect, shader)
        return self._built[source]

    def uv_set(self, source: Element | None, binding: Element | None) -> str | None:
        """The set of texture coordinates that `binding` gives the material's colour texture."""
        if source is None or binding is None or (texture := self._effect(source).find(".//diffuse/texture")) is None:
            return None
        inputs = binding.findall("bind_vertex_input")
        return next((item.get("input_set") for item in inputs if item.get("semantic") == texture.get("texcoord")), None)

    def _effect(self, source: Element) -> Element:
        effect = self._document.find(next(source.iter("instance_effect"), Element("")).get("url"), "effect")
        return Element("") if effect is None else effect

    def _build(self, name: str, effect: Element, shader: Element) -> Material:
        unlit = shader.tag == "constant"
        slot = "emission" if unlit and shader.find("diffuse") is None else "diffuse"
        texture, diffuse = self._texture(effect, shader.find(slot)), _color(effect, shader, slot)
        color = PLAIN_COLOR if diffuse is None else color_factor(diffuse, encoded=self._encoded)
        if unlit and diffuse is None and (flat := _color(effect, shader, "transparent")) is not None:
            color = color_factor(flat)  # where SketchUp keeps the colour of its edges
        color = color if texture is None else (1.0, 1.0, 1.0)
        opacity = self._opacity(effect, shader)
        if self._document.tool.startswith("blender") and diffuse is not None and len(diffuse) > 3:
            opacity = min(opacity, fraction(diffuse[3]) or 1.0)
        if (opacity_map := self._texture(effect, shader.find("transparent"))) is not None:
            texture = self._cache.with_opacity_map(texture, opacity_map)

        settings: dict[str, Any] = {}
        if not unlit:
            if (glow_map := self._texture(effect, shader.find("emission"))) is not None:
                settings.update(emissive=(1.0, 1.0, 1.0), emissive_texture=glow_map)
            elif (emitted := _color(effect, shader, "emission")) is not None:
                settings.update(emissive=color_factor(emitted, encoded=self._encoded))
            if (bump := self._texture(effect, effect.find(".//bump"))) is not None:
                settings.update(normal_texture=self._cache.normal_map(bump))
        specular, shininess = _color(effect, shader, "specular"), number_in(shader, "shininess/float")
        if shininess is not None and shininess <= 1:  # a fraction of OpenGL's largest exponent
            shininess *= 128
        # SketchUp writes a face's two sides as two faces, which must not both be drawn.
        both_sides = (effect.findtext(".//double_sided") or ("0" if "sketchup" in self._document.tool else "1")).strip()
        return Material(
            (*color, opacity),
            roughness=phong_roughness(shininess, 0 if specular is None else float(specular[:3].max())),
            unlit=unlit,
            double_sided=both_sides not in ("0", "false"),
            alpha_mode=self._cache.alpha_mode(opacity, texture),
            base_color_texture=texture,
            name=name,
            **settings,
        )

    def _opacity(self, effect: Element, shader: Element) -> float:
        amount, color = number_in(shader, "transparency/float"), _color(effect, shader, "transparent")
        mode = next(shader.iter("transparent"), Element("")).get("opaque")
        rgba = np.ones(4) if color is None else np.concatenate([color, np.ones(3)])[:4]
        brightness = float(rgba[:3] @ (0.212671, 0.715160, 0.072169))
        # Before the attribute existed, several exporters wrote transparency where opacity belongs.
        if mode is None and color is not None and _INVERTING_TOOLS.search(self._document.tool):
            mode = "RGB_ZERO"
        level = (1.0 if amount is None else amount) * (brightness if (mode or "").startswith("RGB") else rgba[3])
        # Exporters disagree on the direction, and none means to make a whole material invisible.
        opacity = fraction(round(1 - level if (mode or "").endswith("ZERO") else level, 5))
        return float(opacity or 1.0)

    def _texture(self, effect: Element, slot: Element | None) -> Texture | None:
        if slot is None or (use := slot.find("texture")) is None:
            return None
        # The chain is sampler, surface, image; exporters leave out either of the first two.
        name = use.get("texture", "")
        sampler = _parameter(effect, name)
        name = sampler.findtext("*/source") or next(sampler.iter("instance_image"), Element("")).get("url") or name
        name = _parameter(effect, name.strip()).findtext("surface/init_from") or name
        if (image := self._document.follow(name, "image")) is None or (texture := self._image(image)) is None:
            return None
        wrap = tuple(_WRAPS.get(sampler.findtext(f"*/wrap_{axis}", "").strip(), "repeat") for axis in "st")
        scale_u, scale_v = (number_in(use, f".//repeat{axis}") or 1.0 for axis in "UV")
        offset_u, offset_v = (number_in(use, f".//offset{axis}") or 0.0 for axis in "UV")
        return texture.variant(wrap=wrap, scale=(scale_u, scale_v), offset=(offset_u, 1 - scale_v - offset_v))

    def _image(self, image: Element) -> Texture | None:
        name = image.get("name") or image.get("id") or ""
        if digits := image.findtext("init_from/hex") or image.findtext("data"):
            try:
                return self._cache.texture(name, bytes.fromhex("".join(digits.split())))
            except ValueError:
                self._document.context.skip(f"the embedded image {quoted(name)} is damaged")
                return None
        path = (image.findtext("init_from/ref") or image.findtext("init_from") or name).strip()
        return self._cache.texture(re.sub(r"(?i)^file://(?=[^/])", "", unquote(path)))


def _parameter(effect: Element, sid: str) -> Element:
    return next((item for item in effect.iter("newparam") if item.get("sid") == sid), Element(""))


def _color(effect: Element, shader: Element, slot: str) -> Array | None:
    text = shader.findtext(f"{slot}/color")
    if (reference := shader.find(f"{slot}/param")) is not None:
        parameter = _parameter(effect, reference.get("ref", ""))
        text = parameter.findtext("float4") or parameter.findtext("float3")
    values = np.nan_to_num(floats(text, f"a <{slot}> colour"))
    return values if len(values) else None
