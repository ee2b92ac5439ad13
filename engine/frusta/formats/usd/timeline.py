"""A stage's time codes, and its animation as the keys of one clip."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pxr import Usd

from frusta.errors import LoadError
from frusta.formats.building.rigs import Keys, RigNode
from frusta.formats.context import LoadContext
from frusta.scene.base.transforms import decompose
from frusta.scene.base.values import Array

_KEY_BYTES = 256


class StageTime:
    """The model rests at the first time code, which is also the clip's time zero."""

    def __init__(self, stage: Any, context: LoadContext) -> None:
        self._context = context
        self._start, self._end = stage.GetStartTimeCode(), stage.GetEndTimeCode()
        if not stage.HasAuthoredTimeCodeRange() or self._end < self._start:
            self._end = np.inf
        self._per_second = stage.GetTimeCodesPerSecond()
        if not (self._per_second > 0 and np.isfinite([self._per_second, self._start]).all()):
            raise LoadError("its start time code or its time codes per second are not valid")
        self._frame = self._per_second / np.clip(np.nan_to_num(stage.GetFramesPerSecond()), 24, 120)
        self.rest = Usd.TimeCode(self._start)

    def codes(self, samples: Sequence[float] | Array, *, every_frame: bool = False, width: int = 1) -> Array:
        """When to sample `width` values that change at `samples`: never, if they stay as they are at rest.

        With `every_frame`, also in between, for what does not change as a clip would interpolate it.
        """
        codes = np.unique(np.clip(samples, self._start, self._end))
        if len(codes) < 2:
            return codes[:0]
        frames = int((codes[-1] - codes[0]) / self._frame) if every_frame else 0
        self._context.reserve((len(codes) + frames) * width * _KEY_BYTES, "its animation")
        return np.union1d(codes, codes[0] + np.arange(frames) * self._frame)

    def samples(self, attribute: Any) -> list[float]:
        """The time codes of an attribute's samples, or of its spline's knots."""
        return list(attribute.GetSpline().GetKnots().keys() if attribute.HasSpline() else attribute.GetTimeSamples())

    def add_keys(self, node: RigNode, path: str, codes: Array, values: Array, interpolation: str = "linear") -> None:
        if len(codes) and not np.allclose(values, values[0], rtol=1e-12, atol=1e-9):
            node.keys.append(Keys(0, path, (codes - self._start) / self._per_second, values, interpolation))

    def move(self, node: RigNode, codes: Array, matrices: Array) -> None:
        """Animate a node through (K, 4, 4) matrices, of which the first is its rest."""
        if not np.isfinite(matrices).all():
            raise LoadError(f"the transform of node {node.name!r} is not finite")
        # Left to itself, `decompose` would move a mirror from axis to axis as the node turns.
        flip = np.ones((len(matrices), 4))
        flip[np.linalg.det(matrices[:, :3, :3]) < 0, 0] = -1
        positions, rotations, scales, shears = decompose(matrices * flip[:, None])
        scales *= flip[:, :3]
        # A scale of zero leaves no rotation to find, so it takes that of the next key that has one.
        if len(sound := np.flatnonzero(scales.all(axis=1))):
            rotations = rotations[sound[np.searchsorted(sound, np.arange(len(scales))).clip(0, len(sound) - 1)]]
        if np.abs(shears).max() > 1e-4 * np.abs(scales).max():
            self._context.skip(f"the shear of {node.name!r} was left out, as it is animated")
        node.parent_from_local, node.rest = None, (positions[0], rotations[0], scales[0])
        for path, values in (("position", positions), ("rotation", rotations), ("scale", scales)):
            self.add_keys(node, path, codes, values)


def matrices_of(value: Any) -> Array:
    """One Gf matrix or an array of them, for column vectors."""
    return np.array(value, np.float64).swapaxes(-1, -2)
