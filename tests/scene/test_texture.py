import numpy as np
import PIL.Image
import pytest

import frusta as fr


@pytest.mark.parametrize(
    ("source", "pixel"),
    [
        (np.full((2, 3), 51, np.uint8), (51, 51, 51, 255)),
        (np.full((2, 3, 2), (51, 7)), (51, 51, 51, 7)),
        (np.full((2, 3, 3), (0.2, 0, 1)), (51, 0, 255, 255)),
        (np.full((2, 3, 4), 51 * 257, np.uint16), (51, 51, 51, 51)),
        (np.ones((2, 3), bool), (255, 255, 255, 255)),
        (PIL.Image.new("RGB", (3, 2), (51, 0, 255)).convert("P"), (51, 0, 255, 255)),
        (PIL.Image.new("I;16", (3, 2), 51 * 257), (51, 51, 51, 255)),
    ],
)
def test_any_image_becomes_rgba_bytes(source, pixel):
    texture = fr.Texture(source)
    assert texture.size == (3, 2)
    assert (texture.image.pixels == pixel).all()


def test_files(tmp_path):
    path = tmp_path / "red.png"
    with pytest.raises(fr.LoadError, match=r"red\.png"):
        fr.Texture(path)
    PIL.Image.new("RGB", (40, 40), "red").save(path)
    assert (fr.Texture(str(path)).image.pixels == (255, 0, 0, 255)).all()
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(fr.LoadError, match=r"red\.png"):
        fr.Texture(path)


@pytest.mark.parametrize("source", [np.zeros(4), np.zeros((0, 2)), np.zeros((2, 2, 5)), [[np.nan]], [[256]], [[2.0]]])
def test_bad_images_are_refused(source):
    with pytest.raises(ValueError, match="image"):
        fr.Texture(source)


def test_variants_share_pixels_and_settings_are_fixed():
    texture = fr.Texture(np.zeros((2, 2)), wrap=("clamp", "mirror"))
    variant = texture.variant(filter="nearest")
    texture.update(np.ones((2, 2)))
    assert (variant.wrap, variant.min_filter, variant.image.pixels.min()) == (("clamp", "mirror"), "nearest", 255)
    with pytest.raises(ValueError, match="shape"):
        texture.update(np.ones((4, 4)))
    with pytest.raises(AttributeError, match="variant"):
        texture.offset = (1, 0)
