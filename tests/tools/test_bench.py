import json
import math
import runpy
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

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
    results = json.loads((tmp_path / "out.json").read_text())
    figures = {figure["name"]: figure["value"] for figure in results["figures"]["yardstick"]}
    assert results["format"] == 1
    assert 17 < figures["single: frusta pixels lit"] < 21  # Panda3D lights 18% and VTK 20%
    labels = [text.strip() for text in ElementTree.parse(tmp_path / "out.svg").getroot().itertext()]
    assert {"single", "frusta", f"{figures['single: frusta frame']:,.0f}"} <= set(labels)
