"""WGSL that is valid, but that some shader compiler gets wrong."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def bool_compound_assignments(source):
    """The `&=` and `|=` whose variable or value is a bool, by a comparison, a literal, a negation or a declaration."""
    source = re.sub(r"//.*", "", source)
    bools = set(re.findall(r"(\w+) *(?:: *|\([^()]*\) *-> *)(?:vec\d<)?bool\b", source)) | {
        "true",
        "false",
        "any",
        "all",
    }

    def is_bool(value):
        count = 1
        while count:  # The arguments of a call or an index say nothing about its type.
            value, count = re.subn(r"(?<=[\w>])(\([^()]*\)|\[[^][]*\])|(?<=\w)<\w+>", "", value)
            if not count:
                value, count = re.subn(r"\(([^()]*)\)", r" \1 ", value)
        return bool(
            re.search(r"[=!]=|&&|\|\||!|(?<![<>])[<>](?![<>])", value) or bools & set(re.findall(r"\w+", value))
        )

    for name, value in re.findall(r"\b(?:var|let|const) +(\w+) *= *([^;]+);", source):
        if is_bool(value):
            bools.add(name)
    found = re.finditer(r"([\w.\[\]]+) *[&|]= *([^;{]+)", source)
    return [match[0] for match in found if is_bool(match[1]) or is_bool(match[2])]


def test_no_shader_has_a_compound_assignment_to_a_bool():
    """FXC, the compiler of DirectX 12, miscompiles `flag &= x`. Write `flag = flag && x`."""
    sources = {path: path.read_text("utf-8") for path in (ROOT / "shaders").rglob("*.wgsl")}
    assert len(sources) > 50
    assert {path.name: found for path, text in sources.items() if (found := bool_compound_assignments(text))} == {}


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ("var same = true; same &= f(x);", 1),
        ("var stale = band.everything != 0u; stale |= f(x);", 1),
        ("var seen: bool; seen |= f(x);", 1),
        ("fn near(x: f32) -> bool {} var hit = near(x); hit |= g(x);", 1),
        ("out.visible &= (flags & ALIVE) == ALIVE;", 1),
        ("flags[i] &= all(a);", 1),
        ("var mask = 0u; mask |= u32(a >= b && (c < d)) << bit; mask &= mask - 1u;", 0),
        ("var bits = bitcast<u32>(x); bits |= (word >> 2u) & select(0u, 1u, a < b);", 0),
    ],
)
def test_such_assignments_are_found(source, count):
    assert len(bool_compound_assignments(source)) == count
