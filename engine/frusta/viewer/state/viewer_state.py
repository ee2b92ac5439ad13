"""The viewer's state and the operations on it, which the panels, the keys and the mouse all use."""

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from frusta.errors import DeviceError, FrustaError
from frusta.formats.panoramas import PANORAMA_SUFFIXES
from frusta.render.readback.pick import Hit
from frusta.render.renderer import Renderer
from frusta.scene.camera import Camera
from frusta.scene.node import Node
from frusta.scene.scene import Scene
from frusta.viewer.state.camera_rig import CameraRig
from frusta.viewer.state.dynamic_resolution import DynamicResolution
from frusta.viewer.state.edges import Edges
from frusta.viewer.state.edit_history import EditHistory
from frusta.viewer.state.frame_history import FrameHistory, adapter_name
from frusta.viewer.state.measurements import Measurements
from frusta.viewer.state.notices import Notices
from frusta.viewer.state.playlist import Playlist
from frusta.viewer.state.preferences import Preferences
from frusta.viewer.state.render_command import render_arguments, scene_options, shell_command
from frusta.viewer.state.scene_facts import Totals, scene_unit, totals
from frusta.viewer.state.scene_image import SceneImage
from frusta.viewer.state.section_edits import SectionEdits
from frusta.viewer.state.selection import Selection
from frusta.viewer.state.snapping import PROBES_PX, Snap, nearest_vertex
from frusta.viewer.state.tree_listing import TreeListing
from frusta.viewer.state.up_axis import UpAxis
from frusta.viewer.state.visibility import VisibilityEdits

_MODELS_SEARCHED = 200
_QUICKLY_COUNTED = 2000


class Rect(NamedTuple):
    """A rectangle of the window, in logical pixels from its top left."""

    x: float
    y: float
    width: float
    height: float


@contextmanager
def viewer_occlusion(scene: Scene) -> Iterator[None]:
    """Give a scene the occlusion that it will be shown with, so that an upload compiles the right pipelines."""
    own = scene.ambient_occlusion, scene.environment_shadows
    scene.ambient_occlusion = scene.environment_shadows = True
    try:
        yield
    finally:
        scene.ambient_occlusion, scene.environment_shadows = own


