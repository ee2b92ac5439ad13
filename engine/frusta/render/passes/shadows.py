"""Shadow views: the same culling and bundles as a camera's, into a depth map."""

from collections.abc import Hashable
from typing import Any

import wgpu
from numpy.typing import NDArray

from frusta.render.geometry.pipelines import Pass, Role
from frusta.render.uniforms import ViewUniform, shadow_row
from frusta.render.view import Painter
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
        gpu_scene = painter.stage.gpu_scene
        chooser = None
        if self._lod_error_px and gpu_scene.meshes.any_simplified:
            chooser = main.eye.tobytes(), self._main.clip_from_world.tobytes(), self._main.size, gpu_scene.revision
        self.manner: Hashable = main.layers, painter.reference, self._lod_error_px, chooser

    def draw(
        self,
        atlas: wgpu.GPUTextureView,
        viewport: tuple[int, int, int, int],
        origin: NDArray[Any],
        clip_from_world: NDArray[Any],
    ) -> None:
        """Cull and draw one map into a cleared part of the atlas. `clip_from_world` is relative to `origin`."""
        painter = self._painter
        row = shadow_row(origin, clip_from_world, viewport[2:], self._main, self._lod_error_px)
        self._uniform.set(painter.encoder, row)
        painter.cull("shadow culling")
        bundles = painter.bundles(Pass(Role.SHADOW, tinted=painter.scene.store.has_colors))
        render = painter.begin("shadows", [], atlas)
        render.set_viewport(*viewport, 0, 1)
        render.set_scissor_rect(*viewport)
        render.execute_bundles(bundles)
        render.end()
