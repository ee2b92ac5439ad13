"""Masks as polygons that follow the edges of their pixels, and so cover them exactly."""

import numpy as np
from numpy.typing import NDArray

Polygon = NDArray[np.int64]

# A pixel's top, right, bottom and left side, clockwise: the (x, y) at which each starts, and the way that it runs.
_STARTS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
_STEPS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


def outlines(mask: NDArray[np.bool_]) -> list[Polygon]:
    """Return the (N, 2) corners of each connected piece. The top left pixel spans (0, 0) to (1, 1).

    COCO and YOLO have no holes, so each is joined to the outline round it by a cut of no width.
    """
    padded = np.pad(mask, 1)
    flat, width = padded.ravel(), padded.shape[1]
    ahead = _STEPS @ (1, width)
    outwards = np.roll(ahead, 1)
    edges = np.flatnonzero(np.column_stack([flat & ~np.roll(flat, -step) for step in outwards]))
    pixels, sides = np.divmod(edges, 4)
    straight = pixels + ahead[sides]
    diagonal = straight + outwards[sides]
    onwards = np.where(flat[diagonal], 4 * diagonal + (sides - 1) % 4, 4 * straight + sides)
    following = np.searchsorted(edges, np.where(flat[straight], onwards, 4 * pixels + (sides + 1) % 4)).tolist()

    loops = _loops(following)
    # An outline's first edge is a pixel's top, and a hole's is the bottom of the pixel above it.
    if holes := [loop[0] for loop in loops if sides[loop[0]] != 0]:
        preceding = np.argsort(following).tolist()
        for hole in holes:
            y, x = divmod(int(pixels[hole]), width)
            top = int(np.searchsorted(edges, 4 * ((np.flatnonzero(~padded[:y, x])[-1] + 1) * width + x)))
            before, after = preceding[top], following[hole]
            following[before], preceding[after], following[hole], preceding[top] = after, before, top, hole
        loops = _loops(following)
    starts = np.column_stack([pixels % width, pixels // width]) - 1 + _STARTS[sides]
    ends = np.stack([starts, starts + _STEPS[sides]], axis=1)
    return [_corners(ends[loop].reshape(-1, 2)) for loop in loops]


def joined(polygons: list[Polygon]) -> Polygon:
    """Return several polygons as one, with a bridge of no width from each to a corner near it."""
    whole, *rest = polygons
    for polygon in rest:
        at = int(np.abs(whole - polygon.mean(axis=0)).sum(axis=1).argmin())
        polygon = np.roll(polygon, -np.abs(polygon - whole[at]).sum(axis=1).argmin(), axis=0)
        whole = np.concatenate([whole[: at + 1], polygon, polygon[:1], whole[at:]])
    return whole


def _loops(following: list[int]) -> list[list[int]]:
    seen, loops = bytearray(len(following)), []
    for edge in range(len(following)):
        loop = []
        while not seen[edge]:
            seen[edge] = True
            loop.append(edge)
            edge = following[edge]
        if loop:
            loops.append(loop)
    return loops


def _corners(points: Polygon) -> Polygon:
    points = points[(points != np.roll(points, -1, axis=0)).any(axis=1)]
    way_in = np.sign(points - np.roll(points, 1, axis=0))
    corners: Polygon = points[(way_in != np.roll(way_in, -1, axis=0)).any(axis=1)]
    return corners
