"""Which job may write to a folder: one at a time, with the same modules, and with as many frames or more."""

import errno
import importlib
import os
import subprocess
import sys

import numpy as np
import pytest

import frusta as fr
from frusta.offline.animation import Timeline
from support.datasets import contents, job, table

QUICK = {"size": (16, 16), "outputs": ("depth",), "culling": "none"}


def box():
    scene = fr.Scene(environment=None)
    scene.add(fr.Mesh.box())
    return scene


def at(distance, name=""):
    return fr.Camera.look_at((0, 0, distance), (0, 0, 0), name=name)


def python(script, folder):
    (folder / "make.py").write_text(script, "utf-8")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "make.py"], cwd=folder, env=environment, **options)


READERS = {
    "attribute": "import own.config\ndef distance(): return own.config.DISTANCE",
    "function": "from own import config\ndef distance(): return config.distance()",
    "cached function": "from own.config import cached as distance",
    "class": "from own import config\ndef distance(): return config.Lens().distance",
    "by name": "from own import config\ndef distance(): return getattr(config, 'distance'.upper())",
    "imported inside": "def distance():\n import own.config as c\n return c.DISTANCE",
    "relative import inside": "def distance():\n from .config import DISTANCE\n return DISTANCE",
}
CONFIG = """
import functools
DISTANCE, WORKERS = {}, {}
def distance(): return DISTANCE
@functools.cache
def cached(): return DISTANCE
class Lens: distance = DISTANCE
"""


@pytest.mark.parametrize("reader", READERS)
def test_a_changed_value_in_the_users_module_is_refused(reader, tmp_path, device, monkeypatch):
    (tmp_path / "own").mkdir()
    shot = "\nimport frusta as fr\ndef shot(scene, number): return fr.Camera.look_at((0, 0, distance()), (0, 0, 0))"
    (tmp_path / "own/shots.py").write_text(READERS[reader] + shot, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(distance, workers, **options):
        (tmp_path / "own/config.py").write_text(CONFIG.format(distance, workers), "utf-8")
        importlib.invalidate_caches()
        try:
            shot = importlib.import_module("own.shots").shot
            return fr.Job(box(), shot, 1, **QUICK).run(tmp_path / "data", device=device, **options)
        finally:
            for name in ("own", "own.shots", "own.config"):
                sys.modules.pop(name, None)

    run(3, 1)
    assert run(3, 1 if reader == "by name" else 8).kept == 1
    with pytest.raises(fr.FrustaError, match=r"own\.config\.\S+ differs"):
        run(6, 1)
    run(6, 1, overwrite=True)
    assert np.load(tmp_path / "data/depth/000000.npy")[8, 8] == pytest.approx(5.5)


def test_a_second_job_is_refused_while_the_first_is_on_its_first_frame(tmp_path, device):
    def shot(scene, number):
        for overwrite in (False, True):
            with pytest.raises(fr.FrustaError, match="another job is writing"):
                fr.Job(box(), [at(6)] * 2, **QUICK).run(tmp_path, device=device, overwrite=overwrite)
        return at(3)

    fr.Job(box(), shot, 2, key="first", **QUICK).run(tmp_path, device=device)
    assert [np.load(path)[8, 8] for path in tmp_path.glob("depth/*")] == pytest.approx([2.5, 2.5])
    assert not (tmp_path / ".frusta/lock").exists()


def test_a_killed_job_leaves_no_lock_even_to_a_child_that_it_forked(tmp_path, device):
    script = """
import os, sys
from frusta.offline.folder import OutputFolder
with OutputFolder("data").exclusive():
    if not hasattr(os, "fork") or os.fork() == 0:
        print("holding", flush=True)
    sys.stdin.read()
"""
    with python(script, tmp_path) as other:
        assert other.stdout.readline() == "holding\n"
        with pytest.raises(fr.FrustaError, match="another job is writing"):
            fr.Job(box(), at(3), **QUICK).run(tmp_path / "data", device=device)
        other.kill()
        other.wait()
        assert fr.Job(box(), at(3), **QUICK).run(tmp_path / "data", device=device).drawn == 1


def test_a_file_system_without_locks_warns(tmp_path, device, monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("frusta.offline.lock._lock", refuse)
    with pytest.warns(fr.FrustaWarning, match="cannot be locked"):
        assert fr.Job(box(), at(3), **QUICK).run(tmp_path, device=device).drawn == 1


def cameras(count):
    return [at(5 + n, f"view {n}") for n in range(count)]


GROWING = {
    "function": lambda count: job(count, expected_frames=9),
    "flow": lambda count: job(count, outputs=("flow",), expected_frames=9),
    "cameras": lambda count: fr.Job(table(), cameras(count), expected_frames=9, **QUICK),
    "timeline": lambda count: fr.Job(table(), Timeline(tuple(cameras(count))), count, expected_frames=9, **QUICK),
}


@pytest.mark.parametrize("kind", GROWING)
def test_a_grown_dataset_is_the_one_made_at_once(kind, tmp_path, device):
    GROWING[kind](2).run(tmp_path / "grown", device=device)
    result = GROWING[kind](4).run(tmp_path / "grown", device=device)
    assert result.kept == (1 if kind == "flow" else 2)
    GROWING[kind](4).run(tmp_path / "whole", device=device)
    assert contents(tmp_path / "grown") == contents(tmp_path / "whole")
    with pytest.raises(fr.FrustaError, match="frames was 4, not 3"):
        GROWING[kind](3).run(tmp_path / "grown", device=device)


@pytest.mark.parametrize("more", [[at(4), *cameras(3)[1:]], [*cameras(2), at(9, "view 0")]])
def test_more_cameras_are_refused_if_they_change_or_rename_the_old_frames(more, tmp_path, device):
    fr.Job(box(), cameras(2), **QUICK).run(tmp_path, device=device)
    with pytest.raises(fr.FrustaError, match=r"\(shots differs\)"):
        fr.Job(box(), more, **QUICK).run(tmp_path, device=device)


def test_the_advice_for_a_depth_that_overflows_can_be_followed(tmp_path, device):
    def run(depth_scale, **options):
        far = fr.Job(
            box(),
            [at(3), at(3), at(3), at(99).replace(fov_y=1)],
            formats={"depth": "png"},
            depth_scale=depth_scale,
            **QUICK,
        )
        return far.run(tmp_path, device=device, **options)

    with pytest.raises(ValueError, match=r"frame 3: .*lower the scale.*overwrite=True"):
        run(1000)
    assert run(100, overwrite=True).drawn == 4


def test_a_missing_main_guard_gets_one_line(tmp_path):
    script = "import frusta as fr\nfr.Job(fr.Scene(), fr.Camera.look_at((0, 0, 1), (0, 0, 0))).run('data', workers=2)"
    with python(script, tmp_path) as process:
        lines = process.communicate(timeout=200)[1].splitlines()
    assert process.returncode == 1
    assert lines[-1].endswith('must start the job under `if __name__ == "__main__":`')
    assert len(lines) <= 10 and sum("Traceback" in line for line in lines) == 1
