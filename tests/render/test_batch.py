"""A batch is held to single frames, which share neither its culling nor its shadow maps."""

import sys

import numpy as np
import pytest
import wgpu

import frusta as fr
from support.clutter import SLIDE, Clutter, bare_scene, bending_bar, quad, random_camera, sized, unlit

SIZE = (45, 30)
DATA = ("depth", "normal", "instance", "label", "triangle", "albedo", "position")
BOX, BALL, FLOOR = fr.Mesh.box(), fr.Mesh.sphere(0.6, 12), fr.Mesh.plane(9)


@pytest.fixture
def batching(device):
    """For tests that count a batch's work: without this feature, a batch is drawn as single frames."""
    if "clip-distances" not in device.features:
        pytest.skip("the device has no clip distances")


def assert_alike(batch, frames, share=0.004, color_share=None, levels=2):
    """In each image, all but a share of the pixels agree. A cell's place in the atlas rounds a few edges otherwise."""
    assert len(batch) == len(frames)
    for name in batch.outputs:
        wanted = np.stack([frame[name] for frame in frames])
        assert (batch[name].shape, batch[name].dtype) == (wanted.shape, wanted.dtype)
        atol, rtol = (levels, 0) if name == "color" else (5e-3, 2e-3) if wanted.dtype.kind == "f" else (0, 0)
        differs = ~np.isclose(batch[name].astype(float), wanted, rtol, atol)
        differs = differs.reshape(*wanted.shape[:3], -1).any(-1)
        assert differs.mean((1, 2)).max() <= (color_share if name in ("color", "hdr") and color_share else share), name


def singles(renderer, scene, cameras, outputs=("color",)):
    return [renderer.render(scene, camera, outputs) for camera in cameras]


def around(count, seed=0, **more):
    rng = np.random.default_rng(seed)
    angles, heights = rng.uniform(0, 7, count), rng.uniform(1.5, 5, count)
    eyes = np.c_[6 * np.cos(angles), heights, 6 * np.sin(angles)]
    return [fr.Camera.look_at(eye, (0, 0.5, 0), **more) for eye in eyes]


def furnish(scene, seed, parent=None, **material):
    """A floor with things on it, of which every other one has the material's settings."""
    rng = np.random.default_rng(seed)
    scene.add(FLOOR, fr.Material(base_color=(0.6, 0.6, 0.6, 1)), parent=parent)
    for index in range(6):
        paint = fr.Material(base_color=(*rng.uniform(0.2, 1, 3), 0.5), **(material if index % 2 else {}))
        scene.add((BOX, BALL, BALL)[index % 3], paint, rng.uniform((-2, 0.6, -2), (2, 1.5, 2)), parent=parent)
    return scene


def sunny(shadows=False, **settings):
    scene = bare_scene(**{"background": (0.2, 0.3, 0.5, 1), **settings})
    scene.add_light(fr.DirectionalLight(direction=(-0.5, -0.7, -0.3), intensity=2, shadows=shadows))
    return scene


def wgpu_calls(action):
    """The names of the functions of wgpu that the engine calls."""
    calls = []

    def note(frame, event, _):
        callee, caller = (each.f_globals["__name__"].partition(".")[0] for each in (frame, frame.f_back))
        if (event, callee, caller) == ("call", "wgpu", "frusta") and frame.f_code.co_name not in ("__del__", "size"):
            calls.append(frame.f_code.co_name)

    sys.setprofile(note)
    try:
        action()
    finally:
        sys.setprofile(None)
    return calls


def frames_drawn(renderer, action):
    """The action's result, and how many rounds or single frames it took."""
    before = renderer.stats.index if renderer.stats else 0
    return action(), renderer.stats.index - before


