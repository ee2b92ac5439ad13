import numpy as np
import pytest

import frusta as fr
from support.gltf import QUAD, QUAD_INDICES, QUAD_NORMALS, QUAD_UVS, Gltf, everything, quad

pytestmark = pytest.mark.filterwarnings("error")


def only_mesh(file):
    (mesh,) = file.load().meshes
    return mesh


def test_interleaved_attributes_end_without_padding():
    file = Gltf()
    rows = np.hstack([QUAD, QUAD_UVS, np.zeros((4, 1), np.float32)])
    view = file.view(rows.tobytes()[:-4], byteStride=24)
    file.draw(
        POSITION=file.describe(QUAD, bufferView=view),
        TEXCOORD_0=file.describe(QUAD_UVS, bufferView=view, byteOffset=12),
    )
    mesh = only_mesh(file)
    assert np.array_equal(mesh.positions, QUAD)
    assert np.array_equal(mesh.uvs, QUAD_UVS)


@pytest.mark.parametrize("backed", [True, False])
def test_sparse_values_replace_the_base(backed):
    file = Gltf()
    sparse = {
        "count": 2,
        "indices": {"bufferView": file.view(np.uint16([9, 1, 3]).tobytes()), "byteOffset": 2, "componentType": 5123},
        "values": {"bufferView": file.view(np.float32([[7, 8, 9], [4, 5, 6]]).tobytes())},
    }
    file.draw(POSITION=(file.accessor if backed else file.describe)(QUAD, sparse=sparse))
    expected = QUAD * backed
    expected[[1, 3]] = [[7, 8, 9], [4, 5, 6]]
    assert np.array_equal(only_mesh(file).positions, expected)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint16"])
@pytest.mark.parametrize("normalized", [True, False])
def test_integer_attributes(dtype, normalized):
    file, (low, high) = Gltf(), (np.iinfo(dtype).min, np.iinfo(dtype).max)
    file.draw(TEXCOORD_0=file.accessor(np.array([[low, high]] * 4, dtype), normalized=normalized))
    assert only_mesh(file).uvs[0].tolist() == ([-1 if low else 0, 1] if normalized else [low, high])


def test_byte_colours_are_linear():
    file = Gltf()
    file.draw(COLOR_0=file.accessor(np.uint8([[51, 102, 255, 0]] * 4), normalized=True))
    assert only_mesh(file).colors[0] == pytest.approx([0.2, 0.4, 1, 0])


@pytest.mark.parametrize(
    ("mode", "topology", "order"),
    [
        (0, "points", [0, 1, 2, 3, 4, 5]),
        (1, "lines", [0, 1, 2, 3, 4, 5]),
        (2, "line-strip", [0, 1, 2, 3, 4, 5, 0]),
        (3, "line-strip", [0, 1, 2, 3, 4, 5]),
        (4, "triangles", [0, 1, 2, 3, 4, 5]),
        (5, "triangle-strip", [0, 1, 2, 3, 4, 5]),
        (6, "triangles", [1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 5, 0]),
    ],
)
@pytest.mark.parametrize("indices", [None, np.uint8([5, 4, 3, 2, 1, 0])])
def test_primitive_modes(mode, topology, order, indices):
    points = np.arange(18, dtype=np.float32).reshape(6, 3)
    mesh = only_mesh(quad(POSITION=points, indices=indices, mode=mode))
    drawn = mesh.positions if mesh.indices is None else mesh.positions[mesh.indices]
    assert mesh.topology == topology
    assert np.array_equal(drawn, (points if indices is None else points[indices])[order])


def test_incomplete_triangles_are_dropped_with_a_warning():
    with pytest.warns(fr.FrustaWarning, match="incomplete triangle"):
        assert only_mesh(quad(indices=None)).triangle_count == 1
    with pytest.warns(fr.FrustaWarning, match="too few vertices"):
        assert not quad(indices=np.uint8([0, 1])).load().meshes


def test_missing_normals_are_flat_and_void_the_tangents():
    mesh = only_mesh(quad(TANGENT=[[1, 0, 0, 1]] * 4))
    assert mesh.flat
    assert mesh.tangents is None


