"""Image-based light against sums over the panorama."""

import runpy

import numpy as np
import pytest

import frusta as fr
from frusta.render.shading import environment
from frusta.resources import data_path
from support.shading import card, dark_scene, encoded, ggx, light_of, panorama_rays, radiance, surfaces, unit

CAMERA = fr.Camera.look_at((0.5, 0.6, 1.4), (0, 0, 0))


def gradient(rays):
    return 0.5 + 0.45 * rays


@pytest.fixture(scope="module")
def ball():
    scene, material = dark_scene(environment=gradient(panorama_rays(64)[0]), tone_mapping="none"), fr.Material()
    scene.add(fr.Mesh.sphere(0.5, 48), material)
    return scene, material


@pytest.mark.parametrize(("degrees", "intensity"), [(0, 1), (70, 2)])
def test_a_mirror_shows_the_panorama_turned_and_scaled(renderer, ball, degrees, intensity):
    scene, material = ball
    material.update(metallic=1, roughness=0)
    scene.environment_rotation, scene.environment_intensity, scene.backdrop = degrees, intensity, False
    light, n, _, v = surfaces(renderer, scene, CAMERA)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    world_from_panorama = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
    mirrored = 2 * (n * v).sum(1, keepdims=True) * n - v
    np.testing.assert_allclose(light, intensity * gradient(mirrored @ world_from_panorama), atol=0.02)


def test_the_backdrop_shows_the_panorama_behind_the_scene(renderer, ball):
    scene, _ = ball
    scene.environment_rotation, scene.environment_intensity, scene.backdrop = 90, 1, True
    frame = renderer.render(scene, CAMERA, outputs=("color", "depth"))
    for x, y in ((0, 0), (63, 2), (5, 60), (63, 63)):
        local = unit(((x + 0.5) / 32 - 1, 1 - (y + 0.5) / 32, -1 / np.tan(np.radians(22.5))))
        east, up, south = CAMERA.world_from_view[:3, :3] @ local
        assert frame.depth[y, x] == 0
        np.testing.assert_allclose(frame.color[y, x], (*encoded(gradient(np.array([-south, up, east]))), 255), atol=1.5)


def test_a_small_bright_sun_keeps_its_energy_at_every_roughness(renderer):
    rays, angles = panorama_rays(256)
    image = np.full(rays.shape, 0.1)
    image[60:62, 300:302] = 2e5  # beyond half precision
    to_sun, lux = unit(rays[60:62, 300:302].sum((0, 1))), 2e5 * angles[60:62, 300:302].sum()
    material = fr.Material(specular=0)
    scene = dark_scene(environment=image)
    scene.add(fr.Mesh.sphere(0.5, 48), material)
    camera = fr.Camera.look_at(to_sun * 2 + (0.4, 0, 0), (0, 0, 0), ortho_height=1.05)
    light, n, _, v = surfaces(renderer, scene, camera)
    np.testing.assert_allclose(light[:, 0], 0.1 + lux * np.maximum(n @ to_sun, 0) / np.pi, atol=0.05 * lux / np.pi)

    # The split sum bends a lobe's shape, but the highlight is where the BRDF puts it and about as strong.
    albedo = np.load(data_path("assets") / "albedo.npy")[..., :2].sum(-1)
    for roughness in (0.3, 0.5):
        material.update(metallic=1, roughness=roughness)
        light = surfaces(renderer, scene, camera)[0][:, 0] - 0.1
        expected = lux * radiance(material, n, v, to_sun)[:, 0]
        # The environment's light also scatters more than once, so white metal loses none of it.
        column = np.sqrt(np.abs(n @ v)) * 31
        expected /= np.interp(column, np.arange(32), albedo[round(roughness * 31)])
        assert light.sum() == pytest.approx(expected.sum(), rel=0.1)
        assert np.corrcoef(light, expected)[0, 1] > 0.97


def test_the_last_few_environments_stay_prefiltered(renderer, monkeypatch):
    made, prefilter = [], environment.prefilter
    monkeypatch.setattr(environment, "_KEPT_CUBES", 2)
    monkeypatch.setattr(environment, "prefilter", lambda gpu, image, _: made.append(1) or prefilter(gpu, image, 32))
    scene, counts = card(fr.Material(specular=0)), []
    with fr.Renderer(size=(8, 8), device=renderer.device, antialias="none") as own:
        for level in (0.11, 0.22, 0.11, 0.22, 0.11, 0.33, 0.11, 0.22):
            scene.environment = np.full((4, 8, 3), level)
            np.testing.assert_allclose(light_of(own, scene), level, rtol=0.01)
            counts.append(len(made))
    assert counts == [1, 2, 2, 2, 2, 3, 3, 4]


def test_the_albedo_table_is_the_integral_of_the_brdf():
    table = np.load(data_path("assets") / "albedo.npy").astype(float)
    rays, angles = (part[:200].reshape(200 * 800, -1) for part in panorama_rays(400))
    for row, column in ((12, 31), (20, 16), (31, 31), (31, 10)):
        n_v, up = (column / 31) ** 2, np.array([0, 1.0, 0])
        eye = np.array([np.sqrt(1 - n_v**2), n_v, 0])
        weights = (ggx(row / 31, up, eye, rays) * rays[:, 1:2] * angles)[:, 0]
        grazing = (1 - unit(rays + eye) @ eye) ** 5
        np.testing.assert_allclose(table[row, column, :2], (weights @ (1 - grazing), weights @ grazing), atol=0.004)


@pytest.mark.parametrize("name", ["studio", "sky"])
def test_the_built_in_environments_are_what_the_generator_paints(renderer, name):
    generator = runpy.run_path(str(data_path("assets").parent / "tools" / "make-assets"))
    rays, angles = panorama_rays(128)
    expected = (generator[name](rays) * (angles * np.maximum(rays[..., 1], 0))[..., None]).sum((0, 1)) / np.pi
    lit = light_of(renderer, card(fr.Material(specular=0), environment=name))
    np.testing.assert_allclose(lit[32, 32], expected, rtol=0.04)
