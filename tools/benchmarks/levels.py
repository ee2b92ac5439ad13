"""Building the levels of detail of a scan of two million triangles, with an empty cache."""

import tempfile
import time
from pathlib import Path

from harness import Bench
from scan import write_scan

import frusta as fr


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder, fr.Renderer((64, 64), antialias="none") as renderer:
        for triangles in (20_000, 40_000 if bench.quick else 2_000_000):  # the first has the shaders compiled
            write_scan(path := Path(folder) / "scan.ply", triangles, bench.seed)
            scene = fr.Scene(environment=None)
            scene.add_model(fr.load(path))
            camera, start = fr.Camera.framing(scene), time.perf_counter()
            drawn = renderer.render(scene, camera).stats.triangles
            seconds = time.perf_counter() - start
    bench.record("the first frame, which waits for them", seconds, "s")
    bench.record("triangles that it drew", drawn, "")
