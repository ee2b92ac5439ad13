"""What was released keeps working, the public API changes only on purpose, and the reference follows it."""

import hashlib
import inspect
import json
from pathlib import Path

import pytest

import frusta as fr
from frusta.cli import main
from support.api import GENERATOR, breaks, describe_api, signature_breaks

ROOT = Path(__file__).resolve().parent.parent
ADVICE = "if the change is meant, run `.venv/bin/python tools/make-api` and commit the result"
RELEASED = json.loads((ROOT / "tests" / "released_api.json").read_bytes())


def test_the_released_api_still_works():
    assert breaks(RELEASED, describe_api()) == []


def test_the_record_of_the_released_api_is_never_regenerated():
    assert hashlib.sha256(json.dumps(RELEASED).encode()).hexdigest()[:16] == "7815c6e7a6eeeb64"


@pytest.mark.parametrize(
    "today",
    [
        "(a, b=1, *, c=2, **more)",
        "(a=0, b=1.0, *, c=2, **options)",
        "(a, b=1, new=None, *, other=0, c=2, **more)",
        "(a, b=1, c=2, **more)",
    ],
)
def test_a_signature_may_grow(today):
    assert list(signature_breaks("(a, b=1, *, c=2, **more)", today)) == []


@pytest.mark.parametrize(
    "today",
    [
        "(a, *, c=2, **more)",
        "(a, b=1, **more)",
        "(a, b=1, *, c=2)",
        "(x, b=1, *, c=2, **more)",
        "(a, b=1, *, x=2, **more)",
        "(b=1, a=0, *, c=2, **more)",
        "(a, new=0, b=1, *, c=2, **more)",
        "(a, *, b=1, c=2, **more)",
        "(a, /, b=1, *, c=2, **more)",
        "(a, b=3, *, c=2, **more)",
        "(a, b=1, *, c=None, **more)",
        "(a, b, *, c=2, **more)",
        "(a, b=1, *, c=2, new, **more)",
    ],
)
def test_a_signature_may_not_change_otherwise(today):
    assert list(signature_breaks("(a, b=1, *, c=2, **more)", today))


@pytest.mark.parametrize(
    ("owner", "name", "value", "broken"),
    [
        (fr, "__all__", [name for name in fr.__all__ if name != "load"], "load"),
        (fr.Scene, "light_rows", property(lambda self: None), "Scene.light_rows"),
        (fr.Scene, "find", lambda self, text: None, "Scene.find"),
        (fr.Mesh, "plane", lambda self, size=1.0, segments=1: None, "Mesh.plane"),
        (fr.Instances, "labels", property(lambda self: ()), "Instances.labels"),
        (fr.Material, "ior", 1.33, "Material.ior"),
        (fr, "LoadError", type("LoadError", (Exception,), {}), "LoadError"),
        (fr.Scene, "brand_new", lambda self, needed: None, None),
    ],
)
def test_a_change_to_the_package_is_noticed(monkeypatch, owner, name, value, broken):
    monkeypatch.setattr(owner, name, value, raising=False)
    assert {line.partition(":")[0] for line in breaks(RELEASED, describe_api())} == ({broken} if broken else set())


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        ({"option_strings": ["--smoothing"]}, False),
        ({"default": "none"}, False),
        ({"choices": ["msaa", "none"]}, False),
        ({"required": True}, False),
        ({"nargs": 2}, False),
        ({"option_strings": ["-a", "--antialias"]}, True),
        ({"choices": ["taa", "msaa", "none", "fxaa", "ssaa"]}, True),
    ],
)
def test_a_change_to_a_flag_is_noticed(change, allowed):
    parser = main.build_parser()
    (flag,) = (action for action in GENERATOR["commands"](parser)["render"] if "--antialias" in action.option_strings)
    vars(flag).update(change)
    assert (breaks(RELEASED, describe_api(parser)) == []) == allowed


def test_a_new_flag_must_be_optional():
    parser = main.build_parser()
    (commands,) = (action for action in parser._actions if action.choices)
    commands.choices["render"].add_argument("--optional")
    assert breaks(RELEASED, describe_api(parser)) == []
    commands.choices["render"].add_argument("--needed", required=True)
    assert len(breaks(RELEASED, describe_api(parser))) == 1


def test_internal_members_exist_and_are_not_in_the_reference():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for kind, names in GENERATOR["INTERNAL"].items():
        assert set(names) <= set(GENERATOR["member_names"](getattr(fr, kind)))
        section = page.partition(f"### {kind}\n")[2].partition("\n### ")[0]
        assert section
        assert [name for name in names if f"`{name}`" in section or f"`{name}(" in section] == []


def test_names_signatures_and_flags_are_the_pinned_ones():
    pinned = (ROOT / "tests" / "public_api.txt").read_text(encoding="utf-8")
    assert GENERATOR["surface"]().splitlines() == pinned.splitlines(), ADVICE


def test_the_reference_is_current():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert GENERATOR["reference"]().splitlines() == page.splitlines(), ADVICE


def test_every_export_is_documented():
    assert [name for name in fr.__all__ if not inspect.getdoc(getattr(fr, name))] == []


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="Sceen"):
        _ = fr.Sceen
