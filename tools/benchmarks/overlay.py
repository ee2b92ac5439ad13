"""Python time of the timings overlay, and of the viewer's panels over a tree of a million rows."""

import statistics
from collections.abc import Callable

import numpy as np
import wgpu
from harness import Bench, thread_time
from rendercanvas.offscreen import RenderCanvas

import frusta as fr
from frusta.viewer.state.frame_history import PLOTTED_FRAMES


def thread_ms(action: Callable[[], object], between: Callable[[], object], repeats: int) -> float:
    """The median time on this thread, which leaves out what a software rasteriser does on its own."""
    times = []
    for _ in range(repeats):
        between()
        start = thread_time()
        action()
        times.append(thread_time() - start)
    return 1e3 * statistics.median(times)


def run(bench: Bench) -> None:
    with fr.Renderer(size=(64, 64), antialias="none") as renderer:
        overlay_time(bench, renderer)
        tree_time(bench, renderer)


def overlay_time(bench: Bench, renderer: fr.Renderer) -> None:
    scene = fr.Scene()
    scene.add_light(fr.DirectionalLight(shadows=True))  # Shadows, an outline and a grid add passes to list.
    renderer.debug.selection, renderer.debug.grid = [scene.add(fr.Mesh.box()).id], (-1.0, 1.0)
    usage = wgpu.TextureUsage.RENDER_ATTACHMENT
    target = renderer.device.create_texture(size=(1280, 720, 1), format="rgba8unorm", usage=usage)
    overlay = fr.Overlay(renderer)
    draw, new_frame = lambda: overlay.draw(target), lambda: renderer.render(scene)
    thread_ms(draw, new_frame, 5 if bench.quick else PLOTTED_FRAMES)  # Fills the graphs.
    bench.record("the overlay, a frame", thread_ms(draw, new_frame, 20 if bench.quick else 200), "ms", at_most=2)
    overlay.close()


def tree_time(bench: Bench, renderer: fr.Renderer) -> None:
    count = 10_000 if bench.quick else 1_000_000
    scene = fr.Scene()
    copies = scene.add_instances(fr.Mesh.box(), positions=np.random.default_rng(bench.seed).uniform(1, 1e3, (count, 3)))
    scene.camera = fr.Camera.look_at((0, 0, 0), (0, 0, -1))
    canvas = RenderCanvas(size=(1280, 720))

    def nudge() -> None:
        canvas.submit_event({"event_type": "pointer_move", "x": 400, "y": 400, "modifiers": ()})

    with fr.Viewer(scene, renderer=renderer, canvas=canvas) as viewer:
        viewer.selection = int(copies.ids[count // 2])
        bench.record(f"all panels, the tree open at {count:,} rows", thread_ms(viewer.step, nudge, 50), "ms")
