"""COLLADA 1.4 and 1.5 (.dae), also zipped (.zae): the scene's nodes and cameras."""

import math
import posixpath
from xml.etree.ElementTree import Element

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.collada.document import ColladaDocument, number_in
from frusta.formats.collada.geometry import ColladaGeometries
from frusta.formats.context import LoadContext
from frusta.formats.parsing.archive import Archive
from frusta.formats.parsing.markup import parse_xml
from frusta.formats.parsing.numbers import floats, parse_floats
from frusta.formats.units import named_unit
from frusta.scene.base.transforms import compose
from frusta.scene.base.values import Array
from frusta.scene.camera import Camera
from frusta.scene.model import Model

_TRANSFORM_SIZES = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3, "lookat": 9}


def read_collada(data: bytes, context: LoadContext) -> Model:
    """The nodes of the file's scene."""
    cache = MaterialCache(context)
    if data.startswith(b"PK"):
        archive = Archive(data, context)
        path = _main_member(archive, context)
        data = archive.read(path)
        cache.read = lambda name: archive.read(posixpath.join(posixpath.dirname(path), name))
    root = parse_xml(data, context)
    if root.tag != "COLLADA":
        raise LoadError(f"it is not COLLADA: its outer element is <{root.tag}>")
    if (axis := root.findtext("asset/up_axis", "").strip().lower()) in ("x_up", "y_up", "z_up"):
        context.up = context.up or axis[0]
    context.unit = _unit(root.find("asset/unit"))
    if root.find("library_animations/animation") is not None:
        context.skip("its animations were left out; export it as glTF to keep them")
    # A scene may be nothing but cameras or a skeleton.
    return build_model(_NodeReader(ColladaDocument(root, cache)).roots(), context, may_be_empty=True)


def _unit(element: Element | None) -> float:
    """COLLADA's default is the metre."""
    if element is None:
        return 1.0
    metres = parse_floats(element.get("meter", "").encode())[0]
    return float(metres[0]) if len(metres) and 0 < metres[0] < math.inf else named_unit(element.get("name", "")) or 1.0


def _main_member(archive: Archive, context: LoadContext) -> str:
    if "manifest.xml" in archive:
        manifest = parse_xml(archive.read("manifest.xml"), context)
        if (path := "".join(manifest.itertext()).strip().partition("#")[0]) in archive:
            return path
    if not (paths := [name for name in archive.names if name.endswith(".dae")]):
        raise LoadError("the archive holds no .dae file")
    return min(paths, key=lambda name: name.count("/"))


