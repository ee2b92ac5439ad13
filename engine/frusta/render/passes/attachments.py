"""The textures that one plan's passes draw into."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frusta.formats.outputs import OUTPUTS
from frusta.render.geometry.pass_key import DEPTH_FORMAT, PassKey
from frusta.render.passes.context import Attachment
from frusta.render.plan import Plan
from frusta.render.targets import ColorTarget, TexturePool
from frusta.scene.base.colors import srgb_from_linear


@dataclass(frozen=True)
class Attachments:
    """A plan's attachments. `outputs` has its colour as "color", and its data outputs by their names."""

    depth: Attachment
    data_depth: Attachment
    outputs: dict[str, Attachment]

    @classmethod
    def of(
        cls,
        plan: Plan,
        textures: TexturePool,
        size: tuple[int, int],
        target: ColorTarget | None,
        background: Sequence[float],
    ) -> "Attachments":
        """Take them from the pool, or where the plan draws straight into the target, from that."""
        direct = target if plan.direct else None
        outputs = {name: Attachment(textures.get(name, size, OUTPUTS[name].format)) for name in plan.data_outputs}
        if plan.opaque and plan.opaque.color_format:
            key = plan.opaque
            color = direct.view if direct else textures.get("samples", size, plan.opaque.color_format, key.samples)
            clear = (0, 0, 0, 0) if plan.background_last else _clear_color(background, key, straight=plan.direct)
            outputs["color"] = Attachment(color, clear)
        depth = Attachment(
            (direct and direct.depth) or textures.get("depth buffer", size, DEPTH_FORMAT, plan.prepass.samples)
        )
        data_depth = depth
        if plan.data and not plan.data_shares_depth:
            data_depth = Attachment(textures.get("data depth buffer", size, DEPTH_FORMAT))
        return cls(depth, data_depth, outputs)

    @property
    def color(self) -> Attachment:
        """What surfaces are shaded into."""
        return self.outputs["color"]

    def of_pass(self, key: PassKey) -> list[Attachment]:
        """Return the colour attachments of a pass that writes depth."""
        return [self.outputs[name] for name in (*(["color"] if key.color_format else []), *key.data)]


def _clear_color(background: Sequence[float], key: PassKey, straight: bool) -> tuple[float, ...]:
    """Encoded colour has straight alpha, and linear colour is premultiplied unless it is the finished picture."""
    *color, alpha = background
    if key.encode_srgb:
        return *(np.rint(srgb_from_linear(np.minimum(color, 1.0)) * 255) / 255).tolist(), alpha
    return *(min(channel, 65000.0) * (1 if straight else alpha) for channel in color), alpha
