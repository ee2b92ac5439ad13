"""Several viewports of one target: picks, textures and shadow pages."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.layouts import VIEW
from support.targets import make_target, read_target

SIZE = 96, 48
HALVES = (0, 0, 48, 48), (48, 0, 48, 48)
MINIMAP = None, (70, 2, 24, 24)


def toward(x, **more):
    return fr.Camera.look_at((x, 3, 4), (x, 0.5, 0), **more)


@pytest.fixture
def scene():
    scene = fr.Scene(background="black")
    scene.add_light(fr.DirectionalLight((-1, -1, 0.3), 3, shadows=True))
    scene.add(fr.Mesh.plane(400))
    for x in (-100, 100):
        scene.add(fr.Mesh.box(), position=(x, 0.5, 0), name=str(x))
    return scene


def draw(renderer, scene, target, cameras, viewports):
    encoder = renderer.device.create_command_encoder()
    for camera, viewport in zip(cameras, viewports, strict=True):
        renderer.draw(scene, camera, target, encoder, viewport=viewport)
    renderer.device.queue.submit([encoder.finish()])


def test_a_pick_looks_into_the_view_that_shows_at_its_pixel(device, scene):
    renderer, target = fr.Renderer(device=device, antialias="none"), make_target(device, SIZE)
    cameras = toward(-100), toward(100)
    draw(renderer, scene, target, cameras, HALVES)
    assert [renderer.pick(x, 24).object.name for x in (24, 72)] == ["-100", "100"]
    draw(renderer, scene, target, cameras, MINIMAP)
    assert [renderer.pick(*at).object.name for at in ((48, 24), (82, 14))] == ["-100", "100"]
    renderer.draw(scene, cameras[0], target)
    assert renderer.pick(82, 14).position[0] < 0  # the minimap has been drawn over

    renderer.draw(scene, cameras[1], make_target(device, (64, 64)), viewport=(0, 0, 32, 32))
    assert renderer.pick(16, 16).object.name == "100"
    assert renderer.pick(48, 24) is None  # of another target


def test_each_viewport_is_picked_in_its_own_scene(device, scene):
    renderer, target, other = fr.Renderer(device=device, antialias="none"), make_target(device, SIZE), fr.Scene()
    ball = other.add(fr.Mesh.sphere(), position=(0, 0.5, 0))
    renderer.draw(other, toward(0), target, viewport=HALVES[0])
    renderer.draw(scene, toward(100), target, viewport=HALVES[1])
    assert renderer.pick(24, 24).object is ball


@pytest.mark.parametrize("antialias", ["ssaa", "msaa", "taa"])
def test_two_sizes_of_view_create_no_textures_in_a_steady_frame(device, scene, antialias, monkeypatch):
    scene.bloom, scene.ambient_occlusion = 0.3, True
    scene.add(fr.Mesh.box(), fr.Material((1, 1, 1, 0.5), alpha_mode="blend"), position=(-99, 1, 0))
    scene.add(fr.Mesh.box(), fr.Material(transmission=1), position=(-101, 1, 0))
    renderer, target, made = fr.Renderer(device=device, antialias=antialias), make_target(device, SIZE), []
    create = device.create_texture
    monkeypatch.setattr(device, "create_texture", lambda **given: made.append(given["label"]) or create(**given))
    for frame in range(15):
        if frame == 3:
            made.clear()
        draw(renderer, scene, target, (toward(-100), toward(100)), MINIMAP)
        renderer.pick(1, 1)
    assert (made, renderer.stats.bundles_recorded) == ([], 0)


@pytest.mark.parametrize(
    ("second", "viewports"),
    [
        (toward(100), HALVES),
        (fr.Camera.look_at((100, 50, 0), (100, 0, 0), (0, 0, -1), ortho_height=9, layers=3), MINIMAP),
    ],
    ids=["halves", "minimap"],
)
def test_distant_views_keep_their_own_shadow_pages(device, scene, second, viewports):
    renderer, target = fr.Renderer(device=device, antialias="none"), make_target(device, SIZE)
    mover = scene.add(fr.Mesh.box(0.5), position=(-101, 1, 1))

    def still_pages():
        shadows = renderer._state.scenes[scene].shadows
        views = np.frombuffer(device.queue.read_buffer(shadows.cache.views), VIEW.dtype)
        return np.bitwise_count(views["shadow_patches"][: 2 * len(shadows.atlas.needed) : 2]).sum() / 16

    counts = []
    for frame in range(6):
        mover.position = (-101, 1 + frame / 100, 1)
        for camera, viewport in zip((toward(-100), second), viewports, strict=True):
            renderer.draw(scene, camera, target, viewport=viewport)
            counts.append(still_pages())
    assert min(counts[:2]) > 50 and counts[-2:] == [0, 0]

    fresh = make_target(device, SIZE)
    for camera, viewport in zip((toward(-100), second), viewports, strict=True):
        fr.Renderer(device=device, antialias="none").draw(scene, camera, fresh, viewport=viewport)
    assert (read_target(device, target) != read_target(device, fresh)).any(axis=2).sum() <= 2
