"""The atlas of shadow maps: each light's place in it, and the maps that a camera needs."""

import math
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.errors import FrustaWarning
from frusta.gpu.context import Gpu
from frusta.render.geometry.pass_key import DEPTH_FORMAT
from frusta.render.shading.layouts import CASCADES, MOST_SHADOW_TILES, SHADOW_FADE
from frusta.render.shadows.banks import Banks
from frusta.render.shadows.fit import Array, farthest, fit_cascades, light_axes, perspective, step_up
from frusta.render.shadows.maps import Aim, AtlasTile, ShadowMap, frustum_planes
from frusta.render.viewpoint import Viewpoint
from frusta.scene.lights import SPOT

_SPOT_SIDE, _FACE_SIDE, _LOCAL_TEXELS = 1024, 512, 4096 * 4096
_LEAST_SIDE = 128
# Views get banks of their own for as long as the suns' blocks stay within this.
_MOST_BANKS, _BANKED_TEXELS = 4, 2 * 4096 * 4096
# Texels round a local light's field of view, for the filter and the lift.
_MARGIN = 6
_FACES = [light_axes(backwards) for backwards in np.vstack([np.eye(3), -np.eye(3)])]
_NEVER = 1e30


class ShadowAtlas:
    """The depth texture that holds all of a scene's shadow maps. A light's place depends only on the set of lights.

    A sun has a block of four tiles. Once one needs more, the atlas doubles, and each has a second block.
    Views that take turns, as in a split screen, get a *bank* each: a further block for every sun.

    Attributes
    ----------
    maps : dict
        By slot: `CASCADES` for each sun, then one for each face of a local light, then the further banks'.
    needed : list
        Those of the last `fit`, the suns' first.
    """

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.view = gpu.texture((1, 1), DEPTH_FORMAT).create_view()
        self.maps: dict[int, ShadowMap] = {}
        self.needed: list[ShadowMap] = []
        self.slot_count = 0
        self.probe_slots = range(0)
        self._suns: list[tuple[Array, float, list[AtlasTile]]] = []
        self._locals: list[tuple[int, np.void, list[AtlasTile]]] = []
        self._tiles: list[AtlasTile] = []
        self._half = (1, 1)
        self._banks = Banks()
        self._bank, self._most_banks = 0, 1
        self._bank_slots = [0]  # the first of each
        self._taken: tuple[NDArray[np.void], NDArray[np.void], int] | None = None

    @property
    def sun_count(self) -> int:
        """How many suns cast shadows."""
        return len(self._suns)

    @property
    def local_count(self) -> int:
        """How many other lights do."""
        return len(self._locals)

    def take(self, suns: NDArray[np.void], local: NDArray[np.void], probes: int = 0) -> None:
        """Give tiles to the suns, which all cast shadows, and to those of the other lights that do.

        The last so many suns are `probes`.
        """
        self._taken = suns, local, probes
        self.probe_slots = range(CASCADES * (len(suns) - probes), CASCADES * len(suns))
        indices = np.flatnonzero(local["shadows"])
        # A wide cone is better served by the six faces of a cube.
        faces = np.where((local["kind"][indices] == SPOT) & (local["outer_cos"][indices] >= 0.5), 1, 6)
        fits = np.cumsum(faces) <= MOST_SHADOW_TILES
        if not fits.all():
            warnings.warn(
                f"{(~fits).sum()} lights cast no shadows: there is room for {MOST_SHADOW_TILES} shadow maps, "
                "of which a point light takes six",
                FrustaWarning,
                stacklevel=2,
            )
        indices, faces = indices[fits], faces[fits]
        tiles, half = self._lay_out(
            suns["shadow_resolution"],
            np.repeat(local["shadow_resolution"][indices], faces),
            np.repeat(faces == 1, faces),
            1 if probes else _MOST_BANKS,  # probes keep nothing
        )
        if tiles != self._tiles:
            self._tiles, self._half = tiles, half
            self._allocate(half)
        blocks = len(tiles) - int(faces.sum())
        self._suns = [
            (light_axes(-sun["direction"]), float(sun["shadow_distance"]) or _NEVER, tiles[i : blocks : len(suns)])
            for i, sun in enumerate(suns)
        ]
        ends = blocks + np.cumsum(faces)
        self._locals = [
            (i, local[i], tiles[end - n : end]) for i, n, end in zip(indices.tolist(), faces, ends, strict=True)
        ]
        self.slot_count = CASCADES * blocks + int(faces.sum())
        per_bank = CASCADES * max(len(suns), 1)
        self._bank_slots = [0, *range(CASCADES * len(suns) + int(faces.sum()), self.slot_count, per_bank)]

    def begin_view(self, view: Hashable, patience: int) -> None:
        """Choose the bank for the frames of a view, as `Banks.choose` does."""
        self._bank = self._banks.choose(view, patience, self._most_banks)
        if self._taken and len(self._bank_slots) <= self._bank < self._most_banks:
            self.take(*self._taken)

    def fit(
        self, viewpoint: Viewpoint, bounds: Array | None, visibility: float, uniform: np.void, lights: NDArray[np.void]
    ) -> None:
        """Choose the maps that a view needs, and describe them in the uniform and the packed lights."""
        uniform["cascade_ends"] = uniform["shadow_distances"] = _NEVER
        uniform["cascade_frames"][:, 3] = 1
        lights["shadow"][:, 0] = -1
        aims: dict[int, Aim] = {}
        bank = self._bank % len(self._bank_slots)
        if bounds is not None:
            aims = self._fit_suns(viewpoint.whole, bounds, visibility, uniform, bank)
            aims |= self._fit_locals(viewpoint, bounds, uniform, lights)
        first = self._bank_slots[bank]
        for slot in (self.maps.keys() & range(first, first + CASCADES * self.sun_count)) - aims.keys():
            del self.maps[slot]  # its tile may be drawn over
        self.needed = [
            self.maps.get(slot) or self.maps.setdefault(slot, ShadowMap(slot, aim)) for slot, aim in aims.items()
        ]
        for shadow_map, aim in zip(self.needed, aims.values(), strict=True):
            shadow_map.aim = aim
        uniform["shadow_texel"] = 1 / self.view.size[0], 1 / self.view.size[1]

    def _lay_out(
        self, sun_sides: NDArray[Any], local_sides: NDArray[Any], is_spot: NDArray[np.bool_], most_banks: int
    ) -> tuple[list[AtlasTile], tuple[int, int]]:
        """Return each bank's blocks and the other tiles, and the size that they need. A side of 0 is the default."""
        asked, limit = np.concatenate([2 * sun_sides, local_sides]), self._gpu.limits["max-texture-dimension-2d"]
        sides = np.where(local_sides, local_sides, np.where(is_spot, _SPOT_SIDE, _FACE_SIDE)).astype(np.int64)
        while (sides**2).sum() > _LOCAL_TEXELS:
            sides = np.maximum(sides // 2, _LEAST_SIDE)
        blocks = 2 * np.where(sun_sides, sun_sides, 1024 if self._gpu.software or len(sun_sides) > 1 else 2048)
        sides = np.concatenate([blocks, sides])

        def fits(banks: int) -> bool:
            size = packed(banks)[1]
            return max(size) <= limit and not (len(blocks) and 2 * min(size) > limit)

        def packed(banks: int) -> tuple[list[AtlasTile], tuple[int, int]]:
            return pack(sides[: len(blocks)].tolist() * banks + sides[len(blocks) :].tolist())

        while not fits(1):
            sides = np.minimum(sides, sides.max() // 2)
        most_banks = min(most_banks, _BANKED_TEXELS // int((blocks**2).sum())) if len(blocks) else 1
        self._most_banks = next((banks - 1 for banks in range(2, most_banks + 1) if not fits(banks)), most_banks or 1)
        if (sides < asked).any():
            message = "a shadow_resolution is lowered: the lights' shadow maps would not fit in one texture"
            warnings.warn(message, FrustaWarning, stacklevel=2)
        return packed(min(self._banks.count, self._most_banks))

    def _allocate(self, size: tuple[int, int]) -> None:
        self.view = self._gpu.texture(size, DEPTH_FORMAT, label="the shadow maps").create_view()
        self.maps = {}

    def _cascade_tile(self, block: AtlasTile, place: int) -> AtlasTile:
        """Return one of a sun's eight tiles."""
        (width, height), side = self._half, block.side // 2
        x, y = block.x + place % 2 * side, block.y + place // 2 % 2 * side
        if place < 4:
            return AtlasTile(x, y, side)
        # Doubling keeps texture coordinates exact, so the picture does not depend on whether it has happened.
        right, down = (width, 0) if width <= height else (0, height)
        if self.view.size[:2] == self._half:
            self._allocate((width + right, height + down))
        return AtlasTile(x + right, y + down, side)

    def _fit_suns(
        self, viewpoint: Viewpoint, bounds: Array, visibility: float, uniform: np.void, bank: int
    ) -> dict[int, Aim]:
        aims = {}
        for sun, (axes, distance, blocks) in enumerate(self._suns):
            block = blocks[bank]
            cascades = fit_cascades(viewpoint, bounds, axes, min(visibility, distance))
            uniform["shadow_distances"][sun] = distance
            start = -_NEVER if viewpoint.orthographic else 0.0
            for index, cascade in enumerate(cascades):
                # Counted from the coarsest, so that the others stay where they are as finer ones come and go.
                place, row = len(cascades) - 1 - index, CASCADES * sun + index
                tile = block if cascade.large else self._cascade_tile(block, place + 3 * cascades[-1].large)
                end = min(cascade.end, _NEVER)
                centre = axes @ (cascade.origin - viewpoint.eye)
                uniform["cascade_ends"].flat[row] = end
                uniform["cascade_frames"][row] = (*centre, tile.side / 2 / cascade.half_width)
                uniform["cascade_tiles"][row] = (*tile.middle, 0.5 / cascade.half_depth)
                matrix = cascade.clip_from_world(axes)
                fixed = tile, matrix.tobytes(), cascade.grid
                aims[self._bank_slots[bank] + CASCADES * sun + place] = Aim(
                    tile, cascade.origin, matrix, fixed, cascade.window, (start, end), distance
                )
                start = end * (1 if viewpoint.orthographic else 1 - SHADOW_FADE)
        return aims

    def _fit_locals(
        self, viewpoint: Viewpoint, bounds: Array, uniform: np.void, lights: NDArray[np.void]
    ) -> dict[int, Aim]:
        aims: dict[int, Aim] = {}
        planes, end = frustum_planes(viewpoint.clip_from_world), CASCADES * self.sun_count
        for index, row, tiles in self._locals:
            light, end = lights[index], end + len(tiles)
            centre, radius = light["reach"][:3], light["reach"][3]
            away = -centre @ viewpoint.view_from_world[2] if viewpoint.orthographic else np.linalg.norm(centre)
            if (planes[:, :3] @ centre + planes[:, 3] < -radius).any() or away - radius > light["fade"][1]:
                continue
            near, far = self._depth_range(row, bounds)
            light["shadow"] = len(aims), len(tiles), -near / (far - near), near * far / (far - near)
            views, focal = _FACES, 1 - 2 * _MARGIN / tiles[0].side
            if len(tiles) == 1:
                views = [light_axes(-row["direction"])]
                focal /= math.tan(max(math.acos(min(row["outer_cos"], 1)), 2e-3))
            for slot, tile, axes in zip(range(end - len(tiles), end), tiles, views, strict=True):
                uniform["shadow_tiles"][len(aims)] = *tile.middle, focal * tile.side / 2
                matrix = perspective(axes, focal, near, far)
                aims[slot] = Aim(tile, row["position"], matrix, (tile, matrix.tobytes(), row["position"].tobytes()))
        return aims

    def _depth_range(self, row: np.void, bounds: Array) -> tuple[float, float]:
        far = min(float(row["range"]) or math.inf, step_up(1.01 * farthest(row["position"], bounds), 1))
        # OpenGL's depth runs from -1 to 1, which throws away the precision that reversed Z has near zero.
        return min(far / 1000, max(0.02, far / 65536) if self._gpu.opengl else 0.02), far


def pack(sides: list[int]) -> tuple[list[AtlasTile], tuple[int, int]]:
    """Place squares whose sides are powers of two on shelves. Return them in their order, and the size they need."""
    if not sides:
        return [], (1, 1)
    width = int(min(step_up(math.sqrt(sum(side * side for side in sides)), 1), 8192))
    tiles: dict[int, AtlasTile] = {}
    x = y = shelf = 0
    for index in sorted(range(len(sides)), key=lambda i: -sides[i]):
        side = sides[index]
        if x + side > width:
            x, y, shelf = 0, y + shelf, 0
        tiles[index] = AtlasTile(x, y, side)
        x, shelf = x + side, max(shelf, side)
    return [tiles[i] for i in range(len(sides))], (max(t.x + t.side for t in tiles.values()), y + shelf)
