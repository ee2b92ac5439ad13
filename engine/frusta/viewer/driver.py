"""Driving the viewer's loop from a canvas: by calls of `step`, or by the canvas's own event loop."""

import time
from contextlib import ExitStack

import wgpu
from rendercanvas.base import BaseLoop, BaseRenderCanvas

from frusta.errors import DeviceError
from frusta.viewer.input.events import EVENT_TYPES
from frusta.viewer.loop import ViewerLoop
from frusta.viewer.panels.formatting import printable
from frusta.viewer.platform.internals import event_loop_of, process_events
from frusta.viewer.platform.surface import configure
from frusta.viewer.platform.window import Window
from frusta.viewer.state.playlist import WATCH_SECONDS

_TICK_SECONDS = 1 / 60
_MIN_FRAME_SECONDS = 1 / 240  # Caps the frame rate where presenting does not wait for vsync.


class CanvasDriver:
    """Gives a canvas's events to the loop, and has the loop paint it. Closing it closes `resources`."""

    def __init__(self, canvas: BaseRenderCanvas, loop: ViewerLoop, resources: ExitStack) -> None:
        self._canvas, self._loop, self._state, self._resources = canvas, loop, loop.state, resources
        self._context = configure(canvas, loop.state.renderer.device)
        self.closed = self._stepping = self._in_host_update = False
        self._failure: BaseException | None = None
        self._updated_size: tuple[int, int] | None = None  # Of an update by `_tick` that has yet to be painted.
        self._title = ""
        self._connect(resources)

    @property
    def in_update(self) -> bool:
        """Whether this is a call from within a step, as a callback's is."""
        return self._stepping or self._in_host_update

    def step(self, dt: float | None) -> bool:
        """Take one step, and return whether the viewer is still open."""
        if not self.closed:
            self._stepping = True
            try:
                self._step(dt)
            finally:
                self._stepping = False
                if self._state.quitting or self._canvas.get_closed():
                    self.close()
        return not self.closed

    def run(self) -> None:
        """Step until it is closed."""
        while True:
            began, drawn = time.perf_counter(), self._state.image.count
            if not self.step(None):
                break
            if self._state.image.count != drawn or self._loop.sampling:
                time.sleep(max(0.0, began + _MIN_FRAME_SECONDS - time.perf_counter()))
            else:
                resting = self._loop.idle or (self._window and self._window.minimised)
                seconds = WATCH_SECONDS / 3 if resting and not self._loop.on_frame else _TICK_SECONDS
                (self._window.wait if self._window else time.sleep)(seconds)

    def close(self) -> None:
        self._state.quitting = True  # Inside a callback, this takes effect when the step ends.
        if not (self.closed or self.in_update):
            self.closed = True
            with self._resources:
                self._state.preferences.save(self._state, self._loop.window_size if self._window else None)

    def _connect(self, resources: ExitStack) -> None:
        """Subscribe to the canvas's events, and give it the draw function."""
        canvas = self._canvas
        self._window = canvas if isinstance(canvas, Window) else None
        canvas.add_event_handler(self._loop.handle, *EVENT_TYPES)
        resources.callback(canvas.remove_event_handler, self._loop.handle, *EVENT_TYPES)
        if self._window:
            self._window.on_drop(self._on_drop)
            self._loop.gui.use_clipboard(self._window.copy, self._window.paste)
        else:
            canvas.add_event_handler(lambda _: self.close(), "close")
            if (event_loop := event_loop_of(canvas)) is not None:
                event_loop.call_later(_TICK_SECONDS, self._tick, event_loop)
        canvas.request_draw(self._draw)

    def _on_drop(self, paths: list[str]) -> None:
        self._state.open(paths)
        self._loop.wake()

    def _step(self, dt: float | None) -> None:
        window = self._window
        process_events(self._canvas)
        if self._canvas.get_closed() or (window and window.minimised):
            return
        if self._update(dt) or (window and window.damaged):
            if window:
                window.damaged = False
            self._canvas.force_draw()
            failure, self._failure = self._failure, None
            if failure:
                raise failure
            self._loop.presented()

    def _update(self, dt: float | None) -> bool:
        """Run the loop's update at the canvas's size, and return whether the window needs painting."""
        size = self._canvas.get_logical_size()
        if min(self._canvas.get_physical_size()) < 2:
            return False
        changed = self._loop.update(size, self._canvas.get_pixel_ratio(), dt)
        if self._window and self._title != self._state.title:
            self._title = self._state.title
            self._window.set_title(f"{printable(self._title)} - frusta" if self._title else "frusta")
        return changed

    def _draw(self) -> None:
        """The canvas's draw function. An error is kept for `step` to raise, since the canvas would only log it."""
        if not self._stepping:
            self._draw_for_host()
            return
        try:
            self._loop.paint(self._context.get_current_texture())
        except wgpu.DrawCancelled:
            self._canvas.request_draw()
            raise
        except Exception as error:
            self._failure = error
            raise wgpu.DrawCancelled from error

    def _draw_for_host(self) -> None:
        """Paint for the canvas's own event loop: after `_tick` asked, or when the canvas is shown or resized."""
        updated_size, self._updated_size = self._updated_size, None
        if not self.closed and updated_size != self._canvas.get_physical_size():
            self._update_for_host()
        if self.closed:
            raise wgpu.DrawCancelled
        self._loop.paint(self._context.get_current_texture())
        self._loop.presented()

    def _tick(self, event_loop: BaseLoop) -> None:
        """Take the place of `step` under the canvas's own event loop.

        It does not update again until the last update has been painted, so a hidden canvas costs nothing.
        """
        if self.closed:
            return
        event_loop.call_later(_TICK_SECONDS, self._tick, event_loop)
        if self._updated_size is None and not self._stepping and self._update_for_host():
            self._updated_size = self._canvas.get_physical_size()
            self._canvas.request_draw()

    def _update_for_host(self) -> bool:
        """`_update` under the canvas's own event loop. An error stops the callbacks and is shown in the window."""
        self._in_host_update = True
        try:
            return self._update(None)
        except Exception as error:
            # No caller can catch it, and it must not recur on every tick.
            self._loop.on_frame = self._loop.on_gui = None
            self._state.playing = False
            self._state.quitting |= isinstance(error, DeviceError)
            self._state.notices.post(f"Callbacks were stopped after {error!r}", "error")
            self._loop.wake()
            raise
        finally:
            self._in_host_update = False
            if self._state.quitting:
                self.close()
