"""`compile_in_background`: frames go on without what is new, and are otherwise right."""

import threading
import time

import numpy as np
import pytest

import frusta as fr
from frusta.gpu.context import Gpu
from frusta.render.gpu_scene import backlog
from support.splats import random_splats
from support.targets import drawn

SIZE = 48, 32
CAMERA = fr.Camera.look_at((0, 3, 6), (0, 0, 0))


@pytest.fixture
def renderer():
    with fr.Renderer(SIZE, antialias="none", compile_in_background=True) as renderer:
        yield renderer


@pytest.fixture
def scene():
    scene = fr.Scene(None, background="navy")
    scene.add(fr.Mesh.plane(8))
    scene.add_light(fr.DirectionalLight((-1, -1, 0), shadows=True))
    return scene


def settled(renderer, scene):
    deadline = time.monotonic() + 300
    while True:
        picture = drawn(renderer, scene, CAMERA, SIZE)
        if not renderer.compiling:
            return picture
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_shows(picture, device, scene):
    expected = drawn(fr.Renderer(SIZE, device, antialias="none"), scene, CAMERA, SIZE)
    assert (np.abs(picture.astype(int) - expected) > 1).any(axis=2).sum() <= 1


def test_the_game_goes_on_while_new_things_compile(renderer, scene, device, monkeypatch):
    box = scene.add(fr.Mesh.box(), position=(-2, 1, 0))
    assert_shows(drawn(renderer, scene, CAMERA, SIZE), device, fr.Scene(None, background="navy"))
    assert renderer.compiling and renderer.busy
    assert_shows(settled(renderer, scene), device, scene)

    release, threads, compile_now = threading.Event(), set(), Gpu.pipeline

    def slowly(gpu, *groups, **descriptor):
        if gpu.device is renderer.device:
            threads.add(threading.current_thread())
            assert threading.current_thread() is not threading.main_thread() and release.wait(300)
        return compile_now(gpu, *groups, **descriptor)

    monkeypatch.setattr(Gpu, "pipeline", slowly)
    before = scene.copy()
    scene.add(fr.Mesh.box(), fr.Material("red", unlit=True), position=(0, 1, 0))
    scene.add(fr.Mesh.box(), fr.Material((0, 1, 0, 0.5), unlit=True, alpha_mode="blend"), position=(2, 1, 0))
    scene.add_light(fr.PointLight((0, 1, 2), 9, range=5))
    try:
        for x in (-2.5, -1.5):
            for each in (box, before.lookup(box.id)[0]):
                each.position, each.color = (x, 1, 0), "yellow"
            assert_shows(drawn(renderer, scene, CAMERA, SIZE), device, before)
            assert renderer.compiling
    finally:
        release.set()
    assert_shows(settled(renderer, scene), device, scene)
    assert threads and threading.main_thread() not in threads

    scene.add(fr.Mesh.sphere(), fr.Material("orange"), position=(0, 1, 2))  # of a known kind, so it shows at once
    assert_shows(drawn(renderer, scene, CAMERA, SIZE), device, scene)


def test_what_is_shown_never_vanishes_and_render_waits(renderer, device):
    scene = fr.Scene(None, background="navy")
    box = scene.add(fr.Mesh.box(2), fr.Material(unlit=True))
    settled(renderer, scene)
    box.material = fr.Material("red", unlit=True, double_sided=True)
    assert_shows(drawn(renderer, scene, CAMERA, SIZE), device, scene)

    wires = scene.add(fr.Mesh.box(3).edges(), fr.Material(unlit=True, line_width=3))
    drawn(renderer, scene, CAMERA, SIZE)
    assert renderer.compiling and all(
        hit is None or hit.object is box for hit in map(renderer.pick, range(48), [16] * 48)
    )
    assert wires.id in renderer.render(scene, CAMERA, ["instance"]).instance


@pytest.mark.parametrize("culling", ["occlusion", "none"])
def test_uploads_are_spread_over_frames(device, scene, monkeypatch, culling):
    monkeypatch.setattr(backlog, "FRAME_BYTES", 1)
    renderer = fr.Renderer(SIZE, device, antialias="none", culling=culling, compile_in_background=True)

    def textured(value):
        return fr.Material(base_color_texture=fr.Texture(np.full((4, 4, 3), value, np.uint8)))

    first = scene.add(fr.Mesh.sphere(0.5, 12), textured(255), position=(0, 0.5, 2))
    settled(renderer, scene)
    materials = [*map(textured, (90, 160, 230)), first.material]
    nodes = [scene.add(fr.Mesh.sphere(0.5, 12), each, (1.5 * x - 2.2, 1, 0)) for x, each in enumerate(materials)]
    scene.add(first.mesh, first.material, visible=False)  # so that the next mesh is the last in line
    first.mesh = fr.Mesh.sphere(0.6, 12)  # It is on show, and so does not wait.
    for count in range(1, 5):
        picture = drawn(renderer, scene, CAMERA, SIZE)
        assert renderer.compiling == (count < 4)
        expected = scene.copy()
        for node in nodes[count:]:
            expected.lookup(node.id)[0].visible = False
        assert_shows(picture, device, expected)
        assert renderer.pick(*CAMERA.project(first.position, SIZE)[:2]).object is first


def test_an_object_that_waits_only_for_its_textures_gets_its_shadow(device, scene, monkeypatch):
    monkeypatch.setattr(backlog, "FRAME_BYTES", 1)
    renderer = fr.Renderer(SIZE, device, antialias="none", compile_in_background=True)
    ball = fr.Mesh.sphere(0.5, 12)
    for batch in ([2], [-2, -0.5, 1]):
        for x in batch:
            scene.add(ball, fr.Material(base_color_texture=fr.Texture(np.full((4, 4, 3), 200, np.uint8))), (x, 1, 0))
        picture = settled(renderer, scene)
    assert_shows(picture, device, scene)


def test_a_pick_may_be_the_first_to_meet_a_new_mesh(device, scene):
    renderer = fr.Renderer(SIZE, device, antialias="none", compile_in_background=True)
    settled(renderer, scene)
    ball = scene.add(fr.Mesh.sphere(1, 12))
    assert renderer.pick(24, 16).object is not ball
    assert_shows(settled(renderer, scene), device, scene)
    assert renderer.pick(24, 16).object is ball


def test_splats_wait_for_their_passes(renderer, device):
    scene = fr.Scene(None, background="navy")
    scene.add(fr.Mesh.plane(8), fr.Material("green", unlit=True))
    before = settled(renderer, scene)
    scene.add(random_splats(20, degree=0), position=(0, 1, 0))
    np.testing.assert_array_equal(drawn(renderer, scene, CAMERA, SIZE), before)
    assert renderer.compiling
    picture = settled(renderer, scene)
    assert (picture != before).any()
    assert_shows(picture, device, scene)


def test_opengl_compiles_between_frames(opengl_device, scene):
    with fr.Renderer(SIZE, opengl_device, antialias="none", compile_in_background=True) as renderer:
        scene.add(fr.Mesh.box(), fr.Material("red", clearcoat=0.5, double_sided=True), position=(0, 1, 0))
        assert_shows(settled(renderer, scene), opengl_device, scene)
