"""60,000 rocks of 1,280 triangles each in a planet's ring: the levels of detail at work."""

from dataclasses import dataclass

import numpy as np

import frusta as fr

KINDS, ROCKS_A_KIND = 6, 10_000
BANDS = ["#8a6a4c", "#d9b98c", "#f0dfbd", "#c48d5a", "#e8d0a4", "#a9744a", "#f3e6c9", "#cfa673"]


def rock(rng: np.random.Generator) -> fr.Mesh:
    """A ball with planes chipped off it, then roughened."""
    ball = fr.Mesh.sphere(1, segments=32, rings=21)
    points = ball.positions.astype(float)
    for normal in rng.normal(size=(22, 3)):
        normal /= np.linalg.norm(normal)
        points -= np.maximum(points @ normal - rng.uniform(0.55, 0.9), 0)[:, None] * normal
    waves = np.sin(points @ rng.normal(0, 5, (3, 8)) + rng.uniform(0, 6, 8)).sum(1, keepdims=True)
    return fr.Mesh(points * (1 + 0.014 * waves) * rng.uniform(0.75, 1.3, 3), ball.indices, name="rock")


def planet(rng: np.random.Generator) -> fr.Material:
    latitude, longitude = np.indices((256, 512)) / np.reshape((256, 512 / (2 * np.pi)), (2, 1, 1))
    for turns in (3, 7, 16, 31):  # the bands waver
        latitude += 0.012 / turns * np.sin(turns * longitude + 60 * latitude + rng.uniform(0, 6))
    stops = np.array([list(bytes.fromhex(name[1:])) for name in rng.choice(BANDS, 48)])
    image = np.stack([np.interp(latitude, np.linspace(0, 1, len(stops)), channel) for channel in stops.T], -1)
    return fr.Material(base_color_texture=fr.Texture(image.astype(np.uint8)), roughness=1, name="clouds")


@dataclass
class Orbit:
    """Turns the ring. Only that one node is uploaded, not the rocks under it."""

    ring: fr.Node

    def __call__(self, scene: fr.Scene, dt: float) -> None:
        self.ring.rotation = (0, np.sin(0.002 * scene.time), 0, np.cos(0.002 * scene.time))


def build() -> fr.Scene:
    rng = np.random.default_rng(11)
    scene = fr.Scene(environment="studio", environment_intensity=0.04, background="#04060c")
    scene.add_light(fr.DirectionalLight(direction=(-1, -0.5, -0.55), intensity=4.5, color="#fff1dc", shadows=False))
    scene.add(fr.Mesh.sphere(190, segments=128), planet(rng), scale=(1, 0.95, 1), name="planet")

    stars = rng.normal(size=(6000, 3))
    stars *= 6000 / np.linalg.norm(stars, axis=1, keepdims=True)
    glow = (0.03 + rng.random((len(stars), 1)) ** 8) * rng.uniform(0.7, 0.95, stars.shape)
    scene.add(fr.Mesh(stars, colors=glow, topology="points"), fr.Material(unlit=True, point_size=1.5), name="stars")

    ring, stone, count = scene.add(name="ring"), fr.Material(roughness=0.9, name="stone"), ROCKS_A_KIND
    for kind in range(KINDS):
        band = rng.choice(3, count, p=(0.2, 0.35, 0.45))
        radius = np.array([310, 400, 500])[band] + rng.normal(0, np.array([12, 18, 22])[band])
        angle = rng.uniform(0, 2 * np.pi, count)
        tint = np.array([(0.5, 0.3, 0.18), (0.55, 0.5, 0.44), (0.4, 0.34, 0.29)])[band]
        scene.add_instances(
            rock(rng),
            stone,
            positions=np.stack([radius * np.sin(angle), rng.normal(0, 3, count), radius * np.cos(angle)], 1),
            rotations=rng.normal(size=(count, 4)),
            scales=np.minimum(0.4 + 0.4 * rng.pareto(2.6, count), 5),
            colors=tint * rng.uniform(0.5, 1.3, (count, 1)),
            parent=ring,
            name=f"rocks {kind + 1}",
        )
    scene.on_advance.append(Orbit(ring))
    scene.camera = fr.Camera.look_at((-130, 30, 545), (60, 0, 100), up=(0.2, 1, 0), fov_y=48)
    return scene
