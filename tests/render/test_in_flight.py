"""How far `draw` runs ahead of the GPU."""

from types import SimpleNamespace

import pytest
import wgpu

import frusta as fr
from frusta.gpu import internals, readback
from frusta.render import in_flight, state
from support.clutter import bare_scene, quad, unlit
from support.targets import make_target

CAMERA = fr.Camera.look_at((0, 0, 3), (0, 0, 0))


@pytest.fixture
def scene():
    scene = bare_scene()
    scene.add(quad(1), unlit(1, 0, 0, 1))
    return scene


@pytest.mark.parametrize("draws_in_encoder", [0, 1, 12])
def test_a_frame_waits_for_the_one_before_the_last_and_no_other(device, scene, monkeypatch, draws_in_encoder):
    renderer, target = fr.Renderer(device=device, antialias="none"), make_target(device, (16, 16))
    ends, waits = [], []

    def poll(device, wait, submission):
        if wait:
            waits.append(submission)
        internals.poll(device, wait, submission)

    for module in (in_flight, readback):
        monkeypatch.setattr(module, "poll", poll)
    # While that is pending, a thread of wgpu-py's makes every submit wait.
    monkeypatch.setattr(wgpu.backends.wgpu_native.GPUBuffer, "map_async", None)
    for frame in range(6):
        waits.clear()
        if draws_in_encoder:
            encoder = device.create_command_encoder()
            for _ in range(draws_in_encoder):
                renderer.draw(scene, CAMERA, target, encoder)
            ends.append(internals.submit(device, encoder.finish()))
        else:
            renderer.draw(scene, CAMERA, target)
            ends.append(internals.submit(device) - 1)
        if frame < 2:
            assert not waits
        else:
            (waited,) = waits
            assert ends[frame - 2] <= waited < ends[frame - 1]
            assert renderer.stats.index >= (frame - 1) * max(draws_in_encoder, 1)
    assert renderer.stats.drawn == 1


def test_waits_are_counted_apart_from_pythons_time(device, scene, monkeypatch):
    clock = SimpleNamespace(seconds=0)

    def taking(seconds, function):
        def call(*arguments, **keywords):
            clock.seconds += seconds
            return function(*arguments, **keywords)

        return call

    monkeypatch.setattr(state, "time", SimpleNamespace(perf_counter=lambda: clock.seconds))
    monkeypatch.setattr(in_flight, "poll", taking(1, internals.poll))
    monkeypatch.setattr(state, "submit", taking(2, internals.submit))
    monkeypatch.setattr(state, "encode_picture", taking(4, state.encode_picture))
    renderer, target = fr.Renderer(device=device, antialias="none"), make_target(device, (16, 16))
    for _ in range(3):
        renderer.draw(scene, CAMERA, target)
    internals.poll(device, wait=True)
    assert (renderer.stats.index, renderer.stats.cpu_ms, renderer.stats.wait_ms) == (3, 4000, 3000)
