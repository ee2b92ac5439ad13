import pickle

import numpy as np
import pytest

import frusta as fr
from frusta.offline.source import open_scene


@pytest.fixture(scope="module")
def renderer(device):
    with fr.Renderer(size=(96, 54), device=device, antialias="none") as renderer:
        yield renderer


@pytest.mark.parametrize(("name", "count"), [("city", 100_000), ("belt", 60_000), ("swarm", 50_000)])
def test_it_opens_on_a_full_picture_that_moves_after_pickling(renderer, name, count):
    scene = pickle.loads(pickle.dumps(open_scene(name)))  # as a cluster's worker receives it
    before = renderer.render(scene, scene.camera)
    assert before.stats.instances == pytest.approx(count, rel=0.05)
    assert len(np.unique(before.color.reshape(-1, 4), axis=0)) > 300
    scene.advance(1.0)
    assert (renderer.render(scene, scene.camera).color != before.color).any()


def test_the_citys_cars_keep_to_the_roads_and_miss_each_other():
    scene = open_scene("city")
    cars = scene.find("traffic")
    for _ in range(24):
        scene.advance(0.37)
        places = cars.positions[:, [0, 2]]
        assert np.abs(places % 80 - 40).min(axis=1).max() < 5
        near = places[np.abs(places).max(axis=1) < 300]
        gaps = np.linalg.norm(near[:, None] - near, axis=-1) + 99 * np.eye(len(near))
        assert gaps.min() > 3.9
