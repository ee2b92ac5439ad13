"""Bringing a frame's counters and timestamps back from the GPU, without ever waiting for them unasked."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import Gpu
from frusta.gpu.internals import submit
from frusta.gpu.readback import Readback, Readbacks
from frusta.gpu.timer import TIMESTAMP_BYTES, Timer
from frusta.render.culling.cull_list import CullList
from frusta.render.culling.occlusion import OcclusionPolicy
from frusta.render.culling.reference import ReferenceList
from frusta.render.layouts import COUNTER_WORDS, COUNTERS
from frusta.render.readback.stats import COUNTS, Stats, total

_COUNTER_BYTES = 4 * COUNTER_WORDS
_MOST_ASKED_AGAIN = 8


class Report:
    """One frame's figures on their way back: timestamps, the frame's number, and each cull list's counters by phase."""

    def __init__(self, buffer: wgpu.GPUBuffer, index: int, policy: OcclusionPolicy | None) -> None:
        self.buffer = buffer
        self.stats = Stats(index=index)
        self.names: list[str] = []
        self.readback: Readback | None = None
        self.done = False
        self.in_host_encoder = False
        #: A lens's picture takes several frames. All but the last are `partial`, and are the last one's `parts`.
        self.partial = False
        self.parts: list[Report] = []
        #: False if what the frame holds is counted by another.
        self.counts = True
        self._policy = policy
        self._lists = 0
        self._has_splats = False
        self._prepass_samples = 0

    def count_prepass(self, encoder: wgpu.GPUCommandEncoder, lists: Sequence[CullList], depth: wgpu.GPUTexture) -> None:
        """Keep the counters of the early phase, which is drawn into this depth buffer."""
        self._prepass_samples = depth.width * depth.height * depth.sample_count
        self.count(encoder, lists, early=True)

    def count(self, encoder: wgpu.GPUCommandEncoder, lists: Sequence[CullList], early: bool = False) -> None:
        """Keep the counters of the phase that has just been culled."""
        self._lists = len(lists)
        for number, cull_list in enumerate(lists):
            offset = TIMESTAMP_BYTES + _COUNTER_BYTES * (1 + 2 * number + early)
            encoder.copy_buffer_to_buffer(cull_list.scratch.buffer, 0, self.buffer, offset, _COUNTER_BYTES)

    def count_splats(self, encoder: wgpu.GPUCommandEncoder, splats: wgpu.GPUBuffer, copies: wgpu.GPUBuffer) -> None:
        """Keep the numbers of splats and of their copies that show, with which these buffers begin."""
        self._has_splats = True
        for word, buffer in enumerate((splats, copies), 1):
            encoder.copy_buffer_to_buffer(buffer, 0, self.buffer, TIMESTAMP_BYTES + 4 * word, 4)

    def count_reference(self, paths: Sequence[ReferenceList]) -> None:
        """Keep the counts of the reference path, which draws all that it lists."""
        drawn, triangles, points, draws = (
            sum(getattr(path, name) for path in paths) for name in ("instances", "triangles", "points", "draws")
        )
        self.stats = replace(self.stats, in_frustum=drawn, drawn=drawn, triangles=triangles, points=points, draws=draws)

    def parse(self, data: NDArray[np.uint8], timer: Timer) -> None:
        """Fill in the stats, unless the data is not this frame's yet."""
        words = data[TIMESTAMP_BYTES:].view(np.uint32)
        self.done = words[0] == self.stats.index & 0xFFFFFFFF
        if not self.done:
            return
        self.stats = replace(self.stats, gpu_ms=timer.durations(self.names, data))
        if self._lists:
            sums = (
                words[COUNTER_WORDS : COUNTER_WORDS * (1 + 2 * self._lists)].reshape(-1, 2, COUNTER_WORDS).sum(axis=0)
            )
            result, occluders = (dict(zip(COUNTERS, phase, strict=False)) for phase in sums.tolist())
            plain = result["SURVIVORS"] - result["CLUSTER_SURVIVORS"]
            self.stats = replace(
                self.stats,
                in_frustum=plain + result["OTHERS_IN_FRUSTUM"],
                drawn=plain + result["CLUSTERED_DRAWN"],
                triangles=result["TRIANGLES"],
                points=result["POINTS"],
                draws=result["DRAWS"],
            )
            if self._policy is not None:
                self._policy.observe(result, occluders if self._prepass_samples else None, self._prepass_samples)
        if self._has_splats:
            stats, (splats, copies) = self.stats, words[1:3].tolist()
            counts = {"in_frustum": copies, "drawn": copies, "draws": int(splats > 0), "splats": splats}
            added = {name: getattr(stats, name) + count for name, count in counts.items()}
            self.stats = replace(stats, **added)


