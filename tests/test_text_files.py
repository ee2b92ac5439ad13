"""Text files name their encoding, because on Windows the default is not UTF-8."""

import ast
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# ruff's unspecified-encoding sees to `open`, but knows these only on a value that it can tell is a Path.
ENCODING_ARGUMENT = {"read_text": 0, "write_text": 1}


def test_read_text_and_write_text_are_given_an_encoding():
    calls = [
        (path, node)
        for folder in ("engine", "tests", "tools", "scenes", "docs")
        for path in (ROOT / folder).rglob("*.py")
        if b"read_text" in (source := path.read_bytes()) or b"write_text" in source
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ENCODING_ARGUMENT
    ]
    assert calls
    assert not [
        f"{path}:{call.lineno}"
        for path, call in calls
        if len(call.args) <= ENCODING_ARGUMENT[call.func.attr]
        and "encoding" not in [each.arg for each in call.keywords]
    ]
