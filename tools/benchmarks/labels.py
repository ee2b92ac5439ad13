"""Ten thousand text labels: making them, Python's time for a frame beside that for ten, and changing one."""

import itertools

import numpy as np
from harness import Bench, thread_time
from rays import timed_ms

import frusta as fr


def run(bench: Bench) -> None:
    rng, camera = np.random.default_rng(bench.seed), fr.Camera.look_at((0, 60, 120), (0, 0, 0))
    cpu_ms = {}
    with fr.Renderer((320, 180) if bench.quick else (1280, 720)) as renderer:
        for count in (10, 10_000):
            scene, name = fr.Scene(), f"{count:,} labels"
            scene.add(fr.Mesh.plane(200))
            texts, positions = (
                [f"unit {n}" for n in range(count)],
                rng.uniform((-100, 1, -100), (100, 9, 100), (count, 3)),
            )
            renderer.render(scene, camera)
            start = thread_time()
            labels = scene.add_text(texts, positions)
            renderer.render(scene, camera)
            bench.record(f"{name}: adding them and the first frame", 1e3 * (thread_time() - start), "ms")

            frames = [renderer.render(scene, camera).stats for _ in range(15)]
            cpu_ms[count] = float(np.median([stats.cpu_ms for stats in frames]))
            bench.record(f"  {name}, Python's time for a frame", cpu_ms[count], "ms")
            bench.record(f"  {name}, their passes", float(np.median([s.gpu_ms.get("text", 0) for s in frames])), "ms")

            scores, edited = itertools.count(), []

            def change(labels: fr.TextLabels = labels, scores: itertools.count = scores) -> None:
                labels.update(3, text=f"score {next(scores)}")

            for _ in range(15):
                change()
                edited.append(renderer.render(scene, camera).stats.cpu_ms)
            bench.record(f"  {name}, setting one's text", timed_ms(change, 15), "ms", at_most=0.5)
            bench.record(f"  {name}, Python's time for the frame after", float(np.median(edited)), "ms")
    bench.record("Python's time for a frame, 10,000 labels over 10", cpu_ms[10_000] / cpu_ms[10], "x", at_most=1.5)
