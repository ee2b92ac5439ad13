import pickle

import numpy as np
import pytest

from frusta.scene.storage import changes
from frusta.scene.storage.changes import ChangeLog, indices_of


def test_readers_get_what_changed_since_their_own_cursors():
    log = ChangeLog()
    start = log.head
    for row in (9, 3, 9):
        log.add(row)
    middle = log.head
    log.add_many(slice(20, 30))
    log.add_many(np.array([30, 25]))
    assert log.since(middle) == slice(20, 31)
    assert log.since(start).tolist() == [3, 9, *range(20, 31)]
    assert len(log.since(log.head)) == 0
    assert log.since(-1) is None
    assert pickle.loads(pickle.dumps(log)).since(start) is None


def test_thousands_of_small_edits_in_one_frame_are_not_everything():
    log = ChangeLog()
    for number in range(3000):
        log.add_many(slice(number * 10, number * 10 + 2))
    assert log.since(0).tolist() == [row for number in range(3000) for row in (number * 10, number * 10 + 1)]


@pytest.mark.parametrize("seed", range(3))
def test_a_log_stays_bounded_and_never_loses_a_row(seed, monkeypatch):
    for name, limit in {"_PENDING_LIMIT": 8, "_ENTRY_LIMIT": 8, "_ROW_LIMIT": 300, "_MERGE_LIMIT": 150}.items():
        monkeypatch.setattr(changes, name, limit)
    rng, log = np.random.default_rng(seed), ChangeLog()
    readers, answers = [[0, set()] for _ in range(3)], 0
    for _ in range(1000):
        first = int(rng.integers(5000))
        rows = [slice(first, first + int(rng.integers(30))), rng.integers(5000, size=rng.integers(60))][rng.integers(2)]
        log.add_many(rows)
        for reader, pace in zip(readers, (0.5, 0.1, 0.02), strict=True):
            reader[1].update(indices_of(rows).tolist())
            if rng.random() < pace:
                if (found := log.since(reader[0])) is not None:
                    assert reader[1] <= set(indices_of(found).tolist())
                    answers += 1
                reader[:] = log.head, set()
        assert len(log._entries) <= 8
        assert log._stored <= 300 + 60
    assert answers > 400
