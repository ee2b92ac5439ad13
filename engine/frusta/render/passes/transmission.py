"""Transmissive surfaces, which look through a blurred copy of the opaque picture."""

from frusta.render.geometry.draw_list import DrawList
from frusta.render.geometry.pass_key import PassKey
from frusta.render.passes.attachments import Attachments
from frusta.render.passes.context import PassContext
from frusta.render.passes.present import Presenter
from frusta.render.passes.resolve import resolve
from frusta.render.plan import LINEAR_FORMAT
from frusta.render.shading.lighting import Lighting
from frusta.render.targets import ColorTarget, TexturePool


class TransmissionPass:
    """Copies the opaque picture for the lighting, and draws the surfaces over it."""

    def __init__(self, presenter: Presenter, textures: TexturePool) -> None:
        self._presenter = presenter
        self._textures = textures

    def capture(self, ctx: PassContext, into: Attachments, lighting: Lighting) -> None:
        """Keep the opaque picture, or a tile's part of it."""
        behind = into.color.view
        if behind.texture.sample_count > 1:
            sources = {"color": behind, "depth_buffer": into.depth.view}
            behind = self._textures.get("resolved", behind.size[:2], LINEAR_FORMAT)
            resolve(ctx, self._presenter, sources, (0, 0, 0), ColorTarget(behind), premultiplied=True)
        lighting.capture(ctx, behind)

    def draw(self, ctx: PassContext, draws: DrawList, key: PassKey, into: Attachments, lighting: Lighting) -> None:
        """Draw against the opaque depth."""
        lighting.blur_captured(ctx)
        draws.draw(ctx, "transmission", key, [into.color], into.depth)
