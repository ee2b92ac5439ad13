"""Effects in a chain, with the data that they need and the reach that they state."""

import numpy as np
import pytest

import frusta as fr
from frusta.gpu import shaders
from frusta.render import plan
from frusta.render.effects.effect import EffectPass
from support.clutter import Clutter
from support.targets import drawn

CAMERA, SIZE, SHIFT = fr.Camera.look_at((0, 3, 30), (0, 0, 0)), (200, 60), 20
BODIES = {
    "shift": f"return color_at(pixel + vec2i({SHIFT}, 0));",
    "cut": "return select(color_at(pixel), vec4f(1.0), bitcast<f32>(textureLoad(depth_texture, pixel, 0).x) > 30.0);",
}


@pytest.fixture
def add_effects(monkeypatch):
    def source(name):
        body = BODIES.get(name.removeprefix("effects/").removesuffix(".wgsl"))
        return (
            f'#include "effects/effect.wgsl"\nfn effect(pixel: vec2i) -> vec4f {{ {body} }}\n' if body else read(name)
        )

    def add():
        effects = EffectPass("cut", needs=("depth",)), EffectPass("shift", reach_px=SHIFT)
        monkeypatch.setattr(plan.RenderSettings, "effects", effects)
        plan.plan_frame.cache_clear()

    read = shaders.read_shader
    monkeypatch.setattr(shaders, "read_shader", source)
    yield add
    plan.plan_frame.cache_clear()


@pytest.mark.parametrize("antialias", ["none", "msaa"])
def test_effects_apply_in_order_to_images_tiles_and_targets(device, add_effects, antialias):
    scene, renderer = (
        Clutter(8, environment="studio").scene,
        fr.Renderer(SIZE, device, antialias=antialias, lod_error=0),
    )
    plain = renderer.render(scene, CAMERA, ("color", "depth"))
    assert 500 < (plain.depth > 30).sum() < (plain.depth > 0).sum() - 500
    cut = np.where(plain.depth[..., None] > 30, 255, plain.color)
    expected = cut[:, np.minimum(np.arange(SIZE[0]) + SHIFT, SIZE[0] - 1)]

    add_effects()
    frame = renderer.render(scene, CAMERA)
    np.testing.assert_array_equal(frame.color, expected)
    assert frame.outputs == ("color",)
    assert {"cut", "shift"} <= set(frame.stats.gpu_ms)
    np.testing.assert_array_equal(drawn(renderer, scene, CAMERA, SIZE), expected)
    renderer.max_tile_px = 100
    differs = np.abs(renderer.render(scene, CAMERA).color.astype(int) - expected).max(axis=2) > 2
    assert differs.sum() <= 3
