"""Temporal anti-aliasing."""

import numpy as np
import pytest

import frusta as fr
from support.clutter import SLIDE
from support.targets import make_target, read_target

CAMERA, SIZE = fr.Camera.look_at((0, 0, 8), (0, 0, 0), fov_y=30), (96, 64)
CORNERS = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], float)
QUAD = {"indices": [(0, 1, 2), (0, 2, 3)], "uvs": (CORNERS[:, :2] + 1) / 2}


def checks(count, **settings):
    squares = np.indices((count, count)).sum(0) % 2 * 255
    texture = fr.Texture(squares, filter="nearest", mipmaps=False, rotation=20)
    return fr.Material(unlit=True, base_color_texture=texture, **settings)


def card(kind):
    """A checked card, and a function that moves it to the right in some way and returns the camera."""
    scene, material = fr.Scene(None, "gray"), checks(5, billboard=kind == "billboard")
    if kind in ("params", "custom"):
        material.update(vertex=SLIDE, reach=2, params={"by": (0, 0, 0)})
    scene.add_instances(fr.Mesh.box(), positions=np.full((2500, 3), 99.0))  # more than a row of the kept pose
    mesh = fr.Mesh(CORNERS, **QUAD)
    if kind == "morph":
        targets = [fr.MorphTarget(np.tile(step, (4, 1))) for step in ((0.0, 1, 0), (1.0, 0, 0))]
        node = scene.add(fr.Mesh(CORNERS, **QUAD, morphs=targets), material)
    elif kind == "skin":
        mesh = fr.Mesh(CORNERS, **QUAD, joints=np.tile((1, 0, 0, 0), (4, 1)), weights=np.tile((1.0, 0, 0, 0), (4, 1)))
        skin, parts = fr.Skin([1, 2], np.tile(np.eye(4), (2, 1, 1))), [fr.Part(mesh, material)]
        scene.add_model(fr.Model(["card", "still", "joint"], [-1, -1, -1], parts=[parts, (), ()], skins={0: skin}))
        node = scene.find("joint")
    elif kind == "instances":
        node = scene.add_instances(mesh, material, positions=[(0, 0, 0)])
    else:
        node = scene.add(mesh, material)

    def move(x):
        if kind == "camera":
            return fr.Camera.look_at((-x, 0, 8), (-x, 0, 0), fov_y=30)
        if kind == "morph":
            node.morph_weights = 0, x
        elif kind == "params":
            material.params["by"] = x, 0, 0
        elif kind == "custom":
            node.custom = x
        elif kind == "instances":
            node.positions = [(x, 0, 0)]
        else:
            node.position = x, 0, 0
        return CAMERA

    return scene, move


def error(picture, truth):
    return np.sqrt(np.mean((picture.astype(float) - truth) ** 2))


@pytest.mark.parametrize("kind", ["camera", "node", "instances", "morph", "skin", "billboard", "params", "custom"])
def test_what_moves_comes_close_to_many_samples(any_device, kind):
    (scene, move), target = card(kind), make_target(any_device, SIZE)
    renderer = fr.Renderer(SIZE, any_device, antialias="taa")
    for x in np.linspace(-1.4, 1.4, 15):  # three pixels a frame
        camera = move(x)
        renderer.draw(scene, camera, target)
    renderer.antialias = "none"
    aliased = renderer.render(scene, camera).color
    renderer.samples = 32
    truth = renderer.render(scene, camera).color
    assert error(read_target(any_device, target), truth) < 0.4 * error(aliased, truth)


def test_a_billboard_that_spins_has_the_motion_of_a_card_that_turns(device):
    pictures = []
    for kind in ("node", "billboard"):
        scene, renderer = card(kind)[0], fr.Renderer(SIZE, device, antialias="taa")
        for half in np.linspace(0, 0.2, 5):
            scene.roots[-1].rotation, scene.roots[-1].spin = (0, 0, np.sin(half), np.cos(half)), np.degrees(2 * half)
            picture = renderer.render(scene, CAMERA).color
        pictures.append(picture)
    assert error(*pictures) < 1


