"""Levels and clusters of skinned and morphed meshes, in random poses, against the unculled reference."""

import numpy as np
import pytest

import frusta as fr
from frusta.render.gpu_scene import meshes
from support.figures import matrix, turn

JOINTS = 5
SIZE = (128, 96)


def worm(segments, skinned=True, morphed=True):
    """A closed, ribbed sausage from y = 0 to 5, with a joint at each unit and morphs that bulge and shift it."""
    ball = fr.Mesh.sphere(1.0, segments)
    y = 2.5 + 2.5 * ball.positions[:, 1]
    positions = ball.positions * np.outer(0.5 + 0.04 * np.sin(9 * y), (1, 0, 1)) + np.outer(y, (0, 1, 0))
    lower, share = np.divmod(np.clip(y - 0.5, 0, JOINTS - 1.001), 1)
    skin = {
        "joints": np.c_[lower, lower + 1, 0 * y, 0 * y].astype(int),
        "weights": np.c_[1 - share, share, 0 * y, 0 * y],
    }
    bulge = positions * np.outer(np.exp(-((y - 2) ** 2)), (1, 0, 1))
    morphs = [fr.MorphTarget(bulge), fr.MorphTarget(np.outer(y / 2, (1, 0, 0)))]
    mesh = fr.Mesh(positions, ball.indices, **(skin if skinned else {}), morphs=morphs if morphed else ())
    binds = [matrix((0, -joint, 0)) for joint in range(JOINTS)]
    return fr.Model(
        [*(f"joint {joint}" for joint in range(JOINTS)), "skin"],
        [*range(-1, JOINTS - 1), -1],
        positions=[(0, 0, 0), *[(0, 1, 0)] * (JOINTS - 1), (0, 0, 0)],
        parts=[*[()] * JOINTS, (fr.Part(mesh, fr.Material(unlit=True)),)],
        skins={JOINTS: fr.Skin(np.arange(JOINTS), binds)} if skinned else {},
        morph_weights={JOINTS: [0, 0]} if morphed else {},
    )


def pose_at_random(root, rng):
    for joint in range(JOINTS):
        node = root.find(f"joint {joint}")
        node.rotation, node.scale = turn(rng.normal(size=3), rng.uniform(0, 60)), rng.uniform(0.8, 1.3)
    root.find("joint 0").position = rng.uniform(-3, 3, 3)
    if (skin := root.find("skin")).mesh.morphs:
        skin.morph_weights = rng.uniform(-0.5, 1.5, 2)


def scene_of(model, copies=1):
    scene = fr.Scene(environment=None)
    if model.parts[JOINTS][0].mesh.triangle_count < 20_000:  # hidden copies make a small mesh worth its levels
        scene.add_instances(model, positions=np.zeros((20, 3))).visible = False
    return scene, [scene.add_model(model, position=(2 * copy, 0, 0)) for copy in range(copies)]


def renderers(device, **settings):
    tested = fr.Renderer(SIZE, device, antialias="none", expected_frames=10**6, **settings)
    return tested, fr.Renderer(SIZE, device, antialias="none", culling="none")


def grown(mask):
    padded = np.pad(mask, 1, "edge")
    return np.any([padded[y : y + SIZE[1], x : x + SIZE[0]] for y in range(3) for x in range(3)], axis=0)


def assert_outline_within_a_pixel(frame, exact):
    """A crack would show as a hole. A thin tip may miss every pixel centre, so a second pixel is allowed for."""
    ours, theirs = frame.depth > 0, exact.depth > 0
    assert theirs.any()
    assert not (ours & ~grown(grown(theirs))).any() and not (~ours & ~grown(~theirs)).any()


@pytest.mark.parametrize(("skinned", "morphed"), [(True, True), (True, False), (False, True)])
def test_clusters_follow_the_pose(device, skinned, morphed):
    rng, model = np.random.default_rng(1), worm(260, skinned, morphed)
    scene, roots = scene_of(model, 2)
    (tested, reference), shares = renderers(device, lod_error=0), []
    for _ in range(8):
        for root in roots:
            pose_at_random(root, rng)
        points = reference.render(scene, fr.Camera.framing(scene), ("depth",)).points()
        target = rng.choice(points)
        camera = fr.Camera.look_at(target + 2 * rng.normal(size=3), target, fov_y=25)
        frame, exact = (each.render(scene, camera, ("depth",)) for each in (tested, reference))
        assert np.array_equal(frame.depth, exact.depth)
        shares.append(frame.stats.triangles / roots[0].find("skin").mesh.triangle_count)
    assert np.median(shares) < 0.8


