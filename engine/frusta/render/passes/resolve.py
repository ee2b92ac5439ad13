"""From samples and blended sums to one colour for each pixel."""

from collections.abc import Mapping, Sequence

import wgpu

from frusta.render.geometry.pass_key import BLEND_GROUPS
from frusta.render.passes.context import PassContext
from frusta.render.passes.present import Presenter
from frusta.render.targets import ColorTarget


def resolve(
    ctx: PassContext,
    presenter: Presenter,
    sources: Mapping[str, wgpu.GPUTextureView],
    background: Sequence[float],
    target: ColorTarget,
    *,
    supersampling: int = 1,
    premultiplied: bool = False,
) -> None:
    """Write `sources`, which are "color", "depth_buffer" and perhaps the blended sums, to a target."""
    color = sources["color"]
    constants = {
        "SUPERSAMPLES": supersampling,
        "PREMULTIPLIED": premultiplied,
        "BLENDED": "front" in sources,
        "HAS_NEAR": "near" in sources,
        "HAS_ADDITIVE": "additive" in sources,
        "SOURCE_IS_SRGB": color.texture.format == "rgba8unorm",
    }
    # Without blended sums their bindings are never read, and any texture will do.
    read = {"color": color, **{name: sources.get(name, color) for name in (*BLEND_GROUPS, "light_through", "additive")}}
    presenter.encode(
        ctx, "resolve", "passes/resolve.wgsl", read, sources["depth_buffer"], background, target, constants
    )
