"""Broken files give a LoadError that names the file and the cause, without a large allocation."""

import json
import tracemalloc

import numpy as np
import pytest

import frusta as fr
from support.gltf import QUAD, Gltf, ball, edited, everything, quad, raw_png


def refused(tmp_path, data, cause, **options):
    path = tmp_path / "broken.glb"
    path.write_bytes(data)
    fr.load(quad().glb())  # so that imports are not counted
    tracemalloc.start()
    try:
        with pytest.raises(fr.LoadError, match=rf"broken\.glb: .*{cause}"):
            fr.load(path, **options)
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("asset.version", "1.0", "version is 1.0"),
        ("asset.minVersion", "2.1", "glTF 2.1"),
        ("extensionsRequired", ["ACME_magic"], "requires .* ACME_magic"),
        ("nodes.2.children", [1], "cycle"),
        ("nodes.2.children", [2], "cycle"),
        ("nodes.3.children", [3], "cycle"),
        ("nodes.1.children", [99], r"nodes\[1\].children is 99"),
        ("nodes.0.mesh", 9, r"nodes\[0\].mesh is 9"),
        ("nodes.1.translation", [0, "one", 0], r"nodes\[1\].translation"),
        ("nodes.1.scale", [1, float("nan"), 1], r"nodes\[1\].scale"),
        ("nodes.3.matrix", [1, 0, 0, 5, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1], "column-major"),
        ("meshes.0.primitives.0.mode", 7, "mode must be"),
        ("accessors.1.count", 2**40, r"accessors\[1\] is out of range"),
        ("accessors.1.byteOffset", 4, r"accessors\[1\] is out of range"),
        ("accessors.0.count", 2**40, "unpacked_bytes"),
        ("accessors.0.count", 2, "sparse.indices holds 2"),
        ("bufferViews.0.byteLength", 2**40, r"bufferViews\[0\] is out of range"),
        ("bufferViews.3.byteStride", 8, "byteStride"),
    ],
)
def test_a_wrong_value(tmp_path, place, value, cause):
    refused(tmp_path, edited(everything(), place, value), cause)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n", "Git LFS"),
        (b"\n<!DOCTYPE html><title>404</title>", "web page"),
        (b"glTF\2\0", "cut short"),
        (quad().glb()[:-9], "cut short"),
        (quad().text().encode()[:-90], "cut short"),
        (b"glTF\1" + quad().glb()[5:], "version is 1"),
        (b'{"frames": []}', "not glTF"),
        (b"\x89PNG" + bytes(range(99)), "not glTF"),
        (b'{"a":' + b"[" * 200_000, "nested too deeply"),
        (quad().text("data:;base64,@@@@").encode(), "base64"),
        (quad().text("data:;base64,AAAA").encode(), "cut short"),
        (quad().text("gone.bin").encode(), "'gone.bin' was not found"),
        (quad(indices=np.uint8([0, 1, 4])).glb(), "index 4, which is out of range for 4 vertices"),
        (quad(POSITION=QUAD + np.inf).glb(), "POSITION .* not finite"),
        (Gltf().textured(raw_png(40_000, 40_000)).glb(), "image_pixels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file(tmp_path, data, cause):
    refused(tmp_path, data, cause)


def test_images_are_summed_before_any_is_decoded(tmp_path):
    file = Gltf()
    for _ in range(12):
        file.textured(raw_png(8192, 8192, 1, 0, bytes(1025 * 8192)))
    refused(tmp_path, file.glb(), "image_bytes")


def test_one_accessor_used_very_often(tmp_path):
    file = Gltf()
    points = file.accessor(np.zeros((3000, 3), np.float32))
    file.draw(POSITION=points, indices=None, targets=[{"POSITION": points}] * 2000)
    refused(tmp_path, file.glb(), "unpacked_bytes", limits=fr.LoadLimits(unpacked_bytes=1 << 20))


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [("count", 2**40, "unpacked_bytes"), ("byteStride", 6, "byteStride"), ("byteLength", 40, "damaged")],
)
def test_meshopt_parameters(tmp_path, key, value, cause):
    refused(tmp_path, edited(ball("meshopt"), f"bufferViews.1.extensions.EXT_meshopt_compression.{key}", value), cause)


@pytest.mark.parametrize(
    ("stream", "cause"),
    [
        (b"DRACO\2\2\1\1\0\0" + b"\0\x08\xff\xff\xff\xff\x03", "unpacked_bytes"),
        (b"DRACO\2\2\1\0\0\0" + b"\x08\xff\xff\xff\xff\x03", "its accessor says"),
        (b"DRACO\2\3\0\0\0\0" + b"\xff\xff\xff\x7f", "its accessor says"),
        (b"DRACO\2\2\1\1\0\x80" + b"\0\1\1k\1v\1\1s\0\0" + b"\0\x08\xff\xff\xff\xff\x03", "unpacked_bytes"),
        (b"DRACO\2\2\1\1", "cut short"),
        (b"nothing of the kind", "damaged"),
    ],
    ids=["faces", "vertices", "cloud", "metadata", "cut", "other"],
)
def test_draco_headers_are_checked_before_decoding(tmp_path, monkeypatch, stream, cause):
    file = ball("draco")
    monkeypatch.setattr("DracoPy.decode", lambda data: pytest.fail("the decoder was called"))
    place = "meshes.0.primitives.0.extensions.KHR_draco_mesh_compression.bufferView"
    refused(tmp_path, edited(file, place, file.view(stream)), cause)


@pytest.mark.parametrize("limit", ["file_bytes", "unpacked_bytes", "image_bytes", "image_pixels", "nodes", "instances"])
def test_each_limit_is_named_and_can_be_raised(tmp_path, limit):
    data = everything().glb()
    refused(tmp_path, data, f"LoadLimits.{limit}", limits=fr.LoadLimits(expansion=0, **{limit: 3}))
    assert fr.load(data, limits=fr.LoadLimits(expansion=0, **{limit: float("inf")})).meshes


def test_an_unknown_optional_extension_is_one_warning():
    file = everything()
    file.use("ACME_magic")
    for owner in file.json["materials"] + file.json["nodes"]:
        owner.setdefault("extensions", {})["ACME_magic"] = {}
    with pytest.warns(fr.FrustaWarning, match="ACME_magic") as caught:
        model = file.load()
    assert len(caught) == len(model.skipped) == 1
    assert caught[0].filename.endswith("gltf.py")


def test_half_a_surrogate_pair_in_a_name():
    model = fr.load(json.dumps({"asset": {"version": "2.0"}, "nodes": [{"name": "a\ud800"}]}).encode())
    assert model.names == ["a?"]
