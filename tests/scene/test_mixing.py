"""Clips that end, blends, layers and borrowed clips."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import frusta as fr
from frusta.offline.fingerprint import fingerprint
from support.figures import arm, slerp, turn

NAMES = ["hips", "spine", "hand"]


def slide(node, axis, seconds, length):
    return fr.Channel(node, "position", [0, seconds], [(0, 0, 0), length * np.eye(3)[axis]])


def figure():
    """A chain. All of it goes to x = 2 in 2 s ("walk") or to y = 4 in 1 s ("run"); the hand goes to z = 1 ("wave")."""
    clips = [
        fr.Clip("walk", [slide(node, 0, 2, 2) for node in range(3)]),
        fr.Clip("run", [slide(node, 1, 1, 4) for node in range(3)]),
        fr.Clip("wave", [slide(2, 2, 1, 1)]),
        fr.Clip("turned", [fr.Channel(0, "rotation", [0], [-turn((0, 1, 0), 120)])]),
    ]
    return fr.Model(NAMES, [-1, 0, 1], parts=[(), (), (fr.Part(fr.Mesh.box(), fr.Material()),)], clips=clips)


def placed():
    scene = fr.Scene()
    return scene, scene.add_model(figure())


def positions(hero):
    return np.array([hero.find(name).position for name in NAMES])


@pytest.mark.parametrize("options", [{}, {"fade": 0.2}, {"speed": np.array(1.0)}])
def test_a_one_shot_called_in_every_frame_stays_at_its_end(options):
    scene, hero = placed()
    crowd, seen = scene.add_instances(figure(), positions=np.zeros((2, 3))), []
    for _ in range(8):
        for each in (hero, crowd):
            each.play("wave", loop=False, **options)
        scene.advance(0.25)
        seen.append((hero.find("hand").position[2], hero.finished, *crowd.time, *crowd.finished))
    assert seen == [(time, time == 1, time, time, time == 1, time == 1) for time in (0.25, 0.5, 0.75, 1, 1, 1, 1, 1)]
    assert not scene.animated


@pytest.mark.parametrize(("options", "time"), [({"time": 0}, 0.25), ({"speed": -1}, 0.75), ({"loop": True}, 0.25)])
def test_a_finished_clip_can_be_played_again(options, time):
    scene, hero = placed()
    hero.pose("wave", 1)
    assert not hero.finished
    hero.play("wave", loop=False)
    scene.advance(5)
    hero.play("wave", **{"loop": False, **options})
    scene.advance(0.25)
    assert (hero.time, hero.finished, hero.playing) == (time, False, True)


def test_a_one_shot_plays_again_at_each_key_press():
    scene, hero = placed()
    crowd, seen = scene.add_instances(figure(), positions=np.zeros((2, 3))), []
    for frame in range(6):
        for each in (hero, crowd) if frame % 3 == 0 else ():
            each.play("wave", loop=False)
        scene.advance(0.5)
        seen.append((hero.time, *crowd.time))
    assert seen == [(time,) * 3 for time in (0.5, 1, 1, 0.5, 1, 1)]


def test_a_blend_weighs_its_clips_and_keeps_them_in_step():
    scene, hero = placed()
    crowd, phase = scene.add_instances(figure(), positions=np.zeros((2, 3))), 0
    for run in (0, 0.25, 0.5, 0.9, 1, 0.3):
        hero.play({"walk": 2 - 2 * run, 1: 2 * run})
        crowd.play({"walk": [1 - run, 1], "run": [run, 0]})
        scene.advance(0.4)
        phase = (phase + 0.4 / (2 - run)) % 1
        wanted = np.array([(1 - run) * 2 * phase, run * 4 * phase, 0])
        assert_allclose(positions(hero), [wanted] * 3, atol=1e-12)
        assert_allclose(crowd.bounds(0).mean(axis=0), 3 * wanted, atol=1e-12)
        assert (hero.clip, crowd.time[1]) == (int(run > 0.5), pytest.approx(scene.time % 2))


def test_rotations_blend_along_the_shorter_arc_and_a_still_clip_leaves_the_pace():
    scene, hero = placed()
    hero.play({"walk": 1, "turned": 3})
    scene.advance(1)
    assert hero.find("hips").position[0] == 0.25
    wanted = slerp(np.array([0, 0, 0, 1]), turn((0, 1, 0), 120), 0.75)
    assert abs(hero.find("hips").rotation @ wanted) == pytest.approx(1, abs=1e-6)


def test_fades_lead_into_and_out_of_a_blend_without_losing_the_step():
    scene, hero = placed()
    hero.play("walk", time=0.5)
    for _ in range(2):
        hero.play({"walk": 1, "run": 1}, fade=0.6)
        scene.advance(0.15)
    mixed = np.array([0.45, 0.9, 0])  # a quarter of the cycle, and 0.3 s of 1.5 s
    assert_allclose(positions(hero)[0], (mixed + np.array([0.8, 0, 0])) / 2)
    scene.advance(0.3)
    hero.play("wave", fade=0.6)
    scene.advance(0.3)
    assert_allclose(positions(hero)[2], np.array([0.85, 1.7, 0.3]) / 2)


def test_layers_move_their_joints_over_what_is_underneath():
    scene, hero = placed()
    hand, upper = hero.animation_layer("hand"), hero.animation_layer("spine")
    hero.play("walk")
    hand.pose("wave", 1)
    upper.play("run")
    scene.advance(0.5)
    assert positions(hero).tolist() == [[0.5, 0, 0], [0, 2, 0], [0, 0, 1]]
    upper.weight = 0.25
    hand.play(None)
    assert positions(hero).tolist() == [[0.5, 0, 0], [0.375, 0.5, 0], [0.375, 0.5, 0]]
    upper.weight = 1
    upper.play("wave", loop=False)  # it has no keys for the spine
    scene.advance(1)
    assert positions(hero).tolist() == [[1.5, 0, 0], [1.5, 0, 0], [0, 0, 1]]
    assert (upper.finished, hero.finished, upper.clip, hand.clip) == (True, False, 2, None)
    for wanted in ([0.875, 0, 0.5], [0, 0, 0], [0.25, 0, 0]):
        upper.play(None, fade=0.5)
        scene.advance(0.25)
        assert positions(hero)[2].tolist() == wanted
    assert hero.animation_layer("spine") == upper != hand != hero


def test_an_interrupted_fade_on_a_layer_does_not_jump():
    scene, hero = placed()
    hero.pose("walk", 1)
    hand = hero.animation_layer("hand")
    hand.play("wave", fade=1)
    scene.advance(0.5)
    hand.play("run", fade=1)
    assert positions(hero)[2].tolist() == [0.5, 0, 0.25]
    assert scene.animated


def test_a_mask_covers_morph_weights_and_copies_have_their_own_layers():
    scene = fr.Scene()
    crowd = scene.add_instances(arm(), positions=np.zeros((2, 3)))
    crowd.animation_layer("skin").pose("swell", 1, index=0)
    crowd.animation_layer("elbow").pose("swell", 1, index=1)
    crowd.append((0, 0, 0))
    assert_allclose([crowd.bounds(row)[1, :2] for row in range(3)], [(1, 4.25), (0.5, 4.5), (0.5, 4.25)], atol=1e-6)
    crowd.remove(0)
    crowd.append((0, 0, 0))
    assert crowd.animation_layer("skin").clip.tolist() == [-1] * 3


@pytest.mark.parametrize(
    "edit",
    [
        lambda hero: hero.play({"walk": 1, "run": 0}),
        lambda hero: hero.animation_layer("spine").play("walk"),
        lambda hero: hero.animation_layer("spine").play({"run": 1, "wave": 2}, fade=1),
        lambda hero: setattr(hero.animation_layer("hand"), "weight", 0.5),
    ],
)
def test_the_state_is_in_snapshots_pickles_and_fingerprints(edit):
    scene, hero = placed()
    hero.play("walk")
    before, plain = fingerprint(scene), scene.snapshot()
    edit(hero)
    edited, state = fingerprint(scene), scene.snapshot()
    other, layer = pickle.loads(pickle.dumps((scene, hero.animation_layer("spine"))))
    assert fingerprint(other) == fingerprint(scene.copy()) == edited != before
    assert fingerprint(layer) == fingerprint(hero.animation_layer("spine")) != fingerprint(hero.animation_layer())
    scene.advance(0.7)
    scene.restore(plain)
    assert fingerprint(scene) == before
    scene.restore(state)
    for each in (scene, other):
        each.advance(0.3)
    assert positions(hero).tolist() == positions(other.roots[0]).tolist()


def test_clips_are_borrowed_by_joint_names():
    channels = [slide(node, 0, 1, node + 1) for node in range(4)]
    source = fr.Model(["hand", "tail", "rig:Hips", "chest"], [-1] * 4, clips=[fr.Clip("walk", channels)])
    model = figure()
    with pytest.warns(fr.FrustaWarning, match="'tail'"):
        richer = model.with_clips(source, {"crawl": "walk"}, joints={"chest": "spine"})
    hero = fr.Scene().add_model(richer)
    hero.pose("crawl", 1)
    assert positions(hero)[:, 0].tolist() == [3, 4, 1]
    assert (len(model.clips), len(hero.clips)) == (4, 5)
    for call, words in (
        (lambda: model.with_clips(source), "already"),
        (lambda: model.with_clips(source, ["fly"]), "no clip named"),
        (lambda: model.with_clips(source, joints={"tail": "wing"}), "'wing'"),
        (lambda: fr.Model(["x"], [-1]).with_clips(source), "nothing"),
    ):
        with pytest.raises(ValueError, match=words):
            call()


def test_wrong_blends_and_layers_are_refused():
    _, hero = placed()
    for call, words in (
        (lambda: hero.play({}), "at least one"),
        (lambda: hero.play({"walk": 1, 0: 1}), "only once"),
        (lambda: hero.play({"walk": 0, "run": 0}), "all zero"),
        (lambda: hero.play({"walk": -1, "run": 2}), "at least 0"),
        (lambda: hero.animation_layer("tail"), "'tail'"),
        (lambda: hero.find("hand").animation_layer(), "no animation clips"),
        (lambda: setattr(hero.animation_layer(), "weight", 2), "between"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
    assert hero.clip is None
