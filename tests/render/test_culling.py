"""Culling never changes the picture: every mode against the reference path, and the frustum against NumPy."""

import itertools

import numpy as np
import pytest

import frusta as fr
from support.clutter import (
    WRITHE,
    Clutter,
    bare_scene,
    bending_bar,
    quad,
    random_camera,
    rotations,
    sized,
    terrain,
    unlit,
)
from support.devices import open_plain_device
from support.subpixel import slivers_poke_through

MODES = ("none", "frustum", "occlusion")


def renderers(device, **settings):
    return [fr.Renderer((8, 8), device, culling=mode, lod_error=0, **settings) for mode in MODES]


def agree(trio, scene, camera, size, outputs=("color", "depth")):
    """Render in every mode and compare. Return the frames."""
    for renderer in trio:
        renderer.size = size
    frames = [renderer.render(scene, sized(camera, size), outputs) for renderer in trio]
    np.testing.assert_array_equal(frames[1].depth, frames[0].depth)
    for output in outputs:
        reference, frustum, occlusion = (frame[output].reshape(size[1], size[0], -1) for frame in frames)
        # Occlusion culling rightly drops what such a driver wrongly shows.
        pokes = output == "color" and trio[0].antialias == "msaa" and slivers_poke_through(trio[0].device)
        assert (occlusion != frustum).any(axis=2).sum() <= 3 * pokes, output
        # The reference draws in another order, which shows where two surfaces have exactly one depth.
        assert (frustum != reference).any(axis=2).sum() <= 3, output
    return frames


def wander(clutter, trio, steps, centre=(0, 0, 0), outputs=("color", "depth"), between=lambda: None):
    """Jump and edit, and check that both tests were really at work."""
    rng, outside, hidden = clutter.rng, 0, 0
    for step in range(steps):
        if step % 3 == 0:
            camera, size = random_camera(rng, centre), tuple(rng.integers((33, 17), (131, 97)).tolist())
        for _ in range(rng.integers(3)):
            clutter.edit()
        between()
        everything, frustum, occlusion = (f.stats for f in agree(trio, clutter.scene, camera, size, outputs))
        assert occlusion.in_frustum == frustum.in_frustum == frustum.drawn
        outside += everything.drawn - frustum.drawn
        hidden += frustum.drawn - occlusion.drawn
    assert outside > 100
    assert hidden > 100


@pytest.mark.parametrize(("seed", "antialias"), [(1, "none"), (2, "msaa")])
def test_culling_changes_no_pixel(any_device, seed, antialias):
    clutter = Clutter(seed)
    clutter.scene.add_light(fr.DirectionalLight(shadows=False))
    wander(clutter, renderers(any_device, antialias=antialias), 36)


def test_culling_far_from_the_origin(device):
    centre = (500_000, 5_000_000, 0)
    wander(Clutter(3, centre), renderers(device, antialias="none"), 18, centre, ("depth",))


def add_every_feature(clutter):
    """Clusters, a skin, shadows, cut-outs, blending, glass, billboards, points and lines. Return the joint."""
    scene, rng = clutter.scene, clutter.rng
    scene.add_light(fr.DirectionalLight(shadows=True))
    scene.add(terrain(190), fr.Material(double_sided=True), position=(0, -6, 0))
    holes = fr.Texture(rng.integers(0, 2, (4, 4, 4), np.uint8) * 255, filter="nearest")
    for material in (
        fr.Material(alpha_mode="mask", base_color_texture=holes, double_sided=True),
        fr.Material((0.2, 0.9, 0.4, 0.6), alpha_mode="blend", double_sided=True),
        fr.Material(transmission=1.0, roughness=0.0),
        unlit(1, 0, 1, 1, billboard=True),
    ):
        scene.add_instances(quad(5), material, rng.uniform(-9, 9, (4, 3)), rotations(rng, 4))
    for topology, material in (("points", unlit(1, 1, 0, 1, point_size=5)), ("line-strip", unlit(0, 1, 1, 1))):
        scene.add_instances(
            fr.Mesh(rng.normal(size=(6, 3)), topology=topology), material, rng.uniform(-12, 12, (40, 3))
        )
    return scene.add_model(bending_bar(), scale=3).find("elbow")


