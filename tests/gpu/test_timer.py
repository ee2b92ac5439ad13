"""Timestamp queries: few of them, and only what was measured."""

import gc

import numpy as np
import wgpu

import frusta as fr
from frusta.gpu.context import Gpu
from frusta.gpu.device import open_device
from frusta.gpu.internals import timestamp_period_ns
from frusta.gpu.timer import Timer
from support.devices import claiming


def box():
    scene = fr.Scene(environment=None)
    scene.add(fr.Mesh.box())
    return scene


def test_every_pass_is_timed_among_the_most_shadow_maps(device):
    names = []
    for count in (2, 42):
        scene = box()
        scene.add(fr.Mesh.plane(20), position=(0, -1, 0))
        for index in range(count):
            scene.add_light(fr.PointLight((index / 20 - 1, 2, 0), shadows=True))
        renderer = fr.Renderer((16, 16), device, culling="frustum")
        names.append(set(renderer.render(scene, fr.Camera.look_at((0, 6, 6), (0, 0, 0))).stats.gpu_ms))
    assert names[1] >= names[0] >= {"shadows", "opaque", "resolve"}


def test_times_that_were_not_measured_are_left_out(device):
    passes = [
        ("twice", 1000, 3000),
        ("twice", 5000, 6000),
        ("twice", 9000, 8000),
        ("zeros", 0, 0),
        ("no beginning", 0, 7000),
        ("no end", 7000, 2**64 - 1),
        ("backwards", 7000, 6000),
        ("no time", 7000, 7000),
    ]
    data = np.array([ticks for _, *ticks in passes], "<u8").ravel().view(np.uint8)
    durations = Timer(Gpu(device)).durations([name for name, *_ in passes], data)
    assert list(durations) == ["twice"]
    np.testing.assert_allclose(durations["twice"], 3000 * timestamp_period_ns(device) / 1e6)


def test_a_devices_renderers_share_one_query_set(device):
    assert len({Timer(Gpu(device)).writes("pass")["query_set"] for _ in range(40)}) == 1


def test_on_metal_a_process_keeps_within_its_query_sets():
    def new_timer():
        return Timer(Gpu(open_device(claiming(backend_type="Metal"))))

    timers = [new_timer() for _ in range(18)]
    assert [timer.writes("pass") is not None for timer in timers] == [True] * 16 + [False] * 2
    timers.clear()
    gc.collect()
    assert new_timer().writes("pass")


def test_a_renderer_does_without_a_query_set_that_is_refused(monkeypatch):
    def refuse(**_):
        raise wgpu.GPUOutOfMemoryError("no counter sample buffer")

    device = open_device(claiming(adapter_type="DiscreteGPU"))
    monkeypatch.setattr(device, "create_query_set", refuse)
    stats = fr.Renderer((8, 8), device, antialias="none", culling="none").render(box()).stats
    assert (stats.drawn, stats.gpu_ms) == (1, {})
