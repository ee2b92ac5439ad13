"""The jobs whose folders the release 26985d7 wrote into `tests/offline/released/`.

Nothing here may change, since a function's bytecode is part of its fingerprint. To add a job, run this file with that
commit's package first on PYTHONPATH, once with each Python in `by_python.json`: it writes only what is missing.
Every number is exact in binary, so that no machine's sines or matrix products show in a digest.
"""

import base64
import contextlib
import functools
import io
import json
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import frusta as fr
from frusta.cli.main import main

FOLDERS = Path(__file__).parent.parent / "offline" / "released"
CORNERS = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], np.float32)
FACES = [(0, 1, 2), (0, 2, 3)]
GLOW = "fn surface(b: Surface, at: SurfaceInput, p: Params) -> Surface { var s = b; s.emissive = p.glow; return s; }"


def moved(x, y, z):
    return np.array([(1, 0, 0, x), (0, 1, 0, y), (0, 0, 1, z), (0, 0, 0, 1)], float)


def cameras():
    return [
        fr.Camera(moved(0, 0, 8), name="front"),
        fr.Camera(moved(1, 0, 8), ortho_height=6, near=1, far=16, focus=8, layers=3, name="plan", fit=True),
        fr.Camera(moved(0, 1, 8), size=(8, 6), calibration=(3, 3, 3.5, 2.5, 0), name="calibrated"),
    ]


def texture():
    return fr.Texture(np.arange(64, dtype=np.uint8).reshape(4, 4, 4) * 4, wrap=("clamp", "mirror"), name="ramp")


def materials():
    edited, image = fr.Material(), texture()
    edited.clearcoat = 0.0  # the release told a default that was assigned from one that was not
    return [
        fr.Material(),
        edited,
        fr.Material((1.0, 1.0, 1.0, 1.0), 0.0, 0.5, ior=1.5, name=""),
        fr.Material((0.5, 0.25, 1.0), 1, 0.25, base_color_texture=image, emissive_texture=image.variant(scale=(2, 2))),
        fr.Material(surface=GLOW, params={"glow": (0.5, 0.25, 0), "unused": 1}, double_sided=True, name="glow"),
    ]


def meshes():
    every = {"uvs1": CORNERS[:, :2], "tangents": [(1, 0, 0, 1)] * 4, "colors": CORNERS / 4 + 0.5, "name": "card"}
    return [
        fr.Mesh.box(),
        fr.Mesh(CORNERS, FACES, [(0, 0, 1)] * 4, CORNERS[:, :2], **every),
        fr.Mesh(CORNERS, FACES, "flat", levels=[(fr.Mesh(CORNERS[:3]), 0.5)]),
        fr.Mesh(CORNERS.astype(float) + 1024, topology="line-strip"),
        fr.Mesh(CORNERS, topology="points"),
    ]


def lights():
    return [
        fr.DirectionalLight((0, 0, -1), 2, name="sun"),
        fr.PointLight((0, 1, 2), 4, 8, (1, 0.5, 0.25)),
        fr.SpotLight((0, 0, 4), (0, 0, -1), inner_angle=8, outer_angle=32),
    ]


def rigid_model():
    part = fr.Part(fr.Mesh.box(), fr.Material(), {"red": fr.Material((1, 0, 0))})
    return fr.Model(
        ["shelf", "jars"],
        [-1, 0],
        positions=[(0, 1, 0), (1, 0, 0)],
        parts=[(part, fr.Part(fr.Mesh.plane(), fr.Material())), (part,)],
        instancing={1: fr.InstanceArrays(CORNERS, [(0, 0, 0, 1)] * 4, np.full((4, 3), 0.5))},
        lights=[(0, fr.PointLight())],
        cameras=[(0, fr.Camera(moved(0, 0, 4), name="own"))],
        variants=["red"],
        name="rigid",
    )


def animated_model():
    skinning = {"joints": [(0, 1, 0, 0)] * 4, "weights": [(0.5, 0.5, 0, 0)] * 4}
    mesh = fr.Mesh(CORNERS, FACES, morphs=[fr.MorphTarget(CORNERS / 2, name="grow")], **skinning)
    walk = [fr.Channel(2, "position", [0, 1], [(0, 0, 0), (1, 0, 0)]), fr.Channel(0, "weights", [0, 2], [[0], [1]])]
    grow = [fr.Channel(1, "scale", [0, 1], [(1, 1, 1), (2, 2, 2)], "step")]
    return fr.Model(
        ["skin", "hip", "knee"],
        [-1, 0, 1],
        parts=[(fr.Part(mesh, fr.Material()),), (), ()],
        skins={0: fr.Skin([1, 2], [moved(0, 0, 0), moved(0, -1, 0)])},
        morph_weights={0: [0.25]},
        clips=[fr.Clip("walk", walk), fr.Clip("grow", grow)],
    )


