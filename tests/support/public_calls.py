"""Every public function, constructor, method and setter, each with arguments that it accepts."""

import dataclasses
import inspect
from pathlib import Path

import numpy as np
import wgpu

import frusta as fr
from support import mesh_files
from support.api import GENERATOR

SIZE = (16, 12)
TRIANGLE = np.eye(3)
# The names that need a window, and those of which callers only ever receive instances.
WINDOWED = {"CanvasHost", "PygameHost", "QtHost", "Viewer", "view"}
RECEIVED = {"Frame", "Hit", "Instances", "JobResult", "Node", "PendingFrame", "PendingPick", "Snapshot", "Stats"}
RECEIVED |= {"AnimationLayer", "Annotation", "Batch", "Joints", "LidarScan", "RayHits", "TextLabels"}
# Any value of these would be tried as an address, or would start that many processes.
NOT_VARIED = {"scheduler", "workers"}
# The engine's own members, which the reference leaves out, take what they are given on trust.
NOT_CALLED = {"close", *(name for names in GENERATOR["INTERNAL"].values() for name in names)}
# What some calls take as **keywords.
MORE_OPTIONS = {
    "Camera.replace": ("lens", "distortion", "size"),
    "SectionPlane.replace": inspect.signature(fr.SectionPlane).parameters,
    "TextLabels.update": list(inspect.signature(fr.Scene.add_text).parameters)[1:],
}


class World:
    """A small scene with one of everything, which a call may spoil."""

    def __init__(self, renderer, frame=None):
        self.Renderer, self.Frame, self.DebugView = renderer, frame, renderer.debug
        self.Texture = fr.Texture(np.full((2, 2, 3), 200, np.uint8))
        self.Material = fr.Material(base_color_texture=self.Texture)
        self.Mesh = fr.Mesh(TRIANGLE, uvs=TRIANGLE[:, :2])
        self.Channel = fr.Channel(0, "position", [0, 1], TRIANGLE[:2])
        self.MorphTarget = fr.MorphTarget(TRIANGLE)
        part = fr.Part(fr.Mesh(TRIANGLE, morphs=[self.MorphTarget]), self.Material, {"wet": fr.Material()})
        clips, joints = [fr.Clip("go", [self.Channel])], [fr.Joint("hinge", "revolute", 0)]
        self.Model = fr.Model(["body"], [-1], parts=[(part,)], clips=clips, variants=["wet"], joints=joints)
        self.Splats = fr.Splats(TRIANGLE, scales=0.1)
        self.Lidar = fr.Lidar(TRIANGLE)
        self.SectionPlane = fr.SectionPlane()
        self.Camera = fr.Camera.look_at((2, 3, 5), (0, 0, 0))

        self.Scene = scene = fr.Scene()
        self.Node = scene.add(self.Mesh, self.Material)
        self.Instances = scene.add_instances(self.Mesh, self.Material, positions=TRIANGLE)
        self.PlacedModel = scene.add_model(self.Model)
        self.AnimationLayer = self.PlacedModel.animation_layer("body")
        self.Joints = self.PlacedModel.joints
        self.ModelInstances = scene.add_instances(self.Model, positions=-TRIANGLE)
        self.DirectionalLight, self.PointLight, self.SpotLight = fr.DirectionalLight(), fr.PointLight(), fr.SpotLight()
        for light in (self.DirectionalLight, self.PointLight, self.SpotLight):
            scene.add_light(light)
        self.DebugLines = scene.debug
        self.TextLabels = scene.add_text("a", parent=self.Node)

    @property
    def Job(self):
        return fr.Job(self.Scene, [self.Camera], size=SIZE, antialias="none")

    @property
    def Annotator(self):
        return fr.Annotator(poses=True, keypoints={0: {"origin": (0, 0, 0)}})

    @property
    def Annotation(self):
        frame = self.Renderer.render(self.Scene, self.Camera, self.Annotator.outputs)
        return self.Annotator.annotate(self.Scene, frame)[0]

    @property
    def Batch(self):
        return self.Renderer.render_batch(self.Scene, [self.Camera] * 2, ["depth"])

    @property
    def Effect(self):
        return fr.Effect(SOUND["Effect.source"], {"near": 1.0})

    @property
    def Overlay(self):
        return fr.Overlay(self.Renderer)

    def target(self, usage="RENDER_ATTACHMENT|TEXTURE_BINDING", format="rgba8unorm", **more):
        return self.Renderer.device.create_texture(size=(*SIZE, 1), format=format, usage=usage, **more)

    def buffer(self, usage="STORAGE|COPY_SRC", size=256):
        return self.Renderer.device.create_buffer(size=size, usage=usage)


def written(name, content):
    Path(name).write_bytes(content)
    return name


def trimesh_box():
    import trimesh

    return trimesh.creation.box()


def unused_folder():
    return f"job-{len(list(Path().glob('job-*')))}"


