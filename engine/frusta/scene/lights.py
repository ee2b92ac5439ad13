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
    as_integer,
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
        ("shadow_distance", "f4"),  # 0 for none
        ("shadow_resolution", "u4"),  # 0 for the default
    ]
)
_WHITE = (1.0, 1.0, 1.0)
SHADOW_RESOLUTIONS = (128, 256, 512, 1024, 2048, 4096)


def _optional_length(value: Any, name: str) -> float | None:
    return None if value is None else as_positive(value, name)


def _resolution(value: Any, name: str) -> int | None:
    if value is not None and (value := as_integer(value, name)) not in SHADOW_RESOLUTIONS:
        raise ValueError(f"{name} must be None or one of {', '.join(map(str, SHADOW_RESOLUTIONS))}, got {value}")
    return None if value is None else int(value)


_COMMON: dict[str, Check] = {
    "intensity": partial(as_number, low=0.0),
    "color": as_rgb,
    "shadows": as_flag,
    "shadow_distance": _optional_length,
    "shadow_resolution": _resolution,
    "name": as_text,
}
_LOCAL: dict[str, Check] = {
    **_COMMON,
    "position": as_vector,
    "range": _optional_length,
}


class Light(Checked):
    """What all lights share: `color`, `intensity`, `shadows`, `name` and these.

    Attributes
    ----------
    shadow_distance : float or None
        Shadows fade out at this distance from the camera. By default they reach as far as the view does.
    shadow_resolution : int or None
        The side of each of its shadow maps in texels, a power of two from 128 to 4096.
    """

    kind: ClassVar[int]
    color: Vec3 = _WHITE
    intensity: float = 1.0
    shadows: bool = False
    shadow_distance: float | None = None
    shadow_resolution: int | None = None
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
            min(self.shadow_distance or 0, FLOAT32_MAX),
            self.shadow_resolution or 0,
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
        shadow_distance: float | None = None,
        shadow_resolution: int | None = None,
    ) -> None:
        self.update(direction=direction, intensity=intensity, shadows=shadows, color=color, name=name)
        self.update(shadow_distance=shadow_distance, shadow_resolution=shadow_resolution)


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
        shadow_distance: float | None = None,
        shadow_resolution: int | None = None,
    ) -> None:
        self.update(position=position, intensity=intensity, range=range, color=color, shadows=shadows, name=name)
        self.update(shadow_distance=shadow_distance, shadow_resolution=shadow_resolution)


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
        shadow_distance: float | None = None,
        shadow_resolution: int | None = None,
    ) -> None:
        cone = {"direction": direction, "inner_angle": inner_angle, "outer_angle": outer_angle}
        self.update(
            position=position, intensity=intensity, range=range, color=color, shadows=shadows, name=name, **cone
        )
        self.update(shadow_distance=shadow_distance, shadow_resolution=shadow_resolution)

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
