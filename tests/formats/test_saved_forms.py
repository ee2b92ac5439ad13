"""Every format gives the same shape, however it was saved."""

import re

import numpy as np
import pytest

import frusta as fr
from support import mesh_files as files
from support.mesh_files import POINTS, TEXT_WRITERS, WRITERS, covers, load, world_corners

FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16be-unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "padded": lambda text: text.replace(" ", "  ").replace("\n", " \n\n  ").encode(),
    "no-last-newline": lambda text: text.rstrip().encode(),
    "dos-end-mark": lambda text: text.encode() + b"\x1a",
    "decimal-commas": lambda text: re.sub(r'(?<![".\d])(?<!ascii )(\d)\.0', r"\1,0", text).encode(),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_holds_the_shape_by_ending_and_by_content(name, tmp_path):
    (path := tmp_path / f"A B.{name.upper()}").write_bytes(WRITERS[name]())
    for model in (fr.load(path, up="y"), fr.load(path.read_bytes(), up="y")):
        assert np.array_equal(world_corners(model), POINTS) if name == "xyz" else covers(model)


@pytest.mark.parametrize("name", TEXT_WRITERS)
@pytest.mark.parametrize("form", FORMS)
def test_text_as_people_save_it(name, form):
    clean = WRITERS[name]()
    saved = FORMS[form](clean.decode())
    assert saved != clean or form == "cp1252"
    model, expected = load(saved, name), load(clean, name)
    assert np.array_equal(world_corners(model), world_corners(expected))
    assert (model.names, model.skipped) == (expected.names, [])


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "binary.stl"])
def test_far_coordinates_keep_their_detail(name):
    offset = np.array([500_000.123, 5_000_000.456, 12.5])
    far, near = (world_corners(load(WRITERS[name](p), name, up="y")) for p in (POINTS / 100 + offset, POINTS / 100))
    assert np.abs(far - offset - near).max() < 1e-8


@pytest.mark.parametrize(
    ("data", "format", "up", "facing"),
    [
        (files.obj(), "obj", None, (0, 0, 1)),
        (files.obj(), "obj", "z", (0, 1, 0)),
        (files.threemf(), "3mf", None, (0, 1, 0)),
        (files.dae(more="<asset><up_axis>Z_UP</up_axis></asset>"), "dae", None, (0, 1, 0)),
        (files.dae(more="<asset><up_axis>Z_UP</up_axis></asset>"), "dae", "y", (0, 0, 1)),
    ],
    ids=["obj", "obj-z", "3mf", "dae-z", "dae-overruled"],
)
def test_up_axis(data, format, up, facing):
    assert np.allclose(files.area_vectors(load(data, format, up=up)).sum(axis=0) / files.AREA, facing)


def test_public_samples_load_and_agree_with_trimesh(samples):
    import trimesh

    compared = 0
    for path in sorted((samples / "mesh").rglob("*")):
        if path.suffix.lower()[1:] in WRITERS and path.stat().st_size < 400_000:
            model = load(path)
            if path.suffix in (".obj", ".off", ".stl") and path.parent.name == "classics":
                theirs = trimesh.load_mesh(path, process=False)
                ours = np.linalg.norm(files.area_vectors(model), axis=1)
                assert (len(ours), ours.sum()) == (len(theirs.faces), pytest.approx(theirs.area, rel=0.01)), path
                compared += 1
    assert compared >= 5
