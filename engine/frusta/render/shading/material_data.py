"""Packing materials' numbers for the GPU: a row of Factors for each, and detail rows for those that need more."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from frusta.render.shading.layouts import FACTORS
from frusta.render.shading.variants import MaterialVariant
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import FIELDS, MaterialField
from frusta.scene.assets.texture import Texture

Row = Sequence[float]
_OWN = [field for field in FIELDS if field.place == "factors"]
_FACTOR_FIELDS = [field for field in FIELDS if field.place == "packed"] + _OWN


def gpu_numbers(material: Material, fields: Iterable[MaterialField]) -> list[float]:
    """Return the values that the GPU gets for some fields, end to end."""
    numbers: list[float] = []
    for field in fields:
        value = getattr(material, field.name)
        if field.gpu_value:
            value = field.gpu_value(value, *[getattr(material, name) for name in field.inputs])
        if type(value) is tuple:
            numbers += value
        else:
            numbers.append(value)
    return numbers


class DetailLayout:
    """Where a variant keeps its numbers in a material's detail rows, which hold four floats each.

    Attributes
    ----------
    fields : dict
        By name, a field's row and its first column. Fields share rows, so that a pixel reads few.
    transforms : dict
        By slot, the first of the two rows of a texture's UV transform.
    params : dict
        By name, the row of a surface or vertex function's parameter.
    vertex_row : int
        The row of the reach and the sprite sheet's columns and rows, if the variant has either.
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
        self.vertex_row = first + len(self.params)
        self.row_count = self.vertex_row + (variant.vertex is not None or variant.sprite_sheet)

    def pack(self, material: Material) -> list[Row]:
        """Return a material's detail rows."""
        rows: list[Row] = [gpu_numbers(material, row) for row in self._rows]
        for slot in self.transforms:
            rows += _uv_transform(getattr(material, f"{slot}_texture"))
        for name in self.params:
            value = material.params[name]
            rows.append(value if isinstance(value, tuple) else (value,))
        if self.row_count > self.vertex_row:
            rows.append((material.reach or 0, *(material.sprite_sheet or (1, 1))))
        return [(*row, 0, 0, 0)[:4] for row in rows]


def _uv_transform(texture: Texture) -> list[Row]:
    cos, sin = math.cos(math.radians(texture.rotation)), math.sin(math.radians(texture.rotation))
    x, y = texture.scale
    return [(cos * x, sin * y, texture.offset[0]), (-sin * x, cos * y, texture.offset[1])]


def pack_factors(materials: Sequence[Material], first_detail_rows: Sequence[int]) -> NDArray[np.void]:
    """Return a row of Factors for each material."""
    values = np.array([gpu_numbers(material, _FACTOR_FIELDS) for material in materials])
    values = values.reshape(-1, sum(field.size for field in _FACTOR_FIELDS))
    rows = np.zeros(len(materials), FACTORS.dtype)
    packed = rows["packed"]
    packed.view(np.uint16)[:, :6] = np.rint(values[:, :6] * 0xFFFF)
    packed[:, 3] = first_detail_rows
    column = 6
    for field in _OWN:
        rows[field.name] = values[:, column] if field.size == 1 else values[:, column : column + field.size]
        column += field.size
    return rows
