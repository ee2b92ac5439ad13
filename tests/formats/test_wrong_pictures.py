"""Files that would load without a word and be drawn wrongly: twin faces, slicers' modifiers, MTL statements."""

import numpy as np
import pytest

from support.gltf import PIXELS, encoded
from support.mesh_files import load, zipped

SQUARE = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n"
VERTICES = "".join(f"v {line}\n" for line in SQUARE.splitlines())
PLY = "ply\nformat ascii 1.0\nelement vertex 4\n" + "".join(f"property float {axis}\n" for axis in "xyz")
PLY += "element face 2\nproperty list uchar int vertex_indices\n"
PLY += "".join(f"property uchar {name}\n" for name in ("red", "green", "blue")) + "end_header\n"
TWINS = "4 0 1 2 3 255 0 0\n4 3 2 1 0 0 0 255\n"  # cut along different diagonals


def obj(tmp_path, faces, library="newmtl red\nKd 1 0 0\nnewmtl blue\nKd 0 0 1"):
    (tmp_path / "a.mtl").write_text(library, encoding="utf-8")
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{VERTICES}{faces}\n", encoding="utf-8")
    return load(tmp_path / "a.obj")


def collada():
    looks = {"red": ("1 0 0 1", "0 1 2 3"), "blue": ("0 0 1 1", "3 2 1 0")}
    effects = "".join(
        f'<effect id="{name}"><profile_COMMON><technique><lambert><diffuse><color>{color}</color></diffuse></lambert>'
        f'</technique></profile_COMMON></effect><material id="{name}"><instance_effect url="#{name}"/></material>'
        for name, (color, _) in looks.items()
    )
    faces = "".join(
        f'<polylist material="{name}"><input semantic="POSITION" source="#p"/><vcount>4</vcount><p>{p}</p></polylist>'
        for name, (_, p) in looks.items()
    )
    source = f'<source id="p"><float_array>{SQUARE}</float_array></source>'
    return f"<COLLADA>{effects}<geometry><mesh>{source}{faces}</mesh></geometry></COLLADA>"


def colors_seen_from(model, side):
    """The colours of the triangles that are drawn for an eye on that side of z = 0."""
    seen = set()
    for part in model.distinct_parts():
        mesh = part.mesh
        for corners in (np.arange(len(mesh.positions)) if mesh.indices is None else mesh.indices).reshape(-1, 3):
            a, b, c = mesh.positions[corners]
            if part.material.double_sided or np.cross(b - a, c - a)[2] * side > 0:
                seen.add(tuple(part.material.base_color if mesh.colors is None else mesh.colors[corners[0]])[:3])
    return seen


@pytest.mark.parametrize("kind", ["obj", "obj groups", "ply", "off", "dae"])
def test_each_side_of_a_twin_face_has_its_own_colour(tmp_path, kind):
    model = {
        "obj": lambda: obj(tmp_path, "usemtl red\nf 1 2 3 4\nusemtl blue\nf 4 3 2 1"),
        "obj groups": lambda: obj(tmp_path, f"usemtl red\nf 1 2 3\n{VERTICES}g back\nusemtl blue\nf 6 5 7"),
        "ply": lambda: load(PLY + SQUARE + TWINS),
        "off": lambda: load("OFF\n4 2 0\n" + SQUARE + TWINS),
        "dae": lambda: load(collada()),
    }[kind]()
    assert (colors_seen_from(model, 1), colors_seen_from(model, -1)) == ({(1, 0, 0)}, {(0, 0, 1)})


def test_lone_faces_and_twins_that_look_alike_keep_both_sides(tmp_path):
    model = obj(tmp_path, "usemtl red\nf 1 2 3\nf 1 3 4\nf 4 3 1\nf 1 2 4\nusemtl blue\nf 3 2 1")
    sides = [(part.material.name, part.material.double_sided, part.mesh.triangle_count) for part in model.parts[0]]
    assert sides == [("red", True, 3), ("red", False, 1), ("blue", False, 1)]


def mesh(*sizes):
    corners = "".join(f'<vertex x="{x}" y="{y}" z="0"/>' for size in sizes for x, y in ((0, 0), (size, 0), (0, size)))
    faces = "".join(f'<triangle v1="{3 * n}" v2="{3 * n + 1}" v3="{3 * n + 2}"/>' for n in range(len(sizes)))
    return f"<mesh><vertices>{corners}</vertices><triangles>{faces}</triangles></mesh>"


ASSEMBLY = f'<object id="1">{mesh(10)}</object><object id="2">{mesh(30)}</object>'
ASSEMBLY += '<object id="3"><components><component objectid="1"/><component objectid="2"/></components></object>'
CURA = '<metadatagroup><metadata name="cura:anti_overhang_mesh">True</metadata></metadatagroup>'
BAMBU = '<part id="1" subtype="normal_part"/><part id="2" subtype="negative_part"/>'
PRUSA = '<volume firstid="1" lastid="1"><metadata key="volume_type" value="ParameterModifier"/></volume>'


@pytest.mark.parametrize(
    ("objects", "name", "settings"),
    [
        (ASSEMBLY, "model_settings", BAMBU),
        (f'<object id="3">{mesh(10, 30)}</object>', "Slic3r_PE_model", PRUSA),
        (ASSEMBLY.replace('<object id="2">', f'<object id="2">{CURA}'), "other", ""),
    ],
    ids=["bambu", "prusa", "cura"],
)
def test_a_slicers_modifiers_are_left_out(objects, name, settings):
    document = f'<model><resources>{objects}</resources><build><item objectid="3"/></build></model>'
    config = f'<config><object id="3">{settings}</object></config>'
    model = load(zipped({"3D/3dmodel.model": document, f"Metadata/{name}.config": config}))
    assert model.bounds()[1, 0] == 10
    assert ["slicer's" in message for message in model.skipped] == [True]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("illum 7\nNi 1.33\nTf 0.9 0.9 0.9", {"transmission": 0.9, "ior": 1.33}),
        ("illum 4\nTf 1 1 1\nNi 1\nKa 0.2 0.2 0.2\nKs 0.5 0.5 0.5\n# a remark", {"transmission": 0}),  # Maya's opaque
        ("Ps 0.5\naniso 0.25\nanisor 0.25", {"sheen_color": (0.5, 0.5, 0.5), "anisotropy_rotation": 90}),
    ],
)
def test_material_statements_that_are_followed(tmp_path, statements, expected):
    model = obj(tmp_path, "usemtl m\nf 1 2 3", f"newmtl m\n{statements}")
    for name, value in expected.items():
        assert getattr(model.materials[0], name) == pytest.approx(value)
    assert model.skipped == []


@pytest.mark.parametrize(
    ("statements", "word"),
    [
        *((f"{keyword} a.png", keyword.lower()) for keyword in ("map_Ka", "refl", "map_Tr", "map_ORM", "map_Ps")),
        ("Tf 0.5 0.5 0.5", "Tf"),
        ("Ks 1 0.8 0", "Ks"),
        ("illum 3\nKs 1 1 1", "mirror"),
        ("illum 0", "illum 0"),
        ("Kd spectral gold.rfl", "spectral"),
        ("map_Kd -mm 0.2 0.5 a.png", "-mm"),
        ("map_d -imfchan r a.png", "-imfchan"),
    ],
)
def test_any_other_statement_is_warned_of(tmp_path, statements, word):
    (tmp_path / "a.png").write_bytes(encoded(PIXELS))
    (message,) = obj(tmp_path, "vt 0 0\nusemtl m\nf 1/1 2/1 3/1", f"newmtl m\n{statements}").skipped
    assert word in message
