"""FBX's meshes and lines, with their skins and blend shapes."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from frusta.formats.building.materials import color_factor
from frusta.formats.building.parts import (
    Deformation,
    Indexed,
    digest_of,
    group_rows,
    linear_colors,
    make_part,
    merge_equal_rows,
)
from frusta.formats.building.polygons import segments, triangulate
from frusta.formats.building.rigs import RigNode, inbetween_weights, sparse_morph, strongest_joints
from frusta.formats.context import LoadContext
from frusta.formats.fbx.library import array_of, matrix_of
from frusta.formats.fbx.materials import FbxMaterials
from frusta.scene.assets.material import Material
from frusta.scene.assets.parts import Part
from frusta.scene.assets.vertices import MorphTarget
from frusta.scene.base.values import Array
from frusta.scene.storage.pools import rows_of_ranges


class BlendChannel(NamedTuple):
    """One slider: its element, its amount at rest, and the amounts at which each of its shapes is whole."""

    id: int
    rest: float
    stops: list[float]


class _MeshData(NamedTuple):
    """What the nodes that share a mesh have in common. `triangles` are corners, by the slot of their material."""

    #: The same for meshes that are equal. Older files and many exporters write every copy out.
    key: Hashable
    attributes: dict[str, Indexed]
    triangles: dict[int, Array]
    deformation: Deformation | None
    clusters: list[Any]
    channels: list[BlendChannel]


def blend_weights(channels: Sequence[BlendChannel], amounts: Mapping[int, Array], count: int) -> Array:
    """(count, targets) morph weights. Channels without `amounts` are at rest."""
    return np.hstack([inbetween_weights(amounts.get(c.id, np.full(count, c.rest)), c.stops) for c in channels])


class FbxMeshes:
    """Gives nodes their parts. Nodes that share a mesh share its Mesh objects, whatever their materials."""

    def __init__(self, ufbx: Any, scene: Any, nodes: Sequence[RigNode], context: LoadContext) -> None:
        self._ufbx, self._nodes, self._context = ufbx, nodes, context
        self._materials = FbxMaterials(ufbx, scene, context)
        self._data: dict[int, _MeshData] = {}
        self._parts: dict[Hashable, tuple[Part, ...]] = {}
        #: The blend channels of each node that has any.
        self.blends: dict[RigNode, list[BlendChannel]] = {}

    def attach(self, source: Any, node: RigNode) -> None:
        if isinstance(source.attrib, self._ufbx.LineCurve):
            node.parts = self._lines(source.attrib, node.name)
        if (mesh := source.mesh) is None:
            return
        if mesh.typed_id not in self._data:
            self._data[mesh.typed_id] = self._read(mesh)
        owner = source
        while owner.is_geometry_transform_helper or owner.is_scale_helper:
            owner = owner.parent
        data, materials = self._data[mesh.typed_id], list(owner.materials) or list(source.materials)
        for slot in data.triangles:
            material = materials[slot if slot < len(materials) else 0] if materials else None
            node.parts += self._part(mesh, slot, material, mesh.name or node.name)
        if data.clusters:  # The node itself is one more joint, for the vertices that follow no other.
            node.joints = [*(self._nodes[cluster.bone_node.typed_id] for cluster in data.clusters), node]
            node.inverse_bind = np.array([*(matrix_of(item.geometry_to_bone) for item in data.clusters), np.eye(4)])
        if data.channels and node.parts:
            self.blends[node], node.morph_weights = data.channels, blend_weights(data.channels, {}, 1)[0]

    def _part(self, mesh: Any, slot: int, source: Any, name: str) -> tuple[Part, ...]:
        data, cache = self._data[mesh.typed_id], self._materials.cache
        material, uv_names = self._materials.material(source)
        sets = [uv_set.name for uv_set in mesh.uv_sets]
        uv_sets = tuple(sets.index(name) if name in sets else 0 for name in uv_names or ("",))
        colors = data.attributes.get("colors")
        # As in the other formats, a colour map replaces vertex colours, and white ones are a filler.
        colored = colors is not None and not (material and (material.base_color_texture or (colors.values == 1).all()))
        if (key := (data.key, slot, uv_sets, colored)) not in self._parts:
            wanted = {"positions": "positions", "normals": "normals", "colors": "colors" if colored else ""}
            wanted.update(zip(("uvs", "uvs1"), (f"uvs {index}" for index in uv_sets), strict=False))
            given: dict[str, Any] = {
                target: Indexed(item.values, item.rows[data.triangles[slot]])
                for target, name in wanted.items()
                if (item := data.attributes.get(name))
            }
            self._parts[key] = make_part(cache, **given, name=name, deformation=data.deformation)
        if (key, material) not in self._parts:
            self._parts[key, material] = tuple(
                Part(part.mesh, cache.adapt(material, "triangles", part.mesh.colors, part.mesh.uvs is not None))
                for part in self._parts[key]
            )
        return self._parts[key, material]

    def _read(self, mesh: Any) -> _MeshData:
        points, corners = array_of(mesh.vertices, 3), array_of(mesh.vertex_indices, 0, np.int64)
        attributes = {"positions": Indexed(points, corners)}
        layers = {"normals": (mesh.vertex_normal, 3), "colors": (mesh.vertex_color, 4)}
        layers.update({f"uvs {index}": (item.vertex_uv, 2) for index, item in enumerate(mesh.uv_sets)})
        for name, (layer, width) in layers.items():
            if layer.exists and len(layer.values):
                values, rows = array_of(layer.values, width, np.float32), array_of(layer.indices, 0, np.int64)
                values, rows = merge_equal_rows(Indexed(values, rows.clip(0, len(values) - 1)))
                attributes[name] = Indexed(linear_colors(values) if name == "colors" else values, rows)

        starts, sizes = array_of(mesh.faces, 2, np.int64).T
        rows = rows_of_ranges(starts, sizes)
        triangles, face = triangulate(points, corners[rows], sizes, self._context)
        slots = array_of(mesh.face_material, 0, np.int64) if len(mesh.face_material) else np.zeros(len(sizes), np.int64)
        by_slot = {slot: rows[triangles[chosen]] for slot, chosen in group_rows(slots[face])}

        skins = [[item for item in skin.clusters if item.bone_node is not None] for skin in mesh.skin_deformers]
        clusters = next(filter(None, skins), [])
        if len(skins) > 1:
            self._context.skip(f"only one of the skins of {mesh.name!r} is used")
        joints, weights = self._skin(clusters, len(points)) if clusters else (None, None)
        channels, morphs = self._morphs(mesh, len(points))
        deformation = Deformation(joints, weights, morphs) if clusters or morphs else None
        arrays = [*by_slot.values(), *(array for item in attributes.values() for array in item)]
        key = mesh.typed_id if deformation else (digest_of(arrays), *by_slot, *attributes)
        return _MeshData(key, attributes, by_slot, deformation, clusters, channels)

    def _skin(self, clusters: list[Any], count: int) -> tuple[Array, Array]:
        vertices = [array_of(cluster.vertices, 0, np.int64) for cluster in clusters]
        joints = np.repeat(np.arange(len(clusters)), [len(rows) for rows in vertices])
        weights = np.concatenate([array_of(cluster.weights) for cluster in clusters])
        return strongest_joints(np.concatenate(vertices), joints, weights, count, len(clusters))

    def _morphs(self, mesh: Any, count: int) -> tuple[list[BlendChannel], list[MorphTarget]]:
        channels, morphs = [], []
        for channel in (channel for deformer in mesh.blend_deformers for channel in deformer.channels):
            keyframes = list(channel.keyframes)
            if keyframes:
                channels.append(BlendChannel(channel.element_id, channel.weight, [k.target_weight for k in keyframes]))
            for keyframe in keyframes:
                rows = array_of((shape := keyframe.shape).offset_vertices, 0, np.int64)
                offsets = array_of(shape.position_offsets, 3), array_of(shape.normal_offsets, 3)
                name = channel.name if keyframe is keyframes[-1] else f"{channel.name} at {keyframe.target_weight:g}"
                morphs.append(sparse_morph(name, count, rows, offsets, self._context))
        return channels, morphs

    def _lines(self, curve: Any, name: str) -> tuple[Part, ...]:
        if (key := ("lines", curve.typed_id)) not in self._parts:
            starts, sizes = np.array([(s.index_begin, s.num_indices) for s in curve.segments], int).reshape(-1, 2).T
            rows = array_of(curve.point_indices, 0, np.int64)[rows_of_ranges(starts, sizes)][segments(sizes)[0]]
            positions, material = (
                Indexed(array_of(curve.control_points, 3), rows),
                Material(color_factor(np.array(curve.color))),
            )
            self._parts[key] = make_part(
                self._materials.cache, positions, topology="lines", material=material, name=name
            )
        return self._parts[key]
