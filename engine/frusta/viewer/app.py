"""`Viewer` and `view`: the public interface."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import glfw  # noqa: F401  # Loaded before imgui-bundle, which would point it at another library.
import numpy as np
from rendercanvas.base import BaseRenderCanvas

from frusta.formats.atomic import write_atomically
from frusta.formats.encode import encode_output
from frusta.offline.source import scene_for_model
from frusta.render.renderer import Renderer
from frusta.scene.base.values import as_flag, as_number
from frusta.scene.camera import Camera
from frusta.scene.camera_poses import image_size
from frusta.scene.model import Model
from frusta.scene.node import Node
from frusta.scene.scene import Scene
from frusta.viewer.driver import CanvasDriver
from frusta.viewer.loop import ViewerLoop
from frusta.viewer.platform.canvas import open_canvas
from frusta.viewer.platform.window import Window
from frusta.viewer.state.paths import expand
from frusta.viewer.state.preferences import Preferences, preferences_path
from frusta.viewer.state.selection import Selection
from frusta.viewer.state.viewer_state import ViewerState

Source = Scene | Model | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


class Viewer:
    """A window on a scene. It does nothing by itself: call `run`, or `step` from a loop of your own.

    Parameters
    ----------
    scene
        A Scene or Model, or one or more files, folders and built-in scenes' names. None offers a choice.
    camera
        The opening view of a Scene or Model. By default ``scene.camera``, or else all of it.
    on_frame
        Called as ``on_frame(scene, dt)`` in every step. The picture is drawn again if it changed something.
    on_gui
        Called as ``on_gui(scene)`` inside an imgui frame, to add panels with ``imgui_bundle``.
    size
        The window's size in logical pixels.
    adapter
        As for `Renderer`.
    renderer
        A renderer to draw with, in place of a new one. It is left open.
    canvas
        A rendercanvas canvas to draw on, in place of a new window. If it has an event loop, that drives the viewer.
    load_options
        Keywords for `load`.
    remember
        Begin with the settings and recent files of the last viewer that remembered them, and save them, as
        ``frusta view`` does.

    Raises
    ------
    FrustaError
        If there is no display. LoadError if a named file does not exist; other faults of a file show in the window.
    """

    def __init__(
        self,
        scene: Source | None = None,
        camera: Camera | None = None,
        *,
        on_frame: Callable[[Scene, float], object] | None = None,
        on_gui: Callable[[Scene], object] | None = None,
        size: tuple[int, int] | None = None,
        adapter: int | str | None = None,
        renderer: Renderer | None = None,
        canvas: BaseRenderCanvas | None = None,
        load_options: Mapping[str, Any] | None = None,
        remember: bool = False,
    ) -> None:
        _check_callback(on_frame, "on_frame", "scene", "dt")
        _check_callback(on_gui, "on_gui", "scene")
        content = None if scene is None else _resolve_source(scene)
        if camera is not None and not isinstance(camera, Camera):
            raise TypeError(f"camera must be a Camera or None, not {type(camera).__name__}")
        if camera is not None and not isinstance(content, Scene):
            raise ValueError("a camera goes with a Scene or a Model; frusta.load makes one from a file")
        if renderer is not None and not isinstance(renderer, Renderer):
            raise TypeError(f"renderer must be a Renderer or None, not {type(renderer).__name__}")
        if renderer is not None and adapter is not None:
            raise ValueError("give a renderer or an adapter, not both")
        if canvas is not None and not hasattr(canvas, "get_wgpu_context"):
            raise TypeError(f"canvas must be a rendercanvas canvas or None, not {type(canvas).__name__}")
        preferences = Preferences(preferences_path() if as_flag(remember, "remember") else None)
        size = preferences.window_size if size is None else image_size(size)

        resources = ExitStack()
        with ExitStack() as on_failure:
            on_failure.push(resources)
            self._canvas = open_canvas(size) if canvas is None else canvas
            if canvas is None:
                resources.callback(self._canvas.close)
            renderer = renderer or resources.enter_context(Renderer(adapter=adapter))
            self._state = ViewerState(renderer, dict(load_options or {}), preferences)
            resources.callback(self._state.release)
            self._loop = ViewerLoop(self._state)
            resources.callback(self._loop.gui.close)
            self._loop.on_frame, self._loop.on_gui = on_frame, on_gui
            self._driver = CanvasDriver(self._canvas, self._loop, resources)
            if content is not None:
                self._show(content)
            if camera is not None:
                self.camera = camera
            on_failure.pop_all()

    @property
    def scene(self) -> Scene:
        """The scene on show."""
        return self._state.scene

    @property
    def renderer(self) -> Renderer:
        """The renderer, whose switches and ``debug`` views the panels set."""
        return self._state.renderer

    @property
    def canvas(self) -> BaseRenderCanvas:
        """The rendercanvas canvas."""
        return self._canvas

    @property
    def camera(self) -> Camera:
        """The present view. Assign to move it."""
        return self._state.rig.camera

    @camera.setter
    def camera(self, camera: Camera) -> None:
        if not isinstance(camera, Camera):
            raise TypeError(f"camera must be a Camera, not {type(camera).__name__}")
        self._state.look_through(camera)

    @property
    def selection(self) -> int | None:
        """The id of what is selected, for ``scene.lookup``. Assign an id, a Node or None."""
        self._state.drop_removed_selection()
        return self._state.selection.id if self._state.selection else None

    @selection.setter
    def selection(self, chosen: int | Node | None) -> None:
        if isinstance(chosen, Node) and chosen.scene is not self.scene:
            raise ValueError("that node belongs to another scene")
        chosen = chosen.id if isinstance(chosen, Node) else chosen
        found = None if chosen is None else Selection.of_id(self.scene, chosen)
        if chosen is not None and found is None:
            raise ValueError(f"nothing in the scene has the id {chosen}")
        self._state.select(found, reveal=True)
        self._loop.wake()

    @property
    def closed(self) -> bool:
        """True once the window has been closed, by either side."""
        return self._driver.closed

    @property
    def loading(self) -> bool:
        """True while a file is being loaded or uploaded."""
        return self._loop.loading

    @property
    def frames_drawn(self) -> int:
        """How many times the scene has been drawn."""
        return self._state.image.count

    def open(self, scene: Source) -> None:
        """Show something else. Files load during the steps that follow."""
        self._check_open()
        self._show(_resolve_source(scene))

    def step(self, dt: float | None = None) -> bool:
        """Handle input and draw whatever has changed, without waiting. Returns False once the viewer is closed.

        The scene advances by `dt` seconds: by default the time since the last step. Pass 0 to advance it yourself.
        """
        dt = None if dt is None else as_number(dt, "dt")
        if self._driver.in_update:
            raise ValueError("step cannot be called from on_frame or on_gui")
        return self._driver.step(dt)

    def run(self) -> None:
        """Step until the window is closed, sleeping whenever there is nothing to do."""
        with self:
            self._driver.run()

    def screenshot(self, path: str | os.PathLike[str] | None = None, *, panels: bool = False) -> np.ndarray:
        """Return the picture as (H, W, 4) uint8, and save it if a path is given. `panels` takes the whole window."""
        self._check_open()
        if not self._driver.in_update:
            self._loop.refresh(self._canvas.get_logical_size(), self._canvas.get_pixel_ratio(), settle=True)
        pixels = self._loop.pixels(panels=panels)
        if path is not None:
            write_atomically(Path(path), encode_output("color", pixels, Path(path).suffix))
        return pixels

    def render_command(self) -> str:
        """The ``frusta render`` command that draws this view."""
        return self._state.render_command()

    def save_trace(self, path: str | os.PathLike[str]) -> Path:
        """Write the last 3,600 frames' timings as a Chrome trace."""
        return self._state.frame_history.save_trace(path, self._state.adapter)

    def close(self) -> None:
        """Close the window. What was hidden or isolated in it is shown again; edits stay."""
        self._driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        show = getattr(self._canvas, "_repr_mimebundle_", None)
        return show(**options) if show and not self._driver.closed else None

    def _check_open(self) -> None:
        if self._driver.closed:
            raise ValueError("this viewer is closed")

    def _show(self, content: Scene | list[str]) -> None:
        if isinstance(content, Scene):
            self._state.show(content)
            self._state.playlist.clear()
        else:
            self._state.playlist.open(content)
        self._loop.wake()


