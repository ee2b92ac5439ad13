"""UsdSkel: skeletons as nodes, skins and blend shapes."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from pxr import Usd, UsdSkel

from frusta.errors import LoadError
from frusta.formats.building.parts import Deformation, check_indices
from frusta.formats.building.rigs import RigNode, inbetween_weights, sparse_morph, strongest_joints
from frusta.formats.context import LoadContext
from frusta.formats.usd.materials import shared_path
from frusta.formats.usd.timeline import StageTime, matrices_of
from frusta.scene.assets.vertices import MorphTarget
from frusta.scene.base.values import Array


class Skeletons:
    """The skeletons of a stage, and the prims that they deform."""

    def __init__(self, timeline: StageTime, context: LoadContext) -> None:
        self._timeline, self._context = timeline, context
        self._cache = UsdSkel.Cache()
        self._bindings: dict[Any, tuple[Any, Any]] = {}
        self._joints: dict[Any, tuple[RigNode, list[RigNode]]] = {}
        self._shapes: dict[Hashable, tuple[list[float], list[MorphTarget]]] = {}
        self._below: dict[Any, list[Any]] = {}
        #: The skeletons that meshes follow, but that are not in the hierarchy, or not yet.
        self.unplaced: list[RigNode] = []

    def enter(self, prim: Any) -> None:
        """Find what is bound below a SkelRoot."""
        root, predicate = UsdSkel.Root(prim), Usd.TraverseInstanceProxies()
        # A prim is entered again as an instancer's prototype, and then needs joints of its own.
        for path in self._below.pop(prim.GetPath(), ()):
            self._joints.pop(path, None)
        self._cache.Populate(root, predicate)
        for binding in self._cache.ComputeSkelBindings(root, predicate):
            if (path := binding.GetSkeleton().GetPath()).HasPrefix(prim.GetPath()):
                self._below.setdefault(prim.GetPath(), []).append(path)
            for query in binding.GetSkinningTargets():
                self._bindings[query.GetPrim().GetPath()] = binding.GetSkeleton(), query

    def node(self, prim: Any) -> RigNode:
        """A Skeleton's node, with its joints below it, for the caller to place."""
        node = self._skeleton(UsdSkel.Skeleton(prim))[0]
        if node not in self.unplaced:  # It has been placed before.
            del self._joints[prim.GetPath()]
            return self.node(prim)
        self.unplaced.remove(node)
        return node

    def deform(self, node: RigNode, prim: Any, count: int) -> Deformation | None:
        """Give `node` the skin and the morph weights of a prim with `count` points, and return what its mesh needs."""
        skeleton, query = self._bindings.get(prim.GetPath(), (None, None))
        if query is None:
            return None
        skin = self._skin(node, skeleton, query, count) if query.HasJointInfluences() else (None, None)
        return Deformation(*skin, self._morphs(node, skeleton, query, count) if query.HasBlendShapes() else ())

    def _skeleton(self, skeleton: Any) -> tuple[RigNode, list[RigNode]]:
        if (path := skeleton.GetPath()) in self._joints:
            return self._joints[path]
        top, joints = self._joints[path] = RigNode(path.name), []
        self.unplaced.append(top)
        if not (query := self._cache.GetSkelQuery(skeleton)):
            return top, joints
        joints += [RigNode(name.rpartition("/")[2]) for name in query.GetJointOrder()]
        for joint, parent in zip(joints, query.GetTopology().GetParentIndices(), strict=True):
            (top if parent < 0 else joints[parent]).children.append(joint)
        animation = query.GetAnimQuery()
        codes = self._timeline.codes(animation.GetJointTransformTimeSamples() if animation else (), width=len(joints))
        poses = [query.ComputeJointLocalTransforms(code) for code in codes.tolist() or [self._timeline.rest]]
        if not all(pose is not None and len(pose) == len(joints) for pose in poses):
            raise LoadError(f"the skeleton {path.name!r} has no transforms for some of its joints")
        for joint, matrices in zip(joints, matrices_of(poses).swapaxes(0, 1) if joints else (), strict=True):
            self._timeline.move(joint, codes, matrices)
        return top, joints

    def _skin(self, node: RigNode, skeleton: Any, query: Any, count: int) -> tuple[Array | None, Array | None]:
        (top, joints), names = self._skeleton(skeleton), list(skeleton.GetJointsAttr().Get() or ())
        binds = skeleton.GetBindTransformsAttr().Get()
        influences = query.ComputeVaryingJointInfluences(count, self._timeline.rest)
        if not (joints and binds and influences and len(binds) == len(joints)):
            self._context.skip(f"the skin of {node.name!r} was left out: its skeleton or its weights do not fit")
            return None, None
        indices, weights = np.array(influences[0], np.int64), np.array(influences[1])
        # A mesh may number the joints in its own way. One more joint holds the points that follow none.
        number = {name: index for index, name in enumerate(names)}
        order = np.array([number.get(name, len(names)) for name in query.GetJointOrder() or names])
        check_indices(indices[weights > 0], len(order), "joint")
        skeleton_from_mesh = matrices_of(query.GetGeomBindTransform(self._timeline.rest))
        node.joints = [*joints, top]
        node.inverse_bind = np.linalg.pinv(np.concatenate([matrices_of(binds), [np.eye(4)]])) @ skeleton_from_mesh
        vertices = np.arange(len(indices)) // query.GetNumInfluencesPerComponent()
        return strongest_joints(vertices, order.take(indices, mode="clip"), weights, count, len(joints))

    def _morphs(self, node: RigNode, skeleton: Any, query: Any, count: int) -> list[MorphTarget]:
        paths, stage = query.GetBlendShapeTargetsRel().GetTargets(), skeleton.GetPrim().GetStage()
        morphs: list[MorphTarget] = []
        stops: dict[str, list[float]] = {}
        for name, path in zip(query.GetBlendShapeOrder() or (), paths, strict=False):
            if name in stops or not (shape := UsdSkel.BlendShape(stage.GetPrimAtPath(path))):
                continue
            if (key := (shared_path(shape.GetPrim()), name, count)) not in self._shapes:
                self._shapes[key] = self._blend_shape(shape, name, count)
            stops[name], targets = self._shapes[key]
            morphs += targets
        skeleton_query = self._cache.GetSkelQuery(skeleton)
        if morphs and skeleton_query and (animation := skeleton_query.GetAnimQuery()):
            self._animate(node, animation, stops)
        return morphs

    def _blend_shape(self, shape: Any, name: str, count: int) -> tuple[list[float], list[MorphTarget]]:
        """The weights at which a blend shape and its in-betweens are whole, and their targets."""
        rows = np.array(shape.GetPointIndicesAttr().Get() or range(count), np.int64)
        check_indices(rows, count, "blend shape")
        offsets = {1.0: (shape.GetOffsetsAttr().Get(), shape.GetNormalOffsetsAttr().Get())}
        for item in shape.GetInbetweens():
            if item.HasAuthoredWeight():
                offsets.setdefault(item.GetWeight(), (item.GetOffsets(), item.GetNormalOffsets()))
        labels = (name if stop == 1 else f"{name} at {stop:g}" for stop in offsets)
        pairs = ([np.array(item or ()).reshape(-1, 3) for item in pair] for pair in offsets.values())
        return list(offsets), [
            sparse_morph(n, count, rows, p, self._context) for n, p in zip(labels, pairs, strict=True)
        ]

    def _animate(self, node: RigNode, animation: Any, stops: dict[str, list[float]]) -> None:
        uneven = any(len(items) > 1 for items in stops.values())
        codes = self._timeline.codes(animation.GetBlendShapeWeightTimeSamples(), every_frame=uneven)
        names, times = list(animation.GetBlendShapeOrder()), codes.tolist() or [self._timeline.rest]
        samples = [dict(zip(names, animation.ComputeBlendShapeWeights(code) or (), strict=False)) for code in times]
        amounts = {name: np.array([sample.get(name, 0.0) for sample in samples]) for name in stops}
        weights = np.hstack([inbetween_weights(amounts[name], items) for name, items in stops.items()])
        node.morph_weights = weights[0]
        self._timeline.add_keys(node, "weights", codes, weights)
