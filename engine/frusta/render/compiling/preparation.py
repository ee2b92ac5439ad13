"""`Renderer.prepare`: the kinds of frame that it covers, and the one that it draws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, product

from frusta.render.compiling.ahead import compile_ahead
from frusta.render.compiling.upcoming import StandIns
from frusta.render.lens.picture import LensPicture
from frusta.render.plan import SRGB_FORMAT, RenderSettings
from frusta.render.request import FrameRequest
from frusta.render.state import RendererState
from frusta.scene.camera import Camera

# The side of the viewport that stands in for any that is smaller than its target.
_INSET_PX = 100


@dataclass(frozen=True)
class Preparation:
    """Gets a renderer ready for frames like the request of a `draw`, through a camera and with so many samples."""

    state: RendererState
    camera: Camera
    tile_px: int
    samples: int

    def prepare(self, request: FrameRequest, upcoming: StandIns, always_tinted: bool) -> None:
        """Compile for all that later frames may draw, and then draw one, which records its bundles."""
        frames = list(self._pinhole_frames(request)) if self.camera.rectilinear else self._lens_frames(request)
        compile_ahead(self.state, frames, upcoming, always_tinted)
        self.draw_and_wait(request)

    def draw_and_wait(self, request: FrameRequest) -> None:
        """Draw as `draw` does, but through a pinhole no more than two samples."""
        state = self.state
        if not self.camera.rectilinear:
            state.reports.wait(LensPicture(state, self.camera, self.tile_px, self.samples).draw(request, None))
            return
        before, request = request.split_bloom()
        for frame in chain(before, islice(request.samples(self.samples), 2)):
            report, _ = state.run(frame)
            assert report is not None
            state.reports.wait(report)

    def _pinhole_frames(self, request: FrameRequest) -> Iterator[FrameRequest]:
        """Yield its frames, a viewport's and `render`'s, with labels and without, and a pick's."""
        assert request.target is not None
        size = min(request.viewpoint.size[0], _INSET_PX), min(request.viewpoint.size[1], _INSET_PX)
        inset = replace(request, viewpoint=replace(request.viewpoint, size=size))
        pictures = [request, inset.drawn_into(replace(request.target, viewport=(0, 0, *size)), wait=True)]
        if request.target.format == SRGB_FORMAT:
            settings = replace(request.settings, peeled_layers=RenderSettings.peeled_layers)
            pictures.append(replace(request, settings=settings, target=None))
        for picture, text in product(pictures, (request.settings.text, not request.settings.text)):
            before, picture = replace(picture, settings=replace(picture.settings, text=text)).split_bloom()
            yield from (*before, next(picture.samples(self.samples)))
        yield replace(request.as_pick(), viewpoint=request.viewpoint.cropped(0, 0, 1, 1))

    def _lens_frames(self, request: FrameRequest) -> list[FrameRequest]:
        """Draw and pick, which compiles the warps, and return one frame of each kind that their faces took."""
        state, (width, height), frames = self.state, request.viewpoint.size, list[FrameRequest]()
        state.log = frames
        try:
            self.draw_and_wait(request)
            LensPicture(state, self.camera, self.tile_px).pick(request.as_pick(), width // 2, height // 2).result()
        finally:
            state.log = None
        return list({(frame.settings, frame.outputs): frame for frame in frames if frame.outputs}.values())
