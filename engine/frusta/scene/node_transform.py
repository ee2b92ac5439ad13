"""The part of a handle that moves, turns and scales a node."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.base import rotations
from frusta.scene.base.transform_values import as_matrix, as_quaternion
from frusta.scene.base.transforms import decompose, quaternions_of, rotation_matrices
from frusta.scene.base.values import (
    FLOAT32_MAX,
    Array,
    as_choice,
    as_direction,
    as_number,
    as_scale,
    as_vector,
    check_finite,
)
from frusta.scene.handle import Handle
from frusta.scene.storage import chain, edits
from frusta.scene.storage.rows import (
    NODE,
    offset_of,
    packer,
)

_ROW_BYTES = NODE.itemsize
_POSITION, _ROTATION, _SCALE = packer(NODE, "position"), packer(NODE, "rotation"), packer(NODE, "scale", "shear")
_TRANSFORM = packer(NODE, "position", "rotation", "scale", "shear")
_ROTATION_AT, _SCALE_AT = offset_of(NODE, "rotation"), offset_of(NODE, "scale")  # the position begins the row


def as_transform(matrix: Any) -> edits.Transform:
    """A matrix as position, rotation, scale and shear."""
    numbers = np.concatenate(decompose(as_matrix(matrix)))
    check_finite(numbers, "the matrix's scale")
    return tuple(numbers.tolist())


class NodeTransform(Handle):
    """The transform of a `Node`, in its parent's space and in the world."""

    __slots__ = ()

    @property
    def position(self) -> Array:
        """The (3,) translation in the parent's space."""
        return np.array(_POSITION.unpack_from(self._store.node_bytes, self._live_row() * _ROW_BYTES))

    @position.setter
    def position(self, value: Any) -> None:
        # Games call this thousands of times a frame, so the common cases avoid NumPy and further calls.
        store, row, kind = self._store, self._row, type(value)
        if store.serials.item(row) != self._serial:
            self._live_row()
        try:
            x, y, z = value if kind is tuple or kind is list else value.tolist()
            plain = math.hypot(x, y, z) <= FLOAT32_MAX
        except (TypeError, ValueError, AttributeError, OverflowError):
            plain = False
        if not plain:
            x, y, z = as_vector(value, "position")
        _POSITION.pack_into(store.node_bytes, row * _ROW_BYTES, x, y, z)
        store.changes.nodes.add(row)

    @property
    def rotation(self) -> Array:
        """The (4,) unit quaternion, xyzw. Any non-zero one may be assigned."""
        return np.array(_ROTATION.unpack_from(self._store.node_bytes, self._live_row() * _ROW_BYTES + _ROTATION_AT))

    @rotation.setter
    def rotation(self, value: Any) -> None:
        store, row = self._store, self._live_row()
        _ROTATION.pack_into(store.node_bytes, row * _ROW_BYTES + _ROTATION_AT, *as_quaternion(value))
        store.changes.nodes.add(row)

    @property
    def scale(self) -> Array:
        """The (3,) scale. One number may be assigned; assigning drops any shear that `matrix` brought."""
        return np.array(_SCALE.unpack_from(self._store.node_bytes, self._live_row() * _ROW_BYTES + _SCALE_AT)[:3])

    @scale.setter
    def scale(self, value: Any) -> None:
        store, row, (x, y, z) = self._store, self._live_row(), as_scale(value)
        _SCALE.pack_into(store.node_bytes, row * _ROW_BYTES + _SCALE_AT, x, y, z, 0, 0, 0)
        store.has_mirrors = store.has_mirrors or x * y * z < 0
        store.changes.nodes.add(row)

    @property
    def matrix(self) -> Array:
        """The (4, 4) parent-from-node matrix. Any affine matrix may be assigned, sheared or mirrored."""
        matrix: Array = self._store.local_matrices(np.array([self._live_row()]))[0]
        return matrix

    @matrix.setter
    def matrix(self, value: Any) -> None:
        self._set_transform(as_transform(value))

    def _set_transform(self, transform: edits.Transform) -> None:
        store, row = self._store, self._live_row()
        _TRANSFORM.pack_into(store.node_bytes, row * _ROW_BYTES, *transform)
        store.has_mirrors = store.has_mirrors or math.prod(transform[7:10]) < 0
        store.changes.nodes.add(row)

    @property
    def world_matrix(self) -> Array:
        """The (4, 4) world-from-node matrix."""
        matrix: Array = self._store.world_matrices([self._live_row()])[0]
        return matrix

    @property
    def euler(self) -> Array:
        """`rotation` as (3,) degrees about X, Y and Z: pitch, yaw and roll. See `frusta.euler`."""
        return rotations.euler_angles(self.rotation)

    @euler.setter
    def euler(self, value: Any) -> None:
        self.rotation = rotations.euler(*as_vector(value, "euler"))

    def rotate(self, axis: ArrayLike, degrees: float, *, space: str = "local") -> None:
        """Turn further, on the spot, about an axis of its own or, with `space="world"`, of the world."""
        turn = rotations.axis_angle(as_direction(axis, "axis"), as_number(degrees, "degrees"))
        if as_choice(space, "space", ("local", "world")) == "local":
            self.rotation = rotations.product(self.rotation, turn)
        else:
            self.world_rotation = rotations.product(turn, self.world_rotation)

    @property
    def world_position(self) -> Array:
        """The (3,) position in the world. Assigning sets `position` to suit."""
        return chain.world_matrix(self._store, self._live_row())[:3, 3].copy()

    @world_position.setter
    def world_position(self, value: Any) -> None:
        above = chain.world_matrix(self._store, self._store.parent_of.item(self._live_row()))
        self.position = _in_axes(above[:3, :3], as_vector(value, "world_position") - above[:3, 3])

    @property
    def world_rotation(self) -> Array:
        """The (4,) quaternion that takes -Z to `forward` and +Y to `up`. Assigning sets `rotation` to suit."""
        return quaternions_of(self._world_axes())

    @world_rotation.setter
    def world_rotation(self, value: Any) -> None:
        axes = _in_axes(self._parent_axes(), rotation_matrices(as_quaternion(value, "world_rotation")))
        self.rotation = quaternions_of(rotations.upright_axes(axes[:, 2], axes[:, 1]))

    @property
    def forward(self) -> Array:
        """The unit vector in the world along its -Z, where a camera would look. A glTF character faces +Z."""
        return 0.0 - self._world_axes()[:, 2]

    @property
    def right(self) -> Array:
        """The unit vector in the world along its +X."""
        return self._world_axes()[:, 0].copy()

    @property
    def up(self) -> Array:
        """The unit vector in the world along its +Y."""
        return self._world_axes()[:, 1].copy()

    def look_at(self, target: Any, up: ArrayLike = (0.0, 1.0, 0.0), *, front: ArrayLike = (0.0, 0.0, -1.0)) -> None:
        """Turn towards a point in the world, or towards a node. A target at its own position leaves it as it is.

        Parameters
        ----------
        target : (3,) array or Node
        up : (3,) array
            The direction in the world that its +Y stays nearest to.
        front : (3,) array
            Its own axis that is to point at the target: (0, 0, 1) for a glTF character.
        """
        point = target.world_position if isinstance(target, NodeTransform) else as_vector(target, "target")
        up, front, offset = as_direction(up, "up"), as_direction(front, "front"), point - self.world_position
        if offset.any():
            back, top = _in_axes(self._parent_axes(), np.array([-offset, up]).T).T
            own = rotations.upright_axes(-np.array(front), np.array([0.0, 1.0, 0.0]))
            self.rotation = quaternions_of(rotations.upright_axes(back, top) @ own.T)

    def _parent_axes(self) -> Array:
        store = self._store
        return chain.world_matrix(store, store.parent_of.item(self._live_row()), zero_scale=1.0)[:3, :3]

    def _world_axes(self) -> Array:
        """The columns right, up and back. They stay a rotation under parents that stretch or mirror."""
        axes = self._parent_axes() @ chain.local_matrix((0, 0, 0, *self.rotation.tolist(), 1, 1, 1, 0, 0, 0))[:3, :3]
        return rotations.upright_axes(axes[:, 2], axes[:, 1])


def _in_axes(axes: Array, vectors: Array) -> Array:
    try:
        return np.linalg.solve(axes, vectors)
    except np.linalg.LinAlgError:
        raise ValueError("a node above this one has a scale of zero, so it cannot be placed in world space") from None
