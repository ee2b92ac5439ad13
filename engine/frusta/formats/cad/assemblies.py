"""From Open CASCADE's documents to a tree of nodes, in which a part is tessellated once however often it is used."""

import posixpath
import re
from typing import Any

import numpy as np
from OCP.collections import Sequence_TCollection_HAsciiString, Sequence_TDF_Label
from OCP.Quantity import Quantity_ColorRGBA
from OCP.TCollection import TCollection_AsciiString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label, TDF_Tool
from OCP.XCAFDoc import XCAFDoc_ColorGen, XCAFDoc_ColorSurf, XCAFDoc_ColorTool, XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

from frusta.errors import LoadError
from frusta.formats.building.colors import Palette, Rgba
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.tree import FileNode
from frusta.formats.cad.documents import METRES_PER_UNIT, CadDocument, open_step
from frusta.formats.cad.tessellation import as_rgba, curve_meshes, has_curves, joined, surface_meshes
from frusta.formats.context import LoadContext
from frusta.formats.sidecars import UnavailableFileError
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.base.values import Array

_STEP_SUFFIXES = (".step", ".stp", ".p21")
# What exporters and Open CASCADE call an occurrence that has no name of its own.
_NO_NAME = re.compile(r"(?i)(=>\[?[\d:]+\]?|NAUO\d*|\d+|Next assembly relationship|)")


class AssemblyReader:
    """Reads one model's documents. A `file` is a document's path from the model's folder, and "" for the model itself.

    A part or an assembly is a *product*, and each use of one an *occurrence*.
    """

    def __init__(self, context: LoadContext) -> None:
        self._context, self._palette, self._cache = context, Palette(), MaterialCache(context)
        self._documents: dict[str, CadDocument] = {}
        self._files_by_content: dict[bytes, str] = {}
        self._meshes: dict[tuple[str, str], dict[Rgba | None, Mesh]] = {}
        self._products: dict[tuple[str, str, Rgba | None, Rgba | None], FileNode] = {}
        self._open_products: set[tuple[str, str]] = set()
        self._mesher, self._has_curves = surface_meshes, False

    def read(self, document: CadDocument) -> list[FileNode]:
        """The roots of a model. Its curves are drawn only if it has no surfaces: beside those they are construction."""
        self._documents[""], self._context.applied_unit = document, document.unit
        roots = self._roots("", None, None)
        if self._has_curves and any(self._meshes.values()):
            self._context.skip("its curves were left out")
        elif self._has_curves:
            self._mesher, self._meshes, self._products = curve_meshes, {}, {}
            roots = self._roots("", None, None)
        return roots

    def _roots(self, file: str, inherited: Rgba | None, override: Rgba | None) -> list[FileNode]:
        labels = Sequence_TDF_Label()
        XCAFDoc_DocumentTool.ShapeTool_s(self._documents[file].contents.Main()).GetFreeShapes(labels)
        return self._occurrences(file, labels, inherited, override)

    def _occurrences(self, file: str, labels: Any, inherited: Rgba | None, override: Rgba | None) -> list[FileNode]:
        nodes = []
        for label in filter(XCAFDoc_ColorTool.IsVisible_s, labels):
            if not XCAFDoc_ShapeTool.GetReferredShape_s(label, target := TDF_Label()):
                nodes.append(self._product(file, label, inherited, override))
            elif XCAFDoc_ColorTool.IsVisible_s(target):
                product, name = self._product(file, target, inherited, override or _color(label)), _name(label)
                name = product.name if _NO_NAME.fullmatch(name) else name
                matrix = _matrix(label)
                nodes.append(FileNode(name, product.parts, matrix, product.children))
        return _with_loose_faces_joined([node for node in nodes if node.parts or node.children])

    def _product(self, file: str, label: Any, inherited: Rgba | None, override: Rgba | None) -> FileNode:
        """A product whose colour is `override`, else its own, else `inherited`. Faces may have their own."""
        TDF_Tool.Entry_s(label, entry := TCollection_AsciiString())
        product = file, entry.ToCString()
        if (key := (*product, inherited, override)) in self._products:
            return self._products[key]
        node, own = FileNode(_name(label)), _color(label)
        if product in self._open_products:
            raise LoadError(f"its assemblies form a cycle: {node.name!r} contains itself")
        self._open_products.add(product)
        if XCAFDoc_ShapeTool.IsAssembly_s(label):
            XCAFDoc_ShapeTool.GetComponents_s(label, components := Sequence_TDF_Label())
            node.children = self._occurrences(file, components, own or inherited, override)
        else:
            if product not in self._meshes:
                self._meshes[product] = self._mesher(label, node.name, self._context)
                self._has_curves |= has_curves(label)
            meshes = self._meshes[product]
            for color, mesh in meshes.items():
                paint = override if override and (len(meshes) == 1 or color in (None, own)) else color or inherited
                node.parts += (
                    Part(mesh, self._cache.adapt(self._palette.material(paint), mesh.topology, None, False)),
                )
            if not meshes and (other := self._referred_file(file, label)):
                node.children = self._roots(other, own or inherited, override)
                if len(node.children) == 1 and (only := node.children[0]).parent_from_local is None:
                    node.parts, node.children = only.parts, only.children
        self._open_products.remove(product)
        self._products[key] = node
        return node

    def _referred_file(self, file: str, label: Any) -> str | None:
        """Open the file that holds an empty product's shape, if it has one."""
        placeholders = Sequence_TCollection_HAsciiString()
        for child in (label.FindChild(tag + 1) for tag in range(label.NbChildren())):
            if XCAFDoc_ShapeTool.IsExternRef_s(child):
                XCAFDoc_ShapeTool.GetExternRefs_s(child, placeholders)
        names = [name for item in placeholders for name in self._documents[file].references.get(item.ToCString(), ())]
        errors = []
        for name in dict.fromkeys(names):
            path = name if "://" in name else posixpath.join(posixpath.dirname(file), name.replace("\\", "/"))
            try:
                data = self._context.read_sidecar(path, outside=_STEP_SUFFIXES)
            except UnavailableFileError as error:
                errors.append(error)
                continue
            if data not in self._files_by_content:
                try:
                    self._documents[path] = open_step(data, self._context)
                except LoadError as error:
                    raise LoadError(f"its component {name!r}: {error}") from error
                self._files_by_content[data] = path
            return self._files_by_content[data]
        if errors:
            self._context.skip(f"the component {_name(label)!r} was left out: {errors[0]}")
        return None


