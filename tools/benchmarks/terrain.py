"""A walk on one terrain mesh of four million triangles, and the time to build levels."""

import time
from typing import Any

import numpy as np
from harness import Bench, peak_mb
from numpy.typing import NDArray

import frusta as fr
from frusta.lod import build_lod_tree

SIZE = (1280, 720)
EYE_HEIGHT = 1.8
STEPS = 12
# How much of an octave's height the next, half as long, keeps. At 0.5 the ground is as steep over five metres as over
# six hundred, which is about the worst case for simplifying it.
ROUGHNESS = {"rolling": 0.35, "rugged": 0.5}


def heights(side: int, roughness: float, seed: int) -> NDArray[np.float64]:
    """Eight octaves of waves, from 600 m to 5 m long, on a one-metre grid."""
    rng = np.random.default_rng(seed)
    z, x = np.ogrid[:side, :side]
    ground = np.zeros((side, side))
    for octave in range(8):
        for angle, phase in rng.uniform(0, 2 * np.pi, (3, 2)):
            along = (x * np.cos(angle) + z * np.sin(angle)) * 2 * np.pi / 600
            ground += 18 * roughness**octave * np.sin(along * 2**octave + phase)
    return ground


def terrain(ground: NDArray[np.float64]) -> fr.Mesh:
    side = len(ground)
    z, x = np.indices(ground.shape).reshape(2, -1)
    slope_z, slope_x = (slope.ravel() for slope in np.gradient(ground))
    first = (np.arange(side - 1)[:, None] * side + np.arange(side - 1)).ravel()
    faces = first[:, None] + [0, side, 1, 1, side, side + 1]
    return fr.Mesh(np.c_[x, ground.ravel(), z], faces.ravel(), normals=np.c_[-slope_x, np.ones(len(x)), -slope_z])


def walk(side: int, roughness: float, seed: int, picture: str | None) -> dict[str, Any]:
    """Cross the terrain from near one corner, facing the far one, so that most of it lies ahead."""
    ground = heights(side, roughness, seed)
    mesh = terrain(ground)
    figures: dict[str, Any] = {"triangles": mesh.triangle_count}
    for cache in ("cold", "warm"):
        start = time.perf_counter()
        build_lod_tree(mesh.vertices())
        figures[cache] = time.perf_counter() - start
    figures["peak_mb"] = peak_mb()

    scene = fr.Scene(environment=None, background="skyblue")
    scene.add_light(fr.DirectionalLight(direction=(-0.4, -0.5, 0.3), intensity=3.0, shadows=False))
    scene.add(mesh, fr.Material(base_color=(0.3, 0.4, 0.2, 1), metallic=0, roughness=0.9))
    with fr.Renderer(size=SIZE, antialias="none") as renderer:
        for culling in ("frustum", "occlusion"):
            renderer.culling = culling
            shares, times = [], []
            for at in np.linspace(0.1 * side, 0.7 * side, STEPS).astype(int):
                for pace in (at, at + 1):  # the second pace is an ordinary frame of a walk
                    eye = np.array([pace, ground[pace, pace] + EYE_HEIGHT, pace])
                    start = time.perf_counter()
                    frame = renderer.render(scene, fr.Camera.look_at(eye, eye + np.array([1, 0, 1]), fov_y=60))
                times.append(time.perf_counter() - start)
                shares.append(100 * frame.stats.triangles / mesh.triangle_count)
            figures[culling] = {"mean": np.mean(shares), "worst": max(shares), "ms": 1e3 * np.median(times)}
    if picture:
        frame.save(picture)
    return figures


def rock_build_ms(seed: int) -> float:
    import workloads

    rock = workloads.rock(np.random.default_rng(seed), 3)
    vertices = fr.Mesh(rock.vertices, rock.faces).vertices()
    start = time.perf_counter()
    build_lod_tree(vertices)
    return 1e3 * (time.perf_counter() - start)


def run(bench: Bench) -> None:
    bench.record("levels for a rock of 1,280 triangles", bench.call(rock_build_ms, bench.seed), "ms")
    for name, roughness in ROUGHNESS.items():
        picture = f"{bench.images}/terrain-{name}.png" if bench.images else None
        figures = bench.call(walk, 200 if bench.quick else 1416, roughness, bench.seed, picture)
        bench.note(f"{name} terrain, {figures['triangles']:,} triangles")
        bench.record(f"{name}: build, cold cache", figures["cold"], "s", at_most=30)
        bench.record(f"{name}: build, warm cache", figures["warm"], "s")
        bench.record(f"{name}: peak memory, with the mesh", figures["peak_mb"], "MiB")
        bench.record(f"{name}: drawn without occlusion culling, mean", figures["frustum"]["mean"], "%")
        bench.record(f"{name}: drawn, mean", figures["occlusion"]["mean"], "%", at_most=5)
        bench.record(f"{name}: drawn, worst frame", figures["occlusion"]["worst"], "%", at_most=5)
        bench.record(f"{name}: frame", figures["occlusion"]["ms"], "ms")