def test_normals_that_are_not_numbers_are_mended():
    normals = QUAD_NORMALS.copy()
    normals[1] = np.nan
    with pytest.warns(fr.FrustaWarning, match="NORMAL"):
        assert np.isfinite(only_mesh(quad(NORMAL=normals)).vertices().normals).all()


def bumpy(uv_set=0, file=None, **primitive):
    file = file or Gltf()
    material = file.add("materials", normalTexture={"index": file.texture(), "texCoord": uv_set})
    file.draw(TEXCOORD_0=QUAD_UVS, material=material, **primitive)
    return only_mesh(file)


def test_tangents_are_made_only_for_a_normal_map_that_lacks_them():
    assert only_mesh(quad(NORMAL=QUAD_NORMALS, TEXCOORD_0=QUAD_UVS)).tangents is None
    assert bumpy(NORMAL=QUAD_NORMALS).tangents.tolist() == [[1, 0, 0, 1]] * 4
    assert bumpy(NORMAL=QUAD_NORMALS, TANGENT=[[0, 1, 0, -1]] * 4).tangents.tolist() == [[0, 1, 0, -1]] * 4


def test_tangents_follow_the_normal_maps_uv_set():
    mirrored = QUAD_UVS * np.float32([-1, 1])
    assert bumpy(1, NORMAL=QUAD_NORMALS, TEXCOORD_1=mirrored).tangents.tolist() == [[-1, 0, 0, -1]] * 4


def test_generated_tangents_turn_with_a_morph_target():
    file = Gltf()
    turned = QUAD[:, [1, 0, 2]] * np.float32([-1, 1, 1])
    targets = [{"POSITION": file.accessor(turned - QUAD)}, {"POSITION": file.accessor(0 * QUAD)}]
    mesh = bumpy(file=file, NORMAL=QUAD_NORMALS, targets=targets)
    assert mesh.tangents[:, :3] + mesh.morphs[0].tangents == pytest.approx(np.array([[0, 1, 0]] * 4), abs=1e-6)
    assert not mesh.morphs[1].tangents.any()


def test_tangents_of_a_strip_without_normals():
    mesh = bumpy(indices=np.uint8([0, 1, 3, 2]), mode=5)
    assert mesh.flat
    assert mesh.tangents.tolist() == [[1, 0, 0, 1]] * 6


def test_primitives_over_one_vertex_buffer_keep_only_their_own_vertices():
    file = Gltf()
    points = np.arange(900, dtype=np.float32).reshape(-1, 3)
    shared, groups = file.accessor(points), [np.uint16([7, 3, 200]), np.uint16([9, 8, 299])]
    file.add("meshes", primitives=[file.primitive(group, POSITION=shared) for group in groups])
    for mesh, group in zip(file.load().meshes, groups, strict=True):
        assert len(mesh.positions) == 3
        assert np.array_equal(mesh.positions[mesh.indices], points[group])


def test_one_geometry_under_two_materials_is_one_mesh():
    file = Gltf()
    shape = {"POSITION": file.accessor(QUAD), "indices": file.accessor(QUAD_INDICES)}
    for name in "ab":
        file.draw(**shape, material=file.add("materials", name=name))
    model = file.load()
    assert (len(model.meshes), len(model.materials)) == (1, 2)


def test_morph_targets_names_and_weights():
    file = everything()
    file.json["meshes"][0].update(weights=[0.75], extras={"targetNames": ["smile"]})
    model = file.load()
    mesh = model.parts[0][0].mesh
    assert mesh.morphs[0].name == "smile"
    assert mesh.positions[mesh.morphs[0].positions[:, 2] == 1].tolist() == [[1, 1, 0]]
    assert model.morph_weights[0].tolist() == [0.25]
    del file.json["nodes"][0]["weights"]
    assert file.load().morph_weights[0].tolist() == [0.75]


def test_the_eight_strongest_joints_are_kept():
    sets = {f"JOINTS_{n}": np.uint8([np.arange(4) + 4 * n] * 4) for n in range(3)}
    sets |= {f"WEIGHTS_{n}": [np.arange(4) + 4 * n] * 4 for n in range(3)}
    with pytest.warns(fr.FrustaWarning, match="more than 8 joints"):
        mesh = only_mesh(quad(**sets))
    assert sorted(mesh.joints[0]) == list(range(4, 12))
    assert mesh.weights[0] == pytest.approx(mesh.joints[0] / 60)
