"""A lidar: a pattern of beams, each of which is cast as a ray."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frusta.scene import camera_poses as poses
from frusta.scene.base.values import as_integer, as_number, as_positive
from frusta.scene.camera import ALL_LAYERS, Array, Camera
from frusta.scene.node import Node
from frusta.scene.scene import Scene

_MOST_COLUMNS = 1 << 16


@dataclass(frozen=True, eq=False)
class LidarScan:
    """What `Lidar.scan` measured. The arrays are shaped like the lidar's beams, and are 0 where nothing is hit.

    Attributes
    ----------
    range : float64 array
        The distance from the sensor along the beam.
    id : uint32 array
        As in `Frame.instance`.
    position, normal : (..., 3) float64 arrays
        In the world. The normal is the triangle's, on the sensor's side.
    """

    range: Array
    id: NDArray[np.uint32]
    position: Array
    normal: Array

    def points(self) -> Array:
        """The hits as (N, 3) world points. ``scan.id[scan.id != 0]`` are their ids."""
        return np.asarray(self.position[self.id != 0])


class Lidar:
    """A pattern of beams from one point. `spinning` makes the usual one.

    Parameters
    ----------
    directions : (..., 3) array
        In the sensor's axes, which are a camera's: it looks down -Z, with +Y up. They are brought to unit length.
    min_range, max_range : float
        The beams pass through what is nearer than the one, and end at the other.
    """

    def __init__(self, directions: ArrayLike, min_range: float = 0.0, max_range: float | None = None) -> None:
        beams = poses.triples(poses.finite(directions, "directions"), "directions")
        lengths = np.hypot.reduce(beams, axis=-1, keepdims=True)
        if not (lengths.size and lengths.all()):
            raise ValueError("directions must hold at least one beam, and none of no length")
        self.directions: Array = beams / lengths
        self.min_range = as_number(min_range, "min_range", 0)
        endless = max_range is None or (isinstance(max_range, float) and max_range == math.inf)
        self.max_range = math.inf if endless else as_positive(max_range, "max_range")
        if self.max_range <= self.min_range:
            raise ValueError(f"max_range ({self.max_range:g}) must be beyond min_range ({self.min_range:g})")

    @classmethod
    def spinning(
        cls,
        elevations: ArrayLike,
        columns: int = 1024,
        azimuth: tuple[float, float] = (-180.0, 180.0),
        min_range: float = 0.0,
        max_range: float | None = None,
    ) -> Self:
        """A lidar that turns about its +Y axis, with a row of beams for each elevation, in degrees above the horizon.

        `azimuth` is in degrees to the right of straight ahead. The `columns` start at its first value, and end a step
        short of its second.
        """
        rises = poses.finite(elevations, "elevations")
        if rises.ndim > 1 or not rises.size or abs(rises).max() > 90:
            raise ValueError("elevations must be a list of angles from -90 to 90 degrees")
        first, last = poses.finite(azimuth, "azimuth", (2,))
        turns = np.linspace(first, last, as_integer(columns, "columns", 1, _MOST_COLUMNS), endpoint=False)
        turn, rise = np.meshgrid(np.radians(turns), np.radians(rises))
        beams = np.stack([np.sin(turn) * np.cos(rise), np.sin(rise), -np.cos(turn) * np.cos(rise)], axis=-1)
        return cls(beams, min_range, max_range)

    def scan(
        self,
        scene: Scene,
        pose: Camera | ArrayLike,
        *,
        layers: int = ALL_LAYERS,
        ignore: Node | Iterable[Node] | None = None,
    ) -> LidarScan:
        """Cast every beam into a scene, as it is posed now. It needs no renderer.

        Parameters
        ----------
        pose : Camera or (4, 4) array
            A camera whose place the sensor takes, or the sensor-to-world matrix. Its scale is dropped.
        layers, ignore
            As for `Scene.raycast`. Ignore the vehicle that carries the sensor.
        """
        if not isinstance(scene, Scene):
            raise TypeError(f"scene must be a Scene, not {type(scene).__name__}")
        matrix = pose.world_from_view if isinstance(pose, Camera) else poses.rigid(poses.unscaled(pose, "pose"), "pose")
        beams, shape = self.directions.reshape(-1, 3) @ matrix[:3, :3].T, self.directions.shape
        beams /= np.linalg.norm(beams, axis=1, keepdims=True)
        starts = matrix[:3, 3] + beams * self.min_range
        hits = scene.raycast(starts, beams, self.max_range - self.min_range, layers=layers, ignore=ignore)
        ranges = np.where(hits.id != 0, hits.distance + self.min_range, 0)
        return LidarScan(
            ranges.reshape(shape[:-1]),
            hits.id.reshape(shape[:-1]),
            hits.position.reshape(shape),
            hits.normal.reshape(shape),
        )
