"""Finding an adapter and opening a device on it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import wgpu

from frusta.errors import DeviceError
from frusta.gpu.internals import disable_opengl_backend
from frusta.gpu.process import claim_process

_NO_ADAPTER = (
    "no GPU adapter was found. Install your graphics card's Vulkan, Metal or DirectX 12 driver; "
    "without a GPU, install a software one (Debian and Ubuntu: apt install mesa-vulkan-drivers)"
)
TIMESTAMPS_INSIDE_PASSES = "timestamp-query-inside-passes"
CLIP_DISTANCES = "clip-distances"
_TYPE_RANK = {"DiscreteGPU": 0, "IntegratedGPU": 1, "CPU": 3}


def list_adapters() -> list[wgpu.GPUAdapter]:
    """Return every adapter, in the order that an adapter index refers to."""
    claim_process()
    _avoid_egl_beside_pygame()
    with _quiet_wayland_probe():
        return list(wgpu.gpu.enumerate_adapters_sync())


def choose_adapter(wanted: wgpu.GPUAdapter | str | int | None = None) -> wgpu.GPUAdapter:
    """Return the adapter with an index, or with part of a name or back end.

    Among several matches, a discrete GPU comes before an integrated one, and a software rasteriser last.
    """
    if isinstance(wanted, wgpu.GPUAdapter):
        return wanted
    if isinstance(wanted, bool) or not isinstance(wanted, str | int | None):
        raise TypeError(f"adapter must be an index, part of a name or a wgpu adapter, not {type(wanted).__name__}")
    text = str(os.environ.get("FRUSTA_ADAPTER", "") if wanted is None else wanted).strip().lower()
    adapters = list_adapters()
    if not adapters:
        raise DeviceError(_NO_ADAPTER)
    if text.isdecimal():
        matches = [adapter for index, adapter in enumerate(adapters) if str(index) == text]
    else:
        matches = [adapter for adapter in adapters if text in f"{adapter.summary} {adapter.info['vendor']}".lower()]
    if not matches:
        known = "; ".join(f"{index}: {adapter.summary}" for index, adapter in enumerate(adapters))
        raise DeviceError(f"no adapter matches {text!r}; there are {known}")
    return min(matches, key=lambda a: (_TYPE_RANK.get(a.info["adapter_type"], 2), a.info["backend_type"] == "OpenGL"))


def open_device(adapter: wgpu.GPUAdapter | str | int | None = None) -> wgpu.GPUDevice:
    """Open a device with the adapter's full limits, and timestamps and clip distances if it has them."""
    chosen = choose_adapter(adapter)
    wanted = {"timestamp-query", *([TIMESTAMPS_INSIDE_PASSES] if chosen.info["adapter_type"] == "CPU" else [])}
    wanted.add(CLIP_DISTANCES)
    try:
        return chosen.request_device_sync(required_features=sorted(wanted & chosen.features))
    except (RuntimeError, wgpu.GPUError) as error:
        raise DeviceError(f"could not open a device on {chosen.summary}: {one_line(error)}") from error


def one_line(error: BaseException) -> str:
    """Return a wgpu error's message without its line breaks."""
    return " ".join(str(error).split())


@contextmanager
def device_faults() -> Iterator[None]:
    """Turn wgpu's errors within the block, such as a lost device or a failed allocation, into DeviceError."""
    try:
        yield
    except wgpu.GPUError as error:
        message = one_line(error)
        if "device is lost" in message.lower():
            raise DeviceError("the GPU device was lost; the scene is intact, so draw it with a new Renderer") from error
        if isinstance(error, wgpu.GPUOutOfMemoryError) or "memory" in message.lower():
            raise DeviceError(f"the GPU is out of memory: {message}") from error
        raise DeviceError(f"the GPU device refused a command: {message}") from error


def _avoid_egl_beside_pygame() -> None:
    """Keep wgpu from probing EGL while SDL has a display open, which aborts the process."""
    display = sys.modules.get("pygame.display")
    if display is not None and display.get_init() and display.get_driver() != "dummy":
        disable_opengl_backend()


@contextmanager
def _quiet_wayland_probe() -> Iterator[None]:
    """Stop libwayland from printing errors on a headless machine while the drivers look for a display."""
    unset = sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ
    if unset:
        os.environ["XDG_RUNTIME_DIR"] = "/nonexistent"
    try:
        yield
    finally:
        if unset:
            del os.environ["XDG_RUNTIME_DIR"]
