"""Keeping the coverage of foliage: as leaves vanish, the others grow (Cook and others, Stochastic Simplification)."""

import numpy as np

from frusta.lod.nearest import TriangleSearch
from frusta.lod.vectors import TINY, Floats, Ints, Mask, area_normals, corners_of, dot, renumber

MAX_SCALE = 64.0  # for a card that has collapsed to a sliver


def grown_cards(points: Floats, triangles: Ints, card: Ints, locked: Mask, finer: Floats, finer_card: Ints) -> Floats:
    """Scale each card of a level about its centre, to the area of the finer cards that it stands for.

    `card` numbers the card of each of the `points`, and `finer_card` that of each triangle of the `finer` corners.
    Either is -1 for what is no card.
    """
    card, finer_card = (np.where(np.isin(cards, card[locked]), -1, cards) for cards in (card, finer_card))
    own = np.flatnonzero(card >= 0)
    if not len(own):
        return points
    names, number = renumber(card[own])
    corners = corners_of(points, triangles[:, card[triangles[0]] >= 0])
    owner = np.searchsorted(names, card[triangles[0]][card[triangles[0]] >= 0])

    # A card that is still there stands for itself, and one that has gone passes its area to the nearest.
    heir = np.searchsorted(names, finer_card)
    kept, gone = np.isin(finer_card, names), (finer_card >= 0) & ~np.isin(finer_card, names)
    heir[gone] = owner[TriangleSearch(corners).nearest(finer[:, :, gone].mean(axis=0))[1]]
    wanted = np.bincount(heir[kept | gone], _areas(finer)[kept | gone], len(names))
    scale = np.sqrt(wanted / (np.bincount(owner, _areas(corners), len(names)) + TINY))
    centres = np.array([np.bincount(number, axis[own]) for axis in points]) / np.bincount(number)
    grown = points.copy()
    grown[:, own] += (points[:, own] - centres[:, number]) * (np.clip(scale, 1, MAX_SCALE) - 1)[number]
    return grown


def _areas(corners: Floats) -> Floats:
    normals = area_normals(corners)
    return np.sqrt(dot(normals, normals))
