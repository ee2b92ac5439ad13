import os
import threading

import psutil
import pytest
from imgui_bundle import imgui

import frusta as fr
from frusta.formats.context import LoadContext
from frusta.formats.isolation import run_isolated
from frusta.offline.source import builtin_names
from frusta.viewer import loop
from frusta.viewer.state import playlist
from support.viewing import area, hang, three_boxes

TRIANGLE = "v 0 0 0\nv {} 0 0\nv 0 1 0\nf 1 2 3\n"
SCRIPT = "import frusta as fr\ndef build():\n    return fr.Scene(None, {!r})\n"


def width(user):
    return user.viewer.scene.bounds()[1, 0]


def test_a_folder_is_stepped_through_in_natural_order_and_its_scripts_are_not_run(start, tmp_path):
    (tmp_path / "sub").mkdir()
    for name, size in (("part10.obj", 10), ("part2.obj", 2), ("sub/a.OBJ", 3)):
        (tmp_path / name).write_text(TRIANGLE.format(size), "utf-8")
    (tmp_path / "a.py").write_text("open('ran', 'w')", "utf-8")
    user = start(tmp_path)
    seen = [width(user)]
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"):
        user.press(key)
        seen.append(width(user))
    assert seen == [2, 10, 3, 2, 3]
    assert not (tmp_path / "ran").exists()


def test_a_bad_file_shows_its_error_over_the_last_scene(start, tmp_path):
    (tmp_path / "bad.glb").write_bytes(b"glTF\2\0\0\0 not really")
    scene = three_boxes()
    user = start(scene)
    before = user.picture
    user.viewer.open("bad.glb")
    user.settle()
    assert "bad.glb" in user.notices and area(user.window, (0xFF, 0x7A, 0x70))
    assert user.viewer.scene is scene and (user.picture == before).all()
    user.click("Dismiss 0")
    assert not user.notices
    for missing in ("nothing.glb", tmp_path / "empty"):
        (tmp_path / "empty").mkdir(exist_ok=True)
        with pytest.raises(fr.LoadError, match=os.path.basename(missing)):
            user.viewer.open(missing)


def test_a_changed_script_is_reloaded_with_the_view_kept_and_survives_a_broken_edit(start, tmp_path):
    script = tmp_path / "scene.py"
    script.write_text(SCRIPT.format("red"), "utf-8")
    user = start(script)
    user.drag((100, 300), (50, 0))
    camera = user.viewer.camera
    script.write_text("def build(:", "utf-8")
    user.step_until(lambda: "SyntaxError" in user.notices)
    assert (user.picture == (255, 0, 0, 255)).all()
    script.write_text(SCRIPT.format("blue"), "utf-8")
    user.step_until(lambda: user.notices == "Reloaded scene.py")
    assert (user.picture == (0, 0, 255, 255)).all()
    assert user.viewer.camera == camera


def test_a_script_that_fails_while_it_plays_is_paused(start, tmp_path):
    (tmp_path / "s.py").write_text(
        "import frusta as fr\ndef build():\n s = fr.Scene(None)\n s.on_advance.append(lambda s, dt: 1 / 0)\n return s",
        "utf-8",
    )
    user = start("s.py")
    assert user.viewer.step(0.1) and user.viewer.step(0.1)
    assert "ZeroDivisionError" in user.notices and not user.state.playing


def test_an_animation_that_is_too_slow_is_paused_unless_it_was_asked_for(start, tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "AUTOPAUSE_SECONDS", 0.0)
    (tmp_path / "s.py").write_text(
        "import frusta as fr\ndef build():\n s = fr.Scene(None)\n"
        " s.on_advance.append(lambda s, dt: setattr(s, 'exposure', 1 + s.time))\n return s",
        "utf-8",
    )
    user = start("s.py", size=(320, 240))
    for expected in (4, 10):
        for _ in range(6):
            user.viewer.step(1.0)
        assert user.viewer.scene.time == expected
        user.press(" ")


