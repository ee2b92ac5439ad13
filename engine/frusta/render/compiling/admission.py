"""Holding what is new in a scene back from its frames, until the pipelines for it have been compiled."""

from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.gpu.compiler import Compiler
from frusta.gpu.context import Gpu
from frusta.render.compiling.rehearser import Rehearser, casts_of
from frusta.render.compiling.upcoming import with_many_lights
from frusta.render.compiling.warm_up import rehearse_kernels
from frusta.render.frame import FrameEncoder
from frusta.render.gpu_scene.contents import Contents
from frusta.render.gpu_scene.groups import DrawGroup
from frusta.render.request import FrameRequest
from frusta.render.scene_resources import SceneResources
from frusta.scene.lights import LIGHT, SUN

# The contents whose passes can be left out without a trace.
_SEPARABLE = ("blended", "additive", "transmissive", "ambient_occlusion", "splats")
_MOST_REMEMBERED = 256


class _Needs(NamedTuple):
    """What decides a scene's pipelines, of all that can be held back.

    Attributes
    ----------
    kinds
        Of draw group: a material's variant, a vertex layout and a way to draw.
    passes
        Whether it has each of `_SEPARABLE`.
    lights
        How many suns it has with shadows and without, and whether any local light with shadows and without.
    """

    kinds: frozenset[Hashable] = frozenset()
    passes: tuple[bool, ...] = (False,) * len(_SEPARABLE)
    lights: tuple[int, ...] = (0, 0, 0, 0)
    text: bool = False


