"""Ambient occlusion beside thin things, where few of its taps hit anything."""

import numpy as np
import pytest

import frusta as fr

DARK = fr.Material((0.02, 0.02, 0.02), metallic=0, roughness=1, specular=0)
# On a software driver, the first has a texel for each pixel, and the second one for 4x4 pixels and the fewest taps.
SIZES = [(240, 135), (960, 540)]


def open_share(device, scene, camera, size):
    """Return the share of the light that reaches each pixel of the first node, and NaN elsewhere, at 240x135."""
    with fr.Renderer(size, device, antialias="none") as renderer:
        frame = renderer.render(scene, camera, ("hdr", "instance"))
    step = size[0] // 240
    return np.where(frame.instance == scene.find("ground").id, frame.hdr[..., 1] / 0.02, np.nan)[::step, ::step]


def ground():
    scene = fr.Scene(np.ones((8, 16, 3)), ambient_occlusion=True)
    scene.add(fr.Mesh.plane(60), DARK, name="ground")
    return scene


@pytest.mark.parametrize("size", SIZES)
def test_the_ground_under_foliage_is_shaded_without_mottling(device, size):
    scene, rng = ground(), np.random.default_rng(1)
    places = rng.normal((0, 0.9, 0), (0.4, 0.15, 0.4), (600, 3))
    scene.add_instances(fr.Mesh.box((0.08, 0.01, 0.08)), DARK, positions=places)
    seen = open_share(device, scene, fr.Camera.look_at((0, 1.7, 3.5), (0, 0.5, 0), fov_y=32), size)[85:, 60:180]
    assert np.nanmin(seen) < 0.93
    # The true shade of leaves so far up is smooth, so it is its own mean over a few pixels.
    around = (seen[:-8, 4:-4] + seen[8:, 4:-4] + seen[4:-4, :-8] + seen[4:-4, 8:]) / 4
    assert np.nanstd(seen[4:-4, 4:-4] - around) < 0.004


@pytest.mark.parametrize("size", SIZES)
def test_a_rod_hides_no_more_than_its_width(device, size):
    # A long rod of radius r at a height h hides r / h of the light right below it, and less to the sides.
    scene = ground()
    scene.add(fr.Mesh.box((0.05, 0.05, 40)), DARK, (0, 0.4, 0))
    seen = open_share(device, scene, fr.Camera.look_at((0, 4, 0), (0, 0, 0), up=(0.2, 0, -1), fov_y=32), size)
    assert 0.02 < 1 - np.nanmin(seen) < 1.5 * 0.025 / 0.375
