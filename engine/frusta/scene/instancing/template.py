"""A model converted once into the store's rows, so that placing it is a few array copies."""

from functools import cached_property
from itertools import chain
from typing import Protocol

import numpy as np

from frusta.scene.animation.clips import Clip
from frusta.scene.animation.keyframes import Animation
from frusta.scene.animation.layers import Mask
from frusta.scene.animation.linkage import Joint, Linkage
from frusta.scene.assets.parts import InstanceArrays, Part, Skin
from frusta.scene.base.transforms import accumulate, compose, decompose, depths_of
from frusta.scene.base.values import Array
from frusta.scene.storage.edits import DEFAULT_FLAGS
from frusta.scene.storage.rows import FREE_NODE, HAS_ATTACHMENTS, INTERNAL, IS_JOINT, JOINT, NODE, VISIBLE
from frusta.scene.storage.tree import rings_of


class ModelColumns(Protocol):
    """The attributes of a `Model` that a template is made from."""

    name: str
    names: list[str]
    parents: Array
    positions: Array
    rotations: Array
    scales: Array
    shears: Array | None
    parts: list[tuple[Part, ...]]
    skins: dict[int, Skin]
    morph_weights: dict[int, Array]
    instancing: dict[int, InstanceArrays]
    clips: list[Clip]
    hidden: list[int]
    joints: list[Joint]

    def distinct_parts(self) -> list[Part]:
        """Every part, once."""


