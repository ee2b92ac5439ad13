"""Pictures through lenses, against rays that are cast for each pixel."""

import numpy as np
import pytest

import frusta as fr
from support.lenses import LENSES, room
from support.raycast import cast, clutter
from support.targets import make_target, read_target

DATA = ("depth", "instance", "triangle", "normal")


def pixel_grid(size):
    return np.mgrid[: size[1], : size[0]][::-1]


def cast_pixels(corners, camera, shift=(0, 0)):
    """The triangle and the point that each pixel's ray meets."""
    x, y = pixel_grid(camera.size)
    origins, directions = (part.reshape(-1, 3) for part in camera.ray(x + shift[0], y + shift[1]))
    hit, distance = cast(corners, origins, directions)
    return hit.reshape(x.shape), (origins + directions * distance[:, None]).reshape(*x.shape, 3)


def render(device, scene, camera, outputs=("color",), tile_px=4096, **settings):
    with fr.Renderer(camera.size, device, **settings) as renderer:
        renderer.max_tile_px = tile_px
        return renderer.render(scene, camera, outputs)


def check_data(device, camera):
    scene, corners, ids = room()
    frame = render(device, scene, camera, DATA)
    hit, points = cast_pixels(corners, camera)
    same = frame.instance == np.where(hit < 0, 0, ids[hit])
    assert same.mean() > 0.97
    # Whatever else a pixel shows lies within half a pixel of its centre.
    for angle in np.arange(16) * np.pi / 8:
        near, _ = cast_pixels(corners, camera, (0.5 * np.cos(angle), 0.5 * np.sin(angle)))
        same |= frame.instance == ids[near]
    assert (~same).sum() <= 2
    # Depth belongs to the pixel's own ray, and not to a texel beside it.
    errors = np.linalg.norm(frame.position - points, axis=-1)[hit >= 0]
    assert np.quantile(errors, 0.85) < 1e-3
    assert not frame.depth[hit < 0].any()
    assert np.allclose(np.linalg.norm(frame.normal[hit >= 0], axis=-1), 1, atol=1e-5)


@pytest.mark.parametrize("name", LENSES)
def test_data_agrees_with_the_camera_s_rays(device, name):
    check_data(device, LENSES[name])


def test_data_on_opengl(opengl_device):
    check_data(opengl_device, LENSES["fisheye"])


def test_a_floor_is_flat_up_to_the_horizon(device):
    scene = fr.Scene()
    scene.add(fr.Mesh.plane(200))
    camera = fr.Camera.look_at((0, 1, 0), (1, 0.8, -2), lens="equirectangular", size=(128, 64))
    points = render(device, scene, camera, ("depth",)).points()
    assert len(points) > 3900 and np.quantile(abs(points[:, 1]), 0.995) < 1e-3


@pytest.mark.parametrize(("name", "samples"), [("barrel", 1), ("fisheye", 1), ("panorama", 1), ("wide", 4)])
def test_colour_is_the_mean_over_each_pixel(device, name, samples):
    camera, (_, truth) = LENSES[name], clutter()
    scene = fr.Scene(environment=None, background=(0, 0, 0, 0))
    scene.add(fr.Mesh(truth.corners.reshape(-1, 3)), fr.Material(base_color=(1, 0, 0), unlit=True))
    steps = (np.arange(4) + 0.5) / 4 - 0.5
    covered = np.mean([cast_pixels(truth.corners, camera, (x, y))[0] >= 0 for x in steps for y in steps], axis=0)
    color = render(device, scene, camera, samples=samples).color
    errors = (color[..., 3] / 255 - covered)[(covered > 0) & (covered < 1)]
    assert abs(errors).mean() < 0.08 and abs(errors.mean()) < 0.02
    assert (color[color[..., 3] > 0, :3] == (255, 0, 0)).all()  # the background's colour does not bleed in


def test_a_panorama_of_the_backdrop_is_its_image_without_seams(any_device):
    x, y = pixel_grid((128, 64)) + 0.5
    around, down = np.sin(x / 64 * np.pi), y / 64 * np.pi
    image = np.stack([0.5 + 0.4 * around * np.sin(down), 0.5 + 0.4 * np.cos(down), 0 * x + 0.2], axis=-1)
    scene = fr.Scene(environment=image.astype(np.float32), backdrop=True)
    frame = render(any_device, scene, fr.Camera(np.eye(4), lens="equirectangular", size=(128, 64)), ("hdr", "color"))
    assert abs(frame.hdr[..., :3] - image).max() < 0.01 and (frame.color[..., 3] == 255).all()


