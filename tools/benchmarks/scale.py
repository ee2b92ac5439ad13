"""Cost against size: a city of a million instances beside one of 100,000, and ten million instances."""

import statistics
import time
import tracemalloc

import numpy as np
import renderers
import workloads
from harness import Bench, peak_mb

import frusta as fr


def measure_city(blocks: int, seed: int, frames: int) -> dict[str, float]:
    work = workloads.city(seed, blocks)
    cameras = [
        fr.Camera.look_at(*ends, fov_y=workloads.FOV_Y, near=workloads.NEAR, far=workloads.FAR) for ends in work.cameras
    ]
    start = time.perf_counter()
    scene, _ = renderers.frusta_scene(work)
    with fr.Renderer(size=workloads.SIZE, antialias="none") as renderer:
        renderer.render(scene, cameras[0])
        first, times, python_ms = time.perf_counter() - start, [], []
        for camera in cameras[1 : frames + 2]:
            start = time.perf_counter()
            stats = renderer.render(scene, camera).stats
            times.append(time.perf_counter() - start)
            python_ms.append(stats.cpu_ms)
        gpu_bytes = renderer.gpu_bytes
    del scene, renderer

    # A second time, since tracing slows everything. It counts what the scene and the renderer keep in Python and
    # NumPy, not the driver's memory, where a software adapter puts the GPU's buffers.
    tracemalloc.start()
    scene, _ = renderers.frusta_scene(work)
    with fr.Renderer(size=workloads.SIZE, antialias="none") as renderer:
        renderer.render(scene, cameras[0])
        cpu_bytes = tracemalloc.get_traced_memory()[0]
    return {
        "instances": stats.instances,
        "first_s": first,
        "frame_ms": 1e3 * statistics.median(times[1:]),
        "python_ms": statistics.median(python_ms[1:]),
        "cpu_bytes": cpu_bytes,
        "gpu_bytes": gpu_bytes,
    }


def measure_field(side: int) -> dict[str, float]:
    """Draw a square of side² tiles, and check the ids in windows onto it against the grid's arithmetic."""
    start = time.perf_counter()
    rows, columns = np.divmod(np.arange(side * side), side)
    scene = fr.Scene(environment=None)
    tile = fr.Mesh([(-0.5, -0.5, 0), (0.5, -0.5, 0), (0.5, 0.5, 0), (-0.5, 0.5, 0)], [0, 1, 2, 0, 2, 3])
    tiles = scene.add_instances(tile, fr.Material(unlit=True), positions=np.c_[columns, -rows, np.zeros(side * side)])
    ids = tiles.ids.reshape(side, side)

    def window(row: int, column: int, width: int) -> fr.Camera:
        x, y = column + (width - 1) / 2, -row - (width - 1) / 2
        return fr.Camera.look_at((x, y, 10), (x, y, 0), ortho_height=width, near=1, far=20)

    with fr.Renderer(size=(64, 64), antialias="none") as renderer:
        renderer.render(scene, window(0, 0, 64), outputs=("instance",))
        first, wrong, times = time.perf_counter() - start, 0, []
        for row, column in ((0, 0), (side // 2, side // 3), (side - 64, 0), (0, side - 64), (side - 64, side - 64)):
            start = time.perf_counter()
            frame = renderer.render(scene, window(row, column, 64), outputs=("instance",))
            times.append(time.perf_counter() - start)
            wrong += np.count_nonzero(frame.instance != ids[row : row + 64, column : column + 64])
        # With a pixel a tile, every instance is drawn at once and none can go missing unseen.
        renderer.size = (side, side)
        start = time.perf_counter()
        frame = renderer.render(scene, window(0, 0, side), outputs=("instance",))
        whole = time.perf_counter() - start
        wrong += np.count_nonzero(frame.instance != ids)
    return {
        "first_s": first,
        "frame_ms": 1e3 * statistics.median(times),
        "whole_s": whole,
        "wrong": wrong,
        "peak_mb": peak_mb(),
    }


def run(bench: Bench) -> None:
    small, large = (
        bench.call(measure_city, blocks, bench.seed, bench.frames)
        for blocks in ((10, 32) if bench.quick else (100, 317))
    )
    for city in (small, large):
        name, judged = f"city of {city['instances']:,}", city is large
        bench.record(f"{name}: frame", city["frame_ms"], "ms")
        bench.record(f"{name}: Python time", city["python_ms"], "ms")
        bench.record(f"{name}: built and drawn in", city["first_s"], "s", at_most=10 if judged else None)
    bench.record(f"{name}: CPU memory an instance", large["cpu_bytes"] / large["instances"], "bytes", at_most=250)
    bench.record(f"{name}: GPU memory an instance", large["gpu_bytes"] / large["instances"], "bytes", at_most=150)
    bench.record("ten times the city: frame", large["frame_ms"] / small["frame_ms"], "×", at_most=1.5)
    bench.record("ten times the city: Python time", large["python_ms"] / small["python_ms"], "×", at_most=1.2)

    side = 200 if bench.quick else 3163
    field, name = bench.call(measure_field, side), f"{side * side:,} tiles"
    bench.record(f"{name}: built and drawn in", field["first_s"], "s")
    bench.record(f"{name}: frame with 4,096 in view", field["frame_ms"], "ms")
    bench.record(f"{name}: frame with all in view", field["whole_s"], "s")
    bench.record(f"{name}: peak memory", field["peak_mb"], "MiB")
    bench.record(f"{name}: pixels with a wrong id", field["wrong"], at_most=0)
