"""A broken file is a LoadError that names the cause, without a large allocation."""

import re
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest

import frusta as fr
from support import mesh_files as files
from support.mesh_files import WRITERS, load

HUGE = b"%d" % 2**40


def components(children_of):
    objects = (
        f'<object id="{number}"><components>'
        + "".join(f'<component objectid="{child}"/>' for child in children)
        + "</components></object>"
        for number, children in children_of.items()
    )
    resources = "".join(objects) + f'<object id="0">{files.threemf_mesh()}</object>'
    return files.zipped({"3D/3dmodel.model": files.threemf_model(resources)})


def node_library(children_of):
    nodes = (
        f'<node id="n{number}">' + "".join(f'<instance_node url="#n{child}"/>' for child in children) + "</node>"
        for number, children in children_of.items()
    )
    library = f'<library_nodes>{"".join(nodes)}<node id="n0">{files.DAE_INSTANCE}</node></library_nodes>'
    return files.dae(nodes='<node><instance_node url="#n1"/></node>', more=library)


def with_declared_size(data, size):
    """A one-member archive whose directory gives another unpacked size."""
    at = data.rindex(b"PK\1\2") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


DOUBLING = {number: [(number + 1) % 41] * 2 for number in range(1, 41)}
LAUGHS = b'<!DOCTYPE COLLADA [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]>\n<COLLADA'
CASES = {
    "obj index": ("obj", files.obj() + b"f 1 2 99\n", "vertex index 99 on line 11 is out of range"),
    "obj index zero": ("obj", files.obj() + b"f 0 1 2\n", "index 0 on line 11"),
    "obj index backwards": ("obj", files.obj() + b"f -1 -2 -8\n", "index -8 on line 11"),
    "obj index huge": ("obj", files.obj() + b"f 1 2 %s\n" % HUGE, "out of range"),
    "obj uv index": ("obj", files.obj() + b"vt 0 0\nf 1/1 2/2 3/1\n", "texture coordinate index 2"),
    "obj word": ("obj", files.obj().replace(b"v 3.0", b"v three"), "'three' on line 8 is not a number"),
    "obj cut in a face": ("obj", files.obj() + b"f 1 2", "cut short"),
    "obj cut in a vertex": ("obj", b"v 0 0 0\nv 1 1", "line 2 has too few numbers"),
    "obj cut before faces": ("obj", b"v 0 0 0\nvt 0 0\n", "no faces"),
    "obj from a compiler": ("obj", b"\x64\x86\x05\0\0\0" * 20, "binary data"),
    "off count": ("off", files.off().replace(b"7 2", HUGE + b" 2"), "cut short"),
    "off face size": ("off", files.off().replace(b"\n3 5", b"\n%s 5" % HUGE), "too few numbers"),
    "off index": ("off", files.off().replace(b"5 6 0", b"5 7 0"), "index 7 is out of range"),
    "ply count": ("ply", files.ply().replace(b"vertex 7", b"vertex " + HUGE), "cut short"),
    "ply list size": ("ply", files.ply().replace(b"\n3 5", b"\n%s 5" % HUGE), "too few numbers"),
    "ply index": ("ply", files.ply().replace(b"5 6 0", b"5 -6 0"), "index -6 is out of range"),
    "ply type": ("ply", files.ply().replace(b"float x", b"real x"), "'property real x' is not understood"),
    "ply header": ("ply", files.ply().replace(b"element face", b"*element face"), "is not understood"),
    "binary ply count": ("ply", files.binary_ply().replace(b"face 2", b"face " + HUGE), "cut short"),
    "binary ply list size": ("ply", files.binary_ply().replace(b"list uchar", b"list int64"), "cut short"),
    "stl count": ("stl", files.binary_stl().replace(b"\5\0\0\0", b"\xff" * 4), "4,294,967,295 triangles"),
    "stl word": ("stl", files.stl().replace(b"vertex 3.0", b"vertex x"), "'x' in a vertex"),
    "stl without facets": ("stl", b"solid\nendsolid\n", "nothing that can be drawn"),
    "xyz ragged": ("xyz", b"x y z\n1 2 3\n4 5\n", "line 3 has too few numbers"),
    "xyz molecule": ("xyz", b"2\nwater\nO 0 0 0\nH 0 1 0\n", "molecule"),
    "3mf cycle": ("3mf", components({1: [2], 2: [0, 1]}), "cycle"),
    "3mf doubling": ("3mf", components(DOUBLING), "LoadLimits.nodes"),
    "3mf missing object": ("3mf", components({1: [5]}), "object '5'"),
    "3mf index": ("3mf", files.threemf(files.POINTS[:6]), "index 6 is out of range"),
    "3mf gigabytes": ("3mf", with_declared_size(files.threemf(), 4_000_000_000), "LoadLimits.unpacked_bytes"),
    "3mf not a zip": ("3mf", b"hello", "not a ZIP archive"),
    "dae cycle": ("dae", node_library({1: [2], 2: [0, 1]}), "cycle"),
    "dae doubling": ("dae", node_library(DOUBLING), "LoadLimits.nodes"),
    "dae entities": ("dae", files.dae().replace(b"<COLLADA", LAUGHS), "entities"),
    "dae index": ("dae", files.dae(files.POINTS[:6]), "index 6 is out of range"),
    "dae polygon size": ("dae", files.dae().replace(b"6 3<", HUGE + b" 3<"), "do not add up"),
    "dae transform": ("dae", files.dae().replace(b"</node>", b"<scale>1 nan 1</scale></node>"), "not finite"),
}


