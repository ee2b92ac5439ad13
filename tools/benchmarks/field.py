"""Work as users bring it, beside Panda3D: a town with shadows, a forest, a crowd, rocks and many small views.

A frame is the scene update, the draw and the read-back. Pass --images and look: both must show the same scene.
"""

import time
from importlib import import_module
from pathlib import Path
from typing import Any

import field_jobs
import numpy as np
from harness import Bench, CallError, chosen, peak_mb
from PIL import Image

WARM_UP = 2  # frames, the first included
RENDERERS = ("frusta", "panda3d")
# Times faster than Panda3D. The walk is judged by its slowest frames instead, and many_views against views.
TARGETS = {"town": 2, "forest": 4, "crowd": 6, "rocks": 3, "jumps": 1, "views": 1.5}


def measure(name: str, renderer: str, options: dict[str, Any]) -> dict[str, float]:
    job = field_jobs.ALL[name](options["seed"], Path(options["kit"]))
    if options["quick"]:
        job = job.reduced()
    clocks = [(time.perf_counter(), time.process_time())]
    draw = import_module(f"field_{renderer}").build(job)
    for frame in range(WARM_UP + options["frames"]):
        image = draw(frame)
        clocks.append((time.perf_counter(), time.process_time()))
    if options["images"]:
        Path(options["images"]).mkdir(parents=True, exist_ok=True)
        Image.fromarray(image[..., :3].copy()).save(Path(options["images"]) / f"{name}-{renderer}.png")
    wall_ms, cpu_ms = 1e3 * np.diff(clocks, axis=0).T
    return {
        "frame_ms": np.median(wall_ms[WARM_UP:]),
        "slow_ms": np.percentile(wall_ms[WARM_UP:], 95),
        "cpu_ms": np.median(cpu_ms[WARM_UP:]),
        "first_s": wall_ms[0] / 1e3,
        "peak_mb": peak_mb(),
    }


def run(bench: Bench) -> None:
    kit = Path(bench.kit or field_jobs.KIT)
    options = {"seed": bench.seed, "kit": str(kit), "quick": bench.quick, "images": bench.images}
    own_ms = {}
    for name in chosen(bench.workloads, field_jobs.ALL):
        if reason := field_jobs.missing_samples(name, kit):
            bench.note(f"{name}: skipped, as {reason}")
            continue
        frames = field_jobs.WALK_FRAMES if name == "walk" and not bench.quick else bench.frames
        frame_ms = {}
        for renderer in chosen(bench.renderers, RENDERERS) if name in TARGETS else ["frusta"]:
            try:
                row = bench.call(measure, name, renderer, options | {"frames": frames}, peers=renderer != "frusta")
            except CallError as error:
                if renderer == "frusta":
                    raise
                bench.note(f"{name}: {renderer} did not run: {error}")
                continue
            frame_ms[renderer] = row["frame_ms"]
            bench.record(f"{name}: {renderer} frame", row["frame_ms"], "ms")
            bench.record(f"{name}: {renderer} frame, CPU time", row["cpu_ms"], "ms")
            bench.record(f"{name}: {renderer} first image", row["first_s"], "s")
            bench.record(f"{name}: {renderer} peak memory", row["peak_mb"], "MiB")
        own_ms[name] = frame_ms.get("frusta")
        if name == "many_views" and own_ms.get("views"):
            bench.record("many_views: 1,024 cameras against 128", own_ms[name] / own_ms["views"], "×", at_most=10)
        elif name == "walk":
            bench.record("walk: 95th percentile against the median", row["slow_ms"] / row["frame_ms"], "×", at_most=2)
        elif len(frame_ms) == len(RENDERERS):
            speed_up = frame_ms["panda3d"] / frame_ms["frusta"]
            bench.record(f"{name}: speed-up over panda3d", speed_up, "×", at_least=TARGETS[name])