class Template:
    """The rows of one copy of a model, numbered from its root.

    Row 0 is the root. Row n + 1 is the model's node n, and draws its first part. Further parts follow as internal
    children.

    Attributes
    ----------
    nodes, parents, rings, names, cpu_flags, id_offsets
        For each row: what the store's columns get. `rings` are the links between siblings.
    drawables, part_of
        For each thing drawn: its row, and its index in `parts`.
    skinned, joint_lengths, joints
        The rows that have a skin, how many joints each has, and all those joints.
    morphed, weight_lengths, weights
        The same for morph weights.
    instancing : dict by model node
        The parts and transforms of nodes that are left empty here, for an instance group to be added below them.
    """

    def __init__(self, model: ModelColumns, *, keep_instancing: bool) -> None:
        self.instancing = {
            node: (model.parts[node], arrays)
            for node, arrays in model.instancing.items()
            if keep_instancing and not any(part.mesh.morphs for part in model.parts[node])
        }
        self.parts = model.distinct_parts()
        owners, part_of, transforms = self._list_parts(model)
        # A node's first part sits on its own row, unless it is one of several instances.
        first = (np.diff(owners, prepend=-1) != 0) & ~np.isin(owners, list(model.instancing))
        named, extra = len(model.names) + 1, int((~first).sum())
        self.size = named + extra
        self.drawables = np.where(first, owners + 1, named + np.cumsum(~first) - 1)
        self.part_of, self._owners = part_of, owners
        self.parents = np.concatenate([[-1], model.parents + 1, owners[~first] + 1])
        self.rings = rings_of(self.parents)
        self.named_count = named
        self.id_offsets = np.concatenate([np.arange(named), owners[~first] + 1])
        self.names = np.array([model.name, *model.names], object)[self.id_offsets]
        self.cpu_flags = np.where(np.arange(self.size) < named, 0, INTERNAL).astype(np.uint8)

        self.nodes = np.full(self.size, FREE_NODE, NODE)
        self.nodes["flags"] = DEFAULT_FLAGS
        self.hidden = np.unique(np.array(model.hidden, np.intp)) + 1
        self.nodes["flags"][self.hidden] ^= VISIBLE
        self.nodes["depth"] = depths_of(self.parents)
        columns = {"position": model.positions, "rotation": model.rotations, "scale": model.scales}
        for field, column in {**columns, "shear": 0 if model.shears is None else model.shears}.items():
            self.nodes[field][1:named] = column
        for entries, arrays in transforms:
            columns_of = {"position": arrays.positions, "rotation": arrays.rotations, "scale": arrays.scales}
            for field, values in columns_of.items():
                if values is not None:
                    self.nodes[field][self.drawables[entries]] = values
        self.mirrored = bool((self.nodes["scale"].prod(axis=1) < 0).any())
        self.with_variants = np.flatnonzero(np.array([bool(part.variants) for part in self.parts], bool)[part_of])
        self.cpu_flags[self.drawables[self.with_variants]] |= HAS_ATTACHMENTS
        self._list_joints(model)
        weights_of = self._list_weights(model)
        self.animation = Animation(model.clips, self.nodes, self.weights, weights_of)
        self.linkage = Linkage(model.joints, model.positions, model.rotations) if model.joints else None
        #: Whether copies can differ in more than their placement, and so need a tree each.
        self.articulated = bool(model.clips or model.hidden or len(self.joints) or len(self.weights))

    def _list_parts(self, model: ModelColumns) -> tuple[Array, Array, list[tuple[slice, InstanceArrays]]]:
        """For each thing drawn, its model node and its part; and the transforms of those that are instances."""
        number = {part: index for index, part in enumerate(self.parts)}
        parts = list(model.parts)
        for node, arrays in model.instancing.items():
            copies = 0 if node in self.instancing else len(arrays.positions)
            parts[node] = tuple(part for part in parts[node] for _ in range(copies))
        counts = np.fromiter(map(len, parts), np.int64, len(parts))
        starts = np.cumsum(counts) - counts
        transforms = [
            (slice(start, start + len(arrays.positions)), arrays)
            for node, arrays in model.instancing.items()
            if counts[node]
            for start in range(starts[node], starts[node] + counts[node], len(arrays.positions))
        ]
        part_of = np.fromiter(map(number.__getitem__, chain.from_iterable(parts)), np.int64)
        return np.repeat(np.arange(len(parts)), counts), part_of, transforms

    def _list_joints(self, model: ModelColumns) -> None:
        ranges, rows = [np.empty(0, JOINT)], []
        for entry in np.flatnonzero(np.isin(self._owners, list(model.skins))).tolist():
            mesh, skin = self.parts[self.part_of[entry]].mesh, model.skins[self._owners[entry]]
            if mesh.joints is not None:
                joints = np.empty(int(mesh.joints.max()) + 1, JOINT)
                joints["node"], joints["owner"] = skin.joints[: len(joints)] + 1, self.drawables[entry]
                joints["inverse_bind"] = skin.inverse_bind[: len(joints), :3]
                ranges.append(joints)
                rows.append(self.drawables[entry])
        self.joints = np.concatenate(ranges)
        self.skinned, self.joint_lengths = (
            np.array(rows, np.int64),
            np.array([len(joints) for joints in ranges[1:]], np.int64),
        )
        self.cpu_flags[self.joints["node"]] |= IS_JOINT
        self.cpu_flags[self.skinned] |= HAS_ATTACHMENTS

    def _list_weights(self, model: ModelColumns) -> dict[int, list[range]]:
        """Lay out the morph weights of a copy, and return where each model node's parts have theirs."""
        counts = np.array([len(part.mesh.morphs) for part in self.parts], np.int64)[self.part_of]
        entries = np.flatnonzero(counts)
        self.morphed, self.weight_lengths = self.drawables[entries], counts[entries]
        self.weights = np.zeros(self.weight_lengths.sum(), np.float32)
        weights_of: dict[int, list[range]] = {}
        start = 0
        for node, count in zip(self._owners[entries].tolist(), self.weight_lengths.tolist(), strict=True):
            weights_of.setdefault(node, []).append(range(start, start + count))
            given = model.morph_weights.get(node, np.empty(0))[:count]
            self.weights[start : start + len(given)] = given
            start += count
        return weights_of

    def mask_below(self, rows: tuple[int, ...]) -> Mask:
        """What clips can move at and below some rows. Materials, which belong to no node, count as the root's."""
        inside = np.isin(np.arange(self.size), rows)
        for _ in range(int(self.nodes["depth"].max())):
            inside[1:] |= inside[self.parents[1:]]
        properties = [
            channel.node + 1 if isinstance(channel.owner, str) else 0
            for channel, places in self.animation.properties
            for _ in places
        ]
        owners = {"weights": np.repeat(self.morphed, self.weight_lengths), "property": np.array(properties)}
        targets = {
            path: inside[owners[path][places] if path in owners else places]
            for path, places in self.animation.targets.items()
        }
        return Mask(int(inside.sum()), targets)

    @cached_property
    def flattened(self) -> tuple[list[Part], tuple[Array, ...]]:
        """Every part drawn, with the (position, rotation, scale, shear) columns that place it under the root."""
        nodes = self.nodes
        local = compose(nodes["position"], nodes["rotation"], nodes["scale"], nodes["shear"])
        matrices = accumulate(local, self.parents)[self.drawables]
        return [self.parts[index] for index in self.part_of.tolist()], decompose(matrices)
