"""Drawing a job's small frames in batches, with the same bytes whichever frames share one."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from frusta.formats.outputs import drawn_outputs
from frusta.render.batch.batches import can_share_passes
from frusta.render.batch.lighting import MOST_LOCAL_LIGHTS
from frusta.render.readback.frame import Frame
from frusta.render.renderer import Renderer
from frusta.render.shading.layouts import MOST_SUNS
from frusta.scene.camera import Camera, Size
from frusta.scene.lights import SUN
from frusta.scene.scene import Scene

FRAMES_PER_BATCH = 16
_MOST_PIXELS = 128 * 128
# A larger scene gains more from occlusion culling, and its survivors might not fit into one round.
_MOST_INSTANCES = 1 << 16
_BLIND = Camera(np.eye(4), layers=0)


class FinishedFrame(NamedTuple):
    """Stands in for a `PendingFrame`."""

    frame: Frame

    def result(self) -> Frame:
        """Return the frame."""
        return self.frame


class FrameBatches:
    """The batches of a job whose cameras are a list.

    A cell's place in the atlas changes its last bits. So a frame's number decides its batch and its cell, and a blind
    camera stands in for each frame that is not wanted. Shadow maps are laid out for a batch as a whole, so a scene with
    shadows is drawn in single frames. The first frames are too, which spares a short job the batches' pipelines.
    """

    def __init__(
        self,
        renderer: Renderer,
        scene: Scene,
        cameras: Sequence[Camera],
        size_of: Callable[[Camera], Size],
        numbers: Iterable[int],
        outputs: tuple[str, ...],
    ) -> None:
        self._renderer = renderer
        self._scene = scene
        self._cameras = cameras
        self._size_of = size_of
        self._outputs = outputs
        self._wanted = set(numbers) if _suits_batches(scene) else set()
        self._drawn: dict[int, Frame] = {}

    def take(self, number: int) -> FinishedFrame | None:
        """Return a frame, or None if it is to be drawn alone. The renderer must have the frame's size."""
        renderer, cameras = self._renderer, self._cameras
        if number >= FRAMES_PER_BATCH and self._fits(number):
            if not can_share_passes(renderer, self._scene, drawn_outputs(self._outputs)):
                return None
            first = number - number % FRAMES_PER_BATCH
            cells = range(first, first + FRAMES_PER_BATCH)
            members = [each for each in cells if self._fits(each)]
            batch = renderer.render_batch(
                self._scene,
                [cameras[each] if each in members else _BLIND for each in cells],
                self._outputs,
                flow_to=[cameras[min(each + 1, len(cameras) - 1)] for each in cells],
            )
            self._drawn |= {each: batch[each - first] for each in members}
            self._wanted.difference_update(members)
        return FinishedFrame(self._drawn.pop(number)) if number in self._drawn else None

    def _fits(self, number: int) -> bool:
        """Return whether a frame is still to be drawn, and can be part of a batch at the renderer's size."""
        if number not in self._wanted:
            return False
        camera, (width, height) = self._cameras[number], self._renderer.size
        return camera.rectilinear and self._size_of(camera) == (width, height) and width * height <= _MOST_PIXELS


def _suits_batches(scene: Scene) -> bool:
    """Return whether every camera would fit into one round, with no shadow maps."""
    lights = scene.light_rows()
    suns = int(np.count_nonzero(lights["kind"] == SUN))
    shadows = lights["shadows"].any() or (scene.environment_shadows and scene.environment is not None)
    few = suns <= MOST_SUNS and len(lights) - suns <= MOST_LOCAL_LIGHTS
    return few and not shadows and scene.store.live_instances <= _MOST_INSTANCES
