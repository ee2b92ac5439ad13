"""Ray casts: one and many, among a million instances, on a large mesh and in a game, still and after edits."""

import statistics
from collections.abc import Callable
from itertools import cycle

import numpy as np
from edits import character, field
from harness import Bench, thread_time

import frusta as fr

RAYS = 10_000
Rays = tuple[np.ndarray, np.ndarray]


def timed_ms(action: Callable[[], object], repeats: int, before: Callable[[], object] = lambda: None) -> float:
    """The median time of `action`, leaving out that of `before`."""
    times = []
    for _ in range(repeats):
        before()
        start = thread_time()
        action()
        times.append(thread_time() - start)
    return 1e3 * statistics.median(times)


def one_by_one(scene: fr.Scene, rays: Rays, **options: object) -> Callable[[], object]:
    each = cycle(zip(*rays, strict=True))
    return lambda: scene.raycast(*next(each), **options)


def measure_instances(bench: Bench, name: str, positions: np.ndarray, kinds: dict[str, Rays]) -> None:
    rng, scene, count = np.random.default_rng(bench.seed), fr.Scene(), len(positions)
    rocks = scene.add_instances(fr.Mesh.box(), positions=positions, rotations=rng.normal(size=(count, 4)))
    bench.record(f"{name}: the first ray", timed_ms(lambda: scene.raycast((0, 0, 0), (1, 1, 1)), 1), "ms")
    for kind, rays in kinds.items():
        bench.record(f"  {name}, one ray {kind}", timed_ms(one_by_one(scene, rays), 101), "ms", at_most=1)
        many = timed_ms(lambda rays=rays: scene.raycast(*rays), 3)
        bench.record(f"  {name}, {RAYS:,} rays {kind}", many, "ms", at_most=200)

    def nudge() -> None:
        rows = rng.choice(count, 10, replace=False)
        rocks.update(index=rows, positions=positions[rows] + rng.normal(0, 0.1, (10, 3)))

    edits = {
        "10 are nudged": nudge,
        "10 jump": lambda: rocks.update(index=rng.choice(count, 10), positions=positions[rng.choice(count, 10)]),
        "one is added": lambda: rocks.append(positions[rng.integers(count)]),
        "the group moves": lambda: setattr(rocks, "position", rng.normal(0, 0.1, 3)),
    }
    for kind, edit in edits.items():
        bench.record(f"  {name}, one ray after {kind}", timed_ms(one_by_one(scene, rays), 101, edit), "ms", at_most=1)


def measure_mesh(bench: Bench, rng: np.random.Generator) -> None:
    sheet, scene = fr.Mesh.plane(1000, 100 if bench.quick else 708), fr.Scene()
    x, _, z = sheet.positions.T
    scene.add(fr.Mesh(np.column_stack([x, 20 * np.sin(x / 30) * np.cos(z / 40), z]), sheet.indices))
    rays = rng.uniform((-400, 25, -400), (400, 50, 400), (RAYS, 3)), rng.normal((0, -0.5, 0), (1, 0.2, 1), (RAYS, 3))
    name = f"{sheet.triangle_count:,} triangles"
    bench.record(f"{name}: the first ray", timed_ms(lambda: scene.raycast((0, 50, 0), (0, -1, 0)), 1), "ms")
    bench.record("  one ray at the mesh", timed_ms(one_by_one(scene, rays), 101), "ms", at_most=1)
    bench.record(f"  {RAYS:,} rays at the mesh", timed_ms(lambda: scene.raycast(*rays), 3), "ms", at_most=200)


def measure_game(bench: Bench, rng: np.random.Generator) -> None:
    scene, meshes = fr.Scene(), (fr.Mesh.box(), fr.Mesh.sphere())
    scene.add(fr.Mesh.plane(200, 64))
    props = [scene.add(meshes[number % 2], position=at) for number, at in enumerate(field(5000, rng))]
    model = character(rng)
    for position in field(100 if bench.quick else 1000, rng):
        scene.add_model(model, position=position, layers=2).play(time=rng.random())
    rays = rng.uniform((-30, 1, -30), (30, 2, 30), (101, 3)), rng.normal((0, -0.3, 0), (1, 0.1, 1), (101, 3))

    def move() -> None:
        for prop in props[:5]:
            prop.position += rng.normal(0, 0.1, 3)

    def animate() -> None:
        scene.advance(1 / 60)

    bench.record("a game: one ray", timed_ms(one_by_one(scene, rays), 101), "ms")
    bench.record("  after 5 nodes move", timed_ms(one_by_one(scene, rays), 101, move), "ms", at_most=1)
    bench.record("  after a crowd is animated", timed_ms(one_by_one(scene, rays), 21, animate), "ms")
    bench.record("  the same, on another layer", timed_ms(one_by_one(scene, rays, layers=1), 21, animate), "ms")
    bench.record("  a sphere cast", timed_ms(lambda: scene.spherecast((0, 3, 0), (1, -1, 0), 0.4, 10), 101), "ms")
    bench.record("  a box overlap", timed_ms(lambda: scene.overlap_box((-1, 0, -1), (1, 2, 1)), 101), "ms")


def run(bench: Bench) -> None:
    rng, count = np.random.default_rng(bench.seed), 20_000 if bench.quick else 1_000_000
    anywhere = rng.normal(size=(RAYS, 3))
    kinds = {
        "from above": (field(RAYS, rng) * (count / RAYS) ** 0.5 * (1, 0, 1) + (0, 20, 0), anywhere - (0, 4, 0)),
        "along it": (field(RAYS, rng), anywhere * (1, 0.01, 1)),
    }
    measure_instances(bench, "a plain", field(count, rng), kinds)
    for name, spacing in (("a dense cloud", 2), ("a thin cloud", 10)):
        half = spacing * count ** (1 / 3) / 2
        kinds = {"inside": (rng.uniform(-half, half, (RAYS, 3)), anywhere)}
        measure_instances(bench, name, rng.uniform(-half, half, (count, 3)), kinds)
    measure_mesh(bench, rng)
    measure_game(bench, rng)
