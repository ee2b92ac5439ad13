"""Dragging a section plane: the CPU time to cut a building of many parts, and one dense solid, for a ray."""

from itertools import count

import numpy as np
from harness import Bench, median_ms


def run(bench: Bench) -> None:
    import frusta as fr

    rng, parts, segments = np.random.default_rng(0), 500 if bench.quick else 10_000, 100 if bench.quick else 1000
    building, solid = fr.Scene(), fr.Scene()
    for _ in range(parts):
        building.add(fr.Mesh.box(rng.permutation([4, 3, 0.2])), position=rng.uniform(-20, 20, 3))
    solid.add(ball := fr.Mesh.sphere(segments=segments))
    for name, scene in ((f"{parts:,} meshes", building), (f"{ball.triangle_count:,} triangles", solid)):

        def move(scene=scene, steps=count()) -> None:  # noqa: B008
            scene.section_planes = fr.SectionPlane((0, 1e-3 * next(steps), 0))
            scene.raycast((0, 30, 0), (0, -1, 0))

        bench.record(f"{name}, first cut", median_ms(move, repeats=1, warm_up=0), "ms")
        bench.record(f"{name}, a move", median_ms(move), "ms")
