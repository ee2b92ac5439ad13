"""LAS and LAZ lidar files, through laspy."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.clouds import BLOCK_POINTS, byte_colors, make_cloud, metres_per_degree
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder
from frusta.formats.units import UNITS
from frusta.scene.base.transforms import box_of
from frusta.scene.base.values import Array
from frusta.scene.model import Model

# GeoTIFF's keys, and EPSG's codes for units.
_MODEL_TYPE, _GEOGRAPHIC, _LINEAR_UNIT, _VERTICAL_UNIT = 1024, 2, 3076, 4099
_UNIT_CODES = {9001: 1.0, 9002: UNITS["ft"], 9003: UNITS["us-ft"]}
_WKT_UNIT = re.compile(r'\b(?:LENGTH)?UNIT\s*\[\s*"([^"]*)"\s*,\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)')
#: Up to this many steps across, float32 about the centre is within a sixteenth of a step.
_FLOAT32_STEPS = 1 << 22


def read_las(path: Path, context: LoadContext) -> Model:
    """One node of points. It is placed at their centre, so that they can be float32 without loss."""
    laspy = import_decoder("laspy", "las", "reading LAS")
    with open(path, "rb") as file:
        _check_header(file.read(247), size := path.stat().st_size)
        file.seek(0)
        reader = laspy.LasReader(file)
        header, count = reader.header, reader.header.point_count
        if header.are_points_compressed:
            import_decoder("lazrs", "las", "reading LAZ")
        elif header.offset_to_point_data + count * header.point_format.size > size:
            raise LoadError(f"it is cut short: it has no room for the {count:,} points that it declares")
        if not count:
            return build_model([], context)
        context.reserve(21 * count, f"its {count:,} points")
        steps, colors, intensities, classes = _read_points(reader, count)
    box = box_of(steps)
    middle = box.sum(axis=0) // 2
    centre = middle * header.scales + header.offsets
    stretch = _stretch(header, centre, context)
    positions = steps.view(np.float32) if np.ptp(box, axis=0).max() <= _FLOAT32_STEPS else np.empty((count, 3))
    for start in range(0, count, BLOCK_POINTS):
        rows = slice(start, start + BLOCK_POINTS)
        positions[rows] = (steps[rows] - middle) * (header.scales * stretch)
    del steps
    placement = np.eye(4)
    placement[:3, 3] = centre * (stretch if stretch[0] == 1 else (0, 0, stretch[2]))
    colors = None if colors is None else byte_colors(colors)
    # Every record has these fields, whether or not they were measured.
    measured = [values if values.any() else None for values in (intensities, classes)]
    return build_model(
        [FileNode("", make_cloud(MaterialCache(context), positions, colors, *measured, scanned=True), placement)],
        context,
    )


def _check_header(head: bytes, size: int) -> None:
    """laspy would go on looking for as many records as a damaged header names."""
    if not head.startswith(b"LASF"):
        raise LoadError("it is not lidar data: it does not begin with LASF")
    points_at, records, extended = (int.from_bytes(head[at : at + 4], "little") for at in (96, 100, 243))
    if max(points_at, 227, 54 * records) > size or (head[25] >= 4 and 60 * extended > size):
        raise LoadError("it is cut short or damaged: its header does not fit in it")


def _read_points(reader: Any, count: int) -> tuple[Array, Array | None, Array, Array]:
    """The integer coordinates, the colours, the intensities and the classes."""
    steps, intensities, classes = np.empty((count, 3), np.int32), np.empty(count, np.uint16), np.empty(count, np.uint8)
    columns: dict[str, Array] = {"intensity": intensities, "classification": classes}
    columns.update(zip("XYZ", steps.T, strict=True))
    colors = np.empty((count, 3), np.uint16) if "red" in reader.header.point_format.dimension_names else None
    if colors is not None:
        columns.update(zip(("red", "green", "blue"), colors.T, strict=True))
    block = min(BLOCK_POINTS, (64 << 20) // reader.header.point_format.size)
    for start in range(0, count, block):
        points = reader.read_points(block)
        for name, column in columns.items():
            column[start : start + block] = points[name]
    return steps, colors, intensities, classes


def _stretch(header: Any, centre: Array, context: LoadContext) -> Array:
    """Set the context's unit, and return what brings each axis to it: heights may have a unit of their own."""
    records = [*header.vlrs, *(header.evlrs or ())]
    keys = {key.id: key.value_offset for record in records for key in getattr(record, "geo_keys", ())}
    wkt = next((record.string for record in records if record.record_id == 2112 and hasattr(record, "string")), "")
    flat, *vertical = re.split(r"VERT_?C(?:R)?S", wkt, maxsplit=1)
    height = _wkt_unit("".join(vertical)) or _UNIT_CODES.get(keys.get(_VERTICAL_UNIT, 0))
    projected = re.search("PROJC|GEOCCS|LOCAL_CS", flat)
    geographic = not projected and ("GEOGC" in flat or keys.get(_MODEL_TYPE) == _GEOGRAPHIC)
    if geographic and abs(centre[0]) <= 360 and abs(centre[1]) < 90:
        context.skip(f"its longitudes and latitudes were laid out flat round ({centre[0]:.7f}, {centre[1]:.7f})")
        context.unit = 1.0
        return np.array([*metres_per_degree(centre[1]), height or 1.0])
    context.unit = (
        (_wkt_unit(flat) if projected else None) or _UNIT_CODES.get(keys.get(_LINEAR_UNIT, 0)) or height or 1.0
    )
    return np.array([1, 1, (height or context.unit) / context.unit])


def _wkt_unit(text: str) -> float | None:
    """The last unit, which is that of the axes. Its name goes before its size, which some programs leave at 1."""
    for name, size in _WKT_UNIT.findall(text)[-1:]:
        if re.search("(?i)f(oo|ee)t", name):
            return UNITS["us-ft" if re.search("(?i)us|survey", name) else "ft"]
        return None if re.search("(?i)degree", name) else float(size)
    return None
