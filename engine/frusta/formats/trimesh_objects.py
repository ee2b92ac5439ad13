"""trimesh's meshes, point clouds, paths, voxel grids and scenes."""

from typing import Any

import numpy as np

from frusta.formats.building.materials import MaterialCache, color_factor, fraction, phong_roughness
from frusta.formats.building.parts import Indexed, group_rows, linear_colors, make_part
from frusta.formats.building.polygons import segments
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.images import to_rgba
from frusta.scene.assets.material import Material
from frusta.scene.assets.parts import Part
from frusta.scene.assets.texture import Texture
from frusta.scene.model import Model

_MAPS = {
    "base_color_texture": "baseColorTexture",
    "metallic_roughness_texture": "metallicRoughnessTexture",
    "normal_texture": "normalTexture",
    "occlusion_texture": "occlusionTexture",
    "emissive_texture": "emissiveTexture",
}


def read_trimesh(source: Any, context: LoadContext) -> Model:
    """One node for a geometry; for a scene, the nodes under its base frame."""
    return build_model(_roots(source, context), context)


def _roots(source: Any, context: LoadContext) -> list[FileNode]:
    import trimesh

    converter = _Converter(context)
    if not isinstance(source, trimesh.Scene):
        name = str(getattr(source, "metadata", {}).get("name") or "")
        return [FileNode(name, converter.parts(source, name))]
    forest, base = source.graph.transforms, source.graph.base_frame
    geometries = {name: converter.parts(geometry, str(name)) for name, geometry in source.geometry.items()}
    nodes = {
        node: FileNode(str(node), geometries.get(data.get("geometry"), ())) for node, data in forest.node_data.items()
    }
    for child, parent in forest.parents.items():
        nodes[child].parent_from_local = forest.edge_data[parent, child].get("matrix")
        nodes[parent].children.append(nodes[child])
    if source.has_camera:  # trimesh makes one up on demand
        for node in nodes.values():
            node.children = [child for child in node.children if child is not nodes.get(source.camera.name)]
    top = nodes.get(base, FileNode())
    return [top] if top.parts else top.children


