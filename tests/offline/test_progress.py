import os
import re
import subprocess
import sys

from frusta.offline import progress
from frusta.offline.progress import build_bar, with_progress


def test_the_bar_shows_on_a_terminal_only(capsys, monkeypatch):
    assert list(with_progress("abc", 3)) == ["a", "b", "c"]
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert list(with_progress("abc", 5, done=2)) == ["a", "b", "c"]
    assert re.fullmatch(
        r"\r\[#+-+\] 2/5.*\r\[#+\] 5/5 .*frames/s  0:00:00 left *\n", capsys.readouterr().err, re.DOTALL
    )


def test_it_leaves_the_start_method_of_multiprocessing_to_the_host():
    script = (
        "import multiprocessing; from frusta.offline.progress import with_progress\n"
        "list(with_progress('abc', 3, show=True)); multiprocessing.set_start_method('spawn')"
    )
    subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        check=True,
        timeout=60,
    )


def test_each_build_gets_a_bar_on_a_terminal(capsys, monkeypatch):
    with build_bar() as advance:
        assert advance is None
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "_BUILD_DELAY_S", 0)
    with build_bar() as advance:
        for fraction in (0.25, 1, 0.5):
            advance(fraction)
    assert capsys.readouterr().err.count("levels of detail 0%") == 2
