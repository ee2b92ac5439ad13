"""Levels of skinned and morphed meshes, against the exact mesh posed on the CPU."""

from dataclasses import replace

import numpy as np
import pytest

import frusta as fr
from frusta.lod import build_lod_tree
from frusta.scene.animation.skinning import deform
from frusta.scene.assets.vertices import MorphTarget
from support.lod import exact_rows, grid_faces, hills, level_rows, levels_of, open_edges, sampled_distance

pytestmark = pytest.mark.filterwarnings("error")


def limb(rings, around):
    """A straight tube of three bones, whose joints at heights 1 and 2 show nowhere in its shape."""
    v, u = np.indices((rings, around), float).reshape(2, -1) / [[rings - 1], [around - 1]]
    radius = 0.15 * np.minimum(1, 40 * np.minimum(v, 1 - v))
    positions = np.c_[radius * np.cos(2 * np.pi * u), 3 * v, radius * np.sin(2 * np.pi * u)]
    knee, ankle = (np.clip((3 * v - height) / 0.3 + 0.5, 0, 1) for height in (1, 2))
    weights = np.c_[1 - knee, knee - ankle, ankle, 0 * v]
    return fr.Mesh(positions, grid_faces(rings, around), joints=np.tile([0, 1, 2, 0], (len(v), 1)), weights=weights)


def bent(seed, degrees=60):
    """The limb's joint matrices, with each joint bent in a random direction."""
    matrices = [np.eye(4)]
    for height, heading in zip((1, 2), np.random.default_rng(seed).uniform(0, 7, 2), strict=True):
        turn, local = np.cross(np.eye(3), (np.cos(heading), 0, np.sin(heading))), np.eye(4)
        local[:3, :3] += np.sin(np.radians(degrees)) * turn + (1 - np.cos(np.radians(degrees))) * turn @ turn
        local[:3, 3] = (np.eye(3) - local[:3, :3]) @ (0, height, 0)
        matrices.append(matrices[-1] @ local)
    return np.array(matrices)


def worst_share(tree, weights=None, joints=None):
    """The greatest distance between a posed level of the root and the posed mesh, as a share of the level's error."""
    posed = deform(tree.vertices.positions, tree.vertices, weights, joints)
    exact, levels = posed[exact_rows(tree, 0)], levels_of(tree, 0)
    return max(
        sampled_distance(exact, posed[level_rows(tree, level)], 400) / level["error"]
        for level in levels[levels["error"] > 0]
    )


def test_a_limb_keeps_its_joints():
    vertices = limb(61, 13).vertices()
    tree = build_lod_tree(vertices)
    assert tree.levels["index_count"][tree.levels["error"] < 0.15].min() < 3 * 100
    assert max(worst_share(tree, joints=bent(seed)) for seed in range(3)) <= 1


def test_each_morph_target_counts_and_so_do_all_together():
    sheet = hills(30, height=0).vertices()
    spots = np.random.default_rng(0).uniform(4, 25, (8, 3)) * (1, 0, 1)
    bumps = [np.exp(-((sheet.positions - spot) ** 2).sum(1) / 9)[:, None] * (0, 2, 0) for spot in spots]
    tree = build_lod_tree(replace(sheet, morphs=tuple(MorphTarget(bump.astype("f4")) for bump in bumps)))
    assert tree.levels["index_count"][tree.levels["error"] < 0.5].min() < sheet.indices.size / 4
    assert max(worst_share(tree, weights) for weights in (*np.eye(8)[::3], np.ones(8), np.full(8, 0.5))) <= 1


def test_vertices_that_part_in_a_pose_are_not_welded():
    sheet = hills(12, height=0).vertices()
    halves = sheet.take(sheet.indices)
    lifted = halves.positions.reshape(-1, 3, 3).mean(1)[:, 0].repeat(3) > 5
    tree = build_lod_tree(replace(halves, morphs=(MorphTarget(np.float32(lifted[:, None] * (0, 4, 0))),)))
    assert tree.levels["index_count"][tree.levels["error"] < 0.5].min() < sheet.indices.size / 4
    assert worst_share(tree, np.ones(1)) <= 1


def test_clusters_fit_together_in_a_pose():
    tree = build_lod_tree(limb(241, 56).vertices())
    posed = deform(tree.vertices.positions, tree.vertices, None, bent(0, 120))
    inner = np.unique(tree.clusters["parent"][1:])
    assert len(inner) >= 3
    for cluster in inner:
        simple = level_rows(tree, levels_of(tree, cluster)[0])
        assert open_edges(posed[simple]) == open_edges(posed[exact_rows(tree, cluster)])


@pytest.mark.parametrize(("name", "part"), [("CesiumMan", "Cesium_Man"), ("Fox", "fox")])
def test_characters_stay_within_the_error_through_their_animations(samples, name, part):
    scene = fr.Scene()
    node = scene.add_model(fr.load(samples / f"gltf/{name}/glTF-Binary/{name}.glb"))
    skin = node.find(part)
    tree = build_lod_tree(skin.mesh.vertices())
    assert len(tree.levels) > 4
    for time in (0.1, 0.4, 0.7):
        node.pose(len(node.clips) - 1, time)
        assert worst_share(tree, joints=scene.store.joint_matrices(skin._row)) <= 1
