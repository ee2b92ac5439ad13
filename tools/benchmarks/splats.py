"""A million Gaussian splats with harmonics of degree 3, from a PLY file and then orbited, beside F3D.

A frame is the sort, the draw and the read-back. Each renderer has its own default anti-aliasing.
"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from harness import Bench, CallError, chosen, peak_mb
from PIL import Image

SIZE, FOV_Y = (1280, 720), 50.0
WARM_UP = 2  # frames, the first included
Draw = Callable[[tuple[float, ...]], np.ndarray]


def write_capture(path: Path, count: int, seed: int) -> None:
    """Write a striped ring as training would: splats of mixed sizes, shapes and opacities, in no order."""
    rng = np.random.default_rng(seed)
    u, v = rng.uniform(0, 2 * np.pi, (2, count))
    tube = rng.normal(0.4, 0.005, count)
    columns = {
        "x y z": np.c_[(1 + tube * np.cos(v)) * np.cos(u), tube * np.sin(v), (1 + tube * np.cos(v)) * np.sin(u)],
        "f_dc_0 f_dc_1 f_dc_2": 1.4 * np.c_[np.sin(9 * u), np.cos(5 * v), np.sin(u + v)],
        " ".join(f"f_rest_{index}" for index in range(45)): 0.05 * rng.standard_normal((count, 45), np.float32),
        "opacity": rng.normal(0, 2, (count, 1)),
        "scale_0 scale_1 scale_2": rng.normal(np.log(2 / count**0.5), 0.6, (count, 3)),
        "rot_0 rot_1 rot_2 rot_3": (turns := rng.normal(size=(count, 4))) / np.linalg.norm(turns, axis=1)[:, None],
    }
    properties = "".join(f"property float {name}\n" for name in " ".join(columns).split())
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n{properties}end_header\n"
    path.write_bytes(header.encode() + np.hstack(list(columns.values()), dtype="<f4").tobytes())


def in_frusta(model: str) -> Draw:
    import frusta as fr

    scene, renderer = fr.Scene(environment=None, background="black"), fr.Renderer(SIZE)
    scene.add_model(fr.load(model, up="y"))
    return lambda eye: renderer.render(scene, fr.Camera.look_at(eye, (0, 0, 0), fov_y=FOV_Y)).color


def in_f3d(model: str) -> Draw:
    os.environ.update(EGL_PLATFORM="surfaceless")
    import f3d

    f3d.Engine.autoload_plugins()
    engine = f3d.Engine.create(True)
    engine.window.size = SIZE
    engine.options.update(
        {
            "model.point_sprites.type": "gaussian",
            "model.point_sprites.size": 1.0,
            "model.point_sprites.absolute_size": True,
            "model.coloring": "direct",
            "render.effect.blending.mode": "sort",
            "render.background.color": [0.0, 0.0, 0.0],
        }
    )
    engine.scene.add(model)

    def draw(eye):
        camera = engine.window.camera
        camera.position, camera.focal_point, camera.view_up, camera.view_angle = eye, (0, 0, 0), (0, 1, 0), FOV_Y
        return np.frombuffer(engine.window.render_to_image().content, np.uint8).reshape(*SIZE[::-1], -1)[::-1]

    return draw


RENDERERS = {"frusta": in_frusta, "f3d": in_f3d}


def measure(renderer: str, model: str, options: dict[str, Any]) -> dict[str, float]:
    clocks = [(time.perf_counter(), time.process_time())]
    draw = RENDERERS[renderer](model)
    for frame in range(WARM_UP + options["frames"]):
        image = draw((2.4 * np.sin(0.3 * frame), 1.6, 2.4 * np.cos(0.3 * frame)))
        clocks.append((time.perf_counter(), time.process_time()))
    if options["images"]:
        Path(options["images"]).mkdir(parents=True, exist_ok=True)
        Image.fromarray(image[..., :3].copy()).save(Path(options["images"]) / f"splats-{renderer}.png")
    wall_ms, cpu_ms = 1e3 * np.diff(clocks, axis=0).T
    times = {"frame_ms": np.median(wall_ms[WARM_UP:]), "cpu_ms": np.median(cpu_ms[WARM_UP:])}
    return {**times, "first_s": wall_ms[0] / 1e3, "peak_mb": peak_mb()}


def run(bench: Bench) -> None:
    options, rows = {"frames": bench.frames, "images": bench.images}, {}
    with tempfile.TemporaryDirectory() as folder:
        write_capture(model := Path(folder) / "capture.ply", 50_000 if bench.quick else 1_000_000, bench.seed)
        for name in chosen(bench.renderers, RENDERERS):
            try:
                rows[name] = row = bench.call(measure, name, str(model), options, peers=name != "frusta")
            except CallError as error:
                if name == "frusta":
                    raise
                bench.note(f"{name} did not run: {error}")
                continue
            bench.record(f"{name}: frame", row["frame_ms"], "ms")
            bench.record(f"{name}: frame, CPU time", row["cpu_ms"], "ms")
            bench.record(f"{name}: file to picture", row["first_s"], "s")
            bench.record(f"{name}: peak memory", row["peak_mb"], "MiB")
    if len(rows) == len(RENDERERS):
        bench.record("speed-up over f3d", rows["f3d"]["frame_ms"] / rows["frusta"]["frame_ms"], "×", at_least=1)
