"""The user's own effects."""

import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.targets import drawn

CAMERA, SIZE = fr.Camera.look_at((1, 1, 2), (0, 0, 0)), (120, 40)
HEAD = "fn effect(pixel: vec2i, params: Params) -> vec4f {\n"
SHIFT = fr.Effect(HEAD + "return color_at(pixel + vec2i(params.by)); }", {"by": (20, 0)}, reach_px=20)
MARK = fr.Effect(
    HEAD + "let marked = depth_at(pixel) > 0.0 && normal_at(pixel).y > 0.5 && instance_at(pixel) > 0u;\n"
    "return select(color_at(pixel), vec4f(params.grey), marked || pixel.x == image_size().x - 9); }",
    {"grey": 0.2},
    needs=("depth", "normal", "instance"),
)


def box(**settings):
    scene = fr.Scene(background="navy", **settings)
    scene.add(fr.Mesh.box(), fr.Material("orange", unlit=True))
    return scene


@pytest.mark.parametrize("samples", [1, 2])
def test_effects_apply_in_order_to_images_targets_and_tiles(any_device, samples):
    scene, renderer = box(), fr.Renderer(SIZE, any_device, samples=samples)
    plain = renderer.render(scene, CAMERA, ("color", "normal"))
    marked, top = plain.color.copy(), plain.normal[..., 1] > 0.5
    assert top.sum() > 50
    marked[top] = marked[:, -9] = 51
    expected = marked[:, np.minimum(np.arange(SIZE[0]) + 20, SIZE[0] - 1)]
    scene.effects = [MARK, SHIFT]
    frame = renderer.render(scene, CAMERA, ("color", "normal"))
    np.testing.assert_allclose(frame.color, expected, atol=1)
    np.testing.assert_array_equal(frame.normal, plain.normal)
    np.testing.assert_allclose(drawn(renderer, scene, CAMERA, SIZE), expected, atol=1)
    scene.effects = [MARK, SHIFT.with_params(by=(0, 0))]
    np.testing.assert_allclose(renderer.render(scene, CAMERA).color, marked, atol=1)
    scene.effects, renderer.antialias = [MARK, SHIFT], "none"
    whole = renderer.render(scene, CAMERA).color
    renderer.max_tile_px = 80
    assert (renderer.render(scene, CAMERA).color != whole).any(axis=2).sum() <= 2
    renderer.max_tile_px = 40
    with pytest.raises(fr.LimitError, match="reach 20 pixels"):
        renderer.render(scene, CAMERA)


@pytest.mark.parametrize(
    ("source", "line", "cause"),
    [
        (HEAD + "let a = 1;\nreturn vec4f(depth_at(pixel)); }", 3, "depth_at"),
        (HEAD + "return present.background.xyzz; }", 2, "present"),
        (HEAD + "discard; }", 2, "discard is not allowed"),
        ("\nfn effect(pixel: vec2i) -> vec4f { return vec4f(); }", 2, "expected `fn effect"),
        ("fn other() {}", 1, "must define `fn effect"),
    ],
)
def test_a_mistake_names_its_line(device, source, line, cause):
    scene, renderer = box(effects=[fr.Effect(source, name="mine")]), fr.Renderer(SIZE, device)
    with pytest.raises(fr.ShaderError, match=f"'mine', line {line}: .*{cause}"):
        renderer.render(scene, CAMERA)
    scene.effects = [SHIFT]
    assert renderer.render(scene, CAMERA).color.any()


def test_bad_settings_are_refused():
    with pytest.raises(TypeError, match="list of Effect"):
        fr.Scene(effects=SHIFT)
    with pytest.raises(ValueError, match="needs"):
        fr.Effect("", needs=("flow",))
    with pytest.raises(TypeError, match="no parameter 'bye'"):
        SHIFT.with_params(bye=1)


def test_effects_count_in_a_fingerprint():
    scenes = [box(effects=effects) for effects in ([], [SHIFT], [SHIFT.with_params(by=(1, 0))], [MARK])]
    assert len(set(map(fingerprint, scenes))) == 4
    assert fingerprint(pickle.loads(pickle.dumps(scenes[1]))) == fingerprint(scenes[1])
