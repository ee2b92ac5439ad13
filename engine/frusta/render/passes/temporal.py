"""Temporal anti-aliasing: each frame is shifted within the pixel, and mixed into those before it."""

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import UNIFORM, Gpu
from frusta.gpu.programs import FullScreenPass, Resource
from frusta.gpu.structs import Struct
from frusta.render.geometry.earlier import EarlierPose, KeptPose, keep_pose
from frusta.render.gpu_scene.gpu_scene import GpuScene
from frusta.render.passes.context import Attachment, PassContext
from frusta.render.plan import LINEAR_FORMAT
from frusta.render.sampling import Sample
from frusta.render.shading.textures import make_sampler
from frusta.render.viewpoint import Viewpoint

#: After so many frames a picture is smooth enough to be read back.
SETTLED_FRAMES = 8
_JITTERS = 16
_FORMATS = (LINEAR_FORMAT, "rgba32uint")
_SETTINGS = Struct("Temporal", earlier_from_sky="mat4x4f", jitter="vec2f")


class History:
    """What a view keeps of its frames since the last cut.

    Attributes
    ----------
    viewpoint
        This frame's, without its jitter.
    frames
        How many have been mixed in.
    """

    def __init__(self, gpu: Gpu, viewpoint: Viewpoint) -> None:
        self.viewpoint = viewpoint
        self.frames = 0
        self.pose: KeptPose | None = None
        self._gpu = gpu
        self._uniform = gpu.buffer(_SETTINGS.size, UNIFORM, "the jitter")
        targets, includes = [{"format": each} for each in _FORMATS], {"settings": _SETTINGS.wgsl}
        # Two sets of textures take turns, each with the pass that writes it.
        self._turns = [
            (
                FullScreenPass(gpu, "passes/temporal.wgsl", targets, {}, includes),
                [gpu.texture(viewpoint.size, each, label="earlier frames").create_view() for each in _FORMATS],
            )
            for _ in range(2)
        ]

    @property
    def jitter(self) -> tuple[float, float]:
        """This frame's shift, in pixels."""
        return Sample(self.frames % _JITTERS).offset

    def advance(self, viewpoint: Viewpoint, cut: bool) -> None:
        """Begin a frame of the same size."""
        self.viewpoint = viewpoint
        self.frames = 0 if cut else self.frames

    def motion_resources(self, ctx: PassContext, earlier: EarlierPose) -> dict[str, Resource]:
        """Return what the pass that draws motion reads."""
        return earlier.load(ctx.encoder, self.pose if self.frames else None)

    def mix(
        self, ctx: PassContext, scene: GpuScene, color: wgpu.GPUTextureView, motion: wgpu.GPUTextureView, backdrop: bool
    ) -> wgpu.GPUTextureView:
        """Add a premultiplied linear frame, keep the scene's pose for the next, and return the picture."""
        row = _SETTINGS.pack(jitter=self.jitter)
        if self.frames and self.pose:  # Otherwise the matrix of zeros says that the background has no past either.
            turns = backdrop and not self.viewpoint.orthographic
            step = (
                _pixel_from_ray(self.pose.viewpoint) @ np.linalg.inv(_pixel_from_ray(self.viewpoint)) if turns else None
            )
            row["earlier_from_sky"][0, :3, :3] = np.eye(3) if step is None else step.T
        self._gpu.stage(ctx.encoder, self._uniform, row)
        self._turns.reverse()
        (program, written), (_, (history, record)) = self._turns
        read: dict[str, Resource] = {"color": color, "motion": motion, "history": history, "record": record}
        render = ctx.render_pass("taa", [Attachment(view) for view in written])
        program.draw(render, {**read, "settings": self._uniform, "smooth_sampler": make_sampler(self._gpu)})
        render.end()
        self.pose = keep_pose(self._gpu, ctx.encoder, scene, self.viewpoint, self.pose)
        self.frames += 1
        return written[0]


def _pixel_from_ray(viewpoint: Viewpoint) -> NDArray[np.float64]:
    """Return the matrix from a direction in the world to a homogeneous pixel."""
    x, y = np.array(viewpoint.size) / 2
    matrix: NDArray[np.float64] = (
        np.array([[x, 0, x], [0, -y, y], [0, 0, 1]]) @ viewpoint.clip_from_world[[0, 1, 3], :3]
    )
    return matrix
