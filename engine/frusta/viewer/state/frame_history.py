"""The timings of recent frames, and their export as a Chrome trace."""

import json
import os
import statistics
import time
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from frusta.render.readback.stats import Stats

PLOTTED_FRAMES = 180
TRACED_FRAMES = 3600


class FrameHistory:
    """The `Stats` of recent frames. It takes only those that the GPU has delivered, and so never waits."""

    def __init__(self) -> None:
        self.frames: deque[tuple[float, Stats]] = deque(maxlen=TRACED_FRAMES)
        self._ms = np.full((2, PLOTTED_FRAMES), np.nan)
        self._intervals: deque[float] = deque(maxlen=30)

    @property
    def latest(self) -> "Stats | None":
        return self.frames[-1][1] if self.frames else None

    @property
    def cpu_ms(self) -> np.ndarray:
        """The plotted frames' CPU times, oldest first."""
        return self._ms[0, PLOTTED_FRAMES - min(len(self.frames), PLOTTED_FRAMES) :]

    @property
    def gpu_ms(self) -> np.ndarray:
        """The plotted frames' GPU times, oldest first; frames that were not timed are left out."""
        return np.asarray(self._ms[1, ~np.isnan(self._ms[1])])

    @property
    def frame_ms(self) -> float | None:
        """The median time from one frame to the next, among frames that were drawn without a pause."""
        return 1000 * statistics.median(self._intervals) if self._intervals else None

    def record(self, stats: "Stats | None") -> bool:
        """Keep a frame's statistics, and return whether they were new."""
        if stats is None or (self.frames and stats.index == self.frames[-1][1].index):
            return False
        self.frames.append((time.perf_counter(), stats))
        self._ms[:, :-1] = self._ms[:, 1:]
        self._ms[:, -1] = stats.cpu_ms, sum(stats.gpu_ms.values()) if stats.gpu_ms else np.nan
        return True

    def record_interval(self, seconds: float) -> None:
        self._intervals.append(seconds)

    def clear(self) -> None:
        self.frames.clear()
        self._intervals.clear()
        self._ms[:] = np.nan

    def save_trace(self, path: str | os.PathLike[str], adapter: str) -> Path:
        """Write the kept frames in the Trace Event format of Perfetto and chrome://tracing.

        Durations are measured. Start times are not: a frame is placed where its figures arrived, and its GPU
        passes follow one another from there.
        """
        events: list[dict[str, Any]] = [
            {"ph": "M", "name": "thread_name", "pid": 1, "tid": track, "args": {"name": name}}
            for track, name in ((1, "CPU"), (2, "GPU"))
        ]
        cpu_us = gpu_us = 0.0
        for arrived, stats in self.frames:
            cpu_us = max(cpu_us, 1e6 * (arrived - self.frames[0][0]))
            counts = {"instances": stats.instances, "in frustum": stats.in_frustum, "drawn": stats.drawn}
            for name, values in (
                ("culling", counts),
                ("triangles", {"triangles": stats.triangles}),
                ("uploaded", {"bytes": stats.uploaded_bytes}),
            ):
                args = {key: int(value) for key, value in values.items()}
                events.append({"ph": "C", "name": name, "pid": 1, "ts": cpu_us, "args": args})
            events.append(_span(f"frame {stats.index}", 1, cpu_us, stats.cpu_ms))
            cpu_us += 1000 * stats.cpu_ms
            gpu_us = max(gpu_us, cpu_us)
            for name, ms in stats.gpu_ms.items():
                events.append(_span(name, 2, gpu_us, ms))
                gpu_us += 1000 * ms
        trace = {"traceEvents": events, "displayTimeUnit": "ms", "otherData": {"version": 1, "adapter": adapter}}
        Path(path).write_text(json.dumps(trace), encoding="utf-8")
        return Path(path)


def adapter_name(info: Mapping[str, Any]) -> str:
    return " · ".join(str(info[key]) for key in ("device", "backend_type") if info.get(key))


def median_and_p99(values: np.ndarray) -> tuple[float, float]:
    """Return the 50th and 99th percentiles by nearest rank, so that both are times that a frame really took."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2]), float(ordered[-(-99 * len(ordered) // 100) - 1])


def _span(name: str, track: int, start_us: float, ms: float) -> dict[str, Any]:
    return {"ph": "X", "name": name, "pid": 1, "tid": track, "ts": float(start_us), "dur": 1000 * float(ms)}
