"""`compile_in_background`: frames go on without what is new, and are otherwise right."""

import threading
import time

import numpy as np
import pytest

import frusta as fr
from frusta.gpu.context import Gpu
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


def test_opengl_compiles_between_frames(opengl_device, scene):
    with fr.Renderer(SIZE, opengl_device, antialias="none", compile_in_background=True) as renderer:
        scene.add(fr.Mesh.box(), fr.Material("red", clearcoat=0.5, double_sided=True), position=(0, 1, 0))
        assert_shows(settled(renderer, scene), opengl_device, scene)
