import json
import math
import os
import runpy
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

FOLDER = Path(__file__).resolve().parents[2] / "tools" / "benchmarks"


@pytest.fixture(scope="module")
def harness():
    return runpy.run_path(str(FOLDER / "harness.py"))


def test_a_target_is_missed_on_the_wrong_side_or_by_nan(harness):
    values = (0.5, 1, 2, 2.5, math.nan)
    assert [harness["Figure"]("", value, "", 2, 1).missed for value in values] == [True, False, False, True, True]


def test_each_call_has_a_cache_of_its_own_and_reports_its_failure(harness):
    assert len({harness["call"]("os", "getenv", ["FRUSTA_CACHE"]) for _ in range(2)}) == 2
    with pytest.raises(harness["CallError"], match="TypeError"):
        harness["call"]("math", "sqrt", ["four"])


def test_the_yardstick_writes_figures_and_a_chart(tmp_path):
    options = ["--quick", "--frames", "1", "--renderers", "frusta", "--json", "out.json", "--chart", "out.svg"]
    subprocess.run([sys.executable, FOLDER / "main.py", "yardstick", *options], cwd=tmp_path, check=True, timeout=300)
    results = json.loads((tmp_path / "out.json").read_text("utf-8"))
    figures = {figure["name"]: figure["value"] for figure in results["figures"]["yardstick"]}
    assert results["format"] == 1
    assert 17 < figures["single: frusta pixels lit"] < 21  # Panda3D lights 18% and VTK 20%
    labels = [text.strip() for text in ElementTree.parse(tmp_path / "out.svg").getroot().itertext()]
    assert {"single", "frusta", f"{figures['single: frusta frame']:,.0f}"} <= set(labels)


def bench(folder, *arguments, **environment):
    """Run tools/bench at its smallest, and return what it printed and its results file."""
    command = [sys.executable, FOLDER / "main.py", *arguments, "--quick", "--frames", "1", "--json", "out.json"]
    printed = subprocess.check_output(command, cwd=folder, env=os.environ | environment, text=True, timeout=300)
    return printed, json.loads((folder / "out.json").read_text("utf-8"))


def test_the_harness_needs_no_unix_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(sys, "platform", "win32")
    assert runpy.run_path(str(FOLDER / "harness.py"))["VENV_PYTHON"] == "Scripts/python.exe"


def test_the_field_skips_jobs_without_samples_and_draws_the_others(tmp_path):
    options = ["--workloads", "town", "crowd", "forest", "--renderers", "frusta", "--images", "."]
    printed, results = bench(tmp_path, "field", *options, FRUSTA_SAMPLES=str(tmp_path))
    assert "town: skipped" in printed and "crowd: skipped" in printed
    assert {figure["name"].partition(":")[0] for figure in results["figures"]["field"]} == {"forest"}
    treetops = np.asarray(Image.open(tmp_path / "forest-frusta.png"))[:80]
    assert 0.02 < (treetops[..., 1] > treetops[..., 2]).mean() < 0.9


def test_runs_alternate_with_another_checkout_and_give_medians(tmp_path):
    package = tmp_path / "other/engine/frusta/cli"
    package.mkdir(parents=True)
    (package.parent / "__init__.py").touch()
    (package / "main.py").write_text("def main(arguments):\n    open('calls', 'a').write(arguments[0])\n", "utf-8")
    printed, results = bench(tmp_path, "scan", "--renderers", "frusta", "--runs", "2", "--against", "other")
    assert (tmp_path / "calls").read_text("utf-8") == 2 * "render"
    assert ["with" in line for line in printed.splitlines() if line.startswith(" run")] == [False, True, False, True]
    runs, name = results["runs"]["scan"], "frusta: file to picture"
    assert runs[f"{name}, against the other"] == list(np.divide(runs[name], runs[f"{name}, other checkout"]))
    for figure in results["figures"]["scan"]:
        assert figure["value"] == pytest.approx(sum(runs[figure["name"]]) / 2)


def test_fidelity_measures_the_crease_and_says_that_it_has_no_cases(tmp_path):
    printed, results = bench(tmp_path, "fidelity", FRUSTA_FIDELITY=str(tmp_path))
    assert "set FRUSTA_FIDELITY" in printed
    assert [figure["unit"] for figure in results["figures"]["fidelity"]] == ["times", "%"]
