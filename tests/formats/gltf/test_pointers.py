"""KHR_animation_pointer and KHR_node_visibility, from the file to the scene."""

import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.gltf import QUAD, QUAD_UVS, Gltf

LIGHT = "/extensions/KHR_lights_punctual/lights/0"
TRANSFORM = "/materials/0/pbrMetallicRoughness/baseColorTexture/extensions/KHR_texture_transform"
ROUGHNESS = "/materials/0/pbrMetallicRoughness/roughnessFactor"
VISIBLE = "/nodes/0/extensions/KHR_node_visibility/visible"


def animated(*clips, interpolation="LINEAR", visible=True):
    """A quad, a spot light and a camera. Each clip is a dict from pointer to its values at 0 and 2 seconds."""
    file = Gltf()
    file.use("KHR_animation_pointer", required=True)
    pbr = {"baseColorTexture": {"index": file.texture()}, "roughnessFactor": 0.75}
    material, morph = file.add("materials", pbrMetallicRoughness=pbr), {"POSITION": file.accessor(QUAD)}
    mesh = file.mesh(TEXCOORD_0=QUAD_UVS, material=material, targets=[morph])
    file.add("nodes", name="quad", mesh=mesh, extensions={"KHR_node_visibility": {"visible": visible}})
    file.json["extensions"] = {"KHR_lights_punctual": {"lights": [{"type": "spot", "spot": {"innerConeAngle": 0.5}}]}}
    camera = file.add("cameras", type="perspective", perspective={"yfov": 1, "znear": 0.1})
    file.add("nodes", camera=camera, extensions={"KHR_lights_punctual": {"light": 0}})
    times = file.accessor([0, 2])
    for clip in clips:
        targets = [{"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": key}}} for key in clip]
        file.add(
            "animations",
            samplers=[
                {"input": times, "output": file.accessor(v), "interpolation": interpolation} for v in clip.values()
            ],
            channels=[{"sampler": index, "target": target} for index, target in enumerate(targets)],
        )
    return file


def placed(*clips, **options):
    scene = fr.Scene()
    return scene, scene.add_model(animated(*clips, **options).load(up="z"))


def material(scene):
    return scene.find("quad").material


@pytest.mark.parametrize(
    ("pointer", "keys", "read", "halfway"),
    [
        ("/nodes/0/translation", [(0, 0, 0), (2, 4, 6)], lambda s: s.find("quad").position, (1, 2, 3)),
        ("/nodes/0/rotation", [(0, 0, 0, 1), (0, 1, 0, 0)], lambda s: s.find("quad").rotation, (0, 0.5**0.5) * 2),
        ("/nodes/0/weights", [0, 1], lambda s: s.find("quad").morph_weights, [0.5]),
        (ROUGHNESS, [0, 0.5], lambda s: material(s).roughness, 0.25),
        (ROUGHNESS, [1, 3], lambda s: material(s).roughness, 1),
        ("/materials/0/emissiveFactor", [(0, 0, 0), (1, 0, 0.5)], lambda s: material(s).emissive, (0.5, 0, 0.25)),
        ("/materials/0/normalTexture/scale", [1, -3], lambda s: material(s).normal_scale, -1),
        ("/materials/0/extensions/KHR_materials_ior/ior", [1, 3], lambda s: material(s).ior, 2),
        (f"{TRANSFORM}/offset", [(0, 0), (1, -2)], lambda s: material(s).base_color_texture.offset, (0.5, -1)),
        (f"{TRANSFORM}/rotation", [0, np.pi], lambda s: material(s).base_color_texture.rotation, 90),
        (f"{LIGHT}/color", [(1, 0, 0), (0, 0, 1)], lambda s: s.lights[0].color, (0.5, 0, 0.5)),
        (f"{LIGHT}/range", [2, 4], lambda s: s.lights[0].range, 3),
        (f"{LIGHT}/spot/outerConeAngle", [0, np.pi / 9], lambda s: s.lights[0].outer_angle, 10),
        ("/cameras/0/perspective/yfov", [np.pi / 6, np.pi / 2], lambda s: s.cameras[0].fov_y, 60),
        ("/cameras/0/perspective/zfar", [10, 20], lambda s: s.cameras[0].far, 15),
    ],
)
def test_a_pointer_moves_its_property_and_gives_it_back(pointer, keys, read, halfway):
    scene, root = placed({pointer: keys})
    rest = read(scene)
    root.play(time=0.5)
    scene.advance(0.5)
    np.testing.assert_allclose(read(scene), halfway, atol=1e-5)
    root.pose(None)
    np.testing.assert_equal(read(scene), rest)


