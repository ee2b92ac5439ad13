"""A scene's sets of splats on the GPU, and the slots that draw them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import wgpu

from frusta.errors import LimitError
from frusta.gpu.context import Gpu
from frusta.gpu.programs import Kernel, Resource, groups_for
from frusta.gpu.shaders import Constants
from frusta.render.gpu_scene.gpu_scene import GpuScene, SceneChanges
from frusta.render.gpu_scene.page import Page
from frusta.render.splats.layouts import CHUNK, COPY, INCLUDES, SPLAT
from frusta.scene.assets.splats import Splats
from frusta.scene.base.values import Array

RECORD_BYTES = 16  # in the widest of the frame's lists


class _Chunk(NamedTuple):
    """As many of a set's splats as fit in one storage binding."""

    first: int
    size: int
    buffers: dict[str, wgpu.GPUBuffer]


class _Dispatch:
    """A kernel's threads and its own buffers. It keeps a bind group for each variant of the kernel."""

    def __init__(
        self, gpu: Gpu, name: str, threads: int, buffers: Mapping[str, wgpu.GPUBuffer], **constants: int
    ) -> None:
        self._gpu, self._name, self._threads, self._buffers, self._constants = gpu, name, threads, buffers, constants
        self._kernels: dict[object, Kernel] = {}

    def run(self, compute: wgpu.GPUComputePassEncoder, shared: Mapping[str, Resource], constants: Constants) -> None:
        if (key := tuple(constants.values())) not in self._kernels:
            self._kernels[key] = Kernel(self._gpu, self._name, {**self._constants, **constants}, INCLUDES)
        self._kernels[key].run(compute, {**shared, **self._buffers}, groups_for(self._threads))


class SplatSets:
    """Follows the scene's splats, and projects them for a view.

    Attributes
    ----------
    copy_count, record_count
        The slots that draw a set, and all their splats.
    linear
        Whether they are blended in linear light, which they are only if all sets ask for it.
    """

    def __init__(self, gpu: Gpu, gpu_scene: GpuScene) -> None:
        self._gpu, self._gpu_scene = gpu, gpu_scene
        self.copy_count = self.record_count = 0
        self.linear = False
        self.copies = gpu.buffer(COPY.size)
        self._placed: Array = np.zeros((0, 2), np.int64)  # slots, in order, and the ids of their GpuMeshes
        self._uploaded: dict[int, tuple[int, list[_Chunk]]] = {}
        self._places: dict[Page, _Dispatch] = {}
        self._projects: list[_Dispatch] = []

    def sync(self, changes: SceneChanges) -> None:
        """Follow what a sync of the GpuScene did."""
        if not (changes.released or any(page.regrouped is not None for page in changes.pages.values())):
            return
        meshes, placed = self._gpu_scene.meshes, self._placed
        for page, change in changes.pages.items():
            if change.regrouped is not None:
                now = np.column_stack([change.regrouped + page.first, change.keys >> 32])
                kept = placed[~np.isin(placed[:, 0], now[:, 0])]
                placed = np.vstack([kept, now[np.isin(now[:, 1], meshes.ids[meshes.splats])]])
        placed = placed[np.argsort(placed[:, 0])]
        found = {key: meshes.gpu_meshes.by_id[key].mesh() for key in dict.fromkeys(placed[:, 1].tolist())}
        sets = {key: mesh for key, mesh in found.items() if isinstance(mesh, Splats)}
        stale = [key for key, splats in sets.items() if self._uploaded.get(key, (None,))[0] != splats.version]
        if stale or not np.array_equal(placed, self._placed):
            self._placed = placed
            self._list(sets, stale)

    def project(
        self, compute: wgpu.GPUComputePassEncoder, resources: Mapping[str, Resource], tinted: bool, plane_slots: int
    ) -> None:
        """Write every splat's record and sort key, for the view in the uniform."""
        shared = {**self._gpu_scene.resources(), **resources, "copies": self.copies}
        for page, dispatch in self._places.items():
            dispatch.run(compute, {**shared, **page.resources()}, {})
        for dispatch in self._projects:
            dispatch.run(compute, shared, {"TINTED": tinted, "SECTION_PLANES": plane_slots})

    def _list(self, sets: dict[int, Splats], stale: list[int]) -> None:
        """Upload the sets that have changed, and number the copies and their records."""
        gpu, placed = self._gpu, self._placed
        slots = {key: placed[placed[:, 1] == key, 0] for key in sets}
        sizes = np.repeat([len(each.positions) for each in sets.values()], list(map(len, slots.values())))
        self.copy_count, self.record_count = len(sizes), int(sizes.sum())
        if self.record_count > (most := gpu.binding_bytes // RECORD_BYTES):
            raise LimitError(
                f"the scene has {self.record_count:,} splats, counting every copy, and this device can sort {most:,}"
            )
        self.linear = all(each.color_space == "linear" for each in sets.values())
        self.copies = gpu.buffer(self.copy_count * COPY.size, label="the copies of splats")
        self._uploaded = {key: self._upload(sets[key]) if key in stale else self._uploaded[key] for key in sets}

        self._projects, self._places, first_copy = [], {}, 0
        for key, splats in sets.items():
            copies, encoded = len(slots[key]), splats.color_space == "linear" and not self.linear
            constants = {"DEGREE": splats.degree, "LINEAR_SET": splats.color_space == "linear", "ENCODED": encoded}
            for first, count, buffers in self._uploaded[key][1]:
                row = CHUNK.pack(
                    first=first, count=count, first_copy=first_copy, copies=copies, antialiased=splats.antialiased
                )
                buffers = {**buffers, "chunk": self._buffer(row)}
                self._projects.append(_Dispatch(gpu, "splats/project.wgsl", count * copies, buffers, **constants))
            first_copy += copies
        ordered = np.concatenate([placed[:0, 0], *slots.values()])
        rows = np.column_stack([ordered, np.arange(len(sizes)), np.cumsum(sizes) - sizes, 0 * sizes]).astype(np.uint32)
        for page in self._gpu_scene.pages:
            if len(own := rows[(ordered >= page.first) & (ordered < page.end)]):
                self._places[page] = _Dispatch(gpu, "splats/place.wgsl", len(own), {"listed": self._buffer(own)})

    def _upload(self, splats: Splats) -> tuple[int, list[_Chunk]]:
        halves = 3 * (splats.harmonics.shape[1] - 1)
        words, chunks = -(-halves // 2), []
        step = self._gpu.binding_bytes // max(SPLAT.size, 4 * words)
        for first in range(0, len(splats.positions), step):
            part = slice(first, first + step)
            harmonics = splats.harmonics[part]
            rows = np.empty(len(harmonics), SPLAT.dtype)
            rows["position"], rows["scale"] = splats.positions[part] - splats.origin, splats.scales[part]
            rows["rotation"] = np.rint(splats.rotations[part] * 32767).astype(np.int16).view(np.uint32)
            rows["color"] = np.column_stack([harmonics[:, 0], splats.opacities[part]]).astype("f2").view(np.uint32)
            rest = np.zeros((len(rows), 2 * words), np.float16)
            rest[:, :halves] = harmonics[:, 1:].reshape(len(rows), halves)
            chunks.append(_Chunk(first, len(rows), {"splats": self._buffer(rows), "harmonics": self._buffer(rest)}))
        return splats.version, chunks

    def _buffer(self, data: Array) -> wgpu.GPUBuffer:
        buffer = self._gpu.buffer(data.nbytes, label="the splats")
        self._gpu.write(buffer, data)
        return buffer
