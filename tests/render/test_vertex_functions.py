"""Vertex functions and custom values, against meshes that are moved and painted on the CPU."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.shadows import casters
from support.clutter import SLIDE, bare_scene, quad, unlit

SIZE = (80, 60)
CAMERA = fr.Camera.look_at((0, 5, 7), (0, 0, 0))
WAVE = """
fn height(x: f32) -> f32 { return 0.5 * sin(2.0 * x); }
fn vertex(base: Vertex, at: VertexInput, params: Params) -> Vertex {
    var v = base;
    let x = at.position.x + params.time;
    v.offset.y = height(x);
    v.normal = vec3f(-cos(2.0 * x), 1.0, 0.0);
    v.color = vec4f(at.custom.rgb, 1.0);
    return v;
}
"""
# It declares a name that the vertex function does too.
TINT = """
fn height(x: f32) -> f32 { return x; }
fn surface(base: Surface, at: SurfaceInput, params: Params) -> Surface {
    var s = base;
    s.base_color.b *= height(at.custom.w);
    return s;
}
"""


def sunlit():
    scene = bare_scene()
    scene.add_light(fr.DirectionalLight((1, -0.6, 0.3), 3, shadows=True, shadow_resolution=512))
    scene.add(fr.Mesh.plane(20), position=(0, -1, 0))
    return scene


def test_every_output_shadow_and_pick_is_that_of_the_moved_mesh(any_device):
    flat, scene, by_hand = fr.Mesh.plane(4, 40), sunlit(), sunlit()
    paint = fr.Material(vertex=WAVE, surface=TINT, reach=0.5, params={"time": 0})
    scene.add(flat, paint, position=(1, 0.5, 0)).custom = 1, 0.5, 1, 0.25
    moved = by_hand.add(flat, fr.Material((1, 0.5, 0.25)), position=(1, 0.5, 0))
    by_hand.add(flat, paint, visible=False)  # so that both scenes' shadow maps leave room for its reach
    renderer = fr.Renderer(SIZE, any_device, antialias="none", lod_error=0)
    for paint.params["time"] in (0, 1):
        x = flat.positions[:, :1] + 1 + paint.params["time"]
        normals = np.hstack([-np.cos(2 * x), np.ones_like(x), 0 * x])
        moved.mesh = fr.Mesh(flat.positions + 0.5 * np.sin(2 * x) * (0, 1, 0), flat.indices, normals)
        outputs = {"color": 6, "depth": 1e-3, "normal": 1e-2, "instance": 0, "albedo": 1e-2, "triangle": 0}
        expected, seen = (renderer.render(each, CAMERA, outputs) for each in (by_hand, scene))
        for name, tolerance in outputs.items():
            wrong = np.abs(seen[name].astype(float) - expected[name]).reshape(SIZE[1], SIZE[0], -1) > tolerance
            assert wrong.any(axis=2).sum() <= 5, name
        np.testing.assert_allclose(renderer.pick(44, 27).position, expected.position[27, 44], atol=1e-2)


@pytest.mark.parametrize("culling", ["none", "occlusion"])
def test_an_offset_is_cut_to_the_reach_and_may_come_from_outside_the_view(device, culling):
    scene, paint = bare_scene(), unlit(1, 1, 1, 1, vertex=SLIDE, reach=1, params={"by": (0, 0, -50)})
    scene.add(quad(), paint, position=(0, 0, 2))  # behind the camera
    renderer, camera = fr.Renderer((4, 4), device, culling=culling), fr.Camera.look_at((0, 0, 0), (0, 0, -1), fov_y=0.5)
    for paint.reach, depth in ((1, 0), (7, 5), (99, 48)):
        np.testing.assert_allclose(renderer.render(scene, camera, ["depth"]).depth, depth, rtol=1e-4)


def test_a_level_of_detail_does_not_flatten_the_waves(device):
    scene, pictures = fr.Scene(), []
    flat = fr.Mesh.plane(4, 30)
    flat = fr.Mesh(flat.positions, flat.indices, levels=[(fr.Mesh.plane(4), 1e-6)])
    scene.add(flat, fr.Material(vertex=WAVE, reach=0.5, params={"time": 0})).custom = 1, 1, 1
    renderer = fr.Renderer(SIZE, device)
    for renderer.lod_error in (0, 1):
        pictures.append(renderer.render(scene, CAMERA).color)
    np.testing.assert_array_equal(*pictures)
    far = fr.Camera.look_at((0, 500, 700), (0, 0, 0))
    assert renderer.render(scene, far).stats.triangles == 2


def test_a_field_in_the_wind_costs_what_is_seen(device, monkeypatch):
    scene, paint = sunlit(), fr.Material(vertex=SLIDE, reach=0.3, params={"by": (0, 0, 0)})
    spots = np.random.default_rng(0).uniform((-100, 0, -100), (100, 0, 100), (20_000, 3))
    scene.add_instances(quad(), paint, spots)
    renderer = fr.Renderer(SIZE, device, antialias="none", lod_error=0)
    before = renderer.render(scene, CAMERA).color
    threads, run = [], casters.RowKernel.run
    monkeypatch.setattr(casters.RowKernel, "run", lambda self, *rest: (threads.append(self._count), run(self, *rest)))
    paint.params["by"] = 0.3, 0, 0
    frame = renderer.render(scene, CAMERA)
    assert (frame.color != before).any()
    assert frame.stats.drawn < 200
    assert (sum(threads), frame.stats.bundles_recorded) == (1, 0)
    assert frame.stats.uploaded_bytes < 8000


def test_flow_is_unknown_where_a_function_has_moved_the_surface(device):
    scene, paint = bare_scene(), unlit(1, 1, 1, 1, vertex=SLIDE, reach=1, params={"by": (0, 0, 0)})
    cards = scene.add_instances(quad(2), paint, [(-2, 0, 0), (2, 0, 0)])
    renderer, before = fr.Renderer(SIZE, device), fr.Moment(scene, CAMERA)

    def unknown():
        frame = renderer.render(scene, CAMERA, ["flow", "instance"], flow_to=before)
        return [np.isnan(frame.flow[frame.instance == each]).mean() for each in cards.ids]

    assert unknown() == [0, 0]
    cards.custom = 0, 0.5
    assert unknown() == [0, 1]
    paint.params["by"] = 0.1, 0, 0
    assert unknown() == [1, 1]


@pytest.mark.parametrize(
    ("body", "line", "cause"),
    [
        ("var v = base;\nv.offset = at.wind;\nreturn v;", 3, "wind"),
        ("\nreturn base.offset;", 3, "not of the declared type"),
        ("var v = base;\nv.offset.x = dpdx(base.uv.x);\nreturn v;", 1, "a vertex shader may not"),
        ("\n\ndiscard;", 4, "discard is not allowed"),
    ],
)
def test_a_mistake_names_its_line_and_can_be_mended(device, body, line, cause):
    source = f"fn vertex(base: Vertex, at: VertexInput, params: Params) -> Vertex {{\n{body}\n}}"
    scene, paint = bare_scene(), unlit(1, 1, 1, 1, vertex=source, reach=1, name="reed")
    scene.add(quad(), paint)
    renderer = fr.Renderer(SIZE, device)
    with pytest.raises(fr.ShaderError, match=f"vertex function of material 'reed', line {line}: .*{cause}") as error:
        renderer.render(scene, CAMERA, ["depth"])
    assert "uservertex" not in str(error.value)
    paint.update(vertex=SLIDE, params={"by": (0, 0, 0)})
    assert renderer.render(scene, CAMERA, ["depth"]).depth.any()
