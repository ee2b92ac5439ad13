"""When occlusion culling is worth its passes, and which earlier view it can learn from.

Neither choice shows in the picture: the occluder pass only lays down depth that the main pass would write anyway.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from frusta.render.viewpoint import Viewpoint

_MOST_HISTORIES = 8
_STEADY_COSINE = np.cos(np.radians(15))
_STEADY_STEP = 0.25  # of the distance to the camera's target
_FIRST_REST, _LONGEST_REST = 8, 64
_IN_FLIGHT = 3

# Costs are counted in triangles.
_SAMPLES_PER_TRIANGLE = 50  # filled with depth and then reduced to the pyramid
_TRIANGLES_PER_ITEM = 12  # at least, in a cell that was hidden whole
_TRIFLING = 5000


class Policy:
    """Rests occlusion culling while it hides too little. It tries again now and then, and when things change."""

    def __init__(self) -> None:
        self.active = True
        self._missed = False
        self._rest = 0
        self._next_rest = _FIRST_REST
        self._editing = False
        self._triangles_at_rest = 0

    def advance(self, edited: bool) -> None:
        """Decide on `active` for a new frame."""
        if edited and not self._editing:
            self._wake()
        self._editing = edited
        self.active = self._rest == 0
        # A retry is one frame, even if its counters come back only after the next has been submitted.
        retrying = self.active and self._missed and self._next_rest > _FIRST_REST
        self._rest = _IN_FLIGHT if retrying else max(self._rest - 1, 0)

    def observe(self, result: Mapping[str, int], occluders: Mapping[str, int] | None, samples: int) -> None:
        """Take in a frame's counters, with those of its early phase if it had one."""
        if occluders is None:
            if result["TRIANGLES"] > 2 * self._triangles_at_rest + _TRIFLING:
                self._wake()
            return
        saved = max(result["HIDDEN_TRIANGLES"], _TRIANGLES_PER_ITEM * result["HIDDEN_ITEMS"])
        cost = occluders["TRIANGLES"] + samples // _SAMPLES_PER_TRIANGLE
        if saved and (cost < max(saved, _TRIFLING) or result["HIDDEN_ITEMS"] > result["SURVIVORS"] / 4):
            self._wake()
            self._next_rest = _FIRST_REST
        elif self._missed:
            self._rest, self._next_rest = self._next_rest, min(2 * self._next_rest, _LONGEST_REST)
            self._triangles_at_rest = max(self._triangles_at_rest // 2, result["TRIANGLES"])
        else:
            self._missed, self._triangles_at_rest = True, result["TRIANGLES"]

    def _wake(self) -> None:
        self._missed, self._rest = False, 0


class Occlusion(NamedTuple):
    """How to choose a view's occluders. A cold view cannot go on its history alone."""

    history: int
    cold: bool


@dataclass(eq=False)
class _History:
    number: int
    viewpoint: Viewpoint
    policy: Policy | None = None
    current: bool = False


class Histories:
    """Tells a scene's views apart by their cameras, so that a host need not name them."""

    def __init__(self) -> None:
        self._recent: list[_History] = []
        # Cuts share a policy, so that a job whose every frame is one learns too.
        self._after_cuts = Policy()

    def plan(self, viewpoint: Viewpoint, edited: bool) -> tuple[Occlusion, Policy]:
        """Return how to cull a frame's view, and the policy that says whether to."""
        found = min(self._recent, key=lambda history: _jump(history.viewpoint, viewpoint), default=None)
        if found is None or _jump(found.viewpoint, viewpoint) > 1:
            number = self._recent.pop(0).number if len(self._recent) == _MOST_HISTORIES else len(self._recent)
            found, policy = _History(number, viewpoint), self._after_cuts
        else:
            self._recent.remove(found)
            # Two random cameras may happen to be close, so a view starts from what the cuts have learnt.
            policy = found.policy = found.policy or copy(self._after_cuts)
            found.viewpoint = viewpoint
        self._recent.append(found)
        policy.advance(edited)
        cold, found.current = not found.current, policy.active
        return Occlusion(found.number, cold), policy


def _jump(before: Viewpoint, now: Viewpoint) -> float:
    """Return how far a camera has moved, where 1 is as far as a steady one goes in a frame."""
    if before.layers != now.layers or before.orthographic != now.orthographic:
        return np.inf
    turn = (1 - float(before.view_from_world[2] @ now.view_from_world[2])) / (1 - _STEADY_COSINE)
    return float(max(turn, float(np.linalg.norm(before.eye - now.eye)) / (_STEADY_STEP * now.focus)))
