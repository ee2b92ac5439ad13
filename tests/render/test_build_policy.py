"""When a mesh gets levels and clusters, and how their build is reported."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.gpu_scene import prepared_mesh

CAMERA = fr.Camera.look_at((0, 0, 60), (0, 0, 0))
COPIES = 40


def balls(*meshes):
    scene = fr.Scene(environment=None)
    for mesh in meshes:
        at = np.random.default_rng(0).uniform(-9, 9, (COPIES, 3))
        scene.add_instances(mesh, fr.Material(unlit=True), positions=at)
    return scene


def open_renderer(device, **settings):
    return fr.Renderer((32, 32), device, antialias="none", culling="frustum", **settings)


def is_simplified(renderer, scene):
    exact = COPIES * sum(mesh.triangle_count for mesh in scene.store.meshes)
    return renderer.render(scene, CAMERA).stats.triangles < exact / 5


def frames_until_simplified(renderer, scene, most=200):
    return next((frame for frame in range(most) if is_simplified(renderer, scene)), None)


def test_levels_follow_the_expected_frames_whatever_was_built_before(device):
    scene, renderer = balls(fr.Mesh.sphere()), open_renderer(device, expected_frames=1)
    assert not is_simplified(renderer, scene)
    renderer.expected_frames = 1000
    assert is_simplified(renderer, scene)
    renderer.pick(16, 16)
    assert is_simplified(renderer, scene)
    renderer.expected_frames = 1
    assert not is_simplified(renderer, scene)


def test_one_picture_builds_no_clusters(device, monkeypatch):
    scene, camera = fr.Scene(environment=None), fr.Camera.look_at((0, 1, 0), (0, 0, -0.1))
    scene.add(floor := fr.Mesh.plane(100, 200), fr.Material(unlit=True))
    assert open_renderer(device, lod_error=0).render(scene, camera).stats.triangles < floor.triangle_count / 2
    monkeypatch.delattr(prepared_mesh, "build_lod_tree")
    assert open_renderer(device, expected_frames=1).render(scene, camera).color[16, 16, 0] > 100


@pytest.mark.parametrize(("name", "value"), [("expected_frames", 0), ("expected_frames", 1.5), ("on_build", 3)])
def test_bad_settings_are_refused(device, name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        setattr(open_renderer(device), name, value)


def test_a_build_reports_one_rising_fraction_for_all_its_meshes(device):
    scene, renderer, fractions = balls(fr.Mesh.sphere(), fr.Mesh.sphere(0.4)), open_renderer(device), []
    renderer.on_build = fractions.append
    assert is_simplified(renderer, scene)
    assert fractions == sorted(set(fractions)) and 0.5 in fractions and fractions[-1] == 1
    fractions.clear()
    scene.add(fr.Mesh.box())
    renderer.render(scene, CAMERA)
    assert not fractions


@pytest.mark.parametrize("attribute", ["positions", "colors"])
def test_an_updated_mesh_gets_its_levels_again_and_waits_longer_if_it_wastes_them(device, attribute):
    ball = fr.Mesh.sphere()
    scene, renderer = balls(ball), open_renderer(device)
    assert is_simplified(renderer, scene)

    def wait_after_update():
        ball.update(**{attribute: 0.9 * ball.positions if attribute == "positions" else "red"})
        return frames_until_simplified(renderer, scene)

    assert [wait_after_update(), wait_after_update()] == [30, 60]
    assert np.array_equal(renderer.render(scene, CAMERA).color, open_renderer(device).render(scene, CAMERA).color)
    for _ in range(120):
        renderer.render(scene, CAMERA)
    assert wait_after_update() == 30


def test_tiles_and_picks_are_not_frames(device):
    scene, renderer = balls(ball := fr.Mesh.sphere()), open_renderer(device)
    renderer.size, renderer.max_tile_px = (128, 32), 64
    renderer.render(scene, CAMERA)
    ball.update(colors="red")
    for _ in range(10):
        renderer.render(scene, CAMERA)
        renderer.pick(0, 0)
    renderer.size = 32, 32
    assert frames_until_simplified(renderer, scene) == 20


def test_supplied_levels_give_way_to_built_ones_after_an_update(device):
    ball = fr.Mesh.sphere().vertices()
    mesh = fr.Mesh(ball.positions, ball.indices, levels=[(fr.Mesh.box(), 0.37)])
    scene, renderer = balls(mesh), open_renderer(device)
    assert is_simplified(renderer, scene)
    mesh.update(positions=mesh.positions + np.array([14, 0, 0]))
    assert frames_until_simplified(renderer, scene) is not None
    assert not renderer.render(scene, CAMERA).color[:, :16, :3].any()


def test_a_reproducible_renderer_does_not_count_frames(device):
    scene, renderer = balls(ball := fr.Mesh.sphere()), open_renderer(device, reproducible=True)
    assert is_simplified(renderer, scene)
    ball.update(colors="red")
    assert frames_until_simplified(renderer, scene, 40) is None
    assert not is_simplified(open_renderer(device, reproducible=True), scene)
