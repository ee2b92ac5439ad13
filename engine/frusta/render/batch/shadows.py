"""The shadow maps of a batch, fitted for all its cameras at once and packed into one atlas.

A sun has a block for each camera, sized for the camera's image and fitted to what that can see of its own world,
unless one map of the whole scene is as fine. A local light has its maps once for each world that it shines on.
"""

import numpy as np

from frusta.gpu.context import Gpu
from frusta.gpu.structs import round_up
from frusta.render.batch.cameras import Viewpoints, corners_of
from frusta.render.batch.layouts import QUADRANTS
from frusta.render.batch.members import OverfullError
from frusta.scene.base.values import Array
from frusta.scene.camera import Size
from frusta.scene.lights import SPOT
from frusta.scene.storage.rows import NONE
from frusta.scene.subtrees import spread

NEVER = 1e30
# A block has so many texels for each pixel along the image's longer side, within these limits.
_TEXELS_PER_PX, _LEAST_BLOCK, _LARGEST_BLOCK = 8, 512, 4096
_SCENE_SIDE, _LARGEST_ATLAS = 2048, 8192
# Texels round what a map serves, for the filter and the lift.
_MARGIN = 6
# As in shadows/atlas.py, for the local lights of a whole scene.
_SPOT_SIDE, _LEAST_SIDE, _LOCAL_TEXELS = 1024, 128, 4096 * 4096
_FACES = np.vstack([np.eye(3), -np.eye(3)])
_SECTION = np.array([(-1, -1, 1), (1, -1, 1), (-1, 1, 1), (1, 1, 1)]).T


