"""Point clouds: against a projection in NumPy, against the unculled and the full picture, and against small meshes."""

import numpy as np
import pytest

import frusta as fr
from frusta.cli.main import main
from frusta.offline.fingerprint import fingerprint
from frusta.render.gpu_scene.point_words import LEAST_CLOUD_POINTS
from support.clutter import bare_scene

COUNT, SIZE = 140_000, (64, 48)
RNG = np.random.default_rng(0)
_X, _Z = RNG.uniform(-5, 5, (2, COUNT))
HILLS = np.c_[_X, 0.5 * np.sin(_X) * np.cos(_Z), _Z].astype(np.float32)
COLORS = RNG.integers(1, 256, (COUNT, 3), np.uint8)
CLOUD = fr.Mesh(HILLS, colors=COLORS, topology="points", intensities=100 + 10 * _X, classes=np.where(_Z > 0, 2, 6))
OBLIQUE = fr.Camera.look_at((1, 7, 11), (0, 0, 0))
INSIDE = fr.Camera.look_at((1, 1, 2), (-3, 0, 0), far=6)
ABOVE = fr.Camera.look_at((0, 9, 0), (0, 0, 0), (0, 0, -1), ortho_height=12, near=1, far=20)
DATA = ("color", "depth", "triangle", "instance")


def scene_of(mesh=CLOUD, position=(0, 0, 0), **material):
    scene = bare_scene()
    scene.add(mesh, fr.Material(unlit=True, **material), position)
    return scene


def renderer_on(device, size=SIZE, **settings):
    return fr.Renderer(size, device, **{"antialias": "none", **settings})


def nearest_points(positions, camera):
    """Each pixel's nearest point and its depth, or -1 and 0."""
    x, y, depth = np.add(camera.project(positions.astype(float), SIZE), (0.5, 0.5, 0)).T
    rows = np.flatnonzero((x >= 0) & (x < SIZE[0]) & (y >= 0) & (y < SIZE[1]) & (depth > 0))
    rows = rows[np.argsort(-depth[rows])]
    index = np.full(SIZE[::-1], -1)
    index[y[rows].astype(int), x[rows].astype(int)] = rows
    return index, np.where(index >= 0, depth[index], 0)


def differing(a, b, tolerance=0):
    return (np.abs(a.astype(float) - b).reshape(*a.shape[:2], -1).max(axis=2) > tolerance).mean()


@pytest.mark.parametrize("camera", [OBLIQUE, ABOVE])
def test_each_pixel_shows_its_nearest_point(any_device, camera):
    renderer = renderer_on(any_device)
    frame = renderer.render(scene_of(), camera, DATA)
    index, depth = nearest_points(HILLS, camera)
    assert (index >= 0).mean() > 0.25
    assert differing(frame.triangle, index) < 0.005
    assert differing(frame.depth, depth, 1e-4) < 0.005
    seen = frame.triangle >= 0
    assert (frame.color[seen][:, :3] == COLORS[frame.triangle[seen]]).all(axis=1).mean() > 0.995
    assert (frame.stats.points, frame.stats.drawn, frame.stats.triangles) == (COUNT, 1, 0)


def test_a_gpu_shares_the_points_among_its_threads_to_the_same_end(device, hardware_device):
    frames = [renderer_on(each).render(scene_of(), OBLIQUE, DATA) for each in (device, hardware_device)]
    assert np.array_equal(frames[0].triangle, frames[1].triangle)


def test_a_pick_gives_the_place_in_the_indices_far_from_the_origin(device):
    far, indices = np.array([4e6, 300, -5e6]), RNG.permutation(COUNT)[:LEAST_CLOUD_POINTS]
    scene = scene_of(fr.Mesh(HILLS + far, indices, topology="points"))
    renderer = renderer_on(device)
    renderer.render(scene, fr.Camera.look_at(OBLIQUE.eye + far, far))
    index, _ = nearest_points(HILLS[indices], OBLIQUE)
    assert [renderer.pick(x, 26).triangle for x in (20, 30, 40)] == index[26, [20, 30, 40]].tolist()


@pytest.mark.parametrize("material", [{}, {"point_size": 5}])
def test_culling_changes_nothing_and_meshes_and_points_hide_each_other(device, material):
    scene = bare_scene()
    copies = scene.add_instances(CLOUD, fr.Material(unlit=True, **material), [(0, 0, 0), (-9, -0.4, -4), (0, 0, 40)])
    wall = scene.add(fr.Mesh.box((0.1, 9, 9)), fr.Material("red", unlit=True), (-1.5, 0, 0))
    camera, frames = fr.Camera.look_at((3, 1.5, 1), (-3, 0, 0)), {}
    for culling in ("none", "frustum", "occlusion"):
        frames[culling] = renderer_on(device, culling=culling).render(scene, camera, DATA)
        assert np.array_equal(frames[culling].depth, frames["none"].depth)
        assert all(differing(frames[culling][name], frames["none"][name]) < 0.002 for name in DATA)
    assert 3 * COUNT == frames["none"].stats.points > frames["frustum"].stats.points > frames["occlusion"].stats.points
    assert set(np.unique(frames["none"].instance)) - {0} == {copies.ids[0], wall.id}
    assert (frames["none"].instance[-12:] == copies.ids[0]).mean() > 0.5


