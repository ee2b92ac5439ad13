"""What each technique contributes: the yardstick's scenes with culling and levels of detail switched on in turn."""

from harness import Bench
from yardstick import chosen_workloads, measure

STEPS = {
    "no culling, full detail": {"culling": "none", "lod_error": 0},
    "frustum, full detail": {"culling": "frustum", "lod_error": 0},
    "frustum and levels": {"culling": "frustum"},
    "occlusion, full detail": {"culling": "occlusion", "lod_error": 0},
    "occlusion and levels (default)": {},
}


def run(bench: Bench) -> None:
    for workload in chosen_workloads(bench):
        for step, settings in STEPS.items():
            row = bench.call(measure, workload, "frusta", bench.seed, bench.frames, None, settings)
            bench.record(f"{workload}: {step}", row["frame_ms"], "ms")
