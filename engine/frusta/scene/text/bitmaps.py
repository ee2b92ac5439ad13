"""Drawing a label's text into a bitmap, at the size at which it is shown."""

import math
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import uharfbuzz as hb

from frusta.scene.base.values import Array
from frusta.scene.text.fonts import Fonts
from frusta.scene.text.shaping import UNITS_PER_PX, shape, sized_font

# A glyph is drawn at so many places within a pixel, so that spacing is even.
_PHASES = 4


class TextBitmap(NamedTuple):
    """How much the letters cover each pixel, and how much they do with their outline, as (H, W, 2) bytes.

    `box` is the width and height of the lines, and `origin` is where the bitmap begins, from the box's top left.
    """

    coverage: Array
    origin: tuple[int, int]
    box: tuple[int, int]


def draw_text(text: str, fonts: Fonts, size_px: float, outline_px: float, align: float) -> TextBitmap:
    """Draw lines of text. `align` is 0 to set them flush left, and 1 flush right."""
    lines = [shape(line, fonts, size_px) for line in unicodedata.normalize("NFC", text).expandtabs(4).splitlines()]
    extents = sized_font(fonts[0], size_px).get_font_extents("ltr")
    line_px = round((extents.ascender - extents.descender + extents.line_gap) / UNITS_PER_PX)
    ascent_px = round((extents.ascender + extents.line_gap / 2) / UNITS_PER_PX)
    width = max((line_width for _, line_width in lines), default=0.0)
    box, placed = (math.ceil(width), line_px * len(lines)), []
    for number, (glyphs, line_width) in enumerate(lines):
        indent, baseline = round(align * (width - line_width)), ascent_px + number * line_px
        for font, glyph, x, y in glyphs:
            column, phase = divmod(round(x * _PHASES), _PHASES)
            coverage, left, top = _draw_glyph(font, glyph, phase, outline_px)
            if coverage.size:
                left, top = left + indent + column, top + baseline + round(y)
                placed.append((coverage, left, top, left + coverage.shape[1], top + coverage.shape[0]))
    if not placed:
        return TextBitmap(np.zeros((0, 0, 2), np.uint8), (0, 0), box)
    _, lefts, tops, rights, bottoms = zip(*placed, strict=True)
    x, y = min(lefts), min(tops)
    # Added up, so that joined letters have no seam where they share a pixel.
    total = np.zeros((max(bottoms) - y, max(rights) - x, 2), np.uint16)
    for coverage, left, top, right, bottom in placed:
        total[top - y : bottom - y, left - x : right - x] += coverage
    return TextBitmap(np.minimum(total, 255).astype(np.uint8), (x, y), box)


@lru_cache(4096)
def _draw_glyph(font: Any, glyph: int, phase: int, outline_px: float) -> tuple[Array, int, int]:
    """Return a glyph's coverage, and its left and top edges from the pen."""
    raster = hb.RasterDraw()
    raster.scale_factor, raster.transform = (UNITS_PER_PX,) * 2, (1, 0, 0, 1, phase * UNITS_PER_PX / _PHASES, 0)
    raster.draw_glyph(font, glyph)
    image = raster.render()
    x, y, width, height, stride = image.extents
    if not width * height:
        return np.zeros((0, 0, 2), np.uint16), 0, 0
    fill, reach = np.frombuffer(image.buffer, np.uint8).reshape(height, stride)[::-1, :width], math.ceil(outline_px)
    coverage = np.zeros((height + 2 * reach, width + 2 * reach, 2), np.uint16)
    coverage[reach : reach + height, reach : reach + width, 0] = fill
    solid = np.minimum(4.0 * fill, 255)  # a pixel that is barely touched starts no outline
    for row, column in np.ndindex(2 * reach + 1, 2 * reach + 1):
        # A pixel's coverage tells how far into it the edge lies, and the outline reaches on from there.
        gained = min(outline_px - math.hypot(row - reach, column - reach), 1.0)
        if gained > -1:
            window = coverage[row : row + height, column : column + width, 1]
            window[:] = np.maximum(window, np.minimum(fill + gained * (solid if gained > 0 else 255), 255))
    return coverage, x - reach, -y - height - reach
