"""An output folder that records its job's settings and finished files, so that the job can resume."""

import fnmatch
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from frusta.errors import FrustaError
from frusta.formats.atomic import PARTIAL_PATTERN, atomic_file, write_atomically
from frusta.offline.lock import locked
from frusta.offline.main_guard import leave_if_importing_main

MANIFEST_VERSION = 2
STATE = ".frusta"
FINGERPRINTED = ("scene", "shots")
#: Begins the name of a setting that is the fingerprint of a value in one of the user's modules.
MODULE_VALUE = "module value "
#: Begins a planned name whose last part is a glob pattern, for files that are not known before the frames are drawn.
PATTERN = "./"
OVERWRITE = "pass overwrite=True (--overwrite)"
Settings = dict[str, Any]


class OutputFolder:
    """A folder of frames or thumbnails that a job writes and can resume. Its records are in ``.frusta/``.

    ``job.json`` is the manifest, which holds the settings. ``files.jsonl`` lists every file that the job may write; no
    other is ever removed. ``done/`` has a record for each frame or thumbnail, written after its files. ``lock`` is
    there while a job runs.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._manifest = self.path / STATE / "job.json"
        self._plan = self.path / STATE / "files.jsonl"
        self._records = self.path / STATE / "done"

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Keep other jobs out of the folder, or raise if one is writing to it."""
        if self.path.exists() and not self.path.is_dir():
            raise FrustaError(f"{self.path} is a file, but this job writes a folder")
        with locked(self.path / STATE / "lock") as held:
            if not held:
                leave_if_importing_main()
                raise FrustaError(f"another job is writing to {self.path}; let it end, or choose another folder")
            yield

    def claim(
        self,
        settings: Mapping[str, Any],
        files: Iterable[str],
        *,
        overwrite: bool,
        defaults: Mapping[str, Any] | None = None,
        as_stored: Callable[[Settings, Settings, int], Settings] = lambda settings, stored, version: settings,
        outdated: Callable[[Settings], Iterable[str]] = lambda stored: (),
        inherited: Iterable[str] = (),
    ) -> dict[str, Any]:
        """Take the folder, within `exclusive`, for a job. Return its settings, or refuse it and touch nothing.

        With `overwrite`, earlier work is removed, unless it is this very job left unfinished: repeating an
        interrupted command always carries on.

        A setting that equals its entry in `defaults` is not stored, and one that is not stored is taken to equal it.
        `as_stored` turns the settings into what an earlier run of the same job would have stored, such as one with
        fewer frames or an older manifest, which is then migrated. `outdated` names its records that no longer hold.
        The settings named in `inherited` are never a cause to refuse: where earlier work is kept, so are its values.
        """
        settings, defaults = json.loads(json.dumps([settings, defaults or {}]))
        earlier = self._read_manifest()
        stored = (earlier or {}).get("settings")
        resumed = settings | {name: (defaults | stored)[name] for name in inherited if isinstance(stored, dict)}
        mismatch = None if earlier is None else _difference(earlier, resumed, defaults, as_stored)
        # A job that failed before its first frame has nothing to lose, and other settings are how it gets mended.
        empty = bool(earlier and earlier.get("finished") is False and not any(self._records.glob("*.json")))
        planned, wanted = set(self._planned()), list(files)
        if not overwrite:
            foreign = next(self._existing(name for name in wanted if name not in planned), None)
            cause = foreign and f"already holds {foreign}, which this job did not write"
            if cause := cause if empty else mismatch or cause:
                raise FrustaError(f"{self.path} {cause}; choose another folder, or {OVERWRITE} to replace it")
        if mismatch or (overwrite and (earlier is None or earlier.get("finished"))):
            self._clear(planned)
            planned = set()
        else:
            settings = resumed
            for key in outdated(stored) if stored else ():
                (self._records / f"{key}.json").unlink(missing_ok=True)
        for name in {os.path.dirname(name) for name in planned} | {STATE, f"{STATE}/done"}:
            if self._inside(self.path / name):
                for leftover in (self.path / name).glob(PARTIAL_PATTERN):
                    leftover.unlink(missing_ok=True)
        if not planned.issuperset(wanted):
            with atomic_file(self._plan) as file:
                file.writelines(f"{json.dumps(name)}\n".encode() for name in sorted(planned.union(wanted)))
        self._settings = {name: value for name, value in settings.items() if (name, value) not in defaults.items()}
        self._write_manifest(finished=False)
        return dict(settings)

    def finish(self) -> None:
        """Mark the job as finished in the manifest."""
        self._write_manifest(finished=True)

    def store(self, key: str, files: Mapping[str, bytes], record: Mapping[str, Any]) -> None:
        """Write the files of one frame or thumbnail, then its record."""
        for name, data in files.items():
            write_atomically(self.path / name, data)
        sizes = {name: len(data) for name, data in files.items()}
        write_atomically(self._records / f"{key}.json", json.dumps({**record, "sizes": sizes}).encode())

    def record(self, key: str) -> dict[str, Any] | None:
        """Return the record given to `store`, or None unless every file is still there at its full size."""
        try:
            record: dict[str, Any] = json.loads((self._records / f"{key}.json").read_bytes())
            whole = all((self.path / name).stat().st_size == size for name, size in record["sizes"].items())
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        return record if whole else None

    def _read_manifest(self) -> dict[str, Any] | None:
        """Return the manifest: None in a folder without a job, and {} if it is lost or damaged."""
        try:
            manifest = json.loads(self._manifest.read_bytes())
        except FileNotFoundError:
            return {} if any(self._records.glob("*.json")) else None
        except ValueError:
            return {}
        return manifest if isinstance(manifest, dict) else {}

    def _write_manifest(self, *, finished: bool) -> None:
        manifest = {"frusta_format": MANIFEST_VERSION, "finished": finished, "settings": self._settings}
        write_atomically(self._manifest, json.dumps(manifest, indent=2).encode())

    def _planned(self) -> Iterator[str]:
        if self._plan.is_file():
            with self._plan.open("rb") as file:
                for line in file:
                    try:
                        name = json.loads(line)
                    except ValueError:
                        continue
                    if isinstance(name, str) and "\0" not in name:
                        yield name

    def _existing(self, names: Iterable[str]) -> Iterator[str]:
        """Yield those of the planned files that are there."""
        for name in names:
            folder, _, pattern = name.removeprefix(PATTERN).rpartition("/")
            if name.startswith(PATTERN) and (self.path / folder).is_dir():
                yield from (f"{folder}/{found}" for found in fnmatch.filter(os.listdir(self.path / folder), pattern))
            elif os.path.lexists(self.path / name):
                yield name

    def _clear(self, planned: set[str]) -> None:
        # Records first: if this is cut short, nothing that is left counts as done.
        folders = {(self.path / name).parent for name in planned}
        folders = {above for folder in folders for above in (folder, *folder.parents) if self._inside(above)}
        for path in (*self._records.glob("*.json"), *(self.path / name for name in self._existing(planned))):
            if self._inside(path.parent) and not path.is_dir():
                path.unlink(missing_ok=True)
                folders.add(path.parent)
        for folder in sorted(folders, reverse=True):
            if folder.is_dir() and not folder.is_symlink():
                for leftover in folder.glob(PARTIAL_PATTERN):
                    leftover.unlink(missing_ok=True)
                if not any(folder.iterdir()):
                    folder.rmdir()

    def _inside(self, folder: Path) -> bool:
        return folder.resolve().is_relative_to(self.path.resolve())


