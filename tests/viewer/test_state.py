import numpy as np
import pytest

import frusta as fr
from frusta.viewer.panels.inspector import angles_of, quaternion_of
from frusta.viewer.state.selection import Selection
from frusta.viewer.state.tree_listing import TreeListing
from frusta.viewer.state.visibility import VisibilityEdits


def walked(nodes, opened, depth=0):
    for node in nodes:
        yield node, None, depth
        if node in opened:
            yield from ((node, row, depth + 1) for row in range(len(node) if isinstance(node, fr.Instances) else 0))
            yield from walked(node.children, opened, depth + 1)


@pytest.mark.parametrize("seed", range(4))
def test_lines_are_those_of_a_plain_walk(seed):
    rng, scene, box, nodes = np.random.default_rng(seed), fr.Scene(), fr.Mesh.box(), [None]
    tree = TreeListing(scene)
    for _ in range(60):
        parent = nodes[rng.integers(len(nodes))]
        if rng.random() < 0.2:
            nodes.append(scene.add_instances(box, positions=np.zeros((rng.integers(4), 3)), parent=parent))
        else:
            nodes.append(scene.add(parent=parent))
        if rng.random() < 0.7:
            tree.expanded.add(nodes[-1])
        if rng.random() < 0.05:
            nodes[rng.integers(1, len(nodes))].remove()
            nodes = [node for node in nodes if node is None or node.alive]
    tree.refresh()
    assert [tree[number] for number in range(len(tree))] == list(walked(scene.roots, tree.expanded))
    for node in nodes[1:]:
        assert tree[tree.reveal(node, None)][:2] == (node, None)


def test_a_million_instances_and_a_deep_chain_are_reached_without_listing_them():
    scene = fr.Scene()
    node = None
    for _ in range(1500):
        node = scene.add(parent=node)
    instances = scene.add_instances(fr.Mesh.box(), positions=np.zeros((1_000_000, 3)), parent=node)
    tree = TreeListing(scene)
    assert tree.reveal(instances, 765_432) == 1501 + 765_432
    assert len(tree) == 1_001_501
    assert tree[1_001_500] == (instances, 999_999, 1501)


def test_a_selected_instance_is_followed_as_others_leave():
    scene = fr.Scene()
    instances = scene.add_instances(fr.Mesh.box(), positions=np.eye(3))
    selection = Selection(instances, 2)
    instances.remove([0])
    assert (selection.row, selection.transform().position.tolist()) == (1, [0, 0, 1])
    instances.remove([1])
    assert not selection.alive


def test_showing_all_takes_back_only_what_the_viewer_hid():
    scene = fr.Scene()
    box = fr.Mesh.box()
    secret, plain = scene.add(box, visible=False, layers=1 << 31), scene.add(box, layers=6)
    instances = scene.add_instances(box, positions=np.eye(3), scales=[1, 2, 3])
    visibility = VisibilityEdits(scene)
    visibility.toggle(Selection(plain))
    visibility.toggle(Selection(instances, 1))
    visibility.isolate(Selection(instances, 2))
    assert instances.scales[:, 0].tolist() == [0, 0, 3]
    assert instances.layers & visibility.isolation_layer and not secret.layers & visibility.isolation_layer
    instances.remove([0])
    visibility.show_all()
    assert (secret.visible, plain.visible, plain.layers, instances.layers) == (False, True, 6, 1)
    assert instances.scales[:, 0].tolist() == [2, 3]


def test_angles_describe_the_rotation_they_came_from():
    np.testing.assert_allclose(quaternion_of([0, 90, 0]), [0, 0.5**0.5, 0, 0.5**0.5], atol=1e-12)
    for angles in [*np.random.default_rng(0).uniform(-180, 180, (50, 3)), (30, 90, 10), (30, -90, 10)]:
        rotation = quaternion_of(list(angles))
        assert abs(quaternion_of(angles_of(rotation)) @ rotation) == pytest.approx(1)
