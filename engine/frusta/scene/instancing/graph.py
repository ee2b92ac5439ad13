"""The store, together with the records of the things that span several of its rows."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from frusta.scene.animation.linkage import Linkage, Position
from frusta.scene.base.values import Array
from frusta.scene.instancing.articulated import ArticulatedGroup
from frusta.scene.instancing.overrides import Overrides
from frusta.scene.instancing.placing import Animators, instantiate, release_copies
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.instancing.template import Template
from frusta.scene.instancing.values import as_values
from frusta.scene.storage import edits
from frusta.scene.storage.pools import rows_of_ranges
from frusta.scene.storage.rows import ANIMATED, GROUP, IS_JOINT, MODEL_ROOT
from frusta.scene.storage.store import Store

#: What lies behind one `Instances` handle.
InstanceGroup = RigidGroup | ArticulatedGroup
G = TypeVar("G", bound=InstanceGroup)


class JointState(NamedTuple):
    """The joints of one placed model. Setting one replaces this record and its `positions`, which snapshots share."""

    linkage: Linkage
    #: By joint, the row and the serial number of the node that it moves.
    links: dict[str, tuple[int, int]]
    positions: dict[str, Position]


@dataclass(frozen=True)
class Placement:
    """The record of a placed model: its material variants, the one in use, and where it is animated."""

    variants: tuple[str, ...]
    variant: str | None = None
    #: For a single articulated copy: the key of its animator, and its number there.
    template: Template | None = None
    copy: int = 0
    #: How many nodes came with it. Their serial numbers follow the root's.
    size: int = 1
    joints: JointState | None = None
    #: The model's `unit`.
    unit: float | None = None


class Records(NamedTuple):
    """What a `SceneGraph` holds beyond its `Store`."""

    groups: dict[int, InstanceGroup]
    placements: dict[int, Placement]
    animators: Animators
    overrides: dict[int, Overrides]

    def copy(self) -> "Records":
        """A copy that later edits do not reach."""
        return Records(
            {row: group.copy() for row, group in self.groups.items()},
            dict(self.placements),
            {template: animator.copy() for template, animator in self.animators.items()},
            {row: overrides.copy() for row, overrides in self.overrides.items()},
        )


class SceneGraph(Store):
    """A `Store` that also keeps track of instance groups, placed models and their animation. It is `Scene.store`.

    Attributes
    ----------
    groups, placements, overrides
        By the row of their root node, oldest first.
    animators
        Shared with the articulated groups, so it is never replaced.
    """

    def __init__(self) -> None:
        super().__init__()
        self.groups: dict[int, InstanceGroup] = {}
        self.placements: dict[int, Placement] = {}
        self.animators: Animators = {}
        self.overrides: dict[int, Overrides] = {}

    def add_group(self, group: G) -> G:
        """Record a new instance group, and return it."""
        self.groups[group.row] = group
        self.cpu_flags[group.row] |= GROUP
        return group

    def add_placement(self, row: int, placement: Placement) -> None:
        """Record that a node is the root of a model."""
        self.placements[row] = placement
        self.cpu_flags[row] |= MODEL_ROOT

    def add_model(self, template: Template, variants: tuple[str, ...], parent: int, flags: int, layers: int) -> Array:
        """Add one copy of a model whose nodes have handles, and return its node row for each row of the template."""
        table, copies = instantiate(self, self.animators, template, 1, parent, flags, layers, internal=False)
        rows: Array = table[0]
        for node, (parts, arrays) in template.instancing.items():
            if parts:
                at, count = int(rows[node + 1]), len(arrays.positions)
                row = edits.add_node(self, at, edits.IDENTITY, flags, layers, self.names[at], 0)
                values = as_values(count, arrays.positions, arrays.rotations, arrays.scales, None, None)
                self.add_group(RigidGroup(self, row, parts, None)).append(self, count, values)
        animated, copy = (template, int(copies[0])) if len(copies) else (None, 0)
        size = self.next_serial - self.serials.item(rows[0])
        joints = None
        if linkage := template.linkage:
            moved = {name: rows.item(joint.node + 1) for name, joint in linkage.joints.items()}
            links = {name: (row, self.serials.item(row)) for name, row in moved.items()}
            joints = JointState(linkage, links, linkage.zeros)
        self.add_placement(int(rows[0]), Placement(variants, None, animated, copy, size, joints))
        return rows

    def slots_of(self, rows: Array) -> Array:
        """The slots that node rows draw: their own, and those of any groups among them."""
        groups = [self.groups[row].all_slots() for row in self._flagged(rows, GROUP).tolist()]
        return np.concatenate([edits.own_slots(self, rows), *groups])

    def detach_mesh(self, row: int) -> None:
        """Make a plain node draw nothing, and stop animating its morph weights."""
        if self.cpu_flags.item(row) & ANIMATED:
            self._forget_weights(np.array([row]))
        edits.detach_mesh(self, row)

    def check_removable(self, rows: Array) -> None:
        """Raise ValueError if removing a subtree's rows would take a joint away from a skin that stays."""
        if (self.cpu_flags[rows] & IS_JOINT).any():
            root = self.placements.get(int(rows[0]))
            if root and root.template and self.animators[root.template].is_exactly(root.copy, rows):
                return
            joints = self.joints[: self.joint_count]
            needed = joints[np.isin(joints["node"], rows) & ~np.isin(joints["owner"], rows)]
            if len(needed):
                joint, owner = self.names[needed["node"][0]], self.names[needed["owner"][0]]
                raise ValueError(f"the node {joint!r} is a joint of the skinned node {owner!r}; remove that first")

    def remove_subtree(self, rows: Array) -> None:
        """Remove a subtree's rows, given with its root first, and their records."""
        slots = self.slots_of(rows)
        for row in self._flagged(rows, GROUP).tolist():
            self.groups.pop(row).release(self)
        for row in self._flagged(rows, MODEL_ROOT).tolist():
            placement = self.placements.pop(row)
            self.overrides.pop(row, None)
            if placement.template:
                release_copies(self, self.animators, placement.template, np.array([placement.copy]))
        # What is still flagged belongs to a copy that stays.
        if len(animated := self._flagged(rows, ANIMATED)):
            for animator in self.animators.values():
                animator.forget(animated)
            self._forget_weights(animated)
        edits.remove_rows(self, [int(rows[0])], rows, slots)

    def save_records(self) -> Records:
        """Return what `restore_records` needs."""
        return Records(self.groups, self.placements, self.animators, self.overrides).copy()

    def restore_records(self, saved: Records) -> None:
        """Go back to saved records. The rows must be restored to the same moment."""
        self.groups, self.placements, animators, self.overrides = saved.copy()
        self.animators.clear()
        self.animators.update(animators)

    def _flagged(self, rows: Array, flag: int) -> Array:
        flagged: Array = rows[self.cpu_flags[rows] & flag != 0]
        return flagged

    def _forget_weights(self, rows: Array) -> None:
        if len(morphed := rows[self.weight_length[rows] > 0]):
            weights = rows_of_ranges(self.nodes["morphs"][morphed], self.weight_length[morphed])
            for animator in self.animators.values():
                animator.forget_weights(weights)
