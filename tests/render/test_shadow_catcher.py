"""Surfaces that show only the shadows on them."""

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.targets import drawn

CAMERA, SIZE = fr.Camera.look_at((0, 10, 0), (0, 0, 0), up=(0, 0, -1), ortho_height=8), (64, 64)
BOX, SHADE, OPEN = (32, 32), (32, 48), (8, 8)


def ground(environment=None, **settings):
    """A box whose shadow falls two units to its right, and another that the catcher hides."""
    scene, catcher = fr.Scene(environment, **settings), fr.Material(shadow_catcher=True)
    scene.add(fr.Mesh.plane(7), catcher, casts_shadow=False)
    for position in ((0, 2, 0), (-3, -1, -3)):
        scene.add(fr.Mesh.box(), fr.Material("red", unlit=True), position)
    scene.add_light(fr.DirectionalLight(direction=(1, -1, 0), intensity=3, shadows=True))
    return scene, catcher


@pytest.mark.parametrize(("antialias", "samples"), [("none", 1), ("msaa", 1), ("none", 2)])
def test_its_alpha_is_the_share_of_light_that_is_blocked(any_device, antialias, samples):
    (scene, catcher), renderer = ground(), fr.Renderer(SIZE, any_device, antialias=antialias, samples=samples)
    scene.add_light(fr.DirectionalLight(direction=(-1, -1, 0), intensity=1, shadows=False))
    frame = renderer.render(scene, CAMERA, ("color", "depth"))
    target, before = drawn(renderer, scene, CAMERA, SIZE), fingerprint(scene)
    renderer.max_tile_px = 48
    for color in (frame.color, target, renderer.render(scene, CAMERA).color):
        expected = [(255, 0, 0, 255), (0, 0, 0, 0.75 * 255), (0, 0, 0, 0)]
        np.testing.assert_allclose([color[BOX], color[SHADE], color[OPEN]], expected, atol=1)
    catcher.shadow_catcher, renderer.max_tile_px = False, 64
    plain = renderer.render(scene, CAMERA, ("color", "depth"))
    np.testing.assert_array_equal(plain.depth, frame.depth)
    assert plain.color[OPEN][3] == 255 and fingerprint(scene) != before


@pytest.mark.parametrize(
    "behind",
    [
        {"background": "#80c040"},
        {"background_image": np.random.default_rng(0).integers(60, 256, (64, 64, 3))},
        {"environment": np.full((4, 8, 3), 1e-4), "backdrop": True, "exposure": 5e3, "tone_mapping": "none"},
    ],
)
def test_it_darkens_whatever_is_the_background(each_back_end, behind):
    (scene, _), renderer = ground(**behind), fr.Renderer(SIZE, each_back_end)
    color, empty = (renderer.render(each, CAMERA).color for each in (scene, fr.Scene(**behind)))
    np.testing.assert_allclose(color[:20], empty[:20], atol=1)
    np.testing.assert_allclose(color[SHADE], (0, 0, 0, 255), atol=2)


def test_it_catches_a_local_lights_shadow(device):
    scene, _ = ground()
    scene.remove_light(scene.lights[0])
    scene.add_light(fr.PointLight(position=(-2, 4, 0), intensity=20, shadows=True))
    alpha = fr.Renderer(SIZE, device).render(scene, CAMERA).color[..., 3]
    assert (alpha[SHADE], alpha[OPEN]) == (255, 0)


@pytest.mark.parametrize("samples", [1, 32])
def test_it_catches_what_a_ball_hides_of_an_even_sky(device, samples):
    scene = fr.Scene(np.ones((8, 16, 3)), ambient_occlusion=True, environment_shadows=True)
    scene.add(fr.Mesh.plane(20), fr.Material(shadow_catcher=True))
    renderer = fr.Renderer(SIZE, device, samples=samples)
    assert renderer.render(scene, CAMERA).color[..., 3].max() <= 1
    scene.add(fr.Mesh.sphere(1), position=(0, 1, 0))
    alpha = renderer.render(scene, CAMERA).color[..., 3] / 255
    # A ball of radius 1 that lies on the ground hides 1 / distance**3 of the light.
    assert alpha[32, 42] == pytest.approx(np.hypot(1, 10.5 / 8) ** -3, abs=0.08)
    assert alpha[2, 2] < 0.03
