import subprocess
import sys

import numpy as np
import pygame
import pytest
from rendercanvas.offscreen import RenderCanvas

import frusta as fr
from support.display import display  # noqa: F401

CAMERA = fr.Camera.look_at((0, 0, 3), (0, 0, 0))


@pytest.fixture
def scene():
    scene = fr.Scene(environment=None, background="#102030")
    scene.add(fr.Mesh.box(), fr.Material(base_color="#ff8040", unlit=True), position=(0, 0.5, 0))
    return scene


@pytest.fixture(scope="module")
def host(device):
    with fr.PygameHost(device=device, antialias="none") as host:
        yield host


@pytest.mark.parametrize("size", [(64, 48), (37, 51)])
@pytest.mark.parametrize("flags", [0, pygame.SRCALPHA])
def test_a_pygame_surface_gets_what_render_gives(host, scene, size, flags):
    surface = pygame.Surface(size, flags, 32)
    host.draw(scene, CAMERA, surface)
    expected = host.renderer.render(scene, CAMERA).color[..., :3]
    assert {tuple(pixel) for pixel in expected.reshape(-1, 3)} == {(0x10, 0x20, 0x30), (0xFF, 0x80, 0x40)}
    np.testing.assert_allclose(pygame.surfarray.array3d(surface).swapaxes(0, 1), expected, atol=1)


def test_a_subsurface_leaves_the_rest_alone(host, scene):
    screen = pygame.Surface((64, 32), 0, 32)
    screen.fill("white")
    host.draw(scene, CAMERA, screen.subsurface((32, 0, 32, 32)))
    assert (screen.get_at((31, 0)), screen.get_at((32, 0))) == (pygame.Color("white"), pygame.Color("#102030"))


def test_a_viewport_leaves_the_rest_alone_and_all_views_are_picked(host, scene):
    screen, above = pygame.Surface((64, 32), 0, 32), fr.Camera.look_at((0, 3, 0.1), (0, 0, 0))
    host.draw(scene, CAMERA, screen)
    scene.background = "white"
    host.draw(scene, above, screen, viewport=pygame.Rect(48, 0, 16, 16))
    assert [screen.get_at(at) for at in ((47, 0), (48, 0))] == [pygame.Color("#102030"), pygame.Color("white")]
    assert [host.renderer.pick(*at).normal.round().tolist() for at in ((32, 12), (56, 8))] == [[0, 0, 1], [0, 1, 0]]


def test_surfaces_of_two_sizes_create_no_textures_in_a_steady_frame(host, scene, device, monkeypatch):
    screen = pygame.Surface((64, 32), 0, 32)
    for frame in range(2):
        if frame:
            monkeypatch.setattr(device, "create_texture", None)
        host.draw(scene, CAMERA, screen)
        host.draw(scene, CAMERA, screen.subsurface((48, 0, 16, 16)))


def test_a_transparent_background_replaces_the_last_frame(host, scene):
    scene.background = (0, 0, 0, 0)
    opaque, sprite = pygame.Surface((32, 32), 0, 32), pygame.Surface((32, 32), pygame.SRCALPHA, 32)
    for surface in (opaque, sprite):
        surface.fill("white")
        host.draw(scene, CAMERA, surface)
    assert (tuple(opaque.get_at((0, 31))), tuple(sprite.get_at((0, 31)))) == ((0, 0, 0, 255), (0, 0, 0, 0))


def test_with_overlap_each_surface_gets_its_own_last_picture(device, scene):
    screen, colors, shown = pygame.Surface((70, 20), 0, 32), ["red", "blue", "lime", "yellow"], []
    with fr.PygameHost(overlap=True, device=device, antialias="none") as host:
        for frame, height in enumerate([20, 20, 20, 10]):
            for left, scene.background in ((0, colors[frame]), (35, colors[-1 - frame])):
                host.draw(scene, CAMERA, screen.subsurface((left, 0, 35, height)))
            shown.append((screen.get_at((0, 0)), screen.get_at((35, 0))))
    # The first picture of a size is waited for.
    assert shown == [(pygame.Color(colors[frame]), pygame.Color(colors[-1 - frame])) for frame in (0, 0, 1, 3)]


def test_wrong_surfaces_are_refused(host, scene):
    with pytest.raises(ValueError, match="set_mode"):
        host.draw(scene, CAMERA)
    with pytest.raises(TypeError, match="Surface"):
        host.draw(scene, CAMERA, np.zeros((4, 4, 3)))
    with pytest.raises(fr.LimitError, match="70000x1"):
        host.draw(scene, CAMERA, pygame.Surface((70_000, 1)))


def test_a_canvas_follows_its_size_and_pixel_ratio(device, scene):
    canvas = RenderCanvas(size=(20, 16), pixel_ratio=2)
    with fr.CanvasHost(canvas, device=device, antialias="none") as host:
        canvas.request_draw(lambda: host.draw(scene, CAMERA))
        for width in (20, 31):
            canvas.set_logical_size(width, 16)
            picture = np.asarray(canvas.draw())
            assert picture.shape == (32, 2 * width, 4)
            np.testing.assert_allclose(picture[[8, 30], width, :3], [(0xFF, 0x80, 0x40), (0x10, 0x20, 0x30)], atol=1)


def test_a_qt_host_without_an_application_raises_instead_of_aborting():
    code = "import frusta as fr; fr.QtHost(fr.Scene())"
    child = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert (child.returncode, child.stderr.splitlines()[-1]) == (1, "ValueError: create a QApplication before a QtHost")


def test_a_missing_pygame_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygame", None)
    with pytest.raises(ImportError, match=r"frusta\[pygame\]"):
        fr.PygameHost()


def test_a_windows_surface_is_released_before_the_window(display):  # noqa: F811
    code = """
import glfw, frusta as fr
from rendercanvas.glfw import RenderCanvas
canvas = RenderCanvas(size=(32, 32))
host, context, destroy, alive = fr.CanvasHost(canvas), canvas.get_wgpu_context(), glfw.destroy_window, []
glfw.destroy_window = lambda window: (alive.append(context._wgpu_context is not None), destroy(window))
canvas.close()
assert alive == [False], alive
"""
    subprocess.run([sys.executable, "-c", code], env=display.env, timeout=120, check=True)


def test_a_window_on_the_opengl_back_end_raises_instead_of_aborting(display):  # noqa: F811
    code = "import frusta as fr; from rendercanvas.glfw import RenderCanvas as C; fr.CanvasHost(C(), adapter='opengl')"
    child = subprocess.run([sys.executable, "-c", code], env=display.env, capture_output=True, text=True, timeout=120)
    assert child.returncode == 1 and "DeviceError" in child.stderr, child.stderr
