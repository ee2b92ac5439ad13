"""A GPU-driven rendering engine on wgpu."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from frusta.errors import DeviceError, FrustaError, FrustaWarning, LimitError, LoadError
    from frusta.formats.cameras import load_cameras
    from frusta.formats.limits import LoadLimits
    from frusta.formats.load import load
    from frusta.formats.video import save_video
    from frusta.hosts.canvas import CanvasHost
    from frusta.hosts.overlay import Overlay
    from frusta.hosts.pygame import PygameHost
    from frusta.hosts.qt import QtHost
    from frusta.offline.annotations.annotation import Annotation
    from frusta.offline.annotations.annotator import Annotator
    from frusta.offline.job import Job, JobResult
    from frusta.offline.shots import Shot
    from frusta.render.batch.result import Batch
    from frusta.render.debug import DebugView
    from frusta.render.readback.flow import Moment
    from frusta.render.readback.frame import Frame
    from frusta.render.readback.pending import PendingFrame
    from frusta.render.readback.pick import Hit, PendingPick
    from frusta.render.readback.stats import Stats
    from frusta.render.renderer import Renderer
    from frusta.render.shading.custom import ShaderError
    from frusta.scene.animation.clips import Channel, Clip
    from frusta.scene.animation.linkage import Joint
    from frusta.scene.assets.material import Material
    from frusta.scene.assets.mesh import Mesh
    from frusta.scene.assets.parts import InstanceArrays, Part, Skin
    from frusta.scene.assets.splats import Splats
    from frusta.scene.assets.texture import Texture
    from frusta.scene.assets.vertices import MorphTarget
    from frusta.scene.base.rotations import axis_angle, euler
    from frusta.scene.camera import Camera
    from frusta.scene.camera_paths import camera_path, sphere_views, turntable
    from frusta.scene.effects import Effect
    from frusta.scene.instances import Instances
    from frusta.scene.joints import Joints
    from frusta.scene.lidar import Lidar, LidarScan
    from frusta.scene.lights import DirectionalLight, PointLight, SpotLight
    from frusta.scene.model import Model
    from frusta.scene.node import Node
    from frusta.scene.playback import AnimationLayer
    from frusta.scene.scene import Scene
    from frusta.scene.section_planes import SectionPlane
    from frusta.scene.settings import Fog
    from frusta.scene.snapshot import Snapshot
    from frusta.scene.spatial.casts import RayHits
    from frusta.scene.text_labels import TextLabels
    from frusta.viewer.app import Viewer, view

__version__ = "0.2.0"

# Resolved on first use, so that a program pays only for the parts it touches.
_HOMES = {
    "AnimationLayer": "scene.playback",
    "Annotation": "offline.annotations.annotation",
    "Annotator": "offline.annotations.annotator",
    "Batch": "render.batch.result",
    "Camera": "scene.camera",
    "CanvasHost": "hosts.canvas",
    "Channel": "scene.animation.clips",
    "Clip": "scene.animation.clips",
    "DebugView": "render.debug",
    "DeviceError": "errors",
    "DirectionalLight": "scene.lights",
    "Effect": "scene.effects",
    "Fog": "scene.settings",
    "Frame": "render.readback.frame",
    "FrustaError": "errors",
    "FrustaWarning": "errors",
    "Hit": "render.readback.pick",
    "InstanceArrays": "scene.assets.parts",
    "Instances": "scene.instances",
    "Job": "offline.job",
    "JobResult": "offline.job",
    "Joint": "scene.animation.linkage",
    "Joints": "scene.joints",
    "Lidar": "scene.lidar",
    "LidarScan": "scene.lidar",
    "LimitError": "errors",
    "LoadError": "errors",
    "LoadLimits": "formats.limits",
    "Material": "scene.assets.material",
    "Mesh": "scene.assets.mesh",
    "Model": "scene.model",
    "Moment": "render.readback.flow",
    "MorphTarget": "scene.assets.vertices",
    "Node": "scene.node",
    "Overlay": "hosts.overlay",
    "Part": "scene.assets.parts",
    "PendingFrame": "render.readback.pending",
    "PendingPick": "render.readback.pick",
    "PointLight": "scene.lights",
    "PygameHost": "hosts.pygame",
    "QtHost": "hosts.qt",
    "RayHits": "scene.spatial.casts",
    "Renderer": "render.renderer",
    "Scene": "scene.scene",
    "ShaderError": "render.shading.custom",
    "Shot": "offline.shots",
    "Skin": "scene.assets.parts",
    "SectionPlane": "scene.section_planes",
    "Snapshot": "scene.snapshot",
    "Splats": "scene.assets.splats",
    "SpotLight": "scene.lights",
    "Stats": "render.readback.stats",
    "TextLabels": "scene.text_labels",
    "Texture": "scene.assets.texture",
    "Viewer": "viewer.app",
    "axis_angle": "scene.base.rotations",
    "camera_path": "scene.camera_paths",
    "euler": "scene.base.rotations",
    "load": "formats.load",
    "load_cameras": "formats.cameras",
    "save_video": "formats.video",
    "sphere_views": "scene.camera_paths",
    "turntable": "scene.camera_paths",
    "view": "viewer.app",
}

__all__ = [
    "AnimationLayer",
    "Annotation",
    "Annotator",
    "Batch",
    "Camera",
    "CanvasHost",
    "Channel",
    "Clip",
    "DebugView",
    "DeviceError",
    "DirectionalLight",
    "Effect",
    "Fog",
    "Frame",
    "FrustaError",
    "FrustaWarning",
    "Hit",
    "InstanceArrays",
    "Instances",
    "Job",
    "JobResult",
    "Joint",
    "Joints",
    "Lidar",
    "LidarScan",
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
    "RayHits",
    "Renderer",
    "Scene",
    "SectionPlane",
    "ShaderError",
    "Shot",
    "Skin",
    "Snapshot",
    "Splats",
    "SpotLight",
    "Stats",
    "TextLabels",
    "Texture",
    "Viewer",
    "axis_angle",
    "camera_path",
    "euler",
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
