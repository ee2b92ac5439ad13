"""Turning a model so that its up axis is +Y."""

import numpy as np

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


def turn_upright(model: Model, up: str) -> None:
    """Put the roots under one new, last node. Their own transforms may be animated, so they stay as they are."""
    if up == "y":
        return
    count = len(model.names)
    model.names = [*model.names, f"{up}-up"]
    model.parents = np.append(np.where(model.parents < 0, count, model.parents), -1).astype(np.int32)
    model.positions = np.vstack([model.positions, np.zeros(3)])
    model.rotations = np.vstack([model.rotations, UP_AXES[up]])
    model.scales = np.vstack([model.scales, np.ones(3)])
    if model.shears is not None:
        model.shears = np.vstack([model.shears, np.zeros(3)])
    model.parts = [*model.parts, ()]
