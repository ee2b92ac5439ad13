"""OpenEXR environments, and the keeping of decoded files."""

import sys

import numpy as np
import OpenEXR
import pytest

import frusta as fr
from frusta.formats import panoramas

IMAGE = np.arange(96, dtype=np.float32).reshape(4, 8, 3) * 8


def saved(path, channels, **header):
    OpenEXR.File(header, {name: np.ascontiguousarray(plane) for name, plane in channels.items()}).write(str(path))
    return path


def read(path):
    return fr.Scene(environment=path).environment_image


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        ({"RGB": IMAGE}, IMAGE),
        ({"RGBA": np.dstack([IMAGE, np.zeros((4, 8))]).astype(np.float16)}, IMAGE),
        ({f"View.Combined.{name}": IMAGE[..., index] for index, name in enumerate("RGB")}, IMAGE),
        ({"Y": IMAGE[..., 0]}, IMAGE[..., [0, 0, 0]]),
        ({"Y": np.float16([[-1, np.nan, np.inf, 2]])}, np.repeat([[[0], [0], [65504], [2]]], 3, axis=2)),
    ],
    ids=["float", "half with alpha", "layer", "grey", "out of range"],
)
def test_an_exr_file_is_an_environment(tmp_path, channels, expected):
    image = read(saved(tmp_path / "sky é.EXR", channels, compression=OpenEXR.PIZ_COMPRESSION))
    assert image.dtype == np.float32 and not image.flags.writeable
    np.testing.assert_array_equal(image, expected)


@pytest.mark.parametrize(("end", "words"), [(0, "not an OpenEXR"), (60, "header"), (-20, "cut short")])
def test_a_broken_file_is_named(tmp_path, end, words):
    path = saved(tmp_path / "a.exr", {"RGB": IMAGE})
    path.write_bytes(path.read_bytes()[:end])
    with pytest.raises(fr.LoadError, match=rf"a\.exr: .*{words}"):
        read(path)


def test_what_is_not_a_panorama_is_refused(tmp_path, monkeypatch):
    with pytest.raises(fr.LoadError, match="it has Z"):
        read(saved(tmp_path / "a.exr", {"Z": IMAGE[..., 0]}))
    with pytest.raises(fr.LoadError, match="cube map"):
        read(saved(tmp_path / "a.exr", {"RGB": IMAGE}, envmap=OpenEXR.ENVMAP_CUBE))
    monkeypatch.setattr(panoramas, "MOST_PIXELS", 16)
    with pytest.raises(fr.LoadError, match="limit of 16 pixels"):
        read(saved(tmp_path / "a.exr", {"RGB": IMAGE + 1}))


def test_without_the_library_the_error_names_the_extra(tmp_path, monkeypatch):
    path = saved(tmp_path / "a.exr", {"RGB": IMAGE + 2})
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(fr.LoadError, match=r"frusta\[exr\]"):
        read(path)


def test_a_few_files_stay_decoded_until_they_change(tmp_path, monkeypatch):
    monkeypatch.setattr(panoramas, "_KEPT_BYTES", 2 * IMAGE.nbytes)
    a, b, c = (saved(tmp_path / f"{index}.exr", {"RGB": IMAGE + index}) for index in (3, 4, 5))
    first, second = read(a), read(b)
    assert read(a) is first
    read(c)
    assert read(a) is first and read(b) is not second
    np.testing.assert_array_equal(read(saved(a, {"RGB": IMAGE + 6})), IMAGE + 6)
