"""Turning a model so that its up axis is +Y."""

from copy import copy

import numpy as np

from frusta.scene.base.transform_values import as_quaternions
from frusta.scene.base.values import frozen
from frusta.scene.model import Model

_H = 0.5**0.5
UP_AXES = {
    "x": (0.0, 0.0, _H, _H),
    "y": (0.0, 0.0, 0.0, 1.0),
    "z": (-_H, 0.0, 0.0, _H),
    "-x": (0.0, 0.0, -_H, _H),
    "-y": (1.0, 0.0, 0.0, 0.0),
    "-z": (_H, 0.0, 0.0, _H),
}


def turn_upright(model: Model, up: str) -> Model:
    """The model with its axis `up` turned to +Y."""
    return model if up == "y" else under_new_root(model, f"{up}-up", rotation=UP_AXES[up])


def under_new_root(model: Model, name: str, rotation: tuple[float, ...] = UP_AXES["y"], scale: float = 1.0) -> Model:
    """The model under one new, last node. The roots' own transforms may be animated, so they stay as they are."""
    result = copy(model)
    result.names, result.parts = [*model.names, name], [*model.parts, ()]
    result.parents = frozen(np.append(np.where(model.parents < 0, len(model.names), model.parents), -1), np.int32)
    rows = {"positions": (0, 0, 0), "rotations": rotation, "scales": (scale,) * 3, "shears": (0, 0, 0)}
    for column, row in rows.items():
        if (values := getattr(model, column)) is not None:
            setattr(result, column, frozen(np.vstack([values, row]), np.float64))
    result.rotations = as_quaternions(result.rotations, "rotations")
    return result
