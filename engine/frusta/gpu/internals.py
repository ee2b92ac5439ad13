"""Every use of wgpu-py's and cffi's private members, and of wgpu-py's native back end.

Check this file when raising the bound on wgpu in pyproject.toml. The back end is imported inside the functions,
because importing it loads the native library.
"""

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import wgpu

_SIMPLE_TYPE = re.compile(r"(WGPU\w+|char|u?int\w+_t) ?(\*|\[\]|) ?")


def belongs_to(resource: object, device: wgpu.GPUDevice) -> bool:
    """Return whether `resource` is a wgpu object, such as a texture, buffer or encoder, that the device made."""
    return getattr(resource, "_device", None) is device


def device_cache(device: wgpu.GPUDevice) -> dict[Hashable, Any]:
    """Return a dictionary stored on the device object, so that it is freed with the device."""
    cache: dict[Hashable, Any] = vars(device).setdefault("_frusta_cache", {})
    return cache


def submit(device: wgpu.GPUDevice, *commands: wgpu.GPUCommandBuffer) -> int:
    """Submit command buffers, and return the submission's number for `poll`."""
    from wgpu.backends.wgpu_native._api import ffi, libf

    handles = ffi.new("WGPUCommandBuffer[]", [each._internal for each in commands])
    return int(libf.wgpuQueueSubmitForIndex(device.queue._internal, len(commands), handles))


def poll(device: wgpu.GPUDevice, wait: bool = False, submission: int | None = None) -> None:
    """Settle the mappings of finished work, with `wait` after waiting for a submission, by default the last."""
    from wgpu.backends.wgpu_native._api import ffi, libf

    if device._internal is not None:
        index = ffi.NULL if submission is None else ffi.new("WGPUSubmissionIndex *", submission)
        libf.wgpuDevicePoll(device._internal, wait, index)


class BufferMapping:
    """A buffer that is being mapped for reading, which `poll` settles.

    wgpu-py's own ``map_async`` has a thread wait for the GPU, and while it does, every submit waits too.
    """

    # wgpu may call back after a mapping has been dropped.
    _unsettled: ClassVar[dict[Any, list[int]]] = {}

    def __init__(self, buffer: wgpu.GPUBuffer) -> None:
        from wgpu.backends.wgpu_native._api import ffi, lib, libf

        for callback, status in self._unsettled.copy().items():
            if status:
                self._unsettled.pop(callback, None)
        self._buffer = buffer
        self._status: list[int] = []
        # A built-in that takes the first argument alone. In Python code, Ctrl-C would be raised and then swallowed.
        callback = ffi.callback("void(WGPUMapAsyncStatus)", self._status.append)
        self._unsettled[callback] = self._status
        info = {
            "mode": lib.WGPUCallbackMode_AllowProcessEvents,
            "callback": ffi.cast("WGPUBufferMapCallback", callback),
        }
        libf.wgpuBufferMapAsync(
            buffer._internal, lib.WGPUMapMode_Read, 0, buffer.size, ffi.new("WGPUBufferMapCallbackInfo *", info)[0]
        )

    @property
    def settled(self) -> bool:
        """Whether it has succeeded or failed."""
        return bool(self._status)

    def data(self) -> memoryview | None:
        """Return a settled mapping's bytes, which last until `unmap`, or None if it failed."""
        from wgpu.backends.wgpu_native._api import ffi, lib, libf

        if self._status != [lib.WGPUMapAsyncStatus_Success]:
            return None
        size = self._buffer.size
        return memoryview(ffi.buffer(libf.wgpuBufferGetConstMappedRange(self._buffer._internal, 0, size), size))

    def unmap(self) -> None:
        """Give the buffer back to the GPU."""
        from wgpu.backends.wgpu_native._api import libf

        libf.wgpuBufferUnmap(self._buffer._internal)


def never_release() -> None:
    """Stop wgpu's objects from calling the driver when they are freed, for the rest of the process."""
    for kind in (wgpu.GPUObjectBase, wgpu.GPUAdapter, wgpu.GPUCanvasContext):
        kind.__del__ = lambda self: None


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
