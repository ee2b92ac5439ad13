"""Walking a stage's prims into a hierarchy of nodes."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pxr import Usd, UsdGeom, UsdLux, UsdShade

from frusta.errors import LoadError
from frusta.formats.building.rigs import RigNode, build_rigged_model
from frusta.formats.building.tree import FileNode
from frusta.formats.context import LoadContext
from frusta.formats.usd.attachments import LIGHTS, read_camera, read_light
from frusta.formats.usd.geometry import Gprims
from frusta.formats.usd.instancers import read_instancer
from frusta.formats.usd.layers import Layers
from frusta.formats.usd.materials import UsdMaterials, bound_material, shared_path
from frusta.formats.usd.shapes import read_faces
from frusta.formats.usd.skeletons import Skeletons
from frusta.formats.usd.timeline import StageTime, matrices_of
from frusta.scene.model import Model

_NOT_NODES = ("Material", "Shader", "NodeGraph", "GeomSubset", "SkelAnimation", "BlendShape")
_TURNS = ("xformOp:rotate", "xformOp:orient")
_CHILDREN = Usd.TraverseInstanceProxies()
# The prototypes of an instancer are often below a prim that is only an "over" or a class.
_PROTOTYPE_CHILDREN = Usd.TraverseInstanceProxies(Usd.PrimIsActive & Usd.PrimIsLoaded & Usd.PrimHasDefiningSpecifier)


class _Inherited(NamedTuple):
    """What a prim has from its ancestors. `own_copy` is set where that may differ within instances of one prototype."""

    purpose: str = "default"
    own_copy: bool = False
    children: Any = _CHILDREN


def read_stage(stage: Any, layers: Layers, context: LoadContext) -> Model:
    """The prims for final pictures, or the proxies if that leaves nothing. A stage's animation is one clip."""
    context.unit = UsdGeom.GetStageMetersPerUnit(stage)
    if not 0 < context.unit < np.inf:
        raise LoadError(f"its metersPerUnit is {context.unit}")
    context.unit = float(f"{context.unit:.7g}")  # exporters write it in single precision
    context.up = context.up or ("z" if UsdGeom.GetStageUpAxis(stage) == "Z" else "y")
    for purpose in ("render", "proxy"):
        walk = _StageWalk(stage, layers, context, purpose)
        roots = walk.roots()
        if walk.draws:
            break
    if context.variant_sets and not walk.draws:
        context.skip(f"a variant may need choosing, from the sets {', '.join(context.variant_sets)}")
    return build_rigged_model(roots, [Path(context.name).stem.strip("<>")], context)


