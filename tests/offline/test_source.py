import sys

import numpy as np
import pytest

import frusta as fr
from frusta.offline.source import open_scene

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 0 2\nf 1 2 3\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_model_gets_light_and_its_options(tmp_path):
    (tmp_path / "flag.obj").write_text(TRIANGLE, "utf-8")
    scene = open_scene("flag.obj", up="z")
    assert (scene.environment, len(scene.lights), len(scene.roots)) == ("studio", 1, 1)
    np.testing.assert_allclose(scene.bounds(), [(0, 0, 0), (1, 2, 0)], atol=1e-6)


def test_a_script_may_import_its_neighbours_and_is_read_afresh(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "neighbour_of_script.py").write_text("from frusta import Scene", "utf-8")
    script, path_before = tmp_path / "work" / "mine.py", sys.path[:]
    for exposure in (2, 3):
        script.write_text(
            f"from neighbour_of_script import Scene\ndef build(): return Scene(exposure={exposure})\n"
            "if __name__ == '__main__': raise RuntimeError",
            "utf-8",
        )
        assert open_scene(script).exposure == exposure
    assert sys.path == path_before


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = 1", "must define build"),
        ("def build(): pass", "returned NoneType"),
        ("def build():\n    1 / 0", "mine.py, line 2: ZeroDivisionError"),
        ("def build(:", "SyntaxError.*line 1"),
        ("raise SystemExit(0)", "line 1: SystemExit"),
    ],
)
def test_a_bad_script_names_its_fault(tmp_path, code, message):
    (tmp_path / "mine.py").write_text(code, "utf-8")
    with pytest.raises(fr.LoadError, match=message):
        open_scene("mine.py")


def test_confine_runs_no_script(tmp_path):
    (tmp_path / "upload.PY").write_text("open('ran', 'w').close()", "utf-8")
    with pytest.raises(fr.LoadError, match="confine"):
        open_scene("upload.PY", confine=True)
    assert not (tmp_path / "ran").exists()


def test_an_unknown_name_lists_the_built_in_scenes():
    with pytest.raises(fr.LoadError, match=r"citty.*belt, city"):
        open_scene("citty")


def test_a_folder_does_not_hide_a_built_in_scene(tmp_path):
    (tmp_path / "swarm").mkdir()
    assert open_scene("swarm").find("cubes") is not None
