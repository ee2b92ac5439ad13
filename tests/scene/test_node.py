import numpy as np
import pyrr
import pytest

import frusta as fr
from frusta.scene.storage.changes import indices_of
from support.figures import matrix, moved, turn

CUBE = fr.Mesh.box()


def test_pyrr_values_move_a_point_as_pyrr_does():
    node, point = fr.Scene().add(), pyrr.Vector3([1.0, 2.0, 3.0])
    quaternion = pyrr.Quaternion.from_axis_rotation([0.0, 0.6, 0.8], 1.0)
    node.position, node.rotation = pyrr.Vector3([4, 5, 6]), quaternion
    np.testing.assert_allclose(moved(node.matrix, point), np.asarray(quaternion * point) + np.array([4, 5, 6]))
    node.matrix = transform = pyrr.Matrix44.from_translation([1, 0, 5]) * pyrr.Matrix44.from_y_rotation(0.7)
    np.testing.assert_allclose(moved(node.matrix, point), list(transform * point))
    node.position, node.rotation = (0, 0, 0), pyrr.Matrix33.from_x_rotation(0.7)
    np.testing.assert_allclose(moved(node.matrix, point), list(pyrr.Matrix33.from_x_rotation(0.7) * point))


def test_a_sheared_mirrored_matrix_is_kept():
    scene = fr.Scene()
    transform = matrix((1, 2, 3), scale=(1, -2, 3)) @ matrix(rotation=turn((1, 1, 0), 40))
    np.testing.assert_allclose(scene.add(CUBE, matrix=transform).world_matrix, transform, atol=1e-6)
    assert scene.store.has_mirrors


@pytest.mark.parametrize(
    ("name", "value", "error", "words"),
    [
        ("position", (0, np.nan, 0), ValueError, "finite"),
        ("position", np.array([0, np.inf, 0]), ValueError, "finite"),
        ("position", (1e39, 0, 0), ValueError, "float32"),
        ("position", (1, 2), ValueError, "3 numbers"),
        ("position", np.zeros((3, 1)), ValueError, "3 numbers"),
        ("position", [np.zeros(1)] * 3, ValueError, "3 numbers"),
        ("position", ("1", "2", "3"), TypeError, "numbers"),
        ("position", (1j, 0, 0), TypeError, "numbers"),
        ("position", {1, 2, 3}, TypeError, "numbers"),
        ("rotation", (0, 0, 0, 0), ValueError, "zero"),
        ("rotation", (0, 90, 0), ValueError, "quaternion"),
        ("scale", np.nan, ValueError, "finite"),
        ("matrix", matrix((1, 2, 3)).T, ValueError, "last row"),
        ("matrix", np.ones((4, 4)), ValueError, "affine"),
        ("matrix", np.eye(3), ValueError, "4x4"),
        ("label", -1, ValueError, "between"),
        ("label", 1.5, TypeError, "integer"),
        ("layers", 2**32, ValueError, "between"),
        ("visible", "no", TypeError, "True or False"),
        ("color", (255, 0, 0), ValueError, "uint8"),
        ("material", "red", TypeError, "Material"),
        ("mesh", "cube", TypeError, "Mesh"),
        ("name", 7, TypeError, "string"),
        ("parent", "rig", TypeError, "Node"),
        ("parent", fr.Scene().add(), ValueError, "another scene"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(name, value, error, words):
    scene = fr.Scene()
    node = scene.add(CUBE)
    before = scene.revision, scene.store.nodes.tobytes()
    with pytest.raises(error, match=words):
        setattr(node, name, value)
    with pytest.raises(error, match=words):
        scene.add(**{"mesh": CUBE, name: value})
    assert (scene.revision, scene.store.nodes.tobytes()) == before


def test_a_cycle_is_refused():
    scene = fr.Scene()
    top = scene.add()
    bottom = scene.add(parent=scene.add(parent=top))
    for node, parent in ((top, bottom), (top, top), (bottom, bottom)):
        with pytest.raises(ValueError, match="cycle"):
            node.parent = parent
    assert scene.roots == [top]


def test_a_removed_node_never_reaches_its_successor():
    scene = fr.Scene()
    old = scene.add(CUBE)
    identity = old.id
    old.remove()
    new = scene.add(CUBE)
    assert scene.store.node_count == scene.store.slot_count == 1
    assert (old.alive, old == new, new.id == identity, scene.lookup(identity)) == (False, False, False, None)
    for name in dir(old):
        if isinstance(getattr(fr.Node, name), property) and name not in ("alive", "scene") and name[0] != "_":
            with pytest.raises(ValueError, match="removed"):
                getattr(old, name)
            if getattr(fr.Node, name).fset:
                with pytest.raises(ValueError, match="removed"):
                    setattr(old, name, getattr(new, name))
    for use in (old.remove, old.bounds, old.play, lambda: scene.add(parent=old)):
        with pytest.raises(ValueError, match="removed"):
            use()
    assert new.alive


def test_a_chain_far_deeper_than_the_recursion_limit():
    scene = fr.Scene()
    top = node = scene.add()
    for _ in range(5000):
        node = scene.add(position=(1, 0, 0), rotation=turn((1, 0, 0), 9), parent=node)
    scene.add(CUBE, parent=node)
    top.parent = scene.add(position=(0, 7, 0))
    np.testing.assert_allclose(scene.bounds(), [(4999.5, 6.5, -0.5), (5000.5, 7.5, 0.5)], atol=1e-6)
    np.testing.assert_allclose(scene.copy().loose_bounds(), scene.bounds(), atol=1e-3)
    top.visible = False
    assert not scene.bounds().any()
    top.remove()
    assert (node.alive, scene.store.max_depth) == (False, 0)


def test_moving_or_hiding_a_parent_logs_the_parent_alone():
    scene = fr.Scene()
    scene.add()
    parent = scene.add()
    scene.add_instances(CUBE, positions=np.zeros((50, 3)), parent=scene.add(CUBE, parent=parent))
    logs = vars(scene.store.changes)
    cursors = {name: log.head for name, log in logs.items()}
    parent.position += (1, 0, 0)
    parent.visible = False
    changed = {name: indices_of(log.since(cursors[name])).tolist() for name, log in logs.items()}
    assert {name: rows for name, rows in changed.items() if rows} == {"nodes": [1]}


def test_nodes_without_a_material_can_be_edited_one_by_one():
    scene = fr.Scene()
    first, second = scene.add(CUBE), scene.add(CUBE)
    assert len(scene.store.materials) == 1
    first.material.base_color = "red"
    assert (first.material.base_color, second.material.base_color) == ((1, 0, 0, 1), (1, 1, 1, 1))


def test_a_label_goes_down_from_an_empty_node_but_not_from_a_drawn_one():
    scene = fr.Scene()
    group = scene.add()
    body = scene.add(CUBE, parent=group)
    hat = scene.add(CUBE, parent=body)
    group.label, body.label = 1, 2
    assert (body.label, hat.label) == (2, 1)
    assert scene.store.appearance["label"][:2].tolist() == [2, 1]


def test_morph_weights():
    scene = fr.Scene()
    node = scene.add(fr.Mesh(CUBE.positions, CUBE.indices, morphs=[fr.MorphTarget(CUBE.positions)]))
    node.morph_weights = [3]
    assert scene.bounds()[1].tolist() == [2, 2, 2]
    assert (scene.loose_bounds()[1] >= 2).all()
    with pytest.raises(ValueError, match="morph_weights"):
        node.morph_weights = [1, 1]
