"""Every use of wgpu-py's and cffi's private members, and of wgpu-py's native back end.

Check this file when raising the bound on wgpu in pyproject.toml. The back end is imported inside the functions,
because importing it loads the native library.
"""

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from typing import Any

import wgpu

_SIMPLE_TYPE = re.compile(r"(WGPU\w+|char|u?int\w+_t) ?(\*|\[\]|) ?")


def belongs_to(resource: object, device: wgpu.GPUDevice) -> bool:
    """Return whether `resource` is a wgpu object, such as a texture, buffer or encoder, that the device made."""
    return getattr(resource, "_device", None) is device


def device_cache(device: wgpu.GPUDevice) -> dict[Hashable, Any]:
    """Return a dictionary stored on the device object, so that it is freed with the device."""
    cache: dict[Hashable, Any] = vars(device).setdefault("_frusta_cache", {})
    return cache


def map_for_reading(buffer: wgpu.GPUBuffer) -> "wgpu.GPUPromise[None]":
    """Start mapping a buffer whose copy has been submitted, without the empty submit that mode READ adds."""
    return buffer.map_async("READ_NOSYNC")


def is_settled(promise: "wgpu.GPUPromise[None]") -> bool:
    """Return whether waiting for a promise would return at once. The public way needs a running event loop."""
    return bool(promise._thread_event.is_set())


def timestamp_period_ns(device: wgpu.GPUDevice) -> float:
    """Return the length of one tick of timestamp queries, which differs between GPUs."""
    from wgpu.backends.wgpu_native._ffi import lib

    return float(lib.wgpuQueueGetTimestampPeriod(device.queue._internal))


def write_timestamp(render: wgpu.GPURenderPassEncoder, queries: wgpu.GPUQuerySet, index: int) -> None:
    """Write a timestamp in the middle of a pass. It needs the feature "timestamp-query-inside-passes"."""
    from wgpu.backends.wgpu_native import extras

    extras.write_timestamp(render, queries, index)


def disable_opengl_backend() -> None:
    """Keep wgpu from probing for OpenGL adapters. It does nothing once any adapter has been asked for."""
    from wgpu.backends.wgpu_native import extras

    with suppress(RuntimeError):
        extras.set_instance_extras(backends=["Primary"])


def speed_up_type_parsing() -> None:
    """Make cffi look simple C types up instead of parsing them, which is the slowest part of wgpu-py's start.

    wgpu-py names about eighty C types on the way to a first frame, and for each cffi runs its C parser over all of
    WebGPU's typedefs again. Nearly all are a typedef with a star or brackets. This gives the types that the parser
    would, and does nothing if cffi has changed.
    """
    with suppress(ImportError, AttributeError):
        from cffi import model
        from wgpu.backends.wgpu_native._ffi import ffi

        parser = ffi._parser
        declarations, parse, primitives = (
            parser._declarations,
            parser.parse_type,
            model.PrimitiveType.ALL_PRIMITIVE_TYPES,
        )
        forms: dict[str, Any] = {
            "": lambda base: base,
            "*": model.PointerType,
            "[]": partial(model.ArrayType, length=None),
        }

        def parse_type(text: str) -> Any:
            if match := _SIMPLE_TYPE.fullmatch(text):
                if match[1] in primitives:
                    return forms[match[2]](model.PrimitiveType(match[1]))
                if found := declarations.get(f"typedef {match[1]}"):
                    return forms[match[2]](found[0])
            return parse(text)

        vars(parser).setdefault("parse_type", parse_type)
