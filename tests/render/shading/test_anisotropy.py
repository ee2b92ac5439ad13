"""Anisotropy and iridescence under a sun, against their formulas."""

import numpy as np
import pytest

import frusta as fr
from support.shading import anisotropic_ggx, card, dark_scene, dot, film_reflectance, ggx, light_of, surfaces, unit

CAMERA = fr.Camera.look_at((0.2, 1.2, 0.9), (0, 0, 0), fov_y=70)
TO_SUN = unit((-0.3, 1, -0.6))


def sunlit(renderer, scene):
    scene.add_light(fr.DirectionalLight(-TO_SUN, 1.0))
    light, n, _, v = surfaces(renderer, scene, CAMERA)
    return light, n, v


@pytest.mark.parametrize("tangents", [False, True])
@pytest.mark.parametrize(
    ("settings", "degrees", "strength"),
    [
        ({}, 0, 0.8),
        ({"anisotropy_rotation": 30}, 30, 0.8),
        ({"anisotropy_rotation": 20, "anisotropy_texture": fr.Texture([[(218, 218, 153)]])}, 65, 0.48),
    ],
    ids=["plain", "turned", "textured"],
)
def test_anisotropy_follows_the_specification(renderer, settings, degrees, strength, tangents):
    material = fr.Material(metallic=1, roughness=0.3, anisotropy=0.8, **settings)
    scene = card(material)
    if tangents:  # a quarter turn from those that the UVs give
        node = scene.find("card")
        mesh, degrees = node.mesh, degrees + 90
        node.mesh = fr.Mesh(mesh.positions, mesh.indices, mesh.normals, mesh.uvs, tangents=[(0, 0, -1, 1)] * 4)
    light, n, v = sunlit(renderer, scene)
    direction = np.array([np.cos(np.radians(degrees)), 0, -np.sin(np.radians(degrees))])
    expected = anisotropic_ggx(0.3, strength, direction, n, v, TO_SUN) * dot(n, TO_SUN)
    np.testing.assert_allclose(light[:, :1], expected, rtol=0.02, atol=0.002)


def test_anisotropy_needs_neither_tangents_nor_uvs(renderer):
    scene = dark_scene(environment=np.full((4, 8, 3), 0.5))
    ball = fr.Mesh.sphere(0.5)
    scene.add(fr.Mesh(ball.positions, ball.indices, ball.normals), fr.Material(metallic=1, roughness=0, anisotropy=1))
    np.testing.assert_allclose(surfaces(renderer, scene, CAMERA)[0], 0.5, rtol=0.02)


@pytest.mark.parametrize(
    ("settings", "thickness", "base_ior"),
    [
        ({"iridescence_ior": 1.3}, 400, 1.5),
        ({"iridescence_ior": 2.0, "iridescence_thickness": 250}, 250, 1.5),
        ({"iridescence_ior": 1.8, "metallic": 1, "base_color": (0.36, 0.36, 0.36)}, 400, 4.0),
        ({"iridescence_ior": 2.0, "iridescence_thickness_texture": fr.Texture([[(0, 170, 0)]])}, 300, 1.5),
    ],
    ids=["thin", "dense", "metal", "textured"],
)
def test_iridescence_is_the_sum_of_waves_over_the_spectrum(renderer, settings, thickness, base_ior):
    material = fr.Material(**{"base_color": (0, 0, 0), "iridescence": 1, **settings})
    light, n, v = sunlit(renderer, card(material))
    seen = light / (ggx(0.5, n, v, TO_SUN) * dot(n, TO_SUN))
    expected = film_reflectance(material.iridescence_ior, thickness, base_ior, dot(v, unit(v + TO_SUN)))
    # The shader's fit of the eye's curves is coarser than this one.
    np.testing.assert_allclose(seen, expected, atol=0.08 * np.ptp(expected, axis=1).max())


def test_a_film_takes_what_it_mirrors_from_the_diffuse_light(renderer):
    material = fr.Material(iridescence=0.7, iridescence_ior=2.0, iridescence_thickness=300)
    scene = dark_scene(environment=np.full((4, 8, 3), 0.5))
    scene.add(fr.Mesh.sphere(0.5), material)
    np.testing.assert_allclose(surfaces(renderer, scene, CAMERA)[0].max(axis=1), 0.5, rtol=0.01)


def test_opengl_draws_them_alike(renderer, opengl_device):
    material = fr.Material(metallic=0.5, anisotropy=0.8, iridescence=1, sheen_color="gray", sheen_roughness=0.5)
    scene = card(material, environment="studio")
    scene.add_light(fr.DirectionalLight(-TO_SUN))
    with fr.Renderer(size=(64, 64), device=opengl_device, antialias="none") as other:
        light, expected = (light_of(each, scene) for each in (other, renderer))
    np.testing.assert_allclose(light, expected, rtol=0.02)
