"""Run the benchmarks, each in a process of its own, and write their figures as JSON.

The peers are installed in .venv-peers on first use; FRUSTA_PEERS names an environment that has them already.
FRUSTA_ADAPTER chooses the adapter, and FRUSTA_SAMPLES the folder of public models. Each figure is the median of
several runs. The exit status is 1 if a benchmark fails or misses a target.
"""

import argparse
import ast
import json
import os
import platform
import sys
from pathlib import Path
from typing import Any

from chart import draw_chart
from harness import ROOT, CallError, Figure, call
from runs import measure

FORMAT = 1
OPTIONS = ("quick", "seed", "frames", "images", "workloads", "renderers", "kit", "cases")


def discover() -> dict[str, str]:
    """Return the summary of each module here that defines ``run``, without importing any."""
    found = {}
    for path in sorted(Path(__file__).parent.glob("*.py")):
        module = ast.parse(path.read_text(encoding="utf-8"))
        if any(isinstance(node, ast.FunctionDef) and node.name == "run" for node in module.body):
            found[path.stem] = (ast.get_docstring(module) or "").partition("\n")[0]
    return found


def describe_machine() -> dict[str, Any]:
    import wgpu

    import frusta as fr

    with fr.Renderer(size=(8, 8)) as renderer:
        adapter = {key: str(value) for key, value in renderer.adapter_info.items()}
    versions = {"frusta": fr.__version__, "wgpu": wgpu.__version__, "python": platform.python_version()}
    return {"adapter": adapter, "cores": os.cpu_count(), "system": platform.platform(), **versions}


def parse_arguments(benchmarks: dict[str, str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/bench",
        description=__doc__,
        epilog="benchmarks:\n" + "\n".join(f"  {name:12} {summary}" for name, summary in benchmarks.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help="the benchmarks to run (default: all)")
    parser.add_argument("--quick", action="store_true", help="small sizes and no targets, to try a benchmark out")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--frames", type=int, default=5, choices=range(1, 31), metavar="1..30", help="frames to time")
    parser.add_argument("--runs", type=int, metavar="N", help="runs of each benchmark (default: 3, or 1 with --quick)")
    parser.add_argument("--against", type=Path, metavar="PATH", help="another checkout of frusta, to run alternately")
    parser.add_argument(
        "--workloads",
        nargs="+",
        metavar="SCENE",
        help="yardstick: city, cuts, belt, swarm, parts, single; field: town, forest, crowd, rocks, walk, jumps",
    )
    parser.add_argument("--kit", metavar="FOLDER", help="textured glTF buildings for the field's town")
    parser.add_argument("--cases", nargs="+", metavar="NAME", help="fidelity: some of those in FRUSTA_FIDELITY")
    parser.add_argument("--renderers", nargs="+", metavar="NAME", help="frusta, pygfx, pyrender, vtk, panda3d, f3d")
    parser.add_argument("--images", metavar="FOLDER", help="save the pictures drawn, to check that they agree")
    parser.add_argument("--json", type=Path, default=ROOT / "bench-results" / "results.json", metavar="FILE")
    parser.add_argument("--chart", type=Path, metavar="FILE.svg", help="chart the yardstick's frame times")
    args = parser.parse_args()
    if unknown := set(args.names) - set(benchmarks):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}; there are {', '.join(benchmarks)}")
    if args.chart and args.names and "yardstick" not in args.names:
        parser.error("--chart needs the yardstick benchmark")
    if args.runs is None:
        args.runs = 1 if args.quick else 3
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    if args.against and not (args.against / "engine" / "frusta").is_dir():
        parser.error(f"--against needs a checkout of frusta, but there is no {args.against / 'engine' / 'frusta'}")
    if args.kit and not Path(args.kit).is_dir():
        parser.error(f"--kit needs a folder, but there is no {args.kit}")
    return args


def main() -> int:
    benchmarks = discover()
    args = parse_arguments(benchmarks)
    options = {name: getattr(args, name) for name in OPTIONS}
    try:
        machine = call("main", "describe_machine", [])
    except CallError as error:
        sys.exit(f"tools/bench: {error}")
    print(f"{machine['adapter'].get('device')}, {machine['adapter'].get('backend_type')}, {machine['cores']} cores")
    figures: dict[str, list[dict[str, Any]]] = {}
    runs: dict[str, dict[str, list[float]]] = {}
    faults = []
    args.json.parent.mkdir(parents=True, exist_ok=True)
    for name in args.names or benchmarks:
        print(f"\n{name}: {benchmarks[name]}", flush=True)
        try:
            figures[name], runs[name] = measure(name, options, args.runs, args.against and args.against.resolve())
        except CallError as error:
            faults.append(f"{name} failed: {error}")
            continue
        faults += [f"{name} missed a target: {row['name']}" for row in figures[name] if Figure(**row).missed]
        results = {"format": FORMAT, "machine": machine, "options": options, "figures": figures, "runs": runs}
        args.json.write_text(json.dumps(results, indent=1) + "\n", "utf-8")
    if args.chart and "yardstick" in figures:
        args.chart.parent.mkdir(parents=True, exist_ok=True)
        args.chart.write_text(draw_chart(figures["yardstick"], machine), encoding="utf-8")
    print("", *faults, *([f"Figures are in {args.json}"] if figures else []), sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
