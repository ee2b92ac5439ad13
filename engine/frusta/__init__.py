"""A GPU-driven rendering engine on wgpu."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from frusta.errors import DeviceError, FrustaError, FrustaWarning, LimitError, LoadError
    from frusta.formats.cameras import load_cameras
    from frusta.formats.limits import LoadLimits
    from frusta.formats.load import load
    from frusta.formats.video import save_video
    from frusta.offline.job import Job, JobResult
    from frusta.render.debug import DebugView
    from frusta.render.flow import Moment
    from frusta.render.frame import Frame
    from frusta.render.look.custom import ShaderError
    from frusta.render.pending import PendingFrame
    from frusta.render.pick import Hit, PendingPick
    from frusta.render.renderer import Renderer
    from frusta.render.stats import Stats
    from frusta.scene.camera import Camera
    from frusta.scene.camera_paths import camera_path, sphere_views, turntable
    from frusta.scene.instances import Instances
    from frusta.scene.lights import DirectionalLight, PointLight, SpotLight
    from frusta.scene.material import Material
    from frusta.scene.mesh import Mesh
    from frusta.scene.model import Channel, Clip, InstanceArrays, Model, Part, Skin
    from frusta.scene.node import Node
    from frusta.scene.scene import Scene
    from frusta.scene.settings import Fog
    from frusta.scene.snapshot import Snapshot
    from frusta.scene.texture import Texture
    from frusta.scene.vertices import MorphTarget
    from frusta.viewer.app import Viewer, view
    from frusta.viewer.hosts.canvas import CanvasHost
    from frusta.viewer.hosts.pygame import PygameHost
    from frusta.viewer.hosts.qt import QtHost
    from frusta.viewer.overlay import Overlay

__version__ = "0.1.0"

# Resolved on first use, so that a program pays only for the parts it touches.
_HOMES = {
    "Camera": "scene.camera",
    "CanvasHost": "viewer.hosts.canvas",
    "Channel": "scene.model",
    "Clip": "scene.model",
    "DebugView": "render.debug",
    "DeviceError": "errors",
    "DirectionalLight": "scene.lights",
    "Fog": "scene.settings",
    "Frame": "render.frame",
    "FrustaError": "errors",
    "FrustaWarning": "errors",
    "Hit": "render.pick",
    "InstanceArrays": "scene.model",
    "Instances": "scene.instances",
    "Job": "offline.job",
    "JobResult": "offline.job",
    "LimitError": "errors",
    "LoadError": "errors",
    "LoadLimits": "formats.limits",
    "Material": "scene.material",
    "Mesh": "scene.mesh",
    "Model": "scene.model",
    "Moment": "render.flow",
    "MorphTarget": "scene.vertices",
    "Node": "scene.node",
    "Overlay": "viewer.overlay",
    "Part": "scene.model",
    "PendingFrame": "render.pending",
    "PendingPick": "render.pick",
    "PointLight": "scene.lights",
    "PygameHost": "viewer.hosts.pygame",
    "QtHost": "viewer.hosts.qt",
    "Renderer": "render.renderer",
    "Scene": "scene.scene",
    "ShaderError": "render.look.custom",
    "Skin": "scene.model",
    "Snapshot": "scene.snapshot",
    "SpotLight": "scene.lights",
    "Stats": "render.stats",
    "Texture": "scene.texture",
    "Viewer": "viewer.app",
    "camera_path": "scene.camera_paths",
    "load": "formats.load",
    "load_cameras": "formats.cameras",
    "save_video": "formats.video",
    "sphere_views": "scene.camera_paths",
    "turntable": "scene.camera_paths",
    "view": "viewer.app",
}

__all__ = [
    "Camera",
    "CanvasHost",
    "Channel",
    "Clip",
    "DebugView",
    "DeviceError",
    "DirectionalLight",
    "Fog",
    "Frame",
    "FrustaError",
    "FrustaWarning",
    "Hit",
    "InstanceArrays",
    "Instances",
    "Job",
    "JobResult",
    "LimitError",
    "LoadError",
    "LoadLimits",
    "Material",
    "Mesh",
    "Model",
    "Moment",
    "MorphTarget",
    "Node",
    "Overlay",
    "Part",
    "PendingFrame",
    "PendingPick",
    "PointLight",
    "PygameHost",
    "QtHost",
    "Renderer",
    "Scene",
    "ShaderError",
    "Skin",
    "Snapshot",
    "SpotLight",
    "Stats",
    "Texture",
    "Viewer",
    "camera_path",
    "load",
    "load_cameras",
    "save_video",
    "sphere_views",
    "turntable",
    "view",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'frusta' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"frusta.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
