"""Points, lines, strips and index widths, each against the plain list that it stands for."""

import numpy as np
import pytest

import frusta as fr
from support.clutter import bare_scene, terrain, unlit

CAMERA = fr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=4, near=1, far=9)
# Two ribbons, one above the other, each zigzagging from left to right.
RIBBONS = np.array([(x, y + dy, 0) for y in (-1.5, 0.5) for x in (-1.5, 0, 1.5) for dy in (1, 0)], float)
TRIANGLES = [[k + a, k + b, k + c] for k in (0, 6) for a, b, c in ((0, 1, 2), (1, 3, 2), (2, 3, 4), (3, 5, 4))]


def frames(device, mesh, outputs=("color",), **material):
    """The mesh in every culling mode, with a second copy out of view."""
    scene = bare_scene()
    scene.add_instances(mesh, unlit(1, 1, 1, 1, **material), [(0.01, 0.02, 0), (50, 0, 0)])
    renderer = fr.Renderer((64, 64), device, antialias="none")
    for renderer.culling in ("none", "frustum", "occlusion"):
        frame = renderer.render(scene, CAMERA, outputs)
        assert frame.stats.drawn == (2 if renderer.culling == "none" else 1)
        yield frame


@pytest.mark.parametrize("restart", [0xFFFF, 0xFFFFFFFF])
@pytest.mark.parametrize("outputs", [("color",), ("color", "triangle")])
def test_a_restart_value_ends_a_triangle_strip(each_back_end, restart, outputs):
    expected = next(frames(each_back_end, fr.Mesh(RIBBONS, TRIANGLES, "flat"), ("color", "triangle")))
    assert not expected.color[32, :, 0].any()
    assert set(np.unique(expected.triangle)) == set(range(-1, 8))
    strips = fr.Mesh(RIBBONS, [*range(6), restart, *range(6, 12)], "flat", topology="triangle-strip")
    for frame in frames(each_back_end, strips, outputs):
        assert frame.stats.triangles == 8 * frame.stats.drawn
        for output in outputs:
            np.testing.assert_array_equal(frame[output], expected[output])


@pytest.mark.parametrize("padding", [0, 70_000])
def test_a_restart_value_ends_a_line_strip_in_both_index_widths(each_back_end, padding):
    positions = np.vstack([np.zeros((padding, 3)), RIBBONS])
    segments = [(k, k + 1) for k in (*range(5), *range(6, 11))]
    expected = next(frames(each_back_end, fr.Mesh(RIBBONS, segments, topology="lines"))).color
    assert expected[..., 0].any()
    assert not expected[32, :, 0].any()
    indices = [*range(padding, padding + 6), 0xFFFFFFFF, *range(padding + 6, padding + 12)]
    for frame in frames(each_back_end, fr.Mesh(positions, indices, topology="line-strip")):
        np.testing.assert_array_equal(frame.color, expected)


@pytest.mark.parametrize("topology", ["triangles", "triangle-strip", "lines", "line-strip", "points"])
def test_geometry_without_indices_is_drawn_in_order(device, topology):
    positions = RIBBONS[np.ravel(TRIANGLES)]
    expected = next(frames(device, fr.Mesh(positions, np.arange(24), "flat", topology=topology))).color
    assert expected[..., 0].any()
    for frame in frames(device, fr.Mesh(positions, None, "flat", topology=topology)):
        np.testing.assert_array_equal(frame.color, expected)


@pytest.mark.parametrize("size", [1, 4])
def test_points_have_their_size_and_their_number(each_back_end, size):
    mesh = fr.Mesh(RIBBONS, topology="points")
    for frame in frames(each_back_end, mesh, ("color", "triangle"), point_size=size):
        assert np.bincount(frame.triangle[frame.color[..., 0] > 0]).tolist() == [size**2] * 12


@pytest.mark.parametrize("culling", ["none", "frustum", "occlusion"])
def test_another_point_size_compiles_and_records_nothing(device, monkeypatch, culling):
    """The second point lies four pixels outside the picture, so it shows only if culling follows the size."""
    scene, material = bare_scene(), unlit(1, 1, 1, 1, point_size=2)
    scene.add_instances(fr.Mesh([(0, 0, 0)], topology="points"), material, [(0, 0, 0), (2.25, 0, 0)])
    renderer = fr.Renderer((64, 64), device, antialias="none", culling=culling)
    for _ in range(3):
        renderer.render(scene, CAMERA)
    monkeypatch.setattr(type(renderer.device), "create_render_pipeline", lambda *a, **k: pytest.fail("it compiled"))
    for material.point_size, covered in ((4, 4 * 4), (20, 20 * 20 + 20 * 6), (2, 2 * 2)):
        frame = renderer.render(scene, CAMERA)
        assert np.count_nonzero(frame.color[..., 0]) == covered
        assert frame.stats.bundles_recorded == 0 or culling == "none"
        assert frame.stats.drawn == (2 if material.point_size == 20 or culling == "none" else 1)


def test_vertex_65535_is_a_vertex_in_a_list(device):
    positions = np.zeros((65_538, 3))
    positions[65_535:] = RIBBONS[:3]
    expected = next(frames(device, fr.Mesh(RIBBONS[:3], [0, 1, 2], "flat"))).color
    for frame in frames(device, fr.Mesh(positions, [65_535, 65_536, 65_537], "flat")):
        np.testing.assert_array_equal(frame.color, expected)


def test_a_large_mesh_is_culled_cluster_by_cluster_and_keeps_its_triangle_numbers(device):
    scene, mesh = bare_scene(), terrain(270)
    scene.add(mesh)
    camera = fr.Camera.look_at((15, 4, 15), (17, 0, 17), fov_y=30)
    culled, whole = (
        fr.Renderer((80, 60), device, culling=culling).render(scene, camera, ("depth", "triangle"))
        for culling in ("occlusion", "none")
    )
    assert len(mesh.positions) > 0xFFFF
    assert (culled.stats.in_frustum, culled.stats.drawn) == (1, 1)
    assert culled.stats.triangles < whole.stats.triangles / 4 == mesh.triangle_count / 4
    np.testing.assert_array_equal(culled.depth, whole.depth)
    np.testing.assert_array_equal(culled.triangle, whole.triangle)
