"""The settings of a scene as a whole: its surroundings and how its light becomes a picture."""

import os
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Self, TypeVar, overload

import numpy as np

from frusta.scene.assets.texture import Texture, read_image
from frusta.scene.base.colors import as_color, as_rgb, linear_from_srgb
from frusta.scene.base.pygame_values import is_pygame, surface_pixels
from frusta.scene.base.values import Array, Vec4, as_choice, as_flag, as_number, check_finite, frozen, numeric
from frusta.scene.base.watched import Check
from frusta.scene.effects import Effect, as_effects
from frusta.scene.section_planes import SectionPlane, as_section_planes

ENVIRONMENTS = ("studio", "sky")
TONE_MAPPINGS = ("neutral", "aces", "agx", "none")
T = TypeVar("T")


@dataclass(frozen=True)
class Fog:
    """Beyond the distance `start`, a surface keeps exp(-density * further distance) of its own colour."""

    color: Any = (0.5, 0.6, 0.7)
    density: float = 0.01
    start: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "color", as_rgb(self.color, "the fog's color"))
        object.__setattr__(self, "density", as_number(self.density, "density", 0))
        object.__setattr__(self, "start", as_number(self.start, "start", 0))


def _fog(value: Any, name: str) -> Fog | None:
    if value is not None and not isinstance(value, Fog):
        raise TypeError(f"{name} must be a Fog or None, not {type(value).__name__}")
    return value


def _background_image(value: Any, name: str) -> Texture | None:
    if value is None:
        return None
    if isinstance(value, str | os.PathLike):
        value = read_image(value, upright=True)
    texture = value if isinstance(value, Texture) else Texture(value)
    if (texture.offset, texture.rotation, texture.scale) != ((0, 0), 0, (1, 1)):
        raise ValueError(f"{name} covers the picture, and cannot have an offset, rotation or scale")
    return texture


class _Setting(Generic[T]):
    def __init__(self, check: Check) -> None:
        self._check = check

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, settings: None, owner: type) -> Self: ...
    @overload
    def __get__(self, settings: "Settings", owner: type) -> T: ...
    def __get__(self, settings: "Settings | None", owner: type) -> Self | T:
        return self if settings is None else settings._settings[self._name]

    def __set__(self, settings: "Settings", value: Any) -> None:
        value = self._check(value, self._name)
        if settings._settings.get(self._name, self) != value:
            settings._settings[self._name] = value
            settings._settings_version += 1


class Settings:
    """The attributes of a `Scene` that are not about any one object."""

    background: _Setting[Vec4] = _Setting(as_color)
    background_image: _Setting[Texture | None] = _Setting(_background_image)
    environment_intensity: _Setting[float] = _Setting(partial(as_number, low=0.0))
    environment_rotation: _Setting[float] = _Setting(as_number)
    backdrop: _Setting[bool] = _Setting(as_flag)
    ambient_occlusion: _Setting[bool] = _Setting(as_flag)
    environment_shadows: _Setting[bool] = _Setting(as_flag)
    exposure: _Setting[float] = _Setting(partial(as_number, low=0.0))
    tone_mapping: _Setting[str] = _Setting(partial(as_choice, choices=TONE_MAPPINGS))
    bloom: _Setting[float] = _Setting(partial(as_number, low=0.0, high=1.0))
    eye_dome: _Setting[float] = _Setting(partial(as_number, low=0.0, high=100.0))
    fog: _Setting[Fog | None] = _Setting(_fog)
    effects: _Setting[tuple[Effect, ...]] = _Setting(as_effects)
    section_planes: _Setting[tuple[SectionPlane, ...]] = _Setting(as_section_planes)

    def __init__(self) -> None:
        self._settings: dict[str, Any] = {}
        self._settings_version = self._background_version = 0

    @property
    def _enabled_planes(self) -> tuple[SectionPlane, ...]:
        return tuple(plane for plane in self.section_planes if plane.enabled)

    @property
    def environment(self) -> Any:
        """The light from all round: None, "studio", "sky", the path of a .hdr or .exr file, or an (H, W, 3) array."""
        return self._settings["environment"]

    @environment.setter
    def environment(self, value: Any) -> None:
        image = None
        if isinstance(value, (str, os.PathLike)):
            value = os.fspath(value)
            if value not in ENVIRONMENTS:
                image = _read_environment(value)
        elif value is not None:
            value = image = _environment_image(value)
        self._settings.update(environment=value, environment_image=image)
        self._settings_version += 1

    @property
    def environment_image(self) -> Array | None:
        """The read-only float32 equirectangular image, when the environment is a file or an array."""
        image: Array | None = self._settings["environment_image"]
        return image


def _read_environment(path: str) -> Array:
    if not os.path.splitext(path)[1] and not os.path.isfile(path):
        raise ValueError(f"environment must be 'studio', 'sky', the path of a .hdr or .exr file or None, not {path!r}")
    from frusta.formats.panoramas import read_panorama

    return read_panorama(path)


def _environment_image(value: Any) -> Array:
    if is_pygame(value, "Surface"):
        value = linear_from_srgb(surface_pixels(value)[..., :3] / 255)
    array = numeric(value, "environment")
    if array.ndim != 3 or array.shape[2] != 3 or not array.size:
        raise ValueError(f"an environment image must have shape (H, W, 3), got {array.shape}")
    check_finite(array, "environment")
    if array.min() < 0:
        raise ValueError("an environment image must not be negative")
    return frozen(array, np.float32)
