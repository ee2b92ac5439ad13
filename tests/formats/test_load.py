"""Sources, sniffing, text encodings and the files that a model refers to."""

import contextlib
import io
import os
import struct
import subprocess
import sys
import unicodedata

import numpy as np
import pytest

import frusta as fr
from frusta.formats.parsing.text import decode_text
from frusta.formats.sniff import detect_format
from support.gltf import PIXELS, QUAD, Gltf, encoded, quad

pytestmark = pytest.mark.filterwarnings("error")


def is_quad(model):
    return np.array_equal(model.meshes[0].positions, QUAD)


def test_every_kind_of_source(tmp_path):
    file = quad()
    path = file.save(tmp_path / "Model.GLTF")
    with open(path, "rb") as binary, open(path, encoding="utf-8") as text:
        data = file.glb()
        for source in (path, str(path), binary, text, data, bytearray(data), memoryview(data), io.BytesIO(data)):
            assert is_quad(fr.load(source))
    assert (fr.load(path).name, fr.load(path).source_format) == ("Model", "gltf")


def test_bytes_and_uploads_reach_no_files(tmp_path, monkeypatch):
    path = quad().save(tmp_path / "a.gltf")
    monkeypatch.chdir(tmp_path)
    upload = io.BytesIO(path.read_bytes())
    upload.name = "a.gltf"
    for source in (path.read_bytes(), upload):
        with pytest.raises(fr.LoadError, match="separate file"):
            fr.load(source)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"up": "w"}, ValueError),
        ({"format": "blend"}, ValueError),
        ({"limits": {"nodes": 1}}, TypeError),
        ({"scene": 1.5}, TypeError),
        ({"source": 7}, TypeError),
    ],
)
def test_wrong_arguments(options, error):
    with pytest.raises(error, match=r"must be|takes a path"):
        fr.load(**{"source": quad().glb(), **options})


def test_wrong_limits():
    with pytest.raises(ValueError, match="nodes"):
        fr.LoadLimits(nodes=float("nan"))
    with pytest.raises(TypeError, match="nodes"):
        fr.LoadLimits(nodes="9")


def test_paths_that_are_no_model(tmp_path):
    (tmp_path / "a.blend").write_bytes(b"BLENDER-v293\0")
    for path, cause in (
        (tmp_path, "folder"),
        (tmp_path / "gone.glb", "no such file"),
        (tmp_path / "a.blend", "'.blend'"),
    ):
        with pytest.raises(fr.LoadError, match=cause):
            fr.load(path)


