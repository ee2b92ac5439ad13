"""Archives open as the model inside, and folders offer what `load` reads."""

import gzip
import io
import tarfile
import tempfile

import pytest

import frusta as fr
from frusta.offline.thumbnails import find_models
from frusta.viewer.state.paths import expand
from support import mesh_files as files
from support.gltf import PIXELS, encoded, quad
from support.mesh_files import load, zipped

OBJ = "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1\n"
PNG = encoded(PIXELS)


def textured(reference, where):
    return {
        "kit/source/a.obj": OBJ,
        "kit/source/A.MTL": f"newmtl m\nmap_Kd {reference}",
        where: PNG,
        "README.txt": "Hi",
    }


def tarred(members):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            info, content = tarfile.TarInfo(name), content if isinstance(content, bytes) else content.encode()
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return stream.getvalue()


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(("name", "pack"), [("kit.ZIP", zipped), ("kit.tar.gz", tarred), ("kit", zipped)])
@pytest.mark.parametrize("reference", ["../maps/wood.png", r"C:\art\Wood.png"])
def test_an_archive_opens_with_its_side_files(tmp_path, scratch, name, pack, reference):
    (path := tmp_path / name).write_bytes(pack(textured(reference, "kit/maps/wood.png")))
    model = fr.load(path, confine=True)
    assert (model.source_format, model.textures[0].image.pixels.tolist()) == ("obj", PIXELS.tolist())


def test_an_inner_archive_uses_the_outer_ones_textures(scratch):
    inner = zipped({"a.obj": OBJ, "a.mtl": "newmtl m\nmap_Kd wood.png"})
    assert len(fr.load(zipped({"source/model.zip": inner, "textures/wood.png": PNG})).textures) == 1


def test_a_gzipped_model_finds_its_files_beside_it(tmp_path, scratch):
    (tmp_path / "a.mtl").write_bytes(b"newmtl m\nKd 1 0 0")
    (tmp_path / "a.obj.gz").write_bytes(gzip.compress(OBJ.encode()))
    for options in ({}, {"format": "obj"}):
        model = fr.load(tmp_path / "a.obj.gz", **options)
        assert (model.name, model.materials[0].base_color) == ("a", (1, 0, 0, 1))
    assert fr.load(gzip.compress(quad().glb())).source_format == "glb"


def test_of_several_models_one_is_chosen_and_the_others_named():
    data = zipped({"a.obj": OBJ, "big.glb": quad().glb(), "lod/small.glb": quad(indices=None, mode=0).glb()})
    model = load(data)
    assert model.meshes[0].topology == "triangles"
    assert ["lod/small.glb" in message for message in model.skipped] == [True]
    assert fr.load(data, scene="small.glb").meshes[0].topology == "points"


def test_a_name_that_ends_another_is_no_reference_to_it():
    model = load(zipped({"pin.obj": files.obj() + b"# the larger" * 9, "hairpin.obj": files.obj() + b"# hairpin.obj"}))
    assert model.skipped[0].startswith("'pin.obj' was read, but the archive also holds 'hairpin.obj'")


def test_a_3mf_named_zip_is_still_a_3mf(tmp_path):
    (path := tmp_path / "print.zip").write_bytes(files.threemf())
    assert fr.load(path).source_format == "3mf"


def test_nothing_outside_an_archive_is_read_or_written(tmp_path, scratch):
    (tmp_path / "secret.png").write_bytes(PNG)
    for reference in (tmp_path / "secret.png", "../../../../secret.png"):
        data = zipped(textured(reference, "other.png"))
        assert load(data).textures == []
        with pytest.raises(fr.LoadError, match="confine"):
            fr.load(data, confine=True)
    for pack in (zipped, tarred):
        data = pack({"a.glb": quad().glb(), "../../climbed.txt": "x"})
        assert "outside" in load(data).skipped[0]
        with pytest.raises(fr.LoadError, match="confine"):
            fr.load(data, confine=True)
    assert not (tmp_path / "climbed.txt").exists()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({"a.obj": bytes(4 << 20)}), "unpacked_bytes"),
        (gzip.compress(bytes(4 << 20)), "unpacked_bytes"),
        (zipped({"a.glb": quad().glb()})[:-30], "cut short"),
        (gzip.compress(quad().glb())[:-30], "cut short"),
        (gzip.compress(b""), "empty"),
        (zipped({"a.glb": quad().glb()[:-9]}), "a.glb: it is cut short"),
        (zipped({"photo.png": PNG, "notes.txt": "none"}), "holds no model"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(quad().glb())))), "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bombs_and_damage(scratch, data, cause):
    with pytest.raises(fr.LoadError, match=cause):
        fr.load(data, limits=fr.LoadLimits(unpacked_bytes=1 << 20))


def test_a_folder_offers_what_load_reads_and_nothing_else(tmp_path):
    glb = quad().glb()
    models = {"a.vrm": glb, "b.download": glb, "c.zip": zipped({"a.glb": glb}), "d.ply.gz": gzip.compress(b"ply")}
    models |= {"e.csv": b"id,x,y,z\n1,2,3,4\n", "f.txt": b"1.5 2.5 3.5\n" * 9000, "g.txt": OBJ.encode()}
    others = {"README.txt": b"Made in 2024, 3 parts", "sales.csv": b"day,a,b,c\n1,2,3,4\n", "a.json": b'{"frames": []}'}
    others |= {
        "photos.zip": zipped({"a.png": PNG}),
        "log.gz": gzip.compress(b"started"),
        "a.mtl": b"newmtl m",
        "e": b"",
    }
    for name, content in (models | others).items():
        (tmp_path / name).write_bytes(content)
    assert list(map(str, find_models(tmp_path))) == list(models)
    assert expand([tmp_path]) == [str(tmp_path / name) for name in models]
