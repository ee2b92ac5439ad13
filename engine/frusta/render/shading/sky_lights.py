"""The suns by which a scene's environment casts shadows."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.render.sampling import Sample
from frusta.render.shading.layouts import MOST_SUNS
from frusta.render.shading.sky import Array, Sky
from frusta.scene.lights import LIGHT, SUN
from frusta.scene.scene import Scene

_MOST_SKIES = 4
_BRIGHTEST = 1e30


class SkyLights:
    """A scene's environment as lights, in world axes. After `update`, the attributes serve that frame.

    A probe is a direction of the environment that has shadow maps like a sun's, and gives no light itself.
    There are as many as the suns leave room for.

    Attributes
    ----------
    sky
        None unless the environment is occluded or casts shadows.
    own_rows, rows
        The scene's lights, and those with the environment's sun: the same object until they differ.
    probes, probe_weights, probe_colors
        The probes as lights, and what `Sky.draw` says of them.
    """

    def __init__(self) -> None:
        self.sky: Sky | None = None
        self.rows = self.probes = self.own_rows = np.zeros(0, LIGHT)
        self.probe_weights = self.probe_colors = np.zeros((0, 3))
        self.world_from_sky = np.eye(3)
        self._skies: dict[object, tuple[object, Sky]] = {}
        self._key: object = None

    def update(
        self,
        scene: Scene,
        source: str | Array | None,
        sample: Sample | None,
        size: tuple[int, int],
        lights: NDArray[Any] | None = None,
    ) -> None:
        """Follow the scene, whose environment is `source`, for an image of some size. `lights` replace its own."""
        own, shadows = scene.light_rows() if lights is None else lights, scene.environment_shadows
        wanted = shadows or scene.ambient_occlusion
        self.sky = sky = self._sky_of(source, shadows) if wanted and source is not None else None
        key = sky and (
            sky,
            scene.environment_rotation,
            scene.environment_intensity,
            shadows and sample and (sample, size),
        )
        if own is self.own_rows and key == self._key:
            return
        self.own_rows, self._key = own, key
        self.rows, self.probes = own, own[:0]
        if sky is None:
            return
        angle = math.radians(scene.environment_rotation)
        cos, sin = math.cos(angle), math.sin(angle)
        self.world_from_sky = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
        if sky.sun:
            sun = self._suns([sky.sun.point(sample.index if sample else 0)])
            sun["color"] = np.minimum(sky.sun.irradiance * scene.environment_intensity, _BRIGHTEST)
            self.rows = np.concatenate([own, sun])
        count = MOST_SUNS - np.count_nonzero(self.rows["shadows"] & (self.rows["kind"] == SUN))
        if shadows and sample and count > 0:
            drawn = [sky.draw(int(count) * sample.index + probe) for probe in range(count)]
            directions, self.probe_weights, self.probe_colors = np.swapaxes(drawn, 0, 1)
            self.probes = self._suns(list(directions))
            self.probes["shadow_resolution"] = 512 if max(size) <= 512 else 1024

    def _suns(self, towards: list[Array]) -> NDArray[Any]:
        rows = np.zeros(len(towards), LIGHT)
        rows["kind"], rows["shadows"], rows["direction"] = SUN, True, -np.array(towards) @ self.world_from_sky.T
        return rows

    def _sky_of(self, source: str | Array, find_sun: bool) -> Sky:
        key = source if isinstance(source, str) else id(source), find_sun
        # An entry holds its source, so that the id stays that source's.
        self._skies[key] = self._skies.pop(key) if key in self._skies else (source, Sky(source, find_sun))
        if len(self._skies) > _MOST_SKIES:
            del self._skies[next(iter(self._skies))]
        return self._skies[key][1]
