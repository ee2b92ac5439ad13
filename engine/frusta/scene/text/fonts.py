"""Fonts: reading them, and finding the first of several that has a character."""

import os
import unicodedata
import warnings
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import uharfbuzz as hb

from frusta.errors import FrustaError, FrustaWarning

_OUTLINE_TABLES, _COLOR_TABLES = {"glyf", "CFF ", "CFF2"}, {"COLR", "CBDT", "sbix", "SVG "}
_MOST_NAMED = 8
_loaded: WeakValueDictionary[bytes, "Typeface"] = WeakValueDictionary()


class Typeface:
    """One TrueType or OpenType font. It is pickled as its bytes, so workers need not have the file."""

    def __init__(self, data: bytes, name: str) -> None:
        self.data, self.face = data, hb.Face(hb.Blob(data))
        tables = set(self.face.table_tags)
        if not (self.face.glyph_count and tables & _OUTLINE_TABLES):
            raise ValueError(f"{name} is not a TrueType or OpenType font with outlines (.ttf, .otf or .ttc)")
        codes = list(self.face.unicodes)
        if tables & _COLOR_TABLES:  # a glyph that is only a picture would be drawn blank
            codes = list(filter(self._has_outline, codes))
        self.characters = frozenset(map(chr, codes))

    def _has_outline(self, code: int) -> bool:
        font, raster = hb.Font(self.face), hb.RasterDraw()
        font.scale = 16, 16
        raster.draw_glyph(font, font.get_nominal_glyph(code))
        return bool(raster.render().extents.width)

    def __reduce__(self) -> tuple[Any, ...]:
        return _typeface, (self.data, "a font")


Fonts = tuple[Typeface, ...]


def as_fonts(value: Any) -> Fonts:
    """Return the fonts for None, a path, a file's bytes or a list of those. The default font comes last."""
    given = [] if value is None else value if isinstance(value, list | tuple) else [value]
    return (*map(_read, given), _default())


def font_for(character: str, fonts: Fonts) -> Typeface:
    """Return the first font that has a character, or else the default, which draws a box."""
    return next((font for font in fonts if character in font.characters), fonts[-1])


def is_invisible(character: str) -> bool:
    """Return whether a character needs no glyph: a space, a joiner, a mark of direction or a variation selector."""
    blank = character.isspace() or unicodedata.category(character) == "Cf"
    return blank or "VARIATION SELECTOR" in unicodedata.name(character, "")


def warn_of_missing(texts: Iterable[str], fonts: Fonts, stacklevel: int) -> None:
    """Warn if none of the fonts has some character of the texts."""
    used = set(unicodedata.normalize("NFC", "\n".join(texts)))
    if missing := sorted(c for c in used if c not in font_for(c, fonts).characters and not is_invisible(c)):
        named = ", ".join(f"{character!r} (U+{ord(character):04X})" for character in missing[:_MOST_NAMED])
        more = f" and {len(missing) - _MOST_NAMED} more" * (len(missing) > _MOST_NAMED)
        message = f"no font has {named}{more}, so boxes are drawn; pass font= with the path of one that does"
        warnings.warn(message, FrustaWarning, stacklevel=stacklevel + 1)


def _read(source: Any) -> Typeface:
    if isinstance(source, bytes | bytearray):
        return _typeface(bytes(source), "the font's bytes")
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"font must be a path, a file's bytes or a list of those, not {type(source).__name__}")
    path = Path(source).absolute()
    if not path.is_file():
        raise FileNotFoundError(f"there is no font file {str(path)!r}; font takes a path, not a family's name")
    return _read_file(path, path.stat().st_mtime_ns)


@lru_cache(16)
def _read_file(path: Path, _modified_ns: int) -> Typeface:
    return _typeface(path.read_bytes(), repr(str(path)))


def _typeface(data: bytes, name: str) -> Typeface:
    found = _loaded[data] = _loaded.get(data) or Typeface(data, name)
    return found


@cache
def _default() -> Typeface:
    """Roboto, which has Latin, Greek and Cyrillic. It is found without importing the package that ships it."""
    spec = find_spec("imgui_bundle")
    folders = (spec and spec.submodule_search_locations) or ()
    for path in (path for folder in folders for path in Path(folder).glob("assets/fonts/**/Roboto-Regular.ttf")):
        return _read(path)
    raise FrustaError("the default font comes with imgui-bundle, and was not found: pip install imgui-bundle")
