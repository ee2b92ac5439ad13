import numpy as np
import pytest

import frusta as fr
from frusta.scene.animation import keyframes
from frusta.scene.spatial import loose_bounds
from support.figures import arm, posed, slerp, turn


def random_model(rng):
    """Every path in every interpolation, each with key times of its own, some of them repeated or alone."""
    channels = []
    for node, interpolation in enumerate(["step", "linear", "cubic"] * 2):
        for path, width in (("position", 3), ("rotation", 4), ("scale", 3), ("weights", 2)):
            times = np.sort(rng.integers(1, 20, rng.integers(1, 7))) / 8
            shape = (len(times), 3, width) if interpolation == "cubic" else (len(times), width)
            channels.append(fr.Channel(node, path, times, rng.normal(size=shape), interpolation))
    box = fr.Mesh.box()
    mesh = fr.Mesh(box.positions, box.indices, morphs=[fr.MorphTarget(box.positions)] * 2)
    parts = [(fr.Part(mesh, fr.Material()),) * 2] * 6
    return fr.Model(list("abcdef"), [-1, 0, -1, 2, -1, 4], parts=parts, clips=[fr.Clip("all", channels)])


def slider():
    """One node that goes from x = 0 to 2 ("x"), stands at y = 1 ("y"), or stands turned ("turned")."""
    clips = [
        fr.Clip("x", [fr.Channel(0, "position", [0, 2], [(0, 0, 0), (2, 0, 0)])]),
        fr.Clip("y", [fr.Channel(0, "position", [0], [(0, 1, 0)])]),
        fr.Clip("turned", [fr.Channel(0, "rotation", [0], [-turn((0, 1, 0), 120)])]),
    ]
    scene = fr.Scene()
    placed = scene.add_model(fr.Model(["it"], [-1], clips=clips))
    return scene, placed, placed.find("it")


