import json
import shlex
import threading

import numpy as np
import pytest
from imgui_bundle import imgui
from PIL import Image

import frusta as fr
from frusta.cli.main import main
from frusta.render.debug import SHADINGS
from frusta.render.gpu_scene import prepared_mesh
from frusta.scene.animation.clips import Channel, Clip
from frusta.scene.assets.parts import Part
from frusta.viewer.input import commands
from frusta.viewer.panels import widgets
from support.viewing import area, three_boxes

RED, LIME, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
TALL = 640, 900


def shown(user):
    picture = user.picture
    return [color for color in (RED, LIME, BLUE) if area(picture, color)]


def sliding_model(name="slide"):
    part = Part(fr.Mesh.box(), fr.Material("red", unlit=True), {"cold": fr.Material("blue", unlit=True)})
    channel = Channel(0, "position", np.array([0.0, 2.0]), np.array([[0.0, 0, 0], [1, 0, 0]]), "linear")
    return fr.Model(
        ["box"],
        [-1],
        [[0, 0, 0]],
        [[0, 0, 0, 1]],
        [[1, 1, 1]],
        parts=[(part,)],
        clips=[Clip(name, [channel])],
        variants=["cold"],
    )


def test_a_click_selects_and_outlines_and_keys_hide_and_isolate(start):
    scene = three_boxes()
    user = start(scene)
    plain = user.picture
    user.click(user.over((2, 0.3, 0.5)))
    assert user.viewer.selection == scene.find("blue").id
    changed = np.argwhere((user.picture != plain).any(axis=-1))
    assert len(changed) > 100 and changed[:, 1].min() > plain.shape[1] * 0.6
    user.press("h")
    assert shown(user) == [RED, LIME]
    user.press("Shift+H", "i")
    assert shown(user) == [BLUE]
    user.press("i")
    user.click((30, 440))
    assert user.viewer.selection is None
    assert (user.picture == plain).all()


def test_the_tree_searches_selects_and_hides(start):
    scene = three_boxes()
    user = start(scene)
    user.click("line 1", 0.97)
    assert shown(user) == [LIME, BLUE]
    user.click("Search")
    user.type("BLU")
    user.click("line 0")
    assert user.viewer.selection == scene.find("blue").id
    user.viewer.close()
    assert scene.find("red").visible


def test_the_tree_scrolls_to_one_instance_of_many_and_shows_only_a_few_lines(start):
    scene = three_boxes()
    instances = scene.add_instances(fr.Mesh.box(), positions=np.full((50_000, 3), 1e3))
    user = start(scene)
    user.viewer.selection = int(instances.ids[43_210])
    user.settle()
    user.viewer.step()
    assert f"line {5 + 43_210}" in user.places
    assert sum(label.startswith("line") for label in user.places) < 40
    instances.remove()
    user.viewer.step()
    assert user.viewer.selection is None


def test_the_inspector_edits_transform_and_material(start):
    scene = three_boxes()
    node = scene.find("lime")
    node.position = 0, 0, 1e-7 / 3
    user = start(scene, size=TALL)
    user.viewer.selection = node
    user.settle()
    user.enter("Position 1", "1.5")
    user.enter("Rotation 2", "90")
    assert node.position.tolist() == [0, 1.5, 1e-7 / 3]
    np.testing.assert_allclose(node.world_matrix[:3, 0], (0, 1, 0), atol=1e-6)
    user.enter("Roughness", "7")
    assert node.material.roughness == 1
    user.click("Base colour", 0.3)
    user.press("Control+a")
    user.type("#336699FF")
    user.press("Enter")
    assert area(user.picture, (0x33, 0x66, 0x99)) > 1000
    user.enter("Scale 0", "1e99")
    assert np.isfinite(node.scale).all()