def _difference(
    manifest: Mapping[str, Any],
    settings: dict[str, Any],
    defaults: dict[str, Any],
    as_stored: Callable[[Settings, Settings, int], Settings],
) -> str | None:
    """Return why a folder's manifest is not of a job with these settings, or None if it is."""
    version, stored = manifest.get("frusta_format"), manifest.get("settings")
    if version not in (1, MANIFEST_VERSION) or not isinstance(stored, dict):
        return "holds a job whose settings this version cannot read"
    if ("thumbnails" in stored) != ("thumbnails" in settings):
        return "holds thumbnails" if "thumbnails" in stored else "holds a dataset"
    earlier = defaults | stored
    settings = as_stored(settings, earlier, version)
    changed = [name for name in {**settings, **earlier} if earlier.get(name) != settings.get(name)]
    changes = "; ".join(_change(name, earlier.get(name), settings.get(name)) for name in changed)
    return f"was made with other settings ({changes})" if changes else None


def _change(name: str, earlier: Any, now: Any) -> str:
    """Describe a changed setting by the name under which the user gives it."""
    if name in (*FINGERPRINTED, "annotator") or name.startswith(MODULE_VALUE):
        return f"{name.removeprefix(MODULE_VALUE)} differs"
    if name == "formats" and isinstance(earlier, dict) and earlier.keys() != now.keys():
        return f"outputs were {', '.join(earlier)}, not {', '.join(now)}"
    return f"{'frames' if name == 'count' else name} was {earlier}, not {now}"
