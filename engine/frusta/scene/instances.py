"""The handle for many copies of one mesh or model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.base.values import Array, as_choice, as_integer, as_integers, as_rows, frozen
from frusta.scene.instancing.graph import InstanceGroup
from frusta.scene.instancing.rigid import BUFFER_STRIDES, BufferSource, RigidGroup
from frusta.scene.instancing.values import as_positions, as_selection, as_values
from frusta.scene.node import Node
from frusta.scene.storage.changes import count_of, distinct, indices_of

_STORAGE = 0x80  # GPUBufferUsage.STORAGE
_EVERYTHING: Any = object()


class Instances(Node):
    """Copies that are edited as arrays, from `Scene.add_instances`.

    Rows behave as those of a list: new ones go to the end, and removing some closes the gap. Ids never change.
    The whole is also a `Node`, whose transform moves all copies and whose space theirs are in.
    """

    __slots__ = ()

    @property
    def _group(self) -> InstanceGroup:
        return self._store.groups[self._live_row()]

    def __len__(self) -> int:
        return self._group.count

    def __bool__(self) -> bool:
        return True

    @property
    def ids(self) -> Array:
        """(N,) uint32: what stands for each copy in the `instance` output."""
        return self._group.read(self._store, "id")

    @property
    def positions(self) -> Array:
        """(N, 3) float64. This and the other columns are copies: assign a whole one, or call `update`."""
        return self._group.read(self._store, "position")

    @positions.setter
    def positions(self, value: Any) -> None:
        self.update(positions=value)

    @property
    def rotations(self) -> Array:
        """(N, 4) unit quaternions."""
        return self._group.read(self._store, "rotation")

    @rotations.setter
    def rotations(self, value: Any) -> None:
        self.update(rotations=value)

    @property
    def scales(self) -> Array:
        """(N, 3)."""
        return self._group.read(self._store, "scale")

    @scales.setter
    def scales(self, value: Any) -> None:
        self.update(scales=value)

    @property
    def colors(self) -> Array:
        """(N, 4) linear factors on the material's base colour, kept to float16's precision."""
        return self._group.read(self._store, "color").astype(np.float32)

    @colors.setter
    def colors(self, value: Any) -> None:
        self.update(colors=value)

    @property
    def labels(self) -> Array:
        """(N,) uint32: what stands for each copy in the `label` output."""
        return self._group.read(self._store, "label")

    @labels.setter
    def labels(self, value: Any) -> None:
        self.update(labels=value)

    @property
    def spins(self) -> Array:
        """(N,) degrees by which billboards are turned anticlockwise as they face the viewer."""
        return self._store.extras.read(self._group.first_slots(self._store), "spin")

    @spins.setter
    def spins(self, value: Any) -> None:
        self.update(spins=value)

    @property
    def frames(self) -> Array:
        """(N,) frames of the material's `sprite_sheet`. Each is rounded down, and wraps round."""
        return self._store.extras.read(self._group.first_slots(self._store), "frame")

    @frames.setter
    def frames(self, value: Any) -> None:
        self.update(frames=value)

    @property
    def custom(self) -> Array:
        """(N, 4) numbers of your own, for surface and vertex functions. Fewer columns may be assigned."""
        return self._store.extras.read(self._group.first_slots(self._store), "custom")

    @custom.setter
    def custom(self, value: Any) -> None:
        self.update(custom=value)

    def update(
        self,
        positions: ArrayLike | None = None,
        rotations: ArrayLike | None = None,
        scales: ArrayLike | None = None,
        colors: Any = None,
        labels: ArrayLike | None = None,
        *,
        index: Any = None,
        spins: ArrayLike | None = None,
        frames: ArrayLike | None = None,
        custom: ArrayLike | None = None,
    ) -> None:
        """Change the columns that are given, for all rows or for those that `index` picks as NumPy would.

        Apart from `positions`, one value may stand for all.
        """
        group = self._group
        rows = as_selection(index, group.count)
        values = as_values(count_of(rows), positions, rotations, scales, colors, labels, spins, frames, custom)
        group.write(self._store, rows, values)

    def append(
        self,
        positions: ArrayLike,
        rotations: ArrayLike | None = None,
        scales: ArrayLike | None = None,
        colors: Any = None,
        labels: ArrayLike | None = None,
        *,
        spins: ArrayLike | None = None,
        frames: ArrayLike | None = None,
        custom: ArrayLike | None = None,
    ) -> Array:
        """Add one copy or many, and return their ids."""
        group, positions = self._group, as_positions(positions, allow_single=True)
        labels = self.label or None if labels is None else labels
        values = as_values(len(positions), positions, rotations, scales, colors, labels, spins, frames, custom)
        return group.append(self._store, len(positions), values)

    def remove(self, rows: Any = _EVERYTHING) -> None:
        """Remove the copies that `rows` picks as NumPy would; with no argument, the whole object."""
        if rows is _EVERYTHING:
            super().remove()
        elif rows is None:
            raise TypeError("rows must not be None; call remove() with no argument to remove the whole object")
        else:
            group = self._group
            group.remove(self._store, distinct(indices_of(as_selection(rows, group.count))))

    def rows_of(self, ids: ArrayLike) -> Array:
        """The present row of each id, or -1 for one that is not here."""
        own, wanted = self.ids, as_integers(ids, "ids")
        if not len(own):
            return np.full(wanted.shape, -1)
        order = np.argsort(own, kind="stable")
        rows = order[np.minimum(np.searchsorted(own, wanted, sorter=order), len(own) - 1)]
        return np.where(own[rows] == wanted, rows, -1)

    def bounds(self, index: Any = None) -> Array:
        """The (2, 3) world box round the whole, or round the copies that `index` picks."""
        if index is None:
            return super().bounds()
        group = self._group
        return self._bounds_of(group.slots_at(self._store, indices_of(as_selection(index, group.count))).ravel())

    def use_buffer(self, buffer: Any, *, layout: str = "position", offset: int = 0, bounds: Any = None) -> None:
        """Take the copies' transforms from a `wgpu.GPUBuffer` in every frame; None goes back to the columns.

        Parameters
        ----------
        buffer : wgpu.GPUBuffer or None
            On the renderer's device, with the usage STORAGE and one entry for each row.
        layout : {"position", "matrix"}
            An entry is a `vec4f` of x, y, z and a uniform scale, or a `mat4x4f`.
        offset : int
            Where the first entry lies, in bytes; a multiple of 16.
        bounds : (2, 3) array, optional
            A box in this node's space that the copies stay in, for fitting shadows and orthographic clip planes.
            Without it the `positions` column serves.
        """
        group = self._group
        if not isinstance(group, RigidGroup):
            raise ValueError("copies of an animated, skinned or morphed model cannot be placed from a buffer")
        source = None
        if buffer is not None:
            if not all(hasattr(buffer, name) for name in ("usage", "size", "map_state")):
                raise TypeError(f"expected a wgpu.GPUBuffer, not {type(buffer).__name__}")
            if not buffer.usage & _STORAGE:
                raise ValueError("the buffer needs the usage STORAGE")
            if (offset := as_integer(offset, "offset")) % 16:
                raise ValueError(f"offset must be a multiple of 16, got {offset}")
            box = None if bounds is None else frozen(np.sort(as_rows(bounds, "bounds", (3,), 2), axis=0), np.float64)
            source = BufferSource(buffer, offset, as_choice(layout, "layout", tuple(BUFFER_STRIDES)), box)
        group.use_buffer(self._store, source)