# A sound value for each parameter that has no default: by "call.parameter", "method.parameter" or the parameter alone.
# fmt: off
SOUND = {
    "Splats.scales": 0.1,
    "scene": lambda w: w.Scene, "subject": lambda w: w.Scene, "camera": lambda w: w.Camera, "mesh": lambda w: w.Mesh,
    "material": lambda w: w.Material, "model": lambda w: w.Model, "renderer": lambda w: w.Renderer,
    "cameras": lambda w: [w.Camera], "shots": lambda w: [w.Camera], "channels": lambda w: [w.Channel],
    "keys": lambda w: [w.Camera, w.Camera.transformed(np.diag([-1, 1, -1, 1]))],
    "light": lambda w: fr.PointLight(), "remove_light.light": lambda w: w.PointLight,
    "snapshot": lambda w: w.Scene.snapshot(), "id": lambda w: w.Node.id, "rows_of.ids": lambda w: w.Instances.ids[:0],
    "target": lambda w: w.target(), "texture": lambda w: w.target(), "buffer": lambda w: w.buffer(),
    "frame": lambda w: w.Frame, "device": lambda w: w.Renderer.device, "folder": lambda w: unused_folder(),
    "load.source": lambda w: written("a.obj", mesh_files.obj()), "from_trimesh.source": lambda w: trimesh_box(),
    "load_cameras.path": lambda w: written("transforms.json", TRANSFORMS), "save_video.frames": lambda w: [w.Frame],
    "save_video.path": "a.gif", "save_trace.path": "a.json", "path": "a.png", "Channel.path": "position",
    "source": np.zeros((2, 2, 4), np.uint8), "positions": TRIANGLE, "points": TRIANGLE, "pixels": TRIANGLE,
    "starts": TRIANGLE, "ends": -TRIANGLE, "start": (0, 0, 0), "end": (1, 1, 1), "low": (0, 0, 0), "high": (1, 1, 1),
    "Effect.source": "fn effect(pixel: vec2i, params: Params) -> vec4f { return color_at(pixel); }",
    "Fog.start": 0, "SectionPlane.point": (0, 0, 0), "eye": (1, 2, 3), "look_at.target": (0, 0, 0),
    "world_from_view": np.eye(4), "transformed.matrix": np.eye(4),
    "world_to_camera": np.eye(4), "K": [(20, 0, 8), (0, 20, 6), (0, 0, 1)],
    "size": SIZE, "box.size": 1, "plane.size": 1,
    "clip_from_view.near": 0.1, "clip_from_view.far": 10, "x": 3, "y": 4, "dt": 0.1, "name": "body", "count": 2,
    "turntable.frames": 2, "camera_path.frames": 3, "node": 0, "times": [0, 1], "values": TRIANGLE[:2],
    "names": ["a"], "parents": [-1], "Skin.joints": [0], "inverse_bind": np.eye(4)[None],
    "axis": (0, 1, 0), "degrees": 30, "origins": (0, 0, 0), "directions": (1, 1, 1), "radius": 0.5,
    "with_clips.source": lambda w: fr.Model(["body"], [-1], clips=[fr.Clip("run", [w.Channel])]),
    "pose": np.eye(4), "elevations": [0], "__getitem__.key": 0, "output": "depth",
    "Joints.update.positions": {"hinge": 1}, "key": "hinge", "Joints.__setitem__.name": "hinge", "position": 1,
    "Joints.__getitem__.name": "hinge",
    "Joint.type": "revolute", "antialias": "none", "Model.positions": None, "add_text.text": "a", "add_text.size": 14,
}
# fmt: on
TRANSFORMS = b"""{"camera_angle_x": 1, "w": 16, "h": 12, "frames": [{"file_path": "a",
"transform_matrix": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 4], [0, 0, 0, 1]]}]}"""


def _settable(subject):
    """The attributes that are meant to be assigned."""
    kind = type(subject)
    names = {name for name, value in inspect.getmembers_static(kind) if isinstance(value, property) and value.fset}
    names |= set(getattr(kind, "_CHECKS", ()))
    if isinstance(subject, fr.Scene):
        names |= {*inspect.signature(fr.Scene).parameters, "camera"}
    if kind.__name__ == "DebugView":
        names |= {field.name for field in dataclasses.fields(subject)}
    return sorted(names)


def _is_public(name):
    return name[0] != "_" or name in ("__getitem__", "__setitem__")


def classes_with_calls():
    """The exported classes that have a method with parameters, or a setter."""
    kinds = {name: getattr(fr, name) for name in fr.__all__ if name not in WINDOWED}
    return {
        name
        for name, kind in kinds.items()
        for member, value in (inspect.getmembers_static(kind) if inspect.isclass(kind) else ())
        if _is_public(member) and member not in NOT_CALLED
        if getattr(value, "fset", None) or (inspect.isfunction(value) and len(inspect.signature(value).parameters) > 1)
    }


def call_names(world, subject):
    """The subject's methods, and as "name=" its setters."""
    value = getattr(world, subject)
    methods = [name for name, _ in inspect.getmembers(type(value), inspect.isroutine) if _is_public(name)]
    methods = [name for name in methods if inspect.ismethod(getattr(value, name)) and name not in NOT_CALLED]
    return [f"{subject}.{name}" for name in (*methods, *(f"{name}=" for name in _settable(value)))]


