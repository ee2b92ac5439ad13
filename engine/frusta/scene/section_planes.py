"""Section planes, which cut part of a scene away."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from frusta.scene.base.colors import as_rgb
from frusta.scene.base.values import as_direction, as_flag, as_vector
from frusta.scene.spatial.clipping import Planes

MOST_SECTION_PLANES = 8


@dataclass(frozen=True)
class SectionPlane:
    """A plane that cuts away all on the side that its normal points to, and all that lies in it.

    It cannot be changed: put what `replace` or `flipped` returns into `Scene.section_planes`.

    Parameters
    ----------
    point : (3,) array
        Any point of it, in the world.
    normal : (3,) array
        Of any length.
    cap : bool or colour
        Whether cuts through closed solids are filled: in each object's own colour, or in this one.
    enabled : bool
    """

    point: Any = (0.0, 0.0, 0.0)
    normal: Any = (0.0, 1.0, 0.0)
    cap: Any = True
    enabled: bool = True

    def __post_init__(self) -> None:
        normal, own = as_direction(self.normal, "normal"), isinstance(self.cap, bool | np.bool_)
        length = math.hypot(*normal)
        is_unit = abs(length - 1) < 1e-15  # and then left alone, so that a copy equals its source
        object.__setattr__(self, "point", as_vector(self.point, "point"))
        object.__setattr__(self, "normal", normal if is_unit else tuple(part / length for part in normal))
        object.__setattr__(self, "cap", bool(self.cap) if own else as_rgb(self.cap, "cap", 1.0))
        object.__setattr__(self, "enabled", as_flag(self.enabled, "enabled"))

    def replace(self, **changes: Any) -> "SectionPlane":
        """A copy with some parameters changed."""
        return dataclasses.replace(self, **changes)

    def flipped(self) -> "SectionPlane":
        """A copy that cuts the other side away."""
        return self.replace(normal=[0 - part for part in self.normal])


def as_section_planes(value: Any, name: str) -> tuple[SectionPlane, ...]:
    """Return a list of planes, one plane or None as a tuple."""
    planes = () if value is None else tuple(value) if isinstance(value, list | tuple) else (value,)
    if strays := [plane for plane in planes if not isinstance(plane, SectionPlane)]:
        raise TypeError(f"{name} must be a list of SectionPlane, not of {type(strays[0]).__name__}")
    if (count := sum(plane.enabled for plane in planes)) > MOST_SECTION_PLANES:
        raise ValueError(f"at most {MOST_SECTION_PLANES} of {name} can be enabled, not {count}")
    return planes


def as_arrays(planes: tuple[SectionPlane, ...]) -> Planes:
    """Return some planes as the spatial code takes them."""
    columns = ([getattr(plane, name) for plane in planes] for name in ("point", "normal"))
    points, normals = (np.array(column).reshape(-1, 3) for column in columns)
    return Planes(points, normals, tuple(plane.cap is not False for plane in planes))