@pytest.mark.parametrize(
    ("name", "antialias", "tile"),
    [("device", "msaa", 64), ("opengl_device", "none", 4096), ("plain_device", "msaa", 4096)],
)
def test_features_together(request, name, antialias, tile):
    clutter = Clutter(4)
    elbow = add_every_feature(clutter)
    trio = renderers(request.getfixturevalue(name), antialias=antialias, reproducible=True)
    for renderer in trio:
        renderer.max_tile_px = tile

    def bend():
        elbow.rotation = rotations(clutter.rng, 1)[0]

    wander(clutter, trio, 9, outputs=("color", "depth", "instance"), between=bend)


@pytest.mark.parametrize(("name", "antialias"), [("device", "msaa"), ("opengl_device", "none")])
def test_vertex_functions_and_sprites_are_culled_within_their_reach(request, name, antialias):
    clutter = Clutter(8)
    scene, rng = clutter.scene, clutter.rng
    scene.add_light(fr.DirectionalLight(shadows=False))
    writhing = fr.Material(vertex=WRITHE, reach=2, params={"time": 0})
    scene.add(terrain(190), writhing, position=(0, -6, 0))
    scene.add_model(bending_bar(), scale=3).material = writhing
    sprites = [
        scene.add_instances(quad(3), paint, rng.uniform(-12, 12, (30, 3)), rotations(rng, 30), rng.normal(size=(30, 3)))
        for paint in (
            unlit(1, 0, 1, 1, billboard="upright"),
            unlit(0, 1, 1, 0.4, billboard=True, alpha_mode="blend", soft_distance=1),
            unlit(0.25, 0.125, 0, 1, billboard=True, alpha_mode="additive"),
        )
    ]

    def stir():
        writhing.update(reach=rng.choice([0.5, 2, 2, 4]), params={"time": rng.uniform(0, 9)})
        group = clutter.groups[rng.integers(3)]
        group.material = writhing if rng.integers(3) else clutter.materials[0]
        group.custom = rng.uniform(0, 9, (len(group), 3))
        sprites[rng.integers(3)].spins = rng.uniform(0, 360, 30)

    wander(clutter, renderers(request.getfixturevalue(name), antialias=antialias), 15, between=stir)


def test_alternating_views_of_one_scene(device):
    clutter = Clutter(5)
    trio, cameras = renderers(device, antialias="none"), [random_camera(clutter.rng) for _ in range(3)]
    for camera in cameras * 4:
        clutter.edit()
        agree(trio, clutter.scene, camera, (75, 51), ("depth", "triangle"))


def test_scenes_and_meshes_beyond_one_binding():
    small = open_plain_device(max_storage_buffer_binding_size=1 << 18)
    clutter = Clutter(6)
    rng, scene = clutter.rng, clutter.scene
    scene.add_instances(clutter.meshes[0], None, rng.uniform(-12, 12, (9000, 3)), scales=np.full(9000, 0.15))
    scene.add(terrain(120), position=(0, -6, 0))
    trio = renderers(small, antialias="none")
    wander(clutter, trio, 9, outputs=("depth", "instance"))
    gpu_scene = trio[2]._state.scenes[scene].gpu_scene
    assert len(gpu_scene.pages) == 3
    assert len(gpu_scene.meshes.gpu_meshes.pool.buffers) > 1

    camera, outputs = fr.Camera.look_at((20, 14, 9), (0, -4, 0)), ("depth", "instance", "triangle")
    paged = agree(trio, scene, camera, (90, 60), outputs)[2]
    whole = fr.Renderer((90, 60), antialias="none", culling="none").render(scene, camera, outputs)
    for output in outputs:
        assert (paged[output] != whole[output]).sum() <= 3
    assert paged.stats.in_frustum <= whole.stats.drawn


def frustum_margins(matrices, box, camera, size):
    """How far each instance's box reaches inside the plane that it is most outside of, as a share of the view."""
    corners = np.array([[*corner, 1] for corner in itertools.product(*box.T)])
    clip_from_world = camera.clip_from_view(size, camera.near, camera.far) @ np.linalg.inv(camera.world_from_view)
    x, y, z, w = np.einsum("ij,njk,ck->inc", clip_from_world, matrices, corners)
    planes = np.stack([w + x, w - x, w + y, w - y, (w - z) * 100, z * 1000])
    return (planes.max(axis=2) / np.abs(w).max(axis=1)).min(axis=0)


