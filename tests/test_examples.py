"""Every example in docs/examples, run as a user would run it, with scripted input and an eye on its pixels."""

import runpy
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import frusta as fr
from support.display import display, wait_for  # noqa: F401

EXAMPLES = Path(__file__).resolve().parent.parent / "docs" / "examples"
BACKGROUND = (0x20, 0x30, 0x40)
RED, GREEN, BLUE = range(3)


def mostly(channel, pixels):
    pixels = np.asarray(pixels, int)
    return (pixels[..., channel] > 100) & (pixels[..., channel] > 1.5 * np.delete(pixels, channel, -1).max(-1))


def shows_timings(picture):
    return (picture[20:100, 20:160] != BACKGROUND).any(-1).mean() > 0.9


@pytest.fixture
def play(display, capfd):  # noqa: F811
    @contextmanager
    def play(name):
        with display.launch(sys.executable, EXAMPLES / name) as process:

            def opened():  # by process, since xdotool cannot search for the title that SDL sets
                assert process.poll() is None
                search = ["xdotool", "search", "--onlyvisible", "--pid", str(process.pid)]
                return display.grab().any() and subprocess.run(search, env=display.env, capture_output=True).stdout

            window = int(wait_for(opened, "a first picture").split()[0])
            display.xdotool("windowmove", window, 0, 0, "windowfocus", window)

            def see(what, test):
                def look():
                    assert process.poll() is None
                    return (picture,) if test(picture := display.grab()) else None

                return wait_for(look, what)[0]

            yield see, display.xdotool, window
            display.close_window(window)
            assert process.wait(timeout=120) == 0
            assert "Traceback" not in capfd.readouterr().err

    return play


def test_every_example_is_tested_here():
    source = Path(__file__).read_text(encoding="utf-8")
    assert [path.name for path in EXAMPLES.glob("*.py") if f'"{path.name}"' not in source] == []


@pytest.mark.parametrize("name", ["pygame_host.py", "glfw_host.py"])
def test_click_overlay_and_resize(play, name):
    with play(name) as (see, xdotool, window):
        picture = see("a red cube", lambda p: mostly(RED, p[240, 320]) and tuple(p[2, 2]) == BACKGROUND)
        assert not shows_timings(picture)
        if name == "pygame_host.py":
            assert tuple(picture[450, 100]) == (255, 255, 0)
        xdotool("mousemove", 600, 30, "click", 1, "key", "Tab")
        assert mostly(RED, see("the overlay", shows_timings)[240, 400]), "a click beside the cube must miss"
        xdotool("mousemove", 400, 240, "click", 1)
        see("a green cube", lambda p: mostly(GREEN, p[240, 400]))
        xdotool("windowsize", window, 1100, 300)
        see("the cube in the new middle", lambda p: mostly(GREEN, p[150, 550]) and tuple(p[290, 1090]) == BACKGROUND)


def test_the_hosts_own_pass_uses_our_depth(play):
    camera = fr.Camera.look_at((1.5, 1.2, 2.5), (0, 0, 0))
    # Two points on the cube's front, 3 cm above and below the water, and one with water behind the cube.
    points = camera.project([(0, -0.07, 0.5), (0, -0.13, 0.5), (0, 0.2, 0.5)], (640, 480))
    above, below, before = ((round(y), round(x)) for x, y, _ in points)
    with play("wgpu_host.py") as (see, xdotool, _):
        picture = see("water", lambda p: mostly(BLUE, p[below]) and tuple(p[2, 2]) == BACKGROUND)
        assert mostly(RED, picture[above]) and mostly(RED, picture[before])
        xdotool("key", "Tab")
        see("the overlay", shows_timings)


def test_qt(tmp_path, monkeypatch):
    driver = """
import runpy, sys, time
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

def see(test):
    deadline = time.monotonic() + 120
    while not test(image := window.host.widget.grab().toImage()):
        assert time.monotonic() < deadline
        app.processEvents()
        time.sleep(0.02)
    return image

def middle(image):
    return image.pixelColor(image.width() // 2, image.height() // 2)

app = QApplication()
window = runpy.run_path(sys.argv[1])["Window"]()
window.show()
image = see(lambda image: middle(image).red() > 100 > middle(image).blue())
assert image.pixelColor(40, 40).name() == "#203040"
QTest.mouseClick(window.button, Qt.LeftButton)
see(lambda image: middle(image).green() > 100 > middle(image).red())
window.timings.click()
see(lambda image: image.pixelColor(40, 40).name() != "#203040")
window.close()
app.processEvents()
"""
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    command = [sys.executable, "-c", driver, EXAMPLES / "qt_host.py"]
    child = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
    assert child.returncode == 0 and "Traceback" not in child.stderr, child.stderr


def test_the_game_scores_a_shot(play):
    with play("asteroids.py") as (see, xdotool, window):
        rock = see("a rock in the sights", lambda p: p[270, 480].max() > 40 and tuple(p[60, 930]) == (50, 205, 50))
        xdotool("key", "space")
        see("sparks", lambda p: (np.abs(p - (0xFF, 0xB3, 0x47)) < 3).all(-1).any())
        assert xdotool("getwindowname", window).strip() == "Asteroids: 10 points"
        see("the rock gone", lambda p: (p[240:300, 450:510] != rock[240:300, 450:510]).any(-1).mean() > 0.8)


def test_the_game_breaks_a_rammed_rock_and_wraps_the_field():
    game = runpy.run_path(str(EXAMPLES / "asteroids.py"))["Game"]()
    assert len(game.rocks) == 50_000
    for _ in range(12):
        game.fly(0.05, 0, 0, boost=True)
        game.advance(0.05)
    assert (game.hull, len(game.rocks), len(game.drift)) == (4, 50_003, 50_003)
    assert np.abs(game.rocks.positions - game.position).max() <= 750


def test_the_platformer_takes_keys(play):
    """test_platformer.py plays the rest of it, with the art of "platformer_art.py"."""
    with play("platformer.py") as (see, xdotool, window):
        see("the fox", lambda p: mostly(RED, p[250:330, 460:500]).mean() > 0.2)
        xdotool("keydown", "w")
        see("a gem won", lambda _: xdotool("getwindowname", window).strip() == "Platformer: 1 of 9 gems")
        xdotool("keyup", "w")
