import numpy as np
import pytest

import frusta as fr
from support.mesh_files import SRGB_128, area_vectors, load, per_corner, png, world_corners

CORNERS = "v 0 0 0\nv 1 0 0\nv 0 1 0\n"
MAPPED = CORNERS + "vt 0 0\nvt 1 0\nvt 0 1\nusemtl paint\nf 1/1 2/2 3/3\n"
RED_OVER_BLUE = [[(255, 0, 0)], [(0, 0, 255)]]


@pytest.fixture
def folder(tmp_path):
    """Writes files, and loads the first."""

    def write(files, **options):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(tmp_path / next(iter(files)), **options)

    return write


@pytest.fixture
def material(folder):
    def build(statements, heading="", **images):
        library = f"{heading}newmtl paint\n{statements}\n"
        pictures = {f"{name}.png": png(pixels) for name, pixels in images.items()}
        return folder({"a.obj": "mtllib a.mtl\n" + MAPPED, "a.mtl": library, **pictures}).materials[0]

    return build


def test_objects_and_groups_become_nodes():
    face = "f 1 2 3\n"
    model = load(
        f"{CORNERS}g loose\n{face}o car\ng body\n{face}g wheel #1\n{face}g body\n{face}g empty\no road\n{face}"
    )
    assert model.names == ["loose", "car", "body", "wheel #1", "road"]
    assert model.parents.tolist() == [-1, -1, 1, 1, -1]
    assert [sum(part.mesh.triangle_count for part in parts) for parts in model.parts] == [1, 0, 2, 1, 1]


def test_negative_indices_count_from_the_vertices_so_far():
    model = load(CORNERS + "vn 0 0 1\nf -3//-1 -2//-1 -1//-1\nv 0 0 5\nvn 1 0 0\nf 1//-1 -2//-1 -1//2\n")
    assert world_corners(model).tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 0], [0, 1, 0], [0, 0, 5]]
    assert per_corner(model.meshes[0], "normals").tolist() == [[0, 0, 1]] * 3 + [[1, 0, 0]] * 3


def test_comments_continuations_and_odd_corners():
    text = "# from C:\\models\\\nv 0 0 0 # origin\nv 1 \\\n0 0\n  V 0 1D0 0\nf 1/ 2// \\\n  3/1/1 # no such tables\n"
    assert area_vectors(load(text, "obj")).tolist() == [[0, 0, 0.5]]


def test_faces_lines_and_points_with_and_without_normals():
    model = load(CORNERS + "vn 0 0 1\nf 1//1 2//1 3//1\nf 3 2 1\nl 1 2 3\np 1 3\n")
    found = [(mesh.topology, len(per_corner(mesh, "positions")), mesh.normals is not None) for mesh in model.meshes]
    assert found == [("triangles", 3, True), ("triangles", 3, False), ("lines", 4, False), ("points", 2, False)]


@pytest.mark.parametrize(
    "text",
    [
        "v 0 0 0 1 0.50196 0\nv 1 0 0 0 0 0\n",
        "v 0 0 0 255 128 0\nv 1 0 0 0 0 0\n",
        "v 0 0 0\nv 1 0 0\n#MRGB ffff8000ff000000\n",
    ],
)
def test_vertex_colours_are_srgb(text):
    model = load(text, "obj")
    assert np.allclose(model.meshes[0].colors, [(1, SRGB_128, 0, 1), (0, 0, 0, 1)], atol=1e-4)
    assert model.materials[0].base_color == (1, 1, 1, 1)


def test_what_is_not_finite_is_left_out_or_made_anew():
    model = load(CORNERS + "v nan 0 0\nvn -1.#IND00 0 0\nf 1//1 2//1 3//1\nf 1//1 2//1 4//1\n")
    assert np.allclose(model.meshes[0].vertices().normals, [(0, 0, 1)] * 3)
    assert model.skipped == ["1 triangles with coordinates that are not finite were left out"]


@pytest.mark.parametrize(
    "reference",
    [
        "Maps/my wood.png",
        r".\maps\MY WOOD.PNG",
        '"Maps/my wood.png"',
        r"C:\Users\me\Maps\my wood.png",
        "-s 1 1 1 -clamp off Maps/my wood.png",
        "Maps/my wood.png -bm 0.5",
        "Maps/my wood.png # oak",
        "lib/Maps/my wood.png",
    ],
)
def test_texture_paths_start_at_the_material_file(folder, reference):
    library = f"newmtl paint\nKd 0 0 0\nmap_Kd {reference}\n"
    files = {"a.obj": "mtllib lib\\A b.MTL\n" + MAPPED, "lib/a b.mtl": library}
    model = folder({**files, "lib/Maps/my wood.png": png(RED_OVER_BLUE)})
    assert model.skipped == []
    assert model.materials[0].base_color == (1, 1, 1, 1)
    assert model.materials[0].base_color_texture.image.pixels[0, 0].tolist() == [255, 0, 0, 255]
    assert per_corner(model.meshes[0], "uvs").tolist() == [[0, 1], [1, 1], [0, 0]]


