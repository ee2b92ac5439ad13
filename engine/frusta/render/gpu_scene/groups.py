"""Groups: the instances of one mesh that one pipeline and texture set can draw."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from frusta.render.gpu_scene.gpu_meshes import Resident
from frusta.render.gpu_scene.packing import Traits
from frusta.render.layouts import BILLBOARD, MERGED_RUN, OCCLUDER, ONE_SIDED, QUADS, UNINDEXED
from frusta.render.shading.materials import MaterialState

# A group's key is its resident's id << 32 | its material state's id << 2 | these.
SKINNED, MORPHED = 1, 2

# Merging pays for many meshes with few copies each, where the draws cost more than their triangles,
# and for very many copies of a tiny mesh, each of which leaves most of a GPU's vertex batch idle.
_FEW_COPIES, _MANY_MESHES = 16, 16
_TINY_TRIANGLES, _MANY_COPIES = 32, 512


class Kind(NamedTuple):
    """All that a draw needs set before it. Draws of one kind differ only in their records."""

    state: int
    traits: Traits
    pool_page: int
    index_bytes: int
    flags: int  # of the run


@dataclass(eq=False)
class Group:
    """A group's fixed facts, and what it has learnt about its use."""

    key: int
    resident: Resident
    state: int
    traits: Traits
    item_flags: int
    run_flags: int
    runs: range = range(0)  # empty while merged
    least_capacity: int = 0
    spread: float = 0.0  # of its cells when it was last sorted

    @classmethod
    def of(cls, key: int, resident: Resident, state: MaterialState) -> "Group":
        """Describe the group with a key."""
        traits = resident.traits
        traits = traits._replace(
            skin_sets=traits.skin_sets if key & SKINNED else 0,
            morphs=traits.morphs and bool(key & MORPHED),
            uv=traits.uv and "uv" in state.needs,
            uv1=traits.uv1 and "uv1" in state.needs,
            tangents=traits.tangents and "tangent" in state.needs,
        )
        solid = state.alpha_mode == "opaque" and not state.transmissive and traits.topology.startswith("triangle")
        item_flags = OCCLUDER * solid | BILLBOARD * state.billboard | ONE_SIDED * (not state.double_sided)
        run_flags = QUADS * (traits.topology == "points" and state.point_size != 1)
        return cls(key, resident, state_of_key(key), traits, item_flags, run_flags)

    @property
    def mergeable_triangles(self) -> int:
        """Its mesh's triangles if its instances can be merged with others, else 0."""
        return 0 if self.item_flags & BILLBOARD else self.resident.mergeable_triangles

    @property
    def merged_kind(self) -> Kind:
        """The kind of the draw that it would be merged into."""
        return Kind(self.state, self.traits, 0, 4, MERGED_RUN)

    def kind(self, pool_page: int, index_bytes: int) -> Kind:
        """Return the kind of one of its pieces."""
        return Kind(self.state, self.traits, pool_page, index_bytes, self.run_flags | UNINDEXED * (not index_bytes))


def state_of_key(key: int) -> int:
    """Return the material state's id in a group's key."""
    return (key & 0xFFFFFFFF) >> 2


def choose_merged(groups: list[Group], capacities: list[int], most_triangles: int) -> list[bool]:
    """Return which groups are to be merged, within a budget for the triangles that they could come to."""
    few: dict[Kind, list[int]] = defaultdict(list)
    chosen = []
    for index, (group, capacity) in enumerate(zip(groups, capacities, strict=True)):
        if 0 < group.mergeable_triangles <= _TINY_TRIANGLES and capacity >= _MANY_COPIES:
            chosen.append(index)
        elif group.mergeable_triangles and capacity <= _FEW_COPIES:
            few[group.merged_kind].append(index)
    chosen += [index for members in few.values() if len(members) >= _MANY_MESHES for index in members]
    merged = [False] * len(groups)
    for index in sorted(chosen, key=lambda index: (capacities[index], index)):
        most_triangles -= capacities[index] * max(groups[index].mergeable_triangles, 8)
        merged[index] = most_triangles >= 0
    return merged