class Admission:
    """Decides what one scene's frames show while they compile in the background.

    They show the scene as it is, but without the objects, lights and passes that are new since all was last ready.
    Nothing that has been shown is ever taken away for that: where it would be, the frame compiles and waits. So
    does one with caps, which cannot be held back with their objects.

    Attributes
    ----------
    waiting
        Whether the last frame left anything out.
    """

    def __init__(self, gpu: Gpu, frames: FrameEncoder, compiler: Compiler, resources: SceneResources) -> None:
        """Begin with what the last frame drew, before the next one's sync."""
        self._gpu, self._frames, self._compiler = gpu, frames, compiler
        self.waiting = False
        self._groups: list[DrawGroup] | None = None
        self._kinds: dict[int, Hashable] = {}  # by the key of each group
        self._all_kinds = frozenset[Hashable]()
        self._lights, self._light_counts = np.zeros(0, LIGHT), _Needs().lights
        self._shown = self._needs(resources, resources.lighting.sky.own_rows, resources.text is not None)
        self._shown_kinds = set(self._shown.kinds)
        self._shown_keys: Collection[int] = self._kinds
        self._rehearsed: set[Hashable] = set()
        self._ready: set[_Needs] = set()

    def admit(self, resources: SceneResources, request: FrameRequest) -> tuple[FrameRequest, Contents]:
        """Return a synced frame's request and contents without what is not ready, and withhold that from its draws."""
        needs = self._needs(resources, request.scene.light_rows(), request.settings.text)
        drawn = request.counted and bool(request.outputs)  # not a pick, nor the warp of a lens
        if drawn and request.first_tile:
            self._compiler.advance()
        if drawn and needs != self._shown and needs not in self._ready:
            self._rehearse(resources, request, needs)
        if needs == self._shown or needs in self._ready or resources.caps or self._would_vanish(resources):
            self._show(resources, needs)
        elif drawn and request.first_tile and not self._compiler.busy:  # never between the frames of one picture
            self._ready.add(needs)
            self._show(resources, needs)
        else:
            return self._hold_back(resources, request, needs)
        return request, resources.contents

    def _needs(self, resources: SceneResources, lights: NDArray[Any], text: bool) -> _Needs:
        if resources.groups is not self._groups:
            self._groups, states = resources.groups, resources.gpu_scene.materials.states
            self._kinds = {g.key: (states[g.material_state].key, g.vertex_layout, g.batch_flags) for g in self._groups}
            self._all_kinds = frozenset(self._kinds.values())
        if lights is not self._lights:
            counts = [len(each) for each in _light_classes(lights)]
            self._lights, self._light_counts = lights, (*counts[:2], counts[2] > 0, counts[3] > 0)
        passes = tuple(getattr(resources.contents, name) for name in _SEPARABLE)
        return _Needs(self._all_kinds, passes, self._light_counts, text)

    def _rehearse(self, resources: SceneResources, request: FrameRequest, needs: _Needs) -> None:
        if (frame := (needs, request.settings, request.outputs)) in self._rehearsed:
            return
        if len(self._rehearsed) > _MOST_REMEMBERED:
            self._rehearsed, self._ready = set(), set()
        self._rehearsed.add(frame)
        lighting, store = resources.lighting, request.scene.store
        casts = casts_of(resources, ((group, not group.draw_batches) for group in resources.groups))
        rehearser = Rehearser(self._gpu, self._frames, casts, [resources.gpu_scene.sides])
        culled, posed = request.settings.culling != "none", bool(store.joint_count or store.weight_count)
        rehearse_kernels(self._gpu, rehearser.rehearsal, culled, resources.shadows is not None, posed)
        variant = lighting.constants  # which remembers that there have been local lights
        rehearser.rehearse(resources, request, resources.contents, with_many_lights(self._lights))
        lighting.constants = variant
        self._compiler.start(rehearser.rehearsal.uses.values())

    def _would_vanish(self, resources: SceneResources) -> bool:
        """Return whether something that is shown has just taken a material or a mesh that would be held back."""
        withheld = self._withheld_keys(resources)
        before, after = (keys.tolist() for keys in resources.gpu_scene.rekeyed)
        return any(old in self._shown_keys and new in withheld for old, new in zip(before, after, strict=True))

    def _withheld_keys(self, resources: SceneResources) -> set[int]:
        blended, additive, transmissive, *_ = self._shown.passes
        has_pass = {"blend": blended, "additive": additive}
        states = resources.gpu_scene.materials.states
        return {
            group.key
            for group in resources.groups
            for state in [states[group.material_state]]
            if self._kinds[group.key] not in self._shown_kinds
            or not has_pass.get(state.alpha_mode, transmissive or not state.transmissive)
        }

    def _show(self, resources: SceneResources, needs: _Needs) -> None:
        if needs != self._shown:
            self._shown_kinds |= needs.kinds
            resources.keep_variants(resources.contents)
        self._shown, self._shown_keys, self.waiting = needs, self._kinds, False
        resources.withhold([], None)

    def _hold_back(
        self, resources: SceneResources, request: FrameRequest, needs: _Needs
    ) -> tuple[FrameRequest, Contents]:
        shown, withheld = self._shown, self._withheld_keys(resources)
        self._shown_keys, self.waiting = self._kinds.keys() - withheld, True
        lights = None
        if all(now >= before for now, before in zip(needs.lights, shown.lights, strict=True)):  # none has changed class
            suns, plain_suns, local, plain_local = _light_classes(self._lights)
            new = [suns[shown.lights[0] :], plain_suns[shown.lights[1] :]]
            new += [local] * (not shown.lights[2]) + [plain_local] * (not any(shown.lights[2:]))
            lights = np.delete(self._lights, np.concatenate(new))
        resources.withhold([group for group in resources.groups if group.key in withheld], lights)
        settings = replace(request.settings, text=needs.text and shown.text)
        if not self._shown_keys and settings.culling != "none":
            settings = replace(settings, culling="frustum")
        passes: Any = {name: a and b for name, a, b in zip(_SEPARABLE, needs.passes, shown.passes, strict=True)}
        return replace(request, settings=settings), replace(resources.contents, **passes)


def _light_classes(rows: NDArray[Any]) -> list[NDArray[np.intp]]:
    """Return the indices of the suns with shadows and without, and of the local lights with and without."""
    suns, shadows = rows["kind"] == SUN, rows["shadows"]
    return [np.flatnonzero(kind & casts) for kind in (suns, ~suns) for casts in (shadows, ~shadows)]
