import time

import numpy as np
import pytest

import frusta as fr
from frusta.viewer.panels import widgets
from support.viewing import area, three_boxes

FRONT_OF_BLUE = 2, 0.2, 0.5


def test_dragging_orbits_and_leaves_the_selection_alone(start):
    user = start(three_boxes())
    user.drag(user.over((0, 0, 0)), (100, 40))
    camera = user.viewer.camera
    assert camera.eye[0] < -3 and camera.eye[1] > 1
    np.testing.assert_allclose(camera.target, 0, atol=1e-9)
    assert user.viewer.selection is None


@pytest.mark.parametrize(("button", "modifiers"), [(2, []), (3, []), (1, ["Shift"])])
def test_the_grabbed_point_follows_a_pan(start, button, modifiers):
    user = start(three_boxes())
    x, y = user.over(FRONT_OF_BLUE)
    user.drag((x, y), (-60, 35), button, modifiers)
    assert user.over(FRONT_OF_BLUE) == pytest.approx((x - 60, y + 35), abs=0.1)


def test_the_wheel_closes_in_on_the_surface_under_the_cursor_without_passing_it(start):
    user = start(three_boxes())
    cursor = tuple(np.floor(user.over(FRONT_OF_BLUE)))
    point = user.state.unproject(*cursor, 9.5)
    for _ in range(3):
        user.wheel(cursor, 12)
    assert user.over(point) == pytest.approx(cursor, abs=0.5)
    assert 0.5 < user.viewer.camera.eye[2] < 0.6
    assert (user.picture == (0, 0, 255, 255)).all()


def test_input_over_a_panel_does_not_move_the_camera(start):
    user = start(three_boxes(), size=(760, 480), timings=True)
    before = user.viewer.camera
    for place in ((700, 440), (60, 60), (330, 10)):  # The sidebar, the timings and the menu bar.
        user.drag(place, (380 - place[0], 300 - place[1]))
        user.wheel(place, 3)
    user.click("Search")
    user.send("key_down", key="w")
    user.press("1", "5")
    assert user.viewer.camera == before


def test_keys_fly_while_they_are_held(start):
    user = start(three_boxes())
    user.send("key_down", key="w")
    user.step_until(lambda: user.viewer.camera.eye[2] < 9.5)
    user.send("key_up", key="w")
    user.settle()
    eye = user.viewer.camera.eye
    time.sleep(0.02)
    user.settle()
    assert eye[:2].tolist() == [0, 0] and (user.viewer.camera.eye == eye).all()


def test_a_shortcut_counts_when_its_modifier_is_let_go_within_the_same_frame(start):
    user = start(three_boxes())
    user.send("key_down", ["Control"], key="Control")
    user.viewer.step()
    user.send("key_down", ["Control"], key="q")
    user.send("key_up", key="Control")
    assert not user.viewer.step()


@pytest.mark.parametrize(("macos", "label", "modifier"), [(False, "Ctrl+Q", "Control"), (True, "Cmd+Q", "Meta")])
def test_the_help_names_the_modifier_that_works(start, monkeypatch, macos, label, modifier):
    user, shown, text = start(three_boxes()), [], widgets.text
    user.viewer._loop.gui.io.config_mac_osx_behaviors = macos
    monkeypatch.setattr(
        widgets, "text", lambda words, *more, **named: shown.append(words) or text(words, *more, **named)
    )
    user.press("F1")
    assert {words for words in shown if words.endswith("+Q")} == {label}
    user.canvas.submit_event({"event_type": "key_down", "modifiers": (modifier,), "key": "q"})
    assert not user.viewer.step()


def test_a_double_click_sets_the_pivot(start):
    user = start(three_boxes())
    user.click(user.over(FRONT_OF_BLUE), times=2)
    np.testing.assert_allclose(user.viewer.camera.target, FRONT_OF_BLUE, atol=0.03)
    np.testing.assert_allclose(user.viewer.camera.eye, (0, 0, 10), atol=1e-9)


def test_framing_axis_views_and_the_scenes_cameras(start):
    scene = three_boxes()
    scene.cameras.append(fr.Camera.look_at((0, 5, 5), (0, 0, 0), name="above"))
    user = start(scene)
    user.viewer.selection = scene.find("red")
    user.press("f")
    assert area(user.picture, (255, 0, 0)) > 0.4 * user.picture[..., 0].size
    user.press("Escape", "Home", "3", "5")
    assert user.viewer.camera.orthographic
    assert area(user.picture, (0, 0, 255)) > 0 == area(user.picture, (255, 0, 0))
    left, top, width, _ = user.state.viewport
    user.click((left + width - 50, top + 20))  # The axis gizmo's Y.
    np.testing.assert_allclose(user.viewer.camera.forward, (0, -1, 0), atol=1e-9)
    user.press("c")
    assert user.viewer.camera == scene.cameras[0]
