"""What the elements of a PLY file mean: a mesh, lines or points, with colours and textures."""

from collections.abc import Iterable, Iterator

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.clouds import make_cloud, point_colors
from frusta.formats.building.materials import PLAIN_ROUGHNESS, MaterialCache
from frusta.formats.building.parts import (
    Indexed,
    check_indices,
    distinct_rows,
    group_rows,
    linear_colors,
    make_part,
    make_sided_parts,
)
from frusta.formats.building.polygons import strip_triangles, triangulate
from frusta.formats.building.sides import back_to_back
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.parsing.numbers import as_integers
from frusta.formats.ply.elements import ElementValues, read_elements
from frusta.formats.points.headings import CLASS_NAMES, INTENSITY_NAMES, first_named
from frusta.formats.splats.ply import holds_splats, read_ply_splats
from frusta.scene.assets.material import Material
from frusta.scene.assets.parts import Part
from frusta.scene.assets.splats import SH_DC
from frusta.scene.base.values import Array
from frusta.scene.model import Model
from frusta.scene.storage.pools import rows_of_ranges

_FAINT_ALPHA = 32


def read_ply(data: bytes, context: LoadContext) -> Model:
    """One node, with a part for each texture."""
    elements, texture_files = read_elements(data, context)
    cache, vertices = MaterialCache(context), elements.get("vertex", ElementValues())
    if holds_splats(vertices) and "face" not in elements:
        return read_ply_splats(elements, context)
    if (positions := vertices.columns("x y z")) is None:
        raise LoadError("it has no vertices with x, y and z")
    if not {"face", "tristrips", "edge"} & set(elements) and "f_dc_0" not in vertices.scalars:
        return build_model([FileNode(parts=_cloud(vertices, positions, cache))], context)
    colors = _colors(vertices, context)
    if colors is None and (harmonics := vertices.columns("f_dc_0 f_dc_1 f_dc_2")) is not None:
        context.skip("its Gaussian splats lack a scale, rotation or opacity, so they are drawn as points")
        colors = linear_colors((0.5 + SH_DC * harmonics).clip(0, 1))

    def unlit(rows: Array, topology: str, own: Array | None = None) -> tuple[Part, ...]:
        tint = None if colors is None else Indexed(colors, rows)
        if own is not None:
            tint = Indexed(own, np.arange(rows.size) // 2)
        return make_part(cache, Indexed(positions, rows), topology=topology, colors=tint)

    parts: tuple[Part, ...] = ()
    for kind in filter(elements.__contains__, ("face", "tristrips")):
        parts += _surface(elements[kind], kind, vertices, positions, colors, texture_files, cache)
    if "edge" in elements and (ends := elements["edge"].columns("vertex1 vertex2")) is not None:
        parts += unlit(as_integers(ends, "an edge"), "lines", _colors(elements["edge"], context))
    if not parts and "face" not in elements:
        parts = unlit(np.arange(len(positions)), "points")
    return build_model([FileNode(parts=parts)], context)


def _cloud(vertices: ElementValues, positions: Array, cache: MaterialCache) -> tuple[Part, ...]:
    names, columns = list(vertices.scalars), list(vertices.scalars.values())
    found = [first_named(names, wanted) for wanted in (INTENSITY_NAMES, CLASS_NAMES)]
    intensities, classes = (None if i is None else columns[i].astype(columns[i].dtype.newbyteorder("=")) for i in found)
    if (colors := _stored_colors(vertices, cache.context)) is not None:
        colors = point_colors(colors)
    return make_cloud(cache, positions, colors, intensities, classes)


def _surface(
    faces: ElementValues,
    kind: str,
    vertices: ElementValues,
    positions: Array,
    colors: Array | None,
    texture_files: list[str],
    cache: MaterialCache,
) -> tuple[Part, ...]:
    lists = [faces.lists[name] for name in ("vertex_indices", "vertex_index", *faces.lists) if name in faces.lists]
    if not lists:
        raise LoadError("its faces have no list of vertices")
    (corners, sizes), triangles = lists[0], None
    corners = corners if corners.dtype.kind in "iu" else as_integers(corners, "a face")
    if kind == "tristrips":
        triangles, polygon = _strips(corners, sizes)
    elif (sizes == 3).all():  # as in a scan, whose corners are too many to copy
        polygon = np.arange(len(sizes))
    else:
        check_indices(corners, len(positions), "vertex")
        triangles, polygon = triangulate(positions, corners, sizes, cache.context)

    def by_triangle(of_corners: Array) -> Array:
        return of_corners.reshape(-1, 3) if triangles is None else of_corners[triangles]

    normals = vertices.columns("nx ny nz", "normal_x normal_y normal_z")
    uvs, uv_rows = vertices.columns("s t", "u v", "texture_u texture_v", "texture_s texture_t"), corners
    if len(corners) and "texcoord" in faces.lists and (mapped := faces.lists["texcoord"][1] == 2 * sizes).any():
        values, lengths = faces.lists["texcoord"]
        uvs = np.zeros((len(corners), 2))
        given = rows_of_ranges((np.cumsum(lengths) - lengths)[mapped], lengths[mapped])
        uvs[np.repeat(mapped, sizes)] = values[given].reshape(-1, 2)
        first, uv_rows = distinct_rows(list(uvs.view(np.uint64).T))
        uvs = uvs[first]
    face_colors = _colors(faces, cache.context)
    if face_colors is not None and colors is not None and (colors != colors[0]).any():
        face_colors = None  # MeshLab writes both, and fills the unused one with a single colour

    def looks() -> Iterator[Array]:
        yield from (values[polygon, None] for values in (face_colors, faces.columns("texnumber")) if values is not None)
        yield from (
            values[by_triangle(rows)] for values, rows in ((colors, corners), (uvs, uv_rows)) if values is not None
        )

    one_sided = None
    if texture_files or colors is not None or face_colors is not None:
        check_indices(by_triangle(corners), len(positions), "vertex")
        own = np.arange(len(polygon)) if kind == "tristrips" else polygon
        one_sided = back_to_back(positions, by_triangle(corners), own, looks())
    groups: Iterable[tuple[int, Array | slice]] = [(0, slice(None))] if len(polygon) else []
    if (numbers := faces.columns("texnumber")) is not None:
        groups = group_rows(as_integers(numbers, "texnumber")[polygon, 0].clip(-1, len(texture_files)))
    parts: tuple[Part, ...] = ()
    for number, chosen in groups:
        rows, material = by_triangle(corners)[chosen], None
        if 0 <= number < len(texture_files) and (texture := cache.texture(texture_files[number])) is not None:
            material = Material(
                roughness=PLAIN_ROUGHNESS, double_sided=True, base_color_texture=texture, name=texture.name
            )
        tint = None if colors is None else Indexed(colors, rows)
        parts += make_sided_parts(
            cache,
            None if one_sided is None else one_sided[chosen],
            positions=Indexed(positions, rows),
            material=material,
            normals=None if normals is None else Indexed(normals, rows),
            uvs=None if uvs is None else Indexed(uvs, by_triangle(uv_rows)[chosen]),
            colors=tint if face_colors is None else Indexed(face_colors, np.repeat(polygon[chosen], 3)),
        )
    return parts


def _strips(corners: Array, sizes: Array) -> tuple[Array, Array]:
    """Within a list, -1 starts a new strip."""
    ends = np.union1d(np.flatnonzero(corners < 0) + 1, np.cumsum(sizes))
    triangles = strip_triangles(np.diff(ends, prepend=0))
    triangles = triangles[(corners[triangles] >= 0).all(axis=1)]
    return triangles, np.searchsorted(np.cumsum(sizes), triangles[:, 0], "right")


def _colors(element: ElementValues, context: LoadContext) -> Array | None:
    colors = _stored_colors(element, context)
    return None if colors is None else linear_colors(colors)


def _stored_colors(element: ElementValues, context: LoadContext) -> Array | None:
    colors = element.columns(
        "red green blue alpha",
        "red green blue",
        "r g b a",
        "r g b",
        "diffuse_red diffuse_green diffuse_blue",
    )
    if colors is not None and 2 <= (top := colors[:, 3:].max(initial=0)) < _FAINT_ALPHA:
        context.corrected = True
        context.skip(f"its alpha is at most {top:g} of 255, so it was taken for other data and is drawn opaque")
        return colors[:, :3]
    return colors
