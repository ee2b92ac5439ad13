"""What one run of the frame's passes is asked for, and the things that its passes share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import wgpu

from frusta.gpu.programs import Resource
from frusta.gpu.replay import Replay
from frusta.gpu.timer import Timer
from frusta.render.geometry.pipelines import Pass, Role
from frusta.render.scene_resources import Stage
from frusta.render.targets import depth_attachment
from frusta.render.viewpoint import Viewpoint

if TYPE_CHECKING:
    from frusta.scene.scene import Scene


@dataclass(frozen=True)
class Picture:
    """Where colour goes. With `depth`, that is filled in too; with `viewport`, the rest of both is left alone."""

    target: wgpu.GPUTextureView
    format: str
    depth: wgpu.GPUTextureView | None = None
    viewport: tuple[int, int, int, int] | None = None
    hdr: bool = False

    @property
    def encodes_srgb(self) -> bool:
        """Whether the shader must encode. sRGB formats do so themselves, and float formats stay linear."""
        return self.format.endswith("unorm")


@dataclass(frozen=True)
class Shot:
    """One viewpoint at one sample pattern: a picture, data outputs, or, without anti-aliasing, both."""

    viewpoint: Viewpoint
    culling: str
    lod_error_px: float
    picture: Picture | None = None
    data: tuple[str, ...] = ()
    antialias: str = "none"
    exact_layers: int = 4
    #: The index of a debug shading, and a viewpoint to cull from instead.
    shown: int = 0
    frozen: Viewpoint | None = None

    @property
    def samples(self) -> int:
        """Per pixel of the attachments."""
        return 4 if self.antialias == "msaa" else 1

    @property
    def supersampling(self) -> int:
        """Pixels of the attachments per pixel of the picture, on each axis."""
        return 2 if self.antialias == "ssaa" else 1


@dataclass(frozen=True)
class Painter:
    """Draws one scene's meshes into passes of one encoder."""

    encoder: wgpu.GPUCommandEncoder
    timer: Timer
    replay: Replay
    stage: Stage
    scene: "Scene"
    #: The view uniform and the pyramid.
    view: Mapping[str, Resource]
    reference: bool
    layers: int

    def cull(self, name: str) -> None:
        """Cull for the view in the uniform, unless this is the reference path."""
        if not self.reference:
            self.stage.cull(self.encoder, self.view, self.timer.writes(name))

    def bundles(self, target: Pass, **resources: Resource) -> list[wgpu.GPURenderBundle]:
        """Return the bundles for a pass."""
        view = {**self.view, **resources}
        if self.reference:
            return self.stage.reference_bundles(target, view, self.scene.store, self.layers)
        return self.stage.bundles(target, view)

    def begin(
        self, name: str, colors: Sequence[Any], depth: wgpu.GPUTextureView | None, clear_depth: bool = False
    ) -> wgpu.GPURenderPassEncoder:
        """Begin a timed render pass."""
        return self.encoder.begin_render_pass(
            color_attachments=colors,
            depth_stencil_attachment=None if depth is None else depth_attachment(depth, clear_depth),
            timestamp_writes=self.timer.writes(name),
        )

    def draw(
        self,
        name: str,
        target: Pass,
        colors: Sequence[Any],
        depth: wgpu.GPUTextureView,
        clear_depth: bool = False,
        **resources: Resource,
    ) -> None:
        """Encode a pass that only replays bundles."""
        bundles = self.bundles(target, **resources)
        render = self.begin(name, colors, depth, clear_depth)
        if target.role in (Role.OCCLUDERS, Role.PEEL):  # next to no pixel work
            render.execute_bundles(bundles)
        else:
            self.replay(render, bundles)
        render.end()
