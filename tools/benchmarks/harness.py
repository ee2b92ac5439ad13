"""What every benchmark is given.

A benchmark is a module in this folder with a top-level ``run(bench)``; ``tools/bench`` finds it by that alone,
and runs it in a process of its own. The first line of its docstring is its summary. For example::

    '''Time to add many nodes.'''

    from harness import Bench, median_ms

    def run(bench: Bench) -> None:
        count = 1_000 if bench.quick else 100_000
        bench.record(f"{count:,} nodes", median_ms(lambda: add_nodes(count)), "ms", at_most=3000)
        theirs = bench.call(add_nodes_in_pyrender, count, peers=True)

A module whose functions run among the peers must import frusta inside functions: it is not installed there.
"""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PEERS = (
    *("pygfx", "pyrender", "vtk", "panda3d", "f3d"),
    *("panda3d-gltf", "fast-simplification", "rtree", "scipy", "pillow", "trimesh", "psutil"),
)
VENV_PYTHON = "Scripts/python.exe" if sys.platform == "win32" else "bin/python"
CACHE_VARIABLES = ("FRUSTA_CACHE", "MESA_SHADER_CACHE_DIR", "__GL_SHADER_DISK_CACHE_PATH", "XDG_CACHE_HOME")
# Windows counts a thread's time in steps of 16 ms, so there the clock on the wall is the better one.
thread_time = time.perf_counter if sys.platform == "win32" else time.thread_time


class CallError(Exception):
    """A function failed in its own process. The message is the last line of its error output."""


@dataclass
class Figure:
    """One measurement, and its target if it has one."""

    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def missed(self) -> bool:
        # Written so that NaN misses.
        return not (
            (self.at_most is None or self.value <= self.at_most)
            and (self.at_least is None or self.value >= self.at_least)
        )

    def __str__(self) -> str:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        target = ", ".join(f"{words} {bound:,g}" for words, bound in bounds if bound is not None)
        verdict = f"{'MISSED' if self.missed else 'met'}: {target}" if target else ""
        value = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.3g}"
        return f"  {self.name:<58} {value:>11} {self.unit:<10} {verdict}".rstrip()


@dataclass
class Bench:
    """The options of a run, and the figures recorded so far."""

    quick: bool = False  # small sizes, to try a benchmark out; targets are not judged
    seed: int = 0
    frames: int = 5  # how many frames to time
    images: str | None = None  # a folder for the pictures drawn, if they are wanted
    workloads: list[str] | None = None  # the scenes to run; None for all
    renderers: list[str] | None = None
    kit: str | None = None  # a folder of glTF buildings for the town
    cases: list[str] | None = None  # the path-traced cases to score; None for all
    judged: bool = True  # whether to print verdicts; of several runs, only the medians get them
    figures: list[Figure] = field(default_factory=list)

    def record(
        self, name: str, value: float, unit: str = "", *, at_most: float | None = None, at_least: float | None = None
    ) -> None:
        """Print a figure and keep it for the results file."""
        figure = Figure(name, float(value), unit, *((None, None) if self.quick else (at_most, at_least)))
        self.figures.append(figure)
        print(figure if self.judged else Figure(name, figure.value, unit), flush=True)

    def note(self, text: str) -> None:
        """Print a remark among the figures."""
        print(f"  {text}", flush=True)

    def call(self, function: Callable[..., Any], *args: Any, peers: bool = False) -> Any:
        """Return ``function(*args)`` from a new process whose shader and detail caches are empty.

        The function must be at the top level of a module here, and its arguments and result must suit JSON.
        With `peers` it runs in the environment that has the other renderers. Raises CallError.
        """
        python = peers_python() if peers else sys.executable
        return call(function.__module__, function.__name__, list(args), python)


def chosen(names: list[str] | None, known: Collection[str]) -> list[str]:
    """Return the names given on the command line, or else all that are known."""
    if unknown := set(names or ()) - set(known):
        raise SystemExit(f"{', '.join(sorted(unknown))} is not among {', '.join(known)}")
    return names or list(known)


def median_ms(action: Callable[[], object], repeats: int = 5, warm_up: int = 1) -> float:
    """Return the median wall time of `action`."""
    times = []
    for _ in range(warm_up + repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return 1e3 * statistics.median(times[warm_up:])


def peak_mb() -> float:
    """Return the most memory that this process has held, in MiB."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's figure
        return int(status.read_text("utf-8").split("VmHWM:")[1].split()[0]) / 1024
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def resident_mb() -> float:
    """Return the memory that this process holds now, in MiB."""
    import psutil

    return psutil.Process().memory_info().rss / 2**20


def peers_python() -> str:
    """Return the interpreter of the environment named by FRUSTA_PEERS, or of one made here on first use."""
    if named := os.environ.get("FRUSTA_PEERS"):
        python = Path(named) / VENV_PYTHON
        if not python.exists():
            raise CallError(f"FRUSTA_PEERS should name a virtual environment, but there is no {python}")
        return str(python)
    folder = ROOT / ".venv-peers"
    python, stamp = folder / VENV_PYTHON, folder / "installed"
    if not stamp.exists() or stamp.read_text("utf-8").split() != list(PEERS):
        print(f"  installing {', '.join(PEERS)} in {folder}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *PEERS], check=True)
        stamp.write_text(" ".join(PEERS), "utf-8")
    return str(python)


def call(
    module: str,
    function: str,
    args: list[Any],
    python: str = sys.executable,
    *,
    quiet: bool = True,
    checkout: Path | None = None,
) -> Any:
    """Run a function of a module here in a new process with empty caches, and return its result.

    With `checkout`, that process and those that it starts import frusta from there.
    """
    # As pip has done for the peers. A checkout has no bytecode where Python is told not to write any.
    compileall.compile_dir((checkout or ROOT) / "engine", quiet=2)
    environment = os.environ | ({"PYTHONPATH": str(checkout / "engine")} if checkout else {})
    with tempfile.TemporaryDirectory(prefix="frusta-bench-") as folder:
        result = Path(folder) / "result.json"
        child = subprocess.run(
            [python, __file__, module, function, str(result)],
            input=json.dumps(args),
            env=environment | dict.fromkeys(CACHE_VARIABLES, folder),
            capture_output=quiet,
            text=True,
        )
        # Some peers crash while shutting down, so the result decides, not the exit status.
        if not result.exists():
            raise CallError(((child.stderr or "").strip().splitlines() or [f"exit status {child.returncode}"])[-1])
        return json.loads(result.read_text("utf-8"))


def run_module(name: str, options: dict[str, Any]) -> list[dict[str, Any]]:
    """Run one benchmark and return its figures."""
    bench = Bench(**options)
    import_module(name).run(bench)
    return [asdict(figure) for figure in bench.figures]


if __name__ == "__main__":
    _module, _function, _result = sys.argv[1:]
    _value = getattr(import_module(_module), _function)(*json.load(sys.stdin))
    Path(_result).write_text(json.dumps(_value, default=lambda number: number.tolist()), "utf-8")