class Reports:
    """The reports that are outstanding, and the latest stats."""

    def __init__(self, gpu: Gpu, readbacks: Readbacks, timer: Timer) -> None:
        self._gpu = gpu
        self._readbacks = readbacks
        self._timer = timer
        self._spare: list[wgpu.GPUBuffer] = []
        self._frames = self._compilations = 0
        self.pending: list[Report] = []
        self.latest: Stats | None = None

    def begin(self, lists: int, policy: OcclusionPolicy | None) -> Report:
        """Return the report of a new frame with so many cull lists. The policy is told of its counters."""
        size = TIMESTAMP_BYTES + _COUNTER_BYTES * (1 + 2 * lists)
        self._spare = [buffer for buffer in self._spare if buffer.size >= size]
        self._frames += 1
        buffer = self._spare.pop() if self._spare else self._gpu.buffer(size, label="a report")
        return Report(buffer, self._frames, policy)

    def end(self, encoder: wgpu.GPUCommandEncoder, report: Report, own_encoder: bool) -> None:
        """Encode the last of a report.

        A buffer must not be mapped before the commands that write it are submitted. So with a host's encoder the
        read-back is left to `poll`, which knows by the frame's number in the data whether that has happened.
        """
        before, self._compilations = self._compilations, self._gpu.compilations
        report.stats = replace(report.stats, compilations=self._compilations - before)
        report.names = self._timer.finish(encoder, report.buffer, 0)
        self._gpu.stage(encoder, report.buffer, np.array([report.stats.index]).astype(np.uint32), TIMESTAMP_BYTES)
        report.in_host_encoder = not own_encoder
        if own_encoder:
            report.readback = self._readbacks.buffer(encoder, report.buffer)

    @property
    def host_may_be_behind(self) -> bool:
        """Whether a frame in a host's encoder is not known to have been submitted."""
        return any(report.in_host_encoder and not report.done for report in self.pending)

    def follow(self, report: Report) -> None:
        """Let `poll` see a report through."""
        self.pending.append(report)

    def join(self, reports: list[Report]) -> Report:
        """Return the last of a picture's reports, whose stats will be the sum of all."""
        *parts, last = reports
        last.parts, last.partial = parts, False
        return last

    def wait(self, report: Report) -> Stats:
        """Return the stats of a report whose read-back has started."""
        if report.readback is not None:
            report.readback.read(lambda data: report.parse(data, self._timer))
            report.readback = None
            if report.done:
                self._spare.append(report.buffer)
                uncounted: dict[str, Any] = {} if report.counts else dict.fromkeys(COUNTS, 0)
                report.stats = total([*map(self.wait, report.parts), replace(report.stats, **uncounted)])
                if not report.partial and (self.latest is None or self.latest.index < report.stats.index):
                    self.latest = report.stats
        return report.stats

    def poll(self) -> None:
        """Take in what has arrived, and ask for what has not been asked for."""
        for report in self.pending:
            if report.readback is not None and report.readback.ready:
                self.wait(report)
        # A host that never submits its encoders loses only the oldest reports.
        recent = [each for each in self.pending if not each.partial][-_MOST_ASKED_AGAIN:]
        recent += [part for each in recent for part in each.parts]
        self.pending = [each for each in self.pending if not each.done and (each.readback or each in recent)]
        if unasked := [report for report in self.pending if report.readback is None]:
            encoder = self._gpu.device.create_command_encoder()
            readbacks = [self._readbacks.buffer(encoder, report.buffer) for report in unasked]
            submission = submit(self._gpu.device, encoder.finish())
            for report, readback in zip(unasked, readbacks, strict=True):
                readback.start(submission)
                report.readback = readback
