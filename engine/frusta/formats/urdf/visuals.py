"""Nodes for the shapes of URDF's links: primitives and mesh files, with their materials."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import PLAIN_COLOR, PLAIN_ROUGHNESS, MaterialCache, color_factor, fraction
from frusta.formats.building.tree import FileNode
from frusta.formats.context import LoadContext
from frusta.formats.load import load_referred
from frusta.formats.sidecars import IMAGE_SUFFIXES, UnavailableFileError
from frusta.formats.table import MODEL_SUFFIXES
from frusta.formats.urdf.elements import numbers, parent_from_origin
from frusta.formats.urdf.packages import local_reference
from frusta.formats.urdf.primitives import PRIMITIVES, primitive_mesh, primitive_size
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.base.transforms import compose
from frusta.scene.base.values import Array
from frusta.scene.model import Model

#: One part of a shape, whether URDF's material replaces its own, and its shape-from-mesh matrix.
_Piece = tuple[Part, bool, Array]


class VisualReader:
    """Reads one robot's <visual> elements. Each file, shape and material is made once."""

    def __init__(self, robot: Element, context: LoadContext) -> None:
        self._context, self._cache = context, MaterialCache(context)
        self._files: dict[Path, list[_Piece]] = {}
        self._primitives: dict[tuple[str, tuple[float, ...]], Mesh] = {}
        self._materials: dict[tuple[object, ...], Material] = {}
        # A material that a link defines can be named by the others too.
        defined = [*robot.findall("material"), *robot.findall("link/visual/material")]
        self._named = {item.get("name", ""): item for item in reversed(defined) if _defines(item)}

    def read(self, visual: Element, name: str) -> list[FileNode]:
        """A node for each placement of parts in a visual, in its link's space."""
        if (shape := visual.find("geometry/*")) is None:
            return []
        link_from_shape, pieces = parent_from_origin(visual), []
        if shape.tag == "mesh":
            uniform = len(shape.get("scale", "").split()) == 1
            scale = numbers(shape, "scale", 1) * 3 if uniform else numbers(shape, "scale", (1, 1, 1))
            link_from_shape, pieces = link_from_shape * (*scale, 1), self._file(shape.get("filename", ""))
        elif shape.tag in PRIMITIVES:
            pieces = self._primitive(shape.tag, primitive_size(shape))
        else:
            self._context.skip(f"its <{shape.tag}> shapes were left out")
        material, nodes = self._material(visual.find("material")), dict[bytes, FileNode]()
        for part, paintable, shape_from_mesh in pieces:
            if material and paintable:
                part = Part(part.mesh, self._cache.adapt(material, part.mesh.topology, None, part.mesh.uvs is not None))
            node = FileNode(visual.get("name") or name, (), link_from_shape @ shape_from_mesh)
            nodes.setdefault(shape_from_mesh.tobytes(), node).parts += (part,)
        return list(nodes.values())

    def _primitive(self, kind: str, size: tuple[float, ...]) -> list[_Piece]:
        if not (max(size) if kind == "box" else size[0]):  # a placeholder
            return []
        if (kind, size) not in self._primitives:
            self._primitives[kind, size] = mesh = primitive_mesh(kind, size)
            self._context.reserve(64 * len(mesh.positions), "its primitive shapes")
        return [(Part(self._primitives[kind, size], self._cache.adapt(None, "triangles", None, True)), True, np.eye(4))]

    def _file(self, reference: str) -> list[_Piece]:
        context = self._context
        path = local_reference(reference, context.sidecars, MODEL_SUFFIXES)
        try:
            found = context.sidecars.find(path, outside=MODEL_SUFFIXES)
            if found not in self._files:
                self._files[found] = _pieces(load_referred(found, context))
        except UnavailableFileError as error:
            hint = "; ROS_PACKAGE_PATH can name the folder that holds its package" * reference.startswith("package:")
            context.skip(f"a mesh was left out: {str(error).replace(repr(path), repr(reference))}{hint}")
            return []
        except LoadError as error:
            raise LoadError(f"its mesh {reference!r}: {error}") from error
        return self._files[found]

    def _material(self, element: Element | None) -> Material | None:
        if element is None:
            return None
        name = element.get("name", "")
        if not _defines(element):
            if not name or name not in self._named:
                if name:
                    self._context.skip(f"the material {name!r} is not defined")
                return None
            element = self._named[name]
        color, image = element.find("color[@rgba]"), element.find("texture[@filename]")
        opaque = color is not None and len(color.get("rgba", "").split()) == 3
        rgba = (*numbers(color, "rgba", 3), 1) if opaque else numbers(color, "rgba", (1, 1, 1, 1))
        reference = "" if image is None else image.get("filename", "")
        if (key := (name, rgba, reference)) not in self._materials:
            path = local_reference(reference, self._context.sidecars, IMAGE_SUFFIXES)
            texture, opacity = self._cache.texture(path) if reference else None, fraction(rgba[3])
            self._materials[key] = Material(
                (*color_factor(np.array(rgba)), opacity),
                roughness=PLAIN_ROUGHNESS,
                base_color_texture=texture,
                alpha_mode=self._cache.alpha_mode(opacity, texture),
                double_sided=True,
                name=name,
            )
        return self._materials[key]


def _defines(material: Element) -> bool:
    return material.find("color[@rgba]") is not None or material.find("texture[@filename]") is not None


def _pieces(model: Model) -> list[_Piece]:
    """A mesh file's parts, in metres but not turned upright, as ROS has them."""
    parts, columns = model._template(keep_instancing=False).flattened
    # Exporters give every OBJ file a material, so one plain colour says no more than none.
    filler = model.source_format == "obj" and len(model.materials) == 1 and not model.textures
    return [
        (part, part.mesh.colors is None and (filler or np.allclose(part.material.base_color[:3], PLAIN_COLOR)), matrix)
        for part, matrix in zip(parts, compose(*columns), strict=True)
    ]
