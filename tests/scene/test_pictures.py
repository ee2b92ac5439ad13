"""What edits and poses look like when drawn, against scenes that were built in that state to begin with."""

import os

import numpy as np
import pytest

import frusta as fr
from support.figures import arm, matrix, posed_parts, turn
from support.living import Living

SIZE = (97, 75)
OUTPUTS = ("color", "depth", "label", "normal")


@pytest.fixture(scope="module")
def renderer(device):
    with fr.Renderer(size=SIZE, device=device, antialias="none") as renderer:
        yield renderer


@pytest.fixture(scope="module")
def reference(device):
    with fr.Renderer(size=SIZE, device=device, antialias="none", culling="none") as renderer:
        yield renderer


def assert_alike(frame, expected, *, stray_pixels=0, normal_tolerance=1e-2, color_tolerance=1):
    wrong = ~np.isclose(frame.depth, expected.depth, rtol=1e-4) | (frame.label != expected.label)
    wrong |= np.abs(frame.normal - expected.normal).max(axis=-1) > normal_tolerance
    wrong |= np.abs(frame.color.astype(int) - expected.color).max(axis=-1) > color_tolerance
    assert wrong.sum() <= stray_pixels


@pytest.mark.parametrize("seed", range(int(os.environ.get("FRUSTA_SEEDS", 1))))
def test_each_frame_after_random_edits_is_that_of_a_fresh_scene(seed, renderer, reference):
    living, covered, go_back = Living(seed), [], None
    living.scene.add_light(fr.DirectionalLight())
    for _ in range(10):
        living.spawn()
    for number in range(40):
        for _ in range(living.rng.integers(1, 6)):
            living.step()
        if number == 15:
            go_back = living.remember()
        if number in (25, 35):
            go_back()
        eye = living.rng.normal(size=3)
        camera = fr.Camera.look_at(eye * 11 / np.linalg.norm(eye), (0, 0, 0), near=0.1)
        camera = camera.replace(layers=living.pick([1, 3, 3]))
        frame = renderer.render(living.scene, camera, (*OUTPUTS, "instance"))
        # Surfaces that meet in a pixel may be drawn in another order, as the fresh scene has other rows.
        assert_alike(frame, reference.render(living.fresh(), camera, OUTPUTS), stray_pixels=1)
        for identity in np.unique(frame.instance[frame.instance > 0]):
            thing, row = living.scene.lookup(identity)
            assert (
                frame.label[frame.instance == identity] == (thing.label if row is None else thing.labels[row])
            ).all()
        covered.append(np.mean(frame.depth > 0))
    assert np.mean(covered) > 0.03


def rigid_twin(model, clip, time, place):
    scene = fr.Scene()
    for part, points, normals in posed_parts(model, clip, time):
        scene.add(fr.Mesh(points, part.mesh.indices, normals), part.material, matrix=place)
    return scene


@pytest.mark.parametrize("instanced", [False, True])
@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 1.2, 0.7)])
def test_skins_and_morphs_look_like_the_same_mesh_posed_on_the_cpu(instanced, scale, renderer, reference):
    model, scene, origin = arm(), fr.Scene(), np.array([500_000, 5_000_000, 0])
    rotation = turn((0, 1, 0), 20)
    if instanced:
        figure = scene.add_instances(model, positions=[origin], rotations=rotation, scales=[scale])
    else:
        figure = scene.add_model(model, origin, rotation, scale)
    camera = fr.Camera.look_at(origin + np.array([1, 3, 8]), origin + np.array([0, 2.4, 0]), near=0.1)
    for clip, time in ((None, 0), (0, 0.4), (0, 1.1), (1, 0.3), (1, 1)):
        figure.pose(clip, time)
        expected = reference.render(rigid_twin(model, clip, time, matrix(origin, rotation, scale)), camera, OUTPUTS)
        assert np.count_nonzero(expected.depth) > 200
        frame = renderer.render(scene, camera, OUTPUTS)
        assert_alike(frame, expected, stray_pixels=3, normal_tolerance=0.03, color_tolerance=4)


@pytest.mark.parametrize(("clip", "x"), [("swing", 1.4), ("swell", 0.8)])
def test_a_limb_that_swings_or_swells_into_view_is_not_culled(clip, x, renderer):
    scene = fr.Scene()
    figure = scene.add_model(arm())
    figure.play(clip, loop=False)
    camera = fr.Camera.look_at((x, 2, 5), (x, 2, 0), ortho_height=0.2)
    assert not renderer.render(scene, camera, ("instance",)).instance.any()
    scene.advance(1)
    assert (renderer.render(scene, camera, ("instance",)).instance == figure.find("skin").id).all()


def test_a_mesh_that_is_deformed_into_view_is_not_culled(renderer):
    scene, mesh = fr.Scene(), fr.Mesh.box()
    copies = scene.add_instances(mesh, positions=np.outer(np.arange(300), (0, 0, -2)))
    camera = fr.Camera.look_at((50, 0, 5), (50, 0, 0), ortho_height=0.5)
    assert not renderer.render(scene, camera, ("instance",)).instance.any()
    mesh.update(positions=mesh.positions + np.array([50, 0, 0]))
    assert (renderer.render(scene, camera, ("instance",)).instance == copies.ids[0]).all()


def test_a_deep_chain_is_drawn_where_its_matrix_says(renderer, reference):
    scene, node, cube = fr.Scene(), None, fr.Mesh.box()
    for _ in range(1500):
        node = scene.add(position=(0.01, 0, 0), rotation=turn((1, 2, 3), 0.1), parent=node)
    scene.add(cube, parent=node)
    for height in (0, 3):
        scene.roots[0].position = (0, height, 0)
        flat = fr.Scene()
        flat.add(cube, matrix=node.world_matrix)
        camera = fr.Camera.framing(flat)
        assert_alike(renderer.render(scene, camera, OUTPUTS), reference.render(flat, camera, OUTPUTS), stray_pixels=3)


def test_debug_lines_show_in_colour_but_have_no_id(renderer):
    scene, camera = fr.Scene(), fr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=2)
    scene.debug.line((-9, 0, 0), (9, 0, 0), "#ff8000")
    frame = renderer.render(scene, camera, ("color", "instance"))
    assert (frame.color[SIZE[1] // 2] == (255, 128, 0, 255)).all()
    assert (np.count_nonzero(frame.color[..., 3]), frame.instance.any()) == (SIZE[0], False)
    scene.debug.clear()
    assert not renderer.render(scene, camera).color.any()
