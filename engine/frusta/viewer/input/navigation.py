"""Mouse and WASD navigation in the viewport."""

import math

import numpy as np
from imgui_bundle import imgui

from frusta.viewer.state.selection import Selection
from frusta.viewer.state.viewer_state import ViewerState

DEGREES_PER_PIXEL = 0.35
ZOOM_PER_NOTCH = 0.85
ORBIT_DISTANCES_PER_SECOND = 0.8
_CLICK_PIXELS = 4.0
_FLY_KEYS = (imgui.Key.d, imgui.Key.a), (imgui.Key.e, imgui.Key.q), (imgui.Key.w, imgui.Key.s)


class Navigation:
    """Turns imgui's input into camera moves and selections."""

    def __init__(self, state: ViewerState) -> None:
        self._state = state
        self._button: int | None = None
        self._mode = ""
        self._last = 0.0, 0.0
        self._depth = 1.0
        self._double = False
        self._anchor: tuple[tuple[float, float], object, np.ndarray] | None = None
        self._heading = (0.0, 0.0, 0.0)
        self._held: set[imgui.Key] = set()
        self._boost = 1.0

    @property
    def dragging(self) -> bool:
        return self._button is not None and bool(self._mode)

    @property
    def flying(self) -> bool:
        return any(self._heading)

    def handle_mouse(self, clickable: bool, hovered: bool) -> None:
        """Handle this imgui frame's mouse input. A drag that began in the viewport carries on outside it.

        `clickable` is whether a press is meant for the scene and not for a gizmo or panel, and `hovered` whether the
        wheel is.
        """
        io = imgui.get_io()
        if not imgui.is_mouse_pos_valid():
            self._button = self._button if imgui.is_any_mouse_down() else None
            return
        mouse = io.mouse_pos.x, io.mouse_pos.y
        if self._button is not None:
            self._drag(self._button, mouse, io)
        elif clickable:
            for button in range(3):
                if imgui.is_mouse_clicked(button):
                    self._button, self._mode, self._last = button, "", mouse
                    self._double = imgui.is_mouse_double_clicked(button)
        if hovered and io.mouse_wheel:
            self._zoom(mouse, io.mouse_wheel)

    def handle_keys(self, listening: bool) -> None:
        """Read the held keys for `fly`. `listening` is false while a text field or popup has the keyboard."""
        io = imgui.get_io()
        listening = listening and not (io.key_super or (io.key_ctrl and not self.dragging))
        # A key that went down as part of a shortcut does not start flying when the modifier is let go first.
        down = {key for pair in _FLY_KEYS for key in pair if listening and imgui.is_key_down(key)}
        self._held = {key for key in down if key in self._held or imgui.is_key_pressed(key, False)}
        right, up, ahead = ((a in self._held) - (b in self._held) for a, b in _FLY_KEYS)
        self._heading, self._boost = (right, up, ahead), 4.0 if io.key_shift else 1.0

    def fly(self, dt: float) -> None:
        if self.flying:
            speed = ORBIT_DISTANCES_PER_SECOND * self._state.fly_speed * self._boost / math.hypot(*self._heading)
            self._state.rig.fly(*self._heading, speed * dt)

    def _drag(self, button: int, mouse: tuple[float, float], io: imgui.IO) -> None:
        state, rig = self._state, self._state.rig
        dx, dy = mouse[0] - self._last[0], mouse[1] - self._last[1]
        if not self._mode and math.hypot(dx, dy) > _CLICK_PIXELS:
            self._mode = "pan" if button or (io.key_shift and not self.flying) else "look" if io.key_ctrl else "orbit"
            if self._mode == "pan":
                self._depth = float((self._point_under(self._last) - rig.camera.eye) @ rig.camera.forward)
        if self._mode and self.flying and button != 2:
            self._mode = "look"
        if self._mode and (dx or dy):
            if self._mode == "pan":
                rig.pan(state.unproject(*self._last, self._depth) - state.unproject(*mouse, self._depth))
            else:
                rate = DEGREES_PER_PIXEL * (0.5 if self._mode == "look" else 1.0)
                rig.orbit(-dx * rate, -dy * rate, about_eye=self._mode == "look")
            self._last = mouse
        if not imgui.is_mouse_down(button):
            self._button = None
            if not self._mode and button == 0:
                self._click()

    def _click(self) -> None:
        state = self._state
        if state.measurements.tool:
            if point := state.point_to_measure(*self._last):
                state.measurements.add_point(point)
            return
        hit = state.pick(*self._last)
        if not self._double:
            state.select(Selection.of_id(state.scene, hit.id) if hit else None, reveal=True)
        elif hit:
            state.rig.pivot_at(np.asarray(hit.position, float))

    def _zoom(self, mouse: tuple[float, float], notches: float) -> None:
        rig = self._state.rig
        # The point zoomed to stays under the cursor, so it is picked once and reused while nothing else moves.
        if self._anchor and self._anchor[0] == mouse and self._anchor[1] is rig.camera:
            point = self._anchor[2]
        else:
            point = self._point_under(mouse)
        rig.zoom(ZOOM_PER_NOTCH ** max(-20.0, min(notches, 20.0)), point)
        self._anchor = mouse, rig.camera, point

    def _point_under(self, mouse: tuple[float, float]) -> np.ndarray:
        """Return the surface point under the cursor, or over the background the point at the pivot's depth."""
        state, camera = self._state, self._state.rig.camera
        hit = state.pick(*mouse)
        depth = float((hit.position - camera.eye) @ camera.forward) if hit else 0.0
        return state.unproject(*mouse, depth if depth > 0 else state.rig.pivot_depth())
