"""Time and memory to load large GLB files, beside trimesh."""

import json
import struct
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import Bench, peak_mb


def run(bench: Bench) -> None:
    nodes, triangles = (10_000, 200_000) if bench.quick else (100_000, 5_000_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.glb"

        def measure(library: str = "frusta") -> tuple[float, float]:
            seconds, memory = min(bench.call(load_once, library, str(path)) for _ in range(1 if bench.quick else 3))
            return seconds, memory

        for kind, count, write in (("nodes", nodes, write_nodes), ("triangles", triangles, write_terrain)):
            write(path, count // 10)
            small_seconds, small_memory = measure()
            write(path, count)
            seconds, memory = measure()
            bench.record(f"{count:,} {kind}", seconds, "s", at_most=3 if kind == "nodes" else None)
            bench.record(f"{count:,} {kind}: peak memory", memory, "MiB")
            bench.record(f"ten times the {kind}: time", seconds / small_seconds, "times", at_most=15)
            bench.record(f"ten times the {kind}: memory", memory / max(small_memory, 1), "times", at_most=15)

        their_seconds, their_memory = measure("trimesh")
        bench.record(f"{triangles:,} triangles in trimesh", their_seconds, "s")
        bench.record(f"{triangles:,} triangles in trimesh: peak memory", their_memory, "MiB")
        bench.record("time against trimesh", seconds / their_seconds, "times", at_most=1)


def load_once(library: str, path: str) -> tuple[float, float]:
    """Seconds and added peak MiB for one load. A tiny file goes first, so that imports are left out."""
    load = __import__(library).load
    write_terrain(tiny := Path(path).with_name("tiny.glb"), 2)
    load(str(tiny))
    before, start = peak_mb(), time.perf_counter()
    model = load(path)
    seconds = time.perf_counter() - start
    del model
    return seconds, peak_mb() - before


def write_nodes(path: Path, count: int) -> None:
    """A tree with ten children to a node, each named, placed and drawing one shared mesh."""
    values = np.random.default_rng(0).normal(size=(count, 7))
    values[:, 3:] /= np.linalg.norm(values[:, 3:], axis=1, keepdims=True)
    nodes: list[dict[str, Any]] = [
        {"name": f"node {index}", "mesh": 0, "translation": row[:3], "rotation": row[3:], "scale": [1, 1, 1]}
        for index, row in enumerate(values.tolist())
    ]
    for index in range(1, count):
        nodes[(index - 1) // 10].setdefault("children", []).append(index)
    write_terrain(path, 8, nodes)


def write_terrain(path: Path, triangles: int, nodes: list[dict[str, Any]] | None = None) -> None:
    """A square grid with normals and UVs."""
    side = round((triangles / 2) ** 0.5) + 1
    z, x = np.indices((side, side), np.float32).reshape(2, -1)
    positions = np.column_stack([x, np.sin(x) * np.sin(z), z])
    corners = np.arange(side * side, dtype=np.uint32).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    arrays = [
        ("VEC3", positions),
        ("VEC3", np.tile(np.float32([0, 1, 0]), (len(x), 1))),
        ("VEC2", positions[:, ::2] / side),
        ("SCALAR", (corners + np.uint32([0, side, 1, 1, side, side + 1])).ravel()),
    ]
    views, accessors, offset = [], [], 0
    for index, (kind, array) in enumerate(arrays):
        component = 5125 if kind == "SCALAR" else 5126
        views.append({"buffer": 0, "byteOffset": offset, "byteLength": array.nbytes})
        accessors.append({"bufferView": index, "componentType": component, "count": len(array), "type": kind})
        offset += array.nbytes
    accessors[0].update(min=positions.min(axis=0).tolist(), max=positions.max(axis=0).tolist())
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": nodes or [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2}, "indices": 3}]}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": offset}],
    }
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    with path.open("wb") as file:
        file.write(struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + offset, len(text), b"JSON") + text)
        file.write(struct.pack("<I4s", offset, b"BIN\0"))
        file.writelines(array.tobytes() for _, array in arrays)
