"""Random edits, held against a naive description of the scene and against a reader that follows only the logs."""

import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.scene.animation.skinning import posed_positions
from frusta.scene.spatial import loose_bounds
from frusta.scene.spatial.bounds import visible_slots
from frusta.scene.storage.changes import indices_of
from frusta.scene.storage.rows import NONE
from support.figures import moved
from support.living import Living

COLUMNS = {
    "nodes": "node",
    "position": "slot",
    "shape": "slot",
    "appearance": "slot",
    "joints": "joint",
    "weights": "weight",
}


class LogReader:
    """Copies only what the logs name, as a renderer does."""

    def __init__(self, store):
        self.store, self.cursors = store, dict.fromkeys(vars(store.changes), -1)
        self.rows = {name: {} for name in self.cursors}

    def check(self):
        store = self.store
        truth = {name: getattr(store, name)[: getattr(store, f"{table}_count")] for name, table in COLUMNS.items()}
        truth = {name: [row.tobytes() for row in column] for name, column in truth.items()}
        truth["membership"] = store.shape["node"][: store.slot_count].tolist()
        truth["drawables"] = store.nodes[["mesh", "material", "joints", "morphs"]][: store.node_count].tolist()
        for name in ("meshes", "materials"):
            truth[name] = [value and (value, value.version) for value in getattr(store, name)]
        for name, column in truth.items():
            log, rows = getattr(store.changes, name), self.rows[name]
            changed, self.cursors[name] = log.since(self.cursors[name]), log.head
            rows.update({row: column[row] for row in (range(len(column)) if changed is None else indices_of(changed))})
            assert [rows.get(row, (NONE,) * 4) for row in range(len(column))] == column, name


def drawn(store):
    for slot in visible_slots(store):
        node = store.shape["node"][slot]
        row, appearance = store.nodes[node], store.appearance[slot]
        points = moved(store.slot_matrices([slot])[0], posed_positions(store, node))
        mesh, material = store.meshes[row["mesh"]], store.materials[row["material"]]
        yield points, mesh, material, row["layers"], tuple(appearance["color"]), appearance["label"]


def check(living):
    scene, store = living.scene, living.scene.store
    expected, actual = list(living.drawn()), list(drawn(store))
    assert len(actual) == len(expected)
    for points, *rest in expected:
        assert any(rest == others and np.allclose(points, found, atol=1e-3) for found, *others in actual)
    if expected:
        points = np.concatenate([points for points, *_ in expected])
        np.testing.assert_allclose(scene.bounds(), [points.min(axis=0), points.max(axis=0)], atol=1e-3)
    assert scene.roots == [thing.handle for thing in living.roots]
    for thing in living.things:
        handle = thing.handle
        np.testing.assert_allclose(handle.world_matrix, thing.world, atol=1e-9)
        assert scene.lookup(thing.own.id) == (handle, None)
        if not isinstance(thing.source, fr.Model):
            assert handle.children == [child.handle for child in thing.children]
        for row, each in enumerate(thing.copies or ()):
            assert handle.ids[row] == each.id
            assert scene.lookup(each.id) == (handle, row)
    for handle in living.dead:
        with pytest.raises(ValueError, match="removed"):
            handle.position = (0, 0, 0)
    alive = np.flatnonzero(store.serials[: store.node_count])
    parents = store.parent_of[alive]
    assert (store.depth_of[alive] == np.where(parents == NONE, 0, store.depth_of[parents % store.node_count] + 1)).all()
    assert store.depth_of[alive].max(initial=0) <= store.max_depth
    assert store.has_mirrors or (np.linalg.det(store.slot_matrices(visible_slots(store))) > 0).all()


def check_loose_bounds(scene):
    if len(visible_slots(scene.store)):
        (low, high), loose = scene.bounds(), scene.loose_bounds()
        assert (loose[0] <= low + 1e-6).all()
        assert (loose[1] >= high - 1e-6).all()


@pytest.mark.parametrize("seed", range(4))
def test_random_edits_match_a_naive_scene(seed, monkeypatch):
    monkeypatch.setattr(loose_bounds, "_SMALL_NODES", 256 * (seed == 0))
    living = Living(seed)
    reader, go_back = LogReader(living.scene.store), None
    for step in range(150):
        living.step()
        reader.check()
        check_loose_bounds(living.scene)
        if step % 50 == 20:
            go_back = living.remember()
        if step in (45, 60, 145):
            go_back()
        if step % 15 == 0 or step == 145:
            check(living)

    while not any(living.drawn()):
        living.spawn()
    for twin in (pickle.loads(pickle.dumps(living.scene)), living.scene.copy()):
        np.testing.assert_array_equal(twin.bounds(), living.scene.bounds())
        np.testing.assert_array_equal(twin.loose_bounds(fresh=True), living.scene.loose_bounds(fresh=True))
    np.testing.assert_allclose(
        living.fresh().loose_bounds(fresh=True), living.scene.loose_bounds(fresh=True), atol=1e-9
    )

    for root in living.scene.roots:
        root.remove()
    reader.check()
    store = living.scene.store
    assert store.live_instances == len(store.node_pool) == 0
    assert not any(
        [*store.meshes, *store.materials, store.groups, store.animators, store.placements, store.variant_parts]
    )
    assert (store.joints["owner"] == NONE).all()
    assert living.scene.loose_bounds(fresh=True) is None


def test_spawning_for_ever_reuses_everything():
    living = Living(0)
    scene, store = living.scene, living.scene.store

    def sizes_after_a_wave():
        things = [scene.add(fr.Mesh.box(), fr.Material()), *map(scene.add_model, living.models)]
        things += [
            scene.add_instances(source, positions=np.ones((5, 3))) for source in (*living.meshes, *living.models)
        ]
        scene.add_light(fr.PointLight(), parent=things[0])
        for thing in things:
            thing.remove()
        counts = [getattr(store, f"{table}_count") for table in ("node", "slot", "joint", "weight")]
        return [*counts, len(store.meshes), len(store.materials), len(scene.lights)]

    first = sizes_after_a_wave()
    assert all(sizes_after_a_wave() == first for _ in range(10))
