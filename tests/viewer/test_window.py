"""A real window under Xvfb, driven by xdotool and judged by what is on the screen."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

from frusta.gpu.device import list_adapters
from support.display import display, wait_for  # noqa: F401
from support.viewing import area, three_boxes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Xvfb and xdotool are X11 programs")

FRUSTA = sys.executable, "-m", "frusta"
TESTS = {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])}
RED, LIME, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
ERROR, FROZEN = (0xFF, 0x7A, 0x70), (0xF2, 0xC4, 0x55)

SIMULATION = """
import time
from imgui_bundle import imgui  # Before frusta, as a user's program may well have it.
import glfw
import frusta as fr
from support.viewing import three_boxes

scene, renderer = three_boxes(), fr.Renderer(antialias="none", culling="none")
with fr.view(scene, block=False, size=(320, 240), renderer=renderer) as viewer:
    viewer.step()
    iconify = glfw.set_window_iconify_callback(viewer.canvas.glfw_window, None)
    iconify(None, True)  # With no window manager, nothing else minimises a window.
    scene.find("red").remove()
    drawn = viewer.frames_drawn
    assert viewer.step() and viewer.frames_drawn == drawn
    iconify(None, False)
    while viewer.step():
        time.sleep(0.02)

drops = []  # xdotool cannot drag between programs, so the callback is called as glfw would call it.
glfw.set_drop_callback = lambda window, callback: drops.append(callback)
with fr.view(block=False, size=(320, 240), renderer=renderer) as viewer:
    drops[0](None, ["dropped.py"])
    while viewer.step() and viewer.loading:
        time.sleep(0.02)
    viewer.canvas.copy("é%")
    print(len(viewer.scene.search("lime")), viewer.canvas.paste() == "é%")
"""


def test_a_session_from_opening_to_closing(display, start, tmp_path):  # noqa: F811
    twin = start(three_boxes())  # Offscreen at the same size, it tells where the widgets are.
    twin.click("Culling tab")
    folder = tmp_path / "work"
    folder.mkdir()
    (folder / "$fps.py").write_text("from support.viewing import three_boxes as build", "utf-8")
    (folder / "bad.glb").write_bytes(b"glTF\2\0\0\0 not really")
    command = *FRUSTA, "view", "$fps.py", "bad.glb", "--size", "640x480"

    def picture():
        return display.grab((0, 24, 336, 480))

    def move(place):
        display.xdotool("mousemove", *(round(value) for value in twin.place(place)))

    def click(place):
        move(place)
        display.xdotool("click", 1)

    with display.launch(*command, cwd=folder, env=TESTS, stderr=subprocess.PIPE, text=True) as process:
        window = display.window(r"\$fps.py - frusta", process)
        box = wait_for(lambda: area(picture(), LIME), "the scene")

        move(twin.over((0, 0, 0)))
        display.xdotool("click", "--repeat", 2, 5)
        wait_for(lambda: 0.45 * box < area(picture(), LIME) < 0.6 * box, "two notches of the wheel")

        click(twin.over((0, 0, 0)))
        display.xdotool("key", "h")
        wait_for(lambda: area(picture(), RED) and not area(picture(), LIME), "the selected box to be hidden")
        display.xdotool("key", "Escape", "shift+h")
        wait_for(lambda: area(picture(), LIME), "the box to be shown")

        move((40, 400))
        display.xdotool("mousedown", 1, "mousemove", 150, 400, "mousemove", 297, 400, "mouseup", 1)
        wait_for(lambda: area(picture(), RED) and not area(picture(), BLUE), "a drag through a right angle")

        click("Culling tab")
        click("Freeze the culling camera")
        wait_for(lambda: area(picture(), FROZEN), "the frozen frustum")
        display.xdotool("key", "x", "Right")
        wait_for(lambda: area(picture(), ERROR) and not area(picture(), FROZEN), "the bad file's error")
        assert area(picture(), RED)

        display.xdotool("windowsize", window, 400, 300)
        wait_for(lambda: area(display.grab((195, 150, 205, 170)), RED) == 200, "the picture to follow a resize")
        display.xdotool("key", "F12")
        saved = np.asarray(Image.open(wait_for(lambda: next(folder.glob("*.png"), None), "the screenshot")))
        assert saved.shape == (277, 400, 4) and area(saved, RED)

        wait_for(lambda: psutil.Process(process.pid).cpu_percent(0.5) < 5, "the viewer to rest")
        display.close_window(window)
        errors = process.communicate(timeout=60)[1]
        assert process.returncode == 0 and "Traceback" not in errors, errors
    assert sorted(path.name for path in folder.iterdir()) == ["$fps-001.png", "$fps.py", "bad.glb"]


def test_stepping_minimising_a_second_window_and_a_dropped_file(display, tmp_path):  # noqa: F811
    (tmp_path / "dropped.py").write_text("from support.viewing import three_boxes as build", "utf-8")
    options = {"cwd": tmp_path, "env": TESTS, "stdout": subprocess.PIPE, "text": True}
    with display.launch(sys.executable, "-c", SIMULATION, **options) as process:
        display.window("frusta", process)
        wait_for(lambda: area(display.grab(), BLUE) and not area(display.grab(), RED), "the edited scene")
        display.xdotool("key", "ctrl+q")
        assert process.communicate(timeout=120)[0].split() == ["1", "True"]
        assert process.returncode == 0


def test_the_opengl_back_end_reaches_the_window(display):  # noqa: F811
    if not any(adapter.info["backend_type"] == "OpenGL" for adapter in list_adapters()):
        pytest.skip("this machine has no OpenGL adapter")
    program = "import frusta as fr, support.viewing as v; fr.view(v.three_boxes(), size=(320, 240), adapter='opengl')"
    with display.launch(sys.executable, "-c", program, env=TESTS) as process:
        window = display.window("frusta", process)
        wait_for(lambda: process.poll() is not None or area(display.grab((0, 0, 140, 240)), RED), "the scene")
        display.close_window(window)
        assert process.wait(60) == 0


def test_with_no_display_it_points_to_render():
    env = {name: value for name, value in os.environ.items() if name not in ("DISPLAY", "WAYLAND_DISPLAY")}
    result = subprocess.run([*FRUSTA, "view", "city"], env=env, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert "no display" in line and "frusta render" in line
