"""Shadow maps: tiles of one depth atlas, each drawn again only when its view or a caster in it has changed."""

import math
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.errors import FrustaWarning
from frusta.gpu.context import Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.shading.layouts import CASCADES, MOST_SHADOW_TILES
from frusta.render.shading.shadow_fit import Array, farthest, fit_cascades, light_axes, perspective, step_up
from frusta.render.shading.shadow_invalidation import ShadowInvalidation
from frusta.render.viewpoint import Viewpoint
from frusta.scene.lights import SPOT
from frusta.scene.storage.store import Store

_FORMAT = "depth32float"
_SPOT_SIDE, _FACE_SIDE, _LOCAL_TEXELS = 1024, 512, 4096 * 4096
# Texels round a local light's field of view, for the filter and the lift.
_MARGIN = 6
_FACES = [light_axes(backwards) for backwards in np.vstack([np.eye(3), -np.eye(3)])]
_NEVER = 1e30


class AtlasTile(NamedTuple):
    """A square of the atlas."""

    x: int
    y: int
    side: int

    @property
    def middle(self) -> tuple[float, float, float]:
        """Its centre and half its width."""
        return self.x + self.side / 2, self.y + self.side / 2, self.side / 2


class _Map(NamedTuple):
    tile: AtlasTile
    origin: Array
    clip_from_world: Array


class _Drawn(NamedTuple):
    stamp: Hashable
    origin: Array
    planes: Array


