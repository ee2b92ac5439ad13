"""A scene's copy on the GPU, and bringing it up to date at the start of a frame."""

from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.table import Indices, Rows, SyncPass, is_empty, row_indices, rows_within, union
from frusta.render.gpu_scene.backlog import Backlog, mesh_bytes, texture_bytes
from frusta.render.gpu_scene.groups import MORPHED, MOST_COMPUTED_PX, SKINNED, WIDE, DrawGroup, state_of_key
from frusta.render.gpu_scene.hierarchy import Hierarchy
from frusta.render.gpu_scene.host_buffers import HostBuffers
from frusta.render.gpu_scene.meshes import BuildRequest, MeshCache
from frusta.render.gpu_scene.node_reaches import NodeReaches
from frusta.render.gpu_scene.owners import SlotOwners
from frusta.render.gpu_scene.page import Page, slots_per_page
from frusta.render.gpu_scene.poses import Poses
from frusta.render.gpu_scene.prepared_mesh import BuildLevel
from frusta.render.layouts import NONE
from frusta.render.shading.materials import MaterialTable
from frusta.render.shading.textures import uploaded_images
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.storage.changes import ChangeLog
from frusta.scene.storage.columns import grown
from frusta.scene.storage.store import Store

_EXPIRE_EVERY = 64
# In place of the key of a node whose mesh or material is in a backlog.
_WAITING = -2
_NO_KEYS: NDArray[np.int64] = np.zeros((2, 0), np.int64)
_NO_ROWS: Indices = np.zeros(0, np.intp)


class ChangedRows(NamedTuple):
    """The rows that changed in each of the store's logs."""

    nodes: Rows
    drawables: Rows
    position: Rows
    shape: Rows
    membership: Rows
    joints: Rows
    weights: Rows
    meshes: Rows
    materials: Rows


@dataclass
class SlotChanges:
    """What a sync did to a page's slots, which are counted from the page's start.

    Attributes
    ----------
    moved, stamp
        Those whose transforms were written, and the stamp of the nodes whose slots' transforms were written as well.
    everything
        Whether `moved` is all of them because it is not known which changed.
    regrouped, keys
        Those that may belong to another draw group now, and its key or -1. None if no group needs looking at.
    """

    moved: slice | Indices
    stamp: int | None = None
    everything: bool = False
    regrouped: Indices | None = None
    keys: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))


@dataclass
class SceneChanges:
    """What a sync did, for each Geometry to follow.

    `released` says that a mesh or material state may be gone, and `rebuilt` that a mesh may have new levels of detail.
    """

    pages: dict[Page, SlotChanges] = field(default_factory=dict)
    edited: bool = False
    released: bool = False
    rebuilt: bool = False


