"""Checks for the arrays that describe instances, and for the indices that select some of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from frusta.scene.base.colors import as_colors
from frusta.scene.base.transform_values import as_quaternion, as_quaternions
from frusta.scene.base.transforms import box_of
from frusta.scene.base.values import Array, as_integers, check_finite, numeric
from frusta.scene.storage.changes import Rows


@dataclass(frozen=True, eq=False)
class InstanceValues:
    """Checked columns for some instances. Each has a row for every one of them, or one row for all, or is None."""

    positions: Array | None = None
    box: Array | None = None  # round the positions
    rotations: Array | None = None
    scales: Array | None = None
    colors: Array | None = None
    labels: Array | None = None
    extras: dict[str, Array] = field(default_factory=dict)  # by their fields in `EXTRAS`

    def mirrored(self) -> bool:
        """Whether a scale turns its instance inside out."""
        scales = self.scales
        return scales is not None and scales.min(initial=0) < 0 and bool((np.sign(scales).prod(axis=1) < 0).any())

    def colored(self) -> bool:
        """Whether a colour is not white."""
        return self.colors is not None and bool((self.colors != 1).any())


def as_positions(value: Any, *, allow_single: bool) -> Array:
    """An (N, 3) array, not copied and not yet checked for NaN."""
    array = numeric(value, "positions")
    if array.shape == (0,) or (allow_single and array.shape == (3,)):
        array = array.reshape(-1, 3)
    if array.ndim != 2 or array.shape[1] != 3:
        raise ValueError(f"positions must have shape (N, 3), got {array.shape}")
    return array


def as_values(
    count: int,
    positions: Any,
    rotations: Any,
    scales: Any,
    colors: Any,
    labels: Any,
    spins: Any = None,
    frames: Any = None,
    custom: Any = None,
) -> InstanceValues:
    """Check the given columns for `count` instances."""
    box = None
    if positions is not None:
        positions = as_positions(positions, allow_single=count == 1)
        if len(positions) != count:
            raise ValueError(f"positions must have shape ({count}, 3), got {positions.shape}")
        if count:
            box = box_of(positions)
            check_finite(box, "positions")
    if colors is not None:
        colors = as_colors(colors, "colors", count)
        colors = colors[:1] if colors.strides[0] == 0 else colors
    given = ("spin", spins), ("frame", frames)
    extras = {name: as_each(value, f"{name}s", count) for name, value in given if value is not None}
    if custom is not None:
        extras["custom"] = as_custom(custom, count)
    return InstanceValues(
        positions,
        box,
        None if rotations is None else _rotations(rotations, count),
        None if scales is None else _scales(scales, count),
        colors,
        None if labels is None else as_integers(as_each(labels, "labels", count), "labels"),
        extras,
    )


def as_custom(value: Any, count: int) -> Array:
    """A row of four numbers for each instance, or one row for all. Shorter rows are filled up with zeros."""
    array = numeric(value, "custom")
    rows = array if array.ndim > 1 else array.reshape((1, -1) if count == 1 else (-1, 1))
    if rows.ndim > 2 or len(rows) not in (1, count) or not 1 <= rows.shape[1] <= 4:
        shapes = "one to four numbers" if count == 1 else f"of shape ({count},), ({count}, K) or (1, K), with K up to 4"
        raise ValueError(f"custom must be {shapes}, got shape {array.shape}")
    check_finite(rows, "custom")
    full = np.zeros((len(rows), 4), np.float32)
    full[:, : rows.shape[1]] = rows
    return full


def as_each(value: Any, name: str, count: int) -> Array:
    """Finite numbers, one for each instance or one for all."""
    array = numeric(value, name)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one number or have shape ({count},), got {array.shape}")
    check_finite(array, name)
    return array.reshape(-1)


def as_selection(index: Any, count: int) -> Rows:
    """The rows that a NumPy-style index selects: None for all, a number, a slice, a mask or a list of numbers."""
    if index is None:
        return slice(0, count)
    if isinstance(index, slice):
        if index.step == 0:
            raise ValueError("a slice of rows cannot have a step of zero")
        start, stop, step = index.indices(count)
        return slice(start, max(start, stop)) if step == 1 else np.arange(start, stop, step)
    array = numeric(sorted(index) if isinstance(index, (set, frozenset)) else index, "the rows")
    if array.dtype == bool:
        if array.shape != (count,):
            raise ValueError(f"a mask of rows must have shape ({count},), got {array.shape}")
        return np.flatnonzero(array)
    if array.ndim > 1:
        raise ValueError(f"the rows must be a flat list, got shape {array.shape}")
    if not array.size:
        return np.empty(0, np.intp)
    least, most = array.min().item(), array.max().item()
    if least < -count or most >= count:
        raise ValueError(f"row {most if most >= count else least} is out of range for {count} instances")
    rows = (as_integers(array, "the rows", -count) if array.dtype.kind == "f" else array).reshape(-1).astype(np.intp)
    return rows % count if least < 0 else rows


def _rotations(value: Any, count: int) -> Array:
    array = numeric(value, "rotations")
    if array.shape == (4,):
        return np.array([as_quaternion(array, "rotations")], np.float32)
    return as_quaternions(array, "rotations", count, np.float32)


def _scales(value: Any, count: int) -> Array:
    array = numeric(value, "scales")
    check_finite(array, "scales")
    if array.shape in ((), (count,)):
        return np.repeat(array.astype(np.float32).reshape(-1, 1), 3, axis=1)
    if array.shape in ((count, 3), (1, 3)) or (count == 1 and array.shape == (3,)):
        return np.ascontiguousarray(array, np.float32).reshape(-1, 3)
    raise ValueError(f"scales must be one number or have shape ({count},) or ({count}, 3), got {array.shape}")
