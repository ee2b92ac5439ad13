"""The settings and recent files that are remembered from one run of the viewer to the next."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from platformdirs import user_config_path

from frusta.formats.atomic import write_atomically
from frusta.render.options import ANTIALIAS

if TYPE_CHECKING:
    from frusta.viewer.state.viewer_state import ViewerState

FORMAT_VERSION = 1
_MOST_RECENT = 10
_MOST_BYTES = 1 << 20


def _is_flag(value: object) -> bool:
    return isinstance(value, bool)


# By its name in the file: the part of the state that has a setting, its attribute there, and what is valid.
_SETTINGS: dict[str, tuple[str, str, Callable[[Any], bool]]] = {
    **{name: ("", f"show_{name}", _is_flag) for name in ("sidebar", "grid", "timings", "edges", "skeleton")},
    "snap": ("", "snap", _is_flag),
    "gizmo": ("", "gizmo", lambda value: value in ("move", "rotate", "scale", None)),
    "fly_speed": ("", "fly_speed", lambda value: isinstance(value, float) and 0.02 <= value <= 50),
    "antialias": ("renderer", "antialias", lambda value: value in tuple(ANTIALIAS)),
    "lower_resolution": ("resolution", "adaptive", _is_flag),
    "watch_files": ("playlist", "watching", _is_flag),
}
# Opening a file sets these, until the user has.
_AUTOMATIC = "show_grid", "show_timings"


def preferences_path() -> Path:
    """Return viewer.json in the folder named by ``FRUSTA_CONFIG``, or else in the user's folder of settings."""
    chosen = os.environ.get("FRUSTA_CONFIG")
    return (Path(chosen).expanduser() if chosen else user_config_path("frusta", appauthor=False)) / "viewer.json"


class Preferences:
    """The file's contents. What is damaged counts as unset, and a later version's file is neither used nor replaced.

    With no path, nothing is read or written.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stored = self._read() or {}
        self.recent = _recent_files(self._stored)

    @property
    def window_size(self) -> tuple[int, int] | None:
        match self._stored.get("window_size"):
            case [int(width), int(height)] if 320 <= width <= 8192 and 240 <= height <= 8192:
                return width, height
        return None

    def restore(self, state: "ViewerState") -> None:
        for name, (part, attribute, is_valid) in _SETTINGS.items():
            if name in self._stored and is_valid(self._stored[name]):
                setattr(getattr(state, part, state), attribute, self._stored[name])
                state.user_toggled.add(attribute)

    def save(self, state: "ViewerState", window_size: tuple[float, float] | None) -> None:
        values = {
            name: getattr(getattr(state, part, state), attribute)
            for name, (part, attribute, _) in _SETTINGS.items()
            if attribute not in _AUTOMATIC or attribute in state.user_toggled
        }
        self._write(values | ({"window_size": [round(side) for side in window_size]} if window_size else {}))

    def add_recent(self, path: str) -> None:
        others = _recent_files(self._read() or {"recent": self.recent})  # Another window may have added some.
        self.recent = list(dict.fromkeys([path, *others]))[:_MOST_RECENT]
        self._write({"recent": self.recent})

    def clear_recent(self) -> None:
        self.recent = []
        self._write({"recent": []})

    def _read(self) -> dict[str, Any] | None:
        """Return what is stored, or None where nothing may be."""
        if self._path is None:
            return None
        with suppress(OSError, ValueError, RecursionError):
            if self._path.is_file() and self._path.stat().st_size <= _MOST_BYTES:
                match stored := json.loads(self._path.read_bytes()):
                    case {"frusta_format": int(version)}:
                        return dict(stored) if version <= FORMAT_VERSION else None
        return {}

    def _write(self, values: dict[str, Any]) -> None:
        if self._path and (stored := self._read()) is not None:
            with suppress(OSError):  # A read-only home is no reason to fail.
                text = json.dumps(stored | values | {"frusta_format": FORMAT_VERSION}, indent=2)
                write_atomically(self._path, text.encode())


def _recent_files(stored: dict[str, Any]) -> list[str]:
    recent = stored.get("recent")
    return [path for path in recent if isinstance(path, str)][:_MOST_RECENT] if isinstance(recent, list) else []
