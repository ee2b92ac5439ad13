"""Meshes: triangles, hairlines and one-pixel points, drawn from their own indices."""

from frusta.render.geometry.geometry import Geometry
from frusta.render.geometry.pipelines import VertexStage
from frusta.render.gpu_scene.groups import DrawGroup, DrawState
from frusta.render.layouts import COMPUTED, QUADS, SPLATTED, UNINDEXED

_LISTS = {"triangles": "triangle-list", "lines": "line-list", "points": "point-list"}


class Meshes(Geometry):
    """Everything whose primitives the GPU rasterises as they are."""

    @staticmethod
    def takes(group: DrawGroup) -> bool:
        """Return whether the group is anything but splats, clouds, sized points and wide lines."""
        return not group.batch_flags & (QUADS | COMPUTED | SPLATTED)

    @staticmethod
    def vertex_stage(draw_state: DrawState, deindexed: bool) -> VertexStage:
        """Return how a draw state is drawn. Without indices, a strip is drawn from its copy as a list."""
        topology = _LISTS.get(draw_state.vertex_layout.topology, draw_state.vertex_layout.topology)
        indexed = not (deindexed or draw_state.flags & UNINDEXED)
        topology = topology.replace("strip", "list") if deindexed else topology
        return VertexStage("geometry/meshes.wgsl", topology, indexed, has_back_faces=True)
