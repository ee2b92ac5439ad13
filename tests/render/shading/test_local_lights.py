"""Point and spot lights against a plain sum over all of them."""

import numpy as np
import pytest

import frusta as fr
from support.shading import card, from_lamp, radiance, surfaces
from support.subpixel import subpixel_bits

MATERIAL = fr.Material((0.7, 0.6, 0.5), roughness=0.6)
CAMERAS = {
    "above": fr.Camera.look_at((3, 9, 12), (0, 0, 0)),
    "among": fr.Camera.look_at((0, 0.5, 0), (3, 0, -2), fov_y=100),
    "orthographic": fr.Camera.look_at((3, 2, 1), (0, 0, 0), ortho_height=12),
    "off-centre": fr.Camera.from_opencv(
        [[50, 3, 10], [0, 60, 45], [0, 0, 1]], [[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 8], [0, 0, 0, 1]], size=(64, 64)
    ),
}


def check(renderer, scene, camera):
    light, normals, points, to_eye = surfaces(renderer, scene, camera)
    to_eye = np.broadcast_to(to_eye, points.shape)

    def light_at(points):
        total = np.zeros_like(light)
        for lamp in scene.lights:
            near = np.linalg.norm(points - lamp.position, axis=1) < (lamp.range or np.inf)
            direction, lux = from_lamp(lamp, points[near])
            total[near] += radiance(MATERIAL, normals[near], to_eye[near], direction) * lux
        return total

    expected, slack = light_at(points), 0.0
    assert expected.max() > 0.05
    if (bits := subpixel_bits(renderer.device)) < 8:
        # The point that is shaded is on the card, but up to a step of the driver's grid from the pixel's centre.
        size = camera.size or renderer.size
        pixels = camera.project(points, size)[:, :2]
        for shift in 0.5**bits * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
            origins, directions = camera.ray(*(pixels + shift).T, size)
            shaded = origins - directions * (origins[..., 1:2] / directions[..., 1:2])
            slack = np.maximum(slack, np.abs(light_at(shaded) - expected))
    assert (np.abs(light - expected) <= 0.002 + 0.01 * expected + slack).all()


def test_falloff_and_cones_follow_the_specification(renderer):
    scene = card(MATERIAL, size=20)
    scene.add_light(fr.PointLight((2, 1, 0), 5, color=(1, 0.5, 0.2)))
    scene.add_light(fr.PointLight((-2, 1, 2), 5, range=3))
    spot = fr.SpotLight((0, 4, 0), (-0.4, -1, -0.5), 60, inner_angle=15, outer_angle=35)
    scene.add_light(spot)
    check(renderer, scene, CAMERAS["above"])
    spot.update(direction=(0.5, -1, 0.5), color=(0, 1, 0))
    check(renderer, scene, CAMERAS["above"])


@pytest.fixture(scope="module")
def thousand():
    scene, rng = card(MATERIAL, size=20), np.random.default_rng(1)
    for index in range(1000):
        at, reach = rng.uniform((-10, 0.2, -10), (10, 0.6, 10)), rng.uniform(0.5, 1.5)
        if index % 3:
            scene.add_light(fr.PointLight(at, 0.2, reach, rng.random(3)))
        else:
            scene.add_light(fr.SpotLight(at, rng.normal(size=3), 0.5, 2 * reach, 5, rng.uniform(15, 90)))
    scene.add_light(fr.PointLight((0, 6, 0), 3))
    return scene


@pytest.mark.parametrize("name", CAMERAS)
def test_the_froxels_lose_none_of_a_thousand_lights(renderer, thousand, name):
    check(renderer, thousand, CAMERAS[name])


def test_lists_beyond_the_pool_fall_back_to_every_light(renderer):
    scene, rng = card(MATERIAL, size=20), np.random.default_rng(2)
    for _ in range(150):
        scene.add_light(fr.PointLight(rng.uniform((-5, 1, -5), (5, 2, 5)), 0.1, 40))
    scene.add_light(fr.PointLight((0, 0.3, 0), 1, 0.6))
    check(renderer, scene, CAMERAS["above"])


def test_a_froxel_lists_few_of_the_lights(plain_device, thousand):
    from frusta.gpu.context import Gpu
    from frusta.gpu.timer import Timer
    from frusta.render.passes.context import PassContext
    from frusta.render.shading.layouts import FROXEL_GRID
    from frusta.render.shading.lighting import Lighting
    from frusta.render.viewpoint import Viewpoint

    gpu, encoder = Gpu(plain_device), plain_device.create_command_encoder()
    lighting, viewpoint = Lighting(gpu, False), Viewpoint.of(CAMERAS["above"], thousand, (1280, 720))
    lighting.update(PassContext(encoder, Timer(gpu)), thousand, viewpoint, transmission=False)
    plain_device.queue.submit([encoder.finish()])
    words = np.frombuffer(plain_device.queue.read_buffer(lighting._local.lists), np.uint32)
    counts = words[1 : 2 * np.prod(FROXEL_GRID) : 2]
    assert counts.min() == 1  # the light without a range
    assert counts.max() < 100 and counts[counts > 1].mean() < 25


def test_lights_that_come_and_go_record_no_bundle(renderer):
    scene, flash = card(MATERIAL, size=20), fr.PointLight((0, 1, 0), 5, 4)
    scene.add_light(flash)
    lit = renderer.render(scene, CAMERAS["above"])
    scene.remove_light(flash)
    dark = renderer.render(scene, CAMERAS["above"])
    assert lit.color[..., :3].any() and not dark.color[..., :3].any()
    assert dark.stats.bundles_recorded == 0
