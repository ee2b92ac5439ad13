"""The WGSL preprocessor, and bind group layouts read from a shader's text."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from frusta.resources import data_path

Constants = Mapping[str, bool | int | float]

_INCLUDE = re.compile(r'^#include "([^"]+)"[ \t]*$', re.MULTILINE)
_OVERRIDE = re.compile(r"^override (\w+): (\w+) = ([^;]+);", re.MULTILINE)
_BINDING = re.compile(r"^@group\((\d)\) @binding\((\d+)\) var(?:<([^>]+)>)? (\w+): ([^;]+);(.*)$", re.MULTILINE)


@cache
def read_shader(name: str) -> str:
    """Return the text of a file below the shader folder."""
    return (data_path("shaders") / name).read_text(encoding="utf-8")


def assemble(name: str, constants: Constants | None = None, includes: Mapping[str, str] | None = None) -> str:
    """Return a shader's full text.

    ``#include "name"`` pastes, once, an entry of `includes` or else a file below the shader folder.
    ``override NAME: type = default;`` becomes a ``const``, with its value from `constants` if it is there. The text is
    changed, because wgpu's OpenGL back end caches programs without regard to pipeline constants.
    """
    values, generated, seen = constants or {}, includes or {}, set()

    def paste(part: str) -> str:
        if part in seen:
            return ""
        seen.add(part)
        return _INCLUDE.sub(lambda match: paste(match[1]), generated[part] if part in generated else read_shader(part))

    def fix(match: re.Match[str]) -> str:
        constant, kind, text = match.groups()
        if constant in values:
            value = values[constant]
            text = str(bool(value)).lower() if kind == "bool" else repr(float(value) if kind == "f32" else int(value))
        return f"const {constant}: {kind} = {text};"

    return _OVERRIDE.sub(fix, paste(name))


def read_bindings(source: str, group: int, visibility: int) -> dict[str, dict[str, Any]]:
    """Return a group's layout entries by variable name.

    A texture or sampler whose line ends in ``// unfilterable`` is declared so.
    """
    return {
        name: {"binding": int(binding), "visibility": visibility, **_resource(space, kind, "unfilterable" in remark)}
        for index, binding, space, name, kind, remark in _BINDING.findall(source)
        if int(index) == group
    }


def _resource(space: str, kind: str, unfilterable: bool) -> dict[str, Any]:
    if space:
        storage = "storage" if "read_write" in space else "read-only-storage"
        return {"buffer": {"type": "uniform" if space == "uniform" else storage}}
    if kind == "sampler_comparison":
        return {"sampler": {"type": "comparison"}}
    if kind == "sampler":
        return {"sampler": {"type": "non-filtering" if unfilterable else "filtering"}}
    shape, _, inner = kind.rstrip(">").partition("<")
    dimension = next((d for d in ("cube_array", "2d_array", "cube", "3d") if shape.endswith(d)), "2d").replace("_", "-")
    if "storage" in shape:
        return {"storage_texture": {"access": "write-only", "format": inner.split(",")[0], "view_dimension": dimension}}
    multisampled = "multisampled" in shape
    floats = "unfilterable-float" if unfilterable or multisampled else "float"
    sample_type = {"": "depth", "u32": "uint", "i32": "sint", "f32": floats}[inner]
    return {"texture": {"sample_type": sample_type, "view_dimension": dimension, "multisampled": multisampled}}
