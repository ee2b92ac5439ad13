"""Packing materials' numbers for the GPU: a row of Factors for each, and detail rows for those that need more."""

import math
from collections.abc import Sequence
from functools import partial
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from frusta.render.shading.layouts import FACTORS
from frusta.render.shading.variants import MaterialVariant
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import FIELDS, MaterialField
from frusta.scene.assets.texture import Texture

Row = tuple[float, ...]


class DetailLayout:
    """Where a variant keeps its numbers in a material's detail rows, which hold four floats each.

    Attributes
    ----------
    fields : dict
        By name, a field's row and its first column. Fields share rows, so that a pixel reads few.
    transforms : dict
        By slot, the first of the two rows of a texture's UV transform.
    params : dict
        By name, the row of a surface function's parameter.
    """

    def __init__(self, variant: MaterialVariant) -> None:
        self.fields: dict[str, tuple[int, int]] = {}
        self._rows: list[list[MaterialField]] = []
        for field in sorted(variant.detail_fields, key=lambda field: -field.size):
            filled = [sum(other.size for other in row) for row in self._rows] + [0]
            row = next(row for row, column in enumerate(filled) if column + field.size <= 4)
            self.fields[field.name] = row, filled[row]
            self._rows += [[]] * (row == len(self._rows))
            self._rows[row].append(field)
        transformed = [texture.slot for texture in variant.textures if texture.transformed]
        self.transforms = {slot: len(self._rows) + 2 * index for index, slot in enumerate(transformed)}
        first = len(self._rows) + 2 * len(transformed)
        self.params = {name: row for row, (name, _) in enumerate(variant.params, first)}
        self.row_count = first + len(self.params)

    def pack(self, material: Material) -> list[Row]:
        """Return a material's detail rows."""
        get = partial(getattr, material)
        rows = [tuple(number for field in row for number in field.numbers(get)) for row in self._rows]
        for slot in self.transforms:
            rows += _uv_transform(get(f"{slot}_texture"))
        for name in self.params:
            value = material.params[name]
            rows.append(value if isinstance(value, tuple) else (value,))
        return [(*row, 0, 0, 0)[:4] for row in rows]


def _uv_transform(texture: Texture) -> list[Row]:
    cos, sin = math.cos(math.radians(texture.rotation)), math.sin(math.radians(texture.rotation))
    x, y = texture.scale
    return [(cos * x, sin * y, texture.offset[0]), (-sin * x, cos * y, texture.offset[1])]


def pack_factors(materials: Sequence[Material], first_detail_rows: Sequence[int]) -> NDArray[np.void]:
    """Return a row of Factors for each material."""

    def column(field: MaterialField) -> NDArray[np.float64]:
        values, *inputs = (map(attrgetter(name), materials) for name in (field.name, *field.inputs))
        if field.gpu_value:
            values = map(field.gpu_value, values, *inputs)
        return np.array(list(values), np.float64).reshape(-1, field.size)

    rows = np.zeros(len(materials), FACTORS.dtype)
    fractions = np.hstack([column(field) for field in FIELDS if field.place == "packed"])
    rows["packed"][:, :3] = np.rint(fractions * 0xFFFF).astype(np.uint16).view(np.uint32)
    rows["packed"][:, 3] = first_detail_rows
    for field in FIELDS:
        if field.place == "factors":
            rows[field.name] = column(field)[:, 0]
    return rows
