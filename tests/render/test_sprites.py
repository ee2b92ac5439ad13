"""Billboards and sprite sheets, against plain meshes that are turned and mapped by hand."""

import numpy as np
import pytest

import frusta as fr
from support.clutter import bare_scene, quad, unlit

SIZE = (64, 64)
ARROW = np.array([(0, 0, 0), (1.5, 0.2, 0), (0.3, 1, 0)])
LIGHTS = {
    "sun": lambda: fr.DirectionalLight((-1, -0.7, -0.6), 3),
    "high sun": lambda: fr.DirectionalLight((-0.05, -1, -0.1), 20),
    "lamp": lambda: fr.PointLight((3, 3.5, 3), 80),  # between the faces of its cube
    "spot": lambda: fr.SpotLight(position=(4, 2, 2), direction=(-1, 0, -0.2), intensity=80, outer_angle=60),
}


@pytest.mark.parametrize("billboard", [True, "upright"])
@pytest.mark.parametrize(("spin", "scale"), [(0, (1, 1, 1)), (50, (1, 2, 1)), (0, (-1, 1, 1)), (-400, (2, -1, 1))])
def test_spin_mirroring_and_staying_upright(each_back_end, billboard, spin, scale):
    camera = fr.Camera.look_at((4, 4, 3), (0, 0, 0))
    right, up, back = camera.world_from_view[:3, :3].T
    if billboard == "upright":
        up, back = np.array([0, 1, 0]), np.array([4, 0, 3]) / 5
    cos, sin = np.cos(np.radians(spin)), np.sin(np.radians(spin))
    axes = np.array([cos * right + sin * up, cos * up - sin * right, back])
    by_hand, scene = bare_scene(), bare_scene()
    by_hand.add(fr.Mesh(ARROW * scale @ axes), unlit(1, 1, 1, 1, double_sided=True))
    scene.add(
        fr.Mesh(ARROW), unlit(1, 1, 1, 1, billboard=billboard), rotation=(0, 0.6, 0, 0.8), scale=scale
    ).spin = spin
    renderer = fr.Renderer(SIZE, each_back_end, antialias="none")
    expected, seen = (renderer.render(each, camera, ["depth"]).depth for each in (by_hand, scene))
    assert (expected > 0).sum() > 50
    assert (np.abs(seen - expected) > 1e-3).sum() <= 2


def test_each_instance_shows_its_own_frame(any_device):
    cells = np.arange(6).reshape(2, 3, 1) * np.array([40, 20, 10]) + 10
    sheet = fr.Texture(cells.astype(np.uint8).repeat(4, 0).repeat(4, 1), filter="nearest", mipmaps=False)
    scene, frames = bare_scene(), [0, 1, 2, 3, 5.9, 6, 6004, -1]
    scene.add_instances(quad(), positions=np.full((3000, 3), 99.0))  # more than a line of the texture of extras
    paint = unlit(1, 1, 1, 1, base_color_texture=sheet, sprite_sheet=(3, 2))
    sprites = scene.add_instances(quad(), paint, [(x - 3.5, 0, 0) for x in range(8)])
    renderer = fr.Renderer((32, 4), any_device, antialias="none")
    camera = fr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=1)

    def shows(numbers):
        expected = cells.reshape(6, 3)[numbers].repeat(4, 0)
        assert np.abs(renderer.render(scene, camera).color[..., :3] - expected).max() <= 1

    shows([0] * 8)
    sprites.frames = frames
    shows([0, 1, 2, 3, 5, 0, 4, 5])
    before = scene.snapshot()
    sprites.update(frames=2, index=[1, 6])
    sprites.remove(7)
    sprites.append((3.5, 0, 0))  # in the slot that was freed
    shows([0, 2, 2, 3, 5, 0, 2, 0])
    scene.restore(before)
    shows([0, 1, 2, 3, 5, 0, 4, 5])


@pytest.mark.parametrize("billboard", [True, "upright"])
@pytest.mark.parametrize("name", LIGHTS)
def test_a_billboard_does_not_shadow_itself_but_casts_and_receives(device, name, billboard):
    scene, light = bare_scene(), LIGHTS[name]()
    scene.add_light(light)
    paint = fr.Material("white", roughness=1, billboard=billboard)
    sprite = scene.add(
        fr.Mesh(quad().positions + np.array([0.1, 0, 0.05]), quad().indices), paint, (0, 1.5, 0), scale=2
    )
    sprite.spin = 20
    scene.add(fr.Mesh.plane(30))
    renderer, camera = fr.Renderer(SIZE, device, antialias="none"), fr.Camera.look_at((0, 3, 6), (0, 1, 0))

    def darkened():
        light.shadows = False
        plain = renderer.render(scene, camera, ["color", "instance"])
        light.shadows = True
        dark = plain.color[..., 1].astype(int) - renderer.render(scene, camera).color[..., 1] > 8
        return dark[plain.instance == sprite.id].mean(), dark[plain.instance != sprite.id].sum()

    on_itself, on_the_ground = darkened()
    assert on_itself == 0
    assert on_the_ground > 10 or (name, billboard) == ("high sun", "upright")
    toward = -np.array(light.direction) * 6 if "sun" in name else np.array(light.position) - (0, 1.5, 0)
    scene.add(fr.Mesh.sphere(1.8), position=(0, 1.5, 0) + 0.58 * toward, shadow_only=True)
    assert darkened()[0] > 0.9


def test_a_billboard_does_not_hide_the_sky_from_itself(device):
    scene, paint = fr.Scene(np.ones((8, 16, 3), np.float32), environment_shadows=True), fr.Material("gray")
    scene.add(quad(2), paint)
    renderer, camera = fr.Renderer((24, 24), device, samples=4), fr.Camera.look_at((0, 0, 3), (0, 0, 0))
    card = renderer.render(scene, camera).color.astype(int)
    paint.billboard = True
    assert np.abs(renderer.render(scene, camera).color - card)[5:-5, 5:-5].max() <= 2
