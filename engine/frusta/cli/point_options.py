"""The options that say how points are shown, which `frusta render` and `frusta view` share."""

import argparse
import dataclasses
from collections.abc import Callable
from typing import Any

from frusta.offline.point_look import PointLook
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import POINT_COLORINGS
from frusta.scene.scene import Scene


def add_point_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each field of `PointLook`."""
    default = "A model of points without colours is coloured by height, with --eye-dome 1."
    add = parser.add_argument_group("points", default).add_argument
    size = _checked(lambda text: Material(point_size=float(text)).point_size)
    ends = _checked(lambda text: Material(point_range=[float(end) for end in text.split(",")]).point_range)
    strength = _checked(lambda text: Scene(None, eye_dome=float(text)).eye_dome)
    add("--point-size", type=size, metavar="X", help="the side of a point")
    add("--point-units", choices=("pixels", "scene"), help="of --point-size (pixels)")
    add("--point-shape", choices=("square", "round"))
    add("--point-color", choices=("own", *POINT_COLORINGS), help="what the colours show")
    add("--point-range", type=ends, metavar="LOW,HIGH", help="the heights or intensities at the ends of the scale")
    add("--eye-dome", type=strength, metavar="X", help="darken slopes and steps in depth; 1 suits most, 0 is off")


def point_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given, as the keyword `points` of `open_scene`."""
    look = PointLook(**{field.name: getattr(args, field.name) for field in dataclasses.fields(PointLook)})
    if look.point_units == "scene" and look.point_size is None:
        raise ValueError("--point-units scene needs a --point-size")
    return {} if look == PointLook() else {"points": look}


def _checked(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return convert(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse
