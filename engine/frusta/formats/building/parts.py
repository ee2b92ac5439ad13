"""Building a Part (a mesh and its material) from attributes that each have indices of their own."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import MaterialCache
from frusta.formats.context import LoadContext
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.assets.vertices import MorphTarget
from frusta.scene.base.colors import linear_from_srgb
from frusta.scene.base.values import FLOAT32_MAX, Array

_CORNERS = {"triangles": 3, "lines": 2, "points": 1}


class Indexed(NamedTuple):
    """A table of values, and for each corner of each primitive its row in the table."""

    values: Array
    rows: Array


class Deformation(NamedTuple):
    """A skin's joints and weights, and morph targets, with a row for each row of the table of positions."""

    joints: Array | None = None
    weights: Array | None = None
    morphs: Sequence[MorphTarget] = ()

    def of_vertices(self, rows: Array) -> dict[str, Any]:
        """`Mesh`'s keywords for the vertices that come from `rows`."""
        skin = {key: item[rows] for key, item in zip(("joints", "weights"), self[:2], strict=True) if item is not None}
        return {**skin, "morphs": [target.take(rows) for target in self.morphs]}


def check_indices(rows: Array, count: int, what: str) -> None:
    """Refuse an index outside a table of `count` rows."""
    if rows.size and (rows.min() < 0 or rows.max() >= count):
        wrong = rows[(rows < 0) | (rows >= count)].flat[0]
        raise LoadError(f"{what} index {wrong} is out of range: there are {count:,}")


def make_part(
    cache: MaterialCache,
    positions: Indexed,
    *,
    topology: str = "triangles",
    material: Material | None = None,
    normals: Indexed | None = None,
    uvs: Indexed | None = None,
    uvs1: Indexed | None = None,
    colors: Indexed | None = None,
    flat: bool = False,
    name: str = "",
    deformation: Deformation | None = None,
) -> tuple[Part, ...]:
    """One part, or none if nothing can be drawn. UVs start at the bottom left; colours are linear."""
    given = {"positions": positions, "normals": normals, "uvs": uvs, "uvs1": uvs1, "colors": colors}
    if topology != "triangles":
        given["normals"] = None
    if deformation:
        given["source"] = Indexed(np.arange(len(positions.values)), positions.rows)
    attributes = {key: Indexed(item.values, item.rows.ravel()) for key, item in given.items() if item is not None}
    if not positions.rows.size:
        return ()
    for key, (values, rows) in attributes.items():
        check_indices(rows, len(values), "vertex" if key == "positions" else key.rstrip("s1"))
    arrays, indices = _share_vertices(attributes)
    arrays, indices = _drop_non_finite(arrays, indices, topology, cache.context)
    if not len(indices):
        return ()

    if "normals" in arrays and not (np.isfinite(arrays["normals"]).all() and arrays["normals"].any(axis=1).all()):
        del arrays["normals"]  # exporters write zeros and NaN for "unknown"
    for key in {"uvs", "uvs1"} & set(arrays):
        arrays[key] = np.nan_to_num(arrays[key][:, :2], posinf=0, neginf=0) * (1, -1) + (0, 1)
    # Beside a texture, vertex colours are a coarser copy of it; beside a material, white ones are a filler.
    textured = material is not None and material.base_color_texture is not None and "uvs" in arrays
    if "colors" in arrays and (textured or (material is not None and (arrays["colors"] == 1).all())):
        del arrays["colors"]
    material = cache.adapt(material, topology, arrays.get("colors"), "uvs" in arrays)
    in_order = len(indices) == len(arrays["positions"]) and np.array_equal(indices, np.arange(len(indices)))
    mesh = Mesh(
        arrays["positions"],
        None if in_order else indices,
        arrays.get("normals", "flat" if flat else None),
        arrays.get("uvs"),
        arrays.get("colors"),
        topology,
        uvs1=arrays.get("uvs1"),
        name=name,
        **(deformation.of_vertices(arrays["source"]) if deformation else {}),
    )
    return (Part(mesh, material),)


def make_sided_parts(cache: MaterialCache, one_sided: Array | None, **arguments: Any) -> tuple[Part, ...]:
    """Like `make_part`, but the triangles marked `one_sided` get a part that is drawn on the front only."""
    if one_sided is None or not one_sided.any():
        return make_part(cache, **arguments)
    cache.context.corrected = True

    def part_of(chosen: Array) -> tuple[Part, ...]:
        own: dict[str, Any] = {
            key: Indexed(item.values, item.rows.reshape(-1, 3)[chosen]) if isinstance(item, Indexed) else item
            for key, item in arguments.items()
        }
        return make_part(cache, **own)

    return part_of(~one_sided) + tuple(Part(part.mesh, cache.one_sided(part.material)) for part in part_of(one_sided))


