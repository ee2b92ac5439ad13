"""Whether `draw` returns while the GPU works. Lavapipe's submit always waits, so use a GPU or SwiftShader."""

import statistics
import time

from harness import Bench

import frusta as fr


def run(bench: Bench) -> None:
    size, frames = ((320, 180), 4) if bench.quick else ((1280, 720), 12)
    scene = fr.Scene()
    scene.add(fr.Mesh.sphere(1))
    camera = fr.Camera.look_at((0, 0, 2), (0, 0, 0))
    with fr.Renderer(size, lod_error=0) as renderer:
        device = renderer.device
        target = device.create_texture(size=(*size, 1), format="rgba8unorm", usage="RENDER_ATTACHMENT")

        def draws_ms(count: int, game_ms: float = 0.0) -> list[float]:
            """From an idle GPU, return the time of each draw with the game's work, then that until it is idle again."""
            clocks = [time.perf_counter()]
            for _ in range(count):
                renderer.draw(scene, camera, target)
                time.sleep(game_ms / 1e3)  # Asleep, to leave the cores to a software rasteriser.
                clocks.append(time.perf_counter())
            device.queue.on_submitted_work_done_sync()
            return [1e3 * (end - start) for start, end in zip(clocks, [*clocks[1:], time.perf_counter()], strict=True)]

        draws_ms(3)
        frame_ms = statistics.median(sum(draws_ms(1)) for _ in range(3))
        first, second, third, _ = map(statistics.median, zip(*(draws_ms(3) for _ in range(3)), strict=True))
        paced_ms = sum(draws_ms(frames, frame_ms)) / frames
        lavapipe = "llvmpipe" in renderer.adapter_info["device"]

    bench.record("a frame, waited for", frame_ms, "ms")
    bench.record("draw with no frame in flight", first, "ms")
    bench.record("draw with one in flight", second, "ms", at_most=None if lavapipe else frame_ms / 2)
    bench.record("draw with two in flight", third, "ms")
    bench.record("a frame with as much work again between draws", paced_ms, "ms")
