import numpy as np
import pytest

from support import mesh_files as files
from support.mesh_files import DAE_INPUT, DAE_INSTANCE, SRGB_128, covers, dae, load, per_corner, world_corners

BOUND = """<node><instance_geometry url="#g"><bind_material><technique_common><instance_material symbol="m"
target="#paint"><bind_vertex_input semantic="UV" input_semantic="TEXCOORD" input_set="1"/></instance_material>
</technique_common></bind_material></instance_geometry></node>"""


def with_effect(shader, tool="", parameters="", primitives=files.DAE_POLYLIST):
    libraries = f"""<asset><contributor><authoring_tool>{tool}</authoring_tool></contributor></asset>
    <library_images><image id="i"><init_from>file://maps/a%20b.png</init_from></image></library_images>
    <library_materials><material id="paint"><instance_effect url="#paint"/></material></library_materials>
    <library_effects><effect id="paint"><profile_COMMON>{parameters}<technique><phong>{shader}</phong></technique>
    </profile_COMMON></effect></library_effects>"""
    return dae(primitives=primitives, nodes=BOUND, more=libraries)


def test_hierarchy_transforms_and_shared_nodes():
    nodes = """<node name="a"><translate>10 0 0</translate><rotate>0 0 2 90</rotate><scale>2 2 2</scale>
    <instance_node url="#leaf"/></node>
    <node id="b"><matrix>1 1 0 0 0 1 0 0 0 0 1 7 0 0 0 1</matrix><instance_node url="#leaf"/></node>"""
    model = load(dae(nodes=nodes, more=f'<library_nodes><node id="leaf">{DAE_INSTANCE}</node></library_nodes>'))
    assert (model.names, model.parents.tolist(), len(model.meshes)) == (["a", "leaf", "b", "leaf"], [-1, 0, -1, 2], 1)
    x, y, z = world_corners(load(dae())).T
    assert np.allclose(world_corners(model), np.vstack([np.c_[10 - 2 * y, 2 * x, z], np.c_[x + y, y, z + 7]]))


@pytest.mark.parametrize(
    ("tag", "lists", "area"),
    [
        ("triangles", "<p>0 1 2 0 2 3</p>", 9),
        ("trifans", "<p>0 1 2 3</p><p>4 5 6</p>", 9.5),
        ("tristrips", "<p>0 1 3 2</p><p>4 5 6</p>", 9.5),
        ("polygons", "<p>4 5 6</p><ph><p>0 1 2 3</p><h>4 5 6</h></ph><p>0 1 2</p>", 13.5),
    ],
)
def test_kinds_of_primitive(tag, lists, area):
    points = np.array([(0, 0, 0), (3, 0, 0), (3, 3, 0), (0, 3, 0), (1, 1, 0), (2, 1, 0), (1, 2, 0)])
    assert covers(load(dae(points, f"<{tag}>{DAE_INPUT}{lists}</{tag}>")), area)


def test_lines():
    model = load(dae(primitives=f"<linestrips>{DAE_INPUT}<p>0 1 2</p></linestrips>"))
    assert (model.meshes[0].topology, world_corners(model).tolist()) == ("lines", files.POINTS[[0, 1, 1, 2]].tolist())


def test_a_texture_in_an_archive_uses_the_bound_uv_set():
    parameters = """<newparam sid="f"><surface><init_from>i</init_from></surface></newparam>
    <newparam sid="s"><sampler2D><source>f</source><wrap_s>MIRROR</wrap_s></sampler2D></newparam>"""
    primitives = f"""{files.dae_source("a", [(0, 0)])}{files.dae_source("b", [(0.5, 0.25)])}<triangles material="m">
    {DAE_INPUT}<input semantic="TEXCOORD" source="#a" offset="1" set="0"/>
    <input semantic="TEXCOORD" source="#b" offset="1" set="1"/><p>5 0 6 0 0 0</p></triangles>"""
    text = with_effect('<diffuse><texture texture="s" texcoord="UV"/></diffuse>', "", parameters, primitives)
    model = load(files.zipped({"x/a.dae": text, "x/maps/a b.png": files.png([[9]])}))
    assert (model.textures[0].image.pixels[0, 0, 0], model.textures[0].wrap) == (9, ("mirror", "repeat"))
    assert per_corner(model.meshes[0], "uvs").tolist() == [[0.5, 0.75]] * 3


@pytest.mark.parametrize(
    ("tool", "green", "two_sides"),
    [("Maya", SRGB_128, True), ("Blender 2.9", 0.50196, True), ("SketchUp 21.0", SRGB_128, False)],
)
def test_colours_and_sides(tool, green, two_sides):
    (paint,) = load(with_effect("<diffuse><color>1 0.50196 0 1</color></diffuse>", tool)).materials
    assert np.allclose(paint.base_color, (1, green, 0, 1), atol=1e-4)
    assert (paint.name, paint.double_sided) == ("paint", two_sides)


@pytest.mark.parametrize(
    ("tool", "mode", "color", "amount", "alpha"),
    [
        ("", 'opaque="A_ONE"', "0 0 0 0.5", 0.5, 0.25),
        ("", 'opaque="RGB_ZERO"', "0.25 0.25 0.25 1", 1, 0.75),
        ("", "", "0 0 0 1", 1, 1),
        ("", "", "1 1 1 1", 0, 1),
        ("FBX COLLADA exporter", "", "1 1 1 1", 0.2, 0.8),
    ],
)
def test_opacity(tool, mode, color, amount, alpha):
    shader = (
        f"<transparent {mode}><color>{color}</color></transparent><transparency><float>{amount}</float></transparency>"
    )
    assert load(with_effect(shader, tool)).materials[0].base_color[3] == pytest.approx(alpha)


def test_a_skinned_mesh_is_drawn_in_its_bind_shape():
    skin = """<library_controllers><controller id="c"><skin source="#g">
    <bind_shape_matrix>1 0 0 0 0 1 0 0 0 0 1 4 0 0 0 1</bind_shape_matrix></skin></controller></library_controllers>"""
    model = load(dae(nodes='<node><translate>0 0 9</translate><instance_controller url="#c"/></node>', more=skin))
    assert covers(model)
    assert (world_corners(model)[:, 2] == 4).all()
    assert "skin" in model.skipped[0]


def test_a_scene_of_one_camera():
    camera = """<library_cameras><camera id="c"><optics><technique_common><perspective><xfov>90</xfov>
    <aspect_ratio>2</aspect_ratio></perspective></technique_common></optics></camera></library_cameras>"""
    nodes = '<node><lookat>5 0 0 0 0 0 0 1 0</lookat><instance_camera url="#c"/></node>'
    model = load(dae(nodes=nodes, more=camera))
    assert model.cameras[0][1].fov_y == pytest.approx(2 * np.degrees(np.arctan(0.5)))
    assert np.allclose([*model.positions[0], *model.rotations[0]], (5, 0, 0, 0, 0.5**0.5, 0, 0.5**0.5))
    assert model.skipped == ["it holds nothing that can be drawn"]


def test_a_declared_code_page():
    text = dae().decode().replace("utf-8", "Shift_JIS").replace("Stück", "箱")
    assert load(text.encode("shift_jis")).names == ["箱"]
