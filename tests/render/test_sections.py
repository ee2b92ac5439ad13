"""Section planes in pictures: against rays, against the reference path, and with the other features."""

import numpy as np
import pytest

import frusta as fr
from support.clutter import Clutter, bare_scene, random_camera, sized, unlit
from support.sections import Boxes, random_planes

SIZE = (64, 48)
DATA = ("depth", "normal", "instance")
ABOVE = fr.Camera.look_at((0, 5, 0), (0, 0, 0), up=(0, 0, -1), ortho_height=4)


def pixel_rays(camera, size):
    """Their origins, their directions, and the depth of a unit step."""
    y, x = np.mgrid[: size[1], : size[0]].reshape(2, -1)
    near, far = (camera.unproject(np.column_stack([x, y, 0 * x + depth]), size) for depth in (1, 2))
    lengths = np.linalg.norm(far - near, axis=1)
    return 2 * near - far, (far - near) / lengths[:, None], 1 / lengths


def test_cuts_are_where_rays_find_them(any_device):
    renderer, caps = fr.Renderer(SIZE, any_device, lod_error=0), 0
    for seed in range(6):
        rng, centre = np.random.default_rng(seed), np.array((5e5, 40, -4e6) if seed % 2 else (0, 0, 0))
        boxes = Boxes(rng, centre)
        for step in range(3):
            planes = boxes.scene.section_planes = random_planes(rng, centre)
            eye = centre + 8 * np.array(planes[0].normal) + rng.uniform(-3, 3, 3)
            camera = fr.Camera.look_at(eye, centre, **({"ortho_height": 5} if step else {"fov_y": 35}))
            frame = renderer.render(boxes.scene, camera, DATA)
            origins, directions, depth_per_unit = pixel_rays(camera, SIZE)
            distances, normals, capped, allowed = boxes.cast(origins, directions)
            ids, hit = frame.instance.ravel(), np.isfinite(distances)
            right = np.abs(frame.depth.ravel() - distances * depth_per_unit) < 0.005
            right &= np.abs(frame.normal.reshape(-1, 3) - normals).max(axis=1) < 0.01
            right &= (allowed & (boxes.ids == ids[:, None])).any(axis=1)
            assert (~np.where(hit, right, ids == 0)).sum() <= 8  # the rasteriser snaps edges
            # Of solids that overlap, pictures and rays choose the same.
            assert (boxes.scene.raycast(origins, directions).id != ids).sum() <= 8
            caps += capped.sum()
    assert caps > 5000


@pytest.mark.parametrize("seed", range(3))
def test_culling_does_not_change_a_cut_picture(device, seed):
    centre = np.array((3e5, 0, 4e6) if seed == 2 else (0, 0, 0))
    clutter = Clutter(seed, centre)
    scene, rng = clutter.scene, clutter.rng
    scene.add_light(fr.DirectionalLight((0.3, -1, 0.4), 3, shadows=True))
    modes = [fr.Renderer(SIZE, device, culling=mode, lod_error=0, antialias="none") for mode in ("none", "occlusion")]
    for step in range(12):
        if step % 4 == 0:
            camera = sized(random_camera(rng, centre), SIZE)
        if step % 3 == 0:
            scene.section_planes = random_planes(rng, centre, spread=6, cap=step != 6)
        clutter.edit()
        reference, culled = (each.render(scene, camera, ("color", "depth")) for each in modes)
        np.testing.assert_array_equal(culled.depth, reference.depth)
        assert (np.abs(culled.color.astype(int) - reference.color).max(axis=2) > 1).sum() <= 5


def test_what_is_cut_away_is_not_drawn_and_hides_nothing(device):
    scene, renderer = bare_scene(), fr.Renderer(SIZE, device, antialias="none")
    scene.add(fr.Mesh.box((9, 0.1, 9)), position=(0, 2, 0))
    scene.add_instances(fr.Mesh.box(0.1), positions=np.random.default_rng(0).uniform(0.2, 1, (200, 3)))
    below = scene.add(fr.Mesh.box(), position=(0, -1, 0))
    renderer.render(scene, ABOVE, DATA)
    scene.section_planes = [fr.SectionPlane(), fr.SectionPlane(normal=(0, -1, 0), enabled=False)]
    frame = renderer.render(scene, ABOVE, DATA)
    assert np.unique(frame.instance).tolist() == [0, below.id]
    assert frame.stats.drawn == 1


def test_a_cut_box_is_lit_and_shadowed_as_a_shorter_box(device):
    def picture(height, planes):
        scene = bare_scene(environment="studio", ambient_occlusion=True, section_planes=planes)
        matte = fr.Material(base_color=(0.8, 0.3, 0.1), metallic=0, roughness=0.8)
        scene.add(fr.Mesh.plane(6), matte)
        scene.add(fr.Mesh.box((1.5, height, 1.5)), matte, (0, height / 2, 0))
        scene.add(fr.Mesh.box((0.3, 0.9, 0.3)), matte, (-1, 0.45, 0))
        scene.add_light(fr.DirectionalLight((1, -0.6, 0.2), 3, shadows=True))
        camera = fr.Camera.look_at((2, 4, 3), (0, 0, 0))
        return fr.Renderer(SIZE, device).render(scene, camera).color.astype(int)

    difference = np.abs(picture(1.0, fr.SectionPlane((0, 1, 0))) - picture(1.0, ()))
    assert np.percentile(difference, 99) <= 4
    difference = np.abs(picture(3.0, fr.SectionPlane((0, 1, 0))) - picture(1.0, ()))
    assert np.percentile(difference, 98) <= 8


