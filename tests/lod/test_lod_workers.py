"""Building levels in several processes."""

import os
import sys
from functools import partial

import numpy as np
import pytest

from frusta.lod import build, build_lod_tree, cache
from frusta.lod.workers import map_in_workers, worker_count
from support.clutter import terrain


def process_and_row(table, index):
    return os.getpid(), table[index].tolist()


def test_workers_deliver_in_order():
    table = np.arange(21).reshape(7, 3)
    processes, rows = zip(*map_in_workers(partial(process_and_row, table), range(7), 2), strict=True)
    assert list(rows) == table.tolist()
    assert len(set(processes)) == 2 and os.getpid() not in processes


def dying(parent, index):
    if os.getpid() != parent and index >= 2:
        os._exit(1)
    return index


def test_the_work_of_a_worker_that_dies_or_cannot_start_is_done_here(monkeypatch, tmp_path):
    assert list(map_in_workers(partial(dying, os.getpid()), range(6), 2)) == list(range(6))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert list(map_in_workers(partial(dying, os.getpid()), range(6), 2)) == list(range(6))


@pytest.mark.parametrize(("name", "value"), [("frozen", True), ("executable", "/opt/game/game")])
def test_a_program_that_is_not_python_is_never_started_again(monkeypatch, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert worker_count() == 0


def test_the_tree_does_not_depend_on_the_number_of_workers(monkeypatch):
    monkeypatch.setattr(cache, "load", lambda key: None)
    vertices = terrain(190).vertices()
    alone = build_lod_tree(vertices)
    monkeypatch.setattr(build, "TASK_TRIANGLES", 20_000)
    monkeypatch.setattr(build, "TASKS_PER_WORKER", 1)
    monkeypatch.setattr(build, "worker_count", lambda: 2)
    monkeypatch.setattr(build._Simplification, "_leaf", None)  # so that only a worker can build one
    shared = build_lod_tree(vertices)
    for name in ("indices", "source_triangle", "clusters", "levels"):
        np.testing.assert_array_equal(getattr(shared, name), getattr(alone, name))
    np.testing.assert_array_equal(shared.vertices.positions, alone.vertices.positions)
