"""Faint, additive and soft surfaces against the compositing formula."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.passes import transparency
from frusta.scene.base.colors import srgb_from_linear
from support.clutter import bare_scene, quad, unlit
from support.targets import drawn

CAMERA = fr.Camera.look_at((0, 0, 0), (0, 0, -1))
SKY, SMOKE = (0.2, 0.5, 0.8, 1), (0, 0, 0, 1)


def composite(near_to_far):
    total, through = np.zeros(3), 1.0
    for *color, alpha in near_to_far:
        total, through = total + through * alpha * np.array(color), through * (1 - alpha)
    return 255 * srgb_from_linear(total)


def layered(layers, **settings):
    """Blended layers at the depths 2, 2.1 and so on, added in a shuffled order."""
    scene, order = bare_scene(background=SKY), np.random.default_rng(0).permutation(len(layers))
    positions = [(0, 0, -2 - 0.1 * index) for index in order]
    paint = unlit(1, 1, 1, 1, alpha_mode="blend", **settings)
    scene.add_instances(quad(99), paint, positions, colors=np.array(layers, float)[order])
    return scene


def both_ways(renderer, scene, camera=CAMERA):
    """The pictures of `render` and `draw`."""
    return np.array([renderer.render(scene, camera).color, drawn(renderer, scene, camera, renderer.size)])[..., :3]


@pytest.mark.parametrize("antialias", ["none", "msaa"])
def test_faint_puffs_do_not_blacken_the_flame_behind_them(device, antialias):
    renderer = fr.Renderer((4, 4), device, antialias=antialias)
    for puffs, alpha, flame, smoke, levels in [
        (1, 0.02, 1.0, 3, 1),
        (4, 0.02, 1.0, 3, 1),
        (40, 0.03, 1.0, 40, 2),
        (1, 0.4, 0.7, 9, 1),
        (6, 0.02, 0.8, 9, 3),
        (1, 0.05, 0.3, 0, 1),
    ]:
        layers = [(1, 1, 1, alpha)] * puffs + [(1, 0.3, 0, flame)] + [SMOKE] * smoke
        assert np.abs(both_ways(renderer, layered(layers)) - composite([*layers, SKY])).max() <= levels, layers[0]


def test_a_strong_layer_behind_a_wall_leaves_the_faint_ones_before_it_exact(each_back_end):
    layers = [(1, 0, 0, 0.3), (0, 1, 0, 0.4), (0, 0, 1, 0.9)]
    scene = layered(layers)
    scene.add(quad(99), unlit(*SKY), position=(0, 0, -2.15))
    renderer = fr.Renderer((4, 4), each_back_end, antialias="none", culling="none")
    assert np.abs(both_ways(renderer, scene) - composite([*layers[:2], SKY])).max() <= 1


@pytest.mark.parametrize(("antialias", "most_at_once"), [("none", 16), ("msaa", 16), ("msaa", 0)])
def test_additive_light_adds_up_and_is_dimmed_only_from_in_front(plain_device, monkeypatch, antialias, most_at_once):
    monkeypatch.setattr(transparency, "_MOST_PIXELS_AT_ONCE", most_at_once)
    scene, renderer = bare_scene(background=SKY), fr.Renderer((4, 4), plain_device, antialias=antialias)
    spark = unlit(0.1, 0.02, 0, 0.5, alpha_mode="additive")
    scene.add_instances(quad(99), spark, [(0, 0, -z) for z in (2, 2, 2.5, 4, 5, 6, 7, 8, 30)])
    scene.add(quad(99), unlit(*SKY), position=(0, 0, -20))
    each = np.array([0.05, 0.01, 0])
    assert np.abs(both_ways(renderer, scene) - 255 * srgb_from_linear(SKY[:3] + 8 * each)).max() <= 1
    scene.add(quad(99), unlit(0, 0, 0, 0.75, alpha_mode="blend"), position=(0, 0, -3))
    expected = 3 * each + 0.25 * (SKY[:3] + 5 * each)
    assert np.abs(both_ways(renderer, scene) - 255 * srgb_from_linear(expected)).max() <= 1


def test_additive_light_has_no_depth_fades_in_fog_and_shows_over_nothing(device):
    scene, renderer = bare_scene(background=(0, 0, 0, 0)), fr.Renderer((4, 4), device, antialias="none")
    scene.add(quad(99), unlit(0.4, 0.1, 0, 1, alpha_mode="additive"), position=(0, 0, -2))
    frame = renderer.render(scene, CAMERA, ("color", "depth"))
    assert not frame.depth.any()
    assert np.abs(frame.color - [*255 * srgb_from_linear(np.array([1, 0.25, 0])), 102]).max() <= 1
    scene.background, scene.fog = SKY, fr.Fog(SKY, 20.0)
    assert np.abs(renderer.render(scene, CAMERA).color[..., :3] - composite([SKY])).max() <= 1


@pytest.mark.parametrize(("name", "antialias"), [("device", "msaa"), ("opengl_device", "none")])
@pytest.mark.parametrize("mode", ["blend", "additive"])
def test_a_soft_surface_fades_with_its_distance_from_what_is_behind(request, name, antialias, mode):
    scene, renderer = bare_scene(), fr.Renderer((4, 4), request.getfixturevalue(name), antialias=antialias)
    scene.add(quad(99), unlit(1, 1, 1, 0.8, alpha_mode=mode, soft_distance=2), position=(0, 0, -3))
    wall = scene.add(quad(99), unlit(0, 0, 0, 1))
    for camera in (CAMERA, fr.Camera.look_at((0, 0, 0), (0, 0, -1), ortho_height=2, near=1, far=50)):
        for gap, share in ((0.1, 0.05), (1, 0.5), (5, 1), (-9, 1)):  # the last is behind the camera
            wall.position = (0, 0, -3 - gap)
            assert np.abs(both_ways(renderer, scene, camera) - composite([(1, 1, 1, 0.8 * share)])).max() <= 1
