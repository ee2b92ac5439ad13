"""What a folder's manifest holds of a job, and which earlier runs count as the same job."""

import dataclasses
import json
import warnings

from frusta.errors import FrustaWarning
from frusta.offline.animation import Timeline
from frusta.offline.fingerprint import fingerprint
from frusta.offline.fingerprint_v1 import fingerprint_v1, holds_corrected_model
from frusta.offline.folder import FINGERPRINTED, MODULE_VALUE, Settings
from frusta.offline.job_spec import JobSpec
from frusta.offline.module_values import ModuleValues
from frusta.offline.names import frame_stems

_CORRECTED = (
    "version 0.1 began this folder with a model that is now read more rightly, so its {} cannot be compared; "
    "its frames are kept, and new ones may look different"
)
# A function may change what it captures, as when it fills a cache. So that it is still the same function to this
# process, here are the fingerprints from before each run, by those from after it.
_before_drawing: dict[str, Settings] = {}


class JobSettings:
    """A job's settings as JSON values, with fingerprints for the scene, the shots and the user's module values."""

    def __init__(self, spec: JobSpec, key: str | None) -> None:
        self._spec, self._key = spec, key if callable(spec.shots) else None
        self._scene_modules = ModuleValues()
        scene = self._scene_modules.fingerprint(spec.scene)
        self._code = self._code_fingerprints(spec)
        self._code = _before_drawing.get(json.dumps(self._code), self._code)
        names = [field.name for field in dataclasses.fields(spec) if field.compare and field.name not in FINGERPRINTED]
        self.values = {"scene": scene, **self._code, **{name: for_manifest(getattr(spec, name)) for name in names}}

    def note_drawing(self) -> None:
        """Accept whatever the function has done to its own data since these settings were read."""
        if callable(self._spec.shots) and not isinstance(self._spec.shots, Timeline):
            _before_drawing[json.dumps(self._code_fingerprints(self._spec))] = self._code

    def as_stored(self, settings: Settings, stored: Settings, version: int, *, may_grow: bool) -> Settings:
        """Return the settings in the form of a folder's manifest: of its format, and perhaps with its fewer frames."""
        spec, count = self._spec, stored.get("count")
        if may_grow and isinstance(count, int) and 0 < count < spec.count:
            spec = _first_frames(spec, count)
            settings = settings | {"count": count}
            if spec.shots is not self._spec.shots:
                settings |= self._code_fingerprints(spec)
        if version == 1:
            settings = {name: value for name, value in settings.items() if not name.startswith(MODULE_VALUE)}
            for name, value in (("scene", spec.scene), ("shots", self._shots(spec))):
                settings[name] = fingerprint_v1(value)
                if settings[name] != stored.get(name) and holds_corrected_model(value):
                    warnings.warn(_CORRECTED.format(name), FrustaWarning, stacklevel=2)
                    settings[name] = stored.get(name)
        if spec is not self._spec and stems_of(spec) != stems_of(self._spec)[: spec.count]:
            settings["shots"] = None  # a new camera has the name of an old one, which renames the old frames
        return settings

    def outdated(self, stored: Settings) -> list[str]:
        """Return the frames of a shorter run that must be drawn again: its last, whose flow had nowhere to lead."""
        grown = "flow" in self._spec.formats and stored["count"] < self._spec.count
        return [stems_of(self._spec)[stored["count"] - 1]] if grown else []

    def _shots(self, spec: JobSpec) -> object:
        return spec.shots if self._key is None else self._key

    def _code_fingerprints(self, spec: JobSpec) -> Settings:
        shots = (modules := ModuleValues()).fingerprint(self._shots(spec))
        values = self._scene_modules.fingerprints() | modules.fingerprints()
        return {"shots": shots, **{MODULE_VALUE + name: value for name, value in values.items()}}


def for_manifest(setting: object) -> object:
    """Return a setting as JSON values, with its fingerprint in place of any object that JSON cannot hold."""
    return json.loads(json.dumps(setting, default=fingerprint))


def stems_of(spec: JobSpec) -> list[str]:
    """Return the file name of each frame, without a suffix."""
    cameras = spec.shots.cameras if isinstance(spec.shots, Timeline) else spec.shots
    if callable(cameras) or len(cameras) != spec.count:
        return frame_stems([""] * spec.count)
    return frame_stems([camera.name for camera in cameras])


def _first_frames(spec: JobSpec, count: int) -> JobSpec:
    shots = spec.shots
    if isinstance(shots, Timeline):
        shots = dataclasses.replace(shots, cameras=shots.cameras[:count])
    return dataclasses.replace(spec, shots=shots if callable(shots) else shots[:count], count=count)
