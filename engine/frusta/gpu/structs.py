"""One declaration that gives both a NumPy dtype and a WGSL struct."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SCALARS = {"f": "<f4", "u": "<u4", "i": "<i4"}


def _layout(wgsl_type: str) -> tuple[str, tuple[int, ...], int]:
    """Return a type's scalar, shape and alignment in bytes."""
    if match := re.fullmatch(r"([fui])32", wgsl_type):
        return _SCALARS[match[1]], (), 4
    if match := re.fullmatch(r"vec([234])([fui])", wgsl_type):
        return _SCALARS[match[2]], (int(match[1]),), 8 if match[1] == "2" else 16
    if match := re.fullmatch(r"mat([234])x4f", wgsl_type):
        return "<f4", (int(match[1]), 4), 16
    if match := re.fullmatch(r"array<(\w+), *(\d+)>", wgsl_type):
        scalar, shape, alignment = _layout(match[1])
        if shape != (3,):  # its elements are padded, which a dtype cannot say
            return scalar, (int(match[2]), *shape), alignment
    raise ValueError(f"no NumPy layout for the WGSL type {wgsl_type}")


class Struct:
    """A WGSL struct and its dtype, from ``field="wgsl type"`` pairs.

    A matrix field is indexed [column, row], as WGSL stores it: assign the transpose.
    """

    def __init__(self, name: str, /, **fields: str) -> None:
        formats, offsets, end, widest = [], [], 0, 4
        for wgsl_type in fields.values():
            scalar, shape, alignment = _layout(wgsl_type)
            formats.append(np.dtype((scalar, shape)))
            offsets.append(round_up(end, alignment))
            end = offsets[-1] + formats[-1].itemsize
            widest = max(widest, alignment)
        self.name = name
        self.size = round_up(end, widest)
        self.dtype: np.dtype[np.void] = np.dtype(
            {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": self.size}
        )
        self.wgsl = f"struct {name} {{ {', '.join(f'{field}: {kind}' for field, kind in fields.items())} }}\n"

    def pack(self, **values: Any) -> NDArray[np.void]:
        """Return one row with these fields set and the others zero."""
        row = np.zeros(1, self.dtype)
        for field, value in values.items():
            row[field] = value
        return row


def round_up(value: int, multiple: int) -> int:
    """Return the least multiple that is not below the value."""
    return -(-value // multiple) * multiple
