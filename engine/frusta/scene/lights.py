"""Punctual lights, in glTF's units. Every attribute can be set at any time."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from frusta.scene.base.colors import as_rgb
from frusta.scene.base.values import (
    FLOAT32_MAX,
    Array,
    Vec3,
    as_direction,
    as_flag,
    as_number,
    as_positive,
    as_text,
    as_vector,
)
from frusta.scene.base.watched import Check, Checked

SUN, POINT, SPOT = 0, 1, 2
LIGHT = np.dtype(
    [
        ("kind", "u4"),
        ("position", "f8", 3),
        ("direction", "f8", 3),
        ("color", "f4", 3),  # times the intensity
        ("range", "f4"),  # 0 for none
        ("inner_cos", "f4"),
        ("outer_cos", "f4"),
        ("shadows", "?"),
    ]
)
_WHITE = (1.0, 1.0, 1.0)
_COMMON: dict[str, Check] = {
    "intensity": partial(as_number, low=0.0),
    "color": as_rgb,
    "shadows": as_flag,
    "name": as_text,
}
_LOCAL: dict[str, Check] = {
    **_COMMON,
    "position": as_vector,
    "range": lambda value, name: None if value is None else as_positive(value, name),
}


class Light(Checked):
    """What all lights share: `color`, `intensity`, `shadows` and `name`."""

    kind: ClassVar[int]
    color: Vec3 = _WHITE
    intensity: float = 1.0
    shadows: bool = False
    name: str = ""

    def _row(self) -> tuple[Any, ...]:
        values = self.__dict__
        return (
            self.kind,
            values.get("position", (0, 0, 0)),
            values.get("direction", (0, -1, 0)),
            [min(channel * self.intensity, FLOAT32_MAX) for channel in self.color],
            min(values.get("range") or 0, FLOAT32_MAX),
            math.cos(math.radians(values.get("inner_angle", 180))),
            math.cos(math.radians(values.get("outer_angle", 180))),
            self.shadows,
        )


class DirectionalLight(Light):
    """A sun. `direction` is the way its light travels; `intensity` is in lux."""

    kind = SUN
    direction: Vec3
    _CHECKS: ClassVar[Mapping[str, Check]] = {**_COMMON, "direction": as_direction}

    def __init__(
        self,
        direction: Any = (-1.0, -2.0, -1.0),
        intensity: float = 3.0,
        shadows: bool = False,
        color: Any = _WHITE,
        *,
        name: str = "",
    ) -> None:
        self.update(direction=direction, intensity=intensity, shadows=shadows, color=color, name=name)


class PointLight(Light):
    """A bulb. `intensity` is in candela; the light falls with the square of distance and ends at `range`."""

    kind = POINT
    position: Vec3
    range: float | None
    _CHECKS: ClassVar[Mapping[str, Check]] = _LOCAL

    def __init__(
        self,
        position: Any = (0.0, 0.0, 0.0),
        intensity: float = 1.0,
        range: float | None = None,
        color: Any = _WHITE,
        shadows: bool = False,
        *,
        name: str = "",
    ) -> None:
        self.update(position=position, intensity=intensity, range=range, color=color, shadows=shadows, name=name)


class SpotLight(Light):
    """A bulb in a cone: full within `inner_angle` degrees of `direction`, dark beyond `outer_angle`."""

    kind = SPOT
    position: Vec3
    direction: Vec3
    range: float | None
    inner_angle: float
    outer_angle: float
    _CHECKS: ClassVar[Mapping[str, Check]] = {
        **_LOCAL,
        "direction": as_direction,
        "inner_angle": partial(as_number, low=0.0, high=90.0),
        "outer_angle": partial(as_number, low=1e-3, high=90.0),
    }

    def __init__(
        self,
        position: Any = (0.0, 0.0, 0.0),
        direction: Any = (0.0, -1.0, 0.0),
        intensity: float = 1.0,
        range: float | None = None,
        inner_angle: float = 0.0,
        outer_angle: float = 45.0,
        color: Any = _WHITE,
        shadows: bool = False,
        *,
        name: str = "",
    ) -> None:
        cone = {"direction": direction, "inner_angle": inner_angle, "outer_angle": outer_angle}
        self.update(
            position=position, intensity=intensity, range=range, color=color, shadows=shadows, name=name, **cone
        )

    def _assign(self, values: dict[str, Any]) -> None:
        merged = {**self.__dict__, **values}
        if merged["inner_angle"] > merged["outer_angle"]:
            raise ValueError(f"inner_angle {merged['inner_angle']:g} is beyond outer_angle {merged['outer_angle']:g}")
        super()._assign(values)


def light_rows(lights: Sequence[Light]) -> Array:
    """The lights as `LIGHT` rows, each in its own space."""
    rows = np.array([light._row() for light in lights], LIGHT)
    rows["direction"] /= np.linalg.norm(rows["direction"], axis=1, keepdims=True)
    return rows
