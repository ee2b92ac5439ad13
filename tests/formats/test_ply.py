import struct

import numpy as np
import pytest

from frusta.formats.context import LoadContext
from frusta.formats.ply.elements import read_elements
from support import mesh_files as files
from support.mesh_files import SRGB_128, covers, lines, load, per_corner, ply_header, ply_vertices, world_corners

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
INDICES = "property list uchar int vertex_indices"
RGB = [f"property uchar {name}" for name in ("red", "green", "blue")]


def test_big_endian_with_polygons_of_several_sizes():
    assert covers(load(files.binary_ply(order=">")))


@pytest.mark.parametrize("newline", [b"\n", b"\r\n", b"\r"])
def test_binary_data_that_begins_with_a_line_feed(newline):
    header = ply_header("binary_little_endian", *ply_vertices(1, "uchar")).replace(b"\n", newline)
    model = load(header + b"\n\r\n" + newline)
    assert (world_corners(model).tolist(), model.skipped) == ([[10, 13, 10]], [])


@pytest.mark.parametrize(
    ("kind", "prefix", "row"),
    [
        ("uchar", "", "255 128 0"),
        ("uchar", "diffuse_", "255 128 0"),
        ("float", "", "1 0.50196 0"),
        ("ushort", "", "65535 32896 0"),
    ],
)
def test_point_colours(kind, prefix, row):
    names = [f"{kind} {prefix}{name}" for name in ("red", "green", "blue")]
    model = load(ply_header("ascii", *ply_vertices(1, more=names)) + f"1 2 3 {row}\n".encode())
    assert np.allclose(model.meshes[0].colors, [(1, SRGB_128, 0, 1)], atol=1e-4)
    assert (model.meshes[0].topology, model.materials[0].unlit) == ("points", True)


def test_very_dark_bytes_are_not_taken_for_fractions():
    header = ply_header("ascii", *ply_vertices(1), *RGB, "property uchar alpha")
    assert np.allclose(load(header + b"0 0 0 1 1 1 0").meshes[0].colors, [(0.0003, 0.0003, 0.0003, 1)], atol=1e-4)


@pytest.mark.parametrize("binary", [False, True])
def test_face_colours_after_lists_of_several_sizes(binary):
    rows = [(3, 0, 1, 2, 255, 0, 0), (4, 0, 1, 2, 3, 0, 255, 0), (3, 0, 2, 3, 0, 0, 255)]
    header = ply_header(
        "binary_little_endian" if binary else "ascii", *ply_vertices(4), "element face 3", INDICES, *RGB
    )
    packed = np.float32(SQUARE).tobytes() + b"".join(struct.pack(f"<B{row[0]}i3B", *row) for row in rows)
    mesh = load(header + (packed if binary else (lines(SQUARE) + lines(rows)).encode())).meshes[0]
    assert per_corner(mesh, "colors")[::3, :3].tolist() == [[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]]


def test_meshlabs_textures_by_face(tmp_path):
    comments = ["comment TextureFile first one.png", "comment TextureFile B.PNG"]
    faces = ["element face 2", INDICES, "property list uchar float texcoord", "property int texnumber"]
    body = lines(SQUARE) + "3 0 1 2 6 0 0 1 0 1 1 1\n3 0 2 3 6 0 0.25 1 1 0 1 0\n"
    (tmp_path / "a.ply").write_bytes(ply_header("ascii", *comments, *ply_vertices(4), *faces) + body.encode())
    (tmp_path / "first one.png").write_bytes(files.png([[10]]))
    (tmp_path / "b.png").write_bytes(files.png([[20]]))
    model = load(tmp_path / "a.ply")
    assert [texture.image.pixels[0, 0, 0] for texture in model.textures] == [20, 10]
    assert per_corner(model.meshes[1], "uvs").tolist() == [[0, 0.75], [1, 0], [0, 0]]


def test_strips_and_edges():
    strips = ["element tristrips 1", "property list int int vertex_indices"]
    assert covers(
        load(ply_header("ascii", *ply_vertices(4), *strips) + f"{lines(SQUARE)}8 0 1 3 2 -1 0 1 2".encode()), 1.5
    )
    edges = ["element edge 1", "property int vertex1", "property int vertex2"]
    model = load(ply_header("ascii", *ply_vertices(4), *edges) + f"{lines(SQUARE)}1 3".encode())
    assert (model.meshes[0].topology, world_corners(model).tolist()) == ("lines", [[1, 0, 0], [0, 1, 0]])


def test_missing_points_of_a_depth_camera_are_left_out():
    model = load(ply_header("ascii", *ply_vertices(2), "element face 0", INDICES) + b"nan nan nan\n1 2 3\n")
    assert (world_corners(model).tolist(), len(model.skipped)) == ([[1, 2, 3]], 1)


def test_long_text():
    points = np.arange(70_000 * 3).reshape(-1, 3)
    model = load(ply_header("ascii", *ply_vertices(len(points))) + lines(points.tolist()).encode())
    assert np.array_equal(model.meshes[0].positions, points)


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian", "binary_big_endian"])
@pytest.mark.parametrize(
    "lengths", [[(3, 2)] * 3, [(2, 0)] * 3, [(1, 4), (3, 0), (0, 300)], [(4, 1), (2, 2), (6, 0)]], ids=str
)
def test_values_before_between_and_after_lists(encoding, lengths):
    """In the last case every row has the same size in bytes, though its lists differ."""
    rows = [(-row, [*range(row, row + a)], row + 0.5, [*np.arange(b) / 4]) for row, (a, b) in enumerate(lengths)]
    properties = ["char a", "list uchar short b", "double c", "list ushort float d"]
    data = ply_header(encoding, "element thing 3", *(f"property {text}" for text in properties))
    for a, b, c, d in rows:
        numbers, layout = (a, len(b), *b, c, len(d), *d), f"{'>' if 'big' in encoding else '<'}bB{len(b)}hdH{len(d)}f"
        data += lines([numbers]).encode() if encoding == "ascii" else struct.pack(layout, *numbers)
    found = read_elements(data, LoadContext())[0]["thing"]
    assert found.columns("a c").tolist() == [[row[0], row[2]] for row in rows]
    for name, column in (("b", 1), ("d", 3)):
        assert found.lists[name][0].tolist() == [value for row in rows for value in row[column]]
        assert found.lists[name][1].tolist() == [len(row[column]) for row in rows]
