import argparse
import subprocess
import sys
import warnings

import pytest

import frusta as fr
from frusta.cli import doctor
from frusta.cli.main import main, parse_arguments
from frusta.cli.source import add_scene_arguments, load_options


def failing_with(monkeypatch, error):
    def run(args):
        raise error

    monkeypatch.setattr(doctor, "run", run)


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (fr.LoadError("a.glb: cut\n  short"), 1, "frusta: error: a.glb: cut short"),
        (fr.LoadError("\x1b[2Jname"), 1, r"frusta: error: \x1b[2Jname"),
        (PermissionError(13, "Permission denied", "out.png"), 1, "frusta: error: out.png: Permission denied"),
        (KeyError("x"), 1, "frusta: error: KeyError: 'x' (--debug shows the traceback)"),
        (KeyboardInterrupt(), 130, "frusta: interrupted"),
    ],
)
def test_a_failure_is_one_line(monkeypatch, capsys, error, status, line):
    failing_with(monkeypatch, error)
    assert main(["doctor"]) == status
    assert capsys.readouterr().err == line + "\n"


@pytest.mark.parametrize("words", [["--debug", "doctor"], ["doctor", "--debug"]])
def test_debug_lets_the_traceback_through(monkeypatch, words):
    failing_with(monkeypatch, fr.LoadError("broken"))
    with pytest.raises(fr.LoadError):
        main(words)


def test_a_warning_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(doctor, "run", lambda args: warnings.warn("no texture", fr.FrustaWarning, stacklevel=1) or 0)
    assert main(["doctor"]) == 0
    assert capsys.readouterr().err == "frusta: warning: no texture\n"


@pytest.mark.parametrize("words", [[], ["paint"], ["doctor", "--loud"], ["info", "a.glb", "--limit", "nodes=many"]])
def test_wrong_usage_exits_with_2(words):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert stop.value.code == 2


def test_values_may_start_with_a_minus():
    args = parse_arguments(["render", "a.glb", "-o", "a.png", "--eye", "-1,2,3", "--up", "-z"])
    assert (tuple(args.eye), args.up) == ((-1, 2, 3), "-z")


def test_scene_options_become_load_keywords():
    add_scene_arguments(parser := argparse.ArgumentParser())
    assert load_options(parser.parse_args([])) == {}
    options = load_options(parser.parse_args(["--up", "Z", "--confine", "--limit", "file-bytes=2e3"]))
    assert options == {"up": "z", "confine": True, "limits": fr.LoadLimits(file_bytes=2000)}


def test_python_dash_m_reports_a_missing_file(tmp_path):
    child = subprocess.run([sys.executable, "-m", "frusta", "info", "gone.glb"], cwd=tmp_path, capture_output=True)
    assert (child.returncode, child.stderr.count(b"\n")) == (1, 1)
    assert b"gone.glb" in child.stderr


def test_a_closed_pipe_ends_the_command_quietly():
    program = """
import sys
from frusta.cli import doctor, main
doctor.run = lambda args: sys.stdin.read() or print("x" * 100_000) or 0
sys.exit(main.main(["doctor"]))
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as child:
        child.stdout.close()
        child.stdin.close()
        assert (child.stderr.read(), child.wait()) == (b"", 1)
