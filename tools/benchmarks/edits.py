"""Python time of a living scene: moving, spawning and animating, in the scene alone and with a renderer."""

import gc
import statistics
import tracemalloc
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from harness import Bench, median_ms, thread_time

import frusta as fr

JOINTS = 24
Edit = Callable[[], object]


def field(count: int, rng: np.random.Generator) -> np.ndarray:
    """Positions on a plain, about one for every four square metres."""
    return rng.uniform(-1, 1, (count, 3)) * (count**0.5, 1, count**0.5)


def character(rng: np.random.Generator) -> fr.Model:
    """A skinned figure of four limbs, with two clips that turn every joint and move the hips."""
    parents = np.array([-1, *(0 if joint % 6 == 0 else joint - 1 for joint in range(1, JOINTS)), -1])
    body = fr.Mesh.sphere(0.5, 12)
    joints = rng.integers(JOINTS, size=(len(body.positions), 4))
    mesh = fr.Mesh(body.positions, body.indices, body.normals, joints=joints, weights=rng.random(joints.shape))
    times = np.linspace(0, 1, 31)

    def clip(name: str) -> fr.Clip:
        turns = rng.normal((0, 0, 0, 1), 0.05, (JOINTS, len(times), 4))
        channels = [fr.Channel(joint, "rotation", times, keys) for joint, keys in enumerate(turns)]
        return fr.Clip(name, [*channels, fr.Channel(0, "position", times, rng.normal(0, 0.05, (len(times), 3)))])

    return fr.Model(
        [f"joint {joint}" for joint in range(JOINTS)] + ["body"],
        parents,
        positions=rng.normal(0, 0.03, (JOINTS + 1, 3)),
        parts=[()] * JOINTS + [(fr.Part(mesh, fr.Material()),)],
        skins={JOINTS: fr.Skin(np.arange(JOINTS), np.tile(np.eye(4), (JOINTS, 1, 1)))},
        clips=[clip("walk"), clip("run")],
    )


