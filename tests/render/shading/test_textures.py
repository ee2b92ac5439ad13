"""Textures: colour spaces, mip levels, every slot, and their life on the GPU."""

import gc

import numpy as np
import pytest
import wgpu

import frusta as fr
from frusta.scene.assets.material_fields import TEXTURE_SLOTS
from support.shading import DOWN, card, dark_scene, decoded, encoded, light_of, radiance, unit

PIXELS = np.random.default_rng(0).integers(0, 256, (64, 64, 3), dtype=np.uint8)


def showing(texture, **settings):
    return card(fr.Material(unlit=True, base_color_texture=texture, **settings))


def shown(renderer, scene):
    return renderer.render(scene, DOWN).color[..., :3].astype(int)


def flat(*texel):
    return fr.Texture(np.array([[texel]], np.uint8))


def test_an_image_comes_out_as_it_went_in_and_updates_in_place(renderer, exact_filter):
    texture = fr.Texture(PIXELS)
    scene = showing(texture)
    assert np.abs(shown(renderer, scene) - PIXELS).max() <= 1
    texture.update(PIXELS[::-1])
    frame = renderer.render(scene, DOWN)
    assert np.abs(frame.color[..., :3].astype(int) - PIXELS[::-1]).max() <= 1
    assert frame.stats.bundles_recorded == 0


@pytest.mark.parametrize("shape", [(64, 64), (37, 21), (1, 9)], ids=str)
def test_mip_levels_average_in_linear_light(renderer, shape):
    pixels = np.zeros((*shape, 3), np.uint8)
    pixels[::2, :, 0] = pixels[-1, :, 1] = pixels[:, -1, 2] = 255
    texture = fr.Texture(np.zeros_like(pixels), scale=(500, 500))
    scene = showing(texture)
    shown(renderer, scene)
    texture.update(pixels)
    np.testing.assert_allclose(shown(renderer, scene)[20, 30], encoded(decoded(pixels).mean((0, 1))), atol=3)


def test_holes_do_not_bleed_their_colour_into_mip_levels(renderer):
    pixels = np.zeros((8, 8, 4), np.uint8)
    pixels[::2] = (255, 200, 0, 255)
    scene = showing(fr.Texture(pixels, scale=(500, 500)), alpha_mode="mask", alpha_cutoff=0.3)
    picture = shown(renderer, scene)
    assert picture.any(axis=-1).mean() > 0.5
    assert np.abs(picture[picture.any(axis=-1)] - (255, 200, 0)).max() <= 1


def test_stripes_stay_sharp_at_a_grazing_angle(renderer):
    stripes = np.tile(np.repeat([0, 255], 16), (256, 8)).astype(np.uint8)
    camera = fr.Camera.look_at((0, 0.1, 1), (0, 0, 0), ortho_height=2)  # ten times shorter than it is wide
    row = renderer.render(showing(fr.Texture(stripes)), camera).color[32, 8:56, 0]
    assert row.max() > 240 and row.min() < 60


@pytest.mark.parametrize("wrap", ["repeat", "clamp", "mirror"])
def test_transform_and_wrapping(renderer, wrap):
    texture = fr.Texture(PIXELS[:4, :4], wrap=wrap, filter="nearest", offset=(0.3, -0.2), rotation=30, scale=(2, 1.5))
    v, u = (np.indices((64, 64)) + 0.5) / 64 * np.array([1.5, 2])[:, None, None]
    cos, sin = np.cos(np.pi / 6), np.sin(np.pi / 6)
    cells = np.floor(4 * np.stack([-sin * u + cos * v - 0.2, cos * u + sin * v + 0.3])).astype(int)
    cells = {"repeat": cells % 4, "clamp": cells.clip(0, 3), "mirror": np.minimum(cells % 8, 7 - cells % 8)}[wrap]
    assert (np.abs(shown(renderer, showing(texture)) - PIXELS[tuple(cells)]).max(-1) <= 1).mean() > 0.99


def test_a_transform_leaves_no_seam_between_triangles(renderer, exact_filter):
    picture = shown(renderer, showing(fr.Texture(PIXELS, offset=(0.25, 0.5))))
    assert np.abs(picture - np.roll(PIXELS, (-32, -16), (0, 1))).max() <= 1


def test_every_slot_scales_its_factor_by_the_right_channel(renderer):
    texel = np.array([200, 120, 60, 170])
    (r, g, b, a), color, texture = texel / 255, decoded(texel[:3]), flat(*texel)
    ones = dict.fromkeys(("metallic", "roughness", "clearcoat", "clearcoat_roughness", "sheen_roughness"), 1)
    ones |= {"emissive": (1, 1, 1), "sheen_color": (1, 1, 1), "transmission": 1, "thickness": 1}
    slots = {slot: texture for slot in TEXTURE_SLOTS if "normal" not in slot and "occlusion" not in slot}
    factors = {"base_color": color, "emissive": color, "sheen_color": color, "specular_color": color, "specular": a}
    factors |= {"metallic": b, "roughness": g, "clearcoat": r, "clearcoat_roughness": g, "sheen_roughness": a}
    factors |= {"transmission": r, "thickness": g}
    results = []
    for settings in (ones | slots, factors):
        material = fr.Material(attenuation_color=(0.2, 0.5, 0.9), attenuation_distance=0.5, **settings)
        scene = card(material, background=(1, 1, 1, 1))
        scene.add_light(fr.DirectionalLight((0, -1, 0.3)))
        results.append(light_of(renderer, scene, fr.Camera.look_at((0, 1, -0.6), (0, 0, 0))))
    np.testing.assert_allclose(*results, rtol=0.015)