def plain_scene():
    scene = fr.Scene()
    scene.add(fr.Mesh.box(2), name="box")
    return scene


def still_scene():
    settings = {"environment_intensity": 0.5, "environment_rotation": 90, "backdrop": True, "tone_mapping": "aces"}
    scene = fr.Scene(np.full((2, 4, 3), 0.5), (0, 0, 0.5), exposure=2, fog=fr.Fog(density=0.125), **settings)
    gone = scene.add(fr.Mesh.plane(), fr.Material(metallic=1))
    group = scene.add(position=(0, 0.5, 0), rotation=(0, 1, 0, 0), scale=(1, 2, 1), name="group")
    for index, (mesh, material) in enumerate(zip(meshes(), materials(), strict=True)):
        scene.add(mesh, material, (index - 2, 0, 0), parent=group, label=index, color=(1, 0.5, 1), layers=index)
    scene.add(fr.Mesh.box(), name="box", visible=False, casts_shadow=False)
    copies = scene.add_instances(fr.Mesh.box(0.5), None, CORNERS * 2, None, [1, 2, 1, 2], (0.5, 1, 1), [1, 2, 3, 4])
    copies.remove([1])
    gone.remove()
    for light, parent in zip(lights(), (None, group, None), strict=True):
        scene.add_light(light, parent)
    scene.debug.line((0, 0, 0), (1, 0, 0))
    scene.camera = cameras()[0]
    return scene


def model_scene():
    scene, rigid, animated = fr.Scene("sky"), rigid_model(), animated_model()
    scene.add(fr.Mesh.box(), name="box")
    scene.add_model(rigid, (-2, 0, 0), label=7).variant = "red"
    rigid.lights = []
    scene.add_instances(rigid, positions=[(0, -2, 0), (2, -2, 0)])
    scene.add_model(animated, name="posed").pose("walk", 0.5)
    removed = scene.add_model(animated)
    walker = scene.add_model(animated, (2, 0, 0), name="walker")
    walker.play("walk", speed=0.5)
    scene.add_instances(animated, positions=[(0, 2, 0), (2, 2, 0)], name="crowd").play("walk", time=[0, 0.5])
    removed.remove()
    scene.advance(0.25)
    walker.play("grow", fade=1)
    return scene


def captured_values():
    """One of everything that a job's function may refer to, by name."""
    scene = model_scene()
    return {
        "cameras": cameras(),
        "texture": texture(),
        "image": texture().image,
        "materials": materials(),
        "params": materials()[-1].params,
        "meshes": meshes(),
        "vertices": fr.Mesh.box().vertices(),
        "lights": lights(),
        "fog": fr.Fog(),
        "rigid model": rigid_model(),
        "animated model": animated_model(),
        "empty scene": fr.Scene(),
        "plain scene": plain_scene(),
        "still scene": still_scene(),
        "model scene": scene,
        "nodes": [scene.find("walker"), scene.find("crowd")],
        "node list": scene.search("walk"),
        "methods": [scene.find("walker").pose, fr.Camera.look_at, fr.Material, fr.turntable, fr],
        "limits": fr.LoadLimits(nodes=100),
    }


def capturing_shot():
    values = captured_values()

    def shot(scene, number):
        scene.add(values["meshes"][number], values["materials"][3], (number, 0, 2))
        return values["cameras"][number]

    return shot


def drift(scene, dt):
    scene.find("box").position += (dt, 0, 0)


@dataclass
class Dolly:
    distance: float

    def __call__(self, step, scene, number):
        scene.advance(step * number)
        return fr.Camera(moved(0, 0, self.distance + number))


def drifting_scene():
    scene = plain_scene()
    scene.on_advance.append(drift)
    return scene


DATA = {"outputs": ("color", "depth", "instance"), "formats": {"depth": "png"}, "previews": True, "antialias": "none"}
# By name: the scene's maker, the maker of the cameras or the function, and the other arguments of `Job`.
JOBS = {
    "still": (still_scene, cameras, {}),
    "models": (model_scene, lambda: cameras()[:2], {**DATA, "quality": 80, "lod_error": 0.5}),
    "closure": (plain_scene, capturing_shot, {"frames": 2}),
    "callable": (drifting_scene, lambda: functools.partial(Dolly(6), 0.5), {"frames": 2}),
    "key": (plain_scene, capturing_shot, {"frames": 2, "key": "v1"}),
}
HASH_BYTECODE = ("closure", "callable")


