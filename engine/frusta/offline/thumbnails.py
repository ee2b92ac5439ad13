"""Thumbnails: one picture for each model file in a folder."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from frusta.errors import DeviceError, LoadError
from frusta.formats.table import FORMAT_LIST, MODEL_SUFFIXES
from frusta.offline.folder import OutputFolder
from frusta.offline.progress import with_progress


@dataclass
class ThumbnailResult:
    """How many pictures were drawn and kept, and why each model without one failed."""

    drawn: int = 0
    kept: int = 0
    failed: dict[Path, Exception] = field(default_factory=dict)


def find_models(folder: Path) -> list[PurePosixPath]:
    """Return the model files under a folder, relative to it. Hidden files and folders are left out."""
    found = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in files:
            if not name.startswith(".") and name.lower().endswith(MODEL_SUFFIXES):
                found.append(PurePosixPath(Path(parent, name).relative_to(folder).as_posix()))
    return sorted(found)


def write_thumbnails(
    models: Path,
    destination: Path,
    picture: Callable[[Path], bytes],
    suffix: str,
    settings: Mapping[str, Any],
    *,
    overwrite: bool = False,
    progress: bool | None = None,
    on_failure: Callable[[Path, Exception], None] | None = None,
) -> ThumbnailResult:
    """Write ``picture(model)`` for each model that is new or changed, in the same tree of folders.

    A model that fails is noted and skipped. A lost device or a failed write ends the run.
    """
    sources = find_models(models)
    if not sources:
        raise LoadError(f"{models}: it holds no model files ({FORMAT_LIST})")
    targets = _targets(sources, suffix)
    folder = OutputFolder(destination)
    folder.claim({"thumbnails": True, **settings}, targets.values(), overwrite=overwrite)

    def key(source: PurePosixPath) -> str:
        return hashlib.sha256(os.fsencode(targets[source])).hexdigest()[:32]

    versions = {source: _file_version(models / source) for source in sources}
    missing = [source for source in sources if (folder.record(key(source)) or {}).get("model") != versions[source]]
    result = ThumbnailResult(kept=len(sources) - len(missing))
    for source in with_progress(missing, len(sources), done=result.kept, show=progress):
        try:
            data = picture(models / source)
        except DeviceError:
            raise
        except Exception as error:
            result.failed[models / source] = error.with_traceback(None)
            if on_failure:
                on_failure(models / source, error)
            continue
        folder.store(key(source), {targets[source]: data}, {"model": versions[source]})
        result.drawn += 1
    folder.finish()
    return result


def _targets(sources: list[PurePosixPath], suffix: str) -> dict[PurePosixPath, str]:
    """Return each model's thumbnail path: chair.glb gives chair.png, or chair.glb.png if there is a chair.obj too."""
    short = {source: str(source.with_suffix(suffix)) for source in sources}
    taken = Counter(name.casefold() for source in sources for name in (short[source], f"{source}{suffix}"))
    return {source: name if taken[name.casefold()] == 1 else f"{source}{suffix}" for source, name in short.items()}


def _file_version(path: Path) -> list[str | int]:
    """Return the name, size and time that tell whether a model file has changed."""
    try:
        status = path.stat()
    except OSError:
        return []
    return [path.name, status.st_size, status.st_mtime_ns]