def function_names():
    """The functions and constructors."""
    values = {name: getattr(fr, name) for name in fr.__all__ if name not in WINDOWED | RECEIVED}
    return [n for n, v in values.items() if callable(v) and not (inspect.isclass(v) and issubclass(v, BaseException))]


def prepare_call(world, name):
    """The function, sound keyword arguments for it, and the names of all its parameters."""
    subject, _, member = name.partition(".")
    if member.endswith("="):
        return lambda value: setattr(getattr(world, subject), member[:-1], value), {}, ["value"]
    function = getattr(getattr(world, subject), member) if member else getattr(fr, name)
    sound, varied = {}, []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_POSITIONAL:
            continue
        if parameter.kind is parameter.VAR_KEYWORD:
            varied += ["name", "layers", "roughness", "near", "wrap", "no_such_option"]
            varied += MORE_OPTIONS.get(name, ())
            continue
        varied += [] if parameter.name in NOT_VARIED else [parameter.name]
        keys = [f"{name}.{parameter.name}", f"{member}.{parameter.name}", parameter.name]
        keys = [key for key in keys if key in SOUND]
        wanted = parameter.name in ("size", "device", "antialias", "positions", "mesh", "frames")
        if parameter.default is parameter.empty or (keys and wanted):
            value = SOUND[keys[0] if keys else parameter.name]
            sound[parameter.name] = value(world) if inspect.isfunction(value) else value
    return function, sound, list(dict.fromkeys(varied))


def _removed(handle):
    handle.remove()
    return handle


def _destroyed(resource):
    resource.destroy()
    return resource


# fmt: off
ODD_VALUES = {repr(value): value for value in (
    None, True, 0, -1, 2, 0.5, 2**31, 2**32, 2**63, -(2**63), 10**30, 1e-40, 1e-320, 3e38, -3e38, 1e308,
    np.nan, np.inf, -np.inf, 1j, "", "x", "#12", "a\0b", "\ud800",
    "missing/a.png", b"x", (), {}, {1: 2}, {"a": None}, {0},
    [None], ["x"], [-1], [2**40], [0.5], [0, 0], [True, False, True], [[1, 2], [3]], (1, 1), (2**31, 2**31), (0, 1e-40),
    (np.nan, 1), (0, 0, 0), (0, 0, 0, 0), (np.nan, 0, 0),
    (1e308, 1e308, -1e308), (3e38, 3e38, 3e38), (1e-40, 1e-40, 1e-40),
    (-1, -1, 2**31, 2**31), (1e200, 0, 0, 1e200), ("1", "2", "3"), slice(None, None, 0), Ellipsis, int,
)} | {
    "10**400": 10**400, "object()": object(), "zeros((0, 3))": np.zeros((0, 3)), "zeros((3, 3))": np.zeros((3, 3)),
    "zeros((4, 4))": np.zeros((4, 4)), "zeros((2, 2, 2, 2))": np.zeros((2, 2, 2, 2)), "array(1)": np.array(1),
    "full((3, 3), nan)": np.full((3, 3), np.nan), "eye(3) * 1e300": TRIANGLE * 1e300, "eye(3) * 3e38": TRIANGLE * 3e38,
    "eye(3) * 1e-40": TRIANGLE * 1e-40, "diag(3e38, 3e38, 3e38, 1)": np.diag([3e38, 3e38, 3e38, 1]),
    "diag(0, 0, 0, 1)": np.diag([0, 0, 0, 1]), "eye(3, dtype=object)": np.eye(3, dtype=object),
    "eye(3, dtype='>f2')": np.eye(3, dtype=">f2"), "full(3, 2**64 - 1)": np.full(3, 2**64 - 1, np.uint64),
}
ODD_OBJECTS = {
    "its own node": lambda w: w.Node, "instances": lambda w: w.Instances, "a mesh": lambda w: w.Mesh,
    "a model": lambda w: w.Model, "a camera": lambda w: w.Camera, "an empty scene": lambda w: fr.Scene(),
    "another scene's node": lambda w: fr.Scene().add(), "a removed node": lambda w: _removed(w.Scene.add()),
    "another scene's snapshot": lambda w: fr.Scene().snapshot(), "an iterator": lambda w: iter([1, 2, 3]),
    "a depth texture": lambda w: w.target(format="depth32float"),
    "a texture only to copy": lambda w: w.target("COPY_DST"),
    "a multisampled texture": lambda w: w.target(sample_count=4),
    "a destroyed texture": lambda w: _destroyed(w.target()),
    "a small buffer": lambda w: w.buffer(size=4), "an index buffer": lambda w: w.buffer(wgpu.BufferUsage.INDEX),
    "a destroyed buffer": lambda w: _destroyed(w.buffer()),
}
# fmt: on
ODD_NAMES = [*ODD_VALUES, *ODD_OBJECTS]


def odd_value(world, name):
    return ODD_VALUES[name] if name in ODD_VALUES else ODD_OBJECTS[name](world)
