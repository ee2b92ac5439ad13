import numpy as np
import pytest

import frusta as fr
from frusta.scene.animation.skinning import posed_positions
from support.figures import arm, cart, matrix, moved, posed_parts, turn


def colors(scene):
    store = scene.store
    rows = store.shape["node"][: store.slot_count]
    return sorted(store.materials[index].base_color[:3] for index in store.material_of[rows])


@pytest.mark.parametrize("model", [cart(), arm()])
def test_bounds_are_those_of_the_vertices(model):
    points = np.concatenate([points for _, points, _ in posed_parts(model, None, 0)])
    np.testing.assert_allclose(model.bounds(), [points.min(axis=0), points.max(axis=0)], atol=1e-6)


def test_a_placed_model_is_a_tree_of_named_nodes():
    scene = fr.Scene()
    first, second = (scene.add_model(cart(), position=(x, 0, 0), label=x) for x in (1, 2))
    (body,) = second.children
    assert [node.name for node in (second, body, *body.children)] == ["cart", "body", "wheel"]
    assert second.find("wheel") is body.children[0] is not scene.find("wheel")
    assert (body.label, len(body.materials), body.has_children, body.children[0].has_children) == (2, 2, True, False)
    assert second.drawn_ids().tolist() == sorted([body.id, body.children[0].id])
    first.remove()
    assert scene.store.live_instances == 3


@pytest.mark.parametrize("way", ["model", "instances", "animated instances"])
def test_variants(way):
    scene, model = fr.Scene(), cart()
    if way == "animated instances":
        model.clips = [fr.Clip("idle", [])]
    placed = scene.add_model(model) if way == "model" else scene.add_instances(model)
    placed.variant = "night"
    if way != "model":
        placed.append((0, 0, 0))
    assert (placed.variants, placed.variant) == (["night"], "night")
    assert colors(scene) == [(0, 0, 1), (1, 0, 0), (1, 1, 1)]
    with pytest.raises(ValueError, match="night"):
        placed.variant = "day"
    placed.variant = None
    assert colors(scene) == [(1, 0, 0), (1, 0, 0), (1, 1, 1)]


def test_instancing_becomes_instances_and_can_itself_be_instanced():
    model = cart()
    model.instancing = {1: fr.InstanceArrays([(0, 0, 0), (10, 0, 0)], scales=[(1, 1, 1), (2, 2, 2)])}
    scene = fr.Scene()
    copies = scene.add_model(model).find("body").children[-1]
    assert isinstance(copies, fr.Instances)
    assert (len(copies), scene.store.live_instances) == (2, 5)
    assert scene.bounds()[1, 0] == pytest.approx(11.2, abs=0.3)
    other = fr.Scene()
    other.add_instances(model, positions=[(0, 0, 0)])
    np.testing.assert_allclose(other.bounds(), scene.bounds(), atol=1e-6)


def test_lights_and_cameras_come_and_go_with_each_placement():
    model = cart()
    model.lights = [(1, fr.PointLight((0, 2, 0)))]
    model.cameras = [(1, fr.Camera.look_at((0, 0, 1), (0, 0, 0)))]
    scene = fr.Scene()
    first, _ = (scene.add_model(model, position=(x, 0, 0)) for x in (1, 2))
    first.remove()
    assert scene.light_rows()["position"].tolist() == [[2, 1.5, 0]]
    np.testing.assert_allclose([camera.eye for camera in scene.cameras], [(2, 0.5, 2)])
    with pytest.warns(fr.FrustaWarning, match="lights"):
        scene.add_instances(model)


def test_a_joint_cannot_be_taken_from_its_skin():
    scene = fr.Scene()
    placed = scene.add_model(arm())
    with pytest.raises(ValueError, match="'elbow' is a joint"):
        placed.find("elbow").remove()
    skin = placed.find("skin")
    skin.parent = None
    with pytest.raises(ValueError, match="joint"):
        placed.remove()
    skin.remove()
    placed.find("elbow").remove()


def test_posed_positions_are_in_the_nodes_space_far_from_the_origin():
    scene, model, place = fr.Scene(), arm(), matrix((500_000, 5_000_000, 0), turn((1, 2, 3), 50), 2)
    placed = scene.add_model(model, matrix=place)
    placed.pose("swing", 0.7)
    skin = placed.find("skin")
    _, expected, _ = next(posed_parts(model, 0, 0.7))
    actual = moved(skin.world_matrix, posed_positions(scene.store, skin._row))
    np.testing.assert_allclose(actual, moved(place, expected), rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"parents": [1, 0]}, "cycle"),
        ({"parents": [-1, 2]}, "parents"),
        ({"positions": [(0, 0, 0)]}, "positions"),
        ({"clips": [fr.Clip("", [fr.Channel(2, "scale", [0], [(1, 1, 1)])])]}, "node numbers"),
        ({"parts": [arm().parts[2], ()], "skins": {0: fr.Skin([1], [np.eye(4)])}}, "joint 1"),
    ],
)
def test_inconsistent_models_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        fr.Model(**{"names": ["a", "b"], "parents": [-1, 0], **options})


def test_a_restored_model_still_takes_its_cameras_with_it():
    scene = fr.Scene()
    placed = scene.add_model(fr.Model(["eye"], [-1], cameras=[(0, fr.Camera(np.eye(4)))]))
    snapshot = scene.snapshot()
    placed.remove()
    scene.restore(snapshot)
    assert len(scene.cameras) == 1
    placed.remove()
    assert scene.cameras == []
