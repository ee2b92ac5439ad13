"""The early phase of occlusion culling: likely occluders, drawn depth only and reduced to the depth pyramid."""

from frusta.render.culling.pyramid import DepthPyramid
from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import PassKey
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.view import View


def draw(ctx: PassContext, draws: DrawList, view: View, key: PassKey, depth: Attachment, pyramid: DepthPyramid) -> None:
    """Draw what was visible in the view's last frame, or looks large in this one, and build the pyramid."""
    for cull_list in draws.cull_lists:
        cull_list.scratch.history.hand_to(ctx.encoder, view)
    pyramid.contents.hand_to(ctx.encoder, view)
    draws.cull(ctx, "cull early")
    # Depth from another camera is of no use to the opaque pass, which then clears it again.
    draws.draw(ctx, "occluders", key, [], Attachment(depth.view) if view.frozen else depth)
    pyramid.build(ctx, draws.view_resources["view"], depth.view)
