"""From the bytes of a .gltf or .glb file to a Model."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.gltf.accessors import Accessors
from frusta.formats.gltf.animations import read_clips
from frusta.formats.gltf.attachments import read_camera, read_instances, read_light, read_skin
from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import JsonObject, as_name
from frusta.formats.gltf.meshes import MeshParts, MeshReader, read_variant_names, read_weights
from frusta.formats.gltf.nodes import NodeTree, read_transforms, read_tree
from frusta.formats.gltf.pointers import PointerOwners
from frusta.scene.assets.material import Material
from frusta.scene.assets.parts import InstanceArrays, Skin
from frusta.scene.model import Model


def read_gltf(data: bytes, context: LoadContext) -> Model:
    """Read one scene of the file, and only the meshes, materials and images that it uses."""
    try:
        return _SceneReader(GltfDocument(data, context), context.scene).read()
    except RecursionError as error:
        raise LoadError("its JSON is nested too deeply") from error


class _SceneReader:
    """Builds the Model of one scene. A "node" is an index in the file and a "row" one in the model; see `_row`."""

    def __init__(self, document: GltfDocument, scene: int | str | None) -> None:
        self._document = document
        self._buffers = Buffers(document)
        self._accessors = Accessors(document, self._buffers)
        self._tree: NodeTree = read_tree(document, scene)
        self._shown: list[int] = np.flatnonzero(self._tree.shown).tolist()
        self._skin_of: dict[int, int] = {}
        self._skins: dict[int, Skin] = {}
        for node in self._tree.having("skin", self._shown):
            with document.optional("a skin"):
                index = document.index(self._tree.entry(node), "skin", "skins")
                self._skins[index] = self._skins.get(index) or read_skin(document, self._accessors, index)
                self._skin_of[node] = index

        # Joints may lie outside the scene; they come along, without whatever they carry.
        kept = self._tree.with_ancestors([joint for skin in self._skins.values() for joint in skin.joints.tolist()])
        self._kept: list[int] = np.flatnonzero(kept).tolist()
        self._row: NDArray[np.int32] = np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)

    def read(self) -> Model:
        document, tree = self._document, self._tree
        positions, rotations, scales, shears = read_transforms(tree, self._kept)
        variants = read_variant_names(document)
        meshes, materials = self._meshes(variants)
        morph_weights = self._morph_weights(meshes)
        parents = tree.parents[self._kept]
        cameras, lights = [], []
        for node in tree.having("camera", self._shown):
            with document.optional("a camera"):
                if camera := read_camera(document, tree.entry(node)):
                    cameras.append((tree.entry(node).integer("camera"), int(self._row[node]), camera))
        for node, reference in self._extensions("KHR_lights_punctual"):
            with document.optional("a light"):
                lights.append((reference.integer("light"), int(self._row[node]), read_light(document, reference)))
        owners = PointerOwners(materials, lights, cameras)
        return Model(
            names=[as_name(tree.nodes[node].get("name")) for node in self._kept],
            parents=np.where(parents < 0, -1, self._row[parents]),
            positions=positions,
            rotations=rotations,
            scales=scales,
            shears=shears,
            parts=[meshes[node].parts if node in meshes else () for node in self._kept],
            skins=self._bound_skins(meshes),
            morph_weights=morph_weights,
            instancing=self._instancing(meshes),
            clips=read_clips(document, self._accessors, self._row, tree.copies, morph_weights, owners),
            cameras=[(row, camera) for _, row, camera in cameras],
            lights=[(row, light) for _, row, light in lights],
            hidden=[
                int(self._row[node])
                for node, extension in self._extensions("KHR_node_visibility")
                if "visible" in extension and not extension.flag("visible")
            ],
            variants=variants,
            unit=1.0,
            source_format="glb" if document.is_binary else "gltf",
            scenes=[entry.name for entry in document.root.children("scenes")],
        )

    def _extensions(self, name: str) -> Iterator[tuple[int, JsonObject]]:
        for node in self._tree.having("extensions", self._shown):
            if extension := self._document.entry("nodes", node).extension(name):
                yield node, extension

    def _mesh_indices(self) -> dict[int, int]:
        """The mesh of each shown node that has one."""
        count, nodes, found = self._document.count("meshes"), self._tree.nodes, {}
        for node in self._shown:
            if type(index := nodes[node].get("mesh")) is int and 0 <= index < count:
                found[node] = index
            elif index is not None and "mesh" in (entry := self._tree.entry(node)):
                found[node] = self._document.index(entry, "mesh", "meshes")
        return found

    def _meshes(self, variants: list[str]) -> tuple[dict[int, MeshParts], dict[int | None, Material]]:
        mesh_of = self._mesh_indices()
        # Some exporters repeat a mesh for each node that draws it.
        distinct: dict[str, int] = {}
        same_as = {}
        for index in sorted(set(mesh_of.values())):
            values = self._document.entry("meshes", index).values
            same_as[index] = distinct.setdefault(repr((values.get("primitives"), values.get("weights"))), index)
        reader = MeshReader(self._document, self._buffers, self._accessors, list(distinct.values()), variants)
        meshes = {index: reader.read(index) for index in distinct.values()}
        return {node: meshes[same_as[index]] for node, index in mesh_of.items()}, reader.materials

    def _morph_weights(self, meshes: dict[int, MeshParts]) -> dict[int, tuple[float, ...]]:
        self._document.context.reserve(8 * sum(len(mesh.weights) for mesh in meshes.values()), "the morph weights")
        return {
            int(self._row[node]): read_weights(self._tree.entry(node), mesh.weights)
            for node, mesh in meshes.items()
            if mesh.weights
        }

    def _bound_skins(self, meshes: dict[int, MeshParts]) -> dict[int, Skin]:
        skins = {index: Skin(self._row[skin.joints], skin.inverse_bind) for index, skin in self._skins.items()}
        bound = {}
        for node, index in self._skin_of.items():
            needed = meshes[node].joint_count if node in meshes else 0
            if needed > len(skins[index].joints):
                self._document.warn(
                    f"a skin was left out: the mesh of nodes[{node}] uses joint {needed - 1}, which is out of range: "
                    f"skins[{index}] has {len(skins[index].joints)}"
                )
            elif needed:
                bound[int(self._row[node])] = skins[index]
        return bound

    def _instancing(self, meshes: dict[int, MeshParts]) -> dict[int, InstanceArrays]:
        instancing = {}
        drawn = sum(len(mesh.parts) for mesh in meshes.values())
        for node, extension in self._extensions("EXT_mesh_gpu_instancing"):
            if node in meshes and (arrays := read_instances(self._document, self._accessors, extension)):
                instancing[int(self._row[node])] = arrays
                drawn += len(meshes[node].parts) * (len(arrays.positions) - 1)
        self._document.context.check("instances", drawn, "the number of parts that it draws")
        return instancing
