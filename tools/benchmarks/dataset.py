"""A cluttered table from random cameras: images a second beside pyrender, and memory over a long job.

An image is 640×480 colour, depth and object ids, read back. Both renderers multisample the colour (pyrender has no
switch) and use one sun without shadows. pyrender gets its ids from a second pass, which is its only way.
"""

import os
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import Bench, CallError, resident_mb
from renderers import pose

SIZE = (640, 480)
FOV_Y, NEAR, FAR = 45.0, 0.05, 20.0
SUN = (-0.4, -1.0, -0.6)
OUTPUTS = ("color", "depth", "instance")
WARM_UP = 3


def clutter(seed: int) -> list[tuple[Any, np.ndarray, np.ndarray]]:
    """A table and 200 objects of eight shapes, each a trimesh with a colour and a matrix."""
    import trimesh
    from trimesh import creation

    rng = np.random.default_rng(seed)
    shapes = [
        creation.box((1.2, 1.6, 0.6)),
        creation.icosphere(3, 0.7),
        creation.cylinder(0.5, 1.6, sections=48),
        creation.cone(0.7, 1.5, sections=48),
        creation.torus(0.6, 0.25, 48, 24),
        creation.capsule(1.0, 0.4, count=(32, 32)),
        creation.annulus(0.4, 0.7, 1.0, sections=48),
        creation.icosphere(4, 0.8),
    ]
    items = [(creation.box((2.0, 0.05, 1.4)), np.array([0.5, 0.35, 0.2]), np.eye(4))]
    for index in range(200):
        matrix = trimesh.transformations.random_rotation_matrix(rng.random(3))
        matrix[:3, :3] *= rng.uniform(0.04, 0.08)
        matrix[:3, 3] = rng.uniform((-0.9, 0.07, -0.6), (0.9, 0.2, 0.6))
        items.append((shapes[index % len(shapes)], rng.uniform(0.05, 0.9, 3), matrix))
    return items