def test_without_antialiasing_colour_shows_what_the_ids_do(device):
    scene, _ = clutter()
    scene.background = (0, 0, 0, 0)
    frame = render(device, scene, LENSES["fisheye"], ("color", "instance"), antialias="none")
    assert np.array_equal(frame.color[..., 3], 255 * (frame.instance > 0))


def test_a_billboard_is_whole_across_faces(device):
    scene = fr.Scene()
    square = fr.Mesh([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], [(0, 1, 2), (0, 2, 3)])
    scene.add(square, fr.Material(billboard=True), position=(2, 0, -2))
    points = render(device, scene, fr.Camera(np.eye(4), lens="equirectangular", size=(128, 64)), ("depth",)).points()
    assert len(points) > 150 and np.allclose(points @ (1, 0, -1), 4, atol=1e-3)


def test_points_keep_their_size_and_none_is_lost(device):
    camera = LENSES["barrel"]
    pixels = np.column_stack([pixel_grid((9, 7)).reshape(2, -1).T * 10 + 6, np.full(63, 2)])
    pixels = pixels + np.random.default_rng(0).uniform(-0.2, 0.2, pixels.shape)
    for point_size, area in ((1, 1), (4, 16)):
        scene = fr.Scene()
        scene.add(fr.Mesh(camera.unproject(pixels), topology="points"), fr.Material(point_size=point_size))
        seen = render(device, scene, camera, ("instance",)).instance > 0
        assert seen[*np.rint(pixels[:, 1::-1]).astype(int).T].all()
        assert 0.8 * area <= seen[26:47, 36:57].sum() / 9 * (1 if area == 1 else 9 / 4) <= 1.2 * area


def test_tiles_give_the_same_picture(device):
    scene, _, _ = room()
    scene.add(fr.Mesh.sphere(0.6), fr.Material(transmission=1, thickness=1, roughness=0), position=(0, 0, 1.2))
    outputs = ("color", "hdr", "depth", "instance")
    whole, tiled = (render(device, scene, LENSES["barrel"], outputs, tile_px) for tile_px in (4096, 128))
    assert (whole.instance != tiled.instance).mean() < 1e-3
    assert (abs(whole.color.astype(int) - tiled.color) > 2).mean() < 2e-3
    assert (abs(whole.hdr - tiled.hdr) > 0.02).mean() < 2e-3
    assert np.isclose(whole.depth, tiled.depth, rtol=1e-3).mean() > 0.998


def test_a_picture_beyond_one_texture(plain_device):
    scene = fr.Scene()
    scene.add(fr.Mesh.box(2), fr.Material(double_sided=True))
    k = [[9000 / (2 * np.pi), 0, 4499.5], [0, 1000, 1], [0, 0, 1]]
    camera = fr.Camera.from_opencv(k, np.eye(4), (9000, 3), lens="equirectangular")
    frame = render(plain_device, scene, camera, ("depth",))
    assert np.allclose(abs(frame.position).max(axis=-1), 1, atol=1e-3)


@pytest.mark.parametrize("name", ["barrel", "panorama"])
def test_a_photograph_goes_behind_without_being_distorted_again(device, name):
    camera, (scene, _) = LENSES[name], clutter()
    photograph = np.random.default_rng(0).integers(0, 256, (*camera.size[::-1], 3), np.uint8)
    scene.background = (0, 0, 0, 0)
    bare = render(device, scene, camera).color
    scene.background, scene.background_image = "white", photograph
    color = render(device, scene, camera).color
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(bare[..., 3], 1), (3, 3))
    clear, solid = ~nearby.any(axis=(2, 3)), bare[..., 3] == 255
    assert clear.any() and np.array_equal(color[clear, :3], photograph[clear])
    assert solid.any() and abs(color[solid].astype(int) - bare[solid]).max() <= 6


def test_beyond_the_lens_s_field_is_the_background(device):
    scene, _, _ = room()
    scene.background = (1, 0, 0, 0.5)
    camera = fr.Camera.look_at((0, 0, 4), (0, 0, 0), fov_y=360, lens="fisheye", size=(32, 32))
    frame = render(device, scene, camera, ("color", "instance"))
    outside = np.hypot(*(pixel_grid((32, 32)) - 15.5)) > 16
    assert np.array_equal(frame.instance == 0, outside)
    assert (frame.color[outside] == (255, 0, 0, 128)).all() and (frame.color[~outside, 3] == 255).all()


