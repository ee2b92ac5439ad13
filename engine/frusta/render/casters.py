"""Shadow views: the same culling and bundles as a camera's, into a depth map."""

from collections.abc import Hashable
from typing import Any

import wgpu
from numpy.typing import NDArray

from frusta.render.pipelines import Pass, Role
from frusta.render.shot import Painter
from frusta.render.uniforms import ViewUniform, shadow_row
from frusta.render.viewpoint import Viewpoint


class Casters:
    """Draws the shadow maps that the lighting asks for, on behalf of one camera.

    Attributes
    ----------
    manner
        Everything but edits of the scene that decides what a map shows, such as the casters' levels of detail.
    """

    def __init__(self, painter: Painter, uniform: ViewUniform, main: Viewpoint, lod_error_px: float) -> None:
        self._painter = painter
        self._uniform = uniform
        self._main = main.whole
        self._lod_error_px = 0.0 if painter.reference else lod_error_px
        mirror = painter.stage.mirror
        chooser = None
        if self._lod_error_px and mirror.meshes.any_simplified:
            chooser = main.eye.tobytes(), self._main.clip_from_world.tobytes(), self._main.size, mirror.revision
        self.manner: Hashable = main.layers, painter.reference, self._lod_error_px, chooser

    def draw(
        self,
        encoder: wgpu.GPUCommandEncoder,
        depth_view: wgpu.GPUTextureView,
        origin: NDArray[Any],
        clip_from_world: NDArray[Any],
        size: tuple[int, int],
        viewport: tuple[int, int, int, int] | None = None,
        clear: bool = True,
    ) -> None:
        """Cull and draw one map. `clip_from_world` is for positions relative to `origin`."""
        painter = self._painter
        self._uniform.set(encoder, shadow_row(origin, clip_from_world, size, self._main, self._lod_error_px))
        painter.cull("shadow culling")
        bundles = painter.bundles(Pass(Role.SHADOW, tinted=painter.scene.store.has_colors))
        render = painter.begin("shadows", [], depth_view, clear)
        if viewport is not None:
            render.set_viewport(*viewport, 0, 1)
            render.set_scissor_rect(*viewport)
        render.execute_bundles(bundles)
        render.end()
