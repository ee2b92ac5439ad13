"""50,000 cubes that stream round a knot, every one moved from NumPy each frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import frusta as fr

COUNT = 50_000
COLORS = ["#ff5e5b", "#ffb238", "#ffe9a8", "#19d3c5", "#3a86ff", "#9b5de5", "#ff5e5b"]


@dataclass
class Flight:
    """Places each cube by how far along the knot it is, and where it circles about that point."""

    cubes: fr.Instances
    along: NDArray[np.float32]
    around: NDArray[np.float32]
    radius: NDArray[np.float32]

    def __call__(self, scene: fr.Scene, dt: float) -> None:
        along, around = self.along + 0.04 * scene.time, self.around + 9 * self.along + 0.6 * scene.time
        reach = 20 + 9 * np.cos(3 * along) + self.radius * np.cos(around)
        height = 9 * np.sin(3 * along) + self.radius * np.sin(around)
        self.cubes.update(positions=np.stack([reach * np.cos(2 * along), height, reach * np.sin(2 * along)], 1))


def build() -> fr.Scene:
    rng = np.random.default_rng(3)
    scene = fr.Scene(environment="studio", environment_intensity=0.6, background="#0b0e17")
    scene.add_light(fr.DirectionalLight(direction=(-0.5, -1, -0.4), intensity=2.5, shadows=False))

    along = np.sort(rng.uniform(0, 2 * np.pi, COUNT))
    around = rng.integers(0, 5, COUNT) * 2 * np.pi / 5 + rng.normal(0, 0.2, COUNT)  # five strands
    radius = 3.2 + rng.laplace(0, 0.55, COUNT)
    palette = np.array([fr.Material(base_color=name).base_color for name in COLORS])
    colors = np.stack([np.interp(along, np.linspace(0, 2 * np.pi, len(palette)), channel) for channel in palette.T], 1)
    cubes = scene.add_instances(
        fr.Mesh.box(),
        fr.Material(roughness=0.35),
        positions=np.zeros((COUNT, 3)),
        rotations=rng.normal(size=(COUNT, 4)),
        scales=0.1 + 0.4 * rng.random(COUNT) ** 4,
        colors=colors,
        name="cubes",
    )
    flight = Flight(cubes, along.astype(np.float32), around.astype(np.float32), radius.astype(np.float32))
    flight(scene, 0.0)
    scene.on_advance.append(flight)
    scene.camera = fr.Camera.look_at((-38, 44, 66), (0, -4, 0), fov_y=35)
    return scene
