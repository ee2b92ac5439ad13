"""Skinning matrices, morph weights and the bounds of posed meshes, on the GPU."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.programs import Resource
from frusta.gpu.table import Rows, SyncPass, Table
from frusta.render.gpu_scene.row_kernel import RowKernel
from frusta.render.layouts import JOINT, NONE, POSED_BOX
from frusta.scene.storage.pools import rows_of_ranges
from frusta.scene.storage.store import Store


class Poses:
    """The buffers and kernels for skinned and morphed nodes, whose rows are `rows`. Idle while there are none."""

    def __init__(self, gpu: Gpu) -> None:
        self.joints = Table(gpu, JOINT.size, "the joints")
        self.weights = Table(gpu, 4, "the morph weights")
        self.palette = Table(gpu, 48, "the skinning matrices")
        self.boxes = Table(gpu, POSED_BOX.size, "the posed bounds")
        self.rows: NDArray[np.intp] = np.zeros(0, np.intp)
        self._pairs = np.zeros((0, 2), np.uint32)  # a node's row and a cluster's number, for each posed cluster
        self._palette_kernel = RowKernel(gpu, "gpu_scene/palette.wgsl")
        self._bounds_kernel = RowKernel(gpu, "gpu_scene/posed_bounds.wgsl")

    def find(self, store: Store, cluster_counts: NDArray[np.int64]) -> None:
        """List the skinned and morphed nodes again, with the clusters of their meshes."""
        if store.joint_count or store.weight_count or len(self.rows):
            nodes = store.nodes[: store.node_count]
            self.rows = np.flatnonzero(((nodes["joints"] & nodes["morphs"]) != NONE) & (nodes["mesh"] != NONE))
            counts = cluster_counts[nodes["mesh"][self.rows]]
            pairs = np.repeat(self.rows, counts), rows_of_ranges(np.zeros_like(counts), counts)
            self._pairs = np.column_stack(pairs).astype(np.uint32)

    def upload(self, commands: SyncPass, store: Store, joints: Rows, weights: Rows) -> None:
        """Upload the changed joints and weights, and make room for what `pose` writes."""
        self.joints.upload(commands, store.joints[: store.joint_count], joints)
        self.weights.upload(commands, store.weights[: store.weight_count], weights)
        self.palette.reserve(store.joint_count)
        if len(self.rows):
            self.boxes.reserve(int(self.rows[-1]) + 1 + len(self._pairs))

    def pose(self, commands: SyncPass, joint_count: int, resources: Mapping[str, Resource], stamp: int) -> None:
        """Compute the skinning matrices and the posed bounds, and stamp the nodes so that their cells are fitted."""
        self._palette_kernel.set_rows(slice(0, joint_count))
        self._palette_kernel.run(commands.compute, resources)
        self._bounds_kernel.set_rows(self._pairs.ravel(), stamp, first=int(self.rows[-1]) + 1)
        self._bounds_kernel.run(commands.compute, resources)