def some_of_many(scale: int, rng: np.random.Generator) -> tuple[fr.Scene, Edit]:
    scene, positions = fr.Scene(), field(1_000_000 // scale, rng)
    rocks = scene.add_instances(fr.Mesh.box(), positions=positions)
    rows = (rng.choice(len(positions), 1000, replace=False) for _ in range(8))
    steps = deque((index, positions[index] + rng.normal(0, 0.05, (1000, 3))) for index in rows)

    def edit() -> None:
        steps.rotate()
        rocks.update(index=steps[0][0], positions=steps[0][1])

    return scene, edit


def one_array(scale: int, rng: np.random.Generator) -> tuple[fr.Scene, Edit]:
    scene, positions = fr.Scene(), field(100_000 // scale, rng)
    rocks = scene.add_instances(fr.Mesh.box(), positions=positions)
    steps = deque(positions + rng.normal(0, 0.05, positions.shape) for _ in range(4))

    def edit() -> None:
        steps.rotate()
        rocks.update(positions=steps[0])

    return scene, edit


def separate_nodes(scale: int, rng: np.random.Generator) -> tuple[fr.Scene, Edit]:
    scene, cube, positions = fr.Scene(), fr.Mesh.box(), field(1000, rng)
    nodes = [scene.add(cube, position=position) for position in positions]
    steps = deque(list(map(tuple, (positions + rng.normal(0, 0.05, positions.shape)).tolist())) for _ in range(4))

    def edit() -> None:
        steps.rotate()
        for node, position in zip(nodes, steps[0], strict=True):
            node.position = position

    return scene, edit


def crowd(scale: int, rng: np.random.Generator) -> tuple[fr.Scene, Edit]:
    scene, model = fr.Scene(), character(rng)
    for number, position in enumerate(field(1000 // scale, rng)):
        scene.add_model(model, position=position).play(number % 2, time=rng.random(), speed=rng.uniform(0.8, 1.2))
    return scene, partial(scene.advance, 1 / 60)


def spawning(scale: int, rng: np.random.Generator) -> tuple[fr.Scene, Edit]:
    scene, meshes, paint = fr.Scene(), (fr.Mesh.box(), fr.Mesh.sphere(0.5, 8)), fr.Material()
    alive: deque[fr.Node] = deque()

    def edit() -> None:
        for number, position in enumerate(rng.uniform(-30, 30, (100, 3)).tolist()):
            alive.append(scene.add(meshes[number % 2], paint, position=position))
        while len(alive) > 1000:
            alive.popleft().remove()

    for _ in range(12):
        edit()
    return scene, edit


# The most Python time that each may add to a still frame, in ms.
CASES = {
    "1,000 of 1M instances moved": (some_of_many, 1),
    "100,000 moved by one array": (one_array, 5),
    "1,000 nodes moved by attribute": (separate_nodes, 3),
    "1,000 characters animated": (crowd, None),
    "100 nodes spawned and 100 removed": (spawning, None),
}


class Stage:
    """Draws into a small texture as a game would, and times the Python side with the GPU idle."""

    def __init__(self, scene: fr.Scene) -> None:
        import wgpu

        self.scene, self.renderer = scene, fr.Renderer(size=(64, 64), antialias="none")
        self.camera = fr.Camera.look_at((0, 6, 12), (0, 0, 0), far=40)
        self.device = self.renderer.device
        usage = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.COPY_SRC
        self.target = self.device.create_texture(size=(64, 64, 1), format="rgba8unorm", usage=usage)

    def frame(self, edit: Edit) -> float:
        # The calling thread's own time: a software adapter draws on others, and the wait for it is left out.
        start = thread_time()
        edit()
        self.renderer.draw(self.scene, self.camera, self.target)
        elapsed = thread_time() - start
        self.device.queue.read_texture({"texture": self.target}, {"bytes_per_row": 256}, (1, 1, 1))
        return 1e3 * elapsed

    def median_ms(self, edit: Edit, frames: int) -> float:
        return statistics.median([self.frame(edit) for _ in range(frames + 5)][5:])

    def stats_after(self, edit: Edit) -> "fr.Stats":
        edit()
        return self.renderer.render(self.scene, self.camera).stats


def measure_scene(bench: Bench) -> None:
    rng, scale = np.random.default_rng(bench.seed), 20 if bench.quick else 1
    for name, (build, _) in CASES.items():
        scene, edit = build(scale, rng)
        bench.record(f"scene alone: {name}", alone := median_ms(edit, 31), "ms")
        both = median_ms(lambda edit=edit, scene=scene: (edit(), scene.loose_bounds()), 31, 3)
        bench.record("  and keeping its bounds for shadows", max(both - alone, 0), "ms")

    count, cube = 1_000_000 // scale, fr.Mesh.box()
    positions = field(count, rng)
    tracemalloc.start()
    scene = fr.Scene()
    scene.add_instances(cube, positions=positions).append((0, 0, 0))  # one more, so that it has room to spare
    bench.record("memory an instance", tracemalloc.get_traced_memory()[0] / count, "bytes", at_most=130)
    tracemalloc.stop()
    add = median_ms(lambda: fr.Scene().add_instances(cube, positions=positions), 3)
    bench.record(f"adding {count:,} instances", add, "ms")
    bench.record("  and their exact bounds", median_ms(scene.bounds, 1, 0), "ms")

    count //= 10
    parts = [(fr.Part(cube, fr.Material()),)] * count
    model = fr.Model([""] * count, (np.arange(count) - 1) // 8, positions[:count], parts=parts)
    bench.record(f"placing a model of {count:,} nodes", median_ms(lambda: fr.Scene().add_model(model), 1, 0), "ms")


def measure_frames(bench: Bench) -> None:
    rng, scale = np.random.default_rng(bench.seed), 20 if bench.quick else 1
    for name, (build, limit) in CASES.items():
        scene, edit = build(scale, rng)
        stage = Stage(scene)
        with stage.renderer:
            stage.stats_after(edit)
            moving, still = stage.median_ms(edit, 5 * bench.frames), stage.median_ms(lambda: None, 5 * bench.frames)
            bench.record(f"{name}: Python time a frame", moving, "ms", at_most=5 if build is crowd else None)
            bench.record("  more than a still frame", moving - still, "ms", at_most=limit)
            uploaded = stage.stats_after(edit).uploaded_bytes / 1000
            bench.record("  uploaded", uploaded, "KB", at_most=200 if build is some_of_many else None)


def measure_churn(bench: Bench) -> None:
    scene, edit = spawning(1, np.random.default_rng(bench.seed))
    stage, frames = Stage(scene), 50 if bench.quick else 10_000

    def held() -> tuple[int, int]:
        gc.collect()
        return tracemalloc.get_traced_memory()[0], stage.renderer.gpu_bytes

    with stage.renderer:
        tracemalloc.start()
        for _ in range(frames // 20):  # long enough for the change logs to fill
            stage.stats_after(edit)
        before = held()
        bundles = sum(stage.stats_after(edit).bundles_recorded for _ in range(frames))
        after = held()
        tracemalloc.stop()
    bench.record(f"{frames:,} frames of spawning: bundles recorded", bundles, at_most=0)
    bench.record("  growth of Python's memory", (after[0] - before[0]) / 2**20, "MiB", at_most=2)
    bench.record("  growth of the GPU's memory", (after[1] - before[1]) / 2**20, "MiB", at_most=0)


def run(bench: Bench) -> None:
    measure_scene(bench)
    measure_frames(bench)
    measure_churn(bench)
