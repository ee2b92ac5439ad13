"""Compiling in the background for a frame that is not needed yet."""

from frusta.render.compiling.rehearser import Rehearser, casts_of
from frusta.render.request import FrameRequest
from frusta.render.state import RendererState


def start_compiling(state: RendererState, requests: list[FrameRequest]) -> None:
    """Queue the pipelines with which some frames would draw one scene as it is."""
    with state.synced(requests[0]) as (ctx, resources):
        state.gpu.device.queue.submit([ctx.encoder.finish()])
        casts = casts_of(resources, ((group, not group.draw_batches) for group in resources.groups))
        rehearser = Rehearser(state.gpu, state.frames, casts, [resources.gpu_scene.sides])
        for request in requests:
            rehearser.rehearse(resources, request, resources.contents, request.scene.light_rows())
        state.compiler.start(rehearser.rehearsal.uses.values())
