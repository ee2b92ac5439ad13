import numpy as np
import pytest

import frusta as fr
from frusta.scene.assets.tangents import generate_tangents

UP = np.array([[0.0, 0.0, 1.0]])


def corner_tangents(positions, normals, uvs, triangles):
    positions, triangles = np.asarray(positions), np.asarray(triangles).reshape(-1, 3)
    normals = np.broadcast_to(normals, positions.shape)
    rows, split, tangents = generate_tangents(positions, normals, np.asarray(uvs, float), triangles)
    assert np.array_equal(rows[split], triangles)
    assert np.linalg.norm(tangents[:, :3], axis=1) == pytest.approx(1, abs=1e-6)
    return tangents[split], len(rows)


def test_a_sphere_has_tangents_along_its_parallels():
    sphere = fr.Mesh.sphere(1.0, 64)
    tangents, _ = corner_tangents(sphere.positions, sphere.normals, sphere.uvs, sphere.indices)
    normals = sphere.normals[sphere.indices]
    off_poles = np.abs(normals[:, 1]) < 0.95
    normals, tangents = normals[off_poles], tangents.reshape(-1, 4)[off_poles]
    north = np.cross(normals, tangents[:, :3]) * tangents[:, 3:]
    assert np.abs(tangents[:, 1]).max() < np.sin(np.pi / 64)  # On the seam, faces lie to one side only.
    assert north[:, 1] == pytest.approx(np.sqrt(1 - normals[:, 1] ** 2), abs=0.01)


def test_vertices_on_a_mirror_line_are_split():
    positions = np.array([[0, 0, 0], [0, 1, 0], [1, 0, 0], [-1, 0, 0]])
    tangents, count = corner_tangents(positions, UP, np.abs(positions[:, :2]) * (1, -1), [0, 2, 1, 0, 1, 3])
    assert tangents.tolist() == [[[1, 0, 0, 1]] * 3, [[-1, 0, 0, -1]] * 3]
    assert count == 6


@pytest.mark.parametrize("indexed", [True, False])
def test_faces_count_by_their_angle_whether_or_not_vertices_are_shared(indexed):
    # U grows along X over the right angle, and along (1, -1) over the half right angle.
    positions = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, 1, 0]])
    uvs, triangles = np.array([[0, 0], [1, 0], [0, -1], [-1, 0]]), np.array([0, 1, 2, 0, 2, 3])
    if not indexed:
        positions, uvs, triangles = positions[triangles], uvs[triangles], np.arange(6)
    expected = 90 * np.array([1, 0, 0]) + 45 * np.array([1, -1, 0]) / 2**0.5
    tangents, _ = corner_tangents(positions, UP, uvs, triangles)
    for face in tangents:
        assert face[0, :3] == pytest.approx(expected / np.linalg.norm(expected), abs=1e-6)


def test_faces_that_only_touch_at_a_vertex_do_not_blend():
    positions = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]]
    tangents, _ = corner_tangents(positions, UP, [[0, 0], [1, 0], [0, -1], [1, 0], [0, -1]], [0, 1, 2, 0, 3, 4])
    assert tangents[:, 0].tolist() == [[1, 0, 0, 1], [-1, 0, 0, 1]]


def test_degenerate_faces_borrow_a_tangent():
    positions = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [5, 5, 0]]
    tangents, count = corner_tangents(positions, UP, [[0, 0], [0, 1], [1, 0], [0, 0]], [0, 0, 1, 0, 1, 2, 3, 3, 3])
    assert tangents[:2].reshape(-1, 4).tolist() == [[0, 1, 0, 1]] * 6
    assert count == 4


def test_they_match_tangents_exported_from_blender(samples):
    (path,) = (samples / "gltf" / "NormalTangentMirrorTest" / "glTF-Binary").glob("*.glb")
    (mesh,) = fr.load(path).meshes
    tangents, _ = corner_tangents(mesh.positions, mesh.normals, mesh.uvs, mesh.indices)
    assert np.abs(tangents.reshape(-1, 4) - mesh.tangents[mesh.indices]).max() < 0.01
