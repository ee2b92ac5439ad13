import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.scene.assets.vertices import RESTART

TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]
FIVE = np.random.default_rng(0).random((5, 3))


def face_normals(positions, triangles):
    a, b, c = positions[triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def welded(mesh):
    positions, rows = np.unique(mesh.positions + 0.0, axis=0, return_inverse=True)
    return positions, rows[mesh.indices]


@pytest.mark.parametrize(
    ("mesh", "size"),
    [
        (fr.Mesh.box(), (1, 1, 1)),
        (fr.Mesh.box((1, 2, 3)), (1, 2, 3)),
        (fr.Mesh.sphere(), (1, 1, 1)),
        (fr.Mesh.plane((2, 3), 2), (2, 0, 3)),
    ],
)
def test_shapes_are_centred_and_face_outwards(mesh, size):
    np.testing.assert_allclose(mesh.bounds, np.outer([-0.5, 0.5], size), atol=1e-12)
    triangles = mesh.vertices().triangles()
    assert (np.einsum("ti,tci->tc", face_normals(mesh.positions, triangles), mesh.normals[triangles]) > 0.9).all()


@pytest.mark.parametrize("size", [1e-20, 1, 1e20])
def test_generated_normals_keep_the_edges_of_a_cube(size):
    positions, indices = welded(fr.Mesh.box())
    vertices = fr.Mesh(positions * size, indices, colors=positions + 0.5).vertices()
    assert len(vertices.positions) == 24
    expected = np.repeat(face_normals(positions, indices.reshape(-1, 3)), 3, axis=0)
    np.testing.assert_allclose(vertices.normals[vertices.indices], expected, atol=1e-6)
    np.testing.assert_array_equal(vertices.colors[vertices.indices, :3], positions[indices] + 0.5)


@pytest.mark.parametrize("layout", ["seams", "unindexed"])
def test_generated_normals_are_smooth_across_repeated_vertices(layout):
    ball = fr.Mesh.sphere(1.0)
    arrays = (ball.positions, ball.indices) if layout == "seams" else (ball.positions[ball.indices],)
    vertices = fr.Mesh(*arrays).vertices()
    assert len(vertices.positions) == len(arrays[0])
    np.testing.assert_allclose(vertices.normals, vertices.positions, atol=0.01)


def test_a_cylinder_is_round_with_sharp_rims():
    angles = np.arange(16) * np.pi / 8
    ring = np.stack([np.cos(angles), 0 * angles, -np.sin(angles)], axis=1)
    here, there = np.arange(16), (np.arange(16) + 1) % 16
    wall = np.concatenate([np.c_[here, there, there + 16], np.c_[here, there + 16, here + 16]])
    lid = np.c_[here + 16, there + 16, np.full(16, 32)]
    vertices = fr.Mesh(
        [*ring, *ring + np.array([0, 1, 0]), (0, 1, 0)], np.concatenate([wall, lid, [(0, 0, 1)]])
    ).vertices()
    triangles = vertices.triangles()
    np.testing.assert_allclose(vertices.normals[triangles[:32]], ring[wall % 16], atol=1e-6)
    np.testing.assert_allclose(vertices.normals[triangles[32:48]], np.broadcast_to((0, 1, 0), (16, 3, 3)), atol=1e-6)


def test_flat_meshes_points_and_lines_have_no_normals():
    for options in ({"normals": "flat"}, {"topology": "points"}, {"topology": "line_strip"}):
        assert fr.Mesh(TRIANGLE, **options).vertices().normals is None


@pytest.mark.parametrize(("dtype", "restart"), [(np.uint16, 0xFFFF), (np.uint32, RESTART), (int, 0xFFFF)])
def test_strips_restart_and_keep_their_winding(dtype, restart):
    mesh = fr.Mesh(FIVE, np.array([0, 1, 2, 3, restart, 4, 3, 2], dtype), "flat", topology="triangle-strip")
    assert mesh.indices[4] == RESTART
    assert mesh.vertices().triangles().tolist() == [[0, 1, 2], [1, 3, 2], [4, 3, 2]]
    assert mesh.triangle_count == 3


def test_0xffff_is_a_vertex_in_a_large_strip():
    mesh = fr.Mesh(np.zeros((70_000, 3)), np.array([0, 0xFFFF, 69_999], np.uint32), topology="line-strip")
    assert mesh.indices.tolist() == [0, 0xFFFF, 69_999]


def test_far_vertices_keep_their_precision():
    positions = np.array(TRIANGLE) * 0.001 + (500_000, 5_000_000, 0)
    mesh = fr.Mesh(positions)
    np.testing.assert_allclose(mesh.vertices().positions + mesh.origin, positions, rtol=0, atol=1e-9)
    assert not fr.Mesh(TRIANGLE).origin.any()


def test_arrays_are_copied_in_and_read_only():
    positions = np.array(TRIANGLE, float)
    mesh = fr.Mesh(positions, np.array([[0.0, 1, 2]]))
    positions[:] = 9
    assert mesh.positions.max() == 1
    for each in (mesh, pickle.loads(pickle.dumps(mesh))):
        with pytest.raises(ValueError, match="read-only"):
            each.positions[0] = 1
    with pytest.raises(AttributeError, match="update"):
        mesh.positions = positions


def test_update_moves_bounds_and_generated_normals_or_changes_nothing():
    mesh = fr.Mesh(TRIANGLE)
    assert mesh.vertices().normals[0].tolist() == [0, 0, 1]
    mesh.update(positions=[(0, 0, 0), (0, 0, 2), (2, 0, 0)])
    assert mesh.vertices().normals[0].tolist() == [0, 1, 0]
    with pytest.raises(ValueError, match=r"\(3, 3\)"):
        mesh.update(colors="red", positions=FIVE)
    assert (mesh.version, mesh.colors, mesh.bounds[1].tolist()) == (1, None, [2, 0, 2])


def test_from_trimesh_keeps_colours_and_turns_uvs_over():
    import trimesh

    source = trimesh.Trimesh(TRIANGLE, [(0, 1, 2)], vertex_colors=[(255, 188, 0, 255)] * 3)
    np.testing.assert_allclose(fr.Mesh.from_trimesh(source).colors[0], (1, 0.5, 0, 1), atol=0.005)
    source.visual = trimesh.visual.TextureVisuals(uv=[(0, 0), (1, 0), (0, 1)])
    assert fr.Mesh.from_trimesh(source).uvs.tolist() == [[0, 1], [1, 1], [0, 0]]
    assert fr.Mesh.from_trimesh(trimesh.PointCloud(FIVE)).topology == "points"


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"positions": [(0, 0, np.nan)] * 3}, ValueError, "finite"),
        ({"positions": [(0, 0, 1e39)] * 3}, ValueError, "float32"),
        ({"positions": [(0, 0), (1, 1, 1)]}, ValueError, "regular"),
        ({"positions": np.zeros((3, 2))}, ValueError, r"\(N, 3\)"),
        ({"positions": []}, ValueError, "empty"),
        ({"positions": "cube"}, TypeError, "numbers"),
        ({"positions": FIVE}, ValueError, "whole triangles"),
        ({"indices": [0, 1, 3]}, ValueError, "out of range"),
        ({"indices": [0, 1, -1]}, ValueError, "between"),
        ({"indices": [0, 1, 2**32]}, ValueError, "between"),
        ({"indices": [0, 1, 0xFFFF]}, ValueError, "out of range"),
        ({"indices": [0, 1, 1.5]}, ValueError, "whole"),
        ({"indices": [(0, 1, 2, 0)] * 3}, ValueError, r"\(N, 3\)"),
        ({"topology": "quads"}, ValueError, "one of"),
        ({"uvs": np.zeros((2, 2))}, ValueError, r"\(3, 2\)"),
        ({"colors": [(255, 0, 0)] * 3}, ValueError, "uint8"),
        ({"joints": np.zeros((3, 4))}, ValueError, "together"),
        ({"morphs": [fr.MorphTarget(FIVE)]}, ValueError, "morph"),
        ({"levels": [(fr.Mesh.box(), 0)]}, ValueError, "error"),
    ],
)
def test_bad_arrays_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        fr.Mesh(**{"positions": TRIANGLE, **options})