def linear_colors(colors: Array, *, encoded: bool = True) -> Array:
    """(N, 4) linear float32 from (N, 3 or 4) colours that run to 1, 255 or 65535 and are sRGB if `encoded`."""
    result = np.ones((len(colors), 4), np.float32)
    result[:, : colors.shape[1]] = colors
    np.nan_to_num(result, copy=False, nan=0, posinf=0, neginf=0)
    top = result[:, :3].max(initial=0)
    # Floats from 0 to 1 overshoot a little after filtering, and are then still no bytes.
    scale = 65535 if top > 256 else 255 if top >= 2 or colors.dtype == np.uint8 else 1
    result[:, :3] /= scale
    if colors.shape[1] == 4:
        top = result[:, 3].max(initial=0)
        # An alpha of zero throughout means "not used".
        result[:, 3] = result[:, 3] / (65535 if top > 256 else 255 if top >= 2 else 1) if top > 0 else 1
    result.clip(0, 1, out=result)
    if encoded:
        result[:, :3] = linear_from_srgb(result[:, :3])
        result[:, :3][result[:, :3] > 0.99999] = 1
    return result


def distinct_rows(columns: Sequence[Array]) -> tuple[Array, Array]:
    """Like `np.unique` over the rows of integer `columns`, but unsorted: the first indices, and the inverse."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys = (keys ^ (keys >> np.uint64(29)) ^ column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    order = np.argsort(keys)
    keys = keys[order]
    new = np.concatenate([[True], keys[1:] != keys[:-1]])
    first, own = np.empty(len(keys), np.intp), np.arange(len(keys))
    first[order] = np.minimum.reduceat(order, np.flatnonzero(new))[np.cumsum(new) - 1]
    for column in columns:  # rows whose hashes merely collide stay apart
        first = np.where(column[first] == column, first, own)
    kept = first == own
    return np.flatnonzero(kept), (np.cumsum(kept) - 1)[first]


def merge_equal_rows(item: Indexed) -> Indexed:
    """The same values in float32, each once. Where every corner has a row of its own, no faces would share a vertex."""
    values = np.ascontiguousarray(item.values[item.rows], np.float32)
    if not len(values):
        return item
    first, rows = distinct_rows(list(values.view(np.uint32).T))
    return Indexed(values[first], rows)


def digest_of(arrays: Iterable[Array]) -> bytes:
    """A key by which to find geometry that a file repeats."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr((array.shape, array.dtype.char)).encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


def group_rows(keys: Array) -> Iterator[tuple[int, Array]]:
    """Each key with the rows that have it, in the order of first appearance."""
    order = np.argsort(keys, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
    for rows in sorted(groups, key=lambda rows: rows[0]):
        yield int(keys[rows[0]]), rows


def _share_vertices(attributes: dict[str, Indexed]) -> tuple[dict[str, Array], Array]:
    """One vertex for each combination of rows that is used."""
    values, rows = attributes["positions"]
    others = [item.rows for item in attributes.values() if not np.array_equal(item.rows, rows)]
    if others or len(values) > 4 * len(rows):
        first, indices = distinct_rows([rows, *others])
        return {key: item.values[item.rows[first]] for key, item in attributes.items()}, indices
    used = np.zeros(len(values), bool)
    used[rows] = True
    if used.all():
        return {key: item.values[: len(values)] for key, item in attributes.items()}, rows
    kept = np.flatnonzero(used)
    return {key: item.values[kept] for key, item in attributes.items()}, (np.cumsum(used) - 1)[rows]


def _drop_non_finite(
    arrays: dict[str, Array], indices: Array, topology: str, context: LoadContext
) -> tuple[dict[str, Array], Array]:
    finite = np.abs(arrays["positions"]) <= FLOAT32_MAX
    if finite.all():
        return arrays, indices
    primitives = indices.reshape(-1, _CORNERS[topology])
    sound = finite[primitives].all(axis=(1, 2))
    context.skip(f"{np.count_nonzero(~sound):,} {topology} with coordinates that are not finite were left out")
    kept, indices = np.unique(primitives[sound].ravel(), return_inverse=True)
    return {key: values[kept] for key, values in arrays.items()}, indices
