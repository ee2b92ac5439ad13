"""Ambient occlusion, the environment's shadows and added samples, held to integrals that are known."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.shading.sky import Sky, split_sun

EVEN = np.ones((8, 16, 3), np.float32)
SIZE = (64, 64)


def matte(value, **fields):
    return fr.Material(base_color=(value, value, value), metallic=0, roughness=1, specular=0, **fields)


def corner(albedo, environment=EVEN, unit=1.0, **settings):
    """A floor at y = 0 that meets a wall at z = 0, both far larger than the view."""
    scene, box = fr.Scene(environment, **settings), fr.Mesh.box()
    scene.add(box, matte(albedo), np.multiply((0, -0.5, 0), unit), scale=np.multiply((40, 1, 40), unit))
    scene.add(box, matte(albedo), np.multiply((0, 10, -0.5), unit), scale=np.multiply((40, 20, 1), unit))
    return scene


def into_corner(unit=1.0, **options):
    return fr.Camera.look_at((0, 3 * unit, 3 * unit), (0, 0, 0), **options)


def light(device, scene, camera, size=SIZE, **options):
    with fr.Renderer(size, device, **options) as renderer:
        return renderer.render(scene, camera, ("hdr",)).hdr[..., 1].astype(float)


def sunny():
    """A dim sky with a sun 45 degrees up, towards +X."""
    image = np.full((128, 256, 3), 0.2, np.float32)
    image[31:33, 191:193] = 1500
    return image


@pytest.mark.parametrize("samples", [1, 8])
def test_a_white_crease_stays_white_under_even_light(device, samples):
    scene = corner(1.0, ambient_occlusion=True, environment_shadows=True)
    assert np.abs(light(device, scene, into_corner(), samples=samples) - 1).max() < 0.03


@pytest.mark.parametrize("options", [{}, {"ortho_height": 3.0}])
def test_a_wall_hides_half_of_the_sky_from_the_floor_beside_it(any_device, options):
    seen = light(any_device, corner(0.02, ambient_occlusion=True), into_corner(**options)) / 0.02
    assert seen[33:36, 24:40].mean() == pytest.approx(0.5, abs=0.12)
    assert seen[33:36, 24:40].std(axis=1).max() < 0.02


def test_occlusion_is_the_same_at_every_scale(device):
    small, large = (light(device, corner(0.2, unit=u, ambient_occlusion=True), into_corner(u)) for u in (1e-3, 1e3))
    assert small.min() < 0.14
    assert np.abs(small - large).max() < 0.01


def test_a_thing_far_in_front_leaves_no_halo(device):
    scene = fr.Scene(EVEN, ambient_occlusion=True)
    scene.add(fr.Mesh.box(), matte(0.2), (0, 0, -50), scale=(200, 200, 1))
    scene.add(fr.Mesh.box(), matte(0.2), (0, 0, -4))
    assert light(device, scene, fr.Camera.look_at((0, 0, 0), (0, 0, -1))).min() > 0.97 * 0.2


def test_occlusion_leaves_other_lights_alone(device):
    pictures = []
    for occluded in (False, True):
        scene = corner(0.2, environment_intensity=0, ambient_occlusion=occluded)
        scene.add_light(fr.DirectionalLight((0, -1, -1)))
        pictures.append(light(device, scene, into_corner()))
    assert pictures[0].min() > 0.1
    np.testing.assert_allclose(*pictures, atol=1e-3)


def test_samples_do_not_show_a_smooth_meshs_facets(device):
    scene = fr.Scene(EVEN, environment_shadows=True)
    scene.add(fr.Mesh.plane(200), matte(0), (0, -1.2, 0))
    scene.add(fr.Mesh.sphere(1, 16), matte(0.05))
    column = light(device, scene, fr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=1.2), samples=16)[:, 32]
    # Down the ball, the sky's share falls evenly. The faces' own normals give steps of over twenty times the mean.
    steps = -np.diff(column)
    assert steps.mean() > 0 and steps.max() < 5 * steps.mean()


def test_samples_find_a_roof_outside_the_picture(any_device):
    # From below its middle, a square of side 2 at a height of 1 has a form factor of 0.554.
    scene = fr.Scene(EVEN, environment_shadows=True)
    scene.add(fr.Mesh.box(), matte(0.02), (0, -0.5, 0), scale=(4, 1, 4))
    scene.add(fr.Mesh.box(), matte(0.02), (0, 1, 0), scale=(2, 0.01, 2))
    camera = fr.Camera.look_at((0, 0.5, 0.5), (0, 0, 0), fov_y=10)
    assert light(any_device, scene, camera, (8, 8), samples=48).mean() / 0.02 == pytest.approx(0.446, abs=0.06)


def test_shade_has_the_colour_of_the_sky_that_reaches_it(each_back_end):
    sky = np.zeros((8, 16, 3), np.float32)
    sky[..., 2] = 1
    sky[:, 4:12] = 1, 0, 0  # behind the wall
    scene, camera = corner(0.02, sky, environment_shadows=True), fr.Camera.look_at((0, 2, 2), (0, 0, 1), fov_y=10)
    with fr.Renderer((8, 8), each_back_end, samples=24) as renderer:
        red, _, blue, _ = renderer.render(scene, camera, ("hdr",)).hdr.mean((0, 1))
    assert red < 0.5 * blue  # in the open they are equal


def test_the_sun_and_the_rest_give_the_panoramas_light():
    image = sunny()
    sun, _ = split_sun(image)
    assert sun.direction == pytest.approx((0.5**0.5, 0.5**0.5, 0), abs=1e-3)
    assert Sky(image, find_sun=True).mean == pytest.approx(Sky(image, find_sun=False).mean, rel=1e-3)
    image[20:44, 170:214] = 1500  # a window
    assert split_sun(image)[0] is None
    assert split_sun(EVEN)[0] is None
    assert split_sun(np.zeros((1, 1, 3)))[0] is None


@pytest.mark.parametrize("rotation", [0, 90])
def test_the_sun_casts_a_shadow_and_lights_the_open_floor_as_before(device, rotation):
    scene = fr.Scene(sunny(), environment_rotation=rotation)
    scene.add(fr.Mesh.box(), matte(0.5), (0, -0.5, 0), scale=(8, 1, 8))
    scene.add(fr.Mesh.sphere(), matte(0.5), (0, 2, 0), scale=0.6)
    camera = fr.Camera.look_at((0, 10, 0), (0, 0, 0), up=(0, 0, -1), ortho_height=8)
    before = light(device, scene, camera)
    scene.environment_shadows = True
    after = light(device, scene, camera)
    # The sphere's bright side tells where the environment has the sun.
    aside = (0, -1) if rotation == 0 else (1, 0)
    assert before[32 - aside[0] * 2, 32 - aside[1] * 2] > before[32 + aside[0], 32 + aside[1]]
    assert after[32 + 16 * aside[0], 32 + 16 * aside[1]] == pytest.approx(0.5 * 0.2, rel=0.05)
    assert after[4, 4] == pytest.approx(before[4, 4], rel=0.04)


def test_rough_metal_reflects_as_much_of_the_sun_as_before(device):
    scene = fr.Scene(sunny())
    scene.add(fr.Mesh.box(), fr.Material(metallic=1, roughness=1))
    camera = fr.Camera.look_at((0, 2, 0), (0, 0, 0), up=(0, 0, -1), fov_y=10)
    before = light(device, scene, camera).mean()
    scene.environment_shadows = True
    assert light(device, scene, camera).mean() == pytest.approx(before, rel=0.1)


def test_the_backdrop_keeps_its_sun(device):
    scene, camera = fr.Scene(sunny(), backdrop=True), fr.Camera.look_at((0, 0, 0), (1, 1, 0))
    before = light(device, scene, camera)
    scene.environment_shadows = True
    assert before.max() > 100
    np.testing.assert_array_equal(light(device, scene, camera), before)


def test_samples_give_each_pixel_its_coverage(any_device):
    scene = fr.Scene(None)
    scene.add(fr.Mesh.box(), fr.Material(unlit=True), (-4 + 0.3, 0, 0), scale=(8, 20, 1))
    camera = fr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=4)
    with fr.Renderer((4, 4), any_device, samples=64) as renderer:
        assert renderer.render(scene, camera).color[1, :, 3] / 255 == pytest.approx((1, 1, 0.3, 0), abs=0.02)


def cluttered():
    scene = corner(0.5, sunny(), ambient_occlusion=True, environment_shadows=True)
    scene.add(fr.Mesh.sphere(), matte(0.8), (0, 0.5, 0.7))
    scene.add(fr.Mesh.box(), fr.Material((1, 0, 0, 0.5), alpha_mode="blend"), (1, 0.3, 1), scale=0.5)
    return scene


def test_samples_repeat_exactly_and_leave_data_alone(device):
    scene, outputs, told = cluttered(), ("color", "depth", "normal", "instance"), []
    with fr.Renderer(SIZE, device, reproducible=True) as renderer:
        plain = renderer.render(scene, into_corner(), outputs)
        renderer.samples, renderer.on_sample = 4, told.append
        first = renderer.render(scene, into_corner(), outputs)
        renderer.on_sample = None
        renderer.render(scene, into_corner(2))
        again = renderer.render(scene, into_corner(), outputs)
    assert told == [0.25, 0.5, 0.75, 1]
    assert (first.color != plain.color).any()
    np.testing.assert_array_equal(first.color, again.color)
    for name in outputs[1:]:
        np.testing.assert_array_equal(first[name], plain[name])


@pytest.mark.parametrize(("antialias", "samples", "glass"), [("msaa", 1, 0), ("ssaa", 1, 1), ("none", 3, 0)])
def test_tiles_have_no_seams(device, antialias, samples, glass):
    scene = cluttered()
    scene.add(fr.Mesh.box(), fr.Material(metallic=0, roughness=0, transmission=glass), (-1, 0.3, 1), scale=0.5)
    with fr.Renderer((96, 64), device, antialias=antialias, samples=samples) as renderer:
        whole = renderer.render(scene, into_corner()).color.astype(int)
        renderer.max_tile_px = 80
        difference = np.abs(renderer.render(scene, into_corner()).color - whole).max(-1)
    assert (difference > 2).mean() < 0.005


def test_draw_adds_samples_at_once_or_one_by_one(device):
    scene, usage = cluttered(), "RENDER_ATTACHMENT|COPY_SRC"
    target = device.create_texture(size=(*SIZE, 1), format="rgba8unorm", usage=usage)

    def drawn():
        data = device.queue.read_texture({"texture": target}, {"bytes_per_row": 4 * SIZE[0]}, target.size)
        return np.frombuffer(data, np.uint8).reshape(*SIZE, 4).astype(int)

    with fr.Renderer(SIZE, device, antialias="none", lod_error=0, samples=4) as renderer:
        expected = renderer.render(scene, into_corner()).color
        renderer.draw(scene, into_corner(), target)
        assert np.abs(drawn() - expected).max() <= 1
        for sample in range(4):
            renderer.draw(scene, into_corner(), target, sample=sample)
            assert (np.abs(drawn() - expected).max() <= 1) == (sample == 3)


def test_settings_can_be_switched_between_frames(device):
    scene = corner(0.5, sunny())
    with fr.Renderer(SIZE, device) as renderer:
        plain = renderer.render(scene, into_corner())
        for environment in (scene.environment, "studio", None, scene.environment):
            scene.environment, scene.ambient_occlusion, scene.environment_shadows = environment, True, True
            for renderer.samples in (2, 1):
                renderer.render(scene, into_corner())
        scene.ambient_occlusion = scene.environment_shadows = False
        again = renderer.render(scene, into_corner())
    np.testing.assert_array_equal(again.color, plain.color)
    assert not {"ambient occlusion", "accumulation", "shadows"} & set(again.stats.gpu_ms)


def test_bad_settings_name_their_cause():
    with pytest.raises(ValueError, match="samples"):
        fr.Renderer(samples=0)
    with pytest.raises(ValueError, match="samples"):
        fr.Job(fr.Scene(), [into_corner()], samples=0)
    with pytest.raises(TypeError, match="ambient_occlusion"):
        fr.Scene(ambient_occlusion="yes")


def test_samples_resolve_texels_that_one_frame_blurs(device):
    stripes = fr.Texture(np.tile(np.repeat(np.uint8([0, 255]), 4), (64, 8))[..., None].repeat(3, -1))
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    quad = fr.Mesh(np.pad(corners - 0.5, ((0, 0), (0, 1))), [(0, 1, 2), (0, 2, 3)], uvs=corners)
    scene = fr.Scene(None)
    scene.add(quad, fr.Material(base_color_texture=stripes, unlit=True))
    camera = fr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=1)
    # Each stripe fills a pixel. Shifting a texture that is filtered for whole pixels would give 0.25 and 0.75.
    row = light(device, scene, camera, (16, 16), samples=16)[8, 2:-2]
    assert row[0::2].max() < 0.1 and row[1::2].min() > 0.9


@pytest.mark.parametrize(
    ("fields", "passing"),
    [
        ({"base_color": (0.3, 0.3, 0.3), "transmission": 1}, 0.3),
        ({"transmission": 1, "thickness": 1, "attenuation_color": (0.5, 0.5, 0.5), "attenuation_distance": 1}, 0.5),
        ({"base_color": (1, 1, 1, 0.25), "alpha_mode": "blend"}, 0.75),
    ],
)
def test_samples_give_glass_and_blended_surfaces_partial_shadows(any_device, fields, passing):
    scene, camera = fr.Scene(None), fr.Camera.look_at((0, 1, 0), (0, 0, 0))
    scene.add(fr.Mesh.plane(4), matte(0.5))
    scene.add(fr.Mesh.box((3, 1, 3)), fr.Material(**fields), (0, 3, 0))
    scene.add_light(fr.DirectionalLight((0, -1, 0), shadows=True))
    with fr.Renderer(SIZE, any_device) as renderer:
        plain = renderer.render(scene, camera, ("hdr",)).hdr[..., 1]
        renderer.samples = 16
        np.testing.assert_allclose(renderer.render(scene, camera, ("hdr",)).hdr[..., 1] / plain, passing, atol=0.05)
        renderer.samples = 1
        np.testing.assert_array_equal(renderer.render(scene, camera, ("hdr",)).hdr[..., 1], plain)


def test_a_blocked_reflection_does_not_show_the_light_behind_the_wall(device):
    """A glossy floor mirrors the wall. A bright patch of sky right behind that must not shine in it."""
    patch = np.full((32, 64, 3), 0.01, np.float32)
    patch[6:10, 29:35] = 20  # 45 degrees up, towards -Z
    scene, box = fr.Scene(patch, ambient_occlusion=True), fr.Mesh.box()
    scene.add(box, fr.Material((0.5, 0.5, 0.5), roughness=0.1), (0, -0.5, 0), scale=(40, 1, 40))
    scene.add(box, matte(0.5), (0, 10, -0.5), scale=(40, 20, 1))
    floor = light(device, scene, into_corner())[35:40]
    assert floor[:, 28:36].mean() < 1.3 * floor[:, :8].mean()
    scene.ambient_occlusion = False
    floor = light(device, scene, into_corner())[35:40]
    assert floor[:, 28:36].mean() > 3 * floor[:, :8].mean()
