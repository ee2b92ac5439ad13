"""Readers in a child process."""

import dataclasses
import os
import signal
import sys

import pytest

import frusta as fr
from frusta.formats.context import LoadContext
from frusta.formats.isolation import run_isolated
from frusta.formats.table import FORMAT_OF_SUFFIX
from support import mesh_files as files
from support.readers import misbehave


def test_the_result_warnings_and_findings_come_back_from_another_process():
    context = LoadContext()
    with pytest.warns(fr.FrustaWarning, match="mind this"):
        assert run_isolated(misbehave, "", context) != os.getpid()
    assert (context.skipped, context.up) == (["a part was left out"], "z")


@pytest.mark.parametrize(
    ("how", "cause"),
    [("crash", "crashed"), ("exit", "crashed"), ("raise", "LibraryError: bad table"), ("reserve", "unpacked_bytes")],
)
def test_a_failure_is_a_load_error(how, cause):
    with pytest.raises(fr.LoadError, match=cause):
        run_isolated(misbehave, how, LoadContext())


def test_a_hang_ends_at_the_limit():
    with pytest.raises(fr.LoadError, match=r"LoadLimits\.seconds"):
        run_isolated(misbehave, "hang", LoadContext(limits=fr.LoadLimits(seconds=0.2)))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux bounds a process's memory")
def test_a_library_cannot_allocate_far_beyond_the_limits():
    with pytest.raises(MemoryError):
        run_isolated(misbehave, "allocate", LoadContext())


@pytest.mark.skipif(os.name == "nt", reason="it sends a signal")
def test_ctrl_c_ends_the_child(tmp_path, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    with pytest.raises(KeyboardInterrupt):
        run_isolated(misbehave, "interrupt", LoadContext(folder=tmp_path))
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text(encoding="utf-8")), 0)


def test_a_frozen_program_reads_in_its_own_process(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    with pytest.warns(fr.FrustaWarning, match="mind this"):
        assert run_isolated(misbehave, "", LoadContext()) == os.getpid()
    with pytest.raises(fr.LoadError, match="bad table"):
        run_isolated(misbehave, "raise", LoadContext())


def test_a_row_of_the_table_asks_for_it(monkeypatch):
    monkeypatch.setitem(FORMAT_OF_SUFFIX, ".off", dataclasses.replace(FORMAT_OF_SUFFIX[".off"], isolated=True))
    monkeypatch.setattr("frusta.formats.off.build_model", None)  # so that only a child can read it
    model = fr.load(files.off(), format="off")
    assert model.bounds()[1].tolist() == [3, 2, 0]
    assert not model.meshes[0].positions.flags.writeable


def test_the_time_allowed_grows_with_the_bytes_and_the_objects_read():
    context, seen = LoadContext(), []
    context.on_growth = lambda: seen.append(context.allowed_seconds)
    context.count_input(10_000_000)
    for _ in range(10_000):
        context.count_object()
    assert (seen[0], seen[-1]) == (120, 180)
