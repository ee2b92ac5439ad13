"""One declaration that gives both a NumPy dtype and a WGSL struct."""

import re
from typing import Any, Self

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


def _offsets(dtype: np.dtype[np.void]) -> dict[str, int]:
    assert dtype.fields is not None
    return {name: field[1] for name, field in dtype.fields.items()}


def _wgsl_type(field: np.dtype[Any], offset_bytes: int, row_bytes: int) -> str:
    """Return the WGSL type that covers a field of a row."""
    if field.base == np.float64:
        return f"array<vec2u, {field.itemsize // 8}>" if field.shape else "vec2u"
    letter = {"<f2": "u", **{scalar: letter for letter, scalar in _SCALARS.items()}}.get(field.base.str)
    words, rest = divmod(field.itemsize, 4)
    if letter is None or rest:
        raise ValueError(f"no WGSL type for the dtype {field}")
    alignment = 8 if words == 2 else 16
    if 2 <= words <= 4 and offset_bytes % alignment == row_bytes % alignment == 0:
        return f"vec{words}{letter}"
    return f"{letter}32" if words == 1 else f"array<{letter}32, {words}>"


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

    @classmethod
    def from_dtype(cls, name: str, dtype: np.dtype[np.void]) -> Self:
        """Return the struct through which a shader reads rows of a structured dtype, byte for byte.

        WGSL has neither float64 nor float16, so the first is a ``vec2u`` of its bits and the second is packed two
        to a ``u32``. A field is a vector where WGSL's alignment allows that, and otherwise a flat array.
        """
        offsets = _offsets(dtype)
        struct = cls(name, **{field: _wgsl_type(dtype[field], at, dtype.itemsize) for field, at in offsets.items()})
        if struct.size != dtype.itemsize or _offsets(struct.dtype) != offsets:
            raise ValueError(f"WGSL would not lay out {name} as NumPy does; reorder or pad its fields")
        return struct

    def pack(self, **values: Any) -> NDArray[np.void]:
        """Return one row with these fields set and the others zero."""
        row = np.zeros(1, self.dtype)
        for field, value in values.items():
            row[field] = value
        return row


def round_up(value: int, multiple: int) -> int:
    """Return the least multiple that is not below the value."""
    return -(-value // multiple) * multiple
