"""A scan of 4.3 million triangles from file to picture with empty caches, beside F3D.

Each renderer has its own defaults. The time runs from importing the library to the written PNG.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Bench, CallError, chosen, peak_mb

SIZE = (1280, 720)


def write_scan(path: Path, triangles: int, seed: int) -> None:
    """Write a closed, bumpy ring as a scanner's binary PLY: positions and faces, and no normals."""
    rng, side = np.random.default_rng(seed), round((triangles / 2) ** 0.5)
    u, v = np.indices((side, side), np.float32).reshape(2, -1) * np.float32(2 * np.pi / side)
    thickness = rng.normal(0.45, 1e-4, side * side)
    for octave in range(7):
        for turns_u, turns_v in rng.integers(-3 << octave, 3 << octave, (3, 2)).tolist():
            thickness += 0.04 * 0.5**octave * np.sin(turns_u * u + turns_v * v + rng.uniform(0, 7))
    radius = 1 + thickness * np.cos(v)
    positions = np.column_stack([radius * np.cos(u), radius * np.sin(u), thickness * np.sin(v)]).astype("<f4")
    a = np.arange(side * side).reshape(side, side)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    faces = np.zeros(2 * side * side, [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(positions)}\n"
        "property float x\nproperty float y\nproperty float z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    path.write_bytes(header.encode() + positions.tobytes() + faces.tobytes())


def frusta(model: str, picture: str) -> None:
    from frusta.cli.main import main

    if main(["render", model, "-o", picture, "--size", f"{SIZE[0]}x{SIZE[1]}"]):
        raise SystemExit(1)


def f3d(model: str, picture: str) -> None:
    os.environ.update(EGL_PLATFORM="surfaceless")
    import f3d

    f3d.Engine.autoload_plugins()
    engine = f3d.Engine.create(True)
    engine.window.size = SIZE
    engine.scene.add(model)
    engine.window.render_to_image().save(picture)


RENDERERS = {"frusta": frusta, "f3d": f3d}


def measure(renderer: str, model: str, picture: str) -> tuple[float, float, float]:
    """Return wall seconds, CPU seconds and peak MiB."""
    wall, cpu = time.perf_counter(), time.process_time()
    RENDERERS[renderer](model, picture)
    return time.perf_counter() - wall, time.process_time() - cpu, peak_mb()


def run(bench: Bench) -> None:
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        model, pictures = Path(folder) / "scan.ply", Path(bench.images or folder)
        pictures.mkdir(parents=True, exist_ok=True)
        write_scan(model, 20_000 if bench.quick else 4_300_000, bench.seed)
        for name in chosen(bench.renderers, RENDERERS):
            arguments = name, str(model), str(pictures / f"scan-{name}.png")
            try:
                seconds[name], cpu_s, memory = bench.call(measure, *arguments, peers=name != "frusta")
            except CallError as error:
                if name == "frusta":
                    raise
                bench.note(f"{name} did not run: {error}")
                continue
            bench.record(f"{name}: file to picture", seconds[name], "s")
            bench.record(f"{name}: file to picture, CPU time", cpu_s, "s")
            bench.record(f"{name}: peak memory", memory, "MiB")
    if len(seconds) == len(RENDERERS):
        bench.record("time against f3d's", seconds["frusta"] / seconds["f3d"], "×", at_most=1.5)
