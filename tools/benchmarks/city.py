"""The built-in city as `frusta view city` draws it: default settings, a moving camera and running traffic."""

import time
from functools import partial
from pathlib import Path

import numpy as np
import wgpu
from harness import Bench
from PIL import Image

import frusta as fr
from frusta.offline.source import open_scene

WARM_UP = 3
STEP = (0.4, 0, -0.4)  # metres a frame


def run(bench: Bench) -> None:
    scene = open_scene("city")
    size = (160, 90) if bench.quick else (1280, 720)
    with fr.Renderer() as renderer:
        usage = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.TEXTURE_BINDING | wgpu.TextureUsage.COPY_SRC
        target = renderer.device.create_texture(size=(*size, 1), format="rgba8unorm", usage=usage)
        read = partial(renderer.device.queue.read_texture, {"texture": target}, {"bytes_per_row": 4 * size[0]})
        renderer.prepare(scene, fr.Camera.look_at((0, 0, 1), (0, 0, 0), layers=0))
        for camera in scene.cameras[: 1 if bench.quick else None]:
            clocks = []
            for frame in range(WARM_UP + bench.frames):
                pose = np.eye(4)
                pose[:3, 3] = np.multiply(frame, STEP)
                scene.advance(1 / 30)
                renderer.draw(scene, camera.transformed(pose), target)
                read((1, 1, 1))  # waits for the GPU
                clocks.append((time.perf_counter(), time.process_time()))
            wall_ms, cpu_ms = 1e3 * np.median(np.diff(clocks[WARM_UP - 1 :], axis=0), axis=0)
            bench.record(f"{camera.name}: frame", wall_ms, "ms")
            bench.record(f"{camera.name}: frame, CPU time", cpu_ms, "ms")
            if bench.images:
                Path(bench.images).mkdir(parents=True, exist_ok=True)
                picture = Image.frombytes("RGBA", size, bytes(read(target.size)))
                picture.save(Path(bench.images) / f"city-{camera.name}.png")
