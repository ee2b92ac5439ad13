"""Levels as the renderer draws them, against its exact pictures."""

import numpy as np
import pytest

import frusta as fr
from support.lod import boxes, hills, rock

SIZE = (240, 160)
WHITE = fr.Material(unlit=True, double_sided=True)
SAMPLES = [
    "mesh/ply/classics/bun_zipper.ply",
    "mesh/obj/classics/spot.obj",
    "kit/kaykit-medieval-hexagon/buildings/blue/building_castle_blue.gltf",
    "kit/kaykit-medieval-hexagon/buildings/blue/building_lumbermill_blue.gltf",
]


@pytest.fixture(scope="module")
def renderer(device):
    with fr.Renderer(size=SIZE, device=device, antialias="none") as renderer:
        yield renderer


def draw(renderer, scene, camera, lod_error):
    renderer.lod_error = lod_error
    frame = renderer.render(scene, camera)
    return frame.color[..., 3] > 0, frame.stats.triangles


def stray(mask, other):
    """How far, in pixels, the farthest pixel of one mask is from the other."""
    extra, targets = np.argwhere(mask & ~other), np.argwhere(other)
    return max((np.sqrt(((targets - pixel) ** 2).sum(1).min()) for pixel in extra), default=0)


def crowd(mesh):
    """A scene of one copy in view, and enough behind the camera for levels to pay."""
    scene = fr.Scene(environment=None, background=(0, 0, 0, 0))
    centre, radius = mesh.bounds.mean(0), np.linalg.norm(np.ptp(mesh.bounds, axis=0)) / 2
    positions = np.zeros((max(1, 200_000 // mesh.triangle_count), 3))
    positions[1:, 1] = 1e4 * radius
    scene.add_instances(mesh, WHITE, positions=positions)
    return scene, centre, radius


def check_outlines(renderer, mesh):
    scene, centre, radius = crowd(mesh)
    for distance, lod_error in ((2.6, 1), (2.6, 4), (7, 1), (7, 3)):
        eye = centre + radius * distance * np.array([0.6, 0.35, 0.72])
        camera = fr.Camera.look_at(eye, centre)
        simple, triangles = draw(renderer, scene, camera, lod_error)
        exact, _ = draw(renderer, scene, camera, 0)
        assert exact.sum() > 100
        # Each mask knows its outline only to the nearest pixel centre.
        assert max(stray(simple, exact), stray(exact, simple)) <= lod_error + np.sqrt(2)
    assert triangles < mesh.triangle_count / 2


def stairs():
    return fr.Mesh(*boxes([((i / 30, 0, 0), (i / 30 + 0.03, 0.2 + i / 30, 0.5)) for i in range(30)]))


@pytest.mark.parametrize("mesh", [lambda: fr.Mesh(*rock(18)[:2]), lambda: hills(116, height=4), stairs])
def test_outlines_stay_within_the_error(renderer, mesh):
    check_outlines(renderer, mesh())


@pytest.mark.parametrize("name", SAMPLES)
def test_outlines_of_scans_and_kits_stay_within_the_error(renderer, samples, name):
    check_outlines(renderer, max(fr.load(samples / name).meshes, key=lambda mesh: mesh.triangle_count))


def test_no_sky_shows_between_clusters_of_different_levels(renderer):
    mesh = hills(116, height=4)
    scene, *_ = crowd(mesh)
    camera = fr.Camera.look_at((30, 40, 30), (42, 0, 42), fov_y=30)
    counts = set()
    for lod_error in (0, 0.5, 1, 2, 4, 8):
        ground, triangles = draw(renderer, scene, camera, lod_error)
        assert ground.all()
        counts.add(triangles)
    assert len(counts) >= 3


def test_a_cold_and_a_warm_cache_give_the_same_picture(renderer, tmp_path, monkeypatch):
    monkeypatch.setenv("FRUSTA_CACHE", str(tmp_path))
    positions = np.random.default_rng(0).uniform((-30, -20, -90), (30, 20, -8), (300, 3))
    renderer.lod_error, frames = 1, []
    for _ in range(2):
        scene = fr.Scene(environment=None)
        scene.add_light(fr.DirectionalLight(direction=(-1, -2, -1), shadows=False))
        scene.add_instances(fr.Mesh(*rock(12)[:2]), fr.Material(), positions=positions)
        frames.append(renderer.render(scene, fr.Camera.look_at((0, 0, 0), (0, 0, -1))))
        assert len(list(tmp_path.rglob("*.levels"))) == 1
    assert frames[0].stats.triangles < 50 * frames[0].stats.drawn
    assert np.array_equal(frames[0].color, frames[1].color)


def test_a_supplied_level_is_used_once_its_error_is_under_a_pixel(renderer):
    ball = fr.Mesh.sphere().vertices()
    scene = fr.Scene(environment=None, background=(0, 0, 0, 0))
    scene.add(fr.Mesh(ball.positions, ball.indices, levels=[(fr.Mesh.box(), 0.37)]), WHITE)
    switch = 0.37 * SIZE[1] / 2 / np.tan(np.radians(45 / 2))
    for distance, lod_error, expected in (
        (0.9, 1, len(ball.triangles())),
        (1.3, 1, 12),
        (1.3, 0, len(ball.triangles())),
    ):
        camera = fr.Camera.look_at((0, 0, distance * switch), (0, 0, 0))
        assert draw(renderer, scene, camera, lod_error)[1] == expected


@pytest.mark.parametrize("count", [600, 5000], ids=["one cluster", "many"])
def test_foliage_keeps_its_coverage(renderer, count):
    rng = np.random.default_rng(0)
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * 0.7 / np.sqrt(count)
    cards = rng.uniform(-1, 1, (count, 1, 3)) + square @ np.linalg.qr(rng.normal(size=(count, 3, 3)))[0][:, :2]
    faces = 4 * np.arange(count)[:, None] + [0, 1, 2, 0, 2, 3]
    scene, centre, _ = crowd(fr.Mesh(cards.reshape(-1, 3), faces.ravel()))
    camera = fr.Camera.look_at((3, 2, 4), centre)
    exact, _ = draw(renderer, scene, camera, 0)
    for lod_error in (10, 20, 40):
        simple, triangles = draw(renderer, scene, camera, lod_error)
        assert simple.sum() == pytest.approx(exact.sum(), rel=0.15)
    assert triangles < count / 2
