"""From the bytes of a URDF file to a Model with a node for each link, and its joints."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.tree import FileNode, build_model, placements
from frusta.formats.context import LoadContext
from frusta.formats.urdf.elements import numbers, parent_from_origin, parse_robot
from frusta.formats.urdf.visuals import VisualReader
from frusta.scene.animation.linkage import DEGREES_OF_FREEDOM, Joint, Linkage
from frusta.scene.base.values import FLOAT32_MAX, frozen
from frusta.scene.model import Model


def read_urdf(data: bytes, context: LoadContext) -> Model:
    """Read a robot, posed with its joints at zero."""
    if context.is_referred:
        raise LoadError("it is a robot, not a mesh")
    robot = parse_robot(data, context)
    links = _read_links(robot, context)
    joints: dict[FileNode, Joint] = {}  # by the link that each moves
    for element in robot.findall("joint"):
        with _within(element):
            parent, child = (_link(element, role, links) for role in ("parent", "child"))
            if child in joints:
                raise LoadError(f"link {child.name!r} is the child of {joints[child].name!r} too, but URDF is a tree")
            joints[child], child.parent_from_local = _read_joint(element, context), parent_from_origin(element)
            parent.children.append(child)
    roots = [link for link in links.values() if link not in joints]
    rows = {node: row for row, node in enumerate(placements(roots)[0])}
    for link in links.values():
        if link not in rows:
            raise LoadError(f"its joints form a loop above link {link.name!r}")
    model = build_model(roots, context)
    model.name = robot.get("name", "")
    model.joints = _with_known_leaders([replace(joint, node=rows[link]) for link, joint in joints.items()], context)
    _apply_mimic_offsets(model)
    return model


@contextmanager
def _within(element: Element) -> Iterator[None]:
    try:
        yield
    except (LoadError, ValueError) as error:
        raise LoadError(f"{element.tag} {element.get('name', '')!r}: {error}") from error


def _read_links(robot: Element, context: LoadContext) -> dict[str, FileNode]:
    visuals, links, kind = VisualReader(robot, context), {}, "visual"
    if robot.find("link/visual") is None and robot.find("link/collision") is not None:
        context.skip("it has no visual shapes, so its collision shapes are drawn")
        kind = "collision"
    for element in robot.findall("link"):
        with _within(element):
            if (name := element.get("name", "")) in links:
                raise LoadError("there are two links of that name")
            shapes = [node for item in element.findall(kind) for node in visuals.read(item, f"{name}/{kind}")]
            links[name] = FileNode(name, children=shapes)
    return links


def _link(joint: Element, role: str, links: dict[str, FileNode]) -> FileNode:
    if (element := joint.find(role)) is None:
        raise LoadError(f"it has no <{role}>")
    if (name := element.get("link", "")) not in links:
        if name != "world" or role != "parent":
            raise LoadError(f"its {role}, {name!r}, is not a link")
        links[name] = FileNode(name)  # simulators have it without being told
    return links[name]


def _read_joint(element: Element, context: LoadContext) -> Joint:
    name, kind, limit = element.get("name", ""), element.get("type", ""), element.find("limit")
    if kind == "spherical":  # Bullet's, for characters
        context.skip("its spherical joints are read as floating ones")
        kind = "floating"
    joint = Joint(name, kind, 0)
    if kind in ("fixed", "floating"):  # exporters give these an axis of zero
        return joint
    x, y, z = numbers(element.find("axis"), "xyz", (1, 0, 0))
    if not (x or y or z):
        context.skip(f"joint {name!r} has an axis of zero, so it is fixed")
        return Joint(name, "fixed", 0)
    joint = replace(joint, axis=(x, y, z))
    if kind in ("revolute", "prismatic") and limit is not None and {"lower", "upper"} & limit.attrib.keys():
        (low,), (high,) = (numbers(limit, end, (0,)) for end in ("lower", "upper"))
        if low <= high:  # Bullet reads the reverse as no limits
            joint = replace(joint, limits=(max(low, -FLOAT32_MAX), min(high, FLOAT32_MAX)))
    if (mimic := element.find("mimic")) is not None:
        (multiplier,), (offset,) = numbers(mimic, "multiplier", (1,)), numbers(mimic, "offset", (0,))
        joint = replace(joint, mimics=mimic.get("joint", ""), multiplier=multiplier, offset=offset)
    return joint


def _with_known_leaders(joints: list[Joint], context: LoadContext) -> list[Joint]:
    """Free the mimics whose leaders have been cut from the file or fixed."""
    leaders = {None, *(joint.name for joint in joints if DEGREES_OF_FREEDOM[joint.type] == 1)}
    for index, joint in enumerate(joints):
        if joint.mimics not in leaders:
            context.skip(f"joint {joint.name!r} moves by itself: it mimics {joint.mimics!r}, which does not move")
            joints[index] = replace(joint, mimics=None, multiplier=1.0, offset=0.0)
    return joints


def _apply_mimic_offsets(model: Model) -> None:
    """A mimic stands at its offset while its leader is at zero."""
    linkage, poses = (
        Linkage(model.joints, model.positions, model.rotations),
        np.hstack([model.positions, model.rotations]),
    )
    for name, (_, _, offset) in linkage.leaders.items():
        poses[linkage.joints[name].node] = linkage.pose(linkage.joints[name], offset)
    model.positions, model.rotations = frozen(poses[:, :3]), frozen(poses[:, 3:])
