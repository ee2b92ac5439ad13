"""A survey of 20 million coloured points in no order, flown over, beside VTK; then the same with 100 million.

A frame is the draw and the read-back, without anti-aliasing. The larger cloud needs about 9 GB of memory.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from harness import Bench, CallError, chosen, peak_mb
from PIL import Image

SIZE, FOV_Y, NEAR, FAR = (1280, 720), 60.0, 0.1, 1000.0
WARM_UP = 2  # frames, the first included
BLOCK = 1_000_000
Draw = Callable[[tuple[float, ...], tuple[float, ...]], tuple[np.ndarray, dict[str, int]]]


def survey(count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and colours of hills with flat roofs over them."""
    rng = np.random.default_rng(seed)
    positions, colors = np.empty((count, 3), np.float32), np.empty((count, 3), np.uint8)
    for first in range(0, count, BLOCK):
        x, z = rng.uniform(-200, 200, (2, min(BLOCK, count - first))).astype(np.float32)
        y = 6 * np.sin(x / 23) * np.cos(z / 31) + 8 * ((x % 40 < 12) & (z % 40 < 12)) + rng.normal(0, 0.03, len(x))
        positions[first : first + BLOCK] = np.c_[x, y, z]
        colors[first : first + BLOCK] = np.clip(np.c_[120 + 9 * y, 150 + 40 * np.sin(x), 90 + 4 * y], 0, 255)
    return positions, colors


def in_frusta(positions: np.ndarray, colors: np.ndarray) -> Draw:
    import frusta as fr

    scene = fr.Scene(environment=None, background=(0.3, 0.5, 0.8, 1))
    scene.add(fr.Mesh(positions, colors=colors, topology="points"), fr.Material(unlit=True))
    renderer = fr.Renderer(SIZE, antialias="none")

    def draw(eye, target):
        frame = renderer.render(scene, fr.Camera.look_at(eye, target, fov_y=FOV_Y, near=NEAR, far=FAR))
        return frame.color, {"points": frame.stats.points, "gpu_bytes": frame.stats.gpu_bytes}

    return draw


def in_vtk(positions: np.ndarray, colors: np.ndarray) -> Draw:
    os.environ.update(VTK_DEFAULT_OPENGL_WINDOW="vtkEGLRenderWindow", EGL_PLATFORM="surfaceless")
    import vtk
    from vtk.util import numpy_support

    points, data, mapper, actor = vtk.vtkPoints(), vtk.vtkPolyData(), vtk.vtkPointGaussianMapper(), vtk.vtkActor()
    points.SetData(numpy_support.numpy_to_vtk(positions))
    data.SetPoints(points)
    data.GetPointData().SetScalars(numpy_support.numpy_to_vtk(colors))
    mapper.SetInputData(data)
    mapper.SetScaleFactor(0)  # plain points, VTK's fastest way
    mapper.EmissiveOff()
    actor.SetMapper(mapper)
    renderer, window, pixels = vtk.vtkRenderer(), vtk.vtkRenderWindow(), vtk.vtkUnsignedCharArray()
    renderer.AddActor(actor)
    renderer.SetBackground(0.58, 0.73, 0.9)
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(0)
    window.SetSize(*SIZE)
    window.AddRenderer(renderer)
    camera = renderer.GetActiveCamera()
    camera.SetViewAngle(FOV_Y)

    def draw(eye, target):
        camera.SetPosition(*eye)
        camera.SetFocalPoint(*target)
        camera.SetClippingRange(NEAR, FAR)
        window.Render()
        window.GetPixelData(0, 0, SIZE[0] - 1, SIZE[1] - 1, 1, pixels, 0)
        return numpy_support.vtk_to_numpy(pixels).reshape(SIZE[1], SIZE[0], 3)[::-1], {}

    return draw


RENDERERS = {"frusta": in_frusta, "vtk": in_vtk}


def measure(renderer: str, count: int, options: dict[str, Any]) -> dict[str, float]:
    arrays = survey(count, options["seed"])
    clocks = [(time.perf_counter(), time.process_time())]
    draw = RENDERERS[renderer](*arrays)
    for frame in range(WARM_UP + options["frames"]):
        image, counts = draw((0, 60, 150 - frame), (0, 0, 30 - frame))
        clocks.append((time.perf_counter(), time.process_time()))
    if options["images"]:
        Path(options["images"]).mkdir(parents=True, exist_ok=True)
        Image.fromarray(image[..., :3].copy()).save(Path(options["images"]) / f"cloud-{count}-{renderer}.png")
    wall_ms, cpu_ms = 1e3 * np.diff(clocks, axis=0).T
    times = {"frame_ms": np.median(wall_ms[WARM_UP:]), "cpu_ms": np.median(cpu_ms[WARM_UP:])}
    return {**times, "first_s": wall_ms[0] / 1e3, "first_cpu_s": cpu_ms[0] / 1e3, "peak_mb": peak_mb(), **counts}


def run(bench: Bench) -> None:
    options = {"seed": bench.seed, "frames": bench.frames, "images": bench.images}
    count = 400_000 if bench.quick else 20_000_000

    def measured(renderer: str, points: int) -> dict[str, float]:
        row = bench.call(measure, renderer, points, options, peers=renderer != "frusta")
        name = f"{points / 1e6:g} million: {renderer}"
        bench.record(f"{name} frame", row["frame_ms"], "ms")
        bench.record(f"{name} frame, CPU time", row["cpu_ms"], "ms")
        bench.record(f"{name} first image", row["first_s"], "s")
        bench.record(f"{name} first image, CPU time", row["first_cpu_s"], "s")
        bench.record(f"{name} peak memory", row["peak_mb"], "MiB")
        if renderer == "frusta":
            bench.record(f"{name} points drawn", row["points"])
            bench.record(f"{name} GPU memory, all told", row["gpu_bytes"] / points, "B/point", at_most=24)
        return row

    ours = measured("frusta", count)
    if "vtk" in chosen(bench.renderers, RENDERERS):
        try:
            theirs = measured("vtk", count)
        except CallError as error:
            bench.note(f"vtk did not run: {error}")
        else:
            bench.record("speed-up over vtk", theirs["frame_ms"] / ours["frame_ms"], "×", at_least=15)
            bench.record("first image against vtk's", ours["first_s"] / theirs["first_s"], "×", at_most=1)
    larger = measured("frusta", 5 * count)
    bench.record("five times the points: frame", larger["frame_ms"] / ours["frame_ms"], "×", at_most=2)