@pytest.mark.parametrize("shared_timeline", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_poses_follow_the_gltf_formulas(seed, shared_timeline, monkeypatch):
    monkeypatch.setattr(keyframes, "_TABLE_LIMIT", 10**6 * shared_timeline)
    rng, scene = np.random.default_rng(seed), fr.Scene()
    model = random_model(rng)
    still, playing = scene.add_model(model), scene.add_model(model)
    playing.play(loop=False)
    for time in np.arange(1, 44, 1.5) / 16:  # on keys, between them, and beyond both ends
        still.pose("all", time)
        scene.advance(time - scene.time)
        worlds, weights = posed(model, 0, time)
        for node, name in enumerate(model.names):
            for placed in (still, playing):
                np.testing.assert_allclose(placed.find(name).world_matrix, worlds[node], atol=1e-4)
                np.testing.assert_allclose(placed.find(name).morph_weights, weights[node], atol=1e-5)
    assert scene.store.has_mirrors


def test_a_step_lands_on_its_float32_key():
    scene = fr.Scene()
    channel = fr.Channel(0, "position", np.float32([0, 0.1, 1]), np.eye(3), "step")
    placed = scene.add_model(fr.Model(["it"], [-1], clips=[fr.Clip("", [channel])]))
    placed.pose(0, 0.1)
    assert placed.find("it").position.tolist() == [0, 1, 0]


def test_a_pose_does_not_depend_on_the_one_before():
    _, placed, node = slider()
    placed.pose("turned")
    placed.pose("x", 5)
    assert (node.position.tolist(), node.rotation.tolist()) == ([2, 0, 0], [0, 0, 0, 1])
    placed.pose("x", 5, loop=True)
    assert (node.position[0], placed.clip, placed.time, placed.playing) == (1, 0, 1, False)
    placed.pose(None)
    assert (node.position[0], placed.clip) == (0, None)


@pytest.mark.parametrize(
    ("options", "xs", "playing"),
    [
        ({}, [0.75, 1.5, 0.25], True),
        ({"loop": False}, [0.75, 1.5, 2], False),
        ({"speed": -1, "loop": False}, [1.25, 0.5, 0], False),
        ({"speed": -2, "time": 1}, [1.5, 0, 0.5], True),
    ],
)
def test_looping_and_speed(options, xs, playing):
    scene, placed, node = slider()
    placed.play("x", **options)
    for x in xs:
        scene.advance(0.75)
        assert node.position[0] == placed.time == x
    revision = scene.revision
    scene.advance(0.1)
    assert placed.playing == scene.animated == (scene.revision != revision) == playing


def test_play_carries_on_and_stop_holds():
    scene, placed, node = slider()
    for _ in range(2):
        placed.play("x")
        scene.advance(0.25)
    placed.stop()
    scene.advance(1)
    placed.play("x")
    placed.speed = 2
    scene.advance(0.25)
    assert node.position[0] == 1


def test_a_fade_blends_two_running_clips():
    scene, placed, node = slider()
    placed.play("x", time=0.5)
    placed.play("turned", fade=2)
    assert node.position[0] == 0.5
    scene.advance(0.5)
    assert node.position[0] == pytest.approx(1.0 * 0.75)
    np.testing.assert_allclose(node.rotation, slerp(np.array([0, 0, 0, 1]), turn((0, 1, 0), 120), 0.25), atol=1e-6)
    scene.advance(5)
    assert node.position[0] == 0
    np.testing.assert_allclose(abs(node.rotation @ turn((0, 1, 0), 120)), 1, atol=1e-6)


def test_an_interrupted_or_stopped_fade_does_not_jump():
    scene, placed, node = slider()
    placed.pose("x", 2)
    placed.play("y", fade=1)
    scene.advance(0.5)
    placed.stop()
    scene.advance(1)
    assert (node.position.tolist(), scene.animated) == ([1, 0.5, 0], False)
    placed.play(None, fade=1)
    scene.advance(0.5)
    placed.play("y", fade=1)
    assert node.position.tolist() == [0.5, 0.25, 0]
    scene.advance(0.5)
    assert node.position.tolist() == [0.25, 0.625, 0]


def test_each_copy_has_its_own_clip_time_and_speed():
    scene, model, count = fr.Scene(), arm(), 9000  # more than are sampled in one block
    crowd = scene.add_instances(model, positions=np.zeros((count, 3)))
    times, speeds = np.linspace(0, 2, count), np.linspace(1, 2, count)
    crowd.play("swing", time=times, speed=speeds)
    crowd.pose("swell", 0.5, index=[7])
    crowd.remove(0)
    scene.advance(0.3)
    for row, pose in ((0, None), (6, (1, 0.5)), (8190, None), (8998, None)):
        pose = pose or (0, (times[row + 1] + 0.3 * speeds[row + 1]) % 2)
        assert (crowd.clip[row], crowd.time[row]) == pytest.approx(pose)
        alone = fr.Scene()
        alone.add_model(model).pose(*pose)
        np.testing.assert_allclose(crowd.bounds(row), alone.bounds(), atol=1e-5)


def test_playing_logs_every_row_it_changes_as_copies_come_and_go():
    scene = fr.Scene()
    crowd, store = scene.add_instances(arm(), positions=np.zeros((40, 3))), scene.store
    for number in range(12):
        if number % 3 == 0:
            crowd.remove(0)
            scene.add()  # takes one of the freed rows, so that the next copy lies elsewhere
            crowd.append((0, 0, 0))
            crowd.play(np.random.default_rng(number).integers(2), fade=0.1 * (number % 2), index=slice(number, None))
        before = {
            name: (getattr(store, name).copy(), getattr(store.changes, name).head) for name in ("nodes", "weights")
        }
        scene.advance(0.07)
        for name, (rows, cursor) in before.items():
            changed = getattr(store.changes, name).since(cursor)
            rows[changed] = getattr(store, name)[changed]
            assert rows.tobytes() == getattr(store, name).tobytes()
        alone = fr.Scene()
        alone.add_model(arm()).pose(crowd.clip[-1], crowd.time[-1])
        if number % 3 == 2:
            np.testing.assert_allclose(crowd.bounds(-1), alone.bounds(), atol=1e-5)


def test_a_clip_never_writes_to_the_successor_of_a_removed_node():
    scene = fr.Scene()
    placed = scene.add_model(arm())
    placed.play("swell")
    scene.advance(0.1)
    mesh = placed.find("skin").mesh
    placed.find("hand").remove()
    placed.find("skin").remove()
    newcomers = [scene.add(mesh), scene.add(mesh)]
    scene.advance(0.5)
    placed.pose("swell", 1)
    assert [(node.scale.tolist(), node.morph_weights.tolist()) for node in newcomers] == [([1, 1, 1], [0])] * 2


@pytest.mark.parametrize("seed", range(3))
def test_loose_bounds_hold_every_pose_and_what_hangs_on_a_joint(seed, monkeypatch):
    monkeypatch.setattr(loose_bounds, "_SMALL_NODES", 0)
    rng, scene = np.random.default_rng(seed), fr.Scene()
    placed = scene.add_model(random_model(rng) if seed else arm())
    scene.loose_bounds()
    placed.play()
    scene.add(fr.Mesh.box(), position=(0, 30, 0), parent=placed.find("b" if seed else "hand"))
    for _ in range(25):
        scene.advance(0.11)
        loose, exact = scene.loose_bounds(), scene.bounds()
        assert (loose[0] <= exact[0]).all()
        assert (loose[1] >= exact[1]).all()


def test_wrong_use_is_refused():
    scene, placed, node = slider()
    for call, words in (
        (lambda: placed.play("run"), "'x', 'y', 'turned'"),
        (lambda: placed.pose(3), "index"),
        (lambda: placed.pose(0, np.nan), "finite"),
        (lambda: placed.play(0, fade=-1), "fade"),
        (lambda: node.play(), "no animation clips"),
        (lambda: scene.advance(np.inf), "finite"),
        (lambda: fr.Channel(0, "scale", [1, 0], np.ones((2, 3))), "rising"),
        (lambda: fr.Channel(0, "scale", [0, 1], np.ones((2, 3)), "cubic"), "shape"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
    assert (placed.clip, scene.time) == (None, 0)