@pytest.mark.parametrize(
    "material", [{}, {"surface": "fn surface(s: Surface, at: SurfaceInput, params: Params) -> Surface { return s; }"}]
)
@pytest.mark.parametrize("camera", [OBLIQUE, ABOVE])
def test_the_thinned_picture_has_no_holes_and_keeps_its_depth(device, camera, material):
    scene = scene_of(**material)
    full, thin = (renderer_on(device, lod_error=error).render(scene, camera, DATA) for error in (0, 1))
    assert thin.stats.points < COUNT / 4
    covered = np.pad(full.depth > 0, 1)
    around = np.lib.stride_tricks.sliding_window_view(covered, (3, 3))
    inner = around.all(axis=(2, 3))
    assert (thin.depth[inner] > 0).all()
    assert not thin.depth[~around.any(axis=(2, 3))].any()
    # No nearer or further than the full picture is within a pixel, give or take half a pixel's length.
    depths = np.lib.stride_tricks.sliding_window_view(np.pad(full.depth, 1), (3, 3))[inner]
    assert (thin.depth[inner] > depths.min(axis=(1, 2)) - 0.12).all()
    assert (thin.depth[inner] < depths.max(axis=(1, 2)) + 0.12).mean() > 0.995
    shown = HILLS[thin.triangle[inner]].astype(float)
    np.testing.assert_allclose(camera.project(shown, SIZE)[:, 2], thin.depth[inner], atol=1e-4)


def test_blended_points_are_never_thinned(device):
    frame = renderer_on(device).render(scene_of(base_color=(1, 1, 1, 0.01), alpha_mode="additive"), OBLIQUE)
    assert frame.stats.points == COUNT
    assert frame.color[..., :3].any()


@pytest.mark.parametrize(
    "material",
    [
        {"point_size": 3, "point_shape": "round", "base_color": (1, 0.5, 0.25)},
        {"point_color": "height", "point_range": (2.5, 3.5)},
        {"point_color": "intensity", "point_range": (60, 140)},
        {"point_color": "class"},
    ],
)
def test_a_cloud_looks_like_its_points_in_small_meshes(device, material):
    whole, parts = scene_of(position=(0, 3, 0), **material), bare_scene()
    for half in (slice(0, None, 2), slice(1, None, 2)):
        more = {"intensities": CLOUD.intensities[half], "classes": CLOUD.classes[half]}
        mesh = fr.Mesh(HILLS[half], colors=COLORS[half], topology="points", **more)
        parts.add(mesh, fr.Material(unlit=True, **material), (0, 3, 0))
    for scene in (whole, parts):
        scene.fog = fr.Fog("white", 0.03)
    renderer = renderer_on(device, lod_error=0)
    a, b = (renderer.render(scene, fr.Camera.look_at((1, 10, 11), (0, 3, 0))) for scene in (whole, parts))
    assert (a.stats.points, b.stats.points) == (COUNT, 0)
    assert differing(a.color, b.color, 2) < 0.03  # the rasteriser snaps points to a grid


def test_colourings_follow_their_values(device):
    renderer = renderer_on(device)
    frame = renderer.render(scene_of(point_color="intensity", point_range=(51, 149)), ABOVE, DATA)
    seen = frame.triangle >= 0
    share = np.clip((_X[frame.triangle[seen]] + 4.9) / 9.8, 0, 1)
    np.testing.assert_allclose(frame.color[seen][:, 0], 255 * (0.15 + 0.85 * np.sqrt(share)), atol=3)
    by_default = renderer.render(scene_of(point_color="intensity"), ABOVE, DATA)
    assert differing(by_default.color, frame.color, 4) < 0.05
    color = renderer.render(scene_of(point_color="class"), ABOVE, DATA).color
    assert (color[36, 32, :3].tolist(), color[12, 32, :3].tolist()) == ([0xA6, 0x7C, 0x52], [0xE6, 0x64, 0x46])
    frame = renderer.render(scene_of(point_color="height"), ABOVE, DATA)
    height, color = HILLS[frame.triangle, 1], frame.color.astype(int)
    assert (color[seen & (height > 0.4), 0] > 200).all()
    assert (color[seen & (height < -0.4), 0] < 70).all()
    bare = fr.Mesh(HILLS, colors=COLORS, topology="points")
    lacking, own = (renderer.render(scene_of(bare, point_color=by), ABOVE, DATA) for by in ("class", None))
    assert np.array_equal(lacking.color, own.color)


