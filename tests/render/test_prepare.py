"""After `prepare`, nothing compiles."""

import re
from pathlib import Path

import numpy as np
import pytest

import frusta as fr
from frusta.render.gpu_scene.point_words import LEAST_CLOUD_POINTS
from support.splats import random_splats
from support.targets import drawn, make_target

SIZE = 40, 30
CAMERA = fr.Camera.look_at((2, 3, 6), (0, 0, 0))
QUAD = fr.Mesh([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], [0, 1, 2, 0, 2, 3])


@pytest.fixture
def renderer():
    """On a device of its own, where no other test has compiled anything."""
    with fr.Renderer(SIZE, antialias="none") as renderer:
        yield renderer


def unlit(color="white", **more):
    return fr.Material(color, unlit=True, **more)


def compiled_by(renderer, scene, steps, target_format="rgba8unorm"):
    """Run each step and draw after it, and return the pipelines that wgpu was asked for, by the step's name."""
    target, made, found = make_target(renderer.device, SIZE, target_format), [], {}
    with pytest.MonkeyPatch.context() as patch:
        for name in ("create_render_pipeline", "create_compute_pipeline"):
            create = getattr(renderer.device, name)
            patch.setattr(renderer.device, name, lambda create=create, **d: made.append(d["label"]) or create(**d))
        for name, step in {"nothing": lambda: None, **steps}.items():
            step()
            renderer.draw(scene, CAMERA, target)
            found[name], made[:] = made.copy(), []
    return {name: labels for name, labels in found.items() if labels}


def setting(owner, **values):
    return lambda: [setattr(owner, *item) for item in values.items()]


def test_every_pipeline_is_made_where_it_is_counted():
    root = Path(fr.__file__).parent
    makers = [p for p in root.rglob("*.py") if re.search(r"create_\w+_pipeline\b", p.read_text("utf-8"))]
    assert sorted(p.name for p in makers) == ["context.py", "imgui_renderer.py"]  # the second draws no scene


def test_stats_count_each_compilation_once(renderer):
    scene = fr.Scene(None)
    scene.add(QUAD, unlit())
    first = renderer.render(scene, CAMERA).stats.compilations
    assert first == renderer.compilations > 0
    assert renderer.render(scene, CAMERA).stats.compilations == 0
    renderer.pick(20, 15)
    assert renderer.render(scene, CAMERA).stats.compilations == renderer.compilations - first > 0


def test_pools_hidden_lights_and_later_edits_compile_nothing(renderer):
    scene = fr.Scene(None, background="black")
    ground, crate = scene.add(fr.Mesh.plane(20)), scene.add(fr.Mesh.box())
    sun = scene.add_light(fr.DirectionalLight((-1, -1, 0), shadows=True))
    ball = fr.Mesh.sphere(0.3, 48)
    cubes, balls = scene.add_instances(fr.Mesh.box(0.1)), scene.add_instances(ball)
    torch = scene.add(visible=False)
    scene.add_light(fr.SpotLight((0, 3, 0), (0, -1, 0), range=9, shadows=True), parent=torch)
    renderer.prepare(scene, CAMERA, "bgra8unorm")
    inset, spots = make_target(renderer.device, SIZE, "bgra8unorm"), np.random.default_rng(0).uniform(-9, 9, (600, 3))

    def wait_for_levels():
        balls.append(spots)
        while True:
            renderer.draw(scene, CAMERA, inset)
            if not renderer.refining:
                return

    steps = {
        "a mover": setting(crate, position=(0, 1, 0)),
        "a pick": lambda: renderer.pick(20, 15),
        "levels of detail": wait_for_levels,
        "scattered edits": lambda: balls.update(spots[:20], index=np.arange(0, 600, 30)),
        "merged cubes": lambda: cubes.append(spots),
        **{f"a turning sun {n}": setting(sun, direction=(-1, -1, n)) for n in (1, 2, 3)},
        "a spot light": setting(torch, visible=True),
        "many lights": lambda: [scene.add_light(fr.PointLight(at, range=2)) for at in spots[:6]],
        "no spot light": setting(torch, visible=False),
        "a tint": setting(crate, color="red"),
        "a mirror": setting(ground, scale=(-1, 1, 1)),
        "a viewport": lambda: renderer.draw(scene, CAMERA, inset, viewport=(0, 0, 10, 10)),
        "a label": lambda: scene.add_text("1"),
        "a second pick": lambda: renderer.pick(20, 15),
    }
    assert compiled_by(renderer, scene, steps, "bgra8unorm") == {}


