"""What a scene may yet draw: what it holds unseen, and what the program says is still to come."""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.render.shading.layouts import MOST_SUNS
from frusta.render.shading.local_lights import FEW_LIGHTS
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.splats import Splats
from frusta.scene.base.values import as_iterator
from frusta.scene.instancing.articulated import ArticulatedGroup
from frusta.scene.lights import SUN, Light, PointLight, light_rows
from frusta.scene.model import Model
from frusta.scene.scene import Scene
from frusta.scene.storage.edits import DEFAULT_FLAGS
from frusta.scene.storage.rows import NONE

Upcoming = Mesh | Material | Model | Light | tuple[Mesh, Material]


class StandIns(NamedTuple):
    """Things that are not drawn yet.

    Attributes
    ----------
    scene
        Has one of each.
    materials
        Those of its materials that may be put on any mesh.
    """

    scene: Scene
    materials: list[Material]


def stand_ins(scene: Scene, upcoming: Iterable[Upcoming] | Upcoming) -> StandIns:
    """Return the upcoming things, with the scene's empty pools of models, which have no nodes, and spare materials."""
    others, store = Scene(None), scene.store
    materials = _spare_materials(scene)
    items = [upcoming] if _is_pair(upcoming) or not isinstance(upcoming, Iterable) else upcoming
    for item in as_iterator(items, "upcoming"):
        if isinstance(item, Material):
            materials.append(item)
        elif isinstance(item, Mesh):
            others.add(item)
        elif isinstance(item, Model):
            others.add_model(item)
        elif isinstance(item, Light):
            others.add_light(item.copy())
        elif isinstance(item, tuple) and _is_pair(item):
            others.add(*item)
        else:
            raise TypeError(
                f"upcoming takes meshes, materials, pairs of both, models and lights, not {type(item).__name__}"
            )
    for group in store.groups.values():
        if isinstance(group, ArticulatedGroup) and not group.count:
            others.store.add_model(group.template, (), NONE, DEFAULT_FLAGS, 1)
            materials += filter(None, [group.material])
    for mesh in _unseen_splats(scene):
        others.add(mesh)
    materials = list(dict.fromkeys(materials + _spare_materials(others)))
    plain = Mesh.box()
    for material in materials:
        others.add(plain, material)
    return StandIns(others, materials)


def possible_lights(scene: Scene, upcoming: list[Light]) -> list[NDArray[Any]]:
    """Return rows of lights: first all that may shine, and then one set for each count of suns that may."""
    always = [light for light, parent in scene._lights.parents.items() if parent == NONE]
    optional = [light for light, parent in scene._lights.parents.items() if parent != NONE] + upcoming
    rows, is_optional = light_rows(always + optional), np.arange(len(always + optional)) >= len(always)
    suns = [np.flatnonzero(is_optional & (rows["kind"] == SUN) & (rows["shadows"] == on)) for on in (True, False)]
    counts = product(*(range(min(len(each), MOST_SUNS), -1, -1) for each in suns))
    sets = [np.delete(rows, np.concatenate([suns[0][shadowed:], suns[1][plain:]])) for shadowed, plain in counts]
    return [with_many_lights(sets[0]), *sets[1:]]


def with_many_lights(rows: NDArray[Any]) -> NDArray[Any]:
    """Return rows of lights, with so many more that they are listed by froxel if any is local."""
    if (rows["kind"] == SUN).all():
        return rows
    return np.concatenate([rows, light_rows([PointLight((0, 0, 0), range=1)]).repeat(FEW_LIGHTS + 1)])


def _unseen_splats(scene: Scene) -> list[Splats]:
    """Return the splats that only empty pools hold, for which the scene has no passes yet."""
    store = scene.store
    sets = {index: mesh for index, mesh in enumerate(store.meshes) if isinstance(mesh, Splats)}
    nodes = store.shape["node"][: store.slot_count if sets else 0]
    drawn = set(np.unique(store.mesh_of[nodes[nodes != NONE]]).tolist())
    return [splats for index, splats in sets.items() if index not in drawn]


def _spare_materials(scene: Scene) -> list[Material]:
    """Return those that a variant, or taking a material off a model, would bring in."""
    used = {*scene.store.materials, scene._default_material}
    return [material for material in scene._all_materials() if material not in used]


def _is_pair(item: object) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], Mesh) and isinstance(item[1], Material)