@pytest.mark.parametrize(("shape", "share"), [("square", 1), ("round", np.pi / 4)])
def test_a_size_in_scene_units_shrinks_with_distance_and_shows_from_outside_the_view(device, shape, share):
    scene = scene_of(fr.Mesh([(0, 0, 0)], topology="points"), point_size=2, point_units="scene", point_shape=shape)
    renderer = renderer_on(device, (64, 64))

    def area(x, distance):
        camera = fr.Camera.look_at((x, 0, distance), (x, 0, 0), fov_y=90)
        return np.count_nonzero(renderer.render(scene, camera, ("depth",)).depth)

    assert [area(0, 2), area(0, 4)] == pytest.approx([share * 32**2, share * 16**2], rel=0.04)
    assert area(2.5, 2) > 100
    assert area(0.01, 5000) == 1


def test_edits_reach_a_cloud_and_a_steady_frame_uploads_nothing(device):
    mesh = fr.Mesh(HILLS, colors=np.full((COUNT, 3), 1.0), topology="points")
    scene, renderer = bare_scene(), renderer_on(device)
    copies = scene.add_instances(mesh, fr.Material(unlit=True), [(0, 0, 0)], colors=[(0, 1, 0)])

    def middle():
        return renderer.render(scene, ABOVE).color[24, 32, :3].tolist()

    assert middle() == [0, 255, 0]
    stats = renderer.render(scene, ABOVE).stats
    assert (stats.uploaded_bytes, stats.bundles_recorded) == (0, 0)
    for renderer.culling in ("none", "occlusion"):
        for name, hidden in (("visible", False), ("layers", 2)):
            shown = getattr(copies, name)
            setattr(copies, name, hidden)
            assert not renderer.render(scene, ABOVE.replace(layers=1)).color[..., 1].any()
            setattr(copies, name, shown)
    mesh.update(HILLS * np.float32(0.5), colors=np.full((COUNT, 3), 128, np.uint8))
    assert middle() == [0, 128, 0]
    assert differing(renderer.render(scene, OBLIQUE, DATA).triangle, nearest_points(HILLS / 2, OBLIQUE)[0]) < 0.005
    assert [renderer.render(scene, ABOVE).stats.points for _ in range(32)][-1] < COUNT / 4
    copies.remove()
    assert middle() == [0, 0, 0]


def test_points_can_grow_past_what_kernels_draw_and_back(device):
    scene, renderer = scene_of(), renderer_on(device)
    for size in (3, 5, 3):
        scene.roots[0].material.point_size = size
        frame = renderer.render(scene, ABOVE, DATA)
        assert np.count_nonzero(frame.depth[24]) == pytest.approx(40 + size - 1, abs=1)
        assert ("points" in frame.stats.gpu_ms) == (size == 3)


def test_a_section_plane_shows_the_points_behind_those_that_it_cuts_away(device):
    scene = scene_of()
    scene.section_planes = [fr.SectionPlane(point=(0, 0.1, 0), normal=(0, 1, 0))]
    kept = np.flatnonzero(HILLS[:, 1] < 0.1)
    index, _ = nearest_points(HILLS[kept], OBLIQUE)
    frame = renderer_on(device).render(scene, OBLIQUE, DATA)
    assert differing(frame.triangle, np.where(index >= 0, kept[index], -1)) < 0.005


def test_a_point_takes_at_most_24_bytes(device):
    renderer = renderer_on(device)
    assert renderer.render(scene_of(), OBLIQUE).stats.uploaded_bytes < 23 * COUNT


def test_tiles_batches_and_eye_dome_shading_agree_with_one_frame(device):
    scene = scene_of(point_color="height")
    renderer = renderer_on(device, (96, 64))
    flat = renderer.render(scene, OBLIQUE).color
    assert np.array_equal(renderer.render_batch(scene, [INSIDE, OBLIQUE]).color[1], flat)
    scene.eye_dome = 1
    whole = renderer.render(scene, OBLIQUE).color
    assert (whole <= flat).all()
    assert 0.5 < whole[..., :3].sum() / flat[..., :3].sum() < 0.95
    renderer.max_tile_px = 64
    assert differing(renderer.render(scene, OBLIQUE).color, whole, 2) < 0.01


def test_eye_dome_shading_of_tiles_reads_nothing_beyond_the_image(device):
    scene, renderer = bare_scene(eye_dome=2), renderer_on(device, (96, 64))
    scene.add(fr.Mesh.plane(99), fr.Material(unlit=True), rotation=fr.euler(x=30, z=30))
    whole = renderer.render(scene, OBLIQUE).color
    renderer.max_tile_px = 64
    assert differing(renderer.render(scene, OBLIQUE).color, whole, 1) == 0


