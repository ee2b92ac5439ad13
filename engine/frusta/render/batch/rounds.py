"""Drawing a batch's cameras in as few rounds as hold them. A round is one sync, one submit and one wait."""

import time
from dataclasses import replace

import numpy as np

from frusta.gpu.internals import submit
from frusta.render.batch.collect import DeviceImages, HostImages
from frusta.render.batch.encoder import BatchEncoder, Round
from frusta.render.batch.layouts import TOTALS
from frusta.render.batch.members import OverfullError
from frusta.render.readback.stats import Stats
from frusta.render.state import RendererState

_TOTALS_BYTES = 4 * len(TOTALS)


def draw_rounds(state: RendererState, whole: Round, images: HostImages | DeviceImages) -> tuple[list[Stats], list[int]]:
    """Draw all cameras that fit into a round. Return the rounds' stats, and the cameras that fit into none."""
    state.frames.next_frame()
    if state.batch_shape != (shape := (len(whole.views), whole.request.viewpoint.size)):
        state.batch_shape = shape
        state.readbacks.trim()
    stats, left_over = [], []
    first, count = 0, len(whole.views)
    while first < len(whole.views):
        rows = slice(first, first + count)
        result = _draw(state, replace(whole, views=whole.views[rows], roots=whole.roots[rows]), images, first)
        if isinstance(result, Stats):
            stats.append(result)
            first += count
        elif isinstance(result, OverfullError) and count > 1:
            count = 1 << (count - 1).bit_length() - 1
        elif isinstance(result, OverfullError):
            left_over.append(first)
            first += 1
    return stats, left_over


def _draw(
    state: RendererState, round_: Round, images: HostImages | DeviceImages, first: int
) -> Stats | OverfullError | None:
    """Draw a round and wait for it. None says that its survivors overflowed, and that there is now room for them."""
    gpu, started, uploaded = state.gpu, time.perf_counter(), state.gpu.uploaded_bytes
    with state.synced(replace(round_.request, first_tile=first == 0)) as (ctx, resources):
        encoder = resources.batches = resources.batches or BatchEncoder(gpu, state.frames, resources)
        recorded = encoder.bundles_recorded
        try:
            grid, atlases = encoder.encode(ctx, resources, round_)
        except OverfullError as error:
            submit(gpu.device, ctx.encoder.finish())  # it holds the sync
            return error
        pending = images.encode(ctx, atlases, grid, encoder.grid_buffer, first)
        cameras = encoder.culled[False]
        lists = [*cameras, *encoder.culled.get(True, ())]
        counts = gpu.buffer(_TOTALS_BYTES * len(lists), label="a batch's counts")
        for index, each in enumerate(lists):
            ctx.encoder.copy_buffer_to_buffer(each.work, 0, counts, _TOTALS_BYTES * index, _TOTALS_BYTES)
        counted, report = state.readbacks.buffer(ctx.encoder, counts), state.reports.begin(0, None)
        state.reports.end(ctx.encoder, report, own_encoder=True)
        commands, encoded = ctx.encoder.finish(), time.perf_counter()
        submission = submit(gpu.device, commands)
        for readback in filter(None, (counted, report.readback, *(each for each, _ in pending))):
            readback.start(submission)
        for readback, take in pending:
            readback.read(take)
        totals = counted.read(lambda data: data.view(np.uint32).reshape(-1, len(TOTALS)).astype(np.int64))
        _, instances, triangles, draws = totals[: len(cameras)].sum(0).tolist()
        report.stats = replace(
            report.stats,
            instances=round_.request.scene.store.live_instances,
            in_frustum=instances,
            drawn=instances,
            triangles=triangles,
            draws=draws,
            bundles_recorded=encoder.bundles_recorded - recorded,
            uploaded_bytes=gpu.uploaded_bytes - uploaded,
            gpu_bytes=gpu.allocated_bytes,
            cpu_ms=1e3 * (encoded - started),
            wait_ms=1e3 * (time.perf_counter() - encoded),
        )
        stats = state.reports.wait(report)
        fitted = [each.had_room(found) for each, found in zip(lists, totals[:, 0].tolist(), strict=False)]
        return stats if all(fitted) else None
