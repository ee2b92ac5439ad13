"""Joints are set by name, agree with matrices worked out by hand, and are part of a scene's state."""

import copy
import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.offline.fingerprint import fingerprint

QUARTER = np.pi / 2


def arm(axis=(0, 0, 2)):
    """A base, an upper arm turned a quarter about Z, a slide, and two fingers that follow it."""
    part = fr.Part(fr.Mesh.box(0.2), fr.Material())
    return fr.Model(
        ["base", "upper", "slide", "finger", "tip", "tool"],
        [-1, 0, 1, 2, 3, 2],
        positions=[(0, 0, 0), (0, 0, 1), (1, 0, 0), (0, 0, 0), (0, 0, 0), (0, 0, 0)],
        rotations=fr.euler(z=[0, 90, 0, 0, 0, 0]),
        parts=[(part,)] * 6,
        joints=[
            fr.Joint("tip", "prismatic", 4, (0, 0, 1), mimics="finger", multiplier=3, offset=1),
            fr.Joint("shoulder", "revolute", 1, axis, limits=(-2, 2)),
            fr.Joint("reach", "prismatic", 2),
            fr.Joint("finger", "prismatic", 3, (0, 1, 0), mimics="reach", multiplier=-2, offset=0.5),
            fr.Joint("mount", "fixed", 5),
        ],
    )


def where(robot, name):
    return robot.find(name).world_position.round(9).tolist()


def test_links_follow_their_joints_and_mimics_their_leaders():
    scene = fr.Scene()
    robot, other = scene.add_model(model := arm()), scene.add_model(model)
    assert robot.joints == {"shoulder": 0, "reach": 0}
    robot.joints["reach"] = 0.5
    assert where(robot, "slide") == [0, 1.5, 1]
    robot.joints["shoulder"] = QUARTER
    assert [where(robot, name) for name in ("slide", "finger", "tip")] == [[-1.5, 0, 1], [-1.5, 1, 1], [-1.5, 1, -2]]
    assert (robot.joints["finger"], robot.joints["tip"]) == (-0.5, -0.5)
    assert where(other, "tip") == [0, 1, 1]
    assert robot.joints.definitions["shoulder"].limits == (-2, 2)
    other.joints.update(np.array([QUARTER, 0.5]))
    assert where(other, "tip") == where(robot, "tip")


@pytest.mark.parametrize(
    ("kind", "axis", "position", "place", "turn"),
    [
        ("planar", (0, 0, 1), (1, 2, QUARTER), (1, 2, 0), fr.euler(z=90)),
        ("planar", (1, 0, 0), (1, 2, QUARTER), (0, 1, 2), fr.euler(x=90)),
        ("floating", (1, 0, 0), (1, 2, 3, *np.radians([10, 20, 30])), (1, 2, 3), fr.euler(10, 20, 30, order="zyx")),
        ("continuous", (0, 1, 0), 7.0, (0, 0, 0), fr.euler(y=np.degrees(7))),
    ],
)
def test_the_other_types(kind, axis, position, place, turn):
    robot = fr.Scene().add_model(fr.Model(["link"], [-1], joints=[fr.Joint("j", kind, 0, axis)]))
    robot.joints["j"] = position
    assert robot.joints["j"] == position
    assert np.allclose(robot.find("link").position, place)
    assert np.allclose(robot.find("link").rotation, turn)


@pytest.mark.parametrize(
    ("positions", "error", "words"),
    [
        ({"reach": 1, "sholder": 1}, KeyError, "nearest names are 'shoulder'"),
        ({"reach": 1, "finger": 1}, KeyError, "mimics 'reach'"),
        ({"mount": 1}, KeyError, "is fixed"),
        ([1, np.nan], ValueError, "joint 'reach'"),
        ([1], ValueError, "2 joints to set"),
        (1, TypeError, "a dict or a sequence"),
    ],
)
def test_a_refused_update_sets_nothing(positions, error, words):
    robot = fr.Scene().add_model(arm())
    with pytest.raises(error, match=words):
        robot.joints.update(positions)
    assert list(robot.joints.values()) == [0, 0]
    assert where(robot, "slide") == [0, 1, 1]


def test_models_refuse_joints_that_make_no_sense():
    loop = [fr.Joint("a", "revolute", 0, mimics="b"), fr.Joint("b", "revolute", 1, mimics="a")]
    for joints, words in ((loop, "in turn"), (loop[:1], "no such joint"), (loop[:1] * 2, "of its own")):
        with pytest.raises(ValueError, match=words):
            fr.Model(["a", "b"], [-1, 0], joints=joints)


def test_only_what_moves_is_logged_and_a_removed_link_is_left_alone():
    scene = fr.Scene()
    robot = scene.add_model(arm())
    robot.find("finger").remove()
    newcomers = [scene.add(), scene.add()]
    robot.joints.update([1, 1])
    head = scene.store.changes.nodes.head
    robot.joints.update([1, 1])
    assert scene.store.changes.nodes.head == head
    assert not any(node.position.any() or node.joints for node in newcomers)


def test_positions_survive_snapshots_and_pickling():
    scene = fr.Scene()
    robot = scene.add_model(arm(), name="robot")
    robot.joints["reach"] = 1
    snapshot, before = scene.snapshot(), fingerprint(scene)
    robot.joints["reach"] = 2
    for twin in (pickle.loads(pickle.dumps(scene)).find("robot"), copy.deepcopy(scene).find("robot")):
        assert twin.joints["reach"] == 2
        twin.joints["reach"] = 3
        assert where(twin, "slide") == [0, 4, 1]
    scene.restore(snapshot)
    assert (robot.joints["reach"], where(robot, "slide"), fingerprint(scene)) == (1, [0, 2, 1], before)


def test_fingerprints_tell_axes_and_robots_apart():
    scenes = [fr.Scene() for _ in range(3)]
    robots = [scene.add_model(arm(axis)) for scene, axis in zip(scenes, np.eye(3)[[0, 0, 1]], strict=True)]
    assert fingerprint(scenes[0]) == fingerprint(scenes[1]) != fingerprint(scenes[2])
    assert fingerprint(robots[0].joints) != fingerprint(scenes[0].add_model(arm()).joints)
