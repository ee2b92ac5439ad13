"""The process's use of the GPU driver, across forks and at its exit."""

import atexit
import ctypes
import os
import weakref

import wgpu

from frusta.errors import DeviceError
from frusta.gpu.internals import never_release, poll, speed_up_type_parsing

# Drivers start threads, which a forked child does not inherit: its first call would hang.
_driver_process: int | None = None
_devices: "weakref.WeakSet[wgpu.GPUDevice]" = weakref.WeakSet()


def claim_process() -> None:
    """Record that this process uses the GPU driver. Raise DeviceError if it was forked from one that already did."""
    global _driver_process
    if _driver_process is None:
        _driver_process = os.getpid()
        speed_up_type_parsing()
        atexit.register(_finish_all)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=_abandon_driver)
    elif _driver_process != os.getpid():
        raise DeviceError(
            "this process was forked after its parent had used the GPU, which drivers do not survive; "
            "start workers with multiprocessing.get_context('spawn')"
        )


def finish_at_exit(device: wgpu.GPUDevice) -> None:
    """Make Python's exit wait for a device. A driver that is unloaded while it works crashes the process."""
    claim_process()
    _devices.add(device)


def finish(device: wgpu.GPUDevice) -> None:
    """Wait for all that was submitted to a device. In a forked child, where that would never end, do nothing."""
    if _driver_process == os.getpid():
        poll(device, wait=True)


def _finish_all() -> None:
    for device in list(_devices):
        finish(device)


def _abandon_driver() -> None:
    """Keep a forked child out of the driver, which its garbage collector and its exit would otherwise call."""
    never_release()
    # Mesa's exit handler joins threads that the child lacks, and crashes. Handlers run last first, so after Python's
    # own clean-up these flush C's streams and leave with the same status, much as multiprocessing's children do.
    libc = ctypes.CDLL(None)
    if hasattr(libc, "on_exit"):
        libc.on_exit(libc["_exit"], None)
        libc.on_exit(libc.fcloseall, None)
