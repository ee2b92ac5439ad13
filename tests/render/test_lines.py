"""Lines with a width, against the distance from their segments, and on their own faces."""

import numpy as np
import pytest

import frusta as fr
from support.clutter import bare_scene, unlit

SIZE = (64, 64)
# A unit is a pixel, and the origin is the picture's centre.
FLAT = fr.Camera.look_at((0, 0, 50), (0, 0, 0), ortho_height=64, near=1, far=99)
ZIGZAG = np.array([(-25, -20, 0), (-12.3, 21, 0), (-4, -15.2, 0), (20.1, -13, 0), (22, 18.4, 0), (40, 25, 0)])


def distance_px(points):
    """From each pixel's centre to a polyline, as FLAT sees it."""
    rows, columns = np.mgrid[:64, :64]
    pixels = np.stack([columns - 31.5, 31.5 - rows], axis=-1)[:, :, None]
    starts, spans = points[:-1, :2], np.diff(points[:, :2], axis=0)
    along = np.clip(((pixels - starts) * spans).sum(-1) / (spans**2).sum(-1), 0, 1)
    return np.linalg.norm(pixels - starts - along[..., None] * spans, axis=-1).min(-1)


def strip_scene(points, width):
    scene = bare_scene()
    scene.add(fr.Mesh(points, topology="line-strip"), unlit(1, 1, 1, 1, line_width=width))
    return scene


def light(frame):
    encoded = frame.color[..., 0] / 255
    linear = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    return linear * frame.color[..., 3] / 255


@pytest.mark.parametrize("culling", ["none", "occlusion"])
def test_a_strip_covers_what_is_within_half_its_width(each_back_end, culling):
    renderer = fr.Renderer(SIZE, each_back_end, antialias="none", culling=culling)
    for width in (3, 10):
        frame = renderer.render(strip_scene(ZIGZAG, width), FLAT, ("color", "depth", "triangle"))
        distance, drawn = distance_px(ZIGZAG), frame.color[..., 0] > 0
        assert drawn[distance < width / 2 - 0.1].all()
        assert not drawn[distance > 1.06 * width / 2 + 0.1].any()
        np.testing.assert_allclose(frame.depth[drawn], 50, rtol=1e-5)
        assert set(frame.triangle[drawn].tolist()) == set(range(5))


@pytest.mark.parametrize(
    "settings", [{"antialias": mode} for mode in ("none", "msaa", "fxaa", "ssaa", "taa")] + [{"samples": 8}], ids=str
)
def test_the_width_is_the_same_under_all_antialiasing(device, settings):
    renderer, points = fr.Renderer(SIZE, device, **settings), np.array([(-90, -31, 0), (90, 33, 0)])
    for width in (1, 4):
        ink = light(renderer.render(strip_scene(points, width), FLAT)).sum()
        # FXAA sees only the finished picture, and dims anything that is one pixel wide.
        allowed = 0.25 if (renderer.antialias, width) == ("fxaa", 1) else 0.06
        assert ink == pytest.approx(width * 64 * np.hypot(1, 64 / 180), rel=allowed)


def test_tiles_and_batches_draw_the_same_lines(device):
    scene, renderer = strip_scene(ZIGZAG, 7), fr.Renderer(SIZE, device, antialias="none")
    whole = renderer.render(scene, FLAT).color
    assert (renderer.render_batch(scene, [FLAT, FLAT]).color != whole).any(axis=-1).sum() <= 4
    renderer.max_tile_px = 48
    assert (renderer.render(scene, FLAT).color != whole).any(axis=-1).sum() <= 2


@pytest.mark.parametrize("order", [1, -1])
def test_a_line_from_behind_the_eye_keeps_its_width_and_ends_at_the_near_plane(each_back_end, order):
    camera = fr.Camera.look_at((0, 0, 0), (0, 0, -1), fov_y=90, near=2)
    points = np.array([(0, -1, 9), (0, -1, 5), (0, -1, -16)])[::order]
    renderer = fr.Renderer(SIZE, each_back_end, antialias="none")
    frame = renderer.render(strip_scene(points, 4), camera, ("color", "depth"))
    widths = np.count_nonzero(frame.color[..., 0], axis=1)
    assert (widths[34:48] == 4).all()  # from 32 / 16 to 32 / 2 pixels below the centre
    assert not widths[:32].any() and not widths[50:].any()
    assert frame.depth[40, 32] == pytest.approx(32 / 8.5, rel=0.1)