def view(scene: Source | None = None, camera: Camera | None = None, *, block: bool = True, **options: Any) -> Viewer:
    """Open the interactive viewer, and return it once its window is closed.

    With ``block=False`` it is returned at once, for you to call `Viewer.step`. In a notebook it is also returned at
    once, and shows itself as the cell's result. The other parameters, such as ``on_frame`` and ``on_gui``, are
    those of `Viewer`.
    """
    viewer = Viewer(scene, camera, **options)
    if block and isinstance(viewer.canvas, Window):
        viewer.run()
    return viewer


def _resolve_source(source: Source) -> Scene | list[str]:
    """Return a Scene, or else the files and built-in scenes' names that are to be loaded."""
    if isinstance(source, Scene | Model):
        return scene_for_model(source) if isinstance(source, Model) else source
    names = [source] if isinstance(source, str | os.PathLike) else source
    if not isinstance(names, Sequence) or not all(isinstance(name, str | os.PathLike) for name in names):
        raise TypeError(f"expected a Scene, a Model, a path or a list of paths, not {type(source).__name__}")
    return expand(names)


def _check_callback(callback: Any, name: str, *parameters: str) -> None:
    try:
        if callback is not None:
            inspect.signature(callback).bind(*parameters)
    except ValueError:  # Some built-in callables have no signature to check.
        pass
    except TypeError as error:
        raise TypeError(f"{name} must be a function that takes ({', '.join(parameters)}): {error}") from None
