"""Finding the files that URDF names, by a path or as package://NAME/PATH."""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from frusta.formats.sidecars import Sidecars

_PACKAGE = re.compile(r"(?i)(?:package|model)://+([^/]+)/+(.+)")


def local_reference(reference: str, sidecars: Sidecars, outside: Collection[str]) -> str:
    """A reference as a path from the model's folder, for `Sidecars.find`, which decides whether it may be read."""
    reference = reference.strip().replace("\\", "/")
    if match := _PACKAGE.fullmatch(reference):
        package, path = match.groups()
    else:  # exporters write both file://meshes/arm.stl and paths from the package's folder
        package, path = "", re.sub(r"(?i)^file://(?!/|localhost/)", "", reference)
    if sidecars.folder is None or ":" in path or path.startswith("/"):
        return path
    for candidate in _candidates(sidecars.folder, package, path):
        if sidecars.holds(candidate, outside):
            return candidate
    if package and sidecars.confine and package in sidecars.folder.parts[:-1]:
        return f"../{path}"  # so that the error names confine
    return path


def _candidates(folder: Path, package: str, path: str) -> Iterator[str]:
    above = [("../" * steps, ancestor) for steps, ancestor in enumerate([folder, *folder.parents])]
    if package:
        yield from (f"{up}{path}" for up, ancestor in above if ancestor.name == package)
        yield from (f"{up}{package}/{path}" for up, _ in above)
        for variable, below in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
            for root in map(Path, filter(None, os.environ.get(variable, "").split(os.pathsep))):
                yield ((root if root.name == package else root / below / package).absolute() / path).as_posix()
    # A downloaded package's folder often has another name, and a package may have been named as a folder.
    yield from (f"{up}{path}" for up, _ in above[: 4 if package else 2])
