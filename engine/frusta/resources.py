"""Where the shaders, built-in scenes and assets are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent


def data_path(folder: Literal["shaders", "scenes", "assets"]) -> Path:
    """Return a data folder: inside the package when installed, at the top of a checkout otherwise."""
    installed = _PACKAGE / "_data" / folder
    return installed if installed.is_dir() else _PACKAGE.parent.parent / folder
