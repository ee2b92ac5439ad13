"""Letting the CPU run ahead of the GPU, but only so far."""

import weakref
from collections import deque

import wgpu

from frusta.gpu.internals import poll, submit

# The GPU draws one while the CPU encodes the next. More would only add latency.
FRAMES_IN_FLIGHT = 2


class FramesInFlight:
    """The submissions that end a renderer's latest frames. All draws into one encoder of the host's are one frame."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self._submissions: deque[int] = deque()
        self._host_encoder: weakref.ref[wgpu.GPUCommandEncoder] | None = None

    def make_room(self, host_encoder: wgpu.GPUCommandEncoder | None) -> None:
        """Wait until another frame may begin, in a host's encoder or with None in the renderer's own."""
        if self._host_encoder is not None:
            if host_encoder is not None and self._host_encoder() is host_encoder:
                return
            # The host's submission has no number that we know, so an empty one after it stands in.
            self.add(submit(self._device))
        self._host_encoder = None if host_encoder is None else weakref.ref(host_encoder)
        while len(self._submissions) >= FRAMES_IN_FLIGHT:
            poll(self._device, wait=True, submission=self._submissions.popleft())

    def add(self, submission: int) -> None:
        """Count a frame that has been submitted."""
        self._submissions.append(submission)
