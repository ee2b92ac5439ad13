"""Surface functions written by the user."""

import pickle
import re

import numpy as np
import pytest

import frusta as fr
from frusta.render.shading.layouts import SHADING_INCLUDES
from frusta.render.shading.variants import classify
from support.shading import DOWN, card, light_of

HEAD = "fn surface(base: Surface, at: SurfaceInput, params: Params) -> Surface {"


def source(body, before=""):
    return f"{before}\n{HEAD}\n    var s = base;\n    {body}\n    return s;\n}}\n"


def test_parameters_and_world_position_reach_the_function(renderer):
    code = source("s.emissive = params.tint * params.gain + vec3f(at.position.x, at.uv.y, 0.0);")
    material = fr.Material(surface=code, params={"tint": (1, 2, 3), "gain": 0.5})
    scene = card(material)
    scene.find("card").position = (4, 0, 0)
    camera = fr.Camera.look_at((4, 5, 0), (4, 0, 0), up=(0, 0, -1), ortho_height=2)
    v, u = (np.indices((64, 64)) + 0.5) / 64
    place = np.stack([3 + 2 * u, v, 0 * u], -1)
    np.testing.assert_allclose(light_of(renderer, scene, camera), place + np.array([0.5, 1, 1.5]), atol=0.005)
    material.params["gain"] = 2
    frame = renderer.render(scene, camera, outputs=("hdr",))
    np.testing.assert_allclose(frame.hdr[..., :3], place + np.array([2, 4, 6]), atol=0.01)
    assert frame.stats.bundles_recorded == 0


def test_the_users_names_cannot_clash_with_the_engines(renderer):
    before = """
/* #include "nothing" /* nested */
override X: u32 = 1; */
const FOG = 0.25; const normal = 2.0;
struct Light { normal: f32 }
fn shade(l: Light) -> f32 { if l.normal > 0.0 { return l.normal * FOG; }
return 0.0; }"""
    body = """let SHEEN = true;
    if SHEEN {
        s.base_color = vec4f(shade(Light(normal)), sample_base_color(vec2f(0.75, 0.5)).g, s.normal.y, 1.0);
    }"""
    # No mip levels: under Wine, lavapipe's anisotropic filter gives black for a footprint of no size.
    texture = fr.Texture(np.array([[0, 255]], np.uint8), mipmaps=False)
    scene = card(fr.Material(unlit=True, base_color_texture=texture, surface=source(body, before)))
    np.testing.assert_allclose(light_of(renderer, scene)[32, 5], (0.5, 1, 1), atol=0.002)


@pytest.mark.parametrize(
    ("body", "features", "needs"),
    [
        ("// s.clearcoat = at.uv.x;", set(), set()),
        ("/* s.sheen_color /* nested */ s.transmission, at.uv1 */", set(), set()),
        ("let clearcoat = 1.; // and so.\n    let ior = clearcoat;", set(), set()),
        ("s . /* x */ clearcoat = at.// y\r    uv1.x;", {"CLEARCOAT"}, {"uv1"}),
        ("s.absorption.r = s.ior;", {"VOLUME", "SPECULAR"}, {"scale"}),
    ],
)
def test_only_the_members_in_its_code_turn_features_on(body, features, needs):
    variant, _ = classify(fr.Material(surface=source(body)), 8, False)
    assert (variant.features - {"CUSTOM_SURFACE"}, variant.needs - {"position"}) == (features, needs)


def test_a_comment_inside_an_access_does_not_hide_it(renderer):
    scene = card(fr.Material("black", surface=source("s . /* x */ emissive = vec3f(0.5);")))
    np.testing.assert_allclose(light_of(renderer, scene), 0.5, atol=1e-3)


def test_the_released_members_of_surface_keep_their_order():
    released = """base_color normal metallic roughness occlusion emissive ior specular specular_color clearcoat
        clearcoat_roughness clearcoat_normal sheen_color sheen_roughness transmission thickness absorption"""
    assert re.findall(r"(\w+):", SHADING_INCLUDES["surface_struct"])[:17] == released.split()


