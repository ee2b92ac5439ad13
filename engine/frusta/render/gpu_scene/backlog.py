"""Spreading the uploads of new meshes and textures over frames."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from frusta.gpu.table import Indices, Rows, is_empty, row_indices, union
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh

T = TypeVar("T")
# What a frame uploads of new meshes, and again of new textures.
FRAME_BYTES = 8 << 20


class Backlog(Generic[T]):
    """Those of a scene's meshes or materials that are `waiting` to be uploaded. Their nodes are not drawn meanwhile."""

    def __init__(self) -> None:
        self.waiting: Indices = np.zeros(0, np.intp)

    def take(
        self,
        items: list[T | None],
        changed: Rows,
        budget_bytes: int | None,
        size_of: Callable[[T], int],
        drawn: Callable[[], Indices],
    ) -> tuple[list[T | None], Rows]:
        """Return the list with None for all that must wait, and the rows to sync.

        Items are taken until the budget is spent, if there is one. Those that something `drawn` uses never wait.
        """
        rows, later = union(len(items), changed, self.waiting), []
        if budget_bytes is not None and not is_empty(rows):
            for index in row_indices(rows, len(items)).tolist():
                if (item := items[index]) is not None and (size_bytes := size_of(item)):
                    later += [index] * (budget_bytes <= 0)
                    budget_bytes -= size_bytes
        self.waiting = np.setdiff1d(later, drawn()).astype(np.intp) if later else self.waiting[:0]
        if len(self.waiting):
            items = items.copy()
            for index in self.waiting.tolist():
                items[index] = None
        return items, rows


def mesh_bytes(mesh: Mesh) -> int:
    """Return about how much a mesh takes to upload. One that is posed counts as nothing, as posing needs it at once."""
    if mesh.joints is not None or mesh.morphs:
        return 0
    return 32 * len(mesh.positions) + (0 if mesh.indices is None else 4 * mesh.indices.size)


def texture_bytes(material: Material, uploaded: Callable[[], set[int]]) -> int:
    """Return the size of a material's textures whose images' ids are not among those `uploaded`."""
    images = {id(each.image): each.image for each in material.textures.values()}.values()
    return sum(image.pixels.nbytes for image in images if image.pixels is not None and id(image) not in uploaded())
