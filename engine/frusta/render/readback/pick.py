"""What lies under a pixel."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.device import device_faults
from frusta.gpu.readback import Readback
from frusta.render.viewpoint import Viewpoint

if TYPE_CHECKING:
    from frusta.scene.instances import Instances
    from frusta.scene.node import Node
    from frusta.scene.scene import Scene

PICKED = ("depth", "instance", "triangle", "normal")


@dataclass(frozen=True, eq=False)
class Hit:
    """The surface under a pixel.

    Attributes
    ----------
    id : int
        `node.id`, or an entry of `instances.ids`.
    object : Node, Instances or None
        None if it was removed while an asynchronous pick was on its way.
    index : int or None
        The row, if `object` is an Instances.
    triangle : int
        In the source mesh; -1 on the cap of a cut.
    position, normal : (3,) arrays
        In world space.
    depth : float
        As in `Frame.depth`.
    """

    id: int
    object: "Node | Instances | None"
    index: int | None
    triangle: int
    position: NDArray[np.float64]
    normal: NDArray[np.float64]
    depth: float


class PendingPick:
    """What `Renderer.pick_async` returns."""

    def __init__(
        self,
        scene: "Scene",
        viewpoint: Viewpoint,
        readbacks: Mapping[str, Readback],
        ray: NDArray[np.float64] | None = None,
    ) -> None:
        self._scene = scene
        self._viewpoint = viewpoint
        self._ray = ray  # through a lens: from the eye to a depth of one
        self._readbacks = dict(readbacks)
        self._hit: Hit | None = None

    @property
    def ready(self) -> bool:
        """Whether `result` would return at once."""
        return all(readback.ready for readback in self._readbacks.values())

    def result(self) -> Hit | None:
        """Return the hit, or None over the background, waiting if need be."""
        if self._readbacks:
            with device_faults():
                values = {name: back.read(OUTPUTS[name].decode)[0, 0] for name, back in self._readbacks.items()}
            self._readbacks = {}
            self._hit = self._interpret(values) if values["instance"] else None
        return self._hit

    def _interpret(self, values: Mapping[str, Any]) -> Hit:
        viewpoint, depth, identity = self._viewpoint, float(values["depth"]), int(values["instance"])
        if self._ray is None:
            # The viewpoint is of the one pixel, so the point is where x and y of clip space are zero.
            matrix = viewpoint.clip_from_view
            in_view = np.append(np.linalg.solve(matrix[:2, :2], matrix[:2, 2] * depth - matrix[:2, 3]), -depth)
            position = viewpoint.eye + np.linalg.solve(viewpoint.view_from_world, in_view)
        else:
            position = viewpoint.eye + self._ray * depth
        handle, index = self._scene.lookup(identity) or (None, None)
        return Hit(
            identity, handle, index, int(values["triangle"]), position, values["normal"].astype(np.float64), depth
        )