class _StageWalk:
    def __init__(self, stage: Any, layers: Layers, context: LoadContext, purpose: str) -> None:
        self._stage, self._context, self._purposes = stage, context, ("default", purpose)
        self._timeline = StageTime(stage, context)
        self._gprims = Gprims(UsdMaterials(layers, self._timeline.rest, context), self._timeline.rest, context)
        self._skeletons = Skeletons(self._timeline, context)
        self._prototypes: dict[Hashable, list[FileNode]] = {}
        self._detached: list[RigNode] = []
        self._count = 0
        self.draws = False

    def roots(self) -> list[RigNode]:
        return self._children(self._stage.GetPseudoRoot(), _Inherited()) + self._detached + self._skeletons.unplaced

    def _children(self, prim: Any, inherited: _Inherited) -> list[RigNode]:
        return [
            node for child in prim.GetFilteredChildren(inherited.children) if (node := self._node(child, inherited))
        ]

    def _node(self, prim: Any, inherited: _Inherited) -> RigNode | None:
        if (kind := prim.GetTypeName()) in _NOT_NODES:
            return None
        self._count += 1
        self._context.check("nodes", self._count, "its node count")
        self._context.count_object()
        if (purpose := prim.GetAttribute("purpose")) and purpose.HasAuthoredValue():
            inherited = inherited._replace(purpose=purpose.Get())
        if kind == "SkelRoot":
            self._skeletons.enter(prim)
        if kind == "SkelRoot" or prim.GetAuthoredPropertiesInNamespace("material:binding:collection"):
            inherited = inherited._replace(own_copy=True)

        node = self._skeletons.node(prim) if kind == "Skeleton" else RigNode(prim.GetName())
        if wanted := inherited.purpose in self._purposes:
            try:
                self._attach(node, prim, kind, inherited)
            except LoadError as error:
                raise LoadError(f"{prim.GetPath()}: {error}") from error
        if prim.IsInstance() and not inherited.own_copy and kind != "PointInstancer":
            if (key := (prim.GetPrototype().GetPath(), inherited.purpose, *self._look(prim))) not in self._prototypes:
                self._prototypes[key] = list(self._children(prim, inherited))
            node.children += self._prototypes[key]
        elif kind != "PointInstancer":
            node.children += self._children(prim, inherited)
        if not (node.children or node.parts or kind == "Skeleton" or (wanted and prim.IsA(UsdGeom.Xformable))):
            return None
        self._show(node, prim)
        if prim.IsA(UsdGeom.Xformable) and self._place(node, UsdGeom.Xformable(prim)):
            self._detached.append(node)
            return None
        return node

    def _look(self, instance: Any) -> tuple[Hashable, ...]:
        """What the prims inside an instance inherit from it: a material and primvars."""
        material, binding = bound_material(instance)
        strength = material and UsdShade.MaterialBindingAPI.GetMaterialBindingStrength(binding)
        primvars = UsdGeom.PrimvarsAPI(instance).FindInheritablePrimvars()
        values = ((item.GetName(), repr(item.Get(self._timeline.rest))) for item in primvars)
        return (shared_path(material.GetPrim()), strength, *values) if material else tuple(values)

    def _attach(self, node: RigNode, prim: Any, kind: str, inherited: _Inherited) -> None:
        def get(name: str) -> Any:
            return attribute.Get(self._timeline.rest) if (attribute := prim.GetAttribute(name)) else None

        if kind == "PointInstancer":
            inside = inherited._replace(children=_PROTOTYPE_CHILDREN)
            targets = map(self._stage.GetPrimAtPath, UsdGeom.PointInstancer(prim).GetPrototypesRel().GetTargets())
            prototypes = [self._node(target, inside) if target and target.IsActive() else None for target in targets]
            node.children += read_instancer(prim, prototypes, self._timeline, self._context)
        elif kind == "Camera" or kind in LIGHTS:
            world = UsdGeom.Xformable(prim).ComputeLocalToWorldTransform(self._timeline.rest)
            scale = abs(world.GetDeterminant3()) ** (1 / 3)
            try:
                if kind == "Camera":
                    node.cameras.append(read_camera(node.name, get, scale))
                else:
                    node.light = read_light(prim, get, scale)
            except ValueError as error:
                self._context.skip(f"the {kind} {node.name!r} was left out: {error}")
        elif prim.IsA(UsdGeom.Gprim) and (faces := read_faces(kind, get, self._context)):
            deformation = self._skeletons.deform(node, prim, len(faces.points))
            node.parts = self._gprims.parts(prim, faces, deformation)
            self.draws |= bool(node.parts)
            if (points := prim.GetAttribute("points")) and points.ValueMightBeTimeVarying():
                self._context.skip("points that are animated one by one stay as in the first frame")
        elif prim.IsA(UsdGeom.Gprim) or prim.HasAPI(UsdLux.LightAPI):
            self._context.skip(f"prims of the type {kind} were left out")

    def _show(self, node: RigNode, prim: Any) -> None:
        if (visibility := prim.GetAttribute("visibility")) and visibility.HasAuthoredValue():
            node.hidden = visibility.Get(self._timeline.rest) == "invisible"
            codes = self._timeline.codes(visibility.GetTimeSamples())
            shown = np.array([[float(visibility.Get(code) != "invisible")] for code in codes.tolist()])
            self._timeline.add_keys(node, "visible", codes, shown, "step")

    def _place(self, node: RigNode, xformable: Any) -> bool:
        """Give a node its transform, and return whether that ignores its parent's."""
        operations = xformable.GetOrderedXformOps()
        if operations:
            moving = [(op.GetAttr(), samples) for op in operations if (samples := self._timeline.samples(op.GetAttr()))]
            # Angles may pass through whole turns between two samples, and a turn about a pivot moves along an arc.
            curved = any(item.HasSpline() or item.GetName().startswith(_TURNS) for item, _ in moving)
            codes = self._timeline.codes([code for _, samples in moving for code in samples], every_frame=curved)
            times = codes.tolist() or [self._timeline.rest]
            matrices = matrices_of([xformable.GetLocalTransformation(operations, time) for time in times])
            node.parent_from_local = matrices[0]
            if len(codes):
                self._timeline.move(node, codes, matrices)
        return bool(xformable.GetResetXformStack())
