"""Radiance pictures, written here byte by byte."""

import numpy as np
import pytest

import frusta as fr
from frusta.formats.panoramas import read_panorama

HEADER = b"#?RADIANCE\n# a remark\nFORMAT=32-bit_rle_rgbe\n\n"
RGBE = np.random.default_rng(0).integers(120, 140, (3, 8, 4), dtype=np.uint8)
VALUES = RGBE[..., :3] / 256 * 2.0 ** (RGBE[..., 3:].astype(int) - 128)
RUNS = HEADER + b"-Y 1 +X 8\n\2\2\0\x08" + b"\x88\x80" + b"\x84\x40\x04\1\2\3\4" + b"\x88\0" + b"\x87\x81\1\0"


def read(tmp_path, data):
    (tmp_path / "a.hdr").write_bytes(data)
    return read_panorama(tmp_path / "a.hdr")


@pytest.mark.parametrize(
    ("size", "stored"),
    [(b"-Y 3 +X 8", RGBE), (b"+Y 3 -X 8", RGBE[::-1, ::-1]), (b"+X 8 -Y 3", RGBE.transpose(1, 0, 2))],
    ids=["usual", "flipped", "by columns"],
)
def test_plain_pixels_in_any_order(tmp_path, size, stored):
    image = read(tmp_path, HEADER + size + b"\n" + stored.tobytes())
    assert image.dtype == np.float32
    assert np.array_equal(image, VALUES)


def test_runs_by_channel(tmp_path):
    green = [0.5] * 4 + [1 / 128, 2 / 128, 3 / 128]
    assert read(tmp_path, RUNS).tolist() == [[[1, g, 0] for g in green] + [[0, 0, 0]]]


def test_runs_of_whole_pixels(tmp_path):
    image = read(tmp_path, HEADER + b"-Y 1 +X 259\n\x80\x40\0\x81\1\1\1\2\1\1\1\1")
    assert image.shape == (1, 259, 3) and (image == (1, 0.5, 0)).all()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\x89PNG", "not a Radiance"),
        (HEADER, "no picture size"),
        (HEADER + b"-Y 0 +X 8\n", "empty"),
        (HEADER + b"-Y 900000 +X 900000\n", "limit"),
        (HEADER + b"-Y 8000 +X 16000\n", "cut short"),
        (HEADER + b"-Y 1 +X 2\n\1\1\1\2", "corrupt"),
        (RUNS.replace(b"\x87", b"\xff"), "corrupt"),
        (RUNS.replace(b"rgbe", b"what"), "unknown"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_a_load_error_that_names_it(tmp_path, data, words):
    with pytest.raises(fr.LoadError, match=rf"a\.hdr: .*{words}"):
        read(tmp_path, data)


def test_a_file_cut_anywhere_is_refused(tmp_path):
    for length in range(len(RUNS)):
        with pytest.raises(fr.LoadError):
            read(tmp_path, RUNS[:length])


@pytest.mark.parametrize("name", ["missing.hdr", "."])
def test_a_path_that_is_no_file(tmp_path, name):
    with pytest.raises(fr.LoadError):
        read_panorama(tmp_path / name)


def test_a_public_panorama_has_its_sky_on_top(samples):
    image = read_panorama(samples / "env" / "spiaggia_di_mondello_1k.hdr")
    assert image.shape == (512, 1024, 3) and image.max() > 100
    red, _, blue = np.median(image[:100], axis=(0, 1))
    assert blue > red