@pytest.mark.parametrize("orthographic", [False, True])
def test_the_gizmo_moves_a_far_away_node_exactly_along_its_axis(start, orthographic):
    scene, far = three_boxes(), np.array([5e5, 0, 5e6])
    scene.find("row").position, scene.find("row").scale = far, 2
    scene.camera = fr.Camera.look_at(far + np.array([3, 4, 20]), far, ortho_height=16 if orthographic else None)
    user = start(scene)
    user.viewer.selection = node = scene.find("lime")
    user.settle()
    grab, goal = (np.array(user.over(far + np.array([0, y, 0]))) for y in (1.5, 4.5))
    user.drag(grab, goal - grab)
    assert node.position[[0, 2]].tolist() == [0, 0]
    assert node.position[1] == pytest.approx(1.5, abs=0.05)
    assert user.viewer.camera == scene.camera and user.viewer.selection == node.id


def test_the_gizmo_turns_and_scales_an_instance(start):
    scene = three_boxes()
    instances = scene.add_instances(fr.Mesh.box(), positions=[(9, 9, 9), (0, 0, 0)])
    scene.camera = fr.Camera.look_at((1, 1, 10), (0, 0, 0))
    user = start(scene)
    user.viewer.selection = int(instances.ids[1])
    x, y = user.over((0, 0, 0))
    user.press("r", "r")
    user.drag((x + 50, y + 1), (50, 0))
    assert instances.scales[1, 0] > 1.3 and instances.scales[1, 1:].tolist() == [1, 1]
    user.press("r", "r", "r")
    user.drag((x + 68, y - 68), (-136, 0))  # A quarter of a ring that faces the camera.
    np.testing.assert_allclose(instances.rotations, [[0, 0, 0, 1], [0, 0, 0.707, 0.707]], atol=0.08)


def test_the_culling_switches_reach_the_renderer(start, renderer):
    user = start(three_boxes(), size=(640, 560))
    user.click("Culling tab")
    user.click("Hidden behind other things")
    assert renderer.culling == "occlusion"
    lit = user.picture
    for label in ("Depth pyramid", "Bounding boxes"):
        user.click(label)
        assert (user.picture != lit).any()
        user.click(label)
        assert (user.picture == lit).all()
    user.click("Too fine to see")
    user.click("Outside the frustum")
    assert (renderer.culling, renderer.lod_error) == ("none", 0)
    user.choose("Shading", SHADINGS.index("normal"))
    assert renderer.debug.shading == "normal" and not shown(user)


def test_a_frozen_camera_keeps_its_set_and_shows_its_frustum(start):
    scene = three_boxes()
    scene.camera = fr.Camera.look_at((0, 0, 2.5), (0, 0, 0))
    user = start(scene)
    user.press("x")
    user.viewer.camera = fr.Camera.look_at((0, 4, 10), (0, 0, 0))
    assert shown(user) == [LIME]
    assert area(user.viewer.screenshot(panels=True)[:400], (0xF2, 0xC4, 0x55)) > 100
    user.press("x")
    assert shown(user) == [RED, LIME, BLUE]


def test_the_light_panel_edits_the_scene(start):
    scene = three_boxes()
    user = start(scene, size=TALL)
    user.click("Light tab")
    user.enter("Exposure", "2")
    user.choose("Tone mapping", 1)
    user.enter("Bloom", "0.25")
    assert scene.bloom == 0.25
    user.choose("Image", 0)
    assert (scene.exposure, scene.tone_mapping, scene.environment) == (4, "aces", "studio")
    user.choose("Image", 2)
    for kind in ("Point", "Spot", "Sun"):
        user.click(f"Add {kind}")
    user.enter("Height", "30")
    user.click("Casts shadows")
    assert scene.lights[2].shadows and scene.lights[2].direction[1] == pytest.approx(-0.5)
    user.click("Remove light")
    assert [type(light) for light in scene.lights] == [fr.PointLight, fr.SpotLight]


def test_the_timeline_plays_and_scrubs_and_variants_switch(start):
    user = start(sliding_model())
    box = user.viewer.scene.find("box")
    user.press(" ")
    user.viewer.step(0.5)
    assert box.position[0] == pytest.approx(0.25)
    user.click("Play or pause")
    user.viewer.step(0.5)
    assert box.position[0] == pytest.approx(0.25)
    user.enter("Time", "1.5")
    assert box.position[0] == pytest.approx(0.75)
    user.choose("Variant", 1)
    assert shown(user) == [BLUE]
    assert {"--variant=cold", "--clip=0", "--time=1.5"} <= set(shlex.split(user.viewer.render_command()))