class ShadowMaps:
    """The views that draw the shadow maps of some cameras, each with its world's root and bounds.

    Attributes
    ----------
    views, roots, origins : list
        In parts: the views, their worlds, and their corners in the atlas. One without layers draws nothing.
    """

    def __init__(self, gpu: Gpu, cameras: Viewpoints, roots: Array, bounds: Array, size: Size) -> None:
        self._gpu = gpu
        self._cameras, self._worlds, self._bounds = cameras, roots, bounds
        self._side = min(max(1 << (_TEXELS_PER_PX * max(size) - 1).bit_length(), _LEAST_BLOCK), _LARGEST_BLOCK)
        self._texels = 0
        self.views: list[Viewpoints] = []
        self.roots: list[Array] = []
        self.origins: list[Array] = []

    @property
    def extent(self) -> Size:
        """The size of the atlas."""
        bits = (self._texels - 1).bit_length()
        return 1 << (bits + 1) // 2, 1 << bits // 2

    def add_suns(self, suns: Array, reach: Array) -> tuple[Array, Array, Array]:
        """Add a sun for each camera, which casts shadows as far as its `reach`, if it has them.

        Return for each the depths at which its quadrants end, their four frames and their four tiles.
        """
        cameras, roots, bounds, side = self._cameras, self._worlds, self._bounds, self._side
        asked, axes = 2 * suns["shadow_resolution"].astype(np.int64), light_axes(-suns["direction"])
        box = np.nan_to_num(bounds - cameras.eye[:, None])
        ends, cascades, seen = _split(cameras, box, axes, reach)
        corners = corners_of(box) @ axes.swapaxes(1, 2)
        world, together = (np.stack([each.min(1), each.max(1)], 1) for each in (corners, cascades.reshape(-1, 8, 3)))

        # One map serves in place of the quadrants if its texels are about as fine as the second cascade's.
        sides = np.where(asked > 0, np.minimum(asked, side), side)
        scene_sides = np.minimum(np.where(asked > 0, asked, max(_SCENE_SIDE, side)), _LARGEST_BLOCK)
        fine_enough = 1.25 * _width(cascades[:, 1]) / (sides / 2)
        casts = suns["shadows"] & seen & ~np.isnan(bounds[:, 0, 0])
        shared = (roots == NONE) & (_width(world) / scene_sides <= fine_enough)
        whole = shared | (_width(together) / sides <= fine_enough)
        cascades[whole, 0] = np.where(shared[:, None, None], world, together)[whole]
        ends[whole], sides = NEVER, np.where(shared, scene_sides, sides)

        # Of the cameras that share a map of the whole scene, the first with each set of layers draws it.
        owners = np.where(shared, -1 - cameras.layers.astype(np.int64), np.arange(len(cameras)))[casts]
        _, first, block = np.unique(owners, return_index=True, return_inverse=True)
        frames, tiles = np.ones((len(cameras), QUADRANTS, 4)), np.zeros((len(cameras), QUADRANTS, 4))
        if len(own := np.flatnonzero(casts)[first]):
            cascades[..., 2] = world[:, None, :, 2]
            added = self._add_blocks(cameras[own], roots[own], axes[own], cascades[own], sides[own], whole[own])
            frames[casts], tiles[casts] = (each[block] for each in added)
            offsets = cameras.eye[own][block] - cameras.eye[casts]
            frames[casts, :, :3] += offsets[:, None] @ axes[casts].swapaxes(1, 2)
        return ends, frames, tiles

    def _add_blocks(
        self, cameras: Viewpoints, roots: Array, axes: Array, boxes: Array, sides: Array, whole: Array
    ) -> tuple[Array, Array]:
        """Add the maps of each camera's four boxes in the light's axes, or of its first. Return frames and tiles."""
        used = ~whole[:, None] | (np.arange(QUADRANTS) == 0)
        tile = np.where(whole, sides, sides // 2)[:, None].repeat(QUADRANTS, 1)
        origins = self._take(sides)[:, None] + (~whole[:, None] * tile)[..., None] * (_SECTION[:2].T > 0)
        # Sizes and places move in steps, so that edges stay still as the camera moves.
        half = np.maximum(_width(boxes) / 2, 1e-12) / np.maximum(1 - 2 * _MARGIN / tile, 0.25)
        half = 2 ** (np.ceil(8 * np.log2(half)) / 8)
        eye, texel = cameras.eye[:, None] @ axes.swapaxes(1, 2), (2 * half / tile)[..., None]
        centre = np.round((boxes.mean(2) + eye) / texel) * texel - eye
        depth = 1.2 * np.maximum(np.ptp(boxes[..., 2], axis=2) / 2, half)

        projection = np.eye(2, 3) / half.reshape(-1, 1, 1)
        eyes, size = (cameras.eye[:, None] + centre @ axes).reshape(-1, 3), tile.reshape(-1, 1)
        planes, layers = (-depth.ravel(), depth.ravel()), (used * cameras.layers[:, None]).ravel()
        self.views.append(Viewpoints.of(eyes, axes.repeat(QUADRANTS, 0), projection, size, planes, True, layers))
        self.roots.append(roots.repeat(QUADRANTS))
        self.origins.append(origins.reshape(-1, 2))
        return np.dstack([centre, tile / 2 / half]), np.dstack([origins + tile[..., None] / 2, tile / 2, 0.5 / depth])

    def add_locals(self, rows: Array, light: Array, camera: Array) -> tuple[Array, Array]:
        """Add the maps for pairs of a light and a camera. Return for each its `Light.shadow` and six tiles."""
        keys = np.c_[light, self._worlds[camera], self._cameras.layers[camera]]
        keys, first, shared = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        lights, roots, layers, bounds = rows[keys[:, 0]], keys[:, 1], keys[:, 2], self._bounds[camera[first]]
        spot = (lights["kind"] == SPOT) & (lights["outer_cos"] >= 0.5)
        faces, asked = np.where(spot, 1, 6), lights["shadow_resolution"].astype(np.int64)
        sides = np.where(asked > 0, asked, np.where(spot, _SPOT_SIDE, _SPOT_SIDE // 2))
        sides = np.where(roots == NONE, sides, np.minimum(sides, np.where(spot, self._side, self._side // 2)))
        world = np.unique(roots << 32 | layers, return_inverse=True)[1]
        while (over := (np.bincount(world, faces * sides**2) > _LOCAL_TEXELS)[world] & (sides > _LEAST_SIDE)).any():
            sides[over] //= 2

        farthest = np.linalg.norm(abs(np.nan_to_num(bounds - lights["position"][:, None])).max(1), axis=1)
        far = 2 ** np.ceil(np.log2(np.maximum(1.01 * farthest, 1e-30)))
        far = np.where(lights["range"] > 0, np.minimum(lights["range"], far), far)
        near = np.minimum(far / 1000, np.maximum(0.02, far / 65536 * self._gpu.opengl))
        angle = np.maximum(np.arccos(np.minimum(lights["outer_cos"], 1)), 2e-3)
        focal = (1 - 2 * _MARGIN / sides) / np.where(spot, np.tan(angle), 1)

        which, face = spread(faces)
        axes = light_axes(np.where(spot[which, None], -lights["direction"][which], _FACES[face]))
        origins, size = self._take(sides[which]), sides[which, None]
        projection, planes = np.eye(2, 3) * focal[which, None, None], (near[which], far[which])
        eyes = lights["position"][which]
        self.views.append(Viewpoints.of(eyes, axes, projection, size, planes, False, layers[which]))
        self.roots.append(roots[which])
        self.origins.append(origins)
        texels = np.zeros((len(lights), 7, 4), np.float32)
        texels[:, 0, 1:] = np.c_[faces, -near / (far - near), near * far / (far - near)]
        texels[which, 1 + face] = np.c_[origins + size / 2, size / 2, focal[which, None] * size / 2]
        return texels[shared.ravel(), 0], texels[shared.ravel(), 1:]

    def _take(self, sides: Array) -> Array:
        """Return the corners of squares whose sides are powers of two. They lie along a Morton curve, largest first."""
        order = np.argsort(-sides, kind="stable")
        ends = round_up(self._texels, int(sides.max()) ** 2) + np.cumsum(sides[order] ** 2)
        self._texels = int(ends[-1])
        if self.extent[0] > min(self._gpu.limits["max-texture-dimension-2d"], _LARGEST_ATLAS):
            raise OverfullError
        starts, bits = (ends - sides[order] ** 2)[np.argsort(order), None, None], np.arange(16)
        corners: Array = ((starts >> (2 * bits + np.arange(2)[:, None]) & 1) << bits).sum(2)
        return corners


def light_axes(backwards: Array) -> Array:
    """As `light_axes` in shadows/fit.py, for (N, 3) directions."""
    x, y, z = backwards.astype(np.float64).T
    steep = abs(y.astype(np.float32)) > 1023 / 1024
    right = np.where(steep[:, None], np.c_[y, -x, 0 * x], np.c_[z, 0 * x, -x])
    right /= np.linalg.norm(right, axis=1, keepdims=True)
    return np.stack([right, np.cross(backwards, right), backwards], axis=1)


def _split(cameras: Viewpoints, box: Array, axes: Array, reach: Array) -> tuple[Array, ...]:
    """Cut the part of each frustum that lies in a box about its eye into cascades.

    Return the depths at which they end, their (N, 4, 2, 3) boxes in the light's axes, and whether any of it is seen.
    """
    flat, forward = cameras.orthographic[:, None, None], -cameras.view_from_world[:, None, 2]
    lateral = (cameras.lateral_from_clip @ _SECTION).swapaxes(1, 2) @ cameras.view_from_world[:, :2]
    starts, steps = lateral * flat, lateral * ~flat + forward  # of the frustum's edges, for each unit of depth

    # On each axis, some edge must have passed the box's low side, and some edge must not have passed its high side.
    rates, gaps = np.c_[steps.max(1), -steps.min(1)], np.c_[box[:, 0] - starts.max(1), starts.min(1) - box[:, 1]]
    limits, depths = gaps / np.where(abs(rates) < 1e-12, 1e-12, rates), (corners_of(box) * forward).sum(2)
    first = np.c_[np.where(rates > 1e-12, limits, -np.inf), depths.min(1), cameras.near].max(1)
    last = np.c_[np.where(rates < -1e-12, limits, np.inf), depths.max(1), cameras.far, reach].min(1)
    seen, last = last >= first, np.maximum(first, last)

    shares = np.arange(QUADRANTS + 1) / QUADRANTS
    nearest = np.c_[first, np.minimum(last / 64, cameras.focus / 8), last / 1024, 0 * last + 1e-30].max(1)[:, None]
    growing = nearest * (np.maximum(last[:, None], nearest) / nearest) ** shares
    edges = np.where(flat[:, 0], first[:, None] + (last - first)[:, None] * shares, growing)
    edges[:, 0] = first

    sections = starts[:, None] + steps[:, None] * edges[..., None, None]
    points = np.concatenate([sections[:, :-1], sections[:, 1:]], axis=2)
    inner = np.clip(np.stack([points.min(2), points.max(2)], axis=2), box[:, None, :1], box[:, None, 1:])
    light_from_world = axes.swapaxes(1, 2)
    centre, half = inner.mean(2) @ light_from_world, np.ptp(inner, axis=2) / 2 @ abs(light_from_world)
    points = points @ light_from_world[:, None]
    low, high = np.maximum(points.min(2), centre - half), np.minimum(points.max(2), centre + half)
    return edges[:, 1:], np.stack([low, high], axis=2), seen


def _width(boxes: Array) -> Array:
    """Return the longer of the sides that (..., 2, 3) boxes show to the light."""
    widths: Array = np.maximum(*np.moveaxis(boxes[..., 1, :2] - boxes[..., 0, :2], -1, 0))
    return widths
