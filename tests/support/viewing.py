"""Use a Viewer as a person would: through its canvas's events, aiming at widgets by their labels."""

import time
from contextlib import contextmanager

import numpy as np
import pytest
from rendercanvas.offscreen import RenderCanvas

import frusta as fr

_WIDGETS = (
    "begin_combo begin_menu begin_tab_item button checkbox color_edit3 color_edit4 drag_float input_double input_text "
    "input_text_with_hint menu_item selectable slider_float slider_int small_button tree_node_ex"
)


def three_boxes():
    """Unlit red, green and blue boxes in a row on black, seen from the front."""
    scene = fr.Scene(environment=None, background=(0, 0, 0, 1))
    row = scene.add(name="row")
    for x, name in ((-2, "red"), (0, "lime"), (2, "blue")):
        scene.add(fr.Mesh.box(), fr.Material(name, unlit=True), position=(x, 0, 0), parent=row, name=name)
    scene.camera = fr.Camera.look_at((0, 0, 10), (0, 0, 0))
    return scene


def hang(source, context):
    """A reader that never ends."""
    time.sleep(3600)


def area(pixels, color):
    """How many pixels have this 8-bit RGB colour."""
    return int((np.abs(pixels[..., :3].astype(int) - color).max(axis=-1) <= 2).sum())


@contextmanager
def watched_widgets():
    """Yields a dict of where each widget was last shown, as (left, top, right, bottom), by the end of its label."""
    from imgui_bundle import imgui

    places = {}

    def watch(function):
        def watched(label, *args, **options):
            before, width = imgui.get_cursor_screen_pos(), imgui.calc_item_width()
            result = function(label, *args, **options)
            low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
            if function.__name__ == "begin_combo":
                low, high = before, before + imgui.ImVec2(width, imgui.get_frame_height())
            places[label.rpartition("##")[2]] = low.x, low.y, high.x, high.y
            return result

        return watched

    with pytest.MonkeyPatch.context() as patch:
        for name in _WIDGETS.split():
            patch.setattr(imgui, name, watch(getattr(imgui, name)))
        yield places


class User:
    """Drives a viewer on an offscreen canvas."""

    def __init__(self, places, source, renderer, size=(640, 480), pixel_ratio=1.0, **options):
        self.places = places
        self.canvas = RenderCanvas(size=size, pixel_ratio=pixel_ratio)
        self.viewer = fr.Viewer(source, renderer=renderer, canvas=self.canvas, **options)
        self.state = self.viewer._state
        self.at = 0, 0
        self.settle()

    def settle(self):
        """Step until files have loaded and the camera has arrived."""
        deadline = time.monotonic() + 120
        while self.viewer.step(0) and (self.viewer.loading or self.state.rig.in_transition):
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def step_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            self.viewer.step(0)
            time.sleep(0.02)

    def send(self, kind, modifiers=(), **fields):
        if self.viewer._loop.gui.io.config_mac_osx_behaviors:
            modifiers = [{"Control": "Meta", "Meta": "Control"}.get(name, name) for name in modifiers]
        self.canvas.submit_event({"event_type": kind, "modifiers": tuple(modifiers), **fields})

    def pointer(self, kind, at, button=0, modifiers=(), **fields):
        self.at = at
        self.send(kind, modifiers, x=at[0], y=at[1], button=button, buttons=(), **fields)

    def place(self, target, share=0.5):
        """A point of the window: given as such, or a share of the way along the widget with that label."""
        if not isinstance(target, str):
            return tuple(target)
        left, top, right, bottom = self.places[target]
        return left + share * (right - left), (top + bottom) / 2

    def over(self, point):
        """The point of the window where a world point shows."""
        left, top, width, height = self.state.viewport
        x, y, _ = self.viewer.camera.project(point, (round(width), round(height)))
        return left + x + 0.5, top + y + 0.5

    def click(self, target, share=0.5, times=1, modifiers=()):
        at = self.place(target, share)
        self.pointer("pointer_move", at)
        for kind in ("pointer_down", "pointer_up") * times:
            self.pointer(kind, at, 1, modifiers)
        self.settle()

    def drag(self, target, by, button=1, modifiers=()):
        start = self.place(target)
        self.pointer("pointer_move", start)
        self.viewer.step(0)
        self.pointer("pointer_down", start, button, modifiers)
        self.viewer.step(0)
        self.pointer("pointer_move", (start[0] + by[0], start[1] + by[1]), 0, modifiers)
        self.viewer.step(0)
        self.pointer("pointer_up", self.at, button)
        self.settle()

    def wheel(self, target, notches):
        self.pointer("wheel", self.place(target), dx=0, dy=-100 * notches)
        self.settle()

    def press(self, *chords):
        for chord in chords:
            *modifiers, key = chord.split("+")
            self.send("key_down", modifiers, key=key)
            self.send("key_up", key=key)
            self.settle()

    def type(self, text):
        self.send("char", data=text)
        self.settle()

    def enter(self, label, text):
        """Type a value into a slider or a field."""
        self.click(label, modifiers=["Control"])
        self.press("Control+a")
        self.type(text)
        self.press("Enter")

    def choose(self, label, index):
        self.click(label)
        self.click(f"{label} {index}")

    @property
    def picture(self):
        return self.viewer.screenshot()

    @property
    def window(self):
        """What was last presented to the canvas."""
        return np.asarray(self.canvas._last_image)

    @property
    def notices(self):
        return "\n".join(notice.text for notice in self.state.notices)
