"""The job function that plays a scene's animation, as `frusta render` uses for videos and sequences."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frusta.scene.camera import Array, Camera
from frusta.scene.node import Node
from frusta.scene.scene import Scene

_BOUNDS_SAMPLES = 12


@dataclass(frozen=True)
class Timeline:
    """A job function in which frame n shows the scene at ``start + n / fps`` seconds, through camera n or the only one.

    `clip`, a name or an index, is posed on every root that has it. Whatever else plays is advanced.
    """

    cameras: Sequence[Camera] = ()
    start: float = 0.0
    fps: float = 30.0
    clip: str | int | None = None
    loop: bool = False

    def __call__(self, scene: Scene, number: int) -> Camera:
        self.move(scene, number)
        return self.cameras[number % len(self.cameras)]

    def move(self, scene: Scene, number: float) -> None:
        """Advance the scene, which must be in its initial state, to the time of a frame."""
        time = self.start + number / self.fps
        if time:
            scene.advance(time)
        if self.clip is not None:
            for root, index in roots_with_clip(scene, self.clip):
                root.pose(index, time, loop=self.loop)

    def bounds(self, scene: Scene, frames: int) -> Array:
        """Return a (2, 3) box that holds the scene at several times, for framing an animation with a fixed camera."""
        initial, boxes = scene.snapshot(), []
        for number in np.linspace(0, frames - 1, min(frames, _BOUNDS_SAMPLES)).tolist():
            self.move(scene, number)
            boxes.append(scene.bounds(cut=True))
            scene.restore(initial)
        return np.array([np.min(boxes, axis=(0, 1)), np.max(boxes, axis=(0, 1))])


def roots_with_clip(scene: Scene, clip: str | int) -> list[tuple[Node, int]]:
    """Return each root node that has a clip, with the clip's index in it. Text is tried as a name, then as an index."""
    roots = [root for root in scene.roots if root.clips]
    found = [(root, root.clips.index(clip)) for root in roots if clip in root.clips and isinstance(clip, str)]
    if not found and str(clip).isdecimal():
        found = [(root, int(clip)) for root in roots if int(clip) < len(root.clips)]
    if not found:
        names = ", ".join(repr(name) for root in roots for name in root.clips)
        raise ValueError(f"there is no clip {clip!r}; the scene has {names or 'none'}")
    return found
