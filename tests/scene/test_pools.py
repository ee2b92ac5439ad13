import numpy as np
import pytest

import frusta as fr
from frusta.scene.storage.pools import IdPool


def test_ids_stay_unique_when_the_counter_runs_out():
    scene, cube = fr.Scene(), fr.Mesh.box()
    old = scene.add_instances(cube, positions=np.zeros((5, 3)))
    scene.store.id_pool.next = 0xFFFFFFFF - 3
    nodes = [scene.add(cube) for _ in range(8)]
    ids = [old.id, *old.ids, *(node.id for node in nodes)]
    assert len(set(ids)) == len(ids)
    assert min(ids) > 0
    assert [scene.lookup(node.id)[0] for node in nodes] == nodes


def test_no_gap_wide_enough_is_a_limit_error():
    pool = IdPool()
    pool.next = pool.end
    with pytest.raises(fr.LimitError, match="unused ids"):
        pool.take(2**31, lambda: np.array([2**30, 2**31, 3 * 2**30]))
