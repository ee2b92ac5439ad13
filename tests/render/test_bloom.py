"""Bloom."""

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.targets import drawn, make_target, read_target

CAMERA, SIZE = fr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=8), (128, 128)


def lamp(strength, background="black", **settings):
    """A red square of 8 by 8 pixels, above the centre and to the left."""
    scene = fr.Scene(None, background, **settings)
    scene.add(fr.Mesh.box(0.5), fr.Material("black", emissive=(1, 0, 0), emissive_strength=strength), (-0.5, 1, 0))
    return scene


@pytest.mark.parametrize(("strength", "exposure"), [(5, 1), (4.5, 2)])
def test_the_glow_holds_its_share_of_the_exposed_light_beyond_white(any_device, strength, exposure):
    scene = lamp(strength, bloom=0.25, exposure=exposure, tone_mapping="none")
    red = fr.Renderer(SIZE, any_device, antialias="none").render(scene, CAMERA).color[..., 0] / 255
    outside = red < 1
    assert (~outside).sum() == 64
    linear = np.where(red <= 0.04045, red / 12.92, ((red + 0.055) / 1.055) ** 2.4)
    glow = -np.log(1 - linear * outside)
    # The square itself hides the rest.
    assert 0.55 < glow.sum() / (0.25 * 64 * (strength * exposure - 1)) < 0.85
    np.testing.assert_allclose([np.average(axis, weights=glow) for axis in np.indices(SIZE)], (47.5, 55.5), atol=0.5)


def test_nothing_up_to_white_glows(device):
    renderer = fr.Renderer(SIZE, device)
    off, on = (renderer.render(lamp(0.2, "gray", exposure=5, bloom=bloom), CAMERA) for bloom in (0, 1))
    np.testing.assert_array_equal(on.color, off.color)
    assert "bloom" in on.stats.gpu_ms and "bloom" not in off.stats.gpu_ms
    assert on.stats.triangles == off.stats.triangles
    assert fingerprint(lamp(1, bloom=0.5)) != fingerprint(lamp(1))


@pytest.mark.parametrize("samples", [1, 2])
def test_tiles_and_targets_agree_and_other_outputs_stay(each_back_end, samples):
    scene, outputs = lamp(40, (0, 0, 0, 0)), ("color", "hdr", "depth")
    renderer = fr.Renderer(SIZE, each_back_end, antialias="none", samples=samples)
    scene.add(fr.Mesh.box(), fr.Material(metallic=0, transmission=1), (2, -2, 0))
    plain = renderer.render(scene, CAMERA, outputs)
    scene.bloom = 0.5
    renderer.prepare(scene, CAMERA)
    whole = renderer.render(scene, CAMERA, outputs)
    assert plain.color[48, 70, 3] == 0 < whole.color[48, 70, 3] < 255
    np.testing.assert_array_equal(whole.hdr, plain.hdr)
    np.testing.assert_array_equal(whole.depth, plain.depth)
    np.testing.assert_allclose(drawn(renderer, scene, CAMERA, SIZE), whole.color, atol=1)
    target, encoder = make_target(each_back_end, (192, 128)), each_back_end.create_command_encoder()
    renderer.draw(scene, CAMERA, target, encoder, viewport=(64, 0, *SIZE))
    each_back_end.queue.submit([encoder.finish()])
    np.testing.assert_allclose(read_target(each_back_end, target)[:, 64:], whole.color, atol=1)
    renderer.max_tile_px = 80
    np.testing.assert_allclose(renderer.render(scene, CAMERA, outputs).color[..., 3], whole.color[..., 3], atol=1)
