import asyncio
import gc
import sys
import time
import types
import weakref

import numpy as np
import pytest
from imgui_bundle import imgui
from rendercanvas.asyncio import AsyncioLoop
from rendercanvas.base import BaseCanvasGroup
from rendercanvas.offscreen import RenderCanvas

import frusta as fr
from frusta.viewer.state import dynamic_resolution
from support.viewing import area, three_boxes


def test_an_idle_viewer_draws_nothing_and_a_hover_spares_the_scene(start, monkeypatch):
    user = start(three_boxes(), size=(760, 480), timings=True)
    user.step_until(lambda: user.viewer._loop.idle)
    user.viewer.step()
    drawn, submitted = user.viewer.frames_drawn, []
    queue = user.viewer.renderer.device.queue
    monkeypatch.setattr(queue, "submit", lambda buffers, submit=queue.submit: (submitted.append(1), submit(buffers)))
    for x in range(10):
        user.pointer("pointer_move", (300 + x, 400))
        user.viewer.step()
    assert not submitted
    user.pointer("pointer_move", user.place("File"))
    user.viewer.step()
    assert submitted and user.viewer.frames_drawn == drawn
    user.viewer.scene.find("red").visible = False
    user.viewer.step()
    assert user.viewer.frames_drawn == drawn + 1


def test_a_still_picture_is_refined_until_input_comes_and_the_scene_gets_its_settings_back(start):
    scene = three_boxes()
    user = start(scene)
    image, plain, drawn = user.state.image, user.viewer.screenshot(), user.viewer.frames_drawn
    assert scene.ambient_occlusion and scene.environment_shadows
    image.most_samples = 3
    user.step_until(lambda: image.samples == 1)
    image.turn_seconds = 1e-9  # one piece a step
    for _ in range(4):
        user.viewer.step()
    assert user.viewer._loop.sampling and image.samples == 1
    user.pointer("pointer_move", (300, 200))
    user.viewer.step()
    assert not user.viewer._loop.sampling
    user.viewer.renderer.pick(1, 1)  # abandons that sample
    image.turn_seconds = 1.0
    user.step_until(lambda: user.viewer._loop.idle)
    assert (image.samples, user.viewer.frames_drawn) == (3, drawn)
    assert (user.viewer.screenshot() != plain).any()
    assert "--samples=3" in user.viewer.render_command()
    scene.exposure = 2
    user.viewer.step()
    assert image.samples == 0
    user.viewer.close()
    assert not (scene.ambient_occlusion or scene.environment_shadows)


def test_a_change_first_drawn_for_a_screenshot_still_reaches_the_window(start):
    user = start(three_boxes())
    user.viewer.scene.find("red").material.base_color = "white"
    user.viewer.screenshot()
    user.viewer.step()
    assert not area(user.window, (255, 0, 0))


def test_a_slow_adapter_draws_fewer_pixels_while_moving_and_sharpens_at_rest(start, monkeypatch):
    monkeypatch.setattr(dynamic_resolution, "TOO_SLOW_SECONDS", 0.0)
    user = start(three_boxes())
    user.state.resolution.adaptive = True
    full = user.state.image.size
    user.pointer("pointer_down", (100, 400), 1)
    for step in range(1, 6):
        user.pointer("pointer_move", (100 + 8 * step, 400))
        user.viewer.step()
    assert user.state.image.size[0] < 0.6 * full[0]
    assert area(user.window, (0, 255, 0)) > 2000  # Stretched back to its size.
    user.pointer("pointer_up", user.at, 1)
    user.step_until(lambda: user.state.image.size == full)


def test_the_resolution_settles_and_ignores_one_slow_frame():
    chooser = dynamic_resolution.DynamicResolution()
    for seconds in (0.005, 3.0, 0.005):
        chooser.record(seconds)
    assert chooser.scale(moving=True) == 1
    scales = []
    for _ in range(60):
        scales.append(chooser.scale(moving=True))
        chooser.record(0.14 * scales[-1] ** 2)
    assert set(scales[10:]) == {0.5}
    for _ in range(30):
        chooser.record(0.002)
    assert chooser.scale(moving=True) == 1


def test_high_dpi_resizing_and_a_window_of_no_size(start):
    scene = three_boxes()
    user = start(scene, pixel_ratio=2.0)
    assert user.window.shape == (960, 1280, 4) and user.picture.shape[1] == 2 * user.state.viewport.width
    user.click(user.over((-2, 0.3, 0.5)))
    assert user.viewer.selection == scene.find("red").id
    drawn = user.viewer.frames_drawn
    user.canvas.set_physical_size(0, 0)
    assert user.viewer.step() and user.viewer.frames_drawn == drawn
    for size in ((9, 7), (333, 251)):
        user.canvas.set_physical_size(*size)
        user.viewer.step()
        assert user.window.shape[:2] == size[::-1]


