"""Compiling pipelines ahead of the frames that use them, at once or in the background."""

import threading
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import wgpu

from frusta.gpu.context import Gpu, Usage
from frusta.gpu.rehearsal import PipelineUse


class Compiler:
    """Compiles pipelines, and *primes* each by one use that changes nothing: some drivers finish compiling only then.

    wgpu-py's asynchronous calls block, so the background is a thread. It lets go of the GIL while the driver works.
    """

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._waiting: deque[PipelineUse] = deque()  # the first stays here while it is compiled
        self._compiled: deque[PipelineUse] = deque()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._attachments: dict[tuple[int, str, int], wgpu.GPUTextureView] = {}

    @property
    def busy(self) -> bool:
        """Whether any pipeline that was given to `start` is not ready."""
        return bool(self._waiting or self._compiled)

    def compile(self, uses: Iterable[PipelineUse]) -> None:
        """Compile and prime now. The driver may go on with that after the call."""
        for use in uses:
            self._prime(use)

    def start(self, uses: Iterable[PipelineUse]) -> None:
        """Queue those that have not been compiled."""
        with self._lock:
            self._waiting.extend(use for use in uses if not self._gpu.is_cached(use.key))
            # OpenGL has one context, and wgpu aborts the process when a thread has waited long for it.
            if self._waiting and self._thread is None and not self._gpu.opengl:
                self._thread = threading.Thread(target=self._work, name="frusta-compiler")
                self._thread.start()

    def advance(self) -> None:
        """Do a frame's share of what only the drawing thread can."""
        if self._gpu.opengl and self._waiting:
            self._compile_next()
        # A software driver's queue stalls while it generates a pipeline's code, so a frame bears only one.
        for _ in range(min(len(self._compiled), 1) if self._gpu.software else len(self._compiled)):
            self._prime(self._compiled.popleft())

    def close(self) -> None:
        """Drop what has not begun, and wait for what has."""
        with self._lock:
            thread = self._thread
            while len(self._waiting) > 1:
                self._waiting.pop()
        if thread:
            thread.join()

    def _work(self) -> None:
        # Not a daemon, which could be inside the driver as that is unloaded. It stops when the program ends instead.
        while self._has_work():
            self._compile_next()

    def _has_work(self) -> bool:
        with self._lock:
            if not (self._waiting and threading.main_thread().is_alive()):
                self._thread = None
            return self._thread is not None

    def _compile_next(self) -> None:
        with suppress(Exception):  # The frame that needs the pipeline tries again, and raises to its caller.
            self._waiting[0].compile()
            self._compiled.append(self._waiting[0])
        with self._lock:
            self._waiting.popleft()

    def _prime(self, use: PipelineUse) -> None:
        """Dispatch no workgroups, or draw one triangle into a pixel of its own."""
        device, pipeline = self._gpu.device, use.compile()
        encoder = device.create_command_encoder()
        commands: Any = self._begin_render_pass(encoder, *use.formats) if use.formats else encoder.begin_compute_pass()
        commands.set_pipeline(pipeline)
        for index, group in enumerate(use.groups()):
            commands.set_bind_group(index, group)
        if use.formats:
            commands.set_vertex_buffer(0, self._gpu.buffer(16, Usage.VERTEX))
            commands.set_blend_constant((0, 0, 0, 0))
            commands.draw(3)
        else:
            commands.dispatch_workgroups(0)
        commands.end()
        device.queue.submit([encoder.finish()])

    def _begin_render_pass(
        self, encoder: wgpu.GPUCommandEncoder, colors: tuple[str, ...], depth: str | None, samples: int
    ) -> wgpu.GPURenderPassEncoder:
        def view(index: int, texture_format: str) -> wgpu.GPUTextureView:
            if (key := (index, texture_format, samples)) not in self._attachments:
                self._attachments[key] = self._gpu.texture((1, 1), texture_format, samples=samples).create_view()
            return self._attachments[key]

        targets: Any = [{"view": view(*each), "load_op": "load", "store_op": "store"} for each in enumerate(colors)]
        buffer: Any = depth and {"view": view(0, depth), "depth_load_op": "load", "depth_store_op": "store"}
        return encoder.begin_render_pass(color_attachments=targets, depth_stencil_attachment=buffer)