def _with_loose_faces_joined(nodes: list[FileNode]) -> list[FileNode]:
    """IGES often lists thousands of unnamed faces side by side, which become one node with a mesh for each colour."""
    kept, faces = [], dict[Material, list[Mesh]]()
    for node in nodes:
        unmoved = node.parent_from_local is None or np.array_equal(node.parent_from_local, np.eye(4))
        if node.name == "FACE" and unmoved and not node.children:  # Open CASCADE's name for one that has none
            for part in node.parts:
                faces.setdefault(part.material, []).append(part.mesh)
        else:
            kept.append(node)
    parts = tuple(
        Part(joined([(mesh.positions, mesh.normals, mesh.indices) for mesh in meshes], "faces"), material)
        for material, meshes in faces.items()
    )
    return [*kept, FileNode("faces", parts)] if parts else kept


def _name(label: Any) -> str:
    attribute = TDataStd_Name()
    if not label.IsAttribute(TDataStd_Name.GetID_s()) or not label.FindAttribute(TDataStd_Name.GetID_s(), attribute):
        return ""
    return str(attribute.Get().ToExtString()).strip()


def _color(label: Any) -> Rgba | None:
    color = Quantity_ColorRGBA()
    found = any(XCAFDoc_ColorTool.GetColor_s(label, kind, color) for kind in (XCAFDoc_ColorSurf, XCAFDoc_ColorGen))
    return as_rgba(color) if found else None


def _matrix(label: Any) -> Array:
    transform, matrix = XCAFDoc_ShapeTool.GetLocation_s(label).Transformation(), np.eye(4)
    matrix[:3] = [[transform.Value(row, column) for column in (1, 2, 3, 4)] for row in (1, 2, 3)]
    matrix[:3, 3] *= METRES_PER_UNIT
    return matrix
