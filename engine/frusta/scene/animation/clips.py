"""Animation clips as a file or the user gives them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.base.undo import Structure
from frusta.scene.base.values import (
    Array,
    as_choice,
    as_integer,
    as_iterator,
    as_text,
    check_finite,
    frozen,
    numeric,
)

PATH_WIDTHS = {"position": 3, "rotation": 4, "scale": 3, "weights": None, "visible": 1}
INTERPOLATIONS = ("step", "linear", "cubic")


@dataclass(eq=False)
class Channel(Structure):
    """Keys for one property of one node.

    `values` is (K, C), or (K, 3, C) holding in-tangent, value and out-tangent for "cubic". `path` is "position",
    "rotation", "scale", "weights" or "visible", which is on above one half.
    """

    node: int
    path: str
    times: Array
    values: Array
    interpolation: str = "linear"

    def __post_init__(self) -> None:
        self.node = as_integer(self.node, "a channel's node")
        width = self._width()
        as_choice(self.interpolation, "interpolation", INTERPOLATIONS)
        times, values = numeric(self.times, "key times"), numeric(self.values, "key values")
        check_finite(times, "key times")
        check_finite(values, "key values")
        if times.ndim != 1 or not len(times) or (times[1:] < times[:-1]).any():
            raise ValueError("key times must be a list of at least one time, in rising order")
        lead = (len(times), 3) if self.interpolation == "cubic" else (len(times),)
        if values.shape[:-1] != lead or not values.size or width not in (None, values.shape[-1]):
            raise ValueError(f"{self.path} keys must have shape {(*lead, width or 'targets')}, got {values.shape}")
        self.times, self.values = frozen(times, np.float64), frozen(values, np.float64)

    def _width(self) -> int | None:
        return PATH_WIDTHS[as_choice(self.path, "a channel's path", tuple(PATH_WIDTHS))]


@dataclass(eq=False, kw_only=True)
class PropertyChannel(Channel):
    """Keys for an attribute of a material, or of the light or the camera on `node`. Its `path` is "property".

    Attributes
    ----------
    owner : Material, "light" or "camera"
    attribute : str
        A name, or one such as "base_color_texture.offset".
    rest : tuple of float
        The value when no clip moves it.
    low, high, optional
        The attribute's range, which a spline can overshoot, and whether zero stands for None.
    """

    owner: Material | str
    attribute: str
    rest: tuple[float, ...]
    low: float
    high: float
    optional: bool

    def _width(self) -> int:
        return len(self.rest)

    def value_of(self, numbers: Array) -> float | tuple[float, ...] | None:
        """The attribute's value for sampled numbers."""
        value: list[float] = numbers.clip(self.low, self.high).tolist()
        return tuple(value) if len(value) > 1 else None if self.optional and not value[0] else value[0]


@dataclass(eq=False)
class Clip(Structure):
    """A named animation."""

    name: str
    channels: Sequence[Channel]

    def __post_init__(self) -> None:
        as_text(self.name, "a clip's name")
        self.channels = list(as_iterator(self.channels, "channels"))
        if not all(isinstance(channel, Channel) for channel in self.channels):
            raise TypeError("a clip's channels must be Channel objects")

    @property
    def duration(self) -> float:
        """The time of the last key, in seconds."""
        return max([0.0, *(float(channel.times[-1]) for channel in self.channels)])


def clip_number(clip: str | int, names: list[str]) -> int:
    """The index of a clip that is given by name or index."""
    if not isinstance(clip, str):
        return as_integer(clip, "the clip's index", -len(names), len(names) - 1) % len(names)
    if clip not in names:
        raise ValueError(f"there is no clip named {clip!r}; the model has {', '.join(map(repr, names))}")
    return names.index(clip)
