"""From a line of text to glyphs and their places."""

import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import uharfbuzz as hb

from frusta.scene.text.bidi import embedding_levels, visual_order
from frusta.scene.text.fonts import Fonts, Typeface, font_for, is_invisible

#: HarfBuzz works in integers, with so many to a pixel.
UNITS_PER_PX = 64


class Glyph(NamedTuple):
    """A glyph of a sized font, in pixels to the right of its line's start and below the baseline."""

    font: Any
    number: int
    x: float
    y: float


@lru_cache(64)
def sized_font(typeface: Typeface, size_px: float) -> Any:
    """Return HarfBuzz's font with an em of this size."""
    font = hb.Font(typeface.face)
    font.scale = (round(size_px * UNITS_PER_PX),) * 2
    return font


def shape(line: str, fonts: Fonts, size_px: float) -> tuple[list[Glyph], float]:
    """Return a line's glyphs from left to right, and its width."""
    codes, glyphs, pen = list(map(ord, line)), [], 0
    for start, length, typeface, level in _runs(line, fonts):
        buffer, font = hb.Buffer(), sized_font(typeface, size_px)
        buffer.add_codepoints(codes, start, length)
        buffer.direction, buffer.language = "rtl" if level % 2 else "ltr", "und"  # or it would follow the locale
        buffer.guess_segment_properties()
        hb.shape(font, buffer)
        for info, place in zip(buffer.glyph_infos, buffer.glyph_positions or (), strict=True):
            x, y = (pen + place.x_offset) / UNITS_PER_PX, -place.y_offset / UNITS_PER_PX
            glyphs.append(Glyph(font, info.codepoint, x, y))
            pen += place.x_advance
    return glyphs, pen / UNITS_PER_PX


def _runs(line: str, fonts: Fonts) -> list[tuple[int, int, Typeface, int]]:
    """Return the start, length, font and level of each piece that is shaped by itself, from left to right."""
    if line.isascii() and fonts[0].characters.issuperset(line):
        return [(0, len(line), fonts[0], 0)]
    runs, start = [], 0
    for ((typeface, _), level), group in groupby(
        zip(_fonts_and_scripts(line, fonts), embedding_levels(line), strict=True)
    ):
        length = len(list(group))
        runs.append((start, length, typeface, level))
        start += length
    return [runs[index] for index in visual_order([run[3] for run in runs])]


def _fonts_and_scripts(line: str, fonts: Fonts) -> Iterator[tuple[Typeface, str]]:
    """Yield both for each character. Marks and joiners stay with the letter before them."""
    typeface, script = fonts[0], ""
    for character in line:
        category = unicodedata.category(character)
        if not (is_invisible(character) or (category[0] == "M" and character in typeface.characters)):
            typeface = font_for(character, fonts)
        if category[0] == "L" and category != "Lm":
            script = unicodedata.name(character, "").partition(" ")[0]  # a letter's name begins with its script's
        yield typeface, script