class _NodeReader:
    def __init__(self, document: ColladaDocument) -> None:
        self._document, self._context = document, document.context
        self._geometries = ColladaGeometries(document)
        self._nodes: dict[Element, FileNode] = {}
        self._pending: list[Element] = []
        self._skinned: list[FileNode] = []

    def roots(self) -> list[FileNode]:
        root, scene = self._document.root, None
        if (instance := root.find("scene/instance_visual_scene")) is not None:
            scene = self._document.find(instance.get("url"), "visual_scene")
        if scene is None and (scene := root.find("library_visual_scenes/visual_scene")) is None:
            return [FileNode(_name(item), self._geometries.parts(item, Element(""))) for item in root.iter("geometry")]
        roots = [self._node(node) for node in scene.findall("node")]
        while self._pending:
            self._fill(self._pending.pop())
        return roots + self._skinned

    def _node(self, element: Element) -> FileNode:
        if element not in self._nodes:
            self._nodes[element] = FileNode(_name(element))
            self._pending.append(element)
        return self._nodes[element]

    def _fill(self, element: Element) -> None:
        node, matrix = self._nodes[element], np.eye(4)
        for child in element:
            if child.tag in _TRANSFORM_SIZES:
                matrix = matrix @ _transform(child)
            elif child.tag == "node":
                node.children.append(self._node(child))
            elif child.tag == "skew":
                self._context.skip(f"the skew of node {node.name!r} was left out")
            elif child.tag == "instance_light":
                self._context.skip("its lights, which have no physical units, were left out")
            elif child.tag.startswith("instance_"):
                kind = child.tag.removeprefix("instance_")
                if (target := self._document.follow(child.get("url"), kind)) is None:
                    continue
                if kind == "node":
                    node.children.append(self._node(target))
                elif kind == "geometry":
                    node.parts += self._geometries.parts(target, child)
                elif kind == "controller":
                    self._add_controlled(node, target, child)
                elif kind == "camera":
                    node.cameras += self._cameras(target, node.name)
        node.parent_from_local = matrix

    def _add_controlled(self, node: FileNode, controller: Element, instance: Element) -> None:
        """A skinned mesh in its bind pose, which is given in the scene's space, or a morphed one in its base shape."""
        target: Element | None = controller
        bind_shape = None
        for _ in range(8):
            if target is None or target.tag == "geometry":
                break
            deformer = next((child for child in target if child.tag in ("skin", "morph")), Element("controller"))
            self._context.skip(f"the {deformer.tag} of {node.name!r} was left out: its mesh is drawn undeformed")
            if deformer.tag == "skin":
                values = floats(deformer.findtext("bind_shape_matrix"), "a bind shape")
                bind_shape = values.reshape(4, 4) if len(values) == 16 else np.eye(4)
            source = deformer.get("source")
            if (target := self._document.find(source, "geometry")) is None:
                target = self._document.follow(source, "controller")
        else:
            raise LoadError(f"the controllers of {node.name!r} form a cycle")
        if target is not None and bind_shape is not None:
            self._skinned.append(FileNode(_name(controller), self._geometries.parts(target, instance), bind_shape))
        elif target is not None:
            node.parts += self._geometries.parts(target, instance)

    def _cameras(self, camera: Element, name: str) -> list[Camera]:
        lens = next(iter(camera.findall("optics/technique_common/*")), Element(""))
        aspect = number_in(lens, "aspect_ratio") or 1.0
        near, far = number_in(lens, "znear") or None, number_in(lens, "zfar") or None
        try:
            if lens.tag == "orthographic":
                height = 2 * (number_in(lens, "ymag") or (number_in(lens, "xmag") or 0) / aspect)
                return [Camera.from_pose(np.eye(4), ortho_height=height, near=near, far=far, name=name)]
            half_width = math.tan(math.radians(number_in(lens, "xfov") or 45) / 2)
            fov_y = number_in(lens, "yfov") or 2 * math.degrees(math.atan(half_width / aspect))
            return [Camera.from_pose(np.eye(4), fov_y=fov_y, near=near, far=far, name=name)]
        except ValueError as error:
            self._context.skip(f"the camera {name!r} was left out: {error}")
            return []


def _name(element: Element) -> str:
    return element.get("name") or element.get("id") or ""


def _transform(element: Element) -> Array:
    values, size = floats(element.text, f"a <{element.tag}>"), _TRANSFORM_SIZES[element.tag]
    matrix = np.eye(4)
    if not len(values):
        return matrix
    if len(values) != size:
        raise LoadError(f"a <{element.tag}> has {len(values)} numbers, not {size}")
    if element.tag == "matrix":
        matrix[:3] = values.reshape(4, 4)[:3]
    elif element.tag == "translate":
        matrix[:3, 3] = values
    elif element.tag == "scale":
        matrix[:3, :3] = np.diag(values)
    elif element.tag == "rotate" and values[:3].any():
        half = np.radians(values[3]) / 2
        matrix = compose((0, 0, 0), (*values[:3] / np.linalg.norm(values[:3]) * np.sin(half), np.cos(half)), (1, 1, 1))
    elif element.tag == "lookat":
        eye, target, up = values.reshape(3, 3)
        right = np.cross(up, eye - target)
        axes = np.stack([right, np.cross(eye - target, right), eye - target], axis=1)
        matrix[:3] = np.column_stack([axes / np.linalg.norm(axes, axis=0) if right.any() else np.eye(3), eye])
    return matrix
