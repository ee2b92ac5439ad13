import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.scene.spatial import bounds
from frusta.scene.storage.changes import indices_of
from frusta.scene.storage.rows import NONE
from support.figures import arm, cart, matrix, moved

CUBE = fr.Mesh.box()


class Drift:
    def __init__(self, node):
        self.node = node

    def __call__(self, scene, dt):
        self.node.position += (dt, 0, 0)


def test_an_empty_scene():
    scene = fr.Scene()
    assert (scene.environment, scene.background, scene.tone_mapping) == ("studio", (0, 0, 0, 0), "neutral")
    assert scene.bounds().tolist() == [[0, 0, 0]] * 2
    assert scene.loose_bounds() is scene.find("x") is scene.lookup(0) is scene.lookup(1) is None
    assert (scene.roots, scene.names(), len(scene.light_rows()), scene.copy().add().id) == ([], {}, 0, 1)


@pytest.mark.parametrize(
    ("name", "good", "bad", "error"),
    [
        ("environment", "sky", "forest", ValueError),
        ("environment", None, "missing.hdr", fr.LoadError),
        ("environment", None, -np.ones((2, 4, 3)), ValueError),
        ("background", (0, 0, 1, 1), (0, 0, 255), ValueError),
        ("exposure", 2, -1, ValueError),
        ("environment_rotation", 90, np.nan, ValueError),
        ("tone_mapping", "aces", "filmic", ValueError),
        ("backdrop", True, "yes", TypeError),
        ("fog", fr.Fog("white", 0.1), 0.1, TypeError),
    ],
)
def test_settings_are_checked_and_raise_the_revision(name, good, bad, error):
    scene = fr.Scene()
    revision = scene.revision
    setattr(scene, name, good)
    with pytest.raises(error):
        setattr(scene, name, bad)
    assert (getattr(scene, name), scene.revision) == (good, revision + 1)


@pytest.mark.parametrize("block", [16, 1 << 15])
def test_bounds_touch_the_vertices_of_turned_instances(block, monkeypatch):
    monkeypatch.setattr(bounds, "_BLOCK", block)
    rng, scene, points = np.random.default_rng(0), fr.Scene(), []
    for _ in range(3):
        mesh = fr.Mesh(rng.normal(size=(30, 3)) + 1)
        columns = rng.normal(size=(60, 3)), rng.normal(size=(60, 4)), rng.normal(size=(60, 3))
        scene.add_instances(mesh, None, *columns)
        points += [moved(matrix(*each), mesh.positions) for each in zip(*columns, strict=True)]
    np.testing.assert_allclose(scene.bounds(), [np.min(points, axis=(0, 1)), np.max(points, axis=(0, 1))], atol=1e-5)


def test_loose_bounds_follow_a_crowd_of_nodes_and_shrink_in_the_end():
    scene, rng = fr.Scene(), np.random.default_rng(0)
    nodes = [scene.add(CUBE, scale=(1, 3, 1)) for _ in range(300)]
    for spread in (1, 5, 5.5, 1000):
        for node in nodes:
            node.position, node.rotation = rng.uniform(-spread, spread, 3), rng.normal(size=4)
        assert (np.diff([scene.loose_bounds()[0], *scene.bounds(), scene.loose_bounds()[1]], axis=0) >= 0).all()
    for node in nodes[1:]:
        node.remove()
    for _ in range(400):
        nodes[0].position = (0, 0, 0)
        loose = scene.loose_bounds()
    assert np.abs(loose).max() < 2


def test_finding_listing_and_naming():
    scene = fr.Scene()
    rig = scene.add(name="Rig 100%")
    parts = [scene.add(CUBE, name=f"part {number}", parent=rig) for number in range(12)]
    rocks = scene.add_instances(CUBE, positions=np.zeros((2, 3)), name="rocks")
    assert scene.find("Rig 100%") is parts[0].parent is rig
    assert list(scene.search("PART 1")) == [parts[1], parts[10], parts[11]]
    listed, revision = scene.list_children(rig), scene.tree_revision
    parts[3].remove()
    scene.add()
    assert [node.alive for node in listed[2:5]] == [True, False, True]
    assert (listed.index(parts[5]), parts[5] in listed, rig in listed) == (5, True, False)
    assert scene.tree_revision > revision
    assert [scene.add_model(cart()), scene.add_instances(arm())] == list(scene.models)
    assert scene.names([0, parts[0].id, rocks.ids[1]]) == {parts[0].id: "part 0", rocks.ids[1]: "rocks[1]"}


