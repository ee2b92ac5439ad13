"""Telling the GPU which casters have changed, so that it withdraws just the pages of shadow maps that they touch."""

from collections.abc import Hashable, Mapping

import wgpu

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import Resource
from frusta.gpu.table import Indices, SyncPass, Table, is_empty, row_indices, union
from frusta.render.gpu_scene.gpu_scene import GpuScene, SceneChanges
from frusta.render.gpu_scene.page import Page
from frusta.render.gpu_scene.row_kernel import RowKernel
from frusta.render.shading.materials import MaterialState
from frusta.render.shadows.invalidation import Outline, shadow_outline
from frusta.render.shadows.layouts import (
    REDRAW_MOVERS,
    REPAINT,
    RESET,
    SETTLE,
    SETTLE_FRAMES,
    SHADOW_INCLUDES,
    TRACK,
    TRACKING,
)
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import BLENDED_MODES
from frusta.scene.storage.store import Store

# Each slot's material is compared with all that changed, so beyond this many it is quicker to start again.
_MOST_REPAINTED = 32
# Beyond this many slots, a vertex function's casters are not looked for when its parameters change. All movers are
# drawn again instead, which costs what is seen.
_MOST_SEARCHED = 1 << 14


class _PageCasters:
    """A sphere round each slot of a page, and the kernels that bring them up to date, one for each list of rows."""

    def __init__(self, gpu: Gpu) -> None:
        self.spheres = Table(gpu, 16, "the casters' bounds")
        self._gpu = gpu
        self._kernels: dict[Hashable, RowKernel] = {}

    def kernel(self, name: Hashable) -> RowKernel:
        if name not in self._kernels:
            self._kernels[name] = RowKernel(self._gpu, "shadows/casters.wgsl", includes=SHADOW_INCLUDES)
        return self._kernels[name]


