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


def turn_upright(model: Model, up: str) -> Model:
    """The model under one new, last node. The roots' own transforms may be animated, so they stay as they are."""
    if up == "y":
        return model
    kept = ("skins", "morph_weights", "instancing", "clips", "cameras", "lights", "variants", "scenes", "source_format")
    return Model(
        names=[*model.names, f"{up}-up"],
        parents=np.append(np.where(model.parents < 0, len(model.names), model.parents), -1),
        positions=np.vstack([model.positions, np.zeros(3)]),
        rotations=np.vstack([model.rotations, UP_AXES[up]]),
        scales=np.vstack([model.scales, np.ones(3)]),
        shears=None if model.shears is None else np.vstack([model.shears, np.zeros(3)]),
        parts=[*model.parts, ()],
        name=model.name,
        hidden=model.hidden,
        **{name: getattr(model, name) for name in kept},
    )
