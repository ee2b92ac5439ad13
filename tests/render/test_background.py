"""A photograph as the background."""

import numpy as np
import pytest
from PIL import Image

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.targets import drawn, make_target

CAMERA, SIZE = fr.Camera.look_at((0, 0, 4), (0, 0, 0)), (96, 40)
PHOTO = np.random.default_rng(0).integers(0, 256, (40, 96, 3), np.uint8)


def before(photo, material=None):
    scene = fr.Scene(background_image=photo, exposure=3, tone_mapping="aces")
    scene.add(fr.Mesh.box(), material or fr.Material("red", unlit=True))
    return scene


@pytest.mark.parametrize(("antialias", "samples"), [("none", 1), ("msaa", 1), ("ssaa", 1), ("none", 3)])
def test_it_shows_unchanged_in_images_targets_and_tiles(any_device, antialias, samples):
    scene, renderer = before(PHOTO), fr.Renderer(SIZE, any_device, antialias=antialias, samples=samples)
    frame, plain = (renderer.render(each, CAMERA, ("color", "depth")) for each in (scene, before(None)))
    np.testing.assert_array_equal(frame.depth, plain.depth)
    target = drawn(renderer, scene, CAMERA, SIZE, "bgra8unorm-srgb")
    renderer.max_tile_px = 48
    empty = plain.color[..., 3] == 0
    for color in (frame.color, target, renderer.render(scene, CAMERA).color):
        np.testing.assert_allclose(color[empty][:, :3], PHOTO[empty], atol=1)
        assert (color[..., 3] == 255).all() and tuple(color[20, 48]) == (255, 0, 0, 255)


def test_it_covers_the_picture_and_follows_updates_and_snapshots(device):
    scene, renderer = fr.Scene(background_image=PHOTO), fr.Renderer((40, 40), device)
    np.testing.assert_allclose(renderer.render(scene, CAMERA).color[..., :3], PHOTO[:, 28:68], atol=1)
    saved, first, revision = scene.snapshot(), fingerprint(scene), scene.revision
    scene.background_image.update(np.indices((40, 96)).sum(0) % 2 * 255)
    assert scene.revision > revision
    renderer.size = 24, 10
    np.testing.assert_allclose(renderer.render(scene, CAMERA).color[..., :3], 188, atol=2)  # half of the light
    assert fingerprint(scene) != first != fingerprint(fr.Scene())
    scene.restore(saved)
    assert fingerprint(scene) == first


def test_it_shows_through_glass_and_the_colour_through_it(device):
    renderer = fr.Renderer(SIZE, device)
    scene = before(np.full((1, 1, 3), (0, 255, 0)), fr.Material(metallic=0, roughness=0, transmission=1))
    scene.environment = None
    np.testing.assert_allclose(renderer.render(scene, CAMERA).color[20, 48], (0, 250, 0, 255), atol=5)
    scene.background, scene.background_image = "red", np.full((1, 1, 4), (0, 255, 0, 128))
    np.testing.assert_allclose(renderer.render(scene, CAMERA).color[0, 0], (187, 188, 0, 255), atol=1)


def test_it_can_be_the_target_of_the_draw(device):
    renderer, target = fr.Renderer(SIZE, device, antialias="none"), make_target(device, SIZE)
    renderer.draw(fr.Scene(background_image=PHOTO), CAMERA, target)
    scene = fr.Scene(background_image=fr.Texture.from_gpu(target))
    renderer.draw(scene, CAMERA, target)
    np.testing.assert_allclose(renderer.render(scene, CAMERA).color[..., :3], PHOTO, atol=1)


def test_a_file_is_turned_upright_and_bad_input_is_refused(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(PHOTO).save(tmp_path / "turned.png", exif=exif)
    pixels = fr.Scene(background_image=tmp_path / "turned.png").background_image.image.pixels
    np.testing.assert_array_equal(pixels[..., :3], np.rot90(PHOTO, -1))
    with pytest.raises(fr.LoadError, match="absent"):
        fr.Scene(background_image=tmp_path / "absent.jpg")
    with pytest.raises(ValueError, match="offset, rotation or scale"):
        fr.Scene(background_image=fr.Texture(PHOTO, scale=(2, 2)))
