"""The data outputs against a ray cast and OpenCV's formula."""

import numpy as np
import pytest

import frusta as fr
from support.pinhole import SIZE, K, opencv_pose, opencv_project
from support.raycast import cast, clutter, pixel_rays
from support.subpixel import subpixel_bits

DATA = ("depth", "normal", "instance", "label", "triangle", "albedo", "position")
FAR_AWAY = (500_000.0, 5_000_000.0, 0.0)


@pytest.fixture(scope="module")
def shared(device):
    with fr.Renderer(SIZE, device) as renderer:
        yield renderer


@pytest.fixture
def renderer(shared):
    limit = shared.max_tile_px
    shared.size, shared.antialias = SIZE, "msaa"
    yield shared
    shared.max_tile_px = limit


def precision_px(renderer):
    """A hundredth of a pixel, or a step of the driver's grid if that is coarser."""
    return max(0.01, 0.5 ** subpixel_bits(renderer.device))


def view(offset=(0, 0, 0), orthographic=False):
    """A camera, and the K and pose that the ray caster uses for it."""
    pose = opencv_pose()
    pose[:3, 3] -= pose[:3, :3] @ offset
    if not orthographic:
        return fr.Camera.from_opencv(K, pose, SIZE), K, pose
    k = np.array([[18, 0, 47.5], [0, 18, 35.5], [0, 0, 1]])
    return fr.Camera.from_pose(np.linalg.inv(pose) @ np.diag([1, -1, -1, 1]), ortho_height=4), k, pose


@pytest.mark.parametrize(
    ("antialias", "orthographic", "offset", "tile_px"),
    [
        ("none", False, (0, 0, 0), None),
        ("msaa", False, (0, 0, 0), None),
        ("ssaa", False, (0, 0, 0), None),
        ("msaa", True, (0, 0, 0), None),
        ("msaa", False, FAR_AWAY, None),
        ("msaa", True, FAR_AWAY, 64),
        ("msaa", False, (0, 0, 0), 64),
    ],
)
def test_every_pixel_is_what_its_centre_ray_hits(renderer, antialias, orthographic, offset, tile_px):
    scene, truth = clutter(1, offset)
    camera, k, pose = view(offset, orthographic)
    renderer.antialias, renderer.max_tile_px = antialias, tile_px or renderer.max_tile_px
    frame = renderer.render(scene, camera, ("color", *DATA))

    # The rays that far to each side bound what is right, at edges too.
    step = precision_px(renderer)
    shifts = [(0, 0), (step, step), (step, -step), (-step, step), (-step, -step)]
    rays = [pixel_rays(k, pose, SIZE, orthographic, shift) for shift in shifts]
    hits, depths = (
        np.reshape(side, (5, 72, 96)) for side in zip(*(cast(truth.corners, *r) for r in rays), strict=True)
    )
    assert 0.25 < (hits[0] >= 0).mean() < 0.9 and len(np.unique(truth.instance[hits[0]])) > 8

    def expected(name, empty=0):
        column = getattr(truth, name)
        return np.concatenate([column, np.full((1, *column.shape[1:]), empty)])[hits]

    right = (
        (frame.instance == expected("instance"))
        & (frame.label == expected("label"))
        & (frame.triangle == expected("triangle", -1))
        & (abs(frame.normal - expected("normal")).max(axis=-1) < 2e-3)
        & (abs(frame.albedo - expected("albedo")).max(axis=-1) < 1e-3)
    )
    assert right.any(axis=0).all()
    sure = (hits == hits[0]).all(axis=0)
    assert sure.mean() > 1 - 2 * step
    assert (abs(frame.depth - depths[0]) <= np.ptp(depths, axis=0) / 2 + 1e-5)[sure].all()
    assert (abs(frame.depth - depths) < step).any(axis=0).all()  # nothing in between at an edge
    seen = frame.depth != 0
    origins, directions = (side.reshape(72, 96, 3)[seen] for side in rays[0])
    assert np.allclose(frame.points(), origins + directions * frame.depth[seen, None], rtol=0, atol=1e-6)
    assert [frame[name].dtype for name in DATA] == ["f4", "f4", "u4", "u4", "i4", "f4", "f8"]


def test_opencv_points_land_within_a_hundredth_of_a_pixel(renderer):
    """Each square ends that much beyond, or short of, the centres of its outer pixels."""
    (camera, k, pose), step = view(), precision_px(renderer)
    scene = fr.Scene(environment=None)
    expected = np.zeros((72, 96), np.uint32)
    for n, (x, y) in enumerate((x, y) for x in (1, 30, 60, 89) for y in (1, 33, 65)):
        slack, depth = (step, 2.0 + n) if n % 2 else (-step, 30.0 - n)
        pixels = np.array([(x, y, 1), (x, y + 5, 1), (x + 5, y + 5, 1), (x + 5, y, 1)], float)
        pixels[:, :2] += slack * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])
        corners = (pixels @ np.linalg.inv(k).T * depth - pose[:3, 3]) @ pose[:3, :3]
        assert np.allclose(opencv_project(corners, k, pose)[:, :2], pixels[:, :2])
        inset = int(slack < 0)
        node = scene.add(fr.Mesh(corners, [0, 1, 2, 0, 2, 3]))
        expected[y + inset : y + 6 - inset, x + inset : x + 6 - inset] = node.id
    assert np.array_equal(renderer.render(scene, camera, ("color", "instance")).instance, expected)


