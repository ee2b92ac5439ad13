"""E57 laser scans, through libE57Format as pye57 wraps it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.clouds import BLOCK_POINTS, make_cloud
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder
from frusta.scene.base.transforms import box_of, compose
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ")
_SPHERICAL = ("sphericalRange", "sphericalAzimuth", "sphericalElevation")
_COLORS = ("colorRed", "colorGreen", "colorBlue")
#: Within this many metres of a scan's origin, float32 is good to 15 micrometres.
_FLOAT32_REACH_M = 512


def read_e57(path: Path, context: LoadContext) -> Model:
    """A node for each scan, at its pose."""
    # pye57's own class reads colours as bytes and whole scans at once, and deletes a file that it fails to open.
    library = import_decoder("pye57.libe57", "e57", "reading E57")
    with open(path, "rb") as stream:
        if (promised := int.from_bytes(stream.read(24)[16:], "little")) > (size := path.stat().st_size):
            raise LoadError(f"it is cut short: the header promises {promised:,} bytes and there are {size:,}")
    try:
        file = library.ImageFile(str(path), "r")
        try:
            scans, cache = file.root()["data3D"], MaterialCache(context)
            return build_model([_scan(library, file, scans[i], i, cache) for i in range(len(scans))], context)
        finally:
            file.close()
    except library.E57Exception as error:
        raise LoadError(f"it is damaged ({str(error).strip().splitlines()[0]})") from error


def _scan(library: Any, file: Any, scan: Any, number: int, cache: MaterialCache) -> FileNode:
    name, points = _value(scan, "name", "") or f"scan {number}", scan["points"]
    count, prototype = points.childCount(), library.StructureNode(points.prototype())
    axes = _CARTESIAN if prototype.isDefined(_CARTESIAN[0]) else _SPHERICAL
    invalid = "cartesianInvalidState" if axes is _CARTESIAN else "sphericalInvalidState"
    classified = [prototype[i].elementName() for i in range(prototype.childCount())]
    classified = [field for field in classified if field.lower().endswith(":classification")][:1]
    fields = [*axes, *filter(prototype.isDefined, (invalid, "intensity", *_COLORS, *classified))]
    cache.context.reserve(32 * count, f"the {count:,} points of {name!r}")

    positions, kept = np.empty((count, 3), np.float32), 0
    colors = np.empty((count, 3), np.uint8) if set(_COLORS) <= set(fields) else None
    scalars = {field: np.empty(count, np.float32) for field in ("intensity", *classified) if field in fields}
    for block in _blocks(library, file, points, fields):
        if invalid in block:
            block = {field: values[block[invalid] == 0] for field, values in block.items()}
        if not (size := len(block[axes[0]])):
            continue
        rows, xyz = slice(kept, kept := kept + size), _cartesian([block[axis] for axis in axes], axes is _SPHERICAL)
        if positions.dtype == np.float32 and np.abs(box_of(xyz)).max() > _FLOAT32_REACH_M:  # georeferenced in place
            narrow, positions = positions[: rows.start], np.empty((count, 3))
            positions[: rows.start] = narrow
        positions[rows] = xyz
        for field, values in scalars.items():
            values[rows] = block[field]
        for channel, field in enumerate(_COLORS) if colors is not None else ():
            low, high = _color_limits(scan, prototype, field)
            assert colors is not None
            colors[rows, channel] = np.rint((block[field] - low) * (255 / (high - low))).clip(0, 255)
    columns = (positions, colors, scalars.get("intensity"), scalars[classified[0]] if classified else None)
    first, *others = (None if values is None else values[:kept] for values in columns)
    assert first is not None
    return FileNode(name, make_cloud(cache, first, *others, name=name, scanned=True), _pose(scan))


def _blocks(library: Any, file: Any, points: Any, fields: list[str]) -> Iterator[dict[str, Array]]:
    if not (size := min(points.childCount(), BLOCK_POINTS)):
        return
    arrays, buffers = {field: np.empty(size) for field in fields}, library.VectorSourceDestBuffer()
    for field, values in arrays.items():
        buffers.append(library.SourceDestBuffer(file, field, values, size, True, True))
    reader, left = points.reader(buffers), points.childCount()
    try:
        while left and (count := min(reader.read(), left)):
            left -= count
            yield {field: values[:count] for field, values in arrays.items()}
    finally:
        reader.close()
    if left:
        raise LoadError(f"it is damaged: a scan lacks {left:,} of its points")


def _cartesian(columns: list[Array], spherical: bool) -> Array:
    if spherical:
        distance, azimuth, elevation = columns
        level = distance * np.cos(elevation)
        columns = [level * np.cos(azimuth), level * np.sin(azimuth), distance * np.sin(elevation)]
    return np.stack(columns, axis=1)


def _color_limits(scan: Any, prototype: Any, field: str) -> tuple[float, float]:
    """Those that the scan states, else those of the field's type."""
    low, high = (_value(scan, f"colorLimits/{field}{end}", 0) for end in ("Minimum", "Maximum"))
    if high <= low:
        low, high = prototype[field].minimum(), prototype[field].maximum()
    return (low, high) if 0 < high - low < 1 << 17 else (0, 255)


def _pose(scan: Any) -> Array:
    rotation = np.array([_value(scan, f"pose/rotation/{axis}", 0.0) for axis in "xyzw"])
    rotation = rotation / np.linalg.norm(rotation) if rotation.any() else np.array([0.0, 0.0, 0.0, 1.0])
    return compose([_value(scan, f"pose/translation/{axis}", 0.0) for axis in "xyz"], rotation, (1, 1, 1))


def _value(node: Any, path: str, default: Any) -> Any:
    for name in path.split("/"):
        if not node.isDefined(name):
            return default
        node = node[name]
    return node.scaledValue() if hasattr(node, "scaledValue") else node.value()
