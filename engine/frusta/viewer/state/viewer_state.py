"""The viewer's state and the operations on it, which the panels, the keys and the mouse all use."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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
from frusta.viewer.state.frame_history import FrameHistory, adapter_name
from frusta.viewer.state.notices import Notices
from frusta.viewer.state.playlist import LoadTask, Playlist
from frusta.viewer.state.render_command import render_arguments, scene_options, shell_command
from frusta.viewer.state.scene_image import SceneImage
from frusta.viewer.state.section_edits import SectionEdits
from frusta.viewer.state.selection import Selection
from frusta.viewer.state.tree_listing import TreeListing
from frusta.viewer.state.visibility import VisibilityEdits

_MODELS_SEARCHED = 200


class Rect(NamedTuple):
    """A rectangle of the window, in logical pixels from its top left."""

    x: float
    y: float
    width: float
    height: float


class ViewerState:
    """One window's scene, camera, selection and settings."""

    def __init__(self, renderer: Renderer, load_options: dict[str, Any]) -> None:
        self.renderer = renderer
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
        self.user_toggled: set[str] = set()  # Names of switches that opening a file must not reset.
        self.gizmo: str | None = "move"
        self.fly_speed = self.time_scale = 1.0
        self.dragging = False  # A widget or the transform gizmo is being dragged.
        self.autoplaying = False  # Playback was started by opening the file, and not by the user.
        self.pending_screenshot: Literal["image", "window"] | None = None
        self._needs_framing = False
        self._set_scene(Scene())

    def _set_scene(self, scene: Scene) -> None:
        """Set the scene, and reset all that belongs to one scene."""
        self.scene = scene
        self.visibility, self.tree = VisibilityEdits(scene), TreeListing(scene)
        self.sections = SectionEdits(scene)
        self.reveal_sections = False
        self.selection: Selection | None = None
        self.reveal_selection = False
        self.initial_options = scene_options(scene) | {"section-planes": scene.section_planes}
        self._own_occlusion: tuple[bool, bool] | None = None
        self._models: tuple[int, Node | None, Node | None] = -1, None, None

    def show(self, scene: Scene, *, keep_view: bool = False) -> None:
        """Upload and show another scene. If the device cannot hold it, this raises and changes nothing."""
        own = scene.ambient_occlusion, scene.environment_shadows
        scene.ambient_occlusion = scene.environment_shadows = True  # so that the upload compiles the right pipelines
        try:
            self.image.upload(scene)
        finally:
            scene.ambient_occlusion, scene.environment_shadows = own
        self.visibility.show_all()
        self._restore_occlusion()
        edited = self.scene.section_planes != self.initial_options["section-planes"]
        planes = self.scene.section_planes if keep_view and edited else scene.section_planes
        self._set_scene(scene)
        scene.section_planes = planes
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
        self._restore_occlusion()
        self.visibility.show_all()
        self.renderer.debug.selection, self.renderer.debug.grid = (), None
        self.playlist.clear()
        self.image.texture = None

    def _restore_occlusion(self) -> None:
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
                self.scene.environment = os.path.abspath(names[0])
                self.notices.post(f"The environment is now {Path(names[0]).name}")
            elif names:
                self.playlist.open(names)

    def finish_load(self, load: LoadTask) -> None:
        """Show a loaded scene. If the load failed, keep the current scene and show the error."""
        if load.scene is None:
            self.notices.post(load.error or f"{load.name} could not be read", "error")
            return
        with self.reporting_errors(f"{load.name}: "):
            self.show(load.scene, keep_view=load.is_reload)
            self.playlist.shown = load.spec
            self.notices.clear()
            is_model = os.path.isfile(load.spec) and not load.spec.lower().endswith(".py")
            if is_model and (node := self.animated_model()):
                node.play(0)
            if load.is_reload:
                self.notices.post(f"Reloaded {load.name}")
            else:
                self.playing = self.autoplaying = True
                # A model file gets the grid; a script or built-in scene, which has its own ground, gets the timings.
                for switch, on in (("show_grid", is_model), ("show_timings", not is_model)):
                    if switch not in self.user_toggled:
                        setattr(self, switch, on)
            if load.warnings:
                more = f"\n…and {len(load.warnings) - 3} more" if len(load.warnings) > 3 else ""
                shown = (text.removeprefix(f"{load.spec}: ") for text in load.warnings[:3])
                self.notices.post("\n".join(shown) + more, "warning")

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
        self.reveal_sections = True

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
            self.visibility.end_isolation()
        elif self.selection:
            self.visibility.isolate(self.selection)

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
        return self._model_with("clips") or self._first_models()[0]

    def model_with_variants(self) -> Node | None:
        """Return the model whose material variants are offered: the selected one, or else the first that has any."""
        return self._model_with("variants") or self._first_models()[1]

    def _model_with(self, attribute: str) -> Node | None:
        """Return the selected node or its nearest ancestor that has "clips" or "variants"."""
        node = self.selection.node if self.selection else None
        while node is not None and not getattr(node, attribute):
            node = node.parent
        return node

    def _first_models(self) -> tuple[Node | None, Node | None]:
        """Return the first model with clips and the first with variants, cached until the tree changes."""
        if self._models[0] != self.scene.tree_revision:
            models = self.scene.models[:_MODELS_SEARCHED]
            animated = next((node for node in models if node.clips), None)
            self._models = self.scene.tree_revision, animated, next((node for node in models if node.variants), None)
        return self._models[1:]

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
            self.playlist.load_options,
            self.scene,
            self.initial_options,
            self.animated_model() or self.model_with_variants(),
            self.rig.destination,
            self.size(),
            self.renderer,
            self.image.samples if self.image.samples == self.image.most_samples else 1,
        )
        return shell_command(arguments)
