"""The data outputs: their attachments, and how their texels become arrays."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]


def _planes(data: Bytes, dtype: type, channels: int) -> NDArray[Any]:
    return data.view(dtype).reshape(len(data), -1, channels)


def _scalar(dtype: type) -> Callable[[Bytes], NDArray[Any]]:
    return lambda data: data.view(dtype).copy()


def _vector(data: Bytes) -> NDArray[Any]:
    return _planes(data, np.float32, 4)[..., :3].copy()


@dataclass(frozen=True)
class Output:
    """An attachment's format, its type and value in draw/opaque.wgsl, and the varyings that the value needs."""

    format: str
    wgsl_type: str
    value: str
    varyings: tuple[str, ...]
    decode: Callable[[Bytes], NDArray[Any]]


# Floats travel as their bits, because wgpu's OpenGL back end cannot draw into 32-bit float formats.
OUTPUTS = {
    "color": Output("rgba8unorm", "vec4f", "color", (), lambda data: _planes(data, np.uint8, 4).copy()),
    "hdr": Output("rgba16float", "vec4f", "color", (), lambda data: _planes(data, np.float16, 4).astype(np.float32)),
    "depth": Output("r32uint", "u32", "depth", (), _scalar(np.float32)),
    "instance": Output("r32uint", "u32", "ids.x", ("ids",), _scalar(np.uint32)),
    "label": Output("r32uint", "u32", "ids.y", ("ids",), _scalar(np.uint32)),
    "slot": Output("r32uint", "u32", "ids.z", ("ids",), _scalar(np.uint32)),
    "triangle": Output("r32uint", "u32", "ids.w", ("ids",), lambda data: data.view(np.int32) - 1),
    "normal": Output("rgba32uint", "vec4u", "normal", (), _vector),
    "albedo": Output("rgba32uint", "vec4u", "albedo", (), _vector),
}
PICTURES = ("color", "hdr")
# These are worked out on the CPU, from the outputs named.
DERIVED = {"position": ("depth",), "flow": ("depth", "slot", "triangle")}

# WebGPU's default limit on a pass's attachments, and what a colour attachment counts towards it.
_PASS_BYTES, _COLOR_BYTES = 32, 8


def check_outputs(outputs: str | Iterable[str]) -> tuple[str, ...]:
    """Return the names without repeats, or raise."""
    if not isinstance(outputs, Iterable):
        raise TypeError(f"outputs must be a sequence of names, not {type(outputs).__name__}")
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    known = [name for name in (*OUTPUTS, *DERIVED) if name != "slot"]
    for name in names:
        if not isinstance(name, str) or (name not in OUTPUTS and name not in DERIVED):
            raise ValueError(f"unknown output {name!r}; choose from {', '.join(known)}")
    if not names:
        raise ValueError(f"outputs is empty; choose from {', '.join(known)}")
    return tuple(dict.fromkeys(names))


def drawn_outputs(names: Iterable[str]) -> tuple[str, ...]:
    """Return what the GPU must draw for these outputs."""
    needed = {source for name in names for source in DERIVED.get(name, (name,))}
    return tuple(name for name in OUTPUTS if name in needed)


def split_into_passes(data: tuple[str, ...], with_color: bool) -> list[tuple[str, ...]]:
    """Share data outputs among passes. With `with_color`, the first also has a colour attachment."""
    passes: list[tuple[str, ...]] = [()]
    used = _COLOR_BYTES * with_color
    for name in data:
        size = 16 if OUTPUTS[name].format == "rgba32uint" else 4
        if (used := -(-used // 4) * 4 + size) > _PASS_BYTES:
            passes.append(())
            used = size
        passes[-1] += (name,)
    return passes
