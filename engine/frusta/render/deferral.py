"""Frames whose commands are kept back, to be run in short pieces."""

from collections.abc import Callable, Mapping
from typing import cast

import wgpu

from frusta.gpu.context import Gpu
from frusta.gpu.deferred import DeferredCommands, DrawCosts, Recorder
from frusta.render.readback.reports import Reports
from frusta.render.scene_resources import SceneResources
from frusta.scene.scene import Scene


class Deferral:
    """A renderer's one deferred frame. All frames share buffers and textures, so any other frame abandons it."""

    def __init__(self, gpu: Gpu, reports: Reports, scenes: Mapping[Scene, SceneResources]) -> None:
        self._gpu = gpu
        self._reports = reports
        self._scenes = scenes
        self._recorder: Recorder | None = None
        self._commands: DeferredCommands | None = None

    def defer(self, draw: Callable[[], None], costs: DrawCosts, budget_seconds: float) -> DeferredCommands:
        """Record what a function draws. It gets no stats, as its passes' times would include the pauses."""
        self._abandon()
        earlier, self._recorder = list(self._reports.pending), Recorder()
        try:
            draw()
            self._commands = DeferredCommands(self._gpu, self._recorder.calls, costs, budget_seconds)
        except BaseException:
            self._discard_shadows()
            raise
        finally:
            self._recorder = None
            self._reports.pending = [each for each in self._reports.pending if each in earlier]
        return self._commands

    def begin_frame(self, host_encoder: wgpu.GPUCommandEncoder | None) -> wgpu.GPUCommandEncoder | None:
        """Return the encoder that a frame is to treat as the host's."""
        self._abandon()
        return host_encoder if self._recorder is None else cast("wgpu.GPUCommandEncoder", self._recorder)

    def _abandon(self) -> None:
        commands, self._commands = self._commands, None
        if commands and not commands.done:
            commands.abandon()
            self._discard_shadows()

    def _discard_shadows(self) -> None:
        # Pages are marked ready before they are drawn. All else that a frame leaves behind is only a guess.
        for resources in self._scenes.values():
            if resources.shadows:
                resources.shadows.casters.epoch = object()