@pytest.mark.parametrize("change", ["moved", "hidden", "cut"])
def test_nothing_is_left_behind(each_back_end, change):
    # The wall has every mix of red and green round each pixel, so only depth and motion can tell the card's from it.
    scene, renderer = fr.Scene(None), fr.Renderer(SIZE, each_back_end, antialias="taa")
    noise = fr.Texture(np.random.default_rng(0).integers(0, 2, (400, 400, 3)) * 255, filter="nearest", mipmaps=False)
    scene.add(fr.Mesh(4 * CORNERS, **QUAD), fr.Material(unlit=True, base_color_texture=noise), (0, 0, -1))
    node = scene.add(fr.Mesh(CORNERS, **QUAD), fr.Material("red", unlit=True), (-1.5, 0, 0))
    covered = renderer.render(scene, CAMERA, ("color", "instance")).instance == node.id
    node.position, node.visible = (1.5 if change == "moved" else -1.5, 0, 0), change != "hidden"
    camera = fr.Camera.look_at((3, 0, 4), (3, 0, 0), fov_y=10) if change == "cut" else CAMERA
    red, green = (renderer.render(scene, camera).color[covered][:, :2] / 255).mean(axis=0)
    assert abs(red - green) < 0.12


def test_a_lone_render_is_smooth_and_leaves_other_outputs_alone(device):
    (scene, _), outputs = card("node"), ("color", "hdr", "depth", "instance")
    truth = fr.Renderer(SIZE, device, samples=32).render(scene, CAMERA).color
    aliased = fr.Renderer(SIZE, device, antialias="none").render(scene, CAMERA, outputs)
    renderer = fr.Renderer(SIZE, device, antialias="taa")
    for _ in range(2):
        frame = renderer.render(scene, CAMERA, outputs)
        assert error(frame.color, truth) < 0.4 * error(aliased.color, truth)
        assert frame.stats.triangles == aliased.stats.triangles
        for name in outputs[1:]:
            np.testing.assert_array_equal(frame[name], aliased[name])
    assert frame.stats.bundles_recorded == 0
    with pytest.raises(ValueError, match="unknown output"):
        renderer.render(scene, CAMERA, ("motion",))


@pytest.mark.parametrize(("reproducible", "max_tile_px"), [(True, 4096), (False, 80)])
def test_it_is_drawn_as_ssaa_where_frames_must_stand_alone(device, reproducible, max_tile_px):
    scene, pictures = card("node")[0], []
    for antialias in ("taa", "ssaa"):
        renderer = fr.Renderer(SIZE, device, antialias=antialias, reproducible=reproducible)
        renderer.max_tile_px = max_tile_px
        pictures.append(renderer.render(scene, CAMERA).color)
    np.testing.assert_array_equal(*pictures)


@pytest.mark.parametrize("culling", ["occlusion", "none"])
def test_it_goes_with_the_other_features(each_back_end, culling):
    source = "fn effect(pixel: vec2i, params: Params) -> vec4f { return color_at(pixel) + min(depth_at(pixel), 0.0); }"
    scene = fr.Scene(backdrop=True, bloom=0.2, ambient_occlusion=True, effects=[fr.Effect(source, needs=("depth",))])
    scene.add_light(fr.DirectionalLight(direction=(-1, -2, -1), shadows=True))
    scene.add(fr.Mesh.plane(6), fr.Material(shadow_catcher=True), (0, -0.5, 0))
    # These two would cast shadows with samples alone.
    scene.add(fr.Mesh.box(), fr.Material((1, 0, 0, 0.6), alpha_mode="blend"), (-1.5, 0, 0), casts_shadow=False)
    scene.add(fr.Mesh.box(), fr.Material(metallic=0, transmission=1), (1.5, 0, 0), casts_shadow=False)
    scene.add(fr.Mesh.box(), fr.Material("teal"))
    scene.add(fr.Mesh(CORNERS, topology="points"), fr.Material("blue", unlit=True, point_size=5), (0, 1, 1))
    renderer = fr.Renderer(SIZE, each_back_end, antialias="taa", culling=culling)
    scene.add(fr.Mesh(CORNERS, **QUAD), checks(9), (0, 1.2, -1))
    for x in np.linspace(0, 2, 8):
        # Rolled, as an edge along the pixels' own can look right without any smoothing.
        camera = fr.Camera.look_at((x, 2, 8), (0, 0.5, 0), up=(0.2, 1, 0), fov_y=30)
        smooth = renderer.render(scene, camera).color
    renderer.antialias = "none"
    aliased = renderer.render(scene, camera).color
    renderer.samples = 16
    truth = renderer.render(scene, camera).color
    assert error(smooth, truth) < 0.7 * error(aliased, truth)