def test_effects_and_bloom_work_on_the_warped_picture(device):
    camera = fr.Camera(np.eye(4), lens="equirectangular", size=(128, 64))
    scene = fr.Scene(environment=None, background="black")
    scene.add(fr.Mesh.sphere(0.2), fr.Material(emissive=(1, 1, 1), emissive_strength=30), position=(2, 0, -2))
    scene.bloom = 0.5
    row = render(device, scene, camera).color[32, :, 0].astype(int)
    assert row[84] > 20 and abs(row[80:90] - row[79:69:-1]).max() < 12  # about x = 79.5, where two faces meet

    scene.bloom = 0
    code = """fn effect(pixel: vec2i, params: Params) -> vec4f {
        return vec4f(vec2f(pixel), depth_at(pixel), 255.0) / 255.0;
    }"""
    scene.effects = [fr.Effect(code, needs=("depth",))]
    color = render(device, scene, camera).color
    assert np.array_equal(color[..., :2], np.moveaxis(pixel_grid((128, 64)), 0, -1)) and color[32, 80, 2] == 3


@pytest.mark.parametrize("name", ["barrel", "panorama"])
def test_picks_give_what_the_picture_has(device, name):
    camera, (scene, _) = LENSES[name], clutter()
    with fr.Renderer(camera.size, device) as renderer:
        frame = renderer.render(scene, camera, DATA)
        rows, columns = np.nonzero(frame.instance)
        for y, x in zip(rows[:: len(rows) // 12], columns[:: len(rows) // 12], strict=True):
            hit = renderer.pick(x, y)
            assert (hit.id, hit.triangle) == (frame.instance[y, x], frame.triangle[y, x])
            assert np.allclose(hit.position, frame.position[y, x], atol=1e-3)
        assert renderer.pick(*np.argwhere(frame.instance == 0)[0, ::-1]) is None and renderer.pick(-1, 0) is None


def test_flow_in_a_turning_panorama_goes_the_short_way_round(device):
    scene, _, _ = room()
    start, end = (
        fr.Camera.look_at((0, 0, 4), (x, 0, 3), lens="equirectangular", size=(64, 32)) for x in (0, 1)
    )  # 45 degrees to the right
    with fr.Renderer(start.size, device) as renderer:
        assert np.allclose(renderer.render(scene, start, ("flow",), flow_to=end).flow, (-8, 0), atol=1e-4)


def test_flow_follows_an_object_through_distortion(device):
    camera, scene = LENSES["barrel"], fr.Scene()
    box = scene.add(fr.Mesh.box(1), position=(0.3, 0.1, 0))
    moved, box.position = fr.Moment(scene, camera), (0, 0, 0)
    with fr.Renderer(camera.size, device) as renderer:
        frame = renderer.render(scene, camera, ("flow", "depth"), flow_to=moved)
    rows, columns = np.nonzero(frame.depth)
    goal = camera.project(frame.points() + np.array([0.3, 0.1, 0]))[:, :2]
    assert len(rows) > 500 and np.allclose(
        frame.flow[rows, columns], goal - np.column_stack([columns, rows]), atol=1e-3
    )


@pytest.mark.parametrize("host_encoder", [False, True])
def test_draw_gives_what_render_does(device, host_encoder):
    camera, (scene, _) = LENSES["fisheye"].replace(near=0.5), clutter()
    width, height = camera.size
    target = make_target(device, (width + 9, height + 5), "bgra8unorm-srgb")
    with fr.Renderer(camera.size, device) as renderer:
        frame = renderer.render(scene, camera, ("color", "depth", "instance"))
        encoder = device.create_command_encoder() if host_encoder else None
        renderer.draw(scene, camera, target, encoder, viewport=(9, 5, width, height))
        if encoder:
            device.queue.submit([encoder.finish()])
        color, depth = read_target(device, target), read_target(device, renderer.depth_texture)[5:, 9:]
        while renderer.busy:
            pass
        assert renderer.stats.index > frame.stats.index and renderer.stats.drawn == frame.stats.drawn >= 10
        y, x = np.argwhere(frame.instance)[40]
        assert renderer.pick(x + 9, y + 5).id == frame.instance[y, x]
    assert abs(color[5:, 9:].astype(int) - frame.color).max() <= 1 and not color[:5].any()
    assert np.allclose(depth * frame.depth, 0.5 * (frame.depth > 0), atol=1e-5)


def test_draw_refines_a_sample_at_a_time(device):
    camera, (scene, _) = LENSES["wide"], clutter()
    target, pictures = make_target(device, camera.size), []
    with fr.Renderer(camera.size, device, antialias="none") as renderer:
        renderer.prepare(scene, camera)
        for sample in range(4):
            renderer.draw(scene, camera, target, sample=sample)
            pictures.append(read_target(device, target).astype(int))
    goal = render(device, scene, camera, samples=4).color
    assert abs(pictures[-1] - goal).max() <= 2 < abs(pictures[0] - goal).max()
