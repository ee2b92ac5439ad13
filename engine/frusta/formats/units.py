"""Units of length, and converting a model from one to another."""

import math
from copy import copy
from numbers import Real

from frusta.formats.upright import under_new_root
from frusta.scene.base.values import as_number
from frusta.scene.camera import Camera
from frusta.scene.lights import DirectionalLight, Light
from frusta.scene.model import Model

#: Metres for each unit, by its symbol.
UNITS = {"um": 1e-6, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "km": 1e3, "in": 0.0254, "ft": 0.3048, "yd": 0.9144}
UNITS["us-ft"] = 1200 / 3937
_WORDS = {"micron": "um", "inch": "in", "inches": "in", "foot": "ft", "feet": "ft", "yard": "yd"} | {
    prefix + word: symbol + "m"
    for prefix, symbol in (("micro", "u"), ("milli", "m"), ("centi", "c"), ("deci", "d"), ("", ""), ("kilo", "k"))
    for word in ("meter", "metre")
}


def named_unit(name: str) -> float | None:
    """The metres in a unit given by its symbol or its English name; None if it is unknown."""
    name = name.strip().lower()
    return UNITS.get(_WORDS.get(name) or _WORDS.get(name.removesuffix("s")) or name)


def as_unit(value: object, argument: str) -> float | None:
    """Metres, from a caller's symbol, name or number."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise TypeError(f"{argument} must be a name such as 'mm' or a length in metres, not {type(value).__name__}")
    metres = named_unit(value) if isinstance(value, str) else as_number(value, argument)
    if metres is None or not 0 < metres < math.inf:
        raise ValueError(f"{argument} must be one of {', '.join(UNITS)} or a length in metres, not {value!r}")
    return metres


def unit_symbol(metres: float) -> str:
    """Such as "mm", or "0.5 m" for a unit that has none."""
    return next((name for name, size in UNITS.items() if math.isclose(size, metres, rel_tol=1e-7)), f"{metres:g} m")


def convert_unit(model: Model, unit: float) -> Model:
    """A model that declares its unit, scaled to another by a new root. It looks the same through its own cameras."""
    assert model.unit is not None
    if (factor := model.unit / unit) == 1:
        return model
    model = under_new_root(model, f"{unit_symbol(model.unit)} to {unit_symbol(unit)}", scale=factor)
    model.unit = unit
    # A node's scale moves cameras and lights, but leaves their own lengths alone.
    model.cameras = [(node, _scaled_camera(camera, factor)) for node, camera in model.cameras]
    model.lights = [(node, _scaled_light(light, factor)) for node, light in model.lights]
    return model


def _scaled_camera(camera: Camera, factor: float) -> Camera:
    lengths = {name: getattr(camera, name) for name in ("near", "far", "ortho_height")}
    return camera.replace(**{name: length * factor for name, length in lengths.items() if length})


def _scaled_light(light: Light, factor: float) -> Light:
    light = copy(light)
    if not isinstance(light, DirectionalLight):
        light.intensity *= factor**2
    for name in ("range", "shadow_distance"):
        if length := getattr(light, name, None):
            setattr(light, name, length * factor)
    return light