def test_orthographic_depth_is_in_scene_units(renderer):
    scene = fr.Scene(environment=None)
    scene.add(fr.Mesh.plane(100), position=(0, -250, 0))
    scene.add(fr.Mesh.box())
    depth = renderer.render(scene, fr.Camera.look_at((0, 10, 0), (0, 0, 0), ortho_height=4), ("depth",)).depth
    assert np.allclose(np.unique(depth.round(3)), (9.5, 260))
    assert (depth < 10).sum() == 18 * 18


def layered(material):
    """A sheet at depth 2 before a wall at depth 3."""
    scene = fr.Scene(environment=None)
    wall = scene.add(fr.Mesh.plane(10), fr.Material(unlit=True), position=(0, -1, 0))
    sheet = scene.add(fr.Mesh.plane(4), material)
    return scene, fr.Camera.look_at((0, 2, 0), (0, 0, 0), ortho_height=2), wall.id, sheet.id


def test_the_holes_of_a_cut_out_show_what_is_behind(renderer):
    texture = fr.Texture(np.array([[[255, 255, 255, 0], [255] * 4]], np.uint8), filter="nearest")
    scene, camera, wall, sheet = layered(fr.Material(alpha_mode="mask", base_color_texture=texture))
    frame = renderer.render(scene, camera, ("depth", "instance"))
    assert (frame.instance[:, :48] == wall).all() and (frame.instance[:, 48:] == sheet).all()
    assert np.allclose(frame.depth[:, :48], 3) and np.allclose(frame.depth[:, 48:], 2)


def test_blended_surfaces_count_from_half_opaque(renderer):
    texture = fr.Texture(np.array([[[255, 255, 255, 120], [255, 255, 255, 135]]], np.uint8), filter="nearest")
    scene, camera, wall, sheet = layered(fr.Material(alpha_mode="blend", base_color_texture=texture))
    frame = renderer.render(scene, camera, ("depth", "instance"))
    assert (frame.instance[:, :48] == wall).all() and (frame.instance[:, 48:] == sheet).all()
    assert np.allclose(frame.depth[:, :48], 3) and np.allclose(frame.depth[:, 48:], 2)


def test_glass_counts(renderer):
    scene, camera, _, sheet = layered(fr.Material(transmission=1))
    assert (renderer.render(scene, camera, ("instance",)).instance == sheet).all()


def test_a_frame_saves_the_output_that_was_asked_for(renderer, tmp_path):
    scene, camera, *_ = layered(fr.Material())
    frame = renderer.render(scene, camera, ("position",))
    assert np.array_equal(np.load(frame.save(tmp_path / "a.npy")), frame.position)


def test_hdr_keeps_light_above_one(renderer):
    scene, camera, *_ = layered(fr.Material(base_color=(0, 0, 0), emissive=(1, 0.5, 0.25), emissive_strength=8))
    assert np.allclose(renderer.render(scene, camera, ("hdr",)).hdr, (8, 4, 2, 1), rtol=2e-3)


@pytest.mark.parametrize("antialias", ["none", "msaa", "fxaa", "ssaa"])
def test_tiles_leave_no_seams(renderer, antialias):
    scene, _ = clutter(2)
    scene.environment, scene.backdrop, scene.lights[0].shadows = "sky", True, True
    scene.add_light(fr.PointLight(position=(0, 1, 2), intensity=20, range=6))
    renderer.size, renderer.antialias = (151, 113), antialias
    camera = fr.Camera.framing(scene)
    whole = renderer.render(scene, camera).color.astype(int)
    renderer.max_tile_px = 64
    wrong = abs(renderer.render(scene, camera).color - whole).max(axis=-1) > 2
    # A tile's projection rounds differently, which may tip a sample on an edge, but never a line of them.
    assert wrong.mean() < 0.005 and max(wrong.sum(axis=0).max(), wrong.sum(axis=1).max()) <= 4


def test_render_many_is_lazy_and_equals_single_frames(renderer):
    scene, _ = clutter()
    cameras, taken = fr.turntable(scene, 6), []

    def feed():
        for camera in cameras:
            taken.append(camera)
            yield camera

    frames = []
    for frame in renderer.render_many(scene, feed(), ("color", "depth")):
        frames.append(frame)
        assert len(taken) <= len(frames) + 2
    for camera, frame in zip(cameras, frames, strict=True):
        single = renderer.render(scene, camera, ("color", "depth"))
        assert np.array_equal(frame.color, single.color) and np.array_equal(frame.depth, single.depth)