@pytest.mark.parametrize("duplicate", [fr.Scene.copy, lambda scene: pickle.loads(pickle.dumps(scene))])
def test_a_duplicate_lives_its_own_life(duplicate):
    scene = fr.Scene(environment=np.ones((2, 4, 3)))
    scene.on_advance.append(Drift(scene.add(CUBE, fr.Material(), name="drifter")))
    scene.add_model(arm()).play()
    scene.add_model(cart())
    scene.add_light(fr.PointLight())
    scene.debug.line((0, 0, 0), (1, 0, 0))
    twin, revision = duplicate(scene), scene.revision
    twin.advance(1)
    twin.find("drifter").material.roughness = twin.lights[0].intensity = 0
    twin.find("cart").variant = "night"
    twin.find("body").material.roughness = 0
    twin.debug.clear()
    assert (twin.find("drifter").position[0], twin.find("arm").time, twin.light_rows()["color"].any()) == (1, 1, False)
    assert scene.revision == revision
    scene.find("cart").variant = "night"
    assert (scene.find("body").material.roughness, scene.find("arm").time, len(scene.debug)) == (0.5, 0, 1)


def test_a_copy_shares_meshes_and_textures():
    scene, texture = fr.Scene(), fr.Texture(np.zeros((2, 2)))
    scene.add(CUBE, fr.Material(normal_texture=texture))
    (node,) = scene.copy().roots
    assert node.mesh is CUBE
    assert node.material.normal_texture is texture


def test_restore_brings_everything_back_and_logs_only_that():
    scene, mesh, texture = fr.Scene(), fr.Mesh.box(), fr.Texture(np.zeros((2, 2)))
    node = scene.add(mesh, fr.Material(base_color_texture=texture))
    rocks = scene.add_instances(CUBE, positions=np.zeros((1000, 3)))
    figure, light = scene.add_model(arm()), scene.add_light(fr.PointLight())
    figure.play()
    material, snapshot, outcomes = node.material, scene.snapshot(), []
    for _ in range(3):
        rocks.update(positions=np.eye(1000, 3))
        material.roughness, light.intensity, scene.exposure = 1, 5, 2
        mesh.update(positions=mesh.positions * 2)
        texture.update(np.ones((2, 2)))
        node.remove()
        scene.remove_light(light)
        newer = scene.add(fr.Mesh.plane())
        scene.debug.box((0, 0, 0), (1, 1, 1))
        scene.advance(0.5)
        outcomes.append((newer.id, scene.store.nodes.tobytes(), scene.store.shape[: scene.store.slot_count].tobytes()))

        cursor = scene.store.changes.position.head
        scene.restore(snapshot)
        assert len(indices_of(scene.store.changes.position.since(cursor))) < 20
        assert (node.alive, newer.alive, figure.time, scene.time, len(scene.debug)) == (True, False, 0, 0, 0)
        assert (material.roughness, light.intensity, scene.exposure, scene.lights) == (0.5, 1, 1, [light])
        assert (mesh.bounds.max(), texture.image.pixels[0, 0, 0], rocks.positions.any()) == (0.5, 0, False)
    assert outcomes[0] == outcomes[1] == outcomes[2]
    revision = scene.revision
    scene.restore(snapshot)
    assert scene.revision == revision
    with pytest.raises(ValueError, match="another scene"):
        fr.Scene().restore(snapshot)


def test_debug_lines_join_their_ends_and_stay_out_of_the_way():
    scene = fr.Scene()
    store = scene.store
    ends = np.random.default_rng(0).normal(size=(8, 2, 3))
    ends[[0, 4]] = [(0, 0, 0), (-1, 0, 0)]
    for start, end in ends[:4]:
        scene.debug.line(start, end, "red")
    scene.debug.lines(ends[4:, 0], ends[4:, 1])
    drawn = np.array([moved(each, [(0, 0, 0), (1, 0, 0)]) for each in store.slot_matrices(range(8))])
    assert np.minimum(abs(drawn - ends).max(axis=(1, 2)), abs(drawn - ends[:, ::-1]).max(axis=(1, 2))).max() < 1e-6
    assert (scene.roots, scene.names(), scene.bounds().any(), store.appearance["id"].any()) == ([], {}, False, False)
    assert (scene.loose_bounds()[1] >= ends.max(axis=(0, 1))).all()
    scene.debug.clear()
    assert (store.shape["node"] == NONE).all()
    scene.debug.box((0, 0, 0), (1, 2, 3))
    assert sorted(store.shape["scale"][:12, 0]) == [1] * 4 + [2] * 4 + [3] * 4