def viewpoint(seed: int, number: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng([seed, number])
    turn, rise, distance = rng.uniform((0, 0.35, 1.2), (2 * np.pi, 1.2, 2.2))
    target = rng.uniform(-0.2, 0.2, 3) * (1, 0, 1)
    return target + distance * np.array(
        [np.sin(turn) * np.cos(rise), np.sin(rise), np.cos(turn) * np.cos(rise)]
    ), target


def frusta_scene(seed: int) -> Any:
    import frusta as fr

    scene = fr.Scene(environment=None, background=(0, 0, 0, 1))
    scene.add_light(fr.DirectionalLight(direction=SUN, intensity=3.0, shadows=False))
    meshes: dict[int, Any] = {}
    for shape, color, matrix in clutter(seed):
        if id(shape) not in meshes:
            meshes[id(shape)] = fr.Mesh(shape.vertices, shape.faces, normals=shape.vertex_normals)
        scene.add(meshes[id(shape)], fr.Material(base_color=color, roughness=0.6), matrix=matrix)
    return scene


def frusta_camera(seed: int, number: int) -> Any:
    import frusta as fr

    return fr.Camera.look_at(*viewpoint(seed, number), fov_y=FOV_Y, near=NEAR, far=FAR)


def frusta_images(seed: int, count: int, antialias: str = "msaa") -> Any:
    import frusta as fr

    with fr.Renderer(size=SIZE, antialias=antialias) as renderer:
        cameras = (frusta_camera(seed, number) for number in range(count))
        for frame in renderer.render_many(frusta_scene(seed), cameras, OUTPUTS):
            yield frame.color, frame.depth, frame.instance


def pyrender_images(seed: int, count: int) -> Any:
    os.environ.update(PYOPENGL_PLATFORM="egl", EGL_PLATFORM="surfaceless")
    np.infty = np.inf  # noqa: NPY201 - removed in NumPy 2, still used by pyrender 0.1.45
    import pyrender as pr

    scene, codes = pr.Scene(bg_color=(0, 0, 0, 1)), {}
    scene.add(pr.DirectionalLight(intensity=3), pose=pose((0, 0, 0), SUN))
    for index, (shape, color, matrix) in enumerate(clutter(seed)):
        material = pr.MetallicRoughnessMaterial(baseColorFactor=(*color, 1), metallicFactor=0, roughnessFactor=0.6)
        codes[scene.add(pr.Mesh.from_trimesh(shape, material=material), pose=matrix)] = np.array([index + 1, 0, 0])
    camera = scene.add(pr.PerspectiveCamera(np.radians(FOV_Y), NEAR, FAR))
    renderer = pr.OffscreenRenderer(*SIZE)
    for number in range(count):
        scene.set_pose(camera, pose(*viewpoint(seed, number)))
        color, depth = renderer.render(scene)
        yield color, depth, renderer.render(scene, pr.RenderFlags.SEG, codes)[0][..., 0]


SOURCES = {
    "frusta": frusta_images,
    "frusta-fxaa": partial(frusta_images, antialias="fxaa"),
    "pyrender": pyrender_images,
}


def throughput(name: str, seed: int, count: int, images: str | None) -> dict[str, float]:
    source = SOURCES[name](seed, WARM_UP + count)
    for _ in range(WARM_UP):
        color, depth, ids = next(source)
    start = time.perf_counter()
    rate = sum(1 for _ in source) / (time.perf_counter() - start)
    if images:
        from PIL import Image

        Path(images).mkdir(parents=True, exist_ok=True)
        Image.fromarray(color[..., :3].copy()).save(Path(images) / f"dataset-{name}.png")
    return {"rate": rate, "depth": float(depth.mean()), "objects": len(np.unique(ids)) - 1}


def job_rate(seed: int, count: int) -> float:
    """Frames a second of a whole job, with its files and annotations. Opening the device counts."""
    import frusta as fr

    job = fr.Job(frusta_scene(seed), [frusta_camera(seed, n) for n in range(count)], size=SIZE, outputs=OUTPUTS)
    list(job.frames([0]))  # fills the driver's shader cache
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        job.run(folder, progress=False)
        return count / (time.perf_counter() - start)


def job_memory(seed: int, count: int) -> list[float]:
    """Resident memory at each tenth of a job that changes its scene. The frames are small, to spare time and disk."""
    import frusta as fr

    samples = []

    def shot(scene: Any, number: int) -> Any:
        if (number + 1) % (count // 10) == 0:
            samples.append(resident_mb())
        rng = np.random.default_rng([seed, number])
        for node in scene.roots[1:11]:
            node.position = rng.uniform((-0.9, 0.07, -0.6), (0.9, 0.2, 0.6))
            node.material.base_color = rng.random(3)
        eye, target = viewpoint(seed, number)
        return fr.Camera.look_at(eye, target, fov_y=FOV_Y / 4)

    with tempfile.TemporaryDirectory() as folder:
        fr.Job(frusta_scene(seed), shot, count, size=(96, 72), outputs=OUTPUTS).run(folder, progress=False)
    return samples


def run(bench: Bench) -> None:
    count, long_count = (5, 50) if bench.quick else (60, 10_000)
    rows = {}
    for name in SOURCES:
        try:
            row = rows[name] = bench.call(throughput, name, bench.seed, count, bench.images, peers=name == "pyrender")
        except CallError as error:
            if name != "pyrender":
                raise
            bench.note(f"{name} did not run: {error}")
            continue
        bench.record(f"table: {name}", row["rate"], "images/s")
        bench.note(f"in one image {name} has {row['objects']} distinct ids and a mean depth of {row['depth']:.3f}")
    if "pyrender" in rows:
        bench.record(
            "table: speed-up over pyrender", rows["frusta"]["rate"] / rows["pyrender"]["rate"], "×", at_least=3
        )
    bench.record("table: a job with its files and COCO", bench.call(job_rate, bench.seed, count), "images/s")
    samples = bench.call(job_memory, bench.seed, long_count)
    bench.record(f"memory after {long_count // 10:,} frames", samples[0], "MiB")
    bench.record(f"memory growth from there to {long_count:,} frames", samples[-1] - samples[0], "MiB", at_most=10)