@pytest.mark.parametrize("settings", [*({"antialias": name} for name in ("msaa", "ssaa", "taa")), {"samples": 4}])
def test_every_way_of_smoothing_shows_the_same_cloud(device, settings):
    scene = scene_of(point_color="height")
    plain = renderer_on(device).render(scene, OBLIQUE).color
    assert differing(renderer_on(device, **settings).render(scene, OBLIQUE).color, plain, 50) < 0.1


def test_a_lens_shows_points_where_it_projects_them(device):
    lens = fr.Camera.from_opencv(
        [[50, 0, 32], [0, 50, 24], [0, 0, 1]],
        np.diag([1, -1, -1, 1]) @ OBLIQUE.view_from_world,
        SIZE,
        distortion=(-0.2, 0, 0, 0),
    )
    scene = scene_of()
    scene.eye_dome = 1
    index = renderer_on(device).render(scene, lens, DATA).triangle
    y, x = np.nonzero(index >= 0)
    assert len(x) > 500
    assert np.abs(lens.project(HILLS[index[y, x]].astype(float))[:, :2] - np.c_[x, y]).max() < 1


def test_flow_follows_a_moved_cloud(device):
    scene, renderer = scene_of(), renderer_on(device)
    renderer.render(scene, ABOVE, ("flow",))
    scene.roots[0].position = (0.5, 0, 0)
    np.testing.assert_allclose(renderer.render(scene, ABOVE, ("flow",)).flow[24, 32], (-2, 0), atol=0.01)


def test_temporal_smoothing_follows_a_moving_cloud(device):
    scene, renderer = scene_of(point_color="intensity", point_range=(95, 105)), renderer_on(device, antialias="taa")
    for step in range(6):
        scene.roots[0].position = (0.25 * step, 0, 0)
        moving = renderer.render(scene, ABOVE).color
    still = renderer_on(device, antialias="taa").render(scene, ABOVE).color
    by_column = np.abs(moving[16:32, 24:52].astype(int) - still[16:32, 24:52]).mean(axis=0)
    assert by_column.max() < 20  # a lag of one pixel is over 80


def test_a_cloud_larger_than_one_binding_draws_the_same(device):
    small = renderer_on(device)
    small._state.gpu.binding_bytes = 1 << 20
    frames = [each.render(scene_of(), OBLIQUE, DATA) for each in (small, renderer_on(device))]
    assert np.array_equal(frames[0].triangle, frames[1].triangle)


def test_a_reproducible_frame_ignores_history_even_where_all_points_tie(device):
    flat = fr.Mesh(HILLS * np.float32([1, 0, 1]), colors=COLORS, topology="points")
    scene, used = scene_of(flat), renderer_on(device, reproducible=True)
    other = scene.add(flat, position=(30, 0, 0))
    used.render(scene, INSIDE)
    other.position = (1, 0, 0)
    frames = [each.render(scene, ABOVE, DATA) for each in (used, renderer_on(device, reproducible=True))]
    assert all(np.array_equal(frames[0][name], frames[1][name]) for name in DATA)
    y, x = np.nonzero(frames[0].instance)
    shown = flat.positions[frames[0].triangle[y, x]] + np.outer(frames[0].instance[y, x] == other.id, (1, 0, 0))
    assert np.abs(ABOVE.project(shown, SIZE)[:, :2] - np.c_[x, y]).max() < 0.51


def test_the_fingerprint_sees_attributes_and_settings():
    scenes = [scene_of(fr.Mesh(HILLS[:3], topology="points", classes=[1, 2, last])) for last in (3, 4, 4, 4)]
    scenes[2].eye_dome = 1
    scenes[3].roots[0].material.point_shape = "round"
    assert len(set(map(fingerprint, scenes))) == 4


def test_the_command_colours_a_colourless_cloud_unless_told_otherwise(tmp_path, capsys):
    from PIL import Image

    np.savetxt(model := tmp_path / "hills.xyz", HILLS[:3000])

    def saturation(*flags):
        assert (
            main(["render", str(model), "-o", str(tmp_path / "a.png"), "--size", "64x48", "--overwrite", *flags]) == 0
        )
        return np.ptp(np.array(Image.open(tmp_path / "a.png"))[..., :3], axis=2).max()

    assert saturation() > 100
    assert saturation("--point-color", "own", "--point-size", "3", "--point-shape", "round") == 0
    assert main(["render", str(model), "-o", f"{tmp_path}/set/", "--size", "64x48", "--views", "1"]) == 0
    plain = np.array(Image.open(min((tmp_path / "set" / "color").iterdir())))
    assert plain[..., 3].any() and not np.ptp(plain[..., :3], axis=2).any()
    assert main(["render", str(model), "-o", str(tmp_path / "b.png"), "--point-color", "class"]) != 0
    assert "they have no classes" in capsys.readouterr().err
