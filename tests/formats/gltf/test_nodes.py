import math
import pickle

import numpy as np
import pytest

import frusta as fr
from support.gltf import QUAD, Gltf, everything, quad

pytestmark = pytest.mark.filterwarnings("error")


def placed(model):
    scene = fr.Scene()
    scene.add_model(model)
    return scene


def test_world_matrices_through_mirror_shear_and_rotation():
    matrix = np.array([[-1, 0.5, 0, 1], [0, 2, 0, 2], [0.25, 0, 3, 3], [0, 0, 0, 1]])
    file = Gltf()
    file.add("nodes", name="child", translation=[1, 2, 3], rotation=[0, 0, 1, 1], scale=[2, 3, 4])
    file.add("nodes", matrix=matrix.T.ravel().tolist(), children=[0])
    local = [[0, -3, 0, 1], [2, 0, 0, 2], [0, 0, 4, 3], [0, 0, 0, 1]]
    assert placed(file.load()).find("child").world_matrix == pytest.approx(matrix @ local, abs=1e-6)


def test_translations_in_the_millions_keep_their_precision():
    file = quad()
    file.json["nodes"][0]["translation"] = [500000.001, 5000000.002, 0]
    assert file.load().bounds()[0] == pytest.approx([500000.001, 5000000.002, 0], abs=1e-6, rel=0)


def test_choosing_a_scene():
    file = Gltf()
    for name in "abc":
        file.add("nodes", name=name)
    assert file.load().names == ["a", "b", "c"]
    for name, nodes in (("empty", []), ("one", [0]), ("two", [2, 1])):
        file.add("scenes", name=name, nodes=nodes)
    assert file.load().names == ["a"]
    file.json["scene"] = 2
    assert file.load().names == ["b", "c"]
    assert file.load(scene=1).names == file.load(scene="one").names == ["a"]
    assert file.load(scene=0).names == []
    assert file.load(up="z").scenes == ["empty", "one", "two"]
    with pytest.raises(fr.LoadError, match=r"no scene 'three'.*2 'two'"):
        file.load(scene="three")


def test_a_library_of_meshes_shows_each():
    file = Gltf()
    file.mesh()
    file.mesh(POSITION=QUAD + 1)
    assert file.load().bounds().tolist() == [[0, 0, 0], [2, 2, 1]]


def test_a_very_deep_chain():
    file = Gltf()
    file.json["nodes"] = [{"children": [index + 1]} for index in range(20_000)] + [{}]
    file.add("scenes", nodes=[0])
    assert file.load().parents.tolist() == list(range(-1, 20_000))


def test_joints_outside_the_scene_come_along_bare():
    file = everything()
    file.json["scenes"][0]["nodes"] = [0]
    model = file.load()
    assert [model.names[joint] for joint in model.skins[0].joints] == ["hip", "knee"]
    assert not model.lights


def test_inverse_bind_matrices_are_column_major():
    file, matrix = everything(), np.eye(4)
    matrix[:3, 3] = 1, 2, 3
    file.json["skins"][0]["inverseBindMatrices"] = file.accessor([matrix.T] * 2)
    assert np.array_equal(file.load().skins[0].inverse_bind[1], matrix)


def test_cameras():
    file = everything()
    file.add("cameras", type="orthographic", orthographic={"xmag": 1, "ymag": 2, "znear": 0, "zfar": 9})
    file.json["scenes"][0]["nodes"].append(file.add("nodes", name="plan", camera=1))
    front, plan = placed(file.load()).cameras
    assert (front.name, front.fov_y, front.near, front.far) == ("front", math.degrees(1), 0.1, 50)
    assert front.eye == pytest.approx([0, 0, 5])
    assert (plan.name, plan.ortho_height, plan.near, plan.far) == ("plan", 4, 0, 9)


def test_an_impossible_camera_is_left_out():
    file = everything()
    file.json["cameras"][0]["perspective"]["yfov"] = 45
    with pytest.warns(fr.FrustaWarning, match=r"cameras\[0\]"):
        assert not file.load().cameras


@pytest.mark.parametrize(("kind", "code"), [("directional", 0), ("point", 1), ("spot", 2)])
def test_lights_follow_their_node(kind, code):
    file = everything()
    file.json["extensions"]["KHR_lights_punctual"]["lights"][0].update(type=kind, color=[1, 0.5, 0], intensity=4)
    file.json["nodes"][2]["rotation"] = [0, 1, 0, 0]
    (light,) = placed(file.load()).light_rows()
    assert (light["kind"], light["color"].tolist()) == (code, [4, 2, 0])
    if kind != "directional":
        assert (light["position"].tolist(), light["range"]) == ([0, 1, 0], 9)
    if kind != "point":
        assert light["direction"] == pytest.approx([0, 0, 1])
    if kind == "spot":
        assert (light["inner_cos"], light["outer_cos"]) == pytest.approx((1, math.cos(0.5)))


def test_instances_stay_arrays_and_apply_before_their_node():
    file = quad()
    attributes = {"TRANSLATION": file.accessor([[0, 0, 0], [10, 0, 0]]), "SCALE": file.accessor([[1, 1, 1], [1, 3, 1]])}
    file.json["nodes"][0].update(scale=[2, 2, 2], extensions={"EXT_mesh_gpu_instancing": {"attributes": attributes}})
    model = file.load()
    assert len(model.names) == 1
    assert model.bounds().tolist() == [[0, 0, 0], [22, 6, 0]]


def test_clips():
    file = everything()
    turns = file.accessor(np.int16([[0, 0, 0, 32767], [0, -32768, 0, 0]]), normalized=True)
    file.json["animations"][0]["samplers"][0].update(output=turns, interpolation="STEP")
    (clip,) = pickle.loads(pickle.dumps(file.load())).clips
    rotation, weights = clip.channels
    assert (clip.name, clip.duration) == ("walk", 2)
    assert (rotation.node, rotation.path, rotation.interpolation) == (2, "rotation", "step")
    assert rotation.values.tolist() == [[0, 0, 0, 1], [0, -1, 0, 0]]
    assert (weights.interpolation, weights.values.tolist()) == ("cubic", [[[0], [0], [0]], [[0], [1], [0]]])


def test_channels_follow_their_nodes_when_others_are_left_out():
    file = everything()
    file.json["scenes"][0]["nodes"] = [1]
    model = file.load()
    assert [model.names[channel.node] for channel in model.clips[0].channels] == ["knee"]


@pytest.mark.parametrize("up", ["x", "y", "z", "-x", "-y", "-z"])
def test_the_up_axis_becomes_y(up):
    tip = np.eye(3)["xyz".index(up[-1])] * (-1 if "-" in up else 1)
    model = quad(POSITION=np.float32([tip]), indices=None, mode=0).load(up=up)
    assert model.bounds()[0] == pytest.approx([0, 1, 0])
