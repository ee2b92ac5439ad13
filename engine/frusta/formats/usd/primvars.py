"""A geometric prim's primvars, of any interpolation, as tables with a row for each corner."""

from typing import Any

import numpy as np
from pxr import UsdGeom

from frusta.formats.building.parts import Indexed, distinct_rows
from frusta.formats.context import LoadContext
from frusta.formats.usd.materials import BoundMaterial
from frusta.formats.usd.shapes import Faces
from frusta.scene.base.values import Array

_UV_NAMES = ("st", "st0", "st_0", "UVMap", "uv", "map1")


class Primvars:
    """Reads each primvar of one prim once, however many subsets use it."""

    def __init__(self, prim: Any, faces: Faces, rest: Any, context: LoadContext) -> None:
        self._prim, self._faces, self._rest, self._context = prim, faces, rest, context
        self._api = UsdGeom.PrimvarsAPI(prim)
        self._read: dict[str, Indexed | None] = {"": None}
        self._colored: dict[BoundMaterial, tuple[tuple[float, ...], Indexed | None]] = {}

    def attributes(self, bound: BoundMaterial) -> tuple[dict[str, Indexed], tuple[float, ...]]:
        """What a material needs, as `make_part`'s keywords; and the RGBA that replaces its colour, if any."""
        names = map(self._uv_name, bound.uv_names or ("",))
        given = {key: self._get(name, 2) for key, name in zip(("uvs", "uvs1"), names, strict=False)}
        given.update(uvs=given["uvs"] or given.get("uvs1"), normals=self._get("normals", 3))
        if bound not in self._colored:
            self._colored[bound] = self._colors(bound)
        tint, given["colors"] = self._colored[bound]
        return {key: item for key, item in given.items() if item}, tint

    def _uv_name(self, wanted: str) -> str:
        """The primvar that a material asks for, or else the one that holds texture coordinates."""
        present = {item.GetPrimvarName(): item for item in self._api.GetPrimvarsWithAuthoredValues()}
        typed = (name for name, item in present.items() if item.GetTypeName().role == "TextureCoordinate")
        return next((name for name in (wanted, *_UV_NAMES, *typed) if name in present), "")

    def _colors(self, bound: BoundMaterial) -> tuple[tuple[float, ...], Indexed | None]:
        """The primvars that give the colour and the opacity: as one RGBA if they are even, or else by corner."""
        color, opacity = self._get(bound.color_name), self._get(bound.opacity_name)
        if color is None and opacity is None:
            return (), None
        base, everywhere = bound.material.base_color, np.zeros(len(self._faces.corners), np.int64)
        color = color or Indexed(np.array([base[:3]]), everywhere)
        opacity = opacity or Indexed(np.array([base[3:]]), everywhere)
        rgb, alpha = (np.nan_to_num(item.values).clip(0, 1) for item in (color, opacity))
        rgb = rgb[:, np.arange(3) % rgb.shape[1]]
        if (rgb == rgb[0]).all() and (alpha == alpha[0]).all():
            return (*rgb[0].tolist(), float(alpha[0, 0])), None
        first, rows = distinct_rows([color.rows, opacity.rows])
        return (1.0,) * 4, Indexed(np.hstack([rgb[color.rows[first]], alpha[opacity.rows[first], :1]]), rows)

    def _get(self, name: str, least_width: int = 1) -> Indexed | None:
        if name not in self._read:
            self._read[name] = self._table(name)
        return item if (item := self._read[name]) and item.values.shape[1] >= least_width else None

    def _table(self, name: str) -> Indexed | None:
        prim, primvar, indices = self._prim, self._api.FindPrimvarWithInheritance(name), None
        if primvar and primvar.HasAuthoredValue():
            attribute, interpolation = primvar.GetAttr(), primvar.GetInterpolation()
            indices = primvar.GetIndices(self._rest) if primvar.IsIndexed() else None
        elif name == "normals" and prim.IsA(UsdGeom.Mesh):
            attribute, interpolation = prim.GetAttribute(name), UsdGeom.Mesh(prim).GetNormalsInterpolation()
        else:
            return None
        value = attribute.Get(self._rest)
        if value is None or (values := np.array(value)).dtype.kind not in "fiu" or not values.size:
            return None
        values = values.reshape(len(values) if attribute.GetTypeName().isArray else 1, -1)
        table = np.array(indices, np.int64) if indices else np.arange(len(values))
        rows = _rows_by_corner(interpolation, self._faces, len(table))
        if rows.max(initial=0) >= len(table) or table.min() < 0 or table.max() >= len(values):
            self._context.skip(f"the {name} of {prim.GetName()!r} was left out: it does not fit the geometry")
            return None
        return Indexed(values, table[rows])


def _rows_by_corner(interpolation: str, faces: Faces, count: int) -> Array:
    if interpolation == "constant":
        return np.zeros(len(faces.corners), np.int64)
    if interpolation == "uniform":
        return np.repeat(np.arange(len(faces.sizes)), faces.sizes)
    if faces.authored is not None:  # On a cubic curve, "varying" has a value for each span's end and not each point.
        return faces.authored if interpolation == "vertex" else faces.authored * count // (faces.authored.max() + 1)
    return np.arange(len(faces.corners)) if interpolation == "faceVarying" else faces.corners
