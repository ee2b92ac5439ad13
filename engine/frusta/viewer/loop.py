"""One turn of the viewer, which does the least that keeps the window true.

Input costs an imgui frame on the CPU. The window is painted only if that frame looks different, and the scene is
drawn again only if something that shows in it has changed.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
import wgpu
from imgui_bundle import ImVec2, imgui

from frusta.errors import DeviceError, LimitError
from frusta.formats.atomic import write_atomically
from frusta.formats.encode import encode_output
from frusta.scene.scene import Scene
from frusta.viewer.input import events
from frusta.viewer.panels import theme
from frusta.viewer.panels.layout import Interface
from frusta.viewer.platform.imgui_context import Gui
from frusta.viewer.platform.imgui_renderer import PICTURE, Drawing
from frusta.viewer.state.paths import unused_path
from frusta.viewer.state.playlist import Load
from frusta.viewer.state.scene_image import new_target, read_pixels
from frusta.viewer.state.viewer_state import Session

SHARPEN_SECONDS = 0.2
CRAWL_SECONDS = 0.4  # An animation that nobody asked for is paused at this frame time, as it stalls the panels too.
_AWAKE_SECONDS = 0.7  # Long enough for a tooltip to appear.
_SLOW_TICK_SECONDS = 0.1
_REFINE_SECONDS = 1.0  # Drawing more often would take the processor from the levels being built.
_LONGEST_STEP = 0.5
_MOST_PASSES = 32
_SETTLING_PASSES = 3
_NO_IDS = np.empty(0, np.uint32)


class Loop:
    """Call `update`, and then `paint` if it returned true."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.gui = Gui(session.renderer.device, theme.apply)
        self.on_frame: Callable[[Scene, float], object] | None = None
        self.on_gui: Callable[[Scene], object] | None = None
        self._interface = Interface(session)
        self._display: tuple[tuple[float, float], float] | None = None
        self._drawing: Drawing | None = None
        self._painted: Drawing | None = None
        self._drawn: tuple[Any, ...] = ()
        self._outlined = _NO_IDS
        self._tree_revision = -1
        self._events: deque[dict[str, Any]] = deque()
        self._arrived: Load | None = None
        self._last_update = self._last_build = time.perf_counter()
        self._awake_until = self._moving_until = self._rested = self._frame_began = self._next_refinement = 0.0
        self._last_camera = session.rig.camera
        self._streak = self._moving = self._advanced = False
        self._crawls = 0

    def handle(self, event: dict[str, Any]) -> None:
        self._events.append(event)
        self.wake()

    def repaint(self) -> None:
        """Paint in the next turn, even if the panels look the same."""
        self._painted = None

    def wake(self) -> None:
        self._awake_until = max(self._awake_until, time.perf_counter() + _AWAKE_SECONDS)

    @property
    def loading(self) -> bool:
        return self.session.library.busy or self._arrived is not None

    @property
    def settled(self) -> bool:
        """Whether nothing more will happen without input or a change from outside."""
        session = self.session
        waiting = self.loading or self._moving or session.renderer.busy
        return not (waiting or session.rig.gliding or time.perf_counter() < self._awake_until)

    def update(self, size: tuple[float, float], pixel_ratio: float, dt: float | None) -> bool:
        """Take in files, input and time, draw the scene if it has changed, and say whether to paint."""
        session, now = self.session, time.perf_counter()
        elapsed, self._last_update = min(now - self._last_update, _LONGEST_STEP), now
        if self._streak:
            session.history.record_interval(now - self._frame_began)
        else:
            self._rested += elapsed
        self._take_files()
        self._pass_time(elapsed if dt is None else dt)
        gliding, flying = session.rig.gliding, self._interface.navigation.flying
        session.rig.advance(elapsed)
        self._interface.navigation.fly(elapsed)

        news = session.history.record(session.renderer.stats) | session.notices.expire()
        ticking = self.on_gui or self.loading or session.outline.behind
        if (
            news
            or self._events
            or now < self._awake_until
            or (size, pixel_ratio) != self._display
            or (gliding or flying or self._picture_key() != self._drawn)
            or session.scene.tree_revision != self._tree_revision
            or (ticking and now - self._last_build >= _SLOW_TICK_SECONDS)
        ):
            self.refresh(size, pixel_ratio)
        self._follow_motion()
        self._frame_began = now
        self._streak = self._draw_scene()
        if session.screenshot_wanted:
            self._save_screenshot()
        return self._drawing != self._painted

    def paint(self, target: wgpu.GPUTexture) -> None:
        if self._drawing is not None:
            device = self.session.renderer.device
            encoder = device.create_command_encoder()
            self.gui.painter.paint(self._drawing, target.create_view(), encoder, clear=True)
            device.queue.submit([encoder.finish()])

    def presented(self) -> None:
        """Note that a paint has reached the canvas, which is when a slow adapter's cost has shown."""
        self._painted = self._drawing
        if not self._streak:
            return
        session, stats = self.session, self.session.history.latest
        seconds = max(time.perf_counter() - self._frame_began, sum(stats.gpu_ms.values()) / 1000 if stats else 0.0)
        if self._moving:
            session.resolution.record(seconds)
        crawling = self._advanced and session.autoplaying and seconds > CRAWL_SECONDS
        self._crawls = self._crawls + 1 if crawling else 0
        if self._crawls >= 4:  # More than the first frames, which compile shaders.
            session.toggle_playing()
            session.notices.post(f"Paused, because a frame takes {seconds:.1f} s here. Space plays.", "warning")
            self.wake()

    def pixels(self, *, panels: bool) -> np.ndarray:
        """The picture at full resolution, alone or as the window shows it."""
        self._moving = False
        self._draw_scene()
        device, texture = self.session.renderer.device, self.session.picture.texture
        if panels and self._display is not None:
            (width, height), ratio = self._display
            self.paint(texture := new_target(device, (round(width * ratio), round(height * ratio))))
        if texture is None:
            raise ValueError("there is no picture yet: no scene is open")
        return read_pixels(device, texture)

    def _take_files(self) -> None:
        """A scene's upload holds the UI thread, so it waits one turn for the window to say so."""
        library = self.session.library
        if (load := self._arrived) is not None:
            self._arrived = None
            if library.specs:
                self.session.finish(load)
        elif (load := library.poll()) is not None:
            load.stage, load.fraction, self._arrived = "Uploading", 1.0, load
        if load is not None:
            self.wake()

    def _pass_time(self, dt: float) -> None:
        session = self.session
        self._advanced = session.running and dt != 0
        try:
            if self._advanced:
                session.scene.advance(dt * session.time_scale)
        except Exception as error:
            if session.library.shown is None or isinstance(error, DeviceError):
                raise
            session.playing = False  # A script that is being edited may be broken for a while.
            session.notices.post(f"{session.title}: {type(error).__name__}: {error}", "error")
            self.wake()
        if self.on_frame:
            self.on_frame(session.scene, dt)

    def refresh(self, size: tuple[float, float], pixel_ratio: float, *, settle: bool = False) -> None:
        """Run imgui until it has used up the input, which it takes one press or release at a time."""
        # imgui's clock leaves out slow frames, or they would come between the halves of a double-click.
        dt = self._rested + min(time.perf_counter() - self._last_build, 0.02) * self._streak
        spare = _SETTLING_PASSES * settle
        for _ in range(_MOST_PASSES):
            if not self.gui.has_input:
                with self.gui.current():
                    spare = _SETTLING_PASSES if events.feed(self._events, self.gui.io) else spare
            before, self._drawing = self._drawing, self.gui.build(self._widgets, size, pixel_ratio, dt)
            dt = 0.0
            # After a click or a key, or once a window has come or gone, the layout takes some frames to settle.
            if before is None or len(before.batches) != len(self._drawing.batches):
                spare = _SETTLING_PASSES
            if not (self.gui.has_input or self._events) and (spare := spare - 1) < 0:
                break
        if self.gui.has_input or self._events or self.gui.io.want_text_input or self.session.dragging:
            self.wake()
        self._tree_revision = self.session.scene.tree_revision
        self._display, self._last_build, self._rested = (size, pixel_ratio), time.perf_counter(), 0.0

    def _widgets(self) -> None:
        self._interface.show(self._arrived or self.session.library.loading)
        if self.on_gui and self.session.show_panels:
            x, y, width, _ = self.session.viewport
            imgui.set_next_window_pos(ImVec2(max(x + width - 290, 8), y + 104), imgui.Cond_.first_use_ever)
            imgui.set_next_window_size(ImVec2(280, 0), imgui.Cond_.first_use_ever)
            self.on_gui(self.session.scene)

    def _follow_motion(self) -> None:
        session, now = self.session, time.perf_counter()
        editing = session.dragging and self._picture_key() != self._drawn
        changed = editing or session.rig.camera != self._last_camera
        if changed and session.picture.texture is not None:
            self._moving_until = now + SHARPEN_SECONDS
        held = self._moving and (session.dragging or self._interface.navigation.dragging)
        self._last_camera, self._moving = session.rig.camera, held or now < self._moving_until

    def _picture_key(self) -> tuple[Any, ...]:
        session, renderer, debug = self.session, self.session.renderer, self.session.renderer.debug
        if session.empty:
            return ()
        session.drop_dead_selection()
        ids = session.selection.drawn_ids() if session.selection else _NO_IDS
        if ids is not self._outlined:
            debug.selection, self._outlined = cast("Sequence[int]", ids), ids
            self._drawn = ()
        debug.grid = session.grid()
        switches = renderer.culling, renderer.lod_error, renderer.antialias
        views = debug.shading, debug.culling_camera, debug.bounds, debug.pyramid_level, debug.grid
        size = session.size(session.resolution.scale(self._moving))
        return session.scene, session.scene.revision, session.camera(), size, switches, views

    def _draw_scene(self) -> bool:
        session, key = self.session, self._picture_key()
        picture, texture = session.picture, session.picture.texture
        refine = time.perf_counter() >= self._next_refinement and session.renderer.refining
        if not key or not (key != self._drawn or texture is None or refine):
            return False
        try:
            picture.draw(session.scene, key[2], key[3])
        except LimitError as error:  # The switch or the resize that led here can be taken back.
            session.notices.post(str(error), "error")
            self.wake()
        if picture.texture is not None and picture.texture is not texture:
            self.gui.painter.bind(PICTURE, picture.texture)
        self.repaint()
        self._drawn, self._next_refinement = key, time.perf_counter() + _REFINE_SECONDS
        return True

    def _save_screenshot(self) -> None:
        session = self.session
        panels, session.screenshot_wanted = session.screenshot_wanted == "window", None
        with session.reporting("The picture was not saved: "):
            path = unused_path(Path.cwd(), Path(session.title).stem or "frusta", ".png")
            write_atomically(path, encode_output("color", self.pixels(panels=panels), ".png"))
            session.notices.post(f"Saved {path}")
        self.wake()
