"""The viewer's per-frame work, done only as far as something has changed.

Input costs an imgui frame on the CPU. The window is painted only if that frame looks different, and the scene is drawn
again only if something that shows in it has changed.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import wgpu
from imgui_bundle import ImVec2, imgui

from frusta.errors import DeviceError, LimitError
from frusta.formats.atomic import write_atomically
from frusta.formats.encode import encode_output
from frusta.render.debug import SHADINGS
from frusta.scene.camera import Camera
from frusta.scene.scene import Scene
from frusta.viewer.input import events
from frusta.viewer.panels import theme
from frusta.viewer.panels.layout import PanelLayout
from frusta.viewer.platform.imgui_context import ImguiContext
from frusta.viewer.platform.imgui_renderer import SCENE_TEXTURE_ID, ImguiDrawData
from frusta.viewer.state.load_task import LoadTask
from frusta.viewer.state.opening import finish_load
from frusta.viewer.state.paths import unused_path
from frusta.viewer.state.scene_image import new_target, read_pixels
from frusta.viewer.state.viewer_state import ViewerState

MOTION_HOLD_SECONDS = 0.2  # How long after the last move the full resolution returns.
AUTOPAUSE_SECONDS = 0.4  # An animation that started by itself is paused at this frame time, as it stalls the panels.
_AWAKE_SECONDS = 0.7  # Long enough for a tooltip to appear.
_SLOW_TICK_SECONDS = 0.1
_REFINE_SECONDS = 1.0  # Between redraws while levels of detail are being built, which need the CPU.
_STILL_SECONDS = 0.5  # How long a picture must have stayed as it is to be worth more samples.
_MAX_STEP_SECONDS = 0.5
_MAX_GUI_FRAMES = 32
_LAYOUT_FRAMES = 3
_NO_IDS = np.empty(0, np.uint32)


class _ImageKey(NamedTuple):
    """What the scene's image depends on. It is drawn again when this changes."""

    scene: Scene
    revision: int
    camera: Camera
    size: tuple[int, int]
    settings: tuple[object, ...]


