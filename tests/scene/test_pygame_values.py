import numpy as np
import PIL.Image
import pygame
import pytest
from numpy.testing import assert_allclose

import frusta as fr


def test_a_color_means_what_its_hex_string_does():
    def colors(color):
        scene = fr.Scene(background=color, fog=fr.Fog(color))
        material = fr.Material(color, emissive=color, params={"tint": color})
        copies = scene.add_instances(fr.Mesh.box(), positions=np.eye(3), colors=color)
        copies.update(index=[0, 1], colors=[(1, 0, 0), color])
        return [
            *(scene.background, scene.fog.color, material.base_color, material.emissive, material.params["tint"]),
            *(scene.add(fr.Mesh.box(), color=color).color, fr.PointLight(color=color).color, copies.colors.tolist()),
            fr.Mesh(np.eye(3), colors=[color] * 3).colors.tolist(),
        ]

    assert colors(pygame.Color(255, 128, 1, 64)) == colors("#ff800140")
    effect = fr.Effect("fn effect(pixel: vec2i, params: Params) -> vec4f {}", {"ink": pygame.Color(255, 51, 0)})
    assert dict(effect.params)["ink"] == (1, 0.2, 0, 1)


@pytest.mark.parametrize(("flags", "depth"), [(0, 8), (0, 16), (0, 24), (0, 32), (pygame.SRCALPHA, 32)])
def test_a_surface_is_an_upright_image_with_its_transparency(flags, depth):
    surface = pygame.Surface((3, 2), flags, depth)
    if depth == 8:
        surface.set_palette([(255, 0, 0), (0, 0, 255)])
    surface.fill("red")
    surface.set_at((2, 0), "blue")
    wanted = np.tile([255, 0, 0, 255], (2, 3, 1))
    wanted[0, 2] = 0, 0, 255, 255
    assert np.array_equal(fr.Texture(surface).image.pixels, wanted)
    assert np.array_equal(fr.Texture(surface.subsurface((1, 0, 2, 2))).image.pixels, wanted[:, 1:])
    surface.set_colorkey("blue")
    surface.set_alpha(100)
    assert fr.Texture(surface).image.pixels[..., 3].tolist() == [[100, 100, 0], [100, 100, 100]]


def test_a_surface_serves_wherever_an_image_does(tmp_path):
    surface = pygame.Surface((4, 2))
    surface.fill((188, 188, 188))
    scene = fr.Scene(environment=surface, background_image=surface)
    assert_allclose(scene.environment_image, np.full((2, 4, 3), 0.503), atol=1e-3)
    assert scene.background_image.size == (4, 2)
    with PIL.Image.open(fr.save_video(tmp_path / "a.gif", [surface])) as video:
        assert video.convert("RGB").getpixel((3, 1)) == (188, 188, 188)


def test_a_vector3_serves_wherever_a_vector_does():
    scene, v = fr.Scene(), pygame.Vector3(1, 2, 3)
    node = scene.add(position=v, scale=v)
    node.position += v
    copies = scene.add_instances(fr.Mesh.box(v), positions=[v, -v], scales=[v, v])
    copies.append(v)
    node.look_at(v)
    assert (node.position.tolist(), node.scale.tolist()) == ([2, 4, 6], [1, 2, 3])
    assert copies.positions[:, 2].tolist() == [3, -3, 3]
    assert_allclose(fr.Camera.look_at(v, 0 * v).forward, node.forward)
    assert fr.PointLight(position=v).position == (1, 2, 3)