def test_texture_options_move_the_uvs_as_they_would_in_the_file(material):
    texture = material("map_Kd -o 0.25 0.5 -s 2 3 -clamp on c.png", c=RED_OVER_BLUE).base_color_texture
    u, v = 0.1, 0.2
    assert np.allclose(np.multiply((u, 1 - v), texture.scale) + texture.offset, (2 * u + 0.25, 1 - (3 * v + 0.5)))
    assert texture.wrap == ("clamp", "clamp")


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({}, "'a.mtl' was not found"),
        ({"a.mtl": "newmtl other\n"}, "'paint' is not defined"),
        ({"a.mtl": "newmtl paint\nKd 0 0 0\nmap_Kd c.png\n"}, "'c.png' was not found"),
        ({"a.mtl": "newmtl paint\nmap_Kd c.png\n", "c.png": png(RED_OVER_BLUE)[:45]}, "damaged"),
    ],
)
def test_something_missing_gives_one_warning_and_a_plain_material(folder, more, cause):
    model = folder({"a.obj": "mtllib a.mtl\n" + MAPPED, **more})
    assert [cause in message for message in model.skipped] == [True]
    assert (model.textures, model.materials[0].base_color) == ([], (0.4, 0.4, 0.4, 1))


def test_confine_forbids_a_texture_outside_the_folder(folder):
    files = {"m/a.obj": "mtllib a.mtl\n" + MAPPED, "m/a.mtl": "newmtl paint\nmap_Kd ../c.png", "c.png": png([[0]])}
    assert len(folder(files).textures) == 1
    with pytest.raises(fr.LoadError, match="confine"):
        folder(files, confine=True)


@pytest.mark.parametrize(
    ("name", "encodings"), [("Кирпич", ("cp1251",) * 2), ("表", ("cp932",) * 2), ("é", ("cp1252", "utf-16"))]
)
def test_material_names_match_in_any_encoding(folder, name, encodings):
    model = f"mtllib a.mtl b.mtl\n{CORNERS}usemtl {name}\nf 1 2 3\n".encode(encodings[0])
    library = f"# Материалы\nnewmtl {name}\nKd 1 0 0\n".encode(encodings[1], "replace")
    assert folder({"a.obj": model, "a.mtl": "newmtl x", "b.mtl": library}).materials[0].base_color == (1, 0, 0, 1)


def test_colours_are_srgb_unless_blender_wrote_them(material):
    assert material("Kd 0.50196 0 1").base_color == pytest.approx((SRGB_128, 0, 1, 1), abs=1e-4)
    blender = material("Kd 0.5 0 1\nNs 250\nKe 4 2 0", "# Blender 4.1 MTL File\n")
    assert (blender.base_color, blender.roughness) == ((0.5, 0, 1, 1), 0.5)
    assert (blender.emissive, blender.emissive_strength) == ((1, 0.5, 0), 4)


@pytest.mark.parametrize(
    ("text", "alpha"), [("d 0.25", 0.25), ("Tr 0.25", 0.75), ("Tr 1", 1), ("d 1\nTr 0.5", 1), ("d 0", 1)]
)
def test_opacity(material, text, alpha):
    paint = material(text)
    assert (paint.base_color[3], paint.alpha_mode) == (alpha, "opaque" if alpha == 1 else "blend")


def test_opacity_roughness_and_metal_maps_are_packed(material):
    paint = material(
        "map_Kd c.png\nmap_d d.png\nmap_Pr r.png\nmap_Pm m.png", c=RED_OVER_BLUE, d=[[0], [255]], r=[[50]], m=[[200]]
    )
    assert paint.base_color_texture.image.pixels.tolist() == [[[255, 0, 0, 0]], [[0, 0, 255, 255]]]
    assert paint.metallic_roughness_texture.image.pixels[0, 0, 1:3].tolist() == [50, 200]
    assert (paint.alpha_mode, paint.roughness, paint.metallic) == ("mask", 1, 1)


def test_a_bump_map_may_hold_heights_or_normals(material):
    normals = material("map_Bump -bm 0.5 n.png", n=[[(140, 120, 250)]])
    assert (normals.normal_texture.image.pixels[0, 0, :3].tolist(), normals.normal_scale) == ([140, 120, 250], 0.5)
    # Rising to the right and to the bottom, so facing left and up.
    red, green, _, _ = material("bump h.png", h=np.add.outer(*[(0, 50, 100)] * 2)).normal_texture.image.pixels[1, 1]
    assert red < 100 < 155 < green