@pytest.mark.parametrize(
    "settings", [{"antialias": "msaa"}, {"antialias": "taa"}, {"culling": "none", "samples": 2}], ids=str
)
def test_kinds_of_surface_come_and_go_in_any_order(renderer, settings):
    setting(renderer, **settings)()
    scene = fr.Scene(None)
    scene.add(QUAD, unlit())
    sparks = scene.add_instances(QUAD, unlit(alpha_mode="additive"))
    smoke = scene.add_instances(QUAD, unlit(alpha_mode="blend", soft_distance=1))
    wires = scene.add_instances(QUAD.edges(), unlit(line_width=3))
    renderer.prepare(scene, CAMERA)
    steps = {
        "additive": lambda: sparks.append((0, 0, 1)),
        "blended too": lambda: smoke.append((0, 0, 2)),
        "blended alone": lambda: sparks.remove([0]),
        "wide lines": lambda: wires.append((0, 0, 1)),
        "render": lambda: renderer.render(scene, CAMERA),
        "no layers": lambda: smoke.remove([0]),
    }
    assert compiled_by(renderer, scene, steps) == {}


def test_upcoming_things_compile_nothing_and_leave_the_scene_alone(renderer):
    scene = fr.Scene(None)
    node = scene.add(fr.Mesh.sphere(), unlit())
    morphed = fr.Mesh(QUAD.positions, QUAD.indices, morphs=[fr.MorphTarget(positions=QUAD.positions)])
    models = [fr.Model(["a"], [-1], parts=[(fr.Part(morphed, unlit(double_sided=on)),)]) for on in (True, False)]
    pool = scene.add_instances(models[0])
    cut_out = unlit(alpha_mode="mask", base_color_texture=fr.Texture(np.full((4, 4, 4), 255, np.uint8)))
    pair, sun = (QUAD.edges(), unlit()), fr.DirectionalLight((0, -1, 0), shadows=True)
    revision = scene.revision
    renderer.prepare(scene, CAMERA, upcoming=[models[1], cut_out, pair, sun])
    assert scene.revision == revision
    steps = {
        "a pool of models": lambda: pool.append((0, 0, 0)),
        "a model": lambda: scene.add_model(models[1]),
        "a material": setting(node, material=cut_out),
        "a pair": lambda: scene.add(*pair),
        "a sun": lambda: scene.add_light(sun),
    }
    assert compiled_by(renderer, scene, steps) == {}
    with pytest.raises(TypeError, match=r"upcoming takes .* not str"):
        renderer.prepare(scene, CAMERA, upcoming="hero.glb")


def test_a_point_cloud_in_an_empty_pool_compiles_nothing(renderer):
    scene, points = fr.Scene(None), np.random.default_rng(0).uniform(-1, 1, (LEAST_CLOUD_POINTS, 3))
    pool = scene.add_instances(fr.Mesh(points, topology="points"), unlit())
    renderer.prepare(scene, CAMERA)
    steps = {"a cloud": lambda: pool.append((0, 0, 0)), "a pick": lambda: renderer.pick(20, 15)}
    assert compiled_by(renderer, scene, steps) == {}


def test_splats_in_an_empty_pool_or_still_to_come_compile_nothing(renderer):
    scene, later = fr.Scene(None), random_splats(20, degree=1)
    scene.add(QUAD, unlit())
    pool = scene.add_instances(random_splats(20, degree=0))
    renderer.prepare(scene, CAMERA, "bgra8unorm", upcoming=later)
    steps = {
        "a pool": lambda: pool.append((0, 0, 0)),
        "more": lambda: scene.add(later),
        "a pick": lambda: renderer.pick(20, 15),
    }
    assert compiled_by(renderer, scene, steps, "bgra8unorm") == {}


def test_a_lens_draws_and_picks_without_compiling(renderer):
    scene, camera = fr.Scene(None), CAMERA.replace(distortion=(0.1,))
    scene.add(QUAD, unlit())
    pool = scene.add_instances(QUAD, unlit(double_sided=True))
    renderer.prepare(scene, camera)
    compiled = renderer.compilations
    pool.append((0, 0, 1))
    drawn(renderer, scene, camera, SIZE)
    assert renderer.pick(18, 16).object is pool and renderer.compilations == compiled


def test_preparing_does_not_change_the_picture(device):
    scene = fr.Scene(None, background="black")
    ball = fr.Mesh.sphere(1, 12)
    scene.add(ball, scale=(9, 0.1, 9))
    scene.add(ball, position=(0, 1, 0))
    scene.add_light(fr.DirectionalLight((-1, -1, 0), shadows=True))
    plain, prepared = (fr.Renderer(SIZE, device, antialias="none") for _ in range(2))
    prepared.prepare(scene, CAMERA, upcoming=fr.PointLight((0, 3, 0), shadows=True))
    pictures = [drawn(each, scene, CAMERA, SIZE).astype(int) for each in (plain, prepared)]
    assert np.abs(pictures[0] - pictures[1]).max() <= 1
