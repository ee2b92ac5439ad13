"""URDF's XML: the document, and the numbers and poses in its attributes."""

import math
from xml.etree.ElementTree import Element, TreeBuilder

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.parsing.markup import local_name, scan_xml
from frusta.scene.base.rotations import euler
from frusta.scene.base.transform_values import as_quaternion
from frusta.scene.base.transforms import compose
from frusta.scene.base.values import Array

# Working files keep these, for the simulator's settings. Any other xacro element would add or remove something.
_XACRO_DECLARATIONS = ("xacro:include", "xacro:property", "xacro:arg")


def parse_robot(data: bytes, context: LoadContext) -> Element:
    """The <robot> element. A file that still needs xacro is refused."""
    builder = TreeBuilder()

    def tag_of(name: str) -> str:
        return name if name.startswith("xacro:") else local_name(name)

    scan_xml(
        data, context, lambda tag, values: builder.start(tag_of(tag), values), lambda tag: builder.end(tag_of(tag))
    )
    robot = builder.close()
    if robot.tag != "robot":
        raise LoadError(f"it is not URDF: its outer element is <{robot.tag}>")
    has_links = robot.find("link") is not None
    for part in (child for child in robot if child.tag not in ("gazebo", "transmission", "ros2_control")):
        for element in part.iter():
            if element.tag.startswith("xacro:") and not (has_links and element.tag in _XACRO_DECLARATIONS):
                raise _unexpanded(f"<{element.tag}>")
            if part.tag in ("link", "joint", "material"):
                for value in element.attrib.values():
                    if "${" in value or "$(" in value:
                        raise _unexpanded(repr(value[:80]))
            elif element.tag == "xacro:include":
                context.skip(f"{element.get('filename', '')!r} was not included, since xacro is not run")
    if not has_links:
        raise LoadError("it has no links")
    return robot


def _unexpanded(what: str) -> LoadError:
    return LoadError(f"it holds unexpanded xacro ({what}); expand it first, as in 'xacro robot.xacro > robot.urdf'")


def numbers(element: Element | None, name: str, default: tuple[float, ...] | int) -> tuple[float, ...]:
    """An attribute's numbers, as many as in `default`. If that is a count, the attribute must be there."""
    text = "" if element is None else element.get(name, "").strip()
    if not text and not isinstance(default, int):
        return default
    assert element is not None
    count = default if isinstance(default, int) else len(default)
    try:
        values = tuple(map(float, text.replace(", ", " ").split()))
    except ValueError:
        values = ()
    if len(values) != count or any(map(math.isnan, values)):
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise LoadError(f"{name} in <{element.tag}> must be {wanted}, not {text[:80]!r}")
    return values


def parent_from_origin(element: Element) -> Array:
    """The matrix of an element's <origin>."""
    origin = element.find("origin")
    if origin is not None and "quat_xyzw" in origin.attrib:
        rotation = np.array(as_quaternion(numbers(origin, "quat_xyzw", 4)))
    else:
        rotation = euler(*np.degrees(numbers(origin, "rpy", (0, 0, 0))), order="zyx")
    return compose(numbers(origin, "xyz", (0, 0, 0)), rotation, (1, 1, 1))
