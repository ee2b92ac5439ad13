"""The parts of a geometric prim: its faces by subset, with their materials."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from pxr import UsdGeom

from frusta.formats.building.parts import Deformation, Indexed, digest_of, group_rows, make_part, merge_equal_rows
from frusta.formats.building.polygons import segments, triangulate
from frusta.formats.context import LoadContext
from frusta.formats.usd.materials import BoundMaterial, UsdMaterials
from frusta.formats.usd.primvars import Primvars
from frusta.formats.usd.shapes import Faces
from frusta.scene.assets.parts import Part
from frusta.scene.base.values import Array
from frusta.scene.storage.pools import rows_of_ranges


class Gprims:
    """Makes parts. Prims with equal geometry share a Mesh, whether or not the file calls them instances."""

    def __init__(self, materials: UsdMaterials, rest: Any, context: LoadContext) -> None:
        self._materials, self._rest, self._context = materials, rest, context
        self._meshes: dict[Hashable, tuple[Part, ...]] = {}
        self._parts: dict[Hashable, Part] = {}

    def parts(self, prim: Any, faces: Faces, deformation: Deformation | None) -> tuple[Part, ...]:
        if not len(faces.corners):
            return ()
        sided = prim.GetAttribute("doubleSided")
        double_sided = not sided.HasAuthoredValue() or bool(sided.Get())
        primvars, starts = Primvars(prim, faces, self._rest, self._context), np.cumsum(faces.sizes) - faces.sizes
        shape = (
            digest_of(faces[:3]),
            faces.topology,
            faces.flat,
            faces.left_handed,
            deformation and _key_of(deformation),
        )
        digests: dict[int, bytes] = {}  # by the identity of a primvar, which `primvars` keeps alive
        parts = []
        for bound, chosen in self._subsets(prim, len(faces.sizes)):
            attributes, tint = primvars.attributes(bound)
            digests.update({id(item): digest_of(item) for item in attributes.values() if id(item) not in digests})
            key = shape, digest_of([chosen]), *((name, digests[id(item)]) for name, item in attributes.items())
            if key not in self._meshes:
                rows = rows_of_ranges(starts[chosen], faces.sizes[chosen])
                subset = faces._replace(corners=faces.corners[rows], sizes=faces.sizes[chosen])
                attributes = {name: Indexed(item.values, item.rows[rows]) for name, item in attributes.items()}
                self._meshes[key] = self._mesh(prim.GetName(), subset, attributes, deformation)
            for mesh in (part.mesh for part in self._meshes[key]):
                material = self._materials.finished(bound, tint, double_sided)
                material = self._materials.cache.adapt(material, mesh.topology, mesh.colors, mesh.uvs is not None)
                parts.append(self._parts.setdefault((mesh, material), Part(mesh, material)))
        return tuple(parts)

    def _subsets(self, prim: Any, count: int) -> list[tuple[BoundMaterial, Array]]:
        """Each material with its faces. Holes have none."""

        def listed(attribute: Any) -> Array:
            rows = np.array(attribute.Get(self._rest) or (), np.int64)
            return rows[(rows >= 0) & (rows < count)]

        bindings = [self._materials.bound(prim)]
        if not prim.IsA(UsdGeom.Mesh):
            return [(bindings[0], np.arange(count))]
        binding_of = np.zeros(count, np.int64)
        for subset in UsdGeom.Subset.GetAllGeomSubsets(UsdGeom.Imageable(prim)):
            binds = subset.GetPrim().GetAuthoredPropertiesInNamespace("material")
            if subset.GetElementTypeAttr().Get() == "face" and (
                binds or subset.GetFamilyNameAttr().Get() == "materialBind"
            ):
                binding_of[listed(subset.GetIndicesAttr())] = len(bindings)
                bindings.append(self._materials.bound(subset.GetPrim()))
        binding_of[listed(prim.GetAttribute("holeIndices"))] = -1
        return [(bindings[index], rows) for index, rows in group_rows(binding_of) if index >= 0]

    def _mesh(
        self, name: str, faces: Faces, attributes: dict[str, Indexed], deformation: Deformation | None
    ) -> tuple[Part, ...]:
        self._context.reserve(len(faces.corners) * 12 * (1 + len(attributes)), "its geometry")
        if faces.topology == "triangles":
            rows = triangulate(faces.points, faces.corners, faces.sizes, self._context)[0]
        else:
            rows = segments(faces.sizes)[0] if faces.topology == "lines" else np.arange(len(faces.corners))
        rows = rows[:, ::-1] if faces.left_handed else rows
        more: dict[str, Any] = {"topology": faces.topology, "flat": faces.flat, "deformation": deformation}
        for key, item in attributes.items():
            if not np.array_equal(item.rows, faces.corners):
                item = merge_equal_rows(item)
            more[key] = Indexed(item.values, item.rows[rows])
        return make_part(self._materials.cache, Indexed(faces.points, faces.corners[rows]), name=name, **more)


def _key_of(deformation: Deformation) -> Hashable:
    offsets = [array for target in deformation.morphs for array in (target.positions, target.normals)]
    arrays = (array for array in (deformation.joints, deformation.weights, *offsets) if array is not None)
    return digest_of(arrays), *(target.name for target in deformation.morphs)
