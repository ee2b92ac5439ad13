"""The user's own effects on the finished picture."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from frusta.scene.base.pygame_values import is_pygame
from frusta.scene.base.values import as_choice, as_floats, as_integer, as_number, as_text, numeric

EFFECT_INPUTS = ("depth", "normal", "albedo", "instance", "label")
MOST_EFFECT_PARAMS = 64
_LONGEST_REACH_PX = 1024


@dataclass(frozen=True)
class Effect:
    """A WGSL function that is run for every pixel of the tone-mapped picture. It goes into `Scene.effects`.

    Parameters
    ----------
    source : str
        Defines ``fn effect(pixel: vec2i, params: Params) -> vec4f``.
    params : mapping
        Numbers, or tuples of two to four, by their names in ``Params``. They are kept as sorted pairs.
    reach_px : int
        How far from its pixel the function reads. Tiles overlap by as much.
    needs : tuple of {"depth", "normal", "albedo", "instance", "label"}
        The data outputs that it reads, with ``depth_at(pixel)`` and so on.
    name : str
        For errors and `Stats.gpu_ms`.
    """

    source: str
    params: Any = ()
    reach_px: int = 0
    needs: tuple[str, ...] = ()
    name: str = "effect"

    def __post_init__(self) -> None:
        as_text(self.source, "an effect's source")
        as_text(self.name, "an effect's name")
        needs = self.needs if isinstance(self.needs, tuple | list) else (self.needs,)
        object.__setattr__(self, "needs", tuple(sorted({as_choice(need, "needs", EFFECT_INPUTS) for need in needs})))
        object.__setattr__(self, "reach_px", as_integer(self.reach_px, "reach_px", 0, _LONGEST_REACH_PX))
        object.__setattr__(self, "params", _params(self.params))

    def with_params(self, **values: Any) -> Self:
        """A copy with other values for some parameters. Drawing it compiles nothing new."""
        known = dict(self.params)
        if unknown := sorted(values.keys() - known.keys()):
            raise TypeError(f"the effect has no parameter {unknown[0]!r}; it has {', '.join(known) or 'none'}")
        return replace(self, params=known | values)


def as_effects(value: Any, name: str) -> tuple[Effect, ...]:
    """Return a list or tuple of effects as a tuple, or raise TypeError."""
    if not isinstance(value, tuple | list):
        raise TypeError(f"{name} must be a list of Effect, not {type(value).__name__}")
    for item in value:
        if not isinstance(item, Effect):
            raise TypeError(f"{name} must hold only Effect, not {type(item).__name__}")
    return tuple(value)


def _params(given: Any) -> tuple[tuple[str, Any], ...]:
    paired = isinstance(given, tuple) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in given)
    if not (paired or isinstance(given, Mapping)):
        raise TypeError(f"params must be a mapping of names to values, not {type(given).__name__}")
    if len(given) > MOST_EFFECT_PARAMS:
        raise ValueError(f"an effect can have {MOST_EFFECT_PARAMS} params, not {len(given)}")
    checked: dict[str, Any] = {}
    for key, value in dict(given).items():
        if not (isinstance(key, str) and re.fullmatch(r"[A-Za-z]\w*", key, re.ASCII)):
            raise ValueError(f"a name in params must be a WGSL identifier, not {key!r}")
        name = f"params[{key!r}]"
        if is_pygame(value, "Color"):
            value = [channel / 255 for channel in value]  # effects work in sRGB
        checked[key] = as_floats(value, name, (2, 3, 4)) if numeric(value, name).ndim else as_number(value, name)
    return tuple(sorted(checked.items()))