def test_callbacks_edit_the_scene_and_add_panels(start):
    def on_frame(scene, dt):
        scene.find("row").position += (0, dt, 0)

    def on_gui(scene):
        imgui.begin("Mine")
        if imgui.button("Remove"):
            scene.find("red").remove()
        imgui.end()

    user = start(three_boxes(), on_frame=on_frame, on_gui=on_gui)
    user.viewer.step(0.25)
    assert user.viewer.scene.find("row").position[1] == 0.25
    user.click("Remove")
    assert area(user.window, (0, 0, 255)) > 0 == area(user.window, (255, 0, 0))


def test_an_error_in_a_callback_reaches_the_caller_and_the_viewer_carries_on(start):
    faults = []

    def on_gui(scene):
        imgui.begin("Left open")
        if faults:
            raise faults.pop()
        imgui.end()

    user = start(three_boxes(), on_gui=on_gui)
    faults.append(KeyError("mine"))
    with pytest.raises(KeyError, match="mine"):
        user.press("g")
    user.click("Light tab")
    assert "Exposure" in user.places


def test_run_returns_when_a_callback_closes_the_viewer_and_lets_the_scene_go(renderer):
    scene, steps = three_boxes(), []

    def on_frame(scene, dt):
        steps.append(dt)
        if len(steps) == 3:
            viewer.close()

    viewer = fr.view(scene, block=False, on_frame=on_frame, renderer=renderer, canvas=RenderCanvas(size=(80, 60)))
    viewer.run()
    assert viewer.closed and len(steps) == 3 and not viewer.step()
    with pytest.raises(ValueError, match="closed"):
        viewer.screenshot()
    assert area(renderer.render(scene).color, (0, 255, 0))


def test_scenes_that_were_replaced_are_freed(start):
    scene = three_boxes()
    user = start(scene)
    user.viewer.selection = scene.find("red")
    user.settle()
    gone = weakref.ref(scene)
    del scene
    user.viewer.open(three_boxes())
    user.settle()
    gc.collect()
    assert gone() is None


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"scene": np.zeros(3)}, TypeError, "Scene"),
        ({"scene": fr.Mesh.box()}, TypeError, "Mesh"),
        ({"camera": (1, 2, 3)}, TypeError, "camera"),
        ({"on_frame": lambda dt: None}, TypeError, r"\(scene, dt\)"),
        ({"on_gui": 3}, TypeError, "on_gui"),
        ({"size": (0, 5)}, ValueError, "size"),
        ({"canvas": "glfw"}, TypeError, "canvas"),
        ({"scene": "no-such-thing"}, fr.LoadError, "city"),
    ],
)
def test_wrong_arguments_are_refused_before_a_window_opens(options, error, words):
    with pytest.raises(error, match=words):
        fr.view(**options)


def test_in_a_notebook_the_kernels_loop_drives_a_widget(renderer, monkeypatch):
    """The widget here stands in for the browser's: a bitmap canvas that rendercanvas schedules on asyncio."""
    frames = []

    class Widget(RenderCanvas):
        _rc_canvas_group = BaseCanvasGroup(AsyncioLoop())

        def _rc_present_bitmap(self, *, data, **_):
            frames.append(np.array(data))

        def _repr_mimebundle_(self, **_):
            return {"text/plain": "widget"}

    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "simplejpeg", types.SimpleNamespace())
    monkeypatch.setitem(sys.modules, "rendercanvas.anywidget", None)
    with pytest.raises(fr.FrustaError, match=r"frusta\[notebook\]"):
        fr.view(three_boxes())
    monkeypatch.setitem(sys.modules, "rendercanvas.anywidget", types.SimpleNamespace(RenderCanvas=Widget))

    async def until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            await asyncio.sleep(0.02)

    async def cells():
        with fr.view(three_boxes(), renderer=renderer, size=(320, 240)) as viewer:
            assert viewer._repr_mimebundle_() == {"text/plain": "widget"}
            await until(lambda: frames and area(frames[-1], (255, 0, 0)))
            viewer.canvas.submit_event({"event_type": "key_down", "key": "3", "modifiers": ()})
            await until(lambda: not area(frames[-1], (255, 0, 0)) and viewer._loop.idle)
            await asyncio.sleep(0.2)
            count = len(frames)
            await asyncio.sleep(0.3)
            assert len(frames) == count
            viewer.canvas.request_draw()  # As a widget does when it is shown again.
            await until(lambda: len(frames) > count)
        assert viewer.canvas.get_closed()

    asyncio.run(cells())