def job(name, scene=None, shots=None, **changes):
    make_scene, make_shots, options = JOBS[name]
    return fr.Job(scene or make_scene(), shots or make_shots(), **{"size": (8, 6), **options, **changes})


def model_files():
    numbers = np.array([*CORNERS[:3].ravel(), 0, 1, 0, 0, 0, 1, 0, 0], "<f4").tobytes()
    views = [(0, 36, "VEC3", 3), (36, 8, "SCALAR", 2), (44, 24, "VEC3", 2)]
    gltf = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0, 1]}],
        "nodes": [{"mesh": 0, "name": "sail"}, {"camera": 0, "translation": [0, 0, 4]}],
        "cameras": [{"type": "orthographic", "orthographic": {"xmag": 2, "ymag": 2, "znear": 1, "zfar": 8}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "material": 0}, {"attributes": {"POSITION": 0}}]}],
        "materials": [{"pbrMetallicRoughness": {"roughnessFactor": 0.5}, "extensions": {"KHR_materials_sheen": {}}}],
        "animations": [
            {
                "channels": [{"sampler": 0, "target": {"node": 0, "path": "translation"}}],
                "samplers": [{"input": 1, "output": 2}],
            }
        ],
        "accessors": [
            {"bufferView": index, "componentType": 5126, "type": kind, "count": count}
            for index, (_, _, kind, count) in enumerate(views)
        ],
        "bufferViews": [{"buffer": 0, "byteOffset": start, "byteLength": length} for start, length, _, _ in views],
        "buffers": [{"byteLength": len(numbers), "uri": f"data:;base64,{base64.b64encode(numbers).decode()}"}],
    }
    columns = [f"float {axis}" for axis in "xyz"] + [f"uchar {color}" for color in ("red", "green", "blue")]
    ply = "ply\nformat ascii 1.0\nelement vertex 4\n" + "".join(f"property {column}\n" for column in columns)
    rows = "end_header\n0 0 0 255 0 0\n1 0 0 0 255 0\n1 1 0 0 0 255\n0 1 0 0 0 0\n"
    frames = [{"file_path": f"r_{z}", "transform_matrix": moved(0, 0, z).tolist()} for z in (4, 8)]
    return {
        "sail.gltf": json.dumps(gltf),
        "quad.ply": f"{ply}element face 1\nproperty list uchar int vertex_indices\n{rows}4 0 1 2 3\n",
        "points.ply": ply + rows,
        "quad.obj": "mtllib quad.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nusemtl red\nf 1 2 3 4\n",
        "quad.mtl": "newmtl red\nKd 1 0 0\n",
        "transforms.json": json.dumps({"fl_x": 3, "fl_y": 3, "cx": 4, "cy": 3, "w": 8, "h": 6, "frames": frames}),
    }


COMMANDS = {
    "gltf_clip": "sail.gltf --camera 0 --clip 0 --frames 2 --fps 2",
    "obj": "quad.obj --cameras transforms.json --exposure 2",
    "ply": "quad.ply --cameras transforms.json",
    "ply_points": "points.ply --cameras transforms.json",
    "thumbnails": ".",
}


def run_command(name, folder, *flags):
    """Run `frusta render` among fresh model files, and return its exit status."""
    with tempfile.TemporaryDirectory() as models, contextlib.chdir(models):
        for file, text in model_files().items():
            Path(file).write_bytes(text.encode())
            os.utime(file, (1e9, 1e9))  # a thumbnail is kept while its model's size and time are the same
        with contextlib.redirect_stdout(io.StringIO()):
            return main(["render", *COMMANDS[name].split(), "-o", f"{folder}/", "--size", "8x6", *flags])


def _write_missing():
    from frusta.offline.fingerprint import fingerprint

    for name in (*JOBS, *COMMANDS):
        if not (folder := FOLDERS / name).exists():
            job(name).run(folder) if name in JOBS else run_command(name, folder)
    digests = {name: {part: job(name)._settings()[part] for part in ("scene", "shots")} for name in HASH_BYTECODE}
    found = {
        "by_python.json": {sys.implementation.cache_tag: digests},
        "digests.json": {name: fingerprint(value) for name, value in captured_values().items()},
    }
    for file, entries in found.items():
        stored = json.loads(path.read_text("utf-8")) if (path := FOLDERS / file).exists() else {}
        assert all(entries[name] == stored[name] for name in entries.keys() & stored.keys())
        path.write_text(json.dumps(stored | entries, indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    _write_missing()