def test_each_copy_has_its_own_visibility():
    model, scene = animated({VISIBLE: np.uint8([1, 0])}, interpolation="STEP", visible=False).load(), fr.Scene()
    first, second = scene.add_model(model), scene.add_model(model)
    assert not first.find("quad").visible
    first.play(time=1.5, loop=False)
    second.play()
    assert first.find("quad").visible
    scene.advance(1)
    assert (first.find("quad").visible, second.find("quad").visible) == (False, True)


@pytest.mark.filterwarnings("ignore:the lights of")
def test_a_hidden_node_is_hidden_in_instances_too():
    scene = fr.Scene()
    scene.add_instances(animated(visible=False).load(), positions=[(1, 2, 3)])
    assert not scene.bounds().any()


def test_each_copy_has_its_own_light_and_camera():
    model = animated({f"{LIGHT}/intensity": [0, 8], "/cameras/0/perspective/znear": [1, 3]}).load()
    scene = fr.Scene()
    gone, *roots = (scene.add_model(model) for _ in range(3))
    scene.camera = scene.cameras[2]
    for root, time in zip((gone, *roots), (0, 0.25, 1), strict=True):
        root.play(time=time)
    gone.remove()
    scene.advance(0.25)
    assert [light.intensity for light in scene.lights] == [2, 5] and model.lights[0][1].intensity == 1
    assert [camera.near for camera in scene.cameras] == [1.5, 2.25] and scene.camera is scene.cameras[1]


@pytest.mark.filterwarnings("ignore:the lights of")
def test_a_material_is_edited_once_for_all_copies_and_follows_one_that_moves_it():
    model, scene = animated({ROUGHNESS: [0, 1]}, {"/nodes/0/scale": [(1, 1, 1), (2, 2, 2)]}).load(), fr.Scene()
    copies, (shared,) = scene.add_instances(model, positions=np.zeros((50, 3))), model.materials
    copies.play(0)
    copies.play(1, index=[49])
    version = shared.version
    scene.advance(0.5)
    assert (shared.roughness, shared.version) == (0.25, version + 1)


def test_properties_fade_between_clips():
    scene, root = placed({ROUGHNESS: [0.25, 0.25]}, {f"{LIGHT}/intensity": [5, 5]})
    root.play(0)
    root.play(1, fade=1)
    scene.advance(0.5)
    assert (material(scene).roughness, scene.lights[0].intensity) == (0.5, 3)


@pytest.mark.parametrize("duplicate", [fr.Scene.copy, lambda scene: pickle.loads(pickle.dumps(scene))])
def test_a_copy_of_a_scene_plays_by_itself_and_a_snapshot_goes_back(duplicate):
    scene, root = placed({ROUGHNESS: [0, 1], f"{LIGHT}/intensity": [0, 8], "/cameras/0/perspective/znear": [1, 3]})

    def state(scene):
        return material(scene).roughness, scene.lights[0].intensity, scene.cameras[0].near

    root.play()
    other, snapshot = duplicate(scene), scene.snapshot()
    other.advance(1)
    assert (state(scene), state(other)) == ((0, 0, 1), (0.5, 4, 2))
    scene.advance(1.5)
    scene.restore(snapshot)
    assert state(scene) == (0, 0, 1)
    scene.advance(1)
    assert state(scene) == state(other)


def test_the_keys_count_in_a_fingerprint():
    first, same, other = (fingerprint(placed({ROUGHNESS: [0, end]})[0]) for end in (1, 1, 0.5))
    assert first == same != other


@pytest.mark.parametrize(
    "pointer",
    [
        "/cameras/0/perspective/aspectRatio",
        "/cameras/0/orthographic/ymag",
        "/materials/0/normalTexture/extensions/KHR_texture_transform/rotation",
        "/materials/x/alphaCutoff",
        "/nodes/0/extras/speed",
        "",
    ],
)
def test_any_other_pointer_is_skipped(pointer):
    with pytest.warns(fr.FrustaWarning, match=f"{pointer} cannot be animated"):
        model = animated({pointer: [0, 1], ROUGHNESS: [0, 1]}).load()
    assert len(model.skipped) == len(model.clips[0].channels) == 1


@pytest.mark.parametrize(
    ("clip", "words"), [({ROUGHNESS: [(0, 0), (1, 1)]}, "SCALAR"), ({"/nodes/9/weights": [0, 1]}, "9")]
)
def test_a_broken_channel_is_left_out(clip, words):
    with pytest.warns(fr.FrustaWarning, match=words):
        animated(clip).load()
