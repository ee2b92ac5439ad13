"""Parsing IFC with IfcOpenShell, and making up for what it would pass over without a word."""

import re
from collections import Counter
from typing import Any

from frusta.errors import LoadError
from frusta.formats.context import LoadContext

_SCHEMA = re.compile(r"(?i)(FILE_SCHEMA\s*\(\s*\(\s*')([^']*)")
# Withdrawn editions and drafts, whose geometry is that of the edition beside them.
_STAND_INS = {"IFC4X1": "IFC4", "IFC4X2": "IFC4X3_ADD2", "IFC4X3_RC": "IFC4X3_ADD2", "IFC2X2": "IFC2X3"}


def open_ifc(text: str, context: LoadContext) -> Any:
    """The file's entities. Its unit, and what will be missing from the picture, are noted in `context`."""
    import ifcopenshell
    from ifcopenshell.util.unit import calculate_unit_scale

    schema = match[2].upper() if (match := _SCHEMA.search(text)) else ""
    if stand_in := next((name for start, name in _STAND_INS.items() if schema.startswith(start)), None):
        context.skip(f"its schema, {schema}, was read as {stand_in}")
        text = _SCHEMA.sub(rf"\g<1>{stand_in}", text, count=1)
    file: Any = ifcopenshell.file.from_string(text)
    status, statuses = file.good().value(), ifcopenshell.ifcopenshell_wrapper.file_open_status
    if status == statuses.UNSUPPORTED_SCHEMA:
        raise LoadError(f"its schema, {schema!r}, is not one that is read")
    if status != statuses.SUCCESS:
        raise LoadError("it is damaged: its entities cannot be parsed")
    if (lost := sum(1 for _ in re.finditer(r";\s*#\d+\s*=", text)) - len(file.entity_names())) > 0:
        context.skip(f"{lost:,} of its entities are damaged or of an unknown kind, so elements may be missing")
    if file.by_type("IfcProject"):
        context.applied_unit = float(calculate_unit_scale(file))
    if file.by_type("IfcSurfaceTexture"):
        context.skip("its textures were left out")
    if file.schema != "IFC2X3":
        _style_by_color_maps(file, context)
    return file


def _style_by_color_maps(file: Any, context: LoadContext) -> None:
    """IfcOpenShell reads only styles, so a face set that has none gets one of its commonest colour."""
    for color_map in file.by_type("IfcIndexedColourMap"):
        faces, counts = color_map.MappedTo, Counter(color_map.ColourIndex or ())
        colors = color_map.Colours.ColourList if color_map.Colours else ()
        used = [colors[index - 1] for index, _ in counts.most_common() if 0 < index <= len(colors)]
        if len(set(used)) > 1:
            context.skip("shapes whose faces have several colours were given one")
        if used and faces and not faces.StyledByItem:
            opacity = 1.0 if color_map.Opacity is None else color_map.Opacity
            shading = file.createIfcSurfaceStyleShading(file.createIfcColourRgb(None, *used[0]), 1 - opacity)
            file.createIfcStyledItem(faces, [file.createIfcSurfaceStyle("face colour", "BOTH", [shading])])
