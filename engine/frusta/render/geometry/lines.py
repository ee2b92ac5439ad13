"""Wide lines: line meshes whose material has a `line_width`."""

from frusta.render.geometry.geometry import Geometry
from frusta.render.geometry.pipelines import VertexStage
from frusta.render.gpu_scene.groups import DrawGroup, DrawState
from frusta.render.layouts import QUADS


class WideLines(Geometry):
    """Each segment is drawn as triangles, since WebGPU's own lines are always one pixel of the attachment."""

    @staticmethod
    def takes(group: DrawGroup) -> bool:
        """Return whether the group is of wide lines."""
        return bool(group.batch_flags & QUADS) and group.vertex_layout.topology != "points"

    @staticmethod
    def vertex_stage(draw_state: DrawState, deindexed: bool) -> VertexStage:
        """Return the one way in which they are drawn."""
        return VertexStage("geometry/lines.wgsl", "triangle-strip", indexed=False, has_back_faces=False)

    def may_be_present(self) -> bool:
        """Return whether any material has a line width."""
        return any(state.wide_lines for state in self._gpu_scene.materials.states.values())
