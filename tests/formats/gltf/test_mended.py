"""What exporters write against the specification is mended, with one warning, where its meaning is plain."""

import struct

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.gltf import QUAD, QUAD_NORMALS, QUAD_UVS, Gltf, edited, encoded, everything, quad
from support.mesh_files import load

ABSENT = None
PRIMITIVE, PBR = "meshes.0.primitives.0", "materials.0.pbrMetallicRoughness"


def contents(model):
    scene = fr.Scene()
    scene.add_model(model)
    return fingerprint([scene, model.clips, model.cameras])


@pytest.mark.parametrize(
    ("place", "written", "meant"),
    [
        *((f"nodes.1.{key}", -1, ABSENT) for key in ("mesh", "skin", "camera")),
        *((f"{PRIMITIVE}.{key}", -1, ABSENT) for key in ("attributes.TANGENT", "targets.0.NORMAL", "mode")),
        *(("meshes.1.primitives.0.material", index, ABSENT) for index in (-1, 7)),
        ("meshes.1.primitives.0.indices", -1, ABSENT),
        (f"{PRIMITIVE}.attributes.COLOR_0", 99, ABSENT),
        (f"{PRIMITIVE}.mode", "4", 4),
        ("asset", ABSENT, {"version": "2.0"}),
        ("scene", 4, 0),
        ("scenes.0.nodes", [0, "1", -1, 3, 4], [0, 1, 3, 4]),
        ("nodes.4.mesh", "1", 1),
        ("nodes.1.children", 2, [2]),
        ("nodes.2.children", {}, ABSENT),
        ("nodes.1.extensions", [], ABSENT),
        ("nodes.1.translation", [0, "1.5", 0], [0, 1.5, 0]),
        ("nodes.1.rotation", [], ABSENT),
        ("nodes.1.scale", 2, [2, 2, 2]),
        ("nodes.3.matrix", [0] * 16, ABSENT),
        ("nodes.3.matrix.15", 0, 1),
        ("nodes.3.camera", 3, ABSENT),
        ("nodes.2.extensions.KHR_lights_punctual", {"light": 5}, ABSENT),
        ("cameras.0.type", ABSENT, "perspective"),
        ("cameras.0.perspective.zfar", 0, ABSENT),
        ("materials.0.alphaMode", "blend", "BLEND"),
        ("materials.0.alphaMode", "NONE", ABSENT),
        ("materials.0.doubleSided", "true", True),
        ("materials.0.emissiveFactor", [1, 0, 0, 1], [1, 0, 0]),
        ("materials.0.normalTexture.texCoord", -1, 0),
        ("materials.0.occlusionTexture", 0, {"index": 0}),
        *(("materials.0.occlusionTexture", value, ABSENT) for value in ({}, {"index": -1}, {"index": 5})),
        (f"{PBR}.baseColorFactor", [0, 1, 0], [0, 1, 0, 1]),
        (f"{PBR}.roughnessFactor", "0.25", 0.25),
        (f"{PBR}.roughnessFactor", float("nan"), ABSENT),
        *(("textures.0.sampler", index, ABSENT) for index in (-1, 3)),
        ("samplers.0.wrapS", 10496, ABSENT),
        ("images.0.uri", "", ABSENT),
        ("accessors.1.type", "vec3", "VEC3"),
        ("bufferViews.3.byteStride", 4, ABSENT),
        ("bufferViews.3.buffer", ABSENT, 0),
        ("animations.0.samplers.0.interpolation", "step", "STEP"),
    ],
)
def test_a_value_is_read_as_it_was_meant(place, written, meant):
    mended, sound = (load(edited(everything(), place, value), "glb") for value in (written, meant))
    assert contents(mended) == contents(sound)
    assert len(mended.skipped) == len(sound.skipped) + 1


def test_a_repeated_mistake_is_one_warning():
    file = quad()
    for _ in range(20):
        file.add("nodes", mesh=-1)
    assert load(file.glb()).skipped == ["nodes[1].mesh is -1, and was read as absent"]


def test_a_shared_node_is_drawn_and_animated_under_each_parent():
    file = quad()
    file.add("nodes", children=[0])
    file.add("nodes", children=[1])
    file.add("nodes", children=[1], translation=[5, 0, 0])
    sampler = {"input": file.accessor([0, 1]), "output": file.accessor([[0, 0, 0], [0, 2, 0]])}
    file.add("animations", samplers=[sampler], channels=[{"sampler": 0, "target": {"node": 0, "path": "translation"}}])
    scene = fr.Scene()
    scene.add_model(model := load(file.glb())).pose(0, time=0.5)
    assert scene.bounds().tolist() == [[0, 1, 0], [6, 2, 0]]
    assert len(model.skipped) == 1


