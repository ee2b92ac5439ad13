from types import SimpleNamespace

import numpy as np
import pytest

import frusta as fr
from frusta.scene.storage.changes import indices_of
from support.figures import arm, cart

CUBE = fr.Mesh.box()
FIVE = np.arange(15.0).reshape(5, 3)
sources = pytest.mark.parametrize("source", [CUBE, cart(), arm()], ids=["mesh", "rigid model", "animated model"])


@sources
@pytest.mark.parametrize(
    "index", [2, -1, [3, 0], slice(1, 4), slice(None, None, -2), FIVE[:, 0] > 5, np.uint8([4]), []]
)
def test_rows_are_picked_as_numpy_picks_them(source, index):
    rocks = fr.Scene().add_instances(source, positions=FIVE)
    expected, ids = FIVE.copy(), rocks.ids
    expected[index] *= -1
    rocks.update(index=index, positions=expected[index])
    np.testing.assert_array_equal(rocks.positions, expected)
    rocks.remove(index)
    np.testing.assert_array_equal(rocks.positions, np.delete(FIVE, index, axis=0))
    np.testing.assert_array_equal(rocks.ids, np.delete(ids, index))
    assert rocks.ids.dtype == np.uint32
    assert (rocks.rows_of(ids)[index] == -1).all()
    assert rocks.rows_of(rocks.ids).tolist() == list(range(len(rocks)))


@sources
def test_one_value_stands_for_all_and_all_parts_share_an_id(source):
    scene = fr.Scene()
    rocks = scene.add_instances(source, positions=FIVE, rotations=(0, 0, 0, 2), scales=3, colors="red", labels=7)
    rocks.positions += 1
    rocks.append((0, 0, 0))
    assert rocks.rotations.tolist() == [[0, 0, 0, 1]] * 6
    assert rocks.scales.tolist() == [[3, 3, 3]] * 5 + [[1, 1, 1]]
    assert rocks.colors.tolist() == [[1, 0, 0, 1]] * 5 + [[1, 1, 1, 1]]
    assert rocks.labels.tolist() == [7] * 5 + [0]
    assert rocks.drawn_ids().tolist() == rocks.ids.tolist()
    assert rocks.children == []
    np.testing.assert_allclose(rocks.bounds(5), CUBE.bounds if source is CUBE else source.bounds(), atol=1e-6)


@sources
@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"positions": FIVE * np.nan}, "finite"),
        ({"positions": FIVE * 1e38}, "float32"),
        ({"positions": FIVE[:, :2]}, "shape"),
        ({"rotations": np.zeros((5, 4))}, "zero"),
        ({"rotations": np.ones((4, 4))}, "shape"),
        ({"scales": np.ones(3)}, "shape"),
        ({"scales": np.inf}, "finite"),
        ({"colors": np.full((5, 3), 1e6)}, "linear"),
        ({"labels": [1, 2]}, "shape"),
        ({"labels": -1}, "between"),
        ({"labels": 0.5}, "whole"),
    ],
)
def test_bad_columns_are_refused_and_change_nothing(source, bad, words):
    scene = fr.Scene()
    rocks = scene.add_instances(source, positions=FIVE)
    revision = scene.revision
    for call in (rocks.update, rocks.append, lambda **columns: scene.add_instances(source, **columns)):
        with pytest.raises(ValueError, match=words):
            call(**{"positions": FIVE + 1, **bad})
    assert (scene.revision, len(rocks)) == (revision, 5)


@pytest.mark.parametrize("index", [5, [-6], [True], [[1]], [0.5], [np.nan]])
def test_bad_rows_are_refused(index):
    rocks = fr.Scene().add_instances(CUBE, positions=FIVE)
    with pytest.raises(ValueError, match="row"):
        rocks.remove(index)
    with pytest.raises(ValueError, match="row"):
        rocks.update(index=index, labels=1)


def test_a_few_rows_of_many_touch_only_their_own_slots():
    scene = fr.Scene()
    positions = np.random.default_rng(0).random((20_000, 3))
    rocks = scene.add_instances(CUBE, positions=positions)
    rocks.remove([900, 3, 4, 3, 19_999])
    np.testing.assert_array_equal(rocks.positions, np.delete(positions, [3, 4, 900, 19_999], axis=0))
    changes = scene.store.changes
    cursor, others = changes.position.head, changes.shape.head + changes.appearance.head + changes.nodes.head
    rocks.update(index=[10, 1], positions=FIVE[:2])
    assert indices_of(changes.position.since(cursor)).tolist() == [1, 12]
    assert changes.shape.head + changes.appearance.head + changes.nodes.head == others


def test_a_buffer_follows_the_rows_and_must_cover_them():
    scene = fr.Scene()
    rocks, external = scene.add_instances(CUBE, positions=FIVE), scene.store.external
    buffer = SimpleNamespace(usage=0x80, size=96, map_state="unmapped")
    for options, words in (
        ({"layout": "matrix"}, "320 bytes"),
        ({"offset": 4}, "multiple"),
        ({"layout": "x"}, "one of"),
    ):
        with pytest.raises(ValueError, match=words):
            rocks.use_buffer(buffer, **options)
    rocks.use_buffer(buffer, offset=16, bounds=[(-99, -99, -99), (99, 99, 99)])
    assert scene.loose_bounds()[1, 0] >= 99
    with pytest.raises(ValueError, match="112 bytes"):
        rocks.append((0, 0, 0))
    rocks.remove(1)
    assert [source.slots.tolist() for source in external.values()] == [[0, 2, 3, 4]]
    rocks.use_buffer(None)
    assert not external
    assert scene.loose_bounds()[1, 0] < 99
    rocks.use_buffer(buffer)
    rocks.remove()
    assert not external
