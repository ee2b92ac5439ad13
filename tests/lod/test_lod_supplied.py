import numpy as np

from frusta.lod import supplied_lod_tree
from frusta.scene.assets.mesh import Mesh
from support.lod import hills, level_rows

BALL, CUBE = Mesh.sphere().vertices(), Mesh.box().vertices()


def test_levels_are_drawn_as_given_even_far_from_the_origin():
    far = np.array([5e5, 5e6, 0])
    cube = Mesh(2 * CUBE.positions.astype(float) + far + 0.3, CUBE.indices)
    mesh = Mesh(BALL.positions.astype(float) + far, BALL.indices, levels=[(cube, 0.7)])
    tree = supplied_lod_tree(mesh)
    at = tree.vertices.positions[level_rows(tree, tree.levels[1])]
    assert np.allclose(tree.levels["error"], [0, 0.7])
    assert np.allclose(at + mesh.origin - far, 2 * CUBE.positions[CUBE.triangles()] + 0.3, atol=1e-5)
    assert (at <= tree.clusters["hi"][0]).all()
    assert len(tree.source_triangle) * 3 == len(tree.indices)


def test_a_missing_attribute_comes_from_the_nearest_vertex():
    sheet = hills(9, height=0, uvs=lambda x, z: np.c_[x, z] / 8).vertices()
    quad = Mesh([(0, 0, 0), (0, 0, 8), (8, 0, 0), (8, 0, 8)], [0, 1, 2, 2, 1, 3], normals="flat")
    tree = supplied_lod_tree(Mesh(sheet.positions, sheet.indices, uvs=sheet.uvs, levels=[(quad, 0.01)]))
    rows = level_rows(tree, tree.levels[1])
    assert np.allclose(tree.vertices.uvs[rows], tree.vertices.positions[rows][..., [0, 2]] / 8)
    assert np.allclose(tree.vertices.normals[rows], (0, 1, 0))


def test_many_levels_are_thinned_and_equal_errors_still_rise():
    errors = [0.1] * 5 + [0.2, 0.3, 0.4, 0.5]
    levels = supplied_lod_tree(Mesh(BALL.positions, BALL.indices, levels=[(Mesh.box(), e) for e in errors])).levels
    assert len(levels) == 7
    assert (np.diff(levels["error"]) > 0).all()
    assert levels["error"][-1] == 0.5
