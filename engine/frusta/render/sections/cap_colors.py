"""What an object's cap looks like: matte, in the mean colour of its surface."""

from typing import NamedTuple

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import BLENDED_MODES
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.vertices import triangles_of
from frusta.scene.base.colors import as_colors
from frusta.scene.base.values import Array
from frusta.scene.storage.store import Store

_MOST_SAMPLES = 256


class CapKind(NamedTuple):
    """What a cap takes over from its object's material, besides the colour."""

    unlit: bool = False
    alpha_mode: str = "opaque"
    transmissive: bool = False

    @classmethod
    def of(cls, material: Material) -> "CapKind":
        """Return the kind for a material."""
        alpha_mode = material.alpha_mode if material.alpha_mode in BLENDED_MODES else "opaque"
        return cls(material.unlit, alpha_mode, material.transmission > 0)

    def material(self) -> Material:
        """Return the material that draws it. A cut through metal is matte too, as a flat mirror shows no colour."""
        unlit, alpha_mode, glass = self
        return Material(
            metallic=0, roughness=0.1 if glass else 0.8, unlit=unlit, alpha_mode=alpha_mode, transmission=float(glass)
        )


class CapColors:
    """Works out caps' colours and kinds, and keeps them until a material or a mesh changes."""

    def __init__(self) -> None:
        self._heads = -1, -1
        self._kinds: list[CapKind] = []
        self._colors: dict[int, tuple[Array, CapKind]] = {}

    def kinds_in(self, store: Store) -> list[CapKind]:
        """Return every kind that a cap in the scene could be of. It must be called before `of`."""
        if self._heads != (heads := (store.changes.materials.head, store.changes.meshes.head)):
            self._heads, self._colors = heads, {}
            self._kinds = list(dict.fromkeys([CapKind(), *map(CapKind.of, filter(None, store.materials))]))
        return self._kinds

    def of(self, store: Store, slots: Array, kinds: list[CapKind]) -> tuple[Array, list[int] | Array]:
        """Return the (N, 4) linear colours of some slots' caps, before their tints, and their places in `kinds`."""
        nodes = store.shape["node"][slots]
        pairs = store.mesh_of[nodes].astype(np.int64) << 32 | store.material_of[nodes]
        pairs, which = np.unique(pairs, return_inverse=True)
        for pair in set(pairs.tolist()) - self._colors.keys():
            material = store.material_registry[pair & 0xFFFFFFFF]
            self._colors[pair] = _mean_color(store.mesh_registry[pair >> 32], material), CapKind.of(material)
        found = [self._colors[pair] for pair in pairs.tolist()]
        colors = np.array([color for color, _ in found]).reshape(-1, 4)
        return colors[which], np.array([kinds.index(kind) for _, kind in found], np.uint32)[which]


def _mean_color(mesh: Mesh, material: Material) -> Array:
    color, texture = np.array(material.base_color), material.base_color_texture
    if mesh.colors is not None:
        picked = mesh.colors[:: len(mesh.colors) // _MOST_SAMPLES + 1]
        color = color * as_colors(picked, "colors", len(picked)).mean(axis=0)
    if texture is not None and (pixels := texture.image.pixels) is not None and mesh.uvs is not None:
        # At the middles of triangles, since an atlas holds other objects' colours too.
        triangles = triangles_of(mesh.indices, len(mesh.positions), mesh.topology)
        uvs = mesh.uvs[triangles[:: len(triangles) // _MOST_SAMPLES + 1]].mean(axis=1)
        x, y = (uvs % 1 * pixels.shape[1::-1]).astype(np.intp).T
        picked = pixels[y % pixels.shape[0], x % pixels.shape[1]]
        color = color * as_colors(picked, "texels", len(picked)).mean(axis=0)
    return color