@pytest.mark.parametrize("seed", range(3))
def test_a_batch_equals_single_frames_under_random_cameras_and_edits(device, seed):
    centre = (0, 0, 0) if seed else (3e6, -2e6, 1e6)
    clutter, rng = Clutter(seed, centre), np.random.default_rng(seed)
    scene, outputs = clutter.scene, ("color", *DATA)
    scene.add_light(fr.DirectionalLight(direction=(-0.5, -0.7, -0.3), intensity=2))
    clutter.groups[1].layers = 2
    renderer = fr.Renderer(SIZE, device, antialias="none")
    for _ in range(5):
        cameras = [sized(random_camera(rng, centre), SIZE) for _ in range(rng.integers(1, 8))]
        cameras = [camera.replace(layers=int(rng.choice([1, 2, 0xFFFFFFFF]))) for camera in cameras]
        # Everything lies below the root, so this goes by a world's list of items and sees the same.
        within = [(None, clutter.root)[rng.integers(2)] for _ in cameras]
        batch = renderer.render_batch(scene, cameras, outputs, within=within)
        assert_alike(batch, singles(renderer, scene, cameras, outputs))
        assert batch.instance.any()
        for _ in range(4):
            clutter.edit()


@pytest.mark.parametrize("antialias", ["msaa", "ssaa", "fxaa"])
@pytest.mark.usefixtures("batching")
def test_blending_and_glass_over_a_backdrop(device, antialias):
    scene = furnish(sunny(environment="studio", backdrop=True, environment_rotation=40), 1, alpha_mode="blend")
    scene.add(BALL, fr.Material(transmission=1.0, roughness=0.5, thickness=0.5), (0, 1, 0), scale=2.5)
    renderer, cameras = fr.Renderer(SIZE, device, antialias=antialias), [*around(4), *around(1, ortho_height=4)]
    batch, rounds = frames_drawn(renderer, lambda: renderer.render_batch(scene, cameras))
    assert rounds == 1
    assert_alike(batch, singles(renderer, scene, cameras))


def test_particles_and_vertex_functions(device):
    scene, rng = furnish(sunny(), 0), np.random.default_rng(0)
    scene.add(BOX, fr.Material(vertex=SLIDE, reach=9, params={"by": (0, -8, 0)}), (0, 9, 0)).custom = 1, 0, 1
    for mode in ("blend", "additive"):
        paint = unlit(1, 1, 1, 1, alpha_mode=mode, billboard="upright", soft_distance=0.5)
        spots, tints = rng.uniform(-2, 2, (30, 3)), rng.uniform(0, 1, (30, 4))
        scene.add_instances(quad(), paint, spots, scales=rng.choice([-2, 2], 30), colors=tints, spins=spots[:, 0] * 90)
    renderer, cameras = fr.Renderer(SIZE, device, antialias="none"), around(6)
    assert_alike(renderer.render_batch(scene, cameras), singles(renderer, scene, cameras))


def test_skins_lines_points_billboards_and_a_background_image(each_back_end):
    rng = np.random.default_rng(0)
    scene = sunny(background_image=fr.Texture(rng.integers(0, 255, (6, 9, 3), np.uint8)))
    scene.add_model(bending_bar()).find("elbow").rotation = (0, 0, 0.5, 0.866)
    scene.add(fr.Mesh(rng.uniform(-4, 4, (60, 3)), topology="points"), unlit(1, 0, 0, 1, point_size=5))
    scene.add(fr.Mesh(rng.uniform(-9, 9, (12, 3)), topology="line-strip"), unlit(0, 1, 0, 1))
    scene.add(BOX, unlit(0, 0, 1, 1, billboard=True), (1.5, 0, 0))
    renderer, outputs = fr.Renderer(SIZE, each_back_end, antialias="none"), ("color", "instance")
    # Mesa rasterises a line from where it was clipped, so its steps may fall elsewhere.
    assert_alike(renderer.render_batch(scene, around(5), outputs), singles(renderer, scene, around(5), outputs), 0.01)


STRIPES = """
fn surface(base: Surface, at: SurfaceInput, params: Params) -> Surface {
    var s = base;
    s.base_color = vec4f(at.pixel / 45.0, fract(at.position.y), 1.0);
    return s;
}
"""
LEAN = """
fn vertex(base: Vertex, at: VertexInput, params: Params) -> Vertex {
    var v = base;
    v.offset.x = at.local.y;
    return v;
}
"""


