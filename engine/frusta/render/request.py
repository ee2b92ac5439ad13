"""One frame to be drawn, and the frames that a picture's samples, tiles and bloom make of it."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace

import wgpu

from frusta.formats.outputs import OUTPUTS
from frusta.lod.cost import PAYBACK_FRAMES
from frusta.render.debug import DebugView
from frusta.render.effects.bloom import light_size
from frusta.render.gpu_scene.builder import Progress
from frusta.render.passes.context import PassContext
from frusta.render.plan import RenderSettings
from frusta.render.readback.pick import PICKED
from frusta.render.readback.tiles import Tile
from frusta.render.sampling import Sample
from frusta.render.scene_resources import SceneResources
from frusta.render.targets import ColorTarget
from frusta.render.viewpoint import Viewpoint
from frusta.scene.scene import Scene

_MOST_FINER_LEVELS = 2

Textures = dict[str, wgpu.GPUTextureView]


@dataclass(frozen=True)
class FrameRequest:
    """One frame to be drawn.

    Attributes
    ----------
    target
        Where the colour goes. Without one, all outputs are read back.
    region
        Tells the frame's view from others that draw into the same texture, or that are read back.
    wait
        Whether to wait for levels of detail.
    counted
        Whether it has stats.
    first_tile
        False for the rest of a picture that is drawn in tiles.
    sample
        Which of a picture's frames it is, if several are added up. Only the last is read back.
    expected_frames, on_build
        As for `Renderer`.
    then
        Encodes further passes, given the outputs' textures, and returns what to read back in their place.
    drawn_for
        The host's texture that a frame without a target ends up in.
    in_background
        Whether what is new is left out until its pipelines have been compiled on another thread.
    shown_in
        For the frames of a `draw`, its viewport, or else its target's size.
    """

    scene: Scene
    viewpoint: Viewpoint
    settings: RenderSettings
    outputs: tuple[str, ...] = ("color",)
    culling_viewpoint: Viewpoint | None = None
    target: ColorTarget | None = None
    region: Hashable = None
    debug: DebugView = field(default_factory=DebugView)
    wait: bool = True
    counted: bool = True
    first_tile: bool = True
    sample: Sample | None = None
    expected_frames: int = PAYBACK_FRAMES
    on_build: Progress | None = None
    then: Callable[[PassContext, SceneResources, Textures], Textures] | None = None
    drawn_for: wgpu.GPUTexture | None = None
    in_background: bool = False
    shown_in: tuple[int, ...] | None = None

    def drawn_into(self, target: ColorTarget, wait: bool) -> "FrameRequest":
        """Return the request as `draw` makes it, which peels one blended layer for speed."""
        direct, shown_in = target.viewport is None, target.viewport or self.viewpoint.size
        settings = replace(self.settings, color_format=target.format, may_draw_direct=direct, peeled_layers=1)
        return replace(self, settings=settings, target=target, region=target.viewport, wait=wait, shown_in=shown_in)

    def as_pick(self) -> "FrameRequest":
        """Return the request for a pick in its view."""
        settings = RenderSettings(culling="none" if self.settings.culling == "none" else "frustum")
        pick = FrameRequest(self.scene, self.viewpoint, settings, PICKED, expected_frames=self.expected_frames)
        return replace(pick, region="pick", wait=False, counted=False)

    def as_sample(self, sample: Sample) -> "FrameRequest":
        """Return the request for one of the frames of its picture. Data outputs are drawn with the last."""
        outputs = tuple(name for name in self.outputs if sample.last or OUTPUTS[name].color_format)
        settings, first = replace(self.settings, sampled=True), self.first_tile and not sample.index
        return replace(self, settings=settings, outputs=outputs, sample=sample, first_tile=first)

    def samples(self, count: int) -> Iterator["FrameRequest"]:
        """Yield the requests for a picture of so many samples."""
        if count == 1:
            yield self
            return
        # The samples are spread over the whole pixel, so any other anti-aliasing would only blur.
        # So would textures that are filtered over a whole pixel: each fourfold of samples resolves a finer level.
        bias = -min((count.bit_length() - 1) // 2, _MOST_FINER_LEVELS)
        plain = replace(self, settings=replace(self.settings, antialias="none", texture_bias=bias))
        for index in range(count):
            yield plain.as_sample(Sample(index, last=index == count - 1, tinted=True))

    def split_bloom(self) -> tuple[list["FrameRequest"], "FrameRequest"]:
        """Return the frame that must first draw the whole image's light if there is bloom, and the picture's own."""
        if not self.settings.bloom:
            return [], self
        viewpoint = replace(self.viewpoint, size=light_size(self.viewpoint.size))
        light = replace(
            self,
            viewpoint=viewpoint,
            settings=replace(self.settings, for_bloom=True),
            outputs=("hdr",),
            culling_viewpoint=self.culling_viewpoint and replace(self.culling_viewpoint, size=viewpoint.size),
            target=None,
            region=("bloom", self.region, viewpoint.size),
        )
        return [light], replace(self, first_tile=False)

    def cropped(self, tile: Tile, first: bool) -> "FrameRequest":
        """Return the request for one tile of the image."""
        first = first and self.first_tile
        other = self.culling_viewpoint and self.culling_viewpoint.cropped(*tile.drawn)
        viewpoint = replace(self.viewpoint.cropped(*tile.drawn), tile=tile)
        return replace(self, viewpoint=viewpoint, culling_viewpoint=other, region=tile.drawn, first_tile=first)