def test_the_window_stays_live_during_a_load_and_the_last_request_wins(start, tmp_path, monkeypatch):
    for size in (1, 2, 3):
        (tmp_path / f"{size}.obj").write_text(TRIANGLE.format(size), "utf-8")
    user = start(three_boxes())
    release, opened, open_scene = threading.Event(), [], playlist.open_scene

    def slow(spec):
        opened.append(os.path.basename(spec))
        assert release.wait(60)
        return open_scene(spec)

    monkeypatch.setattr(playlist, "open_scene", slow)
    quiet = user.window[400:, :330].copy()
    for name in ("1.obj", "2.obj", "3.obj"):
        user.viewer.open(name)
        user.step_until(lambda name=name: name in opened)
    assert user.viewer.loading and (user.window[400:, :330] != quiet).any()
    user.viewer.camera = fr.Camera.look_at((2, 0, 1), (2, 0, 0))
    assert (user.picture == (0, 0, 255, 255)).all()
    release.set()
    user.settle()
    assert (opened, width(user)) == (["1.obj", "2.obj", "3.obj"], 3)


def test_an_empty_viewer_offers_the_built_in_scenes(start, monkeypatch):
    asked = []
    monkeypatch.setattr(playlist, "open_scene", lambda spec: asked.append(spec) or three_boxes())
    user = start(None, size=(640, 600))
    assert all(f"scene {name}" in user.places for name in builtin_names())
    user.click("scene city")
    assert asked == ["city"] and area(user.window, (255, 0, 0))


def test_the_dialog_browses_and_takes_a_typed_path(start, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "100%##.obj").write_text(TRIANGLE.format(4), "utf-8")
    (tmp_path / "top.obj").write_text(TRIANGLE.format(5), "utf-8")
    user = start(None)
    user.click("Browse")
    user.click("file 0")
    user.click("file 0")
    user.click("Open file")
    assert width(user) == 4
    user.press("Control+o", "Control+a")
    user.type("../top.obj")
    user.press("Enter")
    assert width(user) == 5 and not user.state.show_file_dialog


@pytest.mark.parametrize("key", ["ArrowRight", "Escape"])
def test_leaving_a_slow_file_ends_its_readers_process(start, tmp_path, monkeypatch, key):
    for size in (1, 2, 3):
        (tmp_path / f"{size}.obj").write_text(TRIANGLE.format(size), "utf-8")
    user, open_scene, others = start(tmp_path), playlist.open_scene, set(psutil.Process().children())

    def read(spec):
        return run_isolated(hang, None, LoadContext()) if spec.endswith("2.obj") else open_scene(spec)

    monkeypatch.setattr(playlist, "open_scene", read)
    user.state.playlist.go_to(1)
    user.step_until(lambda: set(psutil.Process().children()) - others)
    slow = user.state.playlist.loading
    user.press(key)
    assert width(user) == (1 if key == "Escape" else 3) == user.state.playlist.index + 1
    assert slow.done.wait(10) and slow.error is None and not user.notices
    assert not set(psutil.Process().children()) - others


def test_a_load_and_the_first_sample_compile_in_another_thread(start, tmp_path, monkeypatch):
    (tmp_path / "s.py").write_text(
        "import frusta as fr\ndef build():\n s = fr.Scene(None)\n"
        " s.add(fr.Mesh.box(), fr.Material(clearcoat=1, sheen_color='red', alpha_mode='mask'))\n return s",
        "utf-8",
    )
    user = start(three_boxes(), size=(320, 240))
    device, compiled = user.viewer.renderer.device, []
    create = device.create_render_pipeline

    def noted(**options):
        compiled.append((threading.current_thread() is threading.main_thread(), options.get("label")))
        return create(**options)

    monkeypatch.setattr(device, "create_render_pipeline", noted)
    user.viewer.open("s.py")
    user.settle()
    assert compiled and not [label for here, label in compiled if here]
    user.state.image.most_samples = 2
    user.step_until(lambda: user.state.image.samples == 2)
    assert not [label for here, label in compiled if here]


def test_stacked_notices_fit_their_box(start):
    user = start(three_boxes(), size=(900, 480))
    user.viewer._loop._awake_until = 0
    for number in range(4):
        user.state.notices.post(f"{number} " + "a long message " * 10, "error")
    user.viewer._loop.refresh((900, 480), 1.0)
    with user.viewer._loop.gui.current():
        box = imgui.internal.find_window_by_name("Status")
        assert box.scroll_max.y == 0 and box.pos.y + box.size.y <= 480
        assert box.pos.y < user.places["Dismiss 0"][1] and user.places["Dismiss 3"][3] < box.pos.y + box.size.y
