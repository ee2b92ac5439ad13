"""Draw groups: the instances of one mesh that one pipeline and texture set can draw."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from frusta.render.gpu_scene.gpu_meshes import GpuMesh
from frusta.render.gpu_scene.packing import VertexLayout
from frusta.render.layouts import (
    BILLBOARD,
    COMPUTED,
    FILTERED,
    FILTERED_BATCH,
    MERGED_BATCH,
    OCCLUDER,
    ONE_SIDED,
    QUADS,
    SOLID,
    SPLATTED,
    UNINDEXED,
)
from frusta.render.shading.materials import MaterialState
from frusta.scene.assets.splats import Splats

# A group's key is its GpuMesh's id << 32 | its material state's id << 2 | these.
SKINNED, MORPHED = 1, 2
# A kernel's thread fills a point's pixels one by one, so a cloud with points beyond this size is left to the GPU's
# rasteriser. Its key then has the bit that it has no other use for.
MOST_COMPUTED_PX, WIDE = 4, MORPHED

# Merging pays for many meshes with few copies each, where the draws cost more than their triangles,
# and for very many copies of a tiny mesh, each of which leaves most of a GPU's vertex batch idle.
_FEW_COPIES, _MANY_MESHES = 16, 16
_TINY_TRIANGLES, _MANY_COPIES = 32, 512
_NOT_COMPUTED = {"SCENE_POINTS", "CUSTOM_SURFACE", "SHADOW_CATCHER"}


class DrawState(NamedTuple):
    """What must be bound before a draw. Draws with equal states differ only in their indirect records."""

    material_state: int
    vertex_layout: VertexLayout
    pool_page: int
    index_bytes: int
    flags: int  # of the draw batch


@dataclass(eq=False)
class DrawGroup:
    """The instances that share a mesh and a material state: how they are drawn, and what their use has shown."""

    key: int
    gpu_mesh: GpuMesh
    material_state: int
    vertex_layout: VertexLayout
    item_flags: int
    batch_flags: int
    rigid: bool  # whether its vertices are where its instances' transforms alone put them
    draw_batches: range = range(0)  # empty while merged
    least_capacity: int = 0  # leaves room to grow, once it has outgrown its range
    cell_size: float = 0.0  # the mean diagonal of its cells when it was last sorted

    @classmethod
    def of(cls, key: int, gpu_mesh: GpuMesh, state: MaterialState) -> "DrawGroup":
        """Describe the group with a key."""
        vertex_layout = gpu_mesh.vertex_layout
        vertex_layout = vertex_layout._replace(
            skin_sets=vertex_layout.skin_sets if key & SKINNED else 0,
            morphs=vertex_layout.morphs and bool(key & MORPHED),
            uv=vertex_layout.uv and "uv" in state.needs,
            uv1=vertex_layout.uv1 and "uv1" in state.needs,
            tangents=vertex_layout.tangents and "tangent" in state.needs,
        )
        faces = vertex_layout.topology.startswith("triangle")
        # A surface function may cut different holes in the prepass, where it is compiled anew.
        same_holes = state.alpha_mode == "mask" and not state.constants.get("CUSTOM_SURFACE")
        occludes = faces and (state.alpha_mode == "opaque" or same_holes) and not state.transmissive
        rigid = not (vertex_layout.skin_sets or vertex_layout.morphs or state.billboard or state.key.vertex)
        # The kernel that culls triangles binds only the first page of the geometry pool.
        filtered = vertex_layout.topology == "triangles" and rigid and not any(each.page for each in gpu_mesh.exact)
        item_flags = OCCLUDER * occludes | BILLBOARD * state.billboard | ONE_SIDED * (not state.double_sided)
        item_flags |= FILTERED * filtered | SOLID * (
            state.alpha_mode == "opaque" and not (state.transmissive or state.billboard)
        )
        widened = state.sized_points if vertex_layout.topology == "points" else state.wide_lines and not faces
        batch_flags = QUADS * widened | FILTERED_BATCH * filtered
        if vertex_layout.cloud:
            # Only SOLID points are thinned: others would lose opacity, or be moved apart.
            item_flags &= ~(SOLID * bool(state.key.vertex))
            plain = not (key & WIDE or vertex_layout.colors or state.key.textures or state.key.features & _NOT_COMPUTED)
            batch_flags = COMPUTED if item_flags & SOLID and plain else QUADS
        if isinstance(gpu_mesh.mesh(), Splats):
            batch_flags = SPLATTED
        return cls(key, gpu_mesh, state_of_key(key), vertex_layout, item_flags, batch_flags, rigid)

    @property
    def mergeable_triangles(self) -> int:
        """Its mesh's triangles if its instances can be merged with others, else 0."""
        return self.gpu_mesh.mergeable_triangles if self.rigid else 0

    @property
    def merged_draw_state(self) -> DrawState:
        """The state of the draw that it would be merged into."""
        return DrawState(self.material_state, self.vertex_layout, 0, 4, MERGED_BATCH)

    def draw_state(self, pool_page: int, index_bytes: int) -> DrawState:
        """Return the state for drawing one of its clusters."""
        flags = self.batch_flags | UNINDEXED * (not index_bytes)
        return DrawState(self.material_state, self.vertex_layout, pool_page, index_bytes, flags)


def state_of_key(key: int) -> int:
    """Return the material state's id in a group's key."""
    return (key & 0xFFFFFFFF) >> 2


def may_be_merged(group: DrawGroup, meshes: int) -> bool:
    """Return whether some number of instances would have a group merged, given how many meshes share its state."""
    return group.mergeable_triangles > 0 and (group.mergeable_triangles <= _TINY_TRIANGLES or meshes >= _MANY_MESHES)


def choose_merged(groups: list[DrawGroup], capacities: list[int], most_triangles: int) -> list[bool]:
    """Return which groups' instances are to be merged into shared draws, within a budget of triangles."""
    few: dict[DrawState, list[int]] = defaultdict(list)
    chosen = []
    for index, (group, capacity) in enumerate(zip(groups, capacities, strict=True)):
        if 0 < group.mergeable_triangles <= _TINY_TRIANGLES and capacity >= _MANY_COPIES:
            chosen.append(index)
        elif group.mergeable_triangles and capacity <= _FEW_COPIES:
            few[group.merged_draw_state].append(index)
    chosen += [index for members in few.values() if len(members) >= _MANY_MESHES for index in members]
    merged = [False] * len(groups)
    for index in sorted(chosen, key=lambda index: (capacities[index], index)):
        most_triangles -= capacities[index] * max(groups[index].mergeable_triangles, 8)
        merged[index] = most_triangles >= 0
    return merged
