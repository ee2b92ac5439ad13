"""FBX, on files made here."""

import gc
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import frusta as fr
from frusta.formats import isolation
from frusta.formats.context import LoadContext
from frusta.formats.fbx.library import array_of, matrix_of, open_fbx, pin_elements
from frusta.scene.base.transforms import rotation_matrices
from support.fbx import FbxFile, floats, ints, layer, properties, record
from support.mesh_files import zipped
from support.readers import in_process, png, posed_bounds  # noqa: F401

pytestmark = [pytest.mark.usefixtures("in_process"), pytest.mark.filterwarnings("error::frusta.FrustaWarning")]
SAMPLES = sorted(Path(os.environ.get("FRUSTA_SAMPLES", "no samples"), "fbx").glob("*.fbx"))
both = pytest.mark.parametrize("form", [FbxFile.binary, FbxFile.text])


def square(**settings):
    file = FbxFile(**settings)
    file.quad(node := file.node("square"))
    return file, node


@both
def test_a_child_process_reads_it_into_metres_with_y_up(form, monkeypatch):
    monkeypatch.setattr(isolation, "can_start_python", lambda: True)
    file = FbxFile(UnitScaleFactor=1.0, UpAxis=2, FrontAxis=1, FrontAxisSign=-1)
    file.quad(file.node("seat", file.node("chair", kind="Null", Lcl_Translation=(0, 0, 200))))
    model = fr.load(form(file))
    assert model.source_format == "fbx"
    assert model.names[model.parents[model.names.index("seat")]] == "chair"
    assert_allclose(model.bounds(), [(0, 2, -0.01), (0.01, 2, 0)], atol=1e-9)


def test_the_callers_up_axis_replaces_the_files():
    file, _ = square(UpAxis=2, FrontAxis=1, FrontAxisSign=-1)
    assert_allclose(fr.load(file.binary(), up="y").bounds(), [(0, 0, 0), (1, 1, 0)], atol=1e-9)


def test_copies_share_a_mesh_under_their_own_materials_and_geometric_transforms():
    file = FbxFile()
    quad = file.quad(first := file.node("first"))
    file.connect(quad, second := file.node("second", GeometricTranslation=(5, 0, 0)))
    file.quad(file.node("written out again", second, Lcl_Translation=(0, 3, 0)))  # which that does not move
    file.material("red", first, DiffuseColor=(1, 0, 0))
    file.material("grey", second, DiffuseColor=(0.5, 0.5, 0.5), TransparencyFactor=0.25, TransparentColor=(1, 1, 1))
    model = fr.load(file.binary())
    assert len(model.meshes) == 1
    assert_allclose(model.bounds(), [(0, 0, 0), (6, 4, 0)])
    materials = {material.name: material for material in model.materials}
    assert_allclose(materials["red"].base_color, (1, 0, 0, 1))
    assert_allclose(materials["grey"].base_color, (0.214, 0.214, 0.214, 0.75), atol=1e-3)
    assert materials["grey"].alpha_mode == "blend"


def test_faces_have_their_own_materials_and_vertex_colours():
    file = FbxFile()
    slots = layer("Material", "ByPolygon", record("Materials", ints([1, 0])), reference="IndexToDirect")
    colors = layer("Color", "ByVertice", record("Colors", floats([(0, 1, 0, 1)] * 4)))
    file.quad(node := file.node("square"), slots, colors)
    file.material("upper", node)
    file.material("lower", node)
    parts = {part.material.name: part.mesh for part in fr.load(file.binary()).distinct_parts()}
    assert [1, 0, 0] in parts["lower"].positions.tolist() and [0, 1, 0] in parts["upper"].positions.tolist()
    assert parts["lower"].colors.tolist() == [[0, 1, 0, 1]] * 3


