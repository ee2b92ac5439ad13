"""The handle through which the joints of a placed robot are read and set."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from frusta.scene.animation.linkage import Joint, Position
from frusta.scene.base.values import as_floats, as_number, as_text
from frusta.scene.handle import Handle
from frusta.scene.instancing.graph import JointState
from frusta.scene.storage.rows import NODE, packer

_POSE = packer(NODE, "position", "rotation")  # they begin the row


class Joints(Mapping[str, Any]):
    """The positions of a placed model's joints by name, from `Node.joints`, in radians and, for URDF, metres.

    Assigning one, as in ``robot.joints["elbow"] = 0.5``, moves its link and those of the joints that mimic it. A
    planar joint takes two distances and an angle, and a floating one x, y, z, roll, pitch and yaw. The keys are the
    joints that can be set, in the model's order; a mimic can be read too.
    """

    __slots__ = ("_node",)

    def __init__(self, node: Handle) -> None:
        self._node = node

    @property
    def definitions(self) -> dict[str, Joint]:
        """Every joint by name, with its type and limits. Fixed ones and mimics are included."""
        state = self._state()
        return dict(state.linkage.joints) if state else {}

    def update(self, positions: Any) -> None:
        """Set many joints, from a dict by name or from a sequence with an entry for each key. An error sets none."""
        state = self._state()
        if not isinstance(positions, Mapping):
            entries = positions.tolist() if hasattr(positions, "tolist") else positions
            if not isinstance(entries, list | tuple):
                raise TypeError(f"positions must be a dict or a sequence, not {type(positions).__name__}")
            if len(entries) != len(self):
                raise ValueError(f"{self._node!r} has {len(self)} joints to set, but {len(entries)} were given")
            positions = dict(zip(self, entries, strict=True))
        given: dict[str, Position] = {}
        for name, value in positions.items():
            if state is None or (old := state.positions.get(name)) is None:
                raise self._refusal(name)
            what = f"joint {name!r}"
            given[name] = as_floats(value, what, (len(old),)) if isinstance(old, tuple) else as_number(value, what)
        if state:
            self._move(state, given)

    def _move(self, state: JointState, given: dict[str, Position]) -> None:
        store, root, linkage = self._node._store, self._node._row, state.linkage
        for name, position in given.items():
            for joint, multiplier in linkage.driven[name]:
                row, serial = state.links[joint.name]
                if store.serials.item(row) != serial:  # the link has been removed
                    continue
                pose = linkage.pose(joint, position if isinstance(position, tuple) else position * multiplier)
                if pose != _POSE.unpack_from(store.node_bytes, row * NODE.itemsize):  # what is still keeps its shadows
                    _POSE.pack_into(store.node_bytes, row * NODE.itemsize, *pose)
                    store.changes.nodes.add(row)
        moved = JointState(linkage, state.links, state.positions | given)
        store.placements[root] = replace(store.placements[root], joints=moved)

    def __setitem__(self, name: str, position: Any) -> None:
        self.update({as_text(name, "a joint's name"): position})

    def __getitem__(self, name: str) -> Any:
        name = as_text(name, "a joint's name")
        if state := self._state():
            if name in state.positions:
                return state.positions[name]
            if name in state.linkage.leaders:
                leader, multiplier, offset = state.linkage.leaders[name]
                return self[leader] * multiplier + offset
        raise self._refusal(name)

    def __contains__(self, name: object) -> bool:
        return name in self._positions()

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions())

    def __len__(self) -> int:
        return len(self._positions())

    def __repr__(self) -> str:
        return f"<Joints {self._positions() if self._node.alive else 'of a removed node'}>"

    def _state(self) -> JointState | None:
        placement = self._node._store.placements.get(self._node._live_row())
        return placement.joints if placement else None

    def _positions(self) -> dict[str, Position]:
        state = self._state()
        return state.positions if state else {}

    def _refusal(self, name: str) -> KeyError:
        joints = self.definitions
        if not joints:
            return KeyError(f"{self._node!r} has no joints; they belong to what add_model returns for a robot")
        if joint := joints.get(name):
            cause = "is fixed" if joint.mimics is None else f"mimics {joint.mimics!r}; set that one"
            return KeyError(f"joint {name!r} {cause}")
        nearest = ", ".join(map(repr, get_close_matches(str(name), joints, 5, 0)))
        return KeyError(f"{self._node!r} has no joint named {name!r}; the nearest names are {nearest}")
