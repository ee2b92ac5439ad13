import struct

import numpy as np
import pytest
from PIL import Image

import frusta as fr
from frusta.formats.context import LoadContext
from frusta.formats.images import BadImageError, decode_image
from support.gltf import PIXELS, encoded, raw_png, solid_ktx2

pytestmark = pytest.mark.filterwarnings("error")


def decode(data):
    return decode_image(data, LoadContext())


@pytest.mark.parametrize("format", ["PNG", "TGA", "TIFF", "DDS"])
def test_lossless_formats(format):
    assert np.array_equal(decode(encoded(PIXELS, format)), PIXELS)


@pytest.mark.parametrize(("mode", "format"), [("RGB", "JPEG"), ("CMYK", "JPEG"), ("RGB", "BMP"), ("P", "GIF")])
def test_opaque_formats(mode, format):
    pixels = decode(encoded(Image.new("RGB", (8, 8), (204, 102, 51)).convert(mode), format))
    assert np.abs(pixels.astype(int) - (204, 102, 51, 255)).max() <= 2


@pytest.mark.parametrize(
    ("depth", "color_type", "samples", "expected"),
    [
        (1, 0, b"\x80", [255, 255, 255, 255]),
        (8, 0, b"\x40", [64, 64, 64, 255]),
        (8, 4, b"\x40\x20", [64, 64, 64, 32]),
        (16, 0, b"\x40\x40", [64, 64, 64, 255]),
        (16, 4, b"\x40\x40\x20\x20", [64, 64, 64, 32]),
        (16, 2, b"\x40\x40\x20\x20\x10\x10", [64, 32, 16, 255]),
        (16, 6, b"\x40\x40\x20\x20\x10\x10\x08\x08", [64, 32, 16, 8]),
    ],
)
def test_grey_and_deep_png(depth, color_type, samples, expected):
    assert decode(raw_png(1, 1, depth, color_type, b"\0" + samples)).tolist() == [[expected]]


@pytest.mark.parametrize("tiles", [1, 601])
def test_a_palette_with_transparency(tiles):
    image = Image.fromarray(np.tile(np.uint8([[0, 1], [2, 3]]), (tiles, tiles)))
    image.putpalette(PIXELS[..., :3].tobytes())
    assert np.array_equal(
        decode(encoded(image, transparency=PIXELS[..., 3].tobytes())), np.tile(PIXELS, (tiles, tiles, 1))
    )


def test_our_limit_decides_and_pillows_is_left_alone(monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1)
    assert np.array_equal(decode(encoded(PIXELS)), PIXELS)
    assert Image.MAX_IMAGE_PIXELS == 1


def test_postscript_is_not_handed_to_an_interpreter():
    with pytest.raises(BadImageError, match="known image format"):
        decode(b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 1 1\n")


@pytest.mark.parametrize(
    ("offset", "value", "cause"),
    [(20, 1 << 30, "image_pixels"), (36, 6, "cube map"), (88, 999, "cut short"), (96, 1 << 31, "damaged")],
)
def test_ktx2_headers_are_checked_before_decoding(monkeypatch, offset, value, cause):
    monkeypatch.setattr("opengl_basisu.open", lambda data: pytest.fail("the decoder was called"))
    data = bytearray(solid_ktx2([1, 2, 3, 4]))
    struct.pack_into("<I", data, offset, value)
    with pytest.raises(fr.LoadError, match=cause):
        decode(bytes(data))