@pytest.mark.parametrize("prefix", ["a##", "a###", "%s%n%", "a\0", "a\n", "a\udc80"])
def test_names_show_as_plain_text(start, prefix):
    """Were a name cut or formatted, its last letters would not reach the screen."""
    windows = []
    for ending in ("WW", "ii"):
        scene = three_boxes()
        scene.add_model(sliding_model(prefix + ending), name=prefix + ending).pose(0)
        user = start(scene)
        user.viewer.selection = scene.roots[1]
        user.state.notices.post(prefix + ending, "error")
        windows.append(user.viewer.screenshot(panels=True))
    differs = (windows[0] != windows[1]).any(axis=-1)
    for label in ("line 4", "Clip"):
        left, top, right, bottom = map(int, user.places[label])
        assert differs[top:bottom, left:right].any()
    assert (
        differs[int(user.places["line 5"][3]) :, 340:].any() and differs[380:435, :336].any()
    )  # The inspector's title, and the message.


def test_screenshots_and_traces_are_saved_without_overwriting(start, tmp_path):
    user = start(three_boxes())
    user.step_until(lambda: user.state.frame_history.frames)
    user.press("F12", "Shift+F12", "Control+t")
    assert (np.asarray(Image.open("frusta-001.png")) == user.picture).all()
    assert Image.open("frusta-002.png").size == (640, 480)
    assert any(
        event["ph"] == "X"
        for event in json.loads((tmp_path / "frusta-trace-001.json").read_text("utf-8"))["traceEvents"]
    )
    user.viewer.close()
    assert len(list(tmp_path.iterdir())) == 3  # No imgui.ini.


@pytest.mark.parametrize("keys", [[], ["7", "5"]])
def test_the_copied_command_draws_the_same_picture(start, tmp_path, keys):
    script = tmp_path / "it's a $cene.py"
    script.write_text("from support.viewing import three_boxes as build", "utf-8")
    user = start(script)
    user.viewer.scene.background = "#204060"
    if keys:
        user.viewer.scene.exposure, user.viewer.scene.bloom, user.viewer.scene.tone_mapping = 4, 0.5, "agx"
    user.drag((100, 300), (70, 30))
    user.press(*keys, "Control+c")
    with user.viewer._loop.gui.current():
        words = shlex.split(imgui.get_clipboard_text())
    assert words[0] == "frusta" and main(words[1:]) == 0
    assert (np.asarray(Image.open("view.png")) != user.picture).any(axis=-1).mean() < 1e-4


def test_every_menu_and_the_help_open_in_the_smallest_window(start):
    user = start(three_boxes(), size=(320, 240))
    for title in commands.MENUS:
        user.click(title)
        user.press("Escape")
    assert {command.label for command in commands.COMMANDS} <= set(user.places)
    before = user.window.copy()
    user.press("F1")
    assert (user.window != before).any(axis=-1).mean() > 0.3


def test_the_manual_lists_every_key(request):
    manual = (request.config.rootpath / "docs" / "viewer.md").read_text("utf-8")
    assert len({command.chord for command in commands.COMMANDS}) == len(commands.COMMANDS)
    assert [command.keys for command in commands.COMMANDS if f"`{command.keys}`" not in manual] == []


def test_the_status_shows_how_far_the_levels_are_built(start, monkeypatch):
    user, release, texts = start(scene := three_boxes()), threading.Event(), []
    build, text = prepared_mesh.build_lod_tree, widgets.text

    def halting_build(vertices, progress, **options):
        progress(0.4)
        release.wait(60)
        return build(vertices, progress=progress, **options)

    monkeypatch.setattr(prepared_mesh, "build_lod_tree", halting_build)
    monkeypatch.setattr(widgets, "text", lambda words, *a, **k: (texts.append(words), text(words, *a, **k)))
    scene.add_instances(fr.Mesh.sphere(0.01), positions=np.zeros((60, 3)))
    user.step_until(lambda: "Building levels of detail: 40%" in texts)
    release.set()
    user.step_until(lambda: not user.viewer.renderer.refining)