@pytest.mark.parametrize("culling", ["frustum", "occlusion"])
def test_frustum_set_matches_numpy(each_back_end, culling):
    rng, count, size = np.random.default_rng(7), 4000, (401, 303)
    positions, scales = rng.uniform(-30, 30, (count, 3)), rng.uniform(-2, 2, (count, 3))
    shear = np.array([[1, 0.7, 0, 1], [0, 1, 0, 2], [0.2, 0, -1, 3], [0, 0, 0, 1]])
    matrices = np.tile(np.eye(4), (count, 1, 1))
    matrices[:, [0, 1, 2], [0, 1, 2]], matrices[:, :3, 3] = scales, positions
    box, renderer = fr.Mesh.box(), fr.Renderer(size, each_back_end, antialias="none", culling=culling)
    for height in (None, None, 20.0):
        camera = fr.Camera.look_at(*rng.uniform(-20, 20, (2, 3)), fov_y=70, near=1, far=35, ortho_height=height)
        margins = frustum_margins(shear @ matrices, box.bounds, camera, size)
        # The two sets are drawn apart, so that their counts pin down every member and not just the total.
        for members, expected in ((margins > 0.002, True), (margins < -0.002, False)):
            scene = bare_scene()
            scene.add_instances(box, None, positions[members], scales=scales[members], parent=scene.add(matrix=shear))
            assert members.sum() > 100
            assert renderer.render(scene, camera, ["depth"]).stats.in_frustum == members.sum() * expected


def walled(count, material=None):
    scene, rng = bare_scene(), np.random.default_rng(0)
    wall = scene.add(quad(200), material, position=(0, 0, -5))
    scene.add_instances(fr.Mesh.box(), None, rng.uniform((-9, -9, -60), (9, 9, -40), (count, 3)))
    return scene, wall, fr.Camera.look_at((0, 0, 0), (0, 0, -1))


@pytest.mark.parametrize("antialias", ["none", "msaa"])
def test_a_wall_hides_from_the_first_frame_and_nothing_returns_late(each_back_end, antialias):
    scene, wall, camera = walled(5000)
    renderer = fr.Renderer((97, 61), each_back_end, antialias=antialias)
    for _ in range(4):
        stats = renderer.render(scene, camera).stats
        assert (stats.instances, stats.in_frustum, stats.drawn, stats.triangles) == (5001, 5001, 1, 2)
    wall.visible = False
    after = renderer.render(scene, camera, ["depth"])
    renderer.culling = "none"
    np.testing.assert_array_equal(after.depth, renderer.render(scene, camera, ["depth"]).depth)
    assert (after.depth > 30).any()


@pytest.mark.parametrize("settings", [{"alpha_mode": "blend"}, {"alpha_mode": "mask"}, {"transmission": 1.0}])
def test_what_can_be_seen_through_hides_nothing(device, settings):
    scene, _, camera = walled(20, fr.Material((1, 1, 1, 0.2), **settings))
    renderer = fr.Renderer((64, 64), device, antialias="none")
    assert [renderer.render(scene, camera).stats.drawn for _ in range(2)] == [21, 21]


def test_occlusion_rests_while_it_hides_nothing_and_wakes_at_an_edit(device):
    scene, wall, camera = walled(50)
    wall.position = (0, 0, -90)
    renderer = fr.Renderer((64, 64), device, antialias="none")
    used = ["pyramid" in renderer.render(scene, camera).stats.gpu_ms for _ in range(8)]
    assert used == [True] * 2 + [False] * 6
    wall.position = (0, 0, -5)
    assert renderer.render(scene, camera).stats.drawn == 1


def test_occlusion_rests_when_what_it_hides_would_be_drawn_at_its_coarsest(device):
    scene, ball = bare_scene(), fr.Mesh.sphere(1, 100)
    levels = [(fr.Mesh.sphere(1, 100 - 10 * n), 1e-6 * n) for n in range(1, 5)] + [(fr.Mesh.box(1.5), 0.4)]
    far = fr.Mesh(ball.positions, ball.indices, levels=levels)
    scene.add(fr.Mesh.sphere(1, 200), position=(0, 0, -5))
    scene.add_instances(far, None, [(0, 0, -300 - n) for n in range(20)] + [(n - 50, 90, -300) for n in range(100)])
    renderer, camera = fr.Renderer((256, 256), device, antialias="none"), fr.Camera.look_at((0, 0, 0), (0, 0, -1))
    renderer.expected_frames = 1  # so that the occluder keeps all its triangles
    frames = [renderer.render(scene, camera).stats for _ in range(4)]
    assert [(stats.drawn, "pyramid" in stats.gpu_ms) for stats in frames] == [(101, True)] * 2 + [(121, False)] * 2


