"""Writing copies of a template into the store."""

import numpy as np

from frusta.scene.animation.animator import Animator
from frusta.scene.base.values import Array
from frusta.scene.instancing.template import Template
from frusta.scene.storage import tree
from frusta.scene.storage.changes import indices_of
from frusta.scene.storage.columns import put, raw
from frusta.scene.storage.edits import add_weights
from frusta.scene.storage.pools import rows_of_ranges
from frusta.scene.storage.rows import ANIMATED, INTERNAL, JOINT, NODE, NONE, VISIBLE
from frusta.scene.storage.store import Store

#: A scene's animator for each articulated template that has copies in it.
Animators = dict[Template, Animator]


def instantiate(
    store: Store,
    animators: Animators,
    template: Template,
    count: int,
    parent: int,
    flags: int,
    layers: int,
    *,
    internal: bool,
) -> tuple[Array, Array]:
    """Add `count` copies under `parent`. Return their (count, size) rows, and their numbers in the template's animator.

    An `internal` copy has no handles, and one id for all its nodes.
    """
    store.reserve("slot", store.slot_pool.top_after(count * len(template.drawables)))
    ids_each = 1 if internal else template.named_count
    ids = store.take_ids(count * ids_each) + np.arange(count)[:, None] * ids_each + template.id_offsets * (not internal)
    rows = store.take_nodes(count * template.size).reshape(count, template.size)
    drawn = rows[:, template.drawables]

    nodes = np.tile(raw(template.nodes), count).view(NODE).reshape(rows.shape)
    nodes["parent"] = np.where(template.parents < 0, parent, rows[:, template.parents])
    nodes["depth"] += tree.depth_below(store, parent)
    nodes["flags"], nodes["layers"] = flags, layers
    nodes["flags"][:, template.hidden] = flags & ~VISIBLE
    uses = np.bincount(template.part_of, minlength=len(template.parts)) * count
    indices = np.zeros((2, len(uses)), np.uint32)
    for number in np.flatnonzero(uses).tolist():
        part, used = template.parts[number], int(uses[number])
        indices[0, number] = store.mesh_registry.acquire(part.mesh, used)
        indices[1, number] = store.material_registry.acquire(part.material, used)
    nodes["mesh"][:, template.drawables], nodes["material"][:, template.drawables] = indices[:, template.part_of]
    put(store.nodes, rows.ravel(), nodes.ravel())
    store.max_depth = max(store.max_depth, int(nodes["depth"].max(initial=0)))
    store.has_mirrors = store.has_mirrors or template.mirrored
    store.changes.nodes.add_many(rows)
    store.changes.drawables.add_many(drawn)

    store.ids[rows], store.names[rows], store.cpu_flags[rows] = (
        ids,
        template.names,
        template.cpu_flags | internal * INTERNAL,
    )
    for column, ring in zip(
        (store.first_child, store.next_sibling, store.previous_sibling), template.rings, strict=True
    ):
        column[rows] = np.where(ring < 0, NONE, rows[:, ring])
    tree.link_many(store, rows[:, 0], parent)
    slots = store.add_slots(drawn.ravel(), ids[:, template.drawables].ravel())
    store.own_slot[drawn.ravel()] = indices_of(slots)
    for entry in template.with_variants.tolist():
        store.variant_parts.update(dict.fromkeys(drawn[:, entry].tolist(), template.parts[template.part_of[entry]]))
    if not template.articulated or not count:
        return rows, np.empty(0, np.int64)

    store.cpu_flags[rows[:, 1:]] |= ANIMATED
    _instantiate_joints(store, template, rows)
    weights = add_weights(store, rows[:, template.morphed], np.tile(template.weight_lengths, (count, 1)))
    store.weights[weights] = np.tile(template.weights, count)
    if template not in animators:
        animators[template] = Animator(template.animation, template.size, len(template.weights))
    return rows, animators[template].add(rows, weights.reshape(count, -1))


def release_copies(store: Store, animators: Animators, template: Template, copies: Array) -> None:
    """Take copies out of their animator, and drop the animator with its last one. Their nodes stay."""
    if len(copies):
        animator = animators[template]
        rows = animator.rows[copies]
        store.cpu_flags[rows[rows != NONE]] &= 0xFF ^ ANIMATED
        animator.release(copies)
        if not len(animator.pool):
            del animators[template]


def _instantiate_joints(store: Store, template: Template, rows: Array) -> None:
    owners, lengths = rows[:, template.skinned], np.tile(template.joint_lengths, (len(rows), 1))
    starts = store.joint_pool.take(lengths)
    store.reserve("joint", store.joint_pool.top)
    store.nodes["joints"][owners], store.joint_length[owners] = starts, lengths
    joints = np.tile(raw(template.joints), len(rows)).view(JOINT)
    for field in ("node", "owner"):
        joints[field] = rows[:, template.joints[field]].ravel()
    joint_rows = rows_of_ranges(starts, lengths)
    put(store.joints, joint_rows, joints)
    store.changes.joints.add_many(joint_rows)