def refusal(data, format):
    """The message, and the most memory that was in use."""
    load(files.binary_stl())  # imports do not count
    tracemalloc.start()
    try:
        with pytest.raises(fr.LoadError) as caught:
            load(data, format)
        return str(caught.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("case", CASES)
def test_the_cause_is_named(case):
    format, data, cause = CASES[case]
    message, peak_bytes = refusal(data, format)
    assert message.startswith("<bytes>: ")
    assert cause in message
    assert peak_bytes < 20e6


def test_an_archive_that_understates_a_size_is_not_inflated():
    data = with_declared_size(files.zipped({"3D/3dmodel.model": b" " * 50_000_000}), 1000)
    message, peak_bytes = refusal(data, "3mf")
    assert "damaged" in message
    assert peak_bytes < 5e6


def test_an_archive_of_millions_of_empty_elements_is_refused():
    with pytest.raises(fr.LoadError, match="XML elements"):
        load(files.zipped({"a.dae": b"<COLLADA>" + b"<a/>" * 3_000_000}), "zae")


def test_compression_that_cannot_be_bounded_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.3mf", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("3D/3dmodel.model", "<model/>")
    with pytest.raises(fr.LoadError, match="Deflate"):
        load(tmp_path / "a.3mf")


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (b"v 0 0 0\nv 1 1 1.2", "may be cut short"),
        (files.ply() + b"3 0 1 2\n", "1 lines after"),
        (files.binary_ply() + b"more", "4 bytes after"),
    ],
    ids=["obj", "ply", "binary ply"],
)
def test_a_doubtful_end_is_reported(data, warning):
    assert warning in load(data).skipped[0]


def test_the_caller_sets_the_node_limit():
    data = components({1: [2, 2], 2: [0, 0]})
    assert len(load(data, "3mf", up="y", limits=fr.LoadLimits(nodes=7)).names) == 7
    with pytest.raises(fr.LoadError, match="node count is 7"):
        load(data, "3mf", limits=fr.LoadLimits(nodes=6))


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in ("obj", "xyz")])  # those two state no counts
def test_a_file_cut_anywhere_is_refused(name):
    data = WRITERS[name]()
    for size in range(1, data.index(b"endsolid") if name == "stl" else len(data) - 1, 3):
        with pytest.raises(fr.LoadError):
            load(data[:size], name)


def mutated(data, random):
    words = [b"-1", b"0", HUGE, b"9" * 30, b"nan", b"1e999", b"0.5", b"", b"\n", b"/", b"\xff", b'"', b"<", b"x"]
    for _ in range(random.integers(1, 4)):
        spans = [match.span() for match in re.finditer(rb"[\d.]+|\w+|<[^<>]*/>|\n.*", data)] or [(0, 0)]
        (start, end), other = (spans[index] for index in random.integers(len(spans), size=2))
        replacement = [words[random.integers(len(words))], data[slice(*other)], random.bytes(end - start), b""]
        data = data[:start] + replacement[random.choice(4, p=(0.6, 0.2, 0.1, 0.1))] + data[end:]
    return data


@pytest.mark.parametrize("name", [*WRITERS, "3mf-xml"])
def test_a_mutated_file_gives_a_model_or_a_load_error(name):
    random, loaded = np.random.default_rng(3), 0
    for _ in range(150):
        if name == "3mf-xml":
            resources = '<m:colorgroup id="2"><m:color color="#ff0000"/></m:colorgroup><object id="1" pid="2">'
            text = files.threemf_model(resources + files.threemf_mesh(paint='p1="0"') + "</object>")
            data = files.zipped({"3D/3dmodel.model": mutated(text.encode(), random)})
        elif name in ("3mf", "zae"):
            data = bytearray(WRITERS[name]())
            data[random.integers(len(data))] = random.integers(256)
        else:
            data = mutated(WRITERS[name](), random)
        try:
            model = load(data, name[-3:] if "-" not in name else "3mf")
        except fr.LoadError:
            continue
        loaded += 1
        assert all(np.isfinite(mesh.vertices().positions).all() for mesh in model.meshes)
    assert loaded > 0
