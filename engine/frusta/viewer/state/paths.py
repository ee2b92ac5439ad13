"""Finding the models to open, and names for the files that the viewer saves."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from frusta.errors import LoadError
from frusta.formats.listing import is_model_file
from frusta.formats.table import MODEL_SUFFIXES
from frusta.offline.source import builtin_names


def expand(sources: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Replace each folder by the model files in and below it. Scripts in a folder are left out, so they never run."""
    specs = []
    for source in sources:
        name = os.path.expanduser(os.fspath(source))
        if os.path.isfile(name):
            specs.append(os.path.abspath(name))
        elif name in builtin_names():
            specs.append(name)
        elif not os.path.isdir(name):
            raise LoadError(f"{name}: no such file, folder or built-in scene ({', '.join(builtin_names())})")
        elif models := _models_below(os.path.abspath(name)):
            specs += models
        else:
            raise LoadError(f"{name}: this folder holds no model ({', '.join(MODEL_SUFFIXES)})")
    return specs


def natural_order(name: str) -> list[tuple[str, int]]:
    """A sort key under which part2 comes before part10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"([^0-9]*)([0-9]{0,18})", name.casefold())]


def _models_below(folder: str, levels: int = 3) -> list[str]:
    try:
        entries = [entry for entry in os.scandir(folder) if not entry.name.startswith(".")]
    except OSError:
        return []
    found = []
    for entry in sorted(entries, key=lambda entry: natural_order(entry.name)):
        if entry.is_dir(follow_symlinks=False):
            found += _models_below(entry.path, levels - 1) if levels else []
        elif is_model_file(entry.path):
            found.append(entry.path)
    return found


def unused_path(folder: Path, stem: str, suffix: str) -> Path:
    """Return the first of stem-001, stem-002... that does not exist."""
    number = 1
    while os.path.lexists(path := folder / f"{stem}-{number:03}{suffix}"):
        number += 1
    return path