def test_occlusion_dims_the_environment_by_its_strength(renderer):
    material = fr.Material(occlusion_texture=flat(51, 255, 255), occlusion_strength=0)
    scene = card(material, environment="studio")
    full = light_of(renderer, scene)
    material.occlusion_strength = 0.5
    np.testing.assert_allclose(light_of(renderer, scene), 0.6 * full, rtol=0.005)


@pytest.mark.parametrize("tangents", [None, [(1, 0, 0, 1)] * 4], ids=["derived", "given"])
@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 1, 1), (1, -1, 1)], ids=["plain", "mirrored", "from behind"])
def test_a_normal_map_points_right_and_up_in_the_image(renderer, tangents, scale):
    material = fr.Material(double_sided=True, normal_texture=flat(190, 220, 230), normal_scale=0.7)
    corners = np.array([(-1, 0, -1), (-1, 0, 1), (1, 0, 1), (1, 0, -1)])
    mesh = fr.Mesh(corners, [0, 1, 2, 0, 2, 3], [(0, 1, 0)] * 4, corners[:, [0, 2]] / 2 + 0.5, tangents=tangents)
    scene, to_sun = dark_scene(), unit((1, 1.5, -0.5))
    scene.add(mesh, material, scale=scale)
    scene.add_light(fr.DirectionalLight(-to_sun, 1))
    right, up, out = np.array([190, 220, 230]) / 127.5 - 1
    normal = unit((0.7 * right, out, -0.7 * up)) * scale * scale[1]
    expected = radiance(material, normal, np.array([0, 1.0, 0]), to_sun)
    np.testing.assert_allclose(light_of(renderer, scene)[32, 32], expected, rtol=0.01)


def test_more_textures_than_the_device_binds_are_left_out_with_a_warning(renderer):
    slots = {slot: flat(128, 128, 255) for slot in TEXTURE_SLOTS}
    material = fr.Material(emissive=(1, 1, 1), clearcoat=1, sheen_color=(1, 1, 1), transmission=1, thickness=1, **slots)
    with pytest.warns(fr.FrustaWarning, match="is left out") as caught:
        assert shown(renderer, card(material))[32, 32, 2] > 200
    assert len(caught) == 5


def test_an_image_beyond_the_device_is_scaled_down_with_a_warning(renderer):
    most = renderer.device.limits["max-texture-dimension-2d"]
    pixels = np.zeros((1, 2 * most, 3), np.uint8)
    pixels[:, ::2, 0] = pixels[:, pixels.shape[1] // 2 :, 1] = 255
    with pytest.warns(fr.FrustaWarning, match=f"scaled down to {most}x1"):
        picture = shown(renderer, showing(fr.Texture(pixels)))
    np.testing.assert_allclose(picture[32, [16, 48]], [(188, 0, 0), (188, 255, 0)], atol=1)


def test_a_texture_is_shared_then_freed_and_can_come_back(renderer):
    texture = fr.Texture(np.full((512, 512, 3), 99, np.uint8))
    material = fr.Material(unlit=True)
    scene = card(material)

    def held():
        picture = shown(renderer, scene)
        gc.collect()
        return renderer.gpu_bytes, picture[32, 32, 0]

    before, _ = held()
    material.base_color_texture = texture
    other = scene.add(fr.Mesh.plane(0.1), material.copy(base_color_texture=texture.variant(wrap="clamp")))
    assert held() == (pytest.approx(before + 512 * 512 * 4 * 4 / 3, abs=2e5), 99)
    other.remove()
    material.base_color_texture = None
    assert held() == (pytest.approx(before, abs=2e5), 255)
    material.base_color_texture = texture
    assert held()[1] == 99


def target(device, texture_format="rgba8unorm"):
    usage = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.TEXTURE_BINDING
    return device.create_texture(size=(64, 64, 1), format=texture_format, usage=usage)


@pytest.mark.parametrize("texture_format", ["rgba8unorm", "rgba8unorm-srgb"])
def test_a_render_target_is_a_texture(renderer, exact_filter, texture_format):
    screen = target(renderer.device, texture_format)
    scene = showing(fr.Texture.from_gpu(screen))
    for pixels in (PIXELS, PIXELS[::-1]):
        renderer.draw(showing(fr.Texture(pixels)), DOWN, screen)
        assert np.abs(shown(renderer, scene) - pixels).max() <= 2


def test_a_texture_of_another_device_is_refused(renderer, device):
    material = fr.Material(unlit=True, base_color_texture=fr.Texture.from_gpu(target(device)))
    scene = card(material)
    with pytest.raises(ValueError, match="another device"):
        renderer.render(scene, DOWN)
    material.base_color_texture = None
    assert shown(renderer, scene).min() == 255


@pytest.mark.parametrize("drawn_first", [False, True])
def test_a_destroyed_texture_is_an_error_and_not_an_abort(renderer, drawn_first):
    screen = target(renderer.device)
    material = fr.Material(unlit=True, base_color_texture=fr.Texture.from_gpu(screen))
    scene = card(material)
    if drawn_first:
        renderer.render(scene, DOWN)
    screen.destroy()
    with pytest.raises(ValueError, match="destroyed"):
        renderer.render(scene, DOWN)
    material.base_color_texture = None
    assert shown(renderer, scene).min() == 255
