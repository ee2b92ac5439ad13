"""The parts of a geometric prim: its faces by subset, with their primvars and materials."""

import hashlib
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from pxr import UsdGeom, UsdShade

from frusta.formats.building.parts import Deformation, Indexed, distinct_rows, group_rows, make_part
from frusta.formats.building.polygons import triangulate
from frusta.formats.context import LoadContext
from frusta.formats.usd.materials import BoundMaterial, UsdMaterials
from frusta.formats.usd.shapes import Faces, lines_of
from frusta.formats.usd.timeline import StageTime
from frusta.scene.assets.parts import Part
from frusta.scene.base.values import Array
from frusta.scene.storage.pools import rows_of_ranges

_UV_NAMES = ("st", "st0", "st_0", "UVMap", "uv", "map1")


class Gprims:
    """Makes parts. Prims with equal geometry share a Mesh, whether or not the file calls them instances."""

    def __init__(self, materials: UsdMaterials, timeline: StageTime, context: LoadContext) -> None:
        self._materials, self._rest, self._context = materials, timeline.rest, context
        self._meshes: dict[Hashable, tuple[Part, ...]] = {}
        self._parts: dict[Hashable, Part] = {}

    def parts(self, prim: Any, faces: Faces, deformation: Deformation | None) -> tuple[Part, ...]:
        bindings = [self._materials.bound(prim)]
        binding_of = np.zeros(len(faces.sizes), np.int64)
        if prim.IsA(UsdGeom.Mesh):
            for subset in UsdGeom.Subset.GetAllGeomSubsets(UsdGeom.Imageable(prim)):
                if subset.GetElementTypeAttr().Get() == "face" and self._has_binding(subset.GetPrim()):
                    binding_of[self._faces(subset.GetIndicesAttr(), len(binding_of))] = len(bindings)
                    bindings.append(self._materials.bound(subset.GetPrim()))
            binding_of[self._faces(prim.GetAttribute("holeIndices"), len(binding_of))] = -1
        sided = prim.GetAttribute("doubleSided")
        double_sided = not sided.HasAuthoredValue() or bool(sided.Get())
        parts: list[Part] = []
        for index, chosen in group_rows(binding_of):
            if index >= 0:
                parts += self._part(prim, faces, chosen, bindings[index], deformation, double_sided)
        return tuple(parts)

    def _has_binding(self, subset: Any) -> bool:
        if subset.GetAttribute("familyName").Get() == UsdShade.Tokens.materialBind:
            return True
        return bool(subset.GetAuthoredPropertiesInNamespace("material"))

    def _faces(self, attribute: Any, count: int) -> Array:
        rows = np.array(attribute.Get(self._rest) or (), np.int64)
        return rows[(rows >= 0) & (rows < count)]

    def _part(
        self, prim: Any, faces: Faces, chosen: Array, bound: BoundMaterial, deformation: Deformation | None, sided: bool
    ) -> list[Part]:
        uv_names = [self._uv_name(prim, name) for name in bound.uv_names or ("",)]
        given = {key: self._primvar(prim, name, faces) for key, name in zip(("uvs", "uvs1"), uv_names, strict=False)}
        given["uvs"] = given["uvs"] or given.get("uvs1")
        given["normals"] = self._primvar(prim, "normals", faces)
        tint, given["colors"] = self._colors(prim, bound, faces)
        attributes = {key: item for key, item in given.items() if item and item.values.shape[1] >= 2 + (key[0] != "u")}
        mirrored = prim.IsA(UsdGeom.Mesh) and prim.GetAttribute("orientation").Get() == "leftHanded"

        arrays = [*faces[:3], chosen, *(array for item in attributes.values() for array in item)]
        if deformation:
            offsets = [array for target in deformation.morphs for array in (target.positions, target.normals)]
            arrays += [array for array in (*deformation[:2], *offsets) if array is not None]
        targets = deformation and tuple(target.name for target in deformation.morphs)
        key = _digest(arrays), *attributes, faces.topology, faces.flat, mirrored, targets
        if key not in self._meshes:
            self._meshes[key] = self._mesh(prim.GetName(), faces, chosen, attributes, mirrored, deformation)
        for part in self._meshes[key]:
            mesh = part.mesh
            material = self._materials.finished(bound, tint, sided)
            material = self._materials.cache.adapt(material, mesh.topology, mesh.colors, mesh.uvs is not None)
            return [self._parts.setdefault((mesh, material), Part(mesh, material))]
        return []

    def _mesh(
        self,
        name: str,
        faces: Faces,
        chosen: Array,
        attributes: dict[str, Indexed],
        mirrored: bool,
        deformation: Deformation | None,
    ) -> tuple[Part, ...]:
        rows = rows_of_ranges((np.cumsum(faces.sizes) - faces.sizes)[chosen], faces.sizes[chosen])
        faces = faces._replace(corners=faces.corners[rows], sizes=faces.sizes[chosen])
        if faces.topology == "triangles":
            primitives = triangulate(faces.points, faces.corners, faces.sizes, self._context)[0]
        else:
            primitives = lines_of(faces)[0]
        primitives = primitives[:, ::-1] if mirrored else primitives
        more: dict[str, Any] = {
            key: Indexed(item.values, item.rows[rows[primitives]]) for key, item in attributes.items()
        }
        positions = Indexed(faces.points, faces.corners[primitives])
        settings: dict[str, Any] = {"topology": faces.topology, "flat": faces.flat, "deformation": deformation}
        return make_part(self._materials.cache, positions, name=name, **settings, **more)

    def _uv_name(self, prim: Any, wanted: str) -> str:
        """The primvar that a material asks for, or else the one that holds texture coordinates."""
        primvars = UsdGeom.PrimvarsAPI(prim)
        for name in (wanted, *_UV_NAMES):
            if name and primvars.HasPrimvar(name) and primvars.GetPrimvar(name).HasAuthoredValue():
                return name
        typed = (
            item for item in primvars.GetPrimvarsWithAuthoredValues() if item.GetTypeName().role == "TextureCoordinate"
        )
        return next((item.GetPrimvarName() for item in typed), "")

    def _colors(self, prim: Any, bound: BoundMaterial, faces: Faces) -> tuple[tuple[float, ...], Indexed | None]:
        """The primvars that give the colour and the opacity: as one RGBA if they are even, or else by corner."""
        color, opacity = (self._primvar(prim, name, faces) for name in (bound.color_name, bound.opacity_name))
        if color is None and opacity is None:
            return (), None
        base, everywhere = bound.material.base_color, np.zeros(len(faces.corners), np.int64)
        color = color or Indexed(np.array([base[:3]]), everywhere)
        opacity = opacity or Indexed(np.array([base[3:]]), everywhere)
        rgb, alpha = (np.nan_to_num(item.values).clip(0, 1) for item in (color, opacity))
        rgb = rgb[:, np.arange(3) % rgb.shape[1]]
        if (rgb == rgb[0]).all() and (alpha == alpha[0]).all():
            return (*rgb[0].tolist(), float(alpha[0, 0])), None
        first, rows = distinct_rows([color.rows, opacity.rows])
        return (1.0,) * 4, Indexed(np.hstack([rgb[color.rows[first]], alpha[opacity.rows[first], :1]]), rows)

    def _primvar(self, prim: Any, name: str, faces: Faces) -> Indexed | None:
        """A primvar's (N, width) values, and the row of them for each corner."""
        if not name:
            return None
        primvar, indices = UsdGeom.PrimvarsAPI(prim).FindPrimvarWithInheritance(name), None
        if primvar and primvar.HasAuthoredValue():
            attribute, interpolation = primvar.GetAttr(), primvar.GetInterpolation()
            indices = primvar.GetIndices(self._rest) if primvar.IsIndexed() else None
        elif name == "normals" and prim.IsA(UsdGeom.Mesh):
            attribute, interpolation = prim.GetAttribute(name), UsdGeom.Mesh(prim).GetNormalsInterpolation()
        else:
            return None
        value = attribute.Get(self._rest)
        if value is None or (values := np.array(value)).dtype.kind not in "fiu" or not values.size:
            return None
        self._context.reserve(values.nbytes, f"the primvar {name!r}")
        values = values.reshape(len(values) if attribute.GetTypeName().isArray else 1, -1)
        table = np.arange(len(values)) if indices is None else np.array(indices, np.int64)
        rows = _rows_by_corner(interpolation, faces, len(table))
        if rows.max(initial=0) >= len(table) or table.min() < 0 or table.max() >= len(values):
            self._context.skip(f"the {name} of {prim.GetName()!r} was left out: it does not fit the geometry")
            return None
        if interpolation == "faceVarying" and indices is None:  # or no two faces would share a vertex
            first, table = distinct_rows(list(values.astype(np.float32).view(np.uint32).T))
            values = values[first]
        return Indexed(values, table[rows])


def _rows_by_corner(interpolation: str, faces: Faces, count: int) -> Array:
    if interpolation == "constant":
        return np.zeros(len(faces.corners), np.int64)
    if interpolation == "uniform":
        return np.repeat(np.arange(len(faces.sizes)), faces.sizes)
    if faces.authored is not None:  # On a cubic curve, "varying" has a value for each span's end and not each point.
        return faces.authored if interpolation == "vertex" else faces.authored * count // (faces.authored.max() + 1)
    return np.arange(len(faces.corners)) if interpolation == "faceVarying" else faces.corners


def _digest(arrays: Sequence[Array]) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.shape}{array.dtype}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()
