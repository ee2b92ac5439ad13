"""What every pass is given: an encoder, and a timer to begin its passes with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import wgpu

from frusta.gpu.timer import Timer

Rectangle = tuple[int, int, int, int]
_UNDER = {"operation": "add", "src_factor": "one-minus-dst-alpha", "dst_factor": "one"}


def color_target(texture_format: str, under: bool) -> dict[str, Any]:
    """Return a pipeline's target state. With `under`, premultiplied colour goes behind what is there."""
    return {"format": texture_format, **({"blend": {"color": _UNDER, "alpha": _UNDER}} if under else {})}


@dataclass
class Attachment:
    """A texture that the first pass to use it clears to `clear`, and later ones load. With None, all load it."""

    view: wgpu.GPUTextureView
    clear: Sequence[float] | None = (0, 0, 0, 0)

    def as_color(self) -> Any:
        """Return wgpu's description of it for the next pass."""
        clear, self.clear = self.clear, None
        load = "load" if clear is None else "clear"
        return {"view": self.view, "load_op": load, "store_op": "store", "clear_value": clear or (0, 0, 0, 0)}

    def as_depth(self) -> Any:
        """Return wgpu's description of it as the next pass's depth buffer, in which zero is the far plane."""
        load, self.clear = "load" if self.clear is None else "clear", None
        return {"view": self.view, "depth_load_op": load, "depth_store_op": "store", "depth_clear_value": 0}


@dataclass(frozen=True)
class PassContext:
    """Begins timed passes in a frame's encoder. Passes of one name are added up in `Stats.gpu_ms`."""

    encoder: wgpu.GPUCommandEncoder
    timer: Timer

    def render_pass(
        self,
        name: str,
        colors: Sequence[Attachment],
        depth: Attachment | None = None,
        viewport: Rectangle | None = None,
    ) -> wgpu.GPURenderPassEncoder:
        """Begin a render pass, confined to (x, y, width, height) if a viewport is given."""
        render = self.encoder.begin_render_pass(
            label=name,
            color_attachments=[color.as_color() for color in colors],
            depth_stencil_attachment=None if depth is None else depth.as_depth(),
            timestamp_writes=self.timer.writes(name),
        )
        if viewport is not None:
            render.set_viewport(*viewport, 0, 1)
            render.set_scissor_rect(*viewport)
        return render

    def compute_pass(self, name: str) -> wgpu.GPUComputePassEncoder:
        """Begin a compute pass."""
        return self.encoder.begin_compute_pass(label=name, timestamp_writes=self.timer.writes(name))