class Shadows:
    """Owns `atlas`. The place of each light in it depends only on which lights cast shadows."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._size = (1, 1)
        self.atlas = gpu.texture(self._size, _FORMAT).create_view()
        always = {"format": _FORMAT, "depth_write_enabled": True, "depth_compare": "always"}
        self._eraser = FullScreenPass(gpu, "shading/clear_depth.wgsl", [], depth_stencil=always)
        self._suns: list[tuple[Array, AtlasTile]] = []
        self._locals: list[tuple[int, Any, list[AtlasTile]]] = []
        self._drawn: dict[AtlasTile, _Drawn] = {}
        self._wanted: list[_Map] = []
        self._invalidation = ShadowInvalidation()

    @property
    def sun_count(self) -> int:
        return len(self._suns)

    @property
    def local_count(self) -> int:
        return len(self._locals)

    def follow(self, store: Store) -> None:
        """Give up the maps in which a caster has changed."""
        spheres = self._invalidation.take(store)
        if spheres is None:
            self._drawn = {}
        elif len(spheres) and self._drawn:
            origins = np.array([drawn.origin for drawn in self._drawn.values()])
            planes = np.array([drawn.planes for drawn in self._drawn.values()])
            heights = (spheres[:, :3] - origins[:, None]) @ planes[..., :3].swapaxes(1, 2) + planes[:, None, :, 3]
            touched = (heights.min(2) >= -spheres[:, 3]).any(1)
            self._drawn = {
                tile: drawn for (tile, drawn), hit in zip(self._drawn.items(), touched, strict=True) if not hit
            }

    def take(self, suns: NDArray[Any], local: NDArray[Any]) -> None:
        """Give tiles to the suns, which all cast shadows, and to those of the other lights that do."""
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
        sides = np.repeat(np.where(faces == 1, _SPOT_SIDE, _FACE_SIDE), faces)
        while (sides**2).sum() > _LOCAL_TEXELS:
            sides //= 2
        sun_side = 2048 if self._gpu.software or len(suns) > 1 else 4096
        tiles, size = pack([sun_side] * len(suns) + sides.tolist())
        if size != self._size:
            self.atlas = self._gpu.texture(size, _FORMAT, label="the shadow maps").create_view()
            self._size, self._drawn = size, {}
        self._suns = [(light_axes(-sun["direction"]), tile) for sun, tile in zip(suns, tiles, strict=False)]
        ends = len(suns) + np.cumsum(faces)
        self._locals = [
            (i, local[i], tiles[end - n : end]) for i, n, end in zip(indices.tolist(), faces, ends, strict=True)
        ]

    def fit(
        self, viewpoint: Viewpoint, bounds: Array | None, visibility: float, uniform: Any, lights: NDArray[Any]
    ) -> None:
        """Choose the maps that a view needs, and describe them in the uniform and the packed lights."""
        uniform["shadow_texel"] = 1 / self._size[0], 1 / self._size[1]
        uniform["cascade_ends"] = _NEVER
        uniform["cascade_frames"][:, 3] = 1
        if bounds is None:
            lights["shadow"][:, 0] = -1
            return
        maps = self._fit_suns(viewpoint, bounds, visibility, uniform)
        resting: list[AtlasTile] = []
        first_tile, planes = 0, _planes(viewpoint.clip_from_world)
        for index, row, tiles in self._locals:
            sphere = lights["reach"][index]
            if (planes[:, :3] @ sphere[:3] + planes[:, 3] < -sphere[3]).any():
                lights["shadow"][index, 0] = -1
                resting += tiles
                continue
            lights["shadow"][index, 0] = first_tile
            depths = self._depth_range(row, bounds)
            maps += _fit_local(row, tiles, depths, lights[index], uniform["shadow_tiles"][first_tile:])
            first_tile += len(tiles)
        # Any other tile may be drawn over.
        self._drawn = {t: self._drawn[t] for t in (*resting, *(m.tile for m in maps)) if t in self._drawn}
        self._wanted = maps

    def _depth_range(self, row: Any, bounds: Array) -> tuple[float, float]:
        far = min(float(row["range"]) or math.inf, step_up(1.01 * farthest(row["position"], bounds), 1))
        # OpenGL's depth runs from -1 to 1, which throws away the precision that reversed Z has near zero.
        return min(far / 1000, max(0.02, far / 65536) if self._gpu.opengl else 0.02), far

    def _fit_suns(self, viewpoint: Viewpoint, bounds: Array, visibility: float, uniform: Any) -> list[_Map]:
        maps = []
        for sun, (axes, block) in enumerate(self._suns):
            cascades = fit_cascades(viewpoint.whole, bounds, axes, visibility)
            side = block.side if len(cascades) == 1 else block.side // 2
            for index, cascade in enumerate(cascades):
                tile = AtlasTile(block.x + index % 2 * side, block.y + index // 2 * side, side)
                centre = axes @ (cascade.origin - viewpoint.eye)
                uniform["cascade_ends"][sun, index] = min(cascade.end, _NEVER)
                uniform["cascade_frames"][CASCADES * sun + index] = (*centre, side / 2 / cascade.half_width)
                uniform["cascade_tiles"][CASCADES * sun + index] = (*tile.middle, 0.5 / cascade.half_depth)
                maps.append(_Map(tile, cascade.origin, cascade.clip_from_world(axes)))
        return maps

    @contextmanager
    def isolated(self, wanted: bool) -> Iterator[None]:
        """If wanted, let the frame that is encoded meanwhile neither rely on earlier maps nor leave any behind."""
        if wanted:
            self._drawn = {}
        yield
        if wanted:
            self._drawn = {}

    def clear_stale_maps(self, ctx: PassContext, cache_key: Hashable) -> list[_Map]:
        """Clear the chosen maps that are out of date, and return them to be drawn."""
        maps, self._wanted = self._wanted, []
        stamps = {m.tile: (cache_key, m.origin.tobytes(), m.clip_from_world.tobytes()) for m in maps}
        stale = [m for m in maps if m.tile not in self._drawn or self._drawn[m.tile].stamp != stamps[m.tile]]
        if stale:
            for tile, _, _ in stale:
                self._drawn.pop(tile, None)
            self._erase(ctx, [m.tile for m in stale])
            self._drawn |= {tile: _Drawn(stamps[tile], origin, _planes(matrix)) for tile, origin, matrix in stale}
        return stale

    def _erase(self, ctx: PassContext, tiles: list[AtlasTile]) -> None:
        render = ctx.render_pass("shadows", [], Attachment(self.atlas, None if self._drawn else (0,)))
        for x, y, side in tiles if self._drawn else ():
            render.set_viewport(x, y, side, side, 0, 1)
            render.set_scissor_rect(x, y, side, side)
            self._eraser.draw(render, {})
        render.end()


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


def _planes(clip_from_world: Array) -> Array:
    """Return a view's four sides and its far plane, facing inwards. An infinite far plane passes everything."""
    rows = clip_from_world
    planes = np.vstack([rows[3] + rows[:2], rows[3] - rows[:2], rows[2]])
    unit: Array = planes / np.maximum(np.linalg.norm(planes[:, :3], axis=1, keepdims=True), 1e-100)
    return unit


def _fit_local(
    row: Any, tiles: list[AtlasTile], depths: tuple[float, float], light: Any, described: NDArray[Any]
) -> list[_Map]:
    near, far = depths
    light["shadow"][1:] = len(tiles), -near / (far - near), near * far / (far - near)
    views, focal = _FACES, 1 - 2 * _MARGIN / tiles[0].side
    if len(tiles) == 1:
        views = [light_axes(-row["direction"])]
        focal /= math.tan(max(math.acos(min(row["outer_cos"], 1)), 2e-3))
    described[: len(tiles)] = [(*tile.middle, focal * tile.side / 2) for tile in tiles]
    return [_Map(t, row["position"], perspective(axes, focal, near, far)) for t, axes in zip(tiles, views, strict=True)]
