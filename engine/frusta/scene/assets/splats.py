"""Gaussian splats."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.assets.mesh import Mesh, _positions
from frusta.scene.base.colors import as_colors, linear_from_srgb, srgb_from_linear
from frusta.scene.base.transform_values import as_quaternions
from frusta.scene.base.transforms import box_of
from frusta.scene.base.values import FLOAT32_MAX, Array, as_choice, as_flag, check_finite, frozen, numeric

#: The constant spherical harmonic. A splat's mean colour is a half, plus this times its first coefficient.
SH_DC = 0.28209479177387814
# An outlier is this many times as far from the median as three quarters of the splats are. A few have no outliers.
_OUTLIER_DISTANCE, _FEW, _SAMPLE = 3, 100, 1 << 16
_HALF_MAX = 65504.0


class Splats(Mesh):
    """A set of 3D Gaussians, such as a capture. It is placed like any mesh, and its material is ignored.

    The arrays are copied in and read back as read-only attributes of the same names; `update` changes them.
    `bounds` is the box round the centres, without far outliers.

    Parameters
    ----------
    positions : (N, 3) array
        The centres.
    scales : number, (N,) or (N, 3) array
        The standard deviations along each splat's axes, not their logarithms.
    rotations : (N, 4) array, optional
        Quaternions (x, y, z, w).
    colors : colour, (N, 3) or (N, 4) array, optional
        Linear floats, or sRGB bytes if uint8. By default white. Their alpha is used if there are no `opacities`.
    opacities : number or (N,) array, optional
        From 0 to 1, not logits. By default 1.
    harmonics : (N, 1, 3), (N, 4, 3), (N, 9, 3) or (N, 16, 3) array, optional
        In place of `colors`: spherical harmonics up to degree 3, as training leaves them, the constant one first.
    color_space : {"srgb", "linear"}
        The space of the harmonics, in which the splats are also blended.
    antialiased
        Whether they were trained with a filter that dims splats smaller than a pixel.
    """

    scales: Array
    rotations: Array
    opacities: Array
    harmonics: Array
    color_space: str
    antialiased: bool

    def __init__(
        self,
        positions: ArrayLike,
        scales: ArrayLike,
        rotations: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        opacities: ArrayLike | None = None,
        *,
        harmonics: ArrayLike | None = None,
        color_space: str = "srgb",
        antialiased: bool = False,
        name: str = "",
    ) -> None:
        self.color_space = as_choice(color_space, "color_space", ("srgb", "linear"))
        self.antialiased = as_flag(antialiased, "antialiased")
        super().__init__(positions, topology="points", name=name)
        count = len(self.positions)
        rotations = np.broadcast_to((0.0, 0, 0, 1), (count, 4)) if rotations is None else rotations
        colors = (1, 1, 1) if colors is None and harmonics is None else colors
        columns = self._columns(numeric(scales, "scales"), rotations, colors, opacities, harmonics)
        self.__dict__.update({"opacities": _spread(1, "opacities", (count,), 1)} | columns)
        self.__dict__["bounds"] = self._bulk()

    @property
    def colors(self) -> Array:
        """(N, 4) linear float32: the mean colour over all directions, and the opacity."""
        mean = np.maximum(0.5 + SH_DC * self.harmonics[:, 0], 0)
        return frozen(np.c_[linear_from_srgb(mean) if self.color_space == "srgb" else mean, self.opacities], np.float32)

    @property
    def degree(self) -> int:
        """That of its spherical harmonics, from 0 to 3."""
        return (1, 4, 9, 16).index(self.harmonics.shape[1])

    def update(  # type: ignore[override]
        self,
        positions: ArrayLike | None = None,
        *,
        scales: ArrayLike | None = None,
        rotations: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        opacities: ArrayLike | None = None,
        harmonics: ArrayLike | None = None,
    ) -> None:
        """Replace arrays, for the same number of splats, wherever the set is drawn."""
        changes = self._columns(scales, rotations, colors, opacities, harmonics)
        if positions is not None:
            changes |= _positions(positions, len(self.positions), skinned=False)
        if changes:
            self._before_edit()
            self.__dict__.update(changes, _updates=self._updates + 1)
            self.__dict__["bounds"] = self._bulk()
            self._notify()

    def _bounded_positions(self) -> Array:
        low, high = self.bounds
        inside: Array = self.positions[((self.positions >= low) & (self.positions <= high)).all(axis=1)]
        return inside if np.ptp(inside, axis=0).any() else np.array(list(product(*self.bounds.T)))

    def _bulk(self) -> Array:
        """The bounds without outliers: captures have stray splats, and a sky, far outside their subject."""
        positions = self.positions
        if len(positions) > _FEW:
            offsets = positions - np.median(positions[:: len(positions) // _SAMPLE + 1], axis=0)
            squares = np.einsum("ij,ij->i", offsets, offsets, dtype=np.float64)
            if reach := _OUTLIER_DISTANCE**2 * np.quantile(squares, 0.75):
                positions = positions[squares <= reach]
        box = box_of(positions)
        # A single place could not be framed, so there the splats' own size counts.
        return frozen(box if np.ptp(box, axis=0).any() else box + np.array([[-3], [3]]) * self.scales.max())

    def _columns(self, scales: Any, rotations: Any, colors: Any, opacities: Any, harmonics: Any) -> dict[str, Array]:
        count, columns = len(self.positions), {}
        if colors is not None:
            if harmonics is not None:
                raise ValueError("give colors or harmonics, not both; the first harmonic is the mean colour")
            rgba = np.broadcast_to(as_colors(colors, "colors", count), (count, 4))
            mean = srgb_from_linear(rgba[:, :3]) if self.color_space == "srgb" else rgba[:, :3]
            harmonics = ((mean - 0.5) / SH_DC)[:, None]
            opacities = rgba[:, 3] if opacities is None and (rgba[:, 3] < 1).any() else opacities
        if scales is not None:
            array = numeric(scales, "scales")
            array = np.repeat(array[:, None], 3, axis=1) if array.shape == (count,) else array
            columns["scales"] = _spread(array, "scales", (count, 3), FLOAT32_MAX)
        if rotations is not None:
            columns["rotations"] = frozen(as_quaternions(rotations, "rotations", count, np.float32))
        if opacities is not None:
            columns["opacities"] = _spread(opacities, "opacities", (count,), 1)
        if harmonics is not None:
            array = numeric(harmonics, "harmonics")
            if array.shape not in [(count, terms, 3) for terms in (1, 4, 9, 16)]:
                raise ValueError(f"harmonics must have shape ({count}, 1 or 4 or 9 or 16, 3), got {array.shape}")
            check_finite(array, "harmonics")
            columns["harmonics"] = array.clip(-_HALF_MAX, _HALF_MAX).astype(np.float32, order="C", copy=False)
            columns["harmonics"].flags.writeable = False
        return columns

    def __repr__(self) -> str:
        return f"<Splats {self.name!r}: {len(self.positions)} of degree {self.degree}>"


def _spread(value: Any, name: str, shape: tuple[int, ...], most: float) -> Array:
    """An array of a shape, from one such or from a number."""
    array = numeric(value, name)
    if array.shape not in ((), shape):
        raise ValueError(f"{name} must be a number or have shape {shape}, got {array.shape}")
    check_finite(array, name)
    if array.min() < 0 or array.max() > most:
        wanted = "from 0 to 1, not logits" if most == 1 else "zero or more, not logarithms"
        raise ValueError(f"{name} must be {wanted}; got {array.min():g} to {array.max():g}")
    return frozen(np.broadcast_to(array, shape), np.float32)
