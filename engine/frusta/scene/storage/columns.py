"""Growing, gathering and scattering arrays whose rows are vectors or records."""

from typing import Any

import numpy as np

from frusta.scene.base.values import Array
from frusta.scene.storage.changes import Rows


def grown(column: Array, needed: int, blank: Any = 0) -> Array:
    """The column if it has `needed` rows, else a longer copy with room to spare, whose new rows hold `blank`."""
    if needed <= len(column):
        return column
    longer = np.empty((max(needed, len(column) * 4 // 3 + 16), *column.shape[1:]), column.dtype)
    raw(longer)[: len(column)] = raw(column)
    longer[len(column) :] = blank
    return longer


def raw(column: Array) -> Array:
    """A view with each row as one opaque item, which NumPy gathers and scatters several times faster."""
    if column.ndim == 2 and column.shape[1]:
        return column.view(f"V{column.itemsize * column.shape[1]}")[:, 0]
    return column.view(f"V{column.itemsize}") if column.dtype.names else column


def put(column: Array, rows: Rows, values: Array) -> None:
    """`column[rows] = values` for a column of vectors or records."""
    if isinstance(rows, slice) and column.flags.c_contiguous and not column.dtype.names:
        column[rows] = values
    else:
        raw(column)[rows] = raw(np.ascontiguousarray(values, column.dtype))
