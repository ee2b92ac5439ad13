"""The joints of a robot or a mechanism, and the transforms that their positions give to its links."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from frusta.scene.base import rotations
from frusta.scene.base.values import Array, Vec3, as_choice, as_direction, as_floats, as_integer, as_number, as_text

#: How many numbers give the position of each type of joint.
DEGREES_OF_FREEDOM = {"fixed": 0, "revolute": 1, "continuous": 1, "prismatic": 1, "planar": 3, "floating": 6}
#: A joint's position: one number, or several for a planar or floating joint.
Position = float | tuple[float, ...]


@dataclass(frozen=True)
class Joint:
    """How one node of a model moves against its parent, as in URDF. Its position is an angle in radians or a length.

    Attributes
    ----------
    name : str
    type : {"revolute", "continuous", "prismatic", "planar", "floating", "fixed"}
    node : int
        The model's node that it moves. That node's transform is its pose while all joints that can be set are at zero.
    axis : (3,) array
        What it turns about or slides along, or the normal of its plane, in that node's space.
    limits : (float, float), optional
        The lowest and highest position that the mechanism allows. They are not enforced.
    mimics : str, optional
        The joint that it follows: its own position is that one's times `multiplier`, plus `offset`.
    multiplier, offset : float
    """

    name: str
    type: str
    node: int
    axis: Vec3 = (1.0, 0.0, 0.0)
    limits: tuple[float, float] | None = None
    mimics: str | None = None
    multiplier: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        of = f"of joint {as_text(self.name, 'name')!r}"
        axis = as_direction(self.axis, f"the axis {of}")
        vars(self).update(
            type=as_choice(self.type, f"the type {of}", tuple(DEGREES_OF_FREEDOM)),
            node=as_integer(self.node, f"the node {of}"),
            axis=tuple(value / math.hypot(*axis) for value in axis),
            limits=None if self.limits is None else as_floats(self.limits, f"the limits {of}", (2,)),
            multiplier=as_number(self.multiplier, f"the multiplier {of}"),
            offset=as_number(self.offset, f"the offset {of}"),
        )
        if self.limits and self.limits[0] > self.limits[1]:
            raise ValueError(f"the lower limit {of} is above the upper")


class Linkage:
    """A model's joints, checked and arranged for posing. It never changes, so all placed copies share it.

    Attributes
    ----------
    joints : dict by name
    zeros : dict by name
        The first position of each joint that can be set: those that are neither fixed nor mimics.
    leaders : dict by name
        For each mimic: the joint at the head of its chain, and the whole chain's multiplier and offset.
    driven : dict by name
        For each joint that can be set: the joints that it moves, itself included, each with its multiplier.
    rest : dict by name
        The translation and rotation of each joint's node in the model.
    """

    def __init__(self, joints: Sequence[Joint], positions: Array, turns: Array) -> None:
        self.joints = {joint.name: joint for joint in joints}
        if len(self.joints) < len(joints) or len({joint.node for joint in joints}) < len(joints):
            raise ValueError("each joint must have a name and a node of its own")
        self.rest = {joint.name: (positions[joint.node].tolist(), turns[joint.node].tolist()) for joint in joints}
        self.zeros: dict[str, Position] = {
            joint.name: 0.0 if count == 1 else (0.0,) * count
            for joint in joints
            if (count := DEGREES_OF_FREEDOM[joint.type]) and joint.mimics is None
        }
        self.leaders: dict[str, tuple[str, float, float]] = {}
        for joint in joints:
            self._follow(joint)
        self.driven = {name: [(self.joints[name], 1.0)] for name in self.zeros}
        for name, (leader, multiplier, _) in self.leaders.items():
            self.driven[leader].append((self.joints[name], multiplier))

    def _follow(self, joint: Joint) -> None:
        chain: dict[str, Joint] = {}
        while joint.mimics is not None and joint.name not in self.leaders:
            chain[joint.name], leader = joint, self.joints.get(joint.mimics)
            if leader is None or leader.name in chain:
                cause = "there is no such joint" if leader is None else "that follows it in turn"
                raise ValueError(f"joint {joint.name!r} mimics {joint.mimics!r}, but {cause}")
            if DEGREES_OF_FREEDOM[joint.type] != 1 or DEGREES_OF_FREEDOM[leader.type] != 1:
                raise ValueError(f"joint {joint.name!r} mimics {leader.name!r}, so both must turn or slide on one axis")
            joint = leader
        head, multiplier, offset = self.leaders.get(joint.name, (joint.name, 1.0, 0.0))
        for link in reversed(chain.values()):
            multiplier, offset = link.multiplier * multiplier, link.multiplier * offset + link.offset
            self.leaders[link.name] = head, multiplier, offset

    def pose(self, joint: Joint, position: Position) -> tuple[float, ...]:
        """The translation and then the rotation of a joint's node, once the joint has moved so far from its rest."""
        (x, y, z), rest = self.rest[joint.name]
        shift, turn = _motion(joint, position)
        if shift:
            inverse = (-rest[0], -rest[1], -rest[2], rest[3])
            dx, dy, dz, _ = rotations.product(rotations.product(rest, (*shift, 0.0)), inverse)
            x, y, z = x + dx, y + dy, z + dz
        return (x, y, z, *(rotations.product(rest, turn) if turn else rest))


def _motion(joint: Joint, position: Position) -> tuple[Sequence[float] | None, Sequence[float] | None]:
    """The translation and the quaternion by which a joint moves its node, in the node's space at rest."""
    if not isinstance(position, tuple):
        if joint.type == "prismatic":
            return [position * value for value in joint.axis], None
        return None, _turn(joint.axis, position)
    if joint.type == "planar":
        along, across = _plane_axes(joint.axis)
        shift = [position[0] * a + position[1] * b for a, b in zip(along, across, strict=True)]
        return shift, _turn(joint.axis, position[2])
    roll, pitch, yaw = map(_turn, ((1, 0, 0), (0, 1, 0), (0, 0, 1)), position[3:])
    return position[:3], rotations.product(rotations.product(yaw, pitch), roll)


def _turn(axis: Vec3, radians: float) -> tuple[float, ...]:
    sine = math.sin(radians / 2)
    return axis[0] * sine, axis[1] * sine, axis[2] * sine, math.cos(radians / 2)


def _plane_axes(normal: Vec3) -> tuple[Sequence[float], Sequence[float]]:
    """Two axes that are right-handed with a normal: X and Y for Z, Y and Z for X, and Z and X for Y."""
    first = (max(range(3), key=lambda axis: abs(normal[axis])) + 1) % 3
    length = math.sqrt(1 - normal[first] ** 2)
    along = [((axis == first) - normal[first] * normal[axis]) / length for axis in range(3)]
    return along, rotations.product((*normal, 0.0), (*along, 0.0))[:3]