@pytest.mark.parametrize("segments", [40, 150], ids=["one cluster", "a tree"])
def test_levels_keep_the_outline_and_open_no_crack(any_device, segments):
    rng = np.random.default_rng(2)
    scene, (root,) = scene_of(worm(segments))
    (tested, reference), shares = renderers(any_device, lod_error=1), []
    for distance in np.geomspace(3, 80, 12):
        pose_at_random(root, rng)
        target, direction = scene.bounds().mean(axis=0), rng.normal(size=3)
        camera = fr.Camera.look_at(target + distance * direction / np.linalg.norm(direction), target)
        frame, exact = (each.render(scene, camera, ("depth",)) for each in (tested, reference))
        assert_outline_within_a_pixel(frame, exact)
        shares.append(frame.stats.triangles / exact.stats.triangles)
    assert shares[-1] < 0.25


@pytest.mark.parametrize("pose", [{"scale": 30}, {"position": (0, 0, 192)}], ids=["enlarged", "carried near"])
def test_the_level_follows_the_pose_and_not_the_rest_shape(device, pose):
    scene, (root,) = scene_of(worm(40, morphed=False))
    camera, (tested, reference) = fr.Camera.look_at((0, 2.5, 200), (0, 2.5, 0)), renderers(device, lod_error=1)
    far = tested.render(scene, camera).stats.triangles
    for name, value in pose.items():
        setattr(root.find("joint 0"), name, value)
    frame, exact = (each.render(scene, camera, ("depth",)) for each in (tested, reference))
    assert frame.stats.triangles > 3 * far
    assert_outline_within_a_pixel(frame, exact)


def test_joints_that_pull_apart_get_a_finer_level(device):
    scene, (root,) = scene_of(worm(40, morphed=False))
    camera, (tested, _) = fr.Camera.look_at((0, 0, 9), (0, 0, 0), ortho_height=80), renderers(device, lod_error=1)
    at_rest = tested.render(scene, camera).stats.triangles
    root.find("joint 2").position = (0, 30, 0)
    assert tested.render(scene, camera).stats.triangles > 2 * at_rest


def test_a_morph_beyond_its_range_gets_a_finer_level(device):
    scene, (root,) = scene_of(worm(40, skinned=False))
    camera, (tested, _) = fr.Camera.look_at((0, 0, 9), (0, 0, 0), ortho_height=80), renderers(device, lod_error=1)
    at_rest = tested.render(scene, camera).stats.triangles
    root.find("skin").morph_weights = [8, 0]
    assert tested.render(scene, camera).stats.triangles > 2 * at_rest


def test_a_mesh_in_several_chunks_is_bounded_in_each(device, monkeypatch):
    prepare, chunks = meshes.prepare_mesh, []

    def in_small_pages(*arguments, page_words, **options):
        chunks.extend((prepared := prepare(*arguments, page_words=1 << 19, **options)).chunks)
        return prepared

    rng, (tested, reference) = np.random.default_rng(3), renderers(device, lod_error=0)
    scene, (root,) = scene_of(worm(260))
    reference.render(scene)
    monkeypatch.setattr(meshes, "prepare_mesh", in_small_pages)
    for _ in range(5):
        pose_at_random(root, rng)
        target = rng.choice(reference.render(scene, fr.Camera.framing(scene), ("depth",)).points())
        camera = fr.Camera.look_at(target + 2 * rng.normal(size=3), target, fov_y=25)
        assert np.array_equal(*(each.render(scene, camera, ("depth",)).depth for each in (tested, reference)))
    assert len(chunks) > 1


def test_a_long_lived_renderer_follows_characters_that_come_and_go(device):
    rng, models = np.random.default_rng(4), [worm(260), worm(40, morphed=False)]
    scene, roots = scene_of(models[0])
    tested, reference = renderers(device, lod_error=0)
    for step in range(9):
        if step % 3 == 2:
            roots.pop(0).remove()
        else:
            roots.append(scene.add_model(models[step % 2], position=rng.uniform(-2, 2, 3)))
            pose_at_random(roots[-1], rng)
        target = scene.bounds().mean(axis=0)
        camera = fr.Camera.look_at(target + np.array([0, 0, 6]), target, fov_y=35)
        frame, exact = (each.render(scene, camera, ("depth",)) for each in (tested, reference))
        assert exact.depth.any() and np.array_equal(frame.depth, exact.depth)
