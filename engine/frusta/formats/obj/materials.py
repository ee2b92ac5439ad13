"""An OBJ file's material libraries, with the PBR keywords that Blender writes."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import (
    PLAIN_COLOR,
    MaterialCache,
    color_factor,
    fraction,
    phong_roughness,
)
from frusta.formats.parsing.numbers import parse_floats, plain_lines
from frusta.formats.parsing.text import decode_text
from frusta.formats.sidecars import IMAGE_SUFFIXES, UnavailableFileError
from frusta.scene.assets.material import Material
from frusta.scene.assets.texture import Texture
from frusta.scene.base.values import Array

_SUFFIXES = frozenset({".mtl"})
_OPTION = re.compile(
    r"(?i)-(?:(o|s|t|mm)((?: +[-+]?[\d.,]+(?:e[-+]?\d+)?(?= )){1,3})"
    r"|(blendu|blendv|bm|boost|cc|clamp|colorspace|imfchan|texres|type) +(\S+)) +"
)
_UNUSED_MAPS = {
    "map_ks": "specular",
    "map_ns": "shininess",
    "disp": "displacement",
    "map_disp": "displacement",
    "decal": "decal",
    "map_ka": "ambient",
    "refl": "reflection",
    "map_refl": "reflection",
    "map_ps": "sheen",
}
_READ = {
    *("kd", "ks", "ke", "ns", "ni", "d", "tr", "tf", "kt", "illum", "pr", "pm", "ps", "pc", "pcr", "aniso", "anisor"),
    *("map_kd", "map_d", "map_ke", "map_pr", "map_pm", "norm", "map_kn", "map_bump", "bump"),
    *("ka", "sharpness", "map_aat"),  # the environment and the renderer's own filtering take their place
}
_REFRACTING, _MIRRORING = (6, 7), (3, 5, 8)


@dataclass
class _Definition:
    """One newmtl block."""

    name: str
    folder: str
    #: Whether its colours are sRGB. Blender writes linear ones; other programs write what the screen showed.
    encoded: bool
    statements: dict[str, str] = field(default_factory=dict)

    def numbers(self, keyword: str) -> Array | None:
        return _numbers(self.statements.get(keyword, ""))

    def number(self, keyword: str) -> float | None:
        values = self.numbers(keyword)
        return None if values is None else float(values[0])


def _numbers(text: str) -> Array | None:
    values = parse_floats(text.partition("#")[0].encode())[0]
    values = values[np.isfinite(values)]
    return values if len(values) else None


class MaterialLibrary:
    """The materials of all the libraries that a file names. One is built, and its images read, when it is used."""

    def __init__(self, cache: MaterialCache) -> None:
        self._cache, self._context = cache, cache.context
        # By bytes too, as the code pages of two files may be guessed differently.
        self._entries: dict[bytes | str, _Definition] = {}
        self._materials: dict[tuple[bytes, str], Material | None] = {}
        self._named: set[str] = set()
        self._incomplete = False

    def add(self, argument: str) -> None:
        """Read the files of a mtllib line. Spaces may part the names or belong to them."""
        if not argument or argument in self._named:
            return
        self._named.add(argument)
        several = re.split(r"(?i)(?:(?<=\.mtl)|(?<=\.mtl\")) +", argument)
        for name in (name.strip('"') for name in several):
            try:
                self._read(name)
            except UnavailableFileError as error:
                try:  # the pair was renamed, or the name lost its accents
                    self._read(Path(self._context.name).stem + ".mtl")
                    self._context.skip(f"{error}; the material file named like the model was read instead")
                except UnavailableFileError:
                    self._incomplete = True
                    self._context.skip(f"its materials were left out: {error}")

    def material(self, name: tuple[bytes, str]) -> Material | None:
        """The material of a usemtl line, given as bytes and as text."""
        if name not in self._materials:
            entry = self._entries.get(name[0]) or self._entries.get(name[1]) or self._entries.get(_loosely(name[1]))
            self._materials[name] = None if entry is None else self._build(entry)
            if entry is None and not self._incomplete and name[1].lower() not in ("", "none", "(null)", "default"):
                self._context.skip(f"the material {name[1]!r} is not defined in any material file")
        return self._materials[name]

    def _read(self, reference: str) -> None:
        path = self._context.sidecars.find(reference, outside=_SUFFIXES)
        data = self._context.read_sidecar(reference, outside=_SUFFIXES)
        try:
            data = plain_lines(data)
        except LoadError as error:
            raise UnavailableFileError(f"{reference!r} is not a material file") from error
        if data.startswith(b"version https://git-lfs"):
            raise UnavailableFileError(f"{reference!r} is a Git LFS pointer; fetch it with 'git lfs pull'")
        folder = Path(os.path.relpath(path.parent, self._context.sidecars.folder)).as_posix()
        encoded, entry = not re.search(rb"(?m)^# *Blender", data[:1024]), None
        for raw, line in zip(data.split(b"\n"), decode_text(data).split("\n"), strict=False):
            keyword, _, argument = line.strip().partition(" ")
            if keyword.lower() == "newmtl":
                entry = _Definition(argument.strip(), folder, encoded)
                self._entries[raw.strip()[6:].strip()] = self._entries[entry.name] = entry
                self._entries.setdefault(_loosely(entry.name), entry)
            elif entry is not None:
                entry.statements[keyword.lower()] = argument.strip()

    def _build(self, entry: _Definition) -> Material:
        cache = self._cache
        color_map, _ = self._map(entry, "map_kd")
        diffuse, specular, emitted = map(entry.numbers, ("kd", "ks", "ke"))
        color = PLAIN_COLOR if diffuse is None else color_factor(diffuse, encoded=entry.encoded)
        if color_map is not None:
            color = (1.0, 1.0, 1.0)  # exporters leave a default grey, or Maya black, in the slot that the map took over
        elif "map_kd" in entry.statements and not any(color):
            color = PLAIN_COLOR
        if (opacity_map := self._map(entry, "map_d")[0]) is not None:
            color_map = cache.with_opacity_map(color_map, opacity_map)
        opacity = self._opacity(entry)

        shininess, roughness = entry.number("ns"), entry.number("pr")
        if roughness is None and shininess is not None and not entry.encoded:
            roughness = 1 - fraction(shininess / 1000) ** 0.5  # the inverse of Blender's export
        elif roughness is None:
            roughness = phong_roughness(shininess, None if specular is None else float(specular.max()))
        settings: dict[str, Any] = {"roughness": fraction(roughness), "metallic": fraction(entry.number("pm") or 0)}
        rough_map, metal_map = self._map(entry, "map_pr")[0], self._map(entry, "map_pm")[0]
        if (layout := rough_map or metal_map) is not None:
            channels = (None, 0), (rough_map, 1), (metal_map, 2), (None, 3)
            settings["metallic_roughness_texture"] = cache.packed(layout, channels)
            settings.update({name: 1.0 for name, used in (("roughness", rough_map), ("metallic", metal_map)) if used})
        if (glow_map := self._map(entry, "map_ke")[0]) is not None:
            settings.update(emissive=(1.0, 1.0, 1.0), emissive_texture=glow_map)
        if emitted is not None and emitted.max() > 0:
            strength = max(float(emitted.max()), 1.0)
            settings.update(emissive=color_factor(emitted / strength, encoded=entry.encoded))
            settings.update(emissive_strength=min(strength, 1e4))
        bump, options = self._map(entry, "norm", "map_kn", "map_bump", "bump")
        if bump is not None:
            scale = _numbers(options.get("bm", ""))
            settings.update(normal_texture=cache.normal_map(bump), normal_scale=1.0 if scale is None else scale[0])
        if coat := entry.number("pc"):
            settings.update(clearcoat=fraction(coat), clearcoat_roughness=fraction(entry.number("pcr") or 0))
        if (sheen := entry.numbers("ps")) is not None and sheen.max() > 0:
            settings.update(sheen_color=color_factor(sheen, encoded=False), sheen_roughness=0.5)
        if anisotropy := fraction(entry.number("aniso") or 0):
            settings.update(anisotropy=anisotropy, anisotropy_rotation=360 * ((entry.number("anisor") or 0) % 1))
        if not entry.encoded and entry.number("illum") in (3, 6) and "pm" not in entry.statements and not metal_map:
            settings["metallic"] = fraction(entry.number("ka") or 0)  # where Blender puts it without its PBR keywords
        settings.update(self._glass(entry, opacity))
        self._note_the_rest(entry)
        added = {"sheen_color", "anisotropy", "transmission"} & settings.keys() or entry.number("illum") in (3, 6)
        self._context.corrected |= bool(added or self._context.skipped)
        return Material(
            (*color, opacity),
            double_sided=True,
            alpha_mode=cache.alpha_mode(opacity, color_map),
            base_color_texture=color_map,
            name=entry.name,
            **settings,
        )

    def _glass(self, entry: _Definition, opacity: float) -> dict[str, float]:
        """Transmission, unless the file gives an opacity: most exporters repeat that in Tf, or fill Tf with ones."""
        filters = entry.numbers("tf" if "tf" in entry.statements else "kt")
        share = None if filters is None else fraction(float(filters.mean()))
        if opacity < 1 or "map_d" in entry.statements or share == 0:
            return {}
        if entry.number("illum") in _REFRACTING if entry.encoded else share:
            if filters is not None and np.ptp(filters) > 0.05:
                self._context.skip("the colours of transmission filters (Tf) are not drawn")
            return {"transmission": share or 1.0, "ior": min(max(entry.number("ni") or 1.5, 1.0), 10.0)}
        if share is not None and share < 1:
            self._context.skip("transmission filters (Tf) are not drawn without refraction (illum 6 or 7)")
        return {}

    def _note_the_rest(self, entry: _Definition) -> None:
        """Warn of each statement that would change the picture but is not followed."""
        statements, skip = entry.statements, self._context.skip
        for keyword, argument in statements.items():
            if not argument or (keyword == "map_ka" and argument == statements.get("map_kd")):
                continue
            if keyword in _UNUSED_MAPS:
                skip(f"{_UNUSED_MAPS[keyword]} maps ({keyword}) are not drawn")
            elif keyword not in _READ and re.fullmatch(r"[a-z]\w{0,30}", keyword):
                skip(f"the material statement {keyword!r} is not supported")
            elif keyword in ("kd", "ks", "ke", "tf", "d") and re.match(r"(?i)spectral|xyz|-halo", argument):
                skip(f"the form '{keyword} {argument.split()[0]}' is not supported")
        if entry.encoded and "pm" not in statements:
            specular = entry.numbers("ks")
            if specular is not None and np.ptp(specular) > 0.1:
                skip("the colours of highlights (Ks) are not drawn")
            if entry.number("illum") in _MIRRORING and specular is not None and specular.max() > 0:
                skip("mirror reflections (illum 3, 5 or 8) are drawn as highlights; Pm makes a metal")
        if entry.number("illum") == 0:
            skip("materials without lighting (illum 0) are drawn lit")

    def _opacity(self, entry: _Definition) -> float:
        dissolve, transparency = entry.number("d"), entry.number("tr")
        if dissolve is None:  # MeshLab writes Tr 1 for opaque
            return fraction(1 - (transparency or 0)) or 1.0
        if dissolve <= 0:
            self._context.skip(f"the material {entry.name!r} would be invisible (d 0) and is drawn opaque")
        return fraction(dissolve) or 1.0

    def _map(self, entry: _Definition, *keywords: str) -> tuple[Texture | None, dict[str, str]]:
        argument = next(filter(None, map(entry.statements.get, keywords)), "")
        # Options come before the name, but some programs put them after it.
        options = {(m[1] or m[3]).lower(): m[2] or m[4] for m in _OPTION.finditer(argument + " ")}
        name = " ".join(filter(None, (piece.strip() for piece in _OPTION.split(argument + " ")[::5]))).strip('"')
        if PurePosixPath(name).suffix.lower() not in IMAGE_SUFFIXES:
            name = name.partition(" #")[0].strip().strip('"')
        if not name or (texture := self._cache.texture(self._locate(entry.folder, name))) is None:
            return None, options
        ignored = {
            "-mm": _pair(options.get("mm", "") + " 1", 0) != [0, 1] if "mm" in options else False,
            "-t": any(_pair(options.get("t", ""), 0)),
            "-imfchan": options.get("imfchan", "l").lower() not in "lm",
        }
        for option in filter(ignored.get, ignored):
            self._context.skip(f"the map option {option} is not supported")
        (offset_u, offset_v), (scale_u, scale_v) = _pair(options.get("o", ""), 0), _pair(options.get("s", ""), 1)
        wrap = "clamp" if options.get("clamp", "").lower() == "on" else "repeat"
        # The file's V runs upwards and ours down.
        return texture.variant(wrap=wrap, offset=(offset_u, 1 - scale_v - offset_v), scale=(scale_u, scale_v)), options

    def _locate(self, folder: str, name: str) -> str:
        """Paths start at the material file, though some programs start them at the model."""
        steps = name.replace("\\", "/").split("/")
        for path in () if folder == "." else (steps, steps[-2:], steps[-1:]):
            with suppress(UnavailableFileError):
                self._context.sidecars.find(reference := "/".join([folder, *path]))
                return reference
        return name


def _pair(text: str, default: float) -> list[float]:
    values = _numbers(text)
    return [*([] if values is None else values.tolist()), default, default][:2]


def _loosely(name: str) -> str:
    return "\n" + re.sub(r"[\s_]+", "_", name.strip('"').casefold())
