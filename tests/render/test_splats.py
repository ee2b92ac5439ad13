"""Gaussian splats, against a rendering in NumPy."""

import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.gpu.context import Gpu
from frusta.gpu.programs import FullScreenPass
from frusta.offline.fingerprint import fingerprint
from frusta.render.passes.context import Attachment
from frusta.render.splats.sort import RadixSort
from frusta.scene.base.colors import srgb_from_linear
from support.devices import open_plain_device
from support.splats import psnr, random_splats, reference

SIZE, GREY = (64, 48), 0.2
BEHIND = srgb_from_linear(np.array(GREY))
SPLATS, PLAIN = random_splats(), random_splats(80, degree=0, seed=1)
CAMERA = fr.Camera.look_at((1, 1.5, 3), (0, 0, 0), near=0.2)
FRONT = fr.Camera.look_at((0, 0, 4), (0, 0, 0), near=0.2)
DATA = ("color", "depth", "instance", "triangle")
READ_DEPTH = """#include "screen.wgsl"
@group(0) @binding(0) var depth: texture_depth_2d;
@fragment fn main(@builtin(position) p: vec4f) -> @location(0) u32 {
    return bitcast<u32>(textureLoad(depth, vec2u(p.xy), 0));
}"""


def scene_of(*sets, **settings):
    scene = fr.Scene(environment=None, background=(GREY, GREY, GREY, 1), **settings)
    return scene, *(scene.add(each) for each in sets)


def renderer_on(device, **settings):
    return fr.Renderer(SIZE, device, **{"antialias": "none", **settings})


def expected(nodes, camera=CAMERA, behind=BEHIND, **options):
    return reference([(node.mesh, node.world_matrix) for node in nodes], camera, SIZE, behind, **options)


def add_wall(scene, z, **material):
    """It covers the left half of FRONT's picture."""
    corners = [(-9, -9, z), (0, -9, z), (0, 9, z), (-9, 9, z)]
    return scene.add(fr.Mesh(corners, [0, 1, 2, 0, 2, 3]), fr.Material(unlit=True, **material))


