"""The options that say how a SCENE argument is read."""

import argparse
import dataclasses
import math
from typing import Any

from frusta.formats.limits import LoadLimits
from frusta.formats.table import FORMAT_LIST
from frusta.formats.units import UNITS, as_unit, named_unit
from frusta.formats.upright import UP_AXES


def add_scene_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `load`. The subcommand adds SCENE itself."""
    group = parser.add_argument_group("reading model files", f"Formats: {FORMAT_LIST}.")
    group.add_argument(
        "--up", type=str.lower, choices=UP_AXES, help="the file's up axis (default: what it declares, else y)"
    )
    group.add_argument("--unit", type=_unit, help=f"convert to this unit: {', '.join(UNITS)}, or a length in metres")
    group.add_argument(
        "--file-unit", type=_unit, metavar="UNIT", help="the file's own unit; it is converted to --unit, else to metres"
    )
    group.add_argument(
        "--confine", action="store_true", help="read nothing outside the model's folder, and run no scene script"
    )
    group.add_argument(
        "--select",
        type=_selection,
        action="append",
        default=[],
        metavar="SET=NAME",
        help="compose a USD file with this variant; 'frusta info' lists them",
    )
    group.add_argument(
        "--limit",
        type=_limit,
        action="append",
        default=[],
        metavar="NAME=N",
        help=f"change a loading limit: {', '.join(_limit_names())}",
    )


def load_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return those options as keywords for `open_scene` and `load`, leaving out those not given."""
    options = {name: getattr(args, name) for name in ("up", "unit", "file_unit", "confine")}
    options["limits"] = args.limit and LoadLimits(**dict(args.limit))
    options["variants"] = dict(args.select)
    return {name: value for name, value in options.items() if value}


def _selection(text: str) -> tuple[str, str]:
    key, equals, name = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"expected SET=NAME, not {text!r}")
    return key, name


def _unit(text: str) -> float | None:
    try:
        return named_unit(text) or as_unit(float(text), "unit")
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected {', '.join(UNITS)} or a length in metres, not {text!r}") from None


def _limit_names() -> list[str]:
    return [field.name for field in dataclasses.fields(LoadLimits)]


def _limit(text: str) -> tuple[str, float]:
    name, _, number = text.partition("=")
    name = name.replace("-", "_")
    if name not in _limit_names():
        raise argparse.ArgumentTypeError(f"unknown limit {name!r}; the limits are {', '.join(_limit_names())}")
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if not value >= 0:
        raise argparse.ArgumentTypeError(f"expected {name}=N with a number such as 2e9 or inf, not {text!r}")
    return name, value
