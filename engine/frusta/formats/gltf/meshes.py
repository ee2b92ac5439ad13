"""glTF meshes as tuples of Parts."""

import math
import re
from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from frusta.formats.gltf.accessors import Accessors
from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import InvalidValueError, JsonObject, as_name
from frusta.formats.gltf.materials import GltfMaterial, Turn, read_materials
from frusta.formats.gltf.primitives import PrimitiveArrays, PrimitiveReader, mend_attribute_names
from frusta.formats.gltf.splats import SPLATTING, read_splats
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.assets.tangents import generate_tangents, morph_tangents
from frusta.scene.assets.vertices import MorphTarget
from frusta.scene.base.values import Array

_TURNING_MAP = re.compile(r"([nN]ormal|anisotropy)Texture/extensions/KHR_texture_transform/rotation")


@dataclass(frozen=True)
class MeshParts:
    """What one glTF mesh draws, how many joints it needs, and its default morph weights."""

    parts: tuple[Part, ...]
    joint_count: int
    weights: tuple[float, ...]


def read_variant_names(document: GltfDocument) -> list[str]:
    """The names of KHR_materials_variants, made distinct, since a variant is chosen by name."""
    extension = document.root.extension("KHR_materials_variants")
    names: dict[str, None] = {}
    for index, variant in enumerate(extension.children("variants") if extension else []):
        name = variant.name or f"variant {index}"
        while name in names:
            name = f"{name} ({index})"
        names[name] = None
    return list(names)


