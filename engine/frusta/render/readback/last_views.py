"""The views that the last image or target shows, in which a pick looks for its pixel."""

import weakref
from typing import NamedTuple

from frusta.render.passes.context import Rectangle
from frusta.render.viewpoint import Viewpoint
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene

_MOST_VIEWS = 256


class DrawnView(NamedTuple):
    """What was drawn into a rectangle of a target."""

    scene: "weakref.ref[Scene]"
    camera: Camera
    viewpoint: Viewpoint
    area: Rectangle


class LastViews(NamedTuple):
    """A target's views, the latest last. A target is known by its size, as a swap chain's texture is new each frame."""

    views: tuple[DrawnView, ...] = ()
    target_size: tuple[int, int] | None = None

    def with_view(
        self,
        scene: Scene,
        camera: Camera,
        viewpoint: Viewpoint,
        viewport: Rectangle | None = None,
        target_size: tuple[int, int] | None = None,
    ) -> "LastViews":
        """Return them with one more, and without those that it covers."""
        area = x, y, width, height = viewport or (0, 0, *viewpoint.size)
        kept = [
            view
            for view in (self.views if target_size == self.target_size else ())
            if not (contains(area, *view.area[:2]) and _within(view.area, x + width, y + height))
        ]
        return LastViews((*kept[-_MOST_VIEWS:], DrawnView(weakref.ref(scene), camera, viewpoint, area)), target_size)

    def at(self, x: int, y: int) -> tuple[Scene, DrawnView]:
        """Return the view that shows at a pixel, or the latest if none does, with its scene."""
        under = [view for view in self.views if contains(view.area, x, y)] or self.views
        if not under or (scene := under[-1].scene()) is None:
            raise ValueError("nothing to pick from: render() or draw() a scene first")
        return scene, under[-1]


def contains(area: Rectangle, x: int, y: int) -> bool:
    """Return whether a pixel lies in a rectangle."""
    return 0 <= x - area[0] < area[2] and 0 <= y - area[1] < area[3]


def _within(area: Rectangle, right: int, bottom: int) -> bool:
    return area[0] + area[2] <= right and area[1] + area[3] <= bottom
