"""The public names, signatures and flags change only on purpose, and the reference follows them."""

import inspect
import runpy
from pathlib import Path

import pytest

import frusta as fr

ROOT = Path(__file__).resolve().parent.parent
ADVICE = "if the change is meant, run `.venv/bin/python tools/make-api` and commit the result"


@pytest.fixture(scope="module")
def generator():
    return runpy.run_path(str(ROOT / "tools" / "make-api"))


def test_names_signatures_and_flags_are_the_pinned_ones(generator):
    pinned = (ROOT / "tests" / "public_api.txt").read_text(encoding="utf-8")
    assert generator["surface"]().splitlines() == pinned.splitlines(), ADVICE


def test_the_reference_is_current(generator):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert generator["reference"]().splitlines() == page.splitlines(), ADVICE


def test_every_export_is_documented():
    assert [name for name in fr.__all__ if not inspect.getdoc(getattr(fr, name))] == []


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="Sceen"):
        _ = fr.Sceen