class ViewerLoop:
    """Advances the state, builds the panels and draws the scene.

    For each frame call `update`. If it returns true, call `paint`, present the canvas, and call `presented`.
    """

    def __init__(self, state: ViewerState) -> None:
        self.state = state
        self.gui = ImguiContext(state.renderer.device, theme.apply)
        self.on_frame: Callable[[Scene, float], object] | None = None
        self.on_gui: Callable[[Scene], object] | None = None
        #: Whether the last update worked on a sample, so that the next need not wait.
        self.sampling = False
        self._layout = PanelLayout(state)
        self._display: tuple[tuple[float, float], float] | None = None
        self._draw_data: ImguiDrawData | None = None
        self._presented_data: ImguiDrawData | None = None
        self._drawn_key: _ImageKey | None = None
        self._selected_ids = _NO_IDS
        self._tree_revision = -1
        self._events: deque[dict[str, Any]] = deque()
        self._opening: tuple[LoadTask, Iterator[None]] | None = None
        self._laid_out: object = None
        self._last_update = self._last_build = time.perf_counter()
        self._awake_until = self._moving_until = self._idle_seconds = self._frame_began = self._next_refinement = 0.0
        self._last_camera = state.rig.camera
        self._drew_scene = self._moving = self._advanced = False
        self._slow_frames = 0
        self._drawn_at = 0.0

    def handle(self, event: dict[str, Any]) -> None:
        """Queue a rendercanvas event for the next update."""
        self._events.append(event)
        self.wake()

    def repaint(self) -> None:
        """Have the next update ask for a paint, even if the panels look the same."""
        self._presented_data = None

    def wake(self) -> None:
        """Keep building imgui frames for a moment, although no input arrives."""
        self._awake_until = max(self._awake_until, time.perf_counter() + _AWAKE_SECONDS)

    @property
    def window_size(self) -> tuple[float, float] | None:
        return self._display and self._display[0]

    @property
    def loading(self) -> bool:
        return self.state.playlist.busy

    @property
    def idle(self) -> bool:
        """Whether nothing more will happen without input or a change from outside."""
        return self._at_rest and not self._unrefined

    @property
    def _at_rest(self) -> bool:
        state = self.state
        waiting = self.loading or state.edges.progress is not None or self._moving or state.renderer.busy
        return not (waiting or state.rig.in_transition or time.perf_counter() < self._awake_until)

    @property
    def _unrefined(self) -> bool:
        image, lit = self.state.image, self.state.renderer.debug.shading == SHADINGS[0]
        return lit and image.texture is not None and image.samples < image.most_samples

    def update(self, size: tuple[float, float], pixel_ratio: float, dt: float | None) -> bool:
        """Handle loaded files, input and time, draw the scene if it has changed, and return whether to paint."""
        state, now = self.state, time.perf_counter()
        elapsed, self._last_update = min(now - self._last_update, _MAX_STEP_SECONDS), now
        if self._drew_scene:
            state.frame_history.record_interval(now - self._frame_began)
        else:
            self._idle_seconds += elapsed
        self._poll_playlist()
        self._advance_scene(elapsed if dt is None else dt)
        transitioning, flying = state.rig.in_transition, self._layout.navigation.flying
        state.rig.advance(elapsed)
        self._layout.navigation.fly(elapsed)

        changed = state.frame_history.record(state.renderer.stats) | state.notices.expire()
        ticking = self.on_gui or self.loading or state.tree.stale or state.edges.progress is not None
        if (
            changed
            or self._events
            or now < self._awake_until
            or (size, pixel_ratio) != self._display
            or (transitioning or flying or self._image_key() != self._drawn_key)
            or state.scene.tree_revision != self._tree_revision
            or (ticking and now - self._last_build >= _SLOW_TICK_SECONDS)
        ):
            self.refresh(size, pixel_ratio)
        self._detect_motion()
        self._frame_began = now
        self._drew_scene = self._draw_scene()
        self.sampling = not self._drew_scene and self._refine()
        if state.pending_screenshot:
            self._save_screenshot()
        return self._draw_data != self._presented_data

    def paint(self, target: wgpu.GPUTexture) -> None:
        """Draw the scene's image and the panels into the window's texture."""
        if self._draw_data is not None:
            device = self.state.renderer.device
            encoder = device.create_command_encoder()
            self.gui.renderer.paint(self._draw_data, target.create_view(), encoder, clear=True)
            device.queue.submit([encoder.finish()])

    def presented(self) -> None:
        """Record that a paint was presented, and adapt the resolution and the playback to the time that it took."""
        self._presented_data = self._draw_data
        if not self._drew_scene:
            return
        state, stats = self.state, self.state.frame_history.latest
        seconds = max(time.perf_counter() - self._frame_began, sum(stats.gpu_ms.values()) / 1000 if stats else 0.0)
        if self._moving:
            state.resolution.record(seconds)
        too_slow = self._advanced and state.autoplaying and seconds > AUTOPAUSE_SECONDS
        self._slow_frames = self._slow_frames + 1 if too_slow else 0
        if self._slow_frames >= 4:  # More than the first frames, which compile shaders.
            state.toggle_playing()
            state.notices.post(f"Paused, because a frame takes {seconds:.1f} s here. Space plays.", "warning")
            self.wake()

    def pixels(self, *, panels: bool) -> np.ndarray:
        """Return the scene's image at full resolution, or with `panels` the whole window."""
        self._moving = False
        self._draw_scene()
        device, texture = self.state.renderer.device, self.state.image.texture
        if panels and self._display is not None:
            (width, height), ratio = self._display
            self.paint(texture := new_target(device, (round(width * ratio), round(height * ratio))))
        if texture is None:
            raise ValueError("there is no picture yet: no scene is open")
        return read_pixels(device, texture)

    def _poll_playlist(self) -> None:
        """Take a turn at showing a scene that has been read."""
        load = self.state.playlist.poll()
        if not self._opening or self._opening[0] is not load:
            if self._opening:  # It was cancelled, and the renderer's last view is of it.
                self._drawn_key = None
            self._opening = (load, finish_load(self.state, load)) if load else None
        if self._opening:
            self.wake()
            if next(self._opening[1], True):
                self._opening = self.state.playlist.loading = self._drawn_key = None

    def _advance_scene(self, dt: float) -> None:
        state = self.state
        self._advanced = state.running and dt != 0
        try:
            if self._advanced:
                state.scene.advance(dt * state.time_scale)
        except Exception as error:
            if state.playlist.shown is None or isinstance(error, DeviceError):
                raise
            state.playing = False  # A script that is being edited may be broken for a while.
            state.notices.post(f"{state.title}: {type(error).__name__}: {error}", "error")
            self.wake()
        if self.on_frame:
            self.on_frame(state.scene, dt)

    def refresh(self, size: tuple[float, float], pixel_ratio: float, *, settle: bool = False) -> None:
        """Build imgui frames until the input is used up: imgui takes one press or release a frame.

        With `settle`, build enough frames for the layout to settle even if there was no input.
        """
        # imgui's clock leaves out slow frames, or they would come between the halves of a double-click.
        dt = self._idle_seconds + min(time.perf_counter() - self._last_build, 0.02) * self._drew_scene
        load = self.state.playlist.loading
        status = [*self.state.notices], load and load.stage  # Their box takes some frames to fit new contents.
        extra_frames, self._laid_out = _LAYOUT_FRAMES * (settle or status != self._laid_out), status
        for _ in range(_MAX_GUI_FRAMES):
            if not self.gui.has_input:
                with self.gui.current():
                    extra_frames = _LAYOUT_FRAMES if events.feed(self._events, self.gui.io) else extra_frames
            before, self._draw_data = self._draw_data, self.gui.build(self._widgets, size, pixel_ratio, dt)
            dt = 0.0
            # After a click or a key, or once a window has come or gone, the layout takes some frames to settle.
            if before is None or len(before.commands) != len(self._draw_data.commands):
                extra_frames = _LAYOUT_FRAMES
            if not (self.gui.has_input or self._events) and (extra_frames := extra_frames - 1) < 0:
                break
        if self.gui.has_input or self._events or self.gui.io.want_text_input or self.state.dragging:
            self.wake()
        self._tree_revision = self.state.scene.tree_revision
        self._display, self._last_build, self._idle_seconds = (size, pixel_ratio), time.perf_counter(), 0.0

    def _widgets(self) -> None:
        self._layout.show(self.state.playlist.loading)
        if self.on_gui and self.state.show_panels:
            x, y, width, _ = self.state.viewport
            imgui.set_next_window_pos(ImVec2(max(x + width - 290, 8), y + 104), imgui.Cond_.first_use_ever)
            imgui.set_next_window_size(ImVec2(280, 0), imgui.Cond_.first_use_ever)
            self.on_gui(self.state.scene)

    def _detect_motion(self) -> None:
        """Decide whether the camera is moving or an edit is being dragged, in which case the resolution may drop."""
        state, now = self.state, time.perf_counter()
        editing = state.dragging and self._image_key() != self._drawn_key
        changed = editing or state.rig.camera != self._last_camera
        if changed and state.image.texture is not None:
            self._moving_until = now + MOTION_HOLD_SECONDS
        held = self._moving and (state.dragging or self._layout.navigation.dragging)
        self._last_camera, self._moving = state.rig.camera, held or now < self._moving_until

    def _image_key(self) -> _ImageKey | None:
        """Return all that the scene's image depends on, after bringing edges, selection and grid up to date."""
        state, renderer, debug = self.state, self.state.renderer, self.state.renderer.debug
        if state.empty:
            return None
        state.edges.update(state.show_edges)
        state.drop_removed_selection()
        ids = state.selection.drawn_ids() if state.selection else _NO_IDS
        if ids is not self._selected_ids:
            debug.selection, self._selected_ids = cast("Sequence[int]", ids), ids
            self._drawn_key = None
        debug.grid = state.grid()
        switches = renderer.culling, renderer.lod_error, renderer.antialias
        views = debug.shading, debug.culling_camera, debug.bounds, debug.pyramid_level, debug.grid
        size = state.size(state.resolution.scale(self._moving))
        return _ImageKey(state.scene, state.scene.revision, state.camera(), size, (switches, views))

    def _draw_scene(self) -> bool:
        """Draw the scene if its image is out of date, and return whether it was drawn."""
        state, key = self.state, self._image_key()
        image, texture = state.image, state.image.texture
        refine = time.perf_counter() >= self._next_refinement and state.renderer.refining
        if not key or not (key != self._drawn_key or texture is None or refine):
            return False
        try:
            image.draw(state.scene, key.camera, key.size)
        except LimitError as error:  # Not fatal: the user can undo the setting or resize that caused it.
            state.notices.post(str(error), "error")
            self.wake()
        if image.texture is not None and image.texture is not texture:
            self.gui.renderer.bind(SCENE_TEXTURE_ID, image.texture)
        self.repaint()
        self._drawn_key, self._next_refinement = key, time.perf_counter() + _REFINE_SECONDS
        self._drawn_at = time.perf_counter()
        return True

    def _refine(self) -> bool:
        """Take a short turn at a still picture's samples, on an idle GPU and never soon after input. Say if it did."""
        state, key = self.state, self._drawn_key
        if not (key and self._unrefined and time.perf_counter() > self._drawn_at + _STILL_SECONDS and self._at_rest):
            return False
        try:
            if state.image.refine(state.scene, key.camera):
                self.repaint()
        except LimitError:  # The plain picture will do.
            state.image.samples = state.image.most_samples
        return True

    def _save_screenshot(self) -> None:
        state = self.state
        panels, state.pending_screenshot = state.pending_screenshot == "window", None
        with state.reporting_errors("The picture was not saved: "):
            path = unused_path(Path.cwd(), Path(state.title).stem or "frusta", ".png")
            write_atomically(path, encode_output("color", self.pixels(panels=panels), ".png"))
            state.notices.post(f"Saved {path}")
        self.wake()