class CasterTracker:
    """Follows a scene's casters from sync to sync, at a cost that follows what changed.

    Attributes
    ----------
    epoch : object
        Replaced when it has lost track, so that no map can be kept.
    revision : int
        Rises when any caster may have changed.
    unlogged : int
        Rises when one may have changed in a way that the scene's logs do not show.
    """

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene) -> None:
        self.epoch = object()
        self.revision = 0
        self.unlogged = 0
        self._gpu = gpu
        self._gpu_scene = gpu_scene
        self._uniform = gpu.buffer(TRACKING.size, UNIFORM, "the tracking of casters")
        self._pages: dict[Page, _PageCasters] = {}
        self._outlines: dict[int, Outline | None] = {}
        self._live_cut_outs: set[int] = set()
        self._heads = (-1, -1, -1)
        self._hosted_for: object = None
        self._frame = 0
        self._still_from = 0
        self._cells_right_from = 0

    @property
    def has_movers(self) -> bool:
        """Whether any caster has changed lately, or may at any time."""
        return self._frame < self._still_from or self.most_reach > 0

    @property
    def most_reach(self) -> float:
        """The farthest that any vertex function moves a vertex."""
        return self._gpu_scene.reaches.most

    @property
    def cells_note_movers(self) -> bool:
        """Whether every mover's cell says so. A cell is not fitted again when only a material or a colour changes."""
        return self._frame >= self._cells_right_from

    def sync(self, commands: SyncPass, store: Store, changes: SceneChanges, page_states: wgpu.GPUBuffer) -> None:
        """Follow what a sync of the GpuScene did."""
        self._frame += 1
        repainted, swaying, recolored = self._sync_materials(store)
        self.unlogged += bool(self._live_cut_outs) or changes.rebuilt
        settles = self._frame <= self._still_from and self._frame % SETTLE_FRAMES == 0
        hosted = self._gpu_scene.host_buffers is not None
        if not (changes.pages or repainted or swaying or len(recolored) or settles or hosted or not self._pages):
            return
        billboards = any(state.billboard for state in self._gpu_scene.materials.states.values())
        self._gpu.write(self._uniform, TRACKING.pack(frame=self._frame & 0xFFFF, any_billboards=billboards))
        moving = hosted
        for page in self._gpu_scene.pages:
            casters = self._pages.get(page) or self._pages.setdefault(page, _PageCasters(self._gpu))
            done, kernels = changes.pages.get(page), {}
            if casters.spheres.reserve(len(page)) or (done and done.everything) or len(repainted) > _MOST_REPAINTED:
                self.epoch = object()
                kernels["all"] = casters.kernel("all")
                kernels["all"].set_all(len(page), RESET, ())
            else:
                for name, rows in (("moved", done.moved if done else None), ("recolored", page.own(recolored))):
                    if rows is not None and not is_empty(rows):
                        kernels[name] = casters.kernel(name)
                        kernels[name].set_rows(rows, TRACK)
                if done and done.stamp is not None:
                    kernels["stamped"] = casters.kernel("stamped")
                    kernels["stamped"].set_stamped(len(page), TRACK)
                if repainted:
                    kernels["all"] = casters.kernel("all")
                    kernels["all"].set_all(len(page), REPAINT, repainted)
                moving = moving or bool(kernels)
                if swaying:
                    kernels["movers"] = casters.kernel("movers")
                    kernels["movers"].set_all(1, REDRAW_MOVERS, ())
                if settles:
                    kernels["settle"] = casters.kernel("settle")
                    kernels["settle"].set_all(len(page), SETTLE, ())
            for kernel in kernels.values():
                kernel.run(commands.compute, self._resources(page, page_states))
        self.revision += moving or swaying
        if moving:
            self._still_from = (self._frame // SETTLE_FRAMES + 2) * SETTLE_FRAMES
        if repainted or len(recolored):
            self._cells_right_from = self._still_from

    def follow_hosted(self, compute: wgpu.GPUComputePassEncoder, page_states: wgpu.GPUBuffer) -> None:
        """Follow the instances that host buffers have just placed."""
        host_buffers = self._gpu_scene.host_buffers
        assert host_buffers is not None
        for page, casters in self._pages.items():
            if self._hosted_for is not host_buffers:
                casters.kernel("hosted").set_rows(host_buffers.slots(page), TRACK)
            casters.kernel("hosted").run(compute, self._resources(page, page_states))
        self._hosted_for = host_buffers

    def _resources(self, page: Page, page_states: wgpu.GPUBuffer) -> Mapping[str, Resource]:
        own = {"casters": self._pages[page].spheres.buffer, "tracking": self._uniform, "page_states": page_states}
        return {**self._gpu_scene.resources(), **page.resources(), **own}

    def _sync_materials(self, store: Store) -> tuple[list[int], bool, Indices]:
        """Return the materials whose shadows may have changed, and whether any has that is drawn with the movers.

        Also return the slots whose colour may have cut new holes, or whose extras have changed.
        """
        logs = store.changes.materials, store.changes.appearance, store.changes.extras
        heads, self._heads = self._heads, (logs[0].head, logs[1].head, logs[2].head)
        changed, swaying = set(self._live_cut_outs), False
        if heads[0] != self._heads[0]:
            for index in row_indices(logs[0].since(heads[0]) if heads[0] >= 0 else None, len(store.materials)).tolist():
                material = store.materials[index]
                outline, before = shadow_outline(material), self._outlines.get(index)
                self._outlines[index] = outline
                if before and outline and before != outline:
                    if outline.reach and outline[:2] == before[:2] and store.slot_count > _MOST_SEARCHED:
                        swaying = True
                    else:
                        changed.add(index)
                (self._live_cut_outs.add if _is_live_cut_out(material) else self._live_cut_outs.discard)(index)
        states = self._gpu_scene.materials.states.values()
        slots = []
        if heads[2] not in (-1, self._heads[2]) and any(map(_casts_by_extras, states)):
            slots.append(logs[2].since(heads[2]))
        if heads[1] not in (-1, self._heads[1]) and any(state.alpha_mode == "mask" for state in states):
            slots.append(logs[1].since(heads[1]))
        return sorted(changed), swaying, row_indices(union(store.slot_count, *slots), store.slot_count)


def _casts_by_extras(state: MaterialState) -> bool:
    """Blended surfaces cast shadows only into maps that are not kept."""
    return state.key.reads_extras and state.alpha_mode not in BLENDED_MODES


def _is_live_cut_out(m: Material | None) -> bool:
    """Return whether its holes may come from a texture on the GPU, which can change unseen."""
    return m is not None and m.alpha_mode == "mask" and any(t.image.pixels is None for t in m.textures.values())
