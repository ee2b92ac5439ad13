"""A cut-out covers the same share of the picture however far it is minified."""

import numpy as np
import pytest

import frusta as fr
from support.shading import DOWN, card

SIDE = 128
Y, X = np.indices((SIDE, SIDE))
SPOTS = np.random.default_rng(0).uniform(0, SIDE, (70, 2, 1, 1))
PATTERNS = {
    "leaves": (np.hypot(X - SPOTS[:, 0], (Y - SPOTS[:, 1]) * 1.5).min(axis=0) < 4.3) * 1.0,
    "fence": ((X % 20 < 2) | (Y % 20 < 2)) * 1.0,
    "regular": ((X % 16 < 2) | (Y % 16 < 1)) * 1.0,
    "soft": np.clip(np.sin(X / 4.1) * np.sin(Y / 3.3) + 0.2, 0, 1),
}
MINIFICATIONS = (2.1, 3, 5, 8.3, 13, 41, 301)


def white(alpha):
    return np.dstack([np.ones((*alpha.shape, 3)), alpha])


def coverages(renderer, material, slant=1):
    """The share of lit pixels at each minification. The texture is turned, so that pixels do not keep step with it."""
    found, texture = [], material.base_color_texture
    scene = card(material)
    for times in MINIFICATIONS:
        material.base_color_texture = texture.variant(scale=(times / 2, slant * times / 2), rotation=23)
        found.append((renderer.render(scene, DOWN).color[..., 0] > 0).mean())
    return np.array(found)


def cut_out(alpha, **settings):
    return fr.Material(unlit=True, alpha_mode="mask", base_color_texture=fr.Texture(white(alpha), **settings))


def assert_near(found, share, factor=1.25):
    assert (found > share / factor).all() and (found < share * factor).all(), found / share


@pytest.mark.parametrize("slant", [1, 3.1, 7.7])
@pytest.mark.parametrize("name", PATTERNS)
def test_coverage_is_kept(renderer, exact_filter, name, slant):
    factor = 1.4 if name == "regular" else 1.25  # its small levels are uniform, and only noise tells their texels apart
    assert_near(coverages(renderer, cut_out(PATTERNS[name]), slant), (PATTERNS[name] >= 0.5).mean(), factor)


@pytest.mark.parametrize("settings", [{"filter": "nearest", "mip_filter": "nearest"}, {}], ids=["nearest", "linear"])
def test_an_odd_size_and_either_filter(renderer, exact_filter, settings):
    alpha = PATTERNS["leaves"][:101, :117]
    assert_near(coverages(renderer, cut_out(alpha, **settings)), alpha.mean())


def test_coverage_follows_the_cutoff_the_base_alpha_and_the_pixels(renderer, exact_filter):
    soft = PATTERNS["soft"]
    material, other = cut_out(np.ones_like(soft)), cut_out(soft)
    assert (coverages(renderer, material) == 1).all()
    material.base_color_texture.update(white(soft))
    material.alpha_cutoff = 0.2
    assert_near(coverages(renderer, material), (soft >= 0.2).mean())
    other.base_color_texture = material.base_color_texture
    assert_near(coverages(renderer, other), (soft >= 0.5).mean())
    material.base_color = (1, 1, 1, 0.55)
    assert_near(coverages(renderer, material), (0.55 * soft >= 0.2).mean())
    material.base_color_texture.update(white(1 - PATTERNS["leaves"]))
    assert_near(coverages(renderer, material), 1 - PATTERNS["leaves"].mean())


def test_a_blended_material_of_the_same_image_keeps_its_mean_alpha(renderer):
    masked = cut_out(PATTERNS["leaves"], scale=(500, 500))
    scene = card(fr.Material(unlit=True, alpha_mode="blend", base_color_texture=masked.base_color_texture))
    scene.add(fr.Mesh.plane(), masked, position=(9, 0, 0))
    light = renderer.render(scene, DOWN, ("hdr",)).hdr[..., 0]
    np.testing.assert_allclose(light, PATTERNS["leaves"].mean(), atol=0.01)
