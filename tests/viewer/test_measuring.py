"""Measuring, and the unit in which lengths are given."""

import numpy as np
import pytest

import frusta as fr
from frusta.viewer.panels import widgets
from frusta.viewer.panels.formatting import lengths
from frusta.viewer.panels.measure import caption
from frusta.viewer.state.measurements import positions_of
from frusta.viewer.state.scene_facts import scene_unit
from support.viewing import area, three_boxes


def results(user):
    return [caption(user.state, positions_of(each)) for each in user.state.measurements.finished]


def click_near(user, *points, off=(4, -4)):
    for point in points:
        user.click(np.add(user.over(point), off).tolist())


def box_model(unit):
    return fr.Model(
        ["box"], [-1], parts=[(fr.Part(fr.Mesh.box((79.6, 20, 1200)), fr.Material(unlit=True)),)], unit=unit
    )


def test_distances_and_angles_snap_to_vertices_follow_their_objects_and_can_be_undone(start):
    user = start(scene := three_boxes())
    user.press("m")
    click_near(user, (-1.5, 0.5, 0.5), (2.5, -0.5, 0.5))  # The first click is just outside the outline.
    user.press("Shift+m")
    click_near(user, (-0.5, 0.5, 0.5), (0.5, -0.5, 0.5), (-0.5, -0.5, 0.5))
    assert results(user) == [f"{17**0.5:.4f}", "45.00°"] and user.viewer.selection is None
    scene.find("blue").position = (3, 1, 0)
    user.press("Control+z")
    assert results(user) == ["5"]
    user.press("Control+y")
    scene.find("blue").remove()
    user.settle()
    assert results(user) == ["45.00°"]


def test_a_square_marks_the_vertex_that_a_click_would_take(start):
    user = start(three_boxes())
    user.press("m")
    click_near(user, (-0.5, -0.5, 0.5))
    x, y = map(round, user.over((0.5, 0.5, 0.5)))
    user.pointer("pointer_move", (x + 4, y - 4))
    user.step_until(lambda: area(user.window[y - 9 : y + 9, x - 9 : x + 9], (0x4C, 0x9A, 0xFF)) > 30)
    assert area(user.window[y + 20 : y + 40, x - 40 : x - 20], (0xF2, 0xC4, 0x55))  # the line so far


def test_away_from_vertices_or_without_snapping_the_surface_is_measured(start):
    user = start(three_boxes())
    user.press("m")
    click_near(user, (0, 0, 0.5), off=(0, 0))
    user.click("Snap to vertices")
    click_near(user, (0.42, 0.42, 0.5), off=(0, 0))
    (points,) = map(positions_of, user.state.measurements.finished)
    np.testing.assert_allclose(points, [(0, 0, 0.5), (0.42, 0.42, 0.5)], atol=0.02)


def test_instances_and_points_snap_far_from_the_origin(start):
    scene, far = fr.Scene(None), np.array([6e5, 0, 4e6])
    scene.add_instances(fr.Mesh.box(), fr.Material(unlit=True), np.add(far, [(-2, 0, 0), (0, 0, 0)]), scales=[1, 2])
    dots = fr.Mesh(np.add(far, [(2.25, 1, 1), (2.25, -1, 1)]), topology="points")
    scene.add(dots, fr.Material(unlit=True, point_size=9))
    scene.camera = fr.Camera.look_at(np.add(far, (0, 0, 14)), far)
    user = start(scene)
    user.press("m")
    click_near(user, *np.add(far, [(-1, 1, 1), (2.25, 1, 1)]), off=(2, 2))
    assert results(user) == ["3.25"]


@pytest.mark.parametrize(
    ("unit", "size"), [(0.001, "79.6 × 20 × 1,200 mm"), (0.0254, "79.6 × 20 × 1,200 in"), (None, "79.6 × 20 × 1,200")]
)
def test_sizes_are_in_the_models_unit(start, monkeypatch, unit, size):
    shown = {}
    monkeypatch.setattr(widgets, "labelled_text", shown.__setitem__)
    user = start(box_model(unit))
    user.press("g")
    assert (shown["Size"], shown["Triangles"]) == (size, "12")
    assert shown["Grid spacing"].split()[1:] == size.split()[5:]


def test_lengths_and_units():
    assert lengths([0.18, 0.0045], 1.0) == "180 × 4.5 mm"
    assert lengths([0.18], 1.0, "m") == "0.18 m"
    assert lengths([254.0], 0.001, "in") == "10 in"
    assert lengths([3.0, 0.0], 0.5) == "1.5 × 0 m"
    assert lengths([2000.0, 0.0123], None) == "2,000 × 0.0123"
    scene = fr.Scene()
    scene.add_model(box_model(0.001), scale=0.001)
    assert scene_unit(scene) == pytest.approx(1)
    scene.add_model(box_model(0.001))
    assert scene_unit(scene) is None
