"""Spins, frames and custom values: what is written is read back, through edits, copies and snapshots."""

import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from frusta.offline.fingerprint_v1 import fingerprint_v1
from support.clutter import SLIDE, bending_bar, quad


@pytest.mark.parametrize("make", [quad, bending_bar])
def test_columns_follow_their_rows(make):
    scene = fr.Scene()
    group = scene.add_instances(make(), positions=np.eye(3), spins=[1, 2, 3], custom=[(1, 2), (3, 4), (5, 6)])
    before = scene.snapshot()
    group.remove(0)
    group.append((0, 0, 0), frames=7)
    group.update(custom=(9, 8, 7), index=0)
    for each in (group, scene.copy().roots[0], pickle.loads(pickle.dumps(scene)).roots[0]):
        assert (each.spins.tolist(), each.frames.tolist()) == ([2, 3, 0], [0, 0, 7])
        assert each.custom.tolist() == [[9, 8, 7, 0], [5, 6, 0, 0], [0, 0, 0, 0]]
    scene.restore(before)
    assert (group.spins.tolist(), group.frames.tolist(), group.custom[:, 1].tolist()) == ([1, 2, 3], [0] * 3, [2, 4, 6])


def test_a_node_keeps_them_with_another_mesh_and_does_not_hand_them_on():
    scene = fr.Scene()
    root = scene.add()
    node = scene.add(quad(), parent=root)
    assert not len(scene.store.extras.rows)
    root.spin, node.frame, node.custom = 30, 2, (1, 2)
    node.mesh = fr.Mesh.box()
    assert (node.spin, node.frame, node.custom.tolist()) == (30, 2, [1, 2, 0, 0])
    node.remove()
    assert not scene.add(quad()).custom.any()


@pytest.mark.parametrize("name", ["spins", "frames", "custom"])
def test_they_count_in_revisions_and_fingerprints(name):
    scene = fr.Scene()
    group = scene.add_instances(quad(), positions=np.eye(3))
    states = []
    for values in (None, (0, 0, 1), (0, 1, 0), (0, 0, 0)):
        group.update(**{name: values})
        states.append((scene.revision, fingerprint(scene), fingerprint_v1(scene)))
    assert [len(set(column)) for column in zip(*states, strict=True)] == [4, 3, 3]
    assert states[0][1:] == states[3][1:]


@pytest.mark.parametrize("custom", [np.zeros((3, 5)), (1, 2), np.zeros((2, 4)), (0, np.nan, 0)])
def test_bad_custom_values_change_nothing(custom):
    group = fr.Scene().add_instances(quad(), positions=np.eye(3))
    with pytest.raises(ValueError, match="custom must be"):
        group.update(spins=5, custom=custom)
    assert not group.spins.any()


def test_a_vertex_function_needs_a_reach_which_widens_the_loose_bounds():
    scene, paint = fr.Scene(), fr.Material()
    scene.add(fr.Mesh.box(2), paint)
    with pytest.raises(ValueError, match="needs a reach"):
        paint.vertex = SLIDE
    for settings, half in (({"reach": 3}, 1), ({"vertex": SLIDE}, 4), ({"reach": 1}, 2), ({"vertex": None}, 1)):
        paint.update(**settings)
        np.testing.assert_allclose(scene.loose_bounds(), [[-half] * 3, [half] * 3], atol=1e-4)