@pytest.mark.parametrize("count", [1, 513, 70_000])
def test_the_sort_is_stable_and_drops_what_was_culled(device, count):
    rng, sort = np.random.default_rng(0), RadixSort(Gpu(device), count)
    keys = rng.choice(rng.integers(0, 2**32 - 1, 1 + count // 3), count)
    keys[1::5] = 2**32 - 1
    device.queue.write_buffer(sort.pairs, 0, np.c_[keys, np.arange(count)].astype(np.uint32))
    encoder = device.create_command_encoder()
    sort.run(compute := encoder.begin_compute_pass())
    compute.end()
    device.queue.submit([encoder.finish()])
    pairs, results = (np.frombuffer(device.queue.read_buffer(each), np.uint32) for each in (sort.pairs, sort.results))
    assert results[0] == np.count_nonzero(keys < 2**32 - 1)
    assert np.array_equal(pairs[1::2][: results[0]], np.argsort(keys, kind="stable")[: results[0]])


@pytest.mark.parametrize(
    "camera",
    [
        CAMERA,
        fr.Camera.look_at((0.2, 0.1, 0.5), (-1, 0, -1), near=0.2),
        fr.Camera.look_at((1, 2, 3), (0, 0, 0), ortho_height=3, near=0.1, far=9),
    ],
    ids=["outside", "inside", "orthographic"],
)
def test_sets_and_copies_under_any_transform_match_the_equations(device, camera):
    scene, *nodes = scene_of(SPLATS, PLAIN, SPLATS)
    nodes[2].matrix = [[-0.8, 0.3, 0, 0.3], [0, 0.4, -0.9, 0], [0.2, 1.1, 0.3, 0.1], [0, 0, 0, 1]]
    frame = renderer_on(device).render(scene, camera, outputs=DATA)
    picture, depth, copy, index = expected(nodes, camera)
    assert psnr(frame.color, picture) > 50
    same = frame.triangle == index
    assert same.mean() > 0.99 and (index >= 0).mean() > 0.2
    assert np.allclose(frame.depth[same], depth[same], atol=1e-5)
    assert np.array_equal(frame.instance[same], np.array([*(node.id for node in nodes), 0])[copy[same].astype(int)])


@pytest.mark.parametrize(("antialias", "least_db"), [("msaa", 50), ("ssaa", 38), ("fxaa", 28), ("taa", 28)])
def test_a_mesh_hides_those_behind_it_in_every_mode(device, antialias, least_db):
    scene, node = scene_of(SPLATS)
    add_wall(scene, 0, base_color=(0, 0, 1, 1))
    left = np.arange(SIZE[0]) < SIZE[0] // 2
    picture, *_ = expected([node], FRONT, np.where(left[:, None], (0, 0, 1), BEHIND), wall=np.where(left, 4, np.inf))
    renderer = renderer_on(device, antialias=antialias)
    frames = [renderer.render(scene, FRONT, outputs=("color", "depth")) for _ in range(2)]
    assert psnr(frames[1].color, picture) > least_db
    assert frames[1].depth[:, left].max() == pytest.approx(4) and frames[1].depth[:, left].min() < 3.5


@pytest.mark.parametrize("other", ["plain_device", "opengl_device"])
def test_on_other_devices(request, device, other):
    scene, _ = scene_of(SPLATS)
    add_wall(scene, 0)
    ours, theirs = (
        renderer_on(each).render(scene, CAMERA, outputs=DATA) for each in (device, request.getfixturevalue(other))
    )
    assert psnr(theirs.color, ours.color[..., :3] / 255) > 45
    assert (theirs.triangle == ours.triangle).mean() > 0.99


def test_linear_and_antialiased_sets(device):
    scene, node = scene_of(random_splats(80, degree=0, color_space="linear", antialiased=True))
    picture, *_ = expected([node], behind=GREY)
    assert psnr(renderer_on(device).render(scene, CAMERA).color, srgb_from_linear(picture)) > 50


def test_a_blended_mesh_covers_what_is_behind_it_and_is_hidden_by_a_solid_splat(device):
    scene, _ = scene_of(fr.Splats([(0, 0, 0)], 30, colors=(1, 0, 0)))
    wall, renderer = add_wall(scene, 1, base_color=(0, 0, 1, 0.5), alpha_mode="blend"), renderer_on(device)
    assert np.allclose(renderer.render(scene, FRONT).color[24, 28], (187, 0, 188, 255), atol=2)
    wall.position = (0, 0, -2)
    assert np.allclose(renderer.render(scene, FRONT).color[24, 28], (254, 1, 1, 255), atol=2)


def test_fog_and_tints_apply_as_to_an_unlit_mesh_and_exposure_does_not(device):
    scene, node = scene_of(fr.Splats([(0, 0, 0)], 30, colors=(0.8, 0.8, 0.1)), exposure=3)
    scene.fog, node.color = fr.Fog((0, 0, 1), 0.2), (1, 0.25, 1, 1)
    clear = np.exp(-0.2 * 4)
    color = 0.99 * srgb_from_linear(clear * np.array([0.8, 0.2, 0.1]) + (0, 0, 1 - clear)) + 0.01 * BEHIND
    assert np.allclose(renderer_on(device).render(scene, FRONT).color[24, 32, :3], 255 * color, atol=1)


def test_a_pick_gives_the_splat_and_its_normal(device):
    scene = scene_of()[0]
    flat = fr.Splats([(9, 9, 0), (0, 0, 0)], [(1, 1, 1), (1, 0.001, 1)])
    copies = scene.add_instances(flat, positions=[(50, 0, 0), (0, 0, 0)])
    (renderer := renderer_on(device)).render(scene, CAMERA)
    hit = renderer.pick(32, 24)
    assert (hit.object, hit.index, hit.triangle) == (copies, 1, 1)
    assert hit.depth == pytest.approx(3.5) and np.allclose(hit.normal, (0, 1, 0), atol=0.02)


def test_edits_are_followed_and_a_steady_frame_uploads_nothing(device):
    splats = random_splats(80, degree=0)
    (scene, first, second), renderer = scene_of(splats, PLAIN), renderer_on(device)

    def check(*nodes):
        frame = renderer.render(scene, CAMERA)
        assert psnr(frame.color, expected(nodes)[0]) > 50 and frame.stats.drawn == len(nodes)
        return frame.stats

    assert 100 < check(first, second).splats <= 160
    assert check(first, second).uploaded_bytes == 0
    snapshot, first.visible = scene.snapshot(), False
    check(second)
    first.visible, second.layers = True, 2
    assert renderer.render(scene, CAMERA.replace(layers=1)).stats.splats <= 80
    scene.restore(snapshot)
    splats.update(splats.positions * 0.5, opacities=0.4)
    check(first, second)
    second.mesh = splats
    second.position = (0.5, 0, 0)
    check(first, second)
    first.remove()
    check(second)
    second.mesh = fr.Mesh.box()
    stats = renderer.render(scene, CAMERA).stats
    assert (stats.splats, stats.triangles > 0) == (0, True)


def test_tiles_batches_and_far_places_give_the_same_picture(device):
    (scene, node), renderer = scene_of(SPLATS), renderer_on(device)
    camera = fr.Camera.look_at((0.25, 0.125, 1), (-1, 0, -1), near=0.2)
    whole = renderer.render(scene, camera).color
    assert np.array_equal(renderer.render_batch(scene, [CAMERA, camera]).color[1], whole)
    (tiled := renderer_on(device)).max_tile_px = 48
    assert psnr(tiled.render(scene, camera).color, whole[..., :3] / 255) > 55
    node.position = (far := 1e7, 0, 0)
    moved = fr.Camera.look_at((far + 0.25, 0.125, 1), (far - 1, 0, -1), near=0.2)
    assert psnr(renderer.render(scene, moved).color, whole[..., :3] / 255) > 55


def test_through_a_lens(device):
    scene, _ = scene_of(fr.Splats([(2, 0.5, 0)], 0.3, colors=(1, 0, 0)))
    camera = fr.Camera.look_at((0, 0, 0), (0, 0, -1), lens="equirectangular")
    frame = renderer_on(device).render(scene, camera, outputs=("color", "triangle"))
    x, y, _ = np.rint(camera.project([(2, 0.5, 0)], SIZE)[0]).astype(int)
    assert frame.color[y, x, 0] > 230 and frame.triangle[y, x] == 0 and 4 < (frame.triangle == 0).sum() < 40


def test_a_splat_beside_the_eye_does_not_veil_a_face_of_a_lens(device):
    scene, _ = scene_of(fr.Splats([(1, 0, -0.002)], 0.4))
    camera = fr.Camera.look_at((0, 0, 0), (0, 0, -1), near=0.001, lens="equirectangular")
    color = renderer_on(device).render(scene, camera).color[24, :, 0] / 255
    opacity = (color - BEHIND) / (1 - BEHIND)
    assert opacity[48] > 0.95 and opacity[25] < 0.12  # at the eye itself it is 0.04


def test_a_host_that_reads_the_depth_texture_finds_them_there(device):
    (scene, _), renderer = scene_of(fr.Splats([(0, 0, 0)], 30)), renderer_on(device)
    target = device.create_texture(size=(*SIZE, 1), format="rgba8unorm", usage="RENDER_ATTACHMENT")
    renderer.draw(scene, FRONT, target)
    depth = renderer.depth_texture
    renderer.draw(scene, FRONT, target)
    read = FullScreenPass(Gpu(device), "read", [{"format": "r32uint"}], includes={"read": READ_DEPTH})
    bits = device.create_texture(size=(*SIZE, 1), format="r32uint", usage="RENDER_ATTACHMENT|COPY_SRC")
    encoder = device.create_command_encoder()
    render = encoder.begin_render_pass(color_attachments=[Attachment(bits.create_view()).as_color()])
    read.draw(render, {"depth": depth.create_view()})
    render.end()
    device.queue.submit([encoder.finish()])
    values = device.queue.read_texture({"texture": bits}, {"bytes_per_row": 4 * SIZE[0]}, (*SIZE, 1))
    assert np.allclose(np.frombuffer(values, np.float32), 0.2 / 4)


def test_a_set_beyond_one_binding_is_cut_into_chunks(device):
    scene, _ = scene_of(random_splats(12_000))
    small = open_plain_device(max_storage_buffer_binding_size=1 << 20)
    ours, theirs = (renderer_on(each).render(scene, CAMERA, outputs=DATA) for each in (device, small))
    assert np.array_equal(ours.color, theirs.color) and np.array_equal(ours.triangle, theirs.triangle)


def test_the_ground_grid_shows_beside_them_and_not_through_them(device):
    (scene, _), renderer = scene_of(fr.Splats([(0, 0, 0)] * 99, 0.2, colors=(1, 0, 0))), renderer_on(device)
    plain, renderer.debug.grid = renderer.render(scene, CAMERA).color, (-1, 0.5)
    changed = (renderer.render(scene, CAMERA).color != plain).any(axis=2)
    assert changed.sum() > 100 and not changed[20:28, 28:36].any()


def test_outliers_are_drawn_but_not_framed(device):
    splats = fr.Splats([*np.random.default_rng(0).uniform(-1, 1, (200, 3)), (0, 0, 90)], [0.001] * 200 + [0.5])
    scene, node = scene_of(splats)
    node.euler = (0, 0, 30)
    assert np.abs(splats.bounds).max() < 1 and np.abs(scene.bounds()).max() < 1.5
    camera = fr.Camera.look_at((0, 0, 100), (0, 0, 0), ortho_height=3)
    assert renderer_on(device).render(scene, camera, outputs=DATA).depth[24, 32] == pytest.approx(10)


def test_a_lone_splat_is_framed_by_its_size():
    scene, node = scene_of(fr.Splats([(0, 0, 0)], 2))
    node.euler = (0, 0, 45)
    assert np.allclose(scene.bounds()[1], (6 * 2**0.5, 6 * 2**0.5, 6))


def test_prepare_compiles_their_passes():
    (scene, _), renderer = scene_of(PLAIN), fr.Renderer(SIZE, open_plain_device(), antialias="none")
    renderer.prepare(scene)
    before = renderer._state.gpu.compilations
    assert renderer.render(scene, CAMERA).stats.splats > 0
    assert renderer._state.gpu.compilations == before


def test_too_many_is_an_error_with_the_figures(plain_device):
    scene = scene_of()[0]
    scene.add_instances(SPLATS, positions=np.zeros((30_000, 3)))
    with pytest.raises(fr.LimitError, match="9,000,000 splats"):
        renderer_on(plain_device).render(scene, CAMERA)


def test_fingerprints_follow_every_array_and_survive_pickling():
    scene, _ = scene_of(splats := random_splats(5))
    seen = {fingerprint(scene)}
    assert fingerprint(pickle.loads(pickle.dumps(scene))) in seen
    for name in ("positions", "scales", "rotations", "opacities", "harmonics"):
        splats.update(**{name: getattr(splats, name)[::-1]})
        seen.add(fingerprint(scene))
    assert len(seen) == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scales": -3}, "not logarithms"),
        ({"opacities": [4, 0]}, "not logits"),
        ({"harmonics": np.zeros((2, 15, 3))}, "harmonics must have shape"),
        ({"harmonics": np.zeros((2, 1, 3)), "colors": (1, 0, 0)}, "not both"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fr.Splats(np.zeros((2, 3)), **{"scales": 1, **arguments})
