"""Running a benchmark several times, in turn with another checkout if there is one, and taking medians."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from harness import Figure, call

Rows = list[dict[str, Any]]  # one run's figures
TIME_UNITS = ("s", "ms", "µs")


def measure(name: str, options: dict[str, Any], count: int, other: Path | None) -> tuple[Rows, dict[str, list[float]]]:
    """Run a benchmark `count` times. Return its median figures, and each figure's value in every run."""
    alone = count == 1 and other is None
    ours = options | {"judged": alone}
    theirs = ours | {"renderers": ["frusta"], "images": options["images"] and f"{options['images']}/other"}
    runs = []
    for number in range(1, count + 1):
        if not alone:
            print(f" run {number} of {count}", flush=True)
        runs.append(call("harness", "run_module", [name, ours], quiet=False))
        if other:
            print(f" run {number} of {count}, with {other}", flush=True)
            runs[-1] += compared(runs[-1], call("harness", "run_module", [name, theirs], quiet=False, checkout=other))
    figures, values = medians(runs)
    if not alone:
        print(" medians, with the least and the most")
        for figure in figures:
            print(f"{Figure(**figure)!s:<106} {min(values[figure['name']]):.4g} to {max(values[figure['name']]):.4g}")
    return figures, values


def compared(ours: Rows, theirs: Rows) -> Rows:
    """Return the other checkout's times, each followed by ours as a multiple of it."""
    own, rows = {row["name"]: row["value"] for row in ours}, []
    for row in theirs:
        name, value = row["name"], row["value"]
        if row["unit"] in TIME_UNITS and name in own and value > 0:
            rows.append(asdict(Figure(f"{name}, other checkout", value, row["unit"])))
            rows.append(asdict(Figure(f"{name}, against the other", own[name] / value, "×")))
    return rows


def medians(runs: list[Rows]) -> tuple[Rows, dict[str, list[float]]]:
    """Return each figure with its median over the runs, and its value in each of them."""
    figures, values = {}, {}
    for row in (row for run in runs for row in run):
        figures[row["name"]] = row
        values.setdefault(row["name"], []).append(row["value"])
    return [row | {"value": float(np.median(values[name]))} for name, row in figures.items()], values