@pytest.mark.usefixtures("batching")
def test_users_functions_cut_outs_soft_light_fog_and_a_shadow_catcher(device):
    scene = fr.Scene(environment="sky", environment_shadows=True, fog=fr.Fog((0.5, 0.5, 0.6), 0.05))
    scene.add(FLOOR, fr.Material(shadow_catcher=True))
    scene.add(BOX, fr.Material(surface=STRIPES, vertex=LEAN, reach=1), (0, 0.6, 0))
    holes = fr.Texture(np.uint8([[(255, 0, 0, 255), (0, 0, 0, 0)]]))
    scene.add(BOX, fr.Material(base_color_texture=holes, alpha_mode="mask", double_sided=True), (-1.5, 1, 0))
    scene.add(BALL, unlit(0, 0.5, 0, 1, alpha_mode="additive", soft_distance=0.5), (1, 0.3, 0))
    scene.add(BOX, unlit(0, 0, 1, 1, billboard=True), (0, 1, 1.5), scale=(-1, 1, 1))
    renderer = fr.Renderer(SIZE, device, antialias="none")
    batch, rounds = frames_drawn(renderer, lambda: renderer.render_batch(scene, around(4)))
    assert rounds == 1
    assert_alike(batch, singles(renderer, scene, around(4)), color_share=0.02, levels=8)


def test_shadows_of_suns_and_local_lights(each_back_end):
    scene = furnish(sunny(shadows=True), 2)
    scene.add_light(fr.PointLight(position=(0, 3, 0), intensity=15, shadows=True))
    scene.add_light(fr.SpotLight(position=(3, 4, 0), direction=(-0.5, -1, 0), intensity=30, range=20, shadows=True))
    for x in range(-3, 4):
        scene.add_light(fr.PointLight(position=(2 * x, 0.3, 2), color=(1, 0, 0), range=1.5))
    renderer, cameras = fr.Renderer(SIZE, each_back_end, antialias="none"), [*around(4), *around(1, ortho_height=6)]
    batch = renderer.render_batch(scene, cameras)
    assert_alike(batch, singles(renderer, scene, cameras), color_share=0.02, levels=8)
    for light in scene.lights:
        light.shadows = False
    assert (abs(renderer.render_batch(scene, cameras).color.astype(int) - batch.color).max(-1) > 8).mean() > 0.08


def test_shadows_near_and_far_in_a_large_scene(device):
    scene, rng = sunny(shadows=True), np.random.default_rng(0)
    scene.add(fr.Mesh.plane(400), fr.Material())
    scene.add_instances(BOX, fr.Material(), rng.uniform((-60, 1, -60), (60, 1, 60), (900, 3)), scales=2)
    cameras = [fr.Camera.look_at((x, 3, 0), (0, 0, -8)) for x in (-9, 0, 9)]
    renderer = fr.Renderer(SIZE, device, antialias="none")
    assert_alike(renderer.render_batch(scene, cameras), singles(renderer, scene, cameras), color_share=0.03, levels=32)


def lit_world(scene, seed, parent=None):
    rng = np.random.default_rng(seed)
    furnish(scene, seed, parent)
    scene.add_light(fr.DirectionalLight(direction=(*rng.uniform(-1, 0, 2), 0.3), shadows=seed != 1), parent)
    if seed:
        scene.add_light(fr.PointLight(position=(0, 3, 0), color=rng.random(3), intensity=20, shadows=True), parent)
    return scene


@pytest.mark.filterwarnings("ignore:only the first 4 directional lights")
@pytest.mark.parametrize("culling", ["occlusion", "none"], ids=["in rounds", "one by one"])
def test_worlds_that_share_the_origin_have_their_own_things_lights_and_shadows(device, culling):
    scene = sunny()
    above = scene.add(BOX, unlit(1, 0, 1, 1), (0, 0, 0))
    worlds = [scene.add(parent=above) for _ in range(7)]
    for seed, world in enumerate(worlds):
        lit_world(scene, seed, world)
    renderer, cameras = fr.Renderer(SIZE, device, antialias="none", culling=culling), around(4)
    before, chosen = renderer.render(scene, cameras[0]).color, (2, 0, 1, 2)
    batch = renderer.render_batch(scene, cameras, ("color", "depth"), within=[worlds[seed] for seed in chosen])
    apart = [renderer.render(lit_world(sunny(), s), c, batch.outputs) for s, c in zip(chosen, cameras, strict=True)]
    assert_alike(batch, apart, color_share=0.03, levels=16)
    assert np.array_equal(renderer.render(scene, cameras[0]).color, before)


