"""Carrying what clips give for materials, lights and cameras over to those objects."""

from contextlib import suppress
from typing import Any

import numpy as np

from frusta.scene.animation.animator import Animator
from frusta.scene.assets.material import Material
from frusta.scene.camera import Camera
from frusta.scene.lights import Light, SpotLight
from frusta.scene.state import SceneState


def apply_properties(scene: SceneState, animator: Animator) -> None:
    """Assign the values that an animator has written since the last call."""
    if not animator.animation.properties:
        return
    pending = animator.pending_values
    edits: dict[Material | Light, dict[str, Any]] = {}
    lenses: dict[tuple[int, int], dict[str, Any]] = {}
    for (channel, places), owner in zip(animator.animation.properties, animator.owners, strict=True):
        numbers = pending[:, places.start : places.stop]
        copies = np.flatnonzero(~np.isnan(numbers[:, 0]))
        if isinstance(owner, Material):
            if len(copies):  # they all share it, so it can follow only one
                _add_edit(edits.setdefault(owner, {}), owner, channel.attribute, channel.value_of(numbers[copies[-1]]))
            continue
        # Copies in `Instances` have neither lights nor cameras.
        for copy in copies[np.isin(copies, list(animator.attached))].tolist() if len(copies) else ():
            target, value = animator.attached[copy].get((owner, channel.node)), channel.value_of(numbers[copy])
            if isinstance(target, Light):
                edits.setdefault(target, {})[channel.attribute] = value
            elif target is not None:
                lenses.setdefault((animator.rows.item(copy, 0), target), {})[channel.attribute] = value
    pending.fill(np.nan)

    for target, values in edits.items():
        if isinstance(target, SpotLight):
            inner = values.get("inner_angle", target.inner_angle)
            values["inner_angle"] = min(inner, values.get("outer_angle", target.outer_angle))
        if changed := {name: value for name, value in values.items() if value != getattr(target, name)}:
            target.update(**changed)
    if lenses:
        _replace_cameras(scene, lenses)


def _add_edit(values: dict[str, Any], material: Material, attribute: str, value: Any) -> None:
    slot, _, setting = attribute.partition(".")
    if not setting:
        values[attribute] = value
    elif (texture := values.get(slot, getattr(material, slot))) is not None and getattr(texture, setting) != value:
        values[slot] = texture.variant(**{setting: value})


def _replace_cameras(scene: SceneState, lenses: dict[tuple[int, int], dict[str, Any]]) -> None:
    """Cameras are immutable, so the scene gets new ones. `lenses` is by a model's root row and its camera's number."""
    # Each old camera is kept beside its successor, so that its id is not reused.
    replaced: dict[int, tuple[Camera, Camera]] = {}
    for (root, number), values in lenses.items():
        cameras = list(scene._model_cameras[root])
        old = cameras[number]
        if any(value != getattr(old, name) for name, value in values.items()):
            with suppress(ValueError):  # keys can carry the near plane past the far one; the last lens then stays
                cameras[number] = old.replace(**values)
            replaced[id(old)], scene._model_cameras[root] = (old, cameras[number]), tuple(cameras)
    if replaced:
        scene.cameras[:] = [replaced.get(id(camera), (camera,))[-1] for camera in scene.cameras]
        if id(scene.camera) in replaced:
            scene.camera = replaced[id(scene.camera)][1]