class _Converter:
    def __init__(self, context: LoadContext) -> None:
        self._cache = MaterialCache(context)
        # By identity. The sources are kept, so that no id is used twice.
        self._materials: dict[int, tuple[Any, Material]] = {}
        self._textures: dict[int, tuple[Any, Texture]] = {}

    def parts(self, source: Any, name: str) -> tuple[Part, ...]:
        import trimesh

        if hasattr(source, "as_boxes"):  # a voxel grid
            source = source.as_boxes()
        if isinstance(source, trimesh.Trimesh):
            return self._mesh(source, name)
        if isinstance(source, trimesh.PointCloud):
            rows = np.arange(len(source.vertices))
            colors = np.asarray(source.colors)
            tint = Indexed(linear_colors(colors), rows) if len(rows) and len(colors) == len(rows) else None
            positions = Indexed(np.asarray(source.vertices), rows)
            return make_part(self._cache, positions, topology="points", colors=tint, name=name)
        if hasattr(source, "entities") and hasattr(source, "vertices"):
            return self._path(source, name)
        raise TypeError(f"a trimesh {type(source).__name__} is not geometry; pass a mesh, point cloud, path or scene")

    def _mesh(self, mesh: Any, name: str) -> tuple[Part, ...]:
        positions, faces, visual = np.asarray(mesh.vertices), np.asarray(mesh.faces), mesh.visual
        if not len(faces):
            return make_part(self._cache, Indexed(positions, np.arange(len(positions))), topology="points", name=name)
        normals = _given_normals(mesh)
        kind, uvs = getattr(visual, "kind", None), getattr(visual, "uv", None)
        if kind in ("vertex", "face"):
            colors = getattr(visual, f"{kind}_colors")
        else:
            colors = getattr(visual, "vertex_attributes", {}).get("color")
        colors = None if colors is None else linear_colors(np.asarray(colors))
        materials: list[Any] = [getattr(visual, "material", None)]
        numbers = np.zeros(len(faces), np.int64)
        if hasattr(materials[0], "materials"):
            materials = materials[0].materials or [None]
            numbers = numbers if visual.face_materials is None else np.asarray(visual.face_materials)
        parts: tuple[Part, ...] = ()
        for number, chosen in group_rows(numbers):
            rows = faces[chosen]
            parts += make_part(
                self._cache,
                Indexed(positions, rows),
                material=self._material(materials[number]) if 0 <= number < len(materials) else None,
                normals=None if normals is None else Indexed(np.asarray(normals), rows),
                uvs=Indexed(np.asarray(uvs), rows) if uvs is not None and len(uvs) == len(positions) else None,
                colors=None if colors is None else Indexed(colors, np.repeat(chosen, 3) if kind == "face" else rows),
                name=name,
            )
        return parts

    def _path(self, path: Any, name: str) -> tuple[Part, ...]:
        curves = [np.asarray(entity.discrete(path.vertices)) for entity in path.entities]
        if not (drawn := [index for index, curve in enumerate(curves) if len(curve)]):
            return ()
        points = np.concatenate([curves[index] for index in drawn])
        corners, curve = segments(np.array([len(curves[index]) for index in drawn]))
        colors = path.colors
        tint = None if colors is None else Indexed(linear_colors(np.asarray(colors)[drawn]), np.repeat(curve, 2))
        positions = Indexed(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), corners)
        return make_part(self._cache, positions, topology="lines", colors=tint, name=name)

    def _material(self, source: Any) -> Material | None:
        if source is None:
            return None
        if id(source) not in self._materials:
            material = self._physical(source) if hasattr(source, "baseColorFactor") else self._phong(source)
            material.name = str(source.name or "")
            self._materials[id(source)] = source, material
        return self._materials[id(source)][1]

    def _physical(self, source: Any) -> Material:
        """trimesh keeps glTF's linear colour factor as bytes, and None for glTF's defaults."""
        settings: dict[str, Any] = {slot: self._texture(getattr(source, name)) for slot, name in _MAPS.items()}
        if source.baseColorFactor is not None:
            settings["base_color"] = tuple(np.asarray(source.baseColorFactor) / 255)
        if source.emissiveFactor is not None:
            settings["emissive"] = tuple(np.asarray(source.emissiveFactor, np.float64))
        if source.alphaCutoff is not None:
            settings["alpha_cutoff"] = source.alphaCutoff
        return Material(
            metallic=fraction(1.0 if source.metallicFactor is None else source.metallicFactor),
            roughness=fraction(1.0 if source.roughnessFactor is None else source.roughnessFactor),
            double_sided=bool(source.doubleSided),
            alpha_mode=(source.alphaMode or "opaque").lower(),
            **settings,
        )

    def _phong(self, source: Any) -> Material:
        texture, diffuse = self._texture(source.image), np.asarray(source.diffuse) / 255
        opacity = fraction(float(diffuse[3])) or 1.0
        return Material(
            (*(color_factor(diffuse) if texture is None else (1.0, 1.0, 1.0)), opacity),
            roughness=phong_roughness(source.glossiness, None),
            double_sided=True,
            alpha_mode=self._cache.alpha_mode(opacity, texture),
            base_color_texture=texture,
        )

    def _texture(self, image: Any) -> Texture | None:
        if image is None:
            return None
        if id(image) not in self._textures:
            try:
                texture = Texture(to_rgba(image) if hasattr(image, "getbands") else image)
            except OSError as error:  # Pillow decodes on first use
                self._cache.context.skip(f"a texture was left out: {error}")
                return None
            self._textures[id(image)] = image, texture
        return self._textures[id(image)][1]


def _given_normals(mesh: Any) -> Any:
    """Return the vertex normals that a mesh already has, or None.

    The public property would make missing ones, smoothed over every crease, so this reads trimesh's private cache.
    Should that change, normals are computed as for any mesh without them.
    """
    try:
        return mesh._cache["vertex_normals"]
    except (AttributeError, KeyError, TypeError):
        return None
