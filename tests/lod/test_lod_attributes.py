"""What a level looks like, beyond where it is: seams, colours and normals."""

import numpy as np

from frusta.lod import build_lod_tree
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.vertices import MorphTarget
from support.lod import boxes, grid_faces, hills, level_rows, levels_of, rock, scatter


def simplified(mesh):
    """Each simplified level's error, and a function giving any attribute at the same 3,000 points on it."""
    tree = build_lod_tree(mesh.vertices())
    levels = levels_of(tree, 0)[1:]
    assert levels["index_count"].min() < tree.levels["index_count"][0] / 20
    for level in levels:
        rows = level_rows(tree, level)
        which, weights = scatter(rows, 3000, np.random.default_rng(0))

        def sample(name, rows=rows[which], weights=weights):
            return np.einsum("nc,nca->na", weights, getattr(tree.vertices, name)[rows])

        yield level["error"], sample


def test_no_triangle_reaches_across_a_uv_seam():
    positions, faces, uvs = rock(20)
    for error, sample in simplified(Mesh(positions, faces, uvs=uvs)):
        at, (u, v) = sample("positions"), sample("uvs").T
        ring = np.sin(np.pi * v)
        painted = np.c_[ring * np.sin(2 * np.pi * u), np.cos(np.pi * v), ring * np.cos(2 * np.pi * u)]
        slide = np.linalg.norm(painted - at / np.linalg.norm(at, axis=1, keepdims=True), axis=1)
        assert np.percentile(slide, 95) < 3 * error


def test_a_colour_boundary_on_a_flat_sheet_stays_sharp_and_in_place():
    corners = hills(40, height=0).vertices().positions[grid_faces(40, 40)]
    inside = np.linalg.norm(corners.mean(1) - (20, 0, 20), axis=1) < 10
    colors = np.where(inside[:, None], (1, 0, 0), (0, 0, 1)).astype(float).repeat(3, axis=0)
    for error, sample in simplified(Mesh(corners.reshape(-1, 3), colors=colors)):
        red, radius = sample("colors")[:, 0], np.linalg.norm(sample("positions") - (20, 0, 20), axis=1)
        assert np.allclose(red, red.round(), atol=1e-5)
        # The boundary is a staircase, up to 0.75 from the circle.
        assert (np.abs(radius - 10)[(red > 0.5) != (radius < 10)] < 0.75 + 1.5 * error).all()


def test_smooth_colours_on_a_flat_sheet_are_not_free_to_lose():
    def stripes(x, z):
        return np.repeat(0.5 + 0.4 * np.sin(0.5 * x)[:, None], 3, axis=1)

    for error, sample in simplified(hills(40, height=0, colors=stripes)):
        x, _, z = sample("positions").T
        if error < 0.5:
            assert np.abs(sample("colors")[:, :3] - stripes(x, z)).max() < 0.25


def test_hard_edges_stay_hard():
    v, u = np.indices((12, 12)).reshape(2, -1) / 11 - 0.5
    sides = [
        (np.roll(np.c_[u * sign, 0 * u + sign / 2, v], axis, 1), sign, axis) for axis in range(3) for sign in (1, -1)
    ]
    positions = np.concatenate([side for side, _, _ in sides])
    normals = np.repeat([np.roll([0, sign, 0], axis) for _, sign, axis in sides], 144, axis=0)
    faces = np.concatenate([grid_faces(12, 12) + 144 * side for side in range(6)])
    tree = build_lod_tree(Mesh(positions, faces, normals).vertices())
    flat = tree.levels[tree.levels["error"] < 1e-3][-1]
    rows = level_rows(tree, flat)
    assert len(rows) <= 16
    assert np.allclose((tree.vertices.positions[rows] * tree.vertices.normals[rows]).sum(2), 0.5)


def test_faceted_normals_follow_the_new_faces_that_are_wide_enough_to_show_them():
    positions, faces, _ = rock(10)
    corners = positions[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    tree = build_lod_tree(Mesh(corners.reshape(-1, 3), normals=normals.repeat(3, axis=0)).vertices())
    assert len(tree.levels) > 4
    for level in tree.levels[1:]:
        rows = level_rows(tree, level)
        at = tree.vertices.positions[rows]
        face = np.cross(at[:, 1] - at[:, 0], at[:, 2] - at[:, 0])
        widths = np.linalg.norm(face, axis=1) / np.linalg.norm(at - np.roll(at, 1, 1), axis=2).max(1)
        face /= np.linalg.norm(face, axis=1, keepdims=True)
        agreement = (tree.vertices.normals[rows] * face[:, None]).sum(2).min(1)
        assert (agreement[widths > 2 * level["error"]] > 0.99).all()
        assert (widths > 2 * level["error"]).mean() > 0.9 or len(rows) < 50


def test_smooth_normals_stay_close():
    ball = Mesh.sphere().vertices()
    for error, sample in simplified(Mesh(ball.positions, ball.indices, ball.normals)):
        at, normals = sample("positions"), sample("normals")
        cosines = (at * normals).sum(1) / np.linalg.norm(at, axis=1) / np.linalg.norm(normals, axis=1)
        if error < 0.25:  # a level that may pass near the centre has no one right normal
            assert cosines.min() > 1 - 2 * error


def test_new_vertices_have_every_column():
    positions, faces, normals = boxes([((i, 0, 0), (i + 0.9, 1 + i % 3, 1)) for i in range(9)])
    count = len(positions)
    skin = {"joints": np.zeros((count, 4), int), "weights": np.eye(4)[[0] * count]}
    mesh = Mesh(positions, faces, normals, morphs=[MorphTarget(2 * positions)], **skin)
    vertices = build_lod_tree(mesh.vertices()).vertices
    assert len(vertices.positions) == len(vertices.joints) == len(vertices.normals) > count
    assert np.allclose(vertices.morphs[0].positions, 2 * vertices.positions)


def scaffold():
    """Thin beams coloured from a palette of two gradients: the sides in shades of one, and the ends in the other."""
    starts = np.random.default_rng(0).uniform(0, 1, (60, 3))
    positions, faces, normals = boxes(
        [(lo, lo + np.array([0.01 + 0.0005 * i] * 2 + [0.5])) for i, lo in enumerate(starts)]
    )
    u = np.where(normals[:, 2] != 0, 0.51, 0.49 - 0.01 * np.abs(normals[:, 0]))
    sheet = hills(2, height=0).vertices()  # shows the whole of the first gradient
    return Mesh(
        np.r_[positions, sheet.positions],
        np.r_[faces, sheet.triangles() + len(positions)],
        np.r_[normals, sheet.normals],
        uvs=np.r_[np.c_[u, positions[:, 2] / 2], sheet.positions[:, [0, 2]] * (0.495, 1)],
    )


def test_narrow_faces_share_vertices_but_no_colour_of_a_palette_bleeds():
    vertices = scaffold().vertices()
    tree = build_lod_tree(vertices)
    shares = []
    for level in tree.levels[1:]:
        rows = level_rows(tree, level)
        second = tree.vertices.uvs[rows, 0] > 0.5
        source = tree.source_triangle[level["first_index"] // 3 :][: len(rows)]
        assert np.array_equal(second, vertices.uvs[vertices.triangles()[source], 0] > 0.5)
        at = tree.vertices.positions[rows]
        face = np.cross(at[:, 1] - at[:, 0], at[:, 2] - at[:, 0])
        faceted = np.c_[at.reshape(-1, 3), np.sign(face.round(7)).repeat(3, axis=0)]
        shares.append(len(np.unique(rows)) / len(np.unique(faceted, axis=0)))
    assert min(shares) < 0.75