@both
def test_embedded_and_external_textures(form, tmp_path):
    file, node = square()
    material = file.material("paint", node, DiffuseColor=(0, 0, 0), EmissiveFactor=1.0)
    file.texture(material, "DiffuseColor", "gone.png", png([[(255, 0, 0)]]), Scaling=(2, 3, 1), WrapModeU=1)
    file.texture(material, "EmissiveColor", r"C:\art\Glow.PNG")
    (tmp_path / "a.fbm").mkdir()
    (tmp_path / "a.fbm/glow.png").write_bytes(png([[(0, 0, 255)]]))
    (tmp_path / "a.fbx").write_bytes(form(file))
    [read] = fr.load(tmp_path / "a.fbx").materials
    assert read.base_color == (1, 1, 1, 1)
    texture = read.base_color_texture
    assert texture.image.pixels.tolist() == [[[255, 0, 0, 255]]]
    assert (texture.scale, texture.offset, texture.wrap) == ((2, 3), (0, -2), ("clamp", "repeat"))
    assert read.emissive_texture.image.pixels.tolist() == [[[0, 0, 255, 255]]]


def test_confine_holds_for_textures(tmp_path):
    file, node = square()
    file.texture(file.material("paint", node), "DiffuseColor", "../private.png")
    (tmp_path / "private.png").write_bytes(png([[0]]))
    (path := tmp_path / "upload/a.fbx").parent.mkdir()
    path.write_bytes(file.binary())
    assert len(fr.load(path).textures) == 1
    with pytest.raises(fr.LoadError, match="confine forbids"):
        fr.load(path, confine=True)


@both
def test_clips_start_at_zero_and_turn_about_pivots(form):
    file = FbxFile()
    file.quad(node := file.node("door", RotationPivot=(1, 0, 0), Visibility=1.0))
    file.clip("empty", 0, 1)
    file.animate(file.clip("spin", 1, 3), node, "Lcl Rotation", "d|Z", {1: 0, 3: 360})
    file.animate(file.clip("blink", 0, 2), node, "Visibility", "d|Visibility", {0: 1, 1: 0})
    model = fr.load(form(file))
    assert [(clip.name, clip.duration) for clip in model.clips] == [("spin", 2), ("blink", 2)]
    assert_allclose(posed_bounds(model, 1), [(1, -1, 0), (2, 0, 0)], atol=1e-4)
    assert [channel.values[-1, 0] for channel in model.clips[1].channels if channel.path == "visible"] == [0]


def test_a_skin_moves_its_vertices_and_leaves_the_others():
    file = FbxFile()
    skin = file.add("Deformer", "skin", "Skin", to=file.quad(file.node("square")))
    bone = file.node("bone", kind="LimbNode", Lcl_Translation=(0, 1, 0))
    bind = np.eye(4)
    bind[3, 1] = 1
    weights = record("Indexes", ints([2, 3])), record("Weights", floats([1, 1]))
    matrices = record("Transform", floats(np.linalg.inv(bind))), record("TransformLink", floats(bind))
    file.connect(bone, file.add("Deformer", "", "Cluster", *weights, *matrices, to=skin))
    file.animate(file.clip("stretch", 0, 1), bone, "Lcl Translation", "d|Y", {0: 1, 1: 5})
    assert_allclose(posed_bounds(fr.load(file.binary()), 0.5), [(0, 0, 0), (1, 3, 0)], atol=1e-5)


def test_a_blend_shape_passes_through_the_shape_in_between():
    file = FbxFile()
    deformer = file.add("Deformer", "", "BlendShape", to=file.quad(file.node("square")))
    stops = record("FullWeights", floats([50, 100]))
    channel = file.add("Deformer", "bulge", "BlendShapeChannel", properties(DeformPercent=25.0), stops, to=deformer)
    for depth in (4, 1):
        offsets = record("Indexes", ints([2])), record("Vertices", floats([0, 0, depth]))
        file.add("Geometry", "", "Shape", *offsets, to=channel)
    file.animate(file.clip("talk", 0, 2), channel, "DeformPercent", "d|DeformPercent", {0: 0, 2: 100})
    model = fr.load(file.binary())
    assert [target.name for target in model.meshes[0].morphs] == ["bulge at 0.5", "bulge"]
    assert model.bounds()[1, 2] == pytest.approx(2)
    assert [posed_bounds(model, time)[1, 2] for time in (1, 1.5)] == pytest.approx([4, 2.5])