class MeshReader:
    """Reads the meshes `used`, with their materials. Primitives with the same geometry share one Mesh."""

    def __init__(
        self, document: GltfDocument, buffers: Buffers, accessors: Accessors, used: list[int], variants: list[str]
    ) -> None:
        self._document = document
        self._buffers = buffers
        self._accessors = accessors
        self._variants = variants
        self._primitives = {index: document.entry("meshes", index).children("primitives") for index in used}
        self._meshes: dict[Hashable, tuple[Mesh | None, int]] = {}

        primitives = [primitive for group in self._primitives.values() for primitive in group]
        for primitive in primitives:
            mend_attribute_names(primitive.child("attributes"))
        uses = {(repr(item.child("attributes").get("POSITION")), repr(item.get("indices"))) for item in primitives}
        self._index_lists = Counter(position for position, _ in uses)
        materials = {index for primitive in primitives for index in self._materials_of(primitive).values()}
        self._materials = read_materials(document, buffers, materials)
        pointed = "KHR_animation_pointer" in document.root.array("extensionsUsed")
        self._turning_maps = pointed and bool(_TURNING_MAP.search(repr(document.root.get("animations"))))

    @property
    def materials(self) -> dict[int | None, Material]:
        """The materials of the meshes, by their index in the file."""
        return {index: item.material for index, item in self._materials.items()}

    def read(self, index: int) -> MeshParts:
        owner, primitives = self._document.entry("meshes", index), self._primitives[index]
        target_count = max((len(primitive.array("targets")) for primitive in primitives), default=0)
        parts, joint_count = [], 0
        for primitive in primitives:
            materials = {name: self._materials[material] for name, material in self._materials_of(primitive).items()}
            mesh, joints = self._mesh(owner, primitive, list(materials.values()), target_count)
            if mesh is not None:
                default = materials.pop(None).material
                parts.append(Part(mesh, default, {str(name): item.material for name, item in materials.items()}))
                joint_count = max(joint_count, joints)
        if not any(part.mesh.morphs for part in parts):
            target_count = 0
        return MeshParts(tuple(parts), joint_count, read_weights(owner, (0.0,) * target_count))

    def _materials_of(self, primitive: JsonObject) -> dict[str | None, int | None]:
        """The material's index by variant, with the primitive's own first, under None."""
        materials: dict[str | None, int | None] = {None: None}
        if "material" in primitive:
            with self._document.optional("a material"):
                materials[None] = self._document.index(primitive, "material", "materials")
        if extension := primitive.extension("KHR_materials_variants"):
            for mapping in extension.children("mappings"):
                with self._document.optional("a variant's material"):
                    for variant in mapping.indices("variants", len(self._variants), "variants"):
                        materials[self._variants[variant]] = self._document.index(mapping, "material", "materials")
        return materials

    def _mesh(
        self, owner: JsonObject, primitive: JsonObject, materials: list[GltfMaterial], targets: int
    ) -> tuple[Mesh | None, int]:
        context, attributes = self._document.context, primitive.child("attributes")
        if "POSITION" not in attributes:
            context.skip(f"{primitive.place} has no positions")
            return None, 0
        if primitive.extension(SPLATTING):
            if (same := repr(primitive.values)) not in self._meshes:
                self._meshes[same] = read_splats(primitive, owner.name, self._buffers, self._accessors, context), 0
            return self._meshes[same]
        uv_sets = materials[0].uv_sets
        if any(item.uv_sets != uv_sets for item in materials):
            context.skip(f"the variants of {primitive.place} use other UV sets than its own material, which decides")
        for texture in materials[0].material.textures.values():
            if (name := f"TEXCOORD_{uv_sets[texture.uv_set]}") not in attributes:
                context.skip(
                    f"a texture of the material {materials[0].material.name!r} lacks its {name} on some meshes"
                )
        tangent_uvs = next((item.tangent_uvs for item in materials if item.tangent_uvs), None)
        turn, *others = {turn for item in materials for turn in item.tangent_turns} or {None}
        self._document.context.corrected |= bool(turn or others)
        if others or self._turning_maps:  # No one set of tangents suits them, so the shader derives each map's own.
            tangent_uvs = turn = None

        shape = [primitive.get(key) for key in ("attributes", "indices", "mode", "targets")]
        draco = primitive.extension("KHR_draco_mesh_compression")
        key = (repr(shape), draco and repr(draco.values), uv_sets, tangent_uvs, turn, targets)
        if key not in self._meshes:
            shared = self._index_lists[repr(attributes.get("POSITION"))] > 1
            geometry = PrimitiveReader(primitive, self._document, self._buffers, self._accessors).read(uv_sets, shared)
            if geometry is None:
                return None, 0
            if tangent_uvs in geometry.columns and geometry.topology.startswith("triangle"):
                self._ensure_tangents(geometry, str(tangent_uvs), turn, primitive.place)
            joints = geometry.columns.get("joints")
            self._meshes[key] = self._build(geometry, owner, targets), 0 if joints is None else int(joints.max()) + 1
        return self._meshes[key]

    def _ensure_tangents(self, geometry: PrimitiveArrays, uvs: str, turn: Turn | None, place: str) -> None:
        given = geometry.columns.get("tangents")
        if given is not None and given[:, :3].any():
            return
        indices = geometry.flat_indices()
        if geometry.topology == "triangle-strip":
            first = np.arange(len(indices) - 2)
            indices = indices[np.column_stack([first, first + 1 + first % 2, first + 2 - first % 2])].ravel()
            geometry.topology = "triangles"
        flat = "normals" not in geometry.columns
        if flat:
            row_bytes = sum(v[0].nbytes for columns in (geometry.columns, *geometry.targets) for v in columns.values())
            self._document.context.reserve(row_bytes * len(indices), place)
            geometry.take(indices, None)
            indices = geometry.flat_indices()
            corners = geometry.columns["positions"].reshape(-1, 3, 3).astype(np.float64)
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
            geometry.columns["normals"] = normals.astype(np.float32).repeat(3, axis=0)

        self._document.context.reserve(16 * len(indices), f"the tangents of {place}")
        columns = geometry.columns
        rows, triangles, tangents = generate_tangents(
            columns["positions"], columns["normals"], _turned(columns[uvs], turn), indices.reshape(-1, 3)
        )
        geometry.take(rows, triangles.ravel())
        geometry.columns["tangents"] = tangents
        if flat:  # Stored face normals would not follow a morph or a skin.
            del geometry.columns["normals"]
        if geometry.targets:
            self._morph_tangents(geometry, _turned(geometry.columns[uvs], turn), place)

    def _morph_tangents(self, geometry: PrimitiveArrays, uvs: Array, place: str) -> None:
        columns, triangles = geometry.columns, geometry.flat_indices().reshape(-1, 3)
        zero = np.zeros_like(columns["positions"])
        self._document.context.reserve((zero.nbytes + triangles.nbytes) * len(geometry.targets), place)
        shapes = [(target.get("positions", zero), target.get("normals", zero)) for target in geometry.targets]
        deltas = morph_tangents(columns["positions"], columns.get("normals", zero), uvs, triangles, shapes)
        for target, delta in zip(geometry.targets, deltas, strict=True):
            target["tangents"] = delta

    def _build(self, geometry: PrimitiveArrays, owner: JsonObject, target_count: int) -> Mesh:
        # Old VRM exporters name the targets on the primitives.
        extras = [item.get("extras") for item in (owner, *(owner.children("primitives") if target_count else ()))]
        lists = [item.get("targetNames") for item in extras if isinstance(item, dict)]
        names = next((item for item in lists if isinstance(item, list)), [])
        positions = geometry.columns["positions"]
        morphs = []
        for index in range(target_count if geometry.targets else 0):
            deltas: dict[str, Any] = geometry.targets[index] if index < len(geometry.targets) else {}
            if "positions" not in deltas:
                self._document.context.reserve(positions.nbytes, f"the morph targets of {owner.place}")
                deltas["positions"] = np.zeros_like(positions)
            morphs.append(MorphTarget(**deltas, name=as_name(names[index]) if index < len(names) else ""))

        columns: dict[str, Any] = dict(geometry.columns)
        if geometry.topology.startswith("triangle"):
            columns.setdefault("normals", "flat")
        return Mesh(indices=geometry.indices, topology=geometry.topology, morphs=morphs, name=owner.name, **columns)


def _turned(uvs: Array, turn: Turn | None) -> Array:
    """The coordinates at which a transformed map is sampled, but for its offset. Its tangents run along those."""
    if turn is None:
        return uvs
    cos, sin = math.cos(math.radians(turn[0])), math.sin(math.radians(turn[0]))
    turned: Array = (uvs * turn[1]) @ np.array([[cos, -sin], [sin, cos]])
    return turned.astype(np.float32)


def read_weights(owner: JsonObject, default: tuple[float, ...]) -> tuple[float, ...]:
    """A mesh's or a node's morph weights, cut or padded to the number of targets."""
    if not default or "weights" not in owner:
        return default
    given: tuple[float, ...] = ()
    with suppress(InvalidValueError):
        given = owner.numbers("weights", (0.0,) * len(owner.array("weights")))
    if not given and owner.get("weights"):
        owner.mended("weights", None)
    return (given + default[len(given) :])[: len(default)]
