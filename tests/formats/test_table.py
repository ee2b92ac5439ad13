"""Each row of the table of formats is complete, and is all that a format needs."""

import dataclasses
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest

import frusta as fr
from frusta.cli.main import main
from frusta.formats.table import FORMAT_OF_SUFFIX, FORMATS
from frusta.formats.upright import UP_AXES
from support import mesh_files as files

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("row", FORMATS, ids=lambda row: row.name)
def test_a_row_is_complete_and_documented(row):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    assert callable(resolve_name(f"frusta.formats.{row.reader}"))
    assert row.up in UP_AXES
    assert row.needs is None or row.needs[1] in extras
    for suffix in row.suffixes:
        assert FORMAT_OF_SUFFIX[suffix] is row
        assert f"`{suffix}`" in (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")


def test_errors_and_help_list_every_format(capsys):
    with pytest.raises(fr.LoadError) as unknown:
        fr.load(b"no model")
    with pytest.raises(SystemExit):
        main(["info", "--help"])
    for text in (str(unknown.value), capsys.readouterr().out):
        assert [row.name for row in FORMATS if f" {row.name}" not in text] == []


def changed_off(monkeypatch, **changes):
    monkeypatch.setitem(FORMAT_OF_SUFFIX, ".off", dataclasses.replace(FORMAT_OF_SUFFIX[".off"], **changes))


def test_a_missing_library_is_answered_with_its_extra(monkeypatch):
    changed_off(monkeypatch, needs=("no_such_module", "cad"))
    with pytest.raises(fr.LoadError, match=r"reading OFF needs the no_such_module package.*frusta\[cad\]"):
        fr.load(files.off(), format="off")


def test_the_rows_up_axis_gives_way_to_the_callers(monkeypatch):
    changed_off(monkeypatch, up="z")
    assert fr.load(files.off(), format="off").bounds()[1].round(6).tolist() == [3, 0, 0]
    assert fr.load(files.off(), format="off", up="y").bounds()[1].tolist() == [3, 2, 0]
