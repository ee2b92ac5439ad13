"""What the viewer remembers."""

import json

import pytest

from frusta.viewer.state.preferences import preferences_path
from support.viewing import three_boxes


def write(contents):
    preferences_path().parent.mkdir(exist_ok=True)
    preferences_path().write_bytes(contents)


def test_settings_and_recent_files_come_back_only_if_asked_for(start, tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 4 0 0\nv 0 1 0\nf 1 2 3\n", "utf-8")
    for remember in (False, True):
        user = start("a.obj", remember=remember)
        user.press("g", "r")
        user.viewer.close()
        assert preferences_path().exists() == remember
    assert start(None).state.gizmo == "move"
    user = start(None, remember=True)
    user.click("recent 0")
    assert (user.viewer.scene.bounds()[1, 0], user.state.gizmo, user.state.show_grid) == (4, "rotate", False)


@pytest.mark.parametrize(
    "contents",
    [
        b'{"frusta_format": 1, "giz',
        b"\xff\0",
        b"[" * 100_000,
        b'{"frusta_format": 1, "gizmo": [], "fly_speed": NaN, "antialias": {}, "recent": [1], "window_size": [1, "x"]}',
    ],
    ids=["cut", "binary", "deep", "values"],
)
def test_a_damaged_file_counts_as_unset_and_is_mended(start, contents):
    write(contents)
    user = start(three_boxes(), remember=True)
    assert (user.state.gizmo, user.state.fly_speed, user.state.preferences.recent) == ("move", 1, [])
    user.viewer.close()
    assert json.loads(preferences_path().read_bytes())["gizmo"] == "move"


def test_a_later_versions_file_is_left_alone(start):
    write(contents := b'{"frusta_format": 2, "gizmo": "scale"}')
    user = start(three_boxes(), remember=True)
    user.viewer.close()
    assert (user.state.gizmo, preferences_path().read_bytes()) == ("move", contents)
