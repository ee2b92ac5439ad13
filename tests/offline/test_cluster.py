"""A real cluster of two worker processes, on loopback."""

import logging
import os
import socket
import sys
import threading
from collections import Counter
from types import ModuleType, SimpleNamespace

import dask
import pytest
from distributed import Client, LocalCluster

import frusta as fr
from frusta.offline.worker import adapter_for_rank
from support.datasets import contents, job, make_shot, table

FRAMES = 14
OUTPUTS = ("color", "depth", "instance", "flow")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def alone(tmp_path_factory, device):
    folder = tmp_path_factory.mktemp("alone")
    keyed(make_shot()).run(folder, device=device)
    return contents(folder)


def keyed(shot):
    return job(FRAMES, shot, outputs=OUTPUTS, key="the same frames")


def test_two_workers_write_the_bytes_of_one_process_and_load_the_scene_once(cluster, alone, tmp_path):
    plain, log = make_shot(), tmp_path / "log"

    def shot(scene, number):
        with log.open("a") as file:
            file.write(f"{os.getpid()}:{id(scene)}\n")
        return plain(scene, number)

    keyed(shot).run(tmp_path / "out", scheduler=cluster.scheduler_address)
    assert contents(tmp_path / "out") == alone
    scenes = Counter(line.split(":")[0] for line in set(log.read_text("utf-8").split()))
    assert list(scenes.values()) == [1, 1] and str(os.getpid()) not in scenes
    with Client(cluster, set_as_default=False) as client:
        left = client.run(lambda dask_worker: [name for name in dask_worker.plugins if name.startswith("frusta")])
    assert not any(left.values())


def test_a_failed_job_is_resumed(cluster, alone, tmp_path):
    plain = make_shot()

    def failing(scene, number):
        if number == 9:
            raise ZeroDivisionError("a bug in frame 9")
        return plain(scene, number)

    with Client(cluster, set_as_default=False) as client:
        with pytest.raises(ZeroDivisionError, match="a bug in frame 9"):
            keyed(failing).run(tmp_path, scheduler=client)
        result = keyed(plain).run(tmp_path, scheduler=client)
    assert (result.kept, result.drawn) == (8, 6)
    assert contents(tmp_path) == alone


def test_a_video_is_the_same_from_a_cluster(cluster, tmp_path, device):
    job(outputs=("depth",)).save_video(tmp_path / "here.gif", device=device)
    job(outputs=("depth",)).save_video(tmp_path / "there.gif", scheduler=cluster.scheduler_address)
    assert (tmp_path / "here.gif").read_bytes() == (tmp_path / "there.gif").read_bytes()


def test_workers_write_the_annotations_of_one_process(cluster, tmp_path, device):
    scene, plain = table(), make_shot()
    annotator = fr.Annotator(ignore=[scene.find("balls")], keypoints={3: {"top": (0, 0.5, 0)}})
    options = {"size": (48, 36), "outputs": OUTPUTS, "annotator": annotator, "layout": "bop"}
    bop = fr.Job(scene, lambda scene, number: fr.Shot(plain(scene, number), {"number": number}), 4, **options)
    bop.run(tmp_path / "here", device=device)
    bop.run(tmp_path / "there", scheduler=cluster.scheduler_address)
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


def test_a_module_that_differs_on_the_workers_is_named(cluster, tmp_path, monkeypatch):
    config, plain = ModuleType("own_config"), make_shot()
    config.FIRST, config.NAME = 2, "same"
    monkeypatch.setitem(sys.modules, "own_config", config)

    def import_older():
        sys.modules["own_config"] = older = ModuleType("own_config")
        older.FIRST, older.NAME = 1, "same"

    with Client(cluster, set_as_default=False) as client, pytest.warns(fr.FrustaWarning) as caught:
        client.run(import_older)
        job(2, lambda scene, number: plain(scene, config.FIRST + len(config.NAME))).run(tmp_path, scheduler=client)
    assert [str(each.message).split(";")[0] for each in caught] == ["own_config.FIRST is 2 here but 1 on a worker"]


def test_a_killed_workers_frames_are_drawn_again(cluster, alone, tmp_path):
    plain, mark = make_shot(), tmp_path / "killed"

    def shot(scene, number):
        if number == 7 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), 9)
        return plain(scene, number)

    keyed(shot).run(tmp_path / "out", scheduler=cluster.scheduler_address)
    assert mark.exists() and contents(tmp_path / "out") == alone


def test_a_function_that_cannot_travel_is_refused(tmp_path):
    lock = threading.Lock()
    with pytest.raises(TypeError, match="picklable"):
        job(2, lambda scene, number: lock and fr.Camera.framing(scene)).run(tmp_path, workers=2)


def test_a_scheduler_that_does_not_answer_is_named(tmp_path):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(fr.FrustaError, match=address):
            job().run(tmp_path, scheduler=address)


def test_workers_take_the_best_adapters_in_turn():
    kinds = [("DiscreteGPU", "Vulkan"), ("CPU", "Vulkan"), ("DiscreteGPU", "OpenGL"), ("DiscreteGPU", "Vulkan")]
    adapters = [SimpleNamespace(n=n, info={"adapter_type": a, "backend_type": b}) for n, (a, b) in enumerate(kinds)]
    assert [adapter_for_rank(adapters, adapters[0], rank).n for rank in range(4)] == [0, 3, 0, 3]
