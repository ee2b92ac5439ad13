import os
from dataclasses import replace

import numpy as np
import pytest

from frusta.lod import build, build_lod_tree, cache
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.vertices import MorphTarget
from support.lod import rock, same_tree

POSITIONS, FACES, UVS = rock(4)
VERTICES = Mesh(POSITIONS, FACES, uvs=UVS).vertices()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FRUSTA_CACHE", str(tmp_path))
    return tmp_path / "levels"


def test_a_warm_cache_gives_the_same_arrays_without_building(folder, monkeypatch):
    cold = build_lod_tree(VERTICES)
    assert len(cold.vertices.positions) > len(VERTICES.positions)
    monkeypatch.delattr(build, "_Builder")
    assert same_tree(cold, build_lod_tree(Mesh(POSITIONS, FACES, uvs=UVS).vertices()))


def test_all_that_shapes_the_result_is_in_the_key(folder, monkeypatch):
    build_lod_tree(VERTICES)
    changes = {name: getattr(VERTICES, name)[::-1] for name in ("positions", "indices", "normals", "uvs")}
    changes |= {"uvs1": VERTICES.uvs, "colors": np.ones((len(VERTICES.positions), 4), np.float32)}
    changes |= {"morphs": (MorphTarget(VERTICES.normals),)}
    for name, values in changes.items():
        build_lod_tree(replace(VERTICES, **{name: values}))
    build_lod_tree(VERTICES, locked=VERTICES.positions[:, 0] > 0)
    for joints, weights in (((0, 1), (1, 0)), ((0, 1), (0, 1)), ((1, 0), (0, 1))):
        rows = (len(VERTICES.positions), 2)
        build_lod_tree(replace(VERTICES, joints=np.tile(joints, rows), weights=np.tile(np.float32(weights) / 2, rows)))
    monkeypatch.setattr(build, "ALGORITHM_VERSION", -1)
    build_lod_tree(VERTICES)
    assert len(list(folder.iterdir())) == len(changes) + 6


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-9],
        lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
        lambda data: data.replace(cache.FORMAT, b"frusta levels 0\n"),
    ],
    ids=["empty", "cut short", "one bit", "other format"],
)
def test_a_damaged_entry_is_rebuilt(folder, damage):
    cold = build_lod_tree(VERTICES)
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert same_tree(cold, build_lod_tree(VERTICES))
    assert entry.read_bytes() == whole


def test_an_entry_under_another_name_is_ignored(folder):
    cache.store("a" * 64, [np.arange(3)])
    (folder / f"{'a' * 64}.levels").rename(folder / f"{'b' * 64}.levels")
    assert cache.load("b" * 64) is None


@pytest.mark.filterwarnings("error")
def test_an_unwritable_folder_is_harmless(folder):
    folder.write_text("in the way", "utf-8")
    assert len(build_lod_tree(VERTICES).levels) > 1
    assert folder.read_text("utf-8") == "in the way"


def test_a_failed_write_leaves_the_old_entry_and_no_litter(folder, monkeypatch):
    def full_disk(*_):
        raise OSError("no space left on device")

    cache.store("a" * 64, [np.arange(3)])
    monkeypatch.setattr(cache.os, "replace", full_disk)
    cache.store("a" * 64, [np.arange(5)])
    assert len(list(folder.iterdir())) == 1
    assert len(cache.load("a" * 64)[0]) == 3


@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 3600), ("MAX_ENTRIES", 3)])
def test_the_least_recently_used_entries_go_and_other_files_stay(folder, monkeypatch, limit, value):
    monkeypatch.setattr(cache, limit, value)
    for age, letter in enumerate("abc"):
        cache.store(letter * 64, [np.zeros(1000, np.uint8)])
        os.utime(folder / f"{letter * 64}.levels", (age, age))
    for name in ("notes.levels", f"{'e' * 64}.x1.partial"):
        (folder / name).touch()
        os.utime(folder / name, (0, 0))
    cache.load("a" * 64)
    cache.store("d" * 64, [np.zeros(1000, np.uint8)])
    assert sorted(path.name[0] for path in folder.iterdir()) == ["a", "c", "d", "n"]


@pytest.mark.parametrize(
    ("platform", "variables", "expected"),
    [
        ("linux", {}, ".cache/frusta"),
        ("linux", {"XDG_CACHE_HOME": "x"}, "x/frusta"),
        ("darwin", {}, "Library/Caches/frusta"),
        ("darwin", {"XDG_CACHE_HOME": "x"}, "Library/Caches/frusta"),
        ("win32", {"LOCALAPPDATA": "local"}, "local/frusta/Cache"),
    ],
)
def test_the_default_folder_follows_the_platform(monkeypatch, tmp_path, platform, variables, expected):
    for name in ("FRUSTA_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    for name, path in {"HOME": "", "USERPROFILE": "", **variables}.items():
        monkeypatch.setenv(name, str(tmp_path / path))
    monkeypatch.setattr(cache.sys, "platform", platform)
    assert cache.cache_folder() == tmp_path / expected
