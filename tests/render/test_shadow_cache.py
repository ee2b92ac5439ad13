"""Shadow maps that are kept, scrolled and drawn in part, against ones drawn afresh and without culling."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.layouts import VIEW
from frusta.render.passes import shadows as shadow_pass
from frusta.render.shadows import casters
from support.clutter import WRITHE, bare_scene, bending_bar, quad, rotations
from support.targets import drawn

SIZE = (160, 100)
# A page that was drawn before its map scrolled can round an edge into another texel, which the filter spreads faintly.
ROUNDED_PIXELS = 2


class Village:
    """Houses, trees of cut-out cards, a skin and things that move, on ground that is wider than any one cascade."""

    def __init__(self, seed, centre=(0, 0, 0), lamp=False):
        rng = self.rng = np.random.default_rng(seed)
        scene = self.scene = bare_scene()
        self.centre, root = np.array(centre, float), scene.add(position=centre)
        self.sun = scene.add_light(fr.DirectionalLight((1, -0.9, 0.4), shadows=True, shadow_resolution=256))
        if lamp:
            scene.add_light(fr.PointLight((0, 5, 0), 60, 25, shadows=True, shadow_resolution=128), root)
        scene.add(fr.Mesh.plane(300), parent=root)
        self.houses = scene.add_instances(
            fr.Mesh.box(), None, self.spots(600, 60), scales=rng.uniform(1, 4, (600, 3)), parent=root
        )
        self.balls = scene.add_instances(fr.Mesh.sphere(0.6, 24), None, self.spots(120, 20), parent=root)
        holes = fr.Texture(
            rng.integers(0, 2, (4, 4, 4), np.uint8) * 255 | np.uint8([255, 255, 255, 0]), filter="nearest"
        )
        self.leaves = fr.Material(alpha_mode="mask", base_color_texture=holes, double_sided=True)
        self.cards = scene.add_instances(
            quad(3), self.leaves, self.spots(80, 20), rotations(rng, 80), colors=np.ones((80, 4)), parent=root
        )
        scene.add_instances(
            quad(3), fr.Material((1, 1, 1, 0.6), alpha_mode="blend", double_sided=True), self.spots(9, 12), parent=root
        )
        self.elbow = scene.add_model(bending_bar(), (1, 2, -4), parent=root).find("elbow")
        self.cart = scene.add(parent=root)
        self.awning = fr.Mesh.plane(4)
        self.load = scene.add(self.awning, position=(0, 3, 0), parent=self.cart)
        self.root, self.spawned, self.eye, self.heading = root, [], np.array([0.0, 3, 6]), 0.0

    def spots(self, count, half):
        return self.rng.uniform((-half, 0.5, -half), (half, 3, half), (count, 3))

    def edit(self):
        rng = self.rng
        match rng.integers(13):
            case 0:
                self.houses.update(index=rng.choice(len(self.houses), 20, replace=False), positions=self.spots(20, 25))
            case 1:
                self.balls.update(positions=self.balls.positions + rng.normal(0, 0.2, (len(self.balls), 3)))
            case 2:
                self.houses.remove(np.argsort(np.linalg.norm(self.houses.positions - self.eye, axis=1))[:4])
            case 3:
                self.spawned.append(self.scene.add(fr.Mesh.box(2), position=self.spots(1, 9)[0], parent=self.root))
            case 4 if self.spawned:
                self.spawned.pop().remove()
            case 5:
                self.cart.position = self.spots(1, 8)[0]
            case 6:
                self.elbow.rotation = rotations(rng, 1)[0]
            case 7:
                self.leaves.alpha_cutoff = 2 if self.leaves.alpha_cutoff < 1 else 0.5
            case 8:
                self.cards.update(colors=np.c_[np.ones((80, 3)), rng.integers(0, 2, 80)])
            case 9:
                self.awning.update(positions=fr.Mesh.plane(rng.uniform(2, 8)).positions)
            case 10:
                self.load.shadow_only = not self.load.shadow_only
            case 11:
                self.balls.casts_shadow = not self.balls.casts_shadow
            case _:
                self.cart.visible = not self.cart.visible

    def walk(self):
        self.heading += self.rng.uniform(-0.15, 0.25)
        ahead = np.array([np.sin(self.heading), -0.25, -np.cos(self.heading)])
        self.eye = self.eye + 0.4 * ahead * (1, 0, 1)
        return fr.Camera.look_at(self.centre + self.eye, self.centre + self.eye + 10 * ahead)


def differing(first, second):
    """The difference between two pictures, as a number of pixels that go from black to white."""
    steps = np.abs(first.astype(int) - second).max(axis=2)
    return steps[steps > 1].sum() / 255


@pytest.mark.parametrize(
    ("name", "seed", "antialias", "lod_error", "village"),
    [
        ("device", 1, "none", 0, {"lamp": True}),
        ("device", 2, "msaa", 0, {"centre": (500_000, 100, 5_000_000)}),
        ("device", 3, "none", 1, {}),
        ("opengl_device", 4, "none", 0, {}),
        ("plain_device", 5, "none", 0, {}),
    ],
)
def test_kept_shadows_equal_fresh_and_unculled_ones(request, name, seed, antialias, lod_error, village):
    device, village = request.getfixturevalue(name), Village(seed, **village)
    kept, reference = (fr.Renderer(SIZE, device, None, antialias, c, lod_error) for c in ("occlusion", "none"))
    for step in range(40):
        for _ in range(village.rng.integers(3)):
            village.edit()
        if step == 25:
            village.sun.direction = (-0.3, -0.5, 1)
        camera = village.walk()
        picture = kept.render(village.scene, camera).color
        if not lod_error:
            assert differing(picture, reference.render(village.scene, camera).color) <= ROUNDED_PIXELS, step
        if step % 4 == 3:
            fresh = fr.Renderer(SIZE, device, None, antialias, "occlusion", lod_error).render(village.scene, camera)
            assert differing(picture, fresh.color) <= ROUNDED_PIXELS, step
    village.sun.shadows = False
    assert differing(picture, kept.render(village.scene, camera).color) > 500


@pytest.mark.parametrize("most_searched", [0, 1 << 14])
def test_kept_shadows_follow_vertex_functions_and_sprites(device, monkeypatch, most_searched):
    monkeypatch.setattr(casters, "_MOST_SEARCHED", most_searched)
    village = Village(6, lamp=True)
    rng, writhing = village.rng, fr.Material(vertex=WRITHE, reach=1, params={"time": 0})
    village.balls.material = writhing
    village.leaves.update(billboard="upright", sprite_sheet=(2, 2))
    edits = [
        lambda: writhing.params.update(time=rng.uniform(0, 9)),
        lambda: village.balls.update(custom=rng.uniform(0, 9, (120, 3))),
        lambda: village.cards.update(spins=rng.uniform(0, 360, 80)),
        lambda: writhing.update(reach=rng.uniform(0.5, 3)),
        lambda: village.cards.update(frames=rng.integers(0, 4, 80)),
        village.edit,
    ]
    kept, reference = (fr.Renderer(SIZE, device, None, "none", culling, 0) for culling in ("occlusion", "none"))
    for step in range(16):
        for _ in range(2 * casters.SETTLE_FRAMES * (step == 12 and not most_searched)):  # all other movers settle
            kept.render(village.scene, fr.Camera.look_at((0, 0, 0), (0, 0, -1), layers=2), ["depth"])
        edits[step % 6 if step < 12 else 0]()
        if step % 4 == 0:
            camera = village.walk()
        pictures = [drawn(renderer, village.scene, camera, SIZE) for renderer in (kept, reference)]
        assert differing(*pictures) <= ROUNDED_PIXELS, step


def test_reproducible_shadows_are_the_same_bytes_whatever_came_before(device):
    village, settings = Village(6), {"lod_error": 0, "reproducible": True}
    kept = fr.Renderer(SIZE, device, **settings)
    for _ in range(4):
        for _ in range(3):
            village.edit()
            picture = kept.render(village.scene, camera := village.walk()).color
        np.testing.assert_array_equal(
            picture, fr.Renderer(SIZE, device, **settings).render(village.scene, camera).color
        )


def pages_drawn(renderer, scene):
    """How many pages the last frame drew still casters into, and how many it drew movers over."""
    shadows = renderer._state.scenes[scene].shadows
    views = np.frombuffer(renderer.device.queue.read_buffer(shadows.cache.views), VIEW.dtype)
    counts = np.bitwise_count(views["shadow_patches"][: 2 * len(shadows.atlas.needed)]).sum(axis=(1, 2)) / 16
    return int(counts[0::2].sum()), int(counts[1::2].sum())


def test_a_mover_and_a_step_redraw_few_still_casters_in_a_large_scene_with_levels(device):
    village, renderer = Village(7), fr.Renderer(SIZE, device, antialias="none")
    scene, camera = village.scene, village.walk()
    scene.add_instances(fr.Mesh.box(0.1), None, village.spots(120_000, 140))
    renderer.render(scene, camera)
    everything, _ = pages_drawn(renderer, scene)
    assert 200 < everything < 0.6 * 1024 * len(renderer._state.scenes[scene].shadows.atlas.needed)

    counts = []
    for step in range(3):
        village.cart.position = (0, 0.01 * step, -3)
        renderer.render(scene, camera)
        counts.append(pages_drawn(renderer, scene))
    assert 0 < counts[0][0] < everything / 2
    assert counts[2][0] < everything / 50 < counts[2][1]
    renderer.render(scene, camera.transformed(np.eye(4) + np.outer((0.2, 0, -0.2, 0), (0, 0, 0, 1))))
    assert pages_drawn(renderer, scene)[0] < everything / 4 < pages_drawn(renderer, scene)[1]


def test_a_mover_that_comes_to_rest_keeps_its_shadow(device):
    village, renderer = Village(8), fr.Renderer((64, 40), device, antialias="none", lod_error=0)
    scene, camera = village.scene, village.walk()
    renderer.render(scene, camera)
    village.balls.update(positions=village.spots(120, 8))
    for _ in range(3 * casters.SETTLE_FRAMES):
        renderer.render(scene, camera, ["depth"] if _ else ["color"])
    assert not renderer._state.scenes[scene].shadows.casters.has_movers
    for _ in range(3):
        camera = village.walk()
        fresh = fr.Renderer((64, 40), device, antialias="none", lod_error=0).render(scene, camera).color
        assert differing(renderer.render(scene, camera).color, fresh) <= ROUNDED_PIXELS


def shadow_pixels(renderer, scene, camera):
    frame = renderer.render(scene, camera, ("color", "depth"))
    return int(((frame.color[..., :3].max(axis=2) < 20) & (frame.depth > 0)).sum())


def awning(material=None, light=None, **settings):
    scene = bare_scene()
    scene.add_light(light or fr.DirectionalLight((0.6, -1, 0), shadows=True))
    scene.add(fr.Mesh.plane(8))
    return scene, scene.add(fr.Mesh.plane(2), material, position=(-1, 2, 0), **settings)


ABOVE = fr.Camera.look_at((0, 6, 6), (0, 0, 0))
LIGHTS = [
    lambda **s: fr.DirectionalLight((0.6, -1, 0), **s),
    lambda **s: fr.SpotLight((-3, 6, 0), (3, -6, 0), 300, outer_angle=59, **s),
]


@pytest.mark.parametrize("culling", ["occlusion", "none"])
@pytest.mark.parametrize("light", LIGHTS, ids=["sun", "spot"])
def test_a_cut_outs_shadow_follows_its_texture_on_the_gpu(device, light, culling):
    renderer = fr.Renderer((64, 64), device, antialias="none", culling=culling)
    texture = device.create_texture(size=(2, 2, 1), format="rgba8unorm", usage="TEXTURE_BINDING|COPY_DST")
    scene, _ = awning(
        fr.Material(alpha_mode="mask", base_color_texture=fr.Texture.from_gpu(texture)), light(shadows=True)
    )
    solid, counts = shadow_pixels(renderer, awning(None, light(shadows=True))[0], ABOVE), []
    for value in (255, 0, 255):
        device.queue.write_texture(
            {"texture": texture}, np.full((2, 2, 4), value, "u1"), {"bytes_per_row": 8}, (2, 2, 1)
        )
        counts.append(shadow_pixels(renderer, scene, ABOVE))
    assert solid > 50
    assert counts == [solid, 0, solid]


def test_shadows_follow_instances_in_a_hosts_buffer(device):
    renderer, (scene, node) = fr.Renderer((64, 64), device, antialias="none"), awning()
    hosted, _ = awning(visible=False)
    buffer = device.create_buffer(size=16, usage="STORAGE|COPY_DST")
    hosted.add_instances(fr.Mesh.plane(2), None, [(0, 2, 0)]).use_buffer(buffer)
    for x in (-2, 0, 1):
        node.position = (x, 2, 0)
        device.queue.write_buffer(buffer, 0, np.float32([x, 2, 0, 1]))
        assert (
            differing(drawn(renderer, hosted, ABOVE, (64, 64)), renderer.render(scene, ABOVE).color) <= ROUNDED_PIXELS
        )


@pytest.mark.parametrize("culling", ["occlusion", "none"])
def test_a_shadow_only_node_casts_and_is_not_seen(device, culling):
    renderer, (scene, node) = fr.Renderer((64, 64), device, antialias="none", culling=culling), awning(shadow_only=True)
    frame, shadow = renderer.render(scene, ABOVE, ["instance"]), shadow_pixels(renderer, scene, ABOVE)
    assert node.id not in frame.instance
    assert frame.stats.in_frustum == 1
    node.shadow_only = False
    assert node.id in renderer.render(scene, ABOVE, ["instance"]).instance
    assert shadow >= shadow_pixels(renderer, scene, ABOVE) > 50


@pytest.mark.parametrize("light", LIGHTS, ids=["sun", "spot"])
def test_shadows_end_at_their_distance(device, light):
    renderer = fr.Renderer((64, 64), device, antialias="none")
    scenes = (awning(None, light(shadows=True, shadow_distance=distance))[0] for distance in (None, 12, 7))
    endless, beyond, short = (shadow_pixels(renderer, scene, ABOVE) for scene in scenes)
    assert endless == beyond > 50
    assert short == 0


@pytest.mark.parametrize("light", LIGHTS, ids=["sun", "spot"])
def test_a_higher_resolution_narrows_a_shadows_edge(device, light):
    renderer, camera = fr.Renderer((200, 200), device, antialias="none"), fr.Camera.look_at((1, 1.5, 3), (0.5, 0, 0.8))
    plain = renderer.render(awning(None, light())[0], camera).color[..., 0].astype(float)
    edges = []
    for side in (128, 512):
        share = renderer.render(awning(None, light(shadows=True, shadow_resolution=side))[0], camera).color[
            ..., 0
        ] / np.maximum(plain, 1)
        edges.append(((share > 0.2) & (share < 0.8)).sum())
    assert 2.5 < edges[0] / edges[1] < 6


def test_a_shadow_is_as_sharp_on_a_hill_as_at_height_zero(device):
    sheet, renderer = fr.Mesh.plane(600, 60), fr.Renderer((320, 200), device, antialias="none")
    points = sheet.positions.copy()
    points[:, 1] = np.minimum(100, 140 * np.exp(-(points[:, 0] ** 2 + points[:, 2] ** 2) / 150**2)) - 100
    counts = []
    for top in (0, 100):
        scene, eye = bare_scene(), np.array((0, top + 2, 3.5))
        scene.add_light(fr.DirectionalLight((-1, -1.2, 0.3), shadows=True))
        scene.add(fr.Mesh(points, sheet.indices), position=(0, top, 0))
        scene.add(fr.Mesh.box((0.08, 1.5, 0.08)), position=(0, top + 0.75, 0), shadow_only=True)
        frame = renderer.render(scene, fr.Camera.look_at(eye, eye + np.array((0, -44, -90))), ("color", "depth"))
        counts.append(((frame.color[..., 0] < 100) & (frame.depth > 0) & (frame.depth < 10)).sum())
    assert counts[0] > 40
    assert counts[1] == pytest.approx(counts[0], rel=0.2)


def test_levels_of_detail_do_not_shadow_themselves(device):
    scene, rng = bare_scene(), np.random.default_rng(0)
    sun = scene.add_light(fr.DirectionalLight((0.3, -0.4, -1), shadows=True))
    scene.add(fr.Mesh.plane(400), position=(0, -9, 0))
    places = np.indices((20, 12, 1)).reshape(3, -1).T * 4.0 - (40, 0, 40)
    scene.add_instances(fr.Mesh.sphere(1, 48), None, places, rotations(rng, 240))
    renderer, camera = (
        fr.Renderer((320, 200), device, antialias="none", lod_error=1),
        fr.Camera.look_at((0, 22, 9), (0, 22, -40)),
    )
    frame = renderer.render(scene, camera, ("color", "normal", "instance"))
    sun.shadows = False
    plain = renderer.render(scene, camera).color
    facing = (frame.instance > 1) & (frame.normal @ (-0.27, 0.36, 0.89) > 0.3)
    assert frame.stats.triangles < 240 * 300 and facing.sum() > 3000
    assert (frame.color[facing, 0] < 0.9 * plain[facing, 0]).mean() < 0.002


def test_a_lone_receiver_gets_the_pages_that_its_filter_reaches(device):
    scene = bare_scene()
    sun = scene.add_light(fr.DirectionalLight((0.2, -1, 0.1), shadow_resolution=128))
    slates = np.insert(np.mgrid[-12:8:0.1, -12:8:0.1].reshape(2, -1).T, 1, 20, axis=1)
    scene.add_instances(fr.Mesh.plane(0.11), None, slates).shadow_only = True
    scene.add_instances(fr.Mesh.plane(0.3), None, np.random.default_rng(0).uniform(-6, 6, (40, 3)) * (1, 0, 1))
    camera = fr.Camera.look_at((0, 15, 1), (0, 0, 0))
    renderer = fr.Renderer((400, 400), device, antialias="none", lod_error=0)
    frame = renderer.render(scene, camera, outputs=("color", "instance"))
    tiles = frame.instance > 0
    assert tiles.sum() > 2000
    assert frame.color[tiles, 0].min() > 150
    sun.shadows = True
    assert renderer.render(scene, camera).color[tiles, 0].max() == 0


@pytest.mark.parametrize("shape", ["closed", "mirrored", "inside out", "bowl", "holed"])
def test_back_faces_are_left_out_of_shadows_only_where_that_changes_nothing(device, shape):
    ball, scene = fr.Mesh.sphere(1, 24), bare_scene()
    faces = ball.indices.reshape(-1, 3)
    faces = {"inside out": faces[:, ::-1], "bowl": faces[ball.positions[faces, 1].max(axis=1) < 0.01]}.get(shape, faces)
    holes = fr.Texture(np.uint8([[[255] * 4, [0] * 4]] * 2), filter="nearest")
    material = fr.Material(alpha_mode="mask", base_color_texture=holes) if shape == "holed" else None
    positions = ball.positions.round(5) + 0.0  # so that its seam is closed exactly
    mesh = fr.Mesh(positions, faces, uvs=ball.uvs, levels=[(fr.Mesh.box(), 9.0)])
    scene.add(mesh, material, (0, 0.5, 0), scale=(-1 if shape == "mirrored" else 1, 1, 1)).shadow_only = True
    scene.add(fr.Mesh.plane(9))  # through the ball, so that it matters which side the map holds
    scene.add_light(fr.DirectionalLight((0.7, -1, 0.2), shadows=True))
    camera = fr.Camera.look_at((0, 6, 1), (0, 0, 0))
    culled, whole = (fr.Renderer(SIZE, device, None, "none", c).render(scene, camera) for c in ("occlusion", "none"))
    assert (whole.color[20:80, 50:110, 0] < 10).sum() > 100
    assert differing(culled.color, whole.color) <= ROUNDED_PIXELS


@pytest.mark.parametrize(
    ("name", "antialias", "orthographic"),
    [("device", "none", False), ("device", "ssaa", True), ("opengl_device", "none", False)],
)
def test_a_turning_sun_draws_only_what_pixels_look_up(request, monkeypatch, name, antialias, orthographic):
    device, village = request.getfixturevalue(name), Village(7, centre=(500_000, 100, 5_000_000))
    village.sun.shadow_resolution = 1024
    renderers = [fr.Renderer(SIZE, device, None, antialias, c, 0) for c in ("none", "occlusion", "occlusion")]
    for step in range(10):
        village.edit()
        village.sun.direction, camera = village.rng.uniform((-1, -1, -1), (1, -0.3, 1)), village.walk()
        if orthographic:
            camera = fr.Camera.look_at(camera.eye + np.array([0, 9, 9]), camera.eye, ortho_height=12)
        reference, by_boxes, by_pixels = (
            monkeypatch.setattr(shadow_pass, "_PIXELS_PER_TRIANGLE", share) or renderer.render(village.scene, camera)
            for renderer, share in zip(renderers, (0, 0, 1e9), strict=True)
        )
        np.testing.assert_array_equal(by_pixels.color, by_boxes.color)
        assert differing(by_pixels.color, reference.color) <= ROUNDED_PIXELS, step
    boxes, pixels = (pages_drawn(renderer, village.scene)[0] for renderer in renderers[1:])
    assert pixels < (1 if orthographic else 0.8) * boxes, "from above, little is hidden"
