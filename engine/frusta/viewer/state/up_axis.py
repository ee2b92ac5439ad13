"""Which of a model's own axes points up."""

import numpy as np

from frusta.formats.upright import UP_AXES
from frusta.scene.base.transforms import quaternions_of, rotation_matrices
from frusta.scene.node import Node
from frusta.scene.scene import Scene

_MATRICES = {axis: rotation_matrices(np.array(rotation)) for axis, rotation in UP_AXES.items()}


class UpAxis:
    """Turns a scene's only model as ``load(up=...)`` would have, without loading it again.

    Attributes
    ----------
    loaded
        The axis that was up when it was loaded.
    """

    def __init__(self, model: Node) -> None:
        self.model = model
        children = model.scene.list_children(model)
        turned = children[0].name.removesuffix("-up") if len(children) == 1 and children[0].name[-3:] == "-up" else ""
        self.loaded = turned if turned in UP_AXES else "y"

    @classmethod
    def of(cls, scene: Scene) -> "UpAxis | None":
        """Return the switch for a scene that is one model and nothing else."""
        roots = scene.list_children()
        return cls(roots[0]) if len(roots) == 1 and roots[0]._live_row() in scene.store.placements else None

    @property
    def axis(self) -> str:
        """The axis that is nearest to pointing up."""
        up = (rotation_matrices(self.model.rotation) @ _MATRICES[self.loaded])[1]
        return max(UP_AXES, key=lambda axis: float(_MATRICES[axis][1] @ up))

    def rotation_for(self, axis: str) -> np.ndarray:
        return quaternions_of(_MATRICES[axis] @ _MATRICES[self.loaded].T)

    def turn(self, rotation: np.ndarray) -> None:
        """Set the model's rotation, and take its cameras along."""
        scene, before = self.model.scene, self.model.matrix
        self.model.rotation = rotation
        turn = self.model.matrix @ np.linalg.pinv(before)
        scene.cameras = [camera.transformed(turn) for camera in scene.cameras]
