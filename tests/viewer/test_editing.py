"""Undo and redo, and the ways of showing a model: up axis, edges, skeleton, joints and points."""

import numpy as np
import pytest

import frusta as fr
from frusta.viewer.state.scene_facts import skeleton
from support.viewing import area, three_boxes

ARM = """<robot name="arm"><link name="base"/><link name="upper"/>
<link name="hand"><visual><geometry><box size="0.2 0.2 0.2"/></geometry></visual></link>
<joint name="elbow" type="revolute"><parent link="base"/><child link="upper"/><axis xyz="0 0 1"/>
<limit lower="-2" upper="2" effort="1" velocity="1"/></joint>
<joint name="wrist" type="fixed"><parent link="upper"/><child link="hand"/><origin xyz="1 0 0"/></joint></robot>"""


def test_every_kind_of_edit_is_one_step_that_is_undone_and_redone(start):
    user = start(scene := three_boxes(), size=(700, 900))
    lime = scene.find("lime")

    def facts():
        lights = [(light, light.shadows, light.shadow_resolution, light.shadow_distance) for light in scene.lights]
        node = lime.position.tolist(), lime.visible, lime.casts_shadow, lime.layers, lime.material.roughness
        return node, lights, scene.exposure, scene.section_planes

    user.viewer.selection = lime
    user.settle()
    history = [facts()]
    for edit in (
        lambda: user.drag(np.add(user.over((0, 0, 0)), (45, 0)).tolist(), (30, 0)),
        lambda: user.drag("Roughness", (-40, 0)),
        lambda: user.enter("Position 1", "0.25"),
        lambda: user.click("Casts a shadow"),
        lambda: user.press("i"),
        lambda: user.press("h"),
        lambda: user.press("Shift+h"),
        lambda: (user.click("Light tab"), user.drag("Exposure", (20, 0))),
        lambda: user.click("Add Sun"),
        lambda: user.click("Casts shadows"),
        lambda: user.choose("Shadow map", 2),
        lambda: user.click("Limit the shadows' distance"),
        lambda: user.click("Remove light"),
        lambda: user.press("Shift+x"),
    ):
        edit()
        assert facts() != history[-1]
        history.append(facts())
    scene.find("red").position = (0, 5, 0)
    for before in history[-2::-1]:
        user.press("Control+z")
        assert facts() == before
    assert not user.state.history.done and scene.find("red").position[1] == 5
    for after in history[1:]:
        user.press("Control+Shift+z")
        assert facts() == after


def test_undoing_an_edit_of_a_removed_object_says_so_and_goes_on(start):
    user = start(scene := three_boxes())
    for name in "red", "blue":
        user.viewer.selection = scene.find(name)
        user.settle()
        user.enter("Position 1", "2")
    scene.find("blue").remove()
    user.press("Control+z")
    assert "removed" in user.notices
    user.press("Control+z")
    assert scene.find("red").position[1] == 0


@pytest.mark.parametrize("loaded", [None, "z"])
def test_the_up_axis_turns_a_model_as_loading_would(start, tmp_path, loaded):
    (path := tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 2 3\nf 1 2 3\n", "utf-8")
    user = start(path, load_options={"up": loaded})
    first = user.viewer.scene.bounds()
    for index, axis in ((0, "x"), (5, "-z")):
        user.choose("Up axis", index)
        np.testing.assert_allclose(user.viewer.scene.bounds(), fr.load(path, up=axis).bounds(), atol=1e-6)
        assert f"--up={axis}" in user.viewer.render_command()
    user.press("Control+z", "Control+z")
    np.testing.assert_allclose(user.viewer.scene.bounds(), first, atol=1e-6)


def test_edges_outline_nodes_and_instances_and_leave_no_trace(start):
    scene = three_boxes()
    scene.background = "white"
    copies = scene.add_instances(fr.Mesh.box(), fr.Material("red", unlit=True), [(0, 2, 0)])
    user = start(scene)
    plain, totals, slots = user.picture, user.state.totals(), scene.store.live_instances

    def outlined(point):
        x, y = np.subtract(user.over(point), user.state.viewport[:2]).astype(int)
        return area(user.picture[y - 2 : y + 3, x - 2 : x + 3], (0, 0, 0)) > 0

    user.press("l")
    user.step_until(lambda: scene.store.live_instances == 2 * slots)
    assert outlined((0, 0.5, 0.5)) and outlined((0, 2.5, 0.5)) and not outlined((0, 0, 0.5))
    assert user.state.totals() == totals and totals.triangles == 48 and not scene.find("lime").children
    user.click(user.over((0, 0.5, 0.5)))
    assert user.viewer.selection == scene.find("lime").id
    copies.update(positions=[(0, -2, 0)])
    user.press("Escape")
    assert outlined((0, -2.5, 0.5)) and not outlined((0, 2.5, 0.5))
    copies.update(positions=[(0, 2, 0)])
    user.press("l")
    assert (user.picture == plain).all() and scene.store.live_instances == slots
    user.press("l")
    user.viewer.close()
    assert scene.store.live_instances == slots


def test_edges_follow_a_skin(start):
    box = fr.Mesh.box()
    count = len(box.positions)
    mesh = fr.Mesh(box.positions, box.indices, joints=np.zeros((count, 4), int), weights=[(1, 0, 0, 0)] * count)
    parts = [(fr.Part(mesh, fr.Material("red", unlit=True)),), ()]
    scene = fr.Scene(None, "white")
    scene.add_model(fr.Model(["skin", "bone"], [-1, -1], parts=parts, skins={0: fr.Skin([1], [np.eye(4)])}))
    scene.camera = fr.Camera.look_at((0, 0, 10), (0, 0, 0))
    user = start(scene)
    user.press("l", "k")
    user.step_until(lambda: scene.store.live_instances == 2)
    scene.find("bone").position = (0, 2, 0)
    rows = np.flatnonzero((user.picture[..., :3] == 0).all(axis=-1).any(axis=1)) + user.state.viewport.y
    assert (rows[0], rows[-1]) == pytest.approx((user.over((0, 2.5, 0.5))[1], user.over((0, 1.5, -0.5))[1]), abs=2)
    user.press("l")
    scene.roots[0].remove()
    user.settle()
    assert not len(skeleton(scene)[0])


def test_a_robot_gets_sliders_in_degrees_and_a_skeleton(start, tmp_path):
    (tmp_path / "arm.urdf").write_text(ARM, "utf-8")
    user = start("arm.urdf", size=(640, 800))
    robot, before = user.viewer.scene.roots[0], user.window.copy()
    user.press("k")
    assert (user.window[30:, :330] != before[30:, :330]).any()
    user.enter("elbow", "90")
    assert robot.joints["elbow"] == pytest.approx(np.pi / 2)
    np.testing.assert_allclose(skeleton(user.viewer.scene)[1], [[(0, 0, 0), (0, 0, -1)]], atol=1e-6)
    user.press("Control+z")
    assert robot.joints["elbow"] == 0


def test_point_settings_reach_every_cloud(start):
    scene = fr.Scene(None)
    nodes = [scene.add(fr.Mesh(np.eye(3) + y, topology="points"), fr.Material(unlit=True)) for y in (0, 5)]
    user = start(scene, size=(640, 800))
    assert user.state.totals().points == 6
    user.enter("Point size", "6")
    user.choose("Colour", 1)
    assert {(n.material.point_size, n.material.point_color, n.material.point_range) for n in nodes} == {
        (6, "height", (0, 6))
    }
    user.press("Control+z")
    assert {(node.material.point_size, node.material.point_color) for node in nodes} == {(6, None)}
