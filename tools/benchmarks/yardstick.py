"""Six scenes beside pygfx, pyrender, VTK and Panda3D: frame time and time to the first image.

A frame is the scene update, the draw and the read-back. The first image includes importing the library and
building its scene, with empty shader and detail caches. Pass --images and look: all must show the same scene.
"""

import statistics
import time
from pathlib import Path
from typing import Any

import renderers
import workloads
from harness import Bench, CallError, chosen, peak_mb

WARM_UP = 2
# Times faster than the fastest peer. On `single` the peer is VTK, since Panda3D draws without PBR.
TARGETS = {"city": 15, "cuts": 10, "belt": 15, "swarm": 1.1, "parts": 1, "single": 1}


def chosen_workloads(bench: Bench) -> list[str]:
    return chosen(bench.workloads or (["single"] if bench.quick else None), workloads.ALL)


def measure(
    workload: str, renderer: str, seed: int, frames: int, images: str | None, settings: dict[str, Any]
) -> dict[str, float]:
    work = workloads.ALL[workload](seed)
    for batch in work.batches:
        _ = batch.mesh.vertex_normals  # part of the scene, so that trimesh's time is no renderer's
    start = time.perf_counter()
    draw = renderers.ALL[renderer](work, **settings)
    draw(0)
    first, times = time.perf_counter() - start, []
    for frame in range(1, WARM_UP + frames):
        start = time.perf_counter()
        image = draw(frame)
        times.append(time.perf_counter() - start)
    if images:
        from PIL import Image

        Path(images).mkdir(parents=True, exist_ok=True)
        Image.fromarray(image[..., :3].copy()).save(Path(images) / f"{workload}-{renderer}.png")
    return {
        "frame_ms": 1e3 * statistics.median(times[WARM_UP - 1 :]),
        "first_s": first,
        "peak_mb": peak_mb(),
        "lit": float((image[..., :3].max(-1) > 0).mean()),
    }


def run(bench: Bench) -> None:
    for workload in chosen_workloads(bench):
        rows = {}
        for renderer in chosen(bench.renderers, renderers.ALL):
            arguments = (workload, renderer, bench.seed, bench.frames, bench.images, {})
            try:
                row = rows[renderer] = bench.call(measure, *arguments, peers=renderer != "frusta")
            except CallError as error:
                if renderer == "frusta":
                    raise
                bench.note(f"{workload}: {renderer} did not run: {error}")
                continue
            bench.record(f"{workload}: {renderer} frame", row["frame_ms"], "ms")
            bench.record(f"{workload}: {renderer} first image", row["first_s"], "s")
            bench.record(f"{workload}: {renderer} peak memory", row["peak_mb"], "MiB")
            bench.record(f"{workload}: {renderer} pixels lit", 100 * row["lit"], "%")
        if (ours := rows.pop("frusta", None)) and rows:
            _compare(bench, workload, ours, rows)


def _compare(bench: Bench, workload: str, ours: dict[str, float], peers: dict[str, dict[str, float]]) -> None:
    fastest = min(peers, key=lambda name: peers[name]["frame_ms"])
    judged = "vtk" if workload == "single" else fastest
    for name in dict.fromkeys((fastest, judged)):
        if name in peers:
            ratio, target = peers[name]["frame_ms"] / ours["frame_ms"], TARGETS[workload] if name == judged else None
            bench.record(f"{workload}: speed-up over {name}", ratio, "×", at_least=target)
    if "vtk" in peers:
        bench.record(
            f"{workload}: first image against vtk's", ours["first_s"] / peers["vtk"]["first_s"], "×", at_most=1
        )
