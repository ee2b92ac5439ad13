"""Drawing on a host's device, into its textures and encoders."""

import threading

import numpy as np
import pytest
import wgpu

import frusta as fr
from frusta.render.gpu_scene import meshes
from support.clutter import Clutter, bare_scene, quad, unlit
from support.devices import open_plain_device
from support.targets import USAGE, drawn, make_target, read_target

SIZE = (64, 40)
FRONT, SIDE = fr.Camera.look_at((0, 3, 30), (0, 0, 0), near=0.5), fr.Camera.look_at((30, 9, 0), (0, 0, 0), near=0.5)


@pytest.fixture(scope="module")
def scene():
    scene = Clutter(8, background=(0.1, 0.2, 0.3, 1)).scene
    scene.add_light(fr.DirectionalLight(shadows=False))
    return scene


@pytest.fixture
def renderer(plain_device):
    return fr.Renderer(SIZE, plain_device, antialias="none", lod_error=0)


def settled_stats(renderer):
    while renderer.busy:
        renderer.device.queue.on_submitted_work_done_sync()
    return renderer.stats


@pytest.mark.parametrize("antialias", ["none", "msaa"])
@pytest.mark.parametrize("texture_format", ["rgba8unorm", "bgra8unorm", "bgra8unorm-srgb", "rgba16float"])
def test_every_target_format_holds_the_rendered_picture(renderer, scene, antialias, texture_format):
    renderer.antialias = antialias
    pixels = drawn(renderer, scene, FRONT, SIZE, texture_format).astype(float)
    if texture_format == "rgba16float":
        pixels = 255 * np.where(pixels <= 0.0031308, 12.92 * pixels, 1.055 * pixels ** (1 / 2.4) - 0.055)
    assert np.abs(pixels - renderer.render(scene, FRONT).color).max() <= 1.5


@pytest.mark.parametrize("antialias", ["none", "ssaa"])
def test_the_host_gets_reversed_depth(renderer, scene, antialias):
    renderer.antialias = antialias
    drawn(renderer, scene, FRONT, SIZE)
    z, depth = read_target(renderer.device, renderer.depth_texture), renderer.render(scene, FRONT, ["depth"]).depth
    expected = np.divide(0.5, depth, out=np.zeros_like(depth), where=depth > 0)
    assert np.isclose(z, expected, rtol=0.02).mean() > (0.999 if antialias == "none" else 0.8)


def test_two_draws_in_one_encoder_keep_their_cameras_and_viewports(renderer, scene):
    device, expected = renderer.device, [renderer.render(scene, camera).color for camera in (FRONT, SIDE)]
    apart, split = [make_target(device, SIZE) for _ in range(2)], make_target(device, (130, 40))
    for _ in range(3):
        encoder = device.create_command_encoder()
        for camera, target, left in zip((FRONT, SIDE), apart, (0, 66), strict=True):
            renderer.draw(scene, camera, target.create_view(), encoder)
            renderer.draw(scene, camera, split, encoder, viewport=(left, 0, *SIZE))
        device.queue.submit([encoder.finish()])
        pixels = read_target(device, split)
        assert not pixels[:, 64:66].any()
        for target, half, color in zip(apart, (pixels[:, :64], pixels[:, 66:]), expected, strict=True):
            np.testing.assert_array_equal(read_target(device, target), color)
            np.testing.assert_array_equal(half, color)
    stats = settled_stats(renderer)
    assert stats.bundles_recorded == 0
    assert stats.in_frustum == renderer.render(scene, SIDE).stats.in_frustum
    assert stats.gpu_ms == {}


def test_an_encoder_that_is_never_submitted_does_no_harm(renderer):
    scene, target = bare_scene(), make_target(renderer.device, SIZE)
    scene.add(quad(99), unlit(1, 0, 0, 1))
    for _ in range(12):
        renderer.draw(scene, FRONT, target, renderer.device.create_command_encoder())
    assert renderer.stats is None
    assert (drawn(renderer, scene, FRONT, SIZE) == (255, 0, 0, 255)).all()


