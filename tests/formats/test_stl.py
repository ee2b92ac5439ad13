import numpy as np
import pytest

from support import mesh_files as files
from support.mesh_files import covers, load


@pytest.mark.parametrize("tail", [b"", b"\r\n", bytes(20)])
def test_binary_whose_header_begins_with_solid(tail):
    model = load(files.binary_stl(header=b"solid part facet normal") + tail, "stl")
    assert covers(model)
    assert (model.meshes[0].flat, len(model.meshes[0].positions)) == (True, len(files.POINTS))


def test_binary_whose_count_was_never_filled_in():
    assert covers(load(files.binary_stl().replace(b"\5\0\0\0", bytes(4)), "stl"))


@pytest.mark.parametrize(
    ("header", "word", "color"),
    [
        (b"", 0x8000 | 31 << 10, (1, 0, 0)),
        (b"COLOR=\0\xff\0\xff", 31 << 10, (0, 0, 1)),
        (b"COLOR=\0\xff\0\xff", 0x8000, (0, 1, 0)),
    ],
)
def test_colours_in_both_conventions(header, word, color):
    assert np.allclose(load(files.binary_stl(header=header, word=word)).meshes[0].colors, (*color, 1))


def test_solids_keep_their_names_even_with_keywords_in_them():
    model = load(files.stl(name="Solid vertex, facet") + b"solid\nendsolid\n" + files.stl(name="b").upper())
    assert model.names == ["Solid vertex, facet", "B"]
    assert covers(model, 2 * files.AREA)


def test_unreadable_normals_do_not_matter(caplog):
    assert covers(load(files.stl().replace(b"normal 0 0 1", b"normal -1.#IND00 -1.#IND00 -1.#IND00")))
    assert not caplog.records
