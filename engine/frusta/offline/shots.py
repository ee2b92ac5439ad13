"""What a job's function returns, and calling it so that no call sees what another has changed."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from frusta.scene.base.undo import Journal
from frusta.scene.base.values import as_integer, as_mapping
from frusta.scene.camera import Camera
from frusta.scene.node import Node
from frusta.scene.scene import Scene
from frusta.scene.snapshot import assets_of


@dataclass(frozen=True, eq=False)
class Shot:
    """What a job's function can return in place of a camera, to store fields of its own with the frame.

    Parameters
    ----------
    camera : Camera
    fields : dict
        Anything that JSON can hold, or NumPy arrays. It goes into transforms.json and coco.json as ``fields``.
    object_fields : dict
        Such a dict for the annotations of a node and all below it, by that node or by an id of the `instance` output.
    """

    camera: Camera
    fields: Mapping[str, Any] | None = None
    object_fields: Mapping[Any, Mapping[str, Any]] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.camera, Camera):
            raise TypeError(f"camera must be a Camera, not {type(self.camera).__name__}")
        by_id: dict[int, dict[str, Any]] = {}
        for key, fields in as_mapping(self.object_fields, "object_fields").items():
            ids = key.drawn_ids().tolist() if isinstance(key, Node) else [as_integer(key, "an id in object_fields")]
            own = _as_json(fields, "an object's fields")
            by_id |= {id_: by_id.get(id_, {}) | own for id_ in ids}
        object.__setattr__(self, "fields", _as_json(self.fields, "fields"))
        object.__setattr__(self, "object_fields", by_id)


def _as_json(fields: Mapping[str, Any] | None, name: str) -> dict[str, Any]:
    """Return a copy in JSON's types."""

    def plain(value: object) -> Any:
        if not isinstance(value, np.ndarray | np.generic) or isinstance(listed := value.tolist(), np.generic):
            raise TypeError(f"it has no {type(value).__name__}")
        return listed

    fields = as_mapping(fields, name)
    try:
        copy: dict[str, Any] = json.loads(json.dumps(fields, default=plain, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must fit into JSON: {error}") from None
    return copy


class ShotCaller:
    """Sets a scene up for one frame after another, each time from the state that it and its assets have now.

    A snapshot puts back the scene. The journal puts back what lies outside it, such as a model yet to be added.
    """

    def __init__(self, scene: Scene, shot: Callable[[Scene, int], Camera | Shot], journal: Journal) -> None:
        self._scene, self._shot, self._journal = scene, shot, journal
        self._start = scene.snapshot()

    def set_up(self, number: int) -> Shot:
        """Put the scene into a frame's state, and return the frame's camera and fields."""
        shot = self._call(number)
        # The function may cache what it loads. If an earlier frame edited such a thing on loading it, calling that
        # frame again shows which of those edits were the frame's own.
        if makers := self._journal.makers_of(lambda: assets_of(self._scene)):
            for maker in makers:
                self._call(maker)
                self._scene.restore(self._start)
                self._journal.repeat(maker)
            shot = self._call(number)
        return shot

    def put_back(self) -> None:
        """Undo all that the last call changed."""
        self._journal.undo()
        self._scene.restore(self._start)

    def _call(self, number: int) -> Shot:
        self.put_back()
        try:
            with self._journal.recording(number):
                shot = self._shot(self._scene, number)
        except Exception as error:
            error.add_note(f"while setting up frame {number}")
            raise
        if not isinstance(shot, Camera | Shot):
            given = type(shot).__name__
            raise TypeError(f"the job's function must return a Camera or a Shot, but frame {number} gave {given}")
        return shot if isinstance(shot, Shot) else Shot(shot)