def test_a_target_can_be_seen_in_its_own_scene(renderer):
    scene, target = bare_scene(background=(0, 1, 0, 1)), make_target(renderer.device, SIZE)
    scene.add(quad(10), unlit(1, 1, 1, 1, base_color_texture=fr.Texture.from_gpu(target)))
    camera = fr.Camera.look_at((0, 0, 30), (0, 0, 0))
    for _ in range(2):
        renderer.draw(scene, camera, target)
    pixels = read_target(renderer.device, target)
    assert tuple(pixels[14, 26]) == (0, 255, 0, 255)
    assert tuple(pixels[20, 32]) == (0, 0, 0, 255)


def test_draw_does_not_wait_for_levels_of_detail(plain_device, monkeypatch):
    release, build = threading.Event(), meshes.prepare_mesh
    monkeypatch.setattr(
        meshes,
        "prepare_mesh",
        lambda m, v, recipe, **k: (not recipe.build_level or release.wait(60)) and build(m, v, recipe, **k),
    )
    scene, ball = bare_scene(), fr.Mesh.sphere(0.1)
    scene.add_instances(ball, None, np.random.default_rng(0).uniform(-5, 5, (300, 3)))
    renderer, target = fr.Renderer(SIZE, plain_device, antialias="none"), make_target(plain_device, SIZE)
    renderer.draw(scene, FRONT, target)
    assert renderer.refining
    assert renderer.pick(0, 0) is None
    assert renderer.refining
    assert renderer.refining_progress == 0
    release.set()
    while renderer.refining:
        renderer.draw(scene, FRONT, target)
        plain_device.queue.on_submitted_work_done_sync()
    assert renderer.refining_progress == 1
    assert settled_stats(renderer).triangles < 300 * ball.triangle_count / 10


def test_prepare_leaves_nothing_for_the_first_draw(renderer, scene):
    renderer.prepare(scene, SIDE, "bgra8unorm")
    drawn(renderer, scene, FRONT, SIZE, "bgra8unorm")
    stats = settled_stats(renderer)
    assert (stats.bundles_recorded, stats.uploaded_bytes) == (0, 0)


@pytest.mark.parametrize("layout", ["position", "matrix"])
def test_transforms_come_from_the_hosts_buffer_within_its_encoder(renderer, layout):
    device, rng = renderer.device, np.random.default_rng(0)
    positions, sizes = rng.uniform(-20, 20, (200, 3)), rng.uniform(-2, 2, 200)
    rows = np.c_[positions, sizes]
    if layout == "matrix":
        rows = np.eye(4) * np.c_[sizes, sizes, sizes, np.ones(200)][:, None]
        rows[:, 3, :3] = positions
    source = device.create_buffer_with_data(data=rows.astype("f4"), usage=wgpu.BufferUsage.COPY_SRC)
    buffer = device.create_buffer(size=source.size + 32, usage=wgpu.BufferUsage.STORAGE | wgpu.BufferUsage.COPY_DST)
    host_buffers, plain = bare_scene(), bare_scene()
    paint = unlit(1, 1, 1, 1)
    host_buffers.add_instances(fr.Mesh.box(), paint, np.full((200, 3), 999)).use_buffer(
        buffer, layout=layout, offset=32
    )
    plain.add_instances(fr.Mesh.box(), paint, positions, scales=sizes)
    assert not drawn(renderer, host_buffers, FRONT, SIZE)[..., 0].any()

    target, encoder = make_target(device, SIZE), device.create_command_encoder()
    encoder.copy_buffer_to_buffer(source, 0, buffer, 32, source.size)
    renderer.draw(host_buffers, FRONT, target, encoder)
    device.queue.submit([encoder.finish()])
    np.testing.assert_array_equal(read_target(device, target), renderer.render(plain, FRONT).color)

    buffer.destroy()
    with pytest.raises(ValueError, match="use_buffer"):
        renderer.render(host_buffers, FRONT)