@pytest.mark.parametrize("width", [None, 3])
@pytest.mark.parametrize("orthographic", [False, True])
def test_lines_show_on_their_own_faces_and_not_through_others(each_back_end, width, orthographic):
    floor, scene = fr.Mesh.plane(2, segments=3), bare_scene()
    solid = scene.add(floor, unlit(0, 0, 0, 1))
    scene.add(floor.edges(0), unlit(1, 1, 1, 1, line_width=width))
    renderer = fr.Renderer((160, 160), each_back_end)
    for eye in ((0, 3, 3), (2, 2.5, 2.7)):
        camera = fr.Camera.look_at(eye, (0, 0, 0), **{"ortho_height": 3} if orthographic else {})
        ink = []
        for solid.visible, height in ((False, 0), (True, 0), (True, 0.15)):
            solid.position, solid.scale = (0, height, 0), 1 + 10 * height
            ink.append(light(renderer.render(scene, camera)).sum())
        assert ink[0] > 200
        assert ink[1] == pytest.approx(ink[0], rel=0.02)
        assert ink[2] == 0


def test_occlusion_culling_keeps_a_line_that_is_pulled_out_of_a_wall(device):
    scene = strip_scene(ZIGZAG * (0.5, 0.5, 1) - (0, 0, 3), 6)
    scene.add(fr.Mesh.box((200, 200, 1)), unlit(0, 0, 0, 1))
    scene.add(fr.Mesh.box(), position=(0, 0, -30))
    expected = fr.Renderer(SIZE, device, antialias="none", culling="none").render(scene, FLAT).color
    assert expected[..., 0].any()
    renderer = fr.Renderer(SIZE, device, antialias="none")
    frames = [renderer.render(scene, FLAT) for _ in range(2)]
    assert min(frame.stats.drawn for frame in frames) == 2
    for frame in frames:
        np.testing.assert_array_equal(frame.color, expected)


def test_debug_lines_take_a_width_which_a_snapshot_restores(device):
    scene, renderer = bare_scene(), fr.Renderer(SIZE, device, antialias="none")
    scene.debug.width = 2
    scene.debug.line((-40, 0, 0), (40, 0, 0))
    scene.debug.line((-40, 35, 0), (40, 35, 0))  # three pixels above the picture
    saved = scene.snapshot()
    for scene.debug.width, rows in ((10, 10 + 2), (None, 1)):
        assert np.count_nonzero(renderer.render(scene, FLAT).color[..., 0]) == 64 * rows
    scene.restore(saved)
    assert np.count_nonzero(renderer.render(scene, FLAT).color[..., 0]) == 64 * 2


def test_edges_are_borders_and_creases_or_all():
    def count(mesh, *angle):
        return len(mesh.edges(*angle).indices) // 2

    assert (count(fr.Mesh.box()), count(fr.Mesh.box(), 90), count(fr.Mesh.box(), 0)) == (12, 12, 18)
    assert (count(fr.Mesh.plane(1, 3)), count(fr.Mesh.plane(1, 3), 0)) == (12, 33)
    assert fr.Mesh.box().edges(91) is fr.Mesh.sphere().edges() is fr.Mesh.box().edges().edges() is None
    square = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
    assert count(fr.Mesh(square, [0, 1, 2, 0, 3, 2])) == 4  # wound both ways


def test_a_models_edges_follow_its_skin_and_its_instances(device):
    box = fr.Mesh.box(10)
    mesh = fr.Mesh(box.positions, box.indices, joints=np.zeros((24, 4), int), weights=np.eye(4)[[0] * 24])
    model = fr.Model(
        ["body", "bone"],
        [-1, -1],
        positions=[(0, 0, 0), (0, 16, 0)],
        parts=[(fr.Part(mesh, unlit(0, 0, 0, 1)),), ()],
        skins={0: fr.Skin([1], [np.eye(4)])},
    )
    scene = bare_scene()
    scene.add_instances(model.with_edges(unlit(1, 1, 1, 1, line_width=2)), positions=[(-15, 0, 0), (15, -30, 0)])
    drawn = fr.Renderer(SIZE, device, antialias="none").render(scene, FLAT).color[..., 0] > 0
    square = np.array([(-5, -5), (5, -5), (5, 5), (-5, 5), (-5, -5)])
    expected = (distance_px(np.add(square, (-15, 16))) < 1) | (distance_px(np.add(square, (15, -14))) < 1)
    np.testing.assert_array_equal(drawn, expected)
    assert len(model.meshes) == 1


@pytest.mark.parametrize(("topology", "field"), [("lines", "line_width"), ("points", "point_size")])
def test_a_box_with_no_height_on_the_screen_is_not_culled_as_too_small(device, topology, field):
    scene, material = bare_scene(), unlit(1, 1, 1, 1)
    scene.add_instances(fr.Mesh([(-20, 0, 0), (20, 0, 0)], topology=topology), material, np.outer(range(5), (0, 5, 0)))
    for width in (1.1, 2.3, 4, 4.24):
        material.update(**{field: width})
        assert fr.Renderer(SIZE, device, antialias="none").render(scene, FLAT).stats.drawn == 5