def test_a_file_of_clips_alone_lends_them_to_a_model():
    moves = FbxFile()
    moves.animate(moves.clip("rise", 0, 1), moves.node("square", kind="Null"), "Lcl Translation", "d|Y", {0: 0, 1: 2})
    with pytest.warns(fr.FrustaWarning, match="nothing that can be drawn"):
        model = fr.load(square()[0].binary()).with_clips(fr.load(moves.binary()))
    assert posed_bounds(model, 0.5)[0, 1] == pytest.approx(1)


def test_cameras_look_along_x_and_lights_along_minus_y():
    file, _ = square()
    lens = properties(ApertureMode=2, FieldOfView=30.0)
    file.add("NodeAttribute", "", "Camera", lens, to=file.node("eye", kind="Camera"))
    file.add("NodeAttribute", "", "Light", properties(LightType=1, Intensity=200.0), to=file.node("sun", kind="Light"))
    scene = fr.Scene()
    scene.add_model(model := fr.load(file.binary()))
    assert (scene.cameras[0].name, scene.cameras[0].fov_y) == ("eye", pytest.approx(30))
    assert_allclose(-scene.cameras[0].world_from_view[:3, 2], (1, 0, 0), atol=1e-6)
    [(row, light)] = model.lights
    assert light.intensity == 2
    assert_allclose(rotation_matrices(model.rotations[row]) @ light.direction, (0, -1, 0), atol=1e-6)


@both
def test_a_file_that_is_empty_or_cut_short_is_refused(form):
    data = form(square()[0])
    for size in [0, *range(5, len(data) - 14, 7)]:
        with pytest.raises(fr.LoadError):
            fr.load(data[:size], format="fbx")


def test_limits_hold():
    with pytest.raises(fr.LoadError, match=r"LoadLimits\.nodes"):
        fr.load(square()[0].binary(), limits=fr.LoadLimits(nodes=1))


def test_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ufbx", None)
    with pytest.raises(fr.LoadError, match=r"frusta\[fbx\]"):
        fr.load(square()[0].binary())


def test_ufbxs_objects_survive_being_used_again():
    _, scene = open_fbx(square()[0].binary(), LoadContext())
    assert {array_of(scene.meshes[0].vertices, 3).sum() for _ in range(100)} == {4}
    gc.collect()


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_public_files_are_posed_as_ufbx_poses_them(path):
    model = fr.load(path)
    ufbx, scene = open_fbx(path.read_bytes(), LoadContext())
    stack = scene.find_anim_stack(model.clips[-1].name) if model.clips else None
    anim, time = (stack.anim, stack.time_begin + 1 / 3) if stack else (scene.anim, 0.0)
    posed = ufbx.evaluate_scene(scene, anim, time, evaluate_skinning=True)
    pin_elements(posed)
    points = []
    for node in posed.nodes:
        if node.mesh is not None:
            matrix = matrix_of(node.geometry_to_world) if node.mesh.skinned_is_local else np.eye(4)
            points.append(array_of(node.mesh.skinned_position.values, 3) @ matrix[:3, :3].T + matrix[:3, 3])
    expected = np.array([np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)]) * scene.settings.unit_meters
    found = posed_bounds(model, 1 / 3, -1) if stack else model.bounds()
    assert_allclose(found, expected, atol=2e-3 * np.ptp(expected, axis=0).max())


def test_textures_are_found_in_an_archive(monkeypatch):
    monkeypatch.setattr(isolation, "can_start_python", lambda: True)
    file, node = square()
    file.texture(file.material("paint", node), "DiffuseColor", r"C:\art\Wood.png")
    data = zipped({"source/a.fbx": file.binary(), "textures/wood.png": png([[(0, 0, 255)]])})
    [read] = fr.load(data, confine=True).materials
    assert read.base_color_texture.image.pixels.tolist() == [[[0, 0, 255, 255]]]