def test_bad_targets_are_refused_and_leave_the_renderer_usable(renderer, device, scene):
    own = renderer.device
    destroyed = make_target(own, SIZE)
    stale_view = destroyed.create_view()
    destroyed.destroy()
    for target, words in (
        (make_target(device, SIZE), "another device"),
        (make_target(own, SIZE, usage=wgpu.TextureUsage.COPY_SRC), "RENDER_ATTACHMENT"),
        (make_target(own, SIZE, usage=wgpu.TextureUsage.RENDER_ATTACHMENT, sample_count=4), "one sample"),
        (make_target(own, SIZE, "r32uint", USAGE), "r32uint"),
        (stale_view, "cannot be drawn into"),
    ):
        with pytest.raises(ValueError, match=words):
            renderer.draw(scene, FRONT, target)
    with pytest.raises(ValueError, match="viewport"):
        renderer.draw(scene, FRONT, make_target(own, SIZE), viewport=(60, 0, 10, 10))
    with pytest.raises(ValueError, match="another device"):
        renderer.draw(scene, FRONT, make_target(own, SIZE), device.create_command_encoder())
    with pytest.raises(TypeError, match="target"):
        renderer.draw(scene, FRONT, np.zeros((4, 4, 4)))
    np.testing.assert_array_equal(drawn(renderer, scene, FRONT, SIZE), renderer.render(scene, FRONT).color)


def test_a_lost_device_is_an_error_and_a_new_renderer_carries_on(renderer):
    scene, doomed = bare_scene(), open_plain_device()
    node = scene.add(quad(99), unlit(1, 0, 0, 1))
    first, target = fr.Renderer(SIZE, doomed, antialias="none"), make_target(doomed, SIZE)
    first.draw(scene, FRONT, target)
    doomed.destroy()
    node.material = unlit(0, 0, 1, 1, double_sided=True)
    for call in (
        lambda: first.render(scene, FRONT),
        lambda: first.draw(scene, FRONT, target),
        lambda: first.pick(1, 1),
    ):
        with pytest.raises(fr.DeviceError, match="lost"):
            call()
    first.close()
    assert (renderer.render(scene, FRONT).color == (0, 0, 255, 255)).all()


def test_a_frame_that_arrived_before_the_device_was_lost_is_an_error_too():
    doomed = open_plain_device()
    renderer = fr.Renderer(SIZE, doomed, antialias="none")
    pending = renderer.submit(bare_scene(), FRONT)
    doomed.queue.on_submitted_work_done_sync()
    assert pending.ready
    doomed.destroy()
    renderer.close()
    with pytest.raises(fr.DeviceError, match="lost"):
        pending.result()


def test_levels_are_not_swapped_in_under_a_draw_that_is_not_yet_submitted(plain_device):
    scene, ball = bare_scene(), fr.Mesh.sphere(0.3, 30)
    scene.add_instances(ball, unlit(1, 1, 1, 1), np.random.default_rng(0).uniform(-5, 5, (300, 3)))
    renderer, encoder = fr.Renderer(SIZE, plain_device, antialias="none"), plain_device.create_command_encoder()
    targets = [make_target(plain_device, SIZE) for _ in range(2)]
    renderer.draw(scene, FRONT, targets[0], encoder)
    for future, *_ in renderer._state.scenes[scene].gpu_scene.meshes._builds.values():
        future.result()
    renderer.pick(0, 0)
    renderer.draw(scene, FRONT, targets[1], encoder)
    plain_device.queue.submit([encoder.finish()])
    exact = fr.Renderer(SIZE, plain_device, antialias="none", lod_error=0).render(scene, FRONT).color
    for target in targets:
        np.testing.assert_array_equal(read_target(plain_device, target), exact)
    renderer.draw(scene, FRONT, targets[0], plain_device.create_command_encoder())
    assert not renderer.refining


def test_shadows_hold_when_a_frame_overtakes_the_hosts_encoder(renderer):
    scene = bare_scene()
    scene.add_light(fr.DirectionalLight(direction=(-1, -2, -1), shadows=True))
    scene.add(fr.Mesh.plane(60))
    scene.add(fr.Mesh.box(6), position=(0, 3, 0))
    expected = fr.Renderer(SIZE, renderer.device, antialias="none", lod_error=0).render(scene, SIDE).color
    encoder = renderer.device.create_command_encoder()
    renderer.draw(scene, fr.Camera.look_at((9, 2, 9), (20, 0, 30)), make_target(renderer.device, SIZE), encoder)
    np.testing.assert_array_equal(renderer.render(scene, SIDE).color, expected)
    renderer.device.queue.submit([encoder.finish()])
    np.testing.assert_array_equal(renderer.render(scene, SIDE).color, expected)