@pytest.mark.usefixtures("batching")
def test_a_world_follows_reparenting_and_costs_its_own_objects(device):
    scene = bare_scene()
    worlds = [scene.add() for _ in range(50)]
    boxes = [scene.add(BOX, unlit(1, 1, 1, 1), parent=world) for world in worlds]
    renderer, cameras = fr.Renderer(SIZE, device), around(50)
    batch = renderer.render_batch(scene, cameras, ("instance",), within=worlds)
    assert batch.instance.max((1, 2)).tolist() == [box.id for box in boxes]
    assert (batch.stats.drawn, batch.stats.triangles, batch.stats.draws) == (50, 600, 1)
    boxes[1].parent = worlds[0]
    boxes[0].remove()
    seen = renderer.render_batch(scene, cameras, ("instance",), within=worlds).instance.max((1, 2))
    assert seen[:3].tolist() == [boxes[1].id, 0, boxes[2].id]


@pytest.mark.usefixtures("batching")
def test_wgpu_calls_do_not_grow_with_the_cameras(device):
    scene = sunny(shadows=True)
    worlds = [scene.add() for _ in range(40)]
    for seed, world in enumerate(worlds):
        furnish(scene, seed, world)
    renderer, counts = fr.Renderer((16, 16), device, antialias="none"), []
    for count in (3, 40):

        def draw(count=count):
            return renderer.render_batch(scene, around(count), ("color", "depth"), within=worlds[:count])

        draw()
        counts.append(wgpu_calls(draw))
    assert counts[0] == counts[1]
    assert len(counts[0]) > 50
    assert counts[1].count("create_command_encoder") == 1
    assert "create_render_bundle_encoder" not in counts[1]


def test_levels_of_detail_are_chosen_for_each_camera(device):
    scene = sunny()
    scene.add_instances(fr.Mesh.sphere(1, 48), fr.Material(), np.c_[np.zeros((30, 2)), -4.0 * np.arange(30)])
    cameras = [fr.Camera.look_at((3, 1, z), (0, 0, -20)) for z in (0, 10, 60)]
    renderer = fr.Renderer(SIZE, device, antialias="none", culling="frustum")
    batch, frames = renderer.render_batch(scene, cameras), singles(renderer, scene, cameras)
    assert_alike(batch, frames)
    assert (
        batch.stats.triangles
        == sum(frame.stats.triangles for frame in frames)
        < 20 * len(scene.store.meshes[0].indices)
    )


def test_poses_and_intrinsics_as_arrays(device):
    scene, renderer = furnish(sunny(), 0), fr.Renderer(SIZE, device, antialias="none")
    poses = np.stack([camera.world_from_view for camera in around(3)])
    k = np.array([[[30 + 9 * i, i, 20 + i], [0, 35, 12 - i], [0, 0, 1]] for i in range(3)])
    cameras = [
        fr.Camera.from_opencv(k[i], np.diag([1, -1, -1, 1]) @ np.linalg.inv(poses[i]), SIZE, far=7) for i in range(3)
    ]
    batch = renderer.render_batch(scene, poses, ("depth",), like=fr.Camera(np.eye(4), far=7), intrinsics=k)
    assert_alike(batch, singles(renderer, scene, cameras, ("depth",)))
    assert np.array_equal(batch[-1].intrinsics, k[2])
    assert np.shares_memory(batch[1].depth, batch.depth)
    assert [frame.camera.eye.tolist() for frame in batch] == poses[:, :3, 3].tolist()


def test_flow_leads_to_the_last_batch_or_to_what_is_given(device):
    scene, renderer = furnish(sunny(), 0), fr.Renderer(SIZE, device)
    first, second = around(3), [camera.transformed(np.eye(4) + 0.2 * np.eye(4, k=3)) for camera in around(3)]
    assert not renderer.render_batch(scene, first, ("flow",)).flow.any()
    moments = [fr.Moment(scene, camera) for camera in first]
    scene.roots[1].position = (0, 1, 0)
    frames = [renderer.render(scene, c, ("flow",), flow_to=m) for c, m in zip(second, moments, strict=True)]
    assert_alike(renderer.render_batch(scene, second, ("flow",)), frames)
    assert_alike(renderer.render_batch(scene, second, ("flow",), flow_to=moments), frames)


