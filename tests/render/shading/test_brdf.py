"""Pixels against the specification's formulas."""

import numpy as np
import pytest

import frusta as fr
from support.shading import DOWN, card, charlie, dark_scene, decoded, encoded, light_of, radiance, surfaces, unit

CAMERA = fr.Camera.look_at((0.3, 0.4, 1.5), (0, 0, 0))
TO_SUN = unit((1, 2, 1.5))


def ball(material, **settings):
    scene = dark_scene(**settings)
    scene.add(fr.Mesh.sphere(0.5, 48), material)
    return scene


@pytest.mark.parametrize(
    "settings",
    [
        {"roughness": 0.3},
        {"roughness": 1.0},
        {"roughness": 0.25, "metallic": 1.0},
        {"roughness": 0.6, "metallic": 0.4},
        {"roughness": 0.4, "ior": 2.2, "specular": 0.7, "specular_color": (1, 0.5, 2)},
        {"roughness": 0.7, "clearcoat": 0.8, "clearcoat_roughness": 0.3},
    ],
    ids=str,
)
def test_sunlight_follows_the_specification(renderer, settings):
    material = fr.Material((0.8, 0.4, 0.1), **settings)
    scene = ball(material)
    scene.add_light(fr.DirectionalLight(-TO_SUN, 2.0, color=(1, 0.9, 0.5)))
    light, normals, _, to_eye = surfaces(renderer, scene, CAMERA)
    expected = radiance(material, normals, to_eye, TO_SUN) * (2, 1.8, 1)
    assert expected.max() > 0.3
    np.testing.assert_allclose(light, expected, rtol=0.02, atol=0.002)


def test_any_number_of_suns_add_up(renderer):
    material = fr.Material((0.8, 0.4, 0.1))
    scene, directions = ball(material), unit(np.random.default_rng(0).normal(size=(6, 3)))
    for direction in directions:
        scene.add_light(fr.DirectionalLight(-direction, 1.0))
    light, normals, _, to_eye = surfaces(renderer, scene, CAMERA)
    expected = sum(radiance(material, normals, to_eye, direction) for direction in directions)
    np.testing.assert_allclose(light, expected, rtol=0.02, atol=0.002)


@pytest.mark.parametrize(
    "settings",
    [
        {"metallic": 0.0},
        {"metallic": 1.0},
        {"metallic": 0.5},
        {"clearcoat": 1.0, "sheen_color": (1, 1, 1), "sheen_roughness": 0.5, "ior": 2.0},
    ],
    ids=str,
)
def test_a_white_ball_vanishes_in_a_white_furnace(renderer, furnace, settings):
    scene, material = furnace
    material.update(**{"metallic": 0, "clearcoat": 0, "sheen_color": (0, 0, 0), "ior": 1.5, **settings})
    for roughness in (0, 0.1, 0.3, 0.5, 0.75, 1):
        material.roughness = roughness
        light = surfaces(renderer, scene, CAMERA)[0] / 0.5
        assert light.min() > 0.98 and light.max() < 1.005, roughness


@pytest.fixture(scope="module")
def furnace():
    material = fr.Material()
    return ball(material, environment=np.full((4, 8, 3), 0.5)), material


def test_sheen_follows_the_specification(renderer):
    material = fr.Material((0, 0, 0), roughness=1, specular=0, sheen_color=(1, 0.5, 0), sheen_roughness=0.6)
    scene = ball(material)
    scene.add_light(fr.DirectionalLight(-TO_SUN, 1.0))
    light, n, _, v = surfaces(renderer, scene, CAMERA)
    front = (n * v).sum(1) > 1e-3
    expected = charlie(0.6, n, v, TO_SUN)[:, 0] * np.maximum(n @ TO_SUN, 0)
    np.testing.assert_allclose(light[front], expected[front, None] * (1, 0.5, 0), rtol=0.02, atol=0.001)


def neutral(color):
    least = color.min()
    color = color - (least - 6.25 * least**2 if least < 0.08 else 0.04)
    peak = color.max()
    if peak < 0.76:
        return color
    new_peak = 1 - 0.24**2 / (peak + 0.24 - 0.76)
    share = 1 - 1 / (0.15 * (peak - new_peak) + 1)
    return color * new_peak / peak * (1 - share) + new_peak * share


def aces(color):
    inward = np.array([[0.59719, 0.35458, 0.04823], [0.076, 0.90834, 0.01566], [0.0284, 0.13383, 0.83777]])
    outward = np.array([[1.60475, -0.53108, -0.07367], [-0.10208, 1.10813, -0.00605], [-0.00327, -0.07276, 1.07602]])
    x = inward @ (color / 0.6)
    return outward @ ((x * (x + 0.0245786) - 0.000090537) / (x * (0.983729 * x + 0.432951) + 0.238081))


def agx(color):
    inset = np.array([[0.842479, 0.078434, 0.079224], [0.042328, 0.878469, 0.079166], [0.042376, 0.078434, 0.879143]])
    x = np.clip((np.log2(inset @ color / 0.18) + 10) / 16.5, 0, 1)
    curve = np.polyval([15.5, -40.14, 31.96, -6.868, 0.4298, 0.1191, -0.00232], x)
    return np.linalg.solve(inset, curve).clip(0, 1) ** 2.2


@pytest.mark.parametrize(("name", "curve"), [("neutral", neutral), ("aces", aces), ("agx", agx), ("none", np.asarray)])
def test_tone_mapping_and_exposure(renderer, name, curve):
    material = fr.Material(emissive=(1, 1, 1))
    scene = card(material, tone_mapping=name, exposure=2.0)
    for color in ((0.01, 0.02, 0.1), (0.2, 0.1, 0.3), (2, 0.5, 0.1), (40, 40, 30)):
        material.emissive = color
        shown = renderer.render(scene, DOWN).color[32, 32, :3]
        np.testing.assert_allclose(shown, encoded(curve(2 * np.array(color, float))), atol=1)


def test_hdr_is_the_light_before_exposure(renderer):
    scene = card(fr.Material(emissive=(1, 0.5, 0.25), emissive_strength=20), exposure=0.01)
    np.testing.assert_allclose(light_of(renderer, scene)[32, 32], (20, 10, 5), rtol=2e-3)


def test_unlit_and_background_come_out_as_given(renderer):
    scene = card(fr.Material("#f0803c", unlit=True), size=1, exposure=5, tone_mapping="aces", background="#123456")
    color = renderer.render(scene, DOWN).color
    assert color[32, 32].tolist() == [0xF0, 0x80, 0x3C, 255]
    assert color[0, 0].tolist() == [0x12, 0x34, 0x56, 255]


def test_fog_thickens_with_distance_to_its_own_colour(renderer):
    scene = card(fr.Material((1, 0, 0), unlit=True), size=200, fog=fr.Fog((0.2, 0.4, 0.6), 0.15, 2.0))
    camera = fr.Camera.look_at((0, 1, 0), (0, 0, -3))
    frame = renderer.render(scene, camera, outputs=("color", "position", "depth"))
    covered = frame.depth > 0
    kept = np.exp(-0.15 * np.maximum(np.linalg.norm(frame.position[covered] - camera.eye, axis=1) - 2, 0))[:, None]
    assert kept.max() == 1 and kept.min() < 0.01
    expected = kept * (1, 0, 0) + (1 - kept) * (0.2, 0.4, 0.6)
    np.testing.assert_allclose(decoded(frame.color[covered][:, :3]), expected, atol=0.008)
