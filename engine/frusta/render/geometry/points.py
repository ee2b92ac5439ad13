"""Sized points: point meshes whose material has a `point_size` other than 1, and clouds that kernels cannot draw."""

from frusta.render.geometry.geometry import Geometry
from frusta.render.geometry.pipelines import VertexStage
from frusta.render.gpu_scene.groups import DrawGroup, DrawState
from frusta.render.layouts import QUADS


class SizedPoints(Geometry):
    """Each point is drawn as a quad, since WebGPU's own points are always one pixel."""

    @staticmethod
    def takes(group: DrawGroup) -> bool:
        """Return whether the group is of sized points."""
        return bool(group.batch_flags & QUADS) and group.vertex_layout.topology == "points"

    @staticmethod
    def vertex_stage(draw_state: DrawState, deindexed: bool) -> VertexStage:
        """Return the one way in which they are drawn."""
        return VertexStage("geometry/points.wgsl", "triangle-list", indexed=False, has_back_faces=False)

    def may_be_present(self) -> bool:
        """Return whether any material has a point size, or any mesh is a cloud."""
        states = self._gpu_scene.materials.states.values()
        return self._gpu_scene.meshes.has_clouds or any(state.sized_points for state in states)