class GpuScene:
    """A scene's copy on one device: its nodes, instances, meshes and materials.

    If `sync` raises, the copy is half updated and must be thrown away.

    Attributes
    ----------
    revision : int
        Rises whenever anything that is drawn may have changed.
    sides : int
        2 if any instance may be mirrored, and so needs draws with the other winding; else 1.
    node_keys : int64 array
        The key of each node's draw group; negative if it is not drawn.
    rekeyed : (2, N) int64 array
        The old and the new key of each node that the last sync moved to another group.
    """

    def __init__(self, gpu: Gpu, reproducible: bool) -> None:
        self._gpu = gpu
        #: Whether the scene has section planes. The owner keeps it up to date.
        self.is_cut = False
        self.reproducible = reproducible
        self.meshes = MeshCache(gpu, reproducible)
        self.materials = MaterialTable(gpu)
        self.reaches = NodeReaches()
        self.pages: list[Page] = []
        self.host_buffers: HostBuffers | None = None
        self.revision = 0
        self.sides = 1
        self.sampled_textures: set[wgpu.GPUTexture] = set()
        self.node_keys = np.zeros(0, np.int64)
        self.rekeyed = _NO_KEYS
        self._hierarchy = Hierarchy(gpu)
        self._poses = Poses(gpu)
        self._owners = SlotOwners()
        self._new_meshes, self._new_materials = Backlog[Mesh](), Backlog[Material]()
        self._heads: list[int] | None = None
        self._appearance_head: int | None = None
        self._build_level = BuildLevel.PLAIN
        self._external_version = 0
        self._state_of = np.zeros(0, np.int32)
        self._wide = np.zeros(0, bool)
        self._frames = 0
        self._last_stamped: Rows = None

    @property
    def uploading(self) -> bool:
        """Whether any mesh or material waits for a later sync."""
        return len(self._new_meshes.waiting) + len(self._new_materials.waiting) > 0

    def resources(self) -> dict[str, wgpu.GPUBuffer]:
        """Return the buffers that all pages share, by their names in the shaders."""
        gpu_meshes, poses = self.meshes.gpu_meshes, self._poses
        return {
            "nodes": self._hierarchy.nodes.buffer,
            "node_worlds": self._hierarchy.worlds.buffer,
            "meshes": self.meshes.rows.buffer,
            "clusters": gpu_meshes.clusters.buffer,
            "rest_boxes": gpu_meshes.rest_boxes.buffer,
            "geometry": gpu_meshes.pool.buffers[0],
            "joints": poses.joints.buffer,
            "weights": poses.weights.buffer,
            "palette": poses.palette.buffer,
            "posed_boxes": poses.boxes.buffer,
        }

    def describe(self, key: int) -> DrawGroup:
        """Return the group with a key."""
        return DrawGroup.of(key, self.meshes.gpu_meshes.by_id[key >> 32], self.materials.states[state_of_key(key)])

    def is_released(self, group: DrawGroup) -> bool:
        """Return whether a group's mesh or textures have left the GPU."""
        return (
            group.gpu_mesh.id not in self.meshes.gpu_meshes.by_id or group.material_state not in self.materials.states
        )

    def sync(self, commands: SyncPass, store: Store, request: BuildRequest) -> SceneChanges:
        """Upload what changed since the last call, apart from appearances."""
        self._frames += 1
        self.rekeyed = _NO_KEYS
        logs = [getattr(store.changes, name) for name in ChangedRows._fields]
        heads = [log.head for log in (*logs, store.changes.appearance, store.changes.extras)]
        # Frames that want less than is built already, such as a pick between draws, change nothing.
        builds_due = self.meshes.advance(request) or request.build_level > self._build_level
        builds_due = builds_due or (self.uploading and request.upload_bytes != 0)
        edited = heads != self._heads or builds_due or store.external_version != self._external_version
        done = SceneChanges()
        if edited:
            rows = [None] * len(logs) if self._heads is None else map(ChangeLog.since, logs, self._heads)
            done = self._apply(commands, store, ChangedRows(*rows), request, builds_due)
            self._heads = heads
        elif self._frames % _EXPIRE_EVERY == 0 and self.meshes.expire(self._frames):
            done = SceneChanges({page: SlotChanges(_NO_ROWS) for page in self.pages}, released=True)
        self.materials.check_external()
        self.revision += edited or self.host_buffers is not None
        return done

    def sync_appearances(self, commands: SyncPass, store: Store, needs_ids: bool) -> None:
        """Upload changed colours, ids and labels. They take room on the GPU only once a frame has needed them."""
        log, head = store.changes.appearance, self._appearance_head
        if head != log.head and (needs_ids or store.has_colors or head is not None):
            rows = None if head is None else log.since(head)
            for page in self.pages:
                page.upload(commands, "appearances", store.appearance, rows)
            self._appearance_head = log.head

    def _apply(
        self, commands: SyncPass, store: Store, changes: ChangedRows, request: BuildRequest, builds_due: bool
    ) -> SceneChanges:
        nodes = store.nodes[: store.node_count]
        self._add_pages(store)
        members = row_indices(changes.membership, store.slot_count)
        if len(members):
            self._owners.assign(members, store.shape["node"][members])

        self.materials.sync_extras(store)
        for page in self.pages:
            page.set_slots_with_extras(self.materials.extras.slot_count)
        was_uploading = self.uploading
        states_changed = self._sync_materials(store, changes.materials, request.upload_bytes) or was_uploading
        usage_changed = not (is_empty(changes.meshes) and is_empty(changes.drawables)) or len(members) > 0
        uploaded = _NO_ROWS
        if usage_changed or builds_due:
            if self.meshes.building and not request.wait:
                request = request._replace(build_level=max(request.build_level, self._build_level))
            self._build_level = request.build_level
            uploaded = self._sync_meshes(commands, store, changes.meshes, request)
        rekeyed = self._sync_keys(nodes, None if states_changed or len(uploaded) else changes.drawables)

        released = not is_empty(changes.materials) or usage_changed or len(uploaded) > 0
        if released:
            self.meshes.expire(self._frames)
        if store.external_version != self._external_version or (
            store.external and not store.external.keys().isdisjoint(rekeyed.tolist())
        ):
            self.host_buffers = HostBuffers(self._gpu, store, self.pages) if store.external else None

        # A node counts as edited when its mesh is, as its origin and bounds may have changed.
        remeshed = np.flatnonzero(np.isin(nodes["mesh"], uploaded)) if len(uploaded) else _NO_ROWS
        arrived = rekeyed[self.rekeyed[0] == _WAITING]
        edited = union(len(nodes), changes.nodes, remeshed, arrived, self.reaches.changed_nodes(store))
        pages = self._move(commands, store, changes, edited, len(remeshed) > 0)
        sides = 2 if store.has_mirrors or store.external else 1
        moved = not all(map(is_empty, (changes.nodes, changes.position, changes.shape)))
        if len(members) or len(rekeyed) or sides != self.sides or (self.reproducible and moved):
            self.sides = sides
            self._regroup(pages, np.union1d(members, self._owners.slots(rekeyed)) if len(rekeyed) else members)
        return SceneChanges(pages, edited=True, released=released, rebuilt=builds_due or len(arrived) > 0)

    def _add_pages(self, store: Store) -> None:
        self._owners.resize(store.node_count, store.slot_count)
        size = slots_per_page(self._gpu)
        while len(self.pages) * size < store.slot_count:
            self.pages.append(Page(self._gpu, len(self.pages) * size))
        for page in self.pages:
            page.end = max(page.end, min(page.first + size, store.slot_count))

    def _sync_materials(self, store: Store, rows: Rows, budget_bytes: int | None) -> bool:
        """Return whether any material now has another state, or takes a cloud to another Geometry."""
        if is_empty(rows) and not self.uploading:
            return False
        size_of = partial(texture_bytes, uploaded=cache(partial(uploaded_images, self._gpu)))
        drawn = partial(self._drawn, store, "material")
        materials, rows = self._new_materials.take(store.materials, rows, budget_bytes, size_of, drawn)
        self.materials.sync(materials, None if rows is None else row_indices(rows, len(materials)))
        self.sampled_textures = {image.view.texture for s in self.materials.states.values() for image in s.images}
        before, self._state_of = self._state_of, self.materials.state_of.copy()
        was_wide, self._wide = self._wide, self.materials.point_sizes > MOST_COMPUTED_PX
        self._wide = np.pad(self._wide, (0, len(self._state_of) - len(self._wide)))  # some may be waiting
        if (was_wide != self._wide[: len(was_wide)]).any() and self.meshes.has_clouds:
            return True
        count = min(len(before), len(self._state_of))
        return bool(((before[:count] != self._state_of[:count]) & (before[:count] >= 0)).any())

    def _sync_meshes(self, commands: SyncPass, store: Store, rows: Rows, request: BuildRequest) -> Indices:
        count = len(store.meshes)
        mesh_of = np.minimum(store.nodes["mesh"][: store.node_count], count)
        copies = np.bincount(mesh_of, self._owners.slot_counts[: store.node_count], count + 1)[:count].astype(np.int64)
        drawn = partial(self._drawn, store, "mesh")
        meshes, rows = self._new_meshes.take(store.meshes, rows, request.upload_bytes, mesh_bytes, drawn)
        return self.meshes.sync(commands, meshes, row_indices(rows, count), copies, request, self._frames)

    def _drawn(self, store: Store, field: str) -> Indices:
        """Return the "mesh" or "material" that each node now has which the last frame drew."""
        indices: Indices = store.nodes[field][np.flatnonzero(self.node_keys[: store.node_count] >= 0)]
        return indices

    def _sync_keys(self, nodes: NDArray[np.void], changed: Rows) -> Indices:
        """Work out the group of each changed node, and return the nodes that leave one group for another."""
        self.node_keys = grown(self.node_keys, len(nodes), -1)
        if is_empty(changed):
            return _NO_ROWS
        rows = row_indices(changed, len(nodes))
        drawn = rows[nodes["mesh"][rows] != NONE]
        before = self.node_keys[drawn]
        self.node_keys[rows] = -1
        self.node_keys[drawn] = (
            self.meshes.ids[nodes["mesh"][drawn]] << 32
            | self._state_of[nodes["material"][drawn]].astype(np.int64) << 2
            | SKINNED * (nodes["joints"][drawn] != NONE)
            | MORPHED * (nodes["morphs"][drawn] != NONE)
            | WIDE * (self.meshes.clouds[nodes["mesh"][drawn]] & self._wide[nodes["material"][drawn]])
        )
        self.node_keys[drawn[self.node_keys[drawn] < 0]] = _WAITING
        moved = (before != -1) & (before != self.node_keys[drawn])
        self.rekeyed = np.stack([before[moved], self.node_keys[drawn[moved]]])
        return np.asarray(drawn[moved])

    def _regroup(self, pages: dict[Page, SlotChanges], slots: Indices) -> None:
        for page, changes in pages.items():
            changes.regrouped = row_indices(page.own(slots), len(page))
            rows = self._owners.node_of[changes.regrouped + page.first]
            changes.keys = np.where(rows == NONE, -1, self.node_keys.take(rows, mode="clip").clip(min=-1))

    def _move(
        self, commands: SyncPass, store: Store, changes: ChangedRows, edited: Rows, remeshed: bool
    ) -> dict[Page, SlotChanges]:
        """Compose transforms from the nodes down to the instances."""
        nodes, stamp = store.nodes[: store.node_count], self._frames % NONE + 1
        if nodes.nbytes > self._gpu.binding_bytes:
            # `node_count` never falls, but a scene whose excess nodes have been removed must be drawable again.
            nodes = nodes[: np.flatnonzero(nodes["flags"]).max(initial=0) + 1]
            edited = rows_within(edited, 0, len(nodes))
        nodes = self.reaches.filled_in(nodes, edited)
        slots = union(store.slot_count, changes.position, changes.shape)
        stamped = False
        if not is_empty(edited) and len(nodes):
            everything = self._hierarchy.sync(commands, nodes, edited, store.max_depth, stamp)
            # The slots of moved leaves are listed. Otherwise the GPU finds them by their nodes' stamp, which is always
            # safe. While the same clips play, the log returns the same array, and that need not be decided again.
            leaves = None
            if edited is None or edited is not self._last_stamped:
                rows = row_indices(edited, len(nodes))
                self._owners.note_parents(nodes["parent"][rows])
                leaves = self._owners.leaf_slots(rows)
            self._last_stamped = edited if leaves is None else None
            stamped = leaves is None
            slots = None if everything else slots if stamped else union(store.slot_count, slots, leaves)
        if store.external_version != self._external_version:
            self._external_version, slots = store.external_version, None

        if relisted := remeshed or not is_empty(changes.drawables):
            self._poses.find(store, self.meshes.cluster_counts)
        if reposed := relisted or not (is_empty(changes.joints) and is_empty(changes.weights)):
            self._poses.upload(commands, store, changes.joints, changes.weights)
        if len(self._poses.rows) and (reposed or not is_empty(edited)):
            self._poses.pose(commands, store.joint_count, self.resources(), stamp)
            stamped = True

        shared, used_stamp, pages = self.resources(), stamp if stamped else None, {}
        for page in self.pages:
            page.upload(commands, "positions", store.position, changes.position)
            page.upload(commands, "shapes", store.shape, changes.shape)
            pages[page] = SlotChanges(
                page.place(commands, page.own(slots), used_stamp, shared), used_stamp, slots is None
            )
        return pages
