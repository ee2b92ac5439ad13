"""Views: what the scene is drawn for, with the state that lasts from one frame to the next."""

import weakref
from collections.abc import Hashable
from copy import copy

import numpy as np
import wgpu

from frusta.gpu.context import Gpu
from frusta.render.culling.occlusion import OcclusionPolicy
from frusta.render.passes.sums import Sums
from frusta.render.passes.temporal import History
from frusta.render.sampling import Sample
from frusta.render.viewpoint import Viewpoint

_MOST_VIEWS = 16
# A camera that turns or moves further than this in a frame has made a cut.
_STEADY_COSINE = np.cos(np.radians(15))
_STEADY_STEP = 0.25  # of the distance to the camera's target


class View:
    """A camera and an image size, from frame to frame. Culling keeps its record of what was visible by the view.

    Attributes
    ----------
    viewpoint
        This frame's.
    culling_viewpoint
        What it is culled for: the same, unless `DebugView.culling_camera` is set.
    occlusion
        The policy that judges this frame, or None if occlusion culling has no part in it.
    occluding
        Whether this frame has a prepass and a depth pyramid.
    cold
        Whether the record of what was visible is out of date, so that occluders must be guessed.
    pyramid_viewpoint
        The one from which its last depth pyramid was built.
    sample
        Which of a picture's frames this is, if several are added up.
    first_viewpoint
        That of the picture's first frame.
    sums, samples_added
        What the picture's earlier frames came to, and how many those are.
    history
        Of temporal anti-aliasing, while that is on.
    """

    def __init__(self, viewpoint: Viewpoint) -> None:
        self.viewpoint = self.culling_viewpoint = self.first_viewpoint = viewpoint
        self.occlusion: OcclusionPolicy | None = None
        self.occluding = False
        self.cold = True
        self.pyramid_viewpoint: Viewpoint | None = None
        self.sample: Sample | None = None
        self.sums: dict[Hashable, Sums] = {}
        self.samples_added = 0
        self.history: History | None = None
        self._summed: Hashable = None
        self._steady = False
        self._own_policy: OcclusionPolicy | None = None

    @property
    def frozen(self) -> bool:
        """Whether it is culled for another camera than its own."""
        return self.culling_viewpoint is not self.viewpoint

    def advance(self, viewpoint: Viewpoint, culling_viewpoint: Viewpoint | None) -> None:
        """Begin a frame, without occlusion culling."""
        culled_for = culling_viewpoint or viewpoint
        self._steady = self.occlusion is not None and not _is_cut(self.culling_viewpoint, culled_for)
        self.cold = not (self._steady and self.occluding)
        self.viewpoint, self.culling_viewpoint = viewpoint, culled_for
        self.occlusion, self.occluding = None, False

    def begin_sample(self, sample: Sample | None, settings: Hashable) -> None:
        """Go on with the sums if this is a later sample of a picture with the same settings, and else drop them."""
        goes_on = sample and sample.index and self.sample and not self.sample.last and settings == self._summed
        self.samples_added = self.samples_added + 1 if goes_on else 0
        self.sample, self._summed = sample, settings
        if not goes_on:
            self.sums.clear()
            self.first_viewpoint = self.viewpoint

    def begin_history(self, gpu: Gpu) -> None:
        """Go on with the history, which starts afresh after a cut or at another size."""
        if self.history is None or self.history.viewpoint.size != self.viewpoint.size:
            self.history = History(gpu, self.viewpoint)
        self.history.advance(self.viewpoint, _is_cut(self.history.viewpoint, self.viewpoint))

    def look_from(self, viewpoint: Viewpoint) -> None:
        """Replace this frame's viewpoint by one that differs by less than a pixel."""
        self.culling_viewpoint = self.culling_viewpoint if self.frozen else viewpoint
        self.viewpoint = viewpoint

    def choose_occlusion(self, after_cuts: OcclusionPolicy, edited: bool, forced: bool) -> None:
        """Decide whether this frame is culled by occlusion."""
        # Two random cameras may happen to be close, so a steady view starts from what the cuts have learnt.
        self._own_policy = (self._own_policy or copy(after_cuts)) if self._steady else None
        self.occlusion = self._own_policy or after_cuts
        self.occlusion.advance(edited)
        self.occluding = self.occlusion.active or forced


class Views:
    """A scene's recent views, each known by what it draws into.

    Attributes
    ----------
    after_cuts
        The policy that all frames after a cut share, so that a job whose every frame is one learns too.
    """

    def __init__(self) -> None:
        self.after_cuts = OcclusionPolicy()
        self._views: dict[tuple[weakref.ref[wgpu.GPUTexture] | None, Hashable], View] = {}

    def get(self, texture: wgpu.GPUTexture | None, region: Hashable, viewpoint: Viewpoint) -> View:
        """Return the view of a region of a host's texture, or with None of the renderer's own images."""
        key = None if texture is None else weakref.ref(texture), region
        if key not in self._views:
            # A swap chain hands out a new texture for each frame, which takes over from one that is gone.
            gone = next((old for old in self._views if old[1] == region and old[0] and old[0]() is None), None)
            self._views[key] = self._views.pop(gone) if gone else View(viewpoint)
        view = self._views[key] = self._views.pop(key)
        if len(self._views) > _MOST_VIEWS:
            del self._views[next(iter(self._views))]
        return view


def _is_cut(before: Viewpoint, now: Viewpoint) -> bool:
    return bool(
        (before.layers, before.orthographic) != (now.layers, now.orthographic)
        or before.view_from_world[2] @ now.view_from_world[2] < _STEADY_COSINE
        or np.linalg.norm(before.eye - now.eye) > _STEADY_STEP * now.focus
    )