def test_shared_nodes_cannot_multiply_without_bound():
    file = quad()
    for level in range(40):
        left, right = (file.add("nodes", children=[3 * level]) for _ in range(2))
        file.add("nodes", children=[left, right])
    with pytest.raises(fr.LoadError, match=r"LoadLimits\.nodes"):
        file.load()


@pytest.mark.parametrize(
    "written",
    [
        {"POSITION": np.pad(QUAD, ((0, 0), (0, 1)))},
        {"POSITION": QUAD[:, :2].copy()},
        {"TEXCOORD_0": np.pad(QUAD_UVS, ((0, 0), (0, 1)))},
        {"NORMAL": np.vstack([QUAD_NORMALS] * 2)},
        {"COLOR_0": QUAD[:3]},
        {"TANGENT": QUAD},
        {"indices": np.float32([0, 1, 2, 0, 2, 3])},
        {"indices": np.uint16([[0, 1, 2], [0, 2, 3]])},
        {"indices": np.uint16([0, 1, 2, 65535, 0, 2, 3]), "mode": 5},
        {"indices": np.uint8([0, 1, 2, 3, 255, 1]), "mode": 6},
    ],
)
def test_a_primitive_of_the_wrong_shape(written):
    sound = {"NORMAL": QUAD_NORMALS, "TEXCOORD_0": QUAD_UVS}
    model = load(quad(**sound | written).glb())
    assert fingerprint(model.meshes) == fingerprint(quad(**sound).load().meshes)
    assert len(model.skipped) == 1


def test_only_the_triangles_at_a_lost_position_are_left_out():
    (mesh,) = load(quad(POSITION=np.vstack([QUAD[:3], np.float32([np.nan] * 3)])).glb()).meshes
    assert mesh.positions[mesh.indices].tolist() == QUAD[:3].tolist()


def test_an_invalid_skin_or_channel_costs_only_itself():
    model = load(edited(everything(), "skins.0.joints", [1]))
    assert (model.skins, len(model.meshes), len(model.skipped)) == ({}, 2, 1)
    model = load(edited(everything(), "animations.0.samplers.0.interpolation", "CUBICSPLINE"))
    assert [channel.path for channel in model.clips[0].channels] == ["weights"]


@pytest.mark.parametrize("error", [-60, 12])
def test_a_wrong_length_in_the_glb_header(error):
    data = quad().glb()
    model = load(data[:8] + struct.pack("<I", len(data) + error) + data[12:])
    assert (model.meshes[0].triangle_count, len(model.skipped)) == (2, 1)


def test_morph_targets_as_old_vrm_exporters_write_them():
    file = Gltf()
    file.draw(targets=[{"POSITION": file.accessor(QUAD), "NORMAL": -1}], extras={"targetNames": ["smile"]})
    assert [target.name for target in load(file.glb()).meshes[0].morphs] == ["smile"]


@pytest.mark.parametrize(
    ("transform", "along_u", "handedness"),
    [
        ({"rotation": np.pi}, (-1, 0, 0), 1),
        ({"rotation": np.pi / 2}, (0, -1, 0), 1),  # u' = v, which runs down the quad
        ({"scale": [-2, 1]}, (-1, 0, 0), -1),
        ({"scale": [1, -1]}, (1, 0, 0), -1),
    ],
)
def test_generated_tangents_follow_the_normal_maps_transform(transform, along_u, handedness):
    file = Gltf()
    bumps = {
        "index": file.texture(encoded(np.uint8([[[220, 128, 220]]]))),
        "extensions": {"KHR_texture_transform": transform},
    }
    file.draw(NORMAL=QUAD_NORMALS, TEXCOORD_0=QUAD_UVS, material=file.add("materials", normalTexture=bumps))
    assert np.allclose(file.load().meshes[0].tangents, (*along_u, handedness), atol=1e-6)


def test_maps_that_are_turned_differently_share_no_tangents():
    file, turned = Gltf(), {"KHR_texture_transform": {"rotation": 1}}
    coat = {"KHR_materials_clearcoat": {"clearcoatNormalTexture": {"index": 0, "extensions": turned}}}
    material = file.add("materials", normalTexture={"index": file.texture()}, extensions=coat)
    file.draw(NORMAL=QUAD_NORMALS, TEXCOORD_0=QUAD_UVS, material=material)
    assert file.load().meshes[0].tangents is None