class ViewerState:
    """One window's scene, camera, selection and settings."""

    def __init__(self, renderer: Renderer, load_options: dict[str, Any], preferences: Preferences) -> None:
        self.renderer, self.preferences = renderer, preferences
        self.adapter = adapter_name(renderer.adapter_info)
        self.playlist = Playlist(load_options)
        self.image = SceneImage(renderer)
        self.rig = CameraRig()
        self.frame_history = FrameHistory()
        self.notices = Notices()
        self.resolution = DynamicResolution()
        self.viewport = Rect(0, 0, 640, 480)
        self.pixel_ratio = 1.0
        self.empty = True
        self.show_panels = self.show_sidebar = self.show_timings = self.playing = True
        self.show_grid = self.show_help = self.show_file_dialog = self.quitting = False
        self.show_edges = self.show_skeleton = False
        self.snap = True
        self.shown_unit: str | None = None  # The symbol that lengths are given in, if not the scene's own.
        self.user_toggled: set[str] = set()  # Names of switches that opening a file must not reset.
        self.gizmo: str | None = "move"
        self.fly_speed = self.time_scale = 1.0
        self.dragging = False  # A widget or the transform gizmo is being dragged.
        self.autoplaying = False  # Playback was started by opening the file, and not by the user.
        self.pending_screenshot: Literal["image", "window"] | None = None
        self._needs_framing = False
        self._set_scene(Scene())
        preferences.restore(self)

    def _set_scene(self, scene: Scene) -> None:
        """Set the scene, and reset all that belongs to one scene."""
        self.scene = scene
        self.visibility, self.tree = VisibilityEdits(scene), TreeListing(scene)
        self.history, self.edges = EditHistory(), Edges(scene)
        self.sections, self.measurements = SectionEdits(scene, self.history), Measurements(scene, self.history)
        self._up_axis, self._unit = UpAxis.of(scene), (len(scene.store.placements), scene_unit(scene))
        self.reveal_tab: str | None = None
        self._totals: tuple[object, float, Totals] | None = None
        self.selection: Selection | None = None
        self.reveal_selection = False
        self.initial_options = scene_options(scene) | {"section-planes": scene.section_planes}
        self._own_occlusion: tuple[bool, bool] | None = None
        self._models: tuple[int, dict[str, Node | None]] = -1, {}

    def show(self, scene: Scene, *, keep_view: bool = False, uploaded: bool = False) -> None:
        """Upload and show another scene. If the device cannot hold it, this raises and changes nothing."""
        if not uploaded:
            with viewer_occlusion(scene):
                self.image.upload(scene)
        up = self.turned_up_axis() if keep_view else None
        self._give_scene_back()
        edited = self.scene.section_planes != self.initial_options["section-planes"]
        planes = self.scene.section_planes if keep_view and edited else scene.section_planes
        self._set_scene(scene)
        scene.section_planes = planes
        if up and self._up_axis:
            self._up_axis.turn(self._up_axis.rotation_for(up))
        self._own_occlusion = scene.ambient_occlusion, scene.environment_shadows
        scene.ambient_occlusion = scene.environment_shadows = True
        self.empty = self.autoplaying = False
        self.image.texture = None
        self.frame_history.clear()
        self.rig.bounds = scene.bounds()
        self.tree.expand_while_short()
        if not keep_view:
            self.renderer.debug.culling_camera = None
            self.rig.set_camera(scene.camera or Camera.framing(self.rig.bounds))
            self._needs_framing = scene.camera is None

    def release(self) -> None:
        """Undo the viewer's hiding, occlusion, outline and grid, so that the scene and renderer can be used alone."""
        self._give_scene_back()
        self.renderer.debug.selection, self.renderer.debug.grid = (), None
        self.playlist.close()
        self.image.texture = None

    def _give_scene_back(self) -> None:
        self.visibility.show_all()
        self.edges.update(False)
        if self._own_occlusion:
            self.scene.ambient_occlusion, self.scene.environment_shadows = self._own_occlusion

    def look_through(self, camera: Camera) -> None:
        self.rig.set_camera(camera)
        self._needs_framing = False

    def open(self, sources: Iterable[str | os.PathLike[str]]) -> None:
        """Open files, folders or built-in scenes; a lone .hdr or .exr file becomes the environment."""
        names = [os.fspath(source) for source in sources]
        with self.reporting_errors():
            if len(names) == 1 and names[0].lower().endswith(PANORAMA_SUFFIXES):
                self.history.set("environment", self.scene, environment=os.path.abspath(names[0]))
                self.history.end_step()
                self.notices.post(f"The environment is now {Path(names[0]).name}")
            elif names:
                self.playlist.open(names)

    @contextmanager
    def reporting_errors(self, prefix: str = "") -> Iterator[None]:
        """Catch a refused edit or a failed file operation within the block, and show it as a notice."""
        try:
            yield
        except DeviceError:
            raise
        except (FrustaError, ValueError, OSError) as error:
            self.notices.post(f"{prefix}{error}", "error")

    def lay_out(self, viewport: Rect, pixel_ratio: float) -> None:
        """Set the viewport. A new scene is framed here, since that needs the aspect ratio."""
        self.viewport, self.pixel_ratio = viewport, pixel_ratio
        if self._needs_framing:
            self._needs_framing = False
            self.rig.frame(self.rig.bounds, self.size())
            self.rig.advance(math.inf)

    def size(self, scale: float = 1.0) -> tuple[int, int]:
        """Return the viewport's size in physical pixels, times `scale`, within the device's limit."""
        width, height = self.viewport.width * self.pixel_ratio, self.viewport.height * self.pixel_ratio
        scale = min(scale, self.renderer.device.limits["max-texture-dimension-2d"] / max(width, height, 1))
        return max(1, round(width * scale)), max(1, round(height * scale))

    def pick(self, x: float, y: float) -> Hit | None:
        """Return what is under a point of the window."""
        left, top, width, height = self.viewport
        return self.image.pick((x - left) / width, (y - top) / height)

    def unproject(self, x: float, y: float, depth: float) -> np.ndarray:
        """Return the world position at a view depth under a point of the window."""
        (left, top, width, height), size = self.viewport, self.size()
        pixel = (x - left) / width * size[0] - 0.5, (y - top) / height * size[1] - 0.5, depth
        return self.rig.camera.unproject(pixel, size)

    def point_to_measure(self, x: float, y: float) -> Snap | None:
        """Return the vertex near a point of the window if snapping is on, or else the surface under it."""
        hits = [self.pick(x + dx, y + dy) for dx, dy in PROBES_PX[: None if self.snap else 1]]
        left, top, width, height = self.viewport
        view = self.rig.camera, (round(width), round(height)), (x - left - 0.5, y - top - 0.5)
        vertex = nearest_vertex(self.scene, list(filter(None, hits)), *view) if self.snap else None
        return vertex or (Snap(hits[0].id, hits[0].position, False) if hits[0] else None)

    def measure(self, tool: str) -> None:
        """Pick up or put down a measuring tool."""
        self.measurements.toggle(tool)
        self.select(None)
        self.reveal_tab = "Measure"

    @property
    def unit(self) -> float | None:
        """The metres in one unit of the scene, if that is known. Scaling a model in the viewer does not change it."""
        if self._unit[0] != (models := len(self.scene.store.placements)) and models <= _MODELS_SEARCHED:
            self._unit = models, scene_unit(self.scene)
        return self._unit[1]

    def totals(self) -> Totals:
        """Return the scene's totals. A large scene that keeps changing is counted only once a second."""
        store, now = self.scene.store, time.perf_counter()
        key = store.changes.membership.head, store.changes.drawables.head, store.changes.meshes.head
        if self._totals is None or (self._totals[0] != key and now >= self._totals[1]):
            self._totals = key, now + (store.slot_count > _QUICKLY_COUNTED), totals(self.scene)
        return self._totals[2]

    def transform(self, selection: Selection, part: str, value: np.ndarray) -> None:
        """Set an object's "position", "rotation" or "scale"."""
        before = getattr(selection.transform(), part)
        self.history.apply(part, (selection.id, part), partial(selection.change, part), before, value)

    def change_visibility(self, change: Callable[[VisibilityEdits], object]) -> None:
        before = self.visibility.save()
        change(self.visibility)
        self.history.record("visibility", "visibility", self.visibility.restore, before, self.visibility.save())

    def up_axes(self) -> tuple[tuple[str, ...], str]:
        """Return the axes that can be up, and the one that is. A lone model is turned, and otherwise the camera."""
        if self._up_axis and self._up_axis.model.alive:
            return ("x", "y", "z", "-x", "-y", "-z"), self._up_axis.axis
        return ("y", "z"), "y" if self.rig.up[1] else "z"

    def turned_up_axis(self) -> str | None:
        """Return the model's up axis, if that is not the one it was loaded with."""
        up = self._up_axis
        return up.axis if up and up.model.alive and up.axis != up.loaded else None

    def set_up_axis(self, axis: str) -> None:
        up = self._up_axis
        if not (up and up.model.alive):
            direction = np.array((1, 0.7, 1.4) if axis == "y" else (1, -1.4, 0.7))
            self.look_through(Camera.look_at(direction, (0, 0, 0), up=(0, axis == "y", axis == "z")))
            self.frame_all()
            self.rig.advance(math.inf)
            return

        def turn(rotation: np.ndarray) -> None:
            up.turn(rotation)
            self.frame_all()

        self.history.apply("up axis", up, turn, up.model.rotation, up.rotation_for(axis))

    def select(self, selection: Selection | None, *, reveal: bool = False) -> None:
        """Set the selection. With `reveal`, the tree panel expands and scrolls to it."""
        self.selection, self.reveal_selection = selection, reveal and selection is not None

    def drop_removed_selection(self) -> None:
        if self.selection and not self.selection.alive:
            self.select(None)

    def frame_all(self) -> None:
        self.rig.bounds, left = self.scene.bounds(), self.scene.bounds(cut=True)
        self.rig.frame(left if left.any() else self.rig.bounds, self.size())

    def add_section(self, axis: int | None) -> None:
        """Cut away the camera's side of the selection or of what is left, across an axis or else across the view."""
        self.rig.bounds, normal = self.scene.bounds(), -self.rig.destination.forward
        if axis is not None:
            normal = np.where(np.arange(3) == axis, 1.0 if normal[axis] > -1e-6 else -1.0, 0.0)
        box = self.selection.bounds() if self.selection else self.scene.bounds(cut=True)
        self.sections.add((box if box.any() else self.rig.bounds).mean(axis=0), normal)
        self.select(None)
        self.reveal_tab = "Cut"

    def frame_selection(self) -> None:
        if self.selection:
            self.rig.frame(self.selection.bounds(), self.size())
        else:
            self.frame_all()

    def toggle_orthographic(self) -> None:
        self.rig.bounds = self.scene.bounds()
        self.rig.set_orthographic(not self.rig.destination.orthographic)

    def next_camera(self) -> None:
        cameras, now = self.scene.cameras, self.rig.camera
        index = (cameras.index(now) + 1) % len(cameras) if now in cameras else 0
        self.look_through(cameras[index])
        self.notices.post(f"Camera {index + 1} of {len(cameras)}: {cameras[index].name or 'unnamed'}")

    def toggle_isolation(self) -> None:
        if self.visibility.isolation_layer:
            self.change_visibility(VisibilityEdits.end_isolation)
        elif selection := self.selection:
            self.change_visibility(lambda visibility: visibility.isolate(selection))

    def toggle_freeze(self) -> None:
        """Freeze the culling at the current camera, or unfreeze it."""
        debug = self.renderer.debug
        debug.culling_camera = None if debug.culling_camera else self.rig.camera

    @property
    def running(self) -> bool:
        """Whether playback is on and the scene has something to animate."""
        return self.playing and self.scene.animated

    def toggle_playing(self) -> None:
        self.playing, self.autoplaying = not self.running, False
        if self.playing and not self.scene.animated and (node := self.animated_model()):
            node.play(max(0, int(np.max(node.clip, initial=0))) if node.clip is not None else 0)

    def animated_model(self) -> Node | None:
        """Return the model that the timeline acts on: the selected one, or else the first that has clips."""
        return self._model_with("clips")

    def model_with_variants(self) -> Node | None:
        """Return the model whose material variants are offered: the selected one, or else the first that has any."""
        return self._model_with("variants")

    def robot(self) -> Node | None:
        """Return the model whose joints are offered: the selected one, or else the first that has any."""
        return self._model_with("joints")

    def _model_with(self, attribute: str) -> Node | None:
        """Return the selected node or its nearest ancestor that has something, or else the first model that has."""
        node = self.selection.node if self.selection else None
        while node is not None and not getattr(node, attribute):
            node = node.parent
        if self._models[0] != self.scene.tree_revision:
            self._models = self.scene.tree_revision, {}
        if attribute not in (firsts := self._models[1]):
            models = self.scene.models[:_MODELS_SEARCHED]
            firsts[attribute] = next((model for model in models if getattr(model, attribute)), None)
        return firsts[attribute] if node is None else node

    def grid(self) -> tuple[float, float] | None:
        """The ground grid's height and spacing: under the scene, and a power of ten that suits the view."""
        if not self.show_grid or not self.rig.up[1]:
            return None
        return float(self.rig.bounds[0, 1]), 10.0 ** math.floor(math.log10(self.rig.orbit_distance / 4))

    def camera(self) -> Camera:
        """The camera to draw with."""
        return (
            self.rig.camera.replace(layers=self.visibility.isolation_layer)
            if self.visibility.isolation_layer
            else self.rig.camera
        )

    @property
    def title(self) -> str:
        return Path(self.playlist.shown).name if self.playlist.shown else ""

    def render_command(self) -> str:
        """Return the `frusta render` command for this view. For a scene made in Python, SCENE stands for the file."""
        arguments = render_arguments(
            self.playlist.shown or "SCENE",
            self.playlist.load_options | ({"up": up} if (up := self.turned_up_axis()) else {}),
            self.scene,
            self.initial_options,
            self.animated_model() or self.model_with_variants(),
            self.rig.destination,
            self.size(),
            self.renderer,
            self.image.samples if self.image.samples == self.image.most_samples else 1,
        )
        return shell_command(arguments)
