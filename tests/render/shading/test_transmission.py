"""Glass against Fresnel's, Beer's and Snell's laws."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.shading import transmission
from support.shading import DOWN, card, dark_scene, decoded


def behind_glass(glass, backing=None):
    scene = card(backing or fr.Material((0.8, 0.8, 0.8), unlit=True), size=6)
    scene.add(fr.Mesh.plane(1.5), glass, position=(0, 1, 0), name="glass")
    return scene


def edge():
    """Black for x < 0, white for x > 0."""
    return fr.Material(unlit=True, base_color_texture=fr.Texture(np.array([[0, 255]], np.uint8), filter="nearest"))


def linear(renderer, scene, camera=DOWN):
    return decoded(renderer.render(scene, camera).color[..., :3])


def test_thin_glass_tints_what_is_behind_and_reflects_four_percent(renderer):
    scene = behind_glass(fr.Material((1, 0.5, 0.25), roughness=0, transmission=1))
    np.testing.assert_allclose(linear(renderer, scene)[32, 32], 0.8 * 0.96 * np.array([1, 0.5, 0.25]), atol=0.008)


def test_a_volume_absorbs_by_its_scaled_thickness(renderer):
    color = np.array([0.9, 0.5, 0.2])
    glass = fr.Material(roughness=0, transmission=1, thickness=0.3, attenuation_color=color, attenuation_distance=0.4)
    scene = behind_glass(glass)
    scene.find("glass").scale = 2
    np.testing.assert_allclose(linear(renderer, scene)[32, 32], 0.8 * 0.96 * color**1.5, atol=0.008)


def test_a_slab_shifts_the_view_by_snells_law(renderer):
    scene = behind_glass(fr.Material(roughness=0, transmission=1, thickness=1), edge())
    scene.find("glass").position = (0.7, 1, 0)
    camera = fr.Camera.look_at((3, 3, 0), (0, 0, 0), ortho_height=2)
    column = linear(renderer, scene, camera)[20:44, 32, 0]
    inside = np.arcsin(np.sin(np.pi / 4) / 1.5)
    assert abs(20 + (column < 0.45).sum() - (32 - 32 * np.sin(np.pi / 4 - inside))) <= 1


def test_roughness_blurs_and_earlier_views_leave_no_trace(renderer, plain_device):
    glass = fr.Material(roughness=0, transmission=1)
    scene = behind_glass(glass, edge())
    widths = []
    for glass.roughness in (0, 0.3, 0.6):
        row = linear(renderer, scene)[32, 9:55, 0]
        assert (np.diff(row) > -0.01).all()
        widths.append(((row > 0.05) & (row < 0.9)).sum())
    assert widths[0] == 0 < widths[1] < widths[2]

    glass.roughness, scene.find("glass").scale = 1, 4
    with fr.Renderer((61, 32), plain_device, antialias="none", culling="frustum") as other:
        first = other.render(scene, DOWN).color
        other.size = (150, 140)
        other.render(scene, fr.Camera.look_at((2, 3, 0.1), (2, 0, 0)))
        other.size = (61, 32)
        assert np.array_equal(other.render(scene, DOWN).color, first)


def test_glass_over_nothing_is_transparent(renderer):
    scene = dark_scene(background=(0, 0, 0, 0))
    scene.add(fr.Mesh.plane(1.5), fr.Material((1, 0.6, 0.6), roughness=0, transmission=1))
    pixel = renderer.render(scene, DOWN).color[32, 32]
    over_white = decoded(pixel[:3]) * pixel[3] / 255 + 1 - pixel[3] / 255
    assert pixel[3] < 128
    np.testing.assert_allclose(over_white, 0.96 * np.array([1, 0.6, 0.6]), atol=0.01)


def ball_over_checks(roughness, thickness):
    scene = dark_scene(background="white", tone_mapping="aces")
    scene.add_light(fr.DirectionalLight((0, -1, 0), shadows=False))
    checks = fr.Texture(np.indices((8, 8)).sum(0) % 2 * 255)
    scene.add(fr.Mesh.plane(8), fr.Material(base_color_texture=checks))
    scene.add(fr.Mesh.sphere(2), fr.Material(transmission=1, roughness=roughness, thickness=thickness), (0, 2, 0))
    return scene, fr.Camera.look_at((0, 6, 6), (0, 1, 0))


@pytest.mark.parametrize(
    ("roughness", "thickness", "antialias"), [(0.1, 3, "none"), (1, 0, "ssaa"), (0.5, 30, "msaa")], ids=str
)
def test_glass_has_no_seam_between_tiles(renderer, roughness, thickness, antialias):
    scene, camera = ball_over_checks(roughness, thickness)
    frames, opengl = [], renderer.adapter_info["backend_type"] == "OpenGL"
    doubled = antialias == "ssaa" or (antialias == "msaa" and opengl)
    for side in (4096, 160 if doubled else 80):
        with fr.Renderer((121, 90), renderer.device, antialias=antialias, culling="frustum", lod_error=0) as tiled:
            tiled.max_tile_px = side
            frames.append(tiled.render(scene, camera, ("color", "depth", "hdr")))
            colour_alone = tiled.render(scene, camera)
    whole, tiles = frames
    assert (np.abs(whole.color.astype(int) - tiles.color).max(-1) > 2).mean() < 0.002
    assert (np.abs(whole.hdr - tiles.hdr).max(-1) > 0.01).mean() < 0.002
    assert np.isclose(whole.depth, tiles.depth, rtol=1e-3).mean() > 0.998
    assert whole.stats.drawn < tiles.stats.drawn == colour_alone.stats.drawn <= 2 * 6


def test_behind_the_glass_of_a_huge_image_is_a_smaller_picture_with_no_seam(renderer, monkeypatch):
    scene, camera = ball_over_checks(0.6, 3)
    with fr.Renderer((122, 90), renderer.device, antialias="none", culling="frustum", lod_error=0) as tiled:
        whole = tiled.render(scene, camera).color.astype(int)
        monkeypatch.setattr(transmission, "_LARGEST_TILED_PX", 32)
        tiled.max_tile_px = 80
        first = tiled.render(scene, camera).color.astype(int)
        tiled.max_tile_px = 100
        second = tiled.render(scene, camera).color
    assert (np.abs(first - second).max(-1) > 2).mean() < 0.002
    assert 0 < np.abs(first - whole).mean() < 1
