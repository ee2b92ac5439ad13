"""Cutting an image that is larger than a texture into tiles."""

from typing import NamedTuple

from frusta.render.passes.context import Rectangle


class Tile(NamedTuple):
    """The pixels that are drawn, and those of them that are kept, both as (x, y, width, height) in the image."""

    drawn: Rectangle
    kept: Rectangle

    @property
    def source(self) -> tuple[slice, slice]:
        """The kept rows and columns within the drawn ones."""
        x, y, width, height = self.kept
        return _slices((x - self.drawn[0], y - self.drawn[1], width, height))

    @property
    def destination(self) -> tuple[slice, slice]:
        """The kept rows and columns within the image."""
        return _slices(self.kept)

    def scaled(self, factor: int) -> "Tile":
        """Return the same tile of an image with `factor` times as many pixels on each axis."""
        return Tile(*((x * factor, y * factor, width * factor, height * factor) for x, y, width, height in self))


def tiles_of(size: tuple[int, int], side: int, margin: int) -> list[Tile]:
    """Return tiles of one size, at most `side` square, that overlap by `margin` for passes that read neighbours."""
    columns, rows = (_spans(length, side, min(margin, side // 4)) for length in size)
    return [Tile((x[0], y[0], x[1], y[1]), (x[2], y[2], x[3], y[3])) for y in rows for x in columns]


def _spans(length: int, side: int, margin: int) -> list[Rectangle]:
    """Return the start and length that are drawn, and then those that are kept, along one axis."""
    if length <= side:
        return [(0, length, 0, length)]
    # Starts are even, as texture filtering works on pixels in twos.
    count = -(-length // max((side - 2 * margin) // 2 * 2, 2))
    step = -(-length // (2 * count)) * 2
    margin -= margin % 2
    return [(start - margin, step + 2 * margin, start, min(step, length - start)) for start in range(0, length, step)]


def _slices(rectangle: Rectangle) -> tuple[slice, slice]:
    x, y, width, height = rectangle
    return slice(y, y + height), slice(x, x + width)
