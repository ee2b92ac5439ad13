"""Frames that are run in short turns. The clock is a made-up one, which counts the pixels that are submitted."""

import types
from functools import partial

import numpy as np
import pytest

import frusta as fr
from frusta.gpu import deferred
from frusta.gpu.deferred import DrawCost
from support.targets import make_target, read_target

SIZE, CAMERA = (64, 128), fr.Camera.look_at((0, 2, 4), (0, 0.3, 0))
# Shading the whole picture once takes a second, and so four turns.
BUDGET_SECONDS = 0.25


@pytest.fixture
def clock(monkeypatch):
    clock, run = types.SimpleNamespace(now=0.0, perf_counter=lambda: clock.now), deferred.Call.__call__

    def timed(call, encoder):
        if call.keywords.get("color_attachments"):
            _, _, width, height = deferred._scissor(call)
            clock.now += width * height / np.prod(SIZE)
        run(call, encoder)

    monkeypatch.setattr(deferred, "time", clock)
    monkeypatch.setattr(deferred.Call, "__call__", timed)
    return clock


def lit_scene():
    scene = fr.Scene("sky", ambient_occlusion=True, environment_shadows=True)
    scene.add_light(fr.DirectionalLight((-1, -2, 0), shadows=True))
    scene.add(fr.Mesh.plane(6), fr.Material("gray", metallic=0))
    scene.add(fr.Mesh.box(), fr.Material("teal", metallic=0), (0, 0.5, 0))
    return scene


def test_turns_keep_to_the_budget_and_give_the_same_picture(each_back_end, clock):
    device, scene, costs = each_back_end, lit_scene(), {}
    scene.add(fr.Mesh.box(0.5), fr.Material((1, 0, 0, 0.5), alpha_mode="blend"), (0.4, 0.3, 1))
    scene.add(fr.Mesh.box(0.5), fr.Material(metallic=0, transmission=1), (-0.4, 0.3, 1))
    targets = [make_target(device, SIZE) for _ in range(2)]
    plain, turned = (fr.Renderer(SIZE, device, antialias="none") for _ in range(2))
    for sample in range(4):
        plain.draw(scene, CAMERA, targets[0], sample=sample)
        commands = turned.defer(partial(turned.draw, scene, CAMERA, targets[1], sample=sample), costs, BUDGET_SECONDS)
        times = [clock.now]
        while not commands.done:
            commands.advance()
            times.append(clock.now)
        np.testing.assert_array_equal(*(read_target(device, target) for target in targets))
        if sample == 0:  # As if all had been out of sight.
            costs.update({key: DrawCost(0.0) for key in costs})
    assert times[-1] - times[0] > 20 * BUDGET_SECONDS
    assert np.diff(times).max() <= 1.05 * BUDGET_SECONDS
    assert not turned.busy


def test_another_frame_abandons_the_rest_and_is_right_wherever_that_happens(device, clock):
    scene, target = lit_scene(), make_target(device, SIZE)
    scene.environment_shadows = scene.ambient_occlusion = False
    renderer, box = fr.Renderer(SIZE, device, antialias="none"), scene.add(fr.Mesh.box(0.3), position=(1, 1, 1))
    reference = fr.Renderer(SIZE, device, antialias="none", culling="none")
    for turns in range(16):
        box.position = 0.5 - 0.05 * turns, 1, 1
        commands = renderer.defer(partial(renderer.draw, scene, CAMERA, target), {}, 1e-9)
        for _ in range(turns):
            commands.advance()
        picture = renderer.render(scene, CAMERA).color
        assert commands.abandoned
        assert (picture != reference.render(scene, CAMERA).color).any(axis=-1).mean() < 0.002


def test_a_draw_is_not_cut_where_each_strip_would_repeat_its_vertices():
    assert DrawCost(0.2).strips(0.025) == 8
    assert DrawCost(0.2, vertex_seconds=0.19).strips(0.025) == 1
    assert DrawCost(0.01).strips(0.025) == 1