def test_many_small_occluders_are_learnt_from_the_last_frame(device):
    scene = bare_scene()
    bricks = np.stack(np.meshgrid(np.arange(-20, 21), np.arange(-20, 21), [-40]), axis=-1).reshape(-1, 3)
    scene.add_instances(fr.Mesh.box(1.1), None, bricks)
    scene.add_instances(fr.Mesh.sphere(), None, np.random.default_rng(0).uniform((-9, -9, -60), (9, 9, -50), (500, 3)))
    renderer, camera = fr.Renderer((400, 400), device, antialias="none"), fr.Camera.look_at((0, 0, 0), (0, 0, -1))
    first, second = (renderer.render(scene, camera, ["depth"]).stats for _ in range(2))
    assert second.drawn == first.in_frustum - 500 == first.drawn - 500


def test_coinciding_surfaces_do_not_flicker(device):
    scene, rng = bare_scene(), np.random.default_rng(1)
    scene.add(quad(30), unlit(1, 0, 0, 1), position=(0, 0, -9))
    spots = np.c_[rng.uniform(-3, 3, (700, 2)), np.full(700, -9)]
    scene.add_instances(quad(0.5), unlit(1, 1, 1, 1), spots, colors=rng.uniform(size=(700, 3)))
    renderer = fr.Renderer((80, 80), device, antialias="none")
    camera = fr.Camera.look_at((0, 0, 0), (0, 0, -1), ortho_height=8, near=1, far=17)
    frames = [renderer.render(scene, camera).color for _ in range(5)]
    assert len(np.unique(frames[0].reshape(-1, 4), axis=0)) > 100
    for frame in frames[1:]:
        np.testing.assert_array_equal(frame, frames[0])


def test_a_job_of_cuts_rests_occlusion_until_it_draws_much_more(device):
    scene, _, inward = walled(5000)
    renderer, rng = fr.Renderer((64, 64), device, antialias="none"), np.random.default_rng(0)
    away = [fr.Camera.look_at(eye, eye + np.array((0, 0, 1))) for eye in rng.uniform(1, 99, (6, 3))]
    assert ["pyramid" in renderer.render(scene, camera).stats.gpu_ms for camera in away] == [True] * 2 + [False] * 4
    assert renderer.render(scene, inward).stats.drawn == 5001
    assert renderer.render(scene, fr.Camera.look_at((1, 0, 0), (1, 0, -1))).stats.drawn == 1


def test_flattened_instances_are_drawn_whatever_their_determinant_rounds_to(device):
    scene, rng = bare_scene(), np.random.default_rng(0)
    flat = scene.add(rotation=(0.2, 0.4, 0.4, 0.8), scale=(1, 0, 1))
    scene.add_instances(fr.Mesh.box(), None, rng.uniform(-30, 30, (600, 3)), rotations(rng, 600), parent=flat)
    frames = agree(renderers(device, antialias="none"), scene, fr.Camera.framing(scene), (200, 200), ("depth",))
    assert (frames[0].depth > 0).sum() > 1000


def test_every_chunk_of_a_mesh_keeps_its_levels():
    """The first chunk is flat, and so has fewer levels than the others."""
    ground, scene = terrain(100, height=2), bare_scene()
    positions = ground.positions * np.where(ground.positions[:, [0]] + ground.positions[:, [2]] < 5, (1, 0, 1), 1)
    scene.add_instances(fr.Mesh(positions, ground.indices, "flat"), None, [(0, 0, 0), (45, 0, 0), (-45, 0, 0)])
    small = fr.Renderer((96, 64), open_plain_device(max_storage_buffer_binding_size=1 << 18), antialias="none")
    for height in (100, 250, 515):  # from the last, a copy is six pixels wide and no edge grazes pixel centres
        camera, covered = fr.Camera.look_at((0, height, 1), (0, 0, 0)), []
        for small.lod_error in (0, 0.5):
            frame = small.render(scene, camera, ["depth"])
            covered.append(np.count_nonzero(frame.depth))
        assert frame.stats.triangles < ground.triangle_count
        assert covered[1] == pytest.approx(covered[0], rel=0.1)
    (cull_list,) = small._state.scenes[scene].cull_lists
    levels = [cluster[2] for cluster in cull_list.items.used_groups()[0].gpu_mesh.clusters]
    assert levels[1] < max(levels) == cull_list.items.capacity.levels
