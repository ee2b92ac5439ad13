"""Shadows against rays cast at boxes."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.shadows.atlas import pack
from frusta.render.shadows.fit import fit_cascades, light_axes
from frusta.render.shadows.shadows import Shadows
from frusta.render.viewpoint import Viewpoint
from frusta.scene.assets.parts import Part, Skin
from support.shading import card, from_lamp, radiance, surfaces, unit
from support.subpixel import subpixel_bits

CHALK = fr.Material(roughness=1.0)
CAMERA = fr.Camera.look_at((2, 4, 6), (0, 0, 0))
BOXES = np.array([(0, 0.5, 0), (-2, 1.2, 1), (1.8, 0.5, -1.5)])


def yard(light, ground=12, boxes=BOXES, offset=(0, 0, 0)):
    scene = card(CHALK, size=ground)
    scene.find("card").position = offset
    scene.add_instances(fr.Mesh.box(), CHALK, positions=boxes + offset, name="boxes")
    scene.add_light(light)
    return scene


def blocked(points, directions, boxes, reach, half):
    """Whether rays hit cubes of a half width."""
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = ((boxes[:, None] + sign * half - points) / directions for sign in (-1, 1))
    entry, leave = np.minimum(low, high).max(-1), np.maximum(low, high).min(-1)
    return ((entry < leave) & (leave > 0) & (entry < reach)).any(0)


def check(renderer, scene, camera, boxes, margin, floor=0.0):
    """The ground is dark where a ray hits a box less a margin, and fully lit where it misses one that much larger."""
    light, normals, points, to_eye = surfaces(renderer, scene, camera)
    shown, ground = light[:, 0], np.abs(points[:, 1] - floor) < 1e-2
    (lamp,) = scene.lights
    if isinstance(lamp, fr.DirectionalLight):
        direction, lux, reach = -unit(lamp.direction), lamp.intensity, np.inf
    else:
        (direction, lux), reach = from_lamp(lamp, points), np.linalg.norm(points - lamp.position, axis=1)
    unshadowed = (radiance(CHALK, normals, to_eye, direction) * lux)[:, 0]
    margin = margin(points)[:, None] if callable(margin) else margin
    dark = ground & (unshadowed > 0.01) & blocked(points, direction, boxes, reach, np.maximum(0.5 - margin, 0))
    lit = ground & (unshadowed > 0.01) & ~blocked(points, direction, boxes, reach, 0.5 + margin)
    assert dark.sum() > 100 and lit.sum() > 1000
    assert (shown[dark] / unshadowed[dark]).max() < 0.02
    assert (shown[lit] / unshadowed[lit]).min() > 0.97
    return shown[ground] / np.maximum(unshadowed[ground], 1e-9)


@pytest.mark.parametrize("direction", [(1, -1.5, 0.6), (0.3, -0.25, 1), (0.03, -1, 0.02), (0, -1, 0)], ids=str)
def test_a_suns_shadow_ends_where_geometry_says(large_renderer, direction):
    share = check(large_renderer, yard(fr.DirectionalLight(direction, shadows=True)), CAMERA, BOXES, 0.04)
    assert ((share > 0.1) & (share < 0.9)).any(), "the edge is not soft"


@pytest.mark.parametrize(
    "lamp",
    [
        fr.PointLight((0.5, 2.2, 1.5), 30, shadows=True),
        fr.PointLight((-0.3, 0.8, -1.6), 30, 9, shadows=True),
        fr.SpotLight((2, 5, 1), (-0.5, -1, -0.2), 80, outer_angle=40, shadows=True),
        fr.SpotLight((1, 2.5, 1), (0, -1, 0), 80, 12, outer_angle=85, shadows=True),
    ],
    ids=["point", "low point", "spot", "wide spot"],
)
def test_a_lamps_shadow_ends_where_geometry_says(large_renderer, lamp):
    check(large_renderer, yard(lamp), CAMERA, BOXES, 0.05)


@pytest.mark.parametrize("ortho_height", [None, 8])
def test_cascades_stay_sharp_on_a_vast_ground_far_from_the_origin(large_renderer, ortho_height):
    offset = np.array([500_000.0, 0, 5_000_000])
    boxes = np.array([(x, 0.5, -z) for z in (0, 3, 7, 14, 30, 60) for x in (-2, 1.5)])
    scene = yard(fr.DirectionalLight((1, -0.8, 0.3), shadows=True), 4000, boxes, offset)
    if subpixel_bits(large_renderer.device) < 8:
        # Corners that are all within a pixel of the horizon do not define the ground on so coarse a grid.
        scene.find("card").mesh = fr.Mesh.plane(4000, 200)
    camera = fr.Camera.look_at(offset + np.array([0, 2, 5]), offset + np.array([0, 0, -2]), ortho_height=ortho_height)
    check(
        large_renderer, scene, camera, boxes + offset, lambda p: 0.05 + 0.012 * np.linalg.norm(p - camera.eye, axis=1)
    )


def test_a_caster_outside_the_picture_casts(large_renderer):
    boxes = np.array([(-15.0, 30, 0)])
    check(large_renderer, yard(fr.DirectionalLight((0.5, -1, 0), shadows=True), boxes=boxes), CAMERA, boxes, 0.08)


@pytest.mark.parametrize(
    "light",
    [fr.DirectionalLight((1, -0.4, -0.5), shadows=True), fr.PointLight((-2, 1, 2), 20, shadows=True)],
    ids=["sun", "point"],
)
def test_a_ball_has_no_acne(large_renderer, light):
    scene = card(CHALK, size=12)
    scene.add(fr.Mesh.sphere(1.0, 48), CHALK, position=(0, 1, 0))
    scene.add_light(light)
    camera = fr.Camera.look_at((-1, 2, 3), (0, 1, 0))
    shown, normals, points, _ = surfaces(large_renderer, scene, camera)
    light.shadows = False
    plain = surfaces(large_renderer, scene, camera)[0]
    direction = from_lamp(light, points)[0] if isinstance(light, fr.PointLight) else -unit(light.direction)
    facing = (points[:, 1] > 0.01) & ((normals * direction).sum(1) > 0.15)
    assert (shown[facing] / plain[facing]).min() > 0.97


def test_holes_let_light_through(large_renderer):
    scene = card(CHALK, size=12)
    stripes = fr.Texture(np.array([[(255, 255), (255, 0)]], np.uint8), filter="nearest")
    scene.add(fr.Mesh.plane(4), fr.Material(alpha_mode="mask", base_color_texture=stripes), position=(0, 8, 0))
    scene.add_light(fr.DirectionalLight((0, -1, 0), shadows=True))
    light, _, points, _ = surfaces(large_renderer, scene, CAMERA)
    under = (np.abs(points[:, [0, 2]]) < 1.9).all(1)
    assert light[under & (points[:, 0] < -0.1)].max() == 0
    assert light[under & (points[:, 0] > 0.1)].min() > 0.5


@pytest.fixture
def drawn_maps(monkeypatch):
    """The maps that are encoded."""
    tiles, stale_maps = [], Shadows.stale_maps

    def noting(*arguments):
        tiles.extend(maps := stale_maps(*arguments))
        return maps

    monkeypatch.setattr(Shadows, "stale_maps", noting)
    return tiles


def test_only_the_maps_that_changed_are_drawn_again(large_renderer, drawn_maps):
    lamp = fr.SpotLight((2, 5, 1), (-0.5, -1, -0.2), 80, shadows=True)

    def build():
        scene = yard(fr.DirectionalLight((1, -1.5, 0.6), shadows=True))
        scene.add_light(lamp)
        return scene

    scene = build()
    first = large_renderer.render(scene, CAMERA).color
    drawn_maps.clear()
    assert np.array_equal(large_renderer.render(scene, CAMERA).color, first)
    lamp.intensity = 40
    large_renderer.render(scene, CAMERA)
    assert not drawn_maps

    lamp.position = (3, 4, 1)
    moved = large_renderer.render(scene, CAMERA).color
    assert len(drawn_maps) == 1
    assert np.array_equal(moved, large_renderer.render(build(), CAMERA).color)


def test_an_edit_redraws_the_maps_that_see_it_and_no_others(large_renderer, drawn_maps):
    scene, paint = card(CHALK, size=12), fr.Material()
    for x in (-3, 3):
        scene.add_light(fr.SpotLight((x, 4, 0), (0, -1, 0), 40, 6, outer_angle=25, shadows=True))
    rig = scene.add(position=(-3, 1, 0))
    scene.add(fr.Mesh.box(0.5), paint, parent=scene.add(parent=rig))

    def redrawn():
        drawn_maps.clear()
        large_renderer.render(scene, CAMERA)
        return len(drawn_maps)

    assert redrawn() == 2
    rig.position = (-3, 1.5, 0)
    assert redrawn() == 1
    paint.base_color = "red"
    scene.debug.line((-3, 0, 0), (3, 2, 0), "red")
    assert redrawn() == 0
    rig.position = (3, 1.5, 0)
    assert redrawn() == 2
    rig.remove()
    assert redrawn() == 1


def test_kept_maps_match_maps_drawn_afresh_after_any_edit(large_renderer, drawn_maps):
    scene, rng = card(CHALK, size=12), np.random.default_rng(3)
    for x, z in ((-3, -3), (-3, 3), (3, -3), (3, 3)):
        scene.add_light(fr.SpotLight((x, 6, z), (0, -1, 0), 60, 8, outer_angle=28, shadows=True))
    square = np.array([(0, 0, 0), (0, 0, 1), (1, 0, 1), (1, 0, 0.0)])
    faces, paint, holes = [0, 1, 2, 0, 2, 3], fr.Material(), fr.Material(alpha_mode="mask")
    sheet, rig = fr.Mesh(square, faces), scene.add()
    child = scene.add(sheet, paint, parent=scene.add(parent=rig, position=(0, 1, 0)))
    crowd = scene.add_instances(fr.Mesh.box(0.6), holes, positions=[(-3, 1, -3), (3, 1, 3)], colors=np.ones((2, 4)))
    limb = fr.Mesh(
        square,
        faces,
        joints=np.zeros((4, 4), int),
        weights=np.eye(4)[[0] * 4],
        morphs=[fr.MorphTarget(np.tile((5.0, 0, 0), (4, 1)))],
    )
    model = fr.Model(
        ["limb", "bone"],
        np.array([-1, -1]),
        np.array([(0, 0, 0), (-3, 1, 3.0)]),
        np.array([(0, 0, 0, 1.0)] * 2),
        np.ones((2, 3)),
        parts=[(Part(limb, CHALK),), ()],
        skins={0: Skin(np.array([1]), np.eye(4)[None])},
        morph_weights={0: np.zeros(1)},
    )
    scene.add_model(model)

    def spot():
        return rng.choice([-3, 3], 3) * (1, 0, 1) + rng.uniform((-0.8, 0.5, -0.8), (0.8, 1.5, 0.8))

    edits = [
        lambda: setattr(rig, "position", spot()),
        lambda: setattr(child, "visible", not child.visible),
        lambda: sheet.update(positions=square + rng.uniform(0, 1, 3)),
        lambda: paint.update(alpha_mode="blend" if paint.alpha_mode == "opaque" else "opaque"),
        lambda: holes.update(alpha_cutoff=2 if holes.alpha_cutoff < 1 else 0.5),
        lambda: crowd.update(index=[0], positions=[spot()]),
        lambda: crowd.update(index=[1], colors=[(1, 1, 1, rng.integers(2))]),
        lambda: crowd.append(positions=[spot()]),
        lambda: crowd.remove([len(crowd) - 1]),
        lambda: setattr(scene.find("bone"), "position", spot()),
        lambda: setattr(scene.find("limb"), "morph_weights", [rng.integers(-1, 2)]),
    ]
    camera, redrawn = fr.Camera.look_at((0, 9, 9), (0, 0, 0)), 0
    large_renderer.render(scene, camera)
    for index in [*range(len(edits))] * 2:
        edits[index]()
        drawn_maps.clear()
        kept = large_renderer.render(scene, camera).color
        redrawn += len(drawn_maps)
        large_renderer.render(scene, camera.replace(layers=2))  # other layers make other maps
        assert np.array_equal(kept, large_renderer.render(scene, camera).color), index
    assert redrawn < 4 * len(edits)


def test_a_shadow_follows_its_caster(large_renderer):
    scene = yard(fr.DirectionalLight((1, -1.5, 0.6), shadows=True))
    large_renderer.render(scene, CAMERA)
    moved = BOXES + np.array([0.7, 0, 0.9])
    scene.find("boxes").update(positions=moved)
    check(large_renderer, scene, CAMERA, moved, 0.04)


def test_texels_stay_put_while_the_camera_moves_and_turns():
    scene, axes = card(CHALK, size=500), light_axes(unit((1, 2, 0.5)))
    fits = []
    for step in range(40):
        eye = np.array([0.13 * step, 1.7, 0.07 * step])
        camera = fr.Camera.look_at(eye, eye + np.array([np.sin(step), -0.3, np.cos(step)]))
        fits.append(fit_cascades(Viewpoint.of(camera, scene, (320, 180)), scene.bounds(), axes))
    assert len(fits[0]) >= 4
    for cascades in fits:
        for cascade, first in zip(cascades, fits[0], strict=True):
            assert cascade.half_width == first.half_width
            texels = axes[:2] @ (cascade.origin - first.origin) / (first.half_width / 512)
            np.testing.assert_allclose(texels, np.round(texels), atol=1e-6)


def test_the_first_cascade_is_fine_at_street_level_however_loose_the_bounds():
    camera, bounds = fr.Camera.look_at((0, 2, 0), (0, 20, -200)), np.array([(-2e4, -300, -2e4), (2e4, 300, 2e4)])
    viewpoint = Viewpoint.of(camera, card(CHALK), (320, 180))
    assert fit_cascades(viewpoint, bounds, light_axes(unit((1, 2, 0.5))))[0].half_width / 512 < 0.1


def test_tiles_never_overlap():
    sides = [2048, *np.random.default_rng(0).choice([128, 256, 512, 1024], 40).tolist()]
    tiles, (width, height) = pack(sides)
    cover = np.zeros((height // 128, width // 128), int)
    for x, y, side in np.array(tiles) // 128:
        cover[y : y + side, x : x + side] += 1
    assert cover.max() == 1 and cover.sum() * 128**2 == sum(side**2 for side in sides)


def test_lights_beyond_the_atlas_shine_without_shadows_and_say_so(renderer):
    scene = card(CHALK)
    for index in range(44):
        scene.add_light(fr.PointLight((100 * (43 - index), 1, 0), 3, 5, shadows=True))
    with pytest.warns(fr.FrustaWarning, match="2 lights cast no shadows"):
        assert renderer.render(scene, CAMERA).color[32, 32, 0] > 100
