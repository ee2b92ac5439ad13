"""What happens with a rendercanvas that has lost a private member."""

import pytest
from rendercanvas.base import BaseRenderCanvas, WrapperRenderCanvas
from rendercanvas.offscreen import RenderCanvas

import frusta as fr
from frusta.viewer.platform.internals import GlfwOverrides, process_events, release_surface
from support.viewing import three_boxes


def test_a_missing_member_that_is_needed_is_named(start, monkeypatch):
    user = start(three_boxes())
    monkeypatch.delattr(BaseRenderCanvas, "_process_events")
    with pytest.raises(fr.FrustaError, match=r"rendercanvas \d.* no _process_events"):
        user.viewer.step()


def test_a_missing_hook_for_bitmaps_is_named(monkeypatch):
    monkeypatch.delattr(BaseRenderCanvas, "_rc_present_bitmap")
    with pytest.raises(fr.FrustaError, match="no _rc_present_bitmap"):
        GlfwOverrides().present_through(print)


def test_workarounds_are_left_out_when_their_members_are_missing():
    resizes = []

    class Changed(BaseRenderCanvas):
        def _on_size_change(self, *args):
            resizes.append(args)

    class Window(GlfwOverrides, Changed):
        pass

    Window()._on_size_change(3, 4)
    assert resizes == [(3, 4)]
    release_surface(object())


def test_every_override_has_something_to_override():
    """Otherwise rendercanvas would never call it, and nothing would say so."""
    from rendercanvas.glfw import GlfwRenderCanvas

    overrides = [name for name in vars(GlfwOverrides) if name.startswith(("_rc_", "_on_"))]
    assert overrides and [name for name in [*overrides, "_determine_size"] if not hasattr(GlfwRenderCanvas, name)] == []


def test_events_reach_the_widget_inside_a_top_level_window():
    window, keys = WrapperRenderCanvas(), []
    window._subwidget = RenderCanvas()
    window.add_event_handler(lambda event: keys.append(event["key"]), "key_down")
    window.submit_event({"event_type": "key_down", "key": "a", "modifiers": ()})
    process_events(window)
    assert keys == ["a"]
