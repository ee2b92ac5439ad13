"""When occlusion culling is worth its passes.

The choice never shows in the picture: the prepass only lays down depth that the opaque pass would write anyway.
"""

from collections.abc import Mapping

_FIRST_REST, _LONGEST_REST = 8, 64
_IN_FLIGHT = 3

# Costs are counted in triangles.
_SAMPLES_PER_TRIANGLE = 50  # filled with depth and then reduced to the pyramid
_TRIANGLES_PER_ITEM = 12  # at least, in a cell that was hidden whole
_DRAWN_PER_CULLED = 4  # a triangle that would have been rasterised costs as much as so many that are only tested
_TRIFLING = 5000


class OcclusionPolicy:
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
        saved += _DRAWN_PER_CULLED * result["HIDDEN_OF_DRAWN"]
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
