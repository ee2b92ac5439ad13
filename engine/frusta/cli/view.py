"""`frusta view`: the interactive viewer."""

import argparse
import re

from frusta.cli.point_options import add_point_arguments, point_options
from frusta.cli.source import add_scene_arguments, load_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    parser.add_argument(
        "scenes",
        nargs="*",
        metavar="SCENE",
        help="model files, folders, scene scripts or built-in scenes to step through (default: offer a choice)",
    )
    parser.add_argument(
        "--size", type=_size, metavar="WxH", help="the window's size (default: the last, or up to 1280x800)"
    )
    parser.add_argument(
        "--no-remember", action="store_true", help="neither use nor save the last settings and the recent files"
    )
    add_point_arguments(parser)
    add_scene_arguments(parser)
    parser.epilog = "F1 lists the keys."


def run(args: argparse.Namespace) -> int:
    """Show the window until it is closed."""
    from frusta.viewer.app import Viewer  # --help should not wait for imgui

    options = load_options(args) | point_options(args)
    remember = not args.no_remember
    Viewer(args.scenes or None, size=args.size, adapter=args.adapter, load_options=options, remember=remember).run()
    return 0


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]+)[x×]([0-9]+)", text.lower())
    if not match or not (320 <= int(match[1]) <= 8192 and 240 <= int(match[2]) <= 8192):
        raise argparse.ArgumentTypeError(f"expected a size from 320x240 to 8192x8192, not {text!r}")
    return int(match[1]), int(match[2])