@pytest.mark.parametrize("max_tile_px", [4096, 100, 40], ids=["one round", "several", "single frames"])
def test_a_result_on_the_gpu_holds_the_arrays(device, max_tile_px):
    scene, renderer = furnish(sunny(), 0), fr.Renderer(SIZE, device, antialias="none")
    renderer.max_tile_px, outputs = max_tile_px, ("color", "hdr", "depth", "normal", "triangle")
    wanted, kept = (renderer.render_batch(scene, around(7), outputs, on_gpu=on_gpu) for on_gpu in (False, True))
    assert_alike(wanted, singles(renderer, scene, around(7), outputs))
    renderer.render_batch(scene, around(7, seed=1), outputs, on_gpu=True)
    for name in outputs:
        assert isinstance(kept.buffers[name], wgpu.GPUBuffer)
        assert bytes(device.queue.read_buffer(kept.buffers[name])).startswith(wanted[name].tobytes())
        assert np.array_equal(kept[name], wanted[name])


def test_more_survivors_than_were_guessed(device):
    scene = bare_scene()
    scene.add_instances(BOX, unlit(1, 1, 1, 1), np.random.default_rng(0).uniform(-2, 2, (3000, 3)), scales=0.1)
    renderer = fr.Renderer(SIZE, device)
    batch = renderer.render_batch(scene, around(2), ("instance",))
    assert batch.stats.drawn > 4000
    assert_alike(batch, singles(renderer, scene, around(2), ("instance",)))


@pytest.mark.parametrize("cause", ["samples", "bloom", "a lens", "five suns", "a host's device"])
def test_what_cannot_share_passes_is_drawn_as_single_frames(device, plain_device, cause):
    scene = furnish(sunny(bloom=0.3 * (cause == "bloom")), 0)
    chosen = plain_device if cause == "a host's device" else device
    renderer = fr.Renderer(SIZE, chosen, antialias="none", samples=1 + (cause == "samples"))
    for _ in range(4 * (cause == "five suns")):
        scene.add_light(fr.DirectionalLight(direction=(0, -1, 1), intensity=0.2))
    cameras = [*around(1), *around(1, seed=1, lens="fisheye" if cause == "a lens" else "pinhole")]
    assert_alike(renderer.render_batch(scene, cameras), singles(renderer, scene, cameras), 0, levels=0)


def test_no_cameras_and_an_empty_scene(device):
    renderer = fr.Renderer(SIZE, device, antialias="none")
    assert renderer.render_batch(sunny(), [], ("color", "position", "flow")).position.shape == (0, 30, 45, 3)
    cameras = [*around(1), *around(1, ortho_height=2)]
    assert_alike(renderer.render_batch(sunny(shadows=True), cameras), singles(renderer, sunny(), cameras), 0)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"cameras": around(1)[0]}, TypeError, "sequence of cameras"),
        ({"cameras": [*around(1), None]}, TypeError, "cameras only"),
        ({"cameras": np.eye(4)}, ValueError, r"\(N, 4, 4\)"),
        ({"cameras": [np.eye(4), np.diag([-1, 1, 1, 1])]}, ValueError, "pose 1 mirrors"),
        ({"cameras": np.full((1, 4, 4), np.nan)}, ValueError, "poses"),
        ({"cameras": [np.eye(4)], "intrinsics": np.zeros((3, 3))}, ValueError, "positive fx"),
        ({"intrinsics": np.eye(3)}, ValueError, "array of poses"),
        ({"within": [None]}, ValueError, "1 entries for 2 cameras"),
        ({"within": "table"}, ValueError, "5 entries"),
        ({"within": fr.Scene().add()}, ValueError, "another scene"),
        ({"outputs": ("position",), "on_gpu": True}, ValueError, "CPU"),
    ],
)
def test_bad_arguments_are_named(device, arguments, error, words):
    with pytest.raises(error, match=words):
        fr.Renderer(SIZE, device).render_batch(bare_scene(), **{"cameras": around(2), **arguments})
