"""Blending and anti-aliasing against the compositing formula."""

import itertools

import numpy as np
import pytest

import frusta as fr
from frusta.render.passes import transparency
from support.clutter import bare_scene, quad, unlit
from support.targets import drawn, make_target

CAMERA = fr.Camera.look_at((0, 0, 0), (0, 0, -1))
LAYERS = [(1, 0, 0, 0.5), (0, 1, 0, 0.3), (0, 0, 1, 0.7), (1, 1, 0, 0.4), (0, 1, 1, 0.6), (1, 0, 1, 0.2)]


def encoded(linear):
    linear = np.asarray(linear, float)
    return 255 * np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * np.maximum(linear, 0) ** (1 / 2.4) - 0.055)


def composite(near_to_far):
    """Straight-alpha bytes of colours laid over one another in linear light."""
    total = np.zeros(4)
    for *color, alpha in near_to_far:
        total += (1 - total[3]) * alpha * np.array([*color, 1])
    return [*encoded(total[:3] / total[3]), 255 * total[3]]


def stack(layers, order, background=(0, 0, 0, 0), depths=None):
    scene = bare_scene(background=background)
    for index in order:
        position = (0, 0, -(depths[index] if depths else 2 + index))
        scene.add(quad(20), unlit(*layers[index], alpha_mode="blend"), position=position)
    return scene


@pytest.mark.parametrize("antialias", ["none", "msaa"])
@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("background", [(0.2, 0.3, 0.4, 1), (0, 0, 0, 0)])
def test_layers_follow_the_formula_in_any_order(each_back_end, antialias, count, background):
    renderer = fr.Renderer((17, 13), each_back_end, antialias=antialias)
    for order in (range(count), reversed(range(count))):
        color = renderer.render(stack(LAYERS, order, background), CAMERA).color
        assert np.abs(color - composite([*LAYERS[:count], background])).max() <= 1


def test_the_nearest_four_are_exact_whatever_lies_behind(device):
    layers = [*LAYERS[:4], *[(0, 0, 0, 0.5)] * 5]
    color = fr.Renderer((8, 8), device, antialias="none").render(stack(layers, range(9)), CAMERA).color
    assert np.abs(color - composite(layers)).max() <= 1


def test_layers_that_coincide_do_not_depend_on_their_order(device):
    renderer = fr.Renderer((8, 8), device, antialias="none")
    scenes = (stack(LAYERS, order, depths=[2, 2, 3]) for order in itertools.permutations(range(3)))
    pixels = np.array([renderer.render(scene, CAMERA).color[4, 4] for scene in scenes], int)
    assert np.ptp(pixels, axis=0).max() <= 1


def test_surfaces_that_cross_are_sorted_per_pixel(device):
    scene = bare_scene()
    for layer, turn in zip(LAYERS, (0.3, -0.3), strict=False):
        scene.add(quad(9), unlit(*layer, alpha_mode="blend"), (0, 0, -3), (0, turn, 0, np.sqrt(1 - turn**2)))
    color = fr.Renderer((32, 8), device, antialias="none").render(scene, CAMERA.replace(fov_y=10)).color
    assert np.abs(color[4, 4] - composite([LAYERS[0], LAYERS[1], (0, 0, 0, 1)])).max() <= 1
    assert np.abs(color[4, 27] - composite([LAYERS[1], LAYERS[0], (0, 0, 0, 1)])).max() <= 1


def test_draw_is_exact_for_two_layers_and_an_opaque_surface_hides_the_rest(plain_device):
    scene = stack(LAYERS, range(4))
    scene.add(quad(20), unlit(0.5, 0.5, 0.5, 1), position=(0, 0, -3.5))
    color = drawn(fr.Renderer(device=plain_device), scene, CAMERA, (16, 16))
    assert np.abs(color - composite([*LAYERS[:2], (0.5, 0.5, 0.5, 1)])).max() <= 1


def test_a_blended_surface_counts_in_data_where_it_is_half_opaque(device):
    scene = stack([(1, 1, 1, 0.4), (1, 1, 1, 0.6)], range(2))
    frame = fr.Renderer((8, 8), device, antialias="none").render(scene, CAMERA, ("color", "depth"))
    np.testing.assert_allclose(frame.depth, 3, rtol=1e-5)


@pytest.mark.parametrize("antialias", ["msaa", "fxaa", "ssaa"])
def test_edges_are_smoothed_in_linear_light_with_no_fringe(each_back_end, antialias):
    renderer = fr.Renderer((64, 64), each_back_end, antialias=antialias)
    scene = bare_scene(background=(0, 0, 0, 0))
    scene.add(quad(2), unlit(1, 0.2, 0.05, 1), (0, 0, -4), (0, 0, 0.1, np.sqrt(0.99)))
    clear = renderer.render(scene, CAMERA).color
    coverage = clear[..., 3] / 255
    assert ((coverage > 0) & (coverage < 1)).sum() > 80
    assert np.abs(clear[coverage > 0][:, :3] - encoded((1, 0.2, 0.05))).max() <= 1
    assert coverage.sum() == pytest.approx((16 / np.tan(np.radians(22.5))) ** 2, rel=0.01)
    if antialias != "fxaa":  # which looks for other edges once the background is opaque
        scene.background = (0, 0, 0, 1)
        assert np.abs(renderer.render(scene, CAMERA).color[..., 0] - encoded(coverage)).max() <= 2


def test_blending_adds_52_bytes_a_pixel_to_a_large_frame(device):
    renderer, target = fr.Renderer(device=device), make_target(device, (1200, 900))
    scene, held = bare_scene(), []
    for paint, frames in ((unlit(1, 1, 1, 1), 1), (unlit(1, 0, 0, 0.5, alpha_mode="blend"), 10)):
        scene.add(quad(0.1), paint, position=(0, 0, -3))
        for _ in range(frames):
            renderer.draw(scene, CAMERA, target)
        held.append(renderer.gpu_bytes)
    # 16 for wider samples, 16 for the light let through, 12 for the peeled layer, and 8 for depth and then the total.
    assert (held[1] - held[0]) / (1200 * 900) == pytest.approx(52, abs=0.2)


@pytest.mark.parametrize("background", [(0.2, 0.3, 0.4, 1), (0, 0, 0, 0)])
def test_sums_made_in_turn_give_the_picture_of_sums_made_at_once(plain_device, monkeypatch, background):
    scene, rng = bare_scene(background=background), np.random.default_rng(0)
    for paint in (unlit(0.9, 0.5, 0.1, 1), *(unlit(*layer, alpha_mode="blend") for layer in LAYERS)):
        turns = np.c_[rng.uniform(-0.3, 0.3, (4, 3)), np.ones(4)]
        scene.add_instances(quad(1.2), paint, rng.uniform(-0.7, 0.7, (4, 3)) - (0, 0, 4), turns)
    renderer, pictures = fr.Renderer((64, 48), plain_device), []
    for most in (64 * 48, 0):
        monkeypatch.setattr(transparency, "_MOST_PIXELS_AT_ONCE", most)
        pictures.append([renderer.render(scene, CAMERA).color, drawn(renderer, scene, CAMERA, (64, 48))])
    at_once, in_turn = np.array(pictures, int)
    assert np.abs(at_once - in_turn).max() <= 1
    assert renderer.render(scene, CAMERA).stats.bundles_recorded == 0