@pytest.mark.parametrize(("before", "kind"), [("", "Surface"), ("alias S = Surface;", "S")])
def test_a_surface_can_be_built_from_its_released_members(renderer, before, kind):
    body = f"""s = {kind}(s.base_color, s.normal, 1.0, params.anisotropy, 1.0, vec3f(0.0, 0.0, 0.5), 1.5,
        1.0, vec3f(1.0), 0.0, 0.0, s.normal, vec3f(), 0.0, 0.0, 0.0, vec3f());
    s.emissive.r = 0.0;"""
    built = fr.Material(anisotropy=0.8, surface=source(body, before), params={"anisotropy": 0.3})
    plain = fr.Material(anisotropy=0.8, metallic=1, roughness=0.3, emissive=(0, 0, 0.5))
    light, expected = (light_of(renderer, card(material, environment="studio")) for material in (built, plain))
    np.testing.assert_allclose(light, expected, rtol=0.005)


def test_a_function_can_set_anisotropy_and_iridescence(renderer):
    body = "s.anisotropy = 0.8; s.anisotropy_direction = vec3f(0.0, 0.0, 2.0); s.iridescence = 1.0;"
    plain = fr.Material(metallic=1, anisotropy=0.8, anisotropy_rotation=90, iridescence=1, base_color="gray")
    custom = fr.Material("gray", metallic=1, surface=source(body))
    light, expected = (light_of(renderer, card(material, environment="studio")) for material in (custom, plain))
    np.testing.assert_allclose(light, expected, rtol=0.005)


def test_its_holes_show_in_depth_and_in_shadows(renderer):
    scene = card(fr.Material(), size=2)
    holes = fr.Material(alpha_mode="mask", surface=source("s.base_color.a = step(at.position.x, 0.25);"))
    scene.add(fr.Mesh.plane(4), holes, position=(0, 6, 0))
    scene.add_light(fr.DirectionalLight((0, -1, 0), shadows=True))
    light = light_of(renderer, scene, DOWN.replace(near=0.1, far=10))
    assert light[:, :39].max() == 0 and light[:, 41:].min() > 0.5
    above = fr.Camera.look_at((0, 8, 0), (0, 0, 0), up=(0, 0, -1), ortho_height=2)
    depth = renderer.render(scene, above, outputs=("depth",)).depth
    np.testing.assert_allclose(depth[32], [2] * 40 + [8] * 24, atol=1e-3)


@pytest.mark.parametrize(
    ("code", "line", "words"),
    [
        (source("s.metallic = nope;"), 4, "nope"),
        (source("s.metallic = nope;", "// é\r\n/* one\ntwo */"), 6, "nope"),
        (source("s.metallic = vec3f(1.0);"), 4, "type"),
        (source("let a = 1.0;\n    return a;"), 5, "declared type"),
        (source("s.metallic = params.missing;"), 4, "missing"),
        (source("s.metallic = lighting.exposure;"), 4, "lighting"),
        (source("discard;"), 4, "mask"),
        (source("workgroupBarrier();"), 2, "fragment shader"),
        (source("", "@group(0) @binding(0) var<uniform> mine: f32;"), 1, "top level"),
        (source("", '#include "screen.wgsl"'), 1, "preprocessor"),
        (source("/* open"), 4, "never closed"),
        (source("\0"), 4, "NUL"),
        (source("if true {"), 7, "expected"),
        ("\n\nfn surface() -> f32 { return 1.0; }", 3, "fn surface\\(base"),
        ("", 1, "must define"),
    ],
    ids=range(15),
)
def test_a_compile_error_points_at_the_users_line(renderer, code, line, words):
    material = fr.Material("red", unlit=True, surface=code, name="lava")
    scene = card(material)
    for _ in range(2):
        with pytest.raises(fr.ShaderError, match=f"(?s)'lava', line {line}:.*{words}") as caught:
            renderer.render(scene, DOWN)
    assert caught.value.line == pickle.loads(pickle.dumps(caught.value)).line == line
    material.surface = None
    assert renderer.render(scene, DOWN).color[32, 32].tolist() == [255, 0, 0, 255]


def test_a_reserved_word_as_a_parameter_is_named(renderer):
    with pytest.raises(fr.ShaderError, match=r"params.*filter"):
        renderer.render(card(fr.Material(surface=source(""), params={"filter": 1})), DOWN)
