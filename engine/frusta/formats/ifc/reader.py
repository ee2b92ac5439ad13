"""From the bytes of an IFC file to a Model in metres, with the spatial structure as its tree."""

import os
from collections import Counter
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.ifc.document import open_ifc
from frusta.formats.ifc.shapes import ShapeReader
from frusta.formats.parsing.archive import Archive
from frusta.formats.parsing.exchange import exchange_text
from frusta.scene.assets.parts import Part
from frusta.scene.base.values import Array
from frusta.scene.model import Model

# Volumes of air and drawing aids, with their subtypes.
_NOT_BUILT = (
    *("IfcSpace", "IfcSpatialZone", "IfcExternalSpatialStructureElement", "IfcFeatureElementSubtraction"),
    *("IfcVirtualElement", "IfcAnnotation", "IfcPositioningElement", "IfcGrid", "IfcPort", "IfcStructuralItem"),
)
_MOST_THREADS = 8

#: By an element's number in the file: its parts, and its world-from-local matrix.
_Shapes = dict[int, tuple[tuple[Part, ...], Array]]


def read_ifc(data: bytes, context: LoadContext) -> Model:
    """Read the built elements, with their openings cut out."""
    if data.startswith(b"PK"):
        archive = Archive(data, context)
        if not (names := [name for name in archive.names if name.endswith(".ifc")]):
            raise LoadError("the archive holds no .ifc file")
        data = archive.read(names[0])
        for name in names[1:]:
            context.skip(f"{name!r} was left out: only the archive's first model is read")
    file = open_ifc(exchange_text(data, "IFC"), context)
    elements = [item for item in file.by_type("IfcProduct") if item.Representation and _is_built(item)]
    shapes = _read_shapes(file, elements, context) if elements else {}
    lost = Counter(item.is_a() for item in elements if item.id() not in shapes and _has_body(item))
    for kind, count in lost.items():
        context.skip(f"the shapes of {count:,} {kind} elements could not be built")
    return build_model(_tree(file, shapes), context)


def _is_built(element: Any) -> bool:
    return not any(map(element.is_a, _NOT_BUILT))


def _has_body(element: Any) -> bool:
    return any(item.RepresentationIdentifier == "Body" for item in element.Representation.Representations or ())


def _read_shapes(file: Any, elements: list[Any], context: LoadContext) -> _Shapes:
    from ifcopenshell import geom

    settings: Any = geom.settings()  # type: ignore[no-untyped-call]
    settings.set("weld-vertices", False)  # or there are no normals
    settings.set("use-material-names", True)
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    reader, shapes = ShapeReader(context), {}
    shape: Any
    for shape in geom.iterator(settings, file, threads, include=elements):
        if parts := reader.parts(shape.geometry):
            shapes[shape.id] = parts, np.reshape(shape.transformation.matrix, (4, 4)).T
    return dict(sorted(shapes.items()))  # threads finish in any order


def _tree(file: Any, shapes: _Shapes) -> list[FileNode]:
    """A node for each shape and for all that holds one: project, site, building, storey and assembly."""
    top = FileNode()
    placed: dict[int, tuple[FileNode, Array]] = {}  # each with its world matrix
    for number in shapes:
        chain: dict[int, Any] = {}
        element = file.by_id(number)
        while element is not None and element.id() not in placed and element.id() not in chain:
            chain[element.id()], element = element, _parent(element)
        parent, world_from_parent = placed.get(element.id() if element else 0, (top, np.eye(4)))
        for element in filter(_is_built, reversed(chain.values())):
            parts, world_from_local = shapes.get(element.id(), ((), world_from_parent))
            matrix = np.linalg.solve(world_from_parent, world_from_local) if parts else None
            node = FileNode(str(element.Name or "").strip() or element.is_a(), parts, matrix)
            parent.children.append(node)
            parent, world_from_parent = placed[element.id()] = node, world_from_local
    return top.children


def _parent(element: Any) -> Any:
    """The whole that it is a piece of, else the place that contains it, else what its opening is in."""
    for inverse, attribute in (
        ("Decomposes", "RelatingObject"),
        ("ContainedInStructure", "RelatingStructure"),
        ("Nests", "RelatingObject"),
        ("FillsVoids", "RelatingOpeningElement"),
        ("VoidsElements", "RelatingBuildingElement"),
    ):
        for relation in getattr(element, inverse, ()):
            if (parent := getattr(relation, attribute)) is not None:
                return parent
    return None
