import numpy as np

from support import mesh_files as files
from support.mesh_files import SRGB_128, load, per_corner, threemf_mesh, threemf_model, world_corners

BASES = """<basematerials id="2"><base name="red" displaycolor="#FF0000"/><base name="glass" displaycolor="#00800080"/>
</basematerials>"""
TEXTURE = """<m:texture2d id="3" path="/3D/T%20a.png" tilestyleu="clamp"/>
<m:texture2dgroup id="4" texid="3"><m:tex2coord u="0" v="0"/><m:tex2coord u="1" v="0.25"/></m:texture2dgroup>"""


def painted(groups, paint="", default=""):
    text = threemf_model(f'{groups}<object id="1" {default}>{threemf_mesh(paint=paint)}</object>')
    image = files.png([[(0, 0, 255, 255), (0, 0, 255, 0)]])
    return load(files.zipped({"3D/3dmodel.model": text, "3D/t a.png": image}), "3mf")


def test_components_in_other_parts_keep_names_and_transforms_and_share_a_mesh():
    quarter_turn = "0 1 0 -1 0 0 0 0 1 10 0 0"
    assembly = f"""<object id="1" name="pair"><components><component p:path="/3D/Parts/A.model" objectid="1"/>
    <component p:path="/3D/Parts/A.model" objectid="1" transform="{quarter_turn}"/></components></object>"""
    members = {
        "_rels/.rels": '<Relationships><Relationship Target="/main.xml" Type="x/3dmodel"/></Relationships>',
        "main.xml": threemf_model(assembly, '<item objectid="1" transform="1 0 0 0 1 0 0 0 1 0 0 5"/>'),
        "3D/parts/a.model": threemf_model(f'<object id="1" name="R&D">{threemf_mesh()}</object>', ""),
    }
    model = load(files.zipped(members), "3mf", up="y")
    assert (model.names, model.parents.tolist(), len(model.meshes)) == (["pair", "R&D", "R&D"], [-1, 0, 0], 1)
    x, y, z = files.POINTS[files.TRIANGLES.ravel()].T
    assert np.allclose(world_corners(model), np.vstack([np.c_[x, y, z + 5], np.c_[10 - y, x, z + 5]]))


def test_base_materials_from_the_object_or_the_triangle():
    assert painted(BASES, default='pid="2" pindex="0"').materials[0].base_color == (1, 0, 0, 1)
    (glass,) = painted(BASES, 'p1="1"', 'pid="2" pindex="0"').materials
    assert (glass.name, glass.alpha_mode) == ("glass", "blend")
    assert np.allclose(glass.base_color, (0, SRGB_128, 0, 128 / 255), atol=1e-4)


def test_colours_by_corner():
    group = '<m:colorgroup id="5"><m:color color="#FF0000"/><m:color color="#0000ff00"/></m:colorgroup>'
    mesh = painted(group, 'pid="5" p1="0" p2="1" p3="0"').meshes[0]
    assert per_corner(mesh, "colors").tolist() == [[1, 0, 0, 1], [0, 0, 1, 1], [1, 0, 0, 1]] * 5


def test_a_mixture():
    group = (
        '<m:compositematerials id="5" matid="2" matindices="0 1"><m:composite values="0.3 0.1"/></m:compositematerials>'
    )
    assert np.allclose(painted(BASES + group, 'pid="5" p1="0"').meshes[0].colors, (0.75, SRGB_128 / 4, 0, 1), atol=1e-4)


def test_a_texture_is_laid_over_the_colour_below():
    group = '<m:multiproperties id="5" pids="2 4"><m:multi pindices="0"/><m:multi pindices="0 1"/></m:multiproperties>'
    model = painted(BASES + TEXTURE + group, 'pid="5" p1="0" p2="1" p3="1"')
    assert model.textures[0].image.pixels.tolist() == [[[0, 0, 255, 255], [255, 0, 0, 255]]]
    assert model.textures[0].wrap == ("clamp", "repeat")
    assert per_corner(model.meshes[0], "uvs")[:2].tolist() == [[0, 1], [1, 0.75]]


def test_what_is_not_drawn_is_named():
    model = painted(TEXTURE.replace("T%20a", "gone"), 'pid="4" p1="0"')
    assert (model.textures, ["gone.png" in message for message in model.skipped]) == ([], [True])
    assert "slicer" in painted("", 'paint_color="4"').skipped[0]
