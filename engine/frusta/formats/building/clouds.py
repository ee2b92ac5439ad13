"""Building a Part of points straight from their columns, which may have a hundred million rows."""

import numpy as np

from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.parts import linear_colors
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.base.transforms import box_of
from frusta.scene.base.values import FLOAT32_MAX, Array

#: How many points a reader works on at once.
BLOCK_POINTS = 1 << 20
_WGS84_RADIUS_M, _WGS84_ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3


def make_cloud(
    cache: MaterialCache,
    positions: Array,
    colors: Array | None = None,
    intensities: Array | None = None,
    classes: Array | None = None,
    *,
    name: str = "",
    scanned: bool = False,
) -> tuple[Part, ...]:
    """One part, or none if there is no point. Colours are sRGB bytes or (N, 4) linear floats.

    In a `scanned` cloud, a position that is not finite marks a ray without a return, and is left out silently. Without
    colours it is drawn by its intensities, as scanners' own programs do.
    """
    if len(positions) and not (np.abs(box_of(positions)) <= FLOAT32_MAX).all():
        sound = (np.abs(positions) <= FLOAT32_MAX).all(axis=1)
        if not scanned:
            cache.context.skip(
                f"{np.count_nonzero(~sound):,} points with coordinates that are not finite were left out"
            )
        positions = positions[sound]
        colors, intensities, classes = (
            None if item is None else item[sound] for item in (colors, intensities, classes)
        )
    if not len(positions):
        return ()
    if intensities is not None and intensities.dtype.kind == "f":
        intensities = np.nan_to_num(intensities.astype(np.float32), copy=False, posinf=0, neginf=0)
    if classes is not None and classes.dtype != np.uint8:
        given, classes = np.nan_to_num(classes), np.nan_to_num(classes).astype(np.uint8)
        if not np.array_equal(given, classes):
            cache.context.skip("its classes were left out, as they are not whole numbers from 0 to 255")
            classes = None
    faintest = None
    if colors is not None:
        alpha = colors[:, 3].min() / (255 if colors.dtype == np.uint8 else 1) if colors.shape[1] == 4 else 1
        faintest = np.array([[1, 1, 1, alpha]])
    mesh = Mesh(positions, colors=colors, topology="points", name=name, intensities=intensities, classes=classes)
    vars(mesh)["_from_file"] = True  # see offline/fingerprint_v1.py
    material = cache.adapt(None, "points", faintest, has_uvs=False)
    if scanned and colors is None and intensities is not None and intensities.min() < intensities.max():
        material = material.copy(base_color=(1.0, 1.0, 1.0, 1.0), point_color="intensity")
    return (Part(mesh, material),)


def point_colors(colors: Array) -> Array:
    """Like `linear_colors`, but colours that run to 255 stay bytes, in a fifth of the memory."""
    rgb, alpha = colors[:, :3], colors[:, 3:]
    whole = colors.dtype == np.uint8 or (rgb.max(initial=0) >= 2 and np.array_equal(colors, colors.astype(np.uint8)))
    if whole and (top := alpha.max(initial=0)) != 1:  # An alpha of zero throughout means "not used".
        return (colors if top else rgb).astype(np.uint8, copy=False)
    return linear_colors(colors)


def byte_colors(colors: Array) -> Array | None:
    """sRGB bytes from 16-bit fields, into which many programs write 8-bit values. None if all are zero: not used."""
    if not (top := colors.max(initial=0)):
        return None
    return np.right_shift(colors, 8 * int(top > 255), out=np.empty(colors.shape, np.uint8), casting="unsafe")


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Eastwards and northwards, on the WGS 84 ellipsoid."""
    squeeze = 1 - _WGS84_ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2
    across = np.radians(_WGS84_RADIUS_M) / squeeze**0.5
    return across * np.cos(np.radians(latitude)), across * (1 - _WGS84_ECCENTRICITY_SQUARED) / squeeze
