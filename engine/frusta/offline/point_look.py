"""How the command line and the viewer show a scene's points."""

from dataclasses import dataclass

import numpy as np

from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.splats import Splats
from frusta.scene.scene import Scene
from frusta.scene.storage.rows import NONE

_NEEDS = {"intensity": "intensities", "class": "classes"}
_SAMPLE = 4096


@dataclass(frozen=True)
class PointLook:
    """Settings for all of a scene's points, named as in `Material` and `Scene`. None leaves a setting as it is.

    `point_color` can also be "own", for the points' own colours.
    """

    point_size: float | None = None
    point_units: str | None = None
    point_shape: str | None = None
    point_color: str | None = None
    point_range: tuple[float, float] | None = None
    eye_dome: float | None = None

    def apply(self, scene: Scene, is_model: bool) -> None:
        """Edit the scene. A model of only colourless points is coloured by height, with eye-dome shading."""
        store = scene.store
        mesh_of, material_of = store.mesh_of[: store.node_count], store.material_of[: store.node_count]
        points = {index: mesh for index, mesh in enumerate(store.meshes) if mesh and mesh.topology == "points"}
        points = {index: mesh for index, mesh in points.items() if not isinstance(mesh, Splats)}
        placed, meshes = np.isin(mesh_of, list(points)), list(points.values())
        materials = [each for index in np.unique(material_of[placed]).tolist() if (each := store.materials[index])]
        only_points = bool(points) and np.array_equal(placed, mesh_of != NONE)
        plain = is_model and only_points and _are_colorless(meshes, materials)

        if self.eye_dome is not None or plain:
            scene.eye_dome = 1.0 if self.eye_dome is None else self.eye_dome
        names = ("point_size", "point_units", "point_shape", "point_range")
        edits = {name: value for name in names if (value := getattr(self, name)) is not None}
        coloring = self.point_color or ("height" if plain else None)
        if coloring in _NEEDS and points and all(getattr(mesh, _NEEDS[coloring]) is None for mesh in meshes):
            raise ValueError(f"the points cannot be coloured by {coloring}: they have no {_NEEDS[coloring]}")
        if coloring:
            edits["point_color"] = None if coloring == "own" else coloring
        if np.count_nonzero(placed) > 1 and self.point_range is None and coloring in ("height", "intensity"):
            edits["point_range"] = shared_range(scene, meshes, coloring)
        for material in materials if edits else ():
            white = {"base_color": (1, 1, 1, material.base_color[3])} if edits.get("point_color") else {}
            material.update(**edits, **white)


def shared_range(scene: Scene, meshes: list[Mesh], coloring: str | None) -> tuple[float, float] | None:
    """Return one `point_range` for several clouds, so that the colours of tiles meet."""
    if coloring not in ("height", "intensity"):
        return None
    low, high = scene.bounds()[:, 1] if coloring == "height" else _intensity_range(meshes)
    return (low, high) if low < high else None


def _are_colorless(meshes: list[Mesh], materials: list[Material]) -> bool:
    grey = all(len(set(each.base_color[:3])) == 1 and not each.textures for each in materials)
    return grey and all(mesh._colors is None for mesh in meshes)


def _intensity_range(meshes: list[Mesh]) -> list[float]:
    given = [mesh.intensities for mesh in meshes if mesh.intensities is not None]
    sample = np.concatenate([each[:: len(each) // _SAMPLE + 1] for each in given])
    ends: list[float] = np.percentile(sample, (1, 99)).tolist()
    return ends
