"""What a frame drew and what it cost."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

COUNTS = ("in_frustum", "drawn", "triangles", "draws", "splats", "points")
_SUMMED = (*COUNTS, "bundles_recorded", "compilations", "uploaded_bytes", "cpu_ms", "wait_ms")


@dataclass(frozen=True)
class Stats:
    """A frame's counts and times. With culling on, the GPU itself has counted what it kept.

    Attributes
    ----------
    instances, in_frustum, drawn : int
        All of the scene's, the visible ones within the frustum, and those left after occlusion culling.
        Each part of a model counts as one. A frame adds up its tiles, and the faces of its lens.
    triangles : int
        Of the instances drawn, at their levels of detail.
    points : int
        Of the point clouds drawn, after culling and thinning. Small point meshes are not counted.
    splats : int
        The Gaussian splats that were left after culling, of all copies.
    draws : int
        Draws that were not empty.
    bundles_recorded : int
        Zero in a steady frame.
    uploaded_bytes : int
        Scene data sent to the GPU. The camera's and the lights' few hundred bytes are not counted.
    gpu_bytes : int
        In the renderer's buffers and textures.
    cpu_ms : float
        Spent in Python to sync and encode.
    wait_ms : float
        The rest of the call: waiting for earlier frames, and for the driver to accept this one.
    gpu_ms : dict
        By pass. A pass that the device did not time is left out, so without timestamp queries it is empty.
    index : int
        The frame's number on its renderer.
    compilations : int
        Pipelines compiled since the frame before: for this one, for a pick or in the background.
    """

    instances: int = 0
    in_frustum: int = 0
    drawn: int = 0
    triangles: int = 0
    draws: int = 0
    bundles_recorded: int = 0
    uploaded_bytes: int = 0
    gpu_bytes: int = 0
    cpu_ms: float = 0.0
    gpu_ms: dict[str, float] = field(default_factory=dict)
    index: int = 0
    wait_ms: float = 0.0
    compilations: int = 0
    points: int = 0
    splats: int = 0


def total(parts: list[Stats]) -> Stats:
    """Return the stats of a picture that was drawn in several frames."""
    if len(parts) == 1:
        return parts[0]
    gpu_ms: Any = Counter()
    for stats in parts:
        gpu_ms.update(stats.gpu_ms)
    return replace(parts[-1], gpu_ms=dict(gpu_ms), **{name: sum(getattr(s, name) for s in parts) for name in _SUMMED})
