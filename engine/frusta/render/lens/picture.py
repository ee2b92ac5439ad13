"""Drawing a picture through a lens: each face is a frame of its own, and is warped as soon as it is drawn."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import wgpu

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.readback import Readback
from frusta.render.lens.faces import DENSITY, FaceWindow, pixel_rays, windows_of
from frusta.render.lens.maps import PicturePart
from frusta.render.lens.warp import WarpPass, shows_photograph
from frusta.render.passes.context import Rectangle
from frusta.render.plan import SRGB_FORMAT, RenderSettings
from frusta.render.readback.pending import PendingFrame
from frusta.render.readback.pick import PendingPick
from frusta.render.readback.reports import Report
from frusta.render.readback.tiles import Tile, tiles_of
from frusta.render.request import FrameRequest
from frusta.render.sampling import Sample
from frusta.render.state import RendererState
from frusta.scene.camera import Camera

# `render` waits rather than queue more frames than a cube takes.
_MOST_QUEUED = 8


def pinhole_of(camera: Camera) -> Camera:
    """Return a camera from which a request can be made. In place of a lens, it has just the pose and clip distances."""
    return camera if camera.rectilinear else camera.replace(fov_y=90.0, lens="pinhole")


class LensPicture:
    """One picture of a camera that is not rectilinear. Requests are as for `pinhole_of` that camera.

    Parameters
    ----------
    side_px
        The longest side of a face that is drawn in one piece.
    samples
        How many frames are added up, or which of them to draw.
    """

    def __init__(
        self,
        state: RendererState,
        camera: Camera,
        side_px: int,
        samples: int | Sample = 1,
        on_sample: Callable[[float], None] | None = None,
    ) -> None:
        self._state, self._camera, self._side_px, self._samples = state, camera, side_px, samples
        self._on_sample = on_sample if samples != 1 else None
        self._reports: list[Report] = []
        self._first = True  # Only one of its frames counts towards building levels of detail.

    def submit(self, whole: FrameRequest, pending: PendingFrame) -> None:
        """Draw the picture to be read back."""
        parts, reports = self._parts(whole), self._state.reports
        self._draw_bloom(whole, None)
        for index, part in enumerate(parts):
            request = whole.cropped(part.tile, first=True) if len(parts) > 1 else whole
            for done, readbacks in self._draw(whole, request, part, None):
                if len(self._reports) > _MOST_QUEUED:
                    reports.wait(self._reports[-1 - _MOST_QUEUED])
                if self._on_sample:
                    self._on_sample((index + done) / len(parts))
                if readbacks:
                    pending.add_tile(part.tile, readbacks, partial(reports.wait, reports.join(self._reports)))
                    self._reports = []

    def draw(self, request: FrameRequest, encoder: wgpu.GPUCommandEncoder | None) -> Report:
        """Draw the picture into the request's target, and return its report."""
        self._draw_bloom(request, encoder)
        list(self._draw(request, request, self._parts(request, whole=True)[0], encoder))
        for report in self._reports:
            self._state.reports.follow(report)
        return self._state.reports.join(self._reports)

    def pick(self, whole: FrameRequest, x: int, y: int) -> PendingPick:
        """Draw one pixel, from the texels that the picture takes it from."""
        size, pixel = whole.viewpoint.size, Tile((x, y, 1, 1), (x, y, 1, 1))
        rays = pixel_rays(self._camera, size, pixel.drawn)
        faces = self._state.lenses.faces(self._camera, size, whole.settings.tile_margin_px)
        part = PicturePart(pixel, rays, list(windows_of(rays, faces)))
        *_, (_, readbacks) = self._draw(whole, whole.cropped(pixel, first=True), part, None)
        ray = self._camera.world_from_view[:3, :3] @ (rays[0, 0] * (1.0, -1.0, -1.0))
        return PendingPick(whole.scene, whole.viewpoint, readbacks, ray)

    def _parts(self, request: FrameRequest, whole: bool = False) -> list[PicturePart]:
        return self._state.lenses.parts(self._camera, request.viewpoint.size, request.settings.tile_margin_px, whole)

    def _draw_bloom(self, request: FrameRequest, encoder: wgpu.GPUCommandEncoder | None) -> None:
        for light in request.split_bloom()[0]:
            list(self._draw(light, light, self._parts(light)[0], encoder))

    def _draw(
        self, whole: FrameRequest, request: FrameRequest, part: PicturePart, encoder: wgpu.GPUCommandEncoder | None
    ) -> Iterator[tuple[float, dict[str, Readback]]]:
        """Draw a part of the picture. After each frame, yield the fraction done and what there is to read."""
        state = self._state
        filtered = request.settings.antialias not in ("none", "fxaa") or self._samples != 1
        warp = WarpPass(state.gpu, state.frames.textures, request, self._camera, part.ray_texture(state.gpu), filtered)
        plain = replace(whole, settings=_face_settings(whole), outputs=(), target=None, region="lens", first_tile=False)
        if request.target:
            plain = replace(plain, drawn_for=request.target.view.texture)
        self._run(replace(plain, then=warp.begin), encoder, counts=False)  # This also syncs the scene.

        contents = state.scenes[whole.scene].contents
        glass = contents.transmissive
        plain = replace(plain, outputs=warp.face_outputs(contents), region=whole.region)
        frames = [frame for window in part.windows for frame in self._face_frames(plain, window, warp, glass)]
        for index, (frame, counts) in enumerate(frames, 1):
            self._run(replace(frame, first_tile=self._first), encoder, counts and not request.settings.for_bloom)
            self._first = False
            yield index / (len(frames) + 1), {}
        last = replace(plain, outputs=(), region="lens", target=request.target, then=warp.finish)
        yield 1.0, self._run(last, encoder, counts=False)

    def _face_frames(
        self, plain: FrameRequest, window: FaceWindow, warp: WarpPass, glass: bool
    ) -> Iterator[tuple[FrameRequest, bool]]:
        """Yield the requests for a face, each with whether what it holds counts in the stats."""
        face, other = window.face, plain.culling_viewpoint
        whole = replace(
            plain,
            viewpoint=face.viewpoint(plain.viewpoint),
            culling_viewpoint=other and replace(other, size=face.size),
            region=("face", face.side, plain.region),
        )
        tiles = tiles_of(face.size, self._side_px, whole.settings.tile_margin_px)
        if not plain.counted:  # a pick
            tiles = [Tile(window.texels, window.texels)]
        tiled = tiles[0].drawn != (0, 0, *face.size)

        def samples_of(request: FrameRequest, tile: Tile) -> list[FrameRequest]:
            if tiled:
                request = replace(request.cropped(tile, first=False), region=(request.region, tile.drawn))
            if request.settings.for_bloom:
                return [request]
            if isinstance(self._samples, Sample):
                return [replace(request.as_sample(self._samples), outputs=request.outputs)]
            return list(request.samples(self._samples))

        # Glass can show any part of the face, and each colour output has its own picture behind it.
        colors = [name for name in whole.outputs if OUTPUTS[name].color_format and glass and tiled]
        sweeps = [tuple(name for name in whole.outputs if name not in colors[1:]), *((name,) for name in colors[1:])]
        for outputs in sweeps:
            behind = replace(whole, outputs=outputs, settings=replace(whole.settings, only_behind_glass=True))
            for tile in tiles if colors else ():
                yield from ((frame, False) for frame in samples_of(behind, tile))
            for tile in (tile for tile in tiles if _overlap(tile.kept, window.texels)):
                *earlier, last = samples_of(replace(whole, outputs=outputs), tile)
                yield from ((frame, False) for frame in earlier)
                yield replace(last, then=partial(warp.add, window, tile)), outputs is sweeps[0]

    def _run(self, request: FrameRequest, encoder: wgpu.GPUCommandEncoder | None, counts: bool) -> dict[str, Readback]:
        report, readbacks = self._state.run(request, encoder)
        if report:
            report.counts, report.partial = counts, True
            self._reports.append(report)
        return readbacks


def _face_settings(request: FrameRequest) -> RenderSettings:
    """Faces are supersampled as they are. The photograph and the effects belong to the warped picture."""
    return replace(
        request.settings,
        antialias="none",
        lod_error_px=request.settings.lod_error_px * DENSITY,
        color_format=SRGB_FORMAT,
        may_draw_direct=True,
        bloom=False,
        user_effects=(),
        eye_dome=0.0,
        text=False,
        bare=shows_photograph(request),
    )


def _overlap(a: Rectangle, b: Rectangle) -> bool:
    return all(a[axis] < b[axis] + b[axis + 2] and b[axis] < a[axis] + a[axis + 2] for axis in (0, 1))
