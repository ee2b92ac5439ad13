"""Thumbnails: one picture for each model file in a folder."""

import hashlib
import os
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Mapping
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from frusta.errors import DeviceError, FrustaError, LoadError
from frusta.formats.listing import is_model_file
from frusta.formats.table import FORMAT_LIST
from frusta.offline.cluster import map_on_workers
from frusta.offline.folder import OutputFolder
from frusta.offline.progress import with_progress

Drawer = Callable[[Path], bytes]
"""Returns the picture of a model file."""
OpenDrawer = Callable[[Any], AbstractContextManager[Drawer]]
"""Opens a renderer on an adapter. It is pickled for workers."""
_on_this_worker: list[tuple[AbstractContextManager[Drawer], Drawer]] = []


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
            if not name.startswith(".") and is_model_file(Path(parent, name)):
                found.append(PurePosixPath(Path(parent, name).relative_to(folder).as_posix()))
    return sorted(found)


def write_thumbnails(
    models: Path,
    destination: Path,
    open_drawer: OpenDrawer,
    suffix: str,
    settings: Mapping[str, Any],
    *,
    adapter: Any = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    on_failure: Callable[[Path, Exception], None] | None = None,
) -> ThumbnailResult:
    """Write a picture of each model that is new or changed, in the same tree of folders.

    A model that fails is noted and skipped. A lost device or a failed write ends the run.
    """
    sources = find_models(models)
    if not sources:
        raise LoadError(f"{models}: it holds no model files ({FORMAT_LIST})")
    targets = _targets(sources, suffix)
    folder = OutputFolder(destination)

    def key(source: PurePosixPath) -> str:
        return hashlib.sha256(os.fsencode(targets[source])).hexdigest()[:32]

    with folder.exclusive():
        folder.claim({"thumbnails": True, **settings}, targets.values(), overwrite=overwrite)
        versions = {source: _file_version(models / source) for source in sources}
        missing = {models / s: s for s in sources if (folder.record(key(s)) or {}).get("model") != versions[s]}
        result = ThumbnailResult(kept=len(sources) - len(missing))
        with closing(_draw(open_drawer, list(missing), adapter, workers)) as outcomes:
            for model, outcome in with_progress(outcomes, len(sources), done=result.kept, show=progress):
                if isinstance(outcome, bytes):
                    source = missing[model]
                    folder.store(key(source), {targets[source]: outcome}, {"model": versions[source]})
                    result.drawn += 1
                else:
                    result.failed[model] = outcome
                    if on_failure:
                        on_failure(model, outcome)
        folder.finish()
    return result


def _draw(
    open_drawer: OpenDrawer, models: list[Path], adapter: Any, workers: int | None
) -> Generator[tuple[Path, bytes | Exception], None, None]:
    """Yield each model with its picture, or with why it has none."""
    if models and workers is None:
        with open_drawer(adapter) as draw:
            yield from ((model, _attempt(draw, model)) for model in models)
    elif models and workers:
        with closing(map_on_workers(partial(_draw_on_worker, open_drawer, adapter), models, workers)) as results:
            for model, result in results:
                outcome, caught = result or (FrustaError("every worker that tried it died"), [])
                for warning in caught:
                    warnings.warn(warning, stacklevel=2)
                yield model, outcome


def _attempt(draw: Drawer, model: Path) -> bytes | Exception:
    try:
        return draw(model)
    except DeviceError:
        raise
    except Exception as error:
        return error.with_traceback(None)


def _draw_on_worker(open_drawer: OpenDrawer, adapter: Any, model: Path) -> tuple[bytes | Exception, list[Any]]:
    """Draw one model in a process that serves this run alone, and keeps its renderer. Return the warnings too."""
    from distributed import get_worker

    from frusta.offline.worker import worker_adapter

    if not _on_this_worker:
        opened = open_drawer(worker_adapter(adapter, int(get_worker().name)))
        _on_this_worker.append((opened, opened.__enter__()))
    with warnings.catch_warnings(record=True) as caught:
        outcome = _attempt(_on_this_worker[0][1], model)
    return outcome, [entry.message for entry in caught]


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
