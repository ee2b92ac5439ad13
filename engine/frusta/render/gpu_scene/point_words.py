"""What points have in the geometry pool beyond other vertices. shaders/clouds/point.wgsl reads it."""

from collections.abc import Sequence
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from frusta.render.layouts import POINT_FIELDS
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.splats import Splats
from frusta.scene.assets.vertices import Vertices
from frusta.scene.base.colors import srgb_from_linear
from frusta.scene.base.values import Array
from frusta.scene.storage.store import Store

#: A point mesh with fewer is one cull item, and is drawn whole by the GPU's rasteriser.
LEAST_CLOUD_POINTS = 1 << 17
_BLOCK = 1 << 16
_SAMPLE = 4096
_surveyed: WeakKeyDictionary[Store, tuple[int, bool]] = WeakKeyDictionary()


def is_cloud(mesh: Mesh) -> bool:
    """Return whether a mesh is cut into clusters of points, which are culled and thinned."""
    if isinstance(mesh, Splats):
        return False
    count = len(mesh.positions if mesh.indices is None else mesh.indices)
    return mesh.topology == "points" and count >= LEAST_CLOUD_POINTS and mesh.joints is None and not mesh.morphs


def has_clouds(store: Store) -> bool:
    """Return whether any of a scene's meshes is a cloud or splats. It looks again only when they have changed."""
    if _surveyed.get(store, (None,))[0] != (head := store.changes.meshes.head):
        _surveyed[store] = head, any(is_cloud(mesh) or isinstance(mesh, Splats) for mesh in store.meshes if mesh)
    return _surveyed[store][1]


def fit_in_bytes(colors: Array | None) -> bool:
    """Return whether colours are opaque and no brighter than white."""
    if colors is None:
        return True
    white = 255 if colors.dtype == np.uint8 else 1
    return bool(colors[:, 3:].min(initial=white) == white and (white == 255 or colors.max() <= 1))


class PointWords:
    """The words of some points, from which each cluster takes its own.

    Attributes
    ----------
    spare
        For each point, the word that other vertices keep their normal in: sRGB bytes, and then its class.
    """

    def __init__(self, v: Vertices, colors: Array | None = None) -> None:
        spare = np.full((len(v.positions), 4), 255, np.uint8)
        if colors is not None:
            _write_srgb(colors, spare)
        if v.classes is not None:
            spare[:, 3] = v.classes
        self.spare = spare.view(np.uint32)[:, 0]

        low, high = _bulk(v.positions)
        fields: dict[str, Any] = {"CENTER": low / 2 + high / 2, "HALF": high / 2 - low / 2}
        fields["HAS_CLASSES"] = v.classes is not None
        self._intensities = v.intensities
        if v.intensities is not None:
            least, step = 0.0, 1.0
            if v.intensities.dtype.kind == "f":
                least = float(v.intensities.min())
                step = (float(v.intensities.max()) - least) / 0xFFFF or 1.0
                self._intensities = np.rint(v.intensities / step - least / step).clip(0, 0xFFFF).astype(np.uint16)
            fields |= {"INTENSITY": (least, step, *_bulk(v.intensities))}
        self._head = np.zeros(POINT_FIELDS["INTENSITIES"], np.float32)
        for name, value in fields.items():
            self._head[POINT_FIELDS[name] : POINT_FIELDS[name] + np.size(value)] = value

    def stream(self, rows: Array | slice, voxels: Sequence[float] = ()) -> Array:
        """Return the header's POINTS for some of the points, whose levels keep one in each cube of these sides."""
        head = self._head.copy()
        head[: len(voxels)] = voxels
        intensities = () if self._intensities is None else self._intensities[rows]
        halves = np.zeros(len(intensities) + len(intensities) % 2, np.uint16)
        halves[: len(intensities)] = intensities
        return np.concatenate([head.view(np.uint32), halves.view(np.uint32)])


def _write_srgb(colors: Array, out: Array) -> None:
    for first in range(0, len(colors), _BLOCK):
        block = colors[first : first + _BLOCK]
        if block.dtype != np.uint8:
            block = _srgb_bytes().take((block * 0xFFFF + 0.5).astype(np.uint16))
        for channel in range(3):  # NumPy copies rows of three slowly
            out[first : first + _BLOCK, channel] = block[:, channel]


def _bulk(values: Array) -> tuple[Array, Array]:
    """Return the range without the last hundredth at each end, where a scanner's stray returns are."""
    if len(values) > _SAMPLE:  # by the golden ratio, as a fixed step could keep to one column of a grid
        values = values[(np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(values)).astype(np.intp)]
    ordered, trim = np.sort(values, axis=0), len(values) // 100
    return ordered[trim], ordered[-1 - trim]


@cache
def _srgb_bytes() -> Array:
    return np.array(np.rint(srgb_from_linear(np.arange(0x10000) / 0xFFFF) * 255), np.uint8)
