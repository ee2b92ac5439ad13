"""Section planes in the viewer, and on the command line."""

import shlex

import numpy as np
import pytest
from imgui_bundle import imgui
from PIL import Image

import frusta as fr
from frusta.cli.main import main
from support.viewing import area, three_boxes

RED, BLUE = (255, 0, 0), (0, 0, 255)


def test_keys_and_the_panel_add_flip_and_remove_planes(start):
    user = start(scene := three_boxes())
    user.press("Shift+x")
    assert scene.section_planes == (fr.SectionPlane(normal=(1, 0, 0)),)
    assert area(user.picture, RED) and not area(user.picture, BLUE)
    user.press("Shift+p")
    assert area(user.picture, BLUE) and not area(user.picture, RED)
    user.click("Plane 0 on")
    assert area(user.picture, BLUE) and area(user.picture, RED)
    user.click("Cut View")
    assert scene.section_planes[1].normal == pytest.approx((0, 0, 1))
    user.click("Remove plane 0")
    user.press("Control+p")
    assert scene.section_planes == ()


def test_the_gizmo_slides_and_turns_a_plane(start):
    user = start(scene := three_boxes(), size=(900, 480))
    user.press("Shift+x")
    (x, y), camera = user.over((0, 0, 0)), user.state.rig.camera
    user.drag((x + 45, y), (30, 0))
    (plane,) = scene.section_planes
    assert plane.normal == (1, 0, 0)
    assert user.over(plane.point) == pytest.approx((x + 30, y), abs=1)
    user.drag((x + 30 - 68, y - 68), (40, -20))
    assert scene.section_planes[0].point == plane.point
    assert 0.7 < scene.section_planes[0].normal[0] < 0.97
    assert user.state.rig.camera == camera


def test_the_copied_command_carries_the_planes(start, tmp_path):
    script = tmp_path / "boxes.py"
    script.write_text("from support.viewing import three_boxes as build", "utf-8")
    user = start(script)
    user.viewer.scene.background = "#204060"
    user.viewer.scene.section_planes = [
        fr.SectionPlane((0, 0.1, 0), (0.1, 1, 0.3), "orange"),
        fr.SectionPlane((2.1, 0, 0), (1, 0, 0), cap=False),
        fr.SectionPlane(enabled=False),
    ]
    user.press("Control+c")
    with user.viewer._loop.gui.current():
        words = shlex.split(imgui.get_clipboard_text())
    assert main(words[1:]) == 0
    assert (np.asarray(Image.open("view.png")) != user.picture).any(axis=-1).mean() < 1e-3

    assert main(["render", str(script), "-o", "left.png", "--size=64x48", "--antialias=none", "--section=x>0"]) == 0
    left = np.asarray(Image.open("left.png"))
    assert area(left, RED) and not area(left, BLUE)
