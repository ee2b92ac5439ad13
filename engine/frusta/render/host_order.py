"""What a frame may rely on, given that a host submits its own encoders whenever it likes."""

import weakref
from typing import NamedTuple

import wgpu


class FrameOrder(NamedTuple):
    """How a frame stands to those encoded before it.

    Attributes
    ----------
    may_overtake
        It may run before an earlier one, so neither can rely on shadow maps that the other draws.
    may_swap_meshes
        No earlier frame is known to be unsubmitted, so meshes can be replaced by versions with levels of detail.
    """

    may_overtake: bool
    may_swap_meshes: bool


class HostOrder:
    """Keeps track of the host's last encoder."""

    def __init__(self) -> None:
        self._last: weakref.ref[wgpu.GPUCommandEncoder] | None = None

    def next_frame(self, host_encoder: wgpu.GPUCommandEncoder | None, host_may_be_behind: bool) -> FrameOrder:
        """Place a frame that goes in a host's encoder, or with None is submitted at once."""
        if host_encoder is None:
            return FrameOrder(host_may_be_behind, not host_may_be_behind)
        repeated = self._last is not None and self._last() is host_encoder
        self._last = weakref.ref(host_encoder)
        return FrameOrder(False, not repeated)
