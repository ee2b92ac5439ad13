"""When occlusion culling is worth its passes, and which earlier view it can learn from.

Neither choice shows in the picture: the occluder pass only lays down depth that the main pass would write anyway.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from frusta.render.viewpoint import Viewpoint

_MOST_HISTORIES = 8
_FIRST_REST, _LONGEST_REST = 8, 32
_STEADY_COSINE = np.cos(np.radians(15))
_STEADY_STEP = 0.25  # of the distance to the camera's target
# Occluders of fewer triangles than this cost next to nothing, so they pay if they hide anything at all.
_CHEAP_TRIANGLES = 20_000
_TRIANGLES_PER_ITEM = 12


class Policy:
    """Rests occlusion culling while it hides too little, and tries it again now and then, or when things change."""

    def __init__(self, cuts: int = 0) -> None:
        self._cuts = cuts
        self._misses = 0
        self._rest = 0
        self._next_rest = _FIRST_REST
        self._changing = (False, False)
        self._rested = True

    @property
    def active(self) -> bool:
        """Whether the last frame culled by occlusion."""
        return not self._rested

    def decide(self, edited: bool, cut: bool) -> tuple[bool, bool]:
        """Return whether to cull by occlusion in this frame, and whether the history is too old to go on alone."""
        if (edited and not self._changing[0]) or (cut and not self._changing[1]):
            self._misses = self._rest = 0
        self._changing = edited, cut
        self._cuts = self._cuts + 1 if cut else 0
        cold, self._rested = cut or self._rested, self._rest > 0
        self._rest = max(self._rest - 1, 0)
        return not self._rested, cold

    def after_cut(self) -> "Policy":
        """Return the policy for a new view. In a job whose every frame is a cut, what was learnt carries over."""
        return self if self._cuts > _MOST_HISTORIES else Policy(self._cuts)

    def observe(self, occluders: Mapping[str, int], result: Mapping[str, int]) -> None:
        """Take in a frame's counters."""
        hidden = max(result["HIDDEN_TRIANGLES"], _TRIANGLES_PER_ITEM * result["HIDDEN_ITEMS"])
        cost = occluders["TRIANGLES"]
        if hidden and (
            cost < _CHEAP_TRIANGLES or 2 * hidden > cost or result["HIDDEN_ITEMS"] > result["SURVIVORS"] / 2
        ):
            self._misses, self._rest, self._next_rest = 0, 0, _FIRST_REST
        elif self._misses:
            self._rest, self._next_rest = self._next_rest, min(2 * self._next_rest, _LONGEST_REST)
        else:
            self._misses = 1


@dataclass(eq=False)
class _History:
    number: int
    viewpoint: Viewpoint
    policy: Policy


class Histories:
    """Tells a scene's views apart by their cameras, so that a host need not name them."""

    def __init__(self) -> None:
        self._recent: list[_History] = []

    def match(self, viewpoint: Viewpoint) -> tuple[int, Policy, bool]:
        """Return the number of the history to use, its policy, and whether the camera has jumped."""
        found = min(self._recent, key=lambda history: _jump(history.viewpoint, viewpoint), default=None)
        cut = found is None or _jump(found.viewpoint, viewpoint) > 1
        if found is None or cut:
            number = self._recent.pop(0).number if len(self._recent) == _MOST_HISTORIES else len(self._recent)
            last = self._recent[-1] if self._recent else None
            found = _History(number, viewpoint, last.policy.after_cut() if last else Policy())
        else:
            self._recent.remove(found)
            found.viewpoint = viewpoint
        self._recent.append(found)
        return found.number, found.policy, cut


def _jump(before: Viewpoint, now: Viewpoint) -> float:
    """Return how far a camera has moved, where 1 is as far as a steady one goes in a frame."""
    if before.layers != now.layers or before.orthographic != now.orthographic:
        return np.inf
    turn = (1 - float(before.view_from_world[2] @ now.view_from_world[2])) / (1 - _STEADY_COSINE)
    return float(max(turn, float(np.linalg.norm(before.eye - now.eye)) / (_STEADY_STEP * now.focus)))
