"""The longest frame as new kinds of thing come into a scene: unprepared, after `prepare`, and in the background.

On Mesa, set MESA_SHADER_CACHE_DISABLE=true to see what a player's first run does.
"""

import time

import numpy as np
from harness import Bench

import frusta as fr

CAMERA = fr.Camera.look_at((2, 3, 6), (0, 0, 0))


def run(bench: Bench) -> None:
    for mode in ("prepared",) if bench.quick else ("unprepared", "prepared", "in the background"):
        scene = fr.Scene(background="black")
        scene.add(fr.Mesh.plane(20))
        with fr.Renderer((160, 90), antialias="none", compile_in_background=mode == "in the background") as renderer:
            _play(bench, mode, renderer, scene)


def _play(bench: Bench, mode: str, renderer: fr.Renderer, scene: fr.Scene) -> None:
    device, ball = renderer.device, fr.Mesh.sphere()
    target = device.create_texture(size=(*renderer.size, 1), format="rgba8unorm", usage="RENDER_ATTACHMENT|COPY_SRC")

    def frames_ms() -> list[float]:
        """Draw until all is shown."""
        times: list[float] = []
        while not times or renderer.compiling:
            start = time.perf_counter()
            renderer.draw(scene, CAMERA, target)
            device.queue.read_texture({"texture": target}, {"bytes_per_row": 4}, (1, 1, 1))  # waits for the GPU
            times.append(1e3 * (time.perf_counter() - start))
            time.sleep(max(0, 1 / 60 - times[-1] / 1e3))
        return times

    dust = fr.Material(unlit=True, alpha_mode="blend")
    torch = fr.SpotLight((0, 3, 0), (0, -1, 0), shadows=True)
    if mode == "prepared":
        start = time.perf_counter()
        renderer.prepare(scene, CAMERA, upcoming=[(ball, dust), torch])
        bench.record("prepare", time.perf_counter() - start, "s")
    frames_ms()
    compiled = renderer.compilations
    puff = scene.add(ball, dust)
    times = frames_ms()
    scene.add_light(torch)
    times += frames_ms()
    puff.color = "red"
    times += frames_ms()
    bench.record(f"{mode}: the longest frame", max(times), "ms")
    bench.record(f"  {mode}, a steady frame", float(np.median([frames_ms() for _ in range(9)])), "ms")
    most = 0 if mode == "prepared" else None
    bench.record(f"  {mode}, compilations", renderer.compilations - compiled, "", at_most=most)
