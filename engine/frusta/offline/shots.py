"""Calling a job's function so that no call sees what another has changed."""

from collections.abc import Callable

from frusta.scene.base.undo import Journal
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene
from frusta.scene.snapshot import assets_of


class ShotCaller:
    """Sets a scene up for one frame after another, each time from the state that it and its assets have now.

    A snapshot puts back the scene. The journal puts back what lies outside it, such as a model yet to be added.
    """

    def __init__(self, scene: Scene, shot: Callable[[Scene, int], Camera], journal: Journal) -> None:
        self._scene, self._shot, self._journal = scene, shot, journal
        self._start = scene.snapshot()

    def set_up(self, number: int) -> Camera:
        """Put the scene into a frame's state, and return the frame's camera."""
        camera = self._call(number)
        # The function may cache what it loads. If an earlier frame edited such a thing on loading it, calling that
        # frame again shows which of those edits were the frame's own.
        if makers := self._journal.makers_of(lambda: assets_of(self._scene)):
            for maker in makers:
                self._call(maker)
                self._scene.restore(self._start)
                self._journal.repeat(maker)
            camera = self._call(number)
        return camera

    def put_back(self) -> None:
        """Undo all that the last call changed."""
        self._journal.undo()
        self._scene.restore(self._start)

    def _call(self, number: int) -> Camera:
        self.put_back()
        try:
            with self._journal.recording(number):
                camera = self._shot(self._scene, number)
        except Exception as error:
            error.add_note(f"while setting up frame {number}")
            raise
        if not isinstance(camera, Camera):
            raise TypeError(f"the job's function must return a Camera, but frame {number} gave {type(camera).__name__}")
        return camera
