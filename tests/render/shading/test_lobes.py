"""Each lobe's light from the environment, against the integral of its BRDF over the panorama."""

import numpy as np
import pytest

import frusta as fr
from support.shading import (
    anisotropic_ggx,
    charlie,
    dark_scene,
    dot,
    film_reflectance,
    ggx,
    panorama_rays,
    surfaces,
    unit,
)

RAYS, ANGLES = panorama_rays(32)
TO_SUN = unit((1, 0.5, 0.2))
ASIDE = unit(np.cross(TO_SUN, (0, 1, 0)))
# A patch of light about 30 degrees wide, under a dim sky.
PANORAMA = np.repeat(0.02 + 10 * np.exp(40 * (dot(RAYS, TO_SUN) - 1)), 3, axis=-1)


@pytest.fixture(scope="module")
def scene():
    return dark_scene(environment=PANORAMA)


def lit_ball(renderer, scene, material, degrees):
    """The light, normals and direction to the eye of some pixels, seen from an angle to the patch of light."""
    ball = scene.add(fr.Mesh.sphere(0.5, 48), material)
    eye = TO_SUN * np.cos(np.radians(degrees)) + ASIDE * np.sin(np.radians(degrees))
    light, n, _, v = surfaces(renderer, scene, fr.Camera.look_at(2 * eye, (0, 0, 0), ortho_height=1.05))
    ball.remove()
    facing = np.flatnonzero(n @ v > 0.1)[::7]
    return light[facing], n[facing], v


def integral(brdf, n, panorama=PANORAMA):
    """The light that each normal reflects. `brdf` takes (N, 1, 3) normals and (M, 3) directions of light."""
    rays = RAYS.reshape(-1, 3)
    weights = brdf(n[:, None], rays) * np.maximum(dot(n[:, None], rays), 0) * ANGLES.reshape(-1, 1)
    return (weights * panorama.reshape(-1, 3)).sum(1)


def error(light, expected):
    return np.abs(light - expected).sum() / expected.sum()


@pytest.mark.parametrize("degrees", [0, 90, 150], ids=["front", "side", "behind"])
@pytest.mark.parametrize("roughness", [0.3, 0.5, 1.0])
def test_sheen_takes_its_light_from_where_its_lobe_points(renderer, scene, roughness, degrees):
    material = fr.Material((0, 0, 0), specular=0, sheen_color=(1, 1, 1), sheen_roughness=roughness)
    light, n, v = lit_ball(renderer, scene, material, degrees)
    expected = integral(lambda n, rays: charlie(roughness, n, v, rays), n)
    assert light.sum() == pytest.approx(expected.sum(), rel=0.3)
    assert error(light, expected) < (0.45 if roughness < 0.5 else 0.27)


@pytest.mark.parametrize("degrees", [0, 60, 120])
@pytest.mark.parametrize("roughness", [0.35, 0.55, 0.8])
def test_rough_metal_reflects_the_integral_of_its_lobe(renderer, scene, roughness, degrees):
    light, n, v = lit_ball(renderer, scene, fr.Material(metallic=1, roughness=roughness), degrees)

    def brdf(n, rays):
        return ggx(roughness, n, v, rays)

    # White metal loses nothing: what scatters more than once scales the lobe up.
    expected = integral(brdf, n) / integral(brdf, n, np.ones_like(PANORAMA))
    assert light.sum() == pytest.approx(expected.sum(), rel=0.12)
    assert error(light, expected) < (0.22 if degrees > 90 else 0.14)


@pytest.mark.parametrize("degrees", [0, 80])
@pytest.mark.parametrize(("roughness", "strength"), [(0.3, 0.5), (0.3, 1.0), (0.55, 0.7)])
def test_brushed_metal_stretches_what_it_reflects(renderer, scene, roughness, strength, degrees):
    material = fr.Material(metallic=1, roughness=roughness, anisotropy=strength)
    light, n, v = lit_ball(renderer, scene, material, degrees)

    def brdf(n, rays):  # a sphere's u runs round its Y axis
        return anisotropic_ggx(roughness, strength, unit(np.cross((0, 1, 0), n)), n, v, rays)

    expected = integral(brdf, n) / integral(brdf, n, np.ones_like(PANORAMA))
    assert light.sum() == pytest.approx(expected.sum(), rel=0.12)
    assert error(light, expected) < (0.3 if strength == 1 else 0.22)


@pytest.mark.parametrize("roughness", [0.3, 0.6])
def test_a_film_colours_the_reflection_of_the_environment(renderer, roughness):
    material = fr.Material((0, 0, 0), roughness=roughness, iridescence=1, iridescence_ior=2, iridescence_thickness=300)
    white = np.ones_like(PANORAMA)
    light, n, v = lit_ball(renderer, dark_scene(environment=white), material, 0)
    expected = integral(
        lambda n, rays: ggx(roughness, n, v, rays) * film_reflectance(2, 300, 1.5, dot(v, unit(v + rays))), n, white
    )
    assert light.sum() == pytest.approx(expected.sum(), rel=0.04)
    assert error(light, expected) < 0.25 * roughness
