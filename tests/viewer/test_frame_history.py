import json
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from frusta.viewer.state.frame_history import FrameHistory, median_and_p99


def stats(index, gpu_ms):
    counts = dict.fromkeys(("instances", "in_frustum", "drawn", "triangles", "uploaded_bytes"), np.uint32(7))
    return SimpleNamespace(index=index, cpu_ms=2.0, gpu_ms=gpu_ms, **counts)


def test_percentiles_are_by_nearest_rank():
    for count in (1, 2, 100, 180):
        values = np.random.default_rng(count).random(count)
        assert median_and_p99(values) == tuple(np.percentile(values, [50, 99], method="inverted_cdf"))


def test_the_trace_holds_each_frame_once_and_invents_no_gpu_time(tmp_path):
    history = FrameHistory()
    for frame in (None, stats(1, {"cull": 1.0, "draw": 3.0}), stats(1, {}), stats(2, {}), stats(3, {"draw": 0.5})):
        history.record(frame)
    assert history.cpu_ms.tolist() == [2, 2, 2] and history.gpu_ms.tolist() == [4, 0.5]
    events = json.loads(history.save_trace(tmp_path / "t.json", 'an "adapter"').read_text("utf-8"))["traceEvents"]
    cpu, gpu = ([event for event in events if event["ph"] == "X" and event["tid"] == track] for track in (1, 2))
    assert [event["dur"] for event in cpu] == [2000] * 3
    assert [(event["name"], event["dur"]) for event in gpu] == [("cull", 1000), ("draw", 3000), ("draw", 500)]
    for track in (cpu, gpu):
        assert all(a["ts"] + a["dur"] <= b["ts"] for a, b in pairwise(track))