@pytest.mark.parametrize(
    ("data", "suffix", "expected"),
    [
        (quad().glb(), ".gltf", "glb"),
        (quad().text().encode("utf-16"), ".txt", "gltf"),
        (b"\xef\xbb\xbfply\r\nformat ascii 1.0\r\n", "", "ply"),
        (b"solid x".ljust(80) + struct.pack("<I", 1) + bytes(50), "", "stl"),
        (b"solid x\n facet normal 0 0 1\n", "", "stl"),
        (b"# made by hand\nOFF\n3 1 0\n", "", "off"),
        (b"# 1 2 3\no cube\nv\t-1 .5 1e3\n", "", "obj"),
        (b'<?xml version="1.0"?>\n<COLLADA>', "", "dae"),
        (b"PK\3\4 3D/3dmodel.model", "", "3mf"),
        (b"PK\3\4 Model.DAE", "", "zae"),
        (b"1.5, 2, -3\n", "", "xyz"),
        (b"anything", ".OBJ", "obj"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sniffing(data, suffix, expected):
    assert detect_format(data, suffix).name == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_json_in_any_encoding(encoding):
    file = quad()
    file.json["nodes"][0]["name"] = "Größe"
    assert fr.load(file.text().replace("\n", "\r\n").encode(encoding)).names == ["Größe"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("usemtl Деревянный стол\nusemtl Красная крыша", "cp1251"), ("o テーブルの脚\nusemtl 木のマテリアル", "cp932")],
)
def test_code_pages_of_other_scripts(text, encoding):
    assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("uri", "name"),
    [
        ("my%20wood%E2%9D%A4.png", "my wood❤.png"),
        ("my wood❤.png", "my wood❤.png"),
        ("100%25.png", "100%.png"),
        ("a%20b.png", "a%20b.png"),
        ("Maps\\Wood.PNG", "maps/wood.png"),
        ("./maps/../maps//wood.png", "maps/wood.png"),
        ("café.png", unicodedata.normalize("NFD", "café.png")),
        ("C:\\Users\\me\\maps\\wood.png", "maps/wood.png"),
        ("file:///D:/art/wood.png", "wood.png"),
        ("/home/me/wood.png", "Textures/wood.png"),
    ],
)
@pytest.mark.parametrize("confine", [False, True])
def test_texture_paths_as_people_save_them(tmp_path, uri, name, confine):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(encoded(PIXELS))
    model = fr.load(Gltf().textured(uri).save(tmp_path / "a.gltf"), confine=confine)
    assert np.array_equal(model.textures[0].image.pixels, PIXELS)


def link(path, target):
    if os.name == "nt":
        with contextlib.suppress(OSError):
            path.symlink_to(target)
        if not path.is_symlink():
            pytest.skip("Windows makes symbolic links only in developer mode")
    else:
        path.symlink_to(target)


@pytest.fixture
def inner(tmp_path):
    (tmp_path / "inner").mkdir()
    return tmp_path / "inner" / "a.gltf"


@pytest.mark.parametrize("uri", ["../data.bin", "..\\data.bin", "%2E%2E/data.bin", "{}/data.bin", "link.bin"])
def test_data_outside_the_folder_is_read_unless_confined(tmp_path, inner, uri):
    quad().save(inner, uri.format(tmp_path), "../data.bin")
    if uri == "link.bin":
        link(inner.parent / uri, tmp_path / "data.bin")
    assert is_quad(fr.load(inner))
    with pytest.raises(fr.LoadError, match="confine"):
        fr.load(inner, confine=True)


def test_confine_does_not_reveal_whether_a_file_exists(tmp_path, inner):
    Gltf().textured("../wood.png").save(inner)
    with pytest.raises(fr.LoadError, match="confine") as absent:
        fr.load(inner, confine=True)
    (tmp_path / "wood.png").write_bytes(encoded(PIXELS))
    with pytest.raises(fr.LoadError) as present:
        fr.load(inner, confine=True)
    assert str(absent.value) == str(present.value)
    assert fr.load(inner).textures


@pytest.mark.parametrize("uri", ["../notes.txt", "link.bin"])
def test_other_files_outside_the_folder_are_never_read(tmp_path, inner, uri):
    quad().save(inner, uri, "../notes.txt")
    if uri == "link.bin":
        link(inner.parent / uri, tmp_path / "notes.txt")
    with pytest.raises(fr.LoadError, match="outside the model's folder"):
        fr.load(inner)


def test_a_model_and_its_data_linked_into_one_store(tmp_path, inner):
    quad().save(tmp_path / "f00d", "data.bin", "beef")
    link(inner, tmp_path / "f00d")
    link(inner.parent / "data.bin", tmp_path / "beef")
    assert is_quad(fr.load(inner))
    with pytest.raises(fr.LoadError, match="confine"):
        fr.load(inner, confine=True)


def test_addresses_are_never_fetched(tmp_path, monkeypatch):
    monkeypatch.setattr("socket.socket", lambda *args, **options: pytest.fail("a socket was opened"))
    with pytest.warns(fr.FrustaWarning, match="network"):
        fr.load(Gltf().textured("https://example.invalid/a.png").save(tmp_path / "a.gltf"))
    with pytest.raises(fr.LoadError, match="network"):
        fr.load(quad().save(tmp_path / "b.gltf", "http://example.invalid/a.bin", "a.bin"))
    with pytest.raises(fr.LoadError, match="network"):
        fr.load("https://example.invalid/a.glb")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.bin")
    with pytest.raises(fr.LoadError, match="not found"):
        fr.load(quad().save(tmp_path / "a.gltf", "pipe.bin", "unused"))
    with pytest.raises(fr.LoadError, match="not a regular file"):
        fr.load(tmp_path / "pipe.bin")


def test_a_buffer_that_is_a_git_lfs_pointer(tmp_path):
    path = quad().save(tmp_path / "a.gltf")
    (tmp_path / "data.bin").write_text("version https://git-lfs.github.com/spec/v1\n" + "0" * 99, "utf-8")
    with pytest.raises(fr.LoadError, match=r"data\.bin.*Git LFS"):
        fr.load(path)


def test_gltf_needs_neither_trimesh_nor_wgpu(tmp_path):
    code = "import sys, frusta; frusta.load(sys.argv[1]); assert not {'trimesh', 'wgpu'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code, quad().save(tmp_path / "a.gltf")], check=True)