def test_caps_take_their_objects_colour_or_the_planes(device):
    scene, renderer = bare_scene(section_planes=fr.SectionPlane()), fr.Renderer(SIZE, device, antialias="none")
    green = fr.Texture(np.full((2, 2, 3), (0, 255, 0), np.uint8))
    scene.add(fr.Mesh.box(), unlit(1, 1, 1), (-1.5, 0, 0), color="red")
    scene.add(fr.Mesh.box(), unlit(1, 1, 1, base_color_texture=green))
    scene.add(fr.Mesh.box(), unlit(0, 0, 1, 0.6, alpha_mode="blend"), (1.5, 0, 0))
    frame = renderer.render(scene, ABOVE, ("color", "albedo"))
    np.testing.assert_allclose(frame.color[24, [14, 32, 50], :3], np.diag([255, 255, 203]), atol=1)
    scene.section_planes = fr.SectionPlane(cap=(0.5, 0.25, 0))
    albedo = renderer.render(scene, ABOVE, ("color", "albedo")).albedo
    np.testing.assert_allclose(albedo[24, [14, 32, 50]], [(0.5, 0.25, 0)] * 3, atol=1e-3)


def test_lines_points_and_labels_are_cut(device):
    scene, renderer = bare_scene(), fr.Renderer(SIZE, device, antialias="none")
    ends = np.array([(-2, 0, 0), (2, 0, 0)], float)
    scene.add(fr.Mesh(ends, topology="lines"), unlit(1, 1, 1), (0, 0, -1.5))
    scene.add(fr.Mesh(ends, topology="lines"), unlit(1, 1, 1, line_width=3), (0, 0, -1))
    scene.add(fr.Mesh(ends, topology="points"), unlit(1, 1, 1, point_size=3))
    scene.add_text(["a", "a"], ends + np.array((0, 0, 1)))
    whole = renderer.render(scene, ABOVE).color
    scene.section_planes = fr.SectionPlane(normal=(1, 0, 0))
    color = renderer.render(scene, ABOVE).color
    np.testing.assert_array_equal(color[:, :30], whole[:, :30])
    assert not color[:, 34:, :3].any()


def test_picks_batches_tiles_and_lenses_see_caps(device):
    scene, renderer = bare_scene(section_planes=fr.SectionPlane()), fr.Renderer(SIZE, device)
    box, camera = scene.add(fr.Mesh.box(2)), fr.Camera.look_at((0.5, 3, 1), (0, 0, 0))
    frame = renderer.render(scene, camera, DATA)
    hit = renderer.pick(32, 24)
    assert (hit.id, hit.triangle) == (box.id, -1)
    np.testing.assert_allclose([hit.position[1], *hit.normal], (0, 0, 1, 0), atol=1e-3)
    np.testing.assert_array_equal(renderer.render_batch(scene, [camera] * 2, DATA).depth[1], frame.depth)
    fisheye = renderer.render(scene, camera.replace(lens="fisheye"), (*DATA, "position"))
    np.testing.assert_allclose(fisheye.position[20:28, 28:36, 1], 0, atol=5e-3)
    renderer.max_tile_px = 48
    np.testing.assert_allclose(renderer.render(scene, camera, DATA).depth, frame.depth, atol=1e-3)


def test_moving_a_plane_compiles_nothing(device, monkeypatch):
    scene, renderer = bare_scene(section_planes=fr.SectionPlane((0, 3, 0))), fr.Renderer(SIZE, device, antialias="none")
    scene.add(fr.Mesh.box(), unlit(1, 1, 1))
    renderer.render(scene, ABOVE)
    monkeypatch.setattr(device, "create_shader_module", None)
    monkeypatch.setattr(device, "create_render_pipeline", None)
    scene.section_planes = [fr.SectionPlane(), fr.SectionPlane(normal=(1, 0, 1))]
    assert renderer.render(scene, ABOVE).color[22, 30, 0] == 255


def test_levels_of_detail_leave_no_crack_beside_a_cap(device):
    scene = bare_scene(section_planes=fr.SectionPlane((0, 0.2, 0)))
    # Copies out of sight make the levels worth building.
    scene.add_instances(fr.Mesh.sphere(segments=48), positions=np.arange(500)[:, None] * (20, 0, 0))
    renderer = fr.Renderer(SIZE, device, lod_error=3, expected_frames=10**9)
    camera = fr.Camera.look_at((1, 1, 0.5), (0, 0, 0))
    seen = renderer.render(scene, camera, DATA).instance > 0
    assert (np.diff(seen, axis=0).sum(axis=0) <= 2).all()  # each column meets it once
    scene.section_planes = ()
    assert renderer.render(scene, camera, DATA).stats.triangles < 500


def test_splats_go_with_their_centres(device):
    positions = np.random.default_rng(0).uniform(-1, 1, (60, 3))
    renderer = fr.Renderer(SIZE, device, antialias="none")

    def picture(kept, planes):
        scene, count = bare_scene(section_planes=planes), len(kept)
        scene.add(fr.Splats(kept, np.full((count, 3), 0.1), np.tile((0.0, 0, 0, 1), (count, 1))))
        return renderer.render(scene, ABOVE).color

    cut = picture(positions, fr.SectionPlane(normal=(1, 1, 0)))
    assert cut[..., :3].any()
    np.testing.assert_allclose(cut, picture(positions[positions[:, :2].sum(axis=1) < 0], ()), atol=1)
